"""A misfit far beyond what free specimens show: its pattern, and what is likely to cause it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.formatting import listed, number
from mnet.notices import Notice
from mnet.updating.model_error import ModelError
from mnet.updating.problem import Problem

#: The model errors of the free specimens in docs/validation.md, metals, ceramics and wood, reach half of this.
GROSS = 0.015
#: Beyond this, single modes give moduli that scatter by over a tenth, and their mean is that of no material.
INDEFENSIBLE = 0.05


class MisfitError(NoAnswerError):
    """The fit has converged, and misses the frequencies by too much to be believed."""


class _Explanation(NamedTuple):
    """One account of the residuals: the columns that would explain them, what is seen, and why it may be."""

    columns: Floats
    seen: str
    causes: str


def require_defensible(problem: Problem, residual: Floats, errors: Sequence[ModelError]) -> None:
    """Refuse a fit whose modes disagree grossly. Specimens that differ from each other still have a mean."""
    deviation = math.hypot(*(each.deviation for each in errors if each.pattern in ("frequency", "mode")))
    if deviation > INDEFENSIBLE:
        pattern = _pattern(problem, residual)
        raise MisfitError(
            f"the frequencies contradict each other, with residuals of about {number(deviation, '%', 2)}, so that "
            f"no value can be defended: {pattern.seen}",
            cure=f"Likely causes: {pattern.causes}.",
        )


def gross_misfit(problem: Problem, residual: Floats, errors: Sequence[ModelError]) -> Iterator[Notice]:
    if (deviation := math.hypot(*(each.deviation for each in errors))) > GROSS:
        pattern = _pattern(problem, residual)
        yield Notice(
            "gross-misfit",
            f"The model misses the frequencies of {listed(each.name for each in problem.specimens)} by about "
            f"{number(deviation, '%', 2)}, far more than a free, even specimen shows: {pattern.seen}. Likely "
            f"causes: {pattern.causes}. U allows for the scatter, but not for a bias that all modes share.",
        )


def _pattern(problem: Problem, residual: Floats) -> _Explanation:
    """Return the explanation that leaves the least variance per degree of freedom."""

    def left(explanation: _Explanation) -> float:
        columns = np.column_stack([np.ones(len(residual)), explanation.columns])
        fitted, _, rank, _ = np.linalg.lstsq(columns, residual)
        spare = len(residual) - rank
        return float(((residual - columns @ fitted) ** 2).sum() / spare) if spare else math.inf

    return min(_explanations(problem, residual), key=left)


def _explanations(problem: Problem, residual: Floats) -> Iterator[_Explanation]:
    def off(value: float) -> str:
        return number(value, "%", 2, sign=True)

    worst, names = int(np.abs(residual).argmax()), problem.measurements
    yield _Explanation(
        np.arange(len(residual)) == worst,
        f"the worst is {names[worst]}, {off(residual[worst])} from the model",
        "a misnamed mode, a peak of the rig, a crack, or a support or a sensor that loads the specimen",
    )
    low, high = int(problem.measured.argmin()), int(problem.measured.argmax())
    yield _Explanation(
        np.log(problem.measured),
        f"the residuals run from {off(residual[low])} at {names[low]} to {off(residual[high])} at {names[high]}",
        "a specimen that is not free (clamped, driven through a stinger, or loaded by a sensor), modes that are "
        "numbered wrongly, or a modulus that changes with frequency",
    )
    modes = [(each.name, mode.partition("-")[0]) for each in problem.specimens for mode in each.frequencies]
    causes = (
        "a wrong size or mass, or specimens that are not of one material",
        "an anisotropic or graded material, or a wrong width or thickness",
    )
    for labels, cause in zip(zip(*modes, strict=True), causes, strict=True):
        members = {label: np.array(labels) == label for label in dict.fromkeys(labels)}
        means = {label: float(residual[each].mean()) for label, each in members.items()}
        least, most = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
        if least != most:
            seen = f"the {most} frequencies lie {off(means[most])} from the model"
            seen += f", and the {least} ones {off(means[least])}"
            yield _Explanation(np.column_stack(list(members.values())), seen, cause)
