"""Natural modes of a free layered bar, from three-dimensional elasticity."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mnet.errors import InputError, NoAnswerError
from mnet.fe import naming, symmetry
from mnet.fe.accuracy import improved
from mnet.fe.assembly import TooLargeError
from mnet.fe.bar import Bar, check_limits
from mnet.fe.energy import frequencies_of
from mnet.fe.mesh import Mesh
from mnet.fe.meshing import SLACK, choose_mesh, is_hard
from mnet.fe.modes import Modes
from mnet.fe.names import MAX_MODES, parse_mode_name
from mnet.fe.spectrum import Mode, Spectrum, group_on, lowest
from mnet.fe.threads import one_blas_thread
from mnet.fe.waves import Plate

# How far ω² may lie above the estimate that the mesh was made for.
_HEADROOM = 1.3
# Beyond this effort, a coarse solve that finds the frequencies first pays for itself.
_DEAR = 2e9
_DEFAULT_ERROR, _ROUNDS = 5e-5, 2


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
    _check_request(bar, names, count, mesh)
    plate = Plate.of(bar)
    expected = [plate.squared_of_rank(count)] if count else [plate.squared(name) for name in names]
    if isinstance(mesh, Mesh):
        return gathered(bar, mesh, _found(bar, mesh, names, count, expected))
    if count and _effort(bar, _mesh_for(plate, names, expected, SLACK[mesh])) > _DEAR:
        # A soft layer has low modes of its own, of which plate theory knows nothing.
        pilot = _meshed(plate, names, count, [expected[0] / 10], SLACK["coarse"])[1]
        expected = [pilot[-1].squared]
    modes = gathered(bar, *_fitting(plate, names, count, expected, SLACK[mesh]))
    with suppress(TooLargeError):
        for _ in range(_ROUNDS if mesh != "coarse" and is_hard(plate) else 0):
            better = improved(modes, _DEFAULT_ERROR * max(SLACK[mesh], 0.2))
            if better == modes.mesh:
                break
            modes = gathered(bar, better, _found(bar, better, names, count, expected))
            if _effort(bar, better) > 10 * _DEAR:
                break
    return modes


def _fitting(
    plate: Plate, names: Sequence[str], count: int | None, expected: list[float], slack: float
) -> tuple[Mesh, list[Mode]]:
    """As `_meshed`, with more slack if that is what fits in memory."""
    while slack < SLACK["coarse"]:
        with suppress(TooLargeError):
            return _meshed(plate, names, count, expected, slack)
        slack *= 4
    return _meshed(plate, names, count, expected, SLACK["coarse"])


def _meshed(
    plate: Plate, names: Sequence[str], count: int | None, expected: list[float], slack: float
) -> tuple[Mesh, list[Mode]]:
    """The modes on a mesh that was made for frequencies as high as theirs."""
    while True:
        mesh = _mesh_for(plate, names, expected, slack)
        found = _found(plate.bar, mesh, names, count, expected)
        actual = [mode.squared for mode in found[-len(expected) :]]
        if np.all(actual <= _HEADROOM * np.array(expected)):
            return mesh, found
        expected = np.maximum(expected, actual).tolist()
        if _mesh_for(plate, names, expected, slack) == mesh:
            return mesh, found


def _effort(bar: Bar, mesh: Mesh) -> float:
    """About the number of operations that factorise all the classes."""
    return float(mesh.x.size * (3 * mesh.y.size * mesh.z.size) ** 3 / (1 + len(group_on(bar, mesh))) ** 1.5)


def gathered(bar: Bar, mesh: Mesh, found: Sequence[Mode]) -> Modes:
    fields = np.array([mode.field for mode in found])
    return Modes(
        **vars(frequencies_of(bar, mesh, fields)),
        bar=bar,
        mesh=mesh,
        names=tuple(mode.name for mode in found),
        purity=np.array([mode.purity for mode in found]),
        fields=fields,
        classes=tuple(mode.sectors for mode in found),
    )


def _check_request(bar: Bar, names: Sequence[str], count: int | None, mesh: str | Mesh) -> None:
    if isinstance(names, str):
        raise InputError("the modes' names are one string", cure=f"Give a list: [{names!r}].")
    if (count is None) == (len(names) == 0):
        raise InputError(
            "it is not clear which modes are wanted", cure="Give their names or a count, not both."
        )
    wanted = len(names) if count is None else count
    if not isinstance(wanted, int | np.integer) or not 1 <= wanted <= MAX_MODES:
        raise InputError(
            f"{wanted} modes are asked for", cure=f"Ask for a whole number from 1 to {MAX_MODES}."
        )
    if not isinstance(mesh, Mesh) and mesh not in SLACK:
        raise InputError(f"unknown mesh {mesh!r}", cure=f"Use one of {', '.join(SLACK)}.")
    check_limits(bar)


def _mesh_for(plate: Plate, names: Sequence[str], expected: list[float], slack: float) -> Mesh:
    bar = plate.bar
    uncoupled = 4 in symmetry.group_of(bar.thicknesses, bar.densities, bar.stiffnesses)
    wavenumbers = [
        plate.in_plane_wavenumbers(squared)
        if uncoupled and name.startswith(("edgewise", "longitudinal"))
        else np.maximum(plate.flexural_wavenumbers(squared), plate.in_plane_wavenumbers(squared))
        for name, squared in zip(names if len(names) else [""], expected, strict=True)
    ]
    return choose_mesh(plate, max(expected), np.max(wavenumbers, axis=0), slack)


def _found(
    bar: Bar, mesh: Mesh, names: Sequence[str], count: int | None, expected: list[float]
) -> list[Mode]:
    if not count:
        return _named(bar, mesh, names, expected)
    classes = symmetry.classes_of(group_on(bar, mesh))
    return lowest([Spectrum(bar, mesh, each, expected[0], count // len(classes)) for each in classes], count)


def _named(bar: Bar, mesh: Mesh, names: Sequence[str], expected: list[float]) -> list[Mode]:
    group = group_on(bar, mesh)
    homes = {name: _classes_for(name, group) for name in names}
    tops: dict[symmetry.Sectors, float] = {}
    for name, squared in zip(names, expected, strict=True):
        tops |= {sectors: max(squared, tops.get(sectors, 0.0)) for sectors in homes[name]}
    spectra = {s: Spectrum(bar, mesh, s, top, len(names) // len(tops)) for s, top in tops.items()}

    def find(name: str) -> Mode:
        if name in naming.SHAPE_INDEX:
            return spectra[homes[name][0]].find(name)
        return replace(lowest([spectra[s] for s in homes[name]], parse_mode_name(name)[1])[-1], name=name)

    return [find(name) for name in names]


def _classes_for(name: str, group: symmetry.Group) -> list[symmetry.Sectors]:
    if name in naming.SHAPE_INDEX:
        return [symmetry.class_of(naming.sector_of(name), group)]
    classes = symmetry.classes_in(parse_mode_name(name)[0], group)
    if not classes:
        raise NoAnswerError(
            f"this specimen lacks the symmetry that {name} speaks of",
            cure="List its lowest modes to see their names.",
        )
    return classes
