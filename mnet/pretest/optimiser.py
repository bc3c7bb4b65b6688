"""Finds the best bars within the ranges, and the modes to measure on them, by an exchange algorithm.

Modes come and go as they cross a limit or each other, so the score has steps and no gradient serves.
Bars are first exchanged for the ranges' corners and some points inside, and then for their neighbours along
each size, in ever smaller steps. After each exchange of bars, their modes are exchanged one at a time.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.errors import InputError, MnetError, NoAnswerError
from mnet.formatting import plural
from mnet.gum import Inputs
from mnet.gum.inputs import correlation_of
from mnet.gum.sampling import Progress
from mnet.pretest.covariance import LinearModel
from mnet.pretest.criterion import Criterion
from mnet.pretest.experiment import Experiment, as_planned, bars_of, predicted, solve_specimen, subset
from mnet.progress import counted
from mnet.study import Ranges, Specimen, Study
from mnet.study.as_made import is_common
from mnet.study.design import size_at, stages_of
from mnet.updating.identifiability import AT_SOLUTION

#: The modes to measure are chosen among so many of a specimen's lowest.
_MODES_CONSIDERED = 12
_LEAST_PURITY = 0.9
# The search is on the coarse mesh, so it keeps this far inside every limit on a frequency.
_MARGIN = 0.003
_MOST_CORNERS = 32
_INNER_POINTS_PER_SIZE = 2
_STARTS = 3
_SHORTLIST = 3
# As fractions of a range.
_STEPS = (1 / 2, 1 / 4, 1 / 8, 1 / 16)
#: A score above this is that of a proposal that cannot identify the unknowns. It still falls as they come nearer.
_UNDETERMINED = 1e6
#: A change must lower the score by this fraction to be worth making.
_WORTHWHILE = 1e-4

#: The rows of a bar that are measured.
Picked = tuple[int, ...]


class DesignPoint(NamedTuple):
    """A bar's length, width and layer thicknesses, and the stages of its coating at which it is measured."""

    sizes: tuple[float, ...]
    stages: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SolvedBar:
    """A bar's linear model, with a row for every mode that could be measured.

    `modes` are (stage, name) for each row. `common` (row or result, error) holds the effects of the
    independent errors that all bars share: the materials' known values and the extra sources.
    """

    point: DesignPoint
    modes: tuple[tuple[int, str], ...]
    model: LinearModel
    common: Floats
    criterion: Criterion


@dataclass(frozen=True)
class Proposal:
    """Some bars, the rows that are measured on each, and the score of that design."""

    bars: tuple[SolvedBar, ...]
    picked: tuple[Picked, ...]
    score: float

    def beats(self, other: "Proposal") -> bool:
        """Say whether this is better by enough to be worth the change."""
        step = _WORTHWHILE * (other.score if other.score < _UNDETERMINED else 1.0)
        return self.score < other.score - step

    def modes(self, slot: int) -> list[tuple[int, str]]:
        """Return the stage and the name of each mode that is measured on one bar."""
        return [self.bars[slot].modes[row] for row in self.picked[slot]]


