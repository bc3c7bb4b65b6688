"""The inputs that a study states, against covariances and elastic identities worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from mnet import Layer, Material, Options, Quantity, Specimen, Study
from mnet.fe import materials
from mnet.gum import Component
from mnet.study import ExtraSource, Orientation, Rod, Tolerance
from mnet.study.inputs import constants_with_sources, study_inputs, unknown_dimensions, with_extra_sources

standard = Quantity.from_standard
STEEL = Material("steel", {"E": 200e9, "nu": 0.25}, standard(7800, 10))
PAINT = Material("paint", {"E": 5e9, "nu": 0.3}, standard(1200, 50))
BARE = Specimen("a", standard(0.1, 2e-5), standard(0.02, 1e-5), [Layer("steel", standard(2e-3, 3e-6))])


def coated(total=None, **fields):
    paint = Layer("paint", standard(2e-4, 4e-6))
    return Specimen("b", BARE.length, BARE.width, [*BARE.layers, paint], total, **fields)


def source(*on, relative=True, name="error"):
    return ExtraSource(name, on, Tolerance(Component(1e-3 if relative else 1e-6), relative))


def study_of(*specimens, **fields):
    return Study([STEEL, PAINT], specimens, **fields)


def covariance(inputs, first, second):
    return inputs.covariance[inputs.column(first), inputs.column(second)]


def effects(study):
    """The standard uncertainty that the study's one source adds to each input."""
    quantities = study_inputs(study).quantities
    return {name: c.u for name, each in quantities.items() for c in each.components if c.shared == "error"}


def test_a_stated_correlation_gives_the_covariance_r_u_u():
    inputs = study_inputs(study_of(BARE, correlations={("a.length", "a.width"): 0.5}))
    assert covariance(inputs, "a.length", "a.width") / (2e-5 * 1e-5) == approx(0.5)


@pytest.mark.parametrize("bound", [True, False])
def test_a_spare_total_binds_the_layers_if_asked(bound):
    """Gaussian conditioning of variances of 9 and 16 µm² on a total with 4 µm² leaves 16 − 16²/29."""
    bar = coated(standard(2.2e-3, 2e-6))
    inputs = study_inputs(study_of(bar, options=Options(thickness_constraint=bound)))
    variance = covariance(inputs, "b.layer-2.thickness", "b.layer-2.thickness") * 1e12
    assert variance == approx(16 - bound * 16**2 / 29, rel=0.025)  # four standard errors of 50,000 draws


def test_the_studys_seed_decides_the_draws_under_a_total():
    def drawn(seed):
        return study_inputs(study_of(coated(standard(2.2e-3, 2e-6)), options=Options(seed=seed))).covariance

    assert (drawn(1) == drawn(1)).all() and (drawn(1) != drawn(2)).any()


def test_a_density_is_an_input_unless_the_mass_of_one_material_replaces_it():
    def densities(study):
        return {name for name in study_inputs(study).names if name.endswith(".density")}

    weighed = Specimen("a", 0.1, 0.02, BARE.layers, mass=0.0312)
    assert densities(study_of(BARE)) == {"steel.density"}
    assert densities(study_of(weighed)) == set()
    assert densities(study_of(coated(mass=0.0317))) == {"steel.density", "paint.density"}


def test_a_rod_brings_the_known_constants_of_its_material_and_no_others():
    known = [Material(name, {"nu": 0.3}, 7800, identify=("E",)) for name in ("steel", "spare")]
    inputs = study_inputs(Study(known, rods=[Rod("r", "steel", 0.1, 0.01)]))
    assert set(inputs.names) == {"r.length", "r.diameter", "steel.density", "steel.nu"}


