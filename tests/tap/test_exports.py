"""Text exports of simulated samples. The expected samples and rate are those that were written."""

import contextlib
import random
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from mnet.errors import InputError
from mnet.io.audio import analyse_recording, read_recording
from mnet.io.table.time_series import time_step
from tests.signals.tap.simulate import BAR, noisy, ringing
from tests.tap.layouts import LAYOUTS, WITHOUT_UNIT

RATE = 10_000
TAP = noisy(ringing(rate=RATE, duration=0.5), 60)
TIME = np.arange(len(TAP)) / RATE
ROWS = [f"{t:.4f},{x:.5f}" for t, x in zip(TIME, TAP, strict=True)]
SAMPLES = "".join(f"{x:.5f}\n" for x in TAP)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_recording(tmp_path / "a.csv", **options)

    return read


def timed(changes=None, head="t (s),x\n", rows=ROWS):
    return head + "".join(f"{(changes or {}).get(i, row)}\n" for i, row in enumerate(rows))


def codes(recording):
    return [warning.code for warning in recording.warnings]


def assert_is_the_tap(recording):
    assert recording.rate == pytest.approx(RATE, rel=1e-7)
    first = recording.samples[:, 0]
    assert first / first.max() == pytest.approx(TAP / TAP.max(), abs=1e-4)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_its_samples_and_rate(read, layout):
    recording = read(LAYOUTS[layout](TIME, TAP))
    assert_is_the_tap(recording)
    assert codes(recording) == ["assumed-unit"] * (layout in WITHOUT_UNIT)


@pytest.mark.parametrize(
    "layout", ["increment below its name", "units spelt out", "settings beside the samples"]
)
def test_an_export_that_was_saved_as_a_workbook(tmp_path, layout):
    book = openpyxl.Workbook()
    for line in LAYOUTS[layout](TIME, TAP).replace("\t", ",").splitlines():
        book.active.append(
            [float(c) if c.strip()[-1:].isdigit() and "CH" not in c else c for c in line.split(",")]
        )
    book.save(tmp_path / "a.xlsx")
    assert_is_the_tap(read_recording(tmp_path / "a.xlsx"))


@pytest.mark.parametrize(
    ("high", "low"),
    [
        ("∞", "-∞"),
        ("Infinity", "-Infinity"),
        ("9.9E+37", "-9.9E+37"),
        ("+OVER", "-OVER"),
        ("+++++++", "-------"),
        ("1.#INF", "-1.#INF"),
        (">0.4", "<-0.4"),
        ("Overrange", "Underrange"),
    ],
)
def test_marks_for_over_range_are_clipping(read, tmp_path, high, low):
    marks = {i: f"{TIME[i]:.4f},{high if TAP[i] > 0 else low}" for i in np.flatnonzero(np.abs(TAP) > 0.4)}
    recording = read(timed(marks))
    assert recording.samples[:, 0] == pytest.approx(np.clip(TAP, -0.4, 0.4), abs=0.002)
    assert codes(recording) == ["over-range"]
    assert f"{len(marks)} samples" in recording.warnings[0]


