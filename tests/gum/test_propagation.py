"""The fields of a budget, against JCGM 100 clause 5 worked by hand, and coverage against scipy.stats."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mnet import InputError, NoAnswerError
from mnet.gum import Coverage, Inputs, Quantity, propagate
from mnet.gum.propagation import complex_step_jacobian

standard = Quantity.from_standard
THREE = {"a": standard(2, 0.3), "b": standard(5, 0.4), "c": standard(4, 1.2)}


def estimate(dof=math.inf, **coverage):
    inputs = Inputs({"x": standard(10, 0.5, dof=dof)})
    return propagate(inputs, {"y": 10}, [[1]], coverage=Coverage(**coverage))["y"]


@pytest.mark.parametrize("k", [0.5, 1, 3, 10])
@pytest.mark.parametrize(("dof", "peer"), [(math.inf, stats.norm()), (4, stats.t(4))])
def test_a_stated_k_expands_u_and_covers_what_scipy_says(k, dof, peer):
    found = estimate(dof, k=k)
    assert (found.k, found.U) == (k, 0.5 * k)
    assert found.probability == approx(peer.cdf(k) - peer.cdf(-k))


@pytest.mark.parametrize(
    "fields", [{"k": 0}, {"k": 10.5}, {"probability": 0}, {"probability": 1}, {"k": 2, "probability": 0.95}]
)
def test_a_coverage_that_means_nothing_is_refused(fields):
    with pytest.raises(InputError):
        Coverage(**fields)


def test_a_lone_input_has_a_coefficient_and_a_correlated_group_has_its_members():
    """y = a·b/c = 2.5, with r(a, b) = 0.5."""
    inputs = Inputs(THREE, correlations={("a", "b"): 0.5})
    group, lone = propagate(inputs, {"y": 2.5}, [[1.25, 0.5, -0.625]])["y"].budget
    assert (lone.sensitivity, lone.relative_sensitivity, lone.contribution) == approx((-0.625, -1, 0.75))
    assert group.sensitivity is None
    assert [member.sensitivity for member in group.members] == [1.25, 0.5]
    assert group.relative_sensitivity == approx(2)
    assert group.contribution**2 == approx(0.375**2 + 0.2**2 + 0.375 * 0.2)


def test_a_result_of_zero_has_no_relative_figures():
    found = propagate(Inputs(THREE), {"y": 0.0}, [[2, 0, -1]])["y"]
    assert found.relative_u == math.inf
    assert [row.relative_sensitivity for row in found.budget] == [None] * 3


def test_an_exact_result_has_no_shares_and_is_correlated_with_nothing():
    result = propagate(Inputs(THREE), {"exact": 1.0, "y": 2.0}, [[0, 0, 0], [1, 0, 0]])
    assert (result["exact"].u, result["exact"].dof) == (0, math.inf)
    assert [row.share for row in result["exact"].budget] == [0, 0, 0]
    assert result.correlation.tolist() == [[1, 0], [0, 1]]


def test_an_unrelated_source_keeps_its_row_unless_asked():
    def rows(**options):
        return [row.input for row in propagate(Inputs(THREE), {"y": 6}, [[1, 0, 1]], **options)["y"].budget]

    assert rows() == ["a", "b", "c"]
    assert rows(omit_unrelated=True) == ["a", "c"]


@pytest.mark.parametrize(("value", "slope"), [(math.nan, 1.0), (1.0, math.inf)])
def test_what_is_not_finite_gets_no_budget(value, slope):
    with pytest.raises(NoAnswerError, match="not finite"):
        propagate(Inputs(THREE), {"y": value}, [[slope, 1, 1]])


def test_complex_steps_give_the_derivative_of_a_cube_at_any_magnitude():
    point = np.array([1e-20, 1.0, 1e20])
    assert np.diag(complex_step_jacobian(lambda x: x**3, point)) / point**2 == approx(3)


def test_the_relative_uncertainty_of_a_negative_result_is_positive():
    assert propagate(Inputs(THREE), {"y": -2}, [[-1, 0, 0]])["y"].relative_u == approx(0.15)
