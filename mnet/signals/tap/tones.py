"""Finds the damped sinusoids in one free decay: fit the clearest peaks, subtract them, and look again."""

import math
from collections.abc import Sequence

import numpy as np

from mnet.arrays import Floats
from mnet.signals.tap.damped import Ringing, Tone
from mnet.signals.tap.spurious import without_spurious_poles

MOST_TONES = 150
#: A broader hump is not a resonance that a tap can measure.
LARGEST_DAMPING = 0.1
_ROUNDS = 4
_FEWEST_CYCLES = 4
_FLOOR_LINES = 61
_ABOVE_FLOOR = 25.0  # in power; a line of noise gets there about once in a million
_DYNAMIC_RANGE = 1e-9  # in power: below it lie only rounding and distortion
# In two peaks' half-widths, added: within the first they can only be found together, and within the
# second each still adds to the other's uncertainty.
_OVERLAP, _FELT = 4.0, 12.0
_LEAST_SNR = 30.0
_LEAST_SNR_IN_CLATTER = 45.0  # a ripple of fading noise looks much like a tone


def find_tones(samples: Floats) -> list[Tone]:
    """Return the tones, steady ones included, in order of frequency."""
    from scipy.fft import prev_fast_len

    ringing = Ringing(samples[: prev_fast_len(len(samples), real=True)] - samples.mean())
    tones: list[Tone] = []
    tried: list[Tone] = []
    least = max(_DYNAMIC_RANGE * np.abs(ringing.samples).max() ** 2, 1e-300)
    for _ in range(_ROUNDS):
        count = len(tones)
        for guess in _guesses(ringing.without(tones), least)[: MOST_TONES - count]:
            if not any(abs(guess.pole - old.pole) < guess.decay / 2 for old in tried):
                tried.append(guess)
                tones = _with_guess(ringing, tones, guess)
        if len(tones) == count:
            break
        tones = _refitted(ringing, tones)
    tones = _refitted(ringing, tones, _FELT)
    return sorted(without_spurious_poles(ringing, tones), key=lambda tone: tone.omega)


def _guesses(samples: Floats, least: float) -> list[Tone]:
    """Find peaks above the local floor, the strongest first. A quick decay shows only in a short window."""
    from scipy.ndimage import median_filter

    found: list[tuple[float, Tone]] = []
    n = len(samples)
    while n >= 128:
        window = np.sin(np.pi * np.sqrt(np.arange(n) / n)) ** 2  # leans to the start, as a decay does
        power = np.abs(np.fft.rfft(samples[:n] * window) * 4 / n) ** 2
        clarity = power / np.maximum(median_filter(power, _FLOOR_LINES, mode="mirror"), least / _ABOVE_FLOOR)
        summit = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]) & (clarity[1:-1] > _ABOVE_FLOOR)
        lines = 1 + np.flatnonzero(summit)
        lines = lines[(lines >= _FEWEST_CYCLES) & (lines < n // 2 - 2)]
        # A longer window has placed the same peak better.
        placed = np.array([guess.omega * n / (2 * math.pi) for _, guess in found])
        lines = lines[np.argsort(-clarity[lines])[:MOST_TONES]]
        lines = lines[(np.abs(lines[:, None] - placed) > 2).all(axis=1)]
        found += [(power[k] * n, Tone(complex(-3, 2 * math.pi * k) / n)) for k in lines]
        n //= 2
    return [guess for _, guess in sorted(found, key=lambda pair: -pair[0])]


def _split(
    tones: Sequence[Tone], centre: Tone, n: int, reach: float = _OVERLAP
) -> tuple[list[Tone], list[Tone]]:
    """Return the tones that overlap `centre` so that they must be fitted with it, and the rest."""

    def overlaps(tone: Tone) -> bool:
        narrow, broad = sorted((tone.width(n), centre.width(n)))
        return abs(tone.omega - centre.omega) < reach * (narrow + broad) and broad < 10 * narrow

    return [tone for tone in tones if overlaps(tone)], [tone for tone in tones if not overlaps(tone)]


def _with_guess(ringing: Ringing, tones: list[Tone], guess: Tone) -> list[Tone]:
    """Return the tones with one more, if it fits.

    Peaks that are yet to be fitted count as noise, so little is asked.
    """
    n = len(ringing.samples)
    near, far = _split(tones, guess, n)
    fitted = ringing.band([*near, guess], far).fit([*near, guess])
    if fitted and all(
        tone.snr > _LEAST_SNR / 6 and tone.decay < LARGEST_DAMPING * tone.omega for tone in fitted
    ):
        return [*far, *fitted]
    return tones


def _refitted(ringing: Ringing, tones: list[Tone], reach: float = _OVERLAP) -> list[Tone]:
    """Fit each tone again now that its neighbours are known, and drop those that no longer hold up."""
    n = len(ringing.samples)
    waiting, done = sorted(tones, key=lambda tone: -tone.snr), list[Tone]()
    while waiting:
        near, waiting = _split(waiting, waiting[0], n, reach)
        settled, done = _split(done, near[0], n, reach)
        group, others = near + settled, waiting + done
        while group:
            fitted = ringing.band(group, others).fit(group)
            unsound = [tone for tone in fitted or () if not _is_sound(tone, [*(fitted or ()), *others], n)]
            if fitted and not unsound:
                done += fitted
                break
            group = fitted or group
            group.remove(min(unsound or group, key=lambda tone: tone.snr))
    return done


def _is_sound(tone: Tone, tones: Sequence[Tone], n: int) -> bool:
    """Accept a tone that is clear of the noise and apart from any stronger one.

    Two poles at one frequency are one bent decay.
    """
    if tone.snr < _LEAST_SNR or tone.decay > LARGEST_DAMPING * tone.omega:
        return False
    if tone.reverberant and (tone.snr < _LEAST_SNR_IN_CLATTER or tone.u > tone.width(n) / 5):
        return False
    for other in tones:
        narrow, broad = sorted((tone.width(n), other.width(n)))
        blur = max(narrow / 2, 4 * math.hypot(tone.total_u, other.total_u))
        if other.snr > tone.snr and abs(tone.omega - other.omega) < min(blur, narrow + broad):
            return False
    return True
