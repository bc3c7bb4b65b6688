"""The fourth parameter of a sine fit: the frequency, in cycles per sample."""

import math

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.signals.sine.basis import Basis

#: The least part of a cycle, or of a beat with half the sampling rate, that shows a sine.
LEAST_CYCLES = 0.02

_SEARCH_BAND = 0.1
_MAX_STEPS = 60
_SETTLED = 1e-7  # cycles over the whole record


def best_step(y: Floats, start: float, harmonics: int) -> float:
    """The least-squares frequency, by Gauss–Newton with step halving."""
    y = y - y.mean()
    step, peak = start, _spectral_peak(y, start)
    if abs(peak - start) * y.size > 0.3 and _misfit(y, peak, 1)[0] < _misfit(y, start, 1)[0]:
        step = peak
    # Harmonics of less than two cycles can stand in for a change of frequency, so they wait for the sine.
    if harmonics > 1 and step * y.size < 2:
        step = _descend(y, step, 1)
    return _descend(y, step, harmonics)


def _descend(y: Floats, step: float, harmonics: int) -> float:
    cost, change = _misfit(y, step, harmonics)
    margin = LEAST_CYCLES / y.size
    for _ in range(_MAX_STEPS):
        if abs(change) * y.size < _SETTLED:
            return step + change
        inside = margin < step + change < 0.5 - margin
        trial = _misfit(y, step + change, harmonics) if inside else (math.inf, 0.0)
        if trial[0] < cost:
            step += change
            cost, change = trial
        else:
            change /= 2
    raise NoAnswerError("the frequency of the sine does not converge", cure="Give a closer starting value.")


def _misfit(y: Floats, step: float, harmonics: int) -> tuple[float, float]:
    """The sum of squares at this frequency, and the Gauss–Newton change of it."""
    basis = Basis.of(y.size, step, harmonics)
    coefficients, residual = basis.fit(y)
    _, slope = basis.frequency_slope(coefficients)
    return float(residual @ residual), float(slope @ residual) / max(float(slope @ slope), 1e-300)


def _spectral_peak(y: Floats, start: float) -> float:
    """The highest line near `start`: Gauss–Newton alone reaches only about one line's width."""
    lines = 2 * y.size
    reach = max(_SEARCH_BAND * start * lines, 4)
    first, last = max(math.ceil(start * lines - reach), 1), min(int(start * lines + reach), y.size - 1)
    return (first + int(np.abs(np.fft.rfft(y, lines)[first : last + 1]).argmax())) / lines
