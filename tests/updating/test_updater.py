"""Convergence, refusals and warnings. Expected constants are those that the frequencies were simulated with."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import pytest
from pytest import approx

import mnet
from mnet import Layer, Material, NoAnswerError, Quantity
from mnet.gum import Component
from mnet.study import ExtraSource, Orientation, Tolerance
from tests.studies import TRUTH, bar, changed, isotropic, paper_set, simulated, values, within, without_starts

STEEL = isotropic("steel", 200, 0.25, 7800)


@pytest.mark.parametrize(("steel", "coating"), [((3, 3), (1 / 3, 1 / 3)), ((1 / 3, 1), (3, 2.6))])
def test_starts_a_factor_of_three_off_converge_in_bounded_steps(steel, coating):
    study = paper_set(1, 3)
    for name, (e, g) in {"steel": steel, "coating": coating}.items():
        study = changed(study, name, constants={"E": e * TRUTH[f"{name}.E"], "G": g * TRUTH[f"{name}.G"]})
    result = mnet.identify(study)
    assert values(result, TRUTH) == approx(TRUTH, rel=5e-4)
    for before, after in pairwise(step.values for step in result.history[0]):
        assert max(abs(after[name] / before[name] - 1) for name in TRUTH) <= 0.25 + 1e-6
        assert -1 < after["steel.nu"] < 0.5 and -1 < after["coating.nu"] < 0.5


@pytest.mark.parametrize(
    ("materials", "specimens"),
    [
        ([isotropic("rubber", 0.02, 0.485, 1100)], [bar("a", 60, 20, ("rubber", 10))]),
        ([isotropic("cork", 0.05, -0.1, 200)], [bar("a", 60, 20, ("cork", 6))]),
        (
            [isotropic("resin", 3, 0.36, 1200), isotropic("carbide", 300, 0.2, 9000)],
            [bar("a", 80, 15, ("resin", 3)), bar("b", 80, 15, ("resin", 3), ("carbide", 0.1))],
        ),
        (
            [STEEL, isotropic("bond", 130, 0.3, 7000), isotropic("top", 30, 0.12, 5000)],
            [
                bar("a", 90, 20, ("steel", 1.5)),
                bar("b", 90, 20, ("steel", 1.5), ("bond", 0.2)),
                bar("c", 90, 20, ("steel", 1.5), ("bond", 0.2), ("top", 0.6)),
            ],
        ),
    ],
)
def test_no_starting_values_are_needed(materials, specimens):
    result = mnet.identify(without_starts(simulated(materials, specimens)))
    for material in materials:
        assert result.parameters[f"{material.name}.E"].value == approx(
            material.constants["E"].value, rel=1e-3
        )
        assert result.parameters[f"{material.name}.nu"].value == approx(
            material.constants["nu"].value, abs=1e-3
        )


@pytest.mark.parametrize("known", [{"nu": within(0.25, 0.02)}, {"G": within(80e9, 2e9)}])
def test_a_partly_known_material(known):
    study = changed(paper_set(1), "steel", constants=known, identify=("E",))
    study = changed(study, "sample-1", frequencies={"flexural-1": within(781.243, 0.8)})
    young = mnet.identify(study).parameters["steel.E"]
    assert young.value == approx(200e9, rel=1e-4)
    assert {row.input: row.share for row in young.budget}[f"steel.{next(iter(known))}"] > 0


@pytest.mark.parametrize(
    ("study", "names", "advice"),
    [
        (paper_set(3), ["steel.E", "coating.E", "coating.G"], "bare specimen of steel"),
        (
            changed(paper_set(1), "sample-1", frequencies={"flexural-1": 781.24}),
            ["steel.G"],
            "torsional-1 of sample-1",
        ),
        (
            changed(paper_set(1, 2), "sample-2", frequencies={}),
            ["coating.E", "coating.G"],
            "torsional-1 of sample-2",
        ),
        (
            changed(paper_set(1), "sample-1", frequencies={}),
            ["steel.E", "steel.G"],
            "flexural-1 and torsional-1 of sample-1",
        ),
        (changed(paper_set(1), "sample-1", identify=("thickness",)), ["sample-1.thickness"], "edgewise-1 of"),
    ],
)
def test_what_cannot_be_determined_is_named_with_a_remedy(study, names, advice):
    with pytest.raises(NoAnswerError) as refusal:
        mnet.identify(study)
    assert all(name in refusal.value.cause for name in names)
    assert advice in refusal.value.cure and "would do it" in refusal.value.cure


def test_two_bars_with_the_same_stack_are_not_enough():
    study = paper_set(3)
    twin = replace(study.specimens[0], name="twin")
    with pytest.raises(NoAnswerError, match=r"cannot determine .*coating\.E"):
        mnet.identify(replace(study, specimens=[*study.specimens, twin]))


@pytest.mark.parametrize(
    ("flexural", "torsional", "cause"),
    [
        (700, 2110, "too low for any positive value of coating"),
        (837, 2330, "impossible Poisson's ratio of coating"),
    ],
)
def test_frequencies_that_no_material_gives_are_refused(flexural, torsional, cause):
    frequencies = {"flexural-1": within(flexural, 1), "torsional-1": within(torsional, 2)}
    with pytest.raises(mnet.MnetError, match=cause):
        mnet.identify(changed(paper_set(1, 3), "sample-3", frequencies=frequencies))


def test_an_exact_frequency_changes_the_weighting_and_is_warned_of():
    result = mnet.identify(
        changed(paper_set(), "sample-1", frequencies={"flexural-1": 781.24, "torsional-1": 2356.6})
    )
    assert result.weighting == "relative" and result.consistency[0].chi_squared is None
    assert "sample-1.flexural-1" in result.warnings[0] and "exact" in result.warnings[0]


def test_a_mistyped_frequency_is_named():
    modes = ("flexural-1", "flexural-2", "flexural-3", "torsional-1", "torsional-2", "torsional-3")
    study = simulated([STEEL], [bar("a", 100, 20, ("steel", 2))], modes)
    right = study.specimens[0].frequencies
    wrong = right | {"flexural-2": within(1.02 * right["flexural-2"].value, 3)}
    suspect = mnet.identify(changed(study, "a", frequencies=wrong)).consistency[0].suspects[0]
    assert (suspect.input, suspect.needed) == ("a.flexural-2", approx(right["flexural-2"].value, rel=1e-3))


def test_extra_sources_join_the_budget():
    def source(name, on):
        return ExtraSource(name, (on,), Tolerance(Component(0.001), relative=True))

    plain = mnet.identify(paper_set(1)).parameters
    found = mnet.identify(
        replace(paper_set(1), sources=[source("supports", "frequency"), source("heat", "E")])
    )
    rows = {
        name: {row.input: row.contribution for row in each.budget} for name, each in found.parameters.items()
    }
    assert (rows["steel.E"]["supports"], rows["steel.E"]["heat"]) == approx(
        (0.4e9, 0.2e9), rel=1e-3
    )  # E ∝ f²
    assert rows["steel.nu"]["heat"] == approx(1.25e-3, rel=1e-3)  # ν = E/2G − 1
    assert found.parameters["steel.G"].u ** 2 == approx(plain["steel.G"].u ** 2 + 0.16e9**2, rel=1e-3)


def test_independent_bars_do_not_enter_each_others_budgets():
    materials = [STEEL, isotropic("alumina", 380, 0.22, 3900)]
    study = simulated(materials, [bar("a", 100, 20, ("steel", 2)), bar("b", 40, 10, ("alumina", 3))])
    with ThreadPoolExecutor(2) as executor:
        result = mnet.identify(without_starts(study), executor=executor)
    assert values(result, ["steel.E", "alumina.E"]) == approx(
        {"steel.E": 200e9, "alumina.E": 380e9}, rel=1e-4
    )
    assert not any(row.input.startswith("b.") for row in result.parameters["steel.E"].budget)


WOOD = {"E1": 12e9, "E2": 0.9e9, "E3": 0.5e9, "G12": 0.75e9, "G13": 0.7e9, "G23": 0.05e9}
WOOD |= {"nu12": 0.4, "nu13": 0.45, "nu23": 0.4}
CRYSTAL = {"C11": 246.68e9, "C12": 155.3e9, "C44": 130.94e9}


def test_in_plane_constants_of_an_orthotropic_plate():
    asked = ("E1", "E2", "G12", "nu12")
    wood = Material("spruce", WOOD, 420, asked, "orthotropic")
    result = mnet.identify(without_starts(simulated([wood], [bar("top", 300, 160, ("spruce", 4))], 8)))
    assert values(result, [f"spruce.{key}" for key in asked]) == approx(
        {f"spruce.{k}": WOOD[k] for k in asked}, rel=5e-3
    )
    assert "spruce.C11" in result.parameters and "spruce.G23" not in result.parameters
    assert "spruce.C44" not in result.parameters  # it only restates the assumed G23


def test_a_thin_plate_cannot_give_its_through_thickness_constants():
    wood = Material("spruce", WOOD, 420, symmetry="orthotropic")
    with pytest.raises(NoAnswerError, match=r"cannot determine .*spruce\.E3") as refusal:
        mnet.identify(simulated([wood], [bar("top", 300, 160, ("spruce", 4))], 12))
    assert "spruce.E1" not in refusal.value.cause


def test_a_crystal_turned_in_plane_has_its_angle_in_the_budget():
    turned = Orientation((within(0.3, 0.02), Quantity(0), Quantity(0)))
    crystal = Material("alloy", CRYSTAL, 8713, symmetry="cubic", orientation=turned)
    study = simulated([crystal], [bar("a", 30, 12, ("alloy", 3))], 8)
    study = changed(study, "alloy", constants={key: 1.15 * value for key, value in CRYSTAL.items()})
    result = mnet.identify(study)
    assert values(result, [f"alloy.{key}" for key in CRYSTAL]) == approx(
        {f"alloy.{k}": c for k, c in CRYSTAL.items()}, rel=2e-3
    )
    assert {row.input: row.share for row in result.parameters["alloy.E"].budget}["alloy.angle-1"] > 0


def test_a_sprayed_coating_gives_its_in_plane_constants():
    constants = {"E1": 40e9, "E3": 20e9, "G13": 10e9, "G12": 17e9, "nu13": 0.2}
    sprayed = Material("top", constants, 5000, ("E1", "G12"), "transversely-isotropic")
    specimens = [
        bar("a", 100, 20, ("steel", 1.5)),
        bar("b", 100, 20, ("steel", 1.5), Layer("top", within(6e-4, 1e-5))),
    ]
    result = mnet.identify(without_starts(simulated([STEEL, sprayed], specimens)))
    expected = {"top.E1": 40e9, "top.G12": 17e9, "top.nu12": 40 / 34 - 1}
    assert values(result, expected) == approx(expected, rel=2e-3)


def test_a_hundred_modes_whose_names_are_unclear_at_the_start():
    """Beam theory starts ν where the highest torsional modes mix with others, and so have no name."""
    study = simulated([isotropic("steel", 200, 0.25, 7800)], [bar("a", 100, 20, ("steel", 5))], modes=100)
    found = values(mnet.identify(without_starts(study)), ["steel.E", "steel.G"])
    assert found == approx({"steel.E": 200e9, "steel.G": 80e9}, rel=1e-4)
