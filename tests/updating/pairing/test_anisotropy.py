"""Simulate, then identify. The expected constants made the frequencies; conversions are by inverting the matrix."""

from dataclasses import replace

import numpy as np
import pytest

import mnet
from mnet import Layer, Material, NoAnswerError, Quantity
from mnet.gum import Component
from mnet.study import ExtraSource, Orientation, Tolerance
from mnet.updating.pairing.labelling import labelled
from tests.studies import bar, changed, simulated, values, within, without_starts
from tests.updating.pairing.simulated import STEEL, names_of, scattered, spectrum, study_of

COPPER = {"C11": 168.4e9, "C12": 121.4e9, "C44": 75.4e9}
ZINC = {"C11": 165e9, "C33": 62e9, "C44": 39.6e9, "C12": 31e9, "C13": 50e9}
LAMINATE = {"E1": 40e9, "E2": 12e9, "E3": 10e9, "G12": 5e9, "G13": 4.5e9, "G23": 3.6e9}
LAMINATE |= {"nu12": 0.28, "nu13": 0.3, "nu23": 0.4}
BLOCK = bar("block", 12, 10, ("m", 8))


def material(symmetry, constants, identify=None, **fields):
    return Material("m", constants, 5000.0, identify, symmetry, **fields)


def started_off(study):
    """Each unknown modulus 15 % high or low in turn."""
    m = study.material("m")
    moduli = (key for key in m.unknown if key[0] in "EG")
    off = {key: m.constants[key].value * (1 + 0.15 * (-1) ** n) for n, key in enumerate(moduli)}
    return changed(study, "m", constants=m.constants | off)


def assert_found(result, constants, tolerance=1e-3):
    expected = {f"m.{key}": value for key, value in constants.items()}
    assert values(result, expected) == pytest.approx(expected, tolerance)


def test_a_cubic_crystal_from_peaks_gives_c_ij_and_engineering_constants():
    copper = material("cubic", COPPER)
    result = mnet.identify(study_of(BLOCK, spectrum([copper], BLOCK, 16).values(), materials=[copper]))
    compliance = np.linalg.inv(np.full((3, 3), COPPER["C12"]) + np.eye(3) * (COPPER["C11"] - COPPER["C12"]))
    engineering = {"E": 1 / compliance[0, 0], "nu": -compliance[0, 1] / compliance[0, 0], "G": COPPER["C44"]}
    assert_found(result, COPPER | engineering)


def test_one_c_ij_is_identified_from_peaks_and_the_known_ones_join_the_budget():
    known = {key: within(COPPER[key], 1e9) for key in ("C11", "C44")}
    copper = material("cubic", COPPER | known, ("C12",))
    result = mnet.identify(study_of(BLOCK, spectrum([copper], BLOCK, 10).values(), materials=[copper]))
    assert_found(result, {"C12": COPPER["C12"]})
    assert "m.C11" not in result.parameters
    assert max(result.parameters["m.C12"].budget, key=lambda row: row.share).input == "m.C11"


def test_a_hexagonal_crystal_is_paired_from_rough_starts():
    truth = scattered(spectrum([material("transversely-isotropic", ZINC)], BLOCK, 22), 1e-4)
    rough = {key: value * (1.15 if key in ("C11", "C13", "C33") else 0.85) for key, value in ZINC.items()}
    study = study_of(
        BLOCK, truth.values(), materials=[material("transversely-isotropic", rough)], starts=True
    )
    assert_found(mnet.identify(study), ZINC, 0.01)


def test_all_nine_constants_of_an_orthotropic_block():
    result = mnet.identify(started_off(simulated([material("orthotropic", LAMINATE)], [BLOCK], 30, 2e-4)))
    c = LAMINATE
    compliance = np.diag([1 / c["E1"], 1 / c["E2"], 1 / c["E3"]])
    compliance[0, 1:], compliance[1, 2] = [-c["nu12"] / c["E1"], -c["nu13"] / c["E1"]], -c["nu23"] / c["E2"]
    stiffness = np.linalg.inv(compliance + np.triu(compliance, 1).T)
    normal = {f"C{i + 1}{j + 1}": stiffness[i, j] for i in range(3) for j in range(i, 3)}
    assert_found(result, c | normal | {"C44": c["G23"], "C55": c["G13"], "C66": c["G12"]})


def test_a_thin_plate_names_the_constants_that_it_cannot_determine():
    study = simulated([material("orthotropic", LAMINATE)], [bar("plate", 200, 150, ("m", 2))], 12)
    with pytest.raises(NoAnswerError) as refusal:
        mnet.identify(study)
    named = set(refusal.value.cause.partition("determine ")[2].split(", "))
    assert {"m.E3", "m.nu13", "m.nu23"} <= named and not named & {"m.E1", "m.E2", "m.G12", "m.nu12"}


