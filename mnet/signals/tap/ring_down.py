"""Reads the tones in the ring-down of each hit of a recording, on every channel."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.signals.tap.contacts import LONGEST_BOUNCE
from mnet.signals.tap.damped import Tone
from mnet.signals.tap.distortion import flat_tops, products
from mnet.signals.tap.gain import decay_from_gain
from mnet.signals.tap.hits import SHORTEST, Stretch, find_hits
from mnet.signals.tap.peaks import Reading, match
from mnet.signals.tap.result import Hit
from mnet.signals.tap.tones import Decay
from mnet.signals.tap.verdicts import PLAIN_DECAY, Verdict, judge, level_in, with_hidden_marked

#: The most stretches that are fitted, counting each channel. More hits would add time and no accuracy.
MOST_FITS = 200
LONGEST_RINGING = 2**22  # samples of a hit that are fitted
_MOST_FITTED = 2**25  # samples of all hits together
_WORK = 680  # likelihoods for each second of recording: they take about 0.7 s
_ROUGH = 1.6  # single reflections move a pole more than diffuse echoes do: set on simulated rooms
_LONGEST_BACKGROUND = 2**17
_LOUD_START = 2**14  # samples
_STRAY = 0.1  # a sound this much quieter than the loudest hit, and unlike it, is not the specimen
_OVERLOAD = 0.01  # a distortion product's amplitude, beside the strongest tone's


class RingDowns:
    """The stretches of a recording (channel, sample), and the background that precedes its first contact."""

    def __init__(self, channels: Floats, rate: float) -> None:
        self._channels, self._rate = channels, rate
        stretches = find_hits(channels, rate)
        self._lead_in = stretches[0] if len(stretches) > 1 and stretches[0].onset == 0 else None
        end = self._lead_in.stop if self._lead_in else 0
        self._background = channels[:, max(0, end - _LONGEST_BACKGROUND) : end].astype(float)
        self._stretches = self._loudest(stretches)
        self._longest = min(LONGEST_RINGING, _MOST_FITTED // (len(channels) * len(self._stretches) or 1))
        self._flat_tops = [flat_tops(channel) for channel in channels]
        #: The level above which each channel was found to distort.
        self._ceilings = [math.inf] * len(channels)
        self._expected: list[Tone] = []
        self._work = 0
        self.skipped = len(stretches) - len(self._stretches)

    @property
    def is_clipped(self) -> bool:
        return any(map(len, self._flat_tops)) or min(self._ceilings) < math.inf

    def read(self, progress: Callable[[int, int], None] | None) -> tuple[list[Hit], list[Reading]]:
        """Fit each stretch. Return the hits and all readings, with a negative number where there was no hit."""
        sounds: list[tuple[Stretch, list[Reading]]] = []
        budget = _WORK * max(self._channels.shape[1] / self._rate, 10)
        fitted = 0.0  # the largest swing so far
        for done, whole in enumerate(self._in_order()):
            if len(sounds) >= 3 and self._work > budget and self._swing(whole) < 2 * fitted:
                self.skipped += 1
                continue
            if progress:
                progress(done, len(self._stretches))
            if whole is self._lead_in and whole.stop < LONGEST_BOUNCE * self._rate:
                continue
            stretch, found = self._read(whole)
            if whole is self._lead_in:
                if not self._is_hit(found, stretch):
                    continue
                self._background = self._background[:, :0]
            sounds.append((stretch, found))
            fitted = max(fitted, self._swing(whole))
        sounds.sort(key=lambda sound: sound[0].onset)
        loudest = max((found for _, found in sounds), key=_loudness, default=[])
        hits: list[Hit] = []
        readings: list[Reading] = []
        for index, (stretch, found) in enumerate(sounds):
            if _loudness(found) > _STRAY * _loudness(loudest) or _share_a_mode(found, loudest):
                hits.append(self._hit(stretch, stretch.double or (not hits and self._rang_before(found))))
                readings += [replace(reading, hit=len(hits)) for reading in found]
            else:
                readings += [
                    replace(r, hit=-1 - index, verdict="stray" if r.rings else r.verdict) for r in found
                ]
        return hits, readings

    def _hit(self, stretch: Stretch, double: bool) -> Hit:
        clipped = self._last_clipped(stretch.onset, stretch.stop) is not None
        time, start, stop = (sample / self._rate for sample in (stretch.onset, stretch.start, stretch.stop))
        return Hit(time, start, stop, clipped, double)

    def _swing(self, stretch: Stretch) -> float:
        return float(np.ptp(self._channels[:, stretch.start : stretch.stop], axis=1).sum())

    def _in_order(self) -> list[Stretch]:
        """Put the quiet sounds last, so that speech cannot use up the work that the hits need."""
        quiet = _STRAY * max(map(self._swing, self._stretches), default=0.0)
        # Steps of the golden ratio spread the hits that are fitted over the whole recording.
        spread = (each for _, each in sorted(enumerate(self._stretches), key=lambda at: at[0] * 0.618034 % 1))
        return sorted(spread, key=lambda each: each is not self._lead_in and self._swing(each) < quiet)

    def _loudest(self, stretches: list[Stretch]) -> list[Stretch]:
        contacts = sorted((each for each in stretches if each is not self._lead_in), key=self._swing)
        kept = contacts[-(MOST_FITS // len(self._channels)) :]
        return [each for each in stretches if each is self._lead_in or each in kept]

    def _last_clipped(self, start: int, stop: int) -> int | None:
        clipped = [tops[slice(*np.searchsorted(tops, (start, stop)))] for tops in self._flat_tops]
        for channel, ceiling in zip(self._channels[:, start:stop], self._ceilings, strict=True):
            if ceiling < math.inf:
                clipped.append(start + np.flatnonzero(np.abs(channel - channel.mean()) > ceiling))
        return max((int(each[-1]) for each in clipped if len(each)), default=None)

    def _unclipped(self, stretch: Stretch) -> Stretch:
        """Start the fit after the clipping, which adds tones, if enough ringing is left."""
        last = self._last_clipped(stretch.start, stretch.stop)
        enough = last and stretch.stop - last > max(SHORTEST, (stretch.stop - stretch.start) // 10)
        start = last + 1 if last and enough else stretch.start
        return replace(stretch, start=start, stop=min(stretch.stop, start + self._longest))

    def _read(self, whole: Stretch) -> tuple[Stretch, list[Reading]]:
        """Read each tone from the channel that determines it best, since channels are not independent repeats."""
        stretch, readings = self._unclipped(whole), []
        for index, channel in enumerate(self._channels):
            background = np.empty(0) if whole is self._lead_in else self._background[index]
            samples = channel[stretch.start : stretch.stop].astype(float)
            decay = Decay(samples, self._expected)
            tones, self._work = with_hidden_marked(decay.tones, samples), self._work + decay.work
            self._expected = [tone for tone in tones if not tone.hidden]
            is_clipped = self._last_clipped(stretch.start, stretch.stop) is not None
            false = products(self._expected, is_clipped=is_clipped)
            heard = [_as_heard(tone, samples) for tone in self._expected]
            if self._ceilings[index] == math.inf and (
                _is_overloaded(tones, false) or _is_overloaded(heard, products(heard, is_clipped=is_clipped))
            ):
                self._ceilings[index] = float(np.ptp(samples)) / 4
                if self._unclipped(whole) != stretch:
                    return self._read(whole)
            verdicts: list[Verdict] = [
                "distortion" if tone in false else judge(tone, tones, samples, background, self._rate)
                for tone in tones
            ]
            modes = [tone for tone, verdict in zip(tones, verdicts, strict=True) if verdict == "mode"]
            u_gain = decay_from_gain(modes, samples, background)
            readings += [self._in_hertz(t, index, v, u_gain) for t, v in zip(tones, verdicts, strict=True)]
        return stretch, [min(group, key=lambda reading: reading.u) for group in match(readings, drift=2e-4)]

    def _in_hertz(self, tone: Tone, number: int, verdict: Verdict, u_gain: float) -> Reading:
        hertz = self._rate / math.tau
        shifts = abs(tone.bend.imag) > max(4 * tone.u_bend, abs(tone.bend.real) / 4)
        return Reading(
            hit=number,
            frequency=tone.omega * hertz,
            half_width=tone.decay * hertz,
            amplitude=abs(tone.amplitude),
            u_noise=tone.u * hertz,
            dof=tone.dof,
            u_misfit=_ROUGH * tone.misfit * hertz,
            snr=tone.snr,
            verdict=verdict,
            split=tone.split and not u_gain,
            shift=tone.bend.imag * hertz if shifts else 0.0,
            u_gain=u_gain * hertz,
        )

    def _is_hit(self, readings: list[Reading], lead_in: Stretch) -> bool:
        """Say whether the recording begins with a hit: a loud sound that plainly dies away."""
        duration = (lead_in.stop - lead_in.start) / self._rate
        loud = 0.02 * np.ptp(self._channels, axis=1).min() / 2
        modes = (reading for reading in readings if reading.rings)
        return any(math.tau * m.half_width * duration > PLAIN_DECAY and m.amplitude > loud for m in modes)

    def _rang_before(self, readings: list[Reading]) -> bool:
        """Say whether a lead-in, too short to be a hit of its own, already holds the clearest mode."""
        count = self._background.shape[1]
        if not 0 < count < LONGEST_BOUNCE * self._rate:
            return False
        mode = max((each for each in readings if each.rings), key=lambda each: each.snr)
        # So short a piece cannot tell the mode from hum that lies near it.
        if any(abs(r.frequency - mode.frequency) < 3 * self._rate / count for r in readings if not r.rings):
            return False
        levels = (level_in(channel, math.tau * mode.frequency / self._rate) for channel in self._background)
        return any(level > 0.3 * mode.amplitude and u < math.inf for level, u in levels)


def _as_heard(tone: Tone, samples: Floats) -> Tone:
    """Take the amplitude from the first samples. The fit reads the quiet end, and so may rank a product first."""
    shape = np.exp(tone.pole * np.arange(min(len(samples), _LOUD_START)))
    return replace(tone, amplitude=complex(2 * np.vdot(shape, samples[: len(shape)]) / np.vdot(shape, shape)))


def _is_overloaded(tones: list[Tone], false: list[Tone]) -> bool:
    strongest = max((abs(tone.amplitude) for tone in tones), default=0.0)
    return any(abs(tone.amplitude) > _OVERLOAD * strongest for tone in false)


def _loudness(readings: list[Reading]) -> float:
    return max((reading.amplitude for reading in readings if reading.rings), default=0.0)


def _share_a_mode(first: list[Reading], second: list[Reading]) -> bool:
    both = (replace(each, hit=side) for side, found in enumerate((first, second)) for each in found)
    return any(len(group) > 1 for group in match(each for each in both if each.rings))
