"""Finds the moments at which something touches the specimen.

Ringing, beats and hum can all be predicted from the samples before them, and a new contact cannot. So a
contact shows as a burst in the error of a linear predictor, even while an earlier hit still rings.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mnet.arrays import Bools, Floats, Ints

#: Contacts that are closer than this, in seconds, are one double hit.
LONGEST_BOUNCE = 0.2
WEAKEST_BOUNCE = 0.05  # in energy, of the hit: echoes stay below it
_WEAKEST_HIT = 0.003  # in the burst's energy, of the strongest
_QUIETEST_HIT = 1e-5  # in the power of the sound that follows, of the loudest
_ORDER = 32
_BLOCK = 16
_MEMORY = 8  # blocks over which a burst must stand out
_RISE = 5.0
_CLEAR_CONTRAST = 3000.0
_CHUNK = 2**16


def find_contacts(channels: Floats, rate: float) -> dict[int, int]:
    """Return each contact's sample in (channel, sample), and the block length to within which that is known.

    A fine time scale parts close contacts. A coarser one hears weak hits of low pitch, so it adds to them.
    A burst counts if it is among the sharpest, or if it starts a sound: a click must not hide a soft hit.
    """
    contacts: dict[int, int] = {}
    block, contrast, loudest = _BLOCK, 0.0, 0.0
    power = _variances(channels)
    while channels.shape[1] >= 4 * _MEMORY * _BLOCK and (_variances(channels) > 0.1 * power).any():
        blocks, heights = _bursts(np.max([_surprise(channel) for channel in channels], axis=0))
        before, after = _power_around(channels, blocks * _BLOCK)
        reach, loudest = LONGEST_BOUNCE * rate / block, after.max(initial=loudest)
        counts = (after > _RISE * before) & (after > _QUIETEST_HIT * loudest) & _no_echo(blocks, after, reach)
        if contrast <= _CLEAR_CONTRAST and heights.max(initial=0.0) > 2 * contrast:
            contrast = heights.max()
            counts |= (heights >= _WEAKEST_HIT * contrast) & _no_echo(blocks, heights, reach)
        known = np.array(list(contacts))
        contacts |= {int(at): block for at in block * blocks[counts] if (abs(at - known) > 4 * block).all()}
        channels = channels[:, : channels.shape[1] // 4 * 4].reshape(len(channels), -1, 4).mean(axis=2)
        block *= 4
    return contacts


def _variances(channels: Floats) -> Floats:
    return np.array([channel.var() for channel in channels])


def _surprise(samples: Floats) -> Floats:
    """Return the energy of the prediction error in each block, over its usual level."""
    from scipy.linalg import solve_toeplitz

    lags = np.sum([np.correlate(x, x[_ORDER:])[::-1] for x in _chunks(samples)], axis=0)
    if not lags[0]:
        return np.ones(len(samples) // _BLOCK)
    # A floor of white noise keeps the predictor from dwelling on a band that is empty.
    floor = 1e-4 * lags[0]
    lags[0] += floor
    whitening = np.r_[1.0, -solve_toeplitz(lags[:-1], lags[1:])]
    errors = (np.convolve(x, whitening, "valid") for x in _chunks(samples))
    energy = np.concatenate(
        [np.square(e[: len(e) // _BLOCK * _BLOCK]).reshape(-1, _BLOCK).mean(axis=1) for e in errors]
    )
    # The first samples have no past to be predicted from.
    first = _ORDER // _BLOCK
    energy[:first] = energy[first]
    return np.asarray(np.maximum(energy / (np.median(energy) + floor / len(samples)), 1.0))


def _chunks(samples: Floats) -> Iterator[Floats]:
    """Return the samples less their mean, a piece at a time, each led by the past that predicts it."""
    mean = samples.mean(dtype=float)
    for start in range(0, len(samples), _CHUNK):
        piece = samples[max(start - _ORDER, 0) : start + _CHUNK].astype(float) - mean
        yield piece if start else np.r_[np.zeros(_ORDER), piece]


def _bursts(surprise: Floats) -> tuple[Ints, Floats]:
    """Return the block at which each burst gets to half of its height, and that height."""
    padded = np.r_[np.full(_MEMORY + 2, surprise[0]), surprise]
    recent = sliding_window_view(padded, _MEMORY).max(axis=1)[: len(surprise)]
    bursts: dict[int, float] = {}
    resume = 0
    for index in np.flatnonzero(surprise > _RISE * recent).tolist():
        if index < resume:
            continue
        heights = surprise[index : index + _MEMORY // 2]
        if heights.max() > 3 * _RISE * np.median(surprise[max(0, index - 8 * _MEMORY) : index]):
            bursts[int(index + np.argmax(heights >= heights.max() / 2))] = float(heights.max())
            resume = index + _MEMORY // 2
    return np.array(list(bursts), dtype=np.intp), np.array(list(bursts.values()))


def _power_around(channels: Floats, onsets: Ints) -> tuple[Floats, Floats]:
    """Return the power before and after each burst, without the burst itself."""
    gap, span = 3 * _BLOCK, 4 * _MEMORY * _BLOCK

    def power(start: int) -> float:
        piece = channels[:, max(start, 0) : max(start + span, 0)]
        return float(piece.var(axis=1).sum()) if piece.size else 0.0

    return np.array([power(at - gap - span) for at in onsets]), np.array([power(at + gap) for at in onsets])


def _no_echo(blocks: Ints, sizes: Floats, reach: float) -> Bools:
    near = np.searchsorted(blocks, [blocks - reach, blocks + reach], side="left")
    largest = [sizes[low : max(high, low + 1)].max() for low, high in near.T]
    return np.asarray(sizes >= WEAKEST_BOUNCE * np.array(largest))
