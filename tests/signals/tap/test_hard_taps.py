"""Simulated rooms, dense spectra, softening and gain control: the expected values are those that made them."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from benchmarks import tap_rooms
from mnet.signals import analyse_tap
from mnet.signals.tap import ring_down
from mnet.tap.report import to_json
from tests.signals.tap.simulate import (
    BAR,
    RATE,
    in_a_room,
    noisy,
    ringing,
    softening,
    steady,
    with_gain_control,
    wooden_plate,
)
from tests.signals.tap.test_peaks import heard


def codes(tap):
    return {notice.code for notice in tap.notices}


def test_every_mode_of_a_dense_damped_plate_is_found():
    modes, samples = wooden_plate()
    tap = heard(noisy(samples, 65), modes, 5e-4, 8000)
    assert [peak.damping_ratio for peak in tap.peaks] == pytest.approx([mode[1] for mode in modes], rel=0.05)


@pytest.mark.parametrize(("gap", "second", "echo"), [(1, 1, 0), (2, 1, 0), (3, 1, 0.5), (10, 0.2, 0.5)])
def test_a_doublet_is_two_modes(gap, second, echo):
    """The half-width is 1 Hz."""
    modes = ((5000, 2e-4, 1), (5000 + gap, 2e-4, second))
    samples = ringing(modes, duration=2, rng=np.random.default_rng(gap))
    heard(noisy(in_a_room(samples, gap, 0.5, echo), 50), modes, 2e-5)


@pytest.mark.parametrize("damping", [3e-4, 3e-3, 1e-2])
@pytest.mark.parametrize("seed", range(3))
def test_echoes_as_loud_as_the_mode_do_not_delete_it(damping, seed):
    samples = in_a_room(ringing([(1000, damping, 1)], duration=1.5), seed, 0.5, echo=1)
    peaks = analyse_tap(noisy(samples, 55, seed), RATE, clock_tolerance=0).peaks
    peak = max(peaks, key=lambda peak: peak.amplitude)
    assert abs(peak.frequency - 1000) < 3 * peak.u < 3 * 1000 * damping


def test_the_clear_modes_of_a_bar_in_a_random_room_are_found():
    count = tap_rooms.score("bar", 0)
    assert count["found"] == count["clear"] > 0
    assert count["paired"] == count["peaks"]


@pytest.mark.parametrize(
    ("damping", "shift", "power", "echo"),
    [(1e-3, -2e-3, 1, 0), (1e-3, 5e-3, 2, 0), (1e-3, -0.03, 1, 0), (2e-4, -2e-3, 1, 0.3)],
)
def test_a_frequency_that_depends_on_the_amplitude_is_given_at_small_amplitude(damping, shift, power, echo):
    samples = in_a_room(softening(2000, damping, shift, power=power, duration=2), 1, echo=echo)
    tap = heard(noisy(samples, 55), [(2000,)])
    assert to_json(tap)["peaks"][0]["shift"] == pytest.approx(2000 * shift, rel=0.1)
    assert codes(tap) == {"amplitude-dependent"}


@pytest.mark.parametrize("settings", [{}, {"release": 1.5, "attack": 0.02}, {"ratio": 2, "threshold": 0.01}])
def test_gain_control_is_named_and_widens_the_dampings_u(settings):
    tap = heard(with_gain_control(noisy(ringing(hits=[(0.3, 1)], duration=3), 65), **settings), within=1e-4)
    assert "gain-control" in codes(tap)
    for peak, (_, damping, _) in zip(tap.peaks, BAR, strict=True):
        assert abs(peak.damping_ratio - damping) < 2 * peak.u_damping_ratio


@pytest.mark.parametrize("lasts", [0.03, 0.2])
def test_a_fade_in_is_named(lasts):
    fade = np.minimum(np.arange(2 * RATE) / RATE / lasts, 1)
    tap = analyse_tap(fade * noisy(ringing(hits=[(0, 1)], duration=2), 60), RATE)
    assert "gain-control" in codes(tap)
    for peak, (frequency, _, _) in zip(tap.peaks, BAR, strict=True):
        assert abs(peak.frequency - frequency) < min(2 * peak.u, 1e-3 * frequency)


def test_a_microphones_faint_sum_and_difference_tones_are_listed():
    dry = ringing(BAR[:1]), ringing(BAR[1:2])
    tap = heard(noisy(sum(dry) + 0.03 * dry[0] * dry[1], 70), BAR[:2])
    assert tap.left_out == tuple(
        (pytest.approx(2156.9 + f, rel=1e-4), "distortion") for f in (-781.24, 781.24)
    )


def test_a_tone_that_is_no_peak_is_listed_with_its_reason():
    hits = [(0.1, 1), (1.1, 1), (2.1, 1)]
    once = ringing([(5000, 1e-3, 0.004)], hits=hits[1:2], duration=3)
    tap = heard(
        noisy(ringing(hits=hits, duration=3), 45) + once + steady(50, 0.1, 3), BAR[1:], band=(900, 9000)
    )
    listed = {round(each["frequency"], -1): each["reason"] for each in to_json(tap)["left_out"]}
    assert listed == {50: "steady", 780: "out-of-band", 5000: "rare"}
    assert codes(tap) == {"peak-left-out"}


def test_hits_beyond_the_time_allowed_are_counted(monkeypatch):
    monkeypatch.setattr(ring_down, "_WORK", 1)
    modes = ((3000, 3e-3, 1),)
    tap = heard(noisy(ringing(modes, hits=[(0.1 + 0.3 * k, 1) for k in range(8)], duration=2.5), 60), modes)
    assert np.diff([hit.time for hit in tap.hits]).min() > 0.5
    assert len(tap.hits) == 3
    assert "5 were not fitted" in tap.warnings[0]


def test_heavy_clipping_behind_a_high_pass_is_found_by_its_products():
    modes = ((1092.2, 6e-4, 1), (2992.7, 5e-4, 0.74), (4259.6, 5e-4, 0.54))
    clipped = np.clip(2.1 * noisy(ringing(modes), 66), -1, 1)
    tap = analyse_tap(lfilter(*butter(1, 50, "high", fs=RATE), clipped), RATE)
    assert "clipping" in codes(tap)
    assert [peak.frequency for peak in tap.peaks] == pytest.approx([mode[0] for mode in modes], rel=1e-4)


@pytest.mark.parametrize(("level", "taps"), [(0.03, 3), (0.3, 1)])
def test_other_sounds_do_not_use_up_the_work_that_the_taps_need(monkeypatch, level, taps):
    monkeypatch.setattr(ring_down, "_WORK", 0)
    sounds = ringing(((300, 0.02, level),), hits=[(0.3 + k / 2, 1) for k in range(7)], duration=7)
    hits = [(4 + k, 1) for k in range(taps)]
    tap = analyse_tap(noisy(sounds + ringing(hits=hits, duration=7), 70), RATE)
    found = [peak for peak in tap.peaks if peak.frequency > 400]
    assert [peak.frequency for peak in found] == pytest.approx([mode[0] for mode in BAR], rel=1e-5)
    assert all(len(peak.readings) == taps for peak in found)


def test_one_mode_that_comes_out_as_several_is_warned_of():
    faded = ringing(duration=0.6) * np.minimum(1, np.arange(round(0.6 * RATE))[::-1] / 15000)
    for samples, count in ((softening(1000, 3e-5, -2e-3), 1), (faded, len(BAR))):
        tap = analyse_tap(noisy(samples, 60), RATE)
        assert len(tap.peaks) == count or "split-peak" in codes(tap)


def test_a_mode_that_moves_far_between_hits_is_warned_of():
    hits = (ringing(((1000 + 5 * k, 3e-4, 1),), hits=((0.2 + 2 * k, 1.0),), duration=6) for k in range(3))
    assert "hits-disagree" in codes(analyse_tap(noisy(sum(hits), 60), RATE))
