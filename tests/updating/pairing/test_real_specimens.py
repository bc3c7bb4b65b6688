"""The measured specimens. Expected values are from an independent Ritz solver, or from the paper that is named."""

import shutil
from dataclasses import replace

import pytest

import mnet
from benchmarks.pairing_cases import HANDBOOK_SPRUCE
from mnet import Layer, Material, Specimen, Study
from mnet.updating.pairing.labelling import labelled
from tests.cli_runner import run
from tests.studies import changed, values, within

BLOCK = {"aluminium.E": 71.36e9, "aluminium.G": 26.71e9}  # Ogi et al. (2002) give 71.5 and 26.72 GPa


def test_the_steel_bar_from_its_recording(root, shared, tmp_path):
    shutil.copy(root / "specimens" / "steel-bar-recording.toml", tmp_path)
    shutil.copy(shared / "data" / "taps" / "steel-bar.wav", tmp_path)
    study = mnet.load_study(tmp_path / "steel-bar-recording.toml")
    result = mnet.identify(study)
    found = {mode.name: mode.measured for mode in result.specimens["bar"].modes}
    for name, frequency in (
        mnet.load_study(root / "specimens" / "steel-bar.toml").specimens[0].frequencies.items()
    ):
        assert found[name] == pytest.approx(frequency.value, 2e-4)
    assert values(result, ["steel.E", "steel.G"]) == pytest.approx(
        {"steel.E": 213.8e9, "steel.G": 86.3e9}, 3e-3
    )
    assert any("bar.thickness, if it is 3.1" in text and "anisotropic" in text for text in result.warnings)
    expected = {"bar.thickness": 3.179e-3, "steel.E": 203.3e9, "steel.G": 81.9e9}
    freed = mnet.identify(changed(study, "bar", identify=("thickness",)))
    assert values(freed, expected) == pytest.approx(expected, 3e-3)


def test_the_aluminium_block_from_30_peaks(root):
    result = run("identify", root / "specimens" / "aluminium-block.toml", "--json").json()
    assert {name: result["parameters"][name]["value"] for name in BLOCK} == pytest.approx(BLOCK, 3e-3)
    assert len(result["specimens"]["block"]["modes"]) == 30
    assert result["consistency"][0]["rms"] == pytest.approx(0.0025, abs=1e-4)


@pytest.mark.parametrize(("removed", "false"), [((0, 9, 20), 131e3), ((3, 4, 26), 243e3)])
def test_the_block_with_three_peaks_removed_and_a_false_one(root, removed, false):
    study = mnet.load_study(root / "specimens" / "aluminium-block.toml")
    peaks = [peak for n, peak in enumerate(study.specimens[0].peaks) if n not in removed]
    result = mnet.identify(changed(study, "block", peaks=(*peaks, false)))
    assert values(result, BLOCK) == pytest.approx(BLOCK, 3e-3)
    pairing = result.pairings[0].specimens["block"]
    assert [peak.frequency for peak in pairing.peaks if not peak.mode] == [false]
    assert len(pairing.unseen) == 3


def test_the_coated_crystal(root):
    result = mnet.identify(mnet.load_study(root / "specimens" / "coated-crystal.toml"))
    assert len(result.specimens["bl1b"].modes) == 20 and result.consistency[0].rms < 0.006
    assert result.parameters["coating.E"].value == pytest.approx(24e9, 0.1)
    assert abs(result.parameters["coating.nu"].value) < 2 * result.u_scatter["coating.nu"]


def spruce_plate(width, thickness, mass, peaks):
    """Half a guitar top of Badiane et al., in mm, g and Hz. The tolerances are assumed."""
    wood = Material("spruce", HANDBOOK_SPRUCE, None, ("E1", "E2", "G12"), "orthotropic")
    layers, peaks = [Layer("spruce", within(thickness / 1e3, 1.5e-4))], [within(f, 0.5) for f in peaks]
    sizes = within(0.5798, 1e-3), within(width / 1e3, 3e-3)
    return Study([wood], [Specimen("top", *sizes, layers, mass=within(mass / 1e3, 2e-3), peaks=peaks)])


def test_a_spruce_plate_whose_modes_mix():
    """Plate 2L. Badiane et al. give E1 = 10.7, E2 = 0.976 and G12 = 0.682 GPa."""
    peaks = [51.5, 76, 127.5, 163, 190.5, 208.5, 255.5, 277.5, 403.5, 455.5, 554.5, 593.5, 670.5, 715, 853.5]
    peaks += [996, 1037, 1172.5, 1368, 1414.5, 1557, 1773.5, 1870.5]
    result = mnet.identify(spruce_plate(215.4, 4.97, 256, peaks))
    expected = {"spruce.E1": 10.7e9, "spruce.E2": 0.976e9, "spruce.G12": 0.682e9}
    assert values(result, expected) == pytest.approx(expected, 0.12)
    assert len(result.specimens["top"].modes) == 23


def test_a_spruce_plate_that_leaves_its_cross_modulus_open():
    """Plate 1R, whose list lacks the first mode across the grain. Badiane et al. give E1 = 11.3 GPa."""
    peaks = [55, 76.5, 133, 211, 261, 291, 369.5, 413, 454.5, 567, 608.5, 662.5]
    result = mnet.identify(spruce_plate(211.4, 4.58, 248, peaks))
    assert result.parameters["spruce.E1"].value == pytest.approx(11.3e9, 0.2)
    assert result.parameters["spruce.E2"].relative_u > 0.25
    assert {"ambiguous-pairing", "large-uncertainty"} <= {each.code for each in result.notices}


def test_the_pairing_does_not_depend_on_the_tolerance_of_the_peaks(root):
    """The lowest peak, moved by ten times the others' scatter, is left out whether that is within its ± or not."""
    study = mnet.load_study(root / "specimens" / "aluminium-block.toml")
    lowest, *rest = sorted(peak.value for peak in study.specimens[0].peaks)
    found = []
    for tolerance in (1e-5, 1e-3, 5e-2):
        peaks = [within(f, tolerance * f) for f in (0.975 * lowest, *rest)]
        pairing = labelled(replace(study, specimens=[replace(study.specimens[0], peaks=peaks)])).pairings[0]
        found.append([peak.mode for peak in pairing.specimens["block"].peaks])
    assert found[0] == found[1] == found[2]
    assert found[0][0] is None and all(found[0][1:])
