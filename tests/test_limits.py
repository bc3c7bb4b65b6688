"""Each limit of docs/limits.md refuses what is beyond it, with its place. Large ones are lowered to be reached."""

import io
import re
import tomllib
from dataclasses import replace

import h5py
import numpy as np
import pytest
import tomli_w
from scipy.io import savemat

import mnet
from mnet import InputError, Material, Quantity, Study, tpa
from mnet.io.settings import parse_toml
from mnet.study import ExtraSource, Tolerance
from mnet.tpa.io import load_job, read_functions
from tests.cli_runner import run
from tests.studies import bar
from tests.tpa.io import universal

STEEL = {"E": "200 GPa", "G": "80 GPa", "density": "7800 kg/m^3"}
BAR = {"length": "100 ± 0.02 mm", "width": "20 mm", "thickness": "1.5 mm", "material": "steel"}
TAPPED = BAR | {"frequencies": {"flexural-1": "781.24 ± 0.5 Hz", "torsional-1": "2356.6 ± 1 Hz"}}


def refusal(folder, command, tables, *options):
    (folder / "job.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    done = run(command, "job.toml", "--json", *options, cwd=folder)
    assert (done.status, done.stdout) == (2, "")
    return done.stderr


def starter(folder, command):
    assert run("init", command, "job.toml", cwd=folder).status == 0
    return tomllib.loads((folder / "job.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n" + "a." * 40_000 + "a = 1", "line 2: .* limit is 12 levels"),
        ("[" + "'a' . " * 40_000 + "a]", "line 1: .* limit is 12 levels"),
        ("t = '''\n'''\nx = {" + '"a".' * 40_000 + "a = 1}", "line 3: .* limit is 12 levels"),
        ("[a.a.a.a.a.a.a]\nb.b.b.b.b.b = 1", "a: .* limit is 12 levels"),
        ("a = " + "[" * 40_000, "limit is 12 levels"),
        ("a.b = [" + "1," * 10_001 + "]", "a.b: there are 10,001 entries, and the limit is 10,000"),
        ("[t]\n" + "k" * 201 + " = 1", "t: there are 201 characters in a key"),
        (f"title = '{'x' * 10_001}'", "title: there are 10,001 characters"),
        ("seed = 0x" + "f" * 40_000, "seed: .* limit of 100 digits"),
        ("seed = " + "1" * 40_000, "limit of 100 digits"),
        ('a = "' + '\\"' * 100_000, "not valid TOML"),
    ],
    ids=range(11),
)
def test_any_toml_file(text, message):
    with pytest.raises(InputError, match=message):
        parse_toml(text)


def test_dots_in_texts_comments_and_numbers_are_no_depth():
    dots = "a." * 30
    text = (
        f'a = "{dots}\\"{dots}"  # it\'s {dots}\nb = """\n{dots}""{dots}"""""\nc = \'\'\'{dots}\'{dots}\'\'\'\n'
        f"'{dots}' = [{'1.5, ' * 10_000}]\n{'d.' * 11}d = 1\n"
    )
    assert parse_toml(text) == tomllib.loads(text)


def bars(count, kind=TAPPED, **more):
    specimens = [kind | {"name": f"bar-{n}"} for n in range(count)]
    return {"materials": {"steel": STEEL}, "specimens": specimens, **more}


def sources(count, *on):
    return [{"name": f"source-{n}", "on": on, "standard": "0.01 %"} for n in range(count)]


LAYERED = {
    "length": "100 mm",
    "width": "20 mm",
    "layers": [{"material": "steel", "thickness": "0.1 mm"}] * 20,
}
LOADED = BAR | {"attachments": [{"mass": "1 mg", "x": "5 mm", "y": "5 mm"}] * 20}
PEAKS = BAR | {"peaks": [f"{n} kHz" for n in range(1, 101)]}
MODES = {"modes": [f"flexural-{n}" for n in range(1, 22)]}


