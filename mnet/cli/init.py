"""`mnet init`: a commented input that runs as it is."""

import difflib
import os
import re
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from mnet.cli.common import METHODS
from mnet.errors import InputError
from mnet.io.output import check_outputs, write_bytes
from mnet.report.text import visible

#: The commands whose method's folder has another name.
_STARTERS = {
    "identify": "mnet.updating.starters.identify",
    "modes": "mnet.updating.starters.modes",
    "design": "mnet.pretest.starter",
}


def command(
    method: Annotated[
        str | None,
        typer.Argument(metavar="COMMAND", help=f"One of {', '.join(METHODS)}. The default is identify."),
    ] = None,
    target: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="The file to write, or a folder to write it in."),
    ] = None,
) -> None:
    """Write an input file to start from.

    It runs as it is, and no existing file is replaced.
    """
    method, target = _understand(method, target)
    files = _starter(method, target)
    for path in files:
        if os.path.lexists(path):
            cure = f"Give another name, as in 'mnet init {method} another{next(iter(files)).suffix}'."
            raise InputError("it exists already, and was left as it is", cure=cure, file=str(path))
    check_outputs(*files)
    for path, content in files.items():
        write_bytes(path, content)
        print(f"Wrote {visible(str(path))}")
    name = visible(str(next(iter(files))))
    quoted = f'"{name}"' if re.search(r"[^\w./\\:-]", name) else name
    print(f"Next: mnet {method} {quoted} --report report.html")


def _understand(first: str | None, target: Path | None) -> tuple[str, Path]:
    """Sort the arguments into the command and the file. A lone one that is not a command is the file."""
    if first is None or first in METHODS:
        return first or "identify", target or Path()
    if target is None and (Path(first).suffix or Path(first).is_dir()):
        return "identify", Path(first)
    nearest = "".join(
        f"Did you mean {name}? " for name in difflib.get_close_matches(first.lower(), METHODS, 1)
    )
    cure = f"{nearest}Give one of {', '.join(METHODS)}, or a file name that ends in .toml."
    raise InputError(f"there is no command {first!r}", cure=cure)


def _starter(method: str, target: Path) -> dict[Path, bytes]:
    """Return the files to write, the main one first."""
    if target.is_dir():
        target /= "study" if method == "identify" else method
    files = import_module(_STARTERS.get(method, f"mnet.{method}.starter")).files(target.stem)
    paths = {target.parent / name: content for name, content in files.items()}
    main = next(iter(paths))
    if target.suffix.lower() not in ("", main.suffix):
        cure = f"Name it {main.name}."
        raise InputError(f"the starter for {method} is a {main.suffix} file", cure=cure, file=str(target))
    return paths
