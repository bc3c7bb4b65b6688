"""The Monte Carlo counterpart of any result: its own steps, run again on draws of its measurements."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnet.arrays import Bools, Complexes, Floats
from mnet.errors import InputError
from mnet.formatting import number
from mnet.gum.sampling import Progress, chunks
from mnet.notices import Notice, Warned
from mnet.tpa.channels import describe_lines
from mnet.tpa.graph import (
    MAX_RESULT_BYTES,
    Distribution,
    Step,
    combine,
    flat_deviations,
    line_chunks,
    second_moments,
)
from mnet.tpa.intervals import Interval, check_sampling, spread_of
from mnet.tpa.uncertain import Uncertain, check_choice

#: Linearisation holds while what it leaves out is, as a root mean square, below this fraction of u.
LINEAR_WITHIN = 0.25
_DRAWS_AT_ONCE = 250
_Statistics = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Simulation(Warned):
    """The distribution of a result over Monte Carlo draws.

    Attributes:
        mean: The mean of the draws, in the unit of the result.
        bivariate: Each element's 2 × 2 covariance, (line, …, 2, 2), in the squared unit of the result.
        covariance: The full covariance, (line, 2n, 2n), in the squared unit of the result. A matrix has none.
        magnitude: The interval of each magnitude.
        phase: The interval of each phase.
        nonlinearity: The root mean square gap between the draws and the same draws put through the Jacobian,
            in units of the linear u. It bounds the relative error of u and the shift of the mean.
        draws: The number of draws.
        seed: Their seed.
        warnings: The result's warnings, and one for the lines on which linearisation fails.
    """

    mean: Complexes
    bivariate: Floats
    covariance: Floats | None
    magnitude: Interval
    phase: Interval
    nonlinearity: Floats
    draws: int
    seed: int
    warnings: tuple[str, ...]

    @property
    def u(self) -> Floats:
        """√(var Re + var Im) of each element, in the unit of the result."""
        return np.asarray(np.sqrt(np.trace(self.bivariate, axis1=-2, axis2=-1)))

    @property
    def nonlinear(self) -> Bools:
        """The lines on which linearisation fails for some element."""
        return np.asarray((self.nonlinearity > LINEAR_WITHIN).reshape(len(self.mean), -1).any(axis=1))


def monte_carlo(
    x: Uncertain,
    draws: int = 2000,
    *,
    seed: int = 0,
    probability: float = 0.95,
    distribution: Distribution = "normal",
    progress: Progress | None = None,
) -> Simulation:
    """Draw every measurement behind a result, and repeat each step without linearising it.

    Where an inverse is nearly singular, trust the intervals and not the variance, which a few draws then
    dominate.

    Args:
        x: The result of any step.
        draws: The number of draws.
        seed: Their seed.
        probability: The coverage probability of the intervals.
        distribution: `normal`, or `resample` to pick from the repeats, stretched by √(R/(R − 1)) so that they
            have the same covariance.
        progress: Is called with the number of lines that are done, and that of all lines.
    """
    return simulate([x], draws, seed, probability, distribution, progress)[0]


def simulate(
    results: Sequence[Uncertain],
    draws: int,
    seed: int,
    probability: float,
    distribution: Distribution,
    progress: Progress | None,
    *,
    covariances: bool = True,
) -> list[Simulation]:
    """Simulate several results of one chain from the same draws, with their full covariances if asked."""
    check_simulation(results, draws, probability, covariances=covariances)
    summaries: list[list[_Statistics]] = [[] for _ in results]
    for lines, outputs in chunked_draws([x.step for x in results], draws, seed, distribution):
        for x, summary, (exact, linear) in zip(results, summaries, outputs, strict=True):
            with np.errstate(all="ignore"):
                summary.append(_statistics(x, lines, exact, linear, probability, covariances))
        if progress:
            progress(lines.stop, results[0].shape[0])
    return [_simulation(x, s, draws, seed, probability) for x, s in zip(results, summaries, strict=True)]


def check_simulation(
    results: Sequence[Uncertain], draws: int, probability: float, *, covariances: bool
) -> None:
    """Refuse a run whose draws or covariances would not fit in memory."""
    check_sampling(probability, draws, sum(x.mean[0].size for x in results))
    size = sum(32 * x.mean.size * x.shape[1] for x in results if not x.is_matrix)
    if covariances and size > MAX_RESULT_BYTES:
        limit = number(MAX_RESULT_BYTES, "B")
        cause = f"the covariances of the draws would take {number(size, 'B', 3)}, and the limit is {limit}"
        raise InputError(cause, cure="Take fewer channels, or a narrower band.")


def chunked_draws(
    steps: Sequence[Step], draws: int, seed: int, distribution: Distribution
) -> Iterator[tuple[slice, list[Complexes]]]:
    """Yield each chunk of lines with each step's exact and linearised draws, (2, line, draw, element).

    Every chunk starts from the seed again, so one draw is one set of hits on all lines.
    """
    check_choice("distribution", distribution, ("normal", "resample"))
    sources = {source: 0 for step in steps for source in step.sources}
    working = max(step.largest_size * max(step.terms, 4 * min(draws, _DRAWS_AT_ONCE)) for step in steps)
    kept = 4 * draws * sum(step.mean[0].size for step in steps)
    for lines in line_chunks(len(steps[0].mean), max(working, kept)):
        means = [step.mean[lines].reshape(-1, 1, step.mean[0].size) for step in steps]
        outputs = [np.tile(mean, (2, 1, draws, 1)) for mean in means]
        deviations, done = flat_deviations(steps, lines), 0
        for rng, size in chunks(draws, seed=seed, chunk=_DRAWS_AT_ONCE):
            weights = {source: source.weights(rng, size, distribution) for source in sources}
            known: dict[Step, Complexes] = {}
            for step, output, own in zip(steps, outputs, deviations, strict=True):
                exact, linear = output[:, :, done : done + size]
                exact[...] = step.draw(lines, weights, known).reshape(len(exact), -1, exact.shape[2])
                with np.errstate(all="ignore"):
                    for source, deviation in own.items():
                        linear += combine(weights[source], deviation)
            done += size
        for mean, output in zip(means, outputs, strict=True):
            np.copyto(output, mean, where=np.isnan(mean))
        yield lines, outputs


def _statistics(
    x: Uncertain, lines: slice, exact: Complexes, linear: Complexes, p: float, full: bool
) -> _Statistics:
    nominal, mean = x.mean[lines].reshape(len(exact), -1), exact.mean(axis=1)
    scatter = (exact - mean[:, None]) / np.sqrt(exact.shape[1] - 1)
    gap, spread = _rms(exact - linear), _rms(linear - nominal[:, None])
    # Where errors cancel, both are round-off. A draw that has no value counts as the worst failure.
    round_off = 1e-8 * np.abs(nominal) + np.finfo(float).tiny
    nonlinearity = np.where(np.isnan(gap) & np.isfinite(nominal), np.inf, gap / np.maximum(spread, round_off))
    by_element, angle = np.ascontiguousarray(exact.mT), np.angle(nominal)
    u, low, high = spread_of(np.angle(by_element * np.exp(-1j * angle)[..., None]), p)
    summary = {
        "mean": mean.view(np.float64),
        "bivariate": second_moments(scatter),
        "magnitude": np.stack([np.abs(nominal), *spread_of(np.abs(by_element), p)], axis=-1),
        "phase": np.stack([angle, u, angle + low, angle + high], axis=-1),
        "nonlinearity": nonlinearity,
    }
    if full and not x.is_matrix:
        summary["covariance"] = scatter.view(np.float64).mT @ scatter.view(np.float64)
    return summary


def _rms(draws: Complexes) -> Floats:
    return np.asarray(np.sqrt(np.mean(np.abs(draws) ** 2, axis=1)))


def _simulation(x: Uncertain, parts: list[_Statistics], draws: int, seed: int, p: float) -> Simulation:
    whole = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def interval(key: str) -> Interval:
        value, u, low, high = np.moveaxis(whole[key], -1, 0).reshape(4, *x.shape)
        return Interval(value, u, low, high, p)

    run = Simulation(
        mean=whole["mean"].view(np.complex128).reshape(x.shape),
        bivariate=whole["bivariate"].reshape(*x.shape, 2, 2),
        covariance=whole.get("covariance"),
        magnitude=interval("magnitude"),
        phase=interval("phase"),
        nonlinearity=whole["nonlinearity"].reshape(x.shape),
        draws=draws,
        seed=seed,
        warnings=x.notices,
    )
    if failing := np.flatnonzero(run.nonlinear).tolist():
        notice = Notice("nonlinear", f"Linearisation fails on {describe_lines(failing, x.frequencies)}.")
        return replace(run, warnings=(*run.warnings, notice))
    return run
