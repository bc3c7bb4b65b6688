"""`mnet tpa` from job file to report, on a structure whose true response is known."""

import csv
import shutil

import numpy as np
import pytest

from mnet.tpa.io import load_forces, load_job
from tests.cli_runner import run
from tests.tpa.io.universal import function
from tests.tpa.simulated import FREQUENCIES, altered, assembled, close, dynamic_stiffness, normal, scattered

RNG = np.random.default_rng(0)
SOURCE, RECEIVER, OTHER = (
    (names, dynamic_stiffness(RNG, len(names)))
    for names in (["a", "a2", "c", "d"], ["c", "d", "b", "t"], ["c", "d", "t"])
)
MEASURED = """
[frfs.whole]
files = "whole.npz"
[operation]
files = "running.npz"
[forces]
frf = "whole"
at = ["c", "d"]
indicators = ["c", "d", "b"]
"""
IN_SITU = MEASURED + '[prediction]\nfrf = "whole"\ntargets = "t"\non_board = true\n'
COMPONENTS = """
[frfs.source]
files = "source.npz"
[frfs.other]
files = "other.npz"
[assemblies.new]
couple = ["source", "other"]
interface = ["c", "d"]
[prediction]
frf = "new"
targets = "t"
"""


def truth(*parts):
    names, y = assembled(parts)
    return y[:, names.index("t"), 0]


@pytest.fixture
def folder(tmp_path):
    rng = np.random.default_rng(1)
    sets = {"whole": [SOURCE, RECEIVER], "source": [SOURCE], "receiver": [RECEIVER], "other": [OTHER]}
    for name, parts in sets.items():
        names, y = assembled(parts)
        hits = scattered(rng, y, size=1e-4)
        np.savez(
            tmp_path / name, hits=hits, f=FREQUENCIES, responses=names, references=names, kind="receptance"
        )
    names, y = assembled(sets["whole"])
    velocities = scattered(rng, y[..., 0] * 2j * np.pi * FREQUENCIES[:, None], size=1e-4)
    np.savez(tmp_path / "running", repeats=velocities, f=FREQUENCIES, responses=names, unit="m/s")
    return tmp_path


def job(folder, text, *options):
    (folder / "job.toml").write_text(text, encoding="utf-8")
    return run("tpa", folder / "job.toml", *options)


def values(channel):
    return np.array(channel["real"]) + 1j * np.array(channel["imaginary"])


def encloses(result, expected):
    t = result["prediction"]["t"]
    assert (abs(values(t) - expected) < np.hypot(t["u_real"], t["u_imaginary"])).all()
    close(values(t), expected, 0.01)


