"""Parts under a measured total, against closed forms and against plain rejection."""

import math

import numpy as np
import pytest
from pytest import approx

from mnet.errors import InputError
from mnet.gum import Component, Inputs, Quantity, Sum

within = Quantity.from_tolerance


def stack(total, substrate=None, coating=None):
    parts = {"substrate": substrate or within(1500, 5), "coating": coating or within(200, 10)}
    return Inputs(parts, sums=[Sum("thickness", tuple(parts), total)])


def test_the_papers_tolerances_leave_substrate_and_total_independent():
    inputs = stack(within(1700, 5))
    u = np.sqrt(np.diag(inputs.covariance))
    assert u == approx([5 / math.sqrt(3), 4.082], rel=0.01)
    assert inputs.covariance[0, 1] / u.prod() == approx(-math.sqrt(0.5), abs=0.01)
    assert inputs.values.tolist() == [1500, 200]


def test_normal_inputs_match_gaussian_conditioning():
    inputs = stack(*(Quantity.from_standard(*each) for each in [(1706, 2), (1500, 3), (200, 4)]))
    prior = np.diag([9.0, 16.0])
    gain = prior.sum(axis=1) / (25 + 4)
    assert inputs.values == approx([1500, 200] + 6 * gain, abs=0.05)
    assert inputs.covariance == approx(prior - np.outer(gain, prior.sum(axis=1)), rel=0.03)


def test_mixed_components_match_plain_rejection():
    coating = Quantity(200, (Component(3), Component.from_tolerance(8, "triangular")))
    rng = np.random.default_rng(1)
    n = 1_000_000
    parts = np.array([rng.uniform(1495, 1505, n), 200 + rng.normal(0, 3, n) + rng.triangular(-8, 0, 8, n)])
    kept = parts[:, np.abs(parts.sum(axis=0) - 1704) < 2]
    inputs = stack(within(1704, 2), coating=coating)
    assert inputs.values == approx(kept.mean(axis=1), abs=0.05)
    assert inputs.covariance == approx(np.cov(kept), rel=0.03)


@pytest.mark.parametrize("half_width", [0, 1e-7])
def test_a_very_tight_total_still_gets_an_answer(half_width):
    assert stack(within(1700, half_width)).covariance == approx(
        25 / 3 * np.array([[1, -1], [-1, 1]]), rel=0.02
    )


@pytest.mark.parametrize("total", [within(1800, 5), within(1719.99, 5), Quantity.from_standard(1750, 2)])
def test_a_total_that_almost_nothing_satisfies_is_refused(total):
    with pytest.raises(InputError, match="thickness: the parts sum to 1700"):
        stack(total)


def test_exact_parts_must_meet_an_exact_total():
    assert not stack(Quantity(1700), Quantity(1500), Quantity(200)).covariance.any()
    with pytest.raises(InputError, match="cannot reconcile"):
        stack(Quantity(1701), Quantity(1500), Quantity(200))


def test_sums_with_a_common_part_are_one_source():
    parts = {"s": within(1500, 5), "a": within(200, 10), "b": within(400, 10)}
    sums = [Sum("one", ("s", "a"), within(1700, 5)), Sum("two", ("s", "b"), within(1900, 5))]
    inputs = Inputs(parts, sums=sums)
    assert [source.name for source in inputs.sources] == ["one + two"]
    assert inputs.covariance[1, 2] == approx(
        25 / 3, rel=0.03
    )  # each is its own total less the same substrate


def test_a_gauges_offset_on_the_total_alone_is_weighed_as_its_own_error_would_be():
    """Gaussian conditioning of variances of 9 and 16 on a total with 4, of which 3 are shared."""
    total = Quantity(1700, (Component(1), Component(3**0.5, shared="zero")))
    inputs = stack(total, Quantity.from_standard(1500, 3), Quantity.from_standard(200, 4))
    assert inputs.covariance == approx(np.diag([9, 16]) - np.outer([9, 16], [9, 16]) / 29, rel=0.03)
    assert inputs.sources[1].covariance == approx(3 * np.outer([9, 16], [9, 16]) / 29**2)


def test_few_rough_readings_neither_move_many_smooth_ones_nor_get_refused():
    """The coating's mean is 4 standard errors off, which Student's t with 2 degrees of freedom allows."""
    smooth = [Quantity.from_standard(value, 0.3, dof=9) for value in (1700, 1500)]
    inputs = stack(*smooth, Quantity.from_standard(268, 17, dof=2))
    assert inputs.values == approx([1500, 200], abs=0.3)
    with pytest.raises(InputError, match="cannot reconcile"):
        stack(*smooth, Quantity.from_standard(2000, 17, dof=2))


def test_draws_under_a_total_keep_the_tails_of_few_readings():
    """A total that says nothing leaves the substrate's t distribution, whose 97.5 % point is 4.30 for 2 dof."""
    inputs = stack(within(1700, 1), Quantity.from_standard(1500, 1, dof=2), within(200, 150))
    drawn = inputs.draw(np.random.default_rng(0), 200_000)[:, 0]
    assert np.quantile(drawn - 1500, 0.975) == approx(4.30, rel=0.03)
