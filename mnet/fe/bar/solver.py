"""Natural modes of a free layered bar, from three-dimensional elasticity, on a mesh that suits them."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.fe.bar import symmetry
from mnet.fe.bar.accuracy import refine_to
from mnet.fe.bar.assembly import TooLargeError
from mnet.fe.bar.mesh import TOLERANCES, Mesh, choose_mesh, needs_error_check
from mnet.fe.bar.modes import Modes
from mnet.fe.bar.plate_theory import Plate
from mnet.fe.bar.search import BorderlineNameError, Request, group_on
from mnet.fe.bar.solid import Bar, check_limits
from mnet.fe.threads import one_blas_thread
from mnet.formatting import listed

# How far ω² may lie above the estimate that the mesh was made for.
_HEADROOM = 1.3
# Beyond this many operations, a coarse solve that finds the frequencies first pays for itself.
_COSTLY = 2e9
# The relative error to which a mesh is refined, where its error is checked.
_TARGET_ERRORS = {"default": 5e-5, "fine": 1e-5}


@one_blas_thread()
def solve(
    bar: Bar,
    names: Sequence[str] = (),
    *,
    count: int | None = None,
    mesh: str | Mesh = "default",
    like: Modes | None = None,
) -> Modes:
    """Compute the natural modes of a free bar, with the exact derivatives of their frequencies.

    Args:
        bar: The bar.
        names: The modes to find, such as `flexural-1`, `torsional-2`, `edgewise-1` or `longitudinal-1`.
        count: How many of the lowest elastic modes to find, up to 300. Give this or `names`.
        mesh: "coarse" (a relative error of about 1e-3), "default" (5e-5), "fine" (1e-5), or the mesh of an
            earlier solve, on which frequencies are smooth functions of the inputs. A named mesh that would
            not fit in memory gives way to a coarser one, which `discretisation_error` shows.
        like: The modes of a similar bar, on any mesh. A name that they have is only a label: it stands for the
            mode whose shape is most like theirs, as in `follow`.

    Returns:
        The named modes in the order asked, or the lowest modes in rising order.

    Raises:
        InputError: A name, the count or the mesh is not valid, or the bar is beyond the model's limits.
        NoAnswerError: No mode clearly has one of the names, or the model does not fit in memory.

    Examples:
        Euler–Bernoulli theory, which leaves out shear and the width, gives 780.8 Hz for this strip.

        >>> from mnet.fe import Bar, Layer
        >>> from mnet.fe.materials import isotropic
        >>> bar = Bar(0.1, 0.02, [Layer(0.0015, 7800, isotropic(200e9, 0.25))])
        >>> solve(bar, ["flexural-1"]).frequencies.round(1)
        array([781.2])
    """
    request = Request(names, count, like)
    if not isinstance(mesh, Mesh) and mesh not in TOLERANCES:
        raise InputError(f"unknown mesh {mesh!r}", cure=f"Use one of {listed(TOLERANCES)}.")
    check_limits(bar)
    plate = Plate.of(bar)
    expected = np.array([plate.omega2_of_rank(count)] if count else [plate.omega2(name) for name in names])
    if isinstance(mesh, Mesh):
        return request.on(bar, mesh, expected)
    expected = _pilot_estimates(plate, request, expected, TOLERANCES[mesh])
    modes = _solve_within_memory(plate, request, expected, TOLERANCES[mesh])
    if mesh in _TARGET_ERRORS and needs_error_check(plate, request.omega2(modes).max()):
        return _refine(modes, request, _TARGET_ERRORS[mesh])
    return modes


def _pilot_estimates(plate: Plate, request: Request, expected: Floats, tol: float) -> Floats:
    """Improve the expected ω² by a coarse solve, where that pays.

    Plate theory knows neither a block's modes nor a soft layer's own.
    """
    bar, by_rank = plate.bar, np.array([name.startswith("mixed") for name in request.targets])
    unreliable = by_rank.any() or bar.length < 10 * bar.thickness
    if unreliable and _operations(bar, _mesh_for(plate, request, expected, tol)) > _COSTLY:
        # A name that is only just unclear on the coarse mesh may be clear on a better one.
        with suppress(BorderlineNameError):
            lower = np.where(by_rank, expected / 10, expected)
            return request.omega2(_solve_and_remesh(plate, request, lower, TOLERANCES["coarse"]))
    return expected


def _solve_within_memory(plate: Plate, request: Request, expected: Floats, tol: float) -> Modes:
    """Solve on a mesh of this tolerance, or of a wider one if that is what fits in memory."""
    while tol < TOLERANCES["coarse"]:
        with suppress(TooLargeError):
            return _solve_and_remesh(plate, request, expected, tol)
        tol *= 4
    return _solve_and_remesh(plate, request, expected, TOLERANCES["coarse"])


def _solve_and_remesh(plate: Plate, request: Request, expected: Floats, tol: float) -> Modes:
    """Solve, and solve again until the mesh was made for frequencies as high as those found."""
    while True:
        modes = request.on(plate.bar, _mesh_for(plate, request, expected, tol), expected)
        if np.all(request.omega2(modes) <= _HEADROOM * expected):
            return modes
        expected = np.maximum(expected, request.omega2(modes))
        if _mesh_for(plate, request, expected, tol) == modes.mesh:
            return modes


def _refine(modes: Modes, request: Request, allowed: float) -> Modes:
    """Refine where the residual calls for it, twice at most, while that takes seconds and fits in memory."""
    with suppress(TooLargeError):
        for _ in range(2):
            if _operations(modes.bar, modes.mesh) > 10 * _COSTLY:
                break
            if (mesh := refine_to(modes, allowed)) == modes.mesh:
                break
            modes = request.on(modes.bar, mesh, request.omega2(modes))
    return modes


def _mesh_for(plate: Plate, request: Request, expected: Floats, tol: float) -> Mesh:
    bar = plate.bar
    uncoupled = 4 in symmetry.group_of(bar.thicknesses, bar.densities, bar.stiffnesses)
    wavenumbers = [
        plate.in_plane_wavenumbers(omega2)
        if uncoupled and name.startswith(("edgewise", "longitudinal"))
        else np.maximum(plate.flexural_wavenumbers(omega2), plate.in_plane_wavenumbers(omega2))
        for name, omega2 in zip(request.targets, expected, strict=True)
    ]
    return choose_mesh(plate, expected.max(), np.max(wavenumbers, axis=0), tol)


def _operations(bar: Bar, mesh: Mesh) -> float:
    """Estimate the number of operations that factorise all the classes."""
    return float(mesh.x.size * (3 * mesh.y.size * mesh.z.size) ** 3 / (1 + len(group_on(bar, mesh))) ** 1.5)
