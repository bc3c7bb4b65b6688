"""The joint distribution of inputs: its covariance and its draws, against closed forms and scipy.stats."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mnet import InputError
from mnet.gum import Component, Inputs, Quantity, Sum

standard, within = Quantity.from_standard, Quantity.from_tolerance


def draws_of(inputs, count=50_000):
    return inputs.draw(np.random.default_rng(0), count)


def test_own_and_shared_errors_add_and_a_shared_one_keeps_its_sign():
    inputs = Inputs(
        {
            "a": Quantity(1, (Component(3), Component(2, shared="heat"))),
            "b": Quantity(2, (Component(1), Component(-4, shared="heat"))),
        }
    )
    expected = np.diag([9, 1]) + np.outer([2, -4], [2, -4])
    assert inputs.covariance == approx(expected)
    assert np.cov(draws_of(inputs).T) == approx(expected, rel=0.03)


@pytest.mark.parametrize("dof", [math.inf, 5])
def test_correlated_inputs_are_drawn_as_jointly_normal_or_t(dof):
    """JCGM 101 6.4.8: each linear combination is then normal or t, with the scale √(cᵀVc)."""
    covariance = np.array([[4.0, 4.8], [4.8, 9.0]])
    errors = draws_of(Inputs.from_covariance("ab", [10, 20], covariance, dof=dof)) - [10, 20]
    peer = stats.norm() if math.isinf(dof) else stats.t(dof)
    for c in np.array([[1, 0], [0, 1], [3, -2]]):
        assert stats.kstest(errors @ c / math.sqrt(c @ covariance @ c), peer.cdf).pvalue > 1e-3


def test_draws_under_a_total_centre_on_the_conditional_mean():
    """Gaussian conditioning: the mismatch of 6 is shared in proportion to the variances 9, 16 and 4."""
    parts = {"a": standard(1500, 3), "b": standard(200, 4)}
    inputs = Inputs(parts, sums=[Sum("total", ("a", "b"), standard(1706, 2))])
    assert draws_of(inputs).mean(axis=0) == approx([1500 + 6 * 9 / 29, 200 + 6 * 16 / 29], abs=0.05)


@pytest.mark.parametrize(
    ("links", "widths"),
    [
        (["ab", "ac"], [1, 3, 3, 2, 2]),  # each sum has its own least certain part
        (["ab", "ac"], [3, 2, 2, 1.5, 1.5]),  # the common part is the least certain
        (["ab", "abc"], [1, 1, 2, 3, 1.5]),  # a total is the least certain
        (["aab", "bc"], [3, 2, 1, 2, 1.5]),  # a part counts twice, as a coating on both faces does
        (["a", "abc"], [2, 1, 3, 1, 2]),  # one part was measured again
    ],
)
def test_linked_sums_match_gaussian_conditioning(links, widths):
    """With the sums as H·x, the gain is K = V·Hᵀ(H·V·Hᵀ + R)⁻¹, and the covariance is V − K·H·V."""
    values, mismatch = np.array([100.0, 50.0, 20.0]), np.array([1.5, -1.0])
    H = np.array([[link.count(name) for name in "abc"] for link in links])
    V, R = np.diag(np.square(widths[:3])), np.diag(np.square(widths[3:]))
    K = V @ H.T @ np.linalg.inv(H @ V @ H.T + R)
    totals = map(standard, H @ values + mismatch, widths[3:])
    inputs = Inputs(
        dict(zip("abc", map(standard, values, widths), strict=False)),
        sums=[Sum(link, tuple(link), total) for link, total in zip(links, totals, strict=True)],
    )
    expected = V - K @ H @ V
    u = np.sqrt(np.diag(expected))
    # Four standard errors of the mean, and of the covariance, of 50,000 normal draws.
    assert (np.abs(inputs.values - values - K @ mismatch) < 4 * u / math.sqrt(50_000)).all()
    assert (
        np.abs(inputs.covariance - expected) < 4 * np.sqrt((np.outer(u, u) ** 2 + expected**2) / 50_000)
    ).all()


@pytest.mark.parametrize(
    ("distribution", "peer"),
    [
        ("rectangular", stats.uniform(-10, 20)),
        ("triangular", stats.triang(0.5, -10, 20)),
        ("arcsine", stats.arcsine(-10, 20)),
    ],
)
@pytest.mark.parametrize("mismatch", [-7, 7])
def test_a_total_cuts_a_part_to_scipys_truncated_distribution(distribution, peer, mismatch):
    parts = {"a": Quantity(1500), "b": within(200, 10, distribution)}
    inputs = Inputs(parts, sums=[Sum("total", ("a", "b"), within(1700 + mismatch, 2))])
    window = {"lb": mismatch - 2, "ub": mismatch + 2, "conditional": True}
    mean = peer.expect(**window)
    assert inputs.values[1] == approx(200 + mean, abs=0.025)
    assert inputs.covariance[1, 1] == approx(peer.expect(lambda x: (x - mean) ** 2, **window), rel=0.02)


def test_a_total_near_a_parts_limit_does_not_carry_it_beyond():
    """The total allows −12 to −6 and the part −10 to 10, which leaves it uniform on −10 to −6."""
    parts = {"a": Quantity(1500), "b": within(200, 10)}
    inputs = Inputs(parts, sums=[Sum("total", ("a", "b"), within(1691, 3))])
    assert (inputs.values[1], inputs.covariance[1, 1]) == approx((192, 4**2 / 12), abs=0.025)


def test_a_mismatch_of_a_nanometre_is_not_taken_for_round_off():
    """A film that is 100 ± 3 nm by itself and 101 ± 3 nm by difference is their mean."""
    parts = {"wafer": Quantity(5e-4), "film": standard(100e-9, 3e-9)}
    inputs = Inputs(parts, sums=[Sum("total", tuple(parts), standard(5e-4 + 101e-9, 3e-9))])
    assert inputs.values[1] * 1e9 == approx(100.5, abs=0.05)


def test_a_total_is_refused_where_under_half_a_per_cent_of_the_draws_meet_it():
    """A total of ±1 that overlaps a part's range by d accepts d/2 of the draws."""

    def overlapping(d):
        parts = {"a": Quantity(1500), "b": within(200, 2)}
        return Inputs(parts, sums=[Sum("total", ("a", "b"), within(1703 - d, 1))])

    with pytest.raises(InputError, match="cannot reconcile"):
        overlapping(0.007)
    assert overlapping(0.016).values[1] == approx(202 - 0.016 / 2, abs=1e-3)


