"""The evidence for a pairing: the probability of the frequencies under it, over that of frequencies at random.

With the model linearised, the unknowns and the inputs' errors integrate out in closed form. So do the share of the
modes that is seen and the share of the peaks that is spurious, which have beta distributions: the first omission
costs much and the tenth little. A sum then runs over the scatter, and over how far a dimension may be misread.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, gammaln, logsumexp

from mnet.arrays import Floats, Ints
from mnet.updating.pairing.prior import Prior
from mnet.updating.pairing.spectra import OUT, Measured, Predicted

#: The shapes of the beta distributions.
SEEN, SEEN_OF_A_FAMILY, GENUINE = (2.0, 1.0), (0.7, 0.4), (6.0, 1.0)
#: A name is right, or belongs to one given other mode, or its frequency is that of no mode.
_RIGHT, _MISNAMED, _MISTYPED = math.log(0.95), math.log(0.003), math.log(0.005)
#: Relative standard errors of the dimensions beyond those stated, each with its probability.
_MISREADINGS = {0.0: 0.85, 0.01: 0.13, 0.04: 0.02}


class Posterior(NamedTuple):
    """For each pairing: the logarithm of its evidence, the mean and spread of Δx, and the likeliest scatter."""

    evidence: Floats
    step: Floats
    spread: Floats
    scatter: Floats


def scatters(measured: Sequence[Measured]) -> Floats:
    """Return the relative standard deviations between model and specimen that are equally likely beforehand.

    They double from the coarse mesh's error to the 2 % of a wooden plate. The last is never below what is stated.
    """
    return np.append(3e-4 * 2.0 ** np.arange(6), max(0.0192, *(each.least_u for each in measured)))


def posterior(
    measured: Sequence[Measured], predicted: Sequence[Predicted], priors: Sequence[Prior], pairings: Ints
) -> Posterior:
    """Weigh pairings (pairing, frequency), which run through all the specimens. The priors are those of Δx."""
    specimens, levels = (
        list(zip(measured, predicted, split(measured, pairings), strict=True)),
        scatters(measured),
    )
    terms = [_information(*each, levels) for each in specimens]
    matrix, vector, constant = (np.sum(each, axis=0) for each in zip(*terms, strict=True))
    integrals = (_integrated(prior, matrix, vector, constant) for prior in priors)
    scores, steps, spreads = map(np.array, zip(*integrals, strict=True))
    scores += np.log(np.array(list(_MISREADINGS.values())) / len(levels))[:, None, None]
    rows = np.arange(len(pairings))
    best = np.unravel_index(scores.reshape(-1, len(rows)).argmax(axis=0), scores.shape[:3])
    step, spread = steps[(*best, rows)], spreads[(*best, rows)]
    evidence = logsumexp(scores, axis=(0, 1, 2)) + sum(_log_prior(*each, step) for each in specimens)
    return Posterior(evidence, step, spread, levels[best[2]])


def split(measured: Sequence[Measured], pairings: Ints) -> list[Ints]:
    """Return the columns of each specimen."""
    return np.split(pairings, np.cumsum([len(each.logs) for each in measured])[:-1], axis=-1)


def log_beta(yes: Ints, no: Ints, shape: tuple[float, float]) -> Floats:
    """Return the log probability of one sequence of outcomes, when their share has a beta distribution."""
    return np.asarray(betaln(yes + shape[0], no + shape[1]) - betaln(*shape))


def log_label(modes: Ints, labelled: Ints) -> Floats:
    """Return the log probability that a frequency which is labelled as one mode is that of another, or of none."""
    return np.where(modes == OUT, _MISTYPED, np.where(modes == labelled, _RIGHT, _MISNAMED))


def _information(
    measured: Measured, model: Predicted, modes: Ints, levels: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return A, b and c of the log-likelihood c + b·Δx − Δx·A·Δx/2, each as (misreading, scatter, pairing, ...)."""
    size, paired = model.slopes.shape[1], modes != OUT
    variance = levels[:, None, None] ** 2 + measured.variances + model.variances[modes]
    design = np.hstack([model.slopes, model.errors, model.sizes])[modes]
    columns = np.concatenate([(measured.logs - model.logs[modes])[..., None], design], axis=-1)
    gram = np.swapaxes(columns * (paired / variance)[..., None], -1, -2) @ columns
    scales = np.ones((len(_MISREADINGS), 1, 1, gram.shape[-1]))
    scales[:, 0, 0, -3:] = np.array(list(_MISREADINGS))[:, None]
    gram = gram * scales[..., None] * scales[..., None, :]
    kept, errors = slice(0, size + 1), slice(size + 1, None)
    inner = gram[..., errors, errors] + np.eye(gram.shape[-1] - size - 1)
    left = gram[..., kept, kept] - gram[..., kept, errors] @ np.linalg.solve(inner, gram[..., errors, kept])
    density = (paired * (-0.5 * np.log(2 * np.pi * variance) - measured.chance)).sum(axis=-1)
    constant = density - 0.5 * (left[..., 0, 0] + np.linalg.slogdet(inner)[1])
    return left[..., 1:, 1:], left[..., 1:, 0], constant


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


def _log_prior(measured: Measured, model: Predicted, modes: Ints, step: Floats) -> Floats:
    """Return how likely each pairing is before its residuals are seen: by what it misses, drops and renames."""
    labels = log_label(modes[:, : measured.named], model.labelled).sum(axis=1)
    taken, logs = modes[..., None] == np.arange(len(model.logs)), model.logs + step @ model.slopes.T
    seen = taken[:, measured.named :].any(axis=1)
    missed = model.expected & ~taken.any(axis=1) & (logs < np.where(seen, logs, -np.inf).max(axis=1)[:, None])
    paired, members = seen.sum(axis=1), np.eye(model.families.max() + 1, dtype=np.intp)[model.families]
    # The families are seen alike, or each to its own degree.
    alike = log_beta(paired, missed.sum(axis=1), SEEN)
    apart = log_beta(seen @ members, missed @ members, SEEN_OF_A_FAMILY).sum(axis=1)
    order = log_beta(paired, measured.peaks - paired, GENUINE) - gammaln(paired + 1)
    # With no peak paired the list is one at random, which is what the evidence is measured against.
    return np.asarray(labels + (paired > 0) * (order + np.logaddexp(alike, apart) - math.log(2)))
