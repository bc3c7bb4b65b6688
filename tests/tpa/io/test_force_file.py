"""Saved forces: the files that users already have, and the warnings that travel with them."""

import json
import shutil

import numpy as np
import pytest

from mnet import InputError, tpa
from mnet.tpa.io import ForceFile, load_forces, save_forces
from tests.cli_runner import run
from tests.tpa.simulated import altered, close, normal, scattered


def test_a_force_file_of_format_1_opens(root, tmp_path):
    """The fixture is never written again: it stands for the files that users already have."""
    path = shutil.copy(root / "tests" / "fixtures" / "format1" / "forces.npz", tmp_path)
    saved = load_forces(path)
    f = saved.forces
    assert (saved.kind, saved.title, saved.nonlinear.tolist()) == (
        "blocked",
        "Made-up forces",
        [False, False, True],
    )
    assert (f.responses, f.frequencies.tolist(), [*f.faults]) == (("1+Z", "1+RX"), [0, 10, 20], [0])
    close(f.mean[1:], [[1 + 2j, 3], [4j, 5 - 6j]])
    close(f.covariance()[1], 0.02 * np.eye(4) + 0.01)
    close(f.budget()["operation (saved forces)"][1], [0.04, 0.04])
    altered(path, format=lambda _: 2)
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        load_forces(path)


def test_exact_forces_can_be_saved(tmp_path):
    save_forces(tmp_path / "f.npz", ForceFile(tpa.exact([[1j]], frequencies=[5], responses=["1+Z"])))
    f = load_forces(tmp_path / "f.npz").forces
    assert (f.mean.tolist(), f.u.tolist()) == ([[1j]], [[0]])


@pytest.fixture
def analysis():
    """Regularised forces from five hits, with a plain warning of the caller's and a failed check."""
    rng = np.random.default_rng(0)
    hits = scattered(rng, normal(rng, 2, 3, 2), count=5)
    frf = tpa.from_hits(hits, frequencies=[5, 6], references=["1+Z", "2+Z"])
    forces = tpa.identify_forces(frf, normal(rng, 2, 3), relative_tikhonov=0.1)
    return tpa.analyse(tpa.Job(forces, completeness=np.array([1, 0.5]), warnings=("Mount 2 was loose.",)))


@pytest.fixture
def path(tmp_path, analysis):
    save_forces(tmp_path / "forces.npz", ForceFile.of(analysis))
    return tmp_path / "forces.npz"


def test_warnings_keep_their_codes_when_saved_and_loaded(path, analysis):
    loaded = load_forces(path).forces.notices
    assert [n.code for n in loaded] == [
        "low-coverage",
        "regularised-forces",
        "user-note",
        "incomplete-interface",
    ]
    assert {(n.code, n.text) for n in loaded} == {(n.code, n.text) for n in analysis.notices}
    with np.load(path) as file:
        assert (file["format"], file["notes"].tolist()) == (1, list(loaded))


def test_a_clients_json_has_the_suppliers_codes(path, analysis):
    (path.parent / "job.toml").write_text('[forces]\nfile = "forces.npz"', encoding="utf-8")
    notices = json.loads(run("tpa", path.parent / "job.toml", "--json").stdout)["notices"]
    assert {n["code"]: n["text"] for n in notices} == {n.code: n.text for n in analysis.notices}


def test_warnings_saved_without_codes_share_one(root, tmp_path):
    path = shutil.copy(root / "tests" / "fixtures" / "format1" / "forces.npz", tmp_path)
    assert [n.code for n in load_forces(path).forces.notices] == ["singular-line"]
    altered(path, notes=lambda _: ["One.", "Two."])
    save_forces(tmp_path / "again.npz", load_forces(path))
    for file in (path, tmp_path / "again.npz"):
        notes = load_forces(file).forces.notices[:2]
        assert [(n.code, n.text) for n in notes] == [("saved-warning", "One."), ("saved-warning", "Two.")]


@pytest.mark.parametrize(
    "damage",
    [
        lambda codes: codes[1:],
        lambda codes: [*codes, "nonlinear"],
        lambda codes: ["", *codes[1:]],
        lambda codes: codes[None],
        lambda codes: codes[0],
        lambda codes: codes.astype(bytes),
        lambda codes: np.arange(len(codes)),
    ],
)
def test_damaged_codes_are_refused(path, damage):
    altered(path, note_codes=damage)
    with pytest.raises(InputError, match=r"forces.npz: .*note_codes does not hold one code for each warning"):
        load_forces(path)
