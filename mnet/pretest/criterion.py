"""The one number by which sets of specimens are compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.errors import InputError, unknown
from mnet.fe.materials import is_positive
from mnet.study import Material
from mnet.updating.identifiability import constant_sizes
from mnet.updating.updater import Fit

OVERALL = ("worst", "determinant")


@dataclass(frozen=True, eq=False)
class Criterion:
    """Scores the covariance of the results `names`, of which those at `scored` count.

    Each standard uncertainty is divided by its size: a modulus's own value, and 1 for a Poisson's
    ratio. `worst` is the largest of them, and `determinant` is det(covariance)^(1/2n), their geometric
    mean along the principal axes. `shown` are the results that a comparison lists.
    """

    name: str
    names: tuple[str, ...]
    values: Floats
    sizes: Floats
    scored: Ints
    shown: Ints

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """Set up the criterion that the fit's study asks for."""
        problem, name = fit.problem, fit.problem.study.design.criterion
        names = tuple(fit.results)
        measured = [
            each
            for each, varies in zip(names, fit.measured_results, strict=True)
            if varies and each not in problem.dimensions
        ]
        if name not in (*OVERALL, *measured):
            raise _unusable_criterion(name, measured, problem.study.materials)
        constants = [f"{each.name}.{key}" for each in problem.materials for key in _scored_constants(each)]
        scored = constants if name in OVERALL else [name]
        stated = constant_sizes(problem, fit.response.unknowns)
        sizes = [stated.get(n, abs(x) if problem.result_unit(n) else 1.0) for n, x in fit.results.items()]
        shown = [n for n in measured if n in (*constants, name) or n.endswith((".E", ".G"))]
        indexes = (np.array([names.index(each) for each in group]) for group in (scored, shown))
        return cls(name, names, np.array(list(fit.results.values())), np.array(sizes), *indexes)

    def score(self, covariance: Floats) -> Floats:
        """Score covariances of shape (..., result, result). Lower is better."""
        sizes = self.sizes[self.scored]
        scaled = covariance[..., self.scored[:, None], self.scored] / np.outer(sizes, sizes)
        if self.name == "determinant":
            return np.asarray(np.exp(np.linalg.slogdet(scaled)[1] / (2 * len(sizes))))
        return np.asarray(_deviations(scaled).max(axis=-1))

    def relative_u(self, covariance: Floats) -> Floats:
        """Return u/|value| of the results that are shown, as (..., result)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray((_deviations(covariance) / np.abs(self.values))[..., self.shown])


def _deviations(covariance: Floats) -> Floats:
    return np.asarray(np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1).clip(0)))


def _scored_constants(material: Material) -> tuple[str, ...]:
    """Name the constants to score, alike whether an isotropic guess was written with G or with ν."""
    by_default = material.symmetry == "isotropic" and material.identify is None
    return ("E", "G") if by_default and not all(map(is_positive, material.unknown)) else material.unknown


def _unusable_criterion(name: str, measured: Sequence[str], materials: Sequence[Material]) -> InputError:
    if name in (f"{material.name}.{key}" for material in materials for key in material.known):
        cure = "Add it to its material's `identify`, or choose another."
        return InputError(f"{name} is known, not identified", cure=cure, place="design.criterion")
    return unknown("criterion", name, (*OVERALL, *measured)).at("design.criterion")
