"""A study's specimens as candidates: solved once each, and then ranked or refused."""

from collections.abc import Sequence
from dataclasses import replace

from mnet.errors import NoAnswerError
from mnet.formatting import listed
from mnet.pretest.checks import with_ranges
from mnet.pretest.experiment import as_made, bars_of, predicted, taken
from mnet.pretest.plan import Solved, solve
from mnet.pretest.ranking import Candidates, sets_of
from mnet.pretest.result import FailedSet, RankedSet
from mnet.study import Specimen, Study
from mnet.study.inputs import used_materials
from mnet.updating.identifiability import AT_SOLUTION, require_determined


def solve_candidates(study: Study) -> tuple[Solved | None, list[str]]:
    """One solve of each candidate, and a warning of each candidate or mode that cannot be measured."""
    study = replace(study, specimens=tuple(as_made(study, each) for each in study.specimens))
    shapes, wanted, outside, warnings = {}, {}, [], []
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
        return None, warnings
    experiment = predicted(study, wanted, {name: taken(shapes[name], each) for name, each in wanted.items()})
    return Solved(experiment.only(wanted), shapes), warnings


def _modes_of(study: Study, specimen: Specimen) -> Sequence[str]:
    """A plan that was written and is read again keeps its own modes."""
    planned = any(f"{specimen.name}.{mode}" in study.planned for mode in specimen.frequencies)
    return list(specimen.frequencies) if planned else study.options.modes


def rank_candidates(
    study: Study, solved: Solved | None, limit: int
) -> tuple[list[RankedSet], list[FailedSet]]:
    left = {each.name: each for each in solved.experiment.study.specimens} if solved else {}
    lost = [
        FailedSet((s.name,), "none of its modes can be measured")
        for s in study.specimens
        if s.name not in left
    ]
    present = {layer.material for each in left.values() for layer in each.layers}
    absent = [
        each.name for each in used_materials(with_ranges(study)) if each.unknown and each.name not in present
    ]
    if absent or solved is None:
        return [], [*(FailedSet((name,), f"no specimen has {listed(absent)}") for name in left), *lost]
    ranked, failed = Candidates(solved.experiment).rank(sets_of(len(left), limit))
    return ranked, [*failed, *lost]


def refusal(candidates: Solved | None, limit: int, left_out: Sequence[str]) -> NoAnswerError:
    """With the advice of `identify`, if even all the candidates together would not do."""
    note = "".join(f" Note: {each}" for each in left_out[:1])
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
