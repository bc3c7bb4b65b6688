"""The search over the unknowns: linearise, propose pairings, and linearise again where the best of them lead."""

from collections.abc import Sequence

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.errors import MnetError
from mnet.updating.pairing import restarts
from mnet.updating.pairing.linearisation import Linearisation
from mnet.updating.pairing.listing import Listing
from mnet.updating.pairing.space import Space

#: A lead is followed unless its evidence is this far, in logarithm, below the best that is settled.
_MARGIN = 6.0
#: A blurred lead is given the benefit of the doubt if it has this share of the best's evidence already.
_SOME_PROMISE = 0.35
#: The coarse mesh errs by up to 1e-3, which counts in a scatter below this.
_MESH_MATTERS = 0.0025
_MOST_LINEARISATIONS = 60
#: With this evidence for each frequency, or this in all, a pairing leaves little room for a better one.
_CONVINCING, _OVERWHELMING = 1.0, 16.0


def search(space: Space, listings: Sequence[Listing]) -> list[Linearisation]:
    """Search for pairings.

    Follow the best lead while there is one; then try the best pairing's look-alikes; then start afresh.

    Fresh starts go on until the prior is covered, or a pairing convinces, or the budget of solves is spent.
    """
    linearisations = [Linearisation.at(space, listings, space.centre)]
    followed: set[tuple[Linearisation, int]] = set()
    tried, draws = [space.centre], restarts.prior_draws(space)
    enough = min(_CONVINCING * sum(len(each.logs) for each in listings), _OVERWHELMING)
    fresh, size, named = 0, len(space.centre), sum(each.named for each in listings)
    for _ in range(min(4 + 8 * size, _MOST_LINEARISATIONS)):
        score, best, row = _best(linearisations)
        counts: Sequence[int] = ()
        if lead := _lead(linearisations, followed, max(score, 0), best.weighed.scatter[row]):
            point, counts = lead
        elif score > enough and named >= size:  # the user's names rule the look-alikes out
            break
        elif score > 0 and (alike := restarts.exchanged(best, row, tried)) is not None:
            point = alike
        elif (score < enough or fresh < min(size - 2, 2)) and (
            new := restarts.uncovered(draws, linearisations[0], tried)
        ) is not None:
            point, fresh = new, fresh + 1
        else:
            break
        tried.append(point)
        try:
            linearisations.append(Linearisation.at(space, listings, point, counts))
        except MnetError:  # a material so extreme that the solver declines it
            continue
    return _sharpened(linearisations)


def _sharpened(linearisations: list[Linearisation]) -> list[Linearisation]:
    """Compare distant pairings on the default mesh, if both fit to about the coarse mesh's error."""
    score, best, _ = _best(linearisations)
    tops = {each: _best([each]) for each in linearisations}
    close = {
        each: row
        for each, (own, _, row) in tops.items()
        if own > max(0.0, _SOME_PROMISE * score) and each.weighed.scatter[row] <= _MESH_MATTERS
    }
    if best not in close or all(
        best.reaches(each.goals[[row]], np.array(_MESH_MATTERS))[0] for each, row in close.items()
    ):
        return linearisations
    return [
        Linearisation.at(
            each.space, each.listings, each.point, [modes.count for modes in each.lines], "default"
        )
        if each in close
        else each
        for each in linearisations
    ]


def _best(linearisations: Sequence[Linearisation]) -> tuple[float, Linearisation, int]:
    scores = {each: np.where(each.settled, each.weighed.score, -np.inf) for each in linearisations}
    best = max(scores, key=lambda each: scores[each].max())
    return float(scores[best].max()), best, int(scores[best].argmax())


def _promising(linearisation: Linearisation, best: float, least_scatter: float) -> Bools:
    """Return the pairings that may rival the best, once the linearisation's part of their scatter is gone."""
    score, paired = linearisation.weighed.score, (linearisation.picks >= 0).sum(axis=1)
    blur = np.minimum(linearisation.weighed.scatter, 2 * linearisation.curvature(linearisation.goals))
    hope = paired * np.log(np.maximum(blur / least_scatter, 1)) * (score > _SOME_PROMISE * best)
    return np.asarray((paired > 0) & (score + hope > best - _MARGIN))


def _lead(
    linearisations: list[Linearisation],
    followed: set[tuple[Linearisation, int]],
    best: float,
    least_scatter: float,
) -> tuple[Floats, list[int]] | None:
    """Return the best point that no linearisation with enough modes has reached, and the modes it needs."""
    leads = [
        (each.weighed.score[row], each, row)
        for each in linearisations
        for row in np.flatnonzero(_promising(each, best, least_scatter)).tolist()
        if (each, row) not in followed
    ]
    for _, linearisation, row in sorted(leads, key=lambda lead: -lead[0]):
        followed.add((linearisation, row))
        counts, scatter = linearisation.counts_for(row), linearisation.weighed.scatter[[row]]
        goal = linearisation.goals[row] if linearisation.settled[row] else linearisation.destination(row)
        able = (a for a in linearisations if all(m.count >= n for m, n in zip(a.lines, counts, strict=True)))
        if not any(each.reaches(goal[None], scatter)[0] for each in able):
            return goal, counts
    return None
