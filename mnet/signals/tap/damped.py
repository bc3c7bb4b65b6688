"""Least-squares fit of damped sinusoids, x[m] = Σ Re(c·exp(s·m)), a narrow band at a time.

The DFT of n samples of exp(s·m) is exactly G = (exp(d·n) − 1)/(exp(d) − 1), with d = s − iω. Fitting it to
the lines around a peak is, in white noise, as good as fitting all samples. It costs far less, and takes the
noise from beside the peak, as coloured noise requires. A straight baseline absorbs the tails of all else.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.signals.tap.fading import noise_weights
from mnet.signals.tap.misfit import bend, ripple

_MARGIN = 40  # lines fitted on each side
_TIME_CONSTANTS = 8  # what follows holds only noise
_SHORTEST = 64


@dataclass(frozen=True)
class Tone:
    """A pole s = −decay + iω, per sample, and its complex amplitude at the first sample.

    `u` is the standard uncertainty that noise gives to both parts of the pole, with `dof` degrees of
    freedom. `misfit` is the shift of the pole that would leave as large a residual as the tone's departure
    from an exponential does. `snr` is the tone's energy over the noise's energy in one line. That
    noise fades if it is `reverberant`. A `split` tone has a strong neighbour that may or may not be a mode.
    """

    pole: complex
    amplitude: complex = 0j
    u: float = math.inf
    dof: int = 1
    misfit: float = 0.0
    snr: float = 0.0
    reverberant: bool = False
    split: bool = False

    @property
    def omega(self) -> float:
        return self.pole.imag

    @property
    def decay(self) -> float:
        return -self.pole.real

    def width(self, n: int) -> float:
        """Return the half-width of the peak, which a record of only `n` samples also limits."""
        return max(self.decay, math.pi / n)

    @property
    def total_u(self) -> float:
        return math.hypot(self.u, self.misfit)


class Ringing:
    """The samples of one free decay, with the spectra of their first half, quarter and so on."""

    def __init__(self, samples: Floats) -> None:
        self.samples = samples
        self._spectra: dict[int, Complexes] = {}

    def band(self, group: Sequence[Tone], others: Sequence[Tone]) -> "Band":
        """Return the lines around `group`, less the `others` and every tone's image at negative frequency."""
        n = len(self.samples)
        slowest = min(tone.decay for tone in group)
        while n // 2 * slowest >= _TIME_CONSTANTS and n // 2 >= _SHORTEST:
            n //= 2
        if n not in self._spectra:
            self._spectra[n] = np.fft.rfft(self.samples[:n])
        centres = [round(tone.omega * n / (2 * math.pi)) for tone in group]
        lines = np.arange(max(min(centres) - _MARGIN, 1), min(max(centres) + _MARGIN + 1, n // 2))
        omega = 2 * math.pi * lines / n
        known = np.array([(tone.pole, tone.amplitude) for tone in (*others, *group)])
        poles, amplitudes = np.vstack([known[: len(others)], known.conj()]).T
        return Band(omega, self._spectra[n][lines] - _transform(poles, omega, n)[0] @ amplitudes, n)

    def without(self, tones: Sequence[Tone]) -> Floats:
        """Return the samples less the tones."""
        rest = self.samples.copy()
        for tone in tones:
            count = min(len(rest), int(25 / max(tone.decay, 1e-12)) + 1)
            # exp(s·(256a + b)) as an outer product needs few exponentials.
            coarse = tone.amplitude * np.exp(tone.pole * np.arange(0, count, 256))
            rest[:count] -= np.outer(coarse, np.exp(tone.pole * np.arange(256))).real.ravel()[:count]
        return rest


def _transform(poles: Complexes, omega: Floats, n: int) -> tuple[Complexes, Complexes]:
    """Return G/2 and its derivative by the pole, as (line, pole)."""
    d = poles - 1j * omega[0]
    d.real[np.abs(d.real) * n < 1e-5] = -1e-5 / n  # G is 0/0 for a steady tone on a line
    # exp(d·n) is the same on every line, and exp(d) differs by a turn.
    last, turn = np.expm1(d * n), np.expm1(1j * (omega[0] - omega))[:, None]
    step = np.expm1(d) * (turn + 1) + turn
    shape = last / step
    return shape / 2, (n * (last + 1) - shape * (step + 1)) / step / 2


@dataclass(frozen=True, eq=False)
class Band:
    """Some lines of the DFT of `n` samples. Transformed back, they are the band's envelope in time.

    The fit is made on that envelope, so that noise which fades (a hit's clatter in a room) weighs less.
    """

    omega: Floats
    lines: Complexes
    n: int

    def fit(self, group: Sequence[Tone]) -> list[Tone] | None:
        """Return the tones that fit best, starting from `group`. None if one of them leaves the band."""
        poles = np.array([tone.pole for tone in group])
        weights = np.ones(len(self.omega))
        if len(weights) < 2 * len(poles) + 12:
            return None
        for _ in range(3):
            poles = self._descend(poles, weights)
            if not self._holds(poles):
                return None
            previous, weights = weights, noise_weights(self._residual(poles, weights))[0]
            if np.array_equal(previous, weights):
                break
        return self._tones(poles, previous)

    def unexplained(self, tones: Sequence[Tone]) -> float:
        """Return the power that the tones leave, as a geometric mean over time."""
        poles = np.array([tone.pole for tone in tones])
        weights = noise_weights(self._residual(poles, np.ones(len(self.omega))))[0]
        return math.exp(-noise_weights(self._residual(poles, weights))[1] / len(weights))

    @cached_property
    def _baseline(self) -> Floats:
        return np.asarray(self.n * np.vander(np.linspace(-1, 1, len(self.omega)), 2), dtype=float)

    def _holds(self, poles: Complexes) -> bool:
        inside = (self.omega[0] < poles.imag) & (poles.imag < self.omega[-1])
        return bool(
            (inside & (-poles.real < self.omega[-1] - self.omega[0]) & (poles.real * self.n < 3)).all()
        )

    def _columns(self, poles: Complexes, weights: Floats) -> Complexes:
        """Return the weighted envelopes of the tones, the baseline, the tones' slopes by n·pole, and the data."""
        shapes, slopes = _transform(poles, self.omega, self.n)
        columns = np.concatenate([shapes, self._baseline, slopes / self.n, self.lines[:, None]], axis=1)
        return weights[:, None] * np.fft.ifft(columns, axis=0)

    def _residual(self, poles: Complexes, weights: Floats) -> Complexes:
        columns = self._columns(poles, weights)
        linear, data = columns[:, : -len(poles) - 1], columns[:, -1]
        return (data - linear @ np.linalg.lstsq(linear, data)[0]) / weights

    def _descend(self, poles: Complexes, weights: Floats) -> Complexes:
        """Take Gauss–Newton steps on the poles, with the amplitudes eliminated (Golub and Pereyra 1973)."""
        cost, step = self._cost_and_step(poles, weights)
        for _ in range(15):
            step /= max(1.0, (np.abs(step) / (np.abs(poles.real) + 3 / self.n)).max())
            for trial in (poles + step / 3**k for k in range(4)):
                state = self._cost_and_step(trial, weights)
                if (gain := cost - state[0]) > 0:
                    poles, (cost, step) = trial, state
                    break
            if gain < 1e-2 * cost / len(weights) or not self._holds(poles):
                break
        return poles

    def _cost_and_step(self, poles: Complexes, weights: Floats) -> tuple[float, Complexes]:
        """Get the squared residual, the amplitudes and the step of the poles from one QR factorisation."""
        from scipy.linalg.lapack import zgeqrf, ztrtrs

        r = zgeqrf(self._columns(poles, weights))[0]
        linear, every = r.shape[1] - len(poles) - 1, r.shape[1] - 1
        amplitudes = ztrtrs(r[:linear, :linear], r[:linear, -1])[0][: len(poles)]
        moves = ztrtrs(r[linear:every, linear:every], r[linear:every, -1])[0]
        left = r[linear : every + 1, -1]
        step = moves / amplitudes / self.n if amplitudes.all() else 0 * poles
        return np.vdot(left, left).real, step

    def _tones(self, poles: Complexes, weights: Floats) -> list[Tone]:
        columns, first_slope = self._columns(poles, weights), len(poles) + self._baseline.shape[1]
        jacobian, data = columns[:, :-1], columns[:, -1]
        amplitudes = np.linalg.lstsq(jacobian[:, :first_slope], data)[0]
        residual = data - jacobian[:, :first_slope] @ amplitudes
        spare = len(residual) - jacobian.shape[1]
        noise = max(np.vdot(residual, residual).real / spare, 1e-300)
        basis, triangle = np.linalg.qr(jacobian)
        spreads = np.linalg.norm(np.linalg.pinv(triangle, rcond=1e-14), axis=1) * math.sqrt(noise / 2)
        reverberant = bool(np.ptp(weights))
        tones = []
        for j, (pole, amplitude) in enumerate(zip(poles, amplitudes, strict=False)):
            u = float(spreads[first_slope + j] / max(abs(amplitude), 1e-150) / self.n)
            near = np.abs(self.omega - pole.imag) < 4 * Tone(pole).width(self.n)
            misfit = max(
                u * bend(jacobian[:, j], basis, residual / math.sqrt(noise), reverberant),
                abs(pole.real) * ripple(amplitude * jacobian[:, j], residual, near, reverberant),
            )
            # Only what no other term could stand in for: poles that cancel each other have large amplitudes.
            rivals = np.delete(triangle, [j, first_slope + j], axis=1)
            own = np.linalg.qr(np.column_stack([rivals, triangle[:, j]])).R[-1, -1]
            snr = float(abs(amplitude * own) ** 2 / noise)
            tones.append(Tone(complex(pole), complex(amplitude), u, 2 * spare, misfit, snr, reverberant))
        return tones
