"""Pairing on simulated specimens. The expected names and constants are those that made the frequencies."""

from dataclasses import replace

import numpy as np
import pytest

import mnet
from benchmarks.pairing_cases import at_random, composite, flawed, spruce
from benchmarks.pairing_robustness import is_refused, outcome
from mnet import Material, NoAnswerError, Study
from mnet.updating.pairing.labelling import labelled
from mnet.updating.report import document, to_json
from mnet.updating.report.pairing import plot_pairing
from tests.studies import bar, changed, isotropic, values, without_starts
from tests.updating.pairing.simulated import STEEL, measured, names_of, scattered, spectrum, study_of

BAR = bar("bar", 120, 20, ("steel", 4))


@pytest.fixture(scope="module")
def modes():
    return scattered(spectrum([STEEL], BAR, 10))


def without(frequencies, *names):
    return {name: f for name, f in frequencies.items() if name not in names}


def test_missing_modes_and_a_spurious_peak(modes):
    heard = without(modes, "flexural-1", "torsional-2")
    result = mnet.identify(study_of(BAR, [*heard.values(), 2500.0]))
    assert {mode.name: mode.measured for mode in result.specimens["bar"].modes} == heard
    assert values(result, ["steel.E", "steel.nu"]) == pytest.approx(
        {"steel.E": 205e9, "steel.nu": 0.29}, 4e-3
    )
    pairing = to_json(result)["pairings"][0]["specimens"]["bar"]
    (out,) = (peak for peak in pairing["peaks"] if not peak["mode"])
    assert out["frequency"] == 2500 and "the nearest mode" in out["reason"]
    assert [mode["name"] for mode in pairing["unseen"]] == ["flexural-1", "torsional-2"]
    assert "2500 Hz is left out" in result.warnings[0]
    assert "Pairing of peaks with modes" in [section.title for section in document(result).sections]
    assert len(plot_pairing(result, "bar").legends[0].texts) == 3


@pytest.mark.parametrize("factor", [0.8, 1.2, 4.0, 1e-3])
def test_a_wrong_start_does_not_mislead(modes, factor):
    start = isotropic("steel", 205 * factor, 0.2, 7850.0)
    assert names_of(labelled(study_of(BAR, modes.values(), materials=[start], starts=True))[0]) == modes


def test_a_tap_that_excites_only_flexure(modes):
    flexural = {name: f for name, f in modes.items() if name.startswith("flexural")}
    assert names_of(labelled(study_of(BAR, flexural.values()))[0]) == flexural


def test_bare_numbers_are_paired_and_weighted_alike(modes):
    result = mnet.identify(without_starts(Study([STEEL], [replace(BAR, peaks=tuple(modes.values()))])))
    assert result.weighting == "relative"
    assert result.parameters["steel.E"].value == pytest.approx(205e9, 1e-3)


def test_named_and_unnamed_are_mixed_and_repeats_set_aside(modes):
    peaks = [*modes.values(), modes["flexural-2"]]
    study, (pairing,), *_ = labelled(study_of(BAR, peaks, {"torsional-1": modes["torsional-1"]}))
    assert names_of(study) == modes
    reasons = {peak.reason for peak in pairing.specimens["bar"].peaks if not peak.mode}
    assert reasons == {"it is listed more than once", "it is the frequency that is named torsional-1"}


def test_a_harmonic_is_recognised(modes):
    warnings = labelled(study_of(BAR, [*modes.values(), 2 * modes["flexural-1"]])).notices
    assert "2 times flexural-1" in warnings[0]


def test_a_label_that_the_peaks_contradict_is_left_out(modes):
    peaks = without(modes, "flexural-2")
    study, _, warnings, _ = labelled(study_of(BAR, peaks.values(), {"torsional-1": modes["flexural-2"]}))
    assert names_of(study) == peaks
    assert "contradicts the label bar.torsional-1" in warnings[0] and "fits flexural-2" in warnings[0]


def test_a_wrong_label_among_named_frequencies_is_questioned(modes):
    named = {name: modes[name] for name in ("flexural-1", "flexural-2", "torsional-1", "torsional-2")}
    try:
        text = mnet.identify(study_of(BAR, named=named | {"flexural-3": modes["edgewise-1"]})).warnings[0]
    except NoAnswerError as error:
        text = str(error)
    assert "contradicts the label bar.flexural-3" in text and "fits edgewise-1" in text


def test_labels_that_are_all_one_order_low_are_questioned(modes):
    named = {f"flexural-{n}": modes[f"flexural-{n + 1}"] for n in (1, 2, 3)}
    named |= {name: modes[name] for name in ("torsional-2", "edgewise-1")}
    with pytest.raises(mnet.MnetError, match=r"label bar\.flexural-1 .* fits flexural-2"):
        mnet.identify(study_of(BAR, named=named))


def test_peaks_at_random_are_refused():
    peaks = np.random.default_rng(0).uniform(1e3, 2e4, 9)
    with pytest.raises(NoAnswerError, match=r"specimens\[bar\]\.peaks: no pairing .* better than chance"):
        mnet.identify(study_of(BAR, peaks))


