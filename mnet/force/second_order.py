"""The fit of a second-order system to a sweep, in log-magnitude and phase.

Every fit here is of 1/H = μ₀ + iω μ₁ − ω² g μ₂, with a known inertia g. For a bare sweep g = 1, and so
H = S0 / (1 − (f/f0)² + 2iζ f/f0).

In a calibration the shaker drives the transducer's foot. Between foot and head are a spring k and a damper c,
and on the head is the apparent mass M(ω) = m_i + m tan(x)/x of the internal mass and the elastic rod. So
g = M, and H = U/(a_shaker M) = S0 / (1 + iωc/k − ω² M/k).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError, NoAnswerError
from mnet.force.averaging import Average
from mnet.force.job import Job
from mnet.force.load import LoadMass
from mnet.formatting import number
from mnet.gum import Coverage, Evaluation, Inputs, Quantity, propagate
from mnet.gum.propagation import complex_step_jacobian
from mnet.gum.quantity import as_quantity
from mnet.notices import Notice, Warned

_UNITS = {"resonance": "Hz", "damping_ratio": "", "stiffness": "N/m", "damping": "N s/m"}
_ROUND_OFF = 1e-12
_LEAST_SCATTER = 1e-10
_LEAST_U = 1e-7
_SIGNIFICANT = 5  # standard uncertainties of the inertia term


@dataclass(frozen=True, eq=False)
class SecondOrder(Warned):
    """A second-order system that was fitted to a sweep.

    Attributes:
        parameters: The estimates with their covariance: "resonance" (undamped, in Hz) and "damping_ratio";
            "static_gain" for a bare sweep; and "stiffness" (N/m) and "damping" (N s/m) where the mass is known.
        frequencies: The frequencies of the sweep in Hz, (frequency,).
        response: The complex response that was fitted, (frequency,), in its own unit. In a calibration it is
            the output per acceleration of the shaker, or without that channel the sensitivity.
        model: The fitted curve, which takes frequencies in Hz and returns the response at each.
        warnings: Signs that the parameters are not to be trusted.
    """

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
    mass: Quantity | float | None = None,
    coverage: Coverage | None = None,
) -> SecondOrder:
    """Fit H = S0 / (1 − (f/f0)² + 2iζ f/f0) to a sweep, which need not reach the resonance.

    Stated uncertainties are taken as independent, and are used as given. Without them, each point's own
    residual stands for its uncertainty, since real sweeps scatter most at their top end.

    Args:
        frequencies: The frequencies in Hz, (frequency,). Four different ones are needed at least.
        response: The complex response, (frequency,), in any unit. Its phase is negative for a lag.
        u_magnitude: The standard uncertainty of the magnitude, in the unit of the response: one number, or
            (frequency,). Give it together with `u_phase`.
        u_phase: The standard uncertainty of the phase in rad: one number, or (frequency,).
        mass: The moving mass m in kg. With it, the stiffness k = m ω0² and the damping c = 2ζ m ω0 follow.
        coverage: How the expanded uncertainties are formed. The default is k = 2.

    Returns:
        The fit, whose `parameters` are "static_gain", "resonance" and "damping_ratio", and with a mass
        "stiffness" and "damping".

    Raises:
        InputError: The shapes differ, a response is zero or not finite, or an uncertainty or the mass is
            not positive.
        NoAnswerError: The sweep is too short, does not clearly rise toward a resonance, or cannot be fitted.

    Examples:
        >>> f = np.linspace(100, 2000, 20)
        >>> sweep = 3 / (1 - (f / 1100) ** 2 + 2j * 0.04 * f / 1100)
        >>> fit = fit_second_order(f, sweep, u_magnitude=0.003, u_phase=0.001)
        >>> {name: round(estimate.value, 4) for name, estimate in fit.parameters.items()}
        {'static_gain': 3.0, 'resonance': 1100.0, 'damping_ratio': 0.04}
    """
    f, h = np.asarray(frequencies, dtype=float), np.asarray(response, dtype=complex)
    if f.ndim != 1 or f.shape != h.shape or not (np.isfinite(f * h).all() and (f >= 0).all() and h.all()):
        raise InputError("the sweep needs one finite response, other than zero, for each frequency")
    if (u_magnitude is None) != (u_phase is None):
        raise InputError("only one of u_magnitude and u_phase is given", cure="Give both, or neither.")
    mass = None if mass is None else as_quantity(mass, "kg")
    if mass and mass.value <= 0:
        raise InputError("the mass must be positive")
    warnings = []
    if u_magnitude is None or u_phase is None:
        u = np.full(2 * len(f), 1e-3)
        for _ in range(8):
            u = np.maximum(u * np.repeat(_solve(f, h, u).birge_ratios, len(f)), _LEAST_SCATTER)
        fit = _solve(f, h, u)
        u, dof = fit.scatter()
    else:
        u = np.concatenate([_per_point(u_magnitude, f) / np.abs(h), _per_point(u_phase, f)])
        fit, dof = _solve(f, h, u), math.inf
        if fit.is_inconsistent:
            text = (
                f"The residuals are {number(fit.birge_ratios.max(), digits=2)} times the stated uncertainties, "
                "so the parameters are less certain than they seem: the sweep is not of second order."
            )
            warnings.append(Notice("not-second-order", text))
    names = ("gain term", "damping term", "inertia term")
    terms = Inputs.from_covariance(names, fit.mu, fit.covariance(u), dof=dof)
    inputs = Inputs(terms.quantities | ({"mass": mass} if mass else {}), correlations=terms.correlations)
    values = dict(zip(("static_gain", *_UNITS), _bare_parameters(inputs.values[None])[0], strict=False))
    jacobian = complex_step_jacobian(_bare_parameters, inputs.values)
    parameters = propagate(inputs, values, jacobian, units=_UNITS, coverage=coverage)
    return SecondOrder(parameters, f, h, partial(_curve, fit.mu), (*warnings, *_notices(parameters, f)))


def _per_point(u: ArrayLike, f: Floats) -> Floats:
    values = np.asarray(u, dtype=float)
    if values.shape not in ((), f.shape) or not (np.isfinite(values) & (values > 0)).all():
        raise InputError("an uncertainty must be one positive number, or one for each frequency")
    return np.broadcast_to(values, f.shape)


def _bare_parameters(draws: Floats) -> Floats:
    """Map (draw, [μ₀, μ₁, μ₂]) to (draw, [S0, f0, ζ]). A further column of the mass adds k and c."""
    gain, damping, inertia, *mass = draws.T
    omega = np.sqrt(gain / inertia)
    mechanical = [term * m / inertia for m in mass for term in (gain, damping)]
    return np.array([1 / gain, omega / math.tau, damping * omega / (2 * gain), *mechanical]).T


def shaker_response(job: Job, sweep: Sequence[Average]) -> tuple[Complexes, Floats, Floats]:
    """Return the output per acceleration of the shaker, with the `u` and `common` of `fit_transducer`."""
    f = [average.frequency for average in sweep]
    factors = [job.instruments.factor(x, "shaker") / job.instruments.factor(x, "output") for x in f]
    scatters = [average.scatter({"shaker": 1.0}) for average in sweep]
    random = np.array([(s.magnitude, math.hypot(s.phase, s.sine)) for s in scatters])
    chains = [[each.response for each in job.instruments.corrections(x, "output", "shaker")] for x in f]
    certified = np.linalg.norm([[(r.gain.u / r.gain.value, r.phase.u) for r in c] for c in chains], axis=1)
    u = np.hypot(random, certified)
    # Weights from estimated variances favour the points that look too good (Meier's correction).
    u *= np.sqrt(1 + 4 * (random / np.maximum(u, _LEAST_U)) ** 4 / [[s.dof] for s in scatters])
    return np.array(factors) / [average.mean("shaker") for average in sweep], u, certified


def fit_transducer(
    job: Job,
    load: LoadMass,
    internal_mass: Quantity,
    f: Floats,
    response: Complexes,
    u: Floats,
    common: Floats,
) -> SecondOrder:
    """Fit the stiffness, the damping and the resonance of the transducer under one load mass.

    Without a shaker channel the `response` is the sensitivity, and a rigid m + m_i is taken to cause its rise.
    Certificates do not say how their rows correlate, so their errors count twice: as independent within `u`,
    and as `common` to the sweep. That errs on the safe side, by √2 at most. Both are
    (frequency, [relative magnitude, phase]).
    """
    known = {"top mass": load.mass, "internal mass": internal_mass, "transit time": load.transit_time}
    transit_time = 0.0 if job.readings[0].shaker is None else load.transit_time.value
    rod = np.array([load.mass.value, internal_mass.value, transit_time])
    u_data = np.maximum(u.T.ravel(), _LEAST_U)

    def solve(rod: Floats) -> _Solution:
        apparent = _apparent_mass(math.tau * f, rod)
        return _solve(f, response / apparent, u_data, apparent)

    fit = solve(rod)
    inflation = np.maximum(fit.birge_ratios, 1.0) if fit.is_inconsistent else np.ones(2)
    covariance = fit.covariance(u_data * np.repeat(inflation, len(f)))
    values = _loaded_parameters(fit.mu, rod)

    def effect_of(change: Floats) -> Floats:
        above, below = (_loaded_parameters(fit.mu + step * change, rod) for step in (1e-3, -1e-3))
        return (above - below) * 500

    scale = np.sqrt(np.diag(covariance))
    root = scale[:, None] * np.linalg.cholesky(covariance / np.outer(scale, scale))
    effects = {f"fit {i + 1}": effect_of(column) for i, column in enumerate(root.T)}
    effects["common gain"] = effect_of(fit.jacobian[:, : len(f)] @ common[:, 0])
    effects["common phase"] = effect_of(fit.jacobian[:, len(f) :] @ common[:, 1])
    inputs = Inputs(dict.fromkeys(effects, Quantity.from_standard(0.0, 1.0)) | known)
    for name, step in zip(known, np.diag(1e-5 * rod[[0, 0, 2]]), strict=True):
        change = _loaded_parameters(solve(rod + step).mu, rod + step) - values
        effects[name] = change / step.sum() if step.any() else 0 * change
    named, jacobian = dict(zip(_UNITS, values, strict=True)), np.transpose(list(effects.values()))
    parameters = propagate(inputs, named, jacobian, units=_UNITS, coverage=job.coverage)
    warnings = list(_notices(parameters, f))
    if inflation.max() > 1 and u.any():
        text = (
            f"The sweep departs from a second-order system by {number(inflation.max(), digits=2)} times its "
            "uncertainty. The uncertainties of stiffness, damping and resonance are enlarged to match."
        )
        warnings.append(Notice("not-second-order", text))
    return SecondOrder(parameters, f, response, partial(_loaded_curve, fit.mu, rod), tuple(warnings))


def _apparent_mass(omega: Floats, rod: Floats) -> Floats:
    """Return M(ω), where `rod` holds the load mass, the internal mass and the transit time."""
    mass, internal, transit = rod
    return np.asarray(internal + mass * np.sinc(omega * transit / np.pi) / np.cos(omega * transit))


def _loaded_curve(mu: Floats, rod: Floats, f: Floats) -> Complexes:
    apparent = _apparent_mass(math.tau * f, rod)
    return _curve(mu, f, apparent) * apparent


def _loaded_parameters(mu: Floats, rod: Floats) -> Floats:
    """Return f0, ζ, k and c. ω0 is the first root of ω² M(ω) = k: below the rigid mass's, and the rod's own."""
    mass, internal, transit = rod
    stiffness, damping = mu[:2] / mu[2]
    low, high = 0.0, math.sqrt(stiffness / (mass + internal))
    high = min(high, math.pi / (2 * transit)) if transit else high
    for _ in range(3):  # each pass narrows the bracket 200 times; a chord ends it
        omega = np.linspace(low, high * (1 - 1e-14), 201)
        excess = omega**2 * _apparent_mass(omega, rod) - stiffness
        above = int(np.searchsorted(excess, 0.0).clip(1, 200))
        low, high = omega[above - 1], omega[above]
    root = float(np.interp(0.0, excess, omega))
    return np.array([root / math.tau, damping * root / (2 * stiffness), stiffness, damping])


def _notices(parameters: Evaluation, f: Floats) -> Iterator[Notice]:
    resonance, ratio = parameters["resonance"], parameters["damping_ratio"]
    if resonance.value > f.max():
        yield Notice(
            "extrapolated-resonance",
            f"The resonance, {number(resonance.value, 'Hz', 4)}, lies beyond the sweep's "
            f"{number(f.max(), 'Hz')}: it rests on the model being of second order.",
        )
    if ratio.value < -3 * ratio.u:
        text = "The damping is negative. Check the sign of the phases: a lag is negative."
        yield Notice("negative-damping", text)


@dataclass(frozen=True, eq=False)
class _Solution:
    """The least-squares solution for the data (ln|H|…, arg H…).

    Attributes:
        mu: The coefficients μ₀, μ₁ and μ₂.
        jacobian: The map from the errors of the data to those of μ, (3, datum).
        residuals: What the fit leaves of each datum.
        redundancy: One less each datum's leverage, which is the part of its error that stays in its residual.
        u: The standard uncertainties by which the data were weighted.
    """

    mu: Floats
    jacobian: Floats
    residuals: Floats
    redundancy: Floats
    u: Floats

    @property
    def birge_ratios(self) -> Floats:
        """The factors by which the residuals of magnitude, and of phase, exceed their uncertainties."""
        return np.asarray(np.sqrt(_sum_halves((self.residuals / self.u) ** 2) / _sum_halves(self.redundancy)))

    @property
    def is_inconsistent(self) -> bool:
        """Whether a Birge ratio exceeds 1 by more than three of its standard deviations."""
        return bool((self.birge_ratios > 1 + 3 / np.sqrt(2 * _sum_halves(self.redundancy))).any())

    def covariance(self, u: Floats) -> Floats:
        """Return the covariance of μ for data of uncertainty `u`, or refuse a sweep that shows no resonance."""
        covariance = np.asarray((self.jacobian * u**2) @ self.jacobian.T)
        if self.mu[2] * np.sign(self.mu[0]) <= _SIGNIFICANT * math.sqrt(covariance[2, 2]):
            cause = "the sweep does not rise toward a resonance by clearly more than its uncertainty"
            raise NoAnswerError(cause, cure="Extend it to higher frequencies.")
        return covariance

    def scatter(self) -> tuple[Floats, float]:
        """Return each datum's uncertainty from its own residual, for the sandwich covariance known as HC3.

        The degrees of freedom that come with them count the data that the least supported term rests on.
        """
        influence = (self.jacobian * self.u) ** 2 / self.redundancy
        dof = (influence.sum(axis=1) ** 2 / (influence**2).sum(axis=1)).min()
        return np.maximum(np.abs(self.residuals) / self.redundancy, _ROUND_OFF), max(float(dof), 1.0)


def _solve(f: Floats, h: Complexes, u: Floats, inertia: Floats | float = 1.0) -> _Solution:
    """Minimise ln(H / model) by Gauss–Newton, starting from the linear fit of H / model = 1."""
    if len(np.unique(f)) < 4:
        raise NoAnswerError("a second-order fit needs four frequencies at least", cure="Extend the sweep.")
    columns = _columns(f, inertia)
    mu = _weighted_inverse(_split(columns * h[:, None]), u) @ _split(np.ones_like(h))
    for _ in range(100):
        model = np.asarray(columns @ mu, dtype=np.complex128)
        if not model.all():
            break
        design, residuals = _split(columns / model[:, None]), _split(np.log(model * h))
        inverse = _weighted_inverse(design, u)
        step = inverse @ residuals
        change = np.abs(design @ step).max()
        if change < 1e-10:
            redundancy = np.maximum(1 - np.einsum("ij,ji->i", design, inverse), _ROUND_OFF)
            return _Solution(mu - step, -inverse, residuals - design @ step, redundancy, u)
        mu = mu - step / max(1.0, 2 * change)
    raise NoAnswerError("the second-order fit does not converge", cure="Check the sweep's phases.")


def _curve(mu: Floats, f: Floats, inertia: Floats | float = 1.0) -> Complexes:
    return np.asarray(1 / (_columns(f, inertia) @ mu))


def _columns(f: Floats, inertia: Floats | float) -> Complexes:
    omega = math.tau * np.asarray(f)
    return np.stack([np.ones_like(omega), 1j * omega, -(omega**2) * inertia], axis=-1)


def _split(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])


def _sum_halves(values: Floats) -> Floats:
    return np.asarray(values.reshape(2, -1).sum(axis=1))


def _weighted_inverse(design: Floats, u: Floats) -> Floats:
    weighted = design / u[:, None]
    scale = np.linalg.norm(weighted, axis=0)
    return np.asarray(np.linalg.pinv(weighted / scale) / u / scale[:, None])
