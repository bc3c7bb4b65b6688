"""Constants that are left out. The expected values made the frequencies, with all nine constants stated."""

from dataclasses import replace

import numpy as np
import pytest

import mnet
from mnet import InputError, Material
from mnet.fe import materials
from tests.studies import bar, changed, isotropic, simulated, values, within

KEYS = ("E1", "E2", "E3", "G12", "G13", "G23", "nu12", "nu13", "nu23")
# From both ends of the assumed ranges, and with the grain either way.
SOLIDS = {
    "isotropic": (70e9, 70e9, 70e9, 26.3e9, 26.3e9, 26.3e9, 0.33, 0.33, 0.33),
    "spruce": (10.9e9, 0.64e9, 0.42e9, 0.58e9, 0.59e9, 0.026e9, 0.39, 0.49, 0.64),
    "spruce across": (0.64e9, 10.9e9, 0.42e9, 0.58e9, 0.026e9, 0.59e9, 0.023, 0.64, 0.49),
    "carbon fabric": (60e9, 58e9, 9e9, 4.5e9, 3.5e9, 3.5e9, 0.04, 0.4, 0.4),
}
IN_PLANE = ("E1", "E2", "G12")
THREE = ("flexural-1", "plate-0-2", "torsional-1")


def measured(solid, specimen, modes=THREE, identify=IN_PLANE):
    """Return the true constants, and a study that states none."""
    true = dict(zip(KEYS, SOLIDS[solid], strict=True))
    study = simulated([Material("m", true, 1000.0, identify, "orthotropic")], [specimen], modes, 1e-4)
    return true, changed(study, "m", constants={})


def plate(thickness):
    return bar("plate", 500, 200, ("m", thickness))


@pytest.mark.parametrize(("solid", "thickness"), [("spruce", 3), ("spruce", 7), ("spruce across", 4)])
def test_three_modes_of_a_plate_give_three_moduli_within_their_uncertainty(solid, thickness):
    true, study = measured(solid, plate(thickness))
    result = mnet.identify(study)
    assert list(result.parameters) == [f"m.{key}" for key in IN_PLANE]
    for key in IN_PLANE:
        found = result.parameters[f"m.{key}"]
        assert abs(found.value - true[key]) < found.U < 0.08 * true[key], key
    (notice,) = (each for each in result.notices if each.code == "assumed-constants")
    assert "sqrt(E2/G23) from 1 to 6" in notice and "nu12" in notice
    assert {"m.sqrt(E2/G23)", "m.major-nu12"} <= {
        row.input for row in result.parameters["m.E2"].budget if row.share
    }


@pytest.mark.parametrize("thickness", [3, 9])
@pytest.mark.parametrize("solid", ["isotropic", "carbon fabric"])
def test_a_plate_that_is_stiff_both_ways_needs_only_its_poisson_ratio(solid, thickness):
    """Plate theory: the rigidity across has the factor 1/(1 − nu12² E2/E1), which is near 1 only for a grain."""
    true, study = measured(solid, plate(thickness))
    with pytest.raises(InputError, match=r"m: nu12: neither known nor"):
        mnet.identify(study)
    result = mnet.identify(changed(study, "m", constants={"nu12": true["nu12"]}))
    for key in IN_PLANE:
        found = result.parameters[f"m.{key}"]
        assert abs(found.value - true[key]) < found.U < 0.08 * true[key], key


def test_a_stated_constant_is_not_assumed():
    true, study = measured("spruce", plate(4))
    result = mnet.identify(changed(study, "m", constants={"G23": within(true["G23"], 1e6)}))
    rows = {row.input for row in result.parameters["m.E2"].budget}
    assert "m.G23" in rows and "m.sqrt(E2/G23)" not in rows


def test_peaks_are_paired_under_assumed_constants():
    true, study = measured("spruce", plate(3), 10)
    peaks = tuple(study.specimens[0].frequencies.values())
    result = mnet.identify(changed(study, "plate", frequencies={}, peaks=peaks))
    assert values(result) == pytest.approx({f"m.{key}": true[key] for key in IN_PLANE}, 0.02)


@pytest.mark.parametrize(
    ("specimen", "modes", "identify", "asked"),
    [
        (plate(3), THREE, ("E1", "E2"), "G12"),
        (plate(3), THREE, ("E1", "G12"), "E2"),
        (plate(25), THREE, IN_PLANE, "G23"),
        (bar("block", 12, 10, ("m", 8)), 12, IN_PLANE, "E3"),
    ],
)
def test_a_constant_that_matters_is_asked_for(specimen, modes, identify, asked):
    with pytest.raises(InputError, match=rf"materials\.m: .*{asked}.*: neither known nor to be identified"):
        mnet.identify(measured("carbon fabric", specimen, modes, identify)[1])


