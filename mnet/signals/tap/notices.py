"""What a user should know before trusting the peaks of a recording."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from mnet.formatting import listed, number
from mnet.notices import Notice
from mnet.signals.tap.peaks import Peak
from mnet.signals.tap.result import Hit
from mnet.signals.tap.tones import MOST_TONES

UNUSUAL_DAMPING = 8.0  # times the median
_FAINT_HARMONIC = 0.03
_WIDE_SCATTER = 1e-3
_REASONS = {
    "hidden": "not clear of a taller peak's flank",
    "broad": "too broad to tell from the hit's clatter",
    "rare": "faint, and in few of the hits",
    "stray": "in a quiet sound unlike the hits",
}


def about_hits(hits: Sequence[Hit], clipped: bool, skipped: int) -> Iterator[Notice]:
    """Warn of clipping, of double hits, and of the number of sounds that were `skipped`."""
    if clipped:
        clipped_hits = [hit for hit in hits if hit.clipped]
        where = f" in the hit at {_times(clipped_hits)}" if clipped_hits else ""
        yield Notice(
            "clipping",
            f"The recording is clipped{where}. The fit starts after the clipping where it can; otherwise "
            "false harmonics appear. Lower the gain.",
        )
    if at := _times(hit for hit in hits if hit.double):
        yield Notice(
            "double-hit",
            f"Double hit at {at}: the hammer or the specimen bounced, or there is a loud echo. Only the "
            "ringing after it was fitted.",
        )
    if skipped:
        text = f"The recording holds more sudden sounds than are needed: {skipped} were not fitted."
        yield Notice("unused-hit", text)


def about_missing_peaks(
    peaks: Sequence[Peak], found: Sequence[Peak], band: tuple[float, float] | None, *, is_constant: bool
) -> Iterator[Notice]:
    """Say why there are no `peaks`, or fewer than were `found` although no `band` was asked for."""
    outside = _frequencies(peak.frequency for peak in found if peak not in peaks)
    if not found:
        holds = "is silent: all its samples are equal" if is_constant else "holds only silence, noise or hum"
        text = f"No ringing was found: the recording {holds}. Check the microphone, the channel and the gain."
        yield Notice("no-ringing", text)
    elif band and not peaks:
        low, high = (number(end, "Hz") for end in band)
        yield Notice(
            "no-peak-in-band", f"Nothing rings between {low} and {high}. There are peaks at {outside}."
        )
    elif outside and not band:
        yield Notice(
            "low-frequency-peak",
            f"Ringing at {outside} is too low for a microphone and was left out: it is usually the supports. "
            "Give a band that starts at 0 to keep it.",
        )


def about_other_tones(left_out: Sequence[tuple[float, str]], *, has_lead_in: bool) -> Iterator[Notice]:
    """Name the frequencies that were left out, by their reason."""
    at = {why: _frequencies(f for f, reason in left_out if reason == why) for _, why in left_out}
    if "steady" in at:
        advice = "" if has_lead_in else " With no lead-in, a mode that hardly decays looks the same."
        yield Notice("steady-tone", f"Steady tones (hum) at {at['steady']} were left out.{advice}")
    if "distortion" in at:
        yield Notice(
            "distortion",
            f"Tones at {at['distortion']} were left out: distortion of the strongest tones makes such "
            "sums and differences. Lower the gain, or move the microphone back.",
        )
    if reasons := "; ".join(f"{at[why]} ({words})" for why, words in _REASONS.items() if why in at):
        yield Notice("peak-left-out", f"Left out: {reasons}.")


def about_peaks(peaks: Sequence[Peak], hits: Sequence[Hit]) -> Iterator[Notice]:
    """Warn of the hits and the peaks that were kept, but may not be the specimen's."""
    if at := _times(hits[count - 1] for count in _unrelated_hits(peaks)):
        yield Notice(
            "unrelated-hit",
            f"The hit at {at} shares no peak with the others. Check that it is the same specimen, and not "
            "another sound.",
        )
    if at := _frequencies(p.frequency for p in peaks if _most(r.verdict == "doubtful" for r in p.readings)):
        yield Notice(
            "slow-decay",
            f"The sound hardly decays at {at}, and no lead-in rules out a steady tone. Start recording before "
            "the tap, or record for longer.",
        )
    if at := _frequencies(p.frequency for p in peaks if _most(r.split for r in p.readings)):
        text = f"The peak at {at} may be two modes too close to separate, or one disturbed by echoes."
        yield Notice("split-peak", text)
    neighbours = list(pairwise(sorted(peaks, key=lambda peak: peak.frequency)))
    longest = max((hit.stop - hit.start for hit in hits), default=0.0)
    if at := _frequencies(p.frequency for pair in neighbours if _may_be_one(*pair, longest) for p in pair):
        yield Notice(
            "split-peak",
            f"The peaks at {at} may be one mode whose level or frequency changes, or a mode and hum. Do not use "
            "them as they are: record the whole decay of one light tap.",
        )
    if shifted := [
        f"{_frequencies([p.frequency])} ({number(p.shift / p.frequency, '%', 2, sign=True)})"
        for p in peaks
        if p.shift
    ]:
        yield Notice(
            "amplitude-dependent",
            f"The frequency depends on the amplitude, as in cracked or sprayed solids, at {listed(shifted)}. The "
            "value at small amplitude is given, with the shift at full amplitude in brackets.",
        )
    if any(_most(r.u_gain > 0 for r in peak.readings) for peak in peaks):
        yield Notice(
            "gain-control",
            "The recorder's gain changed during the decay (automatic gain control or a fade-in), or the damping "
            "varies with the level. The frequencies hold, but do not use the damping. Record at a fixed gain.",
        )
    usual = statistics.median(peak.damping_ratio for peak in peaks) if len(peaks) > 4 else 1.0
    if at := _frequencies(p.frequency for p in peaks if p.damping_ratio > UNUSUAL_DAMPING * usual > 0):
        yield Notice(
            "high-damping",
            f"The peak at {at} is far more damped than the others: it may belong to the hammer, the supports "
            "or the room.",
        )
    if at := _frequencies(p.frequency for p in peaks if any(_is_harmonic(p, other) for other in peaks)):
        text = f"The peak at {at} is a whole multiple of a stronger one: it may come from clipping or distortion."
        yield Notice("harmonic-peak", text)
    moved = [peak for pair in neighbours if _has_moved(*pair) for peak in pair]
    if at := _frequencies(p.frequency for p in peaks if _disagrees(p) or p in moved):
        text = (
            f"The hits disagree by more than 0.1 % at {at}. Check the supports, and that it is one specimen."
        )
        yield Notice("hits-disagree", text)


