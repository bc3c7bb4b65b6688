"""The Monte Carlo check of an identification: every draw of the inputs is identified anew (JCGM 101).

Each draw runs the non-linear fit, with the weights of the solution, on a reduced model of each specimen.
Those models are first tried against full solves at the extreme draws of a pilot run, and enlarged with
these solves until their error is negligible beside the uncertainty.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mnet import fe
from mnet.arrays import Bools, Floats, Ints
from mnet.errors import MnetError
from mnet.fe.bar.energy import first_order
from mnet.fe.bar.solid import Solid
from mnet.formatting import number
from mnet.gum import Evaluation, Inputs, MonteCarlo, monte_carlo
from mnet.gum.sampling import Progress
from mnet.notices import Notice
from mnet.progress import counted
from mnet.study.inputs import stage_of
from mnet.study.model import adjustment_of
from mnet.updating.corrections import frequencies_of
from mnet.updating.forward import sensitivities
from mnet.updating.problem import Problem, stacked
from mnet.updating.region import Region
from mnet.updating.updater import Fit

_PILOT_DRAWS = 300
_MOST_ROUNDS = 4
_MOST_STEPS = 30
_CHUNK_VALUES = 2_000_000
#: In units of an unknown's standard uncertainty: the aim for the reduced model, and where it is warned of.
_NEGLIGIBLE, _NOTABLE = 0.01, 0.05
#: Gauss–Newton converges fast, so a draw ends with the first step below this, which is still taken.
_LAST_STEP = 2e-3


def sample(
    fits: Sequence[Fit], parameters: Evaluation, draws: int, progress: Progress | None
) -> tuple[MonteCarlo, float]:
    """Run the Monte Carlo.

    Also return the reduced models' greatest relative error of frequency at the checked draws.
    """
    options, inputs = fits[0].problem.study.options, parameters.inputs
    rng = np.random.default_rng([options.seed, 1])
    refits = [Refit(each, inputs.draw(rng, _PILOT_DRAWS)) for each in counted("reduced model", fits)]
    errors, effects = zip(
        *(refit.calibrate(rng, inputs) for refit in counted("reduced model check", refits)), strict=True
    )

    def model(drawn: Floats) -> Floats:
        results = {name: value for refit in refits for name, value in refit.results(drawn).items()}
        return stacked({name: results[name] for name in parameters})

    widest = max(len(s.frequencies) * len(s.layers) * 36 for each in fits for s in each.problem.specimens)
    chunk = int(np.clip(_CHUNK_VALUES // max(widest, len(inputs.names)), 50, 2000))
    probability = options.coverage.probability or 0.95
    run = monte_carlo(
        model, parameters, draws, seed=options.seed, probability=probability, chunk=chunk, progress=progress
    )
    if max(effects) > _NOTABLE:
        error = number(max(effects), digits=2)
        text = f"The Monte Carlo's reduced model errs by up to {error} u at the most extreme draws."
        run = replace(run, warnings=(*run.warnings, Notice("reduced-model-error", text)))
    return run, max(errors)


class Refit:
    """One converged fit, ready to be repeated for many draws of its inputs at once."""

    def __init__(self, fit: Fit, pilot: Floats) -> None:
        self._fit, self._problem, self._region = fit, fit.problem, Region(fit.problem)
        self._specimens = fit.problem.tapped
        self._snapshots = [[modes] for modes in fit.response.modes]
        self._models = self._reduced(self._predicted(pilot), pilot)
        self._spread = np.sqrt(np.diag(fit.gain @ fit.covariance @ fit.gain.T))

    @cached_property
    def _correction_slopes(self) -> Floats:
        """What the corrections add to ∂f/∂unknowns at the solution. It is too small to be worked out for each draw."""
        problem, response = self._problem, self._fit.response
        values, rows = problem.values(response.unknowns), []
        for specimen, modes, made in zip(self._specimens, response.modes, response.corrections, strict=True):
            whole, brick = (sensitivities(problem, specimen, values, modes, each)[0] for each in (made, None))
            factors = frequencies_of(problem, specimen, values, np.ones(len(brick)), made)
            rows.append(whole - brick * factors[:, None])
        return np.vstack(rows)

    def results(self, drawn: Floats) -> dict[str, Floats]:
        """Return the results of each draw by name, with NaN where the draw has no solution."""
        with np.errstate(all="ignore"):
            return self._problem.results(self._problem.values(self.unknowns(drawn), drawn))

    def unknowns(self, drawn: Floats) -> Floats:
        """Fit the unknowns of each draw by Gauss–Newton steps, with NaN where it has no solution."""
        region, point = self._region, self._predicted(drawn)
        solved = np.full(point.shape, np.nan)
        active = np.flatnonzero(_is_physical(self._problem, drawn) & region.contains(point, drawn))
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            before = point[active]
            step = self._step(before, drawn[active])
            point[active] = self._advance(before, step, drawn[active])
            size = np.abs(step).max(axis=1)
            done = size < _LAST_STEP
            solved[active[done]] = point[active[done]]
            # A draw that is held at the edge of what can exist has no solution.
            moved = (np.abs(point[active] - before) / region.scale(before)).max(axis=1) > _LAST_STEP / 10
            active = active[~done & moved & np.isfinite(size)]
        return solved

    def calibrate(self, rng: np.random.Generator, inputs: Inputs | None = None) -> tuple[float, float]:
        """Measure the error at the last pilot's extreme draws, of the frequencies and of the unknowns (in u)."""
        error = effect = 0.0
        for round_ in range(_MOST_ROUNDS):
            drawn = (inputs or self._problem.inputs).draw(rng, _PILOT_DRAWS)
            point = self.unknowns(drawn)
            checked = [self._check(point[index], drawn[index]) for index in self._extremes(point)]
            checked = [(gaps, modes) for gaps, modes in checked if modes]
            effects = [float((np.abs(self._fit.gain @ gaps) / self._spread).max()) for gaps, _ in checked]
            error = max((float(np.abs(gaps).max()) for gaps, _ in checked), default=0.0)
            effect = max(effects, default=0.0)
            if effect < _NEGLIGIBLE or round_ == _MOST_ROUNDS - 1:
                break
            for index in np.argsort(effects)[-2:]:
                for snapshots, modes in zip(self._snapshots, checked[index][1], strict=True):
                    snapshots.append(modes)
            self._models = self._reduced(point, drawn)
        return error, effect

    def _predicted(self, drawn: Floats) -> Floats:
        """Return the unknowns by the linear budget, as far as one step may go."""
        fit = self._fit
        centre = np.tile(fit.response.unknowns, (len(drawn), 1))
        change = (drawn - self._problem.inputs.values) @ (fit.gain @ fit.response.by_input).T
        return self._advance(centre, change / self._region.scale(centre), drawn)

    def _reduced(self, point: Floats, drawn: Floats) -> list[fe.ReducedModel]:
        """Return each specimen's model, for bars that spread as these do."""
        solved = np.isfinite(point).all(axis=1)
        values = self._problem.values(point[solved], drawn[solved])
        return [
            fe.ReducedModel(snapshots, self._problem.solid(specimen, values))
            for specimen, snapshots in zip(self._specimens, self._snapshots, strict=True)
        ]

    def _extremes(self, point: Floats) -> Ints:
        """Return the draws at both ends of the two least certain unknowns."""
        solved = np.flatnonzero(np.isfinite(point).all(axis=1))
        if not len(solved):
            return solved
        loosest = np.argsort(-self._spread / self._region.scale(self._fit.response.unknowns))[:2]
        ends = point[solved][:, loosest]
        return np.unique(solved[np.append(ends.argmin(axis=0), ends.argmax(axis=0))])

    def _check(self, point: Floats, drawn: Floats) -> tuple[Floats, list[fe.Modes]]:
        values = self._problem.values(point[None], drawn[None])
        gaps, solves = [], []
        for specimen, model, (centre, *_) in zip(self._specimens, self._models, self._snapshots, strict=True):
            solid = self._problem.solid(specimen, values)
            try:
                like = centre if specimen.name in self._problem.paired else None
                solves.append(fe.solve(solid.bar(0), centre.names, mesh=centre.mesh, like=like))
            except MnetError:  # at this extreme a mode has lost its name
                return np.empty(0), []
            gaps.append(model.evaluate(*solid).frequencies[0] / solves[-1].frequencies - 1)
        return np.concatenate(gaps), solves

    def _step(self, point: Floats, drawn: Floats) -> Floats:
        """Return the Gauss–Newton step of each draw, in the region's scales."""
        problem, scale = self._problem, self._region.scale(point)
        values = problem.values(point, drawn)
        frequencies, slopes = [], []
        for specimen, model, made in zip(
            self._specimens, self._models, self._fit.response.corrections, strict=True
        ):
            solid = problem.solid(specimen, values)
            modes = model.evaluate(*solid, derivatives=True)
            block = np.zeros((*modes.frequencies.shape, len(problem.unknowns)))
            for column, name in enumerate(problem.unknowns):
                if name in problem.variables(specimen):
                    nudged = problem.solid(
                        specimen, values | {name: values[name] + 1e-30j * scale[:, column]}
                    )
                    block[..., column] = first_order(modes, Solid(*(part.imag for part in nudged))) / 1e-30
            factors = made.factors(problem, specimen, values, solid) if made else np.ones(1)
            frequencies.append(modes.frequencies * factors)
            slopes.append(block * factors[..., None])
        whiten = self._fit.whiten / problem.measured
        residual = (drawn[:, problem.frequency_columns] - np.hstack(frequencies)) @ whiten.T
        matrix = whiten @ (np.concatenate(slopes, axis=1) + self._correction_slopes * scale[:, None])
        normal = np.swapaxes(matrix, 1, 2) @ matrix
        normal += 1e-14 * np.einsum("nii->n", normal)[:, None, None] * np.eye(len(problem.unknowns))
        return np.asarray(np.linalg.solve(normal, matrix.mT @ residual[..., None])[..., 0])

    def _advance(self, point: Floats, step: Floats, drawn: Floats) -> Floats:
        """Take as much of each step as stays in the box and in the region."""
        change = np.nan_to_num(np.clip(step, *self._region.box(point))) * self._region.scale(point)
        outside = np.arange(len(point))
        for shrink in (0.5, 0.5, 0.25, 0.25, 0.0):
            outside = outside[~self._region.contains(point[outside] + change[outside], drawn[outside])]
            if not len(outside):
                break
            change[outside] *= shrink
        return point + change


def _is_physical(problem: Problem, drawn: Floats) -> Bools:
    """Say which draws can exist, since a normal distribution's tail reaches negative sizes and masses."""
    inputs, readings = problem.inputs, adjustment_of(problem.study).readings
    signed = {name for name, each in readings.items() if each.kind in ("shape", "place")}
    sized = [
        column
        for column, (name, each) in enumerate(inputs.quantities.items())
        if each.unit in ("m", "kg", "kg/m^3", "Hz", "N/m") and name not in signed
    ]
    physical = (drawn[:, [c for c in sized if inputs.values[c]]] > 0).all(axis=1)
    values = problem.values(np.ones(len(problem.unknowns)), drawn) | problem.dimensions
    for specimen in problem.specimens:
        for thickness in stage_of(problem.study, specimen).layers_at(values)[0]:
            physical &= thickness > 0
    return np.asarray(physical)
