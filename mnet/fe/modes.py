"""The result of a solve."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats, Ints
from mnet.errors import InputError
from mnet.fe import symmetry
from mnet.fe.axis import transform
from mnet.fe.bar import Bar
from mnet.fe.energy import Frequencies
from mnet.fe.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Modes(Frequencies):
    """Modes of one bar: `frequencies` (Hz) and their derivatives, with the mode as the first axis.

    `purity` is the share of a mode's kinetic energy in the ideal shape that it is named for. It is
    above 0.5 for a named shape, and for a `mixed` mode it is that of the nearest shape.

    The modes of a repeated frequency are the basis of its subspace that is nearest to the ideal
    shapes, and their derivatives are the diagonal of Φᵀ(∂K - ω² ∂M)Φ in that basis. The sum is exact
    for any change, and each is exact for a change that does not couple them.
    """

    bar: Bar
    mesh: Mesh
    names: tuple[str, ...]
    purity: Floats
    fields: Floats = field(repr=False)  # (mode, component, x, y, z) coefficients, of unit modal mass
    classes: tuple[symmetry.Sectors, ...] = field(repr=False)  # the symmetry class that each was solved in

    def displacement(self, index: int, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """(x, y, z, component) on a grid, in metres from the bar's corner: 0 ≤ x ≤ length, and so on.

        It is scaled to a mass-weighted root mean square of 1.
        """
        values = []
        for axis, spans, given in zip(self.mesh.axes, self.bar.spans, (x, y, z), strict=True):
            points, borders = np.asarray(given, dtype=float).ravel(), np.append(0, np.cumsum(spans))
            if not np.all(np.abs(points / borders[-1] - 0.5) <= 0.5 + 1e-9):
                raise InputError("a point lies outside the bar", cure="Measure in metres from its corner.")
            values.append(axis.values(np.interp(points, borders, np.arange(len(borders)))))
        return np.moveaxis(transform(np.sqrt(self.bar.mass) * self.fields[index], *values), 0, -1)


def by_class(modes: Modes, group: symmetry.Group = symmetry.REVERSALS) -> dict[symmetry.Sectors, Ints]:
    """Which of the modes lie in each class of the symmetry that they share with `group`."""
    group = tuple(g for g in group if g in symmetry.group_keeping(modes.classes[0]))
    homes = [symmetry.class_of(sectors[0], group) for sectors in modes.classes]
    return {home: np.flatnonzero([other == home for other in homes]) for home in dict.fromkeys(homes)}
