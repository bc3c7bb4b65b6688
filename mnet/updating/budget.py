"""The uncertainty budget of converged fits, and the two uncertainties that it is compared with."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mnet.gum import Evaluation
from mnet.gum.inputs import with_sources
from mnet.gum.propagation import estimate_of, sources_on
from mnet.progress import counted
from mnet.study import Study
from mnet.study.inputs import stage_of, study_inputs
from mnet.updating.model_error import ROWS, curvature_of, source_of
from mnet.updating.updater import Fit


def propagate_fits(study: Study, fits: Sequence[Fit]) -> Evaluation:
    """Push the inputs' and the model's errors through each fit, to every result that depends on an unknown."""
    errors = [source_of(each.problem, error) for each in fits for error in each.model_errors]
    errors += [curvature_of(each.problem, each.curvature) for each in fits if each.curvature.any()]
    inputs = with_sources(fits[0].problem.inputs, errors)
    estimates, rows = {}, []
    for each in counted("budget", fits):
        # A stated density keeps its row where weighings have taken its place, and shows that it adds nothing.
        ratios = [inputs.column(name) for s in each.problem.specimens for name in stage_of(study, s).ratios]
        for (name, value), row, measured in zip(
            each.results.items(), each.jacobian, each.measured_results, strict=True
        ):
            if measured:
                sources, unit = (
                    sources_on(inputs, [*np.flatnonzero(row).tolist(), *ratios]),
                    each.problem.result_unit(name),
                )
                estimates[name] = estimate_of(name, value, unit, row, inputs, sources, study.options.coverage)
                rows.append(row)
    return Evaluation(estimates, inputs, np.reshape(rows, (len(rows), len(inputs.names))))


def u_stated(parameters: Evaluation) -> dict[str, float]:
    """Return each result's u from what the study states, without the error that the residuals showed."""
    estimated = {name for pattern, name in ROWS.items() if pattern != "stated"}
    return {
        name: math.hypot(*(row.contribution for row in each.budget if row.input not in estimated))
        for name, each in parameters.items()
    }


def u_unconstrained(study: Study, fits: Sequence[Fit], parameters: Evaluation) -> dict[str, float]:
    """Return each result's u had no spare total been measured, with the weights that would then apply."""
    if not parameters.inputs.sums and not any(x.by_difference for s in study.specimens for x in s.layers):
        return {}
    inputs = study_inputs(study, constrained=False)
    loose = [replace(each, problem=replace(each.problem, inputs=inputs)) for each in fits]
    return {name: estimate.u for name, estimate in propagate_fits(study, loose).items() if name in parameters}
