"""A design from end to end: check the study, rank its candidates, choose a plan, and describe it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mnet import fe
from mnet.errors import InputError, NoAnswerError, check_limit, located
from mnet.fe.names import MAX_MODES
from mnet.fe.threads import one_blas_thread
from mnet.formatting import listed, number
from mnet.gum.sampling import Progress
from mnet.notices import Notice
from mnet.pretest.experiment import (
    Experiment,
    as_planned,
    bars_of,
    height_of,
    predicted,
    solve_specimen,
    subset,
    unconstrained_problem,
)
from mnet.pretest.improvement import improvements, one_bar
from mnet.pretest.notices import margin_notices, plan_notices
from mnet.pretest.optimiser import DesignSpace, optimise, proposed
from mnet.pretest.ranking import Candidates, sets_of, size_limit
from mnet.pretest.result import Design, FailedSet, Plan, PlannedMode, PlannedSpecimen, RankedSet
from mnet.pretest.robustness import perturb_moduli
from mnet.progress import counted
from mnet.study import Ranges, Specimen, Study
from mnet.study.accounting import check_sources, unused_notices
from mnet.study.inputs import quantities_and_sums, study_inputs, used_materials
from mnet.study.model import MAX_ALL_FREQUENCIES, adjustment_of, mid_range
from mnet.study.notices import study_notices
from mnet.updating.as_made import air_notices
from mnet.updating.budget import propagate_fits
from mnet.updating.identifiability import AT_SOLUTION, require_determined
from mnet.updating.notices import with_first_notice
from mnet.updating.prediction import as_known
from mnet.updating.problem import require_bars

MAX_CANDIDATES = 200
_NEEDED_TO_OPTIMISE = ("length", "width", "thickness", "frequency")
_FIRST_COUNT = 6
_SAME_MODE = 0.01


@one_blas_thread()
def design(study: Study, *, progress: Progress | None = None) -> Design:
    """Find which specimens to make and which modes to measure.

    The sets of the study's specimens are ranked by the uncertainty that `identify` would report for them.
    If `study.design` has ranges, better bars are proposed too. The materials' values are taken as true.

    Args:
        study: The candidates and the tolerances, with the criterion and any ranges in its `design`. It needs
            no measured frequency.
        progress: Called during the search of the ranges with the steps done and their total.

    Returns:
        The ranked sets, the plan with its predicted budget, and what would improve it.

    Raises:
        InputError: The study is wrong.
        NoAnswerError: Nothing that the study allows identifies the unknowns.

    Examples:
        Of the three bars of Lauwagie et al. (2004), the bare one and the thickly coated one are nearly as
        good as all three:

        >>> import mnet
        >>> result = mnet.design(mnet.load_study("models/coated-steel-candidates.toml"))
        >>> for each in result.sets[:2]:
        ...     print(each.specimens, f"{each.score:.2%}")
        ('sample-1', 'sample-2', 'sample-3') 2.67%
        ('sample-1', 'sample-3') 2.73%
    """
    with located(file=str(study.files[0]) if study.files else ""):
        ranges = study.design.optimise
        _check_study(study)
        limit = size_limit(len(study.specimens), study.design.specimens)
        warnings = [*study_notices(_with_ranges(study)), *_check_totals(study)]
        candidates, left_out = solve_candidates(study)
        ranked, failed = _rank_candidates(study, candidates, limit)
        if ranges:
            space = DesignSpace(_study_of_ranges(study, ranges), ranges)
            chosen = proposed(space, optimise(space, progress))
        elif candidates and ranked:
            chosen = candidates.only(ranked[0].specimens)
        else:
            raise with_first_notice(_no_answer(candidates, limit), left_out)
        plan = _plan(chosen)
        perturbed = list(perturb_moduli(chosen, candidates, ranked))
        warnings += [*left_out, *plan_notices(plan, ranked)]
        for case, scaled in perturbed:
            warnings += margin_notices(case, scaled)
        warnings += air_notices(chosen.fits, chosen.shapes, plan.parameters)
        warnings += _unused(study, plan, candidates)
        return Design(
            study=study,
            size_limit=limit,
            sets=tuple(ranked),
            unidentifiable=tuple(failed),
            plan=plan,
            improvements=improvements(chosen, plan.score),
            one_bar=None if ranges else one_bar(chosen, plan.score),
            wrong_guesses=tuple(case for case, _ in perturbed),
            warnings=tuple(dict.fromkeys(warnings)),
        )


def _unused(study: Study, plan: Plan, candidates: Experiment | None) -> Iterator[Notice]:
    """Name what neither the plan nor the ranking of the candidates has used."""
    studies = [plan.study, *([candidates.study] if candidates else [])]
    ranked = {each.name for each in study_inputs(candidates.study).sources} if candidates else set()
    planned = {each.name for each in plan.parameters.inputs.sources}
    yield from unused_notices(plan.study, "design", plan.parameters, ranked - planned)
    own = {"edges", "sides", "shape", "attachments"} & {
        each.kind for each in adjustment_of(study).readings.values()
    }
    if study.design.optimise and (own or any(each.air or each.supports for each in study.specimens)):
        yield Notice(
            "unused-input",
            "Not used for the proposed bars: what the candidates state of the bar as made. Those bars are plain "
            "bricks under [conditions], so their score holds nothing for edges, maps, sides or attachments.",
        )
    if len(study.correlations) > max(len(each.correlations) for each in studies):
        lost = [
            " and ".join(pair)
            for pair in study.correlations
            if all(pair not in x.correlations for x in studies)
        ]
        yield Notice(
            "unused-input", f"Not used: the correlation of {listed(lost)}, since no set measures both."
        )


def _check_study(study: Study) -> None:
    require_bars(study)
    check_sources(study)
    if len(study.specimens) > MAX_CANDIDATES:
        raise InputError(
            f"there are {len(study.specimens)} candidates, and the limit is {MAX_CANDIDATES}",
            cure="List fewer, or give ranges under [design.optimise].",
            place="specimens",
        )
    with located("options.modes"):
        modes = len(study.specimens) * len(study.options.modes)
        check_limit(modes, MAX_ALL_FREQUENCIES, "modes of all candidates", "List fewer modes or candidates.")
    as_known(_with_ranges(study))
    ranges = study.design.optimise
    designed = _study_of_ranges(study, ranges) if ranges else study
    if not unconstrained_problem(replace(designed, correlations={})).constants:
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


def _study_of_ranges(study: Study, ranges: Ranges) -> Study:
    """Return a study of bars of the ranges' materials, with no candidate."""
    bars = mid_range(study, ranges)
    return subset(replace(study, specimens=bars, planned=()), [each.name for each in bars])


