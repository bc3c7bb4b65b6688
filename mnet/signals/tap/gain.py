"""Tells when a recorder's gain changed during a decay, as automatic gain control and a fade-in make it."""

from collections.abc import Sequence

import numpy as np

from mnet.arrays import Floats
from mnet.signals.tap.damped import Tone, without

_FRAME, _PARTS, _BLOCKS = 256, 16, 100
_DIP = 2.0  # in power
_BENT, _ONE_SIDED = 0.02, 5.0  # the level's departure from a straight line, in nepers and over the phase's


def decay_from_gain(modes: Sequence[Tone], samples: Floats, background: Floats) -> float:
    """Return zero, or the loudest mode's decay if the gain changed: a gain control can hide as much."""
    loudest = sorted(modes, key=lambda tone: -tone.energy(len(samples)))[:3]
    rest = without(samples, modes)
    bends = [_level_over_phase(tone, rest) for tone in loudest]
    changed = bends and (max(bends[0] / 2, np.median(bends)) > _ONE_SIDED or _hiss_dips(rest, background))
    return abs(loudest[0].decay) if changed else 0.0


def _level_over_phase(tone: Tone, rest: Floats) -> float:
    """Echoes and noise disturb a tone's phase as much as its level. A gain leaves the phase alone."""
    size = min(len(rest), round(4 / tone.width(4 * len(rest)))) // _BLOCKS
    if size * tone.omega < 10:
        return 0.0
    turned = rest[: size * _BLOCKS] * np.exp(-tone.pole * np.arange(size * _BLOCKS))
    ratio = np.log(1 + 2 * turned.reshape(_BLOCKS, size).mean(axis=1) / tone.amplitude + 1e-100)
    parts, time = np.c_[ratio.real, np.unwrap(ratio.imag)], np.arange(_BLOCKS)
    weights = np.exp(-tone.decay * size * time / 2)
    level, phase = np.sqrt(np.polyfit(time, parts, 1, w=weights, full=True)[1] / (weights @ weights))
    return float(level / (phase + 1e-9)) if level > _BENT else 0.0


def _hiss_dips(samples: Floats, background: Floats) -> bool:
    """Say whether the noise is quieter soon after the hit than both before and later, which no room does."""
    if len(samples) < 4 * _FRAME * _PARTS:
        return False
    hiss = [_hiss(part) for part in np.array_split(samples, _PARTS)]
    before = _hiss(background[-len(samples) // 4 :]) if len(background) > 4 * _FRAME else np.inf
    return bool(0 < _DIP * min(hiss[: _PARTS // 2]) < min(before, np.median(hiss[-3:])))


def _hiss(samples: Floats) -> float:
    """Return the median power of the lower half of the spectrum, which codecs and filters leave alone."""
    frames = samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME)
    return float(np.median(np.abs(np.fft.rfft(frames * np.blackman(_FRAME))[:, : _FRAME // 4]) ** 2))
