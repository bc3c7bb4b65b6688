"""The worked examples of JCGM 100 annex H and JCGM 101 section 9, and the same models in GTC."""

import math

import GTC
import numpy as np
import pytest
from pytest import approx

from mnet.errors import InputError, NoAnswerError
from mnet.gum import Component, Coverage, Inputs, Quantity, monte_carlo, propagate, rounded
from mnet.gum.propagation import complex_step_jacobian

V = [5.007, 4.994, 5.005, 4.990, 4.999]
CURRENT = [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3]
PHASE = [1.0456, 1.0438, 1.0468, 1.0428, 1.0433]


def evaluate(model, inputs, names, **options):
    values = dict(zip(names, model(inputs.values[None])[0], strict=True))
    return propagate(inputs, values, complex_step_jacobian(model, inputs.values), **options)


def total(x):
    return x.sum(axis=1, keepdims=True)


def test_h2_resistance_and_reactance():
    readings = np.array([V, CURRENT, PHASE])
    inputs = Inputs.from_covariance(["V", "I", "phi"], readings.mean(axis=1), np.cov(readings) / 5, dof=4)
    result = evaluate(
        lambda x: (x[:, 0] / x[:, 1] * np.array([np.cos(x[:, 2]), np.sin(x[:, 2])])).T, inputs, "RX"
    )
    assert (result["R"].value, result["X"].value) == approx((127.7322, 219.8465), abs=1e-4)
    assert (result["R"].u, result["X"].u) == approx((0.07107, 0.29558), abs=1e-5)
    assert result.correlation[0, 1] == approx(-0.5884, abs=1e-4)
    assert [(row.input, row.share) for row in result["R"].budget] == [("V + I + phi", 1.0)]

    v, i, phi = GTC.type_a.multi_estimate_real([V, CURRENT, PHASE])
    peer = v * GTC.cos(phi) / i
    assert (result["R"].u, result["R"].dof) == approx((peer.u, peer.df), rel=1e-9)


def test_h1_end_gauge():
    inputs = Inputs(
        {
            "ls": Quantity.from_standard(50_000_623, 25, dof=18),
            "d": Quantity(215, (Component(5.8, dof=24), Component(3.9, dof=5), Component(6.7, dof=8))),
            "alpha": Quantity.from_tolerance(11.5e-6, 2e-6),
            "d_alpha": Quantity(0, (Component.from_tolerance(1e-6, dof=50),)),
            "d_theta": Quantity(0, (Component.from_tolerance(0.05, dof=2),)),
            "theta": Quantity(-0.1, (Component(0.2), Component.from_tolerance(0.5, "arcsine"))),
        }
    )

    def model(x):
        ls, d, alpha, d_alpha, d_theta, theta = x.T
        return (ls + d - ls * (d_alpha * theta + alpha * d_theta))[:, None]

    length = evaluate(model, inputs, "l", coverage=Coverage(probability=0.99))["l"]
    assert (length.value, length.u, length.dof) == approx((50_000_838, 31.664, 16.75), abs=5e-3)
    assert length.k == approx(GTC.reporting.k_factor(length.dof, 99), rel=1e-6)
    assert sum(row.share for row in length.budget) == approx(1)
    assert rounded(length.value, length.u) == ("50000838", "32")


@pytest.mark.parametrize(("last", "u", "end", "validated"), [(1, 2, 3.879, True), (10, 10.149, 17.0, False)])
def test_jcgm101_sums_of_rectangular_inputs(last, u, end, validated):
    widths = zip("abcd", [1, 1, 1, last], strict=True)
    inputs = Inputs({name: Quantity.from_tolerance(0, each * math.sqrt(3)) for name, each in widths})
    linear = evaluate(total, inputs, "y")
    sampled = monte_carlo(total, linear, 2_000_000).outputs["y"]
    assert linear["y"].u == approx(u, abs=1e-3)
    assert sampled.interval == approx((-end, end), rel=3e-3)
    assert sampled.validated is validated
    assert sampled.linear


@pytest.mark.parametrize(
    ("distribution", "end"),  # closed forms of the 97.5 % point on ±1
    [("rectangular", 0.95), ("triangular", 1 - math.sqrt(0.05)), ("arcsine", math.sin(0.475 * math.pi))],
)
def test_draws_follow_their_distribution(distribution, end):
    inputs = Inputs({"x": Quantity.from_tolerance(0, 1, distribution)})
    sampled = monte_carlo(total, evaluate(total, inputs, "y"), 200_000).outputs["y"]
    assert sampled.interval == approx((-end, end), rel=0.01)
    assert sampled.u == approx(
        getattr(GTC.type_b, distribution.replace("rectangular", "uniform"))(1), rel=0.01
    )


def test_readings_are_drawn_as_student_t():
    linear = evaluate(total, Inputs({"V": Quantity.from_readings(V)}), "y")
    low, high = monte_carlo(total, linear, 400_000).outputs["y"].interval
    assert linear["y"].u == approx(GTC.type_a.estimate(V).u)
    assert (high - low) / 2 == approx(2.776 * linear["y"].u, rel=0.01)  # t(4), JCGM 100 table G.2


def test_a_shared_error_cancels_in_a_ratio_and_has_its_own_row():
    tones = {
        name: Quantity(f, (Component(1e-3 * f, shared="clock"),)) for name, f in [("a", 100), ("b", 300)]
    }
    result = evaluate(
        lambda x: np.column_stack([x[:, 1] / x[:, 0], total(x)]), Inputs(tones), ["ratio", "sum"]
    )
    assert result["ratio"].u == approx(0, abs=1e-9)
    assert result["sum"].u == approx(0.4)
    assert {row.input: row.share for row in result["sum"].budget}["clock"] == approx(1)


def test_failed_draws_are_counted_and_nonlinearity_is_seen():
    inputs = Inputs({"x": Quantity.from_tolerance(1, 1.25)})
    linear = evaluate(np.sqrt, inputs, "y")
    run = monte_carlo(lambda x: np.sqrt(np.where(x > 0, x, np.nan)), linear, 100_000)
    assert run.failed / run.draws == approx(0.1, abs=0.004)  # 0.25 of the 2.5 wide range is negative
    assert str(run.failed) in run.warnings[0]
    assert not run.outputs["y"].validated and not run.outputs["y"].linear
    with pytest.raises(NoAnswerError, match="no solution"):
        monte_carlo(lambda x: x * np.nan, linear, 1000)
    with pytest.raises(InputError, match="out of range"):
        monte_carlo(np.sqrt, linear, 10**12)


def test_impossible_correlations_are_refused():
    inputs = {name: Quantity.from_standard(0, 1) for name in "abc"}
    with pytest.raises(InputError, match="impossible together"):
        Inputs(inputs, correlations={("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9})


@pytest.mark.parametrize(
    ("value", "u", "expected"),
    [
        (10.05762, 0.027, ("10.058", "0.027")),
        (1.23456, 0.0996, ("1.23", "0.10")),
        (-1e-4, 0.5, ("0.00", "0.50")),
    ],
)
def test_rounding(value, u, expected):
    assert rounded(value, u) == expected  # the first is the example of JCGM 100 7.2.6
