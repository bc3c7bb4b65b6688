"""Checks how a design holds if the guess of a coating's moduli is off by a factor of two."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.pretest.experiment import Experiment, bars_of, predicted, scaled_components
from mnet.pretest.ranking import Candidates, score_of, sort_keys
from mnet.pretest.result import RankedSet, WrongGuess
from mnet.study import Study

FACTORS = (0.5, 2.0)


def perturb_moduli(
    plan: Experiment, candidates: Experiment | None, ranked: Sequence[RankedSet]
) -> Iterator[tuple[WrongGuess, Study]]:
    """Score the plan and rank the sets again, with each coating's moduli scaled by each of the FACTORS.

    Each result comes with the plan's study at those moduli.
    """
    names = [each.name for each in plan.study.specimens if each.frequencies]
    for material, factor in product(_coatings(plan.study), FACTORS):
        scaled = _with_scaled_moduli(candidates, material, factor) if candidates and ranked else None
        if scaled and not plan.study.design.optimise:
            scaled_plan = scaled.only(names)
        else:
            scaled_plan = _with_scaled_moduli(plan, material, factor)
        result = WrongGuess(material, factor, score_of(scaled_plan))
        yield _with_ranking(result, scaled, ranked) if scaled else result, scaled_plan.study


def _coatings(study: Study) -> list[str]:
    """Name the unknown materials of layered specimens, leaving out the substrate unless it is the only one."""
    amounts: Counter[str] = Counter()
    for specimen in study.specimens:
        if len({layer.material for layer in specimen.layers}) > 1:
            for layer in specimen.layers:
                amounts[layer.material] += round(layer.thickness.value * 1e12)
    if ranges := study.design.optimise:
        substrate = ranges.layers[ranges.stages[0][0]][0]
    else:
        substrate = max(amounts, key=amounts.__getitem__, default="")
    unknown = [name for name in amounts if study.material(name).unknown]
    return [name for name in unknown if name != substrate] or unknown


def _with_scaled_moduli(experiment: Experiment, name: str, factor: float) -> Experiment:
    """Predict the experiment anew, with the moduli of one material multiplied by `factor`."""
    study, material = experiment.study, experiment.study.material(name)
    constants = {
        key: replace(q, value=factor * q.value, components=scaled_components(q, factor)) if q.unit else q
        for key, q in material.constants.items()
    }
    materials = tuple(replace(m, constants=constants) if m.name == name else m for m in study.materials)
    study = replace(study, materials=materials)
    bars, shapes = bars_of(study), dict(experiment.shapes)
    for each in study.specimens:
        if each.frequencies and any(layer.material == name for layer in each.layers):
            shapes[each.name] = _solve_again(shapes[each.name], bars[each.name])
    return predicted(study, {each.name: list(each.frequencies) for each in study.specimens}, shapes)


def _solve_again(modes: fe.Modes, bar: fe.Bar) -> fe.Modes:
    """Solve the same modes on the coarse mesh, whose three digits of a sensitivity are enough here."""
    try:
        return fe.solve(bar, modes.names, mesh="coarse")
    except NoAnswerError:  # a name has become unclear
        return fe.follow(modes, bar)


def _with_ranking(result: WrongGuess, scaled: Experiment, ranked: Sequence[RankedSet]) -> WrongGuess:
    """Add how the `ranked` sets compare in the `scaled` experiment."""
    place = {each.name: index for index, each in enumerate(scaled.study.specimens)}
    scores = Candidates(scaled).scores([tuple(place[name] for name in each.specimens) for each in ranked])
    before, after = _ranks(np.array([each.score for each in ranked])), _ranks(scores)
    best = int(after.argmin())
    return replace(
        result,
        best=ranked[best].specimens if np.isfinite(scores[best]) else (),
        best_score=float(scores[best]),
        first_score=float(scores[0]),
        rank=int((after < after[0]).sum()) + 1,
        correlation=float(np.corrcoef(before, after)[0, 1]) if np.ptp(before) and np.ptp(after) else None,
    )


def _ranks(scores: Floats) -> Floats:
    """Rank the scores. Those that are alike share the mean of their ranks."""
    _, inverse, counts = np.unique(sort_keys(scores), return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[inverse])
