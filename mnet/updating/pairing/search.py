"""The search over the unknowns: linearise, propose pairings, and linearise again where the best of them lead."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mnet.arrays import Bools, Floats, Ints
from mnet.errors import MnetError
from mnet.fe.names import MAX_MODES
from mnet.updating.pairing import beam
from mnet.updating.pairing.evidence import Weighed, split, weigh
from mnet.updating.pairing.lines import Lines, lines_at
from mnet.updating.pairing.listing import Listing
from mnet.updating.pairing.space import Prior, Space

_BEAM_SCATTERS = (0.001, 0.0035, 0.011)
_PROPOSALS = 40
#: A pairing counts once the error of the linearisation that gave it is below this, or half its scatter.
_LINEAR = 5e-4
#: No step goes further than to where the linearisation errs by this much.
_TRUSTED = 0.12
#: A lead is followed unless its evidence is this far, in logarithm, below the best that is settled.
_MARGIN = 6.0
#: With this evidence for each frequency, a pairing leaves no room for a much better one.
_CONVINCING = 1.2


@dataclass(frozen=True, eq=False)
class Anchor:
    """A point at which the model was solved, with the pairings (pairing, frequency) that were found from it."""

    space: Space
    listings: Sequence[Listing]
    point: Floats
    lines: Sequence[Lines]

    @cached_property
    def priors(self) -> list[Prior]:
        return [prior._replace(mean=prior.mean - self.point) for prior in self.space.priors]

    @cached_property
    def picks(self) -> Ints:
        width = 60 * len(self.point) + 30
        found = [
            beam.propose(self.listings, self.lines, prior.mean, prior.covariance, scatter, width)[:_PROPOSALS]
            for prior, scatter in itertools.product(self.priors, _BEAM_SCATTERS)
        ]
        return np.unique(np.vstack(found), axis=0)

    @cached_property
    def weighed(self) -> Weighed:
        return self.weigh(self.picks)

    def weigh(self, picks: Ints) -> Weighed:
        return weigh(self.listings, self.lines, self.priors, picks)

    @cached_property
    def goals(self) -> Floats:
        return self.point + self.weighed.step

    @cached_property
    def settled(self) -> Bools:
        return self.reaches(self.goals, self.weighed.scatter) & self.space.contains(self.goals)

    def reaches(self, points: Floats, scatter: Floats) -> Bools:
        return np.asarray(self.curvature(points) < np.maximum(_LINEAR, scatter / 2))

    def curvature(self, points: Floats) -> Floats:
        """About the greatest relative error of the linearised frequencies at each point.

        f² is a weighted sum of the moduli, so the error goes with the weighted variance of their logarithms'
        changes. It vanishes if all change alike.
        """
        slopes, moduli, step = (
            np.vstack([each.slopes for each in self.lines]),
            self.space.moduli,
            points - self.point,
        )
        shares, change = np.abs(slopes[:, moduli]), step[:, moduli]
        total = np.maximum(shares.sum(axis=1), 0.5)
        variance = change**2 @ shares.T - (change @ shares.T) ** 2 / total
        return np.asarray((variance + 2 * step[:, ~moduli] ** 2 @ np.abs(slopes[:, ~moduli]).T).max(axis=1))

    def counts_for(self, row: int) -> list[int]:
        """How many modes of each specimen it takes to pass its highest peak, under one of the pairings."""
        counts = []
        for listing, modes in zip(self.listings, self.lines, strict=True):
            top = (modes.logs + modes.slopes @ self.weighed.step[row])[: modes.count].max()
            short = listing.logs[listing.named :].max(initial=-np.inf) + 0.01 - top
            wanted = int(modes.count * np.exp(min(2 * short, 1))) + 4 if short > 0 else modes.count
            counts.append(min(wanted, 2 * _first_count(listing), MAX_MODES))
        return counts

    def names(self, row: int) -> tuple[tuple[str | None, ...], ...]:
        """For each specimen, the mode of each frequency."""
        parts = zip(self.lines, split(self.listings, self.picks[row]), strict=True)
        return tuple(
            tuple(modes.names[pick] if pick >= 0 else None for pick in picks) for modes, picks in parts
        )


def search(space: Space, listings: Sequence[Listing]) -> list[Anchor]:
    """Follow the best lead while there is one, and start afresh until a pairing convinces or the budget is spent."""
    size, seeds = len(space.logarithmic), space.seeds()
    first = [_first_count(each) for each in listings]
    anchors = [_anchor(space, listings, next(seeds), first)]
    followed: list[tuple[Anchor, int]] = []
    # Two unknowns leave one ratio to search, which a single linearisation spans.
    fresh, least = 1, max(1, size - 2) * (1 if len(space.priors) > 1 else 2) if size > 2 else 1
    enough = _CONVINCING * sum(len(each.logs) for each in listings)
    for _ in range(4 + 5 * size):
        best = max(each.weighed.score[each.settled].max(initial=-np.inf) for each in anchors)
        if lead := _lead(anchors, followed, max(best - _MARGIN, -_MARGIN)):
            followed.append(lead)
            point, counts = _destination(*lead), lead[0].counts_for(lead[1])
        elif fresh < (least if best > enough else least + size):
            fresh, point, counts = fresh + 1, next(seeds), first
        else:
            break
        try:
            anchors.append(_anchor(space, listings, point, counts))
        except MnetError:  # a material so extreme that the solver declines it
            continue
    return anchors


def _first_count(listing: Listing) -> int:
    return int(1.4 * len(listing.logs)) + 12


def _anchor(space: Space, listings: Sequence[Listing], point: Floats, counts: Sequence[int]) -> Anchor:
    lines = [lines_at(space, point, *each) for each in zip(listings, counts, strict=True)]
    return Anchor(space, listings, point, lines)


def _destination(anchor: Anchor, row: int) -> Floats:
    error = anchor.curvature(anchor.goals[[row]])[0]
    share = np.sqrt(_TRUSTED / max(error, _TRUSTED))
    return anchor.space.toward(anchor.point, anchor.point + share * anchor.weighed.step[row])


def _lead(
    anchors: list[Anchor], followed: list[tuple[Anchor, int]], floor: float
) -> tuple[Anchor, int] | None:
    """The best pairing that leads where no anchor with enough modes has been."""
    leads = [
        (each.weighed.score[row], each, row)
        for each in anchors
        for row in np.flatnonzero(each.weighed.score > floor).tolist()
    ]
    for _, anchor, row in sorted(leads, key=lambda lead: -lead[0]):
        if (anchor, row) in followed:
            continue
        counts, scatter = anchor.counts_for(row), anchor.weighed.scatter[[row]]
        goal = (anchor.goals[row] if anchor.settled[row] else _destination(anchor, row))[None]
        able = (a for a in anchors if all(m.count >= n for m, n in zip(a.lines, counts, strict=True)))
        if not any(each.reaches(goal, scatter)[0] for each in able):
            return anchor, row
        followed.append((anchor, row))
    return None
