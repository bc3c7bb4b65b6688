"""A quantity's components and their distributions, against scipy.stats and closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mnet import InputError
from mnet.gum import Component, Inputs, Quantity, distributions, rounded

ON_PLUS_MINUS_TWO = {
    "rectangular": stats.uniform(-2, 4),
    "triangular": stats.triang(0.5, -2, 4),
    "arcsine": stats.arcsine(-2, 4),
}


@pytest.mark.parametrize(("distribution", "peer"), ON_PLUS_MINUS_TWO.items())
def test_a_tolerance_has_the_deviation_the_reach_and_the_draws_of_scipys_distribution(distribution, peer):
    quantity = Quantity.from_tolerance(0, 2, distribution)
    assert quantity.u == approx(peer.std())
    assert quantity.components[0].half_width == approx(2)
    draws = Inputs({"x": quantity}).draw(np.random.default_rng(0), 20_000)
    assert stats.kstest(draws[:, 0], peer.cdf).pvalue > 1e-3


def test_a_normal_error_has_no_bound_unless_it_is_zero():
    assert Component(0.1).half_width == math.inf
    assert Component(0.0).half_width == 0
    assert Component(0.1).divisor == 1


def test_an_exact_quantity_has_infinite_degrees_of_freedom():
    assert Quantity(3.0).dof == Quantity.from_standard(3.0, 0.0, dof=4).dof == math.inf


@pytest.mark.parametrize(
    ("value", "u", "digits", "expected"),  # rounded by hand, after JCGM 100 7.2.6
    [
        (-1.23456, 0.027, 2, ("-1.235", "0.027")),
        (1.23456, 0.096, 2, ("1.235", "0.096")),
        (1.23456, 0.096, 1, ("1.2", "0.1")),
        (1.23456, 0.0, 2, ("1.23456", "0")),
        (1.23456, math.inf, 2, ("1.23456", "inf")),
    ],
)
def test_rounding_keeps_the_sign_the_digits_and_an_exact_value(value, u, digits, expected):
    assert rounded(value, u, digits) == expected


@pytest.mark.parametrize(("distribution", "peer"), [*ON_PLUS_MINUS_TWO.items(), ("normal", stats.norm())])
def test_the_cumulative_probability_is_scipys_within_the_limits_and_beyond(distribution, peer):
    z = np.linspace(-5, 5, 41)
    assert distributions.cumulative(distribution, z) == approx(peer.cdf(z * peer.std()))


def test_a_shared_error_counts_in_u_but_not_in_the_quantitys_own():
    quantity = Quantity(1, (Component(3), Component(-4, "rectangular", shared="heat")))
    assert (quantity.u, quantity.own_u) == (5, 3)
    assert quantity.components[1].half_width == approx(4 * math.sqrt(3))


@pytest.mark.parametrize("u", [-1, math.nan, math.inf])
def test_an_impossible_uncertainty_is_refused(u):
    with pytest.raises(InputError, match="impossible"):
        Component(u)


@pytest.mark.parametrize("readings", [[], [1.0, math.nan]])
def test_readings_that_have_no_mean_are_refused(readings):
    with pytest.raises(InputError, match="finite numbers"):
        Quantity.from_readings(readings)