def _with_ranges(study: Study) -> Study:
    """Add a bar of the ranges, so that a material which only they use takes part too."""
    if not (ranges := study.design.optimise):
        return study
    full = _study_of_ranges(study, ranges).specimens[-1]
    return replace(study, specimens=(*study.specimens, replace(full, name="[design.optimise]")))


def _check_totals(study: Study) -> Iterator[Notice]:
    """Warn of a total thickness that is not the sum of its layers, and refuse one that is far from it."""
    for each in (each for each in quantities_and_sums(study)[1] if each.name.endswith(".thickness")):
        specimen = study.specimen(each.name.removesuffix(".thickness"))
        height, total = height_of(study, specimen), each.total.value
        if abs(height - total) <= 1e-9 * height:
            continue
        text = f"the layers sum to {number(height, 'm')} and the total is {number(total, 'm', like=height)}"
        if abs(height - total) > 3 * math.hypot(each.total.u, *(x.thickness.u for x in specimen.layers)):
            raise InputError(text, cure="Correct one of them.", place=f"specimens[{specimen.name}].thickness")
        yield Notice("thickness-mismatch", f"{specimen.name}: {text}. The design takes the sum.")


def solve_candidates(study: Study) -> tuple[Experiment | None, list[Notice]]:
    """Solve each candidate once, and warn of each candidate or mode that cannot be measured."""
    study = as_planned(study)
    shapes, outside, warnings = {}, [], []
    wanted: dict[str, list[str]] = {}
    for name, bar in counted("candidate", bars_of(study).items()):
        # A plan that was written and is read again keeps its own modes.
        own = list(study.specimen(name).frequencies)
        is_planned = any(f"{name}.{mode}" in study.planned for mode in own)
        try:
            shapes[name] = solve_specimen(study, name, bar, own if is_planned else study.options.modes)
        except NoAnswerError as error:
            warnings.append(Notice("unused-specimen", f"{name} is left out: {error.cause}."))
            continue
        for mode, frequency in zip(shapes[name].names, shapes[name].frequencies, strict=True):
            if study.design.can_measure(frequency):
                wanted.setdefault(name, []).append(mode)
            else:
                outside.append(f"{name}.{mode}")
    if outside:
        text = f"Outside the frequency range, and so not measured: {listed(outside)}."
        warnings.append(Notice("outside-frequency-range", text))
    return predicted(study, wanted, shapes).only(wanted) if wanted else None, warnings


