"""What the commands that solve a study's 3D model share."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from mnet.study import Study

Fine = Annotated[bool, typer.Option("--fine", help="Use a finer mesh: an error of 1e-5 and not 5e-5.")]


def load(file: Path, *, fine: bool = False, **overrides: Any) -> "Study":
    """The study, with the options given on the command line in place of the file's."""
    from mnet.io.study_file import load_study

    study = load_study(file)
    given = {key: value for key, value in overrides.items() if value is not None}
    if fine:
        given["mesh"] = "fine"
    return replace(study, options=replace(study.options, **given))
