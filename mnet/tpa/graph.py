"""A calculation as a graph of steps, which can be linearised or run on random draws, chunk by chunk.

A covariance is kept in factored form, as scaled deviations apart by independent source. Where one is
written out, real and imaginary parts alternate.
"""

import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mnet.arrays import Bools, Complexes, Floats, Ints
from mnet.errors import InputError
from mnet.formatting import number
from mnet.progress import task

Distribution = Literal["normal", "resample"]
Index = slice | Ints
#: The arrays of one chunk hold about so many complex numbers at most, unless a single line holds more.
CHUNK_VALUES = 4_000_000
#: A result that would be larger is refused.
MAX_RESULT_BYTES = 4e9


@dataclass(frozen=True)
class Source:
    """One independent origin of scatter, such as the hits at one position. Σ = Σₖ dₖ dₖᵀ over `terms`."""

    measurement: str
    part: str
    terms: int
    of: Literal["samples", "mean", "covariance"]
    identity: int = field(default_factory=lambda: uuid.uuid4().int, repr=False)  # it survives copying

    def __hash__(self) -> int:
        return hash(self.identity)

    @property
    def name(self) -> str:
        return f"{self.measurement}: {self.part}" if self.part else self.measurement

    def weights(self, rng: np.random.Generator, size: int, distribution: Distribution) -> Floats:
        """Draw w, (draw, term), such that Σₖ wₖ dₖ has the covariance Σ under either distribution."""
        if distribution == "normal" or self.of == "covariance":
            return rng.standard_normal((size, self.terms))
        picks = self.terms if self.of == "mean" else 1
        counts = rng.multinomial(picks, np.full(self.terms, 1 / self.terms), size)
        return np.asarray(counts * math.sqrt(self.terms / picks))


@dataclass(frozen=True, eq=False)
class Deviation:
    """The deviations of an m × n matrix due to one source: dXₖ = columnsₖᵀ · mixing.

    A hit disturbs one column, so its rank r is 1, and every linear step keeps the rank low.
    `columns` is (line, term, r, m). `mixing` is (line or 1, r, n), or None for the identity.
    """

    columns: Complexes
    mixing: Complexes | None = None

    def dense(self) -> Complexes:
        """Return the transposed deviations, (line, term, n, m)."""
        if self.mixing is None:
            return self.columns
        if self.mixing.shape[1] == 1:
            return self.columns * self.mixing[:, None, 0, :, None]
        return self.mixing.mT[:, None] @ self.columns

    def flat(self) -> Complexes:
        """Return the deviations row by row, (line, term, m·n)."""
        return np.ascontiguousarray(self.dense().mT).reshape(*self.columns.shape[:2], -1)

    def premultiplied(self, left: Complexes) -> "Deviation":
        """Return A · dX, for A of shape (line or 1, m', m)."""
        lines, terms, rank, rows = self.columns.shape
        product = self.columns.reshape(lines, terms * rank, rows) @ left.mT
        return Deviation(product.reshape(lines, terms, rank, -1), self.mixing)

    def postmultiplied(self, right: Complexes) -> "Deviation":
        """Return dX · B, for B of shape (line or 1, n, n')."""
        return Deviation(self.columns, right if self.mixing is None else self.mixing @ right)._compact()

    def adjoint(self, left: Complexes, vector: Complexes) -> "Deviation":
        """Return A · dXᴴ · y, for y of shape (line, m, 1): the term that is not analytic."""
        lines, terms, rank, rows = self.columns.shape
        weights = (self.columns.reshape(lines, terms * rank, rows) @ vector.conj()).conj()
        basis = left.mT if self.mixing is None else self.mixing.conj() @ left.mT
        weights = weights.reshape(lines, terms, rank)
        return Deviation((weights * basis if rank == 1 else weights @ basis)[:, :, None])

    def select(self, rows: Index, columns: Index) -> "Deviation":
        if self.mixing is None:
            return Deviation(self.columns[..., rows][:, :, columns])
        return Deviation(self.columns[..., rows], self.mixing[..., columns])

    def __add__(self, other: "Deviation") -> "Deviation":
        if self.mixing is None or other.mixing is None:
            return Deviation(self.dense() + other.dense())
        lines = len(self.columns)
        mixings = [np.broadcast_to(part, (lines, *part.shape[1:])) for part in (self.mixing, other.mixing)]
        columns = np.concatenate([self.columns, other.columns], axis=2)
        return Deviation(columns, np.concatenate(mixings, axis=1))._compact()

    def _compact(self) -> "Deviation":
        if self.mixing is not None and self.mixing.shape[1] >= self.mixing.shape[2]:
            return Deviation(self.dense())
        return self


def total(*terms: Deviation | None) -> Deviation:
    """Sum the terms that are not None."""
    first, *rest = (term for term in terms if term is not None)
    return sum(rest, first)


Tangent = Callable[[Sequence[Deviation | None]], Deviation]
Deviations = dict[Source, Deviation]
Weights = Mapping[Source, Floats]


