"""A short run of the coverage benchmark. Its labs are simulated with nothing from `mnet.gum`."""

import numpy as np
from scipy.stats import binom, chi2

from benchmarks.coverage import lab, planned

LABS = 24


def test_the_intervals_hold_the_truth_and_are_not_too_wide():
    study = planned(("sample-1", "sample-3"))
    results = [lab(study, seed)[0] for seed in range(LABS)]
    for name in results[0]:
        errors = np.array([each[name] for each in results])
        assert (np.abs(errors) <= 1).sum() >= binom.ppf(0.001, LABS, 0.95), name
        assert chi2.ppf(0.001, LABS) < ((1.96 * errors) ** 2).sum() < chi2.ppf(0.999, LABS), name
