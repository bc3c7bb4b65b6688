"""Signs that a sine fit is not to be trusted. Each check returns its warning, or nothing."""

import math

import numpy as np

from mnet.arrays import Floats
from mnet.signals.sine_basis import least_squares

MIN_CYCLES = 3
MAX_DISTORTION = 0.01


def few_cycles(cycles: float) -> list[str]:
    if cycles >= MIN_CYCLES * (1 - 1e-9):
        return []
    return [
        f"Too few cycles: the record holds {cycles:.2g}, so drift and harmonics leak into the sine. "
        f"Record at least {MIN_CYCLES}."
    ]


def clipping(y: Floats, fitted: Floats) -> list[str]:
    """Samples pinned at an extreme while the fitted curve moves on by more than a converter step."""
    pinned = 0
    for sign in (1, -1):
        limit = (sign * y).max()
        beneath = sign * fitted[sign * y == limit]
        if beneath.size >= 3:
            slack = max(_converter_step(y), 1e-6 * float(np.ptp(y)))
            if beneath.max() > limit + 0.75 * slack and np.ptp(beneath) > slack:
                pinned += beneath.size
    if not pinned:
        return []
    return [
        f"Clipping: {pinned} samples sit at the record's limit, so the amplitude is too low. "
        "Lower the level or widen the input range."
    ]


def _converter_step(y: Floats) -> float:
    """The spacing of the lattice on which the samples lie, or zero. A clipped level may lie off it."""
    levels = np.unique(y)
    gaps = np.diff(levels[1:-1] if levels.size > 3 else levels)
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < 0.1 else 0.0


def distortion(share: float, relative_noise: float, count: int) -> list[str]:
    # Noise alone puts 2σ²/N into each of up to twelve coefficients; 40 is far in the tail of that χ².
    if share <= max(MAX_DISTORTION, relative_noise * math.sqrt(40 * 2 / count)):
        return []
    return [f"Distortion: the harmonics are {100 * share:.2g} % of the sine. Look for overload or rattle."]


def poor_fit(amplitude: float, noise: float, frequency: float) -> list[str]:
    if noise <= amplitude / math.sqrt(2):
        return []
    return [f"Weak sine: less than half of the record's power is at {frequency:g} Hz. Check the frequency."]


def drift(design: Floats, slope: Floats, residual: Floats, rate: float, frequency: float) -> list[str]:
    """A phase that slides along the record: the given frequency is not the record's."""
    count, spare = len(design), len(design) - design.shape[1] - 1
    if spare < 10:
        return []
    slope = slope - design @ least_squares(design, slope)
    change = slope @ residual / (slope @ slope)
    left = np.linalg.norm(residual - change * slope) / math.sqrt(spare)
    if abs(change) * count < 1e-4 or abs(change) * np.linalg.norm(slope) < 6 * left:
        return []
    return [
        f"Frequency: the record is nearer {frequency + change * rate:.7g} Hz than {frequency:.7g} Hz, "
        "which biases amplitude and phase. Fit the frequency too."
    ]
