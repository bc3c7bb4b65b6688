"""The symmetric distributions of JCGM 100 clause 4.3, each scaled to a standard deviation of one."""

import math
from typing import Literal

import numpy as np

from mnet.arrays import Floats

Distribution = Literal["normal", "rectangular", "triangular", "arcsine"]

#: Half-width over standard deviation.
DIVISORS: dict[Distribution, float] = {
    "rectangular": math.sqrt(3),
    "triangular": math.sqrt(6),
    "arcsine": math.sqrt(2),
}


def draw(distribution: Distribution, rng: np.random.Generator, count: int) -> Floats:
    """Draw `count` values with a mean of zero and a standard deviation of one."""
    if distribution == "normal":
        return rng.standard_normal(count)
    limit = DIVISORS[distribution]
    if distribution == "rectangular":
        return rng.uniform(-limit, limit, count)
    if distribution == "triangular":
        return rng.triangular(-limit, 0.0, limit, count)
    return limit * np.cos(np.pi * rng.random(count))


def cumulative(distribution: Distribution, z: Floats) -> Floats:
    """Return the probability of a value below `z` standard deviations."""
    if distribution == "normal":
        return np.array([math.erfc(-point / math.sqrt(2)) / 2 for point in z])
    x = np.clip(z / DIVISORS[distribution], -1.0, 1.0)
    if distribution == "rectangular":
        return (1 + x) / 2
    if distribution == "triangular":
        return 0.5 + x - x * np.abs(x) / 2
    return 0.5 + np.arcsin(x) / np.pi
