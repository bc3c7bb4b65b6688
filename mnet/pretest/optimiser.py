"""The best bars within the ranges.

Modes come and go as they cross a limit or each other, so the score has steps and no gradient serves.
Bars are first exchanged with a pool of the ranges' corners and some points inside, and
then moved along each size in ever smaller steps.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from mnet.errors import NoAnswerError
from mnet.gum.sampling import Progress
from mnet.pretest.bars import MODES_CONSIDERED, Blank, TriedBar, Workshop
from mnet.pretest.selection import UNDETERMINED, Choice, first_pick, judged, with_best_modes
from mnet.study.design import size_at

_MOST_CORNERS = 32
_INNER_POINTS_PER_SIZE = 2
_STARTS = 3
_SHORTLIST = 3
# As fractions of a range.
_STEPS = (1 / 2, 1 / 4, 1 / 8, 1 / 16)


def optimise(workshop: Workshop, progress: Progress | None = None) -> Choice:
    rng = np.random.default_rng(workshop.study.options.seed)
    blanks = _pool(workshop, rng)
    tick, total = progress or (lambda done, total: None), 2 * len(blanks) * len(_STEPS)
    pool: list[TriedBar] = []
    for number, blank in enumerate(blanks, 1):
        pool += filter(None, [workshop.tried(blank)])
        tick(number * len(_STEPS), total)
    if not pool:
        raise NoAnswerError(
            f"no bar that was tried has one of its {MODES_CONSIDERED} lowest modes within the frequency range "
            "and clear of the others",
            cure="Widen the frequencies or the sizes, lower the separation, and check their units.",
            place="design.optimise",
        )
    count, most = workshop.ranges.bars, workshop.ranges.modes
    found = []
    for _ in range(_STARTS if count > 1 else 1):
        bars = [pool[index] for index in rng.integers(len(pool), size=count)]
        found.append(_exchanged(judged(bars, [first_pick(bar, most) for bar in bars]), pool, most))
    choice = min(found, key=lambda each: each.score)
    for number, step in enumerate(_STEPS, 1):
        choice = _moved(choice, workshop, step)
        tick(total // 2 + number * len(blanks), total)
    if choice.score >= UNDETERMINED:
        raise NoAnswerError(
            f"no {count} {'bar' if count == 1 else 'bars'} within the ranges, with {most} "
            f"{'mode' if most == 1 else 'modes'} each, can identify the unknowns",
            cure="Allow more bars or modes, widen the sizes or the frequencies, or lower the separation.",
            place="design.optimise",
        )
    return choice


def _pool(workshop: Workshop, rng: np.random.Generator) -> list[Blank]:
    limits = workshop.ranges.sizes
    corners = np.array(list(product(*({0.0, float(low < high)} for low, high in limits))))
    count = _INNER_POINTS_PER_SIZE * sum(low < high for low, high in limits)
    latin = (np.array([rng.permutation(count) for _ in limits]).T + 0.5) / max(count, 1)
    points = [*rng.permutation(corners)[:_MOST_CORNERS], *latin, np.full(len(limits), 0.5)]
    sizes = [tuple(map(size_at, limits, point.tolist())) for point in points]
    return list(
        dict.fromkeys(blank_of(workshop, each, stages) for each in sizes for stages in workshop.schedules)
    )


def blank_of(workshop: Workshop, sizes: Sequence[float], stages: tuple[int, ...]) -> Blank:
    """A layer that the bar never gets has one thickness, so that bars alike are one blank."""
    present = {0, 1, *(2 + layer for layer in workshop.ranges.stages[stages[-1]])}
    limits = workshop.ranges.sizes
    return Blank(tuple(size if n in present else limits[n][1] for n, size in enumerate(sizes)), stages)


def _exchanged(choice: Choice, pool: Sequence[TriedBar], most: int) -> Choice:
    while True:
        before = choice
        for slot in range(len(choice.bars)):
            choice = _best_in_place(choice, slot, pool, most)
        choice = with_best_modes(choice, range(len(choice.bars)))
        if not choice.beats(before):
            return choice


def _moved(choice: Choice, workshop: Workshop, step: float) -> Choice:
    while True:
        before = choice
        for slot in range(len(choice.bars)):
            near = filter(None, map(workshop.tried, _neighbours(workshop, choice.bars[slot].blank, step)))
            choice = _best_in_place(choice, slot, [*near, *choice.bars], workshop.ranges.modes)
        choice = with_best_modes(choice, range(len(choice.bars)))
        if not choice.beats(before):
            return choice


def _neighbours(workshop: Workshop, blank: Blank, step: float) -> Iterator[Blank]:
    for index, (low, high) in enumerate(workshop.ranges.sizes):
        if low < high:
            here = np.log(blank.sizes[index] / low) / np.log(high / low)
            for size in (size_at((low, high), float(here + move)) for move in (-step, step)):
                yield blank_of(
                    workshop, (*blank.sizes[:index], size, *blank.sizes[index + 1 :]), blank.stages
                )


def _best_in_place(choice: Choice, slot: int, others: Sequence[TriedBar], most: int) -> Choice:
    """The choice with the best of `others` in one slot, if that is better.

    Modes are sought only for the bars that do best with the present modes, and with all of theirs.
    """

    def put(bar: TriedBar, quota: int) -> Choice:
        bars, picked = list(choice.bars), list(choice.picked)
        bars[slot], picked[slot] = bar, first_pick(bar, quota, choice.modes(slot))
        return judged(bars, picked)

    trials = {bar: put(bar, most) for bar in others if bar is not choice.bars[slot]}
    bounds = {bar: put(bar, MODES_CONSIDERED).score for bar in trials}
    hopeful = [bar for bar in trials if min(bounds[bar], trials[bar].score) < choice.score]
    shortlist = [
        *sorted(hopeful, key=lambda bar: trials[bar].score)[:_SHORTLIST],
        *sorted(hopeful, key=bounds.__getitem__)[:_SHORTLIST],
    ]
    refined = (with_best_modes(trials[bar], [slot]) for bar in dict.fromkeys(shortlist))
    best = min(refined, key=lambda each: each.score, default=choice)
    return best if best.beats(choice) else choice
