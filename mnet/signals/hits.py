"""Finds the hits in a recording, and the stretch after each in which the specimen rings freely.

Ringing, beats and hum can all be predicted from the samples before them, and a new contact cannot. So a
contact shows as a burst in the error of a linear predictor, even while an earlier hit still rings.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mnet.arrays import Bools, Floats

#: The fewest samples that are worth a fit.
SHORTEST = 128
_ORDER = 32
_BLOCK = 16
_MEMORY = 8  # blocks over which a burst must stand out
_RISE = 5.0
_CLEAR_CONTRAST = 3000.0
_WEAKEST_HIT = 0.003  # in energy, of the strongest
_WEAKEST_BOUNCE = 0.05  # in energy, of the hit: echoes stay below it
#: Contacts that are closer than this, in seconds, are one double hit.
LONGEST_BOUNCE = 0.2


@dataclass(frozen=True)
class Stretch:
    """Sample numbers: the first contact is at `onset`, and the ringing is free from `start` to `stop`."""

    onset: int
    start: int
    stop: int
    double: bool


def find_hits(channels: Floats, rate: float) -> list[Stretch]:
    """The hits in (channel, sample). The first stretch may have `onset` 0: what precedes the first contact.

    That is background, or a hit that triggered the recorder. Only its tones can tell which.
    """
    blocks = _contacts(channels, rate)
    onsets = sorted(blocks)
    # An editor's padding is not part of the decay.
    changes = (channels != channels[:, -1:]).any(axis=0)
    end = len(changes) - int(changes[::-1].argmax())
    stops = [*(onset - 2 * blocks[onset] for onset in onsets), end]
    pieces = [(onset + blocks[onset], stop) for onset, stop in zip(onsets, stops[1:], strict=True)]
    stretches = [Stretch(0, min(_ORDER, stops[0] // 16), stops[0], double=False)]
    for group in _group_bounces(onsets, end, LONGEST_BOUNCE * rate):
        ringing = [i for i in group if pieces[i][1] > pieces[i][0]] or group[-1:]
        last = ringing[_last_loud(channels, [pieces[i] for i in ringing])]
        stretches.append(Stretch(onsets[group[0]], *pieces[last], double=last != group[0]))
    return [stretch for stretch in stretches if stretch.stop - stretch.start >= SHORTEST]


def _last_loud(channels: Floats, pieces: list[tuple[int, int]]) -> int:
    """The last contact's ringing is the longest, unless that contact was a hand that stopped it."""
    if len(pieces) == 1:
        return 0
    span = max(stop - start for start, stop in pieces[:-1])
    powers = np.array(
        [channels[:, start : min(stop, start + span)].var(axis=1).sum() for start, stop in pieces]
    )
    return int(np.flatnonzero(powers >= _WEAKEST_BOUNCE / 2 * powers.max())[-1])


def _contacts(channels: Floats, rate: float) -> dict[int, int]:
    """Each contact's sample, and the block length to within which that is known.

    A fine time scale parts close contacts. A coarser one hears weak hits of low pitch, so it adds to them.
    """
    contacts: dict[int, int] = {}
    block, contrast = _BLOCK, 0.0
    power = channels.var(axis=1)
    while channels.shape[1] >= 4 * _MEMORY * _BLOCK and (channels.var(axis=1) > 0.1 * power).any():
        bursts = _bursts(np.max([_surprise(channel) for channel in channels], axis=0))
        if max(bursts.values(), default=0.0) > 2 * contrast:
            contrast, known = max(bursts.values()), np.array(list(contacts))
            onsets = (index * block for index in _drop_echoes(bursts, LONGEST_BOUNCE * rate / block))
            contacts |= {onset: block for onset in onsets if (abs(onset - known) > 4 * block).all()}
        if contrast > _CLEAR_CONTRAST:
            break
        channels = channels[:, : channels.shape[1] // 4 * 4].reshape(len(channels), -1, 4).mean(axis=2)
        block *= 4
    return contacts


def _surprise(samples: Floats) -> Floats:
    """The energy of the prediction error in each block, over its usual level."""
    from scipy.linalg import solve_toeplitz

    x = samples - samples.mean()
    lags = np.array([x[lag:] @ x[: len(x) - lag] for lag in range(_ORDER + 1)])
    if not lags[0]:
        return np.ones(len(x) // _BLOCK)
    # A floor of white noise keeps the predictor from dwelling on a band that is empty.
    floor = 1e-4 * lags[0]
    lags[0] += floor
    error = np.convolve(x, np.r_[1.0, -solve_toeplitz(lags[:-1], lags[1:])])[: len(x) // _BLOCK * _BLOCK]
    energy = np.square(error).reshape(-1, _BLOCK).mean(axis=1)
    # The first samples have no past to be predicted from.
    first = _ORDER // _BLOCK
    energy[:first] = energy[first]
    return np.asarray(np.maximum(energy / (np.median(energy) + floor / len(x)), 1.0))


def _bursts(surprise: Floats) -> dict[int, float]:
    """The block at which each burst gets to half of its height, and that height."""
    padded = np.r_[np.full(_MEMORY + 2, surprise[0]), surprise]
    recent = sliding_window_view(padded, _MEMORY).max(axis=1)[: len(surprise)]
    bursts: dict[int, float] = {}
    resume = 0
    for index in np.flatnonzero(surprise > _RISE * recent):
        heights = surprise[index : index + _MEMORY // 2]
        clatter = np.median(surprise[max(0, index - 8 * _MEMORY) : index])
        if index >= resume and heights.max() > 3 * _RISE * clatter:
            bursts[int(index + np.argmax(heights >= heights.max() / 2))] = float(heights.max())
            resume = index + _MEMORY // 2
    strongest = max(bursts.values(), default=0.0)
    return {index: height for index, height in bursts.items() if height >= _WEAKEST_HIT * strongest}


def _drop_echoes(bursts: dict[int, float], reach: float) -> list[int]:
    indices, heights = np.array(list(bursts)), np.array(list(bursts.values()))
    near = zip(bursts, *np.searchsorted(indices, [indices - reach, indices + reach]), strict=True)
    return [index for index, low, high in near if bursts[index] >= _WEAKEST_BOUNCE * heights[low:high].max()]


def _group_bounces(onsets: list[int], end: int, longest: float) -> list[list[int]]:
    """A contact belongs with the next if the gap is short, both in itself and beside the ringing after it."""
    groups = [[len(onsets) - 1]] if onsets else []
    for i in reversed(range(len(onsets) - 1)):
        if onsets[i + 1] - onsets[i] < min(longest, (end - onsets[i + 1]) / 2):
            groups[-1].insert(0, i)
        else:
            groups.append([i])
            end = onsets[i + 1]
    return groups[::-1]


def clipped_samples(samples: Floats) -> Bools:
    """Samples on a flat top: more of them share the extreme value than lie just inside it."""
    clipped = np.zeros(len(samples), dtype=bool)
    centre = samples.mean()
    for x in (samples - centre, centre - samples):
        top = x.max()
        at_top = x >= top * (1 - 1e-6)
        if top > 0 and at_top.sum() >= 3:
            step = top - x[~at_top].max()
            inside = ~at_top & (x >= top - max(0.005 * top, 4.5 * step))
            # A few levels of dither are not a flat top.
            if at_top.sum() > inside.sum() and len(np.unique(x[:: 1 + len(x) // 100_000])) > 16:
                clipped |= at_top
    return clipped
