"""Signs that a sine fit is not to be trusted. Each check returns its warning, or nothing."""

import math

import numpy as np

from mnet.arrays import Floats
from mnet.notices import Notice

MIN_CYCLES = 3
MAX_DISTORTION = 0.01


def few_cycles(cycles: float) -> list[Notice]:
    if cycles >= MIN_CYCLES * (1 - 1e-9):
        return []
    text = (
        f"Too few cycles: the record holds {cycles:.2g}, so drift and harmonics leak into the sine. "
        f"Record at least {MIN_CYCLES}."
    )
    return [Notice("few-cycles", text)]


def clipping(y: Floats, residual: Floats) -> list[Notice]:
    """Samples pinned at an extreme while the fitted curve moves on by more than a converter step."""
    pinned = 0
    for sign, limit in ((1, y.max()), (-1, y.min())):
        beyond = -sign * residual[y == limit]
        if beyond.size >= 3 and beyond.max() > 0:
            slack = max(_converter_step(y), 1e-6 * float(np.ptp(y)))
            if beyond.max() > 0.75 * slack and np.ptp(beyond) > slack:
                pinned += beyond.size
    if not pinned:
        return []
    text = (
        f"Clipping: {pinned} samples sit at the record's limit, so the amplitude is too low. "
        "Lower the level or widen the input range."
    )
    return [Notice("clipping", text)]


def _converter_step(y: Floats) -> float:
    """The spacing of the lattice on which the samples lie, or zero. A clipped level may lie off it."""
    levels = np.unique(y)
    gaps = np.diff(levels[1:-1] if levels.size > 3 else levels)
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < 0.1 else 0.0


def distortion(share: float, relative_noise: float, count: int) -> list[Notice]:
    # Noise alone puts 2σ²/N into each of up to twelve coefficients; 40 is far in the tail of that χ².
    if share <= max(MAX_DISTORTION, relative_noise * math.sqrt(40 * 2 / count)):
        return []
    text = f"Distortion: the harmonics are {100 * share:.2g} % of the sine. Look for overload or rattle."
    return [Notice("harmonic-distortion", text)]


def poor_fit(amplitude: float, noise: float, frequency: float) -> list[Notice]:
    if noise <= amplitude / math.sqrt(2):
        return []
    text = f"Weak sine: less than half of the record's power is at {frequency:g} Hz. Check the frequency."
    return [Notice("weak-sine", text)]


def drift(slope: Floats, residual: Floats, rate: float, frequency: float, u_frequency: float) -> list[Notice]:
    """A phase that slides along the record: the given frequency is not the record's.

    `slope` is the part of the curve's derivative by the frequency that the fit could not take up.
    """
    count, weight = len(residual), float(slope @ slope)
    if count < 15 or not weight:
        return []
    change = float(slope @ residual) / weight
    left = max(float(residual @ residual) - change**2 * weight, 0.0) / (count - 4)
    if abs(change) < max(1e-4 * rate / count, 6 * math.sqrt(left / weight + u_frequency**2)):
        return []
    text = (
        f"Frequency: the record is nearer {frequency + change:.7g} Hz than {frequency:.7g} Hz, "
        "which biases amplitude and phase. Fit the frequency too."
    )
    return [Notice("frequency-mismatch", text)]
