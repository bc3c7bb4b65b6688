"""Compressed sound, and the sound of a video, decoded by FFmpeg through PyAV."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError, importing
from mnet.formatting import number
from mnet.io.audio.recording import Recording, check_size, lossy, truncated, unreadable
from mnet.notices import Notice

# The last is the start of an MP3 or AAC frame. It leaves out FF FE, with which UTF-16 text begins.
SIGNATURE = re.compile(
    rb"....ftyp|ID3[\2-\4]|OggS\0|fLaC|caff\0|riff\.\x91|\.snd\0|#!AMR|\x1aE\xdf\xa3|0&\xb2u|\xff[\xe2-\xfb]",
    re.DOTALL,
)
_PCM = [f"pcm_{kind}{end}" for kind in ("s16", "s24", "s32", "f32", "f64") for end in ("le", "be")]
_LOSSLESS = ["flac", "alac", "wmalossless", "pcm_u8", "pcm_s8", "pcm_alaw", "pcm_mulaw", *_PCM]
_LOSSY = [
    *("aac", "mp3float", "mp3", "mp2", "mp2float", "opus", "libopus", "vorbis", "libvorbis", "ac3", "eac3"),
    *("amrnb", "amrwb", "wmav1", "wmav2", "wmapro", "adpcm_ima_qt"),
]
# FFmpeg also knows playlists, which name other files and addresses. It gets bytes, no protocol with which to
# open anything, only formats that hold their own samples, and no decoder of pictures.
_CONFINED = {
    "format_whitelist": "mov,mp3,aac,ogg,flac,matroska,caf,w64,au,amr,asf,wav",
    "protocol_whitelist": "none",
    "codec_whitelist": ",".join(_LOSSLESS + _LOSSY),
}
_MOST_PACKETS = 1_000_000  # the limit on samples, in Opus's shortest packets
_KILOBITS = (  # the bit rates of layer III, in MPEG-2 and in MPEG-1
    (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
)
_MOST_GAPS = 1000
_PADDING = (
    4096  # samples that a lossy encoder may add at the two ends, and count in the length that it states
)


def read_media(data: bytes) -> Recording:
    """Decode the first sound track to its last packet, whatever length the header gives."""
    with importing("av"):
        import av

    try:
        with av.open(io.BytesIO(data), "r", options=dict(_CONFINED), metadata_errors="replace") as file:
            return _read_track(file, data)
    except InputError:
        raise
    except (av.FFmpegError, ValueError, OverflowError):  # the last two from a seek to an impossible place
        if data[4:8] == b"ftyp" and b"moov" not in data:
            raise unreadable("it has no index, so the recording or its copy was never finished") from None
        raise unreadable("it is damaged, or in a format that mnet does not read") from None


def _read_track(file: Any, data: bytes) -> Recording:
    tracks = file.streams.audio
    known = [each for each in tracks if each.codec_context and each.codec_context.name in _LOSSLESS + _LOSSY]
    if not known:
        raise unreadable("mnet has no decoder for its sound" if tracks else "it has no sound track")
    track = known[0]
    is_lossy = track.codec_context.name in _LOSSY
    if not is_lossy:  # a frame that fails its checksum would otherwise be decoded into a burst of noise
        track.codec_context.options = {"err_detect": "crccheck+explode"}
    promised = _stated_duration(file, track, data)
    check_size(promised * track.codec_context.sample_rate, len(track.codec_context.layout.channels))
    samples, rate, gaps = _joined(_frames(file, track))
    duration = len(samples) / rate
    warnings = [lossy()] if is_lossy else []
    if inside := [gap for gap in gaps if gap < duration]:
        text = (
            f"Sound is missing or damaged near {number(inside[0], 's', digits=3)}"
            + (f" and at {len(inside) - 1} later places" if inside[1:] else "")
            + ". The rest was joined up, so a hit that rings across a gap may be misread."
        )
        warnings.append(Notice("gap-in-recording", text))
    if promised > duration + (_PADDING / rate if is_lossy else 0.002):  # some formats count in milliseconds
        lengths = (number(each, "s", digits=3) for each in (duration, promised))
        warnings.append(truncated("The file is shorter than its header says: {} of {}".format(*lengths)))
    elif duration in gaps:
        warnings.append(truncated(f"The sound breaks off at {number(duration, 's', digits=3)}"))
    elif (file.format.name == "ogg" and not (inside or _has_all_pages(data))) or _ends_within_an_element(
        data
    ):
        warnings.append(truncated("A part of the file is missing"))
    if len(tracks) > 1:
        text = f"The file has {len(tracks)} sound tracks, and only track {tracks.index(track) + 1} was read."
        warnings.append(Notice("unused-track", text))
    return Recording(samples, float(rate), tuple(warnings))


def _stated_duration(file: Any, track: Any, data: bytes) -> float:
    """Return the length in seconds that the file states, or zero where FFmpeg only guesses from the bit rate."""
    name = file.format.name
    if name in ("aac", "amr", "wav") or (name == "mp3" and not _counts_its_frames(data)):
        return 0.0
    if track.duration:
        return float(track.duration * track.time_base)
    return (file.duration or 0) / 1e6 if len(file.streams) == 1 else 0.0


def tag_length(data: bytes) -> int:
    """Return the bytes of an ID3 tag at the start. Its length has seven bits to a byte."""
    if not data.startswith(b"ID3"):
        return 0
    return 10 + sum(byte << 7 * place for place, byte in enumerate(data[9:5:-1]))


def _counts_its_frames(mp3: bytes) -> bool:
    """Look for the count in the first frame."""
    tag = tag_length(mp3)
    return bool(re.search(rb"Xing|Info|VBRI", mp3[tag : tag + 64]))


def _has_all_pages(ogg: bytes) -> bool:
    """Say whether each page follows the last, up to one that is marked as the end (RFC 3533, section 6)."""
    at, is_last = 0, False
    while ogg.startswith(b"OggS", at) and at + 27 <= len(ogg):
        is_last, body = bool(ogg[at + 5] & 4), at + 27 + ogg[at + 26]
        at = body + sum(ogg[at + 27 : body])
    return is_last and at <= len(ogg)


def _ends_within_an_element(data: bytes) -> bool:
    """Say whether a Matroska or WebM file is shorter than one of its elements (RFC 8794, sections 4 to 6)."""
    if not data.startswith(b"\x1aE\xdf\xa3"):
        return False
    at = 0
    for _ in range(2 * _MOST_PACKETS):
        if at >= len(data) or data[at] < 0x10:  # no name of an element begins so
            break
        size_at = at + 9 - data[at].bit_length()
        if size_at >= len(data):
            return True
        width = 9 - data[size_at].bit_length()
        unknown = 2 ** (7 * width) - 1
        size = int.from_bytes(data[size_at : size_at + width], "big") & unknown
        # A live recorder leaves the outer sizes unknown, and the inner elements follow at once.
        at = size_at + width + (0 if size == unknown else size)
        if data[size_at - 4 : size_at] == b"\x18S\x80g" and size != unknown:  # the segment holds everything
            break
    return at > len(data)


def _is_cut(frame: bytes) -> bool:
    """Say whether an MP3 frame is shorter than its header says. The decoder fills it up without a word."""
    if len(frame) < 4 or frame[0] != 0xFF or frame[1] & 0xE6 != 0xE2 or frame[2] >> 4 in (0, 15):
        return False
    version, bits, rate = frame[1] >> 3 & 3, frame[2] >> 4, (44100, 48000, 32000, 0)[frame[2] >> 2 & 3]
    per_kilobit = 288_000 if version == 0 else 144_000
    return rate > 0 and len(frame) < per_kilobit * _KILOBITS[version == 3][bits - 1] // rate


def _frames(file: Any, track: Any) -> Iterator[Any]:
    """Yield the decoded frames, and None for each packet that is damaged."""
    import av

    try:
        for count, packet in enumerate(file.demux(track)):
            if count > _MOST_PACKETS:
                cause = f"the sound has more than the limit of {_MOST_PACKETS} packets"
                raise InputError(cause, cure="Cut it down to the taps that you want.")
            try:
                yield from packet.decode()
                if packet.is_corrupt or (file.format.name == "mp3" and _is_cut(bytes(packet))):
                    yield None
            except av.FFmpegError:
                if not bytes(packet).startswith((b"TAG", b"APETAGEX")):
                    yield None
    except (av.FFmpegError, IndexError):  # the second, when a stream begins in the middle of the file
        yield None


def _joined(frames: Iterator[Any]) -> tuple[Floats, int, list[float]]:
    """Return the samples, their rate, and the times in seconds at which some are missing."""
    buffer, gaps = bytearray(), []
    rate = channels = length = longest = 0
    due = None
    for frame in frames:
        if frame is None:
            gaps.append(length)
            due = None
        elif frame.samples:
            block = _samples(frame)
            if length and (frame.sample_rate, block.shape[1]) != (rate, channels):
                cause = f"the sampling rate or the number of channels changes at {number(length / rate, 's')}"
                raise InputError(cause, cure="Save each recording as a file of its own.")
            rate, channels, longest = frame.sample_rate, block.shape[1], max(longest, len(block))
            start = due if frame.time is None else frame.time * rate
            # Time stamps jitter, but a loss is of whole frames. The first frames hold the encoder's delay.
            if start is not None and due is not None and length > _PADDING and start - due > 0.75 * longest:
                gaps.append(length)
            due = None if start is None else start + len(block)
            check_size(length := length + len(block), channels)
            buffer += block.tobytes()
        if len(gaps) > _MOST_GAPS:
            raise unreadable(f"it is damaged in more than {_MOST_GAPS} places")
    if not (length and rate):
        raise unreadable("it is damaged, or holds no samples")
    samples: Any = np.frombuffer(buffer, np.float32).reshape(length, channels)
    return samples, rate, [gap / rate for gap in dict.fromkeys(gaps)]


def _samples(frame: Any) -> Any:
    """Return a frame as (sample, channel) in single precision, with a full scale of ±1."""
    array = frame.to_ndarray()
    array = array.T if frame.format.is_planar else array.reshape(frame.samples, -1)
    if array.dtype.kind != "f":
        array = array / 2.0 ** (8 * array.itemsize - 1) - (array.dtype.kind == "u")
    with np.errstate(over="ignore", invalid="ignore"):  # the analysis names a sample that is not finite
        return array.astype(np.float32)
