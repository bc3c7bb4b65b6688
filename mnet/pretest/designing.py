"""Design from end to end: a study of candidates or ranges in, what to make and measure out."""

from mnet.errors import located
from mnet.fe.threads import one_blas_thread
from mnet.gum.sampling import Progress
from mnet.pretest.bars import Workshop
from mnet.pretest.candidates import rank_candidates, refusal, solve_candidates
from mnet.pretest.checks import check_study, for_ranges, mismatches, score_doubts, with_ranges
from mnet.pretest.guesses import wrong_guesses
from mnet.pretest.improvement import improvements, one_bar
from mnet.pretest.optimiser import optimise
from mnet.pretest.plan import Solved, plan_doubts, plan_of, proposed
from mnet.pretest.ranking import size_limit
from mnet.pretest.result import Design
from mnet.study import Study
from mnet.study.notices import input_notices, study_notices


@one_blas_thread()
def design(study: Study, *, progress: Progress | None = None) -> Design:
    """Rank the sets of a study's specimens by the uncertainty that `identify` would report for them, and
    propose better bars if `study.design` has ranges. The materials' values are taken as true.

    Raises InputError for a wrong study, and NoAnswerError if nothing that it allows identifies the unknowns.
    """
    with located(file=str(study.files[0]) if study.files else ""):
        ranges = study.design.optimise
        check_study(study)
        limit = size_limit(len(study.specimens), study.design.specimens)
        warnings = [*study_notices(with_ranges(study)), *mismatches(study)]
        candidates, left_out = solve_candidates(study)
        ranked, failed = rank_candidates(study, candidates, limit)
        if ranges:
            workshop = Workshop(for_ranges(study, ranges), ranges)
            chosen = proposed(workshop, optimise(workshop, progress))
        elif candidates and ranked:
            chosen = Solved(candidates.experiment.only(ranked[0].specimens), candidates.shapes)
        else:
            raise refusal(candidates, limit, left_out)
        plan = plan_of(chosen)
        guesses = list(wrong_guesses(chosen, candidates if ranked else None, ranked))
        warnings += [*left_out, *input_notices(plan.study, plan.parameters.inputs)]
        warnings += [
            *plan_doubts(plan),
            *score_doubts(plan, ranked),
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
