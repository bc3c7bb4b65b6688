"""The ranking, against the recomputed tables of Lauwagie et al. (2004) and against `identify` itself."""

from dataclasses import replace
from itertools import product
from unittest import mock

import numpy as np
import pytest
from pytest import approx

import mnet
from mnet import fe
from mnet.pretest.planning import solve_candidates
from mnet.pretest.ranking import Candidates, sets_of, size_limit
from tests.pretest.studies import MODULI, PAPER, identified, paper, paper_design, study_of, with_goal

# From an independent 3D Ritz solver, in per cent: the four moduli, and coating.E without the totals.
PAPERS_SETS = {
    (1, 2, 3): ([0.493, 0.485, 2.67, 2.68], 3.79),
    (1, 3): ([0.589, 0.578, 2.73, 2.74], 3.83),
    (2, 3): ([0.907, 0.893, 4.25, 4.27], 7.36),
    (1, 2): ([0.589, 0.578, 6.29, 6.28], 8.03),
}

TANGLED = """
[materials.steel]
E = "200 ± 3 GPa"
nu = "0.28 ± 0.01"
density = "7800 ± 40 kg/m^3"
identify = []
[materials.coating]
E = "60 GPa"
nu = "0.2 ± 0.05"
density = "4000 ± 300 kg/m^3"
identify = ["E"]
[materials.glass]
E = "70 GPa"
nu = 0.22
density = "2500 kg/m^3"
[tolerances]
length = "0.02 mm"
width = "0.01 mm"
thickness = "0.005 mm"
coating = "4 %"
mass = "0.001 g"
frequency = "0.5 Hz"
[[sources]]
name = "clock"
on = "frequency"
tolerance = "0.2 %"
[[sources]]
name = "temperature"
on = "coating.E"
standard = "0.5 %"
[[correlations]]
inputs = ["bare.length", "glass.length"]
r = 0.8
[[specimens]]
name = "bare"
length = "100 mm"
width = "20 mm"
thickness = "1.5 mm"
material = "steel"
[[specimens]]
name = "once"
same_substrate_as = "bare"
thickness = "1.7 mm"
layers = [{ material = "steel" }, { material = "coating", thickness = "0.2 mm" }]
[[specimens]]
name = "twice"
same_substrate_as = "bare"
thickness = "1.9 mm"
layers = [{ material = "steel" }, { material = "coating" }]
[[specimens]]
name = "glass"
length = "80 mm"
width = "25 mm"
thickness = "2 mm"
material = "glass"
"""


def experiment_of(study):
    return solve_candidates(study)[0]


def ranked(experiment, **changes):
    study = with_goal(experiment.study, criterion=changes.pop("criterion", "worst"))
    study = replace(study, options=replace(study.options, **changes))
    count = len(study.specimens)
    return Candidates(replace(experiment, study=study)).rank(sets_of(count, count))


@pytest.fixture(scope="module")
def three():
    return experiment_of(paper())


def test_the_papers_four_sets_in_order():
    result = paper_design()
    assert [each.specimens for each in result.sets] == [tuple(f"sample-{n}" for n in s) for s in PAPERS_SETS]
    for found, (per_cent, unconstrained) in zip(result.sets, PAPERS_SETS.values(), strict=True):
        assert [100 * found.relative_u[name] for name in MODULI] == approx(per_cent, rel=0.01)
        assert 100 * found.relative_u_unconstrained["coating.E"] == approx(unconstrained, rel=0.01)
        assert found.score == approx(max(found.relative_u.values()))
    assert {each.specimens: each.reason for each in result.unidentifiable} == {
        ("sample-1",): "no specimen has coating",
        ("sample-2",): "2 frequencies cannot determine 4 constants",
        ("sample-3",): "2 frequencies cannot determine 4 constants",
    }
    assert [each.mass.value for each in result.plan.study.specimens] == approx([23.4e-3, 25.0e-3, 26.6e-3])


@pytest.mark.parametrize(
    ("weighting", "per_cent"), [("hz", [0.509, 0.500, 2.74, 2.75]), ("relative", [0.512, 0.502, 2.77, 2.77])]
)
def test_the_papers_fourth_set_under_other_weights(three, weighting, per_cent):
    (whole,) = (each for each in ranked(three, weighting=weighting)[0] if len(each.specimens) == 3)
    assert [100 * whole.relative_u[name] for name in MODULI] == approx(per_cent, rel=0.01)


def test_the_constraint_switched_off(three):
    sets, _ = ranked(three, thickness_constraint=False)
    assert [100 * each.relative_u["coating.E"] for each in sets] == approx([3.79, 3.83, 7.36, 8.03], rel=0.01)
    assert not sets[0].relative_u_unconstrained