def about_tone_limit(count: int) -> Iterator[Notice]:
    """Warn if the number of tones comes near the most that are fitted."""
    if count > 0.8 * MOST_TONES:
        text = f"At most {MOST_TONES} tones of a hit are fitted, so the weakest may be missing."
        yield Notice("too-many-tones", text)


def _unrelated_hits(peaks: Sequence[Peak]) -> list[int]:
    """Find the hits that no chain of shared peaks links with those of the commonest peak."""
    found_in = sorted(({reading.hit for reading in peak.readings} for peak in peaks), key=len, reverse=True)
    linked = set(found_in[0]) if found_in else set()
    for _ in found_in:
        linked = linked.union(*(hits for hits in found_in if hits & linked))
    return sorted(set().union(*found_in) - linked)


def _most(conditions: Iterable[bool]) -> bool:
    return statistics.fmean(conditions) > 0.5


def _is_harmonic(peak: Peak, of: Peak) -> bool:
    order = round(peak.frequency / of.frequency)
    is_multiple = abs(peak.frequency - order * of.frequency) < 2e-4 * peak.frequency
    # Clipping makes odd harmonics, at most as strong as a square wave's.
    strongest = 1 / order if order % 2 else _FAINT_HARMONIC
    return 2 <= order <= 15 and is_multiple and peak.amplitude < strongest * of.amplitude


def _may_be_one(low: Peak, high: Peak, duration: float) -> bool:
    """Say whether two peaks lie within one line of the spectrum, or one hardly decays within the other's width."""
    gap, (narrow, wide) = (
        high.frequency - low.frequency,
        sorted(p.damping_ratio * p.frequency for p in (low, high)),
    )
    return gap * duration < 1 or (gap < 2 * wide and narrow < wide / UNUSUAL_DAMPING)


def _has_moved(low: Peak, high: Peak) -> bool:
    """Say whether two peaks are near and alike but begin in different hits, as a mode does that moved."""
    first = {min(reading.hit for reading in peak.readings) for peak in (low, high)}
    sizes = ((low.damping_ratio, high.damping_ratio), (low.amplitude, high.amplitude))
    return (
        len(first) == 2 and high.frequency < 1.02 * low.frequency and all(max(s) <= 2 * min(s) for s in sizes)
    )


def _disagrees(peak: Peak) -> bool:
    spread = peak.u_scatter * math.sqrt(len(peak.readings))
    return spread > max(_WIDE_SCATTER * peak.frequency, 3 * statistics.median(r.u for r in peak.readings))


def _frequencies(values: Iterable[float]) -> str:
    return listed(number(round(value, 1), "Hz", 8) for value in dict.fromkeys(values))


def _times(hits: Iterable[Hit]) -> str:
    return listed(number(round(hit.time, 3), "s", 8) for hit in hits)
