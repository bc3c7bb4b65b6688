"""The model's own error, estimated from the spare frequencies by restricted maximum likelihood.

A peak is read to 1e-5, and the model of a real specimen misses it by 1e-3. Weights that do not know this buy
tiny differences between modes with large moves along the inputs' common errors (Peelle's puzzle). So the
residuals get further variances, which are fitted to what the unknowns cannot absorb (Patterson and Thompson
1971). Each is zero for as long as the stated uncertainties explain the residuals, and grows from there.
"""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.gum.inputs import Source
from mnet.study import Specimen
from mnet.study.inputs import stage_of
from mnet.updating.problem import Problem

#: An error of each frequency alone averages out over a batch. One that a piece has in all its modes (an uneven
#: thickness, another heat), that a coating adds to it, or that a mode has on every specimen (anisotropy,
#: chamfers) does so less.
Pattern = Literal["frequency", "piece", "stage", "mode", "stated"]
ROWS: dict[Pattern, str] = {
    "frequency": "model error",
    "piece": "model error by piece",
    "stage": "model error by stage",
    "mode": "model error by mode",
    "stated": "model error as stated",
}

#: Specimens of the same materials are replicates if each layer's share of the thickness agrees to within this.
_REPLICATE = 0.2
#: Where the unknowns absorb more than this of a pattern's variance, what is left is no measure of it.
_ABSORBED = 0.5
_MOST_STEPS = 100
_CONVERGED = 1e-9  # in the logarithm of the likelihood


@dataclass(frozen=True)
class ModelError:
    """One part of the error with which the model gives a frequency.

    Attributes:
        pattern: Which frequencies have the same error: none (`frequency`), those of a `piece` at all its
            stages, those of one later `stage`, or those of a `mode`. It is `stated` for the study's own
            `model_error`, which a mode has alike on replicates.
        deviation: Its standard deviation, as a fraction of a frequency.
        dof: The degrees of freedom of that.
    """

    pattern: Pattern
    deviation: float
    dof: float


