"""A piece's layers as functions of its readings, against sums and quotients worked by hand."""

from dataclasses import replace

import pytest
from pytest import approx

import mnet
from mnet import InputError, Layer, Material, Quantity, Specimen, Study
from mnet.gum import Component
from mnet.study import ExtraSource, Orientation, Tolerance
from mnet.study.inputs import orientation_of, study_inputs
from mnet.study.model import adjustment_of
from mnet.study.notices import study_notices
from tests.studies import changed, paper_set

standard = Quantity.from_standard
# The face is 2000 mm², so 1 mm at 7800 kg/m³ weighs 15.6 g.
BARE = Specimen("bare", 0.1, 0.02, [Layer("steel", standard(1.5e-3, 2e-6))], mass=standard(23.4e-3, 1e-6))


def stage(*layers, name="coated", after="bare", **fields):
    layers = [Layer(each) if isinstance(each, str) else each for each in layers]
    return Specimen(name, 0.1, 0.02, layers, same_substrate_as=after, **fields)


def study_of(*specimens, steel=None, paint=None, **fields):
    return Study([Material("steel", density=steel), Material("paint", density=paint)], specimens, **fields)


def layers(study, name="coated"):
    """Each layer's thickness in mm, and then each one's density."""
    model = adjustment_of(study)
    thicknesses, densities = model.stages[name].layers_at(model.values)
    return approx([*(1e3 * each for each in thicknesses), *densities])


def codes(study):
    return [each.code for each in study_notices(study)]


def test_a_total_and_two_weighings_give_a_coating_on_either_face():
    for order in (1, -1):
        study = study_of(BARE, stage(*["steel", "paint"][::order], thickness=1.7e-3, mass=25e-3))
        assert layers(study) == [*[1.5, 0.2][::order], *[7800, 4000][::order]]


def test_a_gain_in_mass_gives_a_thickness_whatever_density_the_substrate_states():
    study = study_of(BARE, stage("steel", "paint", mass=25e-3), steel=7700, paint=4000)
    assert layers(study) == [1.5, 0.2, 7800, 4000]
    assert study.specimen("coated").height == approx(1.7e-3)


def test_a_piece_that_is_weighed_only_when_coated_has_one_substrate():
    study = study_of(
        replace(BARE, mass=None), stage("steel", Layer("paint", 2e-4), mass=25.25e-3), steel=7800, paint=4000
    )
    assert (layers(study, "bare"), layers(study)) == ([1.5, 7878], [1.5, 0.2, 7878, 4040])


def test_a_coating_that_grows_is_measured_anew_by_the_next_total():
    first = stage("steel", "paint", thickness=1.7e-3, mass=25e-3)
    second = stage("steel", "paint", name="thicker", after="coated", thickness=1.9e-3, mass=26.76e-3)
    assert layers(study_of(BARE, first, second), "thicker") == [1.5, 0.4, 7800, 4200]


def test_a_stripped_bar_keeps_the_substrate_of_the_coated_one():
    coated = Specimen("coated", 0.1, 0.02, [Layer("paint", 2e-3), Layer("steel", 1.5e-3)])
    model = adjustment_of(
        study_of(coated, stage("steel", name="stripped", after="coated"), steel=7800, paint=4000)
    )
    assert model.stages["stripped"].layers == ("coated.layer-2.thickness",)
    assert model.readings["coated.layer-2.thickness"].kind == "thickness"


@pytest.mark.parametrize(
    ("again", "anew"),
    [
        (standard(1.5e-3, 2e-6), False),
        (1.5e-3, False),
        (standard(1.5e-3, 9e-6), True),
        (standard(1.49e-3, 2e-6), True),
    ],
)
def test_a_layer_that_is_stated_otherwise_was_measured_anew(again, anew):
    study = study_of(BARE, stage(Layer("steel", again), Layer("paint", 2e-4), mass=25e-3))
    assert ("coated.layer-1.thickness" in study_inputs(study).names) == anew


def test_an_inherited_layer_follows_a_new_uncertainty_and_refuses_a_stale_value():
    study = study_of(BARE, stage("steel", Layer("paint", 2e-4), mass=25e-3))
    wider = changed(study, "bare", layers=[Layer("steel", standard(1.5e-3, 9e-6))])
    assert wider.specimen("coated").layers[0].thickness.u == 9e-6
    with pytest.raises(InputError, match="from which it is inherited"):
        changed(study, "bare", layers=[Layer("steel", 1.4e-3)])


def test_a_side_that_is_read_again_is_their_weighted_mean():
    first = replace(BARE, width=standard(20.00e-3, 1e-5))
    again = replace(stage("steel", Layer("paint", 2e-4), mass=25e-3), width=standard(20.02e-3, 1e-5))
    inputs = study_inputs(study_of(first, again))
    column = inputs.column("bare.width")
    assert inputs.values[column] == approx(20.01e-3, abs=2e-7)
    assert inputs.covariance[column, column] == approx(1e-10 / 2, rel=0.03)


def test_a_crystal_keeps_its_orientation_and_its_error_when_it_is_coated():
    turned = Orientation((standard(0.3, 0.01), Quantity(0.0), Quantity(0.0)))
    bare = replace(BARE, layers=[Layer("steel", 1.5e-3, turned)])
    coated = stage(Layer("paint", 2e-4), "steel", mass=25e-3)
    study = Study([Material("steel", symmetry="cubic"), Material("paint")], [bare, coated])
    assert orientation_of(study, study.specimen("coated"), 1) == orientation_of(study, bare, 0)


