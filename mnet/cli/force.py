"""`mnet force`: the sinusoidal calibration of a force transducer."""

from mnet.cli.common import Export, File, Json, MonteCarlo, Report, Seed, emit, progress


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    export: Export = None,
    monte_carlo: MonteCarlo = None,
    seed: Seed = None,
) -> None:
    """Calibrate a force transducer with sines.

    From a job file: the sensitivity's magnitude and phase against frequency, with their budgets.
    """
    from mnet.force import calibrate
    from mnet.force.io import load_job
    from mnet.force.report import document, to_json, to_table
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
