import csv
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mnet import cantilever as c
from mnet.cantilever import report
from mnet.cantilever.io import load_job
from tests.cantilever import simulated
from tests.cli_runner import run

FIELD = simulated.seen(gain=1.001, rows=8)


def job(folder, text=simulated.JOB, data=None):
    (folder / "field.csv").write_bytes(data or simulated.table(**FIELD))
    (folder / "job.toml").write_text(text, encoding="utf-8")
    return folder / "job.toml"


def test_the_starter_gives_back_what_it_simulates(tmp_path):
    assert run("init", "cantilever", cwd=tmp_path).status == 0
    options = ("--json", "--monte-carlo", 20000, "--export", "out.csv")
    found = run("cantilever", "cantilever.toml", *options, cwd=tmp_path).json()
    assert found["passed"] and found["warnings"] == []
    for case, noise in zip(found["cases"].values(), (0.8e-6, 1.5e-6), strict=True):
        for name, fit in case["components"].items():
            assert abs(fit["beta"] + 0.002) < 3 * fit["u_beta"] and abs(fit["alpha"]) < 3 * fit["u_alpha"]
            assert fit["u_d"] == pytest.approx(noise, rel=0.06)
            sampled = case["monte_carlo"]["parameters"][f"m_{name}"]
            assert sampled["u"] == pytest.approx(fit["u_predicted"], rel=0.02)
    rotation = found["cases"]["bending"]["root_rotation"]
    assert abs(rotation["value"] + 3e-4) < 3 * rotation["u"]
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[2]["u_cal (m)"]) == found["cases"]["mode 1"]["components"]["z"]["u_cal"]


@pytest.mark.parametrize(
    ("write", "settings_"),
    [
        (simulated.vic, ""),
        (simulated.gom, ""),
        (simulated.istra, '[files]\nunit = "mm"'),
        (simulated.dice, '[files]\nscale = "8 px/mm"\n[frame]\norigin = ["100 px", "400 px"]'),
        (
            simulated.dice,
            '[cases.files]\nscale = "125 µm/pixel"\n[files]\nscale = "1 mm"\n'
            '[frame]\norigin = ["260 px", "400 px"]\norigin_from_root = "20 mm"\ny_axis = [0, -1]',
        ),
    ],
)
def test_every_system_gives_the_same_calibration(tmp_path, write, settings_):
    found = run("cantilever", job(tmp_path, simulated.JOB + settings_, write(**FIELD)), "--json").json()
    case = found["cases"]["bending"]
    assert case["points"] == {"compared": 256, "outside": 0, "invalid": 2} and not found["warnings"]
    for name, plain in simulated.calibrated(FIELD).cases["case"].components.items():
        for key in ("alpha", "beta", "u_d"):
            assert case["components"][name][key] == pytest.approx(getattr(plain.comparison, key), rel=1e-3)


