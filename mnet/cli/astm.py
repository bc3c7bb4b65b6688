"""`mnet astm`: E, G and ν by the formulas of ASTM E1876."""

from typing import Annotated

import typer

from mnet.cli.common import Export, File, Json, MonteCarlo, Report, Seed, emit, progress
from mnet.cli.study import ShowTable, end_batch, load
from mnet.io.output import check_outputs

Torsion = Annotated[
    str | None,
    typer.Option("--torsion", metavar="NAME", help="The factor in G, B/(1+A) or R, in place of the file's."),
]
Coefficients = Annotated[
    str | None,
    typer.Option("--coefficients", metavar="NAME", help="exact or simplified, in place of the file's."),
]


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    export: Export = None,
    monte_carlo: MonteCarlo = None,
    seed: Seed = None,
    torsion: Torsion = None,
    coefficients: Coefficients = None,
    show_table: ShowTable = False,
) -> None:
    """E, G and nu by ASTM E1876, with UNCERT CoP 13 budgets.

    FILE is a study (.toml), or a table with a row per specimen (.csv, .tsv, .xlsx, .xls, .ods).
    """
    from mnet.astm import evaluate
    from mnet.astm.report import document, estimates, to_json

    study = load(file, show_table=show_table, seed=seed, torsion=torsion, coefficients=coefficients)
    check_outputs(report, export, inputs=study.files)
    with progress("Evaluating"):
        result = evaluate(study, monte_carlo=monte_carlo)
    if export:
        from mnet.io.export_results import export_estimates

        export_estimates(
            export, estimates(result), rejected=result.rejected, warnings=result.warnings, inputs=study.files
        )
    options = {"monte-carlo": monte_carlo}
    emit(result, document, to_json, as_json=as_json, report=report, inputs=study.files, options=options)
    end_batch(result.rejected)
