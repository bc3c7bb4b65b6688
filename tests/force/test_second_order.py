"""The second-order fit, on exact, noisy and real sweeps."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from mnet import InputError, NoAnswerError, force
from mnet.gum import Coverage, Quantity
from tests.force import simulated

F = np.linspace(25, 2000, 40)


def response(f, gain=3.0, resonance=1100.0, ratio=0.04):
    return gain / (1 - (f / resonance) ** 2 + 2j * ratio * f / resonance)


def values(fit, key="value"):
    return np.array([getattr(estimate, key) for estimate in fit.parameters.values()])


@pytest.mark.parametrize(("gain", "resonance"), [(3.0, 1100.0), (-7e-8, 300.0), (1e6, 20_000.0)])
def test_an_exact_sweep(gain, resonance):
    fit = force.fit_second_order(F, response(F, gain, resonance), mass=Quantity.from_standard(2.0, 0.002))
    omega = 2 * np.pi * resonance
    assert values(fit) / [gain, resonance, 0.04, 2 * omega**2, 0.16 * omega] == pytest.approx(1, rel=1e-9)
    assert fit.parameters["stiffness"].relative_u == pytest.approx(1e-3)
    assert fit.model(F / 3) / response(F / 3, gain, resonance) == pytest.approx(1)
    assert simulated.warned(fit, "beyond the sweep") == (resonance > 2000)


def test_stated_uncertainties_match_scipy():
    h = response(F) * np.exp(np.random.default_rng(0).normal(size=(40, 2)) @ [1e-3, 3e-3j])

    def residuals(parameters):
        error = np.log(h / response(F, *parameters))
        return np.concatenate([error.real / 1e-3, error.imag / 3e-3])

    best = least_squares(residuals, [3, 1100, 0.04], x_scale="jac", xtol=1e-14)
    fit = force.fit_second_order(F, h, u_magnitude=1e-3 * abs(h), u_phase=3e-3)
    assert values(fit) == pytest.approx(best.x, rel=1e-7)
    assert fit.parameters.covariance == pytest.approx(np.linalg.inv(best.jac.T @ best.jac), rel=1e-3)
    assert fit.warnings == ()
    assert simulated.warned(force.fit_second_order(F, h, u_magnitude=1e-4, u_phase=1e-4), "times the stated")


def test_intervals_cover_when_the_scatter_grows_with_frequency():
    rng, truth, hits = np.random.default_rng(0), [3, 5000, 0.04], []
    for _ in range(100):
        h = response(F, *truth) * np.exp((F / 2000) ** 2 * (rng.normal(size=(40, 2)) @ [0.01, 0.01j]))
        fit = force.fit_second_order(F, h, coverage=Coverage(probability=0.95))
        hits.append(abs(values(fit) - truth) <= values(fit, "U"))
    assert np.mean(hits, axis=0).min() > 0.885  # three standard errors below 95 %


def test_a_real_accelerometer(shared):
    """PTB's sweep, from PyDynamic. An independent fit gave about 0.2274, 51.4 kHz and 0.083."""
    f, magnitude, degrees = np.loadtxt(shared / "data/calibration/sinusoidal_calibration_values.txt").T
    h = magnitude * np.exp(1j * np.radians(degrees))
    fit = force.fit_second_order(f, h)
    assert (abs(values(fit) - [0.2274, 51.4e3, 0.083]) < values(fit, "u") / 2).all()
    without_one = [values(force.fit_second_order(np.delete(f, i), np.delete(h, i))) for i in range(len(f))]
    jackknife = np.std(without_one, axis=0) * np.sqrt(len(f) - 1)
    assert values(fit, "u") == pytest.approx(jackknife, rel=0.05)


def test_a_rising_sensitivity_is_fitted_without_a_shaker_channel():
    job = simulated.job(
        (4.0,), F[::3], sensitivity=lambda f, mass: response(f, simulated.S0), noise=1e-4, head=True,
        internal_mass=Quantity(simulated.INTERNAL),
    )  # fmt: skip
    result = force.calibrate(job)
    fit, omega = result.sweeps["4 kg"].second_order, 2 * np.pi * 1100
    assert values(fit) == pytest.approx([1100, 0.04, 4.25 * omega**2, 0.08 * 4.25 * omega], rel=1e-3)
    assert simulated.warned(result, "come from the sensitivity's rise")


def test_bad_sweeps():
    assert simulated.warned(force.fit_second_order(F, response(F).conj()), "damping is negative")
    with pytest.raises(NoAnswerError, match="does not rise"):
        force.fit_second_order(F, np.ones(40), u_magnitude=1e-3, u_phase=1e-3)
    with pytest.raises(NoAnswerError, match="four frequencies"):
        force.fit_second_order(F[:3], response(F[:3]))
    with pytest.raises(InputError, match="only one"):
        force.fit_second_order(F, response(F), u_phase=0.1)
    with pytest.raises(InputError, match="finite response"):
        force.fit_second_order(F, response(F[1:]))
