"""The closed forms of the evidence and of the beam, against the same sums written out."""

from itertools import permutations, product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import comb, logsumexp
from scipy.stats import multivariate_normal

from mnet.updating.pairing import beam, evidence
from mnet.updating.pairing.evidence import GENUINE, SEEN, SEEN_OF_A_FAMILY, log_beta
from mnet.updating.pairing.prior import Prior
from mnet.updating.pairing.spectra import OUT, Measured, Predicted
from tests.studies import bar
from tests.updating.pairing.simulated import study_of

PRIOR = Prior(0.0, np.array([0.05, -0.02]), np.array([[0.04, 0.01], [0.01, 0.02]]))


@pytest.fixture(scope="module")
def toy():
    rng = np.random.default_rng(3)
    logs, slopes = np.log(1000 + 170.0 * np.arange(7)), rng.uniform(0, 0.5, (7, 2))
    errors, stretches = 1e-3 * rng.standard_normal((7, 2)), rng.uniform(-1, 1, (7, 3))
    names = tuple(f"mixed-{n + 1}" for n in range(7))
    model = Predicted(
        SimpleNamespace(names=names),
        names,
        logs,
        slopes,
        errors,
        stretches,
        np.full(7, -1),
        np.empty(0, dtype=int),
        np.zeros(7),
    )
    peaks = np.exp(logs + slopes @ [0.1, -0.1])[[0, 1, 3, 4]]
    return Measured.of(study_of(bar("toy", 1, 1, ("steel", 1)), peaks).specimens[0]), model


def test_the_evidence_is_a_mixture_of_normal_densities(toy):
    measured, model = toy
    picks, terms = np.array([0, 1, 3, 4]), []
    for scatter, (stretch, q) in product(evidence.scatters([measured]), evidence._MISREADINGS.items()):
        slopes, errors = model.slopes[picks], np.hstack([model.errors, stretch * model.sizes])[picks]
        covariance = slopes @ PRIOR.covariance @ slopes.T + errors @ errors.T
        covariance += np.diag(scatter**2 + measured.variances)
        density = multivariate_normal(model.logs[picks] + slopes @ PRIOR.mean, covariance).logpdf(
            measured.logs
        )
        terms.append(density + np.log(q / 7))
    missing = logsumexp([log_beta(4, 1, SEEN), log_beta(4, 1, SEEN_OF_A_FAMILY)], b=0.5)
    prior = missing + log_beta(4, 0, GENUINE) - np.log(24)
    score = evidence.posterior([measured], [model], [PRIOR], picks[None]).evidence[0]
    assert score == pytest.approx(logsumexp(terms) - measured.chance.sum() + prior, abs=1e-6)


def test_the_beam_finds_the_best_of_all_pairings(toy):
    measured, model = toy
    every = np.array(sorted(set(permutations([*range(7), OUT, OUT], 4))))
    best = every[evidence.posterior([measured], [model], [PRIOR], every).evidence.argmax()]
    proposed = beam.propose([measured], [model], PRIOR, 1e-3, 30)
    assert best.tolist() == [0, 1, 3, 4] and best.tolist() in proposed[:5].tolist()


def test_the_prior_odds_are_probabilities():
    """Otherwise the odds against chance would not bound how often chance reaches them."""
    spurious, missed = np.arange(9), np.arange(20_000)
    assert comb(8, spurious) @ np.exp(log_beta(8 - spurious, spurious, GENUINE)) == pytest.approx(1)
    assert comb(missed + 4, 4) @ np.exp(log_beta(5, missed, SEEN)) == pytest.approx(1, abs=1e-5)
