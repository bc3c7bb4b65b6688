"""Natural modes of a free layered bar, from three-dimensional elasticity, on a mesh that suits them."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.fe.bar import symmetry
from mnet.fe.bar.accuracy import improved
from mnet.fe.bar.assembly import TooLargeError
from mnet.fe.bar.mesh import SLACK, Mesh, choose_mesh, is_hard
from mnet.fe.bar.modes import Modes
from mnet.fe.bar.plate_theory import Plate
from mnet.fe.bar.search import NearlyClearError, Request, group_on
from mnet.fe.bar.solid import Bar, check_limits
from mnet.fe.threads import one_blas_thread

# How far ω² may lie above the estimate that the mesh was made for.
_HEADROOM = 1.3
# Beyond this effort, a coarse solve that finds the frequencies first pays for itself.
_DEAR = 2e9
_CHECKED_TO = {"default": 5e-5, "fine": 1e-5}


@one_blas_thread()
def solve(
    bar: Bar, names: Sequence[str] = (), *, count: int | None = None, mesh: str | Mesh = "default"
) -> Modes:
    """The named modes in the order asked, or the `count` lowest elastic modes.

    `mesh` is "coarse" (a relative error of 1e-3), "default" (5e-5), "fine" (1e-5), or the mesh of an
    earlier solve, on which frequencies are smooth functions of the inputs. A mesh that would
    not fit in memory gives way to a coarser one, which `discretisation_error` shows. A name that no
    mode clearly has raises NoAnswerError.

    >>> from mnet.fe import Layer
    >>> from mnet.fe.materials import isotropic
    >>> bar = Bar(0.1, 0.02, [Layer(0.0015, 7800, isotropic(200e9, 0.25))])
    >>> solve(bar, ["flexural-1"]).frequencies.round(1)
    array([781.2])
    """
    request = Request(names, count)
    if not isinstance(mesh, Mesh) and mesh not in SLACK:
        raise InputError(f"unknown mesh {mesh!r}", cure=f"Use one of {', '.join(SLACK)}.")
    check_limits(bar)
    plate = Plate.of(bar)
    expected = np.array([plate.squared_of_rank(count)] if count else [plate.squared(name) for name in names])
    if isinstance(mesh, Mesh):
        return request.on(bar, mesh, expected)
    modes = _fitting(plate, request, _piloted(plate, request, expected, SLACK[mesh]), SLACK[mesh])
    if mesh in _CHECKED_TO and is_hard(plate, request.squared(modes).max()):
        return _checked(modes, request, _CHECKED_TO[mesh])
    return modes


def _piloted(plate: Plate, request: Request, expected: Floats, slack: float) -> Floats:
    """Better estimates where they pay. Plate theory knows neither a block's modes nor a soft layer's own."""
    bar, by_rank = plate.bar, np.array([name.startswith("mixed") for name in request.targets])
    doubtful = by_rank.any() or bar.length < 10 * bar.thickness
    if doubtful and _effort(bar, _mesh_for(plate, request, expected, slack)) > _DEAR:
        # A name that is only just unclear on the coarse mesh may be clear on a better one.
        with suppress(NearlyClearError):
            lower = np.where(by_rank, expected / 10, expected)
            return request.squared(_meshed(plate, request, lower, SLACK["coarse"]))
    return expected


def _fitting(plate: Plate, request: Request, expected: Floats, slack: float) -> Modes:
    """As `_meshed`, with more slack if that is what fits in memory."""
    while slack < SLACK["coarse"]:
        with suppress(TooLargeError):
            return _meshed(plate, request, expected, slack)
        slack *= 4
    return _meshed(plate, request, expected, SLACK["coarse"])


def _meshed(plate: Plate, request: Request, expected: Floats, slack: float) -> Modes:
    """The modes on a mesh that was made for frequencies as high as theirs."""
    while True:
        modes = request.on(plate.bar, _mesh_for(plate, request, expected, slack), expected)
        if np.all(request.squared(modes) <= _HEADROOM * expected):
            return modes
        expected = np.maximum(expected, request.squared(modes))
        if _mesh_for(plate, request, expected, slack) == modes.mesh:
            return modes


def _checked(modes: Modes, request: Request, allowed: float) -> Modes:
    """Refined where the residual calls for it, twice at most, while that takes seconds and fits in memory."""
    with suppress(TooLargeError):
        for _ in range(2):
            if (
                _effort(modes.bar, modes.mesh) > 10 * _DEAR
                or (mesh := improved(modes, allowed)) == modes.mesh
            ):
                break
            modes = request.on(modes.bar, mesh, request.squared(modes))
    return modes


def _mesh_for(plate: Plate, request: Request, expected: Floats, slack: float) -> Mesh:
    bar = plate.bar
    uncoupled = 4 in symmetry.group_of(bar.thicknesses, bar.densities, bar.stiffnesses)
    wavenumbers = [
        plate.in_plane_wavenumbers(squared)
        if uncoupled and name.startswith(("edgewise", "longitudinal"))
        else np.maximum(plate.flexural_wavenumbers(squared), plate.in_plane_wavenumbers(squared))
        for name, squared in zip(request.targets, expected, strict=True)
    ]
    return choose_mesh(plate, expected.max(), np.max(wavenumbers, axis=0), slack)


def _effort(bar: Bar, mesh: Mesh) -> float:
    """About the number of operations that factorise all the classes."""
    return float(mesh.x.size * (3 * mesh.y.size * mesh.z.size) ** 3 / (1 + len(group_on(bar, mesh))) ** 1.5)
