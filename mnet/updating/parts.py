"""Fits each independent part of a study, and says which datum is suspect where a fit fails or fits badly."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mnet.arrays import Floats
from mnet.astm.diagnosis import check_specimen
from mnet.errors import InputError, MnetError, NoAnswerError
from mnet.notices import Notice
from mnet.progress import counted
from mnet.updating.identifiability import NotDeterminedError
from mnet.updating.misfit import MisfitError
from mnet.updating.notices import with_first_notice
from mnet.updating.pairing import Pairing
from mnet.updating.problem import Problem
from mnet.updating.starts import starting_values
from mnet.updating.updater import Fit, fit

#: A misnamed mode leaves a residual far above this, unless the two modes all but coincide.
_SUSPICIOUS = 0.004
#: The pairing solves every specimen several times, which a large batch does not repay.
_MOST_SPECIMENS = 12


class _Attempt(NamedTuple):
    """A part's fit or its refusal, with the notices about its mode names and about its other data.

    The fit lacks its problem, which holds the whole study: a worker process would send back a copy of it.
    """

    outcome: Callable[[Problem], Fit] | MnetError
    of_names: list[Notice]
    of_data: list[Notice]


def fit_parts(
    problem: Problem, pairings: Sequence[Pairing], notices: list[Notice], executor: Executor | None
) -> tuple[list[Fit], dict[str, MnetError], list[Notice]]:
    """Fit each independent part.

    Return the fits, the refusals by specimen, and `notices` with those that the fits add.

    Only a table's row that is fitted alone may be refused, since it spoils no other. Any other refusal is raised.
    """
    parts = [part for part in problem.independent_parts() if part.unknowns]
    if not parts:
        raise InputError(
            "nothing is to be identified",
            cure="List constants in a material's `identify`, or use `mnet modes` for the frequencies.",
        )
    paired = {name for each in pairings for name in each.specimens}
    if executor and len(parts) > max(len(part.specimens) for part in parts):
        attempts = executor.map(partial(_attempt, paired, None), parts)
    else:
        attempts = map(partial(_attempt, paired, executor), parts)
    fits, rejected = [], {}
    for part, (outcome, of_names, of_data) in zip(parts, counted("fit", attempts, len(parts)), strict=True):
        name = part.specimens[0].name
        notices = [*of_names, *notices, *of_data]
        if not isinstance(outcome, MnetError):
            fits.append(outcome(part))
        elif len(part.specimens) > 1 or name not in problem.study.rows:
            raise with_first_notice(outcome, notices)
        else:
            file, row = problem.study.rows[name]
            rejected[name] = type(outcome)(outcome.cause, cure=outcome.cure, place=row, file=file)
    if not fits:
        raise with_first_notice(next(iter(rejected.values())), notices)
    return fits, rejected, notices


def _attempt(paired: set[str], executor: Executor | None, part: Problem) -> _Attempt:
    """Screen a part's data with the closed formulas, and then fit it.

    The formulas are sure of a bare or a coated bar. A sandwich can mislead them, so there the fit decides.
    """
    of_data: list[Notice] = []
    suspicions: list[InputError] = []
    for specimen in part.specimens:
        try:
            of_data += check_specimen(part.study, specimen)
        except InputError as error:
            if len(specimen.layers) <= 2 or len({layer.material for layer in specimen.layers}) == 1:
                return _Attempt(error, [], of_data)
            suspicions.append(error)
    try:
        if any(specimen.name in paired for specimen in part.specimens):
            found, objection = fit(part, executor=executor), ""
        else:
            found, objection = _fit_and_question_names(part, executor)
    except MnetError as error:
        return _Attempt(
            suspicions[0] if suspicions and isinstance(error, NoAnswerError) else error, [], of_data
        )
    of_names = (
        [Notice("misnamed-mode", f"{objection} The results below take the labels as given.")]
        if objection
        else []
    )
    of_data += [Notice("suspect-data", str(each)) for each in suspicions]
    solved = partial(Fit, response=found.response, weighting=found.weighting, history=found.history)
    return _Attempt(solved, of_names, of_data)


def _fit_and_question_names(part: Problem, executor: Executor | None) -> tuple[Fit, str]:
    """Return the fit with the user's mode names, and any objection to them. A refusal has that as its cure."""
    try:
        solution = fit(part, executor=executor)
    except NotDeterminedError:
        raise
    except NoAnswerError as error:
        objection, start = _paired_afresh(part)
        if start is None:
            raise
        # The names may be sound, and the start so far off that a mode lost its shape on the way.
        if not objection:
            return fit(part, start, executor), ""
        with suppress(NoAnswerError):
            if not _is_suspicious(solution := fit(part, start, executor)):
                return solution, ""
        cure = f"{error.cure} {objection}" if isinstance(error, MisfitError) else objection
        raise NoAnswerError(error.cause, cure=cure, place=error.place, file=error.file) from None
    return solution, _paired_afresh(part)[0] if _is_suspicious(solution) else ""


def _is_suspicious(solution: Fit) -> bool:
    return bool(np.abs(solution.response.residual).max() > _SUSPICIOUS)


def _paired_afresh(part: Problem) -> tuple[str, Floats | None]:
    """Return what the pairing has against the mode names, and the unknowns that it finds."""
    if len(part.measurements) <= len(part.unknowns) or len(part.specimens) > _MOST_SPECIMENS:
        return "", None
    from mnet.updating.pairing.labelling import pairings_of, restarted
    from mnet.updating.pairing.notices import objection_to_names

    try:
        found = pairings_of(part)[1]
    except MnetError:
        found = []
    if not found:
        return "", None
    return objection_to_names(found[0]), starting_values(replace(part, study=restarted(part.study, found[0])))
