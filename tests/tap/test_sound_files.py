"""Simulated taps as phones save them, and sound files that were cut, damaged or never finished."""

import contextlib
import functools
import io
import random
import struct

import av
import numpy as np
import pytest
import soundfile

from mnet.errors import InputError
from mnet.io import audio
from tests.signals.tap.simulate import BAR, noisy, ringing
from tests.tap.encoders import encoded

RATE = 48_000
TAP = 0.8 * noisy(ringing(rate=RATE, duration=1.2), 60)
FORMATS = {
    "m4a": ("ipod", "aac", {}),
    "m4a, index first": ("ipod", "aac", {"movflags": "frag_keyframe+empty_moov", "frag_duration": "200000"}),
    "m4a, lossless": ("ipod", "alac", {}),
    "video": ("mp4", "aac", {"video": True}),
    "aac": ("adts", "aac", {}),
    "mp3": ("mp3", "libmp3lame", {"vbr": True}),
    "mp3, bare": ("mp3", "libmp3lame", {"vbr": True, "write_xing": "0", "id3v2_version": "0"}),
    "opus": ("ogg", "libopus", {"page_duration": "100000"}),
    "webm": ("webm", "libopus", {}),
    "caf": ("caf", "pcm_s16le", {}),
    "flac": ("flac", "flac", {}),
    "mp3 in wav": ("wav", "libmp3lame", {}),
}
LOSSLESS = ("m4a, lossless", "caf", "flac")


@functools.cache
def saved(kind, length=None):
    container, codec, options = FORMATS[kind]
    return encoded(TAP[:length], RATE, container, codec, **options)


def plain(container="WAV", subtype="PCM_16", samples=TAP, **how):
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, RATE, subtype, format=container, **how)
    return buffer.getvalue()


def patched(data, at, form, *values):
    return data[:at] + struct.pack(form, *values) + data[at + struct.calcsize(form) :]


def codes(recording):
    return [warning.code for warning in recording.warnings if warning.code != "lossy-compression"]


@pytest.fixture
def read(tmp_path):
    def read(data, name="a.dat"):
        (tmp_path / name).write_bytes(data)
        return audio.read_recording(tmp_path / name)

    return read


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_is_read_whole_whatever_its_name(read, kind):
    recording = read(saved(kind))
    assert recording.rate == RATE
    assert 0 <= len(recording.samples) - len(TAP) < 3000  # an encoder pads the ends
    assert [each.code for each in recording.warnings] == ["lossy-compression"] * (kind not in LOSSLESS)
    spectrum = np.abs(np.fft.rfft(recording.samples[:, 0], 10 * RATE))
    assert spectrum.argmax() / 10 == pytest.approx(BAR[0][0], abs=0.1)
    if kind in LOSSLESS:
        assert np.abs(recording.samples[:, 0] - TAP).max() <= 2**-15


@pytest.mark.parametrize(("container", "codec"), [("ipod", "alac"), ("flac", "flac")])
def test_channels_keep_their_order(read, container, codec):
    stereo = np.c_[TAP, -TAP / 2]
    assert np.abs(read(encoded(stereo, RATE, container, codec)).samples - stereo).max() <= 2**-15


