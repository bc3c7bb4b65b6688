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
