"""The search over the unknowns: linearise, propose pairings, and linearise again where the best of them lead."""

from collections.abc import Sequence

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.errors import MnetError
from mnet.updating.pairing import seeds
from mnet.updating.pairing.anchor import Anchor
from mnet.updating.pairing.listing import Listing
from mnet.updating.pairing.space import Space

#: A lead is followed unless its evidence is this far, in logarithm, below the best that is settled.
_MARGIN = 6.0
#: A blurred lead is given the benefit of the doubt if it has this share of the best's evidence already.
_SOME_PROMISE = 0.35
#: The coarse mesh errs by up to 1e-3, which counts in a scatter below this.
_MESH_MATTERS = 0.0025
_MOST_ANCHORS = 60
#: With this evidence for each frequency, or this in all, a pairing leaves little room for a better one.
_CONVINCING, _OVERWHELMING = 1.0, 16.0


def search(space: Space, listings: Sequence[Listing]) -> list[Anchor]:
    """Follow the best lead while there is one; then try the best pairing's look-alikes; then start afresh.

    Fresh starts go on until the prior is covered, or a pairing convinces, or the budget of solves is spent.
    """
    anchors = [Anchor.at(space, listings, space.centre)]
    followed: set[tuple[Anchor, int]] = set()
    tried, pool = [space.centre], seeds.pool(space)
    enough = min(_CONVINCING * sum(len(each.logs) for each in listings), _OVERWHELMING)
    fresh, size, named = 0, len(space.centre), sum(each.named for each in listings)
    for _ in range(min(4 + 8 * size, _MOST_ANCHORS)):
        score, best, row = _best(anchors)
        counts: Sequence[int] = ()
        if lead := _lead(anchors, followed, max(score, 0), best.weighed.scatter[row]):
            point, counts = lead
        elif score > enough and named >= size:  # the user's names rule the look-alikes out
            break
        elif score > 0 and (alike := seeds.exchanged(best, row, tried)) is not None:
            point = alike
        elif (score < enough or fresh < min(size - 2, 2)) and (
            new := seeds.uncovered(pool, anchors[0], tried)
        ) is not None:
            point, fresh = new, fresh + 1
        else:
            break
        tried.append(point)
        try:
            anchors.append(Anchor.at(space, listings, point, counts))
        except MnetError:  # a material so extreme that the solver declines it
            continue
    return _sharpened(anchors)


def _sharpened(anchors: list[Anchor]) -> list[Anchor]:
    """Distant pairings that both fit to about the coarse mesh's error are compared on the default mesh."""
    score, best, _ = _best(anchors)
    tops = {each: _best([each]) for each in anchors}
    close = {
        each: row
        for each, (own, _, row) in tops.items()
        if own > max(0.0, _SOME_PROMISE * score) and each.weighed.scatter[row] <= _MESH_MATTERS
    }
    if best not in close or all(
        best.reaches(each.goals[[row]], np.array(_MESH_MATTERS))[0] for each, row in close.items()
    ):
        return anchors
    return [
        Anchor.at(each.space, each.listings, each.point, [modes.count for modes in each.lines], "default")
        if each in close
        else each
        for each in anchors
    ]


def _best(anchors: Sequence[Anchor]) -> tuple[float, Anchor, int]:
    scores = {each: np.where(each.settled, each.weighed.score, -np.inf) for each in anchors}
    best = max(scores, key=lambda each: scores[each].max())
    return float(scores[best].max()), best, int(scores[best].argmax())


def _promising(anchor: Anchor, best: float, least_scatter: float) -> Bools:
    """The pairings that may rival the best, once the part of their scatter that the linearisation causes is gone."""
    score, paired = anchor.weighed.score, (anchor.picks >= 0).sum(axis=1)
    blur = np.minimum(anchor.weighed.scatter, 2 * anchor.curvature(anchor.goals))
    hope = paired * np.log(np.maximum(blur / least_scatter, 1)) * (score > _SOME_PROMISE * best)
    return np.asarray((paired > 0) & (score + hope > best - _MARGIN))


def _lead(
    anchors: list[Anchor], followed: set[tuple[Anchor, int]], best: float, least_scatter: float
) -> tuple[Floats, list[int]] | None:
    """Where the best pairing leads that no anchor with enough modes has reached, and how many modes it needs."""
    leads = [
        (each.weighed.score[row], each, row)
        for each in anchors
        for row in np.flatnonzero(_promising(each, best, least_scatter)).tolist()
        if (each, row) not in followed
    ]
    for _, anchor, row in sorted(leads, key=lambda lead: -lead[0]):
        followed.add((anchor, row))
        counts, scatter = anchor.counts_for(row), anchor.weighed.scatter[[row]]
        goal = anchor.goals[row] if anchor.settled[row] else anchor.destination(row)
        able = (a for a in anchors if all(m.count >= n for m, n in zip(a.lines, counts, strict=True)))
        if not any(each.reaches(goal[None], scatter)[0] for each in able):
            return goal, counts
    return None
