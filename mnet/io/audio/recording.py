"""A recording's samples, and the limits on their number."""

from dataclasses import dataclass

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.notices import Notice
from mnet.signals.tap.analysis import MOST_CHANNELS

MOST_SAMPLES = 60_000_000  # of all channels together: in double precision, their analysis fits in 3 GB


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples as (sample, channel), and their rate in hertz. A sound file's full scale is ±1."""

    samples: Floats
    rate: float
    warnings: tuple[Notice, ...] = ()


def check_size(length: float, channels: int) -> None:
    """Refuse `length` samples in each of `channels`, if that is too many."""
    if channels > MOST_CHANNELS:
        cause = f"the recording has {channels} channels, more than the limit of {MOST_CHANNELS}"
        raise InputError(cause, cure="Export only the channels that you want.")
    if length * channels > MOST_SAMPLES:
        cause = f"the recording has more than the limit of {MOST_SAMPLES} samples in all its channels"
        raise InputError(cause, cure="Cut it down to the taps that you want.")


def unreadable(reason: str) -> InputError:
    cause = f"the file cannot be read as sound ({reason.rstrip('.')})"
    return InputError(cause, cure="Copy it from the recorder again, or convert it to WAV or FLAC.")


def lossy() -> Notice:
    return Notice(
        "lossy-compression", "Lossy compression removes weak tones and bends decays. Record as WAV or FLAC."
    )


def truncated(evidence: str = "The file is shorter than its header says") -> Notice:
    return Notice("truncated-file", f"{evidence}. The part that is there was used.")
