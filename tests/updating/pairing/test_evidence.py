"""The closed forms of the evidence and of the beam, against the same sums written out."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy.special import comb, logsumexp
from scipy.stats import multivariate_normal

from mnet.updating.pairing import beam, detection, evidence
from mnet.updating.pairing.lines import Lines
from mnet.updating.pairing.listing import Listing
from mnet.updating.pairing.space import Prior
from tests.studies import bar
from tests.updating.pairing.simulated import study_of

PRIOR = Prior(0.0, np.array([0.05, -0.02]), np.array([[0.04, 0.01], [0.01, 0.02]]))


@pytest.fixture(scope="module")
def toy():
    rng = np.random.default_rng(3)
    logs, slopes = np.log(1000 + 170.0 * np.arange(7)), rng.uniform(0, 0.5, (7, 2))
    errors, stretches = 1e-3 * rng.standard_normal((7, 2)), rng.uniform(-1, 1, (7, 3))
    names = tuple(f"mixed-{n + 1}" for n in range(7))
    lines = Lines(7, names, logs, slopes, errors, stretches, np.full(7, -1), np.empty(0, dtype=int))
    peaks = np.exp(logs + slopes @ [0.1, -0.1])[[0, 1, 3, 4]]
    return Listing.of(study_of(bar("toy", 1, 1, ("steel", 1)), peaks).specimens[0]), lines


def test_the_evidence_is_a_mixture_of_normal_densities(toy):
    listing, lines = toy
    picks, terms = np.array([0, 1, 3, 4]), []
    for (scatter, p), (stretch, q) in product(evidence._SCATTERS.items(), evidence._STRETCHES.items()):
        slopes, errors = lines.slopes[picks], np.hstack([lines.errors, stretch * lines.stretches])[picks]
        covariance = slopes @ PRIOR.covariance @ slopes.T + errors @ errors.T
        covariance += np.diag(scatter**2 + listing.variances)
        density = multivariate_normal(lines.logs[picks] + slopes @ PRIOR.mean, covariance).logpdf(
            listing.logs
        )
        terms.append(density + np.log(p * q))
    prior = (
        detection.of_missing_by_family(np.array([4]), np.array([1]))
        + detection.of_spurious(4, 0)
        - np.log(24)
    )
    score = evidence.weigh([listing], [lines], [PRIOR], picks[None]).score[0]
    assert score == pytest.approx(logsumexp(terms) - listing.chance.sum() + prior, abs=1e-6)


def test_the_beam_finds_the_best_of_all_pairings(toy):
    listing, lines = toy
    every = np.array(sorted(set(permutations([*range(7), detection.OUT, detection.OUT], 4))))
    best = every[evidence.weigh([listing], [lines], [PRIOR], every).score.argmax()]
    proposed = beam.propose([listing], [lines], PRIOR.mean, PRIOR.covariance, 1e-3, 30)
    assert best.tolist() == [0, 1, 3, 4] and best.tolist() in proposed[:5].tolist()


def test_the_prior_odds_are_probabilities():
    """Otherwise the odds against chance would not bound how often chance reaches them."""
    spurious, missed = np.arange(9), np.arange(20_000)
    assert comb(8, spurious) @ np.exp(detection.of_spurious(8 - spurious, spurious)) == pytest.approx(1)
    assert comb(missed + 4, 4) @ np.exp(detection.of_missing(5, missed)) == pytest.approx(1, abs=1e-5)
