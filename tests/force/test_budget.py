"""The sensitivity at one frequency, against closed forms, GTC and the tables of Hassan et al."""

import math
from dataclasses import replace

import GTC
import numpy as np
import pytest
from scipy import signal

from mnet import InputError, force
from mnet.force import Certificate, Instrument, Instruments, LowPass, Response
from mnet.gum import Component, Quantity
from mnet.notices import Notice
from tests.force import simulated
from tests.force.simulated import INTERNAL, S0, contributions, point_of, single, warned

normal = Quantity.from_standard


def instrument(u_gain, u_degrees, gain=1.0, phase=0.0):
    return Instrument(Response(normal(gain, u_gain), normal(phase, math.radians(u_degrees))))


def test_distribution_factor():
    assert force.distribution_factor(2000, 0.1, 210e9, 7850) == pytest.approx(0.990191, abs=5e-7)
    assert force.distribution_factor([0, 500], 0.1, 210e9, 7850) == pytest.approx([1, simulated.rod(500)[0]])
    with pytest.raises(InputError, match="modulus"):
        force.distribution_factor(2000, 0.1, 0, 7850)


def test_both_force_models():
    mean, foot = simulated.rod(2000.0)
    job = single(2000.0, head=True)
    assert point_of(job).magnitude.value == pytest.approx(S0, rel=1e-12, abs=0)
    top = point_of(replace(job, model="top")).magnitude
    assert top.value / S0 == pytest.approx((4 * mean + INTERNAL * foot) / (4 * mean + INTERNAL), rel=1e-12)
    assert contributions(top)["internal mass motion"] == pytest.approx(1 - top.value / S0, rel=0.01)


def test_every_type_b_row_matches_gtc():
    u = GTC.ureal
    load = force.LoadMass("4 kg", normal(4, 2e-4), normal(0.1, 1e-4), normal(210e9, 3e9), normal(7850, 20))
    instruments = Instruments(
        vibrometer=instrument(5e-4, 0.15, 1.001, -0.01),
        bridge_amplifier=instrument(3e-4, 0.1, 0.99, -0.2),
        accelerometer=instrument(2e-3, 0.3, 1.02, 0.3),
    )
    job = single(2000.0, head=True, instruments=instruments, internal_mass=normal(INTERNAL, 1e-3))
    job = replace(job, masses=[load], isolation=[force.Isolation(6e-4)], air_drag=force.AirDrag(limit=0.05))
    point, reading = point_of(job), job.readings[0]

    chains = [each.calibration for each in instruments.on("top", "output", "head").values()][:3]
    gains = [u(each.gain.value, each.gain.u) for each in chains]
    top, output, head = (
        indicated / (gain * GTC.exp(1j * u(each.phase.value, each.phase.u)))
        for indicated, gain, each in zip((50, reading.output, reading.head), gains, chains, strict=True)
    )
    x = 2 * math.pi * 2000 * u(0.1, 1e-4) * GTC.sqrt(u(7850, 20) / u(210e9, 3e9))
    k0, mass, internal = GTC.result(GTC.sin(x) / x), u(4, 2e-4), u(INTERNAL, 1e-3)
    leak, drag = u(0, 6e-4 / math.sqrt(3)), u(0, 0.05 / math.sqrt(3))
    acting = top * (1 + leak) * mass * k0 + head * internal
    magnitude, phase = GTC.magnitude(output) / (GTC.magnitude(acting) + drag), GTC.phase(output / acting)

    for ours, theirs in ((point.magnitude, magnitude), (point.phase, phase)):
        assert (ours.value, ours.u) == pytest.approx((theirs.x, theirs.u), rel=1e-9, abs=0)
        assert sum(row.share for row in ours.budget) == pytest.approx(1)
    assert point.distribution_factor.u == pytest.approx(k0.u)
    rows = {
        "vibrometer calibration": gains[0],
        "bridge amplifier calibration": gains[1],
        "accelerometer calibration": gains[2],
        "vibration isolation": leak,
        "top mass": mass,
        "internal mass": internal,
        "air drag": drag,
        "acceleration distribution": k0,
    }
    found = contributions(point.magnitude, relative=False)
    for name, source in rows.items():
        assert found[name] == pytest.approx(GTC.component(magnitude, source), rel=1e-8, abs=0), name


