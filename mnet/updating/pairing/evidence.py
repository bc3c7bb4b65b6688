"""The evidence for a pairing: the probability of the frequencies under it, over that of frequencies at random.

With the model linearised, the unknowns and the inputs' errors integrate out in closed form. The sum then runs
over the scatter between model and specimen, which is not known, and over how far a dimension may be misread.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from mnet.arrays import Floats, Ints
from mnet.updating.pairing import detection
from mnet.updating.pairing.detection import OUT
from mnet.updating.pairing.lines import Lines
from mnet.updating.pairing.listing import Listing
from mnet.updating.pairing.space import Prior

#: Relative standard deviations, each with its probability. The least is a typical error of the coarse mesh.
_SCATTERS = {0.0003: 0.2, 0.0006: 0.2, 0.0012: 0.2, 0.0024: 0.2, 0.0045: 0.13, 0.008: 0.05, 0.015: 0.02}
_STRETCHES = {0.0: 0.85, 0.01: 0.13, 0.04: 0.02}


class Weighed(NamedTuple):
    """The logarithm of each pairing's evidence, and the unknowns that it gives, as Δx.

    `spread` is their standard deviation, and `prior` and `scatter` are the likeliest of those that were summed.
    """

    score: Floats
    step: Floats
    spread: Floats
    prior: Ints
    scatter: Floats


def weigh(
    listings: Sequence[Listing], lines: Sequence[Lines], priors: Sequence[Prior], picks: Ints
) -> Weighed:
    """Weigh each pairing by its evidence.

    `picks` is (pairing, frequency), through all the listings. The priors are those of Δx.
    """
    parts = split(listings, picks)
    terms = [_information(*each) for each in zip(listings, lines, parts, strict=True)]
    matrix, vector, constant = (np.sum(each, axis=0) for each in zip(*terms, strict=True))
    scores, steps, spreads = (
        np.array(each)
        for each in zip(*(_integrated(p, matrix, vector, constant) for p in priors), strict=True)
    )
    scores += np.log(np.outer(list(_STRETCHES.values()), list(_SCATTERS.values())))[..., None]
    rows = np.arange(len(picks))
    best = np.unravel_index(scores.reshape(-1, len(picks)).argmax(axis=0), scores.shape[:3])
    step, spread = steps[(*best, rows)], spreads[(*best, rows)]
    score = logsumexp(scores, axis=(0, 1, 2))
    score += sum(_log_prior(*each, step) for each in zip(listings, lines, parts, strict=True))
    return Weighed(score, step, spread, best[0], np.array(list(_SCATTERS))[best[2]])


def split(listings: Sequence[Listing], picks: Ints) -> list[Ints]:
    """Return the columns of each listing."""
    return np.split(picks, np.cumsum([len(each.logs) for each in listings])[:-1], axis=-1)


def _information(listing: Listing, modes: Lines, picks: Ints) -> tuple[Floats, Floats, Floats]:
    """Return A, b and c of the log-likelihood c + b·Δx − Δx·A·Δx/2, each as (stretch, scatter, pairing, ...)."""
    size, paired = modes.slopes.shape[1], picks != OUT
    variance = np.square(list(_SCATTERS))[:, None, None] + listing.variances
    design = np.hstack([modes.slopes, modes.errors, modes.stretches])[picks]
    columns = np.concatenate([(listing.logs - modes.logs[picks])[..., None], design], axis=-1)
    gram = np.swapaxes(columns * (paired / variance)[..., None], -1, -2) @ columns
    scales = np.ones((len(_STRETCHES), 1, 1, gram.shape[-1]))
    scales[:, 0, 0, -3:] = np.array(list(_STRETCHES))[:, None]
    gram = gram * scales[..., None] * scales[..., None, :]
    kept, errors = slice(0, size + 1), slice(size + 1, None)
    inner = gram[..., errors, errors] + np.eye(gram.shape[-1] - size - 1)
    left = gram[..., kept, kept] - gram[..., kept, errors] @ np.linalg.solve(inner, gram[..., errors, kept])
    density = (paired * (-0.5 * np.log(2 * np.pi * variance) - listing.chance)).sum(axis=-1)
    return (
        left[..., 1:, 1:],
        left[..., 1:, 0],
        density - 0.5 * (left[..., 0, 0] + np.linalg.slogdet(inner)[1]),
    )


def _integrated(
    prior: Prior, matrix: Floats, vector: Floats, constant: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the logarithm of the likelihood's integral over a normal prior, and the posterior's mean and spread."""
    precision = np.linalg.inv(prior.covariance)
    covariance, pull = np.linalg.inv(matrix + precision), vector + precision @ prior.mean
    mean = (covariance @ pull[..., None])[..., 0]
    volume = np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(prior.covariance)[1]
    score = constant + 0.5 * ((mean * pull).sum(axis=-1) - prior.mean @ precision @ prior.mean + volume)
    return score + prior.log_weight, mean, np.sqrt(np.abs(np.diagonal(covariance, axis1=-2, axis2=-1)))


def _log_prior(listing: Listing, modes: Lines, picks: Ints, step: Floats) -> Floats:
    labels = detection.of_label(picks[:, : listing.named], modes.labelled).sum(axis=1)
    peaks, members = (
        picks[:, listing.named :],
        np.eye(modes.families.max() + 1, dtype=np.intp)[modes.families],
    )
    seen, predicted = _marked(peaks, len(modes.logs)), modes.logs + step @ modes.slopes.T
    top = np.where(seen, predicted, -np.inf).max(axis=1, keepdims=True)
    missed = modes.expected & ~_marked(picks, len(modes.logs)) & (predicted < top)
    paired = seen.sum(axis=1)
    order = detection.of_spurious(paired, listing.peaks - paired) - gammaln(paired + 1)
    # With no peak paired the list is one at random, which is what the evidence is measured against.
    return np.asarray(
        labels + (paired > 0) * (order + detection.of_missing_by_family(seen @ members, missed @ members))
    )


def _marked(picks: Ints, count: int) -> Ints:
    return np.asarray((picks[..., None] == np.arange(count)).any(axis=1))
