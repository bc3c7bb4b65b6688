"""Design from end to end: a study of candidates or ranges in, what to make and measure out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mnet.errors import InputError, NoAnswerError, located
from mnet.fe.threads import one_blas_thread
from mnet.gum.sampling import Progress
from mnet.study import Ranges, Specimen, Study
from mnet.study.checks import input_warnings, listed, study_warnings
from mnet.study.inputs import study_sums
from mnet.study.made import mid_range
from mnet.updating.design.bars import Workshop
from mnet.updating.design.experiment import as_made, bars_of, loose_problem, predicted, subset, taken
from mnet.updating.design.guesses import wrong_guesses
from mnet.updating.design.improvement import improvements, one_bar
from mnet.updating.design.optimiser import optimise
from mnet.updating.design.plan import Solved, plan_doubts, plan_of, proposed, solve
from mnet.updating.design.ranking import Candidates, sets_of, size_limit
from mnet.updating.design.result import Design, FailedSet, Plan, RankedSet
from mnet.updating.identifiability import AT_SOLUTION, require_determined
from mnet.updating.identification import require_bars
from mnet.updating.prediction import as_known

MAX_CANDIDATES = 200
_NEEDED_TO_OPTIMISE = ("length", "width", "thickness", "frequency")
#: Above this the linear budget needs checking, as in `identify`.
_NONLINEAR = 0.1


@one_blas_thread()
def design(study: Study, *, progress: Progress | None = None) -> Design:
    """Rank the sets of a study's specimens by the uncertainty that `identify` would report for them, and
    propose better bars if `study.design` has ranges. The materials' values are taken as true.

    Raises InputError for a wrong study, and NoAnswerError if nothing that it allows identifies the unknowns.
    """
    with located(file=str(study.files[0]) if study.files else ""):
        ranges = study.design.optimise
        _check(study)
        limit = size_limit(len(study.specimens), study.design.specimens)
        warnings = [*study_warnings(_with_ranges(study)), *_mismatches(study)]
        candidates = _solved(study, warnings)
        ranked, failed = _ranked(study, candidates, limit)
        if ranges:
            workshop = Workshop(_for_ranges(study, ranges), ranges)
            chosen = proposed(workshop, optimise(workshop, progress))
        elif candidates and ranked:
            chosen = Solved(candidates.experiment.only(ranked[0].specimens), candidates.shapes)
        else:
            raise _no_set(candidates, limit, warnings)
        plan = plan_of(chosen)
        guesses = list(wrong_guesses(chosen, candidates if ranked else None, ranked))
        warnings += input_warnings(plan.study, plan.parameters.inputs)
        warnings += [
            *plan_doubts(plan),
            *_score_doubts(plan, ranked),
            *(w for _, own in guesses for w in own),
        ]
        return Design(
            study=study,
            size_limit=limit,
            sets=tuple(ranked),
            unidentifiable=tuple(failed),
            plan=plan,
            improvements=improvements(chosen.experiment, plan.score),
            one_bar=None if ranges else one_bar(chosen.experiment, plan.score),
            wrong_guesses=tuple(guess for guess, _ in guesses),
            warnings=tuple(dict.fromkeys(warnings)),
        )


def _check(study: Study) -> None:
    require_bars(study)
    if len(study.specimens) > MAX_CANDIDATES:
        raise InputError(
            f"there are {len(study.specimens)} candidates, and the limit is {MAX_CANDIDATES}",
            cure="List fewer, or give ranges under [design.optimise].",
            place="specimens",
        )
    as_known(_with_ranges(study))
    ranges = study.design.optimise
    if not loose_problem(replace(_for_ranges(study, ranges) if ranges else study, correlations={})).constants:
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


def _for_ranges(study: Study, ranges: Ranges) -> Study:
    """The study of bars of the ranges' materials, with no candidate."""
    for material in (study.material(name) for name, _ in ranges.layers):
        _require_density(study, material.name)
    bars = mid_range(ranges, study.tolerances)
    return subset(replace(study, specimens=bars, planned=()), [each.name for each in bars])


