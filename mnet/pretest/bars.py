"""The bars that the optimiser tries: each solved once, with a row for every mode that could be measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.errors import MnetError
from mnet.gum import Inputs
from mnet.gum.inputs import correlation_of
from mnet.pretest.criterion import Criterion
from mnet.pretest.experiment import as_made, bars_of, predicted, taken
from mnet.pretest.rows import Rows, narrowing
from mnet.study import Goal, Ranges, Specimen, Study
from mnet.study.design import stages_of
from mnet.study.inputs import study_sums

#: The modes to measure are chosen among so many of a specimen's lowest.
MODES_CONSIDERED = 12
_LEAST_PURITY = 0.9
# The search is on the coarse mesh, so it keeps this far inside every limit on a frequency.
_MARGIN = 0.003


class Blank(NamedTuple):
    """A bar's length, width and layer thicknesses, and the stages of its coating at which it is measured."""

    sizes: tuple[float, ...]
    stages: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class TriedBar:
    """`modes` are (stage, name) for each row. `common` (row or result, error) holds the effects of the
    independent errors that all bars share: the materials' known values and the extra sources."""

    blank: Blank
    modes: tuple[tuple[int, str], ...]
    rows: Rows
    common: Floats
    criterion: Criterion


def gaps(frequencies: Floats) -> Floats:
    """For each of the ascending frequencies but the last, how far its nearest neighbour is, as a fraction of it."""
    steps = np.diff(frequencies, prepend=-np.inf)
    return np.asarray(np.minimum(steps[:-1], steps[1:]) / frequencies[:-1])


def measurable(modes: fe.Modes, goal: Goal, families: Sequence[str]) -> list[str]:
    """Of a specimen's lowest modes, those within the instrument's range, apart from all others and of clear shape."""
    return [
        name
        for name, frequency, purity, gap in zip(
            modes.names, modes.frequencies, modes.purity, gaps(modes.frequencies), strict=False
        )
        if name.startswith(tuple(families))
        and goal.can_measure(frequency, _MARGIN)
        and gap >= goal.separation + _MARGIN
        and purity >= _LEAST_PURITY
    ]


class Workshop:
    """Makes the bars of a study's ranges, on paper."""

    def __init__(self, study: Study, ranges: Ranges) -> None:
        self.study, self.ranges = study, ranges
        self._spectra: dict[tuple[float, ...], fe.Modes | None] = {}
        self._tried: dict[Blank, TriedBar | None] = {}

    @property
    def solves(self) -> int:
        return len(self._spectra)

    @property
    def schedules(self) -> list[tuple[int, ...]]:
        """The stages at which one bar may be measured. To measure it at all of them loses nothing."""
        stages = tuple(range(len(self.ranges.stages)))
        # Specimens can share only their first layer.
        if self.ranges.before_and_after and self.ranges.stages[0] == (0,):
            return [stages]
        return [(stage,) for stage in stages]

    def specimens(self, name: str, blank: Blank) -> list[Specimen]:
        """One for every stage, whether it is measured or not."""
        stages = stages_of(name, blank.sizes, self.ranges, self.study.tolerances)
        first = stages[blank.stages[0]].name
        return [
            as_made(self.study, replace(each, same_substrate_as=first if index in blank.stages[1:] else None))
            for index, each in enumerate(stages)
        ]

    def tried(self, blank: Blank) -> TriedBar | None:
        """None if no mode of the bar can be measured."""
        if blank not in self._tried:
            self._tried[blank] = self._try(blank)
        return self._tried[blank]

    def _try(self, blank: Blank) -> TriedBar | None:
        specimens = self.specimens("bar", blank)
        study = replace(self.study, specimens=tuple(specimens))
        bars, wanted, modes = bars_of(study), {}, {}
        for name in (specimens[stage].name for stage in blank.stages):
            spectrum = self._spectrum(bars[name])
            if spectrum and (names := measurable(spectrum, study.design, self.ranges.families)):
                wanted[name], modes[name] = names, taken(spectrum, names)
        if not wanted:
            return None
        fit = predicted(study, wanted, modes).loose
        rows, by_input = Rows.of(fit)
        sums = study_sums(study, constrained=study.options.thickness_constraint)
        if sums := [each for each in sums if each.name.removesuffix(".thickness") in wanted]:
            columns, change = narrowing(fit.problem.inputs, sums, study.options.seed)
            rows = replace(rows, errors=rows.errors + by_input[:, columns] @ change @ by_input[:, columns].T)
        named = tuple(
            (stage, name) for stage, each in enumerate(specimens) for name in wanted.get(each.name, ())
        )
        return TriedBar(blank, named, rows, by_input @ self._common(fit.problem.inputs), Criterion.of(fit))

    def _spectrum(self, bar: fe.Bar) -> fe.Modes | None:
        key = (bar.length, bar.width, *bar.thicknesses.tolist())
        if key not in self._spectra:
            try:
                self._spectra[key] = fe.solve(bar, count=MODES_CONSIDERED + 1, mesh="coarse")
            except MnetError:  # a corner of the ranges that is beyond the model's limits
                self._spectra[key] = None
        return self._spectra[key]

    def _common(self, inputs: Inputs) -> Floats:
        """A factor (input, error) of the covariance that is the same error in every bar."""
        extra = [source.name for source in self.study.sources]
        of_materials = {f"{m.name}.{key}" for m in self.study.materials for key in (*m.known, "density")}
        shared = np.zeros((len(inputs.names), len(extra)))
        columns = [column for column, name in enumerate(inputs.names) if name in of_materials]
        covariance = np.zeros((len(inputs.names),) * 2)
        for source in inputs.sources:
            if source.name in extra:
                shared[source.columns, extra.index(source.name)] = np.sqrt(source.covariance.diagonal())
            else:
                covariance[np.ix_(source.columns, source.columns)] = source.covariance
        u = np.sqrt(covariance.diagonal()[columns])
        spread, axes = np.linalg.eigh(correlation_of(covariance[np.ix_(columns, columns)]))
        own = np.zeros((len(inputs.names), len(columns)))
        own[columns] = u[:, None] * axes * np.sqrt(spread.clip(0))
        return np.hstack([shared, own])


def joined(bars: Sequence[TriedBar]) -> Rows:
    """The rows of several bars in one experiment. The same bar twice stands for two that are made alike."""
    first, counts = bars[0].rows, [len(bar.modes) for bar in bars]
    common = np.vstack(
        [*(bar.common[:n] for bar, n in zip(bars, counts, strict=True)), bars[0].common[counts[0] :]]
    )
    errors, total = common @ common.T, sum(counts)
    for bar, count, end in zip(bars, counts, np.cumsum(counts), strict=True):
        errors[end - count : end, end - count : end] = bar.rows.errors[:count, :count]
    return replace(
        first,
        measured=np.concatenate([bar.rows.measured for bar in bars]),
        exact=np.concatenate([bar.rows.exact for bar in bars]),
        by_unknown=np.vstack([bar.rows.by_unknown for bar in bars]),
        errors=errors,
        coupled=np.ones((total, total), dtype=bool),
    )
