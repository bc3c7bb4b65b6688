"""Simulated taps: every expected frequency and damping ratio is the one that made the signal."""

import math

import numpy as np
import pytest
from scipy.signal import resample_poly

from benchmarks import tap_coverage
from examples import tap_with_close_modes_and_hum as example
from mnet.errors import InputError
from mnet.signals import analyse_tap
from mnet.signals.tap import ring_down
from tests.signals.tap.simulate import BAR, RATE, in_a_room, noisy, ringing, steady

TIME = np.arange(RATE) / RATE


def heard(samples, modes=BAR, within=1e-5, rate=RATE, **options):
    """The analysis, which must hold these modes and no other."""
    tap = analyse_tap(samples, rate, **options)
    assert [peak.frequency for peak in tap.peaks] == pytest.approx([mode[0] for mode in modes], rel=within)
    return tap


def warns(tap, words):
    return any(words in warning for warning in tap.warnings)


@pytest.mark.parametrize("onset", [0.0, 0.002, 0.1])
def test_a_tap_at_40_db_is_within_1e_5(onset):
    tap = heard(noisy(ringing(hits=[(onset, 1)])))
    assert [peak.damping_ratio for peak in tap.peaks] == pytest.approx([mode[1] for mode in BAR], rel=0.01)
    assert [hit.time for hit in tap.hits] == pytest.approx([onset], abs=0.003)
    assert tap.warnings == ()


def test_u_is_the_cramer_rao_bound():
    """For a decay that dies out in white noise, var ω = 16 σ³ s² / A², with σ the decay per sample."""
    (frequency, damping, amplitude), noise = BAR[0], 0.004
    samples = ringing(BAR[:1], hits=[(0, 1)], duration=2) + np.random.default_rng(0).normal(
        0, noise, 2 * RATE
    )
    bound = 4 * (damping * math.tau * frequency / RATE) ** 1.5 * noise / amplitude * RATE / math.tau
    assert heard(samples, BAR[:1], clock_tolerance=0).peaks[0].u == pytest.approx(bound, rel=0.2)


def test_a_neighbour_adds_to_u():
    """Against the Cramér–Rao bound of the two tones together, from the Jacobian over all samples."""
    modes, noise = ((1000, 1e-3, 0.5), (1010, 1e-3, 0.5)), 0.005
    tones = [a * np.exp((1j - damping) * math.tau * f * TIME) for f, damping, a in modes]
    columns = [
        part(tone * by) for tone in tones for by in (math.tau * TIME, 1) for part in (np.real, np.imag)
    ]
    bound = noise * math.sqrt(np.linalg.inv(np.inner(columns, columns))[0, 0])
    records = (sum(tones).imag + np.random.default_rng(seed).normal(0, noise, RATE) for seed in range(8))
    stated = [heard(samples, modes, clock_tolerance=0).peaks[0].u for samples in records]
    assert np.mean(stated) == pytest.approx(bound, rel=0.06)


def test_u_covers_at_its_rate():
    score = tap_coverage.score("one hit", 40)
    assert (score.missed, score.false) == (0, 0)
    assert score.worst_error < 1e-5
    # 120 peaks: the binomial 99 % range about 95.45 %.
    assert 0.9 <= score.covered < 1
    assert 0.9 <= score.damping_covered < 1


@pytest.mark.parametrize(
    ("damping", "second", "within"), [(1e-4, 1, 1e-5), (1e-3, 0.05, 2e-5), (5e-3, 0.7, 1e-4)]
)
def test_tones_one_percent_apart_are_separated(damping, second, within):
    modes = ((1000, damping, 1), (1010, damping, second))
    heard(noisy(ringing(modes)), modes, within)


@pytest.mark.parametrize(
    ("modes", "rate", "duration"),
    [(((3.2, 0.002, 1), (19, 0.002, 0.5)), 200, 60), (((116716, 1e-4, 1), (143783, 1e-4, 0.5)), 1e6, 0.05)],
)
def test_any_time_scale(modes, rate, duration):
    heard(
        noisy(ringing(modes, hits=[(duration / 10, 1)], duration=duration, rate=rate), 50), modes, rate=rate
    )


