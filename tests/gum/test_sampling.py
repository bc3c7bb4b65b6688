"""The summary of a Monte Carlo, against NumPy's statistics of the same sample and JCGM 101 clauses 7 and 8."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mnet import NoAnswerError
from mnet.gum import Inputs, Quantity, monte_carlo, propagate
from mnet.gum.sampling import chunks

Z = stats.norm.ppf(0.975)


def linear(value=10.0, u=2.0):
    return propagate(Inputs({"x": Quantity.from_standard(value, u)}), {"y": value}, [[1.0]])


def summary(sample, value=10.0, u=2.0, **options):
    """The run of a model that gives just this sample, whatever is drawn."""
    return monte_carlo(lambda _: sample, linear(value, u), len(sample), chunk=len(sample), **options)


def ideal(distribution, count):
    """A sample with no sampling noise."""
    return distribution.ppf((np.arange(count) + 0.5) / count)


@pytest.mark.parametrize("probability", [0.8, 0.95, 0.999])
def test_the_statistics_are_numpys(probability):
    sample = np.random.default_rng(1).gamma(3, size=151)
    found = summary(sample, probability=probability).outputs["y"]
    tail = (1 - probability) / 2
    assert (found.mean, found.u, found.median) == approx(
        (sample.mean(), sample.std(ddof=1), np.median(sample))
    )
    # JCGM 101 annex D puts the r-th of M values at (r − ½)/M, which is Hazen's rule.
    assert found.interval == approx(np.quantile(sample, [tail, 1 - tail], method="hazen"))
    assert found.linear_interval == approx(stats.norm(10, 2).interval(probability))


def test_the_shortest_interval_of_an_exponential_starts_at_zero():
    found = summary(ideal(stats.expon(), 20_000)).outputs["y"]
    assert found.shortest_interval == approx((0, -math.log(0.05)), abs=1e-3)


def test_the_shortest_interval_of_a_normal_is_the_symmetric_one():
    found = summary(ideal(stats.norm(10, 2), 20_000)).outputs["y"]
    assert found.shortest_interval == approx((10 - 2 * Z, 10 + 2 * Z), abs=2e-3)


def test_an_interval_that_needs_every_draw_spans_the_sample():
    found = summary(np.arange(100.0), probability=0.999).outputs["y"]
    assert found.shortest_interval == found.interval == (0, 99)


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e11])
def test_the_histogram_is_the_density_of_all_but_the_outer_thousandth(scale):
    peer = stats.norm(10, 2)
    densities, edges = summary(scale * ideal(peer, 20_000), 10 * scale, 2 * scale).outputs["y"].histogram
    assert edges[[0, -1]] / scale == approx(peer.interval(0.999), abs=1e-3)
    assert densities * np.diff(edges) == approx(np.diff(peer.cdf(edges / scale)), abs=1e-4)


@pytest.mark.parametrize(("u", "tolerance"), [(0.00035, 0.000005), (2.0, 0.05), (340.0, 5.0)])
def test_the_tolerance_is_half_a_unit_in_the_second_digit_of_u(u, tolerance):
    """JCGM 101 7.9.2, whose first example is the first case."""
    assert summary(ideal(stats.norm(100.0, u), 200), 100.0, u).outputs["y"].tolerance == approx(tolerance)


@pytest.mark.parametrize("end", [-1, 1])
@pytest.mark.parametrize(
    ("errors", "validated", "decisive"),
    [(-2.2, True, True), (-1.8, True, False), (1.8, False, False), (2.2, False, True)],
)
def test_the_verdict_is_decisive_beyond_two_standard_errors_of_an_end(end, errors, validated, decisive):
    """One end misses by the tolerance and some standard errors. A quantile's is √(p(1 − p)/M)/density."""
    count, peer = 100_000, stats.norm(10, 2)
    error = math.sqrt(0.025 * 0.975 / count) / peer.pdf(10 + 2 * Z)
    sample = ideal(peer, count)
    sample += end * (0.05 + errors * error) * (end * (sample - 10) > 0)
    found = summary(sample).outputs["y"]
    assert (found.validated, found.decisive) == (validated, decisive)


