"""A whole calibration: from readings to the sensitivity against frequency, under each load mass."""

import cmath
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnet import gum
from mnet.arrays import Complexes, Floats
from mnet.errors import NoAnswerError
from mnet.force import diagnostics, resonance
from mnet.force.averaging import Average, sweep_of
from mnet.force.extrapolation import extrapolate
from mnet.force.job import Job
from mnet.force.load import LoadMass
from mnet.force.second_order import SecondOrder
from mnet.force.sensitivity import evaluate, wrapped
from mnet.force.static import Static, fit_static
from mnet.gum import Estimate, Evaluation, MonteCarlo, Quantity
from mnet.notebook import Displayable

_CHUNK = 8192  # draws of some twenty inputs stay in the cache
_LOW_COVERAGE = 0.9


@dataclass(frozen=True, eq=False)
class Point:
    """The sensitivity at one frequency. `rocking` is the largest relative tilt that the pairs removed."""

    frequency: float
    evaluation: Evaluation
    pairs: int
    rocking: float
    monte_carlo: MonteCarlo | None

    @property
    def magnitude(self) -> Estimate:
        return self.evaluation["magnitude"]

    @property
    def phase(self) -> Estimate:
        """arg(U/F), the output's phase less the force's, within ±π."""
        return self.evaluation["phase"]

    @property
    def phase_lag(self) -> float:
        """The force's phase less the output's, as Hassan et al. state it."""
        return wrapped(-self.phase.value)

    @property
    def distribution_factor(self) -> Quantity:
        return self.evaluation.inputs.quantities["acceleration distribution"]


@dataclass(frozen=True, eq=False)
class Sweep:
    """The results under one load mass. `zero_frequency_ratio` is |U/a_t| extrapolated to zero."""

    load: LoadMass
    points: tuple[Point, ...]
    zero_frequency_ratio: Quantity | None = None
    second_order: SecondOrder | None = None

    @property
    def frequencies(self) -> Floats:
        return np.array([point.frequency for point in self.points])

    @property
    def sensitivity(self) -> Complexes:
        return np.array([cmath.rect(point.magnitude.value, point.phase.value) for point in self.points])


@dataclass(frozen=True, eq=False)
class Calibration(Displayable):
    """`static` holds "static_sensitivity" and "internal_mass" with their covariance. It is None only
    where the internal mass was given and the sweep cannot be extrapolated to zero."""

    job: Job
    sweeps: Mapping[str, Sweep]
    static: Evaluation | None
    static_monte_carlo: MonteCarlo | None
    seed: int
    warnings: tuple[str, ...]


def calibrate(
    job: Job,
    *,
    monte_carlo: int | None = None,
    seed: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Calibration:
    """Evaluate a job. `monte_carlo` draws at each frequency are set beside the linear budgets."""
    seed = job.seed if seed is None else seed
    readings = {load.name: [r for r in job.readings if r.mass == load.name] for load in job.masses}
    averages = {name: sweep_of(own) for name, own in readings.items() if own}
    loads = [load for load in job.masses if load.name in averages]
    warnings = [*job.warnings, *diagnostics.about_job(job, averages)]
    for load in loads:
        warnings += [f"{load.name}: {w}" for w in diagnostics.about_sweep(job, load, averages[load.name])]
    static = _static(job, loads, averages, warnings)

    def sampled(model: Callable[[Floats], Floats], linear: Evaluation) -> MonteCarlo | None:
        if monte_carlo is None:
            return None
        probability = job.coverage.probability or 0.95
        return gum.monte_carlo(model, linear, monte_carlo, seed=seed, probability=probability, chunk=_CHUNK)

    sweeps: dict[str, Sweep] = {}
    done, total = 0, sum(map(len, averages.values()))
    for load in loads:
        points = []
        for index, average in enumerate(averages[load.name]):
            linear, model = evaluate(job, load, average, index, static)
            pairs = len(average.levels)
            points.append(Point(average.frequency, linear, pairs, average.rocking, sampled(model, linear)))
            done += 1
            if progress and monte_carlo:
                progress(done, total)
        sweep = Sweep(load, tuple(points), static.zeros[load.name].ratio if static else None)
        fit = _second_order(job, sweep, averages[load.name], static, warnings)
        sweeps[load.name] = replace(sweep, second_order=fit)
    evaluation = static.evaluation if static else None
    warnings += _about_coverage(sweeps, evaluation)
    static_draws = sampled(static.model, static.evaluation) if static else None
    return Calibration(job, sweeps, evaluation, static_draws, seed, tuple(dict.fromkeys(warnings)))


def _static(
    job: Job, loads: Sequence[LoadMass], averages: diagnostics.Sweeps, warnings: list[str]
) -> Static | None:
    try:
        static = fit_static(job, loads, {m.name: extrapolate(job, m, averages[m.name]) for m in loads})
    except NoAnswerError as error:
        if job.internal_mass is None:
            raise
        warnings.append(f"There is no static sensitivity: {error.cause}.")
        return None
    warnings += diagnostics.about_static(job, static)
    return static


def _second_order(
    job: Job, sweep: Sweep, averages: Sequence[Average], static: Static | None, warnings: list[str]
) -> SecondOrder | None:
    internal = job.internal_mass or Quantity(0.0)
    if static and not job.internal_mass:
        estimate = static.evaluation["internal_mass"]
        internal = Quantity.from_standard(estimate.value, estimate.u, unit="kg")
    name, has_shaker = sweep.load.name, "shaker" in averages[0].ratios
    try:
        if has_shaker:
            fit = resonance.from_shaker(job, sweep.load, averages, internal)
        else:
            u = np.array([(point.magnitude.relative_u, point.phase.u) for point in sweep.points])
            fit = resonance.from_sensitivity(
                job, sweep.load, sweep.frequencies, sweep.sensitivity, u, internal
            )
            warnings.append(
                "Stiffness, damping and resonance come from the sensitivity's rise, and take the "
                "whole mass to ride on that spring. Record the shaker's acceleration to measure them."
            )
    except NoAnswerError as error:
        if has_shaker:  # a flat sensitivity is what a good transducer has, and no cause for a warning
            warnings.append(f"{name}: There is no stiffness, damping or resonance: {error.cause}.")
        return None
    warnings += [f"{name}: {warning}" for warning in fit.warnings]
    return fit


def _about_coverage(sweeps: Mapping[str, Sweep], static: Evaluation | None) -> Iterator[str]:
    estimates = [e for sweep in sweeps.values() for point in sweep.points for e in point.evaluation.values()]
    worst = min([*estimates, *(static or {}).values()], key=lambda estimate: estimate.dof)
    if worst.k == 2 and worst.dof < 10 and worst.probability < _LOW_COVERAGE:
        yield (
            f"With as few as {worst.dof:.1f} degrees of freedom, k = 2 covers only "
            f"{100 * worst.probability:.0f} %. Measure more points, or ask for a coverage probability."
        )
