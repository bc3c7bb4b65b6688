"""The law of propagation of uncertainty (JCGM 100 clause 5), and the budget that it yields."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats, Ints
from mnet.errors import NoAnswerError
from mnet.gum.coverage import Coverage, coverage_probability
from mnet.gum.inputs import Inputs, Source, correlation_of
from mnet.gum.quantity import effective_dof

#: A budget's row for more inputs than this lists only those that act on its result.
_MOST_IDLE_MEMBERS = 100


@dataclass(frozen=True)
class Sensitivity:
    """How a result y responds to one input x.

    Attributes:
        input: The input's name.
        sensitivity: ∂y/∂x, in the unit of y per unit of x.
        relative_sensitivity: (x/y)·∂y/∂x, dimensionless. It is None where y is zero.
    """

    input: str
    sensitivity: float
    relative_sensitivity: float | None


@dataclass(frozen=True)
class BudgetRow:
    """What one independent source adds to the uncertainty of a result. A correlated group is one row.

    Attributes:
        input: The name of the source: an input, a group of inputs, or a shared error.
        contribution: The standard uncertainty that it alone would give, in the unit of the result.
        share: The fraction of the result's variance that is `contribution`².
        dof: The source's degrees of freedom.
        members: The sensitivity coefficients of each input that the source acts on. Of more than 100, those
            that are zero may be left out.
    """

    input: str
    contribution: float
    share: float
    dof: float
    members: tuple[Sensitivity, ...]

    @property
    def sensitivity(self) -> float | None:
        """∂y/∂x in the unit of the result per unit of the input, or None for a row of several inputs."""
        return self.members[0].sensitivity if len(self.members) == 1 else None

    @property
    def relative_sensitivity(self) -> float | None:
        """The relative response to all members growing in proportion, or None if the result is zero."""
        known = [each.relative_sensitivity for each in self.members if each.relative_sensitivity is not None]
        return sum(known) if known else None


@dataclass(frozen=True)
class Estimate:
    """The estimate of a measurand, with its uncertainty and its budget.

    Attributes:
        name: The measurand's name.
        value: The estimate, in SI units.
        unit: The name of that unit, or "" if there is none or none was given.
        u: The combined standard uncertainty, in the unit of `value`.
        dof: The effective degrees of freedom, by the Welch–Satterthwaite formula.
        k: The coverage factor, dimensionless.
        budget: A row for each independent source of uncertainty.
    """

    name: str
    value: float
    unit: str
    u: float
    dof: float
    k: float
    budget: tuple[BudgetRow, ...]

    @property
    def U(self) -> float:
        """The expanded uncertainty k·u, in the unit of `value`."""
        return self.k * self.u

    @property
    def relative_u(self) -> float:
        """The standard uncertainty as a fraction of the value's magnitude. It is infinite for a value of zero."""
        return self.u / abs(self.value) if self.value else math.inf

    @property
    def probability(self) -> float:
        """The coverage probability of ±U, if the result follows a t distribution."""
        return coverage_probability(self.k, self.dof)


@dataclass(frozen=True, eq=False)
class Evaluation(Mapping[str, Estimate]):
    """A mapping from each output's name to its `Estimate`, with what the estimates came from.

    Attributes:
        estimates: The estimates by name.
        inputs: The inputs and their joint distribution.
        jacobian: The sensitivities, in units of the output per unit of the input, of shape (output, input).
    """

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
        """The outputs' names, in the order of the Jacobian's rows."""
        return tuple(self.estimates)

    @cached_property
    def covariance(self) -> Floats:
        """The outputs' covariance, in products of their units, of shape (output, output)."""
        return self.jacobian @ self.inputs.covariance @ self.jacobian.T

    @property
    def correlation(self) -> Floats:
        """The outputs' correlation coefficients, of shape (output, output)."""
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
    """Propagate the inputs' joint uncertainty through a linearised model (JCGM 100 clause 5).

    Args:
        inputs: The inputs and their joint distribution.
        values: The outputs by name, each in its SI unit, as the model gives them at `inputs.values`.
        jacobian: The model's derivatives there, in units of the output per unit of the input, of shape
            (output, input). Rows are in the order of `values`, and columns in that of `inputs.names`.
        units: The SI unit of each output, by name. It only labels the result.
        coverage: How to expand the uncertainties. By default k is 2.
        omit_unrelated: Whether to leave out of each budget the sources on which that output does not depend.

    Returns:
        Each output's estimate and budget, and the outputs' covariance.

    Raises:
        NoAnswerError: A value or a sensitivity is not finite.

    Examples:
        The area a·b has u² = (b·u_a)² + (a·u_b)² = 0.03² + 0.04².

        >>> from mnet.gum import Inputs, Quantity
        >>> sides = Inputs({"a": Quantity.from_standard(2, 0.03), "b": Quantity.from_standard(1, 0.02)})
        >>> area = propagate(sides, {"area": 2.0}, [[1.0, 2.0]])["area"]
        >>> round(area.u, 6), [(row.input, round(row.share, 2)) for row in area.budget]
        (0.05, [('a', 0.36), ('b', 0.64)])
    """
    matrix = np.asarray(jacobian, dtype=float).reshape(len(values), len(inputs.names))
    estimates = {}
    for (name, value), gradient in zip(values.items(), matrix, strict=True):
        sources = sources_on(inputs, np.flatnonzero(gradient).tolist()) if omit_unrelated else inputs.sources
        unit = (units or {}).get(name, "")
        estimates[name] = estimate_of(name, value, unit, gradient, inputs, sources, coverage or Coverage())
    return Evaluation(estimates, inputs, matrix)


