"""The bar's mesh, and how it is chosen from the geometry, the materials and the highest frequency.

Three things have to be resolved: the waves in the interior, by the order of the middle element; the
boundary layers at the free edges, about a thickness wide, by elements that shrink toward the edges;
and the singular stresses where an interface meets an edge, by smaller ones still. The constants
here are fitted to random bars, and benchmarks/forward_accuracy.py tries them on others.

Throughout, `tol` is the error allowed as a multiple of the default's, and `k` is a wavenumber.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.fe.bar.axis import Axis, Element, cached_axis
from mnet.fe.bar.plate_theory import Plate

# The error allowed, as a multiple of the default's.
TOLERANCES = {"coarse": 30.0, "default": 1.0, "fine": 0.1}

_GROWTH = 5.0  # the ratio of sizes between neighbouring graded elements


@dataclass(frozen=True)
class Mesh:
    """A tensor-product mesh. Take one from `Modes.mesh`, and give it to `solve` for a similar bar.

    Element sizes are shares of the length, the width and each layer, so it fits any bar with as many layers.

    Attributes:
        x: The elements along the length.
        y: The elements across the width.
        z: The elements through the layers.
    """

    x: Axis
    y: Axis
    z: Axis

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        """The axes x, y and z."""
        return self.x, self.y, self.z

    @property
    def unknowns(self) -> int:
        """The number of unknowns of the whole bar, before any symmetry is used."""
        return 3 * self.x.size * self.y.size * self.z.size


def check_fit(mesh: Mesh, layers: int) -> None:
    """Refuse a mesh that was made for another number of layers."""
    if mesh.z.elements[-1].segment + 1 != layers:
        raise InputError("the mesh was made for another number of layers", cure="Solve on a new mesh.")


def choose_mesh(plate: Plate, omega2: float, wavenumbers: Floats, tol: float) -> Mesh:
    """Choose a mesh for modes up to `omega2`, with these wavenumbers along x and y."""
    bar = plate.bar
    local = np.sqrt(omega2 * bar.densities / plate.shear.min(axis=1))
    guided = np.max(local * np.minimum(1, local * bar.thicknesses / 2))
    kx, ky = np.maximum(wavenumbers, guided)
    reach = [max(1 / span, k / 4.5) for span, k in ((bar.length, kx), (bar.width, ky))]
    corners = _corner_energies(plate, max(kx, ky)) / tol
    x = _in_plane_axis(plate, 0, kx, reach[0] / tol, corners * reach[0], tol)
    y = _in_plane_axis(plate, 1, ky, reach[1] / tol, corners * reach[1], tol)
    through = np.maximum(local, max(kx, ky) * np.maximum(1, _decay_ratio(bar.stiffnesses) / 2))
    return Mesh(x, y, _thickness_axis(plate, through, max(reach), corners * max(reach), tol))


def _decay_ratio(stiffness: Floats) -> Floats:
    """Return each layer's greatest √(E/G): a wave's rate of decay in depth, over its wavenumber."""
    angles = np.linspace(0, np.pi, 12, endpoint=False)
    c, s = np.cos(angles), np.sin(angles)
    plane_stress = np.linalg.inv(np.linalg.inv(stiffness)[:, [[0], [1], [5]], [0, 1, 5]])
    normal, slip = np.array([c * c, s * s, 2 * c * s]), np.array([s, c])
    young = np.einsum("an,lab,bn->ln", normal, plane_stress, normal)
    shear = np.einsum("an,lab,bn->ln", slip, stiffness[:, 3:5, 3:5], slip)
    return np.asarray(np.sqrt((young / shear).max(axis=1)))


def _corner_energies(plate: Plate, k: float) -> Floats:
    """Return, for each interface, the length of bar whose energy equals that of its singular field."""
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


def _log10(size: float) -> float:
    return float(np.log10(max(size, 1e-30)))


def _grading_levels(excess: float, tol: float) -> float:
    """Return how many times elements shrink toward a corner. A large estimated energy overshoots."""
    decades = _log10(excess)
    return max(0, min(decades, 0.6 + 0.2 * decades - 0.5 * _log10(tol)))


def _wave_order(phase: float, tol: float) -> float:
    """Return the degree that follows a wave of `phase` radians over half an element."""
    return float(phase + (3.0 - 0.9 * _log10(tol)) * np.cbrt(phase))


def _edge_order(order: int, share: float) -> float:
    """Return the degree at which one element resolves its ends as well as one there of this share and order."""
    return float(0.92 * order / np.sqrt(share))


def _odd(order: float) -> int:
    """Round to an odd order, which gives as many even functions as odd ones. Folding the length needs that."""
    return max(3, 2 * int(order / 2) + 1)


def _smallest(*choices: list[Element]) -> list[Element]:
    return min(choices, key=lambda elements: sum(element.order for element in elements))


def _boundary_layers(plate: Plate, axis: int) -> tuple[float, float]:
    """Return the widths of the narrowest and the widest boundary layer at the ends of an axis.

    They come from twisting, of the stack and of its stiff layers, and from end effects.
    """
    bar = plate.bar
    other = (bar.width, bar.length)[axis]
    twist = np.sqrt(12 * plate.twisting / plate.transverse[1 - axis])
    depth = min(bar.thickness, 1.1 * np.sqrt(12 * plate.twisting / plate.shearing))
    # The faces of a soft core twist each on its own account.
    alone = plate.shear[:, 2] * bar.thicknesses**3 / 12 / (bar.densities @ bar.thicknesses)
    if plate.slip > 1.3:
        depth = np.min(1.25 * bar.thicknesses, where=alone > 0.1 * plate.twisting / plate.slip, initial=depth)
    own = depth * np.sqrt(np.min(plate.shear[:, 2] / plate.shear[:, axis]))
    return min(twist, own, bar.thickness, other), max(twist, bar.thickness, 0.1 * other)


def _in_plane_axis(plate: Plate, axis: int, k: float, reach: float, corners: Floats, tol: float) -> Axis:
    """Mesh the length or the width with graded elements, or with one if that takes fewer functions."""
    span, other = (plate.bar.length, plate.bar.width)[:: 1 - 2 * axis]
    narrow, wide = _boundary_layers(plate, axis)
    # Rounded, so that like bars get the same mesh and share its matrices.
    narrow = span * 2 ** (round(8 * np.log2(narrow / span)) / 8)
    order = int(np.clip(np.round(5.4 + _log10(narrow * reach)), 2, 6))
    borders = [1.2 * narrow]
    while borders[-1] < wide and borders[-1] * reach > 2e-3:
        borders.append(_GROWTH * borders[-1])
    borders = [border for border in borders if border < 0.2 * span]
    levels = _grading_levels(corners.sum() / 2e-3, tol)
    inner = borders[0] if borders else 0.4 * span
    side = [(inner / _GROWTH**n, 3 if n > 1 else 4) for n in range(int(np.ceil(levels)), 0, -1)]
    # The wider ones hold the anticlastic curvature as well.
    wider = max(order, 5 - axis) if tol <= 1 else order
    side += [(border, wider if n else order) for n, border in enumerate(borders)]
    least = 4.5 - 1.4 * _log10(tol) + (2 if other > 0.4 * span else 0)

    def centre(size: float, edge: float) -> Element:
        degree = _odd(max(least, edge, 1 + _wave_order(k * size / 2, tol)))
        return Element(0, round(size / span, 14), degree)

    def ungraded_order(size: float) -> float:
        return float((7.5 - 1.5 * _log10(tol)) * (size / narrow / 2) ** 0.35)

    edges = [0.0, *(border for border, _ in side)]
    graded = [
        Element(0, round(size / span, 14), max(p, round(_wave_order(k * size / 2, tol) + 0.5)))
        for size, (_, p) in zip([end - start for start, end in pairwise(edges)], side, strict=True)
    ]
    middle = span - 2 * edges[-1]
    graded += [centre(middle, 0 if borders else ungraded_order(middle)), *graded[::-1]]
    edge = 1.2 + _edge_order(max(order, 4), borders[0] / span) if borders else ungraded_order(span)
    if levels:
        share = min(1.6 * narrow / span, 1) / _GROWTH ** (levels + 0.2)
        edge = max(edge, 8 - 1.5 * _log10(tol), _edge_order(4, share))
    return cached_axis(Axis(tuple(_smallest([centre(span, edge)], graded)), hats=axis == 0))


def _thickness_axis(plate: Plate, k: Floats, reach: float, corners: Floats, tol: float) -> Axis:
    """Mesh each layer, graded toward the interfaces whose corners hold much energy."""
    at_faces = np.pad(corners, 1)
    elements = []
    for n, t in enumerate(plate.bar.thicknesses):
        order, thick = _layer_order(plate, n, k[n], reach, tol), t > 0.05 * plate.bar.thickness
        if max(at_faces[n : n + 2]) > 5e-4:
            order = max(order, 4 if thick else 3)
        levels = [_grading_levels(energy / 6e-3, tol) if thick else 0 for energy in at_faces[n : n + 2]]
        below, above = ([_GROWTH**-m for m in range(int(np.ceil(level)), 0, -1)] for level in levels)
        sizes = np.diff([0, *below, *(1 - border for border in above[::-1]), 1])
        single = round(_edge_order(3, _GROWTH ** -(max(levels) + 0.6))) if max(levels) else 0
        elements += _smallest(
            [Element(n, 1.0, max(order, single))],
            [Element(n, float(size), order if size > 0.5 else max(3, order - 2)) for size in sizes],
        )
    return cached_axis(Axis(tuple(elements)))


def _layer_order(plate: Plate, n: int, k: float, reach: float, tol: float) -> int:
    """Return the degree that lets a layer bend on its own, warp at the edges and carry a wave."""
    bar, t = plate.bar, plate.bar.thicknesses[n]
    # Where transverse shear is soft, a section twists as a narrower one would.
    squeeze = np.sqrt(np.minimum(1, plate.shear[n, :2] / plate.shear[n, 2]))
    share, narrow = t / bar.thickness, float(np.min(squeeze * [bar.length, bar.width]))
    bending = 12 * plate.bending.min() * (bar.densities @ bar.thicknesses) / plate.slip
    own = bar.stiffnesses[n].max() * t**3 / bending / tol
    warping = 5 * plate.shear[n].max() * t**2 * bar.thickness**2 / bending * reach / tol
    order = 1 + int(own > 3e-6) + int(warping * share > 2e-3) + 2 * int(warping * share**2 > 0.15)
    order = max(order, round(_wave_order(k * t / 2, tol) + 0.3))
    return max(order, round((7 - 1.5 * _log10(tol)) * (t / narrow) ** 0.4)) if t > 0.6 * narrow else order


def needs_error_check(plate: Plate, omega2: float) -> bool:
    """Tell whether this is a thick section of unlike layers, whose corners' energy depends on the mode."""
    bar, k = plate.bar, plate.flexural_wavenumbers(omega2).max()
    span = min(bar.length, bar.width)
    stiff = plate.young.max(axis=1)[bar.thicknesses > 0.01 * bar.thickness]
    singular = _corner_energies(plate, k).sum() * max(1 / span, k / 4.5) > 0.02
    return bool(span < 12 * bar.thickness and (singular or stiff.max() > 15 * stiff.min()))
