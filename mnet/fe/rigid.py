"""The motions of a free bar that strain nothing."""

import numpy as np

from mnet.arrays import Floats
from mnet.fe.bar import Bar
from mnet.fe.mesh import Mesh
from mnet.fe.symmetry import Sectors


def rigid_fields(bar: Bar, mesh: Mesh, sectors: Sectors) -> Floats:
    """The translations, and the rotations about the centre of mass, that lie in a class. Of unit modal mass."""
    shares = bar.densities * bar.thicknesses / (bar.densities @ bar.thicknesses)
    centre = shares @ bar.heights
    height = np.append(0, np.cumsum(bar.thicknesses)) - centre
    borders = (bar.length * np.array([-0.5, 0.5]), bar.width * np.array([-0.5, 0.5]), height)
    gyration = np.array([bar.length**2, bar.width**2, shares @ bar.thicknesses**2]) / 12
    gyration[2] += shares @ (bar.heights - centre) ** 2

    def coordinate(along: int | None) -> Floats:
        x, y, z = (axis.linear(borders[k] ** (k == along)) for k, axis in enumerate(mesh.axes))
        return x[:, None, None] * y[:, None] * z

    moving = [[k for k in range(3) if sector >> k & 1] for sector in sectors if sector.bit_count() in (1, 2)]
    fields = np.zeros((len(moving), 3, *(axis.size for axis in mesh.axes)))
    for field, axes in zip(fields, moving, strict=True):
        if len(axes) == 1:
            field[axes] = coordinate(None)
        else:
            field[axes] = np.array([coordinate(axes[1]), -coordinate(axes[0])]) / np.sqrt(
                gyration[axes].sum()
            )
    return np.asarray(fields / np.sqrt(bar.mass))
