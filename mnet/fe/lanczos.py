"""Block Lanczos iteration on (K + shift M)⁻¹ M, which goes on from where it was when asked for more."""

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.fe.assembly import System

# Eigenvalues closer than this, relatively, are one repeated eigenvalue that the mesh has split.
REPEATED = 1e-5

_BLOCK = 4  # more than any multiplicity within a class
_RESIDUAL = 1e-7
_MAX_BASIS = 1600


class Lanczos:
    """The lowest modes of a system, of which the first `rigid` are left out."""

    def __init__(self, system: System, shift: float, rigid: int, wanted: int) -> None:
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
        """At least `count` eigenvalues ω², rising, and their vectors as rows. No cluster is cut."""
        while True:
            used = len(self._projected)
            if used >= min(self._size, _MAX_BASIS):
                raise NoAnswerError(
                    "the mesh does not hold the modes that are asked for",
                    cure="Ask for lower modes, or use a mesh that was made for these.",
                )
            # Looking costs more than a step once the basis is large.
            for _ in range(
                max(1 + used // (15 * self._block), (2 * (count + self._rigid) + 12 - used) // self._block)
            ):
                self._step()
            values, weights = self._converged()
            if len(values) >= count:
                return values, weights.T @ self._store[2, : len(weights)]

    def _step(self) -> None:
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
        """The block made M-orthonormal, to the basis as well, and M times it. Twice is enough."""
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
        inverse, weights = np.linalg.eigh(self._projected)
        inverse, weights = inverse[::-1][self._rigid :], weights[:, ::-1][:, self._rigid :]
        residual = np.linalg.norm(self._coupling @ weights[-self._coupling.shape[1] :], axis=0)
        good = int(np.argmin(np.append(residual[:-1] < _RESIDUAL * inverse[:-1], False)))
        while good and inverse[good] > (1 - REPEATED) * inverse[good - 1]:
            good -= 1
        return 1 / inverse[:good] - self._shift, weights[:, :good] / inverse[:good]
