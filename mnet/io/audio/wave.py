"""WAV and AIFF, whose headers are checked against the bytes that follow before they are believed."""

import io
import math
import re
import struct
from typing import Literal, NamedTuple

import numpy as np

from mnet.arrays import Floats
from mnet.errors import importing
from mnet.io.audio.media import read_media
from mnet.io.audio.recording import Recording, check_size, lossy, truncated, unreadable
from mnet.notices import Notice

SIGNATURE = re.compile(rb"RIFF|RIFX|RF64|FORM....AIF[FC]", re.DOTALL)
_NAME = re.compile(rb"[A-Za-z_(][\w )]{3}")
# What recorders and taggers append. These are known by name, since their lengths may be wrong too.
_APPENDED = re.compile(
    rb"LIST....(?:INFO|adtl)|(?:id3|ID3) ....ID3|ID3[\2-\4]\0|APETAGEX|iXML....<", re.DOTALL
)
_LONGEST_APPENDIX = 2**16
_MOST_CHUNKS = 1000
_STREAMED = 2**31 - 2**16  # a program that writes to a pipe cannot know the length, and states more than this
_UNCOMPRESSED = (1, 3, 6, 7, 0xFFFE)  # format tags: integers, floats, A-law, µ-law, extensible
_MP3 = 0x55
_SEAM = 256  # samples that are compared on each side of the end that a header states


class _Chunk(NamedTuple):
    name: bytes
    start: int  # of its content
    size: int


def read_wave(data: bytes) -> Recording:
    """Read all the samples that the file holds, and say where its header disagrees."""
    with importing("soundfile"):
        import soundfile

    order: Literal["big", "little"] = "big" if data.startswith((b"RIFX", b"FORM")) else "little"
    chunks = _header(data, order)
    content, stated, size, warnings = _with_true_length(data, chunks, order)
    unsettled = ""
    if (form := chunks.get(b"fmt ")) and form.size >= 16:
        if int.from_bytes(data[form.start : form.start + 2], order) == _MP3:
            sound = read_media(bytes(content))
            warnings += [_undercounted(stated, size)] if size > stated else []
            return Recording(sound.samples, sound.rate, (*warnings, *sound.warnings))
        unsettled = _mend_format(content, form.start, order, warnings)
    try:
        with soundfile.SoundFile(io.BytesIO(content)) as file:
            del content
            check_size(file.frames, file.channels)
            kind = "float64" if file.subtype in ("PCM_32", "DOUBLE") else "float32"
            samples = file.read(file.frames, kind, always_2d=True)
    except soundfile.LibsndfileError as error:
        raise unreadable(error.error_string.lower()) from None
    if size > stated:
        offset = 8 * data.startswith(b"FORM")  # AIFF counts two fields with its samples
        counted = math.ceil(len(samples) * max(stated - offset, 0) / max(size - offset, 1))
        if _goes_on(samples, counted):
            warnings.append(_undercounted(stated, size))
        else:
            samples = samples[:counted]
            text = (
                f"Left out: {size - stated} bytes after the samples that the header counts, since they do not "
                "continue the sound."
            )
            warnings.append(Notice("wrong-header", text))
    if unsettled and not _are_distinct(samples[: 2**20]):
        raise unreadable(unsettled)
    if any(name in file.subtype for name in ("ADPCM", "GSM", "G72")):
        warnings.append(lossy())
    return Recording(np.asarray(samples), float(file.samplerate), tuple(warnings))


def _undercounted(stated: int, size: int) -> Notice:
    text = (
        f"The header counts {stated} bytes of samples, but the file holds {size}, as when a recorder "
        "stops before it finishes the file. All were used."
    )
    return Notice("wrong-header", text)


def _goes_on(samples: Floats, seam: int) -> bool:
    """Say whether the sound is as smooth after this sample as before. Other bytes make a loud noise."""
    if not _SEAM <= seam < len(samples):
        return seam < _SEAM
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(samples[seam - _SEAM : seam + _SEAM].astype(float), axis=0))
        return bool(steps[_SEAM - 1 :].mean() <= 3 * steps[: _SEAM - 1].mean() + 2**-15)


def _are_distinct(samples: Floats) -> bool:
    """Say whether the channels are real. One channel dealt out in turn has the same level and steps in each."""
    if len(samples) < _SEAM:
        return False
    with np.errstate(all="ignore"):
        levels = np.abs(samples - samples.mean()).mean(axis=0)
        steps = np.abs(np.diff(np.c_[samples[:-1], samples[1:, 0]])).mean(axis=0)
        return any(each.max() > 1.1 * each.min() for each in (levels, steps))


