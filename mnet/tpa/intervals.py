"""Coverage intervals of magnitude and phase, linear or sampled (Meggitt et al. 2020, section 4.3)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.gum import Coverage
from mnet.gum.sampling import MAX_KEPT_VALUES, check_draws, chunks
from mnet.tpa.graph import line_chunks, square_root
from mnet.tpa.uncertain import Uncertain, check_choice

Method = Literal["sampled", "linear"]
Singles = NDArray[np.floating[Any]]


@dataclass(frozen=True, eq=False)
class Interval:
    """A coverage interval with equal tails for each magnitude or phase. The arrays are shaped as the mean.

    Attributes:
        value: The magnitude of the mean, in its unit, or the phase, in rad.
        u: The standard uncertainty, in the same unit.
        low: The lower end, in the same unit.
        high: The upper end, in the same unit.
        probability: The coverage probability.
    """

    value: Floats
    u: Floats
    low: Floats
    high: Floats
    probability: float


def magnitude(
    x: Uncertain,
    *,
    probability: float = 0.95,
    method: Method = "sampled",
    draws: int | None = None,
    seed: int = 0,
) -> Interval:
    """Return the coverage interval of each |x|.

    The linear one is |x| ± k u, cut off at zero, with u² = gᵀΣg and g = (Re x, Im x)/|x|. It holds while
    u ≪ |x|. Where noise dominates, the sampled one can lie wholly above |x|: noise adds to a magnitude.

    Args:
        x: The spectra or FRFs.
        probability: The coverage probability.
        method: `sampled` draws from each element's bivariate normal distribution, and `linear` takes ± k u.
        draws: How many to draw. By default 50 fall in each tail, which gives the half-width to better
            than 1 %.
        seed: The seed of the draws.
    """
    check_choice("method", method, ("sampled", "linear"))
    if method == "sampled":
        return _sampled(x, probability, draws, seed, angle=False)
    value, u = np.abs(x.mean), np.sqrt(_radial_covariance(x)[..., 0, 0].clip(min=0))
    half = Coverage(probability=probability).factor() * u
    return Interval(value, u, np.maximum(value - half, 0), value + half, probability)


def phase(
    x: Uncertain,
    *,
    probability: float = 0.95,
    method: Method = "sampled",
    draws: int | None = None,
    seed: int = 0,
) -> Interval:
    """Return the coverage interval of each phase, in rad. Its ends lie within π of the value, and may pass ±π.

    Args:
        x: The spectra or FRFs.
        probability: The coverage probability.
        method: `sampled` draws from each element's bivariate normal distribution, and `linear` takes ± k u.
        draws: How many to draw. By default 50 fall in each tail, which gives the half-width to better
            than 1 %.
        seed: The seed of the draws.
    """
    check_choice("method", method, ("sampled", "linear"))
    if method == "sampled":
        return _sampled(x, probability, draws, seed, angle=True)
    with np.errstate(all="ignore"):
        value, u = np.angle(x.mean), np.sqrt(_radial_covariance(x)[..., 1, 1].clip(min=0)) / np.abs(x.mean)
    half = np.minimum(Coverage(probability=probability).factor() * u, np.pi)
    return Interval(value, u, value - half, value + half, probability)


def check_sampling(probability: float, draws: int, elements: int) -> None:
    Coverage(probability=probability)
    check_draws(draws)
    if draws > (most := MAX_KEPT_VALUES // 4 // elements):
        cause = f"{draws} draws of {elements} values are too many to keep"
        raise InputError(cause, cure=f"Ask for {most} at most.")


def spread_of(values: Singles, probability: float) -> tuple[Floats, Floats, Floats]:
    """Return the standard deviation and the equal-tailed interval along the last axis, which is sorted in place."""
    values.sort(axis=-1)
    count = values.shape[-1]
    rank = max((1 - probability) / 2 * count - 0.5, 0.0)
    below, part = int(rank), rank % 1
    low = (1 - part) * values[..., below] + part * values[..., below + 1]
    high = (1 - part) * values[..., -1 - below] + part * values[..., -2 - below]
    return values.std(axis=-1, ddof=1), low, high


def _radial_covariance(x: Uncertain) -> Floats:
    """Return each element's 2 × 2 covariance along its mean and across it."""
    cos, sin = np.cos(angle := np.angle(x.mean)), np.sin(angle)
    turn = np.stack([cos, sin, -sin, cos], axis=-1).reshape(*x.shape, 2, 2)
    return np.asarray(turn @ x.bivariate() @ turn.mT)


def _normal_lattice(draws: int, seed: int) -> Floats:
    """Return standard normal pairs, (2, draw), on a shifted lattice, which is more even than random draws."""
    rng, _ = next(chunks(draws, seed=seed))
    index = np.arange(draws)
    radius = np.sqrt(-2 * np.log1p(-(index + rng.uniform(0.25, 0.75)) / draws))
    angle = np.pi * (3 - np.sqrt(5)) * index + rng.uniform(0, 2 * np.pi)
    return np.asarray(radius * [np.cos(angle), np.sin(angle)])


def _sampled(x: Uncertain, probability: float, draws: int | None, seed: int, *, angle: bool) -> Interval:
    """Sample only the departure from the mean, in units of |x| + u, so that single precision is enough."""
    Coverage(probability=probability)
    draws = min(max(2000, round(100 / (1 - probability))), 100_000) if draws is None else draws
    check_sampling(probability, draws, 1)
    size = np.abs(x.mean).ravel()
    unit = size + x.u.ravel() + np.finfo(float).tiny
    roots, _ = square_root(np.nan_to_num(_radial_covariance(x).reshape(-1, 2, 2)))
    normal, spread = _normal_lattice(draws, seed).astype(np.float32), np.empty((3, len(size)))
    for part in line_chunks(len(size), 64 * draws):
        with np.errstate(all="ignore"):
            m = (size[part] / unit[part]).astype(np.float32)[:, None]
            a, b = (roots[part].T / unit[part]).mT.astype(np.float32) @ normal
            change = np.arctan2(b, m + a) if angle else _magnitude_change(m, a, b)
            spread[:, part] = spread_of(change, probability)
    value = np.angle(x.mean) if angle else np.abs(x.mean)
    u, low, high = (spread if angle else spread * unit).reshape(3, *x.shape)
    return Interval(value, u, value + low if angle else np.maximum(value + low, 0), value + high, probability)


def _magnitude_change(m: Singles, a: Singles, b: Singles) -> Singles:
    """Return |m + a + ib| − m, without cancellation."""
    b = b * b
    return (a * (2 * m + a) + b) / (np.sqrt((m + a) ** 2 + b) + m + np.float32(1e-30))
