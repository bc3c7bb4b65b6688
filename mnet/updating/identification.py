"""Identification from end to end: a study in, its constants with their budgets out.

`identify` is one pass. Each step takes what the earlier ones gave, and none calls back into this module.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from mnet import fe
from mnet.errors import MnetError, located
from mnet.gum.sampling import Progress, check_draws
from mnet.notices import Notice
from mnet.progress import counted, task
from mnet.study import Study
from mnet.study.accounting import check_sources, idle_specimens, unused_notices
from mnet.study.inputs import study_inputs, used_materials
from mnet.study.model import require_measured
from mnet.study.notices import study_notices
from mnet.updating.as_made import air_notices, correction_shifts, place_notices
from mnet.updating.assumptions import assumption_notices, require_ranges_hold, require_what_matters
from mnet.updating.budget import propagate_fits, u_stated, u_unconstrained
from mnet.updating.consistency import check_consistency
from mnet.updating.cross_checks import cross_checks
from mnet.updating.notices import identification_notices, with_first_notice
from mnet.updating.pairing import Pairing
from mnet.updating.parts import fit_parts
from mnet.updating.problem import NO_RODS, Problem, require_bars
from mnet.updating.result import Identification, ModeFit, SpecimenFit
from mnet.updating.updater import Fit


def identify(
    study: Study,
    *,
    monte_carlo: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Identification:
    """Fit the 3D model to all specimens at once, and evaluate the uncertainty of each constant.

    Args:
        study: The materials, and the specimens with their measured frequencies or peaks, in SI units.
        monte_carlo: How many draws check the linear budget, from 100 up. By default there is no check.
        executor: Solves the specimens side by side. By default they are solved in turn.
        progress: Called with the draws that are done and their total.

    Returns:
        The constants in `parameters`, by names such as `steel.E`, and the evidence for them.

    Raises:
        InputError: The study is wrong, or its data contradict each other.
        NoAnswerError: The frequencies cannot determine the constants, or no stable material fits them.

    Examples:
        These bars were simulated with E = 200 GPa for the steel, and 50 GPa for the coating.

        >>> import mnet
        >>> result = mnet.identify(mnet.load_study("specimens/coated-steel.toml"))
        >>> [round(result.parameters[name].value / 1e9) for name in ("steel.E", "coating.E")]
        [200, 50]
    """
    with located(file=str(study.files[0]) if study.files else ""):
        # 1. Refuse what the model cannot take.
        if monte_carlo is not None:
            check_draws(monte_carlo)
        study = _without_rod_rows(study)
        require_bars(study)
        require_measured(study)
        check_sources(study)

        # 2. Give each unlabelled peak the name of its mode. The study changes no more after this.
        given = study
        study, pairings, notices, paired = _with_peaks_named(study, study_notices(study))

        # 3. Fit each group of specimens that shares nothing with the others.
        problem = Problem(study, study_inputs(study), study.specimens, paired)
        require_what_matters(problem)
        fits, rejected, notices = fit_parts(problem, pairings, notices, executor)
        for each in fits:
            require_ranges_hold(each)

        # 4. Propagate the inputs' uncertainty, and the model's error, through the fits.
        with task("propagating"):
            parameters = propagate_fits(study, fits)
        notices += assumption_notices(study, parameters)

        # 5. Test the fits: against spare frequencies, a finer mesh and, if asked, a Monte Carlo.
        with task("testing the residuals"):
            checks = {each: check for each in fits if (check := check_consistency(each))}
        specimens = _specimen_fits(fits, executor)
        idle = idle_specimens(study, parameters)
        unused = [name for name in idle if name not in rejected]
        notices += identification_notices(
            fits, checks, specimens, parameters, unused, sampled=bool(monte_carlo)
        )
        notices += air_notices(fits, {name: each.shapes for name, each in specimens.items()}, parameters)
        notices += place_notices(fits, parameters)
        run = reduced_model_error = None
        if monte_carlo is not None:
            from mnet.updating.sampling import sample

            run, reduced_model_error = sample(fits, parameters, monte_carlo, progress)
            notices += run.notices

        # 6. Name whatever the study states that no result has used.
        notices += unused_notices(
            replace(study, materials=given.materials, sources=given.sources),
            "identify",
            parameters,
            idle,
        )

        fallen_back = any(each.weighting != study.options.weighting for each in fits)
        return Identification(
            study=study,
            parameters=parameters,
            specimens={each.name: specimens[each.name] for each in study.specimens if each.name in specimens},
            weighting="relative" if fallen_back else study.options.weighting,
            consistency=tuple(checks.values()),
            u_unconstrained=u_unconstrained(study, fits, parameters),
            u_scatter={n: parameters[n].u for each in checks for n in each.results if n in parameters},
            u_stated=u_stated(parameters),
            corrections=correction_shifts(fits, parameters),
            history=tuple(each.history for each in fits),
            warnings=tuple(dict.fromkeys(notices)),
            cross_checks=cross_checks(study, [study.specimen(name) for name in specimens], parameters),
            rejected=(*study.rejected, *rejected.values()),
            pairings=pairings,
            monte_carlo=run,
            reduced_model_error=reduced_model_error,
        )


def _without_rod_rows(study: Study) -> Study:
    """Leave out the rods among a table's bars, as any other bad row is left out."""
    rows = [study.rows[rod.name] for rod in study.rods if rod.name in study.rows]
    if not study.specimens or not rows or len(rows) < len(study.rods):
        return study
    bars = replace(
        study, rods=(), rejected=(*study.rejected, *(NO_RODS.at(row, file=file) for file, row in rows))
    )
    of_rods = {rod.material for rod in study.rods} - {each.name for each in used_materials(bars)}
    return replace(bars, materials=tuple(each for each in study.materials if each.name not in of_rods))


def _with_peaks_named(
    study: Study, notices: list[Notice]
) -> tuple[Study, tuple[Pairing, ...], list[Notice], dict[str, "fe.Modes"]]:
    """Return the study with its peaks named, the pairings, their notices before the given ones, and the shapes."""
    if not any(specimen.peaks for specimen in study.specimens):
        return study, (), notices, {}
    from mnet.updating.pairing.labelling import labelled  # the search is slow to import

    try:
        with task("pairing the peaks"):
            study, pairings, of_pairing, paired = labelled(study)
    except MnetError as error:
        raise with_first_notice(error, notices) from None
    return study, pairings, [*of_pairing, *notices], paired


def _specimen_fits(fits: Sequence[Fit], executor: Executor | None) -> dict[str, SpecimenFit]:
    """Return each specimen's measured and fitted frequencies, with the mesh's error."""
    solved = [modes for each in fits for modes in each.response.modes]
    checked = (executor.map if executor else map)(fe.discretisation_error, solved)
    errors = iter(list(counted("mesh check", checked, len(solved))))
    found = {}
    for fit in fits:
        measured = fit.problem.measured
        pairs = zip(measured.tolist(), (measured * (1 - fit.response.residual)).tolist(), strict=True)
        for specimen, shapes in zip(fit.problem.tapped, fit.response.modes, strict=True):
            rows = zip(specimen.frequencies, next(errors).tolist(), strict=True)
            modes = tuple(ModeFit(name, *next(pairs), error) for name, error in rows)
            found[specimen.name] = SpecimenFit(modes, shapes)
    return found
