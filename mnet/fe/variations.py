"""The changes of a bar for which a reduced model is prepared."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from mnet.arrays import Floats
from mnet.fe import symmetry
from mnet.fe.bar import Bar

# The relative change of every input that is prepared for when no draws are given.
_USUAL = 0.2
_VOLUME = np.outer([1.0, 1, 1, 0, 0, 0], [1.0, 1, 1, 0, 0, 0])
_SHAPE = np.diag([2.0, 2, 2, 1, 1, 1]) - 2 / 3 * _VOLUME


class Stacks(NamedTuple):
    """Several bars, or changes of one, along the first axis. The second is the layer."""

    sides: Floats  # (bar, layer, 3): length, width, thickness
    density: Floats
    stiffness: Floats

    @classmethod
    def of(cls, bar: Bar) -> "Stacks":
        return cls(bar.sides[None], bar.densities[None], bar.stiffnesses[None])


def usual_changes(bar: Bar, group: symmetry.Group) -> Stacks:
    """Each input in turn. Those of sides and densities are relative. An isotropic layer stays so."""
    layers = len(bar.layers)
    moduli = [
        (n, change) for n, matrix in enumerate(bar.stiffnesses) for change in _moduli_changes(matrix, group)
    ]
    stiffness = np.zeros((2 + 2 * layers + len(moduli), layers, 6, 6))
    for row, (n, change) in enumerate(moduli, 2 + 2 * layers):
        stiffness[row, n] = _USUAL * change
    return _changes(_USUAL * np.eye(len(stiffness), 2 + 2 * layers), stiffness)


def principal_changes(bar: Bar, draws: Stacks) -> Stacks:
    """The principal axes of the draws about the bar, each as long as the farthest draw along it."""
    root = np.linalg.cholesky(bar.stiffnesses)
    inverse = np.linalg.inv(root)
    stretch = np.log(draws.sides / bar.sides)
    relative = inverse @ (draws.stiffness - bar.stiffnesses) @ inverse.mT
    parts = [stretch[:, 0, :2], stretch[..., 2], np.log(draws.density / bar.densities)]
    rows = np.hstack([*parts, relative.reshape(len(relative), -1)])
    _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
    axes = axes[: max(1, np.count_nonzero(sizes > 1e-7))]
    axes *= np.abs(rows @ axes.T).max(axis=0)[:, None]
    scalars, moduli = np.hsplit(axes, [2 + 2 * len(root)])
    return _changes(scalars, root @ moduli.reshape(len(axes), -1, 6, 6) @ root.mT)


def _changes(scalars: Floats, stiffness: Floats) -> Stacks:
    length, width, thickness, density = np.hsplit(scalars, [1, 2, 2 + stiffness.shape[1]])
    return Stacks(np.stack(np.broadcast_arrays(length, width, thickness), axis=-1), density, stiffness)


def _moduli_changes(stiffness: Floats, group: symmetry.Group) -> list[Floats]:
    shear = stiffness[3, 3] * _SHAPE
    bulk = (stiffness[0, 0] - shear[0, 0]) * _VOLUME
    if np.abs(bulk + shear - stiffness).max() < 1e-9 * stiffness[0, 0]:
        return [bulk, shear]
    root = np.linalg.cholesky(stiffness).T
    return [
        (np.outer(root[a], root[b]) + np.outer(root[b], root[a])) / 2
        for a, b in combinations_with_replacement(range(6), 2)
        if symmetry.strains_couple(a, b, group)
    ]