@pytest.mark.parametrize("scale", [1e-200, 32767, 1e200])
def test_any_unit_of_level(scale):
    tap = heard(scale * (noisy(ringing()) + 5))
    assert tap.peaks[0].amplitude == pytest.approx(scale * BAR[0][2], rel=0.02)


def test_scatter_between_hits_is_type_a():
    frequencies = [2000.0, 2000.4, 1999.7, 2000.9]
    samples = np.concatenate([ringing([(f, 2e-3, 1)], duration=0.6) for f in frequencies])
    (peak,) = heard(noisy(samples, 60), [(np.mean(frequencies),)], 1e-6, clock_tolerance=0).peaks
    scatter = peak.quantity.components[0]
    assert (scatter.type, scatter.dof) == ("A", 3)
    assert peak.u == pytest.approx(np.std(frequencies, ddof=1) / 2, rel=0.01)


def test_the_clock_is_one_source_for_all_peaks():
    for peak in heard(noisy(ringing()), clock_tolerance=50e-6).peaks:
        (clock,) = (each for each in peak.quantity.components if each.shared)
        assert (clock.shared, clock.distribution) == ("clock", "rectangular")
        assert clock.u == pytest.approx(50e-6 * peak.frequency / math.sqrt(3))


def test_a_hit_is_found_while_the_last_still_rings():
    modes, times = ((1279.2, 5e-5, 1), (3522.9, 5e-5, 0.5)), [0.2, 0.9, 1.6]
    tap = heard(noisy(ringing(modes, hits=[(t, 1) for t in times], duration=2.3)), modes)
    assert [hit.time for hit in tap.hits] == pytest.approx(times, abs=0.002)


def test_a_loud_click_hides_no_hit():
    samples = noisy(ringing(hits=[(0.5, 1), (1.5, 0.05)], duration=2.5), 70)
    samples[4800:4830] += 5 * np.random.default_rng(0).standard_normal(30)
    assert [hit.time for hit in heard(samples).hits] == pytest.approx([0.5, 1.5], abs=0.002)


def test_hits_with_nothing_in_common_are_questioned():
    modes = ((900, 5e-3, 1), (1700, 5e-3, 1))
    samples = np.concatenate([ringing([mode], duration=0.7) for mode in (modes[0], modes[0], modes[1])])
    assert warns(heard(noisy(samples, 60), modes), "hit at 1.5 s shares no peak")


@pytest.mark.parametrize("onset", [0.0, 0.1])
def test_hum_is_not_a_mode(onset):
    hum = steady(50, 2) + steady(150, 0.05) + steady(790, 0.3) + steady(15625, 0.01)
    tap = heard(noisy(ringing(hits=[(onset, 1)]), 50) + hum)
    assert tap.steady == pytest.approx([50, 150, 790, 15625], abs=0.05)
    assert len(tap.warnings) == 1
    assert warns(tap, "hum")


def test_wandering_hum_is_not_a_mode():
    time = np.arange(4 * RATE) / RATE
    mains = sum(0.05 / k * np.sin(k * math.tau * (50 * time + 0.006 * time**2)) for k in (1, 2, 3))
    fan = 0.05 * np.sin(math.tau * 430 * time + 2 * np.sin(math.tau * 0.3 * time))
    heard(noisy(ringing(duration=4), 60) + mains + fan)


def test_a_mode_that_hardly_decays_is_not_hum():
    modes = ((600, 2e-5, 1), (1279.2, 1e-6, 1))
    assert heard(noisy(ringing(modes)), modes).steady == ()


@pytest.mark.parametrize(("first", "gap"), [(0.1, 0.005), (0.1, 0.05), (0.0, 0.03)])
def test_a_double_hit_is_warned_of(first, gap):
    tap = heard(noisy(ringing(hits=[(first, 1), (first + gap, 0.6)]), 50))
    assert [hit.double for hit in tap.hits] == [True]
    assert warns(tap, "Double hit")


def test_clipping_is_warned_of_and_skipped():
    tap = heard(np.clip(noisy(ringing(), 50), -0.3, 0.3))
    assert tap.hits[0].clipped
    assert warns(tap, "clipped")


def test_clipping_to_the_end_adds_no_harmonic():
    modes = ((1013, 3e-5, 1),)
    assert warns(heard(np.clip(noisy(ringing(modes), 40), -0.4, 0.4), modes), "clipped")


