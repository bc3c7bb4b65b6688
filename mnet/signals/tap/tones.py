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
_EVIDENCE = 7.0
_PROPOSED = 11.0
_ROUNDS = 6
_MARGIN = 36  # lines fitted on each side
_TIME_CONSTANTS = 8  # what follows holds only noise
_FEWEST_CYCLES = 4
_DYNAMIC_RANGE = 1e-10  # in power: below it lie only rounding and distortion
_MOST_FREE, _MOST_KNOWN = 9, 3  # tones in one fit


def find_tones(samples: Floats) -> list[Tone]:
    """Return the tones, steady ones included, in order of frequency."""
    from scipy.fft import prev_fast_len

    decay = _Decay(samples[: prev_fast_len(len(samples), real=True)] - samples.mean())
    least = _DYNAMIC_RANGE * np.abs(decay.samples).max() ** 2 + 1e-300
    tried: list[Tone] = []
    for _ in range(_ROUNDS):
        before = [tone.omega for tone in decay.tones]
        guesses = _proposals(without(decay.samples, decay.tones), least, tried)[: MOST_TONES - len(before)]
        decay.tones += guesses
        decay.settle(guesses)
        if len(decay.tones) <= len(before):
            break
        tried += guesses
    decay.settle(decay.tones)
    return sorted(decay.tones, key=lambda tone: tone.omega)


def _proposals(samples: Floats, least: float, tried: Sequence[Tone]) -> list[Tone]:
    """Find the ridges of spectrograms, the strongest first. Clatter has peaks too, but they do not last."""
    from scipy.ndimage import uniform_filter1d

    found: list[tuple[float, Tone]] = []
    n = len(samples)
    while n >= 128:
        frames = sliding_window_view(np.r_[np.zeros(n // 4), samples[: 8 * n]], n)[:: n // 2]
        power = np.abs(np.fft.rfft(frames * np.hanning(n)) * 4 / n) ** 2 + least
        # The geometric mean of noise's power is exp(−γ) times its mean.
        sides = [uniform_filter1d(np.log(power), 31, mode="mirror", origin=side) for side in (-15, 15)]
        floor = np.exp(np.maximum(*sides) + np.euler_gamma)
        count = np.arange(1, len(frames) + 1)[:, None]
        ratio = np.maximum(np.cumsum(power / floor, axis=0) / count, 1)
        score = (count * (ratio - 1 - np.log(ratio))).max(axis=0)
        lines = 1 + np.flatnonzero((score[1:-1] > np.maximum(score[:-2], _PROPOSED)) & (score[1:-1] >= score[2:]))
        lines = lines[(lines >= _FEWEST_CYCLES) & (lines < n // 2 - 2)]
        lines = lines[np.argsort(-score[lines])[:MOST_TONES]]
        # A longer window has placed the same peak better.
        taken = [guess for _, guess in found] + [old for old in tried if old.decay == 3 / n]
        placed = np.array([guess.omega * n / math.tau for guess in taken])
        lines = lines[(np.abs(lines[:, None] - placed) > 1.5).all(axis=1)]
        found += [(power[0, k] * n, Tone(complex(-3 / n, math.tau * k / n))) for k in lines]
        n //= 2
    return [guess for _, guess in sorted(found, key=lambda pair: -pair[0])]


class _Decay:
    """The samples of one free decay, and the tones found in it so far."""

    def __init__(self, samples: Floats) -> None:
        self.samples = samples
        self.tones: list[Tone] = []
        self._spectra: dict[int, Complexes] = {}

    def settle(self, waiting: Sequence[Tone]) -> None:
        """Fit and test these tones, a band at a time."""
        waiting = list(waiting)
        while waiting:
            band, group = self.band(waiting[0])
            core = [
                tone is group[0] or (tone in waiting and self._is_central(tone, band)) for tone in group
            ]
            fit, kept = _significant(band, band.fit(group), core)
            fitted = dict(zip(kept, fit.tones, strict=True))
            for j, old in enumerate(group):
                new = [fitted[j]] if j in fitted else []
                if old in waiting:
                    at = waiting.index(old)
                    waiting[at : at + 1] = [] if core[j] else new
                elif new and not self._is_central(old, band):
                    continue
                self.tones.remove(old)
                self.tones += new

    def _is_central(self, tone: Tone, band: Band) -> bool:
        offset = abs(tone.omega - band.omega.mean()) * band.n / math.tau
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
        n = max(length for length in overlapping if length <= 4 * n)
        if n not in self._spectra:
            self._spectra[n] = np.fft.rfft(self.samples[:n])
        centre = round(seed.omega * n / math.tau)
        lines = np.arange(max(centre - _MARGIN, 1), min(centre + _MARGIN + 1, n // 2))
        omega = math.tau * lines / n
        inside = [t for t in near if omega[0] < t.omega < omega[-1] and n / 8 <= self._length(t) <= 2 * n]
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
        return Band(omega, self._spectra[n][lines] - parts.sum(axis=1), n, [others[j] for j in loud]), group


def _significant(band: Band, fit: Fit, tested: Sequence[bool]) -> tuple[Fit, list[int]]:
    """Drop the tested tones that fail, the least certain first. Return the fit, and which tones are left."""
    kept, untested = list(range(len(tested))), {j for j, test in enumerate(tested) if test}
    while untested:
        blur = {j: tone.total_u / tone.width(band.n) for j, tone in zip(kept, fit.tones, strict=True)}
        j = max(untested, key=blur.__getitem__)
        untested.remove(j)
        rest = list(fit.tones)
        tone = rest.pop(kept.index(j))
        is_peak = tone.decay < 0.2 * tone.omega and band.omega[1] < tone.omega < band.omega[-2]
        if is_peak and blur[j] < 0.03:
            continue
        enough = fit.cost + _needed(tone, band.n) if is_peak else math.inf
        if (fewer := band.fit(rest, enough)).cost < enough:
            fit = band.fit(fewer.tones) if rest else fewer
            kept.remove(j)
    return fit, kept


def _needed(tone: Tone, n: int) -> float:
    """Return the gain in log-likelihood that proves a tone. The narrower it is, the more chances noise had."""
    return _EVIDENCE + math.log(1 + tone.omega / tone.width(n))
