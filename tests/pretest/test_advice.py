"""What to improve, the wrong guesses and the nodes, each against a study that is changed by hand."""

from dataclasses import replace

import pytest
from pytest import approx

import mnet
from mnet.pretest.starter import files
from tests.pretest.studies import MODULI, PAPER, identified, paper, paper_design, study_of
from tests.pretest.test_ranking import experiment_of, ranked


def score_with(old, new):
    return ranked(experiment_of(study_of(PAPER.read_text(encoding="utf-8").replace(old, new))))[0][0].score


def improvement(name):
    return next(each for each in paper_design().improvements if each.instrument == name)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("thickness", '"0.005 mm"', '"0.0025 mm"'), ("frequency", '"0.1 %"', '"0.05 %"')],
)
def test_halving_a_tolerance(name, old, new):
    assert improvement(name).halved == approx(score_with(old, new), rel=1e-6)


def test_halving_all_tolerances_halves_the_uncertainty():
    assert improvement("all together").halved == approx(paper_design().plan.score / 2, rel=1e-3)
    assert improvement("all together").factor == approx(0.02 / paper_design().plan.score, rel=3e-3)


def test_the_tolerance_that_reaches_the_target():
    gauge = improvement("thickness")
    assert paper_design().improvements[0] == gauge and (gauge.tolerance, gauge.unit) == (approx(5e-6), "m")
    assert 0.0199 < score_with('"0.005 mm"', f'"{gauge.factor * 0.005:.9f} mm"') <= 0.02
    assert improvement("frequency").factor is None and improvement("frequency").perfect > 0.02


def test_one_bar_before_and_after_coating():
    """2.77 % is from the independent Ritz solver."""
    study = paper()
    found = mnet.design(replace(study, specimens=study.specimens[:2])).one_bar
    assert (found.bare, found.coated, 100 * found.score) == ("sample-1", "sample-2", approx(2.77, rel=0.01))


def test_a_wrong_guess_is_the_design_of_that_guess():
    softer, stiffer = paper_design().wrong_guesses
    assert (softer.material, softer.factor, stiffer.factor) == ("coating", 0.5, 2)
    moduli = 'E = "50 GPa"\nG = "20 GPa"'
    assert softer.score == approx(score_with(moduli, 'E = "25 GPa"\nG = "10 GPa"'), rel=2e-3)
    assert stiffer.best_score == approx(score_with(moduli, 'E = "100 GPa"\nG = "40 GPa"'), rel=2e-3)
    assert (softer.rank, softer.correlation) == (1, approx(1))


def test_a_ranking_that_does_not_hold():
    text = files("a")["a.toml"].decode().replace('target = "1 %"', "")
    guess = mnet.design(study_of(text)).wrong_guesses[1]
    stiffer = text.replace('E = "50 GPa"\nG = "20 GPa"', 'E = "100 GPa"\nG = "40 GPa"')
    sets = [each for each in ranked(experiment_of(study_of(stiffer)))[0] if len(each.specimens) <= 3]
    assert guess.best == sets[0].specimens and guess.rank == 2 and guess.correlation < 1
    assert guess.first_score == approx(sets[1].score, rel=2e-3)


def test_the_plans_budget_is_that_of_identify():
    plan = paper_design().plan
    assert {n: plan.parameters[n].relative_u for n in MODULI} == approx(
        identified(plan.study, MODULI), rel=1e-6
    )
    assert {n: plan.parameters[n].relative_u for n in MODULI} == approx(plan.relative_u, rel=1e-9)


def test_nodes_and_neighbours():
    """A free beam's nodes lie at 0.224 of its length from each end. The frequencies are the Ritz solver's."""
    flexural, torsional = paper_design().plan.specimens["sample-1"].modes
    assert (flexural.model, torsional.model) == approx((781.24, 2356.6), rel=1e-4)
    assert flexural.nodes.along == approx([0.0224, 0.0776], abs=3e-4) and not len(flexural.nodes.across)
    assert (*torsional.nodes.along, *torsional.nodes.across) == approx((0.05, 0.01), abs=1e-5)
    assert (torsional.nearest, torsional.gap) == ("flexural-2", approx(0.085, abs=2e-3))


def test_close_modes_and_the_frequency_range_are_warned_of():
    design = '[design]\nseparation = "10 %"\nfrequencies = ["700 Hz", "2.45 kHz"]'
    result = mnet.design(paper(design))
    text = " ".join(result.warnings)
    assert "not measured: sample-3.torsional-1" in text and "torsional-1 at 2357 Hz lies within 8.5 %" in text
    assert "2 times as stiff as guessed, sample-2.torsional-1 will lie outside" in text
    assert "3 frequencies cannot determine 4 constants" in {each.reason for each in result.unidentifiable}
