"""A whole transfer path analysis, from identified forces to all that its report shows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.errors import InputError, NoAnswerError
from mnet.formatting import number
from mnet.gum.sampling import MIN_DRAWS, Progress
from mnet.notebook import Displayable
from mnet.notices import Notice, Warned
from mnet.progress import task
from mnet.tpa.channels import describe_lines
from mnet.tpa.diagnostics import Validation, condition_number, validate
from mnet.tpa.forces import contributions, predict
from mnet.tpa.graph import Distribution
from mnet.tpa.intervals import Interval, magnitude, phase
from mnet.tpa.ranking import Ranking, rank_paths
from mnet.tpa.sampling import Simulation, check_simulation, simulate
from mnet.tpa.uncertain import Uncertain, common_axis

_ASK_FOR_DRAWS = "Ask for Monte Carlo draws to get the interval there."
_LEAST_COMPLETENESS = 0.9
#: A right model is outside its ellipse on 1 − p of the lines, and on more when repeats are few.
_AGREEMENT_MARGIN = 0.15


@dataclass(frozen=True, eq=False)
class Job(Warned):
    """What a transfer path analysis starts from: the forces, and what to predict from them.

    Attributes:
        forces: The forces, as `identify_forces` or a force file gives them.
        kind: `blocked` or `contact` forces.
        frf: The forward FRF, from the forces to the targets. Without it nothing is predicted.
        measured: Responses that were measured at the targets, to validate the prediction.
        groups: For each path's name, the forces that it sums. Others stay single.
        inverted: The FRF that gave the forces, for its condition number.
        completeness: The interface completeness criterion on each line, dimensionless.
        nonlinear: A dimensionless flag for each line, true where it is already known to be nonlinear.
        probability: The coverage probability of the intervals.
        distribution: Whether Monte Carlo draws are `normal`, or `resample` the repeats.
        seed: The seed of all random draws.
        title: The report's title.
        files: The files that were read, which no output may replace.
        warnings: The warnings from reading the job, which the result repeats.
    """

    forces: Uncertain
    _: KW_ONLY
    kind: Literal["blocked", "contact"] = "blocked"
    frf: Uncertain | None = None
    measured: Uncertain | None = None
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    inverted: Uncertain | None = None
    completeness: Floats | None = None
    nonlinear: Bools | None = None
    probability: float = 0.95
    distribution: Distribution = "normal"
    seed: int = 0
    title: str = ""
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The forces or the prediction, with intervals and budget.

    Attributes:
        value: The complex values with their uncertainty, (line, channel).
        magnitude: The sampled interval of each magnitude.
        phase: The sampled interval of each phase.
        budget: Each source's part of u², (line, channel), in the squared unit of the value.
        nonlinear: A dimensionless flag for each line, true where linearisation fails.
        monte_carlo: The Monte Carlo run, if one was asked for.
    """

    value: Uncertain
    magnitude: Interval
    phase: Interval
    budget: Mapping[str, Floats]
    nonlinear: Bools
    monte_carlo: Simulation | None


@dataclass(frozen=True, eq=False)
class Analysis(Displayable):
    """The result of a transfer path analysis. What needs a forward FRF is None without one.

    Attributes:
        job: The job that was evaluated.
        frequencies: The lines, in Hz.
        forces: The forces.
        prediction: The responses at the targets.
        contributions: Each path's term of the prediction, (line, target, path).
        ranking: The probability of each order of the paths.
        validation: The prediction against the measurement, if the job has one.
        condition: The inverted FRF's condition number on each line, dimensionless, if the job has that FRF.
        doubts: Those of the warnings that tell of a failed validation or an incomplete interface.
        warnings: All warnings.
    """

    job: Job
    frequencies: Floats
    forces: Spectrum
    prediction: Spectrum | None
    contributions: Uncertain | None
    ranking: Ranking | None
    validation: Validation | None
    condition: Floats | None
    doubts: tuple[str, ...]
    warnings: tuple[str, ...]

    _TEXTS = ("warnings", "doubts")


