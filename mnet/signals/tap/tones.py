"""Finds the damped sinusoids in one free decay: propose peaks, fit them, test each, and look again.

The one test is a likelihood ratio. A tone stays if the band is far less likely without it, when its
neighbours, their echoes and the noise have all been fitted anew to take its place.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mnet.arrays import Complexes, Floats
from mnet.signals.tap.band import Band, Fit
from mnet.signals.tap.damped import Tone, transform, without

MOST_TONES = 150
_EVIDENCE = 2.5
_PROMISING = 10.0
_BENT = 20.0
_CLEAN, _SUMMIT = 1000.0, 1.5
_ROUNDS = 6
_MARGIN = 36  # lines fitted on each side
_TIME_CONSTANTS = 8  # what follows holds only noise
_FEWEST_CYCLES = 4
_DYNAMIC_RANGE = 1e-10  # in power: below it lie only rounding and distortion
_MOST_FREE, _MOST_KNOWN = 9, 3  # tones in one fit


def find_tones(samples: Floats, expected: Sequence[Tone] = ()) -> tuple[list[Tone], int]:
    """Return the tones in order of frequency, and the number of likelihoods that were computed.

    The `expected` tones, those of another hit, are tried first.
    """
    from scipy.fft import prev_fast_len

    decay = _Decay(samples[: prev_fast_len(len(samples), real=True)] - samples.mean())
    least = _DYNAMIC_RANGE * np.abs(decay.samples).max() ** 2 + 1e-300
    tried: list[Tone] = []
    stale = decay.settle(
        [Tone(t.pole, noise=t.noise) for t in sorted(expected, key=lambda t: -t.energy(len(samples)))], []
    )
    for _ in range(_ROUNDS):
        count = len(tried)
        for guess in decay.guesses(
            _proposals(without(decay.samples, decay.tones), least, 0 if decay.tones else -1.5)
        ):
            # Of the guesses at one peak the clearest is tried, and the next if that has failed.
            is_rival = any(
                abs(guess.omega - new.omega) < 3 * max(guess.decay, new.decay) for new in tried[count:]
            )
            is_tried = any(abs(guess.pole - old.pole) < 0.7 * max(guess.decay, old.decay) for old in tried)
            if not (is_rival or is_tried) and len(tried) - count + len(decay.tones) < MOST_TONES:
                tried.append(guess)
        before, stale = len(decay.tones), decay.settle(tried[count:], stale)
        if len(decay.tones) <= before:
            break
    decay.settle([], decay.tones)
    decay.bend()
    tones = sorted(_with_hidden_marked(decay.tones, decay.samples), key=lambda tone: tone.omega)
    return tones, sum(band.work for band in decay.bands)


def _proposals(samples: Floats, least: float, margin: float) -> list[Tone]:
    """Find the ridges of spectrograms, the strongest first. Clatter has peaks too, but they do not last."""
    from scipy.ndimage import uniform_filter1d

    found: list[Tone] = []
    n = len(samples)
    while n >= 128:
        frames = sliding_window_view(np.r_[np.zeros(n // 4), samples[: 8 * n]], n)[:: n // 2]
        power = np.abs(np.fft.rfft(frames * np.hanning(n)) * 4 / n) ** 2 + least
        # The geometric mean of noise's power is exp(−γ) times its mean.
        sides = [uniform_filter1d(np.log(power), 31, mode="mirror", origin=side) for side in (-15, 15)]
        ratio = power / np.exp(np.maximum(np.mean(sides, axis=0), np.maximum(*sides) - 0.5) + np.euler_gamma)
        count = np.arange(1, len(frames) + 1)[:, None]
        ratio = np.maximum(np.cumsum(ratio, axis=0) / count, 1)
        score = (count * (ratio - 1 - np.log(ratio))).max(axis=0)
        lines = 1 + np.flatnonzero(
            (score[1:-1] > np.maximum(score[:-2], math.log(n) + margin)) & (score[1:-1] >= score[2:])
        )
        lines = lines[(lines >= _FEWEST_CYCLES) & (lines < n // 2 - 2)]
        lines = lines[np.argsort(-score[lines])[:MOST_TONES]]
        found += [Tone(complex(-3, math.tau * k) / n, snr=score[k] * n**2) for k in lines]
        n //= 2
    return sorted(found, key=lambda tone: -tone.snr)


class _Decay:
    """The samples of one free decay, and the tones found in it so far."""

    def __init__(self, samples: Floats) -> None:
        self.samples = samples
        self.tones: list[Tone] = []
        self._fits: dict[Tone, Fit] = {}
        self.bands: list[Band] = []
        self._spectra: dict[int, Complexes] = {}

    def guesses(self, ridges: Sequence[Tone]) -> list[Tone]:
        """Return what each fitted band suggests, which allows for its echoes, and the ridges elsewhere."""
        fits = list(dict.fromkeys(self._fits.values()))
        scored = sorted((fit.suggestion for fit in fits), key=lambda pair: -pair[0])
        echoing = np.reshape([(tone.omega, tone.decay) for tone in self.tones if tone.noise], (-1, 2)).T
        far = [
            tone
            for tone in ridges
            if (np.abs(echoing[0] - tone.omega) > np.maximum(3 * echoing[1], 3 * tone.decay)).all()
            and not any(self._is_central(tone, fit.band) for fit in fits)
        ]
        return [tone for score, tone in scored if score > _PROMISING] + far

    def settle(self, guesses: Sequence[Tone], stale: Sequence[Tone]) -> list[Tone]:
        """Fit and test new and old tones, a band at a time. Return those that a new tone may have changed."""
        waiting, gained = [*guesses, *stale], []
        self.tones = [*self.tones, *guesses]
        while waiting:
            band, group = self.band(waiting[0])
            fit = band.fit(group)
            # A tone that turns out too broad for this band waits for a wider one.
            core = [
                (old is group[0] or (old in waiting and self._is_central(old, band)))
                and self._length(new) >= min(band.n, self._length(old))
                for old, new in zip(group, fit.tones, strict=True)
            ]
            is_new = [tone not in self._fits for tone in group]
            fit, kept = _significant(fit, core, is_new)
            fitted = dict(zip(kept, fit.tones, strict=True))
            for j, old in enumerate(group):
                new = [fitted[j]] if j in fitted else []
                if not (new or core[j] or is_new[j] or self._is_central(old, band)):
                    continue
                if old in waiting:
                    at = waiting.index(old)
                    waiting[at : at + 1] = [] if core[j] else new
                elif new and not self._is_central(old, band):
                    continue
                self.tones.remove(old)
                self.tones += new
                if new and (core[j] or not is_new[j]):
                    self._fits[new[0]] = fit
                    gained += [(new[0].omega, len(self.bands))] * is_new[j]
        self._fits = {tone: self._fits[tone] for tone in self.tones}
        reach = 2 * _MARGIN * math.tau
        return [
            tone
            for tone, fit in self._fits.items()
            if any(
                abs(tone.omega - omega) * fit.band.n < reach and fit.band in self.bands[: later - 1]
                for omega, later in gained
            )
            or self._length(tone) > fit.band.n
        ]

    def bend(self) -> None:
        """Let the loudest tones' poles depend on their amplitude, where that is likelier than more tones."""
        n, failures = len(self.samples), 0
        for lead in sorted(self.tones, key=lambda tone: -tone.energy(n)):
            if failures == 3 or lead not in self.tones or lead.decay * n < 1:
                continue
            band, group = self.band(lead)
            plain = band.fit(group)
            gaps = [abs(tone.omega - lead.omega) for tone in group]
            reaches = {
                max(gap for gap in gaps if gap <= most) for most in (6 * lead.decay, 0.02 * lead.omega)
            }
            trials = []
            for reach in reaches:
                rest = [tone for tone, gap in zip(plain.tones, gaps, strict=True) if gap > reach]
                family = [tone for tone in plain.tones if tone not in rest]
                fit = band.fit([_bent_guess(band, family, rest), *rest])
                spared = _BENT / 2 * (len(family) - 1) - _BENT
                trials.append((plain.cost - fit.cost + spared, fit))
            gain, fit = max(trials, key=lambda trial: trial[0])
            failures = 0 if gain > 0 else failures + 1
            if gain > 0:
                tested = [False] + [True] * (len(fit.tones) - 1)
                self.tones = [t for t in self.tones if t not in group] + _significant(fit, tested, tested)[
                    0
                ].tones

    def _is_central(self, tone: Tone, band: Band) -> bool:
        offset = abs(tone.omega - band.omega[len(band.omega) // 2]) * band.n / math.tau
        return offset < _MARGIN / 2 and self._length(tone) <= band.n

    def _length(self, tone: Tone) -> int:
        n = len(self.samples)
        while n // 2 * tone.decay >= _TIME_CONSTANTS and n >= 256:
            n //= 2
        return n

    def band(self, seed: Tone) -> tuple[Band, list[Tone]]:
        """Return the lines around a tone, and the tones to be fitted with it. All others are subtracted."""
        near = sorted(self.tones, key=lambda tone: (tone is not seed, abs(tone.omega - seed.omega)))
        n = self._length(seed)
        overlapping = (self._length(t) for t in near if abs(t.omega - seed.omega) < 6 * seed.width(n))
        n = max(length for length in overlapping if length <= 5 * n)
        if n not in self._spectra:
            self._spectra[n] = np.fft.rfft(self.samples[:n])
        centre = round(seed.omega * n / math.tau)
        lines = np.arange(max(centre - _MARGIN, 1), min(centre + _MARGIN + 1, n // 2))
        omega = math.tau * lines / n
        inside = [t for t in near if omega[3] < t.omega < omega[-4] and n / 5 <= self._length(t) <= 3 * n]
        group = [seed, *(tone for tone in inside if tone is not seed)][: min(_MOST_FREE, len(lines) // 8)]
        others = [tone for tone in near if tone.amplitude and tone not in group]
        poles, amplitudes = np.array([(tone.pole, tone.amplitude) for tone in (*others, *group)]).T
        shapes = transform(np.r_[poles.conj(), poles[: len(others)]], omega, n)[0]
        parts = shapes * np.r_[amplitudes.conj(), amplitudes[: len(others)]]
        # What the baseline cannot absorb tells whose echoes matter most.
        curved = np.linalg.norm(np.diff(parts[:, len(poles) :], 2, axis=0), axis=0)
        reach = 1.5 * _MARGIN * math.tau / n
        loud = [j for j in np.argsort(-curved) if abs(others[j].omega - seed.omega) < reach][:_MOST_KNOWN]
        parts[:, [len(poles) + j for j in loud]] = 0
        raw = self._spectra[n][lines]
        band = Band(omega, raw, raw - parts.sum(axis=1), n, n / len(self.samples), [others[j] for j in loud])
        self.bands.append(band)
        return band, group


def _significant(fit: Fit, core: Sequence[bool], is_new: Sequence[bool]) -> tuple[Fit, list[int]]:
    """Drop the tones that fail the test, the least certain first. Return the fit, and which tones are left."""
    band, kept, untested = fit.band, list(range(len(core))), set(range(len(core)))
    while untested:
        tones = dict(zip(kept, fit.tones, strict=True))
        j = max(untested, key=lambda j: tones[j].total_u / tones[j].width(band.n))
        untested.remove(j)
        tone = tones.pop(j)
        needed, precision = _needed(tone, fit), (tone.width(band.n) / tone.total_u) ** 2
        # In white noise the gain is about twice this precision, which so spares the test of a plain tone.
        if needed < math.inf and (not core[j] or precision > (5 if is_new[j] else 1) * needed):
            continue
        fewer = band.fit(list(tones.values()), fit.cost + needed if needed < math.inf else None)
        if fewer.cost < fit.cost + needed:
            fit = fewer
            kept.remove(j)
    return fit, kept


def _needed(tone: Tone, fit: Fit) -> float:
    """Return the gain in log-likelihood that proves a tone. The narrower it is, the more chances noise had."""
    if tone.decay > tone.omega / 5 or not fit.band.omega[1] < tone.omega < fit.band.omega[-2]:
        return math.inf
    return _EVIDENCE + math.log(1 + tone.omega / tone.width(fit.band.n))


def _bent_guess(band: Band, family: Sequence[Tone], rest: Sequence[Tone]) -> Tone:
    """Return one tone for a family, from a straight line through its frequency against its amplitude."""
    poles, amplitudes = np.reshape([(tone.pole, tone.amplitude) for tone in (*rest, *band.known)], (-1, 2)).T
    lines = band.lines - transform(poles + 0j, band.omega, band.n)[0] @ amplitudes
    envelope = np.fft.ifft(lines * np.hanning(len(lines)) ** 0.5, 2 * len(lines))[3:-6]
    turns, step = envelope[1:] * envelope[:-1].conj(), band.n / len(lines) / 2
    decay = min(family, key=lambda tone: tone.total_u).width(band.n)
    level = np.exp(-1.4 * decay * step * (3.5 + np.arange(len(turns))))
    shift, omega = np.polyfit(level, np.angle(turns) / step, 1, w=np.abs(turns) ** 0.5 + 1e-100)
    omega = np.clip(band.omega[0] + omega, band.omega[2], band.omega[-3])
    return Tone(complex(-decay, omega), bend=1j * shift, settling=1.4 * decay)


def _with_hidden_marked(tones: Sequence[Tone], samples: Floats) -> list[Tone]:
    """Mark the tones that make no summit on a taller one's flank, unless the fit leaves no doubt of them.

    A disturbed decay has such sidebands. One that shares the taller one's summit is merged with it.
    """
    n, marked = len(samples), list[Tone]()
    total = np.cumsum(np.abs(np.fft.rfft(samples)) ** 2)

    def level(omega: Floats, width: float) -> Floats:
        low, high = (
            np.interp((omega + side) * n / math.tau - 0.5, np.arange(len(total)), total)
            for side in (-width, width)
        )
        return np.asarray(high - low)

    for tone in sorted(tones, key=lambda tone: -abs(tone.amplitude) / tone.width(n)):
        for k, tall in enumerate(marked):
            # A bent tone sweeps a range of frequencies.
            swept = np.clip(tone.omega - tall.omega, *sorted((0, tall.bend.imag)))
            gap = abs(tone.omega - tall.omega - swept)
            broad = max(tone.width(n), tall.width(n))
            clean = _CLEAN * (1 + 10 * (broad / (gap + 1e-30)) ** 2) if tone.noise else 0
            is_sure = gap > 4 * math.hypot(tone.total_u, tall.total_u) and tone.snr > clean
            if tall.hidden or is_sure or gap > 20 * broad:
                continue
            flank = level(np.linspace(tone.omega, tall.omega, 40), tone.width(n))
            if flank[0] > flank.min() * min(_SUMMIT + flank[-1] / flank[0] / 50, 2 * _SUMMIT):
                continue
            if gap < 3 * tall.width(n):
                share = 1 / (1 + abs(tall.amplitude / tone.amplitude) * tone.width(n) / tall.width(n))
                marked[k] = replace(
                    tall, misfit=math.hypot(tall.misfit, share * gap), split=tall.split or share > 0.25
                )
            marked += [replace(tone, hidden=True)] * int(gap > broad)
            break
        else:
            marked.append(tone)
    return marked