def test_a_shared_error_stays_out_of_a_sum_and_keeps_its_own_degrees_of_freedom():
    """The own errors are conditioned, with variances 5 + 4 and 16 under a total of 4. The shared one is added."""
    heat = Component(6, dof=3, shared="heat")
    parts = {
        "a": Quantity(1500, (Component(math.sqrt(5)), Component(2), heat)),
        "b": Quantity(200, (Component(4), heat)),
    }
    inputs = Inputs(parts, sums=[Sum("total", ("a", "b"), standard(1700, 2))])
    total, shared = inputs.sources
    assert total.covariance == approx(np.diag([9, 16]) - np.outer([9, 16], [9, 16]) / 29, rel=0.03)
    assert shared.covariance == approx(np.full((2, 2), 36))
    assert (total.dof, shared.dof) == (math.inf, 3)


def test_a_mismatch_of_one_sum_moves_the_parts_of_another_that_has_none():
    """Gaussian conditioning with unit variances: H·Hᵀ + I = [[3, 1], [1, 3]], and mismatches of 2 and 0."""
    parts = {name: standard(10, 1) for name in "abc"}
    sums = [Sum("one", ("a", "b"), standard(22, 1)), Sum("two", ("a", "c"), standard(20, 1))]
    assert Inputs(parts, sums=sums).values == approx([10.5, 10.75, 9.75], abs=0.015)


def test_parts_that_meet_their_total_but_for_round_off_keep_their_values():
    parts = {"a": within(0.1, 0.01), "b": within(0.2, 0.01)}
    assert 0.1 + 0.2 != 0.3
    assert Inputs(parts, sums=[Sum("total", ("a", "b"), within(0.3, 0.01))]).values.tolist() == [0.1, 0.2]


def test_an_exact_total_of_an_exact_part_and_an_uncertain_one_fixes_that_one():
    parts = {"a": standard(200, 4), "b": Quantity(1500)}
    inputs = Inputs(parts, sums=[Sum("total", ("a", "b"), Quantity(1703))])
    assert inputs.values == approx([203, 1500])


def test_a_total_far_tighter_than_its_parts_or_far_looser_gets_an_answer():
    """A loose total says nothing, and a tight one leaves each of two like parts half its variance."""
    parts = {"a": standard(1500, 1), "b": standard(200, 1)}
    for u, variance in [(1e4, 1), (1e-4, 0.5)]:
        inputs = Inputs(parts, sums=[Sum("total", ("a", "b"), standard(1700, u))])
        assert inputs.covariance[0, 0] == approx(variance, rel=0.025)


def test_a_correlation_acts_on_the_errors_that_are_not_shared():
    clock = Component(5, shared="clock")
    pair = {"a": standard(1, 2).including(clock), "b": standard(2, 3).including(clock)}
    assert Inputs(pair, correlations={("a", "b"): 0.5}).covariance == approx(np.array([[4, 3], [3, 9]]) + 25)


def test_a_correlated_group_has_the_fewest_degrees_of_freedom_of_its_members():
    pair = {"a": standard(1, 2, dof=30), "b": standard(2, 3, dof=4)}
    assert Inputs(pair, correlations={("a", "b"): 0.5}).sources[0].dof == 4


def test_a_chain_of_correlations_is_drawn_with_its_covariance():
    inputs = Inputs(
        {name: standard(0, 1) for name in "abc"}, correlations={("a", "b"): 0.5, ("b", "c"): -0.4}
    )
    expected = np.array([[1, 0.5, 0], [0.5, 1, -0.4], [0, -0.4, 1]])
    assert np.cov(draws_of(inputs).T) == approx(expected, abs=0.025)


def test_rows_follow_their_first_inputs_and_a_correlation_of_zero_joins_none():
    inputs = Inputs({name: standard(0, 1) for name in "abcd"}, correlations={("b", "d"): 0.5, ("a", "c"): 0})
    assert [source.name for source in inputs.sources] == ["a", "b + d", "c"]
