"""Stiffness, damping and resonance of the transducer under one load mass.

The shaker drives the transducer's foot. Between foot and head are a spring k and a damper c, and on
the head is the apparent mass M(ω) = m_i + m tan(x)/x of the internal mass and the elastic rod. So
U/(a_shaker M) = S0 / (1 + iωc/k − ω² M/k).
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.force.averaging import Average
from mnet.force.job import Job
from mnet.force.load import LoadMass
from mnet.force.second_order import UNITS, SecondOrder, cautions, require_resonance
from mnet.force.sweep_fit import Terms, curve, solve
from mnet.gum import Inputs, Quantity, propagate

_SMALLEST_U = 1e-7


def from_shaker(job: Job, load: LoadMass, sweep: Sequence[Average], internal_mass: Quantity) -> SecondOrder:
    """Fit the output per acceleration of the shaker's table."""
    f = np.array([average.frequency for average in sweep])
    chains = [job.instruments.corrections(x, "output", "shaker") for x in f]
    factors = [job.instruments.factor(x, "shaker") / job.instruments.factor(x, "output") for x in f]
    response = np.array(factors) / [average.mean("shaker") for average in sweep]
    scatters = [average.scatter({"shaker": 1.0}) for average in sweep]
    random = np.array([(s.magnitude, math.hypot(s.phase, s.sine)) for s in scatters])
    responses = [[each.response for each in chain] for chain in chains]
    certified = np.linalg.norm(
        [[(r.gain.u / r.gain.value, r.phase.u) for r in row] for row in responses], axis=1
    )
    u = np.hypot(random, certified)
    # Weights from estimated variances favour the points that look too good (Meier's correction).
    u *= np.sqrt(1 + 4 * (random / np.maximum(u, _SMALLEST_U)) ** 4 / [[s.dof] for s in scatters])
    return _fit(job, load, internal_mass, f, response, u, certified, elastic=True)


def from_sensitivity(
    job: Job, load: LoadMass, f: Floats, sensitivity: Complexes, u: Floats, internal_mass: Quantity
) -> SecondOrder:
    """Fit the sensitivity itself, as if m + m_i on the transducer's spring caused its rise."""
    return _fit(job, load, internal_mass, f, sensitivity, u, u, elastic=False)


def _fit(
    job: Job,
    load: LoadMass,
    internal_mass: Quantity,
    f: Floats,
    response: Complexes,
    u: Floats,
    common: Floats,
    *,
    elastic: bool,
) -> SecondOrder:
    """`u` and `common` are (frequency, [relative magnitude, phase]).

    Certificates do not say how their rows correlate, so their errors count twice: as independent within
    `u`, and as `common` to the sweep. That errs on the safe side, by √2 at most.
    """
    known = {"top mass": load.mass, "internal mass": internal_mass, "transit time": load.transit_time}
    point = np.array([quantity.value for quantity in known.values()]) * [1, 1, elastic]
    spread = np.maximum(u.T.ravel(), _SMALLEST_U)

    def terms_at(point: Floats) -> Terms:
        apparent = _apparent_mass(math.tau * f, point)
        return solve(f, response / apparent, spread, apparent)

    terms = terms_at(point)
    widening = np.maximum(terms.misfit, 1.0) if terms.misfits else np.ones(2)
    covariance = terms.covariance(spread * np.repeat(widening, len(f)))
    require_resonance(terms.mu, covariance)
    values = _parameters(terms.mu, point)

    def moved(change: Floats) -> Floats:
        return (
            _parameters(terms.mu + 1e-3 * change, point) - _parameters(terms.mu - 1e-3 * change, point)
        ) * 500

    scale = np.sqrt(np.diag(covariance))
    root = scale[:, None] * np.linalg.cholesky(covariance / np.outer(scale, scale))
    effects = {f"fit {i + 1}": moved(column) for i, column in enumerate(root.T)}
    effects["common gain"] = moved(terms.gains[:, : len(f)] @ common[:, 0])
    effects["common phase"] = moved(terms.gains[:, len(f) :] @ common[:, 1])
    quantities = dict.fromkeys(effects, Quantity.from_standard(0.0, 1.0)) | known
    for name, step in zip(known, np.diag(1e-5 * point[[0, 0, 2]]), strict=True):
        change = _parameters(terms_at(point + step).mu, point + step) - values
        effects[name] = change / step.sum() if step.any() else 0 * change
    parameters = propagate(
        Inputs(quantities),
        dict(zip(UNITS, values, strict=True)),
        np.transpose(list(effects.values())),
        units=UNITS,
        coverage=job.coverage,
    )
    warnings = cautions(parameters, f)
    if widening.max() > 1 and u.any():
        warnings.append(
            f"The sweep departs from a second-order system by {widening.max():.2g} times its uncertainty. "
            "The uncertainties of stiffness, damping and resonance are enlarged to match."
        )
    return SecondOrder(parameters, f, response, partial(_response, terms.mu, point), tuple(warnings))


def _response(mu: Floats, point: Floats, f: Floats) -> Complexes:
    apparent = _apparent_mass(math.tau * f, point)
    return curve(mu, f, apparent) * apparent


def _apparent_mass(omega: Floats, point: Floats) -> Floats:
    mass, internal, transit = point
    return np.asarray(internal + mass * np.sinc(omega * transit / np.pi) / np.cos(omega * transit))


def _parameters(mu: Floats, point: Floats) -> Floats:
    """The resonance is the first root of ω² M(ω) = k: below the rigid mass's, and the rod's own."""
    stiffness, damping = mu[:2] / mu[2]
    low, high = 0.0, math.sqrt(stiffness / (point[0] + point[1]))
    high = min(high, math.pi / (2 * point[2])) if point[2] else high
    for _ in range(3):  # each pass narrows the bracket 200 times; a chord ends it
        omega = np.linspace(low, high * (1 - 1e-14), 201)
        excess = omega**2 * _apparent_mass(omega, point) - stiffness
        above = int(np.searchsorted(excess, 0.0).clip(1, 200))
        low, high = omega[above - 1], omega[above]
    root = float(np.interp(0.0, excess, omega))
    return np.array([root / math.tau, damping * root / (2 * stiffness), stiffness, damping])
