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
from mnet.formatting import number
from mnet.notices import Warned
from mnet.units import si_factor

AXES = "xyz"
UM, MM, MRAD = si_factor("um", "m"), si_factor("mm", "m"), si_factor("mrad", "rad")
_LEAST_ANGLE = math.radians(60)
_INVALID_ABOVE = 1e8  # metres: some systems fill invalid points with huge numbers


@dataclass(frozen=True, eq=False)
class Field(Warned):
    """The valid points of a measured displacement field. `from_arrays` and `read_field` make one.

    Attributes:
        points: The coordinates before loading, in m, of shape (point, 3).
        displacements: The displacements in m, of shape (point, 3). One that was not measured is zero.
        components: The axes along which the displacement was measured, such as "xy".
        masked: The number of invalid points that were left out.
        source: How the file was understood, for the report.
        pixel: The size of a pixel on the specimen, in m, if the file was in pixels.
        warnings: What the reader assumed or left unused.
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
        """Make a field from arrays of one shape, in which NaN or a mask marks an invalid point.

        Args:
            x: The points' x coordinates, in m.
            y: Their y coordinates, in m.
            z: Their z coordinates, in m, by default zero.
            u: The displacements along x, in m, if they were measured.
            v: The displacements along y, in m, if they were measured.
            w: The displacements along z, in m, if they were measured.
            deformed: Whether the coordinates are those under load. They are then moved back.

        Examples:
            >>> field = Field.from_arrays([0.01, 0.02, 0.03], [0, 0, 0], w=[1e-6, np.nan, 9e-6])
            >>> len(field), field.masked, field.components
            (2, 1, 'z')
        """
        given = zip("xyzuvw", (x, y, z, u, v, w), strict=True)
        arrays = {name: real_array(values, name) for name, values in given if values is not None}
        components = "".join(axis for axis, name in zip(AXES, "uvw", strict=True) if name in arrays)
        if not components:
            raise InputError("the field has no displacements", cure="Give u, v or w.")
        if len({array.shape for array in arrays.values()}) > 1:
            raise InputError("the arrays differ in shape", cure="Give one value of each for every point.")
        if deformed and not {"u", "v"} <= arrays.keys():
            raise InputError("deformed coordinates cannot be moved back", cure="Give both u and v.")
        valid = np.logical_and.reduce([np.abs(array) < _INVALID_ABOVE for array in arrays.values()])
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

    Attributes:
        origin: A point of the centre line on the viewed face: two or three coordinates, in m.
        x_axis: The direction from the root to the tip, dimensionless and of any length.
        y_axis: The direction across the blade, dimensionless and of any length. It is made square to `x_axis`.
        origin_from_root: How far along the blade the origin lies, in m.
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
        if not 0 <= self.origin_from_root < _INVALID_ABOVE:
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
        """Return a field in the specimen's frame, with the components that the measured ones determine.

        Args:
            field: The field in the optical system's coordinates.
        """
        axes = self.axes
        points = (field.points - _vector(self.origin, "origin")) @ axes.T
        points[:, 0] += self.origin_from_root
        unmeasured = [axis not in field.components for axis in AXES]
        known = "".join(name for i, name in enumerate(AXES) if (abs(axes[i, unmeasured]) < 1e-9).all())
        return replace(field, points=points, displacements=field.displacements @ axes.T, components=known)


@dataclass(frozen=True)
class Gauge:
    """The rectangle of the blade that is compared.

    Attributes:
        x: Its two ends along the blade, in m from the root. By default it runs from a quarter of the width
            to the tip.
        y: Its two ends across the blade, in m from the centre line. By default it has the whole width.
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
        """Return the ends along x and along y, in m, cut to the blade.

        Args:
            length: The blade's length, in m.
            width: The blade's width, in m.
        """
        x, y = self.x or (root_margin(width), length), self.y or (-width / 2, width / 2)
        return (max(x[0], 0.0), min(x[1], length)), (max(y[0], -width / 2), min(y[1], width / 2))

    def holds(self, points: Floats, length: float, width: float) -> Bools:
        """Tell for each point whether it lies in the gauge area.

        Args:
            points: One row for each point, with its x and y in the specimen's frame, in m.
            length: The blade's length, in m.
            width: The blade's width, in m.
        """
        low, high = np.transpose(self.limits(length, width))
        slack = 1e-9 * length
        inside: Bools = ((points[:, :2] >= low - slack) & (points[:, :2] <= high + slack)).all(axis=1)
        return inside


WHOLE_BLADE = Gauge(x=(0.0, math.inf))


def describe_area(x: ArrayLike, y: ArrayLike, digits: int = 4) -> str:
    """Say in mm what these coordinates span."""
    ends = (number(float(end(each)) / MM, digits=digits) for each in (x, y) for end in (np.min, np.max))
    return "x from {} to {} mm, y from {} to {} mm".format(*ends)


def root_margin(width: float) -> float:
    """Return how far the clamp disturbs the in-plane field, as examples/cantilever_in_3d.py finds."""
    return width / 4


def _vector(given: Sequence[float], name: str) -> Floats:
    vector = real_array(given, name)
    if vector.shape not in ((2,), (3,)) or not (np.abs(vector) < _INVALID_ABOVE).all():
        cure = "Give x, y and perhaps z."
        raise InputError("two or three finite numbers are needed", cure=cure, place=name)
    return np.append(vector, [0.0] * (3 - len(vector)))


def _direction(given: Sequence[float], name: str) -> Floats:
    vector = _vector(given, name)
    if not (norm := math.hypot(*vector)):
        raise InputError("a direction cannot be zero", cure="Give one such as [1, 0, 0].", place=name)
    return vector / norm