def _chunk(data: bytes, at: int, order: Literal["big", "little"]) -> _Chunk | None:
    """Return the chunk at this byte, or after the byte that pads the last to an even length."""
    for start in (at + at % 2, at):
        if _NAME.match(data, start) and start + 8 <= len(data):
            return _Chunk(
                data[start : start + 4], start + 8, int.from_bytes(data[start + 4 : start + 8], order)
            )
    return None


def _header(data: bytes, order: Literal["big", "little"]) -> dict[bytes, _Chunk]:
    """Return the chunks up to that of the samples, which is named `data` here in AIFF too."""
    chunks, at = dict[bytes, _Chunk](), 12
    for _ in range(_MOST_CHUNKS):
        if not (chunk := _chunk(data, at, order)):
            break
        if chunk.name in (b"data", b"SSND"):
            return chunks | {b"data": chunk}
        chunks[chunk.name], at = chunk, chunk.start + chunk.size
    raise unreadable("its header is damaged, and does not lead to any samples")


def _appendix(data: bytes, at: int, order: Literal["big", "little"]) -> list[bytes] | None:
    """Return the names of the chunks from this byte on, or None if what is there is no chunk."""
    names: list[bytes] = []
    while len(names) < _MOST_CHUNKS and (chunk := _chunk(data, at, order)):
        if chunk.start + chunk.size > len(data):
            break
        names.append(chunk.name)
        at = chunk.start + chunk.size
    tagged = _APPENDED.search(data, at, at + 13) or data[at : at + 130].lstrip(b"\0")[:3] == b"TAG"
    return names if names or tagged or len(data) - at < 8 or data.count(0, at) == len(data) - at else None


def _with_true_length(
    data: bytes, chunks: dict[bytes, _Chunk], order: Literal["big", "little"]
) -> tuple[bytearray, int, int, list[Notice]]:
    """Return the file with all that may be samples counted in, and the bytes of them as stated and as found."""
    start = chunks[b"data"].start
    wide = chunks.get(b"ds64") if data.startswith(b"RF64") else None
    field = slice(wide.start + 8, wide.start + 16) if wide and wide.size >= 16 else slice(start - 4, start)
    stated = int.from_bytes(data[field], order)
    following = _appendix(data, start + stated, order) if start + stated <= len(data) else None
    size, warnings = stated, []
    if following is None:
        appended = _APPENDED.search(data, max(start, len(data) - _LONGEST_APPENDIX))
        size = (appended.start() if appended else len(data)) - start
        if size <= stated < _STREAMED:
            warnings.append(truncated())
    elif {b"data", b"RIFF"}.intersection(following):
        text = "A second recording follows the first in the file, and was not read. Save each by itself."
        warnings.append(Notice("unused-track", text))
    # What follows the samples can only confuse the decoder, unless their format is there.
    content = bytearray(memoryview(data)[: start + size] if chunks.keys() & {b"fmt ", b"COMM"} else data)
    content[field] = size.to_bytes(field.stop - field.start, order)
    if not wide:
        content[4:8] = (len(content) - 8).to_bytes(4, order)
    return content, stated, size, warnings


def _mend_format(content: bytearray, at: int, order: Literal["big", "little"], warnings: list[Notice]) -> str:
    """A header gives the bytes of one instant in three ways. A wrong one scales every frequency.

    Return the contradiction if the header could as well be that of one channel, which only the samples can settle.
    """
    layout = struct.Struct((">" if order == "big" else "<") + "HHIIHH")
    tag, channels, rate, per_second, block, bits = layout.unpack_from(content, at)
    width = channels * -(-bits // 8)
    padded = bits == 24 and block == 4 * channels
    if (
        tag not in _UNCOMPRESSED
        or not width
        or (per_second == rate * block > 0 and (block == width or padded))
    ):
        return ""
    stated = (
        f"{channels} channels of {bits} bits at {rate} Hz, {block} bytes at a time, {per_second} a second"
    )
    rate = rate or per_second // width
    is_settled = block in (0, width) or per_second == rate * width
    contradiction = f"its header contradicts itself: {stated}"
    if not 0 < rate * width < 2**32 or not (is_settled or block * channels == width):
        raise unreadable(contradiction)
    layout.pack_into(content, at, tag, channels, rate, rate * width, width, bits)
    text = (
        f"The header contradicts itself: {stated}. The rate was taken as {rate} Hz. Check it against the "
        "recorder's setting, since every frequency is in proportion to it."
    )
    warnings.append(Notice("wrong-header", text))
    return "" if is_settled else contradiction
