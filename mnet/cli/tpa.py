"""`mnet tpa`: transfer path analysis."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from mnet.cli.common import Export, File, Json, MonteCarlo, Report, Seed, emit, progress
from mnet.errors import InputError

SaveForces = Annotated[
    Path | None,
    typer.Option("--save-forces", metavar="FILE.npz", help="Also write the forces with their covariance."),
]
_MEASUREMENTS = (".uff", ".unv", ".ufb", ".uf", ".bunv", ".buff", ".uff58", ".npz", ".npy", ".mat")


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    export: Export = None,
    save_forces: SaveForces = None,
    monte_carlo: MonteCarlo = None,
    seed: Seed = None,
) -> None:
    """Analyse transfer paths, with uncertainty.

    From a job file: forces, predictions and the ranking of paths. From a UFF, NPZ or MAT file: what it holds.
    """
    if file.suffix.lower() in _MEASUREMENTS:
        if export or save_forces or monte_carlo is not None:
            raise InputError("this is a measurement, not a job file", cure="Write one with 'mnet init tpa'.")
        _show_contents(file, as_json, report)
        return
    from mnet import tpa
    from mnet.io.export import write_table
    from mnet.io.output import check_outputs
    from mnet.tpa.io import force_file, load_job
    from mnet.tpa.report import document, to_json, to_table

    if save_forces:
        force_file.check_name(save_forces)
    with progress("Reading"):
        job = load_job(file)
    job = job if seed is None else replace(job, seed=seed)
    check_outputs(report, export, save_forces, inputs=job.files)
    with progress("Analysing"):
        result = tpa.analyse(job, monte_carlo=monte_carlo)
    with progress("Writing the results"):
        if save_forces:
            force_file.save_forces(save_forces, force_file.ForceFile.of(result), inputs=job.files)
        if export:
            write_table(export, *to_table(result), inputs=job.files)
    options = {"Monte Carlo draws": monte_carlo, "Monte Carlo distribution": job.distribution}
    emit(result, document, to_json, as_json=as_json, report=report, inputs=job.files, options=options)


def _show_contents(file: Path, as_json: bool, report: Path | None) -> None:
    from mnet.tpa.io import read_functions
    from mnet.tpa.report.contents import document, to_json

    with progress("Reading"):
        contents = read_functions(file)
    emit(contents, document, to_json, as_json=as_json, report=report, inputs=[file])
