"""Assembles the stiffness and mass of one symmetry class, as sums of Kronecker products.

K = Σ_ab X_ab ⊗ S_ab, where X_ab = ∫ φ⁽ᵃ⁾ φ⁽ᵇ⁾ dx and S_ab is a matrix of the cross-section, itself a
sum of products Y ⊗ Z. A vector is (station, entry): a station is one function along the length, or an
even and an odd one, and the entries are the cross-section's unknowns.

Along the length a bubble meets only the two degrees on either side of its own. Taken from the
highest bubble down to the vertices, the elimination makes almost no fill, and its cost is linear in
the number of functions along the length whatever their order.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.fe.bar.axis import Axis, transform
from mnet.fe.bar.mesh import Mesh
from mnet.fe.bar.solid import Bar
from mnet.fe.bar.symmetry import Sectors
from mnet.fe.eigensolver import factorise, fill_pattern, solve_lower, solve_upper
from mnet.fe.materials import as_tensor
from mnet.formatting import number

MAX_FACTOR_BYTES = 3e9  # for all the classes together


class TooLargeError(NoAnswerError):
    """The factor would not fit in the memory that a solve may take."""


class _Part(NamedTuple):
    """One component of displacement, with one parity along each axis that is folded."""

    component: int
    parity: tuple[int, ...]
    entries: slice


class System:
    """K + shift M for the fields of one class."""

    def __init__(self, bar: Bar, mesh: Mesh, sectors: Sectors, shift: float) -> None:
        self._mesh = mesh
        # An axis is folded into even and odd functions only if the class tells them apart.
        folded = [sectors[0] ^ (1 << k) not in sectors for k in range(3)]
        self._bases = [
            axis.halves if fold else (np.eye(axis.size),)
            for axis, fold in zip(mesh.axes, folded, strict=True)
        ]
        self._parts = self._lay_out(sectors, folded)
        self.shape = (self._bases[0][0].shape[1], self._parts[-1].entries.stop)
        self._x, self._y, self._z = (
            {(p, q): bases[p].T @ table @ bases[q] for p, q in product(range(len(bases)), repeat=2)}
            for bases, table in zip(self._bases, map(Axis.scaled, mesh.axes, bar.spans), strict=True)
        )
        coupled = np.any([table.any(axis=(0, 1, 2)) for table in self._x.values()], axis=0)
        self._columns = fill_pattern(coupled)
        self._bar, self._shift, self._classes = bar, shift, 8 // len(sectors)

    def _lay_out(self, sectors: Sectors, folded: list[bool]) -> list[_Part]:
        kinds = {
            (tuple((sector ^ (1 << component)) >> k & 1 if folded[k] else 0 for k in range(3)), component)
            for sector in sectors
            for component in range(3)
        }
        parts, start = [], 0
        for parity, component in sorted(kinds):
            size = self._bases[1][parity[1]].shape[1] * self._bases[2][parity[2]].shape[1]
            parts.append(_Part(component, parity, slice(start, start + size)))
            start += size
        return parts

    @cached_property
    def _inertia(self) -> list[Floats]:
        return [self._section_mass(part) for part in self._parts]

    def _section_mass(self, part: _Part) -> Floats:
        _, py, pz = part.parity
        through = np.einsum("l,lpq->pq", self._bar.densities, self._z[pz, pz][:, 0, 0])
        return _kron(self._y[py, py][0, 0, 0], through)

    def _sections(self) -> Floats:
        """Assemble S_ab of K + shift M, from the energy C_ijkl ∂_j u_i ∂_l u_k."""
        tensor = as_tensor(self._bar.stiffnesses)
        along_z = np.array([0, 0, 1])
        through = {
            key: np.einsum("nijkl,njlpq->ijklpq", tensor, table[:, along_z[:, None], along_z])
            for key, table in self._z.items()
        }
        present = np.asarray(tensor.any(axis=0))
        sections = np.zeros((2, 2, self.shape[1], self.shape[1]))
        for (i, p, rows), (k, q, columns) in product(self._parts, repeat=2):
            y, z = self._y[p[1], q[1]][0], through[p[2], q[2]]
            for j, m in np.argwhere(present[i, :, k]).tolist():
                term = _kron(y[int(j == 1), int(m == 1)], z[i, j, k, m])
                sections[int(j == 0), int(m == 0), rows, columns] += term
        for part, inertia in zip(self._parts, self._inertia, strict=True):
            sections[0, 0, part.entries, part.entries] += self._shift * inertia
        return sections

    def _factorise(self) -> Iterator[Floats]:
        sections = self._sections().reshape(4, self.shape[1], -1)
        even = max(part.entries.stop for part in self._parts if part.parity[0] == 0)
        entries = (slice(0, even), slice(even, None))
        quadrants = []
        for (p, q), table in self._x.items():
            section = sections[:, entries[p], entries[q]]
            present = section.any(axis=(1, 2))
            weights = np.moveaxis(table.reshape(4, *table.shape[3:])[present], 0, -1)
            quadrants.append((entries[p], entries[q], weights, section[present].reshape(present.sum(), -1)))
        del sections, section

        def assemble(k: int) -> Floats:
            panel = np.empty((len(self._columns[k]), self.shape[1], self.shape[1]))
            for rows, columns, weights, terms in quadrants:
                part = panel[:, rows, columns]
                part[...] = (weights[k, self._columns[k]] @ terms).reshape(part.shape)
            return panel

        return factorise(self._columns, assemble)

    def check_size(self) -> None:
        """Refuse a system whose factor would not fit, before any matrix of a whole section is made."""
        needed = 8 * self.shape[1] ** 2 * (sum(map(len, self._columns)) + 8) * self._classes
        if needed > MAX_FACTOR_BYTES:
            raise TooLargeError(
                f"these modes need a model of {number(needed, 'B', 3)}, "
                f"above the limit of {number(MAX_FACTOR_BYTES, 'B')}",
                cure="Ask for lower modes, or describe a fine stack as one anisotropic layer.",
            )

    @cached_property
    def _factor(self) -> list[Floats]:
        return list(self._factorise())

    def solve(self, loads: Floats) -> Floats:
        """Apply (K + shift M)⁻¹ to each row."""
        half = solve_lower(self._columns, self._factor, loads.reshape(-1, *self.shape))
        return solve_upper(self._columns, self._factor, half).reshape(loads.shape)

    def work(self, loads: Floats) -> Floats:
        """Return fᵀ (K + shift M)⁻¹ f for each row f, without keeping the factor."""
        half = solve_lower(self._columns, self._factorise(), loads.reshape(-1, *self.shape))
        return np.asarray(np.square(half).sum(axis=(0, 2)))

    def mass(self, vectors: Floats) -> Floats:
        """Apply M to each row."""
        fields = vectors.reshape(-1, *self.shape)
        result = np.empty_like(fields)
        for (_, (p, _, _), entries), inertia in zip(self._parts, self._inertia, strict=True):
            result[..., entries] = self._x[p, p][0, 0, 0] @ (fields[..., entries] @ inertia)
        return result.reshape(vectors.shape)

    def unfold(self, vectors: Floats) -> Floats:
        """Expand rows to fields of the whole bar: (vector, component, x function, y function, z function)."""
        fields = np.zeros((len(vectors), 3, *(axis.size for axis in self._mesh.axes)))
        for component, parity, entries in self._parts if len(vectors) else ():
            x, y, z = (bases[p] for bases, p in zip(self._bases, parity, strict=True))
            part = vectors.reshape(len(vectors), *self.shape)[..., entries]
            fields[:, component] += transform(part.reshape(-1, x.shape[1], y.shape[1], z.shape[1]), x, y, z)
        return fields

    def fold(self, loads: Floats) -> Floats:
        """Reduce loads on the whole bar to rows. This is the transpose of `unfold`."""
        return self._gather(loads, [[basis.T for basis in bases] for bases in self._bases])

    def coordinates(self, fields: Floats) -> Floats:
        """Reduce fields of this class to rows. This is the inverse of `unfold`."""
        return self._gather(fields, [[(b / np.abs(b).sum(axis=0)).T for b in bases] for bases in self._bases])

    def _gather(self, fields: Floats, maps: list[list[Floats]]) -> Floats:
        vectors = np.empty((len(fields), *self.shape))
        for component, parity, entries in self._parts:
            part = transform(fields[:, component], *(m[p] for m, p in zip(maps, parity, strict=True)))
            vectors[..., entries] = part.reshape(len(fields), self.shape[0], -1)
        return vectors.reshape(len(fields), -1)


def _kron(a: Floats, b: Floats) -> Floats:
    return (a[:, None, :, None] * b[:, None]).reshape(len(a) * len(b), -1)