def test_the_fit_starts_after_the_marks(read, tmp_path):
    read(timed({i: f"{TIME[i]:.4f},OL" for i in np.flatnonzero(np.abs(TAP) > 0.4)}))
    tap = analyse_recording(tmp_path / "a.csv")
    assert [peak.frequency for peak in tap.peaks] == pytest.approx([mode[0] for mode in BAR], rel=2e-5)
    assert [hit.clipped for hit in tap.hits] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            timed(head="Time,x\n", rows=[f"{i / 10},{x}" for i, x in enumerate(TAP)]),
            "seconds or milliseconds",
        ),
        ("Sample interval,0.1\n" + SAMPLES, "row 1: .* without a unit"),
        ("Sample rate,44.1\n" + SAMPLES, "row 1: .* without a unit"),
        ("Sample rate: 10 kHz\ndt = 2 ms\n" + SAMPLES, "10000 Hz here, but 500 Hz in row 2"),
        ("Frame rate: 300 Hz\nInterval: 5 min\n" + SAMPLES, "states no rate"),
        ("Sample Rate: 10000 Hz.  Sample values on dB scale.\n" + SAMPLES, "decibels"),
        (timed(head="t (s),Level (dB)\n"), "decibels"),
        (timed(head="Frequency (Hz),x\n"), "column 1 .* 'Hz' is not a unit"),
        ("Sample rate: 10 kHz\nChannels: 2\n" + SAMPLES, "2 channels, which may take turns"),
        (timed({900: "0.0900,"}), r"row 902, column 2 \(x\): the sample is missing"),
        (timed({900: "0.0900,9.91E37"}), "row 902, column 2 .* missing"),
        (timed({900: "0.0900,oops"}), "row 902, column 2 .* not a number"),
        (timed({900: "0.0900,0,125"}), "row 902: the row has more"),
        (timed({900: "Segment 2"}), "row 902: 'Segment 2' interrupts"),
        (timed(rows=ROWS + ROWS), "row 5002, .* not evenly spaced"),
        (timed(rows=ROWS[::-1]), "not evenly spaced"),
        (
            "dt = 1 ms\n" + "".join(f"{i + (i > 899)},{x}\n" for i, x in enumerate(TAP)),
            "row 902.* 901 follows 899",
        ),
        (timed(rows=[row.replace(".", ",") for row in ROWS]), "commas both"),
        (SAMPLES.replace("\n", ","), "limit of 200 columns"),
        ("x" * 10_001 + "\n" + SAMPLES, "row 1: .* limit of 10000 characters"),
        (("1.5," * 300 + "\n") * 50, "limit of 200 columns"),
        ("note\n" * 2100 + SAMPLES, "limit of 2000 lines"),
        ("fs = 1 kHz\n" + "".join(f"{x:.2f};" * 65 + "\n" for x in TAP[900:1200]), "limit of 64"),
    ],
    ids=lambda each: each[:20],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (timed(head="Record Length,9000\nt (s),x\n"), "truncated-file", "5000 of the 9000"),
        (timed() + "0.5000,-3.2", "truncated-file", "row 5002"),
        (timed() + "0.5000,-3.2e-", "unused-row", "row 5002"),
        (timed() + "\nMax,0.8\nMin,-0.8\n", "unused-row", "row 5003 ('Max,0.8')"),
        (timed(head="t (s),x\n-0.0002,\n-0.0001,\n"), "unused-row", "2 rows without samples"),
        (timed(head="t (s),x,state\n", rows=[f"{row},ok" for row in ROWS]), "unused-column", "(state)"),
        (timed(head="t (s),x,y\n", rows=[f"{row},NaN" for row in ROWS]), "unused-column", "(y)"),
        (timed(head="Sample Rate,1 MSa/s\nt (s),x\n"), "doubtful-rate", "row 1 gives 1000 kHz"),
        (timed(head="t (s),x\n#VALUE!,0.001\n"), "unused-row", "row 2 ('#VALUE!"),
        (timed(head="time,x\n"), "assumed-unit", "taken as seconds"),
    ],
    ids=lambda each: each[:20],
)
def test_what_is_left_out_or_assumed_is_named(read, text, code, words):
    recording = read(text)
    assert_is_the_tap(recording)
    assert codes(recording) == [code]
    assert words in recording.warnings[0]


COUNTS = "".join(f"{round(3000 * x)}\n" for x in TAP)
COMMAS = SAMPLES.replace(".", ",")


def beside(head, cell):
    return head + "".join(f"{cell(i)};{x:.5f}\n" for i, x in enumerate(TAP))


def stamped(rate):
    """The rows pass the full hour."""
    start = datetime(2024, 3, 12, 12, 59, 59, 800_000)
    return beside("fs = 10 kHz\nDate;x\n", lambda i: f"{start + timedelta(seconds=i / rate):%F %T.%f}")


