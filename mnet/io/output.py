"""Writes a file whole or not at all, and never over an input."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mnet.errors import InputError

__all__ = ["check_outputs", "replacing", "write_bytes", "write_text"]

PathLike = str | os.PathLike[str]


def check_outputs(*outputs: PathLike | None, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse now, before a long computation, any output that could not be written after it."""
    sources = [Path(source) for source in inputs]
    paths = [Path(output) for output in outputs if output is not None]
    for index, path in enumerate(paths):
        with _explained(path):
            if any(_same_file(path, source) for source in sources):
                raise _refusal(path, "it is an input, and would be lost")
            if any(_same_file(path, other) for other in paths[:index]):
                raise _refusal(path, "two outputs have this name")
            _check_writable(path)


@contextmanager
def replacing(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a scratch path with the same suffix. It takes the place of `path` if the block ends well."""
    check_outputs(path, inputs=inputs)
    target = _real(Path(path))
    scratch = target.with_name(f".mnet-{uuid.uuid4().hex}{Path(path).suffix[:16]}")
    with _explained(Path(path)):
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_bytes(path: PathLike, content: bytes, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write `content`, or leave whatever was at `path` as it was."""
    with replacing(path, inputs=inputs) as scratch:
        scratch.write_bytes(content)


def write_text(path: PathLike, text: str, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write `text` as UTF-8, or leave whatever was at `path` as it was."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"), inputs=inputs)


def _check_writable(path: Path) -> None:
    folder = _real(path).parent
    if path.exists() and not path.is_file():
        raise _refusal(path, "it is a folder" if path.is_dir() else "it is not an ordinary file")
    if not folder.is_dir():
        raise _refusal(path, "its folder does not exist", "Create the folder, or choose another.")
    if path.exists() and not os.access(path, os.W_OK):
        raise _refusal(path, "it is read-only")
    tempfile.TemporaryFile(dir=folder).close()


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _same_file(first: Path, second: Path) -> bool:
    """Say whether two paths are one file, also through links or where letter case is ignored."""
    return _real(first) == _real(second) or (first.exists() and second.exists() and first.samefile(second))


def _refusal(path: Path, reason: str, cure: str = "Choose another name for the output.") -> InputError:
    return InputError(f"cannot be written: {reason}", cure=cure, file=str(path))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Close it if another program has it open, check the free space, or choose another place."
        raise _refusal(path, (error.strerror or str(error)).lower(), cure) from error
