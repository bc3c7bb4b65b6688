"""The fundamental frequencies of a free cylinder by Visscher's Ritz method, which shares nothing with mnet."""

from itertools import product
from math import gamma

import numpy as np
from scipy.linalg import eigh

# The parity in (x, y, z) of the displacement along x, for a rod along z, and the rigid motions of that class.
CLASSES = {"flexural-1": ((0, 0, 0), 1), "torsional-1": ((0, 1, 1), 0), "longitudinal-1": ((1, 0, 0), 0)}


def frequency(mode, length, diameter, E, nu, density, order=9):
    parity, rigid = CLASSES[mode]
    unit = np.eye(3, dtype=int)
    basis = [
        (i, power)
        for i in range(3)
        for power in map(np.array, product(range(6), range(6), range(order + 1)))
        if power[0] + power[1] < 6 and not ((power + parity + unit[0] + unit[i]) % 2).any()
    ]
    along, powers = np.array([i for i, _ in basis]), np.array([power for _, power in basis])
    slope = powers / (np.array([diameter, diameter, length]) / 2)
    sums = powers[:, None] + powers[None]
    # grad[j, k] is the integral of the first function's derivative along j times the second's along k.
    grad = np.array(
        [
            [np.outer(slope[:, j], slope[:, k]) * moment(sums - unit[j] - unit[k]) for k in range(3)]
            for j in range(3)
        ]
    )
    a, b = np.indices(sums.shape[:2])
    same = along[a] == along[b]
    mu, lame = E / (2 + 2 * nu), E * nu / ((1 + nu) * (1 - 2 * nu))
    K = lame * grad[along[a], along[b], a, b] + mu * (grad[along[b], along[a], a, b] + same * np.trace(grad))
    return np.sqrt(eigh(K, density * same * moment(sums), eigvals_only=True)[rigid]) / (2 * np.pi)


def moment(powers):
    """The integral of x^p y^q z^r over the unit disc and -1 < z < 1."""
    p, q, r = np.moveaxis(powers.clip(0), -1, 0)
    half = np.array([np.nan, *(gamma(n / 2) for n in range(1, 30))])
    even = ((powers % 2 == 0) & (powers >= 0)).all(axis=-1)
    return even * half[p + 1] * half[q + 1] / half[p + q + 4] * 2 / (r + 1)