def test_blocked_force_tpa_with_every_check(folder):
    sides = (
        '[completeness]\nfrf = "whole"\nsource = ["a", "a2"]\ninterface = ["c", "d"]\nreceiver = ["b", "t"]'
    )
    result = job(folder, IN_SITU + sides, "--json", "--monte-carlo", 200, "--export", folder / "a.csv").json()
    encloses(result, truth(SOURCE, RECEIVER))
    t, paths = result["prediction"]["t"], result["contributions"]["t"]
    close(values(paths["c"]) + values(paths["d"]), values(t))
    close(np.sum([row["share"] for row in t["budget"]], axis=0), np.ones(3))
    close(t["monte_carlo"]["u_real"], t["u_real"], 0.15)
    close(result["completeness"], np.ones(3), 1e-4)
    assert (t["unit"], result["validation"]["t"]["agreement"], result["warnings"]) == ("m", 1, [])
    rows = list(csv.DictReader((folder / "a.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["real"]) for row in rows if row["result"] == "prediction"] == t["real"]


def test_a_missing_path_is_warned_of(folder):
    sides = '[completeness]\nfrf = "whole"\nsource = ["a", "a2"]\ninterface = "c"\nreceiver = ["b", "t"]'
    result = job(folder, IN_SITU.replace('at = ["c", "d"]', 'at = "c"') + sides, "--json").json()
    warnings = " ".join(result["warnings"])
    assert [notice["code"] for notice in result["notices"]] == ["failed-validation", "incomplete-interface"]
    assert "agrees with the measurement on only 0 %" in warnings
    assert "completeness is below" in warnings


@pytest.mark.parametrize(
    "receiver",
    [
        '[frfs.alone]\nfiles = "receiver.npz"',
        '[frfs.alone]\nfiles = "receiver.npz"\nreciprocal = true',
        '[frfs.source]\nfiles = "source.npz"\n'
        '[assemblies.alone]\ndecouple = ["whole", "source"]\ninterface = ["c", "d"]',
    ],
)
def test_classical_tpa(folder, receiver):
    text = IN_SITU.replace('frf = "whole"', 'frf = "alone"').replace("[forces]", '[forces]\nkind = "contact"')
    encloses(job(folder, text + receiver, "--json").json(), truth(SOURCE, RECEIVER))


def test_a_client_gets_from_saved_forces_what_the_supplier_would(folder):
    direct = job(folder, MEASURED + COMPONENTS, "--json", "--save-forces", folder / "forces.npz").json()
    client = job(folder, '[forces]\nfile = "forces.npz"' + COMPONENTS, "--json").json()
    encloses(client, truth(SOURCE, OTHER))
    assert "these are saved forces" in run("tpa", folder / "forces.npz").stderr
    for key in ("real", "u_real", "u_imaginary", "covariance"):
        close(client["prediction"]["t"][key], direct["prediction"]["t"][key])
    assert "operation (saved forces)" in [row["input"] for row in client["prediction"]["t"]["budget"]]


def test_files_by_pattern_with_their_own_names_and_a_separate_validation(folder):
    with np.load(folder / "whole.npz") as file:
        hits, names = file["hits"], file["responses"]
    for k, hit in enumerate(hits, 1):
        for at in "cd":
            column = hit[:, :, [*names].index(at), None]
            np.savez(folder / f"[{at}] hit {k}.npz", frf=column, f=FREQUENCIES, responses=names, unit="m/N")
    shutil.copy(folder / "running.npz", folder / "again.npz")
    files = '[{ file = "[c] hit *.npz", references = "c" }, { file = "[d] hit *.npz", references = "d" }]'
    text = IN_SITU.replace("on_board = true", '[validation]\nfiles = "again.npz"')
    results = [
        job(folder, text.replace('"whole.npz"', f"{given}\ncorrelated = {flag}"), "--json").json()
        for given, flag in ((files, "true"), ('"whole.npz"', "true"), (files, "false"))
    ]
    split, whole, independent = (result["forces"]["c"]["u_real"] for result in results)
    close(split, whole)
    assert split != pytest.approx(independent, rel=1e-3)
    assert results[0]["validation"]["t"]["agreement"] == 1


def test_a_virtual_point_in_a_job_file(folder):
    point = """
    [[virtual_points]]
    name = "v"
    apply_to = ["whole", "operation"]
    unit = "mm"
    position = [0, 0, 0]
    sensors = { c = [100, 0, 0], d = [-100, 0, 0] }
    impacts = { c = [100, 0, 0], d = [-100, 0, 0] }
    directions = { c = [0, 0, 1], d = [0, 0, 1] }
    dofs = ["Z", "RY"]
    """
    plain = job(folder, IN_SITU, "--json").json()["forces"]
    result = job(folder, IN_SITU.replace('"c", "d"', '"v+Z", "v+RY"') + point, "--json").json()
    encloses(result, truth(SOURCE, RECEIVER))
    close(values(result["forces"]["v+RY"]), -0.1 * (values(plain["c"]) - values(plain["d"])), 1e-3)
    assert result["forces"]["v+RY"]["unit"] == "N m"


@pytest.mark.parametrize(
    ("noise", "code", "words"),
    [
        (0, "unused-indicator", "b is dead"),
        (1e-6, "noise-only-channel", "nothing stands out from the noise at b"),
    ],
)
def test_a_dead_indicator_is_named(folder, noise, code, words):
    hiss = noise * normal(np.random.default_rng(0), 10, 3, 1)
    altered(folder / "running.npz", repeats=lambda v: np.where(np.arange(6) == 4, hiss, v))
    result = job(folder, IN_SITU, "--json").json()
    assert words in result["warnings"][0]
    assert result["notices"][0]["code"] == code
    if not noise:
        encloses(result, truth(SOURCE, RECEIVER))
        assert job(folder, IN_SITU.replace('["c", "d", "b"]', '["c", "b"]')).status == 3


def test_a_singular_line_in_every_output(folder):
    altered(folder / "whole.npz", hits=lambda y: y * np.array([0, 1, 1])[:, None, None])
    outputs = "--report", folder / "r.html", "--export", folder / "a.xlsx", "--save-forces", folder / "f.npz"
    text = 'title = "<b>$x^$"\n' + IN_SITU + 'groups = { "$<i>\\\\" = ["c"] }'
    result = job(folder, text, "--json", "--monte-carlo", 100, *outputs).json()
    assert result["singular_lines"] == [{"line": 0, "frequency": 0.05, "cause": "the FRF is zero"}]
    assert result["prediction"]["t"]["real"][0] is None
    assert load_forces(folder / "f.npz").forces.faults == {0: "the FRF is zero"}
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert page.count("data:image/") == 5
    assert "<b>" not in page and "<i>" not in page and "whole.npz" in page


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("indicators", "indicator", "Did you mean 'indicators'"),
        ('"whole.npz"', '"hole.npz"', "hole.npz: the file does not exist"),
        ('"whole.npz"', '"hits/*.uff"', "frfs.whole: no file matches"),
        ('"whole.npz"', '"running.npz"', "holds no FRF"),
        ('"whole.npz"', '"whole.npz"\nvariable = "f"', "nothing says what the axes of f are"),
        ('targets = "t"', 'targets = "u"', "prediction: the responses lack u"),
        ('frf = "whole"\nat', 'frf = "whale"\nat', "Did you mean 'whole'"),
        ("on_board = true", 'groups = { g = ["c", "x"] }', "prediction: the forces lack x"),
        ("[forces]", "[forces]\nrank = 3", "forces: the rank is out of range"),
        ("[frfs.whole]", "format = 2\n[frfs.whole]", "Upgrade"),
    ],
)
def test_bad_jobs(folder, old, new, words):
    result = job(folder, IN_SITU.replace(old, new))
    assert (result.status, result.stdout) == (2, "")
    assert words in result.stderr


def test_contact_forces_do_not_move_to_another_assembly(folder):
    assert "cannot be moved" in job(folder, MEASURED + 'kind = "contact"' + COMPONENTS).stderr


def test_saving_never_replaces_a_measurement(folder):
    before = (folder / "other.npz").read_bytes()
    assert job(folder, IN_SITU, "--save-forces", folder / "other.npz").status == 2
    assert (folder / "other.npz").read_bytes() == before


def test_the_starter_runs(tmp_path):
    assert run("init", "tpa", cwd=tmp_path).status == 0
    shown = run("tpa", "tpa.toml", cwd=tmp_path).stdout
    assert all(words in shown for words in ("simulated", "Prediction at b+Z in m/s", "P(largest)"))
    assert load_job(tmp_path / "tpa.toml").forces.responses == ("c1+Z", "c2+Z", "c3+Z", "c4+Z")


def test_a_measurement_file_is_listed(tmp_path):
    (tmp_path / "a.UNV").write_bytes(function([1j, 2], "7-X", "8+Y", unit="g/N"))
    assert "7-X" in run("tpa", tmp_path / "a.UNV").stdout
    assert run("tpa", tmp_path / "a.UNV", "--json").json()["functions"][0]["imaginary"] == [1, 0]