def test_a_gain_that_belies_the_stated_density_is_warned_of():
    """Blasting took 20 µm, or 0.3 g, which the coating then seems to lack."""
    light, right = (
        study_of(
            BARE, stage("steel", Layer("paint", standard(2e-4, 1e-6)), mass=mass), steel=7800, paint=4000
        )
        for mass in (24.7e-3, 25e-3)
    )
    assert (codes(light), codes(right)) == (["mass-mismatch"], [])


def test_a_film_too_light_to_weigh_takes_its_stated_density():
    film = stage("steel", Layer("paint", 1e-7), mass=standard(23.4e-3, 1e-6))
    study = study_of(BARE, film, steel=7800, paint=4000)
    assert codes(study) == ["no-mass-gain"]
    scale = 23.4 / 23.4008
    assert layers(study) == [1.5, 1e-4, 7800 * scale, 4000 * scale]
    with pytest.raises(InputError, match=r"coated\]\.mass: its earlier layers leave"):
        study_of(BARE, film)


@pytest.mark.parametrize(
    ("coated", "words"),
    [
        (stage("paint", "steel", "paint", thickness=1.9e-3), r"layers\[1\].thickness: this key is missing"),
        (stage("steel", "paint", mass=25e-3), "materials.paint.density: the density is missing"),
        (stage("steel", "paint", thickness=1.4e-3, mass=25e-3), "leave none for this one"),
        (stage(Layer("paint", 2e-4)), "List the layers of bare here too: steel"),
    ],
)
def test_a_piece_that_its_readings_do_not_fix_is_refused(coated, words):
    with pytest.raises(InputError, match=words):
        study_of(BARE, coated)


def by_difference():
    study = paper_set(1, 2)
    return changed(study, "sample-2", same_substrate_as="sample-1", layers=[Layer("steel"), Layer("coating")])


def test_a_source_on_a_layer_by_difference_acts_as_one_on_its_total_would():
    def contribution(word):
        source = ExtraSource("extra", (word,), Tolerance(Component(1e-5)))
        budget = mnet.identify(replace(by_difference(), sources=[source])).parameters["coating.E"].budget
        return next(row.contribution for row in budget if row.input == "extra")

    assert contribution("layer-2.thickness") == approx(contribution("sample-2.thickness"))


def test_a_coating_by_difference_follows_a_substrate_that_is_identified():
    """The substrate is stated 2 % too thick. By an independent Ritz solution, its edgewise-1 is 9242.3 Hz."""
    study = by_difference()
    read = {**study.specimen("sample-1").frequencies, "edgewise-1": Quantity.from_tolerance(9242.3, 1)}
    specimens = [
        replace(
            study.specimens[0], layers=[Layer("steel", 1.53e-3)], identify=("thickness",), frequencies=read
        ),
        replace(study.specimens[1], layers=[Layer("steel"), Layer("coating")]),
    ]
    found = mnet.identify(replace(study, specimens=specimens)).parameters
    assert (found["sample-1.thickness"].value, found["coating.E"].value) == approx((1.5e-3, 50e9), rel=2e-3)


def test_a_second_pass_is_measured_by_its_gain_in_mass():
    first = stage("steel", "paint", mass=standard(25e-3, 1e-6))
    second = stage("steel", "paint", name="thicker", after="coated", mass=standard(25.8e-3, 1e-6))
    study = study_of(BARE, first, second, paint=4000)
    assert (layers(study, "thicker"), codes(study)) == ([1.5, 0.3, 7800, 4000], [])


@pytest.mark.parametrize(("mass", "expected"), [(23.401e-3, []), (23.1e-3, ["mass-changed"])])
def test_a_loss_of_mass_with_no_new_thickness_is_warned_of(mass, expected):
    assert codes(study_of(BARE, stage("steel", mass=standard(mass, 1e-6)))) == ["unused-material", *expected]


def test_a_piece_that_is_stripped_gives_its_coating_by_difference():
    coated = Specimen("coated", 0.1, 0.02, [Layer("steel"), Layer("paint")], 1.7e-3, 25e-3)
    study = study_of(coated, replace(BARE, same_substrate_as="coated"))
    for each in (study, replace(study, title="built again from what was filled in")):
        assert layers(each) == [1.5, 0.2, 7800, 4000]
        assert {"bare.thickness", "coated.thickness"} <= set(study_inputs(each).names)


@pytest.mark.parametrize(("paint", "expected"), [(5000, ["mass-mismatch"]), (standard(5000, 600), [])])
def test_a_share_of_a_later_weighing_that_belies_the_stated_density_is_warned_of(paint, expected):
    coated = stage("steel", Layer("paint", 2e-4), mass=25e-3)
    assert codes(study_of(replace(BARE, mass=None), coated, steel=7800, paint=paint)) == expected


def test_a_side_that_is_repeated_with_another_uncertainty_is_no_second_reading():
    study = changed(by_difference(), "sample-1", length=standard(0.1, 1e-3))
    result = mnet.identify(study)
    assert result.parameters["steel.E"].relative_u > 0.029  # E goes as nearly the cube of the length
    assert any("sample-2.length, since it repeats" in each for each in result.warnings)


def test_a_batch_shares_its_gauges_from_whichever_face_a_stack_is_listed():
    stack = [Layer("steel", standard(1.5e-3, 2e-6)), Layer("paint", standard(2e-4, 5e-6))]
    bars = [Specimen(name, 0.1, 0.02, stack[::order]) for name, order in (("a", 1), ("b", -1))]
    inputs = study_inputs(study_of(*bars, steel=7800, paint=4000, options=mnet.Options(batch="shared")))
    columns = inputs.column("a.layer-2.thickness"), inputs.column("b.layer-1.thickness")
    assert inputs.covariance[columns] == approx(5e-6**2, rel=1e-9, abs=0)
