"""Proposes pairings: a beam search through the frequencies from the lowest up, as in multiple-hypothesis tracking.

Each hypothesis carries a Kalman filter of the unknowns and of its specimen's input errors. A frequency is tried
on every free mode and as spurious. The first few thus settle the constants, which then place the rest, in
whatever order the modes have come to lie.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from mnet.arrays import Bools, Floats, Ints
from mnet.updating.pairing.evidence import GENUINE, SEEN, log_beta, log_label
from mnet.updating.pairing.prior import Prior
from mnet.updating.pairing.spectra import OUT, Measured, Predicted, factor

#: A hypothesis this far below the best, in the logarithm of its probability, is dropped.
_HOPELESS = 16.0
#: Dimensions are trusted to this fraction only, so that a misread one does not hide the right pairing.
_MISREAD = 0.007


class _Beam(NamedTuple):
    """The hypotheses that are still followed, along the first axis of each array."""

    score: Floats
    picks: Ints  # the mode of each frequency so far
    mean: Floats
    covariance: Floats
    used: Bools
    paired: Ints  # of this specimen's peaks
    passed: Ints  # how many modes lie at or below the highest of them

    def take(self, rows: Ints) -> Self:
        return type(self)(*(part[rows] for part in self))  # type: ignore[arg-type]


def propose(
    spectra: Sequence[Measured], predicted: Sequence[Predicted], prior: Prior, scatter: float, width: int
) -> Ints:
    """Return the likeliest pairings (pairing, frequency), best first, for a normal prior of Δx and a scatter."""
    none = np.zeros(1, dtype=np.intp)
    picks, used = np.empty((1, 0), np.intp), np.empty((1, 0), bool)
    beam = _Beam(np.zeros(1), picks, prior.mean[None], prior.covariance[None], used, none, none)
    for measured, modes in zip(spectra, predicted, strict=True):
        errors = factor(modes.errors @ modes.errors.T + _MISREAD**2 * modes.sizes @ modes.sizes.T)
        design = np.hstack([modes.slopes, errors])
        beam = _begin(beam, len(prior.mean), design.shape)
        for index in range(len(measured.logs)):
            beam = _advance(beam, measured, index, modes, design, scatter, width)
    return beam.picks


def _begin(beam: _Beam, unknowns: int, shape: tuple[int, ...]) -> _Beam:
    """Go on to the next specimen: keep the unknowns, and replace the last one's input errors with its own."""
    count, (modes, size) = len(beam.score), shape
    mean, covariance = np.zeros((count, size)), np.tile(np.eye(size), (count, 1, 1))
    mean[:, :unknowns] = beam.mean[:, :unknowns]
    covariance[:, :unknowns, :unknowns] = beam.covariance[:, :unknowns, :unknowns]
    none = np.zeros(count, dtype=np.intp)
    return _Beam(beam.score, beam.picks, mean, covariance, np.zeros((count, modes), bool), none, none)


def _advance(
    beam: _Beam, measured: Measured, index: int, modes: Predicted, design: Floats, scatter: float, width: int
) -> _Beam:
    predicted = modes.logs + beam.mean @ design.T
    cross = np.tensordot(beam.covariance, design, (2, 1))
    variance = np.einsum("hqm,mq->hm", cross, design) + scatter**2 + measured.variances[index]
    miss = measured.logs[index] - predicted
    gain = -0.5 * (miss**2 / variance + np.log(2 * np.pi * variance)) - measured.chance[index]
    # The last column stands for leaving the frequency out, so that OUT indexes it.
    gain = np.column_stack([np.where(beam.used, -np.inf, gain), np.zeros(len(gain))])
    choices = np.append(np.arange(len(design)), OUT)
    if named := index < measured.named:
        gain += log_label(choices, modes.labelled[index])
        passed = np.zeros(gain.shape, dtype=np.intp)
    else:
        gain[:, :OUT][(modes.repeated >= 0) & ~beam.used[:, modes.repeated]] = -np.inf
        passed = _passed(beam, predicted, modes.expected)
        gain += _log_prior_gain(beam, passed, index - measured.named, measured.peaks)
    scores = (beam.score[:, None] + gain).ravel()
    kept = np.flatnonzero(scores > scores.max() - _HOPELESS)
    kept = kept[np.argsort(-scores[kept])[:width]]
    parent, column = np.divmod(kept, len(choices))
    pick, child = choices[column], beam.take(parent)
    rows = np.flatnonzero(pick != OUT)
    source, mode = parent[rows], pick[rows]
    kalman = cross[source, :, mode] / variance[source, mode, None]
    child.mean[rows] += kalman * miss[source, mode, None]
    child.covariance[rows] -= kalman[:, :, None] * cross[source, None, :, mode]
    child.used[rows, mode] = True
    child.paired[rows] += not named
    return child._replace(
        score=scores[kept], picks=np.column_stack([child.picks, pick]), passed=passed[parent, column]
    )


def _passed(beam: _Beam, predicted: Floats, expected: Bools) -> Ints:
    """Count, for each choice, the modes that would then have a peak, and the free ones below it."""
    order = predicted.argsort(axis=1)
    free = np.take_along_axis(expected & ~beam.used, order, axis=1)
    below = np.empty_like(order)
    np.put_along_axis(below, order, free.cumsum(axis=1) - free, axis=1)
    passed = np.maximum(below + beam.paired[:, None] + 1, beam.passed[:, None])
    return np.column_stack([passed, beam.passed])


def _log_prior_gain(beam: _Beam, passed: Ints, done: int, peaks: int) -> Floats:
    """Return what each choice adds to the log prior, by the modes that it skips or the peak that it drops."""
    count, span = np.arange(done + 2)[:, None], np.arange(passed.max() + 1)
    table = log_beta(count, np.maximum(span - count, 0), SEEN) - count * math.log(peaks)
    before = table[beam.paired, beam.passed] + log_beta(beam.paired, done - beam.paired, GENUINE)
    paired = beam.paired[:, None] + (np.arange(passed.shape[1]) < passed.shape[1] - 1)
    spurious = log_beta(count[:, 0], done + 1 - count[:, 0], GENUINE)
    return np.asarray(table[paired, passed] + spurious[paired] - before[:, None])
