"""`mnet design`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mnet.cli.common import File, Json, Report, Seed, emit, progress
from mnet.cli.identify import Weighting
from mnet.cli.study import Fine, ShowTable, load
from mnet.errors import located
from mnet.io.output import check_outputs
from mnet.report.text import visible

if TYPE_CHECKING:
    from mnet.study import Study

Criterion = Annotated[
    str | None,
    typer.Option(
        "--criterion",
        metavar="NAME",
        help="Rank by worst (the default), determinant, or a constant: coating.E.",
    ),
]
Specimens = Annotated[
    int | None, typer.Option("--specimens", metavar="N", min=1, help="The most candidates in a set.")
]
Target = Annotated[
    str | None,
    typer.Option(
        "--target", metavar="U", help="Find the tolerances that give this relative uncertainty: 2%."
    ),
]
Write = Annotated[
    Path | None,
    typer.Option("--write", metavar="FILE.toml", help="Also write the plan as a study to fill in."),
]


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    criterion: Criterion = None,
    specimens: Specimens = None,
    target: Target = None,
    write: Write = None,
    seed: Seed = None,
    weighting: Weighting = None,
    fine: Fine = False,
    show_table: ShowTable = False,
) -> None:
    """Find which specimens to make and which modes to measure.

    FILE is a study whose specimens are candidates, or whose [design.optimise] table gives ranges of sizes.
    The materials' values are taken as true, and no measured frequency is needed.
    """
    from mnet.pretest import design
    from mnet.pretest.io.plan_file import check_plan_name, write_plan
    from mnet.pretest.report import document, to_json

    study = load(file, show_table=show_table, fine=fine, seed=seed, weighting=weighting)
    study = _with_goal(study, criterion=criterion, specimens=specimens, target=_fraction(target))
    check_outputs(report, write, inputs=study.files)
    if write:
        check_plan_name(write)
    with progress("Designing"):
        result = design(study)
    if write:
        write_plan(result, write)
    emit(result, document, to_json, as_json=as_json, report=report, inputs=study.files)
    if write and not as_json:
        print(
            f"\nPlan written to {visible(str(write))}. Fill in the values marked ?, then run mnet identify on it."
        )


def _with_goal(study: "Study", **options: Any) -> "Study":
    given = {key: value for key, value in options.items() if value is not None}
    return replace(study, design=replace(study.design, **given))


def _fraction(text: str | None) -> float | None:
    from mnet.io.quantities import parse_quantity

    with located("--target"):
        return None if text is None else parse_quantity(text, "").value
