"""Covariances from deviations, and deviations from a covariance. Real and imaginary parts alternate."""

from collections.abc import Sequence

import numpy as np

from mnet.arrays import Bools, Complexes, Floats
from mnet.errors import InputError
from mnet.tpa.deviation import Source
from mnet.tpa.graph import Step, factors

MAX_RESULT_BYTES = 4e9


def covariance(first: Step, second: Step, only: Sequence[Source] | None = None) -> Floats:
    """Σₖ aₖ bₖᵀ over the sources that the two share, (line, 2·size of first, 2·size of second)."""
    shape = (len(first.mean), 2 * first.mean[0].size, 2 * second.mean[0].size)
    if (size := 8 * float(np.prod(shape, dtype=float))) > MAX_RESULT_BYTES:
        raise InputError(
            f"the full covariance would take {size / 1e9:.0f} GB",
            cure="Take it of a slice, or use bivariate(), which leaves out the terms between elements.",
        )
    result = np.zeros(shape)
    if shared := [source for source in only or first.sources if source in second.sources]:
        for lines, sides in factors(*dict.fromkeys((first, second))):
            stacks = [np.concatenate([side[s] for s in shared], axis=1).view(np.float64) for side in sides]
            with np.errstate(all="ignore"):
                np.matmul(stacks[0].mT, stacks[-1], out=result[lines])
    result[_lost(first)] = np.nan
    result.mT[_lost(second)] = np.nan
    return result


def by_source(step: Step) -> dict[Source, Floats]:
    """Each source's part of each element's variance, real and imaginary together, (line, element)."""
    parts = {source: np.empty((len(step.mean), step.mean[0].size)) for source in step.sources}
    for lines, (deviations,) in factors(step):
        for source, d in deviations.items():
            parts[source][lines] = np.vecdot(d.mT, d.mT).real
    return parts


def bivariate(step: Step) -> Floats:
    """The 2 × 2 covariance of each element, (line, element, 2, 2)."""
    result = np.zeros((len(step.mean), step.mean[0].size, 2, 2))
    for lines, (deviations,) in factors(step):
        for d in deviations.values():
            result[lines] += second_moments(d)
    result[_lost(step)[:, ::2]] = np.nan
    return result


def second_moments(deviations: Complexes) -> Floats:
    """Σₖ dₖ dₖᵀ of each element of (line, term, element), as 2 × 2 blocks."""
    re, im = deviations.real, deviations.imag
    rr, ri, ii = (np.einsum("lke,lke->le", a, b) for a, b in ((re, re), (re, im), (im, im)))
    return np.stack([rr, ri, ri, ii], axis=-1).reshape(*rr.shape, 2, 2)


def square_root(covariances: Floats) -> tuple[Floats, Floats]:
    """D with DᵀD = Σ for each finite Σ, singular or not, and the least eigenvalue of its correlations."""
    u = np.sqrt(np.abs(np.diagonal(covariances, axis1=-2, axis2=-1)))
    # Scaled first, or the variances of small elements would drown in the round-off of large ones.
    scale = np.where(u > 0, u, u.max(axis=-1, keepdims=True, initial=1e-150))
    values, vectors = np.linalg.eigh(covariances / scale[..., None] / scale[..., None, :])
    # The symmetric root is unique. Round-off decides the eigenvectors' signs, and would so change seeded draws.
    root = vectors @ (np.sqrt(values.clip(min=0))[..., None] * vectors.mT) * u[..., None, :]
    return np.ascontiguousarray(root), values[..., 0]


def _lost(step: Step) -> Bools:
    return np.repeat(~np.isfinite(step.mean).reshape(len(step.mean), -1), 2, axis=1)