def _rank_candidates(
    study: Study, candidates: Experiment | None, limit: int
) -> tuple[list[RankedSet], list[FailedSet]]:
    """Rank the sets of up to `limit` candidates, and say why each of the others will not do."""
    usable = {each.name: each for each in candidates.study.specimens} if candidates else {}
    reason = "none of its modes can be measured"
    unusable = [FailedSet((each.name,), reason) for each in study.specimens if each.name not in usable]
    present = {layer.material for each in usable.values() for layer in each.layers}
    absent = [m.name for m in used_materials(_with_ranges(study)) if m.unknown and m.name not in present]
    if absent or candidates is None:
        return [], [*(FailedSet((name,), f"no specimen has {listed(absent)}") for name in usable), *unusable]
    ranked, failed = Candidates(candidates).rank(sets_of(len(usable), limit))
    return ranked, [*failed, *unusable]


def _no_answer(candidates: Experiment | None, limit: int) -> NoAnswerError:
    """Say why no set will do, with the advice of `identify` if even all the candidates together would not."""
    cause, cure = "no set of the candidates can identify the unknowns", "Add other candidates or modes."
    if candidates and (fit := candidates.unconstrained_fit).problem.constants:
        try:
            require_determined(fit.problem, fit.response, limit=AT_SOLUTION)
        except NoAnswerError as error:
            return NoAnswerError(f"{cause}: with all of them, {error.cause}", cure=error.cure)
        if limit < len(fit.problem.specimens):
            cause = f"no set of up to {limit} of the candidates can identify the unknowns"
            cure = "Allow more specimens in a set, or measure more modes."
    return NoAnswerError(cause, cure=cure)


def _plan(experiment: Experiment) -> Plan:
    """Describe the chosen experiment: its score, its budget, and how to find each mode."""
    study = experiment.study
    (whole,), _ = Candidates(experiment).rank([tuple(range(len(study.specimens)))])
    parameters = propagate_fits(study, experiment.fits)
    specimens = {
        s.name: _planned_specimen(s, experiment.shapes[s.name]) for s in study.specimens if s.frequencies
    }
    return Plan(study, whole.score, whole.relative_u, parameters, specimens)


def _planned_specimen(specimen: Specimen, shapes: fe.Modes) -> PlannedSpecimen:
    """Find the nearest neighbour and the nodal lines of each mode to be measured."""
    frequencies = {name: each.value for name, each in specimen.frequencies.items()}
    spectrum = _spectrum_beyond(shapes.bar, max(frequencies.values()))
    modes = []
    for name, frequency in frequencies.items():
        brick = shapes.frequencies[shapes.names.index(name)]
        distances = np.abs(spectrum.frequencies - brick)
        own = spectrum.names.index(name) if name in spectrum.names else int(distances.argmin())
        distances[own] = np.inf
        other = int(distances.argmin())
        # The neighbour is the brick's, so it is moved as far as this mode is by the corrections.
        neighbour = float(spectrum.frequencies[other] * (frequency / brick))
        nodes = fe.nodal_lines(shapes, shapes.names.index(name))
        modes.append(PlannedMode(name, frequency, spectrum.names[other], neighbour, nodes))
    return PlannedSpecimen(tuple(sorted(modes, key=lambda mode: mode.model)), shapes)


def _spectrum_beyond(bar: fe.Bar, top: float) -> fe.Modes:
    """Solve all modes up to one that is clearly above `top`."""
    count = _FIRST_COUNT
    while (modes := fe.solve(bar, count=count, mesh="coarse")).frequencies[-1] < (1 + _SAME_MODE) * top:
        if count == MAX_MODES:
            break
        count = min(MAX_MODES, count + 2 + int(count * (top / modes.frequencies[-1] - 1)))
    return modes
