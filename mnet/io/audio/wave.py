"""WAV and AIFF, whose headers are checked against the bytes that follow before they are believed."""

import io
import re
import struct
from typing import Literal, NamedTuple

import numpy as np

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
    content, warnings = _with_true_length(data, chunks, order)
    if (form := chunks.get(b"fmt ")) and form.size >= 16:
        if int.from_bytes(data[form.start : form.start + 2], order) == _MP3:
            sound = read_media(bytes(content))
            return Recording(sound.samples, sound.rate, (*warnings, *sound.warnings))
        warnings += _mend_format(content, form.start, order)
    try:
        with soundfile.SoundFile(io.BytesIO(content)) as file:
            del content
            check_size(file.frames, file.channels)
            kind = "float64" if file.subtype in ("PCM_32", "DOUBLE") else "float32"
            samples = file.read(file.frames, kind, always_2d=True)
    except soundfile.LibsndfileError as error:
        raise unreadable(error.error_string.lower()) from None
    if any(name in file.subtype for name in ("ADPCM", "GSM", "G72")):
        warnings.append(lossy())
    return Recording(np.asarray(samples), float(file.samplerate), tuple(warnings))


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
    return names if names or tagged or len(data) - at < 8 else None


def _with_true_length(
    data: bytes, chunks: dict[bytes, _Chunk], order: Literal["big", "little"]
) -> tuple[bytearray, list[Notice]]:
    """The samples end where the header says only if the file ends there, or goes on with other chunks."""
    start = chunks[b"data"].start
    wide = chunks.get(b"ds64") if data.startswith(b"RF64") else None
    field = slice(wide.start + 8, wide.start + 16) if wide and wide.size >= 16 else slice(start - 4, start)
    stated = int.from_bytes(data[field], order)
    following = _appendix(data, start + stated, order) if start + stated <= len(data) else None
    size, warnings = stated, []
    if following is None:
        appended = _APPENDED.search(data, max(start, len(data) - _LONGEST_APPENDIX))
        size = (appended.start() if appended else len(data)) - start
        if size > stated:
            text = (
                f"The header counts {stated} bytes of samples, but the file holds {size}, as when a recorder "
                "stops before it finishes the file. All were used."
            )
            warnings.append(Notice("wrong-header", text))
        elif stated < _STREAMED:
            warnings.append(truncated())
    elif {b"data", b"RIFF"}.intersection(following):
        text = "A second recording follows the first in the file, and was not read. Save each by itself."
        warnings.append(Notice("unused-track", text))
    # What follows the samples can only confuse the decoder, unless their format is there.
    content = bytearray(memoryview(data)[: start + size] if chunks.keys() & {b"fmt ", b"COMM"} else data)
    content[field] = size.to_bytes(field.stop - field.start, order)
    if not wide:
        content[4:8] = (len(content) - 8).to_bytes(4, order)
    return content, warnings


def _mend_format(content: bytearray, at: int, order: Literal["big", "little"]) -> list[Notice]:
    """A header gives the bytes of one instant in three ways. A wrong one scales every frequency."""
    layout = struct.Struct((">" if order == "big" else "<") + "HHIIHH")
    tag, channels, rate, per_second, block, bits = layout.unpack_from(content, at)
    width = channels * -(-bits // 8)
    padded = bits == 24 and block == 4 * channels
    if (
        tag not in _UNCOMPRESSED
        or not width
        or (per_second == rate * block > 0 and (block == width or padded))
    ):
        return []
    stated = (
        f"{channels} channels of {bits} bits at {rate} Hz, {block} bytes at a time, {per_second} a second"
    )
    rate = rate or per_second // width
    if not 0 < rate * width < 2**32 or (block not in (0, width) and per_second != rate * width):
        raise unreadable(f"its header contradicts itself: {stated}")
    layout.pack_into(content, at, tag, channels, rate, rate * width, width, bits)
    text = (
        f"The header contradicts itself: {stated}. The rate was taken as {rate} Hz. Check it against the "
        "recorder's setting, since every frequency is in proportion to it."
    )
    return [Notice("wrong-header", text)]
