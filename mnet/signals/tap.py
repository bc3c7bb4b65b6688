"""The modes that ring in a recording of one or more taps."""

import math
import statistics
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.signals import tap_warnings
from mnet.signals.hits import SHORTEST
from mnet.signals.listening import LONGEST_RINGING, Listener
from mnet.signals.peaks import Reading, combine, match
from mnet.signals.tap_result import Tap, envelope_of, spectrum_of
from mnet.signals.tones import MOST_TONES

#: Half-width, as a fraction, within which the crystal of an ordinary sound card or phone keeps time.
CLOCK_TOLERANCE = 1e-4
MOST_CHANNELS = 64
_AUDIO_RATE, _LOWEST_AUDIBLE = 8000.0, 20.0
_SURE_SNR = 500.0


def analyse_tap(
    samples: ArrayLike,
    rate: float,
    *,
    clock_tolerance: float = CLOCK_TOLERANCE,
    band: tuple[float, float] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Tap:
    """Find each hit in `samples`, (sample,) or (sample, channel), and fit damped sinusoids to its ringing.

    `rate` is in hertz, and `clock_tolerance` is its half-width as a fraction. Only peaks within `band` are
    reported: by default all, or from 20 Hz up at an audio rate. The model is a linear specimen that rings
    freely, with damping ratios below 0.1. A recording in which nothing rings gives no peaks, and a warning.

    >>> t = np.arange(8000) / 8000
    >>> (peak,) = analyse_tap(np.exp(-10 * t) * np.sin(2 * np.pi * 440 * t), 8000).peaks
    >>> round(peak.frequency, 4), round(peak.damping_ratio, 5)
    (440.0, 0.00362)
    """
    band = band or (_LOWEST_AUDIBLE if rate >= _AUDIO_RATE else 0.0, math.inf)
    _check_settings(rate, clock_tolerance, band)
    channels, scale = _distinct_channels(samples)
    listener = Listener(channels, rate, band)
    hits, readings = listener.listen(progress)
    peaks, steady = [], []
    for group in match(replace(reading, amplitude=scale * reading.amplitude) for reading in readings):
        modes = [reading for reading in group if reading.verdict != "steady"]
        if 2 * len(modes) <= len(group) and _recurs(group, len(hits)):
            steady.append(statistics.median(reading.frequency for reading in group))
        elif 2 * len(modes) > len(group) and _recurs(modes, len(hits)):
            peaks.append(combine(modes, clock_tolerance))
    warnings = [] if peaks else [tap_warnings.about_silence(not np.ptp(channels, axis=1).any())]
    warnings += [
        *tap_warnings.about_hits(hits, listener.clipped.any()),
        *tap_warnings.about_peaks(peaks, steady, has_lead_in=not hits or hits[0].time > 0),
    ]
    if len(peaks) + len(steady) > 0.8 * MOST_TONES:
        warnings.append(f"At most {MOST_TONES} tones of a hit are fitted, so the weakest may be missing.")
    pieces = [channels[:, round(hit.start * rate) : round(hit.stop * rate)] for hit in hits]
    highest = 1.25 * peaks[-1].frequency if peaks else rate
    lines, levels = spectrum_of(pieces or [channels[:, :LONGEST_RINGING]], rate, highest)
    times, envelope = envelope_of(channels, rate)
    return Tap(
        peaks=tuple(peaks),
        hits=tuple(hits),
        steady=tuple(steady),
        rate=float(rate),
        duration=channels.shape[1] / rate,
        clock_tolerance=clock_tolerance,
        spectrum=(lines, scale * levels),
        envelope=(times, scale * envelope),
        warnings=tuple(warnings),
    )


def _recurs(readings: list[Reading], hits: int) -> bool:
    """Heard twice and in a third of the hits, or so clearly that the other hits must have been at a node."""
    often = len(readings) >= max(min(hits, 2), hits / 3)
    return often or sum(reading.snr for reading in readings) >= _SURE_SNR * hits


def _check_settings(rate: float, clock_tolerance: float, band: tuple[float, float]) -> None:
    if not 1e-6 < rate < 1e12:
        raise InputError(f"a sampling rate of {rate:g} Hz is impossible", cure="Give samples per second.")
    if not 0 <= clock_tolerance <= 0.05:
        cause = f"a clock tolerance of {1e6 * clock_tolerance:g} ppm is out of range"
        raise InputError(cause, cure="Give 0 to 50000 ppm, which is a fraction of 0 to 0.05.")
    if not 0 <= band[0] < min(band[1], rate / 2) or math.isnan(band[1]):
        cause = f"the band from {band[0]:g} to {band[1]:g} Hz holds none of the recording's frequencies"
        raise InputError(cause, cure=f"Give the lower end first, between 0 and {rate / 2:g} Hz.")


def _distinct_channels(samples: ArrayLike) -> tuple[Floats, float]:
    """(channel, sample) within ±1, without dead or repeated channels, and the factor taken out."""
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
    distinct = np.array(kept or channels[:1], dtype=float)
    scale = float(max(distinct.max(), -distinct.min())) or 1.0
    distinct /= scale
    return distinct, scale