def test_the_rows_of_tables_2_and_3():
    """The paper's largest contributions, in mV/V/N, follow from its stated inputs at 7e-5 mV/V/N."""
    instruments = Instruments(vibrometer=instrument(5e-4, 0.3 / 2), bridge_amplifier=instrument(0, 0.2 / 2))
    job = single(1200.0, instruments=instruments, internal_mass=Quantity(0.0))
    load = replace(job.masses[0], mass=normal(4, 4 * 5e-5))
    job = replace(job, masses=[load], isolation=[force.Isolation(6e-4, above=1000.0)])
    point = point_of(job)
    found = {name: 7e-5 * part for name, part in contributions(point.magnitude).items()}
    assert found["vibration isolation"] == pytest.approx(2.42e-8, rel=0.005)
    assert found["top mass"] == pytest.approx(3.56e-9, rel=0.02)
    assert math.degrees(point.phase.u) == pytest.approx(0.18, abs=0.005)
    assert job.transmission(1000.0) == 0

    point = point_of(single(head=True))
    sources = ("vibrometer", "accelerometer", "bridge amplifier")
    assert contributions(point.magnitude).keys() >= {
        *(f"{name} calibration" for name in sources),
        *(f"{name} repeatability" for name in ("vibrometer", "accelerometer", "transducer")),
        *("vibration isolation", "top mass", "sine approximation", "internal mass", "air drag"),
        "acceleration distribution",
    }
    phase_rows = {row.input for row in point.phase.budget}
    assert phase_rows >= {"vibrometer phase", "bridge amplifier phase", "phase repeatability"}


def test_air_drag_follows_the_velocity():
    velocity, area = 50 / (2 * math.pi * 25), 4 / (7850 * 0.1)
    limit = 0.5 * 1.17 * 1.2 * velocity**2 * area
    found = contributions(point_of(single(25.0, air_drag=force.AirDrag())).magnitude)
    assert found["air drag"] == pytest.approx(limit / math.sqrt(3) / (50 * 4.25), rel=1e-4)


def test_repeatability_is_the_standard_error_of_the_pairs():
    job = single(spots=simulated.CROSS * 3, noise=1e-3)
    pairs = np.reshape([each.top / each.output for each in job.readings], (6, 2)).mean(axis=1)
    relative, point = pairs / pairs.mean(), point_of(replace(job, internal_mass=Quantity(0.0)))
    assert point.magnitude.relative_u == pytest.approx(relative.real.std(ddof=1) / 6**0.5)
    assert point.phase.u == pytest.approx(relative.imag.std(ddof=1) / 6**0.5)
    assert (point.pairs, point.magnitude.dof, point.phase.dof) == pytest.approx((6, 5, 5))


def test_rocking_in_quadrature_cancels_whatever_the_drive_and_time_origin():
    """Averaging magnitudes would leave √(1 + 0.3²) − 1 = 4 % of this rocking."""
    job, rng = single(head=True), np.random.default_rng(0)

    def rocked(reading):
        drive = complex(*rng.normal(size=2))
        top = reading.top * (1 + 0.3j * reading.position[0] / 0.02 + 0.1 * reading.position[1] / 0.02)
        return replace(reading, output=drive * reading.output, top=drive * top, head=drive * reading.head)

    point = point_of(replace(job, readings=[rocked(reading) for reading in job.readings]))
    assert (point.magnitude.value / S0, point.phase.value, point.rocking) == pytest.approx((1, 0, 0.3))
    assert point.magnitude.relative_u < 1e-12


@pytest.mark.parametrize("degrees", [179.99, 180.0, -179.99])
def test_the_phase_wraps(degrees):
    turn = np.exp(1j * math.radians(degrees))
    settings = {
        "noise": 1e-3,
        "spots": simulated.CROSS * 4,
        "instruments": Instruments(vibrometer=instrument(0, 0.15)),
    }
    upright = point_of(single(**settings))
    point = point_of(single(sensitivity=lambda f, m: S0 * turn, **settings), monte_carlo=5000)
    assert abs(point.phase.value) <= math.pi
    assert np.exp(1j * point.phase.value) == pytest.approx(turn * np.exp(1j * upright.phase.value))
    assert np.exp(1j * point.phase_lag) == pytest.approx(np.exp(-1j * point.phase.value))
    assert point.phase.u == pytest.approx(upright.phase.u)
    assert point.monte_carlo.outputs["phase"].u == pytest.approx(point.phase.u, rel=0.05)


