"""Chooses the mesh."""

import numpy as np

from mnet.fe.axis import Axis, Element, shared
from mnet.fe.mesh import Mesh
from mnet.fe.waves import Plate

LEVELS = {"coarse": -1, "default": 0, "fine": 1}


def choose_mesh(plate: Plate, squared: float, level: int) -> Mesh:
    bar = plate.bar
    kx, ky = plate.flexural_wavenumbers(squared)
    x = _graded(bar.length, bar.thickness, kx, level, True)
    y = _graded(bar.width, bar.thickness, ky, level, False)
    orders = [(2 if t < 0.05 * bar.thickness else 4 + int(max(kx, ky) * t)) + level for t in bar.thicknesses]
    return Mesh(x, y, shared(Axis(tuple(Element(n, 1.0, p) for n, p in enumerate(orders)))))


def _graded(span: float, thickness: float, k: float, level: int, hats: bool) -> Axis:
    side = [Element(0, s * thickness / span, 4 + level) for s in (0.4, 2.0) if s * thickness < 0.15 * span]
    order = int(k * span / 2 + 7 + 2 * level) // 2 * 2 + 1
    return shared(Axis((*side, Element(0, 1 - 2 * sum(e.size for e in side), order), *side[::-1]), hats))


def refined(mesh: Mesh) -> Mesh:
    return Mesh(
        *(shared(Axis(tuple(e._replace(order=e.order + 2) for e in a.elements), a.hats)) for a in mesh.axes)
    )