def spare_directions(by_unknown: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return the independent combinations of residuals that no unknown can move: their variances, and them."""
    norms = np.linalg.norm(by_unknown, axis=0)
    spare = np.linalg.svd(by_unknown / np.where(norms, norms, 1.0))[0][:, by_unknown.shape[1] :]
    variance, axes = np.linalg.eigh(spare.T @ covariance @ spare)
    return variance, spare @ axes


def estimate(problem: Problem, residual: Floats, variance: Floats, axes: Floats) -> tuple[ModelError, ...]:
    """Return the parts of the model's error that the residuals show, along their `spare_directions`."""
    misfit = axes.T @ residual
    if (misfit**2 / variance).sum() <= 1:  # no further variance can then make the residuals more likely
        return ()
    shared: dict[Pattern, Floats] = {}
    own = len(misfit)  # the directions that only the error of each frequency can reach
    for pattern in ("piece", "stage", "mode"):
        effects = _visible(_groups(problem, pattern), axes)
        if effects.size and (left := len(misfit) - _rank(np.hstack([*shared.values(), effects]))):
            shared[pattern], own = effects, left
    likelihood = _Likelihood(misfit, variance, list(shared.values()))
    found = likelihood.maximum()
    patterns: list[Pattern] = ["frequency", *shared]
    # A shared variance that comes out as zero lends its directions to the first. To count them would narrow the
    # interval in just those samples, and it would then hold the truth only nine times in ten.
    first, *others = likelihood.dof(found)
    parts = zip(patterns, found.tolist(), (min(first, own), *others), strict=True)
    return tuple(ModelError(pattern, math.sqrt(size), dof) for pattern, size, dof in parts if size > 0)


def covariance_of(problem: Problem, errors: Sequence[ModelError]) -> Floats | float:
    """Return what these errors add to the covariance of the relative residuals."""
    return sum((each.deviation**2 * _alike(_groups(problem, each.pattern)) for each in errors), 0.0)


def stated_errors(problem: Problem) -> tuple[ModelError, ...]:
    deviation = problem.study.options.model_error
    return (ModelError("stated", deviation, math.inf),) if deviation else ()


def is_checked(problem: Problem) -> bool:
    """Say whether a frequency is spare other than by a replicate, which would repeat the model's error."""
    return bool(_groups(problem, "stated").max() >= len(problem.unknowns))


def source_of(problem: Problem, error: ModelError) -> Source:
    """Return an error as a row of the budget, which acts as a further error of the measured frequencies would."""
    groups, sizes = _groups(problem, error.pattern), error.deviation * problem.measured
    covariance = _alike(groups) * np.outer(sizes, sizes)
    draw = partial(_draw, groups, sizes, error.dof)
    return Source(ROWS[error.pattern], problem.frequency_columns, covariance, error.dof, draw)


def curvature_of(problem: Problem, deviations: Floats) -> Source:
    """Return `linear.curvature` as a row of the budget."""
    sizes = deviations * problem.measured
    draw = partial(_draw, np.arange(len(sizes)), sizes, math.inf)
    return Source(
        "curvature of the assumed ranges", problem.frequency_columns, np.diag(sizes**2), math.inf, draw
    )


def _draw(groups: Ints, sizes: Floats, dof: float, rng: np.random.Generator, count: int) -> Floats:
    errors = (sizes * (groups >= 0))[:, None] * rng.standard_normal((groups.max() + 1, count))[groups]
    return errors if math.isinf(dof) else errors * np.sqrt(dof / rng.chisquare(dof, count))


def _groups(problem: Problem, pattern: Pattern) -> Ints:
    """Number the frequencies, with one number for those that have the same error, and −1 for those with none."""
    like = _replicates(problem.specimens) if pattern == "stated" else {}
    counts = Counter(mode for each in problem.specimens for mode in each.frequencies)
    numbers: dict[Hashable, int] = {None: -1}

    def key(specimen: Specimen, mode: str) -> Hashable:
        match pattern:
            case "piece":
                return stage_of(problem.study, specimen).length
            case "stage":
                return specimen.same_substrate_as and specimen.name
            case "mode":
                return mode if counts[mode] > 1 else None
            case _:
                return like.get(specimen.name, specimen.name), mode

    keys = (key(each, mode) for each in problem.specimens for mode in each.frequencies)
    return np.array([numbers.setdefault(each, len(numbers) - 1) for each in keys], dtype=np.intp)


def _replicates(specimens: Sequence[Specimen]) -> dict[str, str]:
    """Return the first specimen that each one is a replicate of."""
    firsts: dict[tuple[str, ...], dict[str, Floats]] = {}
    found = {}
    for each in specimens:
        layers = min(each.layers, each.layers[::-1], key=lambda stack: [x.material for x in stack])
        shares = np.log([layer.thickness.value / each.height for layer in layers])
        kinds = firsts.setdefault(tuple(layer.material for layer in layers), {})
        found[each.name] = next(
            (n for n, x in kinds.items() if np.abs(x - shares).max() < _REPLICATE), each.name
        )
        kinds.setdefault(found[each.name], shares)
    return found


def _rank(effects: Floats) -> int:
    """Count the directions that these effects reach, leaving out those that they only graze."""
    return int(np.linalg.matrix_rank(effects, tol=_ABSORBED**0.5))


def _alike(groups: Ints) -> Floats:
    return np.asarray((groups[:, None] == groups) & (groups >= 0), dtype=float)


def _visible(groups: Ints, axes: Floats) -> Floats:
    """Return what each group's error does to the spare directions, as far as the unknowns do not absorb it."""
    counts = np.bincount(groups[groups >= 0])
    if counts.max(initial=1) == 1:
        return np.empty((axes.shape[1], 0))
    effects = axes.T @ (groups[:, None] == np.arange(len(counts)))
    directions, left, _ = np.linalg.svd(effects / np.sqrt(counts), full_matrices=False)
    seen = directions[:, left**2 > 1 - _ABSORBED]
    return np.asarray(seen @ (seen.T @ effects)) if seen.size else seen


class _Likelihood:
    """That of a misfit y with the covariance V = diag(variance) + θ₀·I + Σ θₖ·Zₖ·Zₖᵀ, as a function of θ ≥ 0."""

    def __init__(self, misfit: Floats, variance: Floats, effects: Sequence[Floats]) -> None:
        self.misfit, self.variance, self.effects = misfit, variance, effects

    def maximum(self) -> Floats:
        """Climb by Fisher scoring from a θ that alone explains the misfit, so as not to stop at a lesser peak."""
        from scipy.optimize import nnls

        point = np.zeros(1 + len(self.effects))
        at_zero = self._at(point)[0]
        point[0] = np.mean(self.misfit**2)
        height, precision = self._at(point)
        for _ in range(_MOST_STEPS):
            score, information = self._slopes(precision)
            scale = np.sqrt(information.diagonal())
            root = np.linalg.cholesky(information / np.outer(scale, scale) + 1e-9 * np.eye(len(scale)))
            step = (
                nnls(root.T, root.T @ (point * scale) + np.linalg.solve(root, score / scale))[0] / scale
                - point
            )
            while (trial := self._at(point + step))[0] < height - _CONVERGED:
                step /= 2
            point, gained = point + step, trial[0] - height
            height, precision = trial
            if gained < _CONVERGED:
                break
        return point if height > at_zero else 0 * point

    def dof(self, point: Floats) -> list[float]:
        """Count the directions that inform each θ: tr(PK)²/tr(PKPK), with P = V⁻¹ (Satterthwaite 1946)."""
        blocks = self._blocks(self._at(point)[1])
        return [max(1.0, float(np.trace(row[k]) ** 2 / (row[k] ** 2).sum())) for k, row in enumerate(blocks)]

    def _at(self, point: Floats) -> tuple[float, Floats]:
        """Return the logarithm of the likelihood, and V⁻¹ by Woodbury's identity."""
        diagonal = self.variance + point[0]
        sized = [math.sqrt(max(size, 0.0)) * each for size, each in zip(point[1:], self.effects, strict=True)]
        shared = np.hstack([np.empty((len(diagonal), 0)), *sized])
        weighted = shared / diagonal[:, None]
        core = np.eye(shared.shape[1]) + shared.T @ weighted
        precision = np.diag(1 / diagonal) - weighted @ np.linalg.solve(core, weighted.T)
        spread = np.log(diagonal).sum() + np.linalg.slogdet(core)[1]
        return float(-(spread + self.misfit @ precision @ self.misfit) / 2), precision

    def _blocks(self, precision: Floats) -> list[list[Floats]]:
        """Return Zₖᵀ·P·Zₗ for each k and l, with Z₀ = I."""
        right = [precision, *(precision @ each for each in self.effects)]
        return [right, *([each.T @ block for block in right] for each in self.effects)]

    def _slopes(self, precision: Floats) -> tuple[Floats, Floats]:
        """Return twice the likelihood's gradient, and twice Fisher's information."""
        blocks, weighted = self._blocks(precision), precision @ self.misfit
        seen = [weighted, *(each.T @ weighted for each in self.effects)]
        score = [each @ each - np.trace(blocks[k][k]) for k, each in enumerate(seen)]
        return np.array(score), np.array([[(block**2).sum() for block in row] for row in blocks])
