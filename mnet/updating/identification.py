"""Identification from end to end: a study in, its constants with their budgets out."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.errors import InputError, MnetError, located
from mnet.formatting import listed
from mnet.gum import Evaluation, Inputs, propagate
from mnet.gum.sampling import Progress, check_draws
from mnet.study import Study
from mnet.study.checks import input_warnings, require_measured, study_warnings
from mnet.study.inputs import study_inputs, unknown_dimensions, used_materials
from mnet.updating import doubts
from mnet.updating.consistency import Consistency, check_consistency
from mnet.updating.formulas import cross_checks, diagnosed
from mnet.updating.pairing import Pairing
from mnet.updating.pairing.entry import questioning_fit, with_peaks_named
from mnet.updating.problem import Problem
from mnet.updating.result import Identification, ModeFit, SpecimenFit
from mnet.updating.updater import Fit

_ROD = InputError("the 3D model takes rectangular bars, and this is a rod", cure="Use `mnet astm` for rods.")


def identify(
    study: Study,
    *,
    monte_carlo: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Identification:
    """Fit the 3D model to all specimens at once, and evaluate the uncertainty of each constant.

    `monte_carlo` draws check the linear budget; `progress` is called with the draws done and their total.
    An `executor` solves the specimens side by side. Raises InputError for a wrong study, and NoAnswerError
    if its frequencies cannot determine the constants or no stable material fits them.
    """
    with located(file=str(study.files[0]) if study.files else ""):
        if monte_carlo is not None:
            check_draws(monte_carlo)
        study = _without_rod_rows(study)
        require_bars(study)
        require_measured(study)
        warnings = study_warnings(study)
        try:
            study, pairings = with_peaks_named(study, warnings)
        except MnetError as error:
            raise with_doubts(error, warnings) from None
        inputs = study_inputs(study)
        fits, rejected = _fit_parts(study, inputs, pairings, warnings, executor)
        warnings += input_warnings(study, inputs)
        result = _evaluate(study, fits, warnings, bool(monte_carlo), executor, rejected)
        result = replace(result, pairings=pairings)
        if monte_carlo is None:
            return result
        from mnet.updating.sampling import sample

        run, error_of_model = sample(fits, result.parameters, monte_carlo, progress)
        return replace(
            result,
            monte_carlo=run,
            reduced_model_error=error_of_model,
            warnings=result.warnings + run.warnings,
        )


def require_bars(study: Study) -> None:
    if study.rods:
        raise _ROD.at(f"specimens[{study.rods[0].name}].diameter")


def _without_rod_rows(study: Study) -> Study:
    """A rod among a table's bars is a bad row like any other."""
    rows = [study.rows[rod.name] for rod in study.rods if rod.name in study.rows]
    if not study.specimens or not rows or len(rows) < len(study.rods):
        return study
    bars = replace(
        study, rods=(), rejected=(*study.rejected, *(_ROD.at(row, file=file) for file, row in rows))
    )
    of_rods = {rod.material for rod in study.rods} - {each.name for each in used_materials(bars)}
    return replace(bars, materials=tuple(each for each in study.materials if each.name not in of_rods))


def with_doubts(error: MnetError, warnings: Sequence[str]) -> MnetError:
    """A failure often follows from a slip that was only worth a warning, so it carries the first of them."""
    if not warnings:
        return error
    return type(error)(
        error.cause, cure=f"{error.cure} Note: {warnings[0]}", place=error.place, file=error.file
    )


def _fit_parts(
    study: Study, inputs: Inputs, pairings: Sequence[Pairing], warnings: list[str], executor: Executor | None
) -> tuple[list[Fit], dict[str, MnetError]]:
    """The fits, and by name the table rows that stand alone and have no answer: they spoil no other row."""
    parts = _parts(study, inputs)
    if executor and len(parts) > max(len(part.specimens) for part in parts):
        attempts = executor.map(partial(_attempt, pairings, None), parts)
    else:
        attempts = map(partial(_attempt, pairings, executor), parts)
    fits, rejected = [], {}
    for part, (outcome, of_labels, of_data) in zip(parts, attempts, strict=True):
        name = part.specimens[0].name
        warnings[:] = [*of_labels, *warnings, *of_data]
        if not isinstance(outcome, MnetError):
            fits.append(outcome(part))
        elif len(part.specimens) > 1 or name not in study.rows:
            raise with_doubts(outcome, warnings)
        else:
            file, row = study.rows[name]
            rejected[name] = type(outcome)(outcome.cause, cure=outcome.cure, place=row, file=file)
    if not fits:
        raise with_doubts(next(iter(rejected.values())), warnings)
    return fits, rejected


