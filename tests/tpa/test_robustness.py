"""Singular lines, laws that hold for any data, and memory that does not grow with the lines."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mnet import tpa
from mnet.tpa import graph
from tests.tpa.simulated import close, normal, scattered

NAMES = ["1+Z", "2+Z", "3+Z"]


def analysed(hits, windows, hz, **options):
    frf = tpa.from_hits(hits, frequencies=hz, responses=[*NAMES, "t"], references=NAMES)
    f = tpa.identify_forces(frf[:, :3], tpa.from_repeats(windows, responses=NAMES), **options)
    return tpa.analyse(tpa.Job(f, frf=frf[:, 3:], inverted=frf[:, :3]), monte_carlo=100)


def numbers(result):
    p = result.prediction
    run = p.monte_carlo
    return (
        p.value.mean,
        p.value.covariance(),
        p.magnitude.low,
        p.phase.high,
        run.u,
        result.ranking.probability,
    )


def test_singular_lines_are_named_and_spoil_no_other():
    rng, hz = np.random.default_rng(0), np.arange(8.0)
    hits, windows = scattered(rng, normal(rng, 8, 4, 3)), scattered(rng, normal(rng, 8, 3))
    clean = analysed(hits, windows, hz)
    hits[:, 0], hits[:, 2, 1], hits[4, 3, 0, 2], windows[1, 5, 2] = 0, 0, np.nan, np.inf
    hits[:, 6, :, 0] = hits[:, 6, :, 1]
    result = analysed(hits, windows, hz)
    assert result.prediction.value.faults == {
        0: "the FRF is zero",
        2: "the FRF is zero at response 2+Z",
        3: "a value in FRF is not finite at response 1+Z",
        5: "a value in operation is not finite at response 3+Z",
        6: "the FRF is singular, so the forces cannot be told apart",
    }
    assert "No value on 1 line (2 Hz): the FRF is zero at response 2+Z." in result.warnings
    for actual, expected in zip(numbers(result), numbers(clean), strict=True):
        close(actual[[1, 4, 7]], expected[[1, 4, 7]])
        assert np.isnan(actual[[0, 2, 3, 5, 6]]).all()
    assert [*analysed(hits, windows, hz, relative_tikhonov=0.01).forces.value.faults] == [0, 3, 5]


def test_a_lost_target_leaves_the_forces_alone():
    rng = np.random.default_rng(0)
    hits = scattered(rng, normal(rng, 2, 4, 3))
    hits[0, 1, 3, 0] = np.nan
    result = analysed(hits, scattered(rng, normal(rng, 2, 3)), [1, 2])
    assert np.isfinite(result.forces.value.covariance()).all()
    assert result.prediction.value.singular.tolist() == [False, True]


def test_a_singular_interface_spoils_only_its_line():
    labels = {"responses": ["c"], "references": ["c"]}
    coupled = tpa.couple(tpa.exact([[[1]], [[2]]], **labels), tpa.exact([[[-1]], [[2]]], **labels))
    assert coupled.faults == {0: "the interface matrix is singular"}
    assert coupled.mean[1, 0, 0] == 1


def test_lines_that_are_not_linear_are_ranked_by_monte_carlo():
    frf = tpa.from_covariance([np.eye(2)], np.diag([0.3**2, 0, 0, 0, 0, 0, 0, 0]), frequencies=[1])
    job = tpa.Job(tpa.identify_forces(frf, [[1, 1.6]]), frf=tpa.exact(np.ones((1, 1, 2))))
    # 1/|y| > 1.6 where y lies 1.25 standard deviations down; linearised, it takes 2.
    assert tpa.analyse(job, monte_carlo=4000).ranking.probability[0, 0, 0, 0] == pytest.approx(
        0.106, abs=0.015
    )
    assert "Linearisation fails for the forces" in tpa.analyse(job).warnings[0]


def test_results_do_not_depend_on_the_chunks(monkeypatch):
    rng = np.random.default_rng(0)
    inputs = scattered(rng, normal(rng, 5, 4, 3)), scattered(rng, normal(rng, 5, 3)), np.arange(5)
    whole = numbers(analysed(*inputs))
    monkeypatch.setattr(graph, "CHUNK_VALUES", 1)
    for actual, expected in zip(numbers(analysed(*inputs)), whole, strict=True):
        close(actual, expected, 1e-7)


def test_working_memory_does_not_grow_with_the_lines(monkeypatch):
    monkeypatch.setattr(graph, "CHUNK_VALUES", 50_000)

    def working(lines):
        rng = np.random.default_rng(0)
        f = tpa.identify_forces(
            tpa.from_hits(normal(rng, 15, lines, 8, 4)), tpa.from_repeats(normal(rng, 30, lines, 8))
        )
        tracemalloc.start()
        size = f.covariance().nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - size

    assert working(2000) < 1.2 * working(200)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 999), st.integers(1, 4), st.integers(0, 3), st.floats(-12, 12))
def test_a_prediction_ignores_the_order_of_channels_and_the_unit_of_each_force(seed, forces, spare, exponent):
    rng, rows = np.random.default_rng(seed), forces + spare
    hits, windows = scattered(rng, normal(rng, 2, rows + 1, forces)), scattered(rng, normal(rng, 2, rows))

    def predicted(hits, windows):
        frf = tpa.from_hits(hits)
        return tpa.predict(frf[:, rows:], tpa.identify_forces(frf[:, :rows], tpa.from_repeats(windows)))

    order, units = rng.permutation(rows), 10 ** (exponent * rng.uniform(size=forces))
    plain, changed = (
        predicted(hits, windows),
        predicted((hits * units)[:, :, [*order, rows], ::-1], windows[..., order]),
    )
    close(changed.mean, plain.mean, 1e-8)
    close(changed.covariance(), plain.covariance(), 1e-8)
    assert (np.linalg.eigvalsh(plain.covariance()) >= 0).all()


def test_the_calls_at_the_size_of_section_9():
    rng = np.random.default_rng(0)
    frf = tpa.from_hits(scattered(rng, normal(rng, 4, 26, 12), 15))
    f = tpa.identify_forces(frf[:, :24], tpa.from_repeats(scattered(rng, normal(rng, 4, 24), 100), of="mean"))
    p = tpa.predict(frf[:, 24:], f)
    assert (p.mean.shape, p.covariance().shape, f.covariance().shape) == ((4, 2), (4, 4, 4), (4, 24, 24))
    close(p.covariance(), tpa.predict(frf[:, 24:], f[:]).covariance())  # a slice takes the general way
