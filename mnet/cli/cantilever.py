"""`mnet cantilever`: the calibration of a full-field optical system."""

from mnet.cli.common import Export, File, Json, MonteCarlo, Report, Seed, emit, progress


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    export: Export = None,
    monte_carlo: MonteCarlo = None,
    seed: Seed = None,
) -> None:
    """Calibrate a DIC system against the cantilever.

    From a job file and its displacement fields: the minimum measurement uncertainty, and a verdict.
    """
    from mnet.cantilever import calibrate
    from mnet.cantilever.io import load_job
    from mnet.cantilever.report import document, to_json, to_table
    from mnet.io.export import write_table
    from mnet.io.output import check_outputs

    with progress("Reading"):
        job = load_job(file)
    check_outputs(report, export, inputs=job.files)
    with progress("Calibrating"):
        result = calibrate(job, monte_carlo=monte_carlo, seed=seed)
    if export:
        write_table(export, *to_table(result), inputs=job.files)
    options = {"Monte Carlo draws": monte_carlo}
    emit(result, document, to_json, as_json=as_json, report=report, inputs=job.files, options=options)
