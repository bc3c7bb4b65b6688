"""A whole calibration: from readings to the sensitivity against frequency, under each load mass."""

import cmath
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnet import gum
from mnet.arrays import Complexes, Floats
from mnet.errors import NoAnswerError, check_limit
from mnet.force.averaging import Average, average_sweep
from mnet.force.job import Job
from mnet.force.load import LoadMass
from mnet.force.notices import coverage_notices, job_notices, static_notices, sweep_notices
from mnet.force.second_order import SecondOrder, fit_transducer, shaker_response
from mnet.force.sensitivity import evaluate, wrapped
from mnet.force.static import StaticFit, fit_static
from mnet.gum import Estimate, Evaluation, MonteCarlo, Quantity
from mnet.notebook import Displayable
from mnet.notices import Notice
from mnet.progress import counted

#: Of all load masses together: each has its budgets.
MAX_ALL_FREQUENCIES = 10_000
_CHUNK = 8192  # draws of some twenty inputs stay in the cache


@dataclass(frozen=True, eq=False)
class Point:
    """The sensitivity S = U/F at one frequency, under one load mass.

    Attributes:
        frequency: The frequency in Hz.
        evaluation: The estimates "magnitude" and "phase", with their budgets and covariance.
        pairs: The number of pairs of opposite points that were averaged. A point on the axis counts as one.
        rocking: The largest tilt that the pairs removed, as a fraction of the mean acceleration.
        monte_carlo: The Monte Carlo check of both estimates, or None if no draws were asked for.
    """

    frequency: float
    evaluation: Evaluation
    pairs: int
    rocking: float
    monte_carlo: MonteCarlo | None

    @property
    def magnitude(self) -> Estimate:
        """The magnitude |U/F|, in the job's `output_unit` per N."""
        return self.evaluation["magnitude"]

    @property
    def phase(self) -> Estimate:
        """The phase arg(U/F) in rad, within ±π. It is the output's less the force's, so a lag is negative."""
        return self.evaluation["phase"]

    @property
    def phase_lag(self) -> float:
        """The force's phase less the output's in rad, as Hassan et al. state it."""
        return wrapped(-self.phase.value)

    @property
    def distribution_factor(self) -> Quantity:
        """The factor K0, which is the load mass's mean acceleration over that of its top."""
        return self.evaluation.inputs.quantities["acceleration distribution"]


@dataclass(frozen=True, eq=False)
class Sweep:
    """The results under one load mass.

    Attributes:
        load: The load mass.
        points: The sensitivity at each frequency, lowest first.
        zero_frequency_ratio: The output per acceleration of the top, extrapolated to zero frequency, in the
            unit of the output per m/s². It is None where the calibration has no `static` results.
        second_order: The stiffness, the damping and the resonance, or None if the sweep does not show them.
    """

    load: LoadMass
    points: tuple[Point, ...]
    zero_frequency_ratio: Quantity | None = None
    second_order: SecondOrder | None = None

    @property
    def frequencies(self) -> Floats:
        """The frequencies of the points in Hz, (frequency,)."""
        return np.array([point.frequency for point in self.points])

    @property
    def sensitivity(self) -> Complexes:
        """The complex sensitivity U/F, (frequency,), in the job's `output_unit` per N."""
        return np.array([cmath.rect(point.magnitude.value, point.phase.value) for point in self.points])


