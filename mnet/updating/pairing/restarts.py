"""Where the search looks when it has no lead: at look-alikes of its best pairing, and where it has not been."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.updating.pairing.linearisation import Linearisation
from mnet.updating.pairing.space import Space

_DRAWS, _CONTENDERS = 600, 40
#: A fresh start must bring this share of the prior within sight.
_WORTHWHILE = 0.004
#: A linearisation shows the way while it errs by less than this share of the gap between peaks.
_SIGHT = 0.3
#: A modulus governs a mode whose ∂ln f/∂ln modulus is above this; the most that it can be is 0.5.
_GOVERNS = 0.27
#: Constants that are this unlikely beforehand, in logarithm, are not tried.
_IMPLAUSIBLE = 14.0


def prior_draws(space: Space) -> Floats:
    """Draw materials that can exist from the priors, with a seed. Starting values get three draws in four."""
    rng = np.random.default_rng(0)
    counts = [_DRAWS] if len(space.priors) == 1 else [3 * _DRAWS // 4, _DRAWS // 4]
    draws = np.vstack(
        [
            rng.multivariate_normal(prior.mean, prior.covariance, count, method="cholesky")
            for prior, count in zip(space.priors, counts, strict=True)
        ]
    )
    return np.asarray(draws[space.contains(draws)])


def uncovered(draws: Floats, first: Linearisation, tried: Sequence[Floats]) -> Floats | None:
    """Choose the draw that brings within sight the most draws that no tried point has in sight."""
    left = draws[~_in_sight(draws, first, tried)]
    gains = [
        (first.curvature(left - each + first.point) < _sight(first)).sum() for each in left[:_CONTENDERS]
    ]
    if max(gains, default=0) <= _WORTHWHILE * len(draws) and len(left) < 0.1 * len(draws):
        return None
    return np.asarray(left[np.argmax(gains)]) if gains else None


def exchanged(linearisation: Linearisation, row: int, tried: Sequence[Floats]) -> Floats | None:
    """Find untried constants at which the lowest modes that two moduli govern have changed places.

    A plate that is stiff along its length rings almost exactly like one that is stiff across its width, so a
    pairing can fit well and yet have the two the wrong way round.
    """
    space, goal = linearisation.space, linearisation.goals[row]
    for modes in linearisation.lines:
        logs = modes.logs + modes.slopes @ linearisation.weighed.step[row]
        governed = {k: np.flatnonzero(modes.slopes[:, k] > _GOVERNS) for k in np.flatnonzero(space.moduli)}
        lowest = {k: rows[logs[rows].argmin()] for k, rows in governed.items() if len(rows)}
        for (a, first), (b, second) in combinations(lowest.items(), 2):
            point, gap = goal.copy(), logs[second] - logs[first]
            point[[a, b]] += [2 * gap, -2 * gap]
            if _is_plausible(space, point) and not _in_sight(point[None], linearisation, tried, share=0.1)[0]:
                return np.asarray(point)
    return None


def _sight(linearisation: Linearisation) -> float:
    gaps = np.concatenate([np.diff(modes.logs[: modes.count]) for modes in linearisation.lines])
    return _SIGHT * float(gaps.mean())


def _in_sight(points: Floats, first: Linearisation, tried: Sequence[Floats], share: float = 1.0) -> Bools:
    errors = [first.curvature(points - each + first.point) for each in tried]
    return np.asarray(np.min(errors, axis=0) < share * _sight(first))


def _is_plausible(space: Space, point: Floats) -> bool:
    log_densities = (
        prior.log_weight - (point - prior.mean) @ np.linalg.solve(prior.covariance, point - prior.mean) / 2
        for prior in space.priors
    )
    return bool(max(log_densities) > -_IMPLAUSIBLE and space.contains(point))
