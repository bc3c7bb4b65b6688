"""The calibration of a full-field optical system against the cantilever (Hack et al., 2015)."""

from dataclasses import replace
from functools import partial

import numpy as np

from mnet.arrays import Floats
from mnet.cantilever import notices
from mnet.cantilever.beam import natural_frequencies
from mnet.cantilever.field import AXES
from mnet.cantilever.job import Case, Job
from mnet.cantilever.prediction import InPlane, Model, Point, Resonance
from mnet.cantilever.regression import compare
from mnet.cantilever.results import Calibration, CaseResult, ComponentResult
from mnet.cantilever.root_rotation import fit_rotation, with_fitted_rotation
from mnet.errors import InputError, located
from mnet.gum import sampling
from mnet.notices import Notice
from mnet.progress import counted

_PROFILE_POINTS = 401


def calibrate(
    job: Job,
    *,
    monte_carlo: int | None = None,
    seed: int | None = None,
    progress: sampling.Progress | None = None,
) -> Calibration:
    """Compare each case's field with its prediction, for the system's uncertainty and a verdict.

    Args:
        job: The cantilever and its load cases.
        monte_carlo: The number of draws with which to check the uncertainty of the tip's deflection and of
            each largest prediction. By default there is no such check.
        seed: The seed of those draws, by default 0.
        progress: Called after each case, with the number done and the number in all.

    Returns:
        The offset, slope error, calibration uncertainty and verdict of each case and component.

    Raises:
        InputError: A gauge area holds fewer than three points, or a field lacks a component that is needed.
        NoAnswerError: The root's rotation is to be fitted, and the field does not determine it.

    Examples:
        A simulated system reads the first mode 0.2 % high, with noise of 1 µm.

        >>> from mnet import Quantity
        >>> from mnet.cantilever import Cantilever, Field, mode_shape
        >>> x, y = np.meshgrid(np.linspace(0.01, 0.16, 76), np.linspace(-0.02, 0.02, 21))
        >>> w = 1.002 * 300e-6 * mode_shape(1, x / 0.16) + np.random.default_rng(0).normal(0, 1e-6, x.shape)
        >>> load = Resonance(1, Quantity.from_standard(300e-6, 1e-6))
        >>> case = Case("first", load, Field.from_arrays(x, y, w=w))
        >>> result = calibrate(Job(Cantilever(0.16, 0.04), [case], positioning=0.14e-3))
        >>> m_z = result.cases["first"].components["z"]
        >>> result.passed, round(m_z.comparison.beta, 3), round(m_z.u_cal * 1e6, 1)
        (True, -0.002, 1.5)
    """
    if monte_carlo is not None:
        sampling.check_draws(monte_carlo)
    modes = [case.load.mode for case in job.cases if isinstance(case.load, Resonance)]
    known = job.cantilever.has_frequencies
    frequencies = natural_frequencies(job.cantilever, max([3, *modes])) if known else None
    cases, warnings = {}, []
    for done, case in enumerate(counted("case", job.cases), 1):
        with located(f"cases[{case.name}]"):
            cases[case.name], found = _calibrate_case(job, case, monte_carlo, seed or 0)
        found += notices.about_frequency(case.load, frequencies)
        warnings += [warning.about(case.name) for warning in found]
        if progress:
            progress(done, len(job.cases))
    return Calibration(job, cases, frequencies, (*notices.about_inputs(job, cases), *warnings))


def _calibrate_case(job: Job, case: Case, draws: int | None, seed: int) -> tuple[CaseResult, list[Notice]]:
    x, y, measured, warnings = _in_gauge_area(job, case)
    load, u_fitted = case.load, 0.0
    if isinstance(load, InPlane) and load.root_rotation == "fitted":
        _require(["y"], measured)
        rotation = fit_rotation(job.cantilever, load, x, y, measured["y"])
        load, u_fitted = replace(load, root_rotation=rotation), rotation.components[0].u
    model = Model.of(job.cantilever, load, job.positioning)

    components, peaks = {}, {}
    wanted = list(dict.fromkeys(case.components or measured or load.components))
    _require(wanted, measured)
    for name in wanted:
        with located(f"m_{name}"):
            components[name], peaks[f"m_{name}"] = _compare(model, name, x, y, measured[name], u_fitted)
    reference = model.at_points(peaks)
    outputs = partial(model.outputs, peaks)
    run = None if draws is None else sampling.monte_carlo(outputs, reference, draws, seed=seed)
    result = CaseResult(case, x, y, len(case.field) - len(x), components, reference, run)
    warnings += notices.about_case(job.cantilever, model, result)
    return result, [*warnings, *(run.notices if run else ())]


def _in_gauge_area(job: Job, case: Case) -> tuple[Floats, Floats, dict[str, Floats], list[Notice]]:
    """Return the points that are compared, in the specimen's frame, their displacements and any warnings."""
    field = case.frame.apply(case.field)
    inside = case.gauge.holds(field.points, *job.cantilever.size)
    warnings = [*field.notices, *notices.check_points(job.cantilever, case, field, inside)]
    known = (name for name in field.components if name in case.load.components)
    measured = {name: field.displacements[inside, AXES.index(name)] for name in known}
    return field.points[inside, 0], field.points[inside, 1], measured, warnings


def _require(components: list[str], measured: dict[str, Floats]) -> None:
    if missing := [name for name in components if name not in measured]:
        raise InputError(
            f"the field gives no displacement along the specimen's {' or '.join(missing)}",
            cure="Check the columns, and the frame: a tilted axis needs every component that it mixes.",
        )


def _compare(
    model: Model, name: str, x: Floats, y: Floats, measured: Floats, u_fitted: float
) -> tuple[ComponentResult, Point]:
    """Compare one component with its prediction, and find the point where that is largest."""
    predicted = model.predict(name, x, y, by_source=False)
    fit = compare(predicted.value, measured, x=x, y=y)
    if u_fitted:
        turned = model.inputs.values.copy()
        turned[model.inputs.column("root_rotation")] += u_fitted
        fit = with_fitted_rotation(fit, predicted.value, model(name, x, y, turned[None])[0] - predicted.value)
    # Of the points that tie for the largest value the least certain one counts, in whatever order they come.
    size = np.abs(predicted.value)
    largest = int(np.argmax(np.where(size >= (1 - 1e-12) * size.max(), predicted.u, -1.0)))
    point = (name, float(x[largest]), float(y[largest]))
    peak = model.at_points({f"m_{name}": point})[f"m_{name}"]
    line = np.linspace(x.min(), x.max(), _PROFILE_POINTS)
    profile = model.predict(name, line, np.full_like(line, y[largest]))
    return ComponentResult(name, predicted.value, predicted.u, measured, fit, peak, line, profile), point