def test_clipping_behind_a_filter_is_found_by_its_products():
    samples = resample_poly(np.clip(noisy(ringing(rate=2 * RATE, duration=0.6), 45), -0.3, 0.3), 1, 2)
    assert warns(heard(samples, within=5e-5), "clipped")


def test_a_rods_harmonic_modes_are_kept():
    modes = [(500 * k, 1e-3, 1 / k) for k in range(1, 8)]
    assert not warns(heard(noisy(ringing(modes), 50), modes), "clipped")


def test_echoes_add_no_mode_and_widen_u():
    dry, wet = (
        heard(noisy(x, 50), within=5e-4, clock_tolerance=0) for x in (ringing(), in_a_room(ringing()))
    )
    for clean, peak, mode in zip(dry.peaks, wet.peaks, BAR, strict=True):
        assert peak.u > 5 * clean.u
        assert abs(peak.frequency - mode[0]) < 3 * peak.u


@pytest.mark.parametrize(
    "samples",
    [
        0 * TIME,
        np.random.default_rng(0).standard_normal(RATE),
        np.cumsum(np.random.default_rng(1).standard_normal(RATE)),
        np.random.default_rng(2).standard_normal(RATE)
        * (0.01 + (TIME > 0.2) * np.exp(-30 * abs(TIME - 0.2))),
        noisy(steady(60, 1)),
    ],
    ids=["zeros", "hiss", "rumble", "clap", "hum"],
)
def test_silence_is_warned_of(samples):
    assert warns(heard(samples, ()), "silen")


def test_channels_add_modes_but_are_not_repeats():
    left, right = noisy(ringing(BAR[:2])), noisy(ringing(BAR[1:]), seed=1)
    tap = heard(np.c_[0 * left, left, left, right])
    assert [len(peak.readings) for peak in tap.peaks] == [1, 1, 1]


def test_a_band_chooses_peaks_and_the_default_says_what_it_drops():
    modes = ((12, 0.01, 1), (75, 0.01, 0.5))
    samples = noisy(ringing(modes, hits=[(0.5, 1)], duration=5, rate=8000), 60)
    assert warns(heard(samples, modes[1:], 1e-4, 8000), "at 12 Hz")
    assert heard(samples, modes[:1], 1e-4, 8000, band=(0, 50)).warnings == ()
    assert warns(heard(samples, (), rate=8000, band=(100, 200)), "12 Hz, 75 Hz")


def test_of_very_many_hits_the_loudest_are_fitted(monkeypatch):
    monkeypatch.setattr(ring_down, "MOST_FITS", 2)
    modes = ((3000, 3e-3, 1),)
    hits = [(0.1, 0.5), (0.4, 1), (0.7, 0.4), (1.0, 0.9)]
    tap = heard(noisy(ringing(modes, hits=hits, duration=1.3), 60), modes)
    assert [hit.time for hit in tap.hits] == pytest.approx([0.4, 1.0], abs=0.002)
    assert warns(tap, "2 were not fitted")


@pytest.mark.parametrize(
    ("samples", "options", "words"),
    [
        (TIME[:100], {}, "only 100 samples"),
        (np.r_[TIME, np.nan], {}, "sample 48001"),
        (TIME + 0j, {}, "not real"),
        (np.ones((300, 65)), {}, "65 channels"),
        (TIME, {"rate": math.nan}, "sampling rate"),
        (TIME, {"clock_tolerance": -1e-6}, "clock"),
        (TIME, {"band": (500, 100)}, "band"),
    ],
)
def test_bad_input_is_refused(samples, options, words):
    with pytest.raises(InputError, match=words):
        analyse_tap(samples, **{"rate": RATE, **options})


def test_the_example_finds_its_modes_and_its_hum():
    tap = example.main()
    assert [peak.frequency for peak in tap.peaks] == pytest.approx(list(example.MODES), rel=1e-5)
    assert [peak.damping_ratio for peak in tap.peaks] == pytest.approx(list(example.MODES.values()), rel=0.01)
    assert (len(tap.hits), tap.steady) == (3, pytest.approx([50], abs=0.01))
