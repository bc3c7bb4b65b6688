"""`mnet force` on files: the kept job of format 1, time records, the starter, and bad input."""

import csv
import io
import math
import shutil

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mnet import MnetError, force
from mnet.force.io import load_job
from tests.cli_runner import run


@pytest.fixture
def folder(root, tmp_path):
    shutil.copytree(root / "tests/fixtures/format1/force", tmp_path, dirs_exist_ok=True)
    return tmp_path


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def points(folder, mass="2 kg"):
    return run("force", "job.toml", "--json", cwd=folder).json()["masses"][mass]["points"]


def test_a_job_of_format_1_gives_its_simulated_truth(folder):
    result = run("force", "job.toml", "--json", cwd=folder).json()
    assert (result["format"], result["model"]) == (1, "top-and-head")
    for name, truth in (("static_sensitivity", 7e-8), ("internal_mass", 0.25)):
        assert (
            abs(result["parameters"][name]["value"] - truth) < result["parameters"][name]["U"] < 0.03 * truth
        )
    point = result["masses"]["6 kg"]["points"][-1]
    assert point["frequency"] == 2000.25
    for estimate in point["parameters"].values():
        assert sum(row["share"] for row in estimate["budget"]) == pytest.approx(1)
    assert point["phase_lag"] == pytest.approx(math.atan(math.tau * 2000.25 * 1500 / 2.4e8), abs=0.007)


def test_the_starter_runs_and_exports(tmp_path):
    assert run("init", "force", cwd=tmp_path).status == 0
    done = run("force", "force.toml", "--export", "out.csv", "--monte-carlo", 200, cwd=tmp_path)
    assert done.status == 0
    assert "Stiffness, damping and resonance" in done.stdout
    assert "Warning" not in done.stdout
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text(encoding="utf-8-sig"))))
    assert len(rows) == 51
    first = {key: float(cell) for key, cell in rows[0].items() if key != "mass"}
    assert abs(first["magnitude (V/V/N)"] - 7e-8) < first["magnitude expanded uncertainty (V/V/N)"]
    assert first["phase Monte Carlo low (deg)"] < first["phase (deg)"] < first["phase Monte Carlo high (deg)"]
    assert sum(cell for key, cell in first.items() if key.startswith("magnitude share")) == pytest.approx(100)


def test_the_report_has_its_charts_and_keeps_names_as_text(folder):
    for name in ("job.toml", "readings.csv"):
        edit(folder / name, "2 kg", "_<b>$x^$")
    assert run("force", "job.toml", "--report", "r.html", "--monte-carlo", 200, cwd=folder).status == 0
    page = (folder / "r.html").read_text(encoding="utf-8")
    for words in ("bands of ±U", "magnitude, against frequency", "against Monte Carlo", "bridge.csv"):
        assert words in page
    assert "_&lt;b&gt;$x^$" in page
    assert "_<b>" not in page


def test_no_input_is_overwritten(folder):
    before = (folder / "bridge.csv").read_bytes()
    assert run("force", "job.toml", "--export", "bridge.csv", cwd=folder).status == 2
    assert (folder / "bridge.csv").read_bytes() == before


def test_a_certificate_in_decibels_with_semicolons(folder):
    rows = "".join(f"{f};0,1;0,002\n" for f in ("0,025", "2,00025"))
    (folder / "bridge.csv").write_text("Frequency [kHz];Gain [dB];Gain uncertainty [dB]\n" + rows)
    gain = load_job(folder / "job.toml").instruments.bridge_amplifier.calibration.at(25.0).gain
    assert (gain.value, gain.u / gain.value) == pytest.approx((1.011579, 0.002 / 8.686 / 2), rel=2e-4)


@pytest.fixture
def one_mass(folder):
    """2 kg and 250 g at 50 m/s² and 100 Hz, where K0 is 1 to 3e-6: 7e-8 V/V/N gives 0.007875 mV/V."""
    masses = "[[masses]]" + (folder / "job.toml").read_text(encoding="utf-8").split("[[masses]]")[1]
    text = f'readings = "points.csv"\ninternal_mass = "250 g"\n{masses}'
    (folder / "job.toml").write_text(text, encoding="utf-8")
    return folder


def test_velocity_and_an_absolute_uncertainty_in_the_readings(one_mass):
    (one_mass / "points.csv").write_text(
        "f (Hz),output amplitude (uV/V),output phase (rad),top amplitude (mm/s),top phase (deg),"
        "top uncertainty (mm/s)\n100,7.875,-0.1,79.57747,-90,0.07957747\n"
    )
    magnitude, phase = points(one_mass)[0]["parameters"].values()
    assert (magnitude["value"] / 7e-8, phase["value"], phase["u"]) == pytest.approx((1, -0.1, 1e-3), rel=1e-5)
    edit(one_mass / "points.csv", "top uncertainty (mm/s)", "top uncertainty")
    assert "the unit is missing" in run("force", "job.toml", cwd=one_mass).stderr


def test_the_codes_of_the_tables_reach_the_json(one_mass):
    (one_mass / "points.csv").write_text(
        "f (Hz),output amplitude (uV/V),output phase (rad),top amplitude (g),top phase (deg),remark\n"
        "100,7.875,0,5.1,0,none\n"
    )
    codes = [notice["code"] for notice in run("force", "job.toml", "--json", cwd=one_mass).json()["notices"]]
    assert {"unused-column", "no-positions", "no-isolation", "no-static-sensitivity"} <= set(codes)
    assert "user-note" not in codes


