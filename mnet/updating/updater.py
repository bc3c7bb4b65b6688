"""Model updating: Gauss–Newton steps inside a box, until the model's frequencies meet the measured ones."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.formatting import number
from mnet.progress import counted
from mnet.study.material import LEAST_STABILITY
from mnet.study.model import Weighting
from mnet.updating import identifiability, linear, model_error
from mnet.updating.forward import Response, recorrected, respond
from mnet.updating.misfit import require_defensible
from mnet.updating.model_error import ModelError
from mnet.updating.problem import Problem
from mnet.updating.region import MAX_CHANGE, Region
from mnet.updating.starts import starting_values

MAX_STEPS = 80
#: A last step below this is taken on the linearisation, which leaves an error of about its square.
_CONVERGED = 2e-4
#: Below this step the meshes are kept, so that the model is smooth, and the user's weighting takes over.
_NEAR = 0.1


@dataclass(frozen=True)
class Step:
    """One solve on the way to the solution.

    Attributes:
        values: The results there, by name and in SI units.
        rms: The root mean square of the residuals, as a fraction.
    """

    values: dict[str, float]
    rms: float


@dataclass(frozen=True, eq=False)
class Fit:
    """A point of a problem, with the linearisation there. The weights follow the residuals from step to step."""

    problem: Problem
    response: Response
    weighting: Weighting
    history: tuple[Step, ...] = ()

    @cached_property
    def stated_covariance(self) -> Floats:
        """That which the study's uncertainties give the residuals."""
        problem, inputs, by_input = self.problem, self.problem.weighting_inputs, self.response.by_input
        if inputs is not problem.inputs:
            by_input = by_input[:, [problem.inputs.column(name) for name in inputs.names]]
        stated = model_error.covariance_of(problem, model_error.stated_errors(problem))
        return np.asarray(linear.residual_covariance(by_input, inputs) + stated + np.diag(self.curvature**2))

    @cached_property
    def curvature(self) -> Floats:
        return linear.curvature(self.problem.study, self.problem.inputs, self.response.by_input)

    @cached_property
    def spare(self) -> tuple[Floats, Floats]:
        """The `spare_directions` of the residuals, with their stated variances."""
        return model_error.spare_directions(self.response.by_unknown, self.stated_covariance)

    @cached_property
    def misfit(self) -> tuple[ModelError, ...]:
        """The model's error that the residuals show, beyond what is stated."""
        return model_error.estimate(self.problem, self.response.residual, *self.spare)

    @property
    def model_errors(self) -> tuple[ModelError, ...]:
        return (*model_error.stated_errors(self.problem), *self.misfit)

    @cached_property
    def covariance(self) -> Floats:
        return self.stated_covariance + model_error.covariance_of(self.problem, self.misfit)

    @cached_property
    def whiten(self) -> Floats:
        covariance = self.covariance if self.weighting == "covariance" else np.empty((0, 0))
        return linear.whitener(self.weighting, self.problem.measured, covariance)

    @cached_property
    def gain(self) -> Floats:
        return linear.gain(self.response.by_unknown, self.whiten)

    @cached_property
    def _result_gradients(self) -> tuple[Floats, Floats]:
        return self.problem.result_gradients(self.response.unknowns)

    @cached_property
    def result_gain(self) -> Floats:
        """∂results/∂residuals."""
        return self._result_gradients[0] @ self.gain

    @cached_property
    def jacobian(self) -> Floats:
        """∂results/∂inputs: the sensitivity coefficients χ of Lauwagie et al. (2004)."""
        return self.result_gain @ self.response.by_input + self._result_gradients[1]

    @cached_property
    def results(self) -> dict[str, float]:
        """The values that `Problem.results` lists, at the solution."""
        values = self.problem.values(self.response.unknowns)
        return {name: float(value) for name, value in self.problem.results(values).items()}

    @cached_property
    def measured_results(self) -> list[bool]:
        """Which results depend on an unknown. The others only restate what was assumed."""
        change = np.abs(self._result_gradients[0] * Region(self.problem).scale(self.response.unknowns))
        sizes = [
            abs(value) if self.problem.result_unit(name) else 1.0 for name, value in self.results.items()
        ]
        return list(change.max(axis=1) > 1e-10 * np.array(sizes))


def weighting_of(problem: Problem) -> Weighting:
    """Return the study's weighting, but `relative` if it is `covariance` and a frequency has no uncertainty."""
    exact = any(not problem.inputs.quantities[name].u for name in problem.measurements)
    chosen = problem.study.options.weighting
    return "relative" if exact and chosen == "covariance" else chosen


