"""Where an identification calls on the pairing: to name its peaks, and to question names that fit badly.

The search is imported only when it is needed, since most studies have neither.
"""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from mnet.errors import MnetError, NoAnswerError
from mnet.study import Study
from mnet.updating.pairing.result import Pairing
from mnet.updating.problem import Problem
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
    except NoAnswerError as error:
        if doubt := _doubt(problem):
            raise NoAnswerError(error.cause, cure=doubt, place=error.place, file=error.file) from None
        raise
    if np.abs(solution.response.residual).max() > _SUSPICIOUS and (doubt := _doubt(problem)):
        warnings.insert(0, f"{doubt} The results below take the labels as given.")
    return solution


def _doubt(problem: Problem) -> str:
    if len(problem.measurements) <= len(problem.unknowns) or len(problem.specimens) > _MOST_SPECIMENS:
        return ""
    from mnet.updating.pairing import account, doubts
    from mnet.updating.pairing.labelling import pairings_of

    try:
        listings, found = pairings_of(problem)
    except MnetError:
        return ""
    texts = [
        doubts.of_label(listing.specimen.name, label)
        for index, listing in enumerate(listings if found else ())
        for label in account.questioned(found[0], index)
    ]
    if not texts:
        return ""
    outcome = f"rms {100 * found[0].rms:.2g} %, {doubts.constants(found[0].parameters)}"
    return f"{' '.join(texts)} Corrected, the fit would give about: {outcome}. Check the names, or list the frequencies under `peaks`."