class Step:
    """One matrix-valued function of its parents. `mean` is (line, m, n), with NaN where it has no value."""

    mean: Complexes

    def __init__(self, *parents: "Step") -> None:
        self.parents = parents
        self.sources: tuple[Source, ...] = tuple({s: 0 for parent in parents for s in parent.sources})
        with np.errstate(all="ignore"):
            self.mean = self.at_mean()
        self.largest_size: int = max([self.mean[0].size, *(parent.largest_size for parent in parents)])

    def at_mean(self) -> Complexes:
        mean = self.value(slice(None), [parent.mean[:, None] for parent in self.parents])[:, 0]
        return np.where(np.isfinite(mean), mean, complex(np.nan, np.nan))

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        """Evaluate the function on arrays of shape (line, draw or 1, m, n)."""
        raise NotImplementedError

    def tangent(self, lines: Index) -> Tangent:
        """Return the derivative at the mean, which maps the deviations of `origins`, or None, to its own."""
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

    def draw(self, lines: Index, weights: Weights, known: "dict[Step, Complexes]") -> Complexes:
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
        self.parents, self.sources, self.largest_size = (), tuple(scatter), mean[0].size

    def deviations(self, lines: Index, known: dict[Step, Deviations]) -> Deviations:
        unit = np.eye(self.mean.shape[2], dtype=complex)[:, None, None]
        return {
            source: Deviation(values[lines], None if column is None else unit[column])
            for source, (column, values) in self.scatter.items()
        }

    def draw(self, lines: Index, weights: Weights, known: dict[Step, Complexes]) -> Complexes:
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

    def draw(self, lines: Index, weights: Weights, known: dict[Step, Complexes]) -> Complexes:
        return self.parents[0].draw(self.kept[lines], weights, {})


def combine(weights: Floats, values: Complexes) -> Complexes:
    """Return Σₖ wₖ dₖ as (line, draw, element), for real w, (draw, term), and d, (line, term, …)."""
    flat = np.ascontiguousarray(values).reshape(*values.shape[:2], -1)
    return (weights @ flat.view(np.float64)).view(np.complex128)


def line_chunks(lines: int, values_per_line: int) -> Iterator[slice]:
    size = max(1, CHUNK_VALUES // max(1, values_per_line))
    with task("line", lines if size < lines else 1) as working:
        for start in range(0, lines, size):
            working.done = start
            yield slice(start, min(start + size, lines))


def chunked_deviations(*steps: Step) -> Iterator[tuple[slice, list[dict[Source, Complexes]]]]:
    """Yield each chunk of lines with each step's deviations by source, as (line, term, element)."""
    # Deviations keep a low rank, and seldom fill even half of the largest step.
    for lines in line_chunks(len(steps[0].mean), max(step.terms * step.largest_size // 2 for step in steps)):
        yield lines, flat_deviations(steps, lines)


def flat_deviations(steps: Sequence[Step], lines: slice) -> list[dict[Source, Complexes]]:
    known: dict[Step, Deviations] = {}
    with np.errstate(all="ignore"):
        return [{s: d.flat() for s, d in step.deviations(lines, known).items()} for step in steps]


def covariance(first: Step, second: Step, only: Sequence[Source] | None = None) -> Floats:
    """Return Σₖ aₖ bₖᵀ over the sources that the two share, (line, 2·size of first, 2·size of second)."""
    shape = (len(first.mean), 2 * first.mean[0].size, 2 * second.mean[0].size)
    if (size := 8 * float(np.prod(shape, dtype=float))) > MAX_RESULT_BYTES:
        cure = "Take it of a slice, or use bivariate(), which leaves out the terms between elements."
        raise InputError(f"the full covariance would take {number(size, 'B', 3)}", cure=cure)
    result = np.zeros(shape)
    if shared := [source for source in only or first.sources if source in second.sources]:
        for lines, sides in chunked_deviations(*dict.fromkeys((first, second))):
            stacks = [np.concatenate([side[s] for s in shared], axis=1).view(np.float64) for side in sides]
            with np.errstate(all="ignore"):
                np.matmul(stacks[0].mT, stacks[-1], out=result[lines])
    result[_not_finite(first)] = np.nan
    result.mT[_not_finite(second)] = np.nan
    return result


def bivariate(step: Step) -> Floats:
    """Return the 2 × 2 covariance of each element, (line, element, 2, 2)."""
    result = np.zeros((len(step.mean), step.mean[0].size, 2, 2))
    for lines, (deviations,) in chunked_deviations(step):
        for d in deviations.values():
            result[lines] += second_moments(d)
    result[_not_finite(step)[:, ::2]] = np.nan
    return result


def second_moments(deviations: Complexes) -> Floats:
    """Return Σₖ dₖ dₖᵀ of each element of (line, term, element), as 2 × 2 blocks."""
    re, im = deviations.real, deviations.imag
    rr, ri, ii = (np.einsum("lke,lke->le", a, b) for a, b in ((re, re), (re, im), (im, im)))
    return np.stack([rr, ri, ri, ii], axis=-1).reshape(*rr.shape, 2, 2)


def square_root(covariances: Floats) -> tuple[Floats, Floats]:
    """Return D with DᵀD = Σ for each finite Σ, singular or not, and the least eigenvalue of its correlations."""
    u = np.sqrt(np.abs(np.diagonal(covariances, axis1=-2, axis2=-1)))
    # Scaled first, or the variances of small elements would drown in the round-off of large ones.
    scale = np.where(u > 0, u, u.max(axis=-1, keepdims=True, initial=1e-150))
    values, vectors = np.linalg.eigh(covariances / scale[..., None] / scale[..., None, :])
    # The symmetric root is unique. Round-off decides the eigenvectors' signs, and would so change seeded draws.
    root = vectors @ (np.sqrt(values.clip(min=0))[..., None] * vectors.mT) * u[..., None, :]
    return np.ascontiguousarray(root), values[..., 0]


def _not_finite(step: Step) -> Bools:
    return np.repeat(~np.isfinite(step.mean).reshape(len(step.mean), -1), 2, axis=1)
