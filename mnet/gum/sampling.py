"""The propagation of distributions by Monte Carlo, and its check of the linear budget (JCGM 101)."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError, NoAnswerError
from mnet.formatting import number
from mnet.gum.coverage import Coverage
from mnet.gum.propagation import Estimate, Evaluation
from mnet.gum.rounding import last_place
from mnet.notices import Notice, Warned
from mnet.progress import task

MIN_DRAWS = 100
MAX_DRAWS = 10_000_000
MAX_KEPT_VALUES = 100_000_000
#: Linearisation holds while it moves neither end of the interval by more than this fraction of u.
LINEAR_WITHIN = 0.1
#: With a greater share of failed draws, a whole tail beyond the 95 % interval may be missing.
_MOST_FAILED = 0.025

Progress = Callable[[int, int], None]


@dataclass(frozen=True, eq=False)
class Sampled:
    """One output's distribution from a Monte Carlo run, beside its linear estimate.

    Attributes:
        name: The output's name.
        unit: Its SI unit.
        mean: The mean of the draws, in the unit of the output.
        u: Their standard deviation, in the same unit.
        median: Their median, in the same unit.
        interval: The ends of the probabilistically symmetric coverage interval, in the same unit.
        shortest_interval: The ends of the shortest coverage interval, in the same unit.
        linear_value: The linear budget's estimate, in the same unit.
        linear_u: The linear budget's standard uncertainty, in the same unit.
        linear_interval: The linear budget's interval for the same coverage probability, in the same unit.
        tolerance: Half a unit in the second digit of `linear_u`, in the same unit.
        validated: Whether the linear budget passes the test of JCGM 101 clause 8: both ends of
            `linear_interval` lie within `tolerance` of those of `interval`. It fails too if the failed
            draws are more than a fifth of one tail.
        decisive: Whether sampling noise is too small to turn that verdict.
        nonlinearity: How far an end of `interval` moves when the same draws go through the Jacobian, in units
            of `linear_u`. Inputs that are not normal can fail the test in a linear model, and this isolates
            the model's part.
        histogram: The probability densities per unit of the output, of shape (60,), and the bins' edges in
            that unit, of shape (61,).
    """

    name: str
    unit: str
    mean: float
    u: float
    median: float
    interval: tuple[float, float]
    shortest_interval: tuple[float, float]
    linear_value: float
    linear_u: float
    linear_interval: tuple[float, float]
    tolerance: float
    validated: bool
    decisive: bool
    nonlinearity: float
    histogram: tuple[Floats, Floats]

    @property
    def linear(self) -> bool:
        """Whether linearisation moves neither end of the interval by more than a tenth of `linear_u`."""
        return self.nonlinearity <= LINEAR_WITHIN


@dataclass(frozen=True)
class MonteCarlo(Warned):
    """The distributions of the outputs, over the draws that had a solution.

    Attributes:
        outputs: Each output's distribution, by name.
        draws: The number of draws, with those that failed.
        failed: The number of draws that had no solution.
        seed: The seed of the random generator.
        probability: The coverage probability of the intervals.
        warnings: The notices `failed-draws` and `nonlinear`, where they apply.
    """

    outputs: Mapping[str, Sampled]
    draws: int
    failed: int
    seed: int
    probability: float
    warnings: tuple[str, ...]


def check_draws(draws: int) -> None:
    """Refuse a number of draws that is out of range."""
    if not MIN_DRAWS <= draws <= MAX_DRAWS:
        raise InputError(
            f"{draws} Monte Carlo draws are out of range", cure=f"Ask for {MIN_DRAWS} to {MAX_DRAWS}."
        )


def chunks(
    draws: int, *, seed: int = 0, chunk: int = 50_000, progress: Progress | None = None
) -> Iterator[tuple[np.random.Generator, int]]:
    """Yield the generator and the size of each chunk of a run, so that working memory stays bounded."""
    check_draws(draws)
    if seed < 0:
        raise InputError(f"the seed {seed} is negative", cure="Give a whole number, zero or more.")
    rng = np.random.default_rng(seed)
    with task("Monte Carlo", draws) as drawing:
        while size := min(chunk, draws - drawing.done):
            yield rng, size
            drawing.done += size
            if progress:
                progress(drawing.done, draws)


def monte_carlo(
    model: Callable[[Floats], Floats],
    linear: Evaluation,
    draws: int,
    *,
    seed: int = 0,
    probability: float = 0.95,
    chunk: int = 50_000,
    progress: Progress | None = None,
) -> MonteCarlo:
    """Propagate the inputs' distributions through a model, and check its linear budget (JCGM 101).

    Args:
        model: Takes inputs of shape (draw, input), and returns outputs of shape (draw, output), in the order
            and the units of `linear`. A draw fails where any output is not finite.
        linear: The result of `propagate` for the same model. Its inputs are the ones that are drawn.
        draws: The number of draws, from 100 to 10 000 000.
        seed: The seed of the random generator, zero or more.
        probability: The coverage probability of the intervals.
        chunk: The most draws that `model` is given at once.
        progress: Is called after each chunk, with the number of draws done and the total.

    Returns:
        Each output's distribution. Failed draws are left out, counted and warned of.

    Raises:
        InputError: The draws, the seed or the probability are out of range.
        NoAnswerError: Fewer than 50 draws, or than a tenth of them, have a solution.

    Examples:
        The sum of two inputs that each lie within ±1 is triangular. Its 95 % interval is ±(2 − √0.2) = ±1.55,
        where the linear budget gives ±1.96·√(2/3) = ±1.60.

        >>> from mnet.gum import Inputs, Quantity, propagate
        >>> inputs = Inputs({"a": Quantity.from_tolerance(0, 1), "b": Quantity.from_tolerance(0, 1)})
        >>> linear = propagate(inputs, {"sum": 0.0}, [[1, 1]])
        >>> total = monte_carlo(lambda x: x.sum(axis=1), linear, 1_000_000).outputs["sum"]
        >>> abs(total.interval[1] - 1.553) < 0.01, round(total.linear_interval[1], 2), total.validated
        (True, 1.6, False)
    """
    check_draws(draws)
    coverage = Coverage(probability=probability)
    if draws * len(linear) > MAX_KEPT_VALUES:
        raise InputError(
            f"{draws} draws of {len(linear)} results are too many to keep",
            cure=f"Ask for at most {MAX_KEPT_VALUES // len(linear)}.",
        )
    exact, linearised = np.empty((2, len(linear), draws))
    done = 0
    for rng, size in chunks(draws, seed=seed, chunk=chunk, progress=progress):
        sample = linear.inputs.draw(rng, size)
        linearised[:, done : done + size] = linear.jacobian @ (sample - linear.inputs.values).T
        exact[:, done : done + size] = np.reshape(model(sample), (size, -1)).T
        done += size
    good = np.isfinite(exact).all(axis=0)
    failed = draws - int(good.sum())
    if draws - failed < max(MIN_DRAWS // 2, draws // 10):
        raise NoAnswerError(
            f"{failed} of {draws} Monte Carlo draws have no solution",
            cure="The inputs are too uncertain to determine the result: reduce the largest contribution.",
        )
    outputs = {
        estimate.name: _summarise(estimate, values[good], deviations, coverage, failed / draws)
        for estimate, values, deviations in zip(linear.values(), exact, linearised, strict=True)
    }
    return MonteCarlo(outputs, draws, failed, seed, probability, tuple(_notices(outputs, draws, failed)))


def _notices(outputs: Mapping[str, Sampled], draws: int, failed: int) -> Iterator[Notice]:
    if failed:
        yield Notice(
            "failed-draws",
            f"{failed} of {draws} Monte Carlo draws ({number(failed / draws, '%', 2)}) have no solution. The "
            "distribution describes the others, so it understates the tail in which they lie.",
        )
    if curved := [name for name, each in outputs.items() if not (each.linear or each.validated)]:
        cure = "quote the Monte Carlo interval, not ±U."
        if failed > _MOST_FAILED * draws:
            cure = "the failed draws cut its interval short, so lower the largest uncertainty before quoting one."
        yield Notice("nonlinear", f"Linearisation does not hold for {', '.join(curved)}: {cure}")


def _summarise(
    estimate: Estimate, values: Floats, deviations: Floats, coverage: Coverage, failures: float
) -> Sampled:
    """Summarise one output's draws.

    `deviations` are those of the linearised model from the estimate, and `failures` is the share of failed draws.
    """
    tail = (1 - (coverage.probability or 0.0)) / 2
    values.sort()
    deviations.sort()
    levels = np.array([tail, 1 - tail])
    ends = _quantiles(values, levels)
    linear_ends = estimate.value + coverage.factor(estimate.dof) * estimate.u * np.array([-1, 1])
    round_off = 1e-9 * abs(estimate.value)
    tolerance = max(0.5 * 10.0 ** last_place(estimate.u) if estimate.u else 0.0, round_off)
    gaps = np.abs(ends - linear_ends)
    # Two standard errors of each end, from the binomial spread of its rank.
    spread = 2 * math.sqrt(tail * (1 - tail) / len(values))
    noise = (_quantiles(values, levels + spread) - _quantiles(values, levels - spread)) / 2
    shift = np.abs(ends - estimate.value - _quantiles(deviations, levels)).max()
    inside = min(round((1 - 2 * tail) * len(values)), len(values) - 1)
    start = int(np.argmin(values[inside:] - values[: len(values) - inside]))
    tail_is_lost = failures > tail / 5
    return Sampled(
        name=estimate.name,
        unit=estimate.unit,
        mean=float(values.mean()),
        u=float(values.std(ddof=1)),
        median=float(values[len(values) // 2]),
        interval=(float(ends[0]), float(ends[1])),
        shortest_interval=(float(values[start]), float(values[start + inside])),
        linear_value=estimate.value,
        linear_u=estimate.u,
        linear_interval=(float(linear_ends[0]), float(linear_ends[1])),
        tolerance=tolerance,
        validated=bool((gaps <= tolerance).all()) and not tail_is_lost,
        decisive=bool((gaps + noise <= tolerance).all() or (gaps - noise > tolerance).any()) or tail_is_lost,
        nonlinearity=float(shift / max(estimate.u, round_off)) if shift > round_off else 0.0,
        histogram=_histogram(values),
    )


def _quantiles(ordered: Floats, levels: Floats) -> Floats:
    """Interpolate the quantiles of sorted values (JCGM 101 annex D)."""
    ranks = np.clip(levels * len(ordered) - 0.5, 0, len(ordered) - 1)
    below, above = np.floor(ranks).astype(int), np.ceil(ranks).astype(int)
    return np.asarray(ordered[below] + (ranks - below) * (ordered[above] - ordered[below]))


def _histogram(ordered: Floats, bins: int = 60) -> tuple[Floats, Floats]:
    low, high = _quantiles(ordered, np.array([0.0005, 0.9995]))
    margin = 1e-9 * (abs(high) or 1.0)
    edges = np.linspace(low - margin, high + margin, bins + 1)
    return np.diff(np.searchsorted(ordered, edges)) / (len(ordered) * np.diff(edges)), edges
