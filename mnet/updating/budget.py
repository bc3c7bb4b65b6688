"""The uncertainty budget of converged fits, and the two uncertainties that it is compared with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mnet.gum import Evaluation, propagate
from mnet.study import Study
from mnet.study.inputs import study_inputs
from mnet.updating.updater import Fit


def propagate_fits(study: Study, fits: Sequence[Fit]) -> Evaluation:
    """Push the inputs' uncertainty through each fit's Jacobian, to every result that depends on an unknown."""
    values, units, rows = {}, {}, []
    for each in fits:
        for (name, value), row, measured in zip(
            each.results.items(), each.jacobian, each.measured_results, strict=True
        ):
            if measured:
                values[name], units[name] = value, each.problem.result_unit(name)
                rows.append(row)
    inputs = fits[0].problem.inputs
    return propagate(inputs, values, rows, units=units, coverage=study.options.coverage, omit_unrelated=True)


def u_with_scatter(fit: Fit, scatter: float, parameters: Evaluation) -> dict[str, float]:
    """Return each result's u if every frequency had this further relative standard uncertainty."""
    extra = zip(fit.results, scatter * np.linalg.norm(fit.result_gain, axis=1), strict=True)
    return {name: float(np.hypot(parameters[name].u, u)) for name, u in extra if name in parameters}


def u_unconstrained(study: Study, fits: Sequence[Fit], parameters: Evaluation) -> dict[str, float]:
    """Return each result's u had the totals not been measured, with the weights that would then apply."""
    if not parameters.inputs.sums:
        return {}
    inputs = study_inputs(study, constrained=False)
    loose = [replace(each, problem=replace(each.problem, inputs=inputs)) for each in fits]
    return {name: estimate.u for name, estimate in propagate_fits(study, loose).items() if name in parameters}
