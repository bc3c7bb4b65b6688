"""Reads the tones of each hit of a recording, on every channel."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.signals.damped import Tone
from mnet.signals.hits import LONGEST_BOUNCE, SHORTEST, Stretch, clipped_samples, find_hits
from mnet.signals.hum import PLAIN_DECAY, Verdict, judge, level_in
from mnet.signals.peaks import Reading, match
from mnet.signals.tap_result import Hit
from mnet.signals.tones import find_tones

MOST_HITS = 200
LONGEST_RINGING = 2**22  # samples of a hit that are fitted
_LONGEST_BACKGROUND = 2**17


class Listener:
    """The stretches of a recording (channel, sample), and the background that precedes its first contact."""

    def __init__(self, channels: Floats, rate: float, band: tuple[float, float]) -> None:
        self._channels, self._rate, self._band = channels, rate, band
        self._stretches = find_hits(channels, rate)
        if len(self._stretches) > MOST_HITS + 1:
            cause = f"the recording holds {len(self._stretches) - 1} sudden sounds; the limit is {MOST_HITS}"
            raise InputError(cause, cure="Cut it down to the taps that you want.")
        self.clipped = np.array([clipped_samples(channel) for channel in channels])
        first = self._stretches[0] if len(self._stretches) > 1 else None
        self._lead_in = first if first and first.onset == 0 else None
        end = self._lead_in.stop if self._lead_in else 0
        self._background = channels[:, max(0, end - _LONGEST_BACKGROUND) : end]

    def listen(self, progress: Callable[[int, int], None] | None) -> tuple[list[Hit], list[Reading]]:
        """The stretches in which something rings, and every reading. Other stretches get negative numbers."""
        hits: list[Hit] = []
        readings: list[Reading] = []
        for done, whole in enumerate(self._stretches):
            if progress:
                progress(done, len(self._stretches))
            if whole is self._lead_in and whole.stop < LONGEST_BOUNCE * self._rate:
                continue
            stretch = self._unclipped(whole)
            found = self._read(stretch, has_background=whole is not self._lead_in)
            modes = [reading for reading in found if reading.verdict != "steady"]
            if whole is self._lead_in:
                if not self._is_hit(modes, stretch):
                    continue
                self._background = self._background[:, :0]
            if modes:
                double = stretch.double or (not hits and self._rang_before(modes))
                clipped = bool(self.clipped[:, stretch.onset : stretch.stop].any())
                times = (sample / self._rate for sample in (stretch.onset, stretch.start, stretch.stop))
                hits.append(Hit(next(times), next(times), next(times), clipped, double))
            readings += [replace(reading, hit=len(hits) if modes else -1 - done) for reading in found]
        return hits, readings

    def _unclipped(self, stretch: Stretch) -> Stretch:
        """Clipping adds harmonics, so the fit starts after it, if enough ringing is left."""
        stop = min(stretch.stop, stretch.start + LONGEST_RINGING)
        flat = np.flatnonzero(self.clipped[:, stretch.start : stop].any(axis=0))
        start = stretch.start + (int(flat[-1]) + 1 if len(flat) else 0)
        enough = stop - start >= max(SHORTEST, (stop - stretch.start) // 10)
        return replace(stretch, start=start if enough else stretch.start, stop=stop)

    def _read(self, stretch: Stretch, *, has_background: bool) -> list[Reading]:
        """Each tone, from the channel that determines it best: channels are not independent repeats."""
        readings = []
        for index, channel in enumerate(self._channels):
            background = self._background[index] if has_background else np.empty(0)
            for tone in find_tones(channel[stretch.start : stretch.stop]):
                verdict = judge(tone, stretch.stop - stretch.start, background, self._rate)
                readings.append(self._in_hertz(tone, index, verdict))
        inside = [reading for reading in readings if self._band[0] <= reading.frequency <= self._band[1]]
        return [min(group, key=lambda reading: reading.u) for group in match(inside, drift=2e-4)]

    def _in_hertz(self, tone: Tone, number: int, verdict: Verdict) -> Reading:
        hertz = self._rate / math.tau
        return Reading(
            hit=number,
            frequency=tone.omega * hertz,
            half_width=tone.decay * hertz,
            amplitude=abs(tone.amplitude),
            u_noise=tone.u * hertz,
            dof=tone.dof,
            u_misfit=tone.misfit * hertz,
            snr=tone.snr,
            verdict=verdict,
            split=tone.split,
        )

    def _is_hit(self, modes: list[Reading], lead_in: Stretch) -> bool:
        """Whether the recording begins with a hit: a loud sound that plainly dies away."""
        duration = (lead_in.stop - lead_in.start) / self._rate
        loud = 0.02 * np.ptp(self._channels, axis=1).min() / 2
        return any(math.tau * m.half_width * duration > PLAIN_DECAY and m.amplitude > loud for m in modes)

    def _rang_before(self, modes: list[Reading]) -> bool:
        """Whether a lead-in, too short to be a hit of its own, already holds the clearest mode."""
        if self._background.shape[1] >= LONGEST_BOUNCE * self._rate:
            return False
        mode = max(modes, key=lambda reading: reading.snr)
        levels = (level_in(channel, math.tau * mode.frequency / self._rate) for channel in self._background)
        return any(level > 0.3 * mode.amplitude and u < math.inf for level, u in levels)