@pytest.mark.parametrize("order", [1, 2, 5, 8])
def test_the_filter_is_scipys_butterworth(order):
    def scipy(cutoff):
        return signal.freqs_zpk(*signal.butter(order, cutoff, analog=True, output="zpk"), [2000.0])[1][0]

    response, change = LowPass(normal(3000, 0.01), order).at(2000.0), np.log(scipy(3000.01) / scipy(3000))
    assert response.factor == pytest.approx(scipy(3000))
    assert response.gain.u / response.gain.value == pytest.approx(abs(change.real), rel=1e-3)
    assert response.phase.u == pytest.approx(abs(change.imag), rel=1e-3)
    assert LowPass(Quantity(3000), order, zero_phase=True).at(2000.0).factor == pytest.approx(
        abs(scipy(3000))
    )


def test_a_certificate_is_interpolated_but_never_extrapolated():
    frequencies, phases = (500.0, 1500.0, 2500.0), np.radians([179, -179, -177])
    rows = [
        Response(Quantity(1 + 1e-8 * f**2), Quantity(p)) for f, p in zip(frequencies, phases, strict=True)
    ]
    certificate = Certificate(frequencies, tuple(rows))
    assert certificate.at(1500.01) is rows[1]
    between = certificate.at(1000.0)
    assert between.factor == pytest.approx(-1.0125)
    assert between.gain.u * math.sqrt(3) == pytest.approx(1.0125 - 1.01)  # the chord's true error
    instruments = Instruments(bridge_amplifier=Instrument(certificate))
    assert warned(force.calibrate(single(instruments=instruments)), "no row for 1000 Hz")
    with pytest.raises(
        InputError, match="bridge_amplifier: 25 Hz is outside the certificate's range, 500 to"
    ):
        force.calibrate(single(25.0, instruments=instruments))


def test_a_stated_mounting_is_a_row():
    found = contributions(point_of(single(mounting=Component(4e-4))).magnitude)
    assert found["mounting"] == pytest.approx(4e-4)


def changed(job, **changes):
    """The job with each reading's channels multiplied."""
    scaled = [replace(r, **{key: getattr(r, key) * x for key, x in changes.items()}) for r in job.readings]
    return replace(job, readings=scaled)


@pytest.mark.parametrize(
    ("job", "code", "words"),
    [
        (single(spots=simulated.CROSS[:2]), "unknown-repeatability", "one pair of points"),
        (single(spots=simulated.CROSS * 2), "duplicate-readings", "4 readings are exact copies"),
        (single(noise=0.1), "large-scatter", "scatter by more than 2 %"),
        (single(noise=0.01), "low-coverage", "k = 2 covers only"),
        (single(), "exact-input", "taken as exact: vibrometer gain"),
        (single(5000.0), "large-rod-correction", "K0 corrects by more than 4 %"),
        (changed(single(), top=-1j), "implausible-phase", "velocity is not given as acceleration"),
        (changed(single(head=True), head=1 / 9.81), "head-mismatch", "Check its unit"),
    ],
)
def test_a_suspect_job_gets_its_notice(job, code, words):
    assert any(notice.code == code and words in notice for notice in force.calibrate(job).notices)


def test_the_readings_warnings_are_passed_on_once_with_their_codes():
    job = single()
    warnings = (Notice("clipping", "top: Clipping: 9 samples."), "Loose cable.")
    job = replace(job, readings=[replace(reading, warnings=warnings) for reading in job.readings])
    assert [(n.code, n.text) for n in force.calibrate(job).notices if "Likewise" in n] == [
        ("clipping", "4 kg at 1000 Hz, top: Clipping: 9 samples. Likewise in 3 more records."),
        ("user-note", "4 kg at 1000 Hz, Loose cable. Likewise in 3 more records."),
    ]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: simulated.job((4.0,)), "single load mass .* Give internal_mass"),
        (lambda: single(spots=simulated.CROSS[:3]), "radius 20 mm, angle 90° has no opposite .* 270°"),
        (lambda: single(model="top-and-head"), "acceleration of the transducer's head"),
        (lambda: single(15_000.0), "load mass itself resonates"),
        (lambda: changed(single(head=True), head=-1), "180° apart"),
        (lambda: changed(single(), output=0), "output amplitude is 0"),
        (lambda: single(isolation=[force.Isolation(1e-3)] * 2), "same frequency"),
        (lambda: simulated.job(range(1, 52), (25,)), "more than 50"),
        (lambda: simulated.job((2, 4), range(1, 2002), spots=[(0, 0)]), "more than 2000 frequencies"),
        (lambda: single(spots=[(0, 0)] * 10_001), "10000 readings"),
    ],
)
def test_impossible_jobs_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        force.calibrate(make())