def test_a_block_s_peaks_ask_for_what_is_left_out():
    study = measured("isotropic", bar("block", 12, 10, ("m", 8)), 8)[1]
    peaks = tuple(study.specimens[0].frequencies.values())
    with pytest.raises(InputError, match="neither known nor"):
        mnet.identify(changed(study, "block", frequencies={}, peaks=peaks))


def test_a_coating_needs_its_plane_and_not_its_depth():
    """Its Poisson's ratio hardly moves a frequency, but the coating's small share of the stiffness magnifies that."""
    sprayed = {"E1": 40e9, "E3": 20e9, "G13": 10e9, "nu12": 0.15, "nu13": 0.2}
    coating = Material("m", sprayed, 5000.0, ("E1", "nu12"), "transversely-isotropic")
    steel = isotropic("steel", 200, 0.3, 7800.0, identify=())
    study = simulated([steel, coating], [bar("bar", 100, 20, ("steel", 1.5), ("m", 0.1))])
    result = mnet.identify(changed(study, "m", constants={}))
    assert values(result, ["m.E1", "m.G12"]) == pytest.approx({"m.E1": 40e9, "m.G12": 40e9 / 2.3}, 0.02)
    twisted = changed(
        study, "bar", frequencies={"torsional-1": study.specimens[0].frequencies["torsional-1"]}
    )
    with pytest.raises(InputError, match=r"nu12: neither known .* m\.E1 depends on it"):
        mnet.identify(changed(twisted, "m", constants={}, identify=("E1",)))


def test_a_slender_crystal_gives_its_modulus_along_the_length():
    crystal = Material("m", {"E": 130e9, "G": 80e9, "nu": 0.28}, 2330.0, ("E",), "cubic")
    study = simulated([crystal], [bar("bar", 100, 5, ("m", 1))], ("flexural-1",))
    found = mnet.identify(changed(study, "m", constants={})).parameters["m.E"]
    assert abs(found.value - 130e9) < found.U < 0.015 * 130e9


@pytest.mark.parametrize(
    "fields", [{"identify": ("C11", "C66")}, {"identify": ("G12",)}, {"constants": {"C33": 1e9}}]
)
def test_only_engineering_constants_beside_a_young_s_modulus_are_assumed(fields):
    with pytest.raises(InputError, match="neither known nor"):
        replace(Material("m", identify=IN_PLANE, symmetry="orthotropic"), **fields)


def test_the_assumed_poisson_ratio_is_the_major_one():
    """By reciprocity, nu12 = nu21 E1/E2."""
    found = materials.resolved(
        {"E1": np.array([8.0, 1.0]), "E2": 4.0, "major-nu12": 0.4, "sqrt(E2/G23)": 4.0}
    )
    assert found["nu12"] == pytest.approx([0.4, 0.1]) and found["G23"] == 0.25


def thin_plate(length, width, thickness, mass, **fields):
    """Sizes in mm and the mass in g. The frequencies that go with them are from an independent Ritz solution."""
    material = Material("m", fields.pop("starts", {}), identify=IN_PLANE, symmetry="orthotropic")
    return mnet.Study(
        [material], [bar("plate", length, width, ("m", thickness), mass=within(mass / 1e3, 1e-5), **fields)]
    )


def test_a_poisson_ratio_at_the_end_of_its_range_does_not_exchange_the_moduli():
    """Maple with nu12 = 0.46. Taken as linear, the middle of the range pairs it as E1 = 7.5 and E2 = 2.7 GPa."""
    true = {"E1": 12e9, "E2": 1.7e9, "G12": 1.3e9}
    peaks = [
        78.2,
        126.5,
        164.63,
        202.97,
        224.99,
        355.01,
        379.78,
        420.77,
        447.94,
        506.86,
        613.96,
        661.22,
        691.62,
        758.33,
    ]
    study = thin_plate(290, 200, 3, 107.88, starts=true, peaks=[within(f, 5e-4 * f) for f in peaks])
    found = mnet.identify(study).parameters
    for key, value in true.items():
        assert abs(found[f"m.{key}"].value - value) < found[f"m.{key}"].U < 0.02 * value


@pytest.mark.parametrize(
    ("sizes", "frequencies", "words"),
    [
        ((320, 200, 3, 119.04), (139.29, 122.81, 70.94), "nu12: .* depends on it too much"),  # two modes veer
        (
            (300, 100, 2, 94.2),
            (138.46, 652.57, 261.34),
            "nu12: .* far outside the range",
        ),  # angle-ply, with 1.1
    ],
)
def test_a_poisson_ratio_that_the_middle_of_its_range_belittles_is_asked_for(sizes, frequencies, words):
    named = {mode: within(f, 5e-4 * f) for mode, f in zip(THREE, frequencies, strict=True)}
    with pytest.raises(InputError, match=words):
        mnet.identify(thin_plate(*sizes, frequencies=named))
