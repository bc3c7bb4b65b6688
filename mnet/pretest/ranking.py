"""Every set of the candidates, with the uncertainty that `identify` would report for it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.errors import InputError, check_limit
from mnet.formatting import listed, number
from mnet.gum import Sum
from mnet.gum.constraint import shared_effect
from mnet.pretest.covariance import LinearModel, Prediction, constraint_correction
from mnet.pretest.criterion import Criterion
from mnet.pretest.experiment import Experiment
from mnet.pretest.result import FailedSet, RankedSet
from mnet.progress import task
from mnet.study.inputs import quantities_and_sums
from mnet.updating.identifiability import AT_SOLUTION

MAX_SETS = 100_000
#: Each set keeps the covariance of all results.
MAX_COVARIANCES = 200_000_000
#: With no limit given, sets are as large as keeps their number within this.
_USUAL_SETS = 10_000
_VALUES_PER_CHUNK = 1_000_000

Members = tuple[int, ...]


def size_limit(count: int, asked: int | None) -> int:
    """Return the most specimens in a set of `count` candidates."""
    totals = np.cumsum([float(math.comb(count, size)) for size in range(1, count + 1)])
    if asked is None:
        return max(int(np.sum(totals <= _USUAL_SETS)), min(2, count))
    if (total := totals[min(asked, count) - 1]) > MAX_SETS:
        raise InputError(
            f"{count} candidates form {number(total, digits=7)} sets of up to {asked}, and the limit is {MAX_SETS}",
            cure=f"Allow {np.sum(totals <= MAX_SETS)} specimens at most, or list fewer candidates.",
            place="design.specimens",
        )
    return min(asked, count)


def sets_of(count: int, limit: int) -> list[Members]:
    """List every set of up to `limit` of `count` candidates."""
    return [members for size in range(1, limit + 1) for members in combinations(range(count), size)]


def sort_keys(scores: Floats) -> Floats:
    """Return keys that sort as the scores do, and are equal where those differ by round-off alone."""
    return np.asarray(np.round(np.log(np.maximum(scores, 1e-300)), 7))


def score_of(experiment: Experiment) -> float:
    """Score all of an experiment's specimens together."""
    return float(Candidates(experiment).scores([tuple(range(len(experiment.study.specimens)))])[0])


