"""Static sensitivity and internal mass, against closed forms and differences of the whole calibration."""

from dataclasses import replace

import numpy as np
import pytest

from mnet import NoAnswerError, force
from mnet.force.averaging import average_sweep
from mnet.force.static import extrapolate
from mnet.gum import Component, Coverage, Quantity
from tests.force import simulated
from tests.force.simulated import INTERNAL, S0, contributions, warned

EVEN = tuple(np.linspace(25, 2000.25, 17))


def resonant(f, mass):
    r = f / (1100 * (4 / mass) ** 0.5)
    return S0 / (1 - r**2 + 0.06j * r)


def test_a_sweep_through_resonance_extrapolates_to_the_truth():
    static = force.calibrate(simulated.job(frequencies=EVEN, sensitivity=resonant)).static
    assert static["static_sensitivity"].value / S0 == pytest.approx(1, abs=2e-5)
    assert static["internal_mass"].value == pytest.approx(INTERNAL, abs=1e-4)


def test_curvature_that_noise_hides_does_not_bias_the_extrapolation():
    errors = []
    for seed in range(150):
        job = simulated.job((4.0,), EVEN[:8], sensitivity=resonant, noise=5e-4, seed=seed, spots=simulated.CROSS * 3,
                       internal_mass=Quantity(INTERNAL), static_limit=1000.0)  # fmt: skip
        ratio = extrapolate(job, job.masses[0], average_sweep(job.readings)).ratio
        errors.append((ratio.value - S0 * 4.25) / ratio.u)
    assert abs(np.mean(errors)) < 0.25  # three standard errors
    assert 0.8 < np.std(errors) < 1.2


def test_the_covariance_is_that_of_a_weighted_line():
    """NumPy's polyfit gives that of slope and offset, and S0 = slope, m_i = offset/slope."""
    job = simulated.job(frequencies=(5.0, 10.0, 20.0), mounting=Component(1e-3))
    m = np.array([2.0, 4.0, 6.0])
    _, line = np.polyfit(m, S0 * (m + INTERNAL), 1, w=1 / (1e-3 * S0 * (m + INTERNAL)), cov="unscaled")
    change = np.array([[1, 0], [-INTERNAL / S0, 1 / S0]])
    result = force.calibrate(job, monte_carlo=10_000)
    assert result.static.covariance == pytest.approx(change @ line @ change.T, rel=1e-6, abs=0)
    for name, output in result.static_monte_carlo.outputs.items():
        assert output.u / result.static[name].u == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("source", ["mass", "mounting"])
def test_a_point_knows_that_its_own_errors_moved_the_internal_mass(source):
    """Each of the three errors is put in, one at a time, and the whole calibration is run again."""

    def point(errors):
        gain = dict(zip((2.0, 4.0, 6.0), 1 + errors * (source == "mounting"), strict=True))
        job = simulated.job(frequencies=(5.0, 10.0, 20.0), sensitivity=lambda f, mass: S0 * gain[mass])
        if source == "mounting":
            return simulated.point_of(replace(job, mounting=Component(1e-4)))
        stated = [Quantity.from_standard(m * (1 + e), 1e-4 * m) for m, e in zip(gain, errors, strict=True)]
        loads = [replace(load, mass=mass) for load, mass in zip(job.masses, stated, strict=True)]
        return simulated.point_of(replace(job, masses=loads))

    exact = point(np.zeros(3)).magnitude
    moves = [point(errors).magnitude.value - exact.value for errors in 1e-4 * np.eye(3)]
    assert exact.u / np.linalg.norm(moves) == pytest.approx(1, abs=2e-3)


def test_masses_that_disagree_widen_every_budget():
    job = simulated.job(sensitivity=lambda f, mass: S0 * (1.01 if mass == 4 else 1), noise=1e-4)
    result = force.calibrate(replace(job, coverage=Coverage(probability=0.95)))
    assert warned(result, "load masses disagree")
    assert 0.005 < contributions(result.sweeps["4 kg"].points[0].magnitude)["mounting"] < 0.01
    assert abs(result.static["internal_mass"].value - INTERNAL) < result.static["internal_mass"].U


def test_one_mass_serves_where_the_internal_mass_is_given():
    job = simulated.job((4.0,), internal_mass=Quantity.from_standard(INTERNAL, 0.01))
    sensitivity = force.calibrate(job).static["static_sensitivity"]
    assert (sensitivity.value / S0, sensitivity.relative_u) == pytest.approx((1, 0.01 / 4.25), rel=1e-5)


def test_the_order_of_readings_and_masses_and_the_outputs_scale_do_not_matter():
    job = simulated.job(noise=1e-3, spots=[(x * r, y * r) for r in (1, 2) for x, y in simulated.CROSS])
    order = np.random.default_rng(0).permutation(len(job.readings))
    readings = [replace(job.readings[i], output=1e9 * job.readings[i].output) for i in order]
    first = force.calibrate(job).static
    second = force.calibrate(replace(job, readings=readings, masses=job.masses[::-1])).static
    for one, other, scale in zip(first.values(), second.values(), (1e9, 1), strict=True):
        assert (other.value, other.u) == pytest.approx((scale * one.value, scale * one.u), rel=1e-8)


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (simulated.job((4.0, 4.1)), "too alike"),
        (simulated.job(frequencies=(25.0, 50.0)), "needs 3 frequencies"),
        (simulated.job(static_limit=100.0), "raise static_limit"),
        (simulated.job(sensitivity=lambda f, mass: S0 / mass**2), "does not grow"),
        (simulated.job(frequencies=(1000.0, 1100.0, 1200.0), sensitivity=resonant), "too far from static"),
    ],
)
def test_what_cannot_be_determined_is_refused(job, words):
    with pytest.raises(NoAnswerError, match=words):
        force.calibrate(job)