def test_two_peaks_for_two_constants_are_refused_with_a_guess(modes):
    with pytest.raises(NoAnswerError, match=r"likeliest guess is flexural-1 at .*, torsional-1 at"):
        mnet.identify(study_of(BAR, [modes["flexural-1"], modes["torsional-1"]]))


def test_peaks_at_random_do_not_spoil_named_frequencies(modes):
    named = {name: modes[name] for name in ("flexural-1", "torsional-1")}
    study, _, warnings, _ = labelled(study_of(BAR, [700.0, 2222.0, 3100.0, 9999.0], named))
    assert names_of(study) == named and "4 of 4 peaks are left out" in warnings[0]


def test_a_lone_peak_that_nothing_confirms_is_offered_a_name(modes):
    with pytest.raises(NoAnswerError, match="If you know it to be torsional-1, name it so"):
        mnet.identify(study_of(BAR, [modes["torsional-1"]], {"flexural-1": modes["flexural-1"]}))


def test_one_specimen_s_peaks_at_random_do_not_spoil_another_s(modes):
    study = study_of(BAR, modes.values())
    noisy = replace(BAR, name="noisy", peaks=(900.0, 2345.0, 5111.0, 6100.0, 12345.0))
    named = labelled(replace(study, specimens=[*study.specimens, noisy]))[0]
    assert [names_of(named, 0), names_of(named, 1)] == [modes, {}]


def test_a_bare_and_a_coated_bar_with_no_starts():
    materials = [STEEL, isotropic("coating", 45, 0.2, 4500.0)]
    specimens = [
        bar("coated", 100, 20, ("steel", 1.5), ("coating", 0.4)),
        bar("bare", 100, 20, ("steel", 1.5)),
    ]
    truth = [scattered(spectrum(materials[: len(each.layers)], each, 6)) for each in specimens]
    study = without_starts(Study(materials, specimens))
    for specimen, frequencies in zip(specimens, truth, strict=True):
        study = changed(study, specimen.name, peaks=tuple(map(measured, frequencies.values())))
    named = labelled(study)[0]
    assert [names_of(named, 0), names_of(named, 1)] == truth


def test_the_repeated_modes_of_a_cube_give_one_peak_each():
    cube = bar("cube", 10, 10, ("steel", 10))
    frequencies = np.array(list(spectrum([STEEL], cube, 30).values()))
    distinct = frequencies[np.append(True, np.diff(np.log(frequencies)) > 3e-5)]
    result = mnet.identify(study_of(cube, distinct))
    pairing = result.pairings[0].specimens["cube"]
    assert all(peak.mode for peak in pairing.peaks) and not pairing.unseen
    assert values(result, ["steel.E", "steel.nu"]) == pytest.approx(
        {"steel.E": 205e9, "steel.nu": 0.29}, 1e-3
    )


def test_a_plate_that_may_be_stiff_either_way_gives_both_answers():
    """Thin-plate theory cannot tell D1/L⁴ from D2/W⁴, so the alternative has E1·(W/L)⁴ as its E2."""
    constants = {"E1": 30e9, "E2": 20e9, "E3": 10e9, "G12": 5e9, "G13": 4e9, "G23": 4e9}
    constants |= {"nu12": 0.15, "nu13": 0.3, "nu23": 0.3}
    fabric = Material("fabric", constants, 1800.0, ("E1", "E2", "G12", "nu12"), "orthotropic")
    plate = bar("plate", 200, 170, ("fabric", 1.5))
    peaks = scattered(spectrum([fabric], plate, 9), 1e-3).values()
    result = mnet.identify(study_of(plate, peaks, materials=[fabric]))
    (other,) = result.pairings[0].alternatives
    answers = sorted([result.parameters["fabric.E2"].value, other.parameters["fabric.E2"]])
    assert answers == pytest.approx([30e9 * (170 / 200) ** 4, 20e9], 0.01)
    assert "ambiguous" in result.warnings[0]
    across = result.parameters["fabric.E2"]
    assert all(abs(each - across.value) < across.U for each in answers)
    assert max(across.budget, key=lambda row: row.share).input == "pairing (fabric.E2)"
    tables = [block for section in document(result).sections for block in section.blocks]
    assert any(getattr(each, "caption", "") == "Pairings that fit about equally well" for each in tables)


def test_a_thickness_is_identified_from_peaks(modes):
    misread = replace(bar("bar", 120, 20, ("steel", 3.85)), identify=("thickness",))
    result = mnet.identify(study_of(misread, modes.values()))
    assert result.parameters["bar.thickness"].value == pytest.approx(4e-3, 2e-3)


def test_a_look_alike_that_the_first_solve_blurs_is_still_offered():
    """In this plate the two lowest bending modes couple, so exchanging them lands well off the look-alike."""
    rng = np.random.default_rng([5, 1])
    assert outcome(flawed(composite(rng), rng)) in ("right", "ambiguous")


def test_as_many_peaks_at_random_as_a_wooden_plate_has_are_refused():
    """Its dense spectrum and wide scatter give chance its best opening."""
    rng = np.random.default_rng(0)
    assert is_refused(at_random(spruce(rng), rng))