class DesignSpace:
    """The bars that a study's ranges allow. Each is solved when it is first asked for, and only once."""

    def __init__(self, study: Study, ranges: Ranges) -> None:
        self.study, self.ranges = study, ranges
        self._spectra: dict[tuple[float, ...], fe.Modes | None] = {}
        self._bars: dict[DesignPoint, SolvedBar | None] = {}

    @property
    def solves(self) -> int:
        """How many specimens have been solved."""
        return len(self._spectra)

    @property
    def schedules(self) -> list[tuple[int, ...]]:
        """The stages at which one bar may be measured. To measure it at all of them loses nothing."""
        stages = tuple(range(len(self.ranges.stages)))
        if self.ranges.before_and_after:
            return [stages]
        return [(stage,) for stage in stages]

    def point(self, sizes: Sequence[float], stages: tuple[int, ...]) -> DesignPoint:
        """Fix the thickness of any layer that the bar never gets, so that like bars are one point."""
        present = {0, 1, *(2 + layer for layer in self.ranges.stages[stages[-1]])}
        sizes = [size if n in present else self.ranges.sizes[n][1] for n, size in enumerate(sizes)]
        return DesignPoint(tuple(sizes), stages)

    def specimens(self, name: str, point: DesignPoint) -> list[Specimen]:
        """Return a bar's specimen at every stage, whether it is measured or not."""
        stages = stages_of(name, point.sizes, self.ranges, self.study.tolerances)
        earlier = {after: stages[before].name for before, after in pairwise(point.stages)}
        linked = (replace(each, same_substrate_as=earlier.get(index)) for index, each in enumerate(stages))
        return list(as_planned(replace(self.study, specimens=tuple(linked))).specimens)

    def bar(self, point: DesignPoint) -> SolvedBar | None:
        """Return the bar at a point, or None if none of its modes can be measured."""
        if point not in self._bars:
            try:
                self._bars[point] = self._solve(point)
            except InputError:
                if not (self.study.conditions.air or self.study.conditions.supports):
                    raise
                self._bars[point] = None  # too short for the wires, or too light for them or for the air
        return self._bars[point]

    def _solve(self, point: DesignPoint) -> SolvedBar | None:
        specimens = self.specimens("bar", point)
        study = replace(self.study, specimens=tuple(specimens))
        bars, wanted, shapes = bars_of(study), {}, {}
        for name in (specimens[stage].name for stage in point.stages):
            spectrum = self._spectrum(bars[name])
            if spectrum and (names := self._measurable(spectrum)):
                wanted[name], shapes[name] = names, spectrum
        if not wanted:
            return None
        # A stage that is not tapped is not gauged either.
        gauged = tuple(each if each.name in wanted else replace(each, thickness=None) for each in specimens)
        fit = predicted(replace(study, specimens=gauged), wanted, shapes).whole_fit
        model, by_input = LinearModel.of(fit)
        modes = tuple((stage, name) for stage, s in enumerate(specimens) for name in wanted.get(s.name, ()))
        return SolvedBar(point, modes, model, by_input @ self._common(fit.problem.inputs), Criterion.of(fit))

    def _spectrum(self, bar: fe.Bar) -> fe.Modes | None:
        key = (bar.length, bar.width, *bar.thicknesses.tolist())
        if key not in self._spectra:
            try:
                self._spectra[key] = fe.solve(bar, count=_MODES_CONSIDERED + 1, mesh="coarse")
            except MnetError:  # a corner of the ranges that is beyond the model's limits
                self._spectra[key] = None
        return self._spectra[key]

    def _measurable(self, modes: fe.Modes) -> list[str]:
        """Name the modes that are within the instrument's range, apart from all others and of clear shape."""
        goal, steps = self.study.design, np.diff(modes.frequencies, prepend=-np.inf)
        # The highest mode has no gap: it was solved only to be the neighbour of the one below.
        gaps = np.minimum(steps[:-1], steps[1:]) / modes.frequencies[:-1]
        return [
            modes.names[index]
            for index, gap in enumerate(gaps)
            if modes.names[index].startswith(tuple(self.ranges.families))
            and goal.can_measure(modes.frequencies[index], _MARGIN)
            and gap >= goal.separation + _MARGIN
            and modes.purity[index] >= _LEAST_PURITY
        ]

    def _common(self, inputs: Inputs) -> Floats:
        """Return a factor (input, error) of the covariance that is the same error in every bar."""
        extra = [source.name for source in self.study.sources]
        extra += sorted(each.name for each in inputs.sources if is_common(each.name))
        of_materials = {f"{m.name}.{key}" for m in self.study.materials for key in (*m.known, "density")}
        shared = np.zeros((len(inputs.names), len(extra)))
        columns = [column for column, name in enumerate(inputs.names) if name in of_materials]
        covariance = np.zeros((len(inputs.names),) * 2)
        for source in inputs.sources:
            if source.name in extra:
                largest = source.covariance[source.covariance.diagonal().argmax()]
                shared[source.columns, extra.index(source.name)] = largest / (np.sqrt(largest.max()) or 1.0)
            else:
                covariance[np.ix_(source.columns, source.columns)] = source.covariance
        u = np.sqrt(covariance.diagonal()[columns])
        spread, axes = np.linalg.eigh(correlation_of(covariance[np.ix_(columns, columns)]))
        own = np.zeros((len(inputs.names), len(columns)))
        own[columns] = u[:, None] * axes * np.sqrt(spread.clip(0))
        return np.hstack([shared, own])


