"""Sound files and tables of one simulated tap, and two real recordings."""

import contextlib
import io

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from mnet.errors import InputError
from mnet.io import audio
from mnet.io.table import read_table
from mnet.progress import current
from tests.cli_runner import run
from tests.signals.tap.simulate import BAR, noisy, ringing

RATE = 8000
TAP = noisy(ringing(rate=RATE, duration=0.8), 60)
TIME = np.arange(len(TAP)) / RATE
TRUE = pytest.approx([mode[0] for mode in BAR], rel=2e-5)


def frequencies(path, *options):
    return [peak["frequency"] for peak in run("tap", path, "--json", *options).json()["peaks"]]


def table(path, header, line, rows=slice(None), **how):
    lines = [line(t, x) for t, x in zip(TIME[rows], TAP[rows], strict=True)]
    path.write_text(header + "\n".join(lines) + "\n", **how)
    return path


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "tap.wav", TAP, RATE)
    return tmp_path / "tap.wav"


@pytest.mark.parametrize(
    ("container", "subtype", "channels"),
    [
        *(("WAV", kind, 1) for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")),
        *(("FLAC", kind, 2) for kind in ("PCM_S8", "PCM_16", "PCM_24")),
        ("WAVEX", "PCM_24", 6),
        ("RF64", "FLOAT", 3),
        ("AIFF", "PCM_16", 2),
    ],
)
def test_every_format_is_read_whatever_its_name(tmp_path, container, subtype, channels):
    samples = np.zeros((len(TAP), channels))
    samples[:, -1] = TAP
    soundfile.write(tmp_path / "täp 1.dat", samples, RATE, subtype, format=container)
    assert frequencies(tmp_path / "täp 1.dat") == TRUE


def test_channels_in_opposite_phase_do_not_cancel(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.c_[TAP, -TAP, 0 * TAP], RATE)
    assert frequencies(tmp_path / "a.wav") == TRUE
    assert frequencies(tmp_path / "a.wav", "--channel", 3) == []
    assert "no channel 4" in run("tap", tmp_path / "a.wav", "--channel", 4).stderr


@pytest.mark.parametrize(
    ("header", "line", "encoding"),
    [
        ("time (s),mic (V)\n", lambda t, x: f"{t:.6f},{x:.5f}", "utf-8-sig"),
        ("Run 7\n\nZeit [ms];Pegel\n", lambda t, x: f"{1e3 * t:.3f};{x:.5f}".replace(".", ","), "utf-16"),
        ("n\tsignal\tt_µs\n", lambda t, x: f"{t * RATE:.0f}\t{x:.5f}\t{1e6 * t:.0f}", "cp1252"),
        ("", lambda t, x: f"{t - 0.1:.6e} {x:.4e}", "ascii"),
        ("Time,A,Time,B\n", lambda t, x: f"{t:.4f},0,{t:.4f},{x:.5f}", "ascii"),
    ],
    ids=["plain", "german", "counter", "bare", "rounded and twice"],
)
def test_time_tables(tmp_path, header, line, encoding):
    assert frequencies(table(tmp_path / "a.csv", header, line, encoding=encoding)) == TRUE


def test_a_table_without_usable_times_needs_the_rate(tmp_path):
    path = table(tmp_path / "a.csv", "time,mic\n", lambda t, x: f"12:00:{t:09.6f},{x:.5f}")
    done = run("tap", path)
    assert done.status == 2
    assert "--rate" in done.stderr
    assert frequencies(path, "--rate", RATE) == TRUE


def test_a_missing_row_is_named(tmp_path):
    rows = np.delete(np.arange(len(TAP)), 3000)
    done = run("tap", table(tmp_path / "a.csv", "t (s),x\n", lambda t, x: f"{t:.6f},{x:.5f}", rows))
    assert done.status == 2
    assert "a.csv: row 3002" in done.stderr


def test_a_bad_first_cell_is_named(tmp_path):
    path = table(tmp_path / "a.csv", "t (s),x,y\n", lambda t, x: f"{t:.6f},{x if t else 'NaN'},{x}")
    assert "row 2, column 2 (x)" in run("tap", path).stderr


def test_a_cut_file_is_used_with_a_warning(wav):
    wav.write_bytes(wav.read_bytes()[:-3000])
    assert frequencies(wav) == TRUE
    assert "shorter than its header" in run("tap", wav).stdout


def test_a_recording_past_the_limit_is_refused(wav, monkeypatch):
    monkeypatch.setattr(audio.recording, "MOST_SAMPLES", 1000)
    assert "limit of 1000 samples" in run("tap", wav).stderr


def test_the_reading_is_shown_as_reading(wav, monkeypatch):
    shown, read = [], audio.read_recording

    def watched(*args, **options):
        shown.extend(map(str, current()))
        return read(*args, **options)

    monkeypatch.setattr(audio, "read_recording", watched)
    assert frequencies(wav) == TRUE
    assert shown[-1] == "reading"


def test_several_recordings_pool_their_hits(tmp_path):
    for name, frequency in (("a.wav", 1000.0), ("b.wav", 1000.4)):
        soundfile.write(tmp_path / name, noisy(ringing([(frequency, 2e-3, 0.5)], rate=RATE), 70), RATE)
    (peak,), warnings = audio.recording_peaks(tmp_path / "a.wav", tmp_path / "b.wav", clock_tolerance=0)
    assert (peak.value, peak.u, peak.dof) == pytest.approx((1000.2, 0.2, 1), abs=0.002)
    assert warnings == ()


def test_two_hits_get_students_factor(tmp_path):
    samples = np.concatenate([ringing([(f, 2e-3, 0.5)], rate=RATE) for f in (1000.0, 1000.4)])
    soundfile.write(tmp_path / "a.wav", noisy(samples, 70), RATE)
    (peak,) = run("tap", tmp_path / "a.wav", "--json", "--clock-ppm", 0).json()["peaks"]
    assert peak["U"] / peak["u"] == pytest.approx(13.97, abs=0.01)  # JCGM 100 table G.2, 95.45 %


def test_the_export_holds_the_peaks(wav):
    assert run("tap", wav, "--export", wav.with_suffix(".xlsx")).status == 0
    exported = read_table(wav.with_suffix(".xlsx"))
    assert list(exported.numbers(exported.require("frequency"))[:, 0]) == TRUE


def _encoded(container):
    buffer = io.BytesIO()
    soundfile.write(buffer, TAP[700:1300], RATE, format=container)
    return buffer.getvalue()


_TEXT = "t (s),x\n" + "".join(f"{t:.6f},{x:.3f}\n" for t, x in zip(TIME, TAP[800:1100], strict=False))


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([_encoded("WAV"), _encoded("FLAC"), _TEXT.encode(), b""]),
    st.integers(0, 90),
    st.binary(max_size=12),
)
def test_any_bytes_give_a_result_or_our_own_error(tmp_path_factory, sound, at, junk):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_bytes(sound[:at] + junk + sound[at + len(junk) :])
    with contextlib.suppress(InputError):
        assert all(np.isfinite(peak.u) for peak in audio.analyse_recording(path).peaks)