@pytest.mark.parametrize(
    ("command", "tables", "message"),
    [
        ("identify", bars(500, sources=sources(500, "length")), "sources: there are 500 sources"),
        ("astm", bars(300, sources=sources(50, "frequency")), "sources[source-41]: there are 25,200 effects"),
        ("astm", bars(1, sources=sources(1, *map(str, range(2001)))), "[source-0].on: there are 2,001 words"),
        ("astm", bars(1) | {"materials": {f"m{n}": {} for n in range(2001)}}, "there are 2,001 materials"),
        ("astm", bars(1) | {"specimens": [BAR | {"name": "n" * 201}]}, "201 characters in a name"),
        ("identify", bars(41, PEAKS), "specimens: there are 4,100 frequencies and peaks in all"),
        ("modes", bars(126, LAYERED), "specimens: there are 2,520 layers in all"),
        ("modes", bars(51, LOADED), "specimens: there are 1,020 attachments in all"),
        ("modes", bars(500, BAR, options=MODES), "there are 10,500 modes to solve"),
        ("design", bars(200, BAR, options=MODES), "options.modes: there are 4,200 modes of all candidates"),
    ],
    ids=range(10),
)
def test_a_study(tmp_path, command, tables, message):
    assert message in refusal(tmp_path, command, tables)


def test_the_count_of_modes(tmp_path):
    assert "10,200 modes to solve" in refusal(tmp_path, "modes", bars(34, BAR), "--count", 300)
    assert "from 1 to 300" in refusal(tmp_path, "modes", bars(1, BAR), "--count", 10**9)


def test_the_covariances_of_a_ranking(root, monkeypatch):
    monkeypatch.setattr("mnet.pretest.ranking.MAX_COVARIANCES", 100)
    with pytest.raises(InputError, match="252 covariances, for 7 sets of 6 results"):
        mnet.design(mnet.load_study(root / "models" / "coated-steel-candidates.toml"))


def test_a_budget_in_a_batch_does_not_list_the_other_bars():
    """E goes as f², so a common error of 0.1 % in the frequencies gives each bar 0.2 %."""
    frequencies = {"flexural-1": Quantity(781.24), "torsional-1": Quantity(2356.6)}
    names = [f"bar-{n}" for n in range(60)]
    specimens = [bar(name, 100, 20, (name, 1.5), frequencies=frequencies) for name in names]
    clock = Tolerance(Quantity.from_standard(1, 0.001).components[0], relative=True)
    study = Study([Material(name, density=7800) for name in names], specimens)
    result = mnet.astm.evaluate(replace(study, sources=[ExtraSource("clock", ("frequency",), clock)]))
    modulus = result.parameters["bar-40.E"]
    (row,) = (each for each in modulus.budget if each.input == "clock")
    assert row.contribution == pytest.approx(0.002 * modulus.value, rel=1e-6)
    assert row.relative_sensitivity == pytest.approx(2)
    assert len(row.members) <= 4
    assert "bar-40.flexural-1" in [each.input for each in row.members]


def measurements(folder, hits=3, repeats=3):
    """A job of two responses to two forces, on four lines."""
    rng, names = np.random.default_rng(0), ["1+Z", "2+Z"]
    labels = {"frequencies": np.arange(1.0, 5), "responses": names}
    frfs = np.eye(2) + 0.01j * rng.normal(size=(hits, 4, 2, 2))
    np.savez(folder / "hits.npz", hits=frfs, references=names, kind="mobility", **labels)
    np.savez(
        folder / "run.npz", repeats=1 + 0.01j * rng.normal(size=(repeats, 4, 2)), kind="velocity", **labels
    )
    return {
        "frfs": {"A": {"files": ["hits.npz"]}},
        "operation": {"files": ["run.npz"]},
        "forces": {"frf": "A"},
    }


def named(count, table):
    return {f"n{n}": table for n in range(count)}


