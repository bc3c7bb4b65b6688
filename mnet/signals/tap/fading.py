"""Noise that fades after a hit, as its clatter does in a room."""

from functools import lru_cache

import numpy as np

from mnet.arrays import Complexes, Floats

_FADING_LIMIT = 7.0  # gain in log-likelihood that steady noise reaches about once in a thousand


def noise_weights(residual: Complexes) -> tuple[Floats, float]:
    """Return 1/σ(t) for the likeliest σ² ∝ 1 + b·exp(−t/τ), and its log-likelihood. In doubt, σ is steady."""
    count, power = len(residual), np.abs(residual) ** 2
    variances, log_determinants = _noise_shapes(count)
    scales = (power / variances).mean(axis=1) + 1e-300
    likelihoods = -count * np.log(scales) - log_determinants
    likelihoods[1:] -= _FADING_LIMIT
    best = likelihoods.argmax()
    return variances[best] ** -0.5, float(likelihoods[best])


@lru_cache(maxsize=16)
def _noise_shapes(count: int) -> tuple[Floats, Floats]:
    fading = np.exp(-np.arange(count) / np.geomspace(1, count / 3, 8)[:, None])
    variances = np.vstack([np.ones(count), *(1 + b * fading for b in np.geomspace(3, 3e5, 11))])
    return variances, np.log(variances).sum(axis=1)
