"""Three- and four-parameter sine fits by least squares, with the uncertainty of their parameters.

Within this module, `nu` is a normalised frequency: f over the sampling rate, in cycles per sample.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import InputError, NoAnswerError
from mnet.formatting import number
from mnet.notices import Notice, Warned

_MAX_HARMONICS = 50
_HARMONICS_CHECKED = 7
_MAX_DISTORTION = 0.01
_ADVISED_CYCLES = 3
_LEAST_CYCLES = 0.02  # of the sine, or of its beat with half the sampling rate: less shows no sine
_SEARCH_BAND = 0.1
_MAX_ITERATIONS = 60
_CONVERGED = 1e-7  # cycles over the whole record


@dataclass(frozen=True, eq=False)
class SineFit(Warned):
    """The sine A sin(2π f t + φ) + offset that fits a record best, with t = 0 at the first sample.

    Attributes:
        amplitude: The peak value A, in the unit of the samples.
        phase: φ in rad, within ±π.
        offset: The constant term, in the unit of the samples.
        frequency: f in Hz, as given or as fitted.
        covariance: The covariance of amplitude, phase, offset and frequency, (4, 4), in their units.
            A frequency that was given, not fitted, has zeros in its row and its column.
        residual_rms: The standard deviation of the residuals, in the unit of the samples.
        distortion: The rms of harmonics 2 to 7 (or to the highest one fitted, if that is higher),
            as a fraction of that of the sine.
        rate: The sampling rate in Hz.
        count: The number of samples.
        harmonics: The order of the highest harmonic that was fitted, or 1 for the sine alone.
        frequency_fitted: Whether the frequency was fitted to this record.
        warnings: Signs that the fit is not to be trusted, such as clipping or too few cycles.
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
        """The complex amplitude A exp(iφ), in the unit of the samples."""
        return self.amplitude * complex(math.cos(self.phase), math.sin(self.phase))

    @property
    def u_amplitude(self) -> float:
        """The standard uncertainty of the amplitude, in the unit of the samples."""
        return math.sqrt(self.covariance[0, 0])

    @property
    def u_phase(self) -> float:
        """The standard uncertainty of the phase, in rad."""
        return math.sqrt(self.covariance[1, 1])

    @property
    def u_frequency(self) -> float:
        """The standard uncertainty of the frequency in Hz, or zero if it was not fitted."""
        return math.sqrt(self.covariance[3, 3])


def fit_sine(
    samples: ArrayLike, rate: float, frequency: float, *, fit_frequency: bool = False, harmonics: int = 1
) -> SineFit:
    """Fit A sin(2π f t + φ) + offset to evenly spaced samples, over any fraction of cycles.

    Args:
        samples: One channel's record, (sample,), in any unit.
        rate: The sampling rate in Hz.
        frequency: f in Hz. With `fit_frequency`, it is a starting value within about 10 % of the truth.
        fit_frequency: Whether f is fitted too, as a fourth parameter.
        harmonics: The multiples of f up to this one, 50 at most, are fitted as well, so that they cannot
            leak into A and φ. Those that the record cannot tell apart are left out.

    Returns:
        The fit. Its covariance is s² (JᵀJ)⁻¹, with s² from the residuals, which it takes to be white noise.

    Raises:
        InputError: The samples are not one real and finite record, or an argument is out of range.
        NoAnswerError: The record is constant, is too short or holds no such sine, or f does not converge.

    Examples:
        >>> t = np.arange(500) / 1000
        >>> fit = fit_sine(2 * np.sin(2 * np.pi * 47.3 * t + 0.5) + 1, 1000, 50, fit_frequency=True)
        >>> [round(x, 6) for x in (fit.amplitude, fit.phase, fit.offset, fit.frequency)]
        [2.0, 0.5, 1.0, 47.3]
    """
    return next(fit_channels([samples], rate, frequency, fit_frequency=fit_frequency, harmonics=harmonics))


