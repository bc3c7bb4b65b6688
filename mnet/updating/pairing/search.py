"""The search over the unknowns: linearise, propose pairings, and linearise again where they lead.

This is Gauss–Newton from several starts, with the pairing chosen anew at each step.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, product

import numpy as np

from mnet.arrays import Bools, Floats, Ints
from mnet.errors import MnetError
from mnet.fe.names import MAX_MODES
from mnet.fe.threads import one_blas_thread
from mnet.updating.pairing import beam
from mnet.updating.pairing.evidence import Posterior, posterior, scatters, split
from mnet.updating.pairing.prior import Coordinates, Prior
from mnet.updating.pairing.spectra import OUT, Measured, Predicted

#: Pairings that are this much less likely than the best, in logarithm, play no part.
_NEGLIGIBLE = math.log(1000)
#: Errors of the linearised frequencies: one that the coarse mesh's own hides, and the most that a step may have.
_LINEAR, _TRUSTED = 5e-4, 0.12
#: The effort: the pairings kept of each beam, its greatest width, and the most solves of each specimen.
_PROPOSALS, _WIDEST, _MOST_SOLVES = 40, 400, 60


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A point at which the model was solved, with the pairings that it proposes."""

    coordinates: Coordinates
    measured: Sequence[Measured]
    point: Floats
    predicted: Sequence[Predicted]

    @cached_property
    def priors(self) -> list[Prior]:
        return [prior._replace(mean=prior.mean - self.point) for prior in self.coordinates.priors]

    @cached_property
    def hypotheses(self) -> list["Hypothesis"]:
        """The pairings that the beams find, best first."""
        width = min(60 * len(self.point) + 30, _WIDEST)
        beams = product(
            self.priors, scatters(self.measured)[2:]
        )  # a beam needs room for the linearisation's error
        found = [beam.propose(self.measured, self.predicted, *each, width)[:_PROPOSALS] for each in beams]
        pairings = np.unique(np.vstack(found), axis=0)
        evidence, step, spread, scatter = self.posterior(pairings)
        estimates = self.point + step
        converged = self.holds_at(estimates, scatter) & self.coordinates.contains(estimates)
        rows = zip(pairings, evidence.tolist(), estimates, spread, scatter, converged, strict=True)
        return sorted((Hypothesis(self, *row) for row in rows), key=lambda each: -each.evidence)

    def posterior(self, pairings: Ints) -> Posterior:
        return posterior(self.measured, self.predicted, self.priors, pairings)

    def holds_at(self, points: Floats, scatter: Floats | float) -> Bools:
        """Say whether the linearisation's error at each point is lost in a scatter."""
        return np.asarray(self.error(points - self.point) < np.maximum(_LINEAR, scatter / 2))

    def error(self, steps: Floats) -> Floats:
        """Estimate the greatest relative error of the linearised frequencies after each step (..., coordinate).

        f² is a weighted sum of the moduli, so the error goes with the weighted variance of their logarithms'
        changes. It vanishes if all change alike.
        """
        slopes, moduli = np.abs(np.vstack([each.slopes for each in self.predicted])), self.coordinates.moduli
        shares, change = slopes[:, moduli].T, steps[..., moduli]
        variance = change**2 @ shares - (change @ shares) ** 2 / np.maximum(shares.sum(axis=0), 0.5)
        return np.asarray((variance + 2 * steps[..., ~moduli] ** 2 @ slopes[:, ~moduli].T).max(axis=-1))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One pairing, with the unknowns that it gives."""

    origin: Linearisation
    pairing: Ints  # the mode of each frequency, through all the specimens
    evidence: float  # the logarithm of its Bayes factor against chance
    estimate: Floats
    spread: Floats
    scatter: float
    converged: bool  # whether the linearisation holds at the estimate

    @cached_property
    def fitted(self) -> Floats:
        """The least-squares point with the inputs as stated, near which the study's own fit will end.

        `estimate` lets the inputs give way. Here the widest prior only holds what the data leave open.
        """
        origin, prior = self.origin, self.origin.priors[-1]
        matrix = self.scatter**2 * np.linalg.inv(prior.covariance)
        vector = matrix @ prior.mean
        for measured, model, modes in zip(origin.measured, origin.predicted, self.modes, strict=True):
            slopes = model.slopes[modes] * (modes != OUT)[:, None]
            matrix, vector = matrix + slopes.T @ slopes, vector + (measured.logs - model.logs[modes]) @ slopes
        return origin.coordinates.toward(origin.point, origin.point + np.linalg.solve(matrix, vector))

    @cached_property
    def modes(self) -> list[Ints]:
        """The pairing, by specimen."""
        return split(self.origin.measured, self.pairing)

    @cached_property
    def names(self) -> tuple[tuple[str | None, ...], ...]:
        parts = zip(self.origin.predicted, self.modes, strict=True)
        return tuple(tuple(None if n == OUT else model.names[n] for n in modes) for model, modes in parts)

    @cached_property
    def logs(self) -> list[Floats]:
        """ln f of each specimen's modes. An error of its inputs that moves them all alike is taken out."""
        found = []
        for measured, model, modes in zip(
            self.origin.measured, self.origin.predicted, self.modes, strict=True
        ):
            logs = model.logs + model.slopes @ (self.fitted - self.origin.point)
            misses = (measured.logs - logs[modes])[modes != OUT]
            found.append(logs + (misses.mean() if len(misses) else 0.0))
        return found

    @property
    def rms(self) -> float:
        parts = zip(self.origin.measured, self.logs, self.modes, strict=True)
        misses = np.concatenate([(each.logs - logs[modes])[modes != OUT] for each, logs, modes in parts])
        return math.sqrt(misses @ misses / max(len(misses), 1))

    @property
    def parameters(self) -> dict[str, float]:
        return self.origin.coordinates.determined(self.fitted, self.spread)


