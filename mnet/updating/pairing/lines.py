"""A specimen's modes near one point of the search: ln f = logs + slopes·Δx + errors·z, with z standard normal."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mnet import fe
from mnet.arrays import Bools, Floats, Ints
from mnet.errors import NoAnswerError, located
from mnet.fe.bar.symmetry import mixed_family
from mnet.fe.names import FAMILIES
from mnet.gum.propagation import complex_step_jacobian
from mnet.updating.forward import sensitivities
from mnet.updating.pairing.listing import Listing
from mnet.updating.pairing.space import Space

#: A shape's name is lost at a purity of 0.5. Below this a mode goes by its rank, which the fit cannot lose.
_SAFE_PURITY = 0.56
#: Modes as close as this, in frequency and in every slope, are one repeated mode that the mesh has split.
_TWIN_GAP, _TWIN_SLOPE = 4e-4, 5e-3
_NEGLIGIBLE_ERROR = 5e-5
_LEEWAY = 0.1


@dataclass(frozen=True, eq=False)
class Lines:
    """The `count` lowest modes, and after them any higher ones that the user named."""

    count: int
    names: tuple[str, ...]
    logs: Floats
    slopes: Floats  # (mode, coordinate)
    errors: Floats  # (mode, source): of the inputs, as they are stated
    stretches: Floats  # (mode, 3): by the logarithms of the length, the width and the thickness
    twin: Ints  # the mode that this one repeats, or -1
    labelled: Ints  # the mode of each of the user's names, or -1

    @property
    def expected(self) -> Bools:
        """The modes whose absence counts. A repeated mode gives one peak."""
        return (self.twin < 0) & (np.arange(len(self.logs)) < self.count)

    @property
    def families(self) -> Ints:
        """Number each mode by its family. A tap or a transducer often misses a whole family."""
        words = [name.partition("-")[0] for name in self.names]
        return np.array([FAMILIES.index(word) if word in FAMILIES else len(FAMILIES) for word in words])


def lines_at(space: Space, point: Floats, listing: Listing, count: int, mesh: str) -> Lines:
    problem, specimen = space.problem, listing.specimen
    values = problem.values(space.unknowns(point))
    with located(f"specimens[{specimen.name}]"):
        bar = problem.solid(specimen, values).bar()
        solves = [lowest := fe.solve(bar, count=count, mesh=mesh)]
        ranks = _rank_names(lowest)
        index = {name: n for names in (ranks, lowest.names) for n, name in enumerate(names)}
        safe = zip(lowest.names, ranks, lowest.purity, strict=True)
        names = [name if purity > _SAFE_PURITY else rank for name, rank, purity in safe]
        for label in _beyond(listing, index, np.log(lowest.frequencies)):
            with suppress(NoAnswerError):  # no mode has this name here
                solves.append(fe.solve(bar, [label], mesh=mesh))
                index[label] = len(names)
                names.append(label)
    frequencies = np.concatenate([each.frequencies for each in solves])
    by_unknown, by_input = (
        np.vstack(rows) / frequencies[:, None]
        for rows in zip(*(sensitivities(problem, specimen, values, each) for each in solves), strict=True)
    )
    logs, slopes = np.log(frequencies), by_unknown @ complex_step_jacobian(space.unknowns, point)
    acting = np.flatnonzero(by_input.any(axis=0))
    stated = by_input[:, acting] @ problem.inputs.covariance[np.ix_(acting, acting)] @ by_input[:, acting].T
    stretches = np.vstack([_stretches(each, weighed=specimen.mass is not None) for each in solves])
    labelled = np.array([index.get(label, -1) for label in listing.labels], dtype=np.intp)
    return Lines(count, tuple(names), logs, slopes, factor(stated), stretches, _twins(logs, slopes), labelled)


def factor(covariance: Floats) -> Floats:
    """Return F with F·Fᵀ = covariance, in as few columns as matter."""
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > len(covariance) * _NEGLIGIBLE_ERROR**2
    return np.asarray(axes[:, kept] * np.sqrt(variances[kept]))


def _beyond(listing: Listing, index: dict[str, int], logs: Floats) -> list[str]:
    """Return the user's names that may lie above the modes solved.

    One that should be among them is not looked for.
    """
    named = dict(zip(listing.labels, listing.logs, strict=False))
    offsets = [log - logs[index[label]] for label, log in named.items() if label in index]
    top = logs[-1] + np.median(offsets) - _LEEWAY if offsets else -np.inf
    return [label for label, log in named.items() if label not in index and log > top]


def _rank_names(modes: fe.Modes) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for family in map(mixed_family, modes.classes):
        seen[family] += 1
        names.append(f"{family}-{seen[family]}")
    return names


def _stretches(modes: fe.Modes, *, weighed: bool) -> Floats:
    bar = modes.bar
    columns = [modes.d_length * bar.length, modes.d_width * bar.width, modes.d_thickness @ bar.thicknesses]
    return np.asarray(np.transpose(columns / modes.frequencies) + 0.5 * weighed)


def _twins(logs: Floats, slopes: Floats) -> Ints:
    alike = np.abs(logs[:, None] - logs) < _TWIN_GAP
    alike &= np.abs(slopes[:, None] - slopes).max(axis=2) < _TWIN_SLOPE
    return np.asarray(np.where(np.tril(alike, -1), np.arange(len(logs)), -1).max(axis=1))
