"""Three- and four-parameter sine fits by least squares, with the covariance of their parameters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import InputError, NoAnswerError
from mnet.notices import Notice, Warned
from mnet.signals.sine import checks
from mnet.signals.sine.basis import Basis
from mnet.signals.sine.frequency import LEAST_CYCLES, best_step

MAX_HARMONICS = 50
_HARMONICS_CHECKED = 7


@dataclass(frozen=True, eq=False)
class SineFit(Warned):
    """A sin(2π f t + φ) + offset, with t = 0 at the first sample and φ in radians within ±π.

    `covariance` is 4 × 4, ordered amplitude, phase, offset, frequency. A frequency that was given,
    not fitted, has zeros there. `distortion` is the rms of harmonics 2 to 7 (or to `harmonics`,
    the highest one fitted) over that of the sine.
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
    warnings: tuple[Notice, ...]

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
    return next(fit_together([samples], rate, frequency, fit_frequency=fit_frequency, harmonics=harmonics))


def fit_together(
    channels: list[ArrayLike], rate: float, frequency: float, *, fit_frequency: bool, harmonics: int
) -> Iterator[SineFit]:
    """Fit simultaneous records in turn, at one frequency. If that is fitted, it is on the first of them."""
    y = _checked(channels[0], rate, frequency, 3 + fit_frequency, harmonics)
    if fit_frequency:
        frequency = rate * best_step(y, frequency / rate, harmonics)
    wide = Basis.of(y.size, frequency / rate, max(harmonics, _HARMONICS_CHECKED))
    basis = wide.up_to(harmonics)
    first = _fit(y, basis, wide, rate, frequency, None if fit_frequency else 0.0)
    yield first
    for samples in channels[1:]:
        y = _checked(samples, rate, frequency, 3, harmonics)
        if y.size != first.count:
            raise InputError("the channels differ in length", cure="Record them together.")
        yield _fit(y, basis, wide, rate, frequency, first.u_frequency)


def _fit(
    y: Floats, basis: Basis, wide: Basis, rate: float, frequency: float, u_given: float | None
) -> SineFit:
    """`u_given` is the uncertainty of a frequency that was not fitted to this record."""
    rough, residual = basis.fit(y)
    # What the residual still holds: the round-off of the first pass, and the further harmonics.
    moments = wide.rows @ residual
    coefficients = rough + basis.inverse @ moments[: len(rough)]
    offset, a, b = coefficients[:3].tolist()
    amplitude = math.hypot(a, b)
    if amplitude <= 1e-14 * max(y.max(), -y.min()):
        raise NoAnswerError(f"the record holds nothing at {frequency:g} Hz", cure="Check the frequency.")

    squares = float(residual @ residual)
    variance = squares / (y.size - len(rough) - (u_given is None))
    every = wide.inverse @ moments
    noise = math.sqrt(max(squares - float(every @ moments), 0.0) / (y.size - len(every)))
    every[: len(rough)] += rough
    distortion = math.hypot(*every[3:]) / math.hypot(*every[1:3])
    along, across = basis.frequency_slope(coefficients / rate)
    warnings = [
        *checks.few_cycles(y.size * frequency / rate),
        *checks.clipping(y, residual),
        *checks.distortion(distortion, noise / amplitude, y.size),
        *checks.poor_fit(amplitude, noise, frequency),
        *([] if u_given is None else checks.drift(across, residual, rate, frequency, u_given)),
    ]
    inverse = np.zeros((4, 4))
    inverse[:3, :3] = basis.inverse[:3, :3]
    if u_given is None:  # the frequency borders JᵀJ, whose inverse then gains this one product
        border = np.append(-along[:3], 1.0)
        inverse += np.outer(border, border) / (across @ across)
    return SineFit(
        amplitude=amplitude,
        phase=math.atan2(b, a),
        offset=offset,
        frequency=float(frequency),
        covariance=variance * _polar(inverse, a, b),
        residual_rms=math.sqrt(variance),
        distortion=distortion,
        rate=float(rate),
        count=y.size,
        harmonics=basis.orders[-1],
        frequency_fitted=u_given is None,
        warnings=tuple(warnings),
    )


def _checked(samples: ArrayLike, rate: float, frequency: float, unknowns: int, harmonics: int) -> Floats:
    if np.iscomplexobj(samples):
        raise InputError("the samples are complex", cure="Give a real time record.")
    y = np.ascontiguousarray(samples, dtype=float)
    if y.ndim != 1 or y.size <= unknowns:
        raise InputError(
            f"the samples have shape {y.shape}", cure=f"Give one channel of more than {unknowns} samples."
        )
    low, high = y.min(), y.max()
    if not -1e100 < low <= high < 1e100:
        first = np.argmin(np.abs(y) < 1e100)
        raise InputError(f"sample {first + 1} is {y[first]:g}", cure="Give a record with no gaps.")
    if not 0 < rate < math.inf:
        raise InputError(f"the sampling rate is {rate:g} Hz", cure="Give a positive rate.")
    if not 0 < frequency < rate / 2:
        raise InputError(
            f"{frequency:g} Hz is not between zero and half the sampling rate of {rate:g} Hz",
            cure="Check the frequency and the rate.",
        )
    if not 1 <= harmonics <= MAX_HARMONICS:
        raise InputError(
            f"harmonics is {harmonics}", cure=f"Give 1 for the sine alone, up to {MAX_HARMONICS}."
        )
    if high - low < 1e-100:
        raise NoAnswerError("the record is constant", cure="Check that the channel was connected.")
    if y.size * min(frequency / rate, 0.5 - frequency / rate) < LEAST_CYCLES:
        raise NoAnswerError(
            f"the record is too short to show a sine of {frequency:g} Hz", cure="Record more cycles."
        )
    return y


def _polar(covariance: Floats, a: float, b: float) -> Floats:
    """From (offset, a, b, f) to (A, φ, offset, f), where a + ib = A exp(iφ)."""
    size = math.hypot(a, b)
    cos, sin = a / size, b / size
    jacobian = np.array([[0, cos, sin, 0], [0, -sin / size, cos / size, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
    return np.asarray(jacobian @ covariance @ jacobian.T)
