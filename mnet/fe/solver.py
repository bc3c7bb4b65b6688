"""Natural modes of a free layered bar, from three-dimensional elasticity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError, NoAnswerError
from mnet.fe import naming, symmetry
from mnet.fe.bar import Bar, check_limits
from mnet.fe.energy import frequencies_of
from mnet.fe.mesh import Mesh
from mnet.fe.meshing import LEVELS, choose_mesh, refined
from mnet.fe.modes import Modes
from mnet.fe.names import MAX_MODES, parse_mode_name
from mnet.fe.spectrum import Mode, Spectrum, lowest
from mnet.fe.threads import one_blas_thread
from mnet.fe.waves import Plate


@one_blas_thread()
def solve(
    bar: Bar, names: Sequence[str] = (), *, count: int | None = None, mesh: str | Mesh = "default"
) -> Modes:
    """The named modes in the order asked, or the `count` lowest elastic modes."""
    check_limits(bar)
    plate = Plate.of(bar)
    top = plate.squared_of_rank(count) if count else max(map(plate.squared, names))
    if isinstance(mesh, str):
        mesh = choose_mesh(plate, top, LEVELS[mesh])
    group = symmetry.group_of(bar.thicknesses, bar.densities, bar.stiffnesses)
    group = tuple(g for g in group if mesh.z.symmetric or not g & 4)
    spectra = {}

    def spectrum(sectors, squared):
        if sectors not in spectra:
            spectra[sectors] = Spectrum(bar, mesh, group, sectors, 0.1 * squared)
        return spectra[sectors]

    if count:
        found = lowest([spectrum(s, top) for s in symmetry.classes_of(group)], count)
    else:
        found = []
        for name in names:
            family, order = parse_mode_name(name)
            if family.startswith("mixed"):
                found.append(
                    replace(
                        lowest([spectrum(s, top) for s in symmetry.classes_in(family, group)], order)[-1],
                        name=name,
                    )
                )
            else:
                found.append(
                    spectrum(symmetry.class_of(naming.sector_of(name), group), plate.squared(name)).find(name)
                )
    fields = np.array([mode.field for mode in found])
    return Modes(
        **vars(frequencies_of(bar, mesh, fields)),
        bar=bar,
        mesh=mesh,
        names=tuple(mode.name for mode in found),
        purity=np.array([min(mode.shares.max(), 1.0) for mode in found]),
        fields=fields,
    )


def discretisation_error(modes: Modes) -> Floats:
    return np.abs(modes.frequencies / solve(modes.bar, modes.names, mesh=refined(modes.mesh)).frequencies - 1)
