"""What a design refuses or doubts, and the study of the bars that its ranges allow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mnet.errors import InputError
from mnet.pretest.experiment import loose_problem, subset
from mnet.pretest.result import Plan, RankedSet
from mnet.study import Ranges, Study
from mnet.study.inputs import study_sums
from mnet.study.model import mid_range
from mnet.updating.prediction import as_known
from mnet.updating.problem import require_bars

MAX_CANDIDATES = 200
_NEEDED_TO_OPTIMISE = ("length", "width", "thickness", "frequency")
#: Above this the linear budget needs checking, as in `identify`.
_NONLINEAR = 0.1


def check_study(study: Study) -> None:
    require_bars(study)
    if len(study.specimens) > MAX_CANDIDATES:
        raise InputError(
            f"there are {len(study.specimens)} candidates, and the limit is {MAX_CANDIDATES}",
            cure="List fewer, or give ranges under [design.optimise].",
            place="specimens",
        )
    as_known(with_ranges(study))
    ranges = study.design.optimise
    if not loose_problem(replace(for_ranges(study, ranges) if ranges else study, correlations={})).constants:
        raise InputError(
            "no elastic constant is to be identified",
            cure="List constants in a material's `identify`. Their values are then the guesses.",
        )
    if ranges and (missing := [kind for kind in _NEEDED_TO_OPTIMISE if kind not in study.tolerances]):
        raise InputError(
            f"bars cannot be optimised without the tolerance of {', '.join(missing)}",
            cure="Add each to the [tolerances] table.",
            place="tolerances",
        )


def for_ranges(study: Study, ranges: Ranges) -> Study:
    """The study of bars of the ranges' materials, with no candidate."""
    bars = mid_range(study, ranges)
    return subset(replace(study, specimens=bars, planned=()), [each.name for each in bars])


def with_ranges(study: Study) -> Study:
    """A material that only the ranges use takes part too."""
    if not (ranges := study.design.optimise):
        return study
    full = for_ranges(study, ranges).specimens[-1]
    return replace(study, specimens=(*study.specimens, replace(full, name="[design.optimise]")))


def mismatches(study: Study) -> Iterator[str]:
    for each in study_sums(study, constrained=study.options.thickness_constraint):
        specimen = study.specimen(each.name.removesuffix(".thickness"))
        reach = 3 * math.hypot(each.total.u, *(layer.thickness.u for layer in specimen.layers))
        stated = f"the layers sum to {specimen.height * 1e3:.6g} mm and the total is {each.total.value * 1e3:.6g} mm"
        if (apart := abs(specimen.height - each.total.value)) > max(reach, 1e-9 * specimen.height):
            raise InputError(
                stated, cure="Correct one of them.", place=f"specimens[{specimen.name}].thickness"
            )
        if apart > 1e-9 * specimen.height:
            yield f"{specimen.name}: {stated}. The design takes the sum."


def score_doubts(plan: Plan, ranked: Sequence[RankedSet]) -> Iterator[str]:
    if not any(each.u for each in plan.parameters.values()):
        yield "No input has an uncertainty, so every set is as good as another and the order means nothing."
    options = plan.study.options
    frequencies = [each for specimen in plan.study.specimens for each in specimen.frequencies.values()]
    if options.weighting == "covariance" and not all(each.u for each in frequencies):
        yield (
            "A frequency has no uncertainty, so the weighting is relative and not covariance. "
            'Add frequency = "0.1 %", or what your instrument gives, under [tolerances].'
        )
    if plan.score > _NONLINEAR:
        yield (
            f"At {100 * plan.score:.0f} % the predicted uncertainty is large, and being linear it is only a guide. "
            "Check the measured result with `mnet identify --monte-carlo 10000`."
        )
    if plan.study.design.optimise and ranked and ranked[0].score < 0.999 * plan.score:
        yield "The best set of the candidates beats the proposal: it has more bars, or other sizes or modes."
