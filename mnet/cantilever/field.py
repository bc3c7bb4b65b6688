"""A measured displacement field, the frame that carries it onto the specimen, and the gauge area."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Bools, Floats
from mnet.cantilever.regression import real_array
from mnet.errors import InputError

AXES = "xyz"
_LEAST_ANGLE = math.radians(60)
_JUNK = 1e8  # metres: some systems fill invalid points with huge numbers


@dataclass(frozen=True, eq=False)
class Field:
    """Valid `points` before loading and their `displacements`, each (point, 3) in metres.

    Displacements along axes that are not among the measured `components` are zero.
    `masked` counts the invalid points that were left out. `source` says how a file was understood, and
    `pixel` is the size of one if the file was in pixels.
    """

    points: Floats
    displacements: Floats
    components: str
    masked: int = 0
    _: KW_ONLY
    source: str = ""
    pixel: float | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_arrays(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike | None = None,
        *,
        u: ArrayLike | None = None,
        v: ArrayLike | None = None,
        w: ArrayLike | None = None,
        deformed: bool = False,
    ) -> Self:
        """From arrays of one shape, in which NaN marks an invalid point. `deformed` points are moved back."""
        given = zip("xyzuvw", (x, y, z, u, v, w), strict=True)
        arrays = {name: real_array(values, name) for name, values in given if values is not None}
        components = "".join(axis for axis, name in zip(AXES, "uvw", strict=True) if name in arrays)
        if not components:
            raise InputError("the field has no displacements", cure="Give u, v or w.")
        if len({array.shape for array in arrays.values()}) > 1:
            raise InputError("the arrays differ in shape", cure="Give one value of each for every point.")
        if deformed and not {"u", "v"} <= arrays.keys():
            raise InputError("deformed coordinates cannot be moved back", cure="Give both u and v.")
        valid = np.logical_and.reduce([np.abs(array) < _JUNK for array in arrays.values()])
        columns = np.zeros((6, int(valid.sum())))
        for name, array in arrays.items():
            columns["xyzuvw".index(name)] = array[valid]
        if deformed:
            moved = 3 if "z" in arrays else 2
            columns[:moved] -= columns[3 : 3 + moved]
        return cls(columns[:3].T, columns[3:].T, components, valid.size - columns.shape[1])

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True)
class Frame:
    """The specimen's axes in the field's coordinates: x from root to tip, y across, and z = x × y.

    `origin` is a point of the centre line on the viewed face, `origin_from_root` along it.
    The axes need not be of unit length, and `y_axis` is made square to `x_axis`.
    """

    _: KW_ONLY
    origin: Sequence[float] = (0.0, 0.0, 0.0)
    x_axis: Sequence[float] = (1.0, 0.0, 0.0)
    y_axis: Sequence[float] = (0.0, 1.0, 0.0)
    origin_from_root: float = 0.0

    def __post_init__(self) -> None:
        _vector(self.origin, "origin")
        if self.axes[:2, 2].any() and len(self.origin) < 3:
            cure = "Give its z as well: axes that leave the x-y plane need it."
            raise InputError("the origin has only two coordinates", cure=cure, place="origin")
        if not 0 <= self.origin_from_root < _JUNK:
            cure = "Give the distance from the root towards the tip."
            raise InputError("the origin is not on the blade", cure=cure, place="origin_from_root")

    @property
    def axes(self) -> Floats:
        """The specimen's unit vectors, as rows."""
        x, y = _direction(self.x_axis, "x_axis"), _direction(self.y_axis, "y_axis")
        if abs(x @ y) > math.cos(_LEAST_ANGLE):
            cure = "Give y_axis too, across the cantilever."
            raise InputError("x_axis and y_axis are far from square", cure=cure, place="y_axis")
        y = y - (x @ y) * x
        y /= np.linalg.norm(y)
        return np.array([x, y, np.cross(x, y)])

    def apply(self, field: Field) -> Field:
        """The field in the specimen's frame. It keeps the components that the measured ones determine."""
        axes = self.axes
        points = (field.points - _vector(self.origin, "origin")) @ axes.T
        points[:, 0] += self.origin_from_root
        unseen = [axis not in field.components for axis in AXES]
        known = "".join(
            name for name, axis in zip(AXES, axes, strict=True) if (abs(axis[unseen]) < 1e-9).all()
        )
        return replace(field, points=points, displacements=field.displacements @ axes.T, components=known)


@dataclass(frozen=True)
class Gauge:
    """The rectangle of the blade that is compared: (from, to) along x and along y, in metres.

    By default it is the whole width, from a quarter of the width past the root to the tip.
    """

    _: KW_ONLY
    x: tuple[float, float] | None = None
    y: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name, ends in (("x", self.x), ("y", self.y)):
            if ends is not None and not (len(ends) == 2 and ends[0] < ends[1]):
                cure = "Give two ends, the lower one first."
                raise InputError("the gauge area is empty", cure=cure, place=name)

    def limits(self, length: float, width: float) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ends along x and along y, cut to the blade."""
        x, y = self.x or (root_margin(width), length), self.y or (-width / 2, width / 2)
        return (max(x[0], 0.0), min(x[1], length)), (max(y[0], -width / 2), min(y[1], width / 2))

    def holds(self, points: Floats, length: float, width: float) -> Bools:
        low, high = np.transpose(self.limits(length, width))
        slack = 1e-9 * length
        inside: Bools = ((points[:, :2] >= low - slack) & (points[:, :2] <= high + slack)).all(axis=1)
        return inside


def root_margin(width: float) -> float:
    """How far the clamp disturbs the in-plane field, as examples/cantilever_in_3d.py finds."""
    return width / 4


def _vector(given: Sequence[float], name: str) -> Floats:
    vector = real_array(given, name)
    if vector.shape not in ((2,), (3,)) or not (np.abs(vector) < _JUNK).all():
        raise InputError(
            "two or three finite numbers are needed", cure="Give x, y and perhaps z.", place=name
        )
    return np.append(vector, [0.0] * (3 - len(vector)))


def _direction(given: Sequence[float], name: str) -> Floats:
    vector = _vector(given, name)
    if not (norm := math.hypot(*vector)):
        raise InputError("a direction cannot be zero", cure="Give one such as [1, 0, 0].", place=name)
    return vector / norm
