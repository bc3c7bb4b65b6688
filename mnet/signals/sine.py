"""Three- and four-parameter sine fits by least squares, with the covariance of their parameters."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import InputError, NoAnswerError
from mnet.signals import sine_checks
from mnet.signals.sine_basis import basis, distinct_harmonics, least_squares

_HARMONICS_CHECKED = 7
_SEARCH_BAND = 0.1
_MAX_STEPS = 60


@dataclass(frozen=True, eq=False)
class SineFit:
    """A sin(2π f t + φ) + offset, with t = 0 at the first sample and φ in radians within ±π.

    `covariance` is 4 × 4, ordered amplitude, phase, offset, frequency. A frequency that was given,
    not fitted, has zeros there. `distortion` is the rms of harmonics 2 to 7 over that of the sine.
    """

    amplitude: float
    phase: float
    offset: float
    frequency: float
    covariance: Floats
    residual_rms: float
    distortion: float
    rate: float
    count: int
    harmonics: int
    frequency_fitted: bool
    warnings: tuple[str, ...]

    @property
    def phasor(self) -> complex:
        return self.amplitude * complex(math.cos(self.phase), math.sin(self.phase))

    @property
    def u_amplitude(self) -> float:
        return math.sqrt(self.covariance[0, 0])

    @property
    def u_phase(self) -> float:
        return math.sqrt(self.covariance[1, 1])

    @property
    def u_frequency(self) -> float:
        return math.sqrt(self.covariance[3, 3])


def fit_sine(
    samples: ArrayLike, rate: float, frequency: float, *, fit_frequency: bool = False, harmonics: int = 1
) -> SineFit:
    """Fit A sin(2π f t + φ) + offset to evenly spaced samples, over any fraction of cycles.

    With `fit_frequency`, `frequency` is a starting value within about 10 % of the truth.
    `harmonics` = n fits the multiples of f up to n f as well, so that they cannot leak into A and φ.
    The covariance is s² (JᵀJ)⁻¹, with s² from the residuals: it takes them to be white noise.

    >>> fit = fit_sine(2 * np.sin(0.3 * np.arange(500) + 0.5) + 1, rate=2 * np.pi, frequency=0.3)
    >>> round(fit.amplitude, 9), round(fit.phase, 9), round(fit.offset, 9)
    (2.0, 0.5, 1.0)
    """
    y = _checked(samples, rate, frequency, 3 + fit_frequency, harmonics)
    if fit_frequency:
        frequency = rate * _best_frequency(y, frequency / rate, harmonics)
    step = frequency / rate
    design = basis(y.size, step, distinct_harmonics(y.size, step, harmonics))
    coefficients = least_squares(design, y)
    residual = y - design @ coefficients
    offset, a, b = (float(c) for c in coefficients[:3])
    amplitude = math.hypot(a, b)
    if amplitude <= 1e-14 * np.abs(y).max():
        raise NoAnswerError(f"the record holds nothing at {frequency:g} Hz", cure="Check the frequency.")

    slope = _frequency_derivative(design, coefficients)
    jacobian = np.column_stack([design, slope / rate]) if fit_frequency else design
    variance = residual @ residual / (y.size - jacobian.shape[1])
    distortion, noise = _distortion(y, step)
    warnings = [
        *sine_checks.few_cycles(y.size * step),
        *sine_checks.clipping(y, y - residual),
        *sine_checks.distortion(distortion, noise / amplitude, y.size),
        *sine_checks.poor_fit(amplitude, noise, frequency),
        *([] if fit_frequency else sine_checks.drift(design, slope, residual, rate, frequency)),
    ]
    return SineFit(
        amplitude=amplitude,
        phase=math.atan2(b, a),
        offset=offset,
        frequency=float(frequency),
        covariance=variance * _polar_covariance(jacobian, a, b, fit_frequency),
        residual_rms=math.sqrt(variance),
        distortion=distortion,
        rate=float(rate),
        count=y.size,
        harmonics=harmonics,
        frequency_fitted=fit_frequency,
        warnings=tuple(warnings),
    )


def _checked(samples: ArrayLike, rate: float, frequency: float, unknowns: int, harmonics: int) -> Floats:
    if np.iscomplexobj(samples):
        raise InputError("the samples are complex", cure="Give a real time record.")
    y = np.asarray(samples, dtype=float)
    if y.ndim != 1 or y.size <= unknowns:
        raise InputError(
            f"the samples have shape {y.shape}", cure=f"Give one channel of more than {unknowns} samples."
        )
    if not np.isfinite(y).all():
        raise InputError(f"sample {np.argmin(np.isfinite(y)) + 1} is not a finite number")
    if not 0 < rate < math.inf:
        raise InputError(f"the sampling rate is {rate:g} Hz", cure="Give a positive rate.")
    if not 0 < frequency < rate / 2:
        raise InputError(
            f"{frequency:g} Hz is not between zero and half the sampling rate of {rate:g} Hz",
            cure="Check the frequency and the rate.",
        )
    if harmonics < 1:
        raise InputError(f"harmonics is {harmonics}", cure="Give 1 for the sine alone, or more.")
    if y.min() == y.max():
        raise NoAnswerError("the record is constant", cure="Check that the channel was connected.")
    if y.size * min(frequency / rate, 0.5 - frequency / rate) < 0.02:
        raise NoAnswerError(
            f"the record is too short to show a sine of {frequency:g} Hz", cure="Record more cycles."
        )
    return y


def _frequency_derivative(design: Floats, coefficients: Floats) -> Floats:
    """The derivative of the fitted fundamental by the frequency in cycles per sample."""
    a, b = coefficients[1:3]
    return np.asarray(2 * np.pi * np.arange(len(design)) * (a * design[:, 2] - b * design[:, 1]))


def _best_frequency(y: Floats, start: float, harmonics: int) -> float:
    """The least-squares frequency in cycles per sample, by Gauss–Newton with step halving."""

    def misfit(step: float, orders: tuple[int, ...]) -> tuple[float, float]:
        design = basis(y.size, step, orders)
        coefficients = least_squares(design, y)
        residual = y - design @ coefficients
        slope = _frequency_derivative(design, coefficients)
        slope -= design @ least_squares(design, slope)
        return float(residual @ residual), float(slope @ residual / max(slope @ slope, 1e-300))

    peak = _spectral_peak(y, start)
    step = peak if misfit(peak, (1,))[0] < misfit(start, (1,))[0] else start
    orders = distinct_harmonics(y.size, step, harmonics)
    cost, change = misfit(step, orders)
    margin = 0.02 / y.size
    for _ in range(_MAX_STEPS):
        if abs(change) * y.size < 1e-9:
            return step + change
        trial = misfit(step + change, orders) if margin < step + change < 0.5 - margin else (math.inf, 0.0)
        if trial[0] < cost:
            step += change
            cost, change = trial
        elif abs(change) * y.size < 1e-7:  # the cost no longer resolves so small a step
            return step
        else:
            change /= 2
    raise NoAnswerError("the frequency of the sine does not converge", cure="Give a closer starting value.")


def _spectral_peak(y: Floats, start: float) -> float:
    """The highest line near `start`: Gauss–Newton alone reaches only about one line's width."""
    steps = np.fft.rfftfreq(2 * y.size)[1:-1]
    spectrum = np.abs(np.fft.rfft(y - y.mean(), 2 * y.size))[1:-1]
    near = np.abs(steps - start) <= max(_SEARCH_BAND * start, 2 / y.size)
    return float(steps[near][np.argmax(spectrum[near])])


