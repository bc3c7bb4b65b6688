"""The estimator: maximum likelihood for the tones in a narrow band of a decay's spectrum.

The lines are Σ c·g + a straight baseline + Gaussian noise, where g is a tone's transform. A room multiplies a
tone's spectrum by that of noise which fades as exp(−ρt), so the noise's covariance is

    C = N + K ∘ Σ e·eᴴ,    K[k, l] = ρ/(ρ + 2πi(k − l)).

N is the steady noise. Each tone has a column e in the shape of its peak, and the hit's clatter has a flat one.
A decay that is disturbed in any other way looks like echoes too, so it widens u. The amplitudes c are
integrated out, and the rest is found by average-information steps (Gilmour, Thompson and Cullis 1995).
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mnet.arrays import Bools, Complexes, Floats, Ints
from mnet.signals.tap.damped import Tone, bent_transform, transform

_FADING = 6.0  # gain in log-likelihood from echoes that steady noise reaches about once in a thousand
_SLOWER = 0.01  # of the echoes' power fades at a third of the rate: no real room has one rate
_QUIETEST = 1e-11  # noise, in power beside the highest line: it keeps C invertible
_STEPS = 15
# The parameters are a row for each tone, and then one for the noise. Rates are per n samples.
_DECAY, _OMEGA, _ECHO, _BEND_DECAY, _BEND_OMEGA, _SETTLING = range(6)
_STEADY, _STEADY_TILT, _CLATTER, _CLATTER_TILT, _RHO = range(5)
_PER_SAMPLE = np.array([1, 0, 0, 0, 1, 0])  # the steady noise and ρ grow with n


class Band:
    """Some lines of the DFT of the first `n` of `longest` samples: `raw`, and as `y` without far tones.

    The poles of the `known` tones come from other bands. `work` counts the likelihoods computed.
    """

    def __init__(
        self, lines: Ints, n: int, raw: Complexes, y: Complexes, known: Sequence[Tone], longest: int
    ):
        self.y, self.n, self.known, self.longest = y, n, known, longest
        omega = self.omega = math.tau * lines / n
        self.heights = np.minimum(np.abs(raw), np.abs(y))
        self.least = _QUIETEST * np.abs(raw).max() ** 2 + 1e-200
        self.work = 0
        self.lags = 2j * np.pi * np.arange(1 - len(omega), len(omega))
        self.toeplitz = np.subtract.outer(lines, lines) + len(omega) - 1
        self.tilt = np.log(omega / math.sqrt(omega[0] * omega[-1])) / math.log(omega[-1] / omega[0])
        self.baseline = np.vander(np.linspace(-1, 1, len(omega)), 2)

    def fit(self, tones: Sequence[Tone], enough: float | None = None) -> "Fit":
        """Return the likeliest tones near these, or stop once it is plain if they can cost less than `enough`."""
        every, n = [*tones, *self.known], self.n
        rows = [(t.decay, t.omega, 0, -t.bend.real, t.bend.imag, t.settling or 1 / n) for t in every]
        x = n * np.array([*rows, (0, 0, 0, 0, 0, 1 / n)])
        x[:, _SETTLING] = np.log(x[:, _SETTLING])
        earlier = [(j, tone.noise) for j, tone in enumerate(tones) if tone.noise]
        white = Fit(self, every, x, True)
        starts = white.with_echoes()
        if is_new := not all(tone.amplitude for tone in tones) or not earlier:
            # Plain least squares may chase an echo, so the poles that were given keep their chance.
            white = white.improved(enough)
            starts = [starts[1], *white.with_echoes()]
        if earlier:
            starts.append(x := starts[0].copy())
            for j, (echo, *noise) in reversed(earlier):
                x[j, _ECHO], x[-1] = echo, np.array(noise) + math.log(n) * _PER_SAMPLE
        best = min((Fit(self, every, start, False) for start in starts), key=lambda fit: fit.cost)
        if best.cost < white.cost + 2 * _FADING:
            best = best.improved(enough)
        if not is_new and (white := Fit(self, every, best.x, True)).cost < best.cost + _FADING:
            white = white.improved(enough)
        return min(white, best, key=lambda fit: fit.cost)


class Fit:
    """A band under the parameters `x`. `cost` is minus the log-likelihood. White noise has no echoes."""

    def __init__(self, band: Band, every: Sequence[Tone], x: Floats, is_white: bool) -> None:
        from scipy.linalg.lapack import zposv

        self.band, self._every, self.x, self.is_white = band, every, x, is_white
        band.work += 1
        y, n, size = band.y, band.n, len(band.omega)
        poles = np.asarray(1j * x[:-1, _OMEGA] - x[:-1, _DECAY], complex) / n
        g, self._slope = transform(poles, band.omega, n)
        decays = np.where(np.abs(x[:-1, _DECAY]) < 0.02, 0.02, x[:-1, _DECAY])
        self._peaks = 1 / (decays + 1j * (n * band.omega[:, None] - x[:-1, _OMEGA]))
        self._bent = [j for j, tone in enumerate(every) if tone.settling]
        self._bends = np.zeros((size, len(x), 3), complex)
        for j in self._bent:
            bend, settling = complex(-x[j, 3], x[j, 4]) / n, math.exp(x[j, _SETTLING]) / n
            shapes = bent_transform(poles[j], bend, settling, band.omega, n)
            g[:, j], self._slope[:, j], self._bends[:, j] = shapes[:, 0], shapes[:, 1], shapes[:, 2:]
            self._peaks[:, j] = g[:, j] * 2 / n
        both = np.concatenate([g, band.baseline, y[:, None]], axis=1)
        columns = self._columns = both[:, :-1]
        # An amplitude's prior is as wide as the lines under its peak allow.
        sizes = np.abs(columns)
        prior = (4 * band.heights @ sizes / (sizes**2).sum(axis=0)) ** 2 + 1e-200
        if is_white:
            gram = columns.conj().T @ both
            rest = y - columns @ zposv(gram[:, :-1] * (1 + 1e-12 * np.eye(len(gram))), gram[:, -1])[1]
            self._steady = np.full(size, np.vdot(rest, rest).real / (size - len(gram)) + band.least)
            weighted, cost, failed = both / self._steady[0], size * math.log(self._steady[0]), 0
        else:
            self._steady = np.exp(x[-1, _STEADY] + x[-1, _STEADY_TILT] * band.tilt) + band.least
            flat = np.exp(x[-1, _CLATTER_TILT] * band.tilt / 2)[:, None]
            e = self._e = np.concatenate([self._peaks, flat], axis=1) * np.exp(x[:, _ECHO] / 2)
            k = 1 / (1 + np.outer([1, 3], band.lags) * math.exp(-x[-1, _RHO]))
            self._k, self._dk = (k[0] + _SLOWER * k[1])[band.toeplitz], np.array([1, _SLOWER]) @ (k - k * k)
            self._power = e @ e.conj().T
            covariance = self._k * self._power
            covariance.flat[:: size + 1] += self._steady
            self._root, weighted, failed = zposv(covariance, both, lower=True)
            cost = _FADING + 2 * np.log(np.abs(self._root.diagonal())).sum()
        self._weighted, adjoint = weighted[:, :-1], weighted[:, :-1].conj().T
        root, self._estimator, singular = zposv(adjoint @ columns + np.diag(1 / prior), adjoint)
        c = self._c = self._estimator @ y
        self.residual, self._alpha = y - columns @ c, weighted[:, -1] - self._weighted @ c
        cost += np.vdot(self.residual, self._alpha).real + np.abs(c) ** 2 @ (1 / prior)
        cost += np.log(prior * np.abs(root.diagonal()) ** 2).sum()
        # Priors on the known poles, on the tilts, and on the power of the amplitude that bends a pole.
        self._stiffness, self._centre = np.zeros((2, *x.shape))
        self._stiffness[-1, 1:4:2] = 0.1
        for j, tone in enumerate(band.known, len(every) - len(band.known)):
            self._stiffness[j, :2] = (n * tone.total_u) ** -2
            self._centre[j, :2] = n * tone.decay, n * tone.omega
        for j in self._bent:
            self._stiffness[j, _SETTLING], self._centre[j, _SETTLING] = 4, math.log(1.4 * abs(decays[j]))
        cost += (self._stiffness * (x - self._centre) ** 2).sum() / 2
        self.cost = math.inf if failed or singular else float(cost)

    def with_echoes(self) -> list[Floats]:
        """Return two starts for the noise's parameters: the residual is mostly clatter, or mostly echoes."""
        size, least, starts = len(self.residual), self.band.least, []
        tapered, power = self.residual * np.hanning(size), np.abs(self.residual) ** 2
        late = np.sort(np.abs(np.fft.ifft(tapered)[size // 2 :]) ** 2 * size)
        steady = 3 * min(late[size // 4], np.sort(power)[size // 8]) + least
        echoes = np.abs(self._c[:-2]) ** 2
        echoes *= np.mean(power / (np.abs(self._peaks) ** 2 @ echoes + least))
        peaks = self._peaks @ self._c[:-2] + least**0.5
        for share, clatter, shape in ((0.01, power.mean(), 1), (1, power.min(), peaks)):
            x, in_time = self.x.copy(), np.log(np.abs(np.fft.ifft(tapered / shape)) ** 2 + 1e-200)
            fall = in_time[: size // 8].mean() - in_time[size // 4 : size // 2].mean()
            x[:-1, _ECHO] = np.log(np.maximum(share * echoes, steady))
            x[-1, :5] = np.log([steady, 1, max(clatter, steady / 10), 1, max(4 * fall, 3)])
            starts.append(x)
        return starts

    def improved(self, enough: float | None) -> "Fit":
        """Take damped Newton steps. No pole moves by more than its width, and no variance by more than e³."""
        fit, band, free, count = self, self.band, self._free, len(self._every) - len(self.band.known)
        low, high = np.full(self.x.shape, -np.inf), np.full(self.x.shape, np.inf)
        low[:count, _OMEGA], high[:count, _OMEGA] = band.n * band.omega[[0, -1]]
        low[:count, _DECAY] = -3 * band.n / band.longest
        high[:count, _DECAY] = np.minimum(len(band.omega), self.x[:count, _OMEGA] / 4)
        low[-1, _RHO], high[-1, _RHO] = -1, 6
        for left in range(_STEPS, 0, -1):
            if fit.cost == math.inf or (enough is not None and fit.cost < enough):
                break
            gradient, curvature = fit._slopes
            reach = np.full(fit.x.shape, 3.0)
            reach[:-1, [0, 1, 3, 4]] += np.abs(fit.x[:-1, :1])
            damping, before = np.diag((np.abs(gradient) + 0.1 / reach[free]) / reach[free]), fit.cost
            for caution in (1, 10):
                x, step = fit.x.copy(), np.linalg.solve(curvature + caution * damping, gradient)
                if step @ gradient < (0.01 if self.is_white else 0.3):
                    return fit
                x[free] -= step / caution**0.5
                if (trial := Fit(band, self._every, x.clip(low, high), self.is_white)).cost < before:
                    fit = trial
                    break
            gain = before - fit.cost
            if gain < 0.01 or fit.cost - left * gain / 2 > (enough or math.inf):
                break
        return fit

    @cached_property
    def _free(self) -> Bools:
        free = np.zeros(self.x.shape, bool)
        free[:, :2] = free[self._bent, 3:] = True
        free[:, _ECHO] = free[-1, :5] = not self.is_white
        return free

    @cached_property
    def _precision(self) -> Complexes:
        """The inverse covariance of the lines, once the amplitudes are integrated out."""
        from scipy.linalg.lapack import zpotri

        half = np.diag(1 / self._steady) if self.is_white else zpotri(self._root, lower=True)[0]
        inverse = np.where(self.band.toeplitz >= len(half) - 1, half, half.conj().T)
        return np.asarray(inverse - self._weighted @ self._estimator)

    @cached_property
    def _slopes(self) -> tuple[Floats, Floats]:
        """The cost's gradient and curvature in the free parameters."""
        x, alpha, p, band = self.x, self._alpha, self._precision, self.band
        rows, kinds = np.nonzero(self._free)
        dg, de = np.zeros((2, len(alpha), *x.shape), complex)
        dg[:, :-1, _DECAY], dg[:, :-1, _OMEGA], dg[:, :, 3:] = -self._slope, 1j * self._slope, self._bends
        by_shape = dg[:, rows, kinds]
        moves = by_shape * self._c[rows]
        gradient = 2 * ((self._estimator[rows].T * by_shape).sum(axis=0) - alpha.conj() @ moves).real
        gradient += (self._stiffness * (x - self._centre))[rows, kinds]
        if not self.is_white:
            e, k, m = self._e, self._k, p - np.outer(alpha, alpha.conj())
            de[:, :-1, _DECAY] = -e[:, :-1] * self._peaks
            de[:, :, _OMEGA] = -1j * de[:, :, _DECAY]
            de[:, self._bent] = dg[:, self._bent] * 2 / band.n * np.exp(x[self._bent, _ECHO, None] / 2)
            de[:, :, _ECHO], de[:, -1, _CLATTER_TILT] = e / 2, e[:, -1] * band.tilt / 2
            de = de[:, rows, kinds]
            gradient += 2 * ((e.conj().T @ (m * k.T))[rows].T * de).sum(axis=0).real
            moves += de * (k @ (e.conj() * alpha[:, None]))[:, rows]
            moves[:, (kinds == _ECHO) | (rows == len(x) - 1)] *= math.sqrt(2)
            by_steady = np.array([self._steady, self._steady * band.tilt])
            by_rho = self._power * self._dk[band.toeplitz]
            gradient[[-5, -4, -1]] += *(by_steady @ m.diagonal().real), np.vdot(m, by_rho).real
            moves[:, [-5, -4, -1]] = np.transpose([*(by_steady * alpha), by_rho @ alpha]) / math.sqrt(2)
        return gradient, 2 * (moves.conj().T @ (p @ moves)).real + np.diag(self._stiffness[rows, kinds])

    def suggested(self, least: float) -> list[Tone]:
        """Return the further tone with the highest score (Rao's test), if that exceeds `least`."""
        omega, n, p = self.band.omega, self.band.n, self._precision
        lines = omega[len(omega) // 4 : -len(omega) // 4] * 1j
        poles = np.r_[lines - 3 / n, lines - 10 / n, lines[::3] - 30 / n]
        g, rivals = transform(poles, omega, n)[0], p @ self._slope
        g -= self._slope @ np.linalg.pinv(self._slope.conj().T @ rivals) @ (rivals.conj().T @ g)
        scores = np.abs(self._alpha.conj() @ g) ** 2 / (np.abs((g.conj() * (p @ g)).sum(axis=0)) + 1e-300)
        return [Tone(complex(poles[scores.argmax()]))] if scores.max() > least else []

    @cached_property
    def tones(self) -> list[Tone]:
        n, curvature, variances = self.band.n, self._slopes[1], np.zeros(self.x.shape)
        variances[self._free] = np.abs(np.linalg.inv(curvature + 1e-4 * np.eye(len(curvature))).diagonal())
        dof, tones = 2 * (len(self._alpha) - 2 * len(self.x)), []
        for j, old in enumerate(self._every[: len(self._every) - len(self.band.known)]):
            row, g, slope = self.x[j], self._columns[:, j], self._slope[:, j]
            u, u_bend = (math.sqrt(variances[j, column]) / n for column in (_OMEGA, _BEND_OMEGA))
            energy = np.vdot(g, g).real
            # What is heard of a tone includes its own echoes.
            echo = 0 * g if self.is_white else (e := self._e[:, j]) * (self._k @ (e.conj() * self._alpha))
            snr = abs(self._c[j]) ** 2 * energy / self._steady.mean() + 1e-9
            spread = np.vdot(slope, slope).real / energy - abs(np.vdot(g, slope) / energy) ** 2
            steady = u if self.is_white else min(u, (2 * snr * spread) ** -0.5 / n)
            tone = Tone(
                pole=complex(-row[_DECAY], row[_OMEGA]) / n,
                amplitude=complex(self._c[j] + np.vdot(g, echo) / energy),
                u=float(steady),
                dof=dof,
                misfit=math.sqrt(u**2 - steady**2),
                snr=float(snr * (steady / u) ** 2),
                bend=complex(-row[_BEND_DECAY], row[_BEND_OMEGA]) / n,
                settling=old.settling and math.exp(row[_SETTLING]) / n,
                u_bend=u_bend,
                noise=() if self.is_white else (row[_ECHO], *self.x[-1] - math.log(n) * _PER_SAMPLE),
            )
            tones.append(tone)
        return tones
