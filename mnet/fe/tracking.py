"""The same modes on a changed bar, recognised by their shapes."""

from dataclasses import replace

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.fe.bar import Bar, check_limits
from mnet.fe.energy import inertia
from mnet.fe.mesh import Mesh
from mnet.fe.modes import Modes, by_class
from mnet.fe.names import MAX_MODES
from mnet.fe.search import gathered
from mnet.fe.spectrum import Mode, Spectrum, group_on
from mnet.fe.threads import one_blas_thread


@one_blas_thread()
def follow(modes: Modes, bar: Bar) -> Modes:
    """The modes of `bar` that are most like `modes` in shape, under the same names and on the same mesh.

    Where `solve` refuses a name that has become unclear, this keeps it and lets `purity` fall.
    """
    check_limits(bar)
    mesh = modes.mesh
    group = group_on(bar, mesh)
    loads = unit_loads(bar, mesh, modes.fields)
    found: dict[int, Mode] = {}
    for sectors, members in by_class(modes, group).items():
        top = (2 * np.pi * modes.frequencies[members].max()) ** 2
        spectrum = Spectrum(bar, mesh, sectors, top, len(members))
        for index, mode in zip(members.tolist(), most_alike(spectrum, loads[members]), strict=True):
            found[index] = replace(mode, name=modes.names[index])
    return gathered(bar, mesh, [found[index] for index in range(len(loads))])


def unit_loads(bar: Bar, mesh: Mesh, shapes: Floats) -> Floats:
    """M times each shape, at unit modal mass on this bar."""
    loads = inertia(bar, mesh, shapes)
    return np.asarray(loads / np.sqrt(np.sum(loads * shapes, axis=(1, 2, 3, 4), keepdims=True)))


def matched(likeness: Floats) -> Ints:
    """For each row a column of its own, such that the sum of the likenesses is greatest."""
    best = likeness.argmax(axis=1)
    if len(set(best.tolist())) == len(best):
        return np.asarray(best)
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(likeness, maximize=True)[1]


def most_alike(spectrum: Spectrum, loads: Floats) -> list[Mode]:
    """Solves upward until no mode still unfound could be more like any of the shapes."""
    # One mode may have been asked for twice, or under two names.
    rows = loads.reshape(len(loads), -1)
    gram = np.abs(rows @ rows.T)
    first = np.isclose(gram, np.diag(gram)[:, None], rtol=1e-9, atol=0).argmax(axis=1)
    distinct, back = np.unique(first, return_inverse=True)
    spectrum.extend(len(distinct))
    while True:
        likeness = np.square(rows[distinct] @ np.array([mode.field.ravel() for mode in spectrum.modes]).T)
        if np.all(likeness.max(axis=1) > 1 - likeness.sum(axis=1)) or len(spectrum.modes) > MAX_MODES:
            return [spectrum.modes[index] for index in matched(likeness)[back]]
        spectrum.extend(len(spectrum.modes) + 1)
