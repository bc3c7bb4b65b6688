"""The linear part of a sine fit. Frequencies here are `step`s, in cycles per sample."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mnet.arrays import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Basis:
    """`rows` are 1, then sin and cos of each harmonic order. `gram` holds their products."""

    orders: tuple[int, ...]
    rows: Floats
    gram: Floats

    @classmethod
    def of(cls, count: int, step: float, highest: int) -> Self:
        orders = _distinct_harmonics(count, step, highest)
        rows = np.empty((1 + 2 * len(orders), count))
        rows[0] = 1.0
        wave = turn = _rotation(count, step)
        reached = 1
        for i, order in enumerate(orders):
            for _ in range(order - reached):
                wave = wave * turn
            reached = order
            rows[1 + 2 * i], rows[2 + 2 * i] = wave.imag, wave.real
        return cls(orders, rows, rows @ rows.T)

    def up_to(self, highest: int) -> Self:
        orders = tuple(order for order in self.orders if order <= highest)
        size = 1 + 2 * len(orders)
        return type(self)(orders, self.rows[:size], self.gram[:size, :size])

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.gram), dtype=float)

    def fit(self, y: Floats) -> tuple[Floats, Floats]:
        """Coefficients and residuals, by the normal equations: sines are nearly orthogonal."""
        coefficients = self.inverse @ (self.rows @ y)
        return coefficients, y - coefficients @ self.rows

    def frequency_slope(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The fitted curve's derivative by the step, split as `fit` splits a record."""
        turned = np.zeros_like(coefficients)
        turned[1::2], turned[2::2] = -coefficients[2::2] * self.orders, coefficients[1::2] * self.orders
        return self.fit((math.tau * turned) @ self.rows * np.arange(self.rows.shape[1], dtype=float))


def _rotation(count: int, step: float) -> Complexes:
    """exp(2πi step n), as the products of two short tables, which spares nearly all the sines."""
    side = math.isqrt(count) + 1
    angles = 1j * math.tau * step * np.arange(side)
    return np.asarray(np.outer(np.exp(angles * side), np.exp(angles)).ravel()[:count])


def _distinct_harmonics(count: int, step: float, highest: int) -> tuple[int, ...]:
    """The orders that the record can tell apart, once folded about half the sampling rate."""
    orders, taken = [1], [0.0, 0.5, step]
    for order in range(2, min(highest, count // 8) + 1):
        folded = abs(order * step - round(order * step))
        if count * step >= 1 and min(abs(folded - other) for other in taken) * count >= 0.99:
            orders.append(order)
            taken.append(folded)
    return tuple(orders)