@one_blas_thread()
def search(coordinates: Coordinates, measured: Sequence[Measured]) -> list[Hypothesis]:
    """Return the pairings that matter, best first."""

    def linearised(point: Floats, counts: Sequence[int]) -> Linearisation:
        models = [Predicted.at(coordinates, point, *each) for each in zip(measured, counts, strict=True)]
        return Linearisation(coordinates, measured, point, models)

    usual = list(map(_usual_count, measured))
    solved = [linearised(coordinates.centre, usual)]
    starts = ((point, usual) for point in _starts(solved))
    followed: set[Hypothesis] = set()
    for _ in range(min(4 + 8 * len(coordinates.centre), _MOST_SOLVES)):
        if (step := next(chain(_steps(solved, followed), starts), None)) is None:
            break
        with suppress(MnetError):  # a material so extreme that the solver declines it
            solved.append(linearised(*step))
    return _distinct(solved)


def _usual_count(measured: Measured) -> int:
    """Return how many modes to solve for a list that may lack a third of them."""
    return int(1.4 * len(measured.logs)) + 12


def _converged(solved: Sequence[Linearisation]) -> list[Hypothesis]:
    found = (each for linearisation in solved for each in linearisation.hypotheses if each.converged)
    return sorted(found, key=lambda each: -each.evidence)


def _steps(solved: Sequence[Linearisation], followed: set[Hypothesis]) -> Iterator[tuple[Floats, list[int]]]:
    """Yield the estimates where no linearisation holds yet, best first, with the counts of modes that they need.

    A linearisation's own error blurs its pairings, so its best is followed however it compares with the others.
    """
    least = max([0.0, *(each.evidence for each in _converged(solved)[:1])]) - _NEGLIGIBLE
    pending = (
        each
        for origin in solved
        for each in origin.hypotheses
        if each not in followed
        and (each.evidence > least or (each is origin.hypotheses[0] and each.evidence > 0))
    )
    for each in sorted(pending, key=lambda each: -each.evidence):
        followed.add(each)
        origin, step = each.origin, each.estimate - each.origin.point
        share = math.sqrt(_TRUSTED / max(float(origin.error(step)), _TRUSTED))
        point = origin.coordinates.toward(origin.point, origin.point + share * step)
        counts = [_count(*parts) for parts in zip(origin.measured, origin.predicted, each.logs, strict=True)]
        able = (a for a in solved if all(m.count >= n for m, n in zip(a.predicted, counts, strict=True)))
        if (each.pairing != OUT).any() and not any(a.holds_at(point, each.scatter) for a in able):
            yield point, counts


