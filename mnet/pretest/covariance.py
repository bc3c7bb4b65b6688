"""Predicts the covariance that `identify` would report, for many selections from one list of frequencies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mnet.arrays import Bools, Floats, Ints
from mnet.errors import InputError
from mnet.gum import Inputs, Sum
from mnet.gum.constraint import ConstrainedGroup, shared_effect
from mnet.study.model import Weighting
from mnet.updating import linear
from mnet.updating.identifiability import constant_sizes
from mnet.updating.model_error import covariance_of, stated_errors
from mnet.updating.region import Region
from mnet.updating.updater import Fit


class Correction(NamedTuple):
    """A change of the errors of some inputs."""

    columns: Ints
    own: Floats  # of their covariance
    shared: dict[str, Floats]  # of what each shared error does to them


class Prediction(NamedTuple):
    """The uncertainty that the fit of each selection would have."""

    covariance: Floats  # (selection, result, result)
    least_u: Floats  # (selection, constant asked for): its least relative uncertainty under any weighting


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The linearised fit, with a row for each frequency that might be measured.

    `errors` is the covariance that the inputs and a stated model error give the residuals and then, in its
    last rows, the results directly (through a known constant or an extra source). `coupled` says which two rows
    have an unknown or an input in common. `by_asked` is relative, and by unknowns in units of `scale`.
    """

    weighting: Weighting
    measured: Floats
    exact: Bools
    by_unknown: Floats
    errors: Floats
    coupled: Bools
    scale: Floats
    by_result: Floats
    asked: tuple[str, ...]
    by_asked: Floats
    optional: Bools  # (asked, unknown): a dimension is asked for only if its specimen takes part

    @classmethod
    def of(cls, fit: Fit) -> tuple[Self, Floats]:
        """Return a fit's linear model, and the sensitivities (row or result, input) that gave `errors`."""
        problem, point = fit.problem, fit.response.unknowns
        by_result, direct = problem.result_gradients(point)
        by_input = np.vstack([fit.response.by_input, direct])
        sizes, scale = constant_sizes(problem, point), Region(problem).scale(point)
        places = [list(fit.results).index(name) for name in sizes]
        variables = [set(problem.variables(each)) for each in problem.specimens]
        owner = np.repeat(np.arange(len(variables)), [len(each.frequencies) for each in problem.specimens])
        errors = by_input @ problem.inputs.covariance @ by_input.T
        rows = slice(len(problem.measured))
        errors[rows, rows] += covariance_of(problem, stated_errors(problem))
        model = cls(
            weighting=problem.study.options.weighting,
            measured=problem.measured,
            exact=np.array([not problem.inputs.quantities[name].u for name in problem.measurements]),
            by_unknown=fit.response.by_unknown,
            errors=errors,
            coupled=np.array([[bool(a & b) for a in variables] for b in variables])[np.ix_(owner, owner)],
            scale=scale,
            by_result=by_result,
            asked=tuple(sizes),
            by_asked=by_result[places] * scale / np.array(list(sizes.values()))[:, None],
            optional=np.array(
                [[a == b and a in problem.dimensions for b in problem.unknowns] for a in sizes]
            ),
        )
        return model, by_input

    def places(self, selections: Ints) -> Ints:
        """Return where each selection (selection, row), and then the results, stand in `errors`."""
        results = np.arange(len(self.measured), len(self.errors))
        return np.hstack([selections, np.broadcast_to(results, (len(selections), len(results)))])

    def predict(self, selections: Ints, correction: Floats | float = 0.0) -> Prediction:
        """Predict the fit of each selection of rows. `correction` is added to its part of `errors`."""
        count, places = selections.shape[1], self.places(selections)
        errors = self.errors[places[:, :, None], places[:, None, :]] + correction
        residuals = errors[:, :count, :count] + linear.MODEL_ERROR**2 * np.eye(count)
        by_unknown, exact = self.by_unknown[selections], self.exact[selections]
        whiten = linear.whitener(
            self.weighting, self.measured[selections], self._weights(selections, residuals)
        )
        gain = self.by_result @ linear.gain(by_unknown, whiten)
        direct = np.broadcast_to(np.eye(gain.shape[1]), (*gain.shape[:2], gain.shape[1]))
        total = np.concatenate([gain, direct], axis=2)
        judging = residuals + linear.TYPICAL_FREQUENCY_U**2 * exact[..., None] * np.eye(count)
        least_u = np.linalg.norm(self.by_asked @ linear.resolution(by_unknown * self.scale, judging), axis=-1)
        absent = ~by_unknown.any(axis=1) @ self.optional.T
        return Prediction(total @ errors @ total.mT, np.where(absent, 0.0, least_u))

    def _weights(self, selections: Ints, residuals: Floats) -> Floats:
        """Weight as `identify` does: unrelated specimens apart, and equally where a frequency is exact."""
        joined = self.coupled[selections[:, :, None], selections[:, None, :]]
        while not joined.all() and not np.array_equal(wider := joined @ joined, joined):
            joined = wider
        equal = joined @ self.exact[selections][..., None]
        return np.where(equal, linear.TYPICAL_FREQUENCY_U**2 * np.eye(joined.shape[1]), residuals * joined)


def constraint_correction(inputs: Inputs, sums: Sequence[Sum], seed: int) -> Correction:
    """Return what the spare totals of one piece change in the covariance of `inputs`, which lack them."""
    members = {part: inputs.quantities[part] for each in sums for part in each.parts}
    try:
        group = ConstrainedGroup(sums, members, seed)
    except InputError:
        raise InputError(
            "so many totals bind these layers that their joint distribution cannot be sampled",
            cure="Leave some totals out, or measure the bar at fewer stages.",
            place=sums[-1].name,
        ) from None
    columns = np.array([inputs.column(name) for name in members])
    free = np.diag([each.own_u**2 for each in members.values()])
    shared = {name: effect - shared_effect(members.values(), name) for name, effect in group.shared.items()}
    return Correction(columns, group.covariance - free, shared)
