"""The optimiser's bars against a brute-force grid, and against the best set of Lauwagie et al. (2004).

All of it is simulated, with the paper's materials and tolerances.
"""

from dataclasses import replace
from itertools import combinations, combinations_with_replacement, product
from pathlib import Path

import numpy as np

import mnet
from mnet.pretest.optimiser import DesignSpace, optimise, scores
from mnet.study.design import size_at

MODEL = Path(__file__).resolve().parent.parent / "models" / "coated-steel-ranges.toml"
TARGET = 1.01
BEAM = ("flexural", "torsional")

#: What differs from the model file, the highest frequency, and the grid's points along each size.
GRIDS = {
    "1 bar before and after, 2 modes": ({"bars": 1, "modes": 2}, 20e3, (5, 3, 5, 2)),
    "1 bar before and after, 3 modes to 8 kHz": ({"bars": 1, "modes": 3}, 8e3, (5, 3, 5, 2)),
    "2 separate bars, 2 modes to 8 kHz": (
        {"bars": 2, "modes": 2, "before_and_after": False, "families": BEAM},
        8e3,
        (3, 2, 3, 2),
    ),
}
GAINS = {
    "3 separate bars, 2 modes": {"bars": 3, "modes": 2, "before_and_after": False},
    "3 separate bars, 4 modes": {"bars": 3, "modes": 4, "before_and_after": False},
    "1 bar before and after, 2 modes": {"bars": 1, "modes": 2},
    "3 bars before and after, 2 modes": {"bars": 3, "modes": 2},
    "3 bars before and after, 4 modes": {"bars": 3, "modes": 4},
}


def varied(study, top=None, **changes):
    goal = replace(study.design, optimise=replace(study.design.optimise, **changes))
    return replace(study, design=replace(goal, frequencies=(goal.frequencies[0], top)) if top else goal)


def picks(bar, most):
    """Every way to measure `most` modes at each stage."""
    stages = [[row for row, mode in enumerate(bar.modes) if mode[0] == stage] for stage in bar.point.stages]
    ways = (combinations(rows, min(most, len(rows))) for rows in stages)
    return [sum(each, ()) for each in product(*ways)]


def brute_force(space, points):
    """The least score of all bars on a grid with all choices of modes, and how many designs that is."""
    ranges = space.ranges
    axes = [
        [size_at(limits, x) for x in np.linspace(0, 1, n)]
        for limits, n in zip(ranges.sizes, points, strict=True)
    ]
    grid = dict.fromkeys(space.point(sizes, s) for sizes in product(*axes) for s in space.schedules)
    least, designs = np.inf, 0
    for bars in combinations_with_replacement(filter(None, map(space.bar, grid)), ranges.bars):
        found = scores(bars, list(product(*(picks(bar, ranges.modes) for bar in bars))))
        least, designs = min(least, found.min()), designs + len(found)
    return least, designs


def main() -> None:
    study = mnet.load_study(MODEL)
    for name, (changes, top, points) in GRIDS.items():
        case = varied(study, top, **changes)
        searched, gridded = (DesignSpace(case, case.design.optimise) for _ in range(2))
        found, (least, designs) = optimise(searched).score, brute_force(gridded, points)
        print(f"{name}: {100 * found:.3f} % from {searched.solves} solves")
        print(
            f"  {found / least:.3f} times the best of {designs} designs on a grid (target: {TARGET} at most)"
        )
    for name, changes in GAINS.items():
        result = mnet.design(varied(study, **changes))
        paper = result.sets[0].score
        print(
            f"{name}: {100 * result.plan.score:.3f} %, {result.gain:.2f} times below the paper's {100 * paper:.3f} %"
        )


if __name__ == "__main__":
    main()
