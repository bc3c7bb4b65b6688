"""The force file: forces with their covariance, for a supplier to send and a client to propagate."""

import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from mnet import tpa
from mnet.arrays import Bools
from mnet.errors import InputError, check_limit, located
from mnet.io.output import PathLike, replacing
from mnet.io.text import read_bytes
from mnet.notices import Notice, notices_in
from mnet.tpa.graph import covariance
from mnet.tpa.io.arrays import Arrays, read_arrays, texts
from mnet.tpa.io.function import MAX_BYTES, MAX_COVARIANCE_ROWS
from mnet.tpa.uncertain import check_choice

FORMAT = 1
MAX_TEXTS = 100_000  # names, measurements or warnings
_CONTENT = "mnet forces"
_ASK_AGAIN = "Ask for the file again."
#: Each variable's kind of data and number of axes.
_VARIABLES = {
    **dict.fromkeys(("kind", "title"), ("U", 0)),
    **dict.fromkeys(("names", "measurements", "notes", "faults"), ("U", 1)),
    "frequencies": ("f", 1),
    "mean": ("c", 2),
    "covariances": ("f", 4),
    "nonlinear": ("b", 1),
}


@dataclass(frozen=True, eq=False)
class ForceFile:
    """What a force file holds.

    Attributes:
        forces: The forces, in N and N m, with names and frequencies.
        kind: `blocked` or `contact` forces.
        title: What they are the forces of.
        nonlinear: A dimensionless flag for each line, true where the covariance is known to be poor.
    """

    forces: tpa.Uncertain
    _: KW_ONLY
    kind: Literal["blocked", "contact"] = "blocked"
    title: str = ""
    nonlinear: Bools | None = None

    @classmethod
    def of(cls, result: tpa.Analysis) -> Self:
        """Take the forces of an analysis, with the warnings that their next user must see.

        Args:
            result: The analysis.
        """
        job, f = result.job, result.forces
        notes = (*f.value.notes, *job.notices, *notices_in(result, "doubts"))
        forces = replace(f.value, notes=tuple(dict.fromkeys(notes)))
        return cls(forces, kind=job.kind, title=job.title, nonlinear=f.nonlinear)


def check_name(path: PathLike) -> None:
    """Refuse a name that is not NPZ, or that of a file which is not a force file: it may be a measurement."""
    if Path(path).suffix.lower() != ".npz":
        raise InputError("a force file is an NPZ file", cure="End its name in .npz.", file=str(path))
    if Path(path).is_file() and Path(path).stat().st_size:
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            if {"content.npy", "covariances.npy"} <= set(archive.namelist()):
                return
        cause = "the forces would replace a file that is not a force file"
        raise InputError(cause, cure="Choose another name.", file=str(path))


