"""The law of propagation of uncertainty (JCGM 100 clause 5), and the budget that it yields."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.gum.coverage import Coverage, coverage_probability
from mnet.gum.inputs import Inputs, Source, correlation_of
from mnet.gum.quantity import effective_dof


@dataclass(frozen=True)
class Sensitivity:
    """∂y/∂x for one input, and (x/y)·∂y/∂x, which is None where y is zero."""

    input: str
    sensitivity: float
    relative_sensitivity: float | None


@dataclass(frozen=True)
class BudgetRow:
    """What one independent source adds to u(y): `contribution`² is its `share` of the variance.

    A correlated group is one row, with each input's coefficients in `members`. The row's own
    `relative_sensitivity` is then their sum: the response to all members growing in proportion.
    """

    input: str
    contribution: float
    share: float
    dof: float
    members: tuple[Sensitivity, ...]

    @property
    def sensitivity(self) -> float | None:
        return self.members[0].sensitivity if len(self.members) == 1 else None

    @property
    def relative_sensitivity(self) -> float | None:
        known = [each.relative_sensitivity for each in self.members if each.relative_sensitivity is not None]
        return sum(known) if known else None


@dataclass(frozen=True)
class Estimate:
    """A measurand: its value, standard uncertainty, effective degrees of freedom, k and budget."""

    name: str
    value: float
    unit: str
    u: float
    dof: float
    k: float
    budget: tuple[BudgetRow, ...]

    @property
    def U(self) -> float:
        return self.k * self.u

    @property
    def relative_u(self) -> float:
        return self.u / abs(self.value) if self.value else math.inf

    @property
    def probability(self) -> float:
        """The coverage probability of ±U, if the result follows a t distribution."""
        return coverage_probability(self.k, self.dof)


@dataclass(frozen=True, eq=False)
class Evaluation(Mapping[str, Estimate]):
    """The estimates by name, with the inputs and the Jacobian (output, input) that they came from."""

    estimates: Mapping[str, Estimate]
    inputs: Inputs
    jacobian: Floats

    def __getitem__(self, name: str) -> Estimate:
        return self.estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.estimates)

    @cached_property
    def covariance(self) -> Floats:
        return self.jacobian @ self.inputs.covariance @ self.jacobian.T

    @property
    def correlation(self) -> Floats:
        return correlation_of(self.covariance)


def propagate(
    inputs: Inputs,
    values: Mapping[str, float],
    jacobian: ArrayLike,
    *,
    units: Mapping[str, str] | None = None,
    coverage: Coverage | None = None,
    omit_unrelated: bool = False,
) -> Evaluation:
    """Push the inputs' joint uncertainty through the Jacobian (output, input) of the outputs `values`.

    `omit_unrelated` leaves out of each budget the sources on which that output does not depend at all.

    >>> from mnet.gum import Quantity
    >>> sides = Inputs({"a": Quantity.from_standard(2, 0.03), "b": Quantity.from_standard(1, 0.02)})
    >>> round(propagate(sides, {"area": 2.0}, [[1.0, 2.0]])["area"].u, 6)
    0.05
    """
    matrix = np.asarray(jacobian, dtype=float).reshape(len(values), len(inputs.names))
    estimates = {}
    for (name, value), gradient in zip(values.items(), matrix, strict=True):
        if not (math.isfinite(value) and np.isfinite(gradient).all()):
            raise NoAnswerError(
                "its value or a sensitivity is not finite", cure="Check the inputs.", place=name
            )
        sources = _related(inputs, gradient) if omit_unrelated else inputs.sources
        variances = [float(_variances(source, gradient)) for source in sources]
        total = sum(variances)
        budget = tuple(
            BudgetRow(
                source.name,
                math.sqrt(variance),
                variance / total if total else 0.0,
                source.dof,
                tuple(_sensitivity(inputs, column, gradient, value) for column in source.columns),
            )
            for source, variance in zip(sources, variances, strict=True)
        )
        dof = effective_dof((row.contribution, row.dof) for row in budget)
        k = (coverage or Coverage()).factor(dof)
        unit = (units or {}).get(name, "")
        estimates[name] = Estimate(name, float(value), unit, math.sqrt(total), dof, k, budget)
    return Evaluation(estimates, inputs, matrix)


def contributions(inputs: Inputs, jacobian: Floats) -> dict[str, Floats]:
    """Each source's contribution to each output, for outputs too many to have a budget each.

    They are the `contribution`s of `propagate`, and add in quadrature to the outputs' uncertainties.
    """
    return {source.name: np.sqrt(_variances(source, jacobian)) for source in inputs.sources}


def complex_step_jacobian(model: Callable[[np.ndarray], np.ndarray], point: Floats) -> Floats:
    """The Jacobian (output, input), exact to round-off, of an analytic model (draw, input) → (draw, output).

    The model must take complex numbers, and use no `abs`, comparison or conjugate on them.
    """
    steps = 1e-30 * np.where(point == 0, 1.0, np.abs(point))
    return np.asarray(model(point + 1j * np.diag(steps)).imag.T / steps, dtype=float)


def _related(inputs: Inputs, gradient: Floats) -> tuple[Source, ...]:
    acting = set(np.flatnonzero(gradient).tolist())
    return tuple(source for source in inputs.sources if not acting.isdisjoint(source.columns.tolist()))


def _variances(source: Source, gradients: Floats) -> Floats:
    """What a source adds to the variance of the output of each gradient, (…, input) → (…)."""
    own = gradients[..., source.columns]
    variances: Floats = np.maximum(np.vecdot(own.dot(source.covariance), own), 0.0)
    return variances


def _sensitivity(inputs: Inputs, column: int, gradient: Floats, value: float) -> Sensitivity:
    coefficient = float(gradient[column])
    relative = float(coefficient * inputs.values[column] / value) if value else None
    return Sensitivity(inputs.names[column], coefficient, relative)
