"""Reads a recording, from a sound file or a table of times, and finds its peaks."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError, importing
from mnet.gum import Quantity
from mnet.io.text import MEGABYTE, read_bytes
from mnet.notices import Notice
from mnet.signals.tap.analysis import CLOCK_TOLERANCE, analyse_tap
from mnet.signals.tap.peaks import pooled
from mnet.signals.tap.result import Tap

__all__ = ["Recording", "analyse_recording", "read_recording", "recording_peaks"]

LARGEST_FILE = 500 * MEGABYTE
MOST_SAMPLES = 120_000_000  # of all channels together
_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"FORM\0", b"OggS", b"ID3", b"caff")
_SUFFIXES = (".wav", ".wave", ".flac", ".aif", ".aiff", ".ogg", ".opus", ".mp3", ".m4a", ".aac", ".wma")
_LOSSY = ("MPEG", "VORBIS", "OPUS", "ADPCM", "GSM")


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples as (sample, channel), and their rate in hertz. A sound file's full scale is ±1."""

    samples: Floats
    rate: float
    warnings: tuple[Notice, ...] = ()


def read_recording(path: str | PathLike[str], *, rate: float | None = None) -> Recording:
    """Read WAV or FLAC of any sample format, or a table. A `rate` in Hz overrules the file's."""
    data = read_bytes(path, limit=LARGEST_FILE)
    try:
        if data.startswith(_SIGNATURES) or Path(path).suffix.lower() in _SUFFIXES:
            sound = _read_sound(data)
            return sound if rate is None else replace(sound, rate=rate)
        from mnet.io.table import parse_table
        from mnet.io.table.time_series import read_time_table

        recording = Recording(*read_time_table(parse_table(data, file=str(path)), rate))
        _check_size(recording.samples.size)
        return recording
    except InputError as error:
        raise error.at(file=str(path)) from None


def _read_sound(data: bytes) -> Recording:
    with importing("soundfile"):
        import soundfile

    try:
        with soundfile.SoundFile(io.BytesIO(data)) as sound:
            # In blocks, since a damaged or compressed file may promise any length.
            kind = "float64" if sound.subtype in ("PCM_32", "DOUBLE") else "float32"
            blocks, count = [np.empty((0, sound.channels), kind)], 0
            while (block := sound.read(2**20 // sound.channels, kind, always_2d=True)).size:
                blocks.append(block)
                _check_size(count := count + block.size)
    except soundfile.LibsndfileError as error:
        cause = f"the file cannot be read as sound ({error.error_string.rstrip('.').lower()})"
        raise InputError(cause, cure="Save or convert it again as WAV or FLAC.") from None
    warnings = []
    if any(kind in sound.subtype for kind in _LOSSY):
        text = "Lossy compression removes weak tones and bends decays. Record as WAV or FLAC."
        warnings.append(Notice("lossy-compression", text))
    # A recorder that streams cannot know the length, and writes the largest number instead.
    if data.startswith(b"RIFF") and len(data) < int.from_bytes(data[4:8], "little") < 2**31 - 2**16:
        text = "The file is shorter than its header says. The part that is there was used."
        warnings.append(Notice("truncated-file", text))
    return Recording(np.concatenate(blocks), float(sound.samplerate), tuple(warnings))


def _check_size(count: int) -> None:
    if count > MOST_SAMPLES:
        cause = f"the recording has more than the limit of {MOST_SAMPLES} samples in all its channels"
        raise InputError(cause, cure="Cut it down to the taps that you want.")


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
        path: A sound file (WAV, FLAC), or a table of times and samples.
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
    taps = {Path(path): analyse_recording(path, clock_tolerance=clock_tolerance) for path in paths}
    peaks = pooled([tap.peaks for tap in taps.values()], clock_tolerance)
    warnings = (warning.about(path.name) for path, tap in taps.items() for warning in tap.notices)
    return tuple(peak.quantity for peak in peaks), tuple(warnings)
