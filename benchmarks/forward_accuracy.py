"""The default mesh's error on random bars, against a much finer mesh, and how well it is estimated.

The finer mesh has a higher order everywhere, and smaller elements or 40 % more degrees
at every edge and interface. Run as `python -m benchmarks.forward_accuracy [cases of each kind]`.
"""

import sys

import numpy as np

from benchmarks.forward_cases import KINDS, Case
from mnet import fe
from mnet.errors import NoAnswerError
from mnet.fe.accuracy import gain_on
from mnet.fe.axis import Axis, Element


def much_finer(modes: fe.Modes) -> fe.Mesh:
    bar, (x, y, z) = modes.bar, modes.mesh.axes
    thick = np.flatnonzero(bar.thicknesses > 0.05 * bar.thickness)
    faces = [(n, side) for n in thick for side in (0, 1) if 0 < n + side < len(bar.layers)]
    return fe.Mesh(_finer(x, [(0, 0), (0, 1)]), _finer(y, [(0, 0), (0, 1)]), _finer(z, faces))


def _finer(axis: Axis, faces: list[tuple[int, int]]) -> Axis:
    """Higher degrees, and an element of low degree at each of these ends of a stretch cut at a sixth of its size."""
    elements = []
    for start, (stretch, size, order) in zip(axis.edges, axis.elements, strict=False):
        ends = [
            (stretch, side) in faces and abs(start + side * size - stretch - side) < 1e-9 for side in (0, 1)
        ]
        if any(ends) and order > 5:
            elements.append(Element(stretch, size, order + 2 * max(2, round(order / 5))))
            continue
        low, high = ([Element(stretch, size / 6, order)] * int(end) for end in ends)
        raised = order + 1 + (size > 0.3 and order > 2)
        elements += [*low, Element(stretch, size * (1 - len(low + high) / 6), raised), *high]
    return Axis(tuple(elements), axis.hats)


def solved(case: Case, mesh: str = "default") -> fe.Modes:
    try:
        return fe.solve(case.bar, case.names, count=case.count, mesh=mesh)
    except NoAnswerError:  # too stubby to have the modes of a beam
        return fe.solve(case.bar, count=len(case.names), mesh=mesh)


def main(cases: int = 40) -> None:
    for number, (kind, make) in enumerate(KINDS.items()):
        errors, ratios = [], []
        for seed in range(cases):
            modes = solved(make(np.random.default_rng([number, seed])))
            error = gain_on(modes, much_finer(modes))
            errors.append(error.max())
            ratios.append(fe.discretisation_error(modes).max() / error.max())
        print(
            f"{kind}: worst mode's error, median {np.median(errors):.1e} and greatest {max(errors):.1e}; "
            f"estimate over error from {min(ratios):.2f} to {max(ratios):.2f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