def optimise(space: DesignSpace, progress: Progress | None = None) -> Proposal:
    """Search the design space from several random starts, and refine the best of them."""
    rng = np.random.default_rng(space.study.options.seed)
    points = _coarse_points(space, rng)
    tick, total = progress or (lambda done, total: None), 2 * len(points) * len(_STEPS)
    coarse_bars: list[SolvedBar] = []
    for number, point in enumerate(counted("trial bar", points), 1):
        coarse_bars += filter(None, [space.bar(point)])
        tick(number * len(_STEPS), total)
    if not coarse_bars:
        raise NoAnswerError(
            f"no bar that was tried has one of its {_MODES_CONSIDERED} lowest modes within the frequency range "
            "and clear of the others",
            cure="Widen the frequencies or the sizes, lower the separation, and check their units.",
            place="design.optimise",
        )
    count, most = space.ranges.bars, space.ranges.modes
    found = []
    for _ in range(_STARTS if count > 1 else 1):
        bars = [coarse_bars[index] for index in rng.integers(len(coarse_bars), size=count)]
        start = scored(bars, [initial_modes(bar, most) for bar in bars])
        found.append(_exchange_bars(start, most, lambda *_: coarse_bars))
    proposal = min(found, key=lambda each: each.score)
    for number, step in enumerate(counted("refinement", _STEPS), 1):
        proposal = _exchange_bars(proposal, most, partial(_neighbours, space, step))
        tick(total // 2 + number * len(points), total)
    if proposal.score >= _UNDETERMINED:
        raise NoAnswerError(
            f"no {plural(count, 'bar')} within the ranges, with {plural(most, 'mode')} each, can identify "
            "the unknowns",
            cure="Allow more bars or modes, widen the sizes or the frequencies, or lower the separation.",
            place="design.optimise",
        )
    return proposal


def _coarse_points(space: DesignSpace, rng: np.random.Generator) -> list[DesignPoint]:
    """Return corners of the ranges, a Latin hypercube within them, and their middle."""
    limits = space.ranges.sizes
    corners = np.array(list(product(*({0.0, float(low < high)} for low, high in limits))))
    count = _INNER_POINTS_PER_SIZE * sum(low < high for low, high in limits)
    latin = (np.array([rng.permutation(count) for _ in limits]).T + 0.5) / max(count, 1)
    points = [*rng.permutation(corners)[:_MOST_CORNERS], *latin, np.full(len(limits), 0.5)]
    sizes = [tuple(map(size_at, limits, point.tolist())) for point in points]
    return list(dict.fromkeys(space.point(each, stages) for each in sizes for stages in space.schedules))


def proposed(space: DesignSpace, proposal: Proposal) -> Experiment:
    """Return the experiment on the optimiser's bars, solved anew on the study's own mesh."""
    specimens = []
    wanted: dict[str, list[str]] = {}
    slots = sorted(range(len(proposal.bars)), key=lambda slot: proposal.bars[slot].point[::-1])
    for number, slot in enumerate(slots, 1):
        stages = space.specimens(f"bar-{number}", proposal.bars[slot].point)
        specimens += stages
        for stage, mode in proposal.modes(slot):
            wanted.setdefault(stages[stage].name, []).append(mode)
    study = subset(replace(space.study, specimens=tuple(specimens)), wanted)
    shapes = {name: solve_specimen(study, name, bar, wanted[name]) for name, bar in bars_of(study).items()}
    return predicted(study, wanted, shapes)


def _exchange_bars(
    proposal: Proposal, most: int, others: Callable[[Proposal, int], Sequence[SolvedBar]]
) -> Proposal:
    """Exchange each bar for the best of `others(proposal, slot)`, until no exchange helps."""
    while True:
        before = proposal
        for slot in range(len(proposal.bars)):
            proposal = _best_in_slot(proposal, slot, others(proposal, slot), most)
        proposal = _exchange_modes(proposal, range(len(proposal.bars)))
        if not proposal.beats(before):
            return proposal


def _neighbours(space: DesignSpace, step: float, proposal: Proposal, slot: int) -> list[SolvedBar]:
    """Return the bars that lie one step along one size from that in `slot`, and then the present ones."""
    sizes, stages = proposal.bars[slot].point
    near = []
    for index, (low, high) in enumerate(space.ranges.sizes):
        if low < high:
            here = np.log(sizes[index] / low) / np.log(high / low)
            for size in (size_at((low, high), float(here + move)) for move in (-step, step)):
                near.append(space.bar(space.point((*sizes[:index], size, *sizes[index + 1 :]), stages)))
    return [*filter(None, near), *proposal.bars]


def _best_in_slot(proposal: Proposal, slot: int, others: Sequence[SolvedBar], most: int) -> Proposal:
    """Put the best of `others` in one slot, if that is better.

    Modes are sought only for the bars that do best with the present modes, and with all of theirs.
    """

    def put(bar: SolvedBar, quota: int) -> Proposal:
        bars, picked = list(proposal.bars), list(proposal.picked)
        bars[slot], picked[slot] = bar, initial_modes(bar, quota, proposal.modes(slot))
        return scored(bars, picked)

    trials = {bar: put(bar, most) for bar in others if bar is not proposal.bars[slot]}
    bounds = {bar: put(bar, _MODES_CONSIDERED).score for bar in trials}
    promising = [bar for bar in trials if min(bounds[bar], trials[bar].score) < proposal.score]
    shortlist = [
        *sorted(promising, key=lambda bar: trials[bar].score)[:_SHORTLIST],
        *sorted(promising, key=bounds.__getitem__)[:_SHORTLIST],
    ]
    refined = (_exchange_modes(trials[bar], [slot]) for bar in dict.fromkeys(shortlist))
    best = min(refined, key=lambda each: each.score, default=proposal)
    return best if best.beats(proposal) else proposal


def _exchange_modes(proposal: Proposal, slots: Sequence[int]) -> Proposal:
    """Exchange the modes of the bars in `slots`, until no exchange helps."""
    model = _joined(proposal.bars)
    while options := [
        (*proposal.picked[:slot], other, *proposal.picked[slot + 1 :])
        for slot in slots
        for other in _mode_swaps(proposal.bars[slot], proposal.picked[slot])
    ]:
        found = scores(proposal.bars, options, model)
        best = Proposal(proposal.bars, options[int(found.argmin())], float(found.min()))
        if not best.beats(proposal):
            break
        proposal = best
    return proposal


def _mode_swaps(bar: SolvedBar, picked: Picked) -> Iterator[Picked]:
    """Swap one mode for another: at one stage, and at all together, since errors cancel between like modes."""
    moves: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for old in picked:
        for new, (stage, name) in enumerate(bar.modes):
            if stage == bar.modes[old][0] and new not in picked:
                moves.setdefault((bar.modes[old][1], name), []).append((old, new))
    for pairs in moves.values():
        swaps = [dict([pair]) for pair in pairs]
        if len(pairs) > 1:
            swaps.append(dict(pairs))
        for swap in swaps:
            yield tuple(sorted(swap.get(row, row) for row in picked))


def initial_modes(bar: SolvedBar, most: int, preferred: Sequence[tuple[int, str]] = ()) -> Picked:
    """Pick up to `most` rows of each stage: the `preferred`, then the fundamentals, then the lowest."""
    names = {name for _, name in preferred}

    def preference(row: int) -> tuple[bool, bool, bool]:
        mode = bar.modes[row]
        return mode not in preferred, mode[1] not in names, mode[1] not in ("flexural-1", "torsional-1")

    order = sorted(range(len(bar.modes)), key=preference)
    stages = {stage for stage, _ in bar.modes}
    return tuple(sorted(row for s in stages for row in [r for r in order if bar.modes[r][0] == s][:most]))


def scored(bars: Sequence[SolvedBar], picked: Sequence[Picked]) -> Proposal:
    """Score the design that measures the `picked` rows of each bar."""
    return Proposal(tuple(bars), tuple(picked), float(scores(bars, [picked])[0]))


def scores(
    bars: Sequence[SolvedBar], options: Sequence[Sequence[Picked]], model: LinearModel | None = None
) -> Floats:
    """Score each option, which picks rows of every bar. All options pick equally many."""
    starts = np.cumsum([0, *(len(bar.modes) for bar in bars)]).tolist()
    selections = [
        [start + row for start, own in zip(starts, each, strict=False) for row in own] for each in options
    ]
    prediction = (model or _joined(bars)).predict(np.array(selections))
    excess = np.log(np.maximum(prediction.least_u / AT_SOLUTION, 1.0)).sum(axis=1)
    return np.where(excess > 0, _UNDETERMINED + excess, bars[0].criterion.score(prediction.covariance))


def _joined(bars: Sequence[SolvedBar]) -> LinearModel:
    """Join several bars in one linear model. The same bar twice stands for two that are made alike."""
    first, counts = bars[0].model, [len(bar.modes) for bar in bars]
    common = np.vstack([*(bar.common[: len(bar.modes)] for bar in bars), bars[0].common[counts[0] :]])
    errors, total = common @ common.T, sum(counts)
    for bar, count, end in zip(bars, counts, np.cumsum(counts), strict=True):
        errors[end - count : end, end - count : end] = bar.model.errors[:count, :count]
    return replace(
        first,
        measured=np.concatenate([bar.model.measured for bar in bars]),
        exact=np.concatenate([bar.model.exact for bar in bars]),
        by_unknown=np.vstack([bar.model.by_unknown for bar in bars]),
        errors=errors,
        coupled=np.ones((total, total), dtype=bool),
    )
