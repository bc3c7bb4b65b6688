"""The scatter of a sine fit, from many simulated records."""

import math
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.gum import Inputs, MonteCarlo, monte_carlo, propagate
from mnet.signals.sine.fit import Basis, SineFit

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
    """Simulate many records of a fitted sine, and fit each, to see how its amplitude and phase scatter.

    A fitted frequency is fitted again by one Gauss–Newton step.

    Args:
        fit: The sine, with the length and the rate of its record.
        noise: The standard deviation of each sample's independent normal error, in the unit of the samples.
        jitter: The standard deviation of the independent normal error of each sample's time, in s.
        quantum: The converter's step q, in the unit of the samples. Its levels fall anew in each draw.
        draws: The number of records.
        seed: The seed of the random numbers.

    Returns:
        The outputs "amplitude" and "phase" (in rad). Their linear figures take quantisation as white noise
        of variance q²/12.

    Raises:
        InputError: One of `noise`, `jitter` and `quantum` is negative, or all are zero.

    Examples:
        White noise σ gives the amplitude an uncertainty of σ √(2/N):

        >>> from mnet.signals import fit_sine
        >>> fit = fit_sine(np.sin(2 * np.pi * 50 * np.arange(200) / 1000), 1000, 50)
        >>> amplitude = sine_monte_carlo(fit, noise=0.01, draws=1000).outputs["amplitude"]
        >>> print(f"{amplitude.linear_u:.3f} {amplitude.u:.3f}")
        0.001 0.001
    """
    if not all(0 <= size < math.inf for size in (noise, jitter, quantum)) or not noise + jitter + quantum:
        raise InputError("noise, jitter or quantum is missing or negative", cure="Give one at least.")
    nu, omega = fit.frequency / fit.rate, math.tau * fit.frequency
    angle = math.tau * nu * np.arange(fit.count) + fit.phase
    design = Basis.build(fit.count, nu, fit.harmonics).rows.T
    design[:, 1], design[:, 2] = np.sin(angle), np.cos(angle)
    if fit.frequency_fitted:
        design = np.column_stack([design, np.linspace(0, 1, fit.count) * np.cos(angle)])
    projection = np.linalg.pinv(design)[1:3]  # onto the parts in phase and in quadrature with the sine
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
        along, across = projection @ records.T
        linearised.append([along, fit.phase + across / fit.amplitude])
        return np.column_stack([np.hypot(along, across), fit.phase + np.arctan2(across, along)])

    variances = noise**2 + quantum**2 / 12 + (fit.amplitude * omega * jitter * np.cos(angle)) ** 2
    polar = projection / [[1.0], [fit.amplitude]]
    values = {"amplitude": fit.amplitude, "phase": fit.phase}
    inputs = Inputs.from_covariance(list(values), list(values.values()), (polar * variances) @ polar.T)
    linear = propagate(inputs, values, np.eye(2), units={"phase": "rad"})
    run = monte_carlo(refit, linear, draws, seed=seed, chunk=max(_SAMPLES_AT_ONCE // fit.count, 1))
    # The non-linearity is judged on the same records, put through the linearised fit.
    outputs = {}
    for (name, output), same in zip(run.outputs.items(), np.hstack(linearised), strict=True):
        shift = np.abs(np.quantile(same, [0.025, 0.975], method="hazen") - output.interval).max()
        outputs[name] = replace(output, nonlinearity=float(shift / output.linear_u))
    return replace(run, outputs=outputs)
