"""Coverage intervals of magnitude and phase, linear or sampled (Meggitt et al. 2021, section 4.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError
from mnet.gum import Coverage
from mnet.gum.sampling import MAX_KEPT_VALUES, check_draws, chunks
from mnet.tpa.graph import line_chunks
from mnet.tpa.moments import square_root
from mnet.tpa.uncertain import Uncertain, check_choice

Method = Literal["sampled", "linear"]


@dataclass(frozen=True, eq=False)
class Interval:
    """The magnitude or phase of each mean, its standard uncertainty, and an interval with equal tails."""

    value: Floats
    u: Floats
    low: Floats
    high: Floats
    probability: float


def magnitude(
    x: Uncertain, *, probability: float = 0.95, method: Method = "sampled", draws: int = 10_000, seed: int = 0
) -> Interval:
    """The interval of |x|, sampled from each element's bivariate normal distribution, or linear.

    The linear one is |x| ± k u, cut off at zero, with u² = gᵀΣg and g = (Re x, Im x)/|x|. It holds while
    u ≪ |x|. Where noise dominates, the sampled one can lie wholly above |x|: noise adds to a magnitude.
    """
    check_choice("method", method, ("sampled", "linear"))
    if method == "sampled":
        return _sampled(x, magnitudes_of, probability, draws, seed)
    value, u = np.abs(x.mean), _along(x, 1)
    half = Coverage(probability=probability).factor() * u
    return Interval(value, u, np.maximum(value - half, 0), value + half, probability)


def phase(
    x: Uncertain, *, probability: float = 0.95, method: Method = "sampled", draws: int = 10_000, seed: int = 0
) -> Interval:
    """The interval of the phase, in radians. Its ends lie within π of the value, and so may pass ±π."""
    check_choice("method", method, ("sampled", "linear"))
    if method == "sampled":
        return _sampled(x, phases_of, probability, draws, seed)
    with np.errstate(all="ignore"):
        value, u = np.angle(x.mean), _along(x, 1j) / np.abs(x.mean)
    half = np.minimum(Coverage(probability=probability).factor() * u, np.pi)
    return Interval(value, u, value - half, value + half, probability)


def magnitudes_of(mean: Complexes, drawn: Complexes, probability: float) -> Floats:
    """Value, u, low and high, stacked, from draws along the last axis."""
    return np.stack([np.abs(mean), *_spread(np.abs(drawn), probability)])


def phases_of(mean: Complexes, drawn: Complexes, probability: float) -> Floats:
    value = np.angle(mean)
    u, low, high = _spread(np.angle(drawn * np.exp(-1j * value)[..., None]), probability)
    return np.stack([value, u, value + low, value + high])


def check_sampling(probability: float, draws: int, elements: int) -> None:
    Coverage(probability=probability)
    check_draws(draws)
    if draws > (most := MAX_KEPT_VALUES // 4 // elements):
        raise InputError(
            f"{draws} draws of {elements} values are too many to keep", cure=f"Ask for {most} at most."
        )


def standard_normal(draws: int, size: int, seed: int) -> Floats:
    """(draw, size). Every line uses the same draws, so that sampling noise does not roughen a spectrum."""
    return np.concatenate([rng.standard_normal((count, size)) for rng, count in chunks(draws, seed=seed)])


def _spread(values: Floats, probability: float) -> tuple[Floats, Floats, Floats]:
    values.sort(axis=-1)
    count = values.shape[-1]
    rank = max((1 - probability) / 2 * count - 0.5, 0.0)
    below, part = int(rank), rank % 1
    low = (1 - part) * values[..., below] + part * values[..., below + 1]
    high = (1 - part) * values[..., -1 - below] + part * values[..., -2 - below]
    return values.std(axis=-1, ddof=1), low, high


def _along(x: Uncertain, turn: complex) -> Floats:
    """The standard uncertainty in the direction of the mean, turned by `turn`."""
    direction = turn * np.exp(1j * np.angle(x.mean))
    g = np.stack([direction.real, direction.imag], axis=-1)
    return np.asarray(np.sqrt(np.einsum("...i,...ij,...j", g, x.bivariate(), g).clip(min=0)))


def _sampled(
    x: Uncertain,
    summary: Callable[[Complexes, Complexes, float], Floats],
    probability: float,
    draws: int,
    seed: int,
) -> Interval:
    check_sampling(probability, draws, 1)
    normal, mean = standard_normal(draws, 2, seed), x.mean.ravel()
    roots, _ = square_root(np.nan_to_num(x.bivariate().reshape(-1, 2, 2)))
    result = np.empty((4, len(mean)))
    for part in line_chunks(len(mean), 32 * draws):
        drawn = mean[part, None] + (normal @ roots[part]).view(np.complex128)[..., 0]
        result[:, part] = summary(mean[part], drawn, probability)
    value, u, low, high = result.reshape(4, *x.shape)
    return Interval(value, u, low, high, probability)
