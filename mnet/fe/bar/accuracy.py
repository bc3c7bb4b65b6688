"""How far the mesh leaves each frequency above the true one."""

from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.fe.bar.assembly import System
from mnet.fe.bar.axis import Axis, Element, shared, transfer, transform
from mnet.fe.bar.energy import elastic_forces, inertia
from mnet.fe.bar.mesh import Mesh
from mnet.fe.bar.modes import Modes, by_class
from mnet.fe.bar.solid import Bar
from mnet.fe.threads import one_blas_thread

# The refined mesh keeps at most about this share of the error, in benchmarks/forward_accuracy.py.
_LEFT_OVER = 1 / 3
_ROUND_OFF = 1e-9
_SHIFT = 0.05


def discretisation_error(modes: Modes) -> Floats:
    """The estimated relative error of each frequency. The model is too stiff, so the true one is the lower."""
    return np.abs(gain_on(modes, refined(modes.mesh))) / (1 - _LEFT_OVER) + _ROUND_OFF


def refined(mesh: Mesh) -> Mesh:
    """One degree more in a small element. A large one gets a fifth more, in pairs: one may be of no use by symmetry."""

    def raised(element: Element) -> int:
        large = element.size > 0.3 and element.order > 2
        return element.order + (2 * max(1, round(element.order / 10 - 0.1)) if large else 1)

    return Mesh(*(_with_orders(axis, list(map(raised, axis.elements))) for axis in mesh.axes))


def improved(modes: Modes, allowed: float) -> Mesh:
    """The modes' mesh if its error is within `allowed`, or one with higher degrees on the axes at fault."""
    mesh, finer = modes.mesh, refined(modes.mesh)
    trials = [replace(mesh, x=finer.x), replace(mesh, y=finer.y), replace(mesh, z=finer.z)]
    errors = np.array([gain_on(modes, trial) for trial in trials]) / (1 - _LEFT_OVER)
    if errors.sum(axis=0).max() < 0.7 * allowed:
        return mesh
    # At a corner the error falls about as the fourth power of the degree.
    growth = np.clip(errors.max(axis=1) / (0.25 * allowed), 1, 8) ** 0.25
    return Mesh(*map(_grown, mesh.axes, growth))


def _grown(axis: Axis, growth: float) -> Axis:
    orders = [int(np.ceil(growth * element.order)) for element in axis.elements]
    if axis.hats:  # folding the length needs an odd order in its middle
        orders[len(orders) // 2] |= 1
    return _with_orders(axis, orders)


def _with_orders(axis: Axis, orders: list[int]) -> Axis:
    elements = (element._replace(order=order) for element, order in zip(axis.elements, orders, strict=True))
    return shared(Axis(tuple(elements), axis.hats))


@one_blas_thread()
def gain_on(modes: Modes, mesh: Mesh) -> Floats:
    """How far each frequency would fall, relatively, on a finer mesh.

    There a mode leaves a residual r = (K - ω² M) φ, and ω² falls by rᵀ K⁻¹ r to leading order. That takes
    no eigenvalue solve, and the factor of K is not kept, so it needs little memory.
    """
    bar, squared = modes.bar, (2 * np.pi * modes.frequencies) ** 2
    transfers = list(map(transfer, modes.mesh.axes, mesh.axes))
    gains = np.empty(len(squared))
    for sectors, members in by_class(modes).items():
        system = System(bar, mesh, sectors, _SHIFT * squared[members].max())
        moved, residuals = zip(
            *(_residual(system, bar, mesh, transform(modes.fields[[i]], *transfers)) for i in members),
            strict=True,
        )
        gains[members] = (1 - (np.array(moved) - system.work(np.vstack(residuals))) / squared[members]) / 2
    return gains


def _residual(system: System, bar: Bar, mesh: Mesh, field: Floats) -> tuple[float, Floats]:
    """The field's Rayleigh quotient, and the forces that it leaves unbalanced at unit modal mass."""
    elastic, inertial = elastic_forces(bar, mesh, field), inertia(bar, mesh, field)
    mass = np.vdot(field, inertial)
    squared = float(np.vdot(field, elastic) / mass)
    return squared, system.fold(elastic - squared * inertial) / np.sqrt(mass)
