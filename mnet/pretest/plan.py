"""The recommended experiment in full: its budget, and how to find each mode on the bench."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mnet import fe
from mnet.errors import located
from mnet.fe.names import MAX_MODES
from mnet.pretest.bars import Workshop
from mnet.pretest.experiment import Experiment, bars_of, predicted, subset
from mnet.pretest.ranking import Candidates
from mnet.pretest.result import Plan, PlannedMode, PlannedSpecimen
from mnet.pretest.selection import Choice
from mnet.study import Study
from mnet.updating.budget import propagate_fits
from mnet.updating.notices import mixed_shapes

_FIRST_COUNT = 6
_SAME_MODE = 0.01


class Solved(NamedTuple):
    experiment: Experiment
    shapes: Mapping[str, fe.Modes]


def proposed(workshop: Workshop, choice: Choice) -> Solved:
    """The optimiser's bars as a study, solved anew on the study's own mesh."""
    specimens = []
    wanted: dict[str, list[str]] = {}
    slots = sorted(range(len(choice.bars)), key=lambda slot: choice.bars[slot].blank[::-1])
    for number, slot in enumerate(slots, 1):
        stages = workshop.specimens(f"bar-{number}", choice.bars[slot].blank)
        specimens += stages
        for stage, mode in choice.modes(slot):
            wanted.setdefault(stages[stage].name, []).append(mode)
    study = subset(replace(workshop.study, specimens=tuple(specimens)), wanted)
    shapes = {name: solve(study, name, bar, wanted[name]) for name, bar in bars_of(study).items()}
    return Solved(predicted(study, wanted, shapes), shapes)


def solve(study: Study, name: str, bar: fe.Bar, modes: Sequence[str]) -> fe.Modes:
    with located(f"specimens[{name}]"):
        return fe.solve(bar, list(modes), mesh=study.options.mesh)


def plan_of(solved: Solved) -> Plan:
    study = solved.experiment.study
    candidates = Candidates(solved.experiment)
    (whole,), _ = candidates.rank([tuple(range(len(study.specimens)))])
    return Plan(
        study,
        whole.score,
        whole.relative_u,
        propagate_fits(study, solved.experiment.fits),
        {
            each.name: _on_the_bench(list(each.frequencies), solved.shapes[each.name])
            for each in study.specimens
        },
    )


def plan_doubts(plan: Plan) -> Iterator[str]:
    for name, specimen in plan.specimens.items():
        yield from mixed_shapes(name, specimen.shapes)
        for mode in specimen.modes:
            if mode.gap < plan.study.design.separation:
                yield (
                    f"{name}: {mode.name} at {mode.model:.0f} Hz lies within {100 * mode.gap:.1f} % of "
                    f"{mode.nearest}, and may be taken for it. Change the length or the width a little."
                )


def _on_the_bench(names: Sequence[str], shapes: fe.Modes) -> PlannedSpecimen:
    frequencies = {name: float(shapes.frequencies[shapes.names.index(name)]) for name in names}
    spectrum = _spectrum_beyond(shapes.bar, max(frequencies.values()))
    modes = []
    for name, frequency in frequencies.items():
        distances = np.abs(spectrum.frequencies - frequency)
        own = spectrum.names.index(name) if name in spectrum.names else int(distances.argmin())
        distances[own] = np.inf
        other = int(distances.argmin())
        nodes = fe.nodal_lines(shapes, shapes.names.index(name))
        modes.append(
            PlannedMode(name, frequency, spectrum.names[other], float(spectrum.frequencies[other]), nodes)
        )
    return PlannedSpecimen(tuple(sorted(modes, key=lambda mode: mode.model)), shapes)


def _spectrum_beyond(bar: fe.Bar, top: float) -> fe.Modes:
    """All modes up to one that is clearly above `top`."""
    count = _FIRST_COUNT
    while (modes := fe.solve(bar, count=count, mesh="coarse")).frequencies[-1] < (1 + _SAME_MODE) * top:
        if count == MAX_MODES:
            break
        count = min(MAX_MODES, count + 2 + int(count * (top / modes.frequencies[-1] - 1)))
    return modes