def test_bars_cut_along_and_across_the_fibres():
    laminate = material("orthotropic", LAMINATE, ("E1", "E2", "G12"))
    across = Layer("m", within(2e-3, 5e-6), Orientation((np.pi / 2, 0.0, 0.0)))
    study = simulated([laminate], [bar("along", 100, 15, ("m", 2)), bar("across", 100, 15, across)])
    # Euler–Bernoulli: the frequency of a slender bar goes with the root of the modulus along it.
    first, second = (each.frequencies["flexural-1"].value for each in study.specimens)
    assert (first / second) ** 2 == pytest.approx(40 / 12, 0.01)
    assert_found(mnet.identify(without_starts(study)), {key: LAMINATE[key] for key in laminate.unknown})


def test_a_turned_crystal_has_its_angles_in_the_budget():
    turn = Orientation((Quantity.from_standard(0.4, 0.02), 0.0, 0.0))
    copper = material("cubic", COPPER, orientation=turn)
    result = mnet.identify(without_starts(simulated([copper], [BLOCK], 12)))
    assert_found(result, COPPER)
    assert any(row.input == "m.angle-1" and row.share > 0 for row in result.parameters["m.C44"].budget)


def test_a_sprayed_coating_shows_its_plane_and_not_its_depth():
    sprayed = {"E1": 40e9, "E3": 20e9, "G13": 10e9, "nu12": 0.15, "nu13": 0.2}
    coating = material("transversely-isotropic", sprayed, ("E1", "nu12"))
    materials, coated = (
        [replace(STEEL, identify=()), coating],
        bar("bar", 100, 20, ("steel", 1.5), ("m", 0.4)),
    )
    truth = spectrum(materials, coated, 5)
    study = labelled(study_of(coated, truth.values(), materials=materials))[0]
    assert names_of(study) == truth
    assert_found(mnet.identify(study), {"E1": 40e9, "G12": 40e9 / 2.3})
    with pytest.raises(NoAnswerError, match=r"cannot determine m\.E3"):
        mnet.identify(changed(study, "m", constants=sprayed, identify=("E1", "nu12", "E3")))


@pytest.mark.parametrize("wrong", ["length", "flexural-2"])
def test_one_wrong_input_is_named(wrong):
    modes = (
        "flexural-1",
        "flexural-2",
        "flexural-3",
        "torsional-1",
        "torsional-2",
        "edgewise-1",
        "longitudinal-1",
    )
    study = simulated([STEEL], [bar("bar", 100, 20, ("steel", 3))], modes, 2e-4)
    true = study.specimens[0]
    stated = true.length if wrong == "length" else true.frequencies[wrong]
    misread = replace(stated, value=1.01 * stated.value)
    fields = (
        {"length": misread} if wrong == "length" else {"frequencies": true.frequencies | {wrong: misread}}
    )
    suspects = mnet.identify(changed(study, "bar", **fields)).consistency[0].suspects
    # E and G absorb a wrong length in all modes but longitudinal-1, which is thus as good a suspect.
    assert {each.input: each.needed for each in suspects[:2]}[f"bar.{wrong}"] == pytest.approx(
        stated.value, 1e-3
    )


def test_a_coating_s_thickness_is_identified():
    materials = [replace(STEEL, identify=()), Material("m", {"E": 60e9, "nu": 0.25}, 4000.0, ("E",))]
    modes = ("flexural-1", "torsional-1", "edgewise-1", "longitudinal-1")
    study = simulated(materials, [bar("bar", 100, 20, ("steel", 1.5), ("m", 0.4))], modes)
    layers = (study.specimens[0].layers[0], Layer("m", within(0.33e-3, 1e-5)))
    result = mnet.identify(changed(study, "bar", layers=layers, identify=("layer-2.thickness",)))
    assert result.parameters["bar.layer-2.thickness"].value == pytest.approx(0.4e-3, 1e-3)
    assert_found(result, {"E": 60e9})


@pytest.mark.parametrize("on", [("E", "G"), ("m.E", "m.G"), ("E", "G", "C11", "C12", "C44")])
@pytest.mark.parametrize(
    ("symmetry", "constants"),
    [("cubic", COPPER), ("transversely-isotropic", ZINC), ("orthotropic", LAMINATE)],
)
def test_a_source_on_the_moduli_scales_the_whole_stiffness_once(symmetry, constants, on):
    """Closed form: if all moduli change by 1 %, so does every C_ij, and no Poisson's ratio does."""
    solid = material(symmetry, constants)
    frequencies = {name: within(f, 1e-4 * f) for name, f in spectrum([solid], BLOCK, 30).items()}
    heat = ExtraSource("heat", on, Tolerance(Component(0.01), relative=True))
    result = mnet.identify(mnet.Study([solid], [replace(BLOCK, frequencies=frequencies)], sources=[heat]))
    for name, each in result.parameters.items():
        effect = sum(row.contribution for row in each.budget if row.input == "heat") / each.value
        assert effect == pytest.approx(0 if ".nu" in name else 0.01, abs=1e-9), name
