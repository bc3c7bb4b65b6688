"""Sine fits against exact signals, SciPy's general fitter, and the variances of large samples."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from mnet import InputError, NoAnswerError, force, signals

RATE, COUNT = 25_625.0, 4096
T = np.arange(COUNT) / RATE


def sine(t, amplitude, phase, offset, frequency):
    return amplitude * np.sin(2 * np.pi * frequency * t + phase) + offset


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, COUNT)


def kinds(fit):
    return [warning.partition(":")[0] for warning in fit.warnings]


@pytest.mark.parametrize("frequency", [2.3, 9.0, 25.0, 333.3, 2000.25, 12_000.0])
@pytest.mark.parametrize("phase", [-3.14, 0.0, 1.0, 3.14])
def test_any_fraction_of_cycles_is_exact(frequency, phase):
    y = sine(T, 2.5, phase, -40.0, frequency)
    three = signals.fit_sine(y, RATE, frequency)
    four = signals.fit_sine(y, RATE, 1.04 * frequency, fit_frequency=True, harmonics=3)
    for fit in (three, four):
        found = (fit.amplitude, fit.phase, fit.offset, fit.frequency)
        assert found == pytest.approx((2.5, phase, -40.0, frequency), abs=1e-8)


@pytest.mark.parametrize("fit_frequency", [False, True])
def test_values_and_covariance_match_scipy(fit_frequency):
    y, size = sine(T, 2.0, 0.7, 0.3, 8.4) + noise(0.05), 3 + fit_frequency
    model = sine if fit_frequency else lambda t, *p: sine(t, *p, 8.4)
    values, covariance = curve_fit(model, T, y, p0=[2.0, 0.7, 0.3, 8.4][:size], xtol=1e-13)
    fit = signals.fit_sine(y, RATE, 8.4, fit_frequency=fit_frequency)
    assert (fit.amplitude, fit.phase, fit.offset, fit.frequency)[:size] == pytest.approx(values, abs=1e-7)
    assert fit.covariance[:size, :size] == pytest.approx(covariance, rel=1e-3)


def test_uncertainties_reach_the_cramer_rao_bounds():
    fit = signals.fit_sine(sine(T, 2, 1, 0, 2000.25) + noise(0.01), RATE, 2000, fit_frequency=True)
    u = fit.residual_rms * np.sqrt(2 / COUNT)
    assert fit.residual_rms == pytest.approx(0.01, rel=0.03)
    assert (fit.u_amplitude, fit.u_phase) == pytest.approx((u, u), rel=0.01)  # 2u/A with f unknown
    assert fit.u_frequency == pytest.approx(np.sqrt(12) * u / 2 * RATE / COUNT / (2 * np.pi), rel=0.01)


def test_fitted_harmonics_do_not_leak():
    y = sine(T, 1, 0.4, 0, 21.0) + sine(T, 0.2, 1, 0, 42.0) + sine(T, 0.1, 2, 0, 63.0)
    assert abs(signals.fit_sine(y, RATE, 21.0).amplitude - 1) > 1e-3
    fit = signals.fit_sine(y, RATE, 20.5, fit_frequency=True, harmonics=3)
    assert (fit.amplitude, fit.phase, fit.frequency) == pytest.approx((1, 0.4, 21.0), abs=1e-9)
    assert fit.distortion == pytest.approx(np.hypot(0.2, 0.1))


# Over many cycles, white noise σ gives σ√(2/N) to A and to Aφ. Quantisation is noise of q/√12. Jitter is
# noise of Aωσ cos(ωt + φ), whose variance falls on the phase three times as much as on the amplitude.
JITTER = 2 * np.pi * 2000.25 * 1e-7


@pytest.mark.parametrize(
    ("cause", "amplitude", "phase"),
    [
        ({"noise": 0.01}, 0.01 * 2**0.5, 0.01 * 2**0.5 / 2),
        ({"quantum": 0.003, "noise": 0.003}, 0.003 * (13 / 6) ** 0.5, 0.003 * (13 / 6) ** 0.5 / 2),
        ({"jitter": 1e-7}, 2 * JITTER * 0.5**0.5, JITTER * 1.5**0.5),
    ],
)
def test_monte_carlo_matches_closed_forms(cause, amplitude, phase):
    fit = signals.fit_sine(sine(T[:256], 2, 3.1415, 0, 2000.25), RATE, 2000.25)
    outputs = signals.sine_monte_carlo(fit, draws=4000, **cause).outputs
    for output, expected in zip(outputs.values(), (amplitude / 16, phase / 16), strict=True):
        assert output.linear_u == pytest.approx(expected, rel=0.01)
        assert output.u == pytest.approx(expected, rel=0.04)
        assert output.nonlinearity < 0.01


def test_monte_carlo_shows_where_quantisation_is_not_noise():
    """Four samples a cycle repeat their errors, which then do not average out."""
    fit = signals.fit_sine(sine(T[:256], 1.0025, np.pi / 2, 0, RATE / 4), RATE, RATE / 4)
    amplitude = signals.sine_monte_carlo(fit, quantum=0.01, draws=500).outputs["amplitude"]
    assert amplitude.u > 5 * amplitude.linear_u


@pytest.mark.parametrize(
    ("y", "frequency", "expected"),
    [
        (np.minimum(sine(T, 1, 0, 0, 333.3) + noise(1e-3), 0.98), 333.3, ["Clipping"]),
        (np.round(sine(T, 2100, 0, 0, 333.3) + noise(1)).clip(-2048, 2047), 333.3, ["Clipping"]),
        (sine(T, 1, 0, 0, 333.3) + sine(T, 0.02, 0, 0, 999.9), 333.3, ["Distortion"]),
        (sine(T, 1, 0, 0, 10.0), 10.0, ["Too few cycles"]),
        (sine(T, 1, 0, 0, 333.4) + noise(0.01), 333.3, ["Frequency"]),
        (sine(T, 0.5, 0, 0, 333.3) + noise(1), 333.3, ["Weak sine"]),
    ],
)
def test_faults_are_warned_of(y, frequency, expected):
    assert kinds(signals.fit_sine(y, RATE, frequency)) == expected


@pytest.mark.parametrize("frequency", [25.0, 333.3, RATE / 25, 2000.25])
@pytest.mark.parametrize("levels", [50.3, 127, 30_000])
@pytest.mark.parametrize("size", [0, 0.3, 3])
def test_sound_records_are_not(frequency, levels, size):
    y = np.round(sine(T, levels, 0.5, 0.2, frequency) + noise(size))
    assert kinds(signals.fit_sine(y, RATE, frequency)) == []


def test_a_noisy_vibrometer_raises_no_warning_of_a_clean_output():
    for seed in range(5):
        records = {"output": sine(T, 1e-5, 0.2, 0, 400.0), "top": sine(T, 1, 0, 0, 400.0) + noise(0.2, seed)}
        reading = force.Reading.from_records("m", 400.0, (0, 0), records, rate=RATE)
        assert reading.warnings == ()
        assert reading.output / reading.top == pytest.approx(1e-5 * np.exp(0.2j), rel=0.02)


@pytest.mark.parametrize(
    ("samples", "rate", "frequency", "error", "words"),
    [
        ([1, 2, 3], RATE, 25, InputError, "shape"),
        (np.ones((9, 2)), RATE, 25, InputError, "one channel"),
        ([0, 1, np.nan, 1, 0], RATE, 25, InputError, "sample 3"),
        (T * 1j, RATE, 25, InputError, "complex"),
        (T, 0, 25, InputError, "rate"),
        (T, RATE, RATE / 2, InputError, "half the sampling rate"),
        (0 * T, RATE, 25, NoAnswerError, "constant"),
        (T, RATE, 0.01, NoAnswerError, "too short"),
    ],
)
def test_bad_records_are_refused(samples, rate, frequency, error, words):
    with pytest.raises(error, match=words):
        signals.fit_sine(samples, rate, frequency)
