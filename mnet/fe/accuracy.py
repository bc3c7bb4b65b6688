"""How far the mesh leaves each frequency above the true one."""

import numpy as np

from mnet.arrays import Floats
from mnet.fe.assembly import System
from mnet.fe.axis import transfer, transform
from mnet.fe.bar import Bar
from mnet.fe.energy import elastic_forces, inertia
from mnet.fe.mesh import Mesh
from mnet.fe.meshing import refined
from mnet.fe.modes import Modes
from mnet.fe.threads import one_blas_thread
from mnet.fe.tracking import by_class

# The refined mesh keeps at most about this share of the error, in benchmarks/forward_accuracy.py.
_LEFT_OVER = 1 / 3
_ROUND_OFF = 1e-9
_SHIFT = 0.05


def discretisation_error(modes: Modes) -> Floats:
    """The estimated relative error of each frequency. The model is too stiff, so the true one is the lower."""
    return np.abs(gain_on(modes, refined(modes.mesh))) / (1 - _LEFT_OVER) + _ROUND_OFF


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