def test_an_uncertain_angle_belongs_to_the_layer_that_states_it_or_else_to_the_material():
    def turned(u):
        return Orientation((Quantity(0.1), standard(0.2, u), standard(0.3, 3 * u)))

    crystal = Material("alloy", density=8700, symmetry="cubic", orientation=turned(0.01))
    layers = [Layer("alloy", 1e-3), Layer("alloy", 1e-3, turned(0.02)), Layer("steel", 1e-3, turned(0.03))]
    inputs = study_inputs(Study([crystal, STEEL], [Specimen("a", 0.1, 0.02, layers)]))
    angles = {name: each.u for name, each in inputs.quantities.items() if "angle" in name}
    assert angles == approx(
        {"alloy.angle-2": 0.01, "alloy.angle-3": 0.03, "a.layer-2.angle-2": 0.02, "a.layer-2.angle-3": 0.06}
    )


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        (
            source("thickness"),
            {"a.thickness": 2e-6, "b.layer-1.thickness": 2e-6, "b.layer-2.thickness": 2e-7},
        ),
        (source("thickness", relative=False), {"a.thickness": 1e-6, "b.layer-1.thickness": 1e-6}),
        (source("b.layer-2.thickness", relative=False), {"b.layer-2.thickness": 1e-6}),
        (source("a.length", "b.width"), {"a.length": 1e-4, "b.width": 2e-5}),
        (source("frequency"), {"b.flexural-1": 0.8}),
    ],
)
def test_a_source_acts_on_what_it_names_and_a_gauges_offset_cancels_in_a_coating(extra, expected):
    """The rules of docs/study-file.md, for 0.1 % of each value or for 1 µm."""
    study = study_of(BARE, coated(frequencies={"flexural-1": 800}), sources=[extra])
    assert effects(study) == approx(expected)


@pytest.mark.parametrize(("relative", "unit", "moved"), [(True, "", 300.0), (False, "Pa", 200.5)])
def test_a_source_on_a_constant_is_an_input_of_zero_that_scales_or_shifts_it(relative, unit, moved):
    extra = source("E", relative=relative)
    study = study_of(BARE, sources=[extra])
    assert study_inputs(study).quantities["error"] == Quantity(0, (extra.size.component,), unit)
    assert with_extra_sources(study, "steel.E", 200.0, {"error": 0.5}) == moved
    assert with_extra_sources(study, "steel.G", 80.0, {"error": 0.5}) == 80


@pytest.mark.parametrize(
    ("on", "E", "G", "nu"),
    [
        (("E",), 220, 80, 220 / 160 - 1),
        (("G",), 200, 88, 200 / 176 - 1),
        (("E", "G"), 220, 88, 0.25),
        (("nu",), 200, 80, 0.275),
    ],
)
def test_poissons_ratio_follows_an_error_of_a_modulus(on, E, G, nu):
    """An error of 10 %, with ν = E/2G − 1."""
    study = study_of(BARE, sources=[source(*on)])
    found = constants_with_sources(study, STEEL, materials.isotropic(200.0, 0.25), {"error": 0.1})
    assert (found["E"], found["G"], found["nu"]) == approx((E, G, nu))


def test_the_engineering_constants_of_a_crystal_follow_an_error_of_its_stiffness():
    """For a cubic crystal, ν = C12/(C11 + C12) and G = C44. Two sources add."""
    crystal = Material("steel", density=7800, symmetry="cubic")
    study = Study([crystal], [BARE], sources=[source("C11"), source("C44", name="other")])
    matrix = materials.stiffness("cubic", {"C11": 250.0, "C12": 150.0, "C44": 130.0})
    found = constants_with_sources(study, crystal, matrix, {"error": 0.1, "other": np.array([0.2])})
    assert [found[key].item() for key in ("C11", "C12", "nu", "G")] == approx([275, 150, 150 / 425, 156])


def test_the_totals_can_be_left_out_whatever_the_option_says():
    """The coating then keeps its own 4 µm."""
    study = study_of(Specimen("b", 0.1, 0.02, [*BARE.layers, Layer("paint", standard(2e-4, 4e-6))], 2.2e-3))
    inputs = study_inputs(study, constrained=False)
    assert covariance(inputs, "b.layer-2.thickness", "b.layer-2.thickness") * 1e12 == approx(16)


def test_the_dimensions_to_be_identified_on_any_specimen_are_no_inputs():
    study = study_of(replace(BARE, identify=("width",)), coated(identify=("layer-2.thickness",)))
    starts = {name: each.value for name, each in unknown_dimensions(study).items()}
    assert starts == {"a.width": 0.02, "b.layer-2.thickness": 2e-4}
    assert starts.keys().isdisjoint(study_inputs(study).names)


def test_a_source_whose_error_is_not_given_moves_no_constant():
    study = study_of(BARE, sources=[source("E")])
    assert constants_with_sources(study, STEEL, materials.isotropic(200.0, 0.25), {})["E"] == approx(200)
