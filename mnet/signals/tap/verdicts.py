"""Says what a significant tone is: a mode, hum, a hump, or a sideband of a disturbed decay."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from mnet.arrays import Floats
from mnet.signals.tap.damped import Tone

Verdict = Literal["mode", "doubtful", "steady", "distortion", "hidden", "broad", "stray"]

#: A tone that falls by more than this many nepers over the record plainly decays.
PLAIN_DECAY = 0.5
_LARGEST_DAMPING = 0.1  # a broader hump is not a resonance that a tap can measure
_SUMMIT, _CLEAN = 1.5, 150.0  # a summit over its trough in power, and an snr: set on real sidebands
_MAINS = np.outer([50.0, 60.0], np.arange(1, 13))


def judge(tone: Tone, tones: Sequence[Tone], samples: Floats, background: Floats, rate: float) -> Verdict:
    """A mode is absent from the `background` before the hits. Without one, it must decay measurably."""
    if tone.decay > _LARGEST_DAMPING * tone.omega:
        return "broad"
    fall, is_mains = tone.decay * len(samples), (abs(tone.omega * rate / math.tau / _MAINS - 1) < 0.004).any()
    level, u_level = level_in(background, tone.omega)
    in_cluster = sum(abs(other.omega - tone.omega) < 8 * math.pi / len(samples) for other in tones) > 1
    lasting = _lasting_level(tone, samples) if in_cluster or tone.misfit else 0.0
    if lasting and (level + 2 * u_level > lasting / 2 if is_mains else level - 2 * u_level > lasting / 3):
        return "steady"
    if tone.hidden:
        return "hidden"
    if fall > PLAIN_DECAY and tone.decay > 3 * tone.u:
        return "mode"
    if tone.decay < 4 * tone.total_u and is_mains:
        return "steady"
    if level + 2 * u_level < abs(tone.amplitude) / 2:
        return "mode"
    if level - 2 * u_level > abs(tone.amplitude) / 3 or abs(fall) < 0.002:
        return "steady"
    if fall > 0.005 and tone.decay > 4 * tone.total_u:
        return "mode"
    # A room takes time to fill with a mode's sound, which can hide a slow decay. Hum has long filled it.
    return "doubtful" if tone.misfit and fall > -PLAIN_DECAY else "steady"


def _lasting_level(tone: Tone, samples: Floats) -> float:
    """Return the level around the tone if it lasts, else zero. Short pieces see wandering hum whole."""
    piece = min(len(samples) // 8, 2**16)
    (early, _), (late, u) = level_in(samples[:piece], tone.omega), level_in(samples[-piece:], tone.omega)
    return early if tone.decay * piece <= 3 and late > max(4 * u, early / 2) else 0.0


def level_in(samples: Floats, omega: float) -> tuple[float, float]:
    """Return the amplitude at one frequency, and its uncertainty from the level around it."""
    n = len(samples)
    line = omega * n / math.tau
    if line < 3 or n < 32:
        return 0.0, math.inf
    tapered = (samples - samples.mean()) * np.sin(np.pi * np.arange(n) / n) ** 2 * 4 / n
    around = np.abs(np.fft.rfft(tapered))[max(0, round(line) - 12) : round(line) + 13]
    return float(abs(tapered @ np.exp(-1j * omega * np.arange(n)))), float(np.median(around))


def with_hidden_marked(tones: Sequence[Tone], samples: Floats) -> list[Tone]:
    """Mark the tones that make no summit on a taller one's flank, unless the fit leaves no doubt of them.

    One that shares the taller one's summit is merged with it, and widens its u.
    """
    n, marked = len(samples), list[Tone]()
    total = np.cumsum(np.abs(np.fft.rfft(samples)) ** 2)
    edges = (np.arange(len(total)) + 0.5) * math.tau / n
    for tone in sorted(tones, key=lambda tone: -abs(tone.amplitude) / tone.width(n)):
        for k, tall in enumerate(marked):
            offset, broad = tone.omega - tall.omega, max(tone.width(n), tall.width(n))
            gap = abs(offset - sorted((0, offset, tall.bend.imag))[1])  # a bent tone sweeps a range
            if tall.hidden or gap > 20 * broad:
                continue
            path = np.linspace(tone.omega, tall.omega, 40) + tone.width(n) * np.array([[-1], [1]])
            flank = np.diff(np.interp(path, edges, total), axis=0)[0] + 1e-100
            taller = flank[-1] / flank[0]
            is_clean = not tone.noise or tone.snr * gap**2 > _CLEAN * taller**0.5 * (gap**2 + 10 * broad**2)
            is_summit = gap and flank[0] > flank.min() * min(_SUMMIT + taller / 50, 2 * _SUMMIT)
            if is_summit or (is_clean and gap > 4 * math.hypot(tone.total_u, tall.total_u)):
                continue
            if gap < 3 * tall.width(n):
                share = 1 / (1 + abs(tall.amplitude / tone.amplitude) * tone.width(n) / tall.width(n))
                split = tall.split or (share > 0.25 and gap > broad / 2)
                marked[k] = replace(tall, misfit=math.hypot(tall.misfit, share * gap), split=split)
            if abs(offset) > broad:
                marked.append(replace(tone, hidden=True))
            else:
                marked[k] = replace(marked[k], amplitude=tall.amplitude + tone.amplitude)
            break
        else:
            marked.append(tone)
    return marked
