"""Reads a recording, from a sound file, a video or a table of samples, and finds its peaks."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from mnet.errors import InputError, located
from mnet.gum import Quantity
from mnet.io.audio import media, wave
from mnet.io.audio.recording import Recording
from mnet.io.text import MEGABYTE, read_bytes
from mnet.notices import Notice
from mnet.progress import counted, task
from mnet.signals.tap.analysis import CLOCK_TOLERANCE, analyse_tap
from mnet.signals.tap.peaks import pooled
from mnet.signals.tap.result import Tap

__all__ = ["Recording", "analyse_recording", "read_recording", "recording_peaks"]

LARGEST_FILE = 500 * MEGABYTE
# The content decides. These only keep a damaged sound file from being blamed as a table.
_SUFFIXES = (
    *(".wav", ".wave", ".flac", ".aif", ".aiff", ".caf", ".ogg", ".opus", ".mp3", ".m4a", ".aac", ".wma"),
    *(".amr", ".mp4", ".mov", ".3gp", ".webm", ".mkv"),
)


def read_recording(path: str | PathLike[str], *, rate: float | None = None) -> Recording:
    """Read a sound file, the sound of a video, or a table. A `rate` in Hz overrules the file's."""
    data = read_bytes(path, limit=LARGEST_FILE)
    with located(file=str(path)):
        if wave.SIGNATURE.match(data, tag := media.tag_length(data)):
            data = data[tag:]
            sound = wave.read_wave(data)
        elif media.SIGNATURE.match(data) or Path(path).suffix.lower() in _SUFFIXES:
            sound = media.read_media(data)
        else:
            from mnet.io.audio.export import read_export

            return read_export(data, rate)
    return sound if rate is None else replace(sound, rate=rate)


def analyse_recording(
    path: str | PathLike[str],
    *,
    clock_tolerance: float = CLOCK_TOLERANCE,
    band: tuple[float, float] | None = None,
    channel: int | None = None,
    rate: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Tap:
    """Read a recording and find its peaks, as `mnet tap` does.

    Args:
        path: A sound file (WAV, FLAC, m4a, MP3, Opus), a video, or a table of samples with their times
            or their rate.
        clock_tolerance: The half-width of the recorder's clock error, as a fraction.
        band: The lowest and highest frequency to report, in Hz. By default all are reported, or all from
            20 Hz up at an audio rate.
        channel: The one channel to use, counted from 1. By default all are used.
        rate: A sampling rate, in Hz, that overrules the file's.
        progress: Is called with the number of hits that are done, and the number of all.

    Returns:
        The peaks and the hits, as from `mnet.signals.analyse_tap`.

    Raises:
        InputError: The file cannot be read, or a setting does not suit it.
    """
    with task("reading"):
        recording = read_recording(path, rate=rate)
    count = recording.samples.shape[1]
    try:
        if channel is not None and not 1 <= channel <= count:
            raise InputError(
                f"there is no channel {channel}", cure=f"The recording has {count}, counted from 1."
            )
        samples = recording.samples if channel is None else recording.samples[:, channel - 1]
        tap = analyse_tap(
            samples, recording.rate, clock_tolerance=clock_tolerance, band=band, progress=progress
        )
    except InputError as error:
        raise error.at(file=str(path)) from None
    return replace(tap, warnings=recording.warnings + tap.warnings)


def recording_peaks(
    *paths: str | PathLike[str], clock_tolerance: float = CLOCK_TOLERANCE
) -> tuple[tuple[Quantity, ...], tuple[Notice, ...]]:
    """Find the frequencies in one specimen's recordings, with warnings that each name their file.

    A mode that several recordings hold comes once. All frequencies share the component named "clock".
    """
    found, warnings = [], list[Notice]()
    names: dict[bytes, str] = {}
    for path in map(Path, counted("recording", paths)):
        # The hits of a copy would agree with the original's exactly, and shrink the scatter.
        digest = hashlib.sha256(read_bytes(path, limit=LARGEST_FILE)).digest()
        if digest in names:
            text = f"It is the same recording as {names[digest]}, and was used only once."
            warnings.append(Notice("repeated-recording", text).about(path.name))
            continue
        names[digest] = path.name
        tap = analyse_recording(path, clock_tolerance=clock_tolerance)
        found.append(tap.peaks)
        warnings += (warning.about(path.name) for warning in tap.notices)
    return tuple(peak.quantity for peak in pooled(found, clock_tolerance)), tuple(dict.fromkeys(warnings))