@pytest.mark.parametrize(
    "kind", ["m4a, index first", "aac", "mp3", "mp3, bare", "opus", "webm", "caf", "flac"]
)
def test_a_cut_file_is_never_used_in_silence(read, kind):
    recording = read(saved(kind)[: len(saved(kind)) * 3 // 5])
    assert codes(recording) == ["truncated-file"]


@pytest.mark.parametrize("how", [{"video": True}, {"live": "1"}])
def test_a_cut_matroska_file_is_named_though_it_states_no_length_of_sound(read, how):
    data = encoded(TAP, RATE, "matroska", "libopus", **how)
    assert (codes(read(data)), codes(read(data[: len(data) * 3 // 5]))) == ([], ["truncated-file"])


def test_a_memo_without_its_index_is_refused_for_that(read):
    with pytest.raises(InputError, match="never finished"):
        read(saved("m4a")[:5000])


@pytest.mark.parametrize("kind", ["m4a", "mp3, bare", "opus", "flac"])
def test_damage_in_the_middle_is_named_and_the_rest_is_read(read, kind):
    data, middle = saved(kind), len(saved(kind)) // 2
    recording = read(data[:middle] + bytes(900) + data[middle + 900 :])
    assert "gap-in-recording" in codes(recording)
    assert recording.samples[-9000:] == pytest.approx(read(data).samples[-9000:], abs=0.005)


@pytest.mark.parametrize("rate", [8000, 22_050, 44_100])
def test_a_whole_mp3_of_any_version_is_not_called_cut(read, rate):
    data = encoded(TAP[:20_000], rate, "mp3", "libmp3lame", vbr=True, write_xing="0")
    assert (codes(read(data)), codes(read(data[:-9]))) == ([], ["truncated-file"])


def test_a_jump_in_the_time_stamps_is_named(read):
    recording = read(encoded(TAP, RATE, "webm", "libopus", jump=(RATE // 2, 0.04)))
    assert codes(recording) == ["gap-in-recording"]
    assert "near 0.5" in recording.warnings[1]


def test_a_second_track_is_named(read):
    assert codes(read(encoded(TAP, RATE, "mp4", "aac", tracks=[TAP]))) == ["unused-track"]


def test_a_change_of_rate_is_refused(read):
    with pytest.raises(InputError, match=r"changes at 1\.2"):
        read(saved("aac") + encoded(TAP, 44_100, "adts", "aac"))


@pytest.mark.parametrize("tag", [b"TAG" + b"Tap".ljust(125), b"APETAGEX" + bytes(24)])
def test_a_tag_after_an_mp3_is_no_damage(read, tag):
    assert codes(read(saved("mp3, bare") + tag)) == []


def test_a_playlist_cannot_open_another_file(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.aac").write_bytes(saved("aac"))
    playlist = b"ffconcat version 1.0\nfile other.aac\n"
    with av.open(io.BytesIO(playlist), options={"protocol_whitelist": "file"}) as unguarded:
        assert unguarded.streams.audio
    with pytest.raises(InputError, match="cannot be read as sound"):
        read(playlist, "list.m4a")


WAV = plain()
INFO = b"LIST" + struct.pack("<I", 16) + b"INFOISFT\4\0\0\0abc\0"


@pytest.mark.parametrize(
    "data",
    [
        patched(patched(WAV, 4, "<I", 36), 40, "<I", 0),
        patched(patched(WAV, 4, "<I", 0), 40, "<I", 0),
        patched(patched(WAV, 4, "<I", 20_036), 40, "<I", 20_000),
        patched(WAV, 40, "<I", len(TAP)),
        patched(WAV, 40, "<I", 0) + INFO,
        patched(plain(endian="BIG"), 40, ">I", 0),
        patched(plain("RF64"), 20, "<QQQ", 0, 0, 0),
        patched(patched(plain("AIFF"), 22, ">I", 0), 42, ">I", 8),
        patched(WAV, 24, "<I", 0),
        patched(WAV, 28, "<I", RATE),
        patched(WAV, 32, "<H", 4),
    ],
    ids=[
        "never",
        "zeros",
        "stale",
        "in samples",
        "tagged",
        "RIFX",
        "RF64",
        "AIFF",
        "rate",
        "byte rate",
        "block",
    ],
)
def test_a_wrong_header_loses_no_sample(read, data):
    recording = read(data)
    assert (recording.rate, codes(recording)) == (RATE, ["wrong-header"])
    assert np.array_equal(recording.samples, read(WAV).samples)


@pytest.mark.parametrize(
    "data",
    [
        WAV + INFO,
        WAV + INFO[:-3],
        WAV + b"TAG" + bytes(125),
        patched(WAV, 4, "<I", 0),
        patched(patched(WAV, 4, "<I", 2**32 - 1), 40, "<I", 2**32 - 1),
        WAV[:36] + b"note\3\0\0\0abc\0" + WAV[36:],
        WAV + bytes(4096),
        b"ID3\3\0\0\0\0\1\2" + bytes(130) + WAV,
    ],
    ids=["tags", "cut tags", "ID3", "outer length", "piped", "odd chunk", "padding", "tag in front"],
)
def test_what_is_not_sound_is_not_read_as_sound(read, data):
    recording = read(data)
    assert recording.warnings == ()
    assert np.array_equal(recording.samples, read(WAV).samples)


@pytest.mark.parametrize(
    "tail", [b"Made with a recorder\n" * 3, random.Random(1).randbytes(200_001)], ids=["text", "junk"]
)
@pytest.mark.parametrize("form", [("WAV", "PCM_16"), ("WAV", "FLOAT"), ("AIFF", "PCM_24")])
def test_bytes_that_do_not_continue_the_sound_are_left_out(read, form, tail):
    recording = read(plain(*form) + tail)
    assert codes(recording) == ["wrong-header"]
    assert np.array_equal(recording.samples, read(plain(*form)).samples)


@pytest.mark.parametrize("gain", [0.5, 1])
def test_stereo_with_the_block_size_of_mono_is_known_by_its_samples(read, gain):
    data = plain(samples=np.c_[TAP, gain * TAP])
    recording = read(patched(data, 28, "<IH", 2 * RATE, 2))
    assert (recording.rate, codes(recording)) == (RATE, ["wrong-header"])
    assert np.array_equal(recording.samples, read(data).samples)


def test_two_files_in_one_are_named(read):
    assert codes(read(WAV + WAV)) == ["unused-track"]


def test_a_header_that_cannot_be_mended_is_refused(read):
    with pytest.raises(InputError, match="contradicts itself: 2 channels"):
        read(patched(WAV, 22, "<H", 2))


@pytest.mark.parametrize("kind", ["m4a", "mp3, bare"])
def test_the_limit_holds_whether_or_not_the_length_is_stated(read, monkeypatch, kind):
    monkeypatch.setattr(audio.recording, "MOST_SAMPLES", 10_000)
    with pytest.raises(InputError, match="limit of 10000 samples"):
        read(saved(kind))


@pytest.mark.parametrize("kind", [*FORMATS, "WAV", "RF64", "AIFF", "W64"])
def test_a_damaged_file_gives_samples_or_our_own_error(read, kind):
    rng = random.Random(kind)
    clean = saved(kind, 9000) if kind in FORMATS else plain(kind, samples=TAP[:500])
    for _ in range(40):
        data = bytearray(clean)
        for _ in range(rng.randint(1, 4)):
            at = int(len(data) * rng.random() ** 4) * rng.choice([1, -1])
            junk = rng.choice([rng.randbytes(4), b"\xff" * 4, bytes(4), rng.randbytes(1)])
            data[at : at + rng.choice([len(junk), len(junk), 300])] = junk
        with contextlib.suppress(InputError):
            recording = read(data, "a.wav")
            assert recording.rate > 0
            assert recording.samples.ndim == 2