@pytest.fixture
def records(one_mass):
    t = np.arange(400) / 25_625
    (one_mass / "scan").mkdir()
    for name, tilt, start in (("a", 1.1, 0.3), ("b", 0.9, 2.0)):
        angle = math.tau * 100 * t + start
        columns = np.column_stack([t, -79.57747 * tilt * np.cos(angle), 0.007875 * np.sin(angle - 0.1)])
        header = "time (s),top (mm/s),output (mV/V)"
        np.savetxt(one_mass / f"scan/{name}.csv", columns, "%.9f", ",", header=header, comments="")
        np.save(one_mass / f"scan/{name}.npy", columns[:, 1:])
    (one_mass / "points.csv").write_text(
        "f (Hz),x (mm),y (mm),record\n100,9,0,scan/a.csv\n100,-9,0,scan\\b.csv\n"
    )
    with (one_mass / "job.toml").open("a") as job:
        job.write('[records]\nrate = "25.625 kHz"\nchannels = { top = "mm/s", output = "mV/V" }\n')
    return one_mass


@pytest.mark.parametrize("suffix", [".csv", ".npy"])
def test_time_records(records, suffix):
    edit(records / "points.csv", ".csv", suffix)
    (point,) = points(records)
    magnitude, phase = point["parameters"].values()
    assert (magnitude["value"] / 7e-8, phase["value"], point["rocking"]) == pytest.approx(
        (1, -0.1, 0.1), 1e-5
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("job.toml", "25.625 kHz", "25.6 kHz", "the times give a rate of 25625 Hz"),
        ("points.csv", "100,", "95,", "scan/a.csv: the record's sine is at 100 Hz, not 95 Hz"),
        ("points.csv", "\\b.csv", "/a.csv", "row 3, column 4 (record): an earlier row names this record"),
        ("points.csv", "b.csv", "c.csv", "c.csv"),
        ("scan/a.csv", "\n0.000390244", "\n0.000351220", "the times are not evenly spaced"),
    ],
)
def test_bad_records(records, file, old, new, words):
    edit(records / file, old, new)
    done = run("force", "job.toml", cwd=records)
    assert done.status == 2
    assert words in done.stderr


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("job.toml", "format = 1", "format = 2", "format 2"),
        ("job.toml", "[vibrometer]", "[vibromter]", "Did you mean 'vibrometer'"),
        (
            "job.toml",
            '"bridge.csv"\nk = 2',
            '"bridge.csv"',
            "bridge_amplifier: certificate and k go together",
        ),
        ("job.toml", "order = 2 }", "order = 0 }", "bridge_amplifier.lowpass: the filter is impossible"),
        ("job.toml", '"± 0.01 %"', "0.5", "mounting: it is above 10 %"),
        (
            "readings.csv",
            "\n4 kg,250,45,0,",
            "\n4 kg,250,30,0,",
            "readings.csv, row 22: the point at radius 30",
        ),
        ("readings.csv", "\n6 kg,", "\n7 kg,", "row 34, column 1 (mass): unknown load mass '7 kg'"),
        ("readings.csv", "top phase (deg)", "top phase", "Write 'top phase (deg)'"),
        ("bridge.csv", "2000.25", "1800", "2000.25 Hz is outside the certificate's range, 25 to 1800 Hz"),
        ("bridge.csv", "\n250,", "\n25,", "bridge.csv: 25 Hz follows 25 Hz"),
    ],
)
def test_bad_files_get_one_message(folder, file, old, new, words):
    edit(folder / file, old, new)
    done = run("force", "job.toml", cwd=folder)
    assert (done.status, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr


def test_a_single_mass_needs_the_internal_mass(records):
    edit(records / "job.toml", 'internal_mass = "250 g"', "")
    assert "job.toml: masses: a single load mass" in run("force", "job.toml", cwd=records).stderr


FUZZ = settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
PIECES = st.binary(max_size=8) | st.sampled_from([b"e19", b"e-300", b"-", b"0", b"99999", b"\n", b",", b'"'])


def survives_damage(folder, name, place, length, piece):
    path = folder / name
    whole = path.read_bytes()
    start = place % len(whole)
    path.write_bytes(whole[:start] + piece + whole[start + length :])
    try:
        result = force.calibrate(load_job(folder / "job.toml"))
    except MnetError:
        return True
    finally:
        path.write_bytes(whole)
    return all(np.isfinite(sweep.sensitivity).all() for sweep in result.sweeps.values())


@FUZZ
@given(
    st.sampled_from(["job.toml", "readings.csv", "bridge.csv"]),
    st.integers(0, 5000),
    st.integers(0, 9),
    PIECES,
)
def test_damaged_tables_give_a_result_or_our_error(folder, name, place, length, piece):
    assert survives_damage(folder, name, place, length, piece)


@FUZZ
@given(
    st.sampled_from(["points.csv", "scan/a.csv", "scan/b.npy"]),
    st.integers(0, 300),
    st.integers(0, 9),
    PIECES,
)
def test_damaged_records_give_a_result_or_our_error(records, name, place, length, piece):
    index = records / "points.csv"
    index.write_text(index.read_text().replace("b.csv", "b.npy"))
    assert survives_damage(records, name, place, length, piece)
