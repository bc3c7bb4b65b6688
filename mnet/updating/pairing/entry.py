"""Where an identification calls on the pairing: to name its peaks, and to question names that fit badly.

The search is imported only when it is needed, since most studies have neither.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import MnetError, NoAnswerError
from mnet.study import Study
from mnet.updating.identifiability import NotDeterminedError
from mnet.updating.pairing.result import Pairing
from mnet.updating.problem import Problem
from mnet.updating.starts import starting_values
from mnet.updating.updater import Fit, fit

#: A misnamed mode leaves a residual far above this, unless the two modes all but coincide.
_SUSPICIOUS = 0.004
#: The search solves every specimen several times, which a large batch does not repay.
_MOST_SPECIMENS = 12


def with_peaks_named(study: Study, warnings: list[str]) -> tuple[Study, tuple[Pairing, ...]]:
    """The study with its peaks as named frequencies. The pairing's doubts go to the front of `warnings`."""
    if not any(specimen.peaks for specimen in study.specimens):
        return study, ()
    from mnet.updating.pairing.labelling import labelled

    study, pairings, doubts = labelled(study)
    warnings[:0] = doubts
    return study, pairings


def questioning_fit(
    problem: Problem, pairings: Sequence[Pairing], warnings: list[str], executor: Executor | None
) -> Fit:
    """Run the fit. Labels that it contradicts are kept, but questioned in `warnings` or in the refusal."""
    if any(specimen.name in each.specimens for specimen in problem.specimens for each in pairings):
        return fit(problem, executor=executor)
    try:
        solution = fit(problem, executor=executor)
    except NotDeterminedError:
        raise
    except NoAnswerError as error:
        doubt, start = _second_opinion(problem)
        if start is None:
            raise
        # The names may be sound, and the start so far off that a mode lost its shape on the way.
        if not doubt:
            return fit(problem, start, executor)
        with suppress(NoAnswerError):
            if not _is_suspicious(solution := fit(problem, start, executor)):
                return solution
        raise NoAnswerError(error.cause, cure=doubt, place=error.place, file=error.file) from None
    if _is_suspicious(solution) and (doubt := _second_opinion(problem)[0]):
        warnings.insert(0, f"{doubt} The results below take the labels as given.")
    return solution


def _is_suspicious(solution: Fit) -> bool:
    return bool(np.abs(solution.response.residual).max() > _SUSPICIOUS)


def _second_opinion(problem: Problem) -> tuple[str, Floats | None]:
    """What the pairing has against the labels, and the unknowns that it finds."""
    if len(problem.measurements) <= len(problem.unknowns) or len(problem.specimens) > _MOST_SPECIMENS:
        return "", None
    from mnet.updating.pairing import doubts
    from mnet.updating.pairing.labelling import pairings_of, restarted

    try:
        found = pairings_of(problem)[1]
    except MnetError:
        found = []
    if not found:
        return "", None
    return doubts.of_labels(found[0]), starting_values(
        replace(problem, study=restarted(problem.study, found[0]))
    )