def _count(measured: Measured, model: Predicted, logs: Floats) -> int:
    """Return how many modes it takes to pass the highest peak. Their number grows about as f²."""
    short = measured.logs[measured.named :].max(initial=-np.inf) + 0.01 - logs[: model.count].max()
    wanted = int(model.count * np.exp(min(2 * short, 1))) + 4 if short > 0 else model.count
    return min(wanted, 2 * _usual_count(measured), MAX_MODES)


def _starts(solved: Sequence[Linearisation]) -> Iterator[Floats]:
    """Yield fresh starts as `solved` grows: the best pairing's mirror images, and else draws from the prior.

    A linearisation shows the way as long as it errs by well under the gap between modes. Each draw is the one
    that brings the most of the prior within that range, until nineteen twentieths of it are.
    """
    first, draws = solved[0], solved[0].coordinates.draws()
    reach = 0.3 * np.concatenate([np.diff(each.logs[: each.count]) for each in first.predicted]).mean()
    tried: list[Floats] = []
    while True:
        best = [each for each in _converged(solved)[:1] if each.evidence > 0]
        if best and _confirmed(best[0]) > len(first.point):  # the user's names then fix the unknowns
            return
        visited = np.array([*tried, *(each.point for each in solved)])
        images = (image for each in best for image in _mirrored(each))
        start = next((each for each in images if first.error(each - visited).min() > reach / 10), None)
        if start is None:
            left = draws[first.error(draws[:, None] - visited).min(axis=1) > reach]
            if len(left) <= len(draws) / 20:
                return
            start = left[(first.error(left - left[:40, None]) < reach).sum(axis=1).argmax()]
        tried.append(start)
        yield start


def _confirmed(best: Hypothesis) -> int:
    """Count the user's names that a pairing keeps."""
    parts = zip(best.origin.measured, best.names, strict=True)
    return sum(a == b for each, names in parts for a, b in zip(each.labels, names, strict=False))


def _mirrored(best: Hypothesis) -> Iterator[Floats]:
    """Yield plausible constants at which the lowest modes that two moduli govern have changed places.

    A plate that is stiff along its length rings almost exactly like one that is stiff across its width.
    """
    coordinates = best.origin.coordinates
    for model, logs in zip(best.origin.predicted, best.logs, strict=True):
        # ∂ln f/∂ln modulus is half the modulus's share of the strain energy.
        governed = {k: logs[model.slopes[:, k] > 0.27] for k in np.flatnonzero(coordinates.moduli)}
        for a, b in combinations((k for k in governed if len(governed[k])), 2):
            point, gap = best.estimate.copy(), governed[b].min() - governed[a].min()
            point[[a, b]] += [2 * gap, -2 * gap]
            if coordinates.is_plausible(point):
                yield point


def _distinct(solved: Sequence[Linearisation]) -> list[Hypothesis]:
    """Return each converged pairing once. Where several linearisations hold, the one with the best pairing speaks."""
    converged = _converged(solved)
    ranked = list(dict.fromkeys(each.origin for each in converged))
    found: dict[object, Hypothesis] = {}
    for each in (each for each in converged if each.evidence > converged[0].evidence - _NEGLIGIBLE):
        if not any(
            better.holds_at(each.estimate, each.scatter) for better in ranked[: ranked.index(each.origin)]
        ):
            found.setdefault(each.names, each)
    return list(found.values())
