"""The calibration of a full-field optical system against the cantilever (Hack et al., 2015)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.cantilever import doubts, placing, root
from mnet.cantilever.beam import natural_frequencies
from mnet.cantilever.field import AXES
from mnet.cantilever.job import Case, Job
from mnet.cantilever.loads import InPlane, Resonance
from mnet.cantilever.prediction import Model, Point
from mnet.cantilever.regression import compare
from mnet.cantilever.results import Calibration, CaseResult, ComponentResult
from mnet.errors import InputError, located
from mnet.gum import Evaluation, MonteCarlo, sampling

_PROFILE_POINTS = 401


def calibrate(
    job: Job,
    *,
    monte_carlo: int | None = None,
    seed: int | None = None,
    progress: sampling.Progress | None = None,
) -> Calibration:
    """Compare each case's field with its prediction, for the system's uncertainty and a verdict.

    `monte_carlo` draws check the uncertainty of the tip's deflection and of each largest prediction.
    """
    if monte_carlo is not None:
        sampling.check_draws(monte_carlo)
    modes = [case.load.mode for case in job.cases if isinstance(case.load, Resonance)]
    known = job.cantilever.has_frequencies
    frequencies = natural_frequencies(job.cantilever, max([3, *modes])) if known else None
    cases, warnings = {}, []
    for done, case in enumerate(job.cases, 1):
        with located(f"cases[{case.name}]"):
            cases[case.name], found = _calibrate_case(job, case, monte_carlo, seed or 0)
        found += doubts.about_frequency(case.load, frequencies)
        warnings += [f"{case.name}: {warning}" for warning in found]
        if progress:
            progress(done, len(job.cases))
    return Calibration(job, cases, frequencies, (*doubts.about_inputs(job, cases), *warnings))


def _calibrate_case(job: Job, case: Case, draws: int | None, seed: int) -> tuple[CaseResult, list[str]]:
    x, y, measured, warnings = _in_gauge_area(job, case)
    load, u_fitted = case.load, 0.0
    if isinstance(load, InPlane) and load.root_rotation == "fitted":
        _require(["y"], measured)
        rotation = root.fit_rotation(job.cantilever, load, x, y, measured["y"])
        load, u_fitted = replace(load, root_rotation=rotation), rotation.components[0].u
    model = Model.of(job.cantilever, load, job.positioning)
    components, peaks = {}, {}
    for name in _components(case, measured):
        with located(f"m_{name}"):
            components[name], peaks[f"m_{name}"] = _compare(model, name, x, y, measured[name], u_fitted)
    reference = model.at_points(peaks, tip=True)
    run = None if draws is None else _sample(model, peaks, reference, draws, seed)
    result = CaseResult(case, x, y, len(case.field) - len(x), components, reference, run)
    warnings += doubts.about_case(job.cantilever, model, result)
    return result, [*warnings, *(run.warnings if run else ())]


def _in_gauge_area(job: Job, case: Case) -> tuple[Floats, Floats, dict[str, Floats], list[str]]:
    """The points that are compared, in the specimen's frame, with their displacements and any warnings."""
    field = case.frame.apply(case.field)
    inside = case.gauge.holds(field.points, *job.cantilever.size)
    warnings = [*field.warnings, *placing.check(job.cantilever, case, field, inside)]
    known = (name for name in field.components if name in case.load.components)
    measured = {name: field.displacements[inside, AXES.index(name)] for name in known}
    return field.points[inside, 0], field.points[inside, 1], measured, warnings


def _components(case: Case, measured: Mapping[str, Floats]) -> list[str]:
    """Those that the case names, or else those of the load that were measured."""
    wanted = list(dict.fromkeys(case.components or measured or case.load.components))
    _require(wanted, measured)
    return wanted


def _require(components: list[str], measured: Mapping[str, Floats]) -> None:
    if missing := [name for name in components if name not in measured]:
        raise InputError(
            f"the field gives no displacement along the specimen's {' or '.join(missing)}",
            cure="Check the columns, and the frame: a tilted axis needs every component that it mixes.",
        )


def _compare(
    model: Model, name: str, x: Floats, y: Floats, measured: Floats, u_fitted: float
) -> tuple[ComponentResult, Point]:
    predicted = model.predict(name, x, y, by_source=False)
    fit = compare(predicted.value, measured, x=x, y=y)
    if u_fitted:
        fit = root.widened(fit, predicted.value, model.change(name, x, y, "root_rotation", u_fitted))
    # Of the points that tie for the largest value the least certain one counts, in whatever order they come.
    size = np.abs(predicted.value)
    largest = int(np.argmax(np.where(size >= (1 - 1e-12) * size.max(), predicted.u, -1.0)))
    point = (name, float(x[largest]), float(y[largest]))
    peak = model.at_points({f"m_{name}": point})[f"m_{name}"]
    line = np.linspace(x.min(), x.max(), _PROFILE_POINTS)
    profile = model.predict(name, line, np.full_like(line, y[largest]))
    return ComponentResult(name, predicted.value, predicted.u, measured, fit, peak, line, profile), point


def _sample(
    model: Model, points: Mapping[str, Point], linear: Evaluation, draws: int, seed: int
) -> MonteCarlo:
    def outputs(sample: Floats) -> Floats:
        return np.hstack([model.tip(sample), *(model(*point, sample) for point in points.values())])

    return sampling.monte_carlo(outputs, linear, draws, seed=seed)