def fit_channels(
    channels: list[ArrayLike], rate: float, frequency: float, *, fit_frequency: bool, harmonics: int
) -> Iterator[SineFit]:
    """Fit simultaneous records in turn, at one frequency. If that is fitted, it is on the first of them."""
    y = _checked(channels[0], rate, frequency, 4 if fit_frequency else 3, harmonics)
    if fit_frequency:
        frequency = rate * _best_frequency(y, frequency / rate, harmonics)
    full = Basis.build(y.size, frequency / rate, max(harmonics, _HARMONICS_CHECKED))
    basis = full.up_to(harmonics)
    first = _fit(y, basis, full, rate, frequency, None if fit_frequency else 0.0)
    yield first
    for samples in channels[1:]:
        y = _checked(samples, rate, frequency, 3, harmonics)
        if y.size != first.count:
            raise InputError("the channels differ in length", cure="Record them together.")
        yield _fit(y, basis, full, rate, frequency, first.u_frequency)


def _checked(samples: ArrayLike, rate: float, frequency: float, unknowns: int, harmonics: int) -> Floats:
    """Return the samples as floats, or refuse a record that cannot be fitted."""
    if np.iscomplexobj(samples):
        raise InputError("the samples are complex", cure="Give a real time record.")
    y = np.ascontiguousarray(samples, dtype=float)
    if y.ndim != 1 or y.size <= unknowns:
        cure = f"Give one channel of more than {unknowns} samples."
        raise InputError(f"the samples have shape {y.shape}", cure=cure)
    low, high = y.min(), y.max()
    if not -1e100 < low <= high < 1e100:
        first = np.argmin(np.abs(y) < 1e100)
        raise InputError(f"sample {first + 1} is {number(y[first])}", cure="Give a record with no gaps.")
    if not 0 < rate < math.inf:
        raise InputError(f"the sampling rate is {number(rate, 'Hz')}", cure="Give a positive rate.")
    if not 0 < frequency < rate / 2:
        raise InputError(
            f"{number(frequency, 'Hz')} is not between zero and half the sampling rate of {number(rate, 'Hz')}",
            cure="Check the frequency and the rate.",
        )
    if not 1 <= harmonics <= _MAX_HARMONICS:
        cure = f"Give 1 for the sine alone, up to {_MAX_HARMONICS}."
        raise InputError(f"harmonics is {harmonics}", cure=cure)
    if high - low < 1e-100:
        raise NoAnswerError("the record is constant", cure="Check that the channel was connected.")
    if y.size * min(frequency / rate, 0.5 - frequency / rate) < _LEAST_CYCLES:
        cause = f"the record is too short to show a sine of {number(frequency, 'Hz')}"
        raise NoAnswerError(cause, cure="Record more cycles.")
    return y


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions in which the fit is linear.

    Attributes:
        orders: The orders of the harmonics, from 1.
        rows: A constant, then the sine and the cosine of each order, (function, sample).
        gram: The rows' products with one another.
    """

    orders: tuple[int, ...]
    rows: Floats
    gram: Floats

    @classmethod
    def build(cls, count: int, nu: float, highest: int) -> Self:
        """Tabulate the harmonics up to the order `highest` over `count` samples."""
        orders = _distinct_harmonics(count, nu, highest)
        rows = np.empty((1 + 2 * len(orders), count))
        rows[0] = 1.0
        # exp(2πi nu n), as the products of two short tables, which spares nearly all the sines.
        side = math.isqrt(count) + 1
        angles = 1j * math.tau * nu * np.arange(side)
        wave = fundamental = np.outer(np.exp(angles * side), np.exp(angles)).ravel()[:count]
        reached = 1
        for i, order in enumerate(orders):
            for _ in range(order - reached):
                wave = wave * fundamental
            reached = order
            rows[1 + 2 * i], rows[2 + 2 * i] = wave.imag, wave.real
        return cls(orders, rows, rows @ rows.T)

    def up_to(self, highest: int) -> Self:
        """Return the basis without the harmonics above the order `highest`."""
        orders = tuple(order for order in self.orders if order <= highest)
        size = 1 + 2 * len(orders)
        return type(self)(orders, self.rows[:size], self.gram[:size, :size])

    @cached_property
    def inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.gram), dtype=float)

    def fit(self, y: Floats) -> tuple[Floats, Floats]:
        """Return coefficients and residuals. The normal equations suffice, as sines are nearly orthogonal."""
        coefficients = self.inverse @ (self.rows @ y)
        return coefficients, y - coefficients @ self.rows

    def frequency_slope(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Return the fitted curve's derivative by `nu`, split as `fit` splits a record."""
        shifted = np.zeros_like(coefficients)
        shifted[1::2], shifted[2::2] = -coefficients[2::2] * self.orders, coefficients[1::2] * self.orders
        return self.fit((math.tau * shifted) @ self.rows * np.arange(self.rows.shape[1], dtype=float))


