"""The probability of each ranking of the paths, from their joint distribution."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnet.arrays import Bools, Floats, Ints
from mnet.errors import InputError
from mnet.formatting import number
from mnet.gum.sampling import chunks
from mnet.tpa.channels import Names
from mnet.tpa.graph import MAX_RESULT_BYTES, chunked_deviations, line_chunks, square_root
from mnet.tpa.intervals import check_sampling
from mnet.tpa.measurements import as_uncertain
from mnet.tpa.sampling import chunked_draws
from mnet.tpa.uncertain import Uncertain

DRAWS = 4000


@dataclass(frozen=True, eq=False)
class Ranking:
    """How sure the order of the paths is.

    Every array begins with (line, response), and NaN marks no value. Of paths that are exactly equal, the
    first counts as the larger.

    Attributes:
        paths: The paths' names.
        order: `order[…, r]` is the dimensionless index of the path at rank r by the means, largest first.
        order_probability: The probability of this whole order.
        probability: `probability[…, i, r]` is the probability that path i has rank r.
        exceeds: `exceeds[…, i, j]` is the probability that path i is larger than path j.
        draws: The number of draws.
    """

    paths: Names
    order: Ints
    order_probability: Floats
    probability: Floats
    exceeds: Floats
    draws: int


def rank_paths(
    contributions: Uncertain, *, draws: int = DRAWS, seed: int = 0, linear: bool = True
) -> Ranking:
    """Rank the paths by magnitude, sampling them jointly: they share their forces' errors.

    Args:
        contributions: The paths' terms, (line, response, path).
        draws: The number of draws. A probability has a standard error of at most 0.5/√draws.
        seed: The seed of the draws.
        linear: Whether the draws are normal with the linear covariance, or else go through every step
            exactly.
    """
    x = as_uncertain(contributions, "the contributions", matrix=True)
    count = x.shape[2]
    if (size := 16 * x.mean.size * count) > MAX_RESULT_BYTES:
        cause = f"the probabilities of ranking {count} paths would take {number(size, 'B', 3)}"
        raise InputError(cause, cure="Group the paths, or take fewer targets or a narrower band.")
    check_sampling(0.95, draws, count if linear else x.mean[0].size)
    order = np.argsort(-np.abs(x.mean), axis=-1, kind="stable")
    of_order = np.empty(x.shape[:2])
    probability, exceeds = np.empty((2, *x.shape, count))
    for at, sizes in (_normal_draws if linear else _exact_draws)(x, draws, seed):
        ranks, exceeds[at] = _ranks(sizes)
        of_order[at] = _share((ranks == np.argsort(order[at]).astype(ranks.dtype)[..., None]).all(axis=1))
        probability[at] = np.stack([_share(ranks == rank) for rank in range(count)], axis=-1)
    lost = ~np.isfinite(x.mean).all(axis=-1)
    of_order[lost] = probability[lost] = exceeds[lost] = np.nan
    return Ranking(x.reference_labels, order, of_order, probability, exceeds, draws)


def _ranks(sizes: Floats) -> tuple[NDArray[np.unsignedinteger], Floats]:
    """Return each path's rank in each draw of (line, path, draw), and how often one exceeds another."""
    lines, count, _ = sizes.shape
    ranks, exceeds = np.zeros(sizes.shape, np.min_scalar_type(count)), np.zeros((lines, count, count))
    for i in range(count - 1):
        wins = sizes[:, i, None] >= sizes[:, i + 1 :]
        ranks[:, i + 1 :] += wins.view(np.uint8)
        ranks[:, i] += count - 1 - i - wins.view(np.uint8).sum(axis=1, dtype=ranks.dtype)
        exceeds[:, i, i + 1 :] = _share(wins)
        exceeds[:, i + 1 :, i] = 1 - exceeds[:, i, i + 1 :]
    return ranks, exceeds


def _share(events: Bools) -> Floats:
    """Return the mean over the last axis, counted eight at a time."""
    return np.asarray(np.bitwise_count(np.packbits(events, axis=-1)).sum(axis=-1) / events.shape[-1])


def _normal_draws(x: Uncertain, draws: int, seed: int) -> Iterator[tuple[tuple[slice, int], Floats]]:
    """Yield squared magnitudes, (line, path, draw), for each chunk of lines and each response."""
    _, responses, count = x.shape
    # Every line uses the same draws, so that sampling noise does not roughen a spectrum.
    normal = np.vstack([rng.standard_normal((size, 2 * count)) for rng, size in chunks(draws, seed=seed)])
    normal = np.vstack([normal.T, np.ones(draws)])
    for lines, (deviations,) in chunked_deviations(x.step):
        mean = np.nan_to_num(x.mean[lines])
        terms = np.concatenate([np.zeros_like(mean).reshape(len(mean), 1, -1), *deviations.values()], axis=1)
        for response, d in enumerate(np.split(np.nan_to_num(terms.view(np.float64)), responses, axis=2)):
            centre = np.ascontiguousarray(mean[:, None, response]).view(np.float64)
            affine = np.concatenate([square_root(d.mT @ d)[0], centre], axis=1).mT
            for part in line_chunks(len(mean), 32 * draws * count):
                squares = affine[part] @ normal
                squares *= squares
                at = slice(lines.start + part.start, lines.start + part.stop)
                yield (at, response), squares[:, ::2] + squares[:, 1::2]


def _exact_draws(x: Uncertain, draws: int, seed: int) -> Iterator[tuple[tuple[slice, int], Floats]]:
    """Yield magnitudes, (line, path, draw), from draws that go through every step without linearisation."""
    for lines, ((exact, _),) in chunked_draws([x.step], draws, seed, "normal"):
        for response, values in enumerate(np.split(exact, x.shape[1], axis=2)):
            yield (lines, response), np.ascontiguousarray(np.abs(values).mT)
