"""Static sensitivity and internal mass, from the line (U/a)₀ = S0 (m + m_i) through the load masses."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.force.extrapolation import ZeroFrequency
from mnet.force.job import Job
from mnet.force.load import LoadMass, scaled
from mnet.force.regression import Regression, regress
from mnet.gum import Component, Evaluation, Inputs, Quantity, propagate

_RATIO = "zero_frequency_ratio"


@dataclass(frozen=True)
class InternalMass:
    """m_i as one sensitivity sees it. An estimated one moves with that point's own load mass, scatter
    and mounting, by these coefficients. `rest` holds the uncertainty that is independent of all three."""

    rest: Quantity
    per_mass: float = 0.0
    per_scatter: float = 0.0
    per_mounting: float = 0.0


@dataclass(frozen=True, eq=False)
class Static:
    """`evaluation` holds "static_sensitivity" and "internal_mass". `misfit` is the relative scatter of
    the load masses about the line beyond what their uncertainties explain; `mounting` adds the stated one."""

    evaluation: Evaluation
    zeros: Mapping[str, ZeroFrequency]
    misfit: float
    mounting: Quantity
    weights: Floats

    def model(self, draws: Floats) -> Floats:
        """(draw, input) → (draw, [S0, m_i]): the line fitted anew to each draw, with its weights kept."""
        x = dict(zip(self.evaluation.inputs.names, draws.T, strict=True))
        m, y = (np.array([x[f"{name}.{key}"] for name in self.zeros]) for key in ("mass", _RATIO))
        common = next(iter(self.zeros.values())).common
        gain = np.prod([x[name] ** _exponent(name) for name in common], axis=0)
        w = self.weights / self.weights.sum()
        if "internal mass" in x:
            total = m + x["internal mass"]
            return np.array([gain * (w @ (total * y)) / (w @ total**2), x["internal mass"]]).T
        slope = (w @ ((m - w @ m) * y)) / (w @ (m - w @ m) ** 2)
        return np.array([gain * slope, w @ y / slope - w @ m]).T

    def internal_mass(self, load: LoadMass, index: int, scatter: float) -> InternalMass:
        """For the `index`th frequency of one load mass, whose relative repeatability is `scatter`."""
        estimate, zero = self.evaluation["internal_mass"], self.zeros[load.name]
        gradient, column = self.evaluation.jacobian[1], self.evaluation.inputs.column
        per_mass = float(gradient[column(f"{load.name}.mass")])
        weight = zero.weights[index] if index < len(zero.weights) else 0.0
        per_mounting = float(gradient[column(f"{load.name}.{_RATIO}")] * zero.ratio.value)
        per_scatter = per_mounting * float(weight)
        own = math.hypot(per_mass * load.mass.u, per_scatter * scatter, per_mounting * self.mounting.u)
        variance = estimate.u**2 - own**2
        rest = Quantity.from_standard(
            estimate.value, math.sqrt(max(variance, 0.0)), dof=max(estimate.dof, 1), unit="kg"
        )
        return InternalMass(rest, per_mass, per_scatter, per_mounting)


def fit_static(job: Job, loads: Sequence[LoadMass], zeros: Mapping[str, ZeroFrequency]) -> Static:
    """Weighted least squares: the slope is S0 and the offset S0 m_i. A given m_i leaves only the slope."""
    m = np.array([load.mass.value for load in loads])
    y = np.array([zeros[load.name].ratio.value for load in loads])
    if job.internal_mass is None and np.ptp(m) < 0.05 * m.max():
        raise NoAnswerError(
            "the load masses are within 5 % of one another, too alike to give the internal mass",
            cure="Add a clearly different load mass, or give internal_mass.",
            place="masses",
        )
    fit, weights = _line(job, loads, zeros, m, y)
    slope = float(fit.coefficients[0])
    if slope <= 0:
        raise NoAnswerError(
            "the output per acceleration does not grow with the load mass",
            cure="Check that each reading names the right mass.",
            place="masses",
        )
    internal = job.internal_mass.value if job.internal_mass else float(fit.coefficients[1]) / slope
    misfit = Component(math.sqrt(fit.excess), dof=max(fit.dof, 1), type="A")
    mounting = Quantity(0.0, tuple(each for each in (job.mounting, misfit) if each and each.u))

    # How (S0, m_i) follow each ratio. A heavier mass acts as a ratio that is lower by S0 Δm.
    by_slope = fit.gains[0] / y
    by_ratio = np.array(
        [by_slope, 0 * y if job.internal_mass else (fit.gains[1] / y - internal * by_slope) / slope]
    )
    quantities: dict[str, Quantity] = {}
    columns: list[Floats] = []
    for load, column in zip(loads, by_ratio.T, strict=True):
        ratio = zeros[load.name].ratio
        quantities[f"{load.name}.mass"] = load.mass
        quantities[f"{load.name}.{_RATIO}"] = ratio.including(*scaled(mounting, ratio.value))
        columns += [-slope * column, column]
    for name in zeros[loads[0].name].common:
        quantities[name] = Quantity.from_standard(1.0, max(zero.common[name] for zero in zeros.values()))
        columns.append(np.array([_exponent(name) * slope, 0.0]))
    if job.internal_mass:
        quantities["internal mass"] = job.internal_mass
        columns.append(np.array([-slope * by_slope.sum(), 1.0]))
    evaluation = propagate(
        Inputs(quantities),
        {"static_sensitivity": slope, "internal_mass": internal},
        np.transpose(columns),
        units={"static_sensitivity": f"{job.output_unit}/N", "internal_mass": "kg"},
        coverage=job.coverage,
        omit_unrelated=True,
    )
    return Static(evaluation, zeros, misfit.u, mounting, weights / y**2)


def _exponent(source: str) -> int:
    """A gain in the output's chain lowers the sensitivity, and one in the acceleration's raises it."""
    return -1 if source.startswith("bridge") else 1


def _line(
    job: Job, loads: Sequence[LoadMass], zeros: Mapping[str, ZeroFrequency], m: Floats, y: Floats
) -> tuple[Regression, Floats]:
    """Each equation is divided by its ratio, so that residuals are relative."""
    given = job.internal_mass
    design = (np.array([m + given.value]) if given else np.array([m, np.ones_like(m)])).T / y[:, None]
    variances = (np.array([zeros[load.name].ratio.u for load in loads]) / y) ** 2
    variances += (np.array([load.mass.u for load in loads]) / m) ** 2
    variances += job.mounting.u**2 if job.mounting else 0.0
    weights = 1 / (variances + 1e-24)
    # A given internal mass that is off by its own uncertainty is no misfit.
    allowed = variances + ((given.u / (m + given.value)) ** 2 if given else 0.0)
    fit = regress(design, np.ones_like(y), allowed, weights)
    if not fit.excess:
        return fit, weights
    weights = 1 / (variances + fit.excess)
    again = regress(design, np.ones_like(y), allowed, weights)
    return replace(again, excess=again.excess or fit.excess), weights
