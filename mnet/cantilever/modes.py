"""The bending modes of a clamped-free Euler–Bernoulli beam."""

import math
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mnet.arrays import Floats
from mnet.errors import InputError

MAX_MODE = 200


def check_mode(k: int) -> int:
    if isinstance(k, bool) or not isinstance(k, Integral) or not 1 <= k <= MAX_MODE:
        raise InputError(f"there is no mode {k!r}", cure=f"Give a whole number from 1 to {MAX_MODE}.")
    return int(k)


@cache
def mode_parameter(k: int) -> float:
    """λ_k, the k-th root of cos λ = −1/cosh λ.

    >>> [round(mode_parameter(k), 4) for k in (1, 2, 3)]
    [1.8751, 4.6941, 7.8548]
    """
    root = (check_mode(k) - 0.5) * math.pi
    for _ in range(8):  # Newton's method has doubled the digits five times by then
        sech = 1 / math.cosh(root)
        root += (math.cos(root) + sech) / (math.sin(root) + sech * math.tanh(root))
    return root


def mode_shape(k: int, xi: ArrayLike) -> Floats:
    """Bending mode k at ξ = x/L: zero at the root, ξ = 0, and 1 at the tip.

    >>> mode_shape(2, [0.5, 1.0]).round(4).tolist()
    [-0.7137, 1.0]
    """
    position = np.asarray(xi, dtype=float)
    if not (np.abs(position - 0.5) <= 0.5 + 1e-9).all():
        raise InputError("xi is not between 0 and 1", cure="Give the distance from the root over the length.")
    return shape(check_mode(k), position)


def shape(k: int, xi: Any) -> NDArray[Any]:
    """½[cosh s + cos s − φ (sinh s + sin s)], s = λ(1 − ξ), for real or complex ξ.

    Written so, it subtracts numbers of size e^λ and has no digit left by mode 13. Here the hyperbolic
    terms are one exponential that decays from the tip and one that decays from the root.
    """
    lam = mode_parameter(k)
    small = math.exp(-lam)
    # (1 − φ) e^λ / 2, with φ = (sinh λ − sin λ)/(cosh λ + cos λ)
    at_root = (small + math.cos(lam) + math.sin(lam)) / (1 + small**2 + 2 * small * math.cos(lam))
    phi = 1 - 2 * small * at_root
    s = lam * (1 - xi)
    hyperbolic = (1 + phi) / 2 * np.exp(-s) + at_root * np.exp(-lam * xi)
    values: NDArray[Any] = (hyperbolic + np.cos(s) - phi * np.sin(s)) / 2
    return values
