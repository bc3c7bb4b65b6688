"""A calculation as a graph of steps, which can be linearised or run on random draws, chunk by chunk."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.tpa.deviation import Deviation, Index, Source

#: The arrays of one chunk hold about so many complex numbers at most, unless a single line holds more.
CHUNK_VALUES = 4_000_000

Tangent = Callable[[Sequence[Deviation | None]], Deviation]
Deviations = dict[Source, Deviation]


class Step:
    """One matrix-valued function of its parents. `mean` is (line, m, n), with NaN where it has no value."""

    mean: Complexes

    def __init__(self, *parents: "Step") -> None:
        self.parents = parents
        self.sources: tuple[Source, ...] = tuple({s: 0 for parent in parents for s in parent.sources})
        with np.errstate(all="ignore"):
            self.mean = self.at_mean()
        self.widest: int = max([self.mean[0].size, *(parent.widest for parent in parents)])

    def at_mean(self) -> Complexes:
        mean = self.value(slice(None), [parent.mean[:, None] for parent in self.parents])[:, 0]
        return np.where(np.isfinite(mean), mean, complex(np.nan, np.nan))

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        """The function itself, on arrays of shape (line, draw or 1, m, n)."""
        raise NotImplementedError

    def tangent(self, lines: Index) -> Tangent:
        """Its derivative at the mean: the deviations of `origins`, None where one has none, to its own."""
        raise NotImplementedError

    @property
    def origins(self) -> "tuple[Step, ...]":
        return self.parents

    def deviations(self, lines: Index, known: "dict[Step, Deviations]") -> Deviations:
        if self not in known:
            inputs = [origin.deviations(lines, known) for origin in self.origins]
            with np.errstate(all="ignore"):
                tangent = self.tangent(lines)
                known[self] = {s: tangent([given.get(s) for given in inputs]) for s in self.sources}
        return known[self]

    def draw(
        self, lines: Index, weights: Mapping[Source, Floats], known: "dict[Step, Complexes]"
    ) -> Complexes:
        if self not in known:
            inputs = [parent.draw(lines, weights, known) for parent in self.parents]
            with np.errstate(all="ignore"):
                known[self] = self.value(lines, inputs)
        return known[self]

    @property
    def terms(self) -> int:
        return sum(source.terms for source in self.sources)


class Measured(Step):
    """An input: a mean, and for each source the one column that it disturbs (None: all) and by how much."""

    def __init__(self, mean: Complexes, scatter: Mapping[Source, tuple[int | None, Complexes]]) -> None:
        self.mean, self.scatter = mean, scatter
        self.parents, self.sources, self.widest = (), tuple(scatter), mean[0].size

    def deviations(self, lines: Index, known: dict[Step, Deviations]) -> Deviations:
        unit = np.eye(self.mean.shape[2], dtype=complex)[:, None, None]
        return {
            source: Deviation(values[lines], None if column is None else unit[column])
            for source, (column, values) in self.scatter.items()
        }

    def draw(self, lines: Index, weights: Mapping[Source, Floats], known: dict[Step, Complexes]) -> Complexes:
        if self not in known:
            size = len(weights[self.sources[0]]) if self.sources else 1
            drawn = np.repeat(self.mean[lines].mT[:, None], size, axis=1)
            for source, (column, values) in self.scatter.items():
                part = drawn if column is None else drawn[:, :, column : column + 1]
                part += combine(weights[source], values[lines]).reshape(part.shape)
            known[self] = drawn.mT
        return known[self]


class Lines(Step):
    """Some of the frequency lines."""

    def __init__(self, parent: Step, kept: Index) -> None:
        self.kept = np.arange(len(parent.mean))[kept]
        super().__init__(parent)

    def at_mean(self) -> Complexes:
        return self.parents[0].mean[self.kept]

    def deviations(self, lines: Index, known: dict[Step, Deviations]) -> Deviations:
        return self.parents[0].deviations(self.kept[lines], {})

    def draw(self, lines: Index, weights: Mapping[Source, Floats], known: dict[Step, Complexes]) -> Complexes:
        return self.parents[0].draw(self.kept[lines], weights, {})


def combine(weights: Floats, values: Complexes) -> Complexes:
    """Σₖ wₖ dₖ for real w, (draw, term), and d, (line, term, …). The result is (line, draw, element)."""
    flat = np.ascontiguousarray(values).reshape(*values.shape[:2], -1)
    return (weights @ flat.view(np.float64)).view(np.complex128)


def line_chunks(lines: int, values_per_line: int) -> Iterator[slice]:
    size = max(1, CHUNK_VALUES // max(1, values_per_line))
    return (slice(start, min(start + size, lines)) for start in range(0, lines, size))


def factors(*steps: Step) -> Iterator[tuple[slice, list[dict[Source, Complexes]]]]:
    """For each chunk of lines, each step's deviations by source, as (line, term, element)."""
    # Deviations keep a low rank, and seldom fill even half of the widest step.
    for lines in line_chunks(len(steps[0].mean), max(step.terms * step.widest // 2 for step in steps)):
        yield lines, flat_deviations(steps, lines)


def flat_deviations(steps: Sequence[Step], lines: slice) -> list[dict[Source, Complexes]]:
    known: dict[Step, Deviations] = {}
    with np.errstate(all="ignore"):
        return [{s: d.flat() for s, d in step.deviations(lines, known).items()} for step in steps]
