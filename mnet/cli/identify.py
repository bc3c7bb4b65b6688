"""`mnet identify`."""

from typing import Annotated

import typer

from mnet.cli.common import Export, File, Json, MonteCarlo, Report, Seed, emit, progress
from mnet.cli.study import Fine, ShowTable, end_batch, load
from mnet.io.output import check_outputs

Weighting = Annotated[
    str | None,
    typer.Option("--weighting", metavar="NAME", help="covariance, relative or hz, in place of the file's."),
]


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    export: Export = None,
    monte_carlo: MonteCarlo = None,
    seed: Seed = None,
    weighting: Weighting = None,
    fine: Fine = False,
    show_table: ShowTable = False,
) -> None:
    """Identify each layer's elastic constants from measured resonances.

    FILE is a study (.toml), or a table with a row per specimen (.csv, .tsv, .xlsx, .xls, .ods).
    """
    from mnet.cli.cores import Cores
    from mnet.updating.identification import identify
    from mnet.updating.report import document, to_json

    study = load(file, show_table=show_table, fine=fine, seed=seed, weighting=weighting)
    check_outputs(report, export, inputs=study.files)
    with progress("Identifying"), Cores() as cores:
        result = identify(study, monte_carlo=monte_carlo, executor=cores)
    if export:
        from mnet.io.export_results import export_estimates

        export_estimates(
            export, result.parameters, rejected=result.rejected, warnings=result.warnings, inputs=study.files
        )
    emit(result, document, to_json, as_json=as_json, report=report, inputs=study.files)
    end_batch(result.rejected)