def save_forces(path: PathLike, content: ForceFile, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write forces with one covariance for each measurement, so that the client's budget shows them apart.

    Args:
        path: The NPZ file. It may replace a force file, but no other.
        content: The forces.
        inputs: Files that must not be replaced.
    """
    check_name(path)
    f = content.forces
    check_choice("kind", content.kind, ("blocked", "contact"))
    if f.is_matrix or f.frequencies is None or f.responses is None or set(f.quantities) - {"", "force"}:
        cure = "Build the FRF with frequencies= and references=, and save what identify_forces gives."
        raise InputError("only forces with names and frequencies can be saved", cure=cure)
    nonlinear = np.asarray(np.zeros(f.shape[0]) if content.nonlinear is None else content.nonlinear, bool)
    if nonlinear.shape != f.shape[:1]:
        raise InputError("`nonlinear` does not match the lines", cure="Give one flag for each line.")
    measurements = list(dict.fromkeys(source.measurement for source in f.step.sources))
    covariances = np.empty((len(measurements), f.shape[0], 2 * f.shape[1], 2 * f.shape[1]))
    if covariances.nbytes > 0.9 * MAX_BYTES:
        raise InputError("the covariances are too large for one file", cure="Save a narrower band.")
    for part, name in zip(covariances, measurements, strict=True):
        part[:] = covariance(f.step, f.step, [s for s in f.step.sources if s.measurement == name])
    faults = f.faults
    variables: dict[str, Any] = {
        "content": _CONTENT,
        "format": FORMAT,
        "kind": content.kind,
        "title": content.title,
        "frequencies": f.frequencies,
        "names": f.responses,
        "mean": f.mean,
        "measurements": np.array(measurements, dtype=str),
        "covariances": covariances,
        "nonlinear": nonlinear,
        "notes": np.array(f.notes, dtype=str),
        "note_codes": np.array([note.code for note in notices_in(f, "notes")], dtype=str),
        "faults": [faults.get(line, "") for line in range(f.shape[0])],
    }
    with replacing(path, inputs=inputs) as scratch, scratch.open("wb") as stream:
        np.savez_compressed(stream, **variables)


def load_forces(path: PathLike) -> ForceFile:
    """Read saved forces. They are independent of everything else, also of a second reading of the same file.

    Args:
        path: The file that `save_forces` or `mnet tpa --save-forces` wrote.
    """
    with located(file=str(path)):
        saved = read_arrays(read_bytes(path, limit=MAX_BYTES))
        _check(saved)
        notes = _notes(saved)
        names = [f"{name} (saved forces)" for name in saved["measurements"].tolist()]
        forces = tpa.from_covariance(
            saved["mean"],
            dict(zip(names, saved["covariances"], strict=True)),
            frequencies=saved["frequencies"],
            responses=saved["names"].tolist(),
            kind="force",
            name="the saved forces",
        )
    causes = {line: cause for line, cause in enumerate(saved["faults"].tolist()) if cause}
    forces = replace(forces, causes={**forces.causes, **causes}, notes=notes)
    kind, title = saved["kind"].item(), saved["title"].item()
    return ForceFile(forces, kind=kind, title=title, nonlinear=saved["nonlinear"])


def _notes(saved: Arrays) -> tuple[Notice, ...]:
    """Return the saved warnings with their codes, which a file of format 1 need not have."""
    notes, codes = saved["notes"], saved.get("note_codes")
    if codes is None:
        return tuple(Notice("saved-warning", text) for text in notes.tolist())
    if codes.dtype.kind != "U" or codes.shape != notes.shape or "" in codes.tolist():
        raise InputError("the variable note_codes does not hold one code for each warning", cure=_ASK_AGAIN)
    return tuple(map(Notice, codes.tolist(), notes.tolist()))


def _check(saved: Arrays) -> None:
    if "content" not in saved or "format" not in saved or texts(saved["content"], "content") != [_CONTENT]:
        raise InputError("this is not a force file", cure="Write one with mnet tpa --save-forces.")
    if (version := " ".join(texts(saved["format"], "format"))) != str(FORMAT):
        cause = f"the file has format {version[:20]}, and this release of mnet reads format {FORMAT}"
        raise InputError(cause, cure="Upgrade mnet.")
    for name, expected in _VARIABLES.items():
        if name not in saved or (saved[name].dtype.kind, saved[name].ndim) != expected:
            raise InputError(f"the variable {name} is missing or of the wrong type", cure=_ASK_AGAIN)
    for name in ("names", "measurements", "notes"):
        check_limit(len(saved[name]), MAX_TEXTS, name, _ASK_AGAIN)
    check_limit(saved["covariances"].shape[-1], MAX_COVARIANCE_ROWS, "rows in a covariance", _ASK_AGAIN)
    lines = {len(saved[name]) for name in ("mean", "nonlinear", "faults")}
    if len(lines) > 1 or len(set(saved["measurements"].tolist())) != len(saved["covariances"]):
        raise InputError("the variables do not match in size", cure=_ASK_AGAIN)
    check_choice("kind", saved["kind"].item(), ("blocked", "contact"))
