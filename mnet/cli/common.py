"""What every command shares: its options, its way of failing and its output."""

import functools
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NoReturn, TypeVar

import typer

from mnet.cli.progress import progress as progress
from mnet.errors import InputError, MnetError
from mnet.io.output import check_outputs, write_text
from mnet.report.document import Document
from mnet.report.text import visible

METHODS = ("modes", "identify", "astm", "design", "tap", "tpa", "cantilever", "force")
_INTERRUPTED, _PIPE_CLOSED = 130, 141

File = Annotated[Path, typer.Argument(metavar="FILE", help="The input file.", readable=False)]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON, in SI units.")]
Report = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Also write a self-contained HTML report."),
]
Export = Annotated[
    Path | None, typer.Option("--export", metavar="FILE", help="Also write the results as .csv or .xlsx.")
]
MonteCarlo = Annotated[
    int | None, typer.Option("--monte-carlo", metavar="N", help="Check the budget with N Monte Carlo draws.")
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", min=0, help="Seed of the random draws.")]

Result = TypeVar("Result")


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with its outputs checked first, and any failure turned into one message and a status."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        file = arguments.get("file")
        try:
            _check_options(file, arguments.get("report"), arguments.get("export"))
            command(**arguments)
            sys.stdout.flush()
        except (typer.Exit, typer.BadParameter):
            raise
        except KeyboardInterrupt:
            _fail("interrupted.", _INTERRUPTED)
        except BrokenPipeError:
            # The reader has all that it wants. Python would complain again as it flushes on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(_PIPE_CLOSED) from None
        except Exception as error:
            if not isinstance(error, MnetError) and os.environ.get("MNET_DEBUG"):
                raise
            failure = _explained(error).at(file=str(file or ""))
            _fail(str(failure), failure.exit_status)

    return run


class _Fault(MnetError):
    """The program is wrong, not the input."""

    exit_status = 1


def _explained(error: Exception) -> MnetError:
    if isinstance(error, MnetError):
        return error
    if isinstance(error, MemoryError):
        return InputError("there is not enough memory for this job", cure="Make it smaller, or split it.")
    if isinstance(error, OSError):
        cure = "Check the name, the permissions and the free space."
        return InputError(error.strerror or str(error), cure=cure, file=str(error.filename or ""))
    if isinstance(error, ImportError):
        return _Fault(
            str(error), cure="The input is not at fault: install mnet in a new virtual environment."
        )
    cure = "This is a fault in mnet: please report it with the input. MNET_DEBUG=1 shows where it arose."
    return _Fault(f"unexpected {type(error).__name__}: {error}", cure=cure)


def _check_options(file: Path | None, report: Path | None, export: Path | None) -> None:
    check_outputs(report, export, inputs=[file] if file else [])
    is_taken = report and report.exists() and report.stat().st_size
    if report and is_taken and report.suffix.lower() not in (".html", ".htm"):
        cure = "Give the report a name that ends in .html."
        raise InputError("the report would replace a file that is not HTML", cure=cure, file=str(report))
    if export:
        from mnet.io.export import check_suffix

        check_suffix(export)


def complain(message: str) -> None:
    """Say on standard error what went wrong."""
    print("mnet: " + "\n".join(map(visible, message.split("\n"))), file=sys.stderr)


def _fail(message: str, status: int) -> NoReturn:
    complain(message)
    raise typer.Exit(status)


def emit(
    result: Result,
    document: Callable[[Result], Document],
    to_json: Callable[[Result], Mapping[str, object]],
    *,
    as_json: bool,
    report: Path | None,
    inputs: Iterable[Path],
    options: Mapping[str, object] | None = None,
) -> None:
    """Write the report if one is asked for, then print tables or JSON.

    `inputs` are all the files that were read: the report lists their hashes and never replaces one.
    `options` join the document's own in the report, except those that are None.
    """
    with progress("Writing the results"):
        content = document(result) if report or not as_json else None
        if content and report:
            given = {name: value for name, value in (options or {}).items() if value is not None}
            _write_report(replace(content, options={**content.options, **given}), report, list(inputs))
        if as_json:
            from mnet.report.json import dumps

            text = dumps(to_json(result))
    if content and not as_json:
        from mnet.report.terminal import show

        show(content, sys.stdout)
        if report:
            print(f"\nReport written to {visible(str(report))}")
    else:
        print(text)


def _write_report(document: Document, report: Path, inputs: list[Path]) -> None:
    from mnet.report.html import page

    # A customer has no use for the lab's folder names, unless two inputs differ in nothing else.
    distinct = len({path.name for path in inputs}) == len(set(inputs))
    hashes = {path.name if distinct else str(path): _sha256(path) for path in inputs if path.is_file()}
    write_text(report, page(replace(document, inputs={**document.inputs, **hashes})), inputs=inputs)


def _sha256(path: Path) -> str:
    import hashlib

    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