def test_a_chosen_constant_and_ties(three):
    """The bare bar alone decides the steel in two of the sets, so those go by the other constants."""
    sets, _ = ranked(three, criterion="steel.E")
    assert [100 * each.score for each in sets] == approx([0.493, 0.589, 0.589, 0.907], rel=0.01)
    assert [each.specimens for each in sets[1:3]] == [("sample-1", "sample-3"), ("sample-1", "sample-2")]


def test_the_determinant_is_that_of_the_identification(three):
    best = ranked(three, criterion="determinant")[0][0]
    parameters = mnet.identify(three.only(best.specimens).study).parameters
    places, values = [parameters.names.index(n) for n in MODULI], [parameters[n].value for n in MODULI]
    relative = parameters.covariance[np.ix_(places, places)] / np.outer(values, values)
    assert best.score == approx(np.linalg.det(relative) ** (1 / 8), rel=1e-5)


def test_a_guess_written_with_nu_ranks_alike():
    text = PAPER.read_text(encoding="utf-8").replace('G = "20 GPa"', "nu = 0.25")
    sets, _ = ranked(experiment_of(study_of(text)))
    assert [each.score for each in sets] == approx([each.score for each in paper_design().sets], rel=1e-6)


def test_every_tangled_set_is_what_identify_reports():
    """Shared substrates, a layer by difference, known constants, shared errors and an unrelated material."""
    experiment = experiment_of(study_of(TANGLED))
    sets, failed = ranked(experiment)
    assert len(sets) == 6 and all("no specimen has" in each.reason for each in failed)
    for each in sets:
        # A set is ranked with the weighing of an earlier stage that is not tapped. Its own plan leaves that out.
        alone = experiment.only(each.specimens).study
        earlier = {s.same_substrate_as for s in map(experiment.study.specimen, each.specimens)} - {
            None,
            *each.specimens,
        }
        weighed = [
            s if s.name in each.specimens else replace(s, frequencies={})
            for s in experiment.study.specimens
            if s.name in {*each.specimens, *earlier}
        ]
        whole = replace(alone, specimens=weighed, sources=experiment.study.sources) if earlier else alone
        assert each.relative_u == approx(identified(whole, each.relative_u), rel=2e-4)
        assert not earlier or each.relative_u == approx(identified(alone, each.relative_u), rel=1e-3)


def test_exact_frequencies_fall_back_as_in_identify():
    result = mnet.design(study_of(PAPER.read_text(encoding="utf-8").replace('frequency = "0.1 %"', "")))
    assert any("weighting is relative" in each for each in result.warnings)
    (whole,) = (each for each in result.sets if len(each.specimens) == 3)
    assert result.plan.relative_u == approx(identified(result.plan.study, MODULI), rel=1e-5)
    assert whole.relative_u["coating.E"] > paper_design().sets[0].relative_u["coating.E"]


def test_an_unknown_thickness_counts_only_in_sets_that_have_it():
    text = PAPER.read_text(encoding="utf-8").replace(
        'material = "steel"\n', 'material = "steel"\nidentify = "thickness"\n'
    )
    experiment = experiment_of(
        study_of(text + '[options]\nmodes = ["flexural-1", "torsional-1", "edgewise-1"]')
    )
    sets = {each.specimens: each for each in ranked(experiment)[0]}
    for names in (("sample-2", "sample-3"), ("sample-1", "sample-3")):
        assert sets[names].relative_u == approx(identified(experiment.only(names).study, MODULI), rel=1e-4)


def test_twins_cannot_part_coating_from_substrate():
    study = paper()
    twins = replace(study, specimens=(study.specimens[2], replace(study.specimens[2], name="twin")))
    with pytest.raises(mnet.NoAnswerError, match=r"no set of the candidates.*Measure"):
        mnet.design(twins)


def test_one_solve_a_candidate_however_many_sets():
    study = paper()
    copies = [replace(each, name=f"{each.name}-{n}") for n, each in product(range(2), study.specimens)]
    with mock.patch.object(fe, "solve", wraps=fe.solve) as solve:
        sets, failed = ranked(experiment_of(replace(study, specimens=copies)))
    assert (solve.call_count, len(sets) + len(failed)) == (6, 63)
    # Every bar made twice, and measured independently, halves each variance.
    assert sets[0].score == approx(paper_design().sets[0].score / 2**0.5)


def test_the_size_limit():
    assert [size_limit(count, None) for count in (1, 3, 13, 20, 200)] == [1, 3, 13, 4, 2]
    assert size_limit(3, 10) == 3
    with pytest.raises(mnet.InputError, match="Allow 6 specimens at most"):
        size_limit(20, 10)