def test_the_real_steel_bar(shared):
    """J. de Rooy's pyRFDA recording, against model-labelled peaks read from its spectrum."""
    peaks = run("tap", shared / "data/taps/steel-bar.wav", "--json").json()["peaks"]
    for expected in (1279.2, 3522.9, 6879.1, 7020.4, 8908.7, 10946.3, 11306.4, 15350, 16719):
        nearest = min(peaks, key=lambda peak: abs(peak["frequency"] - expected))
        assert nearest["frequency"] == pytest.approx(expected, rel=1.5e-4)
    assert len(peaks) <= 13


def test_the_real_wood(shared):
    """The first five hits of TimbR's recording, against the summits of their plain spectrum."""
    from mnet.signals import analyse_tap

    samples, rate = soundfile.read(shared / "data/taps/wood-several-hits.wav", frames=100_000)
    tap = analyse_tap(samples, rate)
    assert [hit.time for hit in tap.hits] == pytest.approx([0.16, 0.53, 0.93, 1.34, 1.74], abs=0.02)
    lines, levels = np.fft.rfftfreq(len(samples), 1 / rate), np.abs(np.fft.rfft(samples))
    for low, high in ((500, 2000), (4000, 5000)):
        summit = lines[np.argmax(levels * (low < lines) * (lines < high))]
        assert any(abs(peak.frequency / summit - 1) < 0.006 for peak in tap.peaks)
