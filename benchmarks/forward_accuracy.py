"""The default mesh's error on random bars, against a much finer mesh, and how well it is estimated.

The finer mesh has a higher order everywhere, and smaller elements or 40 % more degrees
at every edge and interface. Run as `python -m benchmarks.forward_accuracy [cases]`.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.forward_cases import KINDS, Case
from mnet import fe
from mnet.errors import NoAnswerError
from mnet.fe.bar.accuracy import frequency_drop
from mnet.fe.bar.axis import Axis, Element

# Beyond this the finer mesh takes minutes, so there is only the estimate.
_LARGEST_SECTION = 1700


def much_finer(modes: fe.Modes) -> fe.Mesh:
    bar, (x, y, z) = modes.bar, modes.mesh.axes
    thick = np.flatnonzero(bar.thicknesses > 0.05 * bar.thickness)
    faces = [(n, side) for n in thick for side in (0, 1) if 0 < n + side < len(bar.layers)]
    return fe.Mesh(_finer(x, [(0, 0), (0, 1)]), _finer(y, [(0, 0), (0, 1)]), _finer(z, faces))


def _finer(axis: Axis, faces: list[tuple[int, int]]) -> Axis:
    """Higher degrees, and an element of low degree at each of these ends of a segment cut at a sixth of its size."""
    elements = []
    for start, (segment, size, order) in zip(axis.edges, axis.elements, strict=False):
        ends = [
            (segment, side) in faces and abs(start + side * size - segment - side) < 1e-9 for side in (0, 1)
        ]
        if any(ends) and order > 5:
            elements.append(Element(segment, size, order + 2 * max(2, round(order / 4.5))))
            continue
        low, high = ([Element(segment, size / 6, order)] * int(end) for end in ends)
        raised = order + 1 + (size > 0.3 and order > 2)
        elements += [*low, Element(segment, size * (1 - len(low + high) / 6), raised), *high]
    return Axis(tuple(elements), axis.hats)


def solved(case: Case, mesh: str = "default") -> fe.Modes:
    try:
        return fe.solve(case.bar, case.names, count=case.count, mesh=mesh)
    except NoAnswerError:  # too stubby to have the modes of a beam
        return fe.solve(case.bar, count=len(case.names), mesh=mesh)


def worst(modes: fe.Modes) -> tuple[float, float]:
    """The greatest estimated error, and the greatest error on the much finer mesh within that mode's class."""
    estimate = fe.discretisation_error(modes)
    finer = much_finer(modes)
    if finer.y.size * finer.z.size * len(modes.classes[0]) > _LARGEST_SECTION:
        return estimate.max(), np.nan
    alike = [index for index, each in enumerate(modes.classes) if each == modes.classes[estimate.argmax()]]
    part = replace(
        modes,
        frequencies=modes.frequencies[alike],
        fields=modes.fields[alike],
        classes=tuple(modes.classes[index] for index in alike),
    )
    return estimate.max(), frequency_drop(part, finer).max()


def main(cases: int = 15) -> None:
    """The seeds are not those to which the mesh's rules were fitted."""
    for number, (kind, make) in enumerate(KINDS.items()):
        bodies = [
            make(np.random.default_rng([number, 1000 + n])) for n in range(cases * (1 if number else 3))
        ]
        estimates, errors = np.array([worst(solved(case)) for case in bodies]).T
        checked = np.isfinite(errors)
        ratios, errors = (estimates / errors)[checked], np.where(checked, errors, estimates)
        print(
            f"{len(bodies)} {kind}: error of the worst mode, median {np.median(errors):.1e}, "
            f"greatest {errors.max():.1e} (target {1e-4 if number else 5e-5:.0e}). In the {checked.sum()} that "
            f"the finer mesh could check, the estimate is {ratios.min():.2f} to {ratios.max():.2f} of the error."
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
