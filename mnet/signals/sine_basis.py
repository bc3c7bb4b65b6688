"""The linear part of a sine fit. Frequencies here are `step`s, in cycles per sample."""

import numpy as np

from mnet.arrays import Floats


def basis(count: int, step: float, orders: tuple[int, ...]) -> Floats:
    """Columns 1, then sin and cos of each harmonic order."""
    turn = np.exp(2j * np.pi * step * np.arange(count))
    columns = np.ones((1 + 2 * len(orders), count))
    wave, reached = turn, 1
    for i, order in enumerate(orders):
        for _ in range(order - reached):
            wave = wave * turn
        reached = order
        columns[1 + 2 * i], columns[2 + 2 * i] = wave.imag, wave.real
    return columns.T


def distinct_harmonics(count: int, step: float, highest: int) -> tuple[int, ...]:
    """The orders that the record can tell apart, once folded about half the sampling rate."""
    orders, taken = [1], [0.0, 0.5, step]
    for order in range(2, min(highest, count // 8) + 1):
        folded = abs(order * step - round(order * step))
        if count * step >= 1 and min(abs(folded - other) for other in taken) * count >= 0.99:
            orders.append(order)
            taken.append(folded)
    return tuple(orders)


def least_squares(design: Floats, y: Floats) -> Floats:
    """Normal equations, refined once: as accurate as QR for sines, and several times faster."""
    gram = design.T @ design
    first = np.linalg.solve(gram, design.T @ y)
    return np.asarray(first + np.linalg.solve(gram, design.T @ (y - design @ first)))
