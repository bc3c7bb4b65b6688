"""Finds the damped sinusoids in one free decay: propose peaks, fit them, test each, and look again.

The one test is a likelihood ratio. A tone stays if its band is far less likely without it, once the
neighbours, their echoes and the noise have been fitted anew to take its place.
"""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mnet.arrays import Complexes, Floats
from mnet.signals.tap.band import Band, Fit
from mnet.signals.tap.damped import Tone, transform, without

MOST_TONES = 150
# Gains in log-likelihood that prove a tone and a bend, set on simulated rooms and noise.
_NARROW, _WHITE, _BENT = 1.6, 4.0, 20.0
_PROMISING = 10.0  # a score that is worth a fit
_MARGIN = 36  # lines fitted on each side
_TIME_CONSTANTS = 8  # what follows holds little of the tone
_DYNAMIC_RANGE = 1e-11  # in power: below it lie only rounding and distortion
_ROUNDS, _MOST_FREE, _MOST_KNOWN = 6, 9, 3


class Decay:
    """The `tones` in the samples, the `expected` ones tried first. `work` counts the likelihoods computed."""

    def __init__(self, samples: Floats, expected: Sequence[Tone] = ()) -> None:
        from scipy.fft import prev_fast_len

        self.samples = samples[: prev_fast_len(len(samples), real=True)] - samples.mean()
        self.tones: list[Tone] = []
        self.work = 0
        self._fits: dict[Tone, Fit] = {}
        self._spectra: dict[int, Complexes] = {}
        self._tried: list[Tone] = []
        stale = self._settle([Tone(tone.pole, noise=tone.noise) for tone in expected], [])
        for count in range(_ROUNDS):
            before, stale = len(self.tones), self._settle(self._guesses(), stale)
            if (count or before) and len(self.tones) <= before:
                break
        self._settle([], self.tones)
        self._bend()

    def _guesses(self) -> list[Tone]:
        """Return what each fitted band suggests, which allows for its echoes, and the ridges elsewhere."""
        fits, guesses = dict.fromkeys(self._fits.values()), list[Tone]()
        least = _DYNAMIC_RANGE * np.abs(self.samples).max() ** 2 + 1e-300
        omegas, decays = np.reshape([(t.omega, t.decay) for t in self.tones if t.noise], (-1, 2)).T
        ridges = (
            tone
            for tone in _ridges(without(self.samples, self.tones), least, 0 if fits else -1.5)
            if (np.abs(omegas - tone.omega) > 3 * np.maximum(decays, tone.decay)).all()
            and not any(self._is_central(tone, fit.band) for fit in fits)
        )
        for new in (*(tone for fit in fits for tone in fit.suggested(_PROMISING)), *ridges):
            # One guess at a time is tried for a peak, and none twice.
            tried = (old for old in self._tried if bool(old.snr) == bool(new.snr))
            if all(abs(new.omega - old.omega) > 3 * max(new.decay, old.decay) for old in guesses) and all(
                abs(new.pole - old.pole) > 0.7 * max(new.decay, old.decay) for old in tried
            ):
                guesses.append(new)
        del guesses[max(MOST_TONES - len(self.tones), 0) :]
        self._tried += guesses
        return guesses

    def _settle(self, guesses: Sequence[Tone], stale: Sequence[Tone]) -> list[Tone]:
        """Fit and test new and old tones, a band at a time. Return those that a new tone may have changed."""
        waiting, changed = [*guesses, *stale], set[Tone]()
        self.tones = [*self.tones, *guesses]
        while waiting:
            band, group = self._band(waiting[0])
            fit, is_new = band.fit(group), [tone not in self._fits for tone in group]
            central = [tone is group[0] or self._is_central(tone, band) for tone in group]
            # A tone that turns out too broad for this band, or a guess that was far off, waits for its own.
            done = [
                central[j]
                and old in waiting
                and self._length(new) >= min(band.n, self._length(old))
                and (old.amplitude != 0 or abs(new.omega - old.omega) * band.n < math.pi * _MARGIN)
                for j, (old, new) in enumerate(zip(group, fit.tones, strict=True))
            ]
            fit, kept = _significant(fit, done, is_new)
            self.work += band.work
            for j, old in enumerate(group):
                new = [kept[j]] if j in kept else []
                if not (central[j] or (old in waiting and (new or is_new[j]))):
                    continue
                if old in waiting:
                    at = waiting.index(old)
                    waiting[at : at + 1] = [] if done[j] else new
                if new and done[j] and is_new[j]:
                    reaches = ((t, 2 * _MARGIN * math.tau / f.band.n) for t, f in self._fits.items())
                    changed |= {t for t, reach in reaches if abs(t.omega - old.omega) < reach}
                self.tones = [tone for tone in self.tones if tone is not old] + new
                self._fits.pop(old, None)
                self._fits |= {tone: fit for tone in new if done[j] or not is_new[j]}
        return [t for t, fit in self._fits.items() if t in changed or self._length(t) > fit.band.n]

    def _bend(self) -> None:
        """Let the loudest tones' poles depend on their amplitude, where that is likelier than more tones."""
        n, failures = len(self.samples), 0
        for lead in sorted(self.tones, key=lambda tone: -tone.energy(n)):
            if failures == 3 or lead not in self.tones or lead.decay * n < 1:
                continue
            band, group = self._band(lead)
            plain, failures = band.fit(group), failures + 1
            gaps, best, least = np.abs([tone.omega - lead.omega for tone in group]), plain, plain.cost - _BENT
            for count in {int((gaps <= reach).sum()) for reach in (6 * lead.decay, 0.02 * lead.omega)}:
                family, rest = plain.tones[:count], plain.tones[count:]
                fit = band.fit([_bent_guess(band, family, rest), *rest])
                cost = fit.cost - _BENT / 2 * (count - 1)
                if cost < least and _needed(fit.tones[0], fit) < math.inf:
                    best, least = fit, cost
            if best is not plain:
                tested, failures = [not tone.settling for tone in best.tones], 0
                self.tones = [tone for tone in self.tones if tone not in group]
                self.tones += _significant(best, tested, tested)[0].tones
            self.work += band.work

    def _is_central(self, tone: Tone, band: Band) -> bool:
        offset = abs(tone.omega - band.omega[len(band.omega) // 2]) * band.n / math.tau
        return bool(offset < _MARGIN / 2) and self._length(tone) <= band.n

    def _length(self, tone: Tone) -> int:
        n = len(self.samples)
        while n // 2 * tone.decay >= _TIME_CONSTANTS and n >= 256:
            n //= 2
        return n

    def _band(self, seed: Tone) -> tuple[Band, list[Tone]]:
        """Return the lines around a tone, and the tones to be fitted with it. All others are subtracted."""
        near = sorted(self.tones, key=lambda tone: (tone is not seed, abs(tone.omega - seed.omega)))
        n = self._length(seed)
        overlapping = (self._length(t) for t in near if abs(t.omega - seed.omega) < 6 * seed.width(n))
        n = max(length for length in overlapping if length <= 5 * n)
        if n not in self._spectra:
            self._spectra[n] = np.fft.rfft(self.samples[:n])
        centre = round(seed.omega * n / math.tau)
        lines = np.arange(max(centre - _MARGIN, 1), min(centre + _MARGIN + 1, n // 2))
        omega, raw = math.tau * lines / n, self._spectra[n][lines]
        inside = [t for t in near[1:] if omega[3] < t.omega < omega[-4] and n / 5 <= self._length(t) <= 3 * n]
        group = [seed, *inside][: min(_MOST_FREE, len(lines) // 8)]
        others = [tone for tone in near if tone.amplitude and tone not in group]
        poles, amplitudes = np.array([(tone.pole, tone.amplitude) for tone in (*others, *group)]).T
        images = transform(poles.conj(), omega, n)[0] @ amplitudes.conj()
        parts = (transform(poles, omega, n)[0] * amplitudes)[:, : len(others)]
        # What the baseline cannot absorb tells whose echoes matter most.
        order = np.argsort(-np.linalg.norm(np.diff(parts, 2, axis=0), axis=0))
        loud = [j for j in order if abs(others[j].omega - seed.omega) * n < 10 * _MARGIN][:_MOST_KNOWN]
        rest = raw - images - np.delete(parts, loud, axis=1).sum(axis=1)
        return Band(lines, n, raw, rest, [others[j] for j in loud], len(self.samples)), group


def _ridges(samples: Floats, least: float, margin: float) -> list[Tone]:
    """Find the ridges of spectrograms, the sharpest first. Clatter has peaks too, but they do not last."""
    from scipy.ndimage import uniform_filter1d

    found, n = list[Tone](), len(samples)
    while n >= 128:
        frames = sliding_window_view(np.r_[np.zeros(n // 4), samples[: 8 * n]], n)[:: n // 2]
        power = np.abs(np.fft.rfft(frames * np.hanning(n)) * 4 / n) ** 2 + least
        # Noise's geometric mean is exp(−γ) times its mean. Beside a filter's edge the louder side counts.
        sides = [uniform_filter1d(np.log(power), 31, mode="mirror", origin=side) for side in (-15, 15)]
        floor = np.exp(np.maximum(np.mean(sides, axis=0), np.maximum(*sides) - 0.5) + np.euler_gamma)
        count = np.arange(1, len(frames) + 1)[:, None]
        ratio = np.maximum(np.cumsum(power / floor, axis=0) / count, 1)
        score = (count * (ratio - 1 - np.log(ratio))).max(axis=0)
        rivals = np.maximum(np.maximum(score[3:-4], score[5:-2]), math.log(n) + margin)
        lines = sorted(4 + np.flatnonzero(score[4:-3] > rivals), key=lambda k: -score[k])[:MOST_TONES]
        found += [Tone(complex(-3, math.tau * k) / n, snr=score[k] * n**2) for k in lines]
        n //= 2
    return sorted(found, key=lambda tone: -tone.snr)


def _significant(fit: Fit, tested: Sequence[bool], is_new: Sequence[bool]) -> tuple[Fit, dict[int, Tone]]:
    """Drop the tones that fail the test, the least certain first. Return the fit and the others by index."""
    kept = dict(enumerate(fit.tones))
    for j in sorted(compress(kept, tested), key=lambda j: kept[j].width(fit.band.n) / kept[j].total_u):
        needed, precision = _needed(kept[j], fit), (kept[j].width(fit.band.n) / kept[j].total_u) ** 2
        # The gain is about twice this precision, so a plain tone is spared the fit without it.
        if precision > (5 if is_new[j] else 1) * needed:
            continue
        rest = {k: tone for k, tone in kept.items() if k != j}
        fewer = fit.band.fit(list(rest.values()), fit.cost + needed if needed < math.inf else None)
        if fewer.cost <= fit.cost + needed:
            fit, kept = fewer, dict(zip(rest, fewer.tones, strict=True))
    return fit, kept


def _needed(tone: Tone, fit: Fit) -> float:
    """Return the gain in log-likelihood that proves a tone. The narrower it is, the more chances noise had."""
    if tone.decay > tone.omega / 5 or not fit.band.omega[1] < tone.omega < fit.band.omega[-2]:
        return math.inf
    return _NARROW * math.log(2 + tone.omega / tone.width(fit.band.n)) + (_WHITE if fit.is_white else -1)


def _bent_guess(band: Band, family: Sequence[Tone], rest: Sequence[Tone]) -> Tone:
    """Return one tone for a family, from a straight line through its frequency against its amplitude."""
    poles, amplitudes = np.reshape([(tone.pole, tone.amplitude) for tone in (*rest, *band.known)], (-1, 2)).T
    lines = band.y - transform(poles + 0j, band.omega, band.n)[0] @ amplitudes
    envelope = np.fft.ifft(lines * np.hanning(len(lines)) ** 0.5, 2 * len(lines))[3:-6]
    turns, step = envelope[1:] * envelope[:-1].conj(), band.n / len(lines) / 2
    decay = min(family, key=lambda tone: tone.total_u).width(band.n)
    level = np.exp(-1.4 * decay * step * (3.5 + np.arange(len(turns))))
    shift, omega = np.polyfit(level, np.angle(turns) / step, 1, w=np.abs(turns) ** 0.5 + 1e-100)
    omega = np.clip(band.omega[0] + omega, band.omega[2], band.omega[-3])
    return Tone(complex(-decay, omega), bend=1j * shift, settling=1.4 * decay)
