"""Finds the hits in a recording, and the stretch after each in which the specimen rings freely."""

from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.signals.tap.contacts import LONGEST_BOUNCE, WEAKEST_BOUNCE, find_contacts

#: The fewest samples that are worth a fit.
SHORTEST = 128
_SETTLING = 32  # samples in which a recording that begins with a hit may still hold the contact


@dataclass(frozen=True)
class Stretch:
    """Sample numbers: the first contact is at `onset`, and the ringing is free from `start` to `stop`."""

    onset: int
    start: int
    stop: int
    double: bool


def find_hits(channels: Floats, rate: float) -> list[Stretch]:
    """Return the hits in (channel, sample).

    The first stretch may have `onset` 0: what precedes the first contact.

    That is background, or a hit that triggered the recorder. Only its tones can tell which.
    """
    blocks = find_contacts(channels, rate)
    onsets = sorted(blocks)
    # An editor's padding is not part of the decay.
    changes = (channels != channels[:, -1:]).any(axis=0)
    end = len(changes) - int(changes[::-1].argmax())
    stops = [*(onset - 2 * blocks[onset] for onset in onsets), end]
    pieces = [(onset + blocks[onset], stop) for onset, stop in zip(onsets, stops[1:], strict=True)]
    stretches = [Stretch(0, min(_SETTLING, stops[0] // 16), stops[0], double=False)]
    for group in _group_bounces(onsets, end, LONGEST_BOUNCE * rate):
        ringing = [i for i in group if pieces[i][1] > pieces[i][0]] or group[-1:]
        last = ringing[_last_loud(channels, [pieces[i] for i in ringing])]
        stretches.append(Stretch(onsets[group[0]], *pieces[last], double=last != group[0]))
    return [stretch for stretch in stretches if stretch.stop - stretch.start >= SHORTEST]


def _last_loud(channels: Floats, pieces: list[tuple[int, int]]) -> int:
    """Find the last loud contact.

    The last contact's ringing is the longest, unless that contact was a hand that stopped it.
    """
    if len(pieces) == 1:
        return 0
    span = max(stop - start for start, stop in pieces[:-1])
    powers = np.array(
        [channels[:, start : min(stop, start + span)].var(axis=1).sum() for start, stop in pieces]
    )
    return int(np.flatnonzero(powers >= WEAKEST_BOUNCE / 2 * powers.max())[-1])


def _group_bounces(onsets: list[int], end: int, longest: float) -> list[list[int]]:
    """Group the contacts into hits.

    A contact belongs with the next if the gap is short, both in itself and beside the ringing after it.
    """
    groups = [[len(onsets) - 1]] if onsets else []
    for i in reversed(range(len(onsets) - 1)):
        if onsets[i + 1] - onsets[i] < min(longest, (end - onsets[i + 1]) / 2):
            groups[-1].insert(0, i)
        else:
            groups.append([i])
            end = onsets[i + 1]
    return groups[::-1]
