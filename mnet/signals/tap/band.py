"""The estimator: maximum likelihood for the tones in a narrow band of a decay's spectrum.

The lines are Σ c·g + a straight baseline + Gaussian noise, where g is a tone's transform. A room multiplies a
tone's spectrum by that of noise which fades as exp(−ρt), so the noise's covariance is

    C = N + K ∘ Σ e·eᴴ,    K[k, l] = ρ/(ρ + 2πi(k − l)).

N is the steady noise. Each tone has a column e in the shape of its peak, and the hit's clatter has a flat one.
A decay that is disturbed in any other way looks like echoes too, so it widens u. The amplitudes c are
integrated out, and the rest is found by average-information steps (Gilmour, Thompson and Cullis 1995).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.signals.tap.damped import Tone, bent_transform, transform

_FADING = 6.0  # gain in log-likelihood from echoes that steady noise reaches about once in a thousand
_QUIETEST = 1e-11  # noise, in power beside the highest line: it keeps C invertible
# The columns of a fit's parameters. A row for each tone is followed by one for the noise.
_DECAY, _OMEGA, _ECHO, _BEND_DECAY, _BEND_OMEGA, _SETTLING = range(6)
_STEADY, _STEADY_TILT, _CLATTER, _CLATTER_TILT, _RHO = range(5)

#: The cost's gradient, its curvature, the amplitudes and the residual.
Slopes = tuple[Floats, Floats, Complexes, Complexes]


@dataclass(frozen=True)
class Fit:
    """`cost` is minus the log-likelihood. `x` holds the parameters, with poles in units of 1/n."""

    cost: float
    tones: list[Tone]
    x: Floats
    is_white: bool
    residual: Complexes


class Band:
    """Some lines of the DFT of `n` samples. The poles of the `known` tones come from other bands."""

    def __init__(self, omega: Floats, lines: Complexes, n: int, known: Sequence[Tone]) -> None:
        self.omega, self.lines, self.n, self.known = omega, lines, n, known
        count = np.arange(len(omega))
        self._lags = 2j * np.pi * np.arange(1 - len(omega), len(omega))
        self._toeplitz = np.subtract.outer(count, count) + len(omega) - 1
        self._tilt = np.log(omega / math.sqrt(omega[0] * omega[-1])) / math.log(omega[-1] / omega[0])
        self._baseline = np.vander(np.linspace(-1, 1, len(omega)), 2)
        self._least = _QUIETEST * np.abs(lines).max() ** 2 + 1e-200

    def fit(self, tones: Sequence[Tone], enough: float = -math.inf) -> Fit:
        """Return the likeliest tones near these, or the first that cost less than `enough`."""
        every, n = [*tones, *self.known], self.n
        x = np.zeros((len(every) + 1, 6))
        for row, t in zip(x, every, strict=False):
            settling = math.log(t.settling * n or 1)
            row[:] = t.decay * n, t.omega * n, 0, -t.bend.real * n, t.bend.imag * n, settling
        white = self._descend(every, x, True, enough)
        if white.cost < enough:
            return white
        # Plain least squares may chase an echo, so the poles that were given get a chance too.
        starts = [self._with_echoes(each, white.residual) for each in (white.x, x)]
        costs = [self._evaluate(every, start, False)[0] for start in starts]
        if min(costs) > white.cost:
            return white
        fading = self._descend(every, starts[int(np.argmin(costs))], False, enough)
        return fading if fading.cost < white.cost else white

    def _with_echoes(self, x: Floats, residual: Complexes) -> Floats:
        """Start the noise's parameters from where the residual's power lies, in time and in frequency."""
        x, power = x.copy(), np.abs(residual) ** 2
        in_time = np.abs(np.fft.ifft(residual * np.hanning(len(power)) ** 0.5, norm="ortho")) ** 2 * 2
        steady = np.median(in_time[len(power) // 2 :]) + self._least
        level = np.log(np.maximum(np.roll(in_time, 1) / steady, 1))
        rho = np.clip(level[: len(power) // 8].mean() ** 2 / (2 * level.mean() - 0.9 * min(level.mean(), 0.6) + 1e-9), 2, 100)
        peaks = np.abs(self._echoes(x[:-1])) ** 2
        x[:-1, _ECHO] = np.log(np.maximum(power @ peaks / (peaks**2).sum(axis=0) - steady, steady))
        clatter = max(np.median(power) - steady, steady / 10)
        x[-1, :5] = math.log(steady), 0, math.log(clatter), 0, math.log(rho)
        return x

    def _echoes(self, x: Floats) -> Complexes:
        width = np.hypot(x[:, _DECAY], 1)
        return np.asarray(width / (width + 1j * (self.n * self.omega[:, None] - x[:, _OMEGA])))

    def _descend(self, every: Sequence[Tone], start: Floats, is_white: bool, enough: float) -> Fit:
        n, count = self.n, len(every) - len(self.known)
        free = np.zeros(start.shape, bool)
        free[:-1, :2], free[:-1, _ECHO], free[-1, :5] = True, not is_white, not is_white
        free[:-1, 3:] = np.array([bool(tone.settling) for tone in every])[:, None]
        # Priors: on the known poles, on the power of the amplitude that bends a pole, and on the tilts.
        stiffness = np.zeros(start.shape)
        stiffness[count:-1, :2] = np.array([(n * tone.total_u) ** -2 for tone in self.known])[:, None]
        stiffness[:-1, _SETTLING], stiffness[-1, [_STEADY_TILT, _CLATTER_TILT]] = 4, 0.1
        low, high = np.full(start.shape, -np.inf), np.full(start.shape, np.inf)
        low[:count, :2], high[:count, _OMEGA] = (-3, n * self.omega[0]), n * self.omega[-1]
        high[:count, _DECAY] = np.minimum(len(self.omega), 0.25 * start[:count, _OMEGA])
        low[-1, _RHO], high[-1, _RHO] = -2, 6

        def evaluate(x: Floats) -> tuple[float, Callable[[], Slopes]]:
            cost, slopes = self._evaluate(every, x, is_white)
            return cost + float((stiffness * (x - start) ** 2).sum()) / 2, slopes

        x, (cost, slopes), gain = start.clip(low, high), evaluate(start.clip(low, high)), math.inf
        for steps in range(STEPS, -1, -1):
            gradient, curvature, amplitudes, residual = slopes()
            gradient = (gradient + (stiffness * (x - start)).ravel())[free.ravel()]
            curvature = curvature[np.ix_(free.ravel(), free.ravel())] + np.diag(stiffness[free])
            if not steps or gain < (0.01 if is_white else 0.2) or cost < enough:
                break
            # No pole moves by more than its width, and no variance by more than a factor e³.
            reach = np.full(x.shape, 3.0)
            reach[:-1, [0, 1, 3, 4]] += np.abs(x[:-1, :1])
            damping, gain = np.abs(gradient) / reach[free] + 0.02 / reach[free] ** 2, 0.0
            for caution in (1, 5, 50):
                trial = x.copy()
                trial[free] -= np.linalg.solve(curvature + np.diag(caution * damping), gradient) / caution**0.3
                trial = trial.clip(low, high)
                if (state := evaluate(trial))[0] < cost:
                    x, gain, (cost, slopes) = trial, cost - state[0], state
                    break
        variances = np.zeros(x.shape)
        variances[free] = np.diag(np.linalg.inv(curvature + 1e-4 * np.eye(len(curvature))))
        dof = 2 * (len(self.omega) - 2 * len(every) - 2)
        steady = np.vdot(residual, residual).real * 2 / dof if is_white else math.exp(x[-1, _STEADY])
        tones = []
        for row, variance, c, old in zip(x[:count], variances, amplitudes, every, strict=False):
            pole, bend = complex(-row[_DECAY], row[_OMEGA]) / n, complex(-row[3], row[4]) / n
            (g, slope), u = transform(np.array([pole]), self.omega, n), math.sqrt(abs(variance[_OMEGA])) / n
            energy = np.vdot(g, g).real
            snr = abs(c) ** 2 * energy / (steady + self._least) + 1e-9
            spread = np.vdot(slope, slope).real / energy - abs(np.vdot(g, slope) / energy) ** 2
            noise = u if is_white else min(u, (2 * snr * spread) ** -0.5 / n)
            snr *= (noise / u) ** 2
            settling = old.settling and math.exp(row[_SETTLING]) / n
            tones.append(Tone(pole, complex(c), noise, dof, math.sqrt(u**2 - noise**2), snr, bend, settling))
        return Fit(cost, tones, x, is_white, residual)

    def _evaluate(self, every: Sequence[Tone], x: Floats, is_white: bool) -> tuple[float, Callable[[], Slopes]]:
        """Return minus the log-likelihood, and a function that gives its slopes."""
        from scipy.linalg.lapack import zpotrf, zpotri, zpotrs

        y, n, size, count = self.lines, self.n, len(self.omega), len(every)
        poles = (1j * x[:-1, _OMEGA] - x[:-1, _DECAY]) / n
        g, slope = transform(poles, self.omega, n)
        dg = np.zeros((size, count + 1, 6), complex)
        dg[:, :-1, _DECAY], dg[:, :-1, _OMEGA] = -slope, 1j * slope
        bent = [j for j, tone in enumerate(every) if tone.settling]
        for j in bent:
            bend, settling = complex(-x[j, 3], x[j, 4]) / n, math.exp(x[j, _SETTLING]) / n
            g[:, j], by_pole, by_bend, by_rate = bent_transform(poles[j], bend, settling, self.omega, n)
            dg[:, j] = np.transpose([-by_pole, 1j * by_pole, 0 * y, -by_bend, 1j * by_bend, by_rate])
        columns = np.concatenate([g, self._baseline], axis=1)
        # An amplitude's prior is as wide as the lines under its peak allow.
        sizes = np.abs(columns)
        prior = (np.abs(y) @ sizes / (sizes**2).sum(axis=0)) ** 2 + 1e-200
        if is_white:
            rest = y - columns @ np.linalg.lstsq(columns, y)[0]
            steady = np.full(size, np.vdot(rest, rest).real / (size - count - 2) + self._least)
            weighted, log_determinant = np.c_[columns, y] / steady[0], size * math.log(steady[0])
        else:
            noise = x[-1]
            steady = np.exp(noise[_STEADY] + noise[_STEADY_TILT] * self._tilt)
            peaks = self._echoes(x[:-1])
            e = np.c_[peaks, np.exp(noise[_CLATTER_TILT] * self._tilt / 2)] * np.exp(x[:, _ECHO] / 2)
            de = np.zeros_like(dg)
            moved = e[:, :-1] * peaks / (width := np.hypot(x[:-1, _DECAY], 1))
            de[:, :-1, _DECAY], de[:, :-1, _OMEGA] = (e[:, :-1] / width - moved) * x[:-1, _DECAY] / width, 1j * moved
            for j in bent:
                scale = 2 * width[j] / n * math.exp(x[j, _ECHO] / 2)
                e[:, j], de[:, j] = scale * g[:, j], scale * dg[:, j]
                de[:, j, _DECAY] += e[:, j] * x[j, _DECAY] / width[j] ** 2
            de[:, :, _ECHO], de[:, -1, _CLATTER_TILT] = e / 2, e[:, -1] * self._tilt / 2
            k = (1 / (1 + self._lags * math.exp(-noise[_RHO])))[self._toeplitz]
            echoes = k * (e @ e.conj().T)
            root, failed = zpotrf(echoes + np.diag(steady + self._least), lower=True)
            if failed:
                return math.inf, None
            weighted = zpotrs(root, np.c_[columns, y], lower=True)[0]
            log_determinant = 2 * np.log(root.diagonal().real).sum()
        normal = columns.conj().T @ weighted[:, :-1] + np.diag(1 / prior)
        estimator = np.linalg.solve(normal, weighted[:, :-1].conj().T)
        c = estimator @ y
        residual, alpha = y - columns @ c, weighted[:, -1] - weighted[:, :-1] @ c
        cost = np.vdot(residual, alpha).real + np.abs(c) ** 2 @ (1 / prior) + log_determinant
        cost += np.linalg.slogdet(normal)[1] + np.log(prior).sum() + (0 if is_white else _FADING)

        def slopes() -> Slopes:
            moves = dg * c[: count + 1, None]
            gradient = -2 * np.tensordot(alpha.conj(), moves, 1).real
            moves *= math.sqrt(2)
            inverse = np.diag(1 / steady) if is_white else zpotri(root, lower=True)[0]
            p = inverse + np.tril(inverse, -1).conj().T - weighted[:, :-1] @ estimator
            if not is_white:
                m = p - np.outer(alpha, alpha.conj())
                gradient += 2 * np.einsum("jl,ljp->jp", e.conj().T @ (m * k.T), de).real
                gradient[:-1] += 2 * np.einsum("jl,ljp->jp", estimator[:count], dg[:, :-1]).real * GRAD
                moves += de * (k @ (e.conj() * alpha[:, None]))[:, :, None]
                moves += e[:, :, None] * (k @ (de.conj().reshape(size, -1) * alpha[:, None])).reshape(de.shape)
                by_steady, by_rho = np.c_[steady, steady * self._tilt], echoes * (1 - k)
                gradient[-1, :2], moves[:, -1, :2] = m.diagonal().real @ by_steady, by_steady * alpha[:, None]
                gradient[-1, _RHO], moves[:, -1, _RHO] = np.vdot(m, by_rho).real, by_rho @ alpha
            flat = moves.reshape(size, -1)
            return gradient.ravel(), (flat.conj().T @ (p @ flat)).real, c, residual

        return float(cost), slopes


STEPS, GRAD = 12, 0
