"""How a design holds when the guess of a coating's modulus is off by a factor of two."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.fe.bar.energy import Frequencies
from mnet.formatting import listed
from mnet.gum import Quantity
from mnet.pretest.experiment import Experiment, bars_of, predicted, taken
from mnet.pretest.improvement import score_of
from mnet.pretest.plan import Solved
from mnet.pretest.ranking import Candidates, level
from mnet.pretest.result import RankedSet, WrongGuess
from mnet.study import Material, Study

FACTORS = (0.5, 2.0)


def coatings(study: Study) -> list[str]:
    """The unknown materials of layered specimens, but for the one that there is most of, if it is not alone."""
    amounts: Counter[str] = Counter()
    for specimen in study.specimens:
        if len({layer.material for layer in specimen.layers}) > 1:
            for layer in specimen.layers:
                amounts[layer.material] += round(layer.thickness.value * 1e12)
    ranges = study.design.optimise
    substrate = (
        ranges.layers[ranges.stages[0][0]][0] if ranges else max(amounts, key=amounts.__getitem__, default="")
    )
    unknown = [name for name in amounts if study.material(name).unknown]
    return [name for name in unknown if name != substrate] or unknown


def wrong_guesses(
    plan: Solved, candidates: Solved | None, ranked: Sequence[RankedSet]
) -> Iterator[tuple[WrongGuess, list[str]]]:
    """Each with its warnings. `candidates` is None if no set of them identifies the unknowns."""
    for material in coatings(plan.experiment.study):
        others = _otherwise(candidates, material) if candidates else None
        optimised = plan.experiment.study.design.optimise is not None
        names = [each.name for each in plan.experiment.study.specimens]
        plans = (
            [each.only(names) for each in others] if others and not optimised else _otherwise(plan, material)
        )
        for index, factor in enumerate(FACTORS):
            guess = WrongGuess(material, factor, score_of(plans[index]))
            yield (
                _with_ranking(guess, Candidates(others[index]), ranked) if others else guess,
                list(_out_of_range(guess, plans[index].study)),
            )


def _otherwise(solved: Solved, material: str) -> list[Experiment]:
    """The experiment for each of the FACTORS."""
    study = solved.experiment.study
    studies = [
        replace(
            study,
            materials=tuple(_stiffened(m, factor) if m.name == material else m for m in study.materials),
        )
        for factor in FACTORS
    ]
    bars = [bars_of(each) for each in studies]
    wanted = {each.name: list(each.frequencies) for each in study.specimens}
    modes: list[dict[str, Frequencies]] = [dict(solved.experiment.modes) for _ in FACTORS]
    for specimen in study.specimens:
        if any(layer.material == material for layer in specimen.layers):
            name = specimen.name
            for found, changed in zip(modes, bars, strict=True):
                found[name] = taken(_solved_again(solved.shapes[name], changed[name]), wanted[name])
    return [predicted(each, wanted, found) for each, found in zip(studies, modes, strict=True)]


def _solved_again(modes: fe.Modes, bar: fe.Bar) -> fe.Modes:
    """The coarse mesh gives sensitivities to three digits, which is enough for a guess."""
    try:
        return fe.solve(bar, modes.names, mesh="coarse")
    except NoAnswerError:  # a name has become unclear
        return fe.follow(modes, bar)


def _stiffened(material: Material, factor: float) -> Material:
    def scaled(each: Quantity) -> Quantity:
        components = tuple(replace(c, u=factor * c.u) for c in each.components)
        return Quantity(factor * each.value, components, each.unit) if each.unit else each

    return replace(material, constants={key: scaled(each) for key, each in material.constants.items()})


def _with_ranking(guess: WrongGuess, candidates: Candidates, ranked: Sequence[RankedSet]) -> WrongGuess:
    place: Mapping[str, int] = {each.name: index for index, each in enumerate(candidates.study.specimens)}
    scores = candidates.scores([tuple(place[name] for name in each.specimens) for each in ranked])
    before, after = _ranks(np.array([each.score for each in ranked])), _ranks(scores)
    best = int(after.argmin())
    return replace(
        guess,
        best=ranked[best].specimens if np.isfinite(scores[best]) else (),
        best_score=float(scores[best]),
        first_score=float(scores[0]),
        rank=int((after < after[0]).sum()) + 1,
        correlation=float(np.corrcoef(before, after)[0, 1]) if np.ptp(before) and np.ptp(after) else None,
    )


def _ranks(scores: Floats) -> Floats:
    """Sets that score alike share the mean of their places."""
    _, inverse, counts = np.unique(level(scores), return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[inverse])


def _out_of_range(guess: WrongGuess, study: Study) -> Iterator[str]:
    if lost := [
        f"{specimen.name}.{mode}"
        for specimen in study.specimens
        for mode, frequency in specimen.frequencies.items()
        if not study.design.can_measure(frequency.value)
    ]:
        yield (
            f"If {guess.material} is {guess.factor:g} times as stiff as guessed, {listed(lost)} will lie outside "
            "the frequency range. Narrow the range in the design, to leave a margin."
        )