def analyse(job: Job, *, monte_carlo: int | None = None, progress: Progress | None = None) -> Analysis:
    """Evaluate a job: its forces, and its prediction, ranking and validation as far as it has their inputs.

    Args:
        job: The job, built in Python or by `mnet.tpa.io.load_job`.
        monte_carlo: The number of Monte Carlo draws. Without it, a short run still screens each line for
            linearity.
        progress: Is called with the number of lines that are done, and that of all lines.

    Examples:
        >>> from mnet import tpa
        >>> names = ["1+Z", "2+Z"]
        >>> forces = tpa.from_covariance([[1, 2]], 0.005 * np.eye(4), frequencies=[100], responses=names)
        >>> result = analyse(Job(forces, frf=tpa.exact([[[3, 4]]], references=names)))
        >>> result.prediction.magnitude.value.item(), result.ranking.paths[result.ranking.order[0, 0, 0]]
        (11.0, '2+Z')
    """
    values = [job.forces] if job.frf is None else [job.forces, predict(job.frf, job.forces)]
    frequencies = common_axis(*(("the results", value) for value in values))
    if frequencies is None:
        raise InputError("the job has no frequencies", cure="Give frequencies= to a measurement.")
    for value in values:
        if not np.isfinite(value.mean).any():
            cure = "Leave out that channel, add indicators, or identify fewer forces."
            raise NoAnswerError(f"no line has a value: {value.faults[len(frequencies) // 2]}", cure=cure)
    draws = MIN_DRAWS if monte_carlo is None else monte_carlo
    check_simulation(values, draws, job.probability, covariances=monte_carlo is not None)
    paths = None if job.frf is None else contributions(job.frf, job.forces, groups=job.groups)
    with task("ranking the paths"):
        ranking = rank_paths(paths, seed=job.seed) if paths else None
    validation = _validation(values[1], job.measured, job.probability) if paths and job.measured else None
    runs = simulate(
        values,
        draws,
        job.seed,
        job.probability,
        job.distribution,
        progress,
        covariances=monte_carlo is not None,
    )
    with task("intervals and budgets"):
        spectra = [
            _spectrum(job, x, run, monte_carlo is not None) for x, run in zip(values, runs, strict=True)
        ]
    if paths and ranking and monte_carlo:
        _rerank_nonlinear(ranking, paths, spectra[0].nonlinear | spectra[1].nonlinear, draws, job.seed)
    inputs = (*values, *([validation.measured] if validation else ()))
    failed_checks = tuple(_failed_checks(job, validation, frequencies))
    inherited = [*job.notices, *(warning for x in inputs for warning in x.notices)]
    warnings = dict.fromkeys([*inherited, *_nonlinear_notices(spectra, frequencies), *failed_checks])
    return Analysis(
        job=job,
        frequencies=frequencies,
        forces=spectra[0],
        prediction=spectra[1] if paths else None,
        contributions=paths,
        ranking=ranking,
        validation=validation,
        condition=None if job.inverted is None else condition_number(job.inverted),
        doubts=failed_checks,
        warnings=tuple(warnings),
    )


def _spectrum(job: Job, x: Uncertain, run: Simulation, keep_run: bool) -> Spectrum:
    intervals = [f(x, probability=job.probability, seed=job.seed) for f in (magnitude, phase)]
    nonlinear = run.nonlinear if job.nonlinear is None else run.nonlinear | job.nonlinear
    return Spectrum(x, intervals[0], intervals[1], x.budget(), nonlinear, run if keep_run else None)


def _rerank_nonlinear(ranking: Ranking, paths: Uncertain, nonlinear: Bools, draws: int, seed: int) -> None:
    """Put Monte Carlo probabilities in place on the lines that are not linear."""
    if len(lines := np.flatnonzero(nonlinear)):
        sampled = rank_paths(paths[lines], draws=min(draws, ranking.draws), seed=seed, linear=False)
        for name in ("order_probability", "probability", "exceeds"):
            getattr(ranking, name)[lines] = getattr(sampled, name)


def _validation(predicted: Uncertain, measured: Uncertain, probability: float) -> Validation:
    """Validate the prediction at those of its targets that were measured."""
    if predicted.responses and measured.responses:
        both = [name for name in predicted.responses if name in measured.responses]
        predicted = predicted.select(both or predicted.responses)
    return validate(predicted, measured, probability=probability)


def _nonlinear_notices(spectra: list[Spectrum], frequencies: Floats) -> Iterator[Notice]:
    for name, spectrum in zip(("forces", "prediction"), spectra, strict=False):
        if lines := np.flatnonzero(spectrum.nonlinear).tolist():
            cure = "Use the Monte Carlo interval there." if spectrum.monte_carlo else _ASK_FOR_DRAWS
            where = describe_lines(lines, frequencies)
            yield Notice("nonlinear", f"Linearisation fails for the {name} on {where}. {cure}")


def _failed_checks(job: Job, validation: Validation | None, frequencies: Floats) -> Iterator[Notice]:
    if validation:
        for name, share in zip(validation.difference.labels, validation.agreement, strict=True):
            if share < job.probability - _AGREEMENT_MARGIN:
                yield Notice(
                    "failed-validation",
                    f"The prediction at {name} agrees with the measurement on only {number(share, '%', 2)} of the "
                    "lines. The uncertainty does not cover the cause: look for a missing path or a changed structure.",
                )
    if job.completeness is not None and (low := job.completeness < _LEAST_COMPLETENESS).any():
        where = describe_lines(np.flatnonzero(low).tolist(), frequencies)
        text = f"The interface's completeness is below {_LEAST_COMPLETENESS} on {where}"
        yield Notice("incomplete-interface", f"{text}: the forces are biased there.")