@pytest.mark.parametrize(
    ("text", "hertz", "expected"),
    [
        *(
            (f"Sample rate;250;{unit}\n" + SAMPLES, 250e3, [])
            for unit in ("kS/s/ch", "кГц", "kSa", "kilohertz", "kéch/s")
        ),
        ("Sample rate: 44.100 kHz\n" + SAMPLES, 44_100, []),
        ("Sample rate: 44,100 kHz\n" + COMMAS, 44_100, []),
        ("Abtastrate: 250.000 Hz\n" + COMMAS, 250_000, []),
        ("Sample rate: 10 kHz\nDecimation: 1\nTotal samples: 5000\n" + SAMPLES, RATE, []),
        ("Max. sample rate: 1 MHz\nSample rate: 10 kHz\n" + SAMPLES, RATE, []),
        ("Sample rate: 250\n" + SAMPLES, 250, ["assumed-unit"]),
        ("Sample rate,250,Range,5\nFilter,2 kHz\n" + SAMPLES, 250, ["assumed-unit"]),
        (timed(head="Sample rate: 10,000 kHz\nt (s),x\n"), RATE, []),
        (stamped(RATE), RATE, ["unused-column"]),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_rate_that_the_file_settles(read, text, hertz, expected):
    recording = read(text)
    assert (recording.rate, codes(recording)) == (pytest.approx(hertz, rel=1e-9), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Sample rate,250,kMuster\n" + SAMPLES, "row 1: 'kMuster' follows 250"),
        ("Sample interval,0.001,Takte\n" + SAMPLES, "'Takte' follows"),
        ("Sample rate: 500\nSample rate unit: kHz\n" + SAMPLES, "may be in kHz"),
        ("Range: 5\nkHz\nSample rate: 500\n" + SAMPLES, "may be in kHz"),
        ("dt: 0.002\nUnit: ms\n" + SAMPLES, "may be in ms"),
        ("Sample rate: 44.100 kHz\n" + COMMAS, "44.1 or 44100"),
        ("Abtastrate: 20.000 Hz\n" + COUNTS, "20 or 20000"),
        ("Abtastrate: 20.000 Hz\n" + SAMPLES, "20 or 20000"),
        ("Sample rate: 20,000 Hz\n" + COUNTS, "20 or 20000"),
        ("Sample rate: 125 MS/s\nDecimation: 1024\n" + SAMPLES, "Decimation: 1024"),
        ("Sample rate: 40 kHz (total)\n" + SAMPLES, "lower rate"),
        (
            "t [µs];n\n" + "".join(f"{1 + i / 10:.3f};{n}\n" for i, n in enumerate(COUNTS.split())),
            "decimals or thousands",
        ),
        (stamped(RATE / 2), r"take 0\.4999 s, .* 0\.9998 s apart"),
    ],
    ids=lambda each: each[:30],
)
def test_a_rate_with_two_readings_must_be_given(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
    given = read(text, rate=RATE)
    assert (given.rate, len(given.samples)) == (RATE, len(TAP))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SAMPLES + "\n\n0\n", ["unused-row"]),
        (SAMPLES + "77\n", ["unused-row"]),
        ("Values\n1\n5000\n" + SAMPLES, ["unused-row"] * 2),
        (SAMPLES.replace("\n", "\n\n"), []),
        (beside("trigger;x\n", lambda i: int(i > 400)), ["unused-column"]),
        (beside("temp;x\n", lambda i: f"{20 + i / 2e4:.2f}"), ["unused-column"]),
        (beside("n;x\n", lambda i: i % 256), ["wrapped-count"]),
        (beside("n;us;x\n", lambda i: f"{i};{(900_000 + 100 * i) % 10**6}"), []),
    ],
    ids=[
        "apart",
        "far out",
        "counts above",
        "double spaced",
        "trigger",
        "temperature",
        "counter",
        "microseconds",
    ],
)
def test_what_stands_around_the_samples_is_neither_sample_nor_time(read, text, expected):
    recording = read("Sample rate: 10 kHz\n" + text)
    assert_is_the_tap(recording)
    assert codes(recording) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (timed({900: ""}, "", SAMPLES.split()), "row 902: the row is empty"),
        (beside("n;x\n", lambda i: (i + (i > 899)) % 256), "not evenly spaced"),
        (beside("n;x\n", lambda i: i % 2500), "0 follows 2499"),
    ],
    ids=["empty row", "lost count", "segments"],
)
def test_samples_are_not_joined_across_a_gap(read, text, message):
    with pytest.raises(InputError, match=message):
        read("Sample rate: 10 kHz\n" + text)


