import numpy as np
import pytest
from scipy import stats

from benchmarks import cantilever_coverage
from mnet import InputError
from mnet import cantilever as c


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e150])
def test_the_fit_is_ordinary_least_squares(scale):
    rng = np.random.default_rng(0)
    m = rng.uniform(0, 500, (6, 10))
    measured = 1.03 * m + rng.normal(2, 1, m.shape)
    fit, line = c.compare(scale * m, scale * measured), stats.linregress(m.ravel(), (m - measured).ravel())
    u_d = np.sqrt(((m - measured - line.intercept - line.slope * m) ** 2).sum() / 58)
    assert (fit.beta, fit.u_beta) == pytest.approx((line.slope, line.stderr), rel=1e-9)
    found = np.array([fit.alpha, fit.u_alpha, fit.u_d]) / scale
    assert found == pytest.approx([line.intercept, line.intercept_stderr, u_d], rel=1e-9)


def test_a_large_offset_costs_no_digits():
    m = 1e7 + np.arange(100.0)
    assert c.compare(m, m - 0.25 * (m - 1e7)).beta == pytest.approx(0.25, rel=1e-9)


def test_invalid_points_are_masked_and_counted():
    measured = np.ma.array([0, 1.1, np.nan, 3.3, 99, np.inf, 6.6], mask=[0, 0, 0, 0, 1, 0, 0])
    fit = c.compare(np.arange(7), measured)
    assert (fit.count, fit.masked, fit.beta) == (4, 3, pytest.approx(-0.1))


@pytest.mark.parametrize(
    ("predicted", "measured", "words"),
    [
        ([], [], "too few"),
        ([1, 2], [1, 2], "too few"),
        ([1, 2, 3], [1, 2, np.nan], "too few"),
        ([0.1] * 7, range(7), "constant"),
        ([0] * 7, [0] * 7, "constant"),
        ([1, 2, 3], [1, 2], "shape"),
        ([1, 2, 3], [1j, 2, 3], "real numbers"),
        ([1, 2, 3], [[1], [2, 3]], "real numbers"),
    ],
)
def test_a_fit_that_does_not_exist_is_refused(predicted, measured, words):
    with pytest.raises(InputError, match=words):
        c.compare(predicted, measured)


def test_correlated_residuals_are_noticed_and_independent_ones_are_not():
    alarms, _, _ = cantilever_coverage.correlation(300, window=1)
    assert alarms <= 0.01
    alarms, stated, true = cantilever_coverage.correlation(100, window=5)
    assert alarms == 1 and stated == pytest.approx(true, rel=0.3)
