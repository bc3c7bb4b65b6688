"""Estimates how far the mesh leaves each frequency above the true one, and refines the mesh to suit."""

from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.fe.bar.assembly import System
from mnet.fe.bar.axis import Axis, Element, cached_axis, transfer, transform
from mnet.fe.bar.energy import elastic_forces, inertia
from mnet.fe.bar.mesh import Mesh
from mnet.fe.bar.modes import Modes, by_class
from mnet.fe.bar.solid import Bar
from mnet.fe.eigensolver import SHIFT
from mnet.fe.threads import one_blas_thread

# The refined mesh keeps at most about this share of the error, in benchmarks/forward_accuracy.py.
_UNSEEN_SHARE = 1 / 3
_ROUND_OFF = 1e-9


def discretisation_error(modes: Modes) -> Floats:
    """Estimate the relative error that the mesh leaves in each frequency.

    The model is too stiff, so the true frequency is the lower. This is an estimate, not a bound.

    Args:
        modes: The result of `solve` or `follow`.

    Returns:
        The errors as positive fractions, of shape (mode,).
    """
    return np.abs(frequency_drop(modes, refined_mesh(modes.mesh))) / (1 - _UNSEEN_SHARE) + _ROUND_OFF


def refined_mesh(mesh: Mesh) -> Mesh:
    """Raise the degree of every element, for an estimate of the error.

    A small element gets one degree more. A large one gets a fifth more, in pairs, since symmetry may make
    a single one useless.
    """

    def raised(element: Element) -> int:
        large = element.size > 0.3 and element.order > 2
        return element.order + (2 * max(1, round(element.order / 10 - 0.1)) if large else 1)

    return Mesh(*(_with_orders(axis, list(map(raised, axis.elements))) for axis in mesh.axes))


def refine_to(modes: Modes, allowed: float) -> Mesh:
    """Return the modes' mesh if its error is within `allowed`, or else raise the degrees of the axes at fault."""
    mesh, finer = modes.mesh, refined_mesh(modes.mesh)
    trials = [replace(mesh, x=finer.x), replace(mesh, y=finer.y), replace(mesh, z=finer.z)]
    errors = np.array([frequency_drop(modes, trial) for trial in trials]) / (1 - _UNSEEN_SHARE)
    if errors.sum(axis=0).max() < 0.7 * allowed:
        return mesh
    # At a corner the error falls about as the fourth power of the degree.
    growth = np.clip(errors.max(axis=1) / (0.25 * allowed), 1, 8) ** 0.25
    return Mesh(*map(_scale_orders, mesh.axes, growth))


def _scale_orders(axis: Axis, growth: float) -> Axis:
    orders = [int(np.ceil(growth * element.order)) for element in axis.elements]
    if axis.hats:  # folding the length needs an odd order in its middle
        orders[len(orders) // 2] |= 1
    return _with_orders(axis, orders)


def _with_orders(axis: Axis, orders: list[int]) -> Axis:
    elements = (element._replace(order=order) for element, order in zip(axis.elements, orders, strict=True))
    return cached_axis(Axis(tuple(elements), axis.hats))


@one_blas_thread()
def frequency_drop(modes: Modes, mesh: Mesh) -> Floats:
    """Predict how far each frequency would fall, relatively, on a finer mesh.

    There a mode leaves a residual r = (K - ω² M) φ, and ω² falls by rᵀ K⁻¹ r to leading order. That takes
    no eigenvalue solve, and the factor of K is not kept, so it needs little memory.
    """
    bar, omega2 = modes.bar, (2 * np.pi * modes.frequencies) ** 2
    transfers = list(map(transfer, modes.mesh.axes, mesh.axes))
    drops = np.empty(len(omega2))
    for sectors, members in by_class(modes).items():
        system = System(bar, mesh, sectors, SHIFT * omega2[members].max())
        fields = (transform(modes.fields[[i]], *transfers) for i in members)
        quotients, residuals = zip(*(_residual(system, bar, mesh, field) for field in fields), strict=True)
        lowered = np.array(quotients) - system.work(np.vstack(residuals))
        drops[members] = (1 - lowered / omega2[members]) / 2
    return drops


def _residual(system: System, bar: Bar, mesh: Mesh, field: Floats) -> tuple[float, Floats]:
    """Return the field's Rayleigh quotient, and the forces that it leaves unbalanced at unit modal mass."""
    elastic, inertial = elastic_forces(bar, mesh, field), inertia(bar, mesh, field)
    mass = np.vdot(field, inertial)
    omega2 = float(np.vdot(field, elastic) / mass)
    return omega2, system.fold(elastic - omega2 * inertial) / np.sqrt(mass)