def _attempt(
    pairings: Sequence[Pairing], executor: Executor | None, part: Problem
) -> tuple[Callable[[Problem], Fit] | MnetError, list[str], list[str]]:
    """A part's fit or its refusal, with the doubts about its labels and about its other data.

    The fit lacks its problem, which holds the whole study: a worker process would send back a copy of it.
    """
    of_labels: list[str] = []
    of_data: list[str] = []
    try:
        with diagnosed(part.study, part.specimens, of_data):
            found = questioning_fit(part, pairings, of_labels, executor)
    except MnetError as error:
        return error, of_labels, of_data
    solved = partial(Fit, response=found.response, weighting=found.weighting, history=found.history)
    return solved, of_labels, of_data


def _parts(study: Study, inputs: Inputs) -> list[Problem]:
    parts = [part for part in Problem(study, inputs, study.specimens).independent_parts() if part.unknowns]
    if not parts:
        raise InputError(
            "nothing is to be identified",
            cure="List constants in a material's `identify`, or use `mnet modes` for the frequencies.",
        )
    return parts


def _evaluate(
    study: Study,
    fits: Sequence[Fit],
    warnings: list[str],
    sampled: bool,
    executor: Executor | None,
    rejected: Mapping[str, MnetError],
) -> Identification:
    inputs = fits[0].problem.inputs
    parameters = propagate_fits(study, fits)
    stated_u = {name: quantity.u for name, quantity in unknown_dimensions(study).items()}
    specimens: dict[str, SpecimenFit] = {}
    u_scatter: dict[str, float] = {}
    checks = []
    solved = [modes for each in fits for modes in each.response.modes]
    all_errors = (executor.map if executor else map)(fe.discretisation_error, solved)
    for each in fits:
        errors = [next(all_errors) for _ in each.response.modes]
        specimens |= _specimen_fits(each, errors)
        if check := check_consistency(each):
            checks.append(check)
            u_scatter |= _with_scatter(each, check, parameters)
            warnings += doubts.of_consistency(check, each, parameters)
        warnings += doubts.of_dimensions(each, stated_u, parameters)
        warnings += doubts.of_batches(each, parameters)
        warnings += doubts.of_mesh(each, np.concatenate(errors), parameters)
    warnings += doubts.of_estimates(parameters, sampled=sampled)
    warnings += [text for name, each in specimens.items() for text in doubts.of_shapes(name, each.shapes)]
    if unused := [each.name for each in study.specimens if each.name not in {*specimens, *rejected}]:
        warnings.append(f"No part in the fit, for want of a frequency or an unknown: {listed(unused)}.")
    fallen_back = any(each.weighting != study.options.weighting for each in fits)
    if fallen_back:
        warnings.append("A frequency has no uncertainty, so the weighting is relative and not covariance.")
    return Identification(
        study=study,
        parameters=parameters,
        specimens={each.name: specimens[each.name] for each in study.specimens if each.name in specimens},
        weighting="relative" if fallen_back else study.options.weighting,
        consistency=tuple(checks),
        u_unconstrained=_unconstrained(study, fits, parameters) if inputs.sums else {},
        u_scatter=u_scatter,
        history=tuple(each.history for each in fits),
        warnings=tuple(dict.fromkeys(warnings)),
        cross_checks=cross_checks(study, [study.specimen(name) for name in specimens], parameters),
        rejected=(*study.rejected, *rejected.values()),
    )


def propagate_fits(study: Study, fits: Sequence[Fit]) -> Evaluation:
    values, units, rows = {}, {}, []
    for each in fits:
        for (name, value), row, measured in zip(
            each.results.items(), each.jacobian, each.measured_results, strict=True
        ):
            if measured:
                values[name], units[name] = value, each.problem.result_unit(name)
                rows.append(row)
    inputs = fits[0].problem.inputs
    return propagate(inputs, values, rows, units=units, coverage=study.options.coverage, omit_unrelated=True)


def _specimen_fits(solution: Fit, errors: Sequence[Floats]) -> dict[str, SpecimenFit]:
    problem, response = solution.problem, solution.response
    pairs = iter(
        zip(problem.measured.tolist(), (problem.measured * (1 - response.residual)).tolist(), strict=True)
    )
    measured = (specimen for specimen in problem.specimens if specimen.frequencies)
    return {
        specimen.name: SpecimenFit(
            tuple(
                ModeFit(name, *next(pairs), float(e))
                for name, e in zip(specimen.frequencies, error, strict=True)
            ),
            modes,
        )
        for specimen, modes, error in zip(measured, response.modes, errors, strict=True)
    }


def _with_scatter(solution: Fit, check: Consistency, parameters: Evaluation) -> dict[str, float]:
    extra = zip(solution.results, check.scatter * np.linalg.norm(solution.result_gain, axis=1), strict=True)
    return {name: float(np.hypot(parameters[name].u, u)) for name, u in extra if name in parameters}


def _unconstrained(study: Study, fits: Sequence[Fit], parameters: Evaluation) -> dict[str, float]:
    """The uncertainties had the totals not been measured, with the weights that would then apply."""
    inputs = study_inputs(study, constrained=False)
    loose = [replace(each, problem=replace(each.problem, inputs=inputs)) for each in fits]
    return {name: estimate.u for name, estimate in propagate_fits(study, loose).items() if name in parameters}
