"""The modes that ring in a recording of one or more taps."""

import math
import statistics
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.formatting import number
from mnet.signals.tap import notices
from mnet.signals.tap.hits import SHORTEST
from mnet.signals.tap.peaks import DRIFT, Peak, Reading, combine, match
from mnet.signals.tap.result import Tap, envelope_of, spectrum_of
from mnet.signals.tap.ring_down import LONGEST_RINGING, RingDowns

#: Half-width, as a fraction, within which the crystal of an ordinary sound card or phone keeps time.
CLOCK_TOLERANCE = 1e-4
MOST_CHANNELS = 64
_AUDIO_RATE, _LOWEST_AUDIBLE = 8000.0, 20.0
_FAINT, _SURE_SNR = 100.0, 500.0


def analyse_tap(
    samples: ArrayLike,
    rate: float,
    *,
    clock_tolerance: float = CLOCK_TOLERANCE,
    band: tuple[float, float] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Tap:
    """Find each hit in a recording, and fit damped sinusoids to its ringing.

    The specimen must ring freely, with damping ratios below 0.1. A frequency that depends on the amplitude
    is given at small amplitude.

    Args:
        samples: The recording, as (sample,) or (sample, channel), in any unit.
        rate: The sampling rate, in Hz.
        clock_tolerance: The half-width of the recorder's clock error, as a fraction.
        band: The lowest and highest frequency to report, in Hz. By default all are reported, or all from
            20 Hz up at an audio rate.
        progress: Is called with the number of hits that are done, and the number of all.

    Returns:
        The peaks and the hits. A recording in which nothing rings gives no peaks, and a notice.

    Examples:
        >>> t = np.arange(8000) / 8000
        >>> (peak,) = analyse_tap(np.exp(-10 * t) * np.sin(2 * np.pi * 440 * t), 8000).peaks
        >>> round(peak.frequency, 4), round(peak.damping_ratio, 5)
        (440.0, 0.00362)
    """
    _check_settings(rate, clock_tolerance, band or (0.0, math.inf))
    low, high = band or (_LOWEST_AUDIBLE if rate >= _AUDIO_RATE else 0.0, math.inf)
    channels, scale = _distinct_channels(samples)
    ring_downs = RingDowns(channels, rate)
    hits, readings = ring_downs.read(progress)
    groups = match(replace(reading, amplitude=scale * reading.amplitude) for reading in readings)
    found, left_out = _sorted_out(groups, len(hits), clock_tolerance)
    peaks = [peak for peak in found if low <= peak.frequency <= high]
    outside = [(peak.frequency, "out-of-band") for peak in found if not low <= peak.frequency <= high]
    inside = [(f, reason) for f, reason in left_out if low <= f <= high]
    warnings = [
        *notices.about_missing_peaks(peaks, found, band, is_constant=not np.ptp(channels, axis=1).any()),
        *notices.about_hits(hits, ring_downs.is_clipped, ring_downs.skipped),
        *notices.about_other_tones(inside, has_lead_in=not hits or hits[0].time > 0),
        *notices.about_peaks(peaks, hits),
        *notices.about_tone_limit(len(found) + len(left_out)),
    ]
    pieces = [channels[:, round(hit.start * rate) : round(hit.stop * rate)] for hit in hits]
    highest = 1.25 * peaks[-1].frequency if peaks else rate
    lines, levels = spectrum_of(pieces or [channels[:, :LONGEST_RINGING]], rate, highest)
    times, envelope = envelope_of(channels, rate)
    return Tap(
        peaks=tuple(peaks),
        hits=tuple(hits),
        steady=tuple(f for f, reason in inside if reason == "steady"),
        rate=float(rate),
        duration=channels.shape[1] / rate,
        clock_tolerance=clock_tolerance,
        spectrum=(lines, scale * levels),
        envelope=(times, scale * envelope),
        warnings=tuple(warnings),
        left_out=tuple(sorted(left_out + outside)),
    )


def _sorted_out(
    groups: list[list[Reading]], hits: int, clock_tolerance: float
) -> tuple[list[Peak], list[tuple[float, str]]]:
    """Return the modes, and each other tone with its reason. Most of a tone's readings decide."""
    peaks: list[Peak] = []
    left_out: list[tuple[float, str]] = []
    # A faint hump, far broader than the clear modes, is the hammer's or the room's.
    rings = [reading for group in groups for reading in group if reading.rings]
    ratios = [r.half_width / r.frequency for r in rings if r.snr > _FAINT]
    broad = notices.UNUSUAL_DAMPING * statistics.median(ratios) if len(ratios) > 2 else 1.0
    quiet = 0.4 * max((r.amplitude for r in rings), default=0.0)
    for group in groups:
        is_faint = 2 * len(group) < hits or all(r.snr < _FAINT and r.amplitude < quiet for r in group)
        if is_faint and all(r.rings and r.half_width > broad * r.frequency > 0 for r in group):
            group = [replace(reading, verdict="broad") for reading in group]
        modes = [reading for reading in group if reading.rings]
        others = [reading.verdict for reading in group if not reading.rings]
        if len(modes) > len(others) - others.count("hidden") and _recurs(modes, hits):
            peaks.append(combine(modes, clock_tolerance))
            continue
        frequency = statistics.median(reading.frequency for reading in group)
        reason = statistics.mode(others) if len(others) >= len(modes) else "rare"
        # Hum that wanders is a cluster of tones.
        if not any(why == reason == "steady" and abs(frequency - f) < DRIFT * f for f, why in left_out):
            left_out.append((frequency, reason))
    return sorted(peaks, key=lambda peak: peak.frequency), left_out


def _recurs(readings: list[Reading], hits: int) -> bool:
    """Accept a tone found twice and in a third of the hits, or so clearly that the others struck a node."""
    often = len(readings) >= max(min(hits, 2), hits / 3)
    return often or sum(reading.snr for reading in readings) >= _SURE_SNR * hits


def _check_settings(rate: float, clock_tolerance: float, band: tuple[float, float]) -> None:
    if not 1e-6 < rate < 1e12:
        raise InputError(
            f"a sampling rate of {number(rate, 'Hz')} is impossible", cure="Give samples per second."
        )
    if not 0 <= clock_tolerance <= 0.05:
        cause = f"a clock tolerance of {number(clock_tolerance, 'ppm')} is out of range"
        raise InputError(cause, cure="Give 0 to 50000 ppm, which is a fraction of 0 to 0.05.")
    if not 0 <= band[0] < min(band[1], rate / 2) or math.isnan(band[1]):
        low, high = (number(end, "Hz") for end in band)
        cause = f"the band from {low} to {high} holds none of the recording's frequencies"
        raise InputError(cause, cure=f"Give the lower end first, between 0 and {number(rate / 2, 'Hz')}.")


def _distinct_channels(samples: ArrayLike) -> tuple[Floats, float]:
    """Return the live, distinct channels as (channel, sample) of about ±1, and the factor taken out."""
    array = np.asarray(samples)
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise InputError("the samples are not real numbers", cure="Give (sample,) or (sample, channel).")
    if len(array) < 2 * SHORTEST:
        cure = f"Record at least {2 * SHORTEST}, with time running down the rows."
        raise InputError(f"there are only {len(array)} samples", cure=cure)
    channels = array.reshape(len(array), -1).T
    if not 1 <= len(channels) <= MOST_CHANNELS:
        raise InputError(f"there are {len(channels)} channels", cure=f"Give 1 to {MOST_CHANNELS}.")
    if not np.isfinite(channels).all():
        place = f"sample {np.isfinite(channels).all(axis=0).argmin() + 1}"
        raise InputError("it is not a finite number", cure="Export the recording again.", place=place)
    kept: list[Floats] = []
    for channel in channels:
        if channel.min() < channel.max() and not any(np.array_equal(channel, other) for other in kept):
            kept.append(channel)
    # Single precision holds 24-bit sound exactly, in half the memory. A power of two scales it exactly.
    distinct = np.array(kept or channels[:1], dtype=np.promote_types(array.dtype, np.float32))
    exponent = min(math.frexp(max(distinct.max(), -distinct.min()))[1], 1023)
    return np.ldexp(distinct, -exponent, out=distinct), 2.0**exponent