POINT = {"name": "p", "apply_to": "A", "unit": "mm", "position": [0, 0, 0]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frfs": {"A": {"files": ["hits.npz"] * 3000}}}, "frfs.A: there are 1,200 hits so far at 1+Z"),
        ({"operation": {"files": ["run.npz"] * 3000}}, "operation: there are 21,000 repeats so far of 1+Z"),
        ({"frfs": named(3, {"files": ["absent.npz"] * 4000})}, "frfs.n2: the job names more than the limit"),
        ({"frfs": named(201, {"files": ["hits.npz"]})}, "frfs: there are 201 FRF tables"),
        ({"virtual_points": [POINT] * 101}, "there are 101 virtual points"),
        ({"assemblies": named(51, {})}, "there are 51 assemblies"),
        ({"assemblies": {"B": {"couple": ["A"] * 201, "interface": "1+Z"}}}, "B.couple: there are 201 parts"),
    ],
    ids=range(7),
)
def test_a_tpa_job(tmp_path, change, message):
    assert message in refusal(tmp_path, "tpa", measurements(tmp_path, 300, 3000) | change)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("job_file.MAX_FILES", 1, "frfs.A: the job names more than the limit of 1 files"),
        ("job_file.MAX_ALL_BYTES", 1000, "the files hold"),
        ("job_file.MAX_VALUES", 119, "operation: there are 120 values in the job so far"),
        ("job_file.MAX_VALUES", 120, "assemblies.B: there are 136 values in the job so far"),
        ("measurements.MAX_VALUES", 50, "frfs.A: there are 60 values so far"),
        ("measurements.MAX_RESPONSES", 1, "2 responses so far"),
        ("measurements.MAX_REFERENCES", 1, "2 references so far"),
        ("measurements.MAX_FUNCTIONS", 3, "4 pairs of a response and a reference"),
        ("measurements.MAX_ALL_FUNCTIONS", 7, "8 functions so far"),
        ("files.MAX_VALUES", 47, ".npz: there are 48 values in hits"),
        ("files.MAX_ARRAY_RESPONSES", 1, ".npz: hits would hold 2 × 2 channels, and the limit is 1 "),
    ],
)
def test_the_totals_of_a_tpa_job(tmp_path, monkeypatch, limit, value, message):
    job = measurements(tmp_path) | {"assemblies": {"B": {"couple": ["A", "A"], "interface": ["1+Z", "2+Z"]}}}
    job["frfs"]["A"]["files"] = ["hits*.npz"]
    (tmp_path / "hits-2.npz").write_bytes((tmp_path / "hits.npz").read_bytes())
    monkeypatch.setattr(f"mnet.tpa.io.{limit}", value)
    assert message in refusal(tmp_path, "tpa", job)


def test_a_band_counts_only_its_own_values(tmp_path, monkeypatch):
    job = measurements(tmp_path) | {"options": {"band": ["1 Hz", "2 Hz"]}}
    (tmp_path / "job.toml").write_text(tomli_w.dumps(job), encoding="utf-8")
    monkeypatch.setattr("mnet.tpa.io.job_file.MAX_VALUES", 2 * (3 * 4 + 3 * 2))
    assert load_job(tmp_path / "job.toml").forces.shape == (2, 2)


def test_the_draws_of_a_tpa_job(monkeypatch):
    forces = tpa.from_covariance([[1, 2, 3]], 0.01 * np.eye(6), frequencies=[100])
    with pytest.raises(InputError, match="Ask for 8333333 at most"):
        tpa.analyse(tpa.Job(forces), monte_carlo=10_000_000)
    monkeypatch.setattr("mnet.tpa.sampling.MAX_RESULT_BYTES", 6 * 6 * 8 - 1)
    with pytest.raises(InputError, match="the covariances of the draws would take"):
        tpa.analyse(tpa.Job(forces), monte_carlo=100)
    assert tpa.analyse(tpa.Job(forces)).forces.monte_carlo is None


