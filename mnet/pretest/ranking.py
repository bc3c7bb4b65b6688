"""Every set of the candidates, with the uncertainty that `identify` would report for it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.errors import InputError
from mnet.formatting import listed
from mnet.gum import Sum
from mnet.pretest.criterion import Criterion
from mnet.pretest.experiment import Experiment
from mnet.pretest.result import FailedSet, RankedSet
from mnet.pretest.rows import Outcome, Rows, narrowing
from mnet.study.inputs import study_sums
from mnet.updating.identifiability import AT_SOLUTION

MAX_SETS = 100_000
#: With no limit given, sets are as large as keeps their number within this.
_USUAL_SETS = 10_000
_VALUES_PER_CHUNK = 1_000_000

Members = tuple[int, ...]


def size_limit(count: int, asked: int | None) -> int:
    """The most specimens in a set of `count` candidates."""
    totals = np.cumsum([float(math.comb(count, size)) for size in range(1, count + 1)])
    if asked is None:
        return max(int(np.sum(totals <= _USUAL_SETS)), min(2, count))
    if (total := totals[min(asked, count) - 1]) > MAX_SETS:
        raise InputError(
            f"{count} candidates form {total:.6g} sets of up to {asked}, and the limit is {MAX_SETS}",
            cure=f"Allow {np.sum(totals <= MAX_SETS)} specimens at most, or list fewer candidates.",
            place="design.specimens",
        )
    return min(asked, count)


def sets_of(count: int, limit: int) -> list[Members]:
    return [members for size in range(1, limit + 1) for members in combinations(range(count), size)]


def level(scores: Floats) -> Floats:
    """In the order of the scores, and equal where they differ by round-off alone."""
    return np.asarray(np.round(np.log(np.maximum(scores, 1e-300)), 7))


class Candidates:
    """Judges sets of an experiment's specimens. It solves nothing: each set takes its rows from the whole."""

    def __init__(self, experiment: Experiment) -> None:
        self.study = experiment.study
        self._fit = experiment.loose
        self.criterion = Criterion.of(self._fit)
        self._rows, self._by_input = Rows.of(self._fit)
        ends = np.cumsum([0, *(len(each.frequencies) for each in self.study.specimens)]).tolist()
        self._own = [list(range(start, end)) for start, end in pairwise(ends)]

    def scores(self, sets: Sequence[Members]) -> Floats:
        """Infinite for a set that cannot identify the unknowns."""
        return self._scores(self._outcome(sets, self.study.options.thickness_constraint))

    def rank(self, sets: Sequence[Members]) -> tuple[list[RankedSet], list[FailedSet]]:
        constrained = self.study.options.thickness_constraint
        outcome = self._outcome(sets, constrained)
        scores, relative = self._scores(outcome), self.criterion.relative_u(outcome.covariance)
        sound = np.flatnonzero(np.isfinite(scores))
        loose: dict[int, list[float]] = {}
        if study_sums(self.study, constrained=constrained) != study_sums(self.study, constrained=False):
            without = self._outcome([sets[index] for index in sound.tolist()], False).covariance
            loose = dict(zip(sound.tolist(), self.criterion.relative_u(without).tolist(), strict=True))
        # Of sets that score alike, the smaller is first, and then the better in the rest.
        order = np.lexsort(
            (relative[sound].sum(axis=1), np.array(list(map(len, sets)))[sound], level(scores[sound]))
        )
        shown = self.criterion.shown_names
        ranked = [
            RankedSet(
                self.names(sets[index]),
                float(scores[index]),
                dict(zip(shown, relative[index].tolist(), strict=True)),
                dict(zip(shown, loose[index], strict=True)) if loose else {},
            )
            for index in sound[order].tolist()
        ]
        failed = np.flatnonzero(~np.isfinite(scores)).tolist()
        return ranked, [
            FailedSet(self.names(sets[i]), self._reason(sets[i], outcome.least[i])) for i in failed
        ]

    def names(self, members: Members) -> tuple[str, ...]:
        return tuple(self.study.specimens[index].name for index in members)

    def _scores(self, outcome: Outcome) -> Floats:
        sound = (outcome.least <= AT_SOLUTION).all(axis=1)
        return np.where(sound, self.criterion.score(outcome.covariance), np.inf)

    def _outcome(self, sets: Sequence[Members], constrained: bool) -> Outcome:
        results = len(self.criterion.names)
        whole = Outcome(np.empty((len(sets), results, results)), np.empty((len(sets), len(self._rows.asked))))
        sums = {each.name: each for each in study_sums(self.study, constrained=constrained)}
        totals = [sums.get(f"{each.name}.thickness") for each in self.study.specimens]
        for indexes, selections in self._chunks(sets):
            correction = self._correction([sets[index] for index in indexes], selections, totals)
            whole.covariance[indexes], whole.least[indexes] = self._rows.outcome(selections, correction)
        return whole

    def _chunks(self, sets: Sequence[Members]) -> Iterator[tuple[list[int], Ints]]:
        """Sets with equally many frequencies, and the rows of those."""
        rows = [[row for member in members for row in self._own[member]] for members in sets]
        by_count = defaultdict(list)
        for index, each in enumerate(rows):
            by_count[len(each)].append(index)
        for count, indexes in by_count.items():
            step = max(1, _VALUES_PER_CHUNK // (count + len(self.criterion.names)) ** 2)
            for chunk in (indexes[start : start + step] for start in range(0, len(indexes), step)):
                yield chunk, np.array([rows[index] for index in chunk])

    def _correction(self, sets: Sequence[Members], selections: Ints, totals: Sequence[Sum | None]) -> Floats:
        """What the totals do. Those of one bar act together, and only those that the set measures."""
        having = defaultdict(list)
        for index, members in enumerate(sets):
            by_bar = defaultdict(list)
            for member in members:
                if total := totals[member]:
                    by_bar[total.parts[0]].append(member)
            for group in by_bar.values():
                having[tuple(group)].append(index)
        places = self._rows.places(selections)
        correction = np.zeros((*places.shape, places.shape[1]))
        for together, indexes in having.items():
            sums = [total for member in together if (total := totals[member])]
            columns, change = narrowing(self._fit.problem.inputs, sums, self.study.options.seed)
            by_layer = self._by_input[:, columns][places[indexes]]
            correction[indexes] += by_layer @ change @ by_layer.mT
        return correction

    @cached_property
    def _holds(self) -> list[set[str]]:
        return [{layer.material for layer in each.layers} for each in self.study.specimens]

    def _reason(self, members: Members, least: Floats) -> str:
        present = set().union(*(self._holds[member] for member in members))
        if absent := [m.name for m in self._fit.problem.materials if m.unknown and m.name not in present]:
            return f"no specimen has {listed(absent)}"
        names = listed([name for name, u in zip(self._rows.asked, least, strict=True) if u > AT_SOLUTION])
        count = sum(len(self._own[member]) for member in members)
        if count < (unknowns := len(self._fit.problem.constants)):
            return f"{count} {'frequency' if count == 1 else 'frequencies'} cannot determine {unknowns} constants"
        return f"the frequencies leave {names} more than {100 * AT_SOLUTION:.0f} % uncertain"
