"""What the commands that take a study share."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnet.cli.common import complain, progress
from mnet.errors import MnetError

if TYPE_CHECKING:
    from mnet.study import Study

Fine = Annotated[bool, typer.Option("--fine", help="Use a finer mesh: an error of 1e-5 and not 5e-5.")]
ShowTable = Annotated[
    bool, typer.Option("--show-table", help="First show what became of each cell, on standard error.")
]


def load(file: Path, *, fine: bool = False, show_table: bool = False, **overrides: Any) -> "Study":
    """Return the study, with the options given on the command line in place of the file's."""
    from mnet.load import load_study

    with progress("Reading"):
        study = load_study(file)
    if show_table:
        _show_table(study)
    given = {key: value for key, value in overrides.items() if value is not None}
    if fine:
        given["mesh"] = "fine"
    return replace(study, options=replace(study.options, **given))


def _show_table(study: "Study") -> None:
    from mnet.report.document import Document, Paragraph, Table
    from mnet.report.terminal import show

    cells = Table(("Cell", "Content", "Read as"), study.cells)
    show(
        Document("The table as understood", [cells if study.cells else Paragraph("There is none.")]),
        sys.stderr,
    )


def end_batch(rejected: Sequence[MnetError]) -> None:
    """Say why each rejected row has no result, and show it in the exit status."""
    for error in rejected:
        complain(str(error))
    if rejected:
        raise typer.Exit(min(error.exit_status for error in rejected))
