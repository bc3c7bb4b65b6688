"""The factored form of a covariance: scaled deviations, kept apart by independent source."""

import math
import uuid
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mnet.arrays import Complexes, Floats, Ints

Distribution = Literal["normal", "resample"]
Index = slice | Ints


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
        """Random w, (draw, term), such that Σₖ wₖ dₖ has the covariance Σ under either distribution."""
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
        """The transposed deviations, (line, term, n, m)."""
        if self.mixing is None:
            return self.columns
        if self.mixing.shape[1] == 1:
            return self.columns * self.mixing[:, None, 0, :, None]
        return self.mixing.mT[:, None] @ self.columns

    def flat(self) -> Complexes:
        """(line, term, m·n), row by row."""
        return np.ascontiguousarray(self.dense().mT).reshape(*self.columns.shape[:2], -1)

    def after(self, left: Complexes) -> "Deviation":
        """A · dX, for A of shape (line or 1, m', m)."""
        lines, terms, rank, rows = self.columns.shape
        product = self.columns.reshape(lines, terms * rank, rows) @ left.mT
        return Deviation(product.reshape(lines, terms, rank, -1), self.mixing)

    def before(self, right: Complexes) -> "Deviation":
        """dX · B, for B of shape (line or 1, n, n')."""
        return Deviation(self.columns, right if self.mixing is None else self.mixing @ right)._compact()

    def adjoint(self, left: Complexes, vector: Complexes) -> "Deviation":
        """A · dXᴴ · y, for y of shape (line, m, 1): the term that is not analytic."""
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
    """The sum of the terms that are there."""
    first, *rest = (term for term in terms if term is not None)
    return sum(rest, first)
