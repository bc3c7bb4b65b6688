"""Every library that mnet imports is declared, and one that fails to import is never blamed on the input."""

import ast
import builtins
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import mnet
from mnet import units
from mnet.cantilever.io import read_field
from mnet.cli import main
from mnet.io.audio import analyse_recording
from mnet.tpa.io import read_functions

HDF5 = b"\x89HDF\r\n\x1a\n"


def normalised(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def imported_packages():
    for path in Path(mnet.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_the_declared_libraries_are_those_imported_and_each_has_a_lower_bound(root):
    declared = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    distributions = packages_distributions()
    packages = set(imported_packages()) - sys.stdlib_module_names - {"mnet"}
    imported = {normalised(distributions[package][0]) for package in packages}
    assert {normalised(each.partition(">=")[0]) for each in declared} == imported
    assert all(">=" in each for each in declared)


def break_library(monkeypatch, library, error):
    real_import = builtins.__import__

    def failing_import(name, *arguments, **options):
        if name == library:
            raise error("built for another system")
        return real_import(name, *arguments, **options)

    monkeypatch.setattr(builtins, "__import__", failing_import)


@pytest.mark.parametrize("error", [ImportError, ValueError, OSError])
@pytest.mark.parametrize(
    ("library", "read", "name", "content"),
    [
        ("h5py", read_functions, "a.mat", b"MATLAB 7.3".ljust(512) + HDF5),
        ("scipy.io", read_functions, "a.mat", b"MATLAB 5.0".ljust(512)),
        ("pyuff", read_functions, "a.uff", b"    -1\n    58\n    -1\n"),
        ("h5py", read_field, "a.hdf5", HDF5),
        ("openpyxl", mnet.load_study, "a.xlsx", b"PK\x03\x04"),
        ("xlrd", mnet.load_study, "a.xls", b"\xd0\xcf\x11\xe0"),
        ("soundfile", analyse_recording, "a.wav", b"RIFF"),
    ],
    ids=["mat-7.3", "mat-5", "uff", "istra4d", "xlsx", "xls", "wav"],
)
def test_a_broken_library_is_not_a_damaged_file(library, read, name, content, error, tmp_path, monkeypatch):
    (tmp_path / name).write_bytes(content)
    break_library(monkeypatch, library, error)
    with pytest.raises(ImportError, match=r"cannot be imported \(built for another system\)"):
        read(tmp_path / name)


def test_a_broken_pint_is_not_a_wrong_unit(monkeypatch):
    units._registry.cache_clear()
    units._by_pint.cache_clear()
    break_library(monkeypatch, "pint", ValueError)
    with pytest.raises(ImportError, match="pint cannot be imported"):
        units.si_factor("furlong", "m")


def test_the_command_blames_the_installation(tmp_path, monkeypatch, capsys):
    (tmp_path / "a.wav").write_bytes(b"RIFF")
    break_library(monkeypatch, "soundfile", OSError)
    monkeypatch.delenv("MNET_DEBUG", raising=False)
    with pytest.raises(SystemExit) as stop:
        main(["tap", str(tmp_path / "a.wav")])
    assert stop.value.code == 1
    assert re.search("soundfile cannot be imported .* install mnet", capsys.readouterr().err)