def _distortion(y: Floats, step: float) -> tuple[float, float]:
    """The harmonics' share, and the rms of what neither they nor the sine explain."""
    design = basis(y.size, step, distinct_harmonics(y.size, step, _HARMONICS_CHECKED))
    coefficients = least_squares(design, y)
    noise = np.linalg.norm(y - design @ coefficients) / math.sqrt(y.size - design.shape[1])
    return float(np.linalg.norm(coefficients[3:]) / np.linalg.norm(coefficients[1:3])), float(noise)


def _polar_covariance(jacobian: Floats, a: float, b: float, with_frequency: bool) -> Floats:
    """(JᵀJ)⁻¹, carried from (offset, a, b, …, f) to (A, φ, offset, f), where a + ib = A exp(iφ)."""
    scale = np.linalg.norm(jacobian, axis=0)
    unit = jacobian / scale
    inverse = np.linalg.inv(unit.T @ unit) / np.outer(scale, scale)
    amplitude = math.hypot(a, b)
    polar = np.zeros((4, len(scale)))
    polar[0, 1:3] = a / amplitude, b / amplitude
    polar[1, 1:3] = -b / amplitude**2, a / amplitude**2
    polar[2, 0] = 1
    polar[3, -1] = with_frequency
    return np.asarray(polar @ inverse @ polar.T)
