"""What a user should know before trusting the peaks of a recording."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence

from mnet.signals.tap.peaks import Peak
from mnet.signals.tap.result import Hit

_LISTED = 8
_UNUSUAL_DAMPING = 8.0  # times the median
_FAINT_HARMONIC = 0.03
_WIDE_SCATTER = 1e-3


def about_hits(hits: Sequence[Hit], clipped: bool, unheard: int) -> Iterator[str]:
    if clipped:
        times = [hit.time for hit in hits if hit.clipped]
        where = f" in the hit at {_list(times, 3)} s" if times else ""
        yield (
            f"The recording is clipped{where}. The fit starts after the clipping where it can; otherwise "
            "false harmonics appear. Lower the gain."
        )
    if doubles := [hit.time for hit in hits if hit.double]:
        yield (
            f"Double hit at {_list(doubles, 3)} s: the hammer or the specimen bounced, or there is a loud "
            "echo. Only the ringing after it was fitted."
        )
    if unheard:
        yield f"The recording holds more sudden sounds than are needed: the {unheard} quietest were not fitted."


def about_absence(
    peaks: Sequence[Peak], found: Sequence[Peak], band: tuple[float, float] | None, *, is_constant: bool
) -> Iterator[str]:
    """Why there are no `peaks`, or fewer than were `found` although no `band` was asked for."""
    outside = [peak.frequency for peak in found if peak not in peaks]
    if not found:
        heard = "is silent: all its samples are equal" if is_constant else "holds only silence, noise or hum"
        yield f"No ringing was found: the recording {heard}. Check the microphone, the channel and the gain."
    elif band and not peaks:
        yield f"Nothing rings between {band[0]:g} and {band[1]:g} Hz. There are peaks at {_list(outside)} Hz."
    elif outside and not band:
        yield (
            f"Ringing at {_list(outside)} Hz is too low for a microphone and was left out: it is usually the "
            "supports. Give a band that starts at 0 to keep it."
        )


def about_other_tones(steady: Sequence[float], false: Sequence[float], *, has_lead_in: bool) -> Iterator[str]:
    if steady:
        advice = " With no lead-in before the tap, a mode that hardly decays looks the same."
        yield f"Steady tones (hum) at {_list(steady)} Hz were left out.{'' if has_lead_in else advice}"
    if false:
        yield (
            f"Tones at {_list(false)} Hz were left out: distortion of the strongest tones makes such sums "
            "and differences. Lower the gain, or move the microphone back."
        )


def about_peaks(peaks: Sequence[Peak], hits: Sequence[Hit]) -> Iterator[str]:
    if strangers := _strangers(peaks):
        yield (
            f"The hit at {_list((hits[number - 1].time for number in strangers), 3)} s shares no peak with the "
            "others. Check that it is the same specimen, and not another sound."
        )
    usual = statistics.median(peak.damping_ratio for peak in peaks) if len(peaks) > 4 else 1.0
    doubts = {
        "The sound hardly decays at {} Hz, and no lead-in rules out a steady tone. Start recording "
        "before the tap, or record for longer.": (p for p in peaks if _mostly(p, "doubtful")),
        "The peak at {} Hz may be two modes too close to separate, or one disturbed by echoes.": (
            p for p in peaks if 2 * sum(reading.split for reading in p.readings) > len(p.readings)
        ),
        "The peak at {} Hz is far more damped than the others: it may belong to the hammer, the supports or "
        "the room.": (p for p in peaks if p.damping_ratio > _UNUSUAL_DAMPING * usual > 0),
        "The peak at {} Hz is a whole multiple of a stronger one: it may come from clipping or distortion.": (
            p for p in peaks if any(_is_harmonic(p, other) for other in peaks)
        ),
        "The hits disagree by more than 0.1 % at {} Hz. Check the supports, and that it is one specimen.": (
            p for p in peaks if _disagrees(p)
        ),
    }
    for message, concerned in doubts.items():
        if frequencies := [peak.frequency for peak in concerned]:
            yield message.format(_list(frequencies))


def _strangers(peaks: Sequence[Peak]) -> list[int]:
    """The hits that no chain of shared peaks links with those of the commonest peak."""
    heard_in = sorted(({reading.hit for reading in peak.readings} for peak in peaks), key=len, reverse=True)
    linked = set(heard_in[0]) if heard_in else set()
    for _ in heard_in:
        linked = linked.union(*(hits for hits in heard_in if hits & linked))
    return sorted(set().union(*heard_in) - linked)


def _mostly(peak: Peak, verdict: str) -> bool:
    return 2 * sum(reading.verdict == verdict for reading in peak.readings) > len(peak.readings)


def _is_harmonic(peak: Peak, of: Peak) -> bool:
    order = round(peak.frequency / of.frequency)
    is_multiple = abs(peak.frequency - order * of.frequency) < 2e-4 * peak.frequency
    # Clipping makes odd harmonics, at most as strong as a square wave's.
    strongest = 1 / order if order % 2 else _FAINT_HARMONIC
    return 2 <= order <= 15 and is_multiple and peak.amplitude < strongest * of.amplitude


def _disagrees(peak: Peak) -> bool:
    spread = peak.u_scatter * math.sqrt(len(peak.readings))
    return spread > max(_WIDE_SCATTER * peak.frequency, 3 * statistics.median(r.u for r in peak.readings))


def _list(values: Iterable[float], decimals: int = 1) -> str:
    texts = [f"{value:.{decimals}f}" for value in values]
    return ", ".join(texts[:_LISTED]) + (
        f" (and {len(texts) - _LISTED} more)" if len(texts) > _LISTED else ""
    )
