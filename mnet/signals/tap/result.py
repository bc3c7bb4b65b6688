"""What the analysis of a tap recording returns."""

from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.notebook import Displayable
from mnet.signals.tap.peaks import Peak

_POINTS = 1500


@dataclass(frozen=True)
class Hit:
    """One hit of a recording.

    Attributes:
        time: When the specimen was struck, in s.
        start: Where the fit of its ringing starts, in s.
        stop: Where that fit stops, in s.
        clipped: Whether the recorder was overloaded.
        double: Whether the hammer or the specimen bounced.
    """

    time: float
    start: float
    stop: float
    clipped: bool
    double: bool


@dataclass(frozen=True, eq=False)
class Tap(Displayable):
    """The modes that ring in a recording.

    Attributes:
        peaks: The modes, lowest first.
        hits: The hits, in order of time.
        steady: The frequencies of steady tones, such as hum, which are not modes, in Hz.
        rate: The sampling rate, in Hz.
        duration: The length of the recording, in s.
        clock_tolerance: The half-width of the recorder's clock error, as a fraction.
        spectrum: Frequencies in Hz and their amplitudes, thinned for a plot.
        envelope: Times in s and their amplitudes, thinned for a plot.
        warnings: What to know before trusting the peaks.
        left_out: Each tone that is not among the peaks, as its frequency in Hz and the reason: "steady",
            "distortion", "hidden", "broad", "rare", "stray" or "out-of-band".
    """

    peaks: tuple[Peak, ...]
    hits: tuple[Hit, ...]
    steady: tuple[float, ...]
    rate: float
    duration: float
    clock_tolerance: float
    spectrum: tuple[Floats, Floats]
    envelope: tuple[Floats, Floats]
    warnings: tuple[str, ...]
    left_out: tuple[tuple[float, str], ...] = ()


def spectrum_of(pieces: list[Floats], rate: float, highest: float) -> tuple[Floats, Floats]:
    """Return the root-mean-square spectrum of some (channel, sample) pieces, up to the frequency `highest`."""
    from scipy.fft import next_fast_len

    n = next_fast_len(max(piece.shape[1] for piece in pieces), real=True)
    power = np.zeros(n // 2 + 1)
    for piece in pieces:
        # A fade-out keeps a tone that still rings at the end from leaking over the weaker ones.
        fade = np.cos(np.linspace(0, np.pi / 2, piece.shape[1])) ** 2
        for channel in piece:
            power += np.abs(np.fft.rfft((channel - channel.mean()) * fade, n)) ** 2
    lines = min(len(power), int(highest * n / rate) + 2)
    return _thinned(np.sqrt(power[:lines] / len(pieces)) * 4 / n, rate / n)


def envelope_of(channels: Floats, rate: float) -> tuple[Floats, Floats]:
    levels = []
    for channel in channels:
        times, level = _thinned(np.abs(channel - channel.mean()), 1 / rate)
        levels.append(level)
    return times, np.max(levels, axis=0).astype(float)


def _thinned(values: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Return the largest value in each run of points, so that no peak is lost."""
    run = -(-len(values) // _POINTS)
    starts = np.arange(0, len(values), run)
    return (starts + (run - 1) / 2) * spacing, np.maximum.reduceat(values, starts)