class Candidates:
    """Scores sets of an experiment's specimens. It solves nothing: each set takes its rows from the whole."""

    def __init__(self, experiment: Experiment) -> None:
        self.study = experiment.study
        self._fit = experiment.unconstrained_fit
        self.criterion = Criterion.of(self._fit)
        self._model, self._by_input = LinearModel.of(self._fit)
        self._totals = {
            each.name: each for each in quantities_and_sums(self.study)[1] if each.name.endswith(".thickness")
        }
        ends = np.cumsum([0, *(len(each.frequencies) for each in self.study.specimens)]).tolist()
        self._rows = [list(range(start, end)) for start, end in pairwise(ends)]

    def scores(self, sets: Sequence[Members]) -> Floats:
        """Score each set. One that cannot identify the unknowns scores infinity."""
        return self._scores(self._predict(sets, self.study.options.thickness_constraint))

    def rank(self, sets: Sequence[Members]) -> tuple[list[RankedSet], list[FailedSet]]:
        """Return the sets that identify the unknowns, best first, and the others with the reason."""
        constrained = self.study.options.thickness_constraint
        prediction = self._predict(sets, constrained)
        scores, relative = self._scores(prediction), self.criterion.relative_u(prediction.covariance)
        identifiable = np.flatnonzero(np.isfinite(scores))
        unconstrained: dict[int, list[float]] = {}
        if constrained and self._totals:
            without = self._predict([sets[index] for index in identifiable.tolist()], False).covariance
            unconstrained = dict(
                zip(identifiable.tolist(), self.criterion.relative_u(without).tolist(), strict=True)
            )
        # Of sets that score alike, the smaller is first, and then the better in the rest.
        keys = (relative.sum(axis=1), np.array(list(map(len, sets))), sort_keys(scores))
        order = np.lexsort([key[identifiable] for key in keys])
        shown = [self.criterion.names[index] for index in self.criterion.shown]
        ranked = [
            RankedSet(
                self._names(sets[index]),
                float(scores[index]),
                dict(zip(shown, relative[index].tolist(), strict=True)),
                dict(zip(shown, unconstrained[index], strict=True)) if unconstrained else {},
            )
            for index in identifiable[order].tolist()
        ]
        failed = [
            FailedSet(self._names(sets[index]), self._reason(sets[index], prediction.least_u[index]))
            for index in np.flatnonzero(~np.isfinite(scores)).tolist()
        ]
        return ranked, failed

    def _names(self, members: Members) -> tuple[str, ...]:
        return tuple(self.study.specimens[index].name for index in members)

    def _scores(self, prediction: Prediction) -> Floats:
        identifiable = (prediction.least_u <= AT_SOLUTION).all(axis=1)
        return np.where(identifiable, self.criterion.score(prediction.covariance), np.inf)

    def _predict(self, sets: Sequence[Members], constrained: bool) -> Prediction:
        results = len(self.criterion.names)
        what = f"covariances, for {len(sets):,} sets of {results:,} results"
        cure = "Allow fewer specimens in a set, or identify fewer materials at once."
        check_limit(len(sets) * results**2, MAX_COVARIANCES, what, cure)
        whole = Prediction(
            np.empty((len(sets), results, results)), np.empty((len(sets), len(self._model.asked)))
        )
        sums = self._totals if constrained else {}
        totals = [sums.get(f"{each.name}.thickness") for each in self.study.specimens]
        with task("set", len(sets)) as ranking:
            for indexes, selections in self._chunks(sets):
                correction = self._correction([sets[index] for index in indexes], selections, totals)
                whole.covariance[indexes], whole.least_u[indexes] = self._model.predict(
                    selections, correction
                )
                ranking.done += len(indexes)
        return whole

    def _chunks(self, sets: Sequence[Members]) -> Iterator[tuple[list[int], Ints]]:
        """Yield the indexes of sets that have equally many frequencies, with their rows."""
        rows = [[row for member in members for row in self._rows[member]] for members in sets]
        by_count = defaultdict(list)
        for index, each in enumerate(rows):
            by_count[len(each)].append(index)
        for count, indexes in by_count.items():
            step = max(1, _VALUES_PER_CHUNK // (count + len(self.criterion.names)) ** 2)
            for chunk in (indexes[start : start + step] for start in range(0, len(indexes), step)):
                yield chunk, np.array([rows[index] for index in chunk])

    def _correction(self, sets: Sequence[Members], selections: Ints, totals: Sequence[Sum | None]) -> Floats:
        """Return what each set's measured totals add to its errors. Those of one bar act together."""
        inputs, seed = self._fit.problem.inputs, self.study.options.seed
        pieces = [self.study.substrate_of(each).name for each in self.study.specimens]
        sets_with = defaultdict(list)
        for index, members in enumerate(sets):
            by_bar = defaultdict(list)
            for member in members:
                if totals[member]:
                    by_bar[pieces[member]].append(member)
            for group in by_bar.values():
                sets_with[tuple(group)].append(index)
        places = self._model.places(selections)
        correction = np.zeros((*places.shape, places.shape[1]))
        moved: dict[str, Floats] = defaultdict(lambda: np.zeros(places.shape))
        for together, indexes in sets_with.items():
            change = constraint_correction(inputs, [total for m in together if (total := totals[m])], seed)
            by_layer = self._by_input[:, change.columns][places[indexes]]
            correction[indexes] += by_layer @ change.own @ by_layer.mT
            for name, effect in change.shared.items():
                moved[name][indexes] += by_layer @ effect
        for name, by in moved.items():
            before = (self._by_input @ shared_effect(inputs.quantities.values(), name))[places]
            after = before + by
            correction += after[:, :, None] * after[:, None, :] - before[:, :, None] * before[:, None, :]
        return correction

    def _reason(self, members: Members, least_u: Floats) -> str:
        present = {layer.material for member in members for layer in self.study.specimens[member].layers}
        if absent := [m.name for m in self._fit.problem.materials if m.unknown and m.name not in present]:
            return f"no specimen has {listed(absent)}"
        names = listed([name for name, u in zip(self._model.asked, least_u, strict=True) if u > AT_SOLUTION])
        count = sum(len(self._rows[member]) for member in members)
        if count < (unknowns := len(self._fit.problem.constants)):
            return f"{count} {'frequency' if count == 1 else 'frequencies'} cannot determine {unknowns} constants"
        return f"the frequencies leave {names} more than {number(AT_SOLUTION, '%')} uncertain"
