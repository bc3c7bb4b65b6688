"""|output/acceleration| of one load mass, extrapolated to zero frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.force.averaging import Average
from mnet.force.job import Job
from mnet.force.load import LoadMass
from mnet.force.regression import Regression, regress
from mnet.gum import Component, Quantity
from mnet.gum.quantity import effective_dof

MIN_FREQUENCIES = 3
_USUAL_LEAST = 5


@dataclass(frozen=True, eq=False)
class ZeroFrequency:
    """The `ratio` at zero, with the uncertainty that is this mass's own.

    `weights` is the relative effect on it of each of the lowest frequencies, and `common` the relative
    uncertainty from each source that acts on all load masses alike.
    """

    ratio: Quantity
    weights: Floats
    common: dict[str, float]


def extrapolate(job: Job, load: LoadMass, sweep: Sequence[Average]) -> ZeroFrequency:
    """Fit K0 |a_t/U| by a polynomial in f², to which a second-order system tends at low frequency."""
    sweep = _lowest(job, load, sweep)
    f = np.array([average.frequency for average in sweep])
    chain = [job.instruments.factor(x, "output") / job.instruments.factor(x, "top") for x in f]
    inverse = np.abs([a.mean("top") * c for a, c in zip(sweep, chain, strict=True)])
    inverse *= [load.distribution_factor(x).value for x in f]
    scatters = [average.scatter({"top": 1.0}) for average in sweep]
    data = inverse / inverse[0]
    variances = (data * [scatter.magnitude for scatter in scatters]) ** 2
    fit = _polynomial(f, data, variances, may_drop=job.static_limit is None)
    gains, at_zero = fit.gains[0], float(fit.coefficients[0])
    if not 0.5 < at_zero < 2:
        raise NoAnswerError(
            "the lowest frequencies are too far from static to extrapolate to zero",
            cure="Add readings well below the resonance, or give internal_mass.",
            place=f"masses.{load.name}",
        )
    used = slice(len(gains))
    weights, ratio = gains * data[used] / at_zero, 1 / float(at_zero * inverse[0])
    parts = [(abs(w) * s.magnitude, s.dof) for w, s in zip(weights, scatters, strict=False)]
    parts.append((math.sqrt(fit.excess * gains @ gains) / at_zero, max(fit.dof, 1)))
    scatter = Component(
        ratio * math.hypot(*(u for u, _ in parts)), dof=max(effective_dof(parts), 1), type="A"
    )
    drags = [job.drag(load, a.frequency, a.amplitude("top")) / a.amplitude("top") for a in sweep[used]]
    drag = Component.from_tolerance(ratio * _combined(weights, drags) / load.mass.value)
    return ZeroFrequency(Quantity(ratio, (scatter, drag)), weights, _common(job, f[used], weights))


def _lowest(job: Job, load: LoadMass, sweep: Sequence[Average]) -> Sequence[Average]:
    if job.static_limit is None:
        sweep = sweep[: max((len(sweep) + 1) // 2, _USUAL_LEAST)]
    else:
        sweep = [average for average in sweep if average.frequency <= job.static_limit]
    if len(sweep) < MIN_FREQUENCIES:
        raise NoAnswerError(
            f"extrapolation to zero frequency needs {MIN_FREQUENCIES} frequencies, and has {len(sweep)}",
            cure="Add low frequencies, raise static_limit, or give internal_mass.",
            place=f"masses.{load.name}",
        )
    return sweep


def _polynomial(f: Floats, data: Floats, variances: Floats, *, may_drop: bool) -> Regression:
    """A line in f², or a parabola where that is significant; without the top frequencies that misfit.

    The weights are equal: variances from a few pairs are too rough to weight by.
    """
    design = np.vander((f / f[-1]) ** 2, 3, increasing=True)
    fit = regress(design[:, :2], data, variances)
    if len(f) > MIN_FREQUENCIES:
        curved = regress(design, data, variances)
        if curved.coefficients[2] ** 2 > 9 * curved.gains[2] ** 2 @ (variances + curved.excess):
            fit = curved
    if fit.excess and may_drop and len(f) > _USUAL_LEAST:
        shorter = _polynomial(f[:-1], data[:-1], variances[:-1], may_drop=True)
        return min(fit, shorter, key=lambda each: float(each.gains[0] ** 2 @ _widened(each, variances)))
    return fit


def _widened(fit: Regression, variances: Floats) -> Floats:
    """Variances for comparing fits, with a misfit's marked up for its few degrees of freedom."""
    return variances[: len(fit.residuals)] + fit.excess * (1 + 8 / max(fit.dof, 1))


def _common(job: Job, frequencies: Floats, weights: Floats) -> dict[str, float]:
    relative: dict[str, list[float]] = {}
    for frequency in frequencies:
        for correction in job.instruments.corrections(frequency, "top", "output"):
            relative.setdefault(correction.name, []).append(
                correction.response.gain.u / correction.response.gain.value
            )
        relative.setdefault("vibration isolation", []).append(job.transmission(frequency) / math.sqrt(3))
    return {name: _combined(weights, u) for name, u in relative.items()}


def _combined(weights: Floats, u: Sequence[float]) -> float:
    """Certificates do not say how their rows correlate: take the worse of fully and not at all."""
    return max(abs(float(weights @ u)), float(np.linalg.norm(weights * u)))
