"""The static sensitivity S0 and the internal mass m_i.

Under each load mass m, |output/acceleration| is extrapolated to zero frequency. Those ratios lie on the line
(U/a)₀ = S0 (m + m_i), whose fit gives both.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.force.averaging import Average
from mnet.force.instruments import SAME_FREQUENCY
from mnet.force.job import Job
from mnet.force.load import LoadMass, scaled_components
from mnet.gum import Component, Evaluation, Inputs, Quantity, propagate
from mnet.gum.coverage import reduced_chi_squared_quantile
from mnet.gum.quantity import effective_dof

_RATIO = "zero_frequency_ratio"
_LEAST_FREQUENCIES = 3
_USUAL_FREQUENCIES = 6
_ROUND_OFF = 1e-12
_Z_OF_MISFIT = 2.576  # one-sided 0.5 %


@dataclass(frozen=True, eq=False)
class _Regression:
    """A linear least-squares fit.

    Attributes:
        coefficients: The solution, which is `jacobian` @ data.
        jacobian: The map from the data to the coefficients, (coefficient, datum).
        excess: The variance that each datum needs, beyond its own, to explain the residuals. It is zero
            unless the misfit is significant.
        dof: The degrees of freedom of `excess`, 1 at least.
    """

    coefficients: Floats
    jacobian: Floats
    excess: float
    dof: int


def _regress(design: Floats, data: Floats, variances: Floats, weights: Floats) -> _Regression:
    """Fit data of order one, and test the misfit. The `weights` need not be the reciprocal variances."""
    root = np.sqrt(weights / weights.max())
    scale = np.linalg.norm(design * root[:, None], axis=0)
    jacobian = np.linalg.pinv(design * root[:, None] / scale) * root / scale[:, None]
    coefficients = jacobian @ data
    dof, excess = len(data) - design.shape[1], 0.0
    if dof > 0:
        to_residuals = root[:, None] * (np.eye(len(data)) - design @ jacobian)
        expected = (to_residuals * (variances + _ROUND_OFF**2)) @ to_residuals.T
        found, mean = float(np.sum((root * (data - design @ coefficients)) ** 2)), float(np.trace(expected))
        if found > mean * reduced_chi_squared_quantile(_Z_OF_MISFIT, mean**2 / np.sum(expected**2)):
            excess = (found - mean) / float(np.sum(to_residuals**2))
    return _Regression(coefficients, jacobian, excess, max(dof, 1))


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """One load mass's |output/acceleration| at zero frequency.

    Attributes:
        ratio: Its value, with the uncertainty that is this mass's own.
        weights: The relative effect on it of each of the lowest frequencies.
        common: The relative uncertainty from each source that acts on all load masses alike.
    """

    ratio: Quantity
    weights: Floats
    common: dict[str, float]


def extrapolate(job: Job, load: LoadMass, sweep: Sequence[Average]) -> Extrapolation:
    """Fit |K0 a_t/U|² by a parabola in f², which it is exactly for a transducer of second order."""
    if job.static_limit is None:
        sweep = sweep[: max((len(sweep) + 1) // 2, _USUAL_FREQUENCIES)]
    else:
        sweep = [average for average in sweep if average.frequency <= job.static_limit * (1 + SAME_FREQUENCY)]
    if len(sweep) < _LEAST_FREQUENCIES:
        raise NoAnswerError(
            f"extrapolation to zero frequency needs {_LEAST_FREQUENCIES} frequencies, and has {len(sweep)}",
            cure="Add low frequencies, raise static_limit, or give internal_mass.",
            place=f"masses[{load.name}]",
        )
    f = np.array([average.frequency for average in sweep])
    chain = [job.instruments.factor(x, "output") / job.instruments.factor(x, "top") for x in f]
    inverse = np.abs([a.mean("top") * c for a, c in zip(sweep, chain, strict=True)])
    inverse *= [load.distribution_factor(x).value for x in f]
    scatters = [average.scatter({"top": 1.0}) for average in sweep]
    data = (inverse / inverse[0]) ** 2
    variances = (2 * data * [scatter.magnitude for scatter in scatters]) ** 2
    fit = _parabola(f, data, variances) if job.static_limit else _best_parabola(f, data, variances)
    gradient, at_zero = fit.jacobian[0], float(fit.coefficients[0])
    if not 0.25 < at_zero < 4:
        raise NoAnswerError(
            "the lowest frequencies are too far from static to extrapolate to zero",
            cure="Add readings well below the resonance, or give internal_mass.",
            place=f"masses[{load.name}]",
        )
    used = slice(len(gradient))
    weights, ratio = gradient * data[used] / at_zero, 1 / (math.sqrt(at_zero) * float(inverse[0]))
    parts = [(abs(w) * s.magnitude, s.dof) for w, s in zip(weights, scatters[used], strict=True)]
    parts.append((math.sqrt(fit.excess * gradient @ gradient) / (2 * at_zero), fit.dof))
    u_scatter = ratio * math.hypot(*(u for u, _ in parts))
    scatter = Component(u_scatter, dof=max(effective_dof(parts), 1), type="A")
    drags = [job.drag(load, a.frequency, a.amplitude("top")) / a.amplitude("top") for a in sweep[used]]
    drag = Component.from_tolerance(ratio * _combined(weights, drags) / load.mass.value)
    return Extrapolation(Quantity(ratio, (scatter, drag)), weights, _common_sources(job, f[used], weights))


def _parabola(f: Floats, data: Floats, variances: Floats) -> _Regression:
    """Fit a parabola in f².

    The f⁴ term stays even where noise hides it: left out, it biases the ratio by more than its uncertainty.
    Variances from a few pairs are too rough to weight by. Only data far past a resonance count for less.
    """
    design = np.vander((f / f[-1]) ** 2, 3, increasing=True)
    return _regress(design, data, variances, 1 / np.maximum(data, 2.0) ** 2)


def _best_parabola(f: Floats, data: Floats, variances: Floats) -> _Regression:
    """Drop the top frequencies while the parabola misfits, and keep a shorter fit only if it is clearly better."""

    def variance_at_zero(fit: _Regression) -> float:
        inflated = fit.excess * (1 + 8 / fit.dof)  # for a misfit's few degrees of freedom
        return float(fit.jacobian[0] ** 2 @ (variances[: fit.jacobian.shape[1]] + inflated))

    count = len(f)
    best = fit = _parabola(f, data, variances)
    while fit.excess and count >= _USUAL_FREQUENCIES:
        count = count * 9 // 10
        fit = _parabola(f[:count], data[:count], variances[:count])
        if variance_at_zero(fit) < variance_at_zero(best) / 4:
            best = fit
    return best


def _common_sources(job: Job, frequencies: Floats, weights: Floats) -> dict[str, float]:
    """Return the relative uncertainty that each instrument, and the isolation, gives to an extrapolation."""
    relative: dict[str, list[float]] = {}
    for frequency in frequencies:
        for each in job.instruments.corrections(frequency, "top", "output"):
            relative.setdefault(each.name, []).append(each.response.gain.u / each.response.gain.value)
        relative.setdefault("vibration isolation", []).append(job.transmission(frequency) / math.sqrt(3))
    return {name: _combined(weights, u) for name, u in relative.items()}


def _combined(weights: Floats, u: Sequence[float]) -> float:
    """Combine errors as fully correlated or as independent, whichever is worse: certificates do not say."""
    return max(abs(float(weights @ u)), float(np.linalg.norm(weights * u)))


@dataclass(frozen=True)
class InternalMass:
    """The internal mass as an input of one sensitivity. An estimated one moves with that point's own errors.

    Attributes:
        independent: Its value, with the uncertainty that is independent of the three errors below.
        per_mass: Its derivative by the point's load mass.
        per_scatter: Its derivative by the point's relative scatter, in kg.
        per_mounting: Its derivative by the relative error of that load mass's mounting, in kg.
    """

    independent: Quantity
    per_mass: float = 0.0
    per_scatter: float = 0.0
    per_mounting: float = 0.0


@dataclass(frozen=True, eq=False)
class StaticFit:
    """The line through the load masses.

    Attributes:
        evaluation: The estimates "static_sensitivity" and "internal_mass".
        extrapolations: The point that each load mass gives, by its name.
        misfit: The relative scatter about the line, beyond what the points' uncertainties explain.
        mounting: The relative error of a mounting, which is `misfit` together with the stated one.
        weights: The weight of each point.
    """

    evaluation: Evaluation
    extrapolations: Mapping[str, Extrapolation]
    misfit: float
    mounting: Quantity
    weights: Floats

    def model(self, draws: Floats) -> Floats:
        """Map (draw, input) to (draw, [S0, m_i]), by fitting the line to each draw with the same weights."""
        x = dict(zip(self.evaluation.inputs.names, draws.T, strict=True))
        m, y = (np.array([x[f"{name}.{key}"] for name in self.extrapolations]) for key in ("mass", _RATIO))
        common = next(iter(self.extrapolations.values())).common
        gain = np.prod([x[name] ** _exponent(name) for name in common], axis=0)
        w = self.weights / self.weights.sum()
        if "internal mass" in x:
            total = m + x["internal mass"]
            return np.array([gain * (w @ (total * y)) / (w @ total**2), x["internal mass"]]).T
        slope = (w @ ((m - w @ m) * y)) / (w @ (m - w @ m) ** 2)
        return np.array([gain * slope, w @ y / slope - w @ m]).T

    def internal_mass(self, load: LoadMass, index: int, scatter: float) -> InternalMass:
        """Return m_i for the `index`th frequency of a load mass, where the relative repeatability is `scatter`."""
        estimate, point = self.evaluation["internal_mass"], self.extrapolations[load.name]
        gradient, column = self.evaluation.jacobian[1], self.evaluation.inputs.column
        per_mass = float(gradient[column(f"{load.name}.mass")])
        per_mounting = float(gradient[column(f"{load.name}.{_RATIO}")] * point.ratio.value)
        per_scatter = per_mounting * float(point.weights[index] if index < len(point.weights) else 0.0)
        own = math.hypot(per_mass * load.mass.u, per_scatter * scatter, per_mounting * self.mounting.u)
        u = math.sqrt(max(estimate.u**2 - own**2, 0.0))
        independent = Quantity.from_standard(estimate.value, u, dof=max(estimate.dof, 1), unit="kg")
        return InternalMass(independent, per_mass, per_scatter, per_mounting)


def fit_static(job: Job, loads: Sequence[LoadMass], sweeps: Mapping[str, Sequence[Average]]) -> StaticFit:
    """Fit the line, whose slope is S0 and whose offset is S0 m_i. A given m_i leaves only the slope."""
    points = {load.name: extrapolate(job, load, sweeps[load.name]) for load in loads}
    m = np.array([load.mass.value for load in loads])
    y = np.array([point.ratio.value for point in points.values()])
    if job.internal_mass is None and np.ptp(m) < 0.05 * m.max():
        raise NoAnswerError(
            "the load masses are within 5 % of one another, too alike to give the internal mass",
            cure="Add a clearly different load mass, or give internal_mass.",
            place="masses",
        )
    variances = (np.array([point.ratio.u for point in points.values()]) / y) ** 2
    variances += (np.array([load.mass.u for load in loads]) / m) ** 2
    variances += job.mounting.u**2 if job.mounting else 0.0
    fit, weights = _line(m, y, variances, job.internal_mass)
    slope = float(fit.coefficients[0])
    if slope <= 0:
        cause = "the output per acceleration does not grow with the load mass"
        raise NoAnswerError(cause, cure="Check that each reading names the right mass.", place="masses")
    internal = job.internal_mass.value if job.internal_mass else float(fit.coefficients[1]) / slope
    misfit = Component(math.sqrt(fit.excess), dof=fit.dof, type="A")
    mounting = Quantity(0.0, tuple(each for each in (job.mounting, misfit) if each and each.u))

    # How S0 and m_i follow each ratio. A heavier mass acts as a ratio that is lower by S0 Δm.
    of_slope = fit.jacobian[0] / y
    of_internal = 0 * y if job.internal_mass else (fit.jacobian[1] / y - internal * of_slope) / slope
    quantities: dict[str, Quantity] = {}
    columns: list[Floats] = []
    for load, column in zip(loads, np.transpose([of_slope, of_internal]), strict=True):
        ratio = points[load.name].ratio
        quantities[f"{load.name}.mass"] = load.mass
        quantities[f"{load.name}.{_RATIO}"] = ratio.including(*scaled_components(mounting, ratio.value))
        columns += [-slope * column, column]
    for name in next(iter(points.values())).common:
        quantities[name] = Quantity.from_standard(1.0, max(point.common[name] for point in points.values()))
        columns.append(np.array([_exponent(name) * slope, 0.0]))
    if job.internal_mass:
        quantities["internal mass"] = job.internal_mass
        columns.append(np.array([-slope * of_slope.sum(), 1.0]))
    evaluation = propagate(
        Inputs(quantities),
        {"static_sensitivity": slope, "internal_mass": internal},
        np.transpose(columns),
        units={"static_sensitivity": f"{job.output_unit}/N", "internal_mass": "kg"},
        coverage=job.coverage,
        omit_unrelated=True,
    )
    return StaticFit(evaluation, points, misfit.u, mounting, weights / y**2)


def _exponent(source: str) -> int:
    """Return -1 for a gain in the output's chain, which lowers S0, and 1 for one in the acceleration's."""
    return -1 if source.startswith("bridge") else 1


def _line(m: Floats, y: Floats, variances: Floats, internal: Quantity | None) -> tuple[_Regression, Floats]:
    """Return the fit of the ratios `y`, of these relative `variances`, and its weights."""
    # Each equation is divided by its ratio, so that the residuals are relative.
    design = np.array([m + internal.value] if internal else [m, np.ones_like(m)]).T / y[:, None]
    weights = 1 / (variances + 1e-24)
    # A given internal mass that is off by its own uncertainty is no misfit.
    allowed = variances + ((internal.u / (m + internal.value)) ** 2 if internal else 0.0)
    fit = _regress(design, np.ones_like(y), allowed, weights)
    if not fit.excess:
        return fit, weights
    weights = 1 / (variances + fit.excess)
    again = _regress(design, np.ones_like(y), allowed, weights)
    return replace(again, excess=again.excess or fit.excess), weights
