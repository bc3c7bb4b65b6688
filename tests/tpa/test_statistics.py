"""Intervals, rankings, budgets, validation and Monte Carlo, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from mnet import tpa
from mnet.tpa.diagnostics import noise_only_channels
from tests.tpa.simulated import close, normal, scattered


def chain(seed=0, lines=3, size=0.01, of="samples", **regularisation):
    rng = np.random.default_rng(seed)
    frf = tpa.from_hits(scattered(rng, normal(rng, lines, 7, 3), size=size), of=of)
    v = tpa.from_repeats(scattered(rng, normal(rng, lines, 5), 20, size), of=of)
    return frf[:, 5:], tpa.identify_forces(frf[:, :5], v, **regularisation)


def test_the_example_of_section_4_3_1():
    """Four million plain draws give 0.52 and 4.74. The paper prints 0.57 and 4.7."""
    band = tpa.magnitude(tpa.from_covariance([[1 + 2j]], [[1, 0.55], [0.55, 1.1]]), draws=20_000)
    assert (band.low[0, 0], band.high[0, 0]) == pytest.approx((0.52, 4.74), abs=0.01)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("mean", [0, 1.5j, -30])
def test_magnitude_under_circular_noise_follows_rice(mean, scale):
    band = tpa.magnitude(tpa.from_covariance([[mean * scale]], np.eye(2) * scale**2))
    rice = stats.rice(abs(mean))
    assert np.ravel([band.low, band.high]) / scale == pytest.approx(rice.interval(0.95), abs=0.03)
    assert band.u[0, 0] / scale == pytest.approx(rice.std(), rel=0.005)


@pytest.mark.parametrize("method", ["linear", "sampled"])
@pytest.mark.parametrize("size", [1e-3, 1e-10])
def test_small_errors_split_along_and_across_the_mean(method, size):
    # Along -1 + i the variance is (3 + 1)/2 − 1 = 1, and across it 3. The phase of the second wraps round.
    x = tpa.from_covariance([[-1 + 1j], [-2 + 0j]], np.array([[3, 1], [1, 1]]) * size**2)
    for function, u in ((tpa.magnitude, [1, np.sqrt(3)]), (tpa.phase, [np.sqrt(3 / 2), 1 / 2])):
        band = function(x, method=method, probability=0.9)
        assert band.u[:, 0] / size == pytest.approx(u, rel=0.005)
        assert (band.high - band.low)[:, 0] / size == pytest.approx(2 * 1.6449 * np.array(u), rel=0.01)


def test_an_exact_value_has_an_interval_of_no_width():
    band = tpa.magnitude(tpa.exact([[0, 3 + 4j]]))
    assert band.low.tolist() == band.high.tolist() == [[0, 5]]


@pytest.mark.parametrize("linear", [True, False])
@pytest.mark.parametrize("correlation", [-0.8, 0, 0.8])
def test_ranking_uses_the_joint_distribution(correlation, linear):
    covariance = np.kron([[1, correlation], [correlation, 1]], np.diag([1.0, 0]))
    paths = tpa.contributions(np.ones((1, 1, 2)), tpa.from_covariance([[100, 101]], covariance))
    ranking = tpa.rank_paths(paths, draws=20_000, linear=linear)
    expected = stats.norm.cdf(1 / np.sqrt(2 - 2 * correlation))
    assert ranking.order.tolist() == [[[1, 0]]]
    found = ranking.exceeds[0, 0, 1, 0], ranking.probability[0, 0, 1, 0], ranking.order_probability[0, 0]
    assert found == pytest.approx([expected] * 3, abs=0.01)


def test_every_order_of_three_like_paths_is_as_likely():
    ranking = tpa.rank_paths(tpa.from_covariance(np.ones((1, 1, 3)), np.eye(6)), draws=20_000)
    assert ranking.probability == pytest.approx(np.full((1, 1, 3, 3), 1 / 3), abs=0.01)
    assert ranking.order_probability[0, 0] == pytest.approx(1 / 6, abs=0.01)


def test_contributions_and_the_budget_add_up():
    h, f = chain()
    p, paths, sums = (
        tpa.predict(h, f),
        tpa.contributions(h, f),
        np.kron(np.kron(np.eye(2), np.ones(3)), np.eye(2)),
    )
    close(paths.mean.sum(axis=2), p.mean)
    close(sums @ paths.covariance() @ sums.T, p.covariance())
    assert list(p.budget()) == ["FRF: hits at [0]", "FRF: hits at [1]", "FRF: hits at [2]", "operation"]
    close(sum(p.budget().values()), p.u**2)


def test_a_measurements_budget_is_what_it_causes_alone():
    rng = np.random.default_rng(0)
    frf, v = tpa.from_hits(scattered(rng, normal(rng, 2, 4, 3))), tpa.from_repeats(normal(rng, 9, 2, 4))
    budget = tpa.identify_forces(frf, v).budget(by="measurement")
    close(budget["FRF"], tpa.identify_forces(frf, v.mean).u ** 2)
    close(budget["operation"], tpa.identify_forces(frf.mean, v).u ** 2)


@pytest.mark.parametrize(
    ("options", "distribution"),
    [
        ({}, "normal"),
        ({}, "resample"),
        ({"of": "mean"}, "resample"),
        ({"tikhonov": 1}, "normal"),
        ({"rank": 2}, "normal"),
    ],
)
def test_monte_carlo_agrees_where_errors_are_small(options, distribution):
    p = tpa.predict(*chain(lines=2, **options))
    run = tpa.monte_carlo(p, 4000, distribution=distribution)
    close(run.covariance, p.covariance(), 0.07)  # three standard errors of a variance
    assert (abs(run.mean - p.mean) < 0.06 * p.u).all()
    assert not run.nonlinear.any()


def test_monte_carlo_flags_the_line_on_which_the_inverse_bends():
    frf = tpa.from_covariance(
        [[[1]], [[1]]], [np.diag([0.01**2, 0]), np.diag([0.3**2, 0])], frequencies=[5, 6]
    )
    run = tpa.monte_carlo(tpa.identify_forces(frf, [[1], [1]]), 20_000)
    assert run.nonlinear.tolist() == [False, True]
    assert run.warnings == ("Linearisation fails on 1 line (6 Hz).",)
    ends = run.magnitude.low[1, 0], run.magnitude.high[1, 0]
    assert ends == pytest.approx(1 / (1 + 1.96 * 0.3 * np.array([1, -1])), rel=0.04)


def test_validation_passes_a_right_model_at_its_probability_and_fails_a_wrong_one():
    rng = np.random.default_rng(0)
    y = normal(rng, 1500, 4, 2)
    source = normal(rng, 1500, 2, 1) * (
        1 + 0.3 * normal(rng, 100, 1, 1, 1)
    )  # it fluctuates far above the noise
    v = tpa.from_repeats((y @ source)[..., 0] + 0.02 * normal(rng, 100, 1500, 4), of="mean")
    forces = tpa.identify_forces(y[:, :3], v[:, :3])
    assert tpa.validate(tpa.predict(y[:, 3:], forces), v[:, 3:]).agreement[0] == pytest.approx(0.95, abs=0.02)
    wrong = tpa.validate(tpa.predict(1.03 * y[:, 3:], forces), v[:, 3:])
    assert wrong.agreement[0] < 0.1
    assert np.median(wrong.level) == pytest.approx(20 * np.log10(1.03), abs=0.005)


def test_a_channel_of_noise_is_told_from_one_with_a_single_tone():
    repeats = normal(np.random.default_rng(0), 20, 500, 2)
    repeats[:, 7, 0] += 3
    assert noise_only_channels(tpa.from_repeats(repeats, responses=["tone", "loose"])) == ["loose"]