def fit(problem: Problem, start: Floats | None = None, executor: Executor | None = None) -> Fit:
    """Fit the unknowns, or raise NoAnswerError with the reason that they cannot be."""
    region, weighting = Region(problem), weighting_of(problem)
    point = starting_values(problem) if start is None else start
    identifiability.require_measurements(problem, point)
    response = respond(problem, point, None, executor)
    identifiability.require_determined(problem, response, limit=identifiability.AT_START)
    history, near = [_record(problem, response)], False
    last, damping = np.zeros(len(point)), 1.0
    for _ in counted("step", iter(range(MAX_STEPS))):  # with no total, since a fit ends far sooner
        # Far from the solution, tight correlated weights would amplify the error of the linearisation.
        state = Fit(problem, response, weighting if near else "relative")
        step, free = _bounded_step(region, state)
        if not near and np.abs(step).max() < _NEAR:
            near, state = True, Fit(problem, response, weighting)
            step, free = _bounded_step(region, state)
        if np.abs(step).max() < _CONVERGED or _is_running_away(region, response, free):
            break
        # Where modes mix, the weights change with the point, and full steps can go to and fro for ever.
        if near and step @ last < -0.8 * last @ last:
            damping /= 2
        last, moved = step, _descend(region, state, damping * step, executor)
        if moved is None:
            break
        response = recorrected(problem, moved) if np.abs(step).max() < _NEAR else moved
        history.append(_record(problem, response))
    identifiability.require_determined(problem, response, limit=identifiability.AT_SOLUTION, step=free)
    if not _is_settled(region, state, free) or state.response is not response:
        raise _failure(region, response, free)
    require_defensible(problem, response.residual, state.misfit)
    response = _extrapolated(region, response, step if np.abs(step).max() < _CONVERGED else 0 * step)
    return Fit(problem, response, weighting, (*history, _record(problem, response)))


def _bounded_step(region: Region, state: Fit) -> tuple[Floats, Floats]:
    """Return the least-squares step inside the box, and the one with no box, both in the region's scales."""
    point, residual = state.response.unknowns, state.response.residual
    scale = region.scale(point)
    free = state.gain @ residual / scale
    low, high = region.box(point)
    if ((low <= free) & (free <= high)).all():
        return free, free
    from scipy.optimize import lsq_linear

    matrix = state.whiten @ state.response.by_unknown * scale
    return lsq_linear(matrix, -state.whiten @ residual, (low, high), method="bvls").x, free


def _descend(region: Region, state: Fit, step: Floats, executor: Executor | None) -> Response | None:
    """Return the first point along the step that can exist and fits better, if there is one."""
    response = state.response
    point, cost = response.unknowns, np.linalg.norm(state.whiten @ response.residual)
    scale = region.scale(point)
    while np.abs(step).max() >= _CONVERGED / 2:
        if not region.allows(point, point + scale * step):
            step = 0.8 * step
            continue
        meshes = [modes.mesh for modes in response.modes] if np.abs(step).max() < _NEAR / 4 else None
        trial = respond(region.problem, point + scale * step, meshes, executor, response.corrections)
        if np.linalg.norm(state.whiten @ trial.residual) < cost:
            return trial
        step = step / 3
    return None


def _is_settled(region: Region, state: Fit, free: Floats) -> bool:
    """Say whether what is left of the step is negligible, in itself or beside the uncertainty."""
    spread = np.sqrt(np.diag(state.gain @ state.covariance @ state.gain.T)) / region.scale(
        state.response.unknowns
    )
    return bool((np.abs(free) < np.maximum(_CONVERGED, 0.01 * spread)).all())


def _is_running_away(region: Region, response: Response, free: Floats) -> bool:
    """Say whether the data ask for a negative modulus where that modulus has already ceased to matter."""
    influence = np.abs(response.by_unknown * response.unknowns).max(axis=0)
    return bool((region.positive & (free < -3) & (influence < 1e-3)).any())


def _extrapolated(region: Region, response: Response, step: Floats) -> Response:
    """Return the response after a tiny step, with its relative sensitivities kept."""
    change = region.scale(response.unknowns) * step
    residual = response.residual + response.by_unknown @ change
    growth = ((1 - residual) / (1 - response.residual))[:, None]
    by_input, columns = response.by_input * growth, region.problem.frequency_columns
    by_input[:, columns] = response.by_input[:, columns]
    by_unknown = response.by_unknown * growth / np.where(region.positive, 1 + step, 1.0)
    return Response(
        response.unknowns + change, response.modes, residual, by_unknown, by_input, response.corrections
    )


def _record(problem: Problem, response: Response) -> Step:
    results = problem.results(problem.values(response.unknowns))
    return Step(
        {name: float(x) for name, x in results.items()}, float(np.sqrt(np.mean(response.residual**2)))
    )


def _failure(region: Region, response: Response, free: Floats) -> NoAnswerError:
    """Explain why the fit did not converge."""
    problem = region.problem
    worst = int(np.abs(response.residual).argmax())
    check = (
        f"Check the mode names, the dimensions and the masses: the worst fit is {problem.measurements[worst]}, "
        f"off by {number(response.residual[worst], '%', 2)}."
    )
    if _is_running_away(region, response, free):
        name = problem.unknowns[int(np.where(region.positive, free, 0).argmin())]
        return NoAnswerError(f"the frequencies are too low for any positive value of {name}", cure=check)
    low, high = region.box(response.unknowns)
    stuck = np.flatnonzero((high - low < 1.1 * MAX_CHANGE) & ((free > high) | (free < low)))
    limited = [problem.unknowns[column].rpartition(".")[0] for column in stuck]
    limited += [
        name for name, each in region.stability(response.unknowns).items() if each < 3 * LEAST_STABILITY
    ]
    if limited:
        return NoAnswerError(
            f"the frequencies ask for an impossible Poisson's ratio of {limited[0]}",
            cure=f'{check} If they are right, state nu with its uncertainty, and set identify = ["E"].',
        )
    name = problem.unknowns[int(np.abs(free).argmax())]
    return NoAnswerError(f"the fit does not converge: {name} keeps moving", cure=check)