@pytest.mark.parametrize(("failed", "validated"), [(45, True), (55, False)])
def test_failures_that_could_fill_a_fifth_of_a_tail_spoil_the_verdict(failed, validated):
    run = summary(np.append(ideal(stats.norm(10, 2), 10_000 - failed), [np.nan] * failed))
    assert run.failed == failed
    assert f"({failed / 100} %)" in run.warnings[0]
    # 10,000 draws leave an end uncertain by 0.053, so only a lost tail can decide.
    assert (run.outputs["y"].validated, run.outputs["y"].decisive) == (validated, not validated)


@pytest.mark.parametrize(("draws", "least"), [(100, 50), (1000, 100)])
def test_too_few_solutions_give_no_distribution(draws, least):
    def run(solved):
        return summary(np.append(np.arange(solved), [np.nan] * (draws - solved)))

    assert run(least).outputs["y"].mean == approx((least - 1) / 2)
    with pytest.raises(NoAnswerError, match="no solution"):
        run(least - 1)


@pytest.mark.parametrize(("offset", "is_linear"), [(0.0, True), (0.18, True), (-0.22, False)])
def test_nonlinearity_is_the_move_of_an_end_in_units_of_u(offset, is_linear):
    found = monte_carlo(lambda x: x + offset, linear(), 1000).outputs["y"]
    assert found.nonlinearity == approx(abs(offset) / 2)
    assert found.linear is is_linear


@pytest.mark.parametrize("value", [0.0, 2e11])
def test_an_exact_result_is_validated_to_round_off(value):
    found = monte_carlo(lambda x: x, linear(value, 0.0), 100).outputs["y"]
    assert (found.u, found.interval, found.nonlinearity) == (0, (value, value), 0)
    assert found.validated and found.decisive
    assert found.tolerance <= 1e-8 * value
    densities, edges = found.histogram
    assert densities @ np.diff(edges) == approx(1)


def test_the_default_seed_is_zero_and_the_draws_are_numpys_for_it():
    run = monte_carlo(lambda x: x, linear(), 500)
    assert run.seed == 0
    assert run.outputs["y"].mean == approx(np.random.default_rng(0).normal(10, 2, 500).mean())


def test_progress_counts_the_draws_done():
    ticks = []
    monte_carlo(lambda x: x, linear(), 250, chunk=100, progress=lambda *tick: ticks.append(tick))
    assert ticks == [(100, 250), (200, 250), (250, 250)]


def test_nonlinearity_is_that_of_the_end_that_moves_farther():
    """Only the upper half is moved, by a quarter of u."""
    found = monte_carlo(lambda x: x + 0.5 * (x > 10), linear(), 1000).outputs["y"]
    assert found.nonlinearity == approx(0.25)


@pytest.mark.parametrize(("errors", "decisive"), [(1.9, False), (2.1, True)])
def test_the_standard_error_of_an_end_is_binomial_for_wide_tails_too(errors, decisive):
    """The quartiles of a uniform sample of width 8 have the standard error 8·√(¼·¾/M)."""
    count = 10_000
    end = stats.norm(10, 2).ppf(0.75) + 0.05 + errors * 8 * math.sqrt(0.25 * 0.75 / count)
    sample = ideal(stats.uniform(end - 6, 8), count)
    sample[: count // 2] += 14 - end - stats.norm(0, 2).ppf(0.75)  # which puts the lower end in its place
    assert summary(sample, probability=0.5).outputs["y"].decisive is decisive


def test_round_off_in_a_negative_exact_result_is_no_nonlinearity():
    found = monte_carlo(lambda x: x * (1 + 1e-14), linear(-2e11, 0.0), 100).outputs["y"]
    assert (found.validated, found.nonlinearity) == (True, 0)
    densities, edges = found.histogram
    assert (densities.shape, edges.shape) == ((60,), (61,))  # as `Sampled` documents
    assert (np.diff(edges) > 0).all()


def test_chunks_are_drawn_from_the_seed_zero_by_default():
    ((rng, size),) = chunks(100)
    assert rng.random(size).tolist() == np.random.default_rng(0).random(100).tolist()
