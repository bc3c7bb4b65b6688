"""Which modes of given bars to measure: exchanged one at a time while that lowers the score."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.pretest.bars import TriedBar, joined
from mnet.pretest.rows import Rows
from mnet.updating.identifiability import AT_SOLUTION

#: A score above this is that of a choice that cannot identify the unknowns. It still falls as they come nearer.
UNDETERMINED = 1e6
#: A change must lower the score by this fraction to be worth making.
WORTHWHILE = 1e-4

Picked = tuple[int, ...]


@dataclass(frozen=True)
class Choice:
    """Bars, for each the rows of it that are measured, and the score of that."""

    bars: tuple[TriedBar, ...]
    picked: tuple[Picked, ...]
    score: float

    def beats(self, other: "Choice") -> bool:
        step = WORTHWHILE * (other.score if other.score < UNDETERMINED else 1.0)
        return self.score < other.score - step

    def modes(self, slot: int) -> list[tuple[int, str]]:
        return [self.bars[slot].modes[row] for row in self.picked[slot]]


def scores(bars: Sequence[TriedBar], options: Sequence[Sequence[Picked]], rows: Rows | None = None) -> Floats:
    """Of each option, which picks rows of every bar. All options pick equally many."""
    starts = np.cumsum([0, *(len(bar.modes) for bar in bars)]).tolist()
    selections = [
        [start + row for start, own in zip(starts, each, strict=False) for row in own] for each in options
    ]
    outcome = (rows or joined(bars)).outcome(np.array(selections))
    doubt = np.log(np.maximum(outcome.least / AT_SOLUTION, 1.0)).sum(axis=1)
    return np.where(doubt > 0, UNDETERMINED + doubt, bars[0].criterion.score(outcome.covariance))


def judged(bars: Sequence[TriedBar], picked: Sequence[Picked]) -> Choice:
    return Choice(tuple(bars), tuple(picked), float(scores(bars, [picked])[0]))


def first_pick(bar: TriedBar, most: int, liked: Sequence[tuple[int, str]] = ()) -> Picked:
    """Up to `most` rows of each stage: those `liked`, then the fundamentals, then the lowest."""
    names = {name for _, name in liked}

    def preference(row: int) -> tuple[bool, bool, bool]:
        mode = bar.modes[row]
        return mode not in liked, mode[1] not in names, mode[1] not in ("flexural-1", "torsional-1")

    order = sorted(range(len(bar.modes)), key=preference)
    stages = {stage for stage, _ in bar.modes}
    return tuple(sorted(row for s in stages for row in [r for r in order if bar.modes[r][0] == s][:most]))


def with_best_modes(choice: Choice, slots: Sequence[int]) -> Choice:
    """The choice after exchanging modes of the bars in `slots`, until no exchange helps."""
    rows = joined(choice.bars)
    while options := [
        (*choice.picked[:slot], other, *choice.picked[slot + 1 :])
        for slot in slots
        for other in _exchanges(choice.bars[slot], choice.picked[slot])
    ]:
        found = scores(choice.bars, options, rows)
        best = Choice(choice.bars, options[int(found.argmin())], float(found.min()))
        if not best.beats(choice):
            break
        choice = best
    return choice


def _exchanges(bar: TriedBar, picked: Picked) -> Iterator[Picked]:
    """One mode for another: at one stage, and at all stages together, since errors cancel between like modes."""
    moves: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for old in picked:
        for new, (stage, name) in enumerate(bar.modes):
            if stage == bar.modes[old][0] and new not in picked:
                moves.setdefault((bar.modes[old][1], name), []).append((old, new))
    for pairs in moves.values():
        for swap in [dict([pair]) for pair in pairs] + [dict(pairs)] * (len(pairs) > 1):
            yield tuple(sorted(swap.get(row, row) for row in picked))
