"""Chooses the mesh from the geometry, the materials and the highest frequency.

Three things have to be resolved: the waves in the interior, by the order of the middle element; the
boundary layers at the free edges, about a thickness wide, by elements that shrink toward the edges;
and the singular stresses where an interface meets an edge, by smaller ones still. The constants
here are fitted to the sweep in benchmarks/forward_accuracy.py, which is their proof.
"""

from itertools import pairwise

import numpy as np

from mnet.arrays import Floats
from mnet.fe.axis import Axis, Element, shared
from mnet.fe.mesh import Mesh
from mnet.fe.waves import Plate

# The error allowed, as a multiple of the default's.
SLACK = {"coarse": 30.0, "default": 1.0, "fine": 0.1}

_GROWTH = 5.0


def choose_mesh(plate: Plate, squared: float, wavenumbers: Floats, slack: float) -> Mesh:
    """A mesh for modes up to ω² = `squared`, with these wavenumbers along x and y."""
    bar = plate.bar
    local = np.sqrt(squared * bar.densities / plate.shear.min(axis=1))
    guided = np.max(local * np.minimum(1, local * bar.thicknesses / 2))
    kx, ky = np.maximum(wavenumbers, guided)
    reach = [max(1 / span, k / 6) for span, k in ((bar.length, kx), (bar.width, ky))]
    corners = _corner_energies(plate, max(kx, ky)) / slack
    x = _in_plane(plate, 0, kx, reach[0] / slack, corners * reach[0], slack)
    y = _in_plane(plate, 1, ky, reach[1] / slack, corners * reach[1], slack)
    return Mesh(
        x, y, _through(plate, np.maximum(local, max(kx, ky)), max(reach), corners * max(reach), slack)
    )


def _corner_energies(plate: Plate, k: float) -> Floats:
    """For each interface, the length of bar whose energy equals that of its singular field."""
    bar = plate.bar
    stiff, t = plate.young.max(axis=1), bar.thicknesses
    membrane = stiff * t
    compliance = np.linalg.inv(bar.stiffnesses)
    poisson = -compliance[:, :2] / compliance[:, [0, 1], [0, 1], None]
    mismatch = np.square(np.diff(poisson[:, :, [0, 1, 5]], axis=0)).sum(axis=2).max(axis=1)
    contrast = np.abs(np.diff(stiff)) / (stiff[1:] + stiff[:-1])
    mismatch = mismatch + 0.1 * contrast**2 * min(1, k * bar.thickness) ** 2
    soft = np.minimum(stiff[1:], stiff[:-1])
    lag = np.minimum(membrane[1:], membrane[:-1]) / soft
    bending = 12 * plate.bending.min() * (bar.densities @ t) / bar.thickness**2
    sheared = bending / (1 + k**2 * plate.bending.max() / plate.transverse.min())
    return np.asarray(mismatch * soft * lag**2 / sheared)


def _digits(size: float) -> float:
    return float(np.log10(max(size, 1e-30)))


def _wave_order(phase: float, slack: float) -> float:
    """The degree that follows a wave of `phase` radians over half an element."""
    return float(phase + (3.0 - 0.9 * _digits(slack)) * np.cbrt(phase))


def _in_plane(plate: Plate, axis: int, k: float, reach: float, corners: Floats, slack: float) -> Axis:
    bar = plate.bar
    span, other = (bar.length, bar.width)[:: 1 - 2 * axis]
    # The widths of the boundary layers: of twisting, in the stack and in each layer, and of the end effects.
    twist = np.sqrt(12 * plate.twisting / plate.transverse[1 - axis])
    own = bar.thickness * np.sqrt(np.min(plate.shear[:, 2] / plate.shear[:, axis]))
    narrow = min(twist, own, bar.thickness, other)
    order = int(np.clip(np.round(5.4 + _digits(narrow * reach)), 2, 6))
    borders = [1.2 * narrow]
    while borders[-1] < max(twist, bar.thickness, 0.1 * other) and borders[-1] * reach > 2e-3:
        borders.append(_GROWTH * borders[-1])
    borders = [border for border in borders if border < 0.2 * span]
    inner = borders[0] if borders else 0.4 * span
    depth = int(np.clip(np.ceil(_digits(corners.sum() / 2e-3)), 0, 3))
    side = [(inner / _GROWTH**n, 3 if n > 1 else 4) for n in range(depth, 0, -1)]
    side += [(border, order) for border in borders]
    middle = span - 2 * side[-1][0] if side else span
    least = 4.5 - 1.4 * _digits(slack) + 2 * (other > 0.4 * span)
    if not borders:
        least = max(least, (7.5 - 1.5 * _digits(slack)) * (middle / narrow / 2) ** 0.35)
    centre = max(least, 1 + _wave_order(k * middle / 2, slack))
    edges = [0.0, *(border for border, _ in side)]
    elements = [
        Element(0, (end - start) / span, max(p, round(_wave_order(k * (end - start) / 2, slack) + 0.5)))
        for (start, end), (_, p) in zip(pairwise(edges), side, strict=True)
    ]
    # An odd order gives as many even functions as odd ones.
    odd = max(3, 2 * int(centre / 2) + 1)
    return shared(Axis((*elements, Element(0, middle / span, odd), *elements[::-1]), hats=axis == 0))


def _through(plate: Plate, k: Floats, reach: float, corners: Floats, slack: float) -> Axis:
    bar = plate.bar
    bending = 12 * plate.bending.min() * (bar.densities @ bar.thicknesses)
    at_faces = np.concatenate([[0], corners, [0]])
    narrow = min(bar.width, bar.length)
    elements = []
    for n, layer in enumerate(bar.layers):
        t = layer.thickness
        # A layer of low order cannot bend on its own account, nor warp at the edges.
        own = layer.stiffness.max() * t**3 / bending / slack
        warping = 5 * plate.shear[n].max() * t**2 * bar.thickness**2 / bending * reach / slack
        order = 1 + (own > 3e-6) + (warping * t / bar.thickness > 2e-3)
        order += 2 * (warping * (t / bar.thickness) ** 2 > 0.15)
        order = max(order, round(_wave_order(k[n] * t / 2, slack) + 0.3))
        if t > narrow:
            order = max(order, round((7 - 1.5 * _digits(slack)) * (t / narrow) ** 0.4))
        below, above = (
            [_GROWTH**-m for m in range(int(np.clip(np.ceil(_digits(energy / 6e-3)), 0, 2)), 0, -1)]
            if t > 0.05 * bar.thickness
            else []
            for energy in at_faces[n : n + 2]
        )
        if max(at_faces[n : n + 2]) > 5e-4:
            order = max(order, 4 if t > 0.05 * bar.thickness else 3)
        sizes = np.diff([0, *below, *(1 - border for border in above[::-1]), 1])
        elements += [Element(n, float(size), int(order if size > 0.5 else 3)) for size in sizes]
    return shared(Axis(tuple(elements)))


def refined(mesh: Mesh) -> Mesh:
    """One degree more in each element, and two in the largest, which may gain nothing by symmetry from one."""

    def raised(axis: Axis) -> Axis:
        elements = (e._replace(order=e.order + 1 + (e.size > 0.3 and e.order > 2)) for e in axis.elements)
        return shared(Axis(tuple(elements), axis.hats))

    return Mesh(*map(raised, mesh.axes))
