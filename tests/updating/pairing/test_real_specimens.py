"""The measured specimens. Expected values are from an independent Ritz solver, or from the paper that is named."""

import shutil

import pytest

import mnet
from tests.cli_runner import run
from tests.studies import changed, values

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
