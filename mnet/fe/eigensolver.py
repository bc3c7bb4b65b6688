"""Finds the lowest modes of K φ = ω² M φ, by block Lanczos iteration on (K + shift M)⁻¹ M.

K + shift M is sparse in blocks, each of them dense, and is factorised as L Lᵀ by Cholesky's method.
A panel is a block column from the diagonal down, with each block transposed: the transpose of a C
array is a Fortran array, on which BLAS works in place.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

import numpy as np
from scipy.linalg.blas import dgemm, dsyrk, dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri

from mnet.arrays import Bools, Floats
from mnet.errors import NoAnswerError
from mnet.progress import counted

Columns = list[list[int]]

# K is singular, and K + shift M is not. A shift of this share of the highest ω² hardly slows the iteration.
SHIFT = 0.05
# Eigenvalues closer than this, relatively, are one repeated eigenvalue that the mesh has split.
REPEATED = 1e-5

_BLOCK = 4  # more than any multiplicity within a class
_RESIDUAL = 1e-7
_MAX_BASIS = 1600


def fill_pattern(pattern: Bools) -> Columns:
    """List, for each block column, the rows from the diagonal down that its factor occupies."""
    pattern = pattern.copy()
    columns = []
    for k in range(len(pattern)):
        rows = k + np.flatnonzero(pattern[k:, k])
        pattern[rows[:, None], rows] = True
        columns.append(rows.tolist())
    return columns


def factorise(columns: Columns, assemble: Callable[[int], Floats]) -> Iterator[Floats]:
    """Yield the panels of L, with the diagonal blocks inverted. Those of L Lᵀ are assembled as needed."""
    front: dict[int, Floats] = {}
    for k, (_, *rows) in enumerate(counted("stiffness block", columns)):
        front |= {j: assemble(j) for j in (k, *rows) if j not in front}
        panel = front.pop(k)
        pivot, *blocks = (block.T for block in panel)
        if dpotrf(pivot, lower=1, overwrite_a=1)[1]:
            raise NoAnswerError(
                "round-off swamps the stiffness of this bar",
                cure="Check the dimensions and the constants: it is too slender for its contrast.",
            )
        dtrtri(pivot, lower=1, overwrite_c=1)
        for block in blocks:
            dtrmm(1.0, pivot, block, side=1, lower=1, trans_a=1, overwrite_b=1)
        for n, j in enumerate(rows):
            dsyrk(-1.0, blocks[n], 1.0, front[j][0].T, lower=1, overwrite_c=1)
            for i, block in zip(rows[n + 1 :], blocks[n + 1 :], strict=True):
                dgemm(-1.0, block, blocks[n], 1.0, front[j][columns[j].index(i)].T, trans_b=1, overwrite_c=1)
        yield panel


def solve_lower(columns: Columns, panels: Iterable[Floats], loads: Floats) -> Floats:
    """Apply L⁻¹ to `loads` (vector, block, entry), giving (block, vector, entry). Each panel is read once."""
    x = loads.transpose(1, 0, 2).copy()
    for (k, *rows), panel in zip(columns, panels, strict=True):
        x[k] = here = x[k] @ panel[0]
        for n, i in enumerate(rows, 1):
            x[i] -= here @ panel[n]
    return x


def solve_upper(columns: Columns, panels: list[Floats], x: Floats) -> Floats:
    """Apply L⁻ᵀ in place to the result of `solve_lower`, giving (vector, block, entry)."""
    for (k, *rows), panel in zip(reversed(columns), reversed(panels), strict=True):
        here = x[k]
        for n, i in enumerate(rows, 1):
            here -= x[i] @ panel[n].T
        x[k] = here @ panel[0].T
    return x.transpose(1, 0, 2)


class ShiftedSystem(Protocol):
    """K + shift M of any solid. A vector is a row, which holds `shape` = (blocks, entries in a block)."""

    shape: tuple[int, int]

    def solve(self, loads: Floats) -> Floats: ...
    def mass(self, vectors: Floats) -> Floats: ...


class Lanczos:
    """Finds the lowest modes of a system, and goes on from where it was when asked for more.

    The first `rigid` modes are left out. `wanted` is about how many will be asked for.
    """

    def __init__(self, system: ShiftedSystem, shift: float, rigid: int, wanted: int) -> None:
        self._system, self._shift, self._rigid = system, shift, rigid
        self._size = system.shape[0] * system.shape[1]
        # A step reads the whole factor, so with a large one more vectors at once cost little more.
        self._block = int(np.clip(min(wanted // 2, system.shape[1] // 30), _BLOCK, 3 * _BLOCK))
        # The basis V, M V, and the operator's image of V, each with room to grow.
        self._store = np.empty((3, 16 * self._block, self._size))
        self._projected = np.empty((0, 0))
        noise = np.random.default_rng(0).standard_normal((self._block, self._size))
        self._next = self._orthonormal(system.solve(system.mass(noise)))

    def lowest(self, count: int) -> tuple[Floats, Floats]:
        """Return at least `count` eigenvalues ω², rising, and their vectors as rows. No cluster is cut."""
        while True:
            used = len(self._projected)
            if used >= min(self._size, _MAX_BASIS):
                raise NoAnswerError(
                    "the mesh does not hold the modes that are asked for",
                    cure="Ask for lower modes, or use a mesh that was made for these.",
                )
            # A test of convergence costs more than a step once the basis is large.
            least_steps = (2 * (count + self._rigid) + 12 - used) // self._block
            for _ in range(max(1 + used // (15 * self._block), least_steps)):
                self._step()
            values, weights = self._converged()
            if len(values) >= count:
                return values, weights.T @ self._store[2, : len(weights)]

    def _step(self) -> None:
        """Add one block of vectors to the basis."""
        vectors, weighted = self._next
        used, end = len(self._projected), len(self._projected) + len(vectors)
        if end == used:
            return
        if end > self._store.shape[1]:
            self._store = np.concatenate([self._store, np.empty_like(self._store)], axis=1)
        image = self._system.solve(weighted)
        self._store[:, used:end] = vectors, weighted, image
        projected = np.zeros((end, end))
        projected[:used, :used] = self._projected
        projected[used:] = image @ self._store[1, :end].T
        self._projected = projected
        self._next = self._orthonormal(image)
        self._coupling = self._next[1] @ image.T

    def _orthonormal(self, block: Floats) -> tuple[Floats, Floats]:
        """Make the block M-orthonormal, to the basis too, and return it with M times it. Two passes suffice."""
        basis, weighted_basis, _ = self._store[:, : len(self._projected)]
        room = self._size - len(basis)
        for _ in range(2):
            block = block - (block @ weighted_basis.T) @ basis
            weighted = self._system.mass(block)
            norms, axes = np.linalg.eigh(block @ weighted.T)
            mixing = (axes / np.sqrt(np.maximum(norms, 1e-15 * norms[-1:]))).T[::-1][:room]
            block = mixing @ block
        return block, mixing @ weighted

    def _converged(self) -> tuple[Floats, Floats]:
        """Return the lowest ω² that have converged, and their weights on the images of the basis."""
        try:
            inverse, weights = np.linalg.eigh(self._projected)
        except np.linalg.LinAlgError:
            # LAPACK's divide and conquer fails on a rare matrix, and the QR method does not.
            from scipy.linalg import eigh

            inverse, weights = eigh(self._projected, driver="ev")
        inverse, weights = inverse[::-1][self._rigid :], weights[:, ::-1][:, self._rigid :]
        residual = np.linalg.norm(self._coupling @ weights[-self._coupling.shape[1] :], axis=0)
        good = int(np.argmin(np.append(residual[:-1] < _RESIDUAL * inverse[:-1], False)))
        while good and inverse[good] > (1 - REPEATED) * inverse[good - 1]:
            good -= 1
        return 1 / inverse[:good] - self._shift, weights[:, :good] / inverse[:good]
