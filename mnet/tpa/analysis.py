"""A whole transfer path analysis, from identified forces to all that its report shows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.errors import InputError, NoAnswerError
from mnet.formatting import number
from mnet.gum.sampling import MIN_DRAWS, Progress, check_draws
from mnet.notebook import Displayable
from mnet.notices import Notice, Warned
from mnet.tpa.channels import describe_lines
from mnet.tpa.deviation import Distribution
from mnet.tpa.diagnostics import Validation, condition_number, validate
from mnet.tpa.forces import contributions, predict
from mnet.tpa.intervals import Interval, magnitude, phase
from mnet.tpa.ranking import Ranking, rank_paths
from mnet.tpa.sampling import Simulation, simulate
from mnet.tpa.uncertain import Uncertain, common_axis

_ASK = "Ask for Monte Carlo draws to get the interval there."
_COMPLETE = 0.9
#: A right model is outside its ellipse on 1 − p of the lines, and on more when repeats are few.
_SPARE_AGREEMENT = 0.15


@dataclass(frozen=True, eq=False)
class Job(Warned):
    """`forces`, and optionally the forward `frf`, responses `measured` at its targets, and `groups` of paths.

    `inverted` is the FRF that gave the forces. `nonlinear` marks lines that are already known to be so.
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
    """A result with its intervals, its budget by source, and the lines on which linearisation fails."""

    value: Uncertain
    magnitude: Interval
    phase: Interval
    budget: Mapping[str, Floats]
    nonlinear: Bools
    monte_carlo: Simulation | None


@dataclass(frozen=True, eq=False)
class Analysis(Displayable):
    """`doubts` are those of the `warnings` that question the model: failed validation or completeness."""

    job: Job
    frequencies: Floats
    forces: Spectrum
    prediction: Spectrum | None
    contributions: Uncertain | None
    ranking: Ranking | None
    validation: Validation | None
    condition: Floats | None
    doubts: tuple[Notice, ...]
    warnings: tuple[Notice, ...]


def analyse(job: Job, *, monte_carlo: int | None = None, progress: Progress | None = None) -> Analysis:
    """Evaluate a job. Without `monte_carlo` draws, a short run still screens each line for linearity."""
    values = [job.forces] if job.frf is None else [job.forces, predict(job.frf, job.forces)]
    frequencies = common_axis(*(("the results", value) for value in values))
    if frequencies is None:
        raise InputError("the job has no frequencies", cure="Give frequencies= to a measurement.")
    for value in values:
        if not np.isfinite(value.mean).any():
            cure = "Leave out that channel, add indicators, or identify fewer forces."
            raise NoAnswerError(f"no line has a value: {value.faults[len(frequencies) // 2]}", cure=cure)
    draws = MIN_DRAWS if monte_carlo is None else monte_carlo
    check_draws(draws)
    paths = None if job.frf is None else contributions(job.frf, job.forces, groups=job.groups)
    ranking = rank_paths(paths, seed=job.seed) if paths else None
    validation = _validation(job, values[1]) if paths else None
    runs = simulate(values, draws, job.seed, job.probability, job.distribution, progress)
    spectra = [_spectrum(job, x, run, monte_carlo is not None) for x, run in zip(values, runs, strict=True)]
    if paths and ranking and monte_carlo:
        _rank_again(ranking, paths, spectra[0].nonlinear | spectra[1].nonlinear, draws, job.seed)
    inputs = (*values, *([validation.measured] if validation else ()))
    warnings = [*job.notices, *(warning for x in inputs for warning in x.warnings)]
    failed_checks = tuple(_failed_checks(job, validation, frequencies))
    warnings += [*_nonlinear(spectra, frequencies), *failed_checks]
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
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _spectrum(job: Job, x: Uncertain, run: Simulation, asked: bool) -> Spectrum:
    intervals = [f(x, probability=job.probability, seed=job.seed) for f in (magnitude, phase)]
    nonlinear = run.nonlinear if job.nonlinear is None else run.nonlinear | job.nonlinear
    return Spectrum(x, intervals[0], intervals[1], x.budget(), nonlinear, run if asked else None)


def _rank_again(ranking: Ranking, paths: Uncertain, nonlinear: Bools, draws: int, seed: int) -> None:
    """Put Monte Carlo probabilities in place on the lines that are not linear."""
    if len(lines := np.flatnonzero(nonlinear)):
        sampled = rank_paths(paths[lines], draws=min(draws, ranking.draws), seed=seed, linear=False)
        for name in ("order_probability", "probability", "exceeds"):
            getattr(ranking, name)[lines] = getattr(sampled, name)


def _validation(job: Job, predicted: Uncertain) -> Validation | None:
    if job.measured is None:
        return None
    if predicted.responses and job.measured.responses:
        both = [name for name in predicted.responses if name in job.measured.responses]
        predicted = predicted.select(both or predicted.responses)
    return validate(predicted, job.measured, probability=job.probability)


def _nonlinear(spectra: list[Spectrum], frequencies: Floats) -> Iterator[Notice]:
    for name, spectrum in zip(("forces", "prediction"), spectra, strict=False):
        if lines := np.flatnonzero(spectrum.nonlinear).tolist():
            cure = "Use the Monte Carlo interval there." if spectrum.monte_carlo else _ASK
            where = describe_lines(lines, frequencies)
            yield Notice("nonlinear", f"Linearisation fails for the {name} on {where}. {cure}")


def _failed_checks(job: Job, validation: Validation | None, frequencies: Floats) -> Iterator[Notice]:
    if validation:
        for name, share in zip(validation.difference.labels, validation.agreement, strict=True):
            if share < job.probability - _SPARE_AGREEMENT:
                yield Notice(
                    "failed-validation",
                    f"The prediction at {name} agrees with the measurement on only {number(share, '%', 2)} of the "
                    "lines. The uncertainty does not cover the cause: look for a missing path or a changed structure.",
                )
    if job.completeness is not None and (lines := np.flatnonzero(job.completeness < _COMPLETE).tolist()):
        where = describe_lines(lines, frequencies)
        text = f"The interface's completeness is below {_COMPLETE} on {where}: the forces are biased there."
        yield Notice("incomplete-interface", text)
