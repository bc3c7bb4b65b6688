"""How a sine fit scatters under noise, timing jitter and quantisation: by formula, and by Monte Carlo."""

import math
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.gum import Inputs, MonteCarlo, Sampled, monte_carlo, propagate
from mnet.signals.sine.basis import Basis
from mnet.signals.sine.fit import SineFit

_SAMPLES_AT_ONCE = 200_000


def sine_monte_carlo(
    fit: SineFit,
    *,
    noise: float = 0.0,
    jitter: float = 0.0,
    quantum: float = 0.0,
    draws: int = 10_000,
    seed: int = 0,
) -> MonteCarlo:
    """Record the fitted sine `draws` times over, and fit each record: outputs "amplitude" and "phase".

    `noise` and `jitter` (in seconds) are the standard deviations of independent normal errors of each
    sample. `quantum` is the converter's step, whose levels fall anew in each draw. A fitted frequency is
    fitted again by one Gauss–Newton step. The linear figures take quantisation as white noise of q²/12.
    """
    if not all(0 <= size < math.inf for size in (noise, jitter, quantum)) or not noise + jitter + quantum:
        raise InputError("noise, jitter or quantum is missing or negative", cure="Give one at least.")
    step, omega = fit.frequency / fit.rate, math.tau * fit.frequency
    angle = math.tau * step * np.arange(fit.count) + fit.phase
    gains = _gains(fit, step, angle)
    rng = np.random.default_rng([abs(seed), 1])
    linearised = []

    def refit(sample: Floats) -> Floats:
        # A draw is a whole record, which is too long to be a list of inputs: only their number is used.
        shape = (len(sample), fit.count)
        records = fit.amplitude * np.sin(angle + rng.normal(0, omega * jitter, shape) if jitter else angle)
        records = records + (rng.normal(0, noise, shape) if noise else np.zeros(shape))
        if quantum:
            level = rng.random((len(sample), 1))
            records = quantum * (np.round(records / quantum + level) - level)
        along, across = gains @ records.T
        linearised.append([along, fit.phase + across / fit.amplitude])
        return np.column_stack([np.hypot(along, across), fit.phase + np.arctan2(across, along)])

    variances = noise**2 + quantum**2 / 12 + (fit.amplitude * omega * jitter * np.cos(angle)) ** 2
    polar = gains / [[1.0], [fit.amplitude]]
    values = {"amplitude": fit.amplitude, "phase": fit.phase}
    inputs = Inputs.from_covariance(list(values), list(values.values()), (polar * variances) @ polar.T)
    linear = propagate(inputs, values, np.eye(2), units={"phase": "rad"})
    run = monte_carlo(refit, linear, draws, seed=seed, chunk=max(_SAMPLES_AT_ONCE // fit.count, 1))
    pairs = zip(run.outputs.values(), np.hstack(linearised), strict=True)
    return replace(run, outputs={output.name: _against(output, same) for output, same in pairs})


def _against(output: Sampled, linearised: Floats) -> Sampled:
    """The non-linearity, from the same records put through the linearised fit."""
    ends = np.quantile(linearised, [0.025, 0.975], method="hazen")
    return replace(output, nonlinearity=float(np.abs(ends - output.interval).max() / output.linear_u))


def _gains(fit: SineFit, step: float, angle: Floats) -> Floats:
    """The rows of the least-squares inverse that give the parts in phase and in quadrature with the sine."""
    design = Basis.of(fit.count, step, fit.harmonics).rows.T
    design[:, 1], design[:, 2] = np.sin(angle), np.cos(angle)
    if fit.frequency_fitted:
        design = np.column_stack([design, np.linspace(0, 1, fit.count) * np.cos(angle)])
    return np.asarray(np.linalg.pinv(design)[1:3])
