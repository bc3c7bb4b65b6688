"""`mnet astm`: E, G and ν by the formulas of ASTM E1876."""

import typer

from mnet.cli.common import Export, File, Json, MonteCarlo, Report, Seed, complain, emit, progress


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    export: Export = None,
    monte_carlo: MonteCarlo = None,
    seed: Seed = None,
) -> None:
    """E, G and nu by ASTM E1876, with UNCERT CoP 13 budgets.

    FILE is a study file, or a CSV, TSV or xlsx table with a row for each specimen.
    """
    from mnet.astm import evaluate
    from mnet.io.export import check_suffix
    from mnet.io.export_results import export_estimates
    from mnet.io.output import check_outputs
    from mnet.io.study_file import load_study
    from mnet.report.astm import document, estimates, to_json

    if export:
        check_suffix(export)
    study = load_study(file)
    check_outputs(report, export, inputs=study.files)
    with progress("Monte Carlo") as tick:
        result = evaluate(study, monte_carlo=monte_carlo, seed=seed, progress=tick)
    if export:
        export_estimates(
            export, estimates(result), rejected=result.rejected, warnings=result.warnings, inputs=study.files
        )
    emit(
        result,
        document,
        to_json,
        as_json=as_json,
        report=report,
        inputs=study.files,
        options={"monte-carlo": monte_carlo},
    )
    for error in result.rejected:
        complain(str(error))
    if result.rejected:
        raise typer.Exit(result.rejected[0].exit_status)