def test_the_datasets_of_a_universal_file(tmp_path, monkeypatch):
    monkeypatch.setattr("mnet.tpa.io.uff.MAX_FUNCTIONS", 3)
    (path := tmp_path / "a.uff").write_bytes(universal.function([1j, 2j]) * 3)
    assert len(read_functions(path).functions) == 3
    path.write_bytes(universal.function([1j, 2j]) * 4)
    with pytest.raises(InputError, match=r"a\.uff: the file has more than the limit of 3 datasets"):
        read_functions(path)


def save_hdf5(stream, variables):
    with h5py.File(stream, "w", userblock_size=512) as file:
        file.update(variables)
    stream.seek(0)
    stream.write(b"MATLAB 7.3")


@pytest.mark.parametrize(
    "save", [lambda stream, variables: np.savez(stream, **variables), savemat, save_hdf5]
)
def test_the_variables_of_a_file(tmp_path, monkeypatch, save):
    monkeypatch.setattr("mnet.tpa.io.arrays.MAX_VARIABLES", 3)
    save(stream := io.BytesIO(), named(4, np.ones(2)))
    (tmp_path / "a").write_bytes(stream.getvalue())
    with pytest.raises(InputError, match="4 variables or more, and the limit is 3"):
        read_functions(tmp_path / "a")


def test_a_large_cell_array_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr("mnet.tpa.io.arrays.MAX_FUNCTIONS", 3)
    variables = {"spectra": [[1j], [2j]], "f": [1, 2], "log": np.array(["text"] * 9, dtype=object)}
    savemat(tmp_path / "a.mat", variables)
    assert read_functions(tmp_path / "a.mat").functions[0].values.tolist() == [[1j, 2j]]


def test_a_stated_covariance(tmp_path):
    np.savez(tmp_path / "a.npz", spectra=[[1j]], f=[1], covariance=np.empty((0, 4001, 4001)))
    with pytest.raises(InputError, match="4,001 rows in the covariance"):
        read_functions(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"notes": [""] * 100_001}, "100,001 notes"),
        ({"covariances": np.empty((1, 0, 4002, 4002))}, "4,002 rows"),
    ],
    ids=["notes", "covariances"],
)
def test_saved_forces(tmp_path, change, message):
    forces = tpa.from_covariance([[1]], np.eye(2), frequencies=[100], responses=["1+Z"])
    tpa.io.save_forces(tmp_path / "f.npz", tpa.io.ForceFile(forces))
    with np.load(tmp_path / "f.npz") as saved:
        np.savez(tmp_path / "g.npz", **{**saved, **change})
    assert f"g.npz: there are {message}" in refusal(tmp_path, "tpa", {"forces": {"file": "g.npz"}})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"masses": [{}] * 51}, "masses: there are 51"),
        ({"isolation": [{}] * 1001}, "isolation: there are 1,001"),
    ],
    ids=["masses", "isolation"],
)
def test_a_force_job_is_refused_before_its_readings_are_read(tmp_path, change, message):
    assert message in refusal(tmp_path, "force", {"readings": "absent.csv", "masses": []} | change)


@pytest.mark.parametrize(
    ("command", "limit", "message"),
    [
        ("force", "force.io.tables.MAX_READINGS", r"readings\.csv: there are [\d,]+ readings"),
        ("force", "force.io.tables.MAX_CERTIFICATE_ROWS", r"\.csv: there are \d+ rows"),
        ("force", "force.calibration.MAX_ALL_FREQUENCIES", r"there are 51 frequencies in all the sweeps"),
        ("cantilever", "cantilever.io.job_file.MAX_ALL_POINTS", r"cases\[bending\]: there are [\d,]+ points"),
    ],
)
def test_the_totals_of_a_calibration(tmp_path, monkeypatch, command, limit, message):
    job = starter(tmp_path, command)
    monkeypatch.setattr(f"mnet.{limit}", 2)
    assert re.search(message, refusal(tmp_path, command, job))
