"""From the pairings that a search found: the best, how sure each of its choices is, and its rivals."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.updating.pairing.detection import OUT
from mnet.updating.pairing.evidence import split
from mnet.updating.pairing.linearisation import Linearisation

#: A pairing with this Bayes factor against the best, or better, fits about as well.
RIVAL_BAYES_FACTOR = 1 / 20
_NEGLIGIBLE = 9.0
#: Pairings give other constants if one differs by this many standard deviations, or is this much less sure.
_APART, _LOOSER = 2.0, 4.0
#: The data leave an unknown open if they shrink its prior's spread by less than this.
_OPEN = 0.6


@dataclass(frozen=True, eq=False)
class Candidate:
    """One pairing that the search found: a row of a linearisation's proposals."""

    linearisation: Linearisation
    row: int

    @property
    def score(self) -> float:
        return float(self.linearisation.weighed.score[self.row])

    @cached_property
    def names(self) -> tuple[tuple[str | None, ...], ...]:
        return self.linearisation.names(self.row)

    @property
    def picks(self) -> list[Ints]:
        return split(self.linearisation.listings, self.linearisation.picks[self.row])

    @cached_property
    def step(self) -> Floats:
        """Δx as the study's own fit will find it, to first order. The prior only holds what the data leave open."""
        linearisation, prior = (
            self.linearisation,
            self.linearisation.priors[self.linearisation.weighed.prior[self.row]],
        )
        matrix = np.linalg.inv(prior.covariance)
        vector, scatter = matrix @ prior.mean, linearisation.weighed.scatter[self.row]
        correlated = linearisation.space.problem.study.options.weighting == "covariance"
        correlated &= all(each.u for listing in linearisation.listings for each in listing.quantities)
        for listing, modes, picks in zip(
            linearisation.listings, linearisation.lines, self.picks, strict=True
        ):
            paired, rows = picks != OUT, picks[picks != OUT]
            covariance = scatter**2 * np.eye(len(rows))
            if correlated:
                covariance += modes.errors[rows] @ modes.errors[rows].T + np.diag(listing.variances[paired])
            weighted = np.linalg.solve(covariance, modes.slopes[rows]).T
            matrix = matrix + weighted @ modes.slopes[rows]
            vector = vector + weighted @ (listing.logs[paired] - modes.logs[rows])
        return np.asarray(np.linalg.solve(matrix, vector))

    @cached_property
    def point(self) -> Floats:
        return self.linearisation.space.toward(self.linearisation.point, self.linearisation.point + self.step)

    @property
    def spread(self) -> Floats:
        return np.asarray(self.linearisation.weighed.spread[self.row])

    @cached_property
    def predicted(self) -> list[Floats]:
        """ln f of each specimen's modes. An error of its inputs that moves them all alike is taken out."""
        found = []
        for listing, modes, picks in zip(
            self.linearisation.listings, self.linearisation.lines, self.picks, strict=True
        ):
            logs = modes.logs + modes.slopes @ self.step
            misses = (listing.logs - logs[picks])[picks != OUT]
            found.append(logs + (misses.mean() if len(misses) else 0.0))
        return found

    @property
    def rms(self) -> float:
        parts = zip(self.linearisation.listings, self.predicted, self.picks, strict=True)
        misses = np.concatenate([(each.logs - logs[picks])[picks != OUT] for each, logs, picks in parts])
        return math.sqrt(misses @ misses / max(len(misses), 1))

    @property
    def parameters(self) -> dict[str, float]:
        """What the study asks for, less what these frequencies leave open."""
        space = self.linearisation.space
        problem, vague = space.problem, np.sqrt(np.diag(space.priors[0].covariance))
        found = {
            f"{name}.{k}": x for name, each in space.constants(self.point).items() for k, x in each.items()
        }
        values = problem.values(space.unknowns(self.point))
        found |= {name: float(values[name]) for name in problem.dimensions}
        left_open = {
            name for name, wide in zip(problem.unknowns, self.spread > _OPEN * vague, strict=True) if wide
        }
        # The G of an isotropic material is searched for as its ν.
        left_open |= {
            f"{m.name}.G"
            for m in problem.materials
            if m.symmetry == "isotropic" and f"{m.name}.nu" in left_open
        }
        return {name: value for name, value in found.items() if name not in left_open}

    def log_bayes_factor(self, specimens: Sequence[int]) -> float:
        """Return the evidence for the pairing of these specimens' peaks, given everything else."""
        parts = [picks.copy() for picks in self.picks]
        for index in specimens:
            parts[index][self.linearisation.listings[index].named :] = OUT
        return self.score - float(self.linearisation.weigh(np.concatenate(parts)[None]).score[0])

    def differs_from(self, other: "Candidate") -> bool:
        apart = np.abs(self.point - other.point) > _APART * other.spread
        return bool((apart | (self.spread > _LOOSER * other.spread)).any())


def candidates(linearisations: Sequence[Linearisation]) -> list[Candidate]:
    """Return the settled pairings that matter, best first.

    One that several linearisations reach is taken from the best.
    """
    tops = {each: each.weighed.score[each.settled].max() for each in linearisations if each.settled.any()}
    ranked = sorted(tops, key=lambda each: -tops[each])
    found: dict[object, Candidate] = {}
    for index, linearisation in enumerate(ranked):
        own = linearisation.settled & (linearisation.weighed.score > tops[ranked[0]] - _NEGLIGIBLE)
        for better in ranked[:index]:
            own &= ~better.reaches(linearisation.goals, linearisation.weighed.scatter)
        for each in (Candidate(linearisation, row) for row in np.flatnonzero(own).tolist()):
            found.setdefault(each.names, each)
    return sorted(found.values(), key=lambda each: -each.score)


def choices(found: Sequence[Candidate], specimen: int, frequency: int) -> dict[str | None, float]:
    """Return the probability of each mode that one frequency may be."""
    weights: dict[str | None, float] = defaultdict(float)
    for each in found:
        weights[each.names[specimen][frequency]] += math.exp(each.score - found[0].score)
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def rivals(found: Sequence[Candidate]) -> list[Candidate]:
    """Return the pairings that fit about as well as the best, each with constants of its own."""
    kept = [found[0]]
    for each in found[1:]:
        if each.score - found[0].score > math.log(RIVAL_BAYES_FACTOR) and all(map(each.differs_from, kept)):
            kept.append(each)
    return kept[1:]