def _require_density(study: Study, name: str) -> None:
    if study.material(name).density is None:
        raise InputError(
            "the density is needed to propose bars", cure="Give it.", place=f"materials.{name}.density"
        )


def _with_ranges(study: Study) -> Study:
    """A material that only the ranges use takes part too."""
    if not (ranges := study.design.optimise):
        return study
    full = _for_ranges(study, ranges).specimens[-1]
    return replace(study, specimens=(*study.specimens, replace(full, name="[design.optimise]")))


def _mismatches(study: Study) -> Iterator[str]:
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


def _solved(study: Study, warnings: list[str]) -> Solved | None:
    """One solve of each candidate. A mode outside the instrument's range is not measured."""
    study = replace(study, specimens=tuple(as_made(study, each) for each in study.specimens))
    shapes, wanted, outside = {}, {}, []
    for name, bar in bars_of(study).items():
        try:
            shapes[name] = modes = solve(study, name, bar, _modes_of(study, study.specimen(name)))
        except NoAnswerError as error:
            warnings.append(f"{name} is left out: {error.cause}.")
            continue
        heard = [study.design.can_measure(frequency) for frequency in modes.frequencies]
        outside += [f"{name}.{mode}" for mode, ok in zip(modes.names, heard, strict=True) if not ok]
        if any(heard):
            wanted[name] = [mode for mode, ok in zip(modes.names, heard, strict=True) if ok]
    if outside:
        warnings.append(f"Outside the frequency range, and so not measured: {listed(outside)}.")
    if not wanted:
        return None
    experiment = predicted(study, wanted, {name: taken(shapes[name], each) for name, each in wanted.items()})
    return Solved(experiment.only(wanted), shapes)


def _modes_of(study: Study, specimen: Specimen) -> Sequence[str]:
    """A plan that was written and is read again keeps its own modes."""
    planned = any(f"{specimen.name}.{mode}" in study.planned for mode in specimen.frequencies)
    return list(specimen.frequencies) if planned else study.options.modes


def _ranked(study: Study, candidates: Solved | None, limit: int) -> tuple[list[RankedSet], list[FailedSet]]:
    left = candidates.experiment.study.specimens if candidates else ()
    present = {layer.material for each in left for layer in each.layers}
    wanted = {layer.material for each in _with_ranges(study).specimens for layer in each.layers}
    lost = [
        FailedSet((s.name,), "none of its modes can be measured")
        for s in study.specimens
        if s.name not in {e.name for e in left}
    ]
    if absent := [each.name for each in study.materials if each.unknown and each.name in wanted - present]:
        return [], [*(FailedSet((each.name,), f"no specimen has {listed(absent)}") for each in left), *lost]
    assert candidates is not None
    ranked, failed = Candidates(candidates.experiment).rank(sets_of(len(left), limit))
    return ranked, [*failed, *lost]


def _no_set(candidates: Solved | None, limit: int, warnings: Sequence[str]) -> NoAnswerError:
    """With the advice of `identify`, if even all the candidates together would not do."""
    note = "".join(f" Note: {each}" for each in warnings if "left out" in each or "not measured" in each)
    cause, cure = "no set of the candidates can identify the unknowns", "Add other candidates or modes."
    if candidates and candidates.experiment.loose.problem.constants:
        fit = candidates.experiment.loose
        try:
            require_determined(fit.problem, fit.response, limit=AT_SOLUTION)
        except NoAnswerError as error:
            return NoAnswerError(f"{cause}: with all of them, {error.cause}", cure=error.cure + note)
        if limit < len(fit.problem.specimens):
            cause = f"no set of up to {limit} of the candidates can identify the unknowns"
            cure = "Allow more specimens in a set, or measure more modes."
    return NoAnswerError(cause, cure=cure + note)


def _score_doubts(plan: Plan, ranked: Sequence[RankedSet]) -> Iterator[str]:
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
    if plan.study.design.optimise and ranked and ranked[0].score < plan.score:
        yield "The best set of the candidates beats the proposal: it has more bars, or lies outside the ranges."