def estimate_of(
    name: str,
    value: float,
    unit: str,
    gradient: Floats,
    inputs: Inputs,
    sources: Sequence[Source],
    coverage: Coverage,
) -> Estimate:
    """Return one output with a budget row for each of `sources`, which include all that act on it."""
    if not (math.isfinite(value) and np.isfinite(gradient).all()):
        raise NoAnswerError("its value or a sensitivity is not finite", cure="Check the inputs.", place=name)
    variances = [float(_variances(source, gradient)) for source in sources]
    total = sum(variances)
    budget = tuple(
        BudgetRow(
            source.name,
            math.sqrt(variance),
            variance / total if total else 0.0,
            source.dof_along(gradient[source.columns]) if source.dof_along else source.dof,
            tuple(_sensitivity(inputs, column, gradient, value) for column in _listed(source, gradient)),
        )
        for source, variance in zip(sources, variances, strict=True)
    )
    dof = effective_dof((row.contribution, row.dof) for row in budget)
    return Estimate(name, float(value), unit, math.sqrt(total), dof, coverage.factor(dof), budget)


def contributions(inputs: Inputs, jacobian: Floats) -> dict[str, Floats]:
    """Return each source's contribution to each output, for outputs too many to have a budget each.

    They are the `contribution`s of `propagate`, and add in quadrature to the outputs' uncertainties.
    """
    return {source.name: np.sqrt(_variances(source, jacobian)) for source in inputs.sources}


def complex_step_jacobian(model: Callable[[np.ndarray], np.ndarray], point: Floats) -> Floats:
    """Differentiate an analytic model, (draw, input) → (draw, output), exactly to round-off.

    The Jacobian is (output, input). The model must take complex numbers, and use no `abs`, comparison or
    conjugate on them.
    """
    steps = 1e-30 * np.where(point == 0, 1.0, np.abs(point))
    return np.asarray(model(point + 1j * np.diag(steps)).imag.T / steps, dtype=float)


def sources_on(inputs: Inputs, columns: Collection[int]) -> tuple[Source, ...]:
    """Return the sources that act on any of these inputs."""
    acting = set(columns)
    return tuple(source for source in inputs.sources if not acting.isdisjoint(source.columns.tolist()))


def _listed(source: Source, gradient: Floats) -> Ints:
    """Return the columns that a row lists. Every result of a batch would otherwise list every other's inputs."""
    if len(source.columns) <= _MOST_IDLE_MEMBERS:
        return source.columns
    listed = gradient[source.columns] != 0
    listed[:2] = True  # so that the row is still known by its first member, and as a group
    return np.asarray(source.columns[listed])


def _variances(source: Source, gradients: Floats) -> Floats:
    """Return what a source adds to the variance of the output of each gradient, (…, input) → (…)."""
    own, covariance = gradients[..., source.columns], source.covariance
    if own.ndim == 1 and len(own) > _MOST_IDLE_MEMBERS and 2 * len(acting := np.flatnonzero(own)) < len(own):
        own, covariance = own[acting], covariance[np.ix_(acting, acting)]
    variances: Floats = np.maximum(np.vecdot(own.dot(covariance), own), 0.0)
    return variances


def _sensitivity(inputs: Inputs, column: int, gradient: Floats, value: float) -> Sensitivity:
    coefficient = float(gradient[column])
    relative = float(coefficient * inputs.values[column] / value) if value else None
    return Sensitivity(inputs.names[column], coefficient, relative)