def _distinct_harmonics(count: int, nu: float, highest: int) -> tuple[int, ...]:
    """Return the orders that the record can tell apart, once folded about half the sampling rate."""
    orders, taken = [1], [0.0, 0.5, nu]
    for order in range(2, min(highest, count // 8) + 1):
        folded = abs(order * nu - round(order * nu))
        if count * nu >= 1 and min(abs(folded - other) for other in taken) * count >= 0.99:
            orders.append(order)
            taken.append(folded)
    return tuple(orders)


def _best_frequency(y: Floats, nu: float, harmonics: int) -> float:
    """Return the least-squares frequency near `nu`."""
    y = y - y.mean()
    # Gauss–Newton reaches only about one line's width, so the highest line nearby may be a better start.
    lines = 2 * y.size
    reach = max(_SEARCH_BAND * nu * lines, 4)
    first, last = max(math.ceil(nu * lines - reach), 1), min(int(nu * lines + reach), y.size - 1)
    peak = (first + int(np.abs(np.fft.rfft(y, lines)[first : last + 1]).argmax())) / lines
    if abs(peak - nu) * y.size > 0.3 and _cost_and_step(y, peak, 1)[0] < _cost_and_step(y, nu, 1)[0]:
        nu = peak
    # Harmonics of less than two cycles can stand in for a change of frequency, so the sine is fitted first.
    if harmonics > 1 and nu * y.size < 2:
        nu = _gauss_newton(y, nu, 1)
    return _gauss_newton(y, nu, harmonics)


def _gauss_newton(y: Floats, nu: float, harmonics: int) -> float:
    """Refine the frequency, and halve each step that does not lower the sum of squares."""
    cost, step = _cost_and_step(y, nu, harmonics)
    margin = _LEAST_CYCLES / y.size
    for _ in range(_MAX_ITERATIONS):
        if abs(step) * y.size < _CONVERGED:
            return nu + step
        if margin < nu + step < 0.5 - margin and (trial := _cost_and_step(y, nu + step, harmonics))[0] < cost:
            nu += step
            cost, step = trial
        else:
            step /= 2
    raise NoAnswerError("the frequency of the sine does not converge", cure="Give a closer starting value.")


def _cost_and_step(y: Floats, nu: float, harmonics: int) -> tuple[float, float]:
    """Return the sum of squares at this frequency, and the Gauss–Newton step from it."""
    basis = Basis.build(y.size, nu, harmonics)
    coefficients, residual = basis.fit(y)
    _, slope = basis.frequency_slope(coefficients)
    return float(residual @ residual), float(slope @ residual) / max(float(slope @ slope), 1e-300)


def _fit(
    y: Floats, basis: Basis, full: Basis, rate: float, frequency: float, u_given: float | None
) -> SineFit:
    """Fit `basis` at a settled frequency, and measure the distortion with the further harmonics of `full`.

    `u_given` is the uncertainty of that frequency, or None if it was fitted to this record.
    """
    rough, residual = basis.fit(y)
    # What the residual still holds: the round-off of the first pass, and the further harmonics.
    moments = full.rows @ residual
    coefficients = rough + basis.inverse @ moments[: len(rough)]
    offset, a, b = coefficients[:3].tolist()
    amplitude = math.hypot(a, b)
    if amplitude <= 1e-14 * max(y.max(), -y.min()):
        cause = f"the record holds nothing at {number(frequency, 'Hz')}"
        raise NoAnswerError(cause, cure="Check the frequency.")

    squares, dof = float(residual @ residual), y.size - len(rough)
    spectrum = full.inverse @ moments
    noise = math.sqrt(max(squares - float(spectrum @ moments), 0.0) / (y.size - len(spectrum)))
    spectrum[: len(rough)] += rough
    distortion = math.hypot(*spectrum[3:]) / math.hypot(*spectrum[1:3])
    warnings = list(_notices(y, residual, rate, frequency, amplitude, noise, distortion))

    along, across = basis.frequency_slope(coefficients / rate)
    inverse = np.zeros((4, 4))
    inverse[:3, :3] = basis.inverse[:3, :3]
    if u_given is None:  # the frequency borders JᵀJ, whose inverse then gains this one product
        border = np.append(-along[:3], 1.0)
        inverse += np.outer(border, border) / (across @ across)
        dof -= 1
    else:
        warnings += _frequency_notices(across, residual, rate, frequency, u_given)
    # From (offset, a, b, f) to (A, φ, offset, f), where a + ib = A exp(iφ).
    cos, sin = a / amplitude, b / amplitude
    polar = np.array(
        [[0, cos, sin, 0], [0, -sin / amplitude, cos / amplitude, 0], [1, 0, 0, 0], [0, 0, 0, 1]]
    )
    return SineFit(
        amplitude=amplitude,
        phase=math.atan2(b, a),
        offset=offset,
        frequency=float(frequency),
        covariance=squares / dof * (polar @ inverse @ polar.T),
        residual_rms=math.sqrt(squares / dof),
        distortion=distortion,
        rate=float(rate),
        count=y.size,
        harmonics=basis.orders[-1],
        frequency_fitted=u_given is None,
        warnings=tuple(warnings),
    )


def _notices(
    y: Floats, residual: Floats, rate: float, f: float, amplitude: float, noise: float, distortion: float
) -> Iterator[Notice]:
    """Warn of a record that is short, clipped, distorted or mostly noise."""
    if (cycles := y.size * f / rate) < _ADVISED_CYCLES * (1 - 1e-9):
        yield Notice(
            "few-cycles",
            f"Too few cycles: the record holds {number(cycles, digits=2)}, so drift and harmonics leak into "
            f"the sine. Record at least {_ADVISED_CYCLES}.",
        )
    if clipped := _count_clipped(y, residual):
        yield Notice(
            "clipping",
            f"Clipping: {clipped} samples sit at the record's limit, so the amplitude is too low. "
            "Lower the level or widen the input range.",
        )
    # Noise alone puts 2σ²/N into each of up to twelve coefficients; 40 is far in the tail of that χ².
    if distortion > max(_MAX_DISTORTION, noise / amplitude * math.sqrt(40 * 2 / y.size)):
        share = number(distortion, "%", 2)
        text = f"Distortion: the harmonics are {share} of the sine. Look for overload or rattle."
        yield Notice("harmonic-distortion", text)
    if noise > amplitude / math.sqrt(2):
        text = (
            f"Weak sine: less than half of the record's power is at {number(f, 'Hz')}. Check the frequency."
        )
        yield Notice("weak-sine", text)


def _count_clipped(y: Floats, residual: Floats) -> int:
    """Count the samples that stay at an extreme while the fitted curve moves on by more than a converter step."""
    clipped = 0
    for sign, limit in ((1, y.max()), (-1, y.min())):
        beyond = -sign * residual[y == limit]
        if beyond.size >= 3 and beyond.max() > 0:
            slack = max(_converter_step(y), 1e-6 * float(np.ptp(y)))
            if beyond.max() > 0.75 * slack and np.ptp(beyond) > slack:
                clipped += beyond.size
    return clipped


def _converter_step(y: Floats) -> float:
    """Return the spacing of the lattice on which the samples lie, or zero. A clipped level may lie off it."""
    levels = np.unique(y)
    gaps = np.diff(levels[1:-1] if levels.size > 3 else levels)
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < 0.1 else 0.0


def _frequency_notices(
    slope: Floats, residual: Floats, rate: float, f: float, u_f: float
) -> Iterator[Notice]:
    """Warn of a phase that slides along the record, which shows that the given frequency is not the record's.

    `slope` is the part of the curve's derivative by the frequency that the fit could not take up.
    """
    count, weight = len(residual), float(slope @ slope)
    if count < 15 or not weight:
        return
    change = float(slope @ residual) / weight
    variance = max(float(residual @ residual) - change**2 * weight, 0.0) / (count - 4)
    if abs(change) >= max(1e-4 * rate / count, 6 * math.sqrt(variance / weight + u_f**2)):
        yield Notice(
            "frequency-mismatch",
            f"Frequency: the record is nearer {number(f + change, 'Hz', 7)} than {number(f, 'Hz', 7)}, "
            "which biases amplitude and phase. Fit the frequency too.",
        )
