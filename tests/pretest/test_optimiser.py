"""The optimiser, against brute force and against `identify`."""

from dataclasses import replace

import pytest
from pytest import approx

import mnet
from benchmarks.design_optimiser import brute_force
from mnet import fe
from mnet.pretest.optimiser import DesignPoint, DesignSpace, initial_modes, optimise, proposed, scored
from mnet.pretest.ranking import score_of
from mnet.study import Ranges
from tests.pretest.studies import MODULI, identified, paper, study_of
from tests.pretest.test_ranking import TANGLED

RANGES = """
[design]
frequencies = ["600 Hz", "7 kHz"]
separation = "8 %"
[design.optimise]
bars = 1
modes = 2
length = ["70 mm", "130 mm"]
width = "20 mm"
layers = [{ material = "steel", thickness = "1.5 mm" }, { material = "coating", thickness = "0.4 mm" }]
"""


@pytest.fixture(scope="module")
def result():
    return mnet.design(paper(RANGES))


def test_no_worse_than_a_grid_with_every_choice_of_modes(result):
    least, designs = brute_force(DesignSpace(result.study, result.study.design.optimise), (7, 1, 1, 1))
    assert designs > 100 and result.plan.score < 1.005 * least


def test_the_proposal_is_what_identify_reports_and_beats_the_paper(result):
    assert result.plan.relative_u == approx(identified(result.plan.study, MODULI), rel=1e-5)
    assert result.gain == approx(0.0268 / result.plan.score, rel=0.01) and result.gain > 1.7
    bare, coated = result.plan.study.specimens
    assert coated.same_substrate_as == bare.name and 0.07 <= bare.length.value <= 0.13


def test_every_proposed_mode_is_in_range_and_clear_of_all_others(result):
    for specimen in result.plan.specimens.values():
        spectrum = fe.solve(specimen.shapes.bar, count=12).frequencies
        assert len(specimen.modes) == 2 and spectrum[-1] > 8000
        for mode in specimen.modes:
            assert 600 <= mode.model <= 7000 and sum(abs(spectrum / mode.model - 1) < 0.08) == 1


def test_the_searchs_score_with_shared_errors_is_that_of_the_whole_study():
    ranges = Ranges((0.08, 0.1), (0.02, 0.02), (("steel", (1e-3, 2e-3)), ("coating", (3e-4, 3e-4))))
    study = study_of(TANGLED + '[[correlations]]\ninputs = ["steel.E", "steel.density"]\nr = 0.6')
    space = DesignSpace(study, ranges)
    first, second = (
        space.bar(DesignPoint(s, (0, 1))) for s in ((0.1, 0.02, 1e-3, 3e-4), (0.08, 0.02, 2e-3, 3e-4))
    )
    bars = [first, second, first]
    proposal = scored(bars, [initial_modes(bar, 3) for bar in bars])
    assert proposal.score == approx(score_of(proposed(space, proposal)), rel=2e-3)


def test_separate_bars_include_a_bare_one():
    """As Lauwagie et al. (2004) advise. With no candidates, the bars at the middle of the ranges stand in."""
    study = paper(
        RANGES.replace("bars = 1", "bars = 2\nbefore_and_after = false").replace(
            '["70 mm", "130 mm"]', '"110 mm"'
        )
    )
    result = mnet.design(replace(study, specimens=()))
    assert [len(each.layers) for each in result.plan.study.specimens] == [1, 2]
    assert result.sets[0].specimens == ("mid-bare", "mid-coated") and result.gain >= 1


def test_a_bar_coated_on_both_sides_grows_from_its_core():
    coat, core = ("coating", (1e-4, 1e-4)), ("steel", (1e-3, 1e-3))
    assert Ranges((1, 1), (1, 1), (coat, core, coat)).stages == ((1,), (0, 1, 2))
    assert Ranges((1, 1), (1, 1), (core, ("bond", (1, 1)), coat)).stages == ((0,), (0, 1), (0, 1, 2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["600 Hz", "7 kHz"]', '["1 Hz", "20 Hz"]', "within the frequency range"),
        ("modes = 2", "modes = 1", "can identify"),
    ],
)
def test_ranges_with_no_answer(old, new, message):
    study = paper(RANGES.replace(old, new).replace('["70 mm", "130 mm"]', '"120 mm"'))
    with pytest.raises(mnet.NoAnswerError, match=message):
        optimise(DesignSpace(study, study.design.optimise))


def test_ranges_of_another_coating_than_the_candidates_are_not_compared():
    other = '[materials.paint]\nE = "90 GPa"\nnu = 0.3\ndensity = "3000 kg/m^3"\n'
    ranges = RANGES.replace('"coating"', '"paint"').replace('["70 mm", "130 mm"]', '"120 mm"')
    result = mnet.design(paper(other + ranges))
    assert "paint.E" in result.plan.relative_u and not result.sets and result.gain is None
