"""Tells a steady tone from a mode that decays very slowly."""

import math
from typing import Literal

import numpy as np

from mnet.arrays import Floats
from mnet.signals.damped import Tone

Verdict = Literal["mode", "steady", "doubtful"]

#: A tone that falls by more than this many nepers over the record plainly decays.
PLAIN_DECAY = 0.5
_MAINS = (50.0, 60.0)
_MAINS_TOLERANCE = 0.004
_HIGHEST_MAINS_HARMONIC = 12


def judge(tone: Tone, length: int, background: Floats, rate: float) -> Verdict:
    """What a tone fitted to `length` samples is, given the `background` that was heard before the hits.

    A mode is absent before the hit. Without a background to show that, a mode must decay measurably.
    """
    fall = tone.decay * length
    if fall > PLAIN_DECAY and tone.decay > 3 * tone.u:
        return "mode"
    if tone.decay < 4 * tone.total_u and _is_mains(tone.omega * rate / math.tau):
        return "steady"
    level, u_level = level_in(background, tone.omega)
    if level + 2 * u_level < abs(tone.amplitude) / 2:
        return "mode"
    if level - 2 * u_level > abs(tone.amplitude) / 3:
        return "steady"
    if abs(fall) < 0.002:
        return "steady"
    if fall > 0.005 and tone.decay > 4 * tone.total_u:
        return "mode"
    # A room takes time to fill with a mode's sound, which can hide a slow decay. Hum has long filled it.
    return "doubtful" if (tone.reverberant or tone.misfit) and fall > -PLAIN_DECAY else "steady"


def level_in(samples: Floats, omega: float) -> tuple[float, float]:
    """The amplitude at one frequency, and its uncertainty from the level at the frequencies around it."""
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
