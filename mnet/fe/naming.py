"""What a mode is: its overlap with the ideal shapes of beams and plates.

The ideal shapes are orthonormal in the mass, and so are the modes. The squared overlaps of one mode
therefore sum to at most 1, and those of one shape to 1. A mode takes the name of a shape that holds
more than half of its kinetic energy, so no two modes can take one name, and a name does not depend
on which other modes were solved.
"""

from functools import lru_cache

import numpy as np

from mnet.arrays import Floats
from mnet.fe.axis import Axis, fine_rule
from mnet.fe.bar import Bar
from mnet.fe.mesh import Mesh
from mnet.fe.names import FAMILIES, MAX_ORDER, parse_mode_name

CLEAR = 0.5

_ORDERS = range(1, MAX_ORDER + 1)
SHAPES = (
    *(f"{family}-{order}" for family in FAMILIES for order in _ORDERS),
    *(f"plate-{along}-{across}" for along in range(MAX_ORDER + 1) for across in _ORDERS[1:]),
)
SHAPE_INDEX = {name: index for index, name in enumerate(SHAPES)}


def sector_of(name: str) -> int:
    """The mirrors under which an ideal shape is antisymmetric."""
    family, order = parse_mode_name(name)
    if family.startswith("plate"):
        return int(family.removeprefix("plate-")) % 2 | order % 2 << 1 | 4
    across = {"flexural": 4, "torsional": 6, "edgewise": 2, "longitudinal": 0}[family]
    return across | (order + (family != "torsional")) % 2


def beam_functions(points: Floats) -> Floats:
    """(nodes, point): the orthonormal modes of a free Euler–Bernoulli beam on [0, 1], rigid ones first."""
    order = np.arange(1, MAX_ORDER + 1)[:, None]
    sign, k = (-1.0) ** order, (order + 0.5) * np.pi
    for _ in range(8):  # cos k cosh k = 1
        k = (order + 0.5) * np.pi - sign * np.arcsin(1 / np.cosh(k))
    phase = k * (points - 0.5)
    ends = (np.exp(-k * (1 - points)) - sign * np.exp(-k * points)) / (1 - sign * np.exp(-k))
    waves = np.where(order % 2, np.cos(phase) / np.cos(k / 2), np.sin(phase) / np.sin(k / 2))
    return np.vstack([np.ones_like(points), np.sqrt(12) * (points - 0.5), waves + ends])


@lru_cache(maxsize=64)
def _projections(axis: Axis) -> tuple[Floats, Floats]:
    """Integrals of the axis's functions against the beam functions, and against a rod's cosines."""
    points, weights = fine_rule(axis, extra=2 * MAX_ORDER)
    values = weights[:, None] * axis.values(points)
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(_ORDERS, points))
    return beam_functions(points) @ values, cosines @ values


@lru_cache(maxsize=64)
def _layer_moments(axis: Axis) -> Floats:
    """(power, layer, function): ∫ φ and ∫ φ (ζ - ½) over each reference layer."""
    points, weights = fine_rule(axis)
    inside = weights * (points.astype(int) == np.arange(len(axis.samples))[:, None])
    return np.asarray(np.array([inside, inside * (points % 1 - 0.5)]) @ axis.values(points))


def overlaps(bar: Bar, mesh: Mesh, fields: Floats) -> Floats:
    """(field, shape): the mass product of fields of unit modal mass with each of `SHAPES`."""
    shares = bar.densities * bar.thicknesses / (bar.densities @ bar.thicknesses)
    heights = bar.heights - shares @ bar.heights
    mean, tilt = _layer_moments(mesh.z)
    u, v, w = np.moveaxis(fields @ (shares @ mean), 1, 0)
    v_moment = fields[:, 1] @ ((shares * heights) @ mean + (shares * bar.thicknesses) @ tilt)
    (beams, rods), (across, _) = _projections(mesh.x), _projections(mesh.y)
    gyration_y, gyration_z = bar.width**2 / 12, shares @ (heights**2 + bar.thicknesses**2 / 12)
    twist = (np.sqrt(gyration_y) * w @ across[1] - v_moment @ across[0]) / np.sqrt(gyration_y + gyration_z)
    parts = [
        w @ across[0] @ beams[2:].T,
        twist @ rods.T,
        v @ across[0] @ beams[2:].T,
        u @ across[0] @ rods.T,
        (beams[:-1] @ w @ across[2:-1].T).reshape(len(fields), -1),
    ]
    return np.asarray(np.sqrt(bar.mass) * np.hstack(parts))


def aligned(overlap: Floats) -> Floats:
    """The rotation of a repeated eigenvalue's modes that brings each nearest to one ideal shape."""
    remaining, rows = np.eye(len(overlap)), []
    while len(remaining):
        projected = remaining @ overlap
        # Rounded, so that a tie goes to the first shape and not to round-off.
        best = np.round(np.square(projected).sum(axis=0), 4).argmax()
        turned = np.linalg.svd(projected[:, [best]])[0].T @ remaining
        rows.append(turned[0])
        remaining = turned[1:]
    return np.array(rows)
