import csv
import html

import openpyxl
import pytest

from tests.cli_runner import run

HEADER = "name,L (mm),b (mm),t (mm),m (g),ff (Hz),ft (Hz)\n"
# CoP 13's worked example: E = 206.12 and G = 78.53 GPa by the formulas, and 205.8 and 79.04 in 3D.
BAR = ",119.16,15.036,3.00324,42.168,1112.4,4896\n"
BATCH = HEADER + "good" + BAR + "printed" + BAR.replace("4896", "1005.4") + "also good" + BAR


def test_the_worked_example(root):
    done = run("astm", root / "specimens/cop13-steel-bar.toml")
    assert done.status == 0
    assert "E = 206.1 ± 8.7 GPa; G = 78.5 ± 1.2 GPa; nu = 0.312 ± 0.052" in " ".join(done.stdout.split())
    assert "B/(1 + A)" in done.stdout


def test_json_and_the_options(root):
    options = ("--torsion", "R", "--coefficients", "simplified", "--monte-carlo", 100, "--seed", 3)
    found = run("astm", root / "specimens/cop13-steel-bar.toml", "--json", *options).json()
    assert found["format"] == 1
    assert found["options"] == {"torsion": "R", "coefficients": "simplified", "batch": "shared"}
    assert found["monte_carlo"]["seed"] == 3
    assert found["parameters"]["steel.G"]["value"] == pytest.approx(79.04e9, rel=1e-3)
    assert found["exact_u"]["steel.G"] > found["parameters"]["steel.G"]["u"]
    for y in found["parameters"].values():
        assert sum(row["share"] for row in y["budget"]) == pytest.approx(1)
    assert [mode["model"] for mode in found["specimens"]["XYZ123"]["modes"]] == pytest.approx([1112.4, 4896])


def test_an_unknown_option_value(root):
    done = run("astm", root / "specimens/cop13-steel-bar.toml", "--coefficients", "simple")
    assert (done.status, done.stdout) == (2, "")
    assert "Did you mean 'simplified'?" in done.stderr


@pytest.mark.parametrize(("command", "E"), [("astm", 206.12), ("identify", 205.8)])
def test_a_bad_row_shows_in_the_status_and_the_others_are_computed(tmp_path, command, E):
    (tmp_path / "bars.csv").write_text(BATCH)
    done = run(command, "bars.csv", "--json", "--export", "out.csv", cwd=tmp_path)
    assert done.status == 2
    assert "bars.csv: row 3 (printed), column 7 (ft (Hz)): the torsion frequency" in done.stderr
    assert list(done.json()["specimens"]) == ["good", "also good"]
    assert "row 3" in done.json()["rejected"][0]
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as stream:
        good, _, left, *_ = csv.DictReader(stream)
    assert (good["name"], float(good["E [GPa]"])) == ("good", pytest.approx(E, abs=0.05))
    assert left["name"] == "left out"
    assert "row 3" in left["note"]


def test_a_name_stays_text(tmp_path):
    names = ["=1+1", "<b>[bold]$x_$"]
    (tmp_path / "bars.csv").write_text("material," + HEADER + "".join(f"$_,{name}{BAR}" for name in names))
    done = run("astm", "bars.csv", "--export", "out.xlsx", "--report", "out.html", cwd=tmp_path)
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert done.status == 0
    assert names[1] in done.stdout
    assert html.escape(names[1]) in page
    assert names[1] not in page
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_the_starter_runs_and_reports_the_seven_steps(tmp_path):
    assert run("init", "astm", cwd=tmp_path).status == 0
    done = run("astm", "astm.toml", "--json", "--report", "out.html", cwd=tmp_path)
    assert (done.status, done.json()["warnings"]) == (0, [])
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    steps = ("Step 1.", "Steps 2 and 3.", "Step 4.", "Steps 5 and 6.", "Step 7.")
    assert all(words in page for words in (*steps, "steel.repeatability", "temperature", "astm-bars.csv"))


def test_an_export_never_replaces_the_studys_table(tmp_path):
    (tmp_path / "bars.csv").write_text(BATCH)
    (tmp_path / "study.toml").write_text('table = "bars.csv"')
    assert run("astm", "study.toml", "--export", "bars.csv", cwd=tmp_path).status == 2
    assert (tmp_path / "bars.csv").read_text() == BATCH
