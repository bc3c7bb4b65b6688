"""Tells a steady tone from a mode that decays very slowly."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from mnet.arrays import Floats
from mnet.signals.tap.damped import Tone

Verdict = Literal["mode", "steady", "doubtful", "distortion", "hidden", "broad", "stray"]

#: A tone that falls by more than this many nepers over the record plainly decays.
PLAIN_DECAY = 0.5
#: A broader hump is not a resonance that a tap can measure.
LARGEST_DAMPING = 0.1
_MAINS = (50.0, 60.0)
_MAINS_TOLERANCE = 0.004
_HIGHEST_MAINS_HARMONIC = 12
_LONGEST_PIECE = 2**16


def judge(tone: Tone, tones: Sequence[Tone], samples: Floats, background: Floats, rate: float) -> Verdict:
    """Return what one of the `tones` fitted to `samples` is, given the `background` that was heard before the hits.

    A mode is absent before the hit. Without a background to show that, a mode must decay measurably.
    """
    if tone.decay > LARGEST_DAMPING * tone.omega:
        return "broad"
    fall, is_mains = tone.decay * len(samples), _is_mains(tone.omega * rate / math.tau)
    level, u_level = level_in(background, tone.omega)
    in_cluster = sum(abs(other.omega - tone.omega) < 8 * math.pi / len(samples) for other in tones) > 1
    if (in_cluster or tone.misfit) and (lasting := _lasting_level(tone, samples)):
        was_there = level + 2 * u_level > lasting / 2 if is_mains else level - 2 * u_level > lasting / 3
        if was_there:
            return "steady"
    if tone.hidden:
        return "hidden"
    if fall > PLAIN_DECAY and tone.decay > 3 * tone.u:
        return "mode"
    if tone.decay < 4 * tone.total_u and is_mains:
        return "steady"
    if level + 2 * u_level < abs(tone.amplitude) / 2:
        return "mode"
    if level - 2 * u_level > abs(tone.amplitude) / 3:
        return "steady"
    if abs(fall) < 0.002:
        return "steady"
    if fall > 0.005 and tone.decay > 4 * tone.total_u:
        return "mode"
    # A room takes time to fill with a mode's sound, which can hide a slow decay. Hum has long filled it.
    return "doubtful" if tone.misfit and fall > -PLAIN_DECAY else "steady"


def _lasting_level(tone: Tone, samples: Floats) -> float:
    """Return the level around the tone if it is much the same at the end as at the start, else zero.

    Hum that wanders is fitted as a cluster of poles, some of which decay. Short pieces see the cluster whole.
    """
    piece = min(len(samples) // 8, _LONGEST_PIECE)
    if tone.decay * piece > 3:
        return 0.0
    (early, _), (late, u) = level_in(samples[:piece], tone.omega), level_in(samples[-piece:], tone.omega)
    return early if late > 4 * u and late > early / 2 else 0.0


def level_in(samples: Floats, omega: float) -> tuple[float, float]:
    """Return the amplitude at one frequency, and its uncertainty from the level at the frequencies around it."""
    n = len(samples)
    line = omega * n / math.tau
    if line < 3 or n < 32:
        return 0.0, math.inf
    tapered = (samples - samples.mean()) * np.sin(np.pi * np.arange(n) / n) ** 2 * 4 / n
    around = np.abs(np.fft.rfft(tapered))[max(0, round(line) - 12) : round(line) + 13]
    return float(abs(tapered @ np.exp(-1j * omega * np.arange(n)))), float(np.median(around))


def _is_mains(frequency: float) -> bool:
    orders = (frequency / mains for mains in _MAINS)
    return any(
        abs(order - round(order)) < _MAINS_TOLERANCE * order and round(order) <= _HIGHEST_MAINS_HARMONIC
        for order in orders
    )