@dataclass(frozen=True, eq=False)
class Calibration(Displayable):
    """The results of a force transducer's calibration.

    Attributes:
        job: The job that was evaluated.
        sweeps: The results under each load mass that has readings, by its name.
        static: The estimates "static_sensitivity" (in the job's `output_unit` per N) and "internal_mass" (in
            kg), with their covariance. It is None only where the internal mass was given and the sweeps give
            no static sensitivity.
        static_monte_carlo: The Monte Carlo check of `static`, or None if there was none.
        seed: The seed of the Monte Carlo draws.
        warnings: What to check before the results are used.
    """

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
    """Find a force transducer's sensitivity against frequency, its static sensitivity and its internal mass.

    Args:
        job: The readings and the rig, from `mnet.force.io.load_job` or built in code.
        monte_carlo: The number of draws with which each linear budget is checked, or None for no check.
        seed: The seed of those draws. The default is the job's.
        progress: During a Monte Carlo run, it is called with the number of points done and their total.

    Returns:
        The magnitude and the phase under each load mass at each frequency, each with its budget, and the
        static results.

    Raises:
        InputError: A point has no opposite, a frequency lies outside a certificate, a load mass resonates in
            the sweep, or the head and the top move against each other.
        NoAnswerError: The internal mass is not given, and the readings do not determine it.

    Examples:
        The simulated transducer has a sensitivity of 7e-8 V/V/N and an internal mass of 0.25 kg:

        >>> from mnet.force.simulation import Rig
        >>> rig = Rig(frequencies=(25, 100, 250, 500, 1000), scatter=1e-5, errors=False)
        >>> result = calibrate(rig.job())
        >>> print(f"{result.static['internal_mass'].value:.3f} kg")
        0.250 kg
        >>> point = result.sweeps["4 kg"].points[-1]
        >>> print(f"{point.frequency:g} Hz: {point.magnitude.value:.1e} {point.magnitude.unit}")
        1000 Hz: 7.0e-08 V/V/N
    """
    seed = job.seed if seed is None else seed
    readings = {load.name: [r for r in job.readings if r.mass == load.name] for load in job.masses}
    averages = {name: average_sweep(own) for name, own in readings.items() if own}
    total = sum(map(len, averages.values()))
    check_limit(total, MAX_ALL_FREQUENCIES, "frequencies in all the sweeps", "Split the job.")
    loads = [load for load in job.masses if load.name in averages]
    warnings = [*job.notices, *job_notices(job, averages)]
    for load in loads:
        warnings += [notice.about(load.name) for notice in sweep_notices(job, load, averages[load.name])]
    try:
        static = fit_static(job, loads, averages)
        warnings += static_notices(job, static)
    except NoAnswerError as error:
        if job.internal_mass is None:
            raise
        static = None
        warnings.append(Notice("no-static-sensitivity", f"There is no static sensitivity: {error.cause}."))

    def sampled(model: Callable[[Floats], Floats], linear: Evaluation) -> MonteCarlo | None:
        if monte_carlo is None:
            return None
        probability = job.coverage.probability or 0.95
        return gum.monte_carlo(model, linear, monte_carlo, seed=seed, probability=probability, chunk=_CHUNK)

    sweeps: dict[str, Sweep] = {}
    done = 0
    for load in counted("load mass", loads):
        points = []
        for index, average in enumerate(counted("frequency", averages[load.name])):
            linear, model = evaluate(job, load, average, index, static)
            run = sampled(model, linear)
            points.append(Point(average.frequency, linear, average.pairs, average.rocking, run))
            done += 1
            if progress and monte_carlo:
                progress(done, total)
        sweep = Sweep(load, tuple(points), static.extrapolations[load.name].ratio if static else None)
        fit = _second_order(job, sweep, averages[load.name], static, warnings)
        sweeps[load.name] = replace(sweep, second_order=fit)
    evaluation = static.evaluation if static else None
    estimates = [e for sweep in sweeps.values() for point in sweep.points for e in point.evaluation.values()]
    warnings += coverage_notices([*estimates, *(evaluation or {}).values()])
    static_run = sampled(static.model, static.evaluation) if static else None
    return Calibration(job, sweeps, evaluation, static_run, seed, tuple(dict.fromkeys(warnings)))


def _second_order(
    job: Job, sweep: Sweep, averages: Sequence[Average], static: StaticFit | None, warnings: list[Notice]
) -> SecondOrder | None:
    """Fit the response to the shaker, or without that channel the sensitivity, and add to `warnings`."""
    internal = job.internal_mass or Quantity(0.0)
    if static and not job.internal_mass:
        estimate = static.evaluation["internal_mass"]
        internal = Quantity.from_standard(estimate.value, estimate.u, unit="kg")
    if has_shaker := "shaker" in averages[0].ratios:
        response, u, common = shaker_response(job, averages)
    else:
        response = sweep.sensitivity
        u = common = np.array([(point.magnitude.relative_u, point.phase.u) for point in sweep.points])
    try:
        fit = fit_transducer(job, sweep.load, internal, sweep.frequencies, response, u, common)
    except NoAnswerError as error:
        if has_shaker:  # a flat sensitivity is what a good transducer has, and no cause for a warning
            text = f"There is no stiffness, damping or resonance: {error.cause}."
            warnings.append(Notice("no-resonance-fit", text).about(sweep.load.name))
        return None
    if not has_shaker:
        text = (
            "Stiffness, damping and resonance come from the sensitivity's rise, and take the "
            "whole mass to ride on that spring. Record the shaker's acceleration to measure them."
        )
        warnings.append(Notice("no-shaker-channel", text))
    warnings += [notice.about(sweep.load.name) for notice in fit.notices]
    return fit
