"""`mnet modes`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from mnet.cli.common import File, Json, Report, emit, progress
from mnet.cli.study import Fine, ShowTable, load
from mnet.io.output import check_outputs

Count = Annotated[
    int | None, typer.Option("--count", metavar="N", help="Give the N lowest elastic modes of each specimen.")
]
Vtu = Annotated[
    Path | None,
    typer.Option(
        "--vtu", metavar="FILE.vtu", help="Write the mode shapes for ParaView, a file for each specimen."
    ),
]


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    count: Count = None,
    vtu: Vtu = None,
    fine: Fine = False,
    show_table: ShowTable = False,
) -> None:
    """Predict the natural modes of a study's specimens.

    The materials' values are taken as true, and no measured frequency is needed.
    """
    from mnet.cli.cores import Cores
    from mnet.io.vtu import write_vtu
    from mnet.updating.prediction import modes
    from mnet.updating.report.modes import document, to_json

    study = load(file, show_table=show_table, fine=fine)
    targets = _vtu_files(vtu, [specimen.name for specimen in study.specimens]) if vtu else {}
    check_outputs(report, *targets.values(), inputs=study.files)
    with progress("Solving"), Cores() as cores:
        result = modes(study, count=count, executor=cores)
    for name, path in targets.items():
        write_vtu(path, result.specimens[name].shapes, inputs=study.files)
    emit(
        result,
        document,
        to_json,
        as_json=as_json,
        report=report,
        inputs=study.files,
        options={"count": count},
    )


def _vtu_files(given: Path, names: list[str]) -> dict[str, Path]:
    """Name each specimen's VTU file.

    Several specimens add their names to the file's, or their numbers if the names would clash there.
    """
    if len(names) == 1:
        return {names[0]: given}
    tags = [re.sub(r"[^\w.-]+", "_", name)[:60] for name in names]
    if len({tag.casefold() for tag in tags}) < len(tags):
        tags = [str(number) for number in range(1, len(names) + 1)]
    files = (given.parent / f"{given.stem}-{tag}{given.suffix}" for tag in tags)
    return dict(zip(names, files, strict=True))
