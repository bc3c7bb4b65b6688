"""The fit of H = S0 / (1 − (f/f0)² + 2iζ f/f0) to a sweep, in log-magnitude and phase."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError, NoAnswerError
from mnet.force.sweep_fit import curve, solve
from mnet.gum import Coverage, Evaluation, Inputs, Quantity, propagate
from mnet.gum.propagation import complex_step_jacobian

UNITS = {"resonance": "Hz", "damping_ratio": "", "stiffness": "N/m", "damping": "N s/m"}

_TERMS = ("gain term", "damping term", "inertia term")
_SMALLEST_U = 1e-10
_SIGNIFICANT = 5


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """`parameters` holds "resonance" (undamped, in Hz) and "damping_ratio"; "static_gain" for a bare
    sweep; and "stiffness" and "damping" where the mass is known. `model` is the fitted curve against frequency."""

    parameters: Evaluation
    frequencies: Floats
    response: Complexes
    model: Callable[[Floats], Complexes]
    warnings: tuple[str, ...]


def fit_second_order(
    frequencies: ArrayLike,
    response: ArrayLike,
    *,
    u_magnitude: ArrayLike | None = None,
    u_phase: ArrayLike | None = None,
    mass: Quantity | None = None,
    coverage: Coverage | None = None,
) -> SecondOrder:
    """Fit a complex response, whose phase is negative for a lag. It need not reach the resonance.

    `u_magnitude` (in the response's unit) and `u_phase` (radians) are independent standard uncertainties,
    used as given. Without them, each point's own residual stands for its uncertainty, since real sweeps
    scatter most at their top end. With the moving `mass`, the stiffness k = m ω0² and the damping c = 2ζ m ω0 follow.
    """
    f, h = np.asarray(frequencies, dtype=float), np.asarray(response, dtype=complex)
    if f.ndim != 1 or f.shape != h.shape or not (np.isfinite(f * h).all() and (f >= 0).all() and h.all()):
        raise InputError("the sweep needs one finite response, other than zero, for each frequency")
    if (u_magnitude is None) != (u_phase is None):
        raise InputError("only one of u_magnitude and u_phase is given", cure="Give both, or neither.")
    if mass and mass.value <= 0:
        raise InputError("the mass must be positive")
    warnings = []
    if u_magnitude is None or u_phase is None:
        u = np.full(2 * len(f), 1e-3)
        for _ in range(8):
            u = np.maximum(u * np.repeat(solve(f, h, u).misfit, len(f)), _SMALLEST_U)
        terms = solve(f, h, u)
        u, dof = terms.scatter()
    else:
        u = np.concatenate([_per_point(u_magnitude, f) / np.abs(h), _per_point(u_phase, f)])
        terms, dof = solve(f, h, u), math.inf
        if terms.misfits:
            warnings.append(
                f"The residuals are {terms.misfit.max():.2g} times the stated uncertainties, so the "
                "parameters are less certain than they seem: the sweep is not of second order."
            )
    covariance = terms.covariance(u)
    require_resonance(terms.mu, covariance)
    fit = Inputs.from_covariance(_TERMS, terms.mu, covariance, dof=dof)
    inputs = Inputs(fit.quantities | ({"mass": mass} if mass else {}), correlations=fit.correlations)
    values = _parameters(inputs.values[None])[0]
    parameters = propagate(
        inputs,
        dict(zip(("static_gain", *UNITS), values, strict=False)),
        complex_step_jacobian(_parameters, inputs.values),
        units=UNITS,
        coverage=coverage,
    )
    return SecondOrder(parameters, f, h, partial(curve, terms.mu), (*warnings, *cautions(parameters, f)))


def _parameters(draws: Floats) -> Floats:
    gain, damping, inertia, *mass = draws.T
    omega = np.sqrt(gain / inertia)
    mechanical = [term * m / inertia for m in mass for term in (gain, damping)]
    return np.array([1 / gain, omega / math.tau, damping * omega / (2 * gain), *mechanical]).T


def _per_point(u: ArrayLike, f: Floats) -> Floats:
    values = np.asarray(u, dtype=float)
    if values.shape not in ((), f.shape) or not (np.isfinite(values) & (values > 0)).all():
        raise InputError("an uncertainty must be one positive number, or one for each frequency")
    return np.broadcast_to(values, f.shape)


def require_resonance(mu: Floats, covariance: Floats) -> None:
    if mu[2] * np.sign(mu[0]) <= _SIGNIFICANT * math.sqrt(covariance[2, 2]):
        raise NoAnswerError(
            "the sweep does not rise toward a resonance by clearly more than its uncertainty",
            cure="Extend it to higher frequencies.",
        )


def cautions(parameters: Evaluation, frequencies: Floats) -> list[str]:
    resonance, ratio = parameters["resonance"], parameters["damping_ratio"]
    found = []
    if resonance.value > frequencies.max():
        found.append(
            f"The resonance, {resonance.value:.4g} Hz, lies beyond the sweep's {frequencies.max():.6g} Hz: "
            "it rests on the model being of second order."
        )
    if ratio.value < -3 * ratio.u:
        found.append("The damping is negative. Check the sign of the phases: a lag is negative.")
    return found
