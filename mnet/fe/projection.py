"""K and M on a small basis, as sums of fixed matrices, and their modes for many bars at once.

Each matrix has a factor that is one C_ij or density of a layer times powers of that layer's sides.
"""

from itertools import combinations_with_replacement

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.fe import symmetry
from mnet.fe.axis import transform
from mnet.fe.bar import VOIGT
from mnet.fe.energy import Frequencies, gradients
from mnet.fe.mesh import Mesh
from mnet.fe.subspace import COMPONENT_POWERS, GRADIENT_POWERS
from mnet.fe.variations import Stacks

_MASS_POWERS = 1 + 2 * COMPONENT_POWERS


class Projection:
    """`basis` is scaled as in `subspace`, and spans the class's rigid motions exactly."""

    def __init__(self, mesh: Mesh, sectors: symmetry.Sectors, basis: Floats, shift: float) -> None:
        self.size, self._shift, self._rigid = len(basis), shift, symmetry.rigid_modes(sectors)
        group, strain = symmetry.group_keeping(sectors), VOIGT.ravel()
        pairs = [
            (a, b)
            for a, b in combinations_with_replacement(range(9), 2)
            if symmetry.strains_couple(strain[a], strain[b], group)
        ]
        first, second = np.array(pairs).T
        self._powers = 1 + GRADIENT_POWERS[first] + GRADIENT_POWERS[second]
        self._places = strain[first], strain[second]
        entries = np.eye(6)[strain[first], :, None] * np.eye(6)[strain[second], None]
        self._entries = ((entries + entries.mT) / 2).reshape(-1, 36)
        stiffness, mass = [], []
        for n, through in enumerate(mesh.z.integrals[:, 0, 0]):
            slopes = gradients(mesh, basis, n)
            blocks = [slopes[:, a] @ slopes[:, b].T for a, b in pairs]
            stiffness += [k if a == b else k + k.T for k, (a, b) in zip(blocks, pairs, strict=True)]
            weighted = transform(basis, mesh.x.integrals[0, 0, 0], mesh.y.integrals[0, 0, 0], through)
            mass += [np.tensordot(basis[:, c], weighted[:, c], ((1, 2, 3), (1, 2, 3))) for c in range(3)]
        self._stiffness, self._mass = (np.reshape(terms, (len(terms), -1)) for terms in (stiffness, mass))

    def modes(self, bars: Stacks) -> tuple[Floats, Floats, Floats]:
        """For each bar: the elastic modes' ω², rising; their vectors as rows, of unit modal mass; and M."""
        elastic, inertial = self._factors(bars)
        count, shape = len(elastic), (len(elastic), self.size, self.size)
        moduli = bars.stiffness[..., *self._places]
        mass = ((inertial * bars.density[..., None]).reshape(count, -1) @ self._mass).reshape(shape)
        stiffness = ((elastic * moduli).reshape(count, -1) @ self._stiffness).reshape(shape)
        # Inverted, so that the lowest modes are the largest eigenvalues and keep their digits.
        root = np.linalg.inv(np.linalg.cholesky(stiffness + self._shift * mass))
        inverse, axes = np.linalg.eigh(root @ mass @ root.mT)
        inverse = np.maximum(inverse[:, ::-1][:, self._rigid :], 1e-14 / self._shift)
        vectors = np.ascontiguousarray(axes.mT[:, ::-1][:, self._rigid :]) @ root
        return 1 / inverse - self._shift, vectors / np.sqrt(inverse)[..., None], mass

    def derivatives(self, bars: Stacks, squared: Floats, vectors: Floats) -> Frequencies:
        """From dω² = φᵀ(dK - ω² dM)φ, for these modes of each bar."""
        elastic, inertial = (factor[:, None] for factor in self._factors(bars))
        outer = (vectors[..., None] * vectors[..., None, :]).reshape(-1, self.size**2)
        shape = (*squared.shape, bars.sides.shape[1], -1)
        frequencies = np.sqrt(squared) / (2 * np.pi)
        scale = (frequencies / (2 * squared))[..., None, None]
        strains = scale * elastic * (outer @ self._stiffness.T).reshape(shape)
        motion = scale * squared[..., None, None] * inertial * (outer @ self._mass.T).reshape(shape)
        by_side = _times(strains * bars.stiffness[:, None][..., *self._places], self._powers)
        by_side -= _times(motion * bars.density[:, None, :, None], _MASS_POWERS)
        by_side /= bars.sides[:, None]
        return Frequencies(
            frequencies=frequencies,
            d_length=by_side[..., 0].sum(axis=-1),
            d_width=by_side[..., 1].sum(axis=-1),
            d_thickness=by_side[..., 2],
            d_density=-motion.sum(axis=-1),
            d_stiffness=_times(strains, self._entries).reshape(*shape[:-1], 6, 6),
        )

    def _factors(self, bars: Stacks) -> tuple[Floats, Floats]:
        logs = np.log(bars.sides)
        return np.exp(_times(logs, self._powers.T)), np.exp(_times(logs, _MASS_POWERS.T))


def _times(rows: Floats, matrix: Floats | Ints) -> Floats:
    """rows @ matrix in one call to BLAS, and not one for each bar."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(*rows.shape[:-1], -1)
