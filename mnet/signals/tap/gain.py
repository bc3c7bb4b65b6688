"""Tells when a recorder's gain changed during a decay, as automatic gain control and a fade-in make it."""

from collections.abc import Sequence

import numpy as np

from mnet.arrays import Floats
from mnet.signals.tap.damped import Tone, without

_FRAME, _PARTS = 256, 16
_DIP = 2.0  # in power


def decay_from_gain(modes: Sequence[Tone], samples: Floats, background: Floats) -> float:
    """Return zero, or the loudest mode's decay if the gain changed: a gain control can hide as much."""
    loudest = max(modes, key=lambda tone: abs(tone.amplitude) ** 2 / tone.width(len(samples)), default=Tone(0j))
    bends_in_level = abs(loudest.bend.real) > max(4 * abs(loudest.bend.imag), 0.2 * loudest.settling)
    return abs(loudest.decay) if bends_in_level or _hiss_dips(without(samples, modes), background) else 0.0


def _hiss_dips(samples: Floats, background: Floats) -> bool:
    """Say whether the noise is quieter soon after the hit than both before and later, which no room does."""
    if len(samples) < 4 * _FRAME * _PARTS:
        return False
    hiss = [_hiss(part) for part in np.array_split(samples, _PARTS)]
    lowest = int(np.argmin(hiss))
    before = _hiss(background[-len(samples) // 4 :]) if len(background) > 4 * _FRAME else np.inf
    return bool(lowest < _PARTS // 2 and 0 < _DIP * hiss[lowest] < min(before, np.median(hiss[-3:])))


def _hiss(samples: Floats) -> float:
    """Return the median power of the lower half of the spectrum, which codecs and filters leave alone."""
    frames = samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME)
    return float(np.median(np.abs(np.fft.rfft(frames * np.blackman(_FRAME))[:, : _FRAME // 4]) ** 2))