@pytest.mark.parametrize("rate", [22_050, 44_100, 48_000, 49_980])
@pytest.mark.parametrize("length", [1000, 5000])
def test_rounded_times_give_the_rate_within_the_clock_tolerance_or_a_warning(read, rate, length):
    rows = [f"{0.1875 + i / rate:.4f},{x:.5f}" for i, x in enumerate(TAP[:length])]
    recording = read(timed(rows=rows))
    assert abs(recording.rate / rate - 1) < 1e-4 or codes(recording) == ["doubtful-rate"]


def test_rounded_times_are_doubted_unless_the_rate_is_there_too(read):
    rows = [f"{0.1875 + i / 48_000:.4f},{x:.5f}" for i, x in enumerate(TAP[:1000])]
    assert codes(read(timed(rows=rows))) == ["doubtful-rate"]
    both = read(timed(head="fs = 48 kHz\nt (s),x\n", rows=rows))
    assert (both.rate, both.warnings) == (48_000, ())


@pytest.mark.parametrize("limit", ["columns.MOST_NUMBERS", "export.LARGEST_TEXT"])
def test_a_table_past_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(f"mnet.io.audio.{limit}", 900)
    with pytest.raises(InputError, match=r"limit of (900 numbers|0\.0009 MB)"):
        read(timed())


def test_a_rounded_interval_is_doubted_unless_the_rate_is_there_too(read):
    assert "off by 2.2 %" in read("Delta_X\t0.000023\n" + SAMPLES).warnings[-1]  # half of 1 in 23
    both = read("Delta_X\t0.000023\nSample rate\t44100 Hz\n" + SAMPLES)
    assert (both.rate, both.warnings) == (44100, ())


def test_a_given_rate_overrules_the_file_but_a_gap_is_still_named(read):
    recording = read(timed(rows=ROWS[:900] + ROWS[950:]), rate=500)
    assert (recording.rate, codes(recording)) == (500, ["gap-in-recording"])


def test_a_long_record_that_ends_near_a_round_time_is_evenly_spaced():
    times = np.arange(2_000_000) / 1e5
    assert time_step(times, None, None) == pytest.approx(1e-5, rel=1e-12)


def test_rows_keep_their_numbers_from_block_to_block(read):
    rows = [f"{i},{x:.5f}" + "\n" * (i % 1000 == 0) for i, x in enumerate(np.tile(TAP, 12))]
    assert len(read(timed(head="t (us),x\n", rows=rows)).samples) == 60_000
    with pytest.raises(InputError, match="row 55559, column 2"):  # after the header and 56 blank lines
        read(timed({55_501: "55501,nan"}, "t (us),x\n", rows))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_export_gives_finite_samples_or_our_own_error(read, layout):
    rng, clean = random.Random(layout), LAYOUTS[layout](TIME[:80], TAP[1000:1080])
    junk = [
        "",
        "\n",
        ",",
        ";",
        "\t",
        " ",
        '"',
        "-",
        ".",
        "0",
        "e",
        "∞",
        "nan",
        "1e999",
        "1e-320",
        "ms",
        "(",
        "#",
        "²",
    ]
    for _ in range(12):
        text = clean
        for _ in range(rng.randint(1, 3)):
            at = int(len(text) * rng.random() ** 3)
            text = text[:at] + rng.choice(junk) + text[at + rng.choice([0, 1, 3, 40, 2000]) :]
        with contextlib.suppress(InputError):
            recording = read(text)
            assert np.isfinite(recording.samples).all()
            assert recording.rate > 0
