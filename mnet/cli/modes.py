"""`mnet modes`."""

from pathlib import Path
from typing import Annotated

import typer

from mnet.cli.common import File, Json, Report, emit
from mnet.cli.study import Fine, load

Count = Annotated[
    int | None, typer.Option("--count", metavar="N", help="Give the N lowest elastic modes of each specimen.")
]
Vtu = Annotated[
    Path | None,
    typer.Option("--vtu", metavar="FILE.vtu", help="Write the mode shapes for ParaView, a file a specimen."),
]


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    count: Count = None,
    vtu: Vtu = None,
    fine: Fine = False,
) -> None:
    """Predict the natural modes of a study's specimens.

    The materials' values are taken as true, and no measured frequency is needed.
    """
    from mnet.report.modes import document, to_json
    from mnet.updating.prediction import modes

    study = load(file, fine=fine)
    result = modes(study, count=count)
    emit(
        result,
        document,
        to_json,
        as_json=as_json,
        report=report,
        inputs=study.files,
        options={"count": count},
    )
