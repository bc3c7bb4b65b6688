"""|output/acceleration| of one load mass, extrapolated to zero frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.force.averaging import Average
from mnet.force.instruments import SAME_FREQUENCY
from mnet.force.job import Job
from mnet.force.load import LoadMass
from mnet.force.regression import Regression, regress
from mnet.gum import Component, Quantity
from mnet.gum.quantity import effective_dof

MIN_FREQUENCIES = 3
_USUAL_LEAST = 6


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
    """Fit |K0 a_t/U|² by a parabola in f², which it is exactly for a transducer of second order."""
    sweep = _lowest(job, load, sweep)
    f = np.array([average.frequency for average in sweep])
    chain = [job.instruments.factor(x, "output") / job.instruments.factor(x, "top") for x in f]
    inverse = np.abs([a.mean("top") * c for a, c in zip(sweep, chain, strict=True)])
    inverse *= [load.distribution_factor(x).value for x in f]
    scatters = [average.scatter({"top": 1.0}) for average in sweep]
    data = (inverse / inverse[0]) ** 2
    variances = (2 * data * [scatter.magnitude for scatter in scatters]) ** 2
    fit = _parabola(f, data, variances) if job.static_limit else _best_parabola(f, data, variances)
    gains, at_zero = fit.gains[0], float(fit.coefficients[0])
    if not 0.25 < at_zero < 4:
        raise NoAnswerError(
            "the lowest frequencies are too far from static to extrapolate to zero",
            cure="Add readings well below the resonance, or give internal_mass.",
            place=f"masses[{load.name}]",
        )
    used = slice(len(gains))
    weights, ratio = gains * data[used] / at_zero, 1 / (math.sqrt(at_zero) * float(inverse[0]))
    parts = [(abs(w) * s.magnitude, s.dof) for w, s in zip(weights, scatters, strict=False)]
    parts.append((math.sqrt(fit.excess * gains @ gains) / (2 * at_zero), max(fit.dof, 1)))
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
        sweep = [average for average in sweep if average.frequency <= job.static_limit * (1 + SAME_FREQUENCY)]
    if len(sweep) < MIN_FREQUENCIES:
        raise NoAnswerError(
            f"extrapolation to zero frequency needs {MIN_FREQUENCIES} frequencies, and has {len(sweep)}",
            cure="Add low frequencies, raise static_limit, or give internal_mass.",
            place=f"masses[{load.name}]",
        )
    return sweep


def _parabola(f: Floats, data: Floats, variances: Floats) -> Regression:
    """The f⁴ term stays even where noise hides it: left out, it biases the ratio by more than its uncertainty.

    Variances from a few pairs are too rough to weight by. Only data far past a resonance count for less.
    """
    design = np.vander((f / f[-1]) ** 2, 3, increasing=True)
    return regress(design, data, variances, 1 / np.maximum(data, 2.0) ** 2)


def _best_parabola(f: Floats, data: Floats, variances: Floats) -> Regression:
    """While the parabola misfits, drop top frequencies; keep a shorter fit only if it is clearly better."""

    def variance(fit: Regression) -> float:
        marked_up = fit.excess * (1 + 8 / max(fit.dof, 1))  # for a misfit's few degrees of freedom
        return float(fit.gains[0] ** 2 @ (variances[: len(fit.residuals)] + marked_up))

    count = len(f)
    best = fit = _parabola(f, data, variances)
    while fit.excess and count >= _USUAL_LEAST:
        count = count * 9 // 10
        fit = _parabola(f[:count], data[:count], variances[:count])
        if variance(fit) < variance(best) / 4:
            best = fit
    return best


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
