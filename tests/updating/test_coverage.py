"""A short run of the coverage benchmarks. Their labs are simulated with nothing from `mnet.gum`."""

import numpy as np
import pytest
from scipy.stats import binom, chi2

from benchmarks.coverage import lab, planned
from benchmarks.practice_coverage import one_lab
from benchmarks.practices import by_difference, five_bars, seven_modes

LABS = 24


def test_the_intervals_hold_the_truth_and_are_not_too_wide():
    study = planned(("sample-1", "sample-3"))
    results = [lab(study, seed)[0] for seed in range(LABS)]
    for name in results[0]:
        errors = np.array([each[name] for each in results])
        assert (np.abs(errors) <= 1).sum() >= binom.ppf(0.001, LABS, 0.95), name
        assert chi2.ppf(0.001, LABS) < ((1.96 * errors) ** 2).sum() < chi2.ppf(0.999, LABS), name


@pytest.mark.parametrize("practice", [five_bars, by_difference, seven_modes])
def test_the_intervals_hold_with_few_readings_and_with_a_misfit(practice):
    results = [one_lab(practice, seed) for seed in range(30)]
    for name in results[0]:
        errors, expanded, _ = np.array([each[name] for each in results]).T
        assert (np.abs(errors) <= expanded).sum() >= binom.ppf(0.01, len(results), 0.95), name
        assert np.median(expanded) < 4 * np.sqrt(np.mean(errors**2)), name