def test_a_failed_verdict_is_a_result_and_its_report_has_the_charts(tmp_path):
    text = simulated.JOB.replace('"bending"', '"<b>$_$"') + 'components = ["y"]'
    path = job(tmp_path, text, simulated.table(**simulated.seen(gain=1.05, noise=1e-7, rows=4)))
    done = run("cantilever", path, "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert done.status == 0 and "FAIL" in done.stdout and "<b>$" not in page
    assert all(
        words in page for words in ("over the gauge area", "must overlap", "sources of u(m_y)", "field.csv")
    )


def test_the_band_chart_agrees_with_the_verdict():
    least = simulated.calibrated(simulated.seen(noise=0)).cases["case"].components["x"].u_predicted.min()
    for offset, parted in ((1.99 * least, False), (2.01 * least, True)):
        result = simulated.calibrated(simulated.seen(noise=0, offset=offset))
        (panel,) = report.plot_bands(result.cases["case"], "x").axes
        assert ("bands apart" in panel.get_legend_handles_labels()[1]) == parted
    assert "FAIL" in result._repr_html_()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("reading", "raeding", r"cases\[bending\].*Did you mean 'reading'"),
        ("516 ± 1 um", "516", "reading: 516 has no unit"),
        ("516 ± 1 um", "516 mm", r"cases\[bending\].reading: .* longer than"),
        ('"in-plane"', '"out-of-plane"', "mode: this key is missing"),
        ('"in-plane"', '"in-plane"\nmode = 2', "in-plane load has no mode"),
        ('"in-plane"', '"out-of-plane"\nmode = 0', "mode: there is no mode 0"),
        ('"in-plane"', '"in-plane"\nroot_rotation = "fit"', "Did you mean 'fitted'"),
        ('"in-plane"', '"in-plane"\ntheory = "paper"', "theory.*'printed'"),
        ('"in-plane"', '"in-plane"\ncomponents = ["z"]', "components"),
        ('nu = "0.33 ± 0.03"', "", "needs the cantilever's nu"),
        ("field.csv", "other.csv", "other.csv: the file does not exist"),
        ("0.14 mm", "1 %", "positioning: a percentage"),
        ("[[cases]]", '[gauge]\nx = ["150 mm", "20 mm"]\n[[cases]]', "gauge area is empty"),
        ("[[cases]]", '[frame]\norigin = ["1 px", "2 px"]\n[[cases]]', "origin is in pixels"),
        ("[[cases]]", "[frame]\nx_axis = [0, 1]\n[[cases]]", "far from square"),
        ("[[cases]]", "[frame]\nx_axis = [1, 0, 0.1]\norigin = ['0 m', '0 m']\n[[cases]]", "its z as well"),
        ("positioning", "format = 2\npositioning", "format 2"),
    ],
)
def test_a_bad_job_gets_one_message(tmp_path, old, new, words):
    done = run("cantilever", job(tmp_path, simulated.JOB.replace(old, new)))
    assert (done.status, done.stdout) == (2, "") and re.search(words, done.stderr), done.stderr


def test_an_export_is_never_replaced(tmp_path):
    done = run("cantilever", job(tmp_path), "--export", tmp_path / "field.csv")
    assert done.status == 2 and (tmp_path / "field.csv").read_bytes() == simulated.table(**FIELD)


def test_a_job_of_format_1_still_opens(root):
    # The field is 1.01 times the prediction, without noise.
    result = c.calibrate(load_job(root / "tests/fixtures/format1/cantilever.toml"))
    assert result.cases["mode 1"].components["z"].comparison.beta == pytest.approx(-0.01, abs=1e-5)


def test_memory_stays_under_a_kilobyte_a_point(tmp_path):
    field = simulated.seen(rows=80)
    c.calibrate(load_job(job(tmp_path)))  # imports are no cost of a point
    path = job(tmp_path, data=simulated.vic(**field))
    tracemalloc.start()
    result = c.calibrate(load_job(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(result.cases["bending"].x) == len(field["x"]) and peak < 1000 * len(field["x"])


VALUES = [
    '"0 mm"',
    '"1e29 m"',
    '"-1e-29 m"',
    '"1 ± 1e29 mm"',
    '"3 px"',
    '"0 px/mm"',
    '"fitted"',
    "0",
    "true",
    "1e308",
]
VALUES += [
    "[]",
    "[1]",
    "[1e-320, 0]",
    '["1 mm", "2 mm"]',
    '["x"]',
    "{}",
    "{ x = 1 }",
    "{ u = -1.0 }",
    '""',
    "nan",
]
KEYS = [
    "short_of_tip",
    "root_shift",
    "root_rotation",
    "components",
    "frame.origin",
    "frame.x_axis",
    "gauge.x",
]
KEYS += [
    "gauge.y",
    "frame.origin_from_root",
    *(f"files.{k}" for k in ("scale", "unit", "columns", "invalid")),
]
KEYS += ["length", "width", "nu", "reading", "file", "name", "positioning"]


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), min_size=1, max_size=2))
def test_any_job_gives_a_result_or_our_own_error(tmp_path_factory, changes):
    text = simulated.JOB
    for key, value in changes.items():
        text, count = re.subn(rf"(?m)^{key} = .*", f"{key} = {value}", text)
        text += "" if count else f"{key} = {value}\n"
    done = run(
        "cantilever",
        job(tmp_path_factory.getbasetemp(), text, simulated.table(**simulated.seen(rows=3))),
        "--json",
    )
    assert (
        done.status in (2, 3)
        or np.isfinite(
            [each["u_cal"] for case in done.json()["cases"].values() for each in case["components"].values()]
        ).all()
    )
