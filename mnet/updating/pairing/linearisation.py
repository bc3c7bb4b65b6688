"""One linearisation of the model, with the pairings that it proposes and how far it can be trusted."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mnet.arrays import Bools, Floats, Ints
from mnet.fe.names import MAX_MODES
from mnet.updating.pairing import beam
from mnet.updating.pairing.evidence import Weighed, split, weigh
from mnet.updating.pairing.lines import Lines, lines_at
from mnet.updating.pairing.listing import Listing
from mnet.updating.pairing.space import Prior, Space

_BEAM_SCATTERS = (0.001, 0.0035, 0.011)
_PROPOSALS, _WIDEST = 40, 400
#: A pairing counts once the error of the linearisation that gave it is below this, or half its scatter.
_LINEAR = 5e-4
#: No step goes further than to where the linearisation errs by this much.
_TRUSTED = 0.12


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A point at which the model was solved, with the pairings (pairing, frequency) that were found from it."""

    space: Space
    listings: Sequence[Listing]
    point: Floats
    lines: Sequence[Lines]

    @classmethod
    def at(
        cls,
        space: Space,
        listings: Sequence[Listing],
        point: Floats,
        counts: Sequence[int] = (),
        mesh: str = "coarse",
    ) -> Self:
        counts = counts or [first_count(each) for each in listings]
        return cls(
            space,
            listings,
            point,
            [lines_at(space, point, *each, mesh) for each in zip(listings, counts, strict=True)],
        )

    @cached_property
    def priors(self) -> list[Prior]:
        return [prior._replace(mean=prior.mean - self.point) for prior in self.space.priors]

    @cached_property
    def picks(self) -> Ints:
        width = min(60 * len(self.point) + 30, _WIDEST)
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
        """Estimate the greatest relative error of the linearised frequencies at each point.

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

    def destination(self, row: int) -> Floats:
        """Go toward a pairing's unknowns as far as the linearisation is trusted and the materials can exist."""
        share = np.sqrt(_TRUSTED / max(self.curvature(self.goals[[row]])[0], _TRUSTED))
        return self.space.toward(self.point, self.point + share * self.weighed.step[row])

    def counts_for(self, row: int) -> list[int]:
        """Return how many modes of each specimen it takes to pass its highest peak, under one of the pairings."""
        counts = []
        for listing, modes in zip(self.listings, self.lines, strict=True):
            top = (modes.logs + modes.slopes @ self.weighed.step[row])[: modes.count].max()
            short = listing.logs[listing.named :].max(initial=-np.inf) + 0.01 - top
            wanted = int(modes.count * np.exp(min(2 * short, 1))) + 4 if short > 0 else modes.count
            counts.append(min(wanted, 2 * first_count(listing), MAX_MODES))
        return counts

    def names(self, row: int) -> tuple[tuple[str | None, ...], ...]:
        """Name the mode of each frequency of each specimen, under one of the pairings."""
        parts = zip(self.lines, split(self.listings, self.picks[row]), strict=True)
        return tuple(
            tuple(modes.names[pick] if pick >= 0 else None for pick in picks) for modes, picks in parts
        )


def first_count(listing: Listing) -> int:
    """Return how many modes to solve for a list that may lack a third of them."""
    return int(1.4 * len(listing.logs)) + 12
