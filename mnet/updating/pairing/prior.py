"""The coordinates in which the search moves, and what is believed of them before any peak is seen.

A modulus or a dimension is its logarithm. A coupling is ν_ij·√(E_j/E_i) or C_ij/√(C_ii·C_jj), which lies
within ±1 however anisotropic the material is. The logarithm of a frequency is nearly linear in these.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.fe import materials
from mnet.fe.materials import Numbers
from mnet.study import Material
from mnet.study.notices import implausible_moduli
from mnet.updating.problem import Problem, free_constants
from mnet.updating.region import Region
from mnet.updating.starts import stated_solid

_ENGINEERING = {
    "isotropic": ("E", "nu"),
    "cubic": ("E", "G", "nu"),
    "transversely-isotropic": ("E1", "E3", "G13", "nu12", "nu13"),
    "orthotropic": materials.BASES["orthotropic"][0],
}
_TIED = {"isotropic": ("E", "G"), "transversely-isotropic": ("G12",)}
#: √(E/ρ) of solids in m/s, and the standard deviation of ln E about it: from plastics to ceramics.
_SOUND_SPEED, _ANY_SOLID = 4200.0, 1.1
#: How far the logarithms of one material's moduli lie from those of an isotropic one.
_ANISOTROPY = {"isotropic": 0.0, "cubic": 0.5, "transversely-isotropic": 0.6, "orthotropic": 1.0}
#: By custom, axis 1 of an orthotropic material is its stiffest.
_ALONG_THE_GRAIN = 2.0
_TYPICAL_NU, _COUPLING_SPREAD = 0.27, 0.13
#: Starting values are believed to this much, together and singly, and are useless this often.
_START_COMMON, _START_OWN, _START_USELESS = 0.2, 0.22, 0.03
#: A handbook's moduli leave this share of the anisotropy open: spruce's E2 varies twofold between boards.
_START_ANISOTROPY = 0.4
#: Of a dimension that is to be identified: a whole one, and one layer among several.
_DIMENSION_SPREAD, _LAYER_SPREAD = 0.05, 0.2


class Prior(NamedTuple):
    """One normal distribution of a mixture."""

    log_weight: float
    mean: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The unknowns of `stated`, with each wholly unknown material in engineering constants."""

    stated: Problem

    @cached_property
    def problem(self) -> Problem:
        study = self.stated.study
        return replace(self.stated, study=replace(study, materials=tuple(map(_recast, study.materials))))

    @cached_property
    def logarithmic(self) -> Bools:
        return Region(self.problem).positive

    @cached_property
    def moduli(self) -> Bools:
        return self.logarithmic & (np.arange(len(self.logarithmic)) < len(self.problem.constants))

    def unknowns(self, point: Numbers) -> Numbers:
        """Return the problem's unknowns at points (..., coordinate), real or complex."""
        unknowns = np.where(self.logarithmic, np.exp(point), point)
        values = self.problem.values(unknowns)
        for column, (material, key) in enumerate(self.problem.constants.values()):
            if not self.logarithmic[column]:
                own = {
                    k: values[f"{material.name}.{k}"] for k in (*free_constants(material), *material.known)
                }
                unknowns[..., column] *= _coupling_unit(key, materials.resolved(own))
        return unknowns

    def contains(self, point: Floats) -> Bools:
        return Region(self.problem).contains(self.unknowns(np.clip(point, -60, 60)))

    def toward(self, start: Floats, goal: Floats) -> Floats:
        """Return the point nearest to `goal`, on the way from `start`, at which the materials can exist."""
        points = start + np.append(0.85 ** np.arange(20), 0)[:, None] * (goal - start)
        return np.asarray(points[self.contains(points).argmax()])

    def constants(self, point: Floats) -> dict[str, dict[str, float]]:
        """Return, by material, the constants that the study asks for and any modulus that is tied to them."""
        values = self.problem.values(self.unknowns(point))
        found = {}
        for asked, recast in zip(self.stated.materials, self.problem.materials, strict=True):
            if asked.unknown:
                keys = (*asked.unknown, *_TIED.get(asked.symmetry, ()))
                constants = materials.constants_of(self.problem.stiffness(recast, values), keys)
                found[asked.name] = {key: float(value) for key, value in constants.items()}
        return found

    def determined(self, point: Floats, spread: Floats) -> dict[str, float]:
        """Return the results at a point, less those whose spread the data have hardly narrowed."""
        problem, values = self.problem, self.problem.values(self.unknowns(point))
        found = {f"{name}.{k}": x for name, each in self.constants(point).items() for k, x in each.items()}
        found |= {name: float(values[name]) for name in problem.dimensions}
        wide = spread > 0.6 * np.sqrt(np.diag(self.priors[0].covariance))
        left_open = {name for name, each in zip(problem.unknowns, wide, strict=True) if each}
        # The G of an isotropic material is searched for as its ν.
        isotropic = (each.name for each in problem.materials if each.symmetry == "isotropic")
        left_open |= {f"{name}.G" for name in isotropic if f"{name}.nu" in left_open}
        return {name: value for name, value in found.items() if name not in left_open}

    def draws(self) -> Floats:
        """Draw materials that can exist from the priors, with a seed. Starting values get three draws in four."""
        rng, counts = np.random.default_rng(0), [600] if len(self.priors) == 1 else [450, 150]
        priors = zip(self.priors, counts, strict=True)
        draws = np.vstack([rng.multivariate_normal(*prior[1:], n, method="cholesky") for prior, n in priors])
        return np.asarray(draws[self.contains(draws)])

    def is_plausible(self, point: Floats) -> bool:
        """Say whether a point can exist, and lies within five standard deviations of a prior."""
        squares = ((point - p.mean) @ np.linalg.solve(p.covariance, point - p.mean) for p in self.priors)
        return bool(min(squares) < 5**2 and self.contains(point))

    @cached_property
    def priors(self) -> list[Prior]:
        """The belief in the starting values, if there are any, and then the one that does without them."""
        vague, started = self._prior(use_starts=False), self._prior(use_starts=True)
        if np.array_equal(vague[1], started[1]):
            return [Prior(0.0, *vague)]
        return [Prior(math.log(1 - _START_USELESS), *started), Prior(math.log(_START_USELESS), *vague)]

    @cached_property
    def centre(self) -> Floats:
        """Where the search begins: as near the first prior's mean as the materials can exist."""
        return self.toward(np.where(self.logarithmic, self.priors[-1].mean, 0.0), self.priors[0].mean)

    def _prior(self, *, use_starts: bool) -> tuple[Floats, Floats]:
        from scipy.linalg import block_diag

        beliefs = [
            _belief(recast, _values(asked, use_starts), self._density(asked))
            for asked, recast in zip(self.stated.materials, self.problem.materials, strict=True)
            if asked.unknown
        ]
        for name, value in self.problem.dimensions.items():
            spread = _LAYER_SPREAD if ".layer-" in name else _DIMENSION_SPREAD
            beliefs.append((np.log([value]), np.array([[spread**2]])))
        means, covariances = zip(*beliefs, strict=True)
        return np.concatenate(means), np.asarray(block_diag(*covariances))

    def _density(self, material: Material) -> float:
        return next(
            float(stated_solid(self.stated, specimen).density[index])
            for specimen in self.stated.specimens
            for index, layer in enumerate(specimen.layers)
            if layer.material == material.name
        )


def _recast(material: Material) -> Material:
    if material.known:
        return material
    return replace(material, constants={}, identify=_ENGINEERING[material.symmetry])


def _values(material: Material, use_starts: bool) -> dict[str, float]:
    """Return what is stated of a material. Starting values in the wrong unit are worse than none."""
    if not use_starts or any(implausible_moduli(material)):
        return {key: each.value for key, each in material.held.items()}
    if material.assumed or (matrix := material.stated_stiffness) is None:
        return {key: each.value for key, each in material.constants.items()}
    every = materials.constants_of(matrix, materials.constant_names(material.symmetry))
    return {key: float(value) for key, value in every.items()}


def _belief(material: Material, stated: dict[str, float], density: float) -> tuple[Floats, Floats]:
    """Return the mean and covariance of one material's coordinates.

    What is not stated is like an isotropic solid's.
    """
    free, isotropic = free_constants(material), material.symmetry == "isotropic"
    names = materials.constant_names(material.symmetry)
    unit = materials.constants_of(materials.isotropic(1.0, _TYPICAL_NU), names)
    sizes = [math.log(value / unit[key]) for key, value in stated.items() if materials.is_positive(key)]
    young = math.exp(np.mean(sizes)) if sizes else density * _SOUND_SPEED**2
    guess = {key: float(unit[key]) * (young if materials.unit_of(key) else 1) for key in names}
    typical = {key: guess[key] / _coupling_unit(key, guess) for key in free if not materials.is_positive(key)}
    if material.symmetry == "orthotropic":
        guess |= {key: _ALONG_THE_GRAIN * guess[key] for key in ("E1", "C11")}
    guess |= {} if isotropic else stated
    mean, own = [], []
    for key in free:
        if materials.is_positive(key):
            mean.append(math.log(guess[key]))
            own.append(
                max(_ANISOTROPY[material.symmetry] * (_START_ANISOTROPY if key in stated else 1), _START_OWN)
            )
        else:
            mean.append(
                np.clip(guess[key] / _coupling_unit(key, guess), -0.8, 0.8) if key in stated else typical[key]
            )
            own.append(_COUPLING_SPREAD * (1.5 if key[0] == "C" else 1))
    common = np.array([materials.is_positive(key) for key in free]) * (_START_COMMON if sizes else _ANY_SOLID)
    return np.array(mean, dtype=float), np.diag(np.square(own)) + np.outer(common, common)


def _coupling_unit(key: str, constants: dict[str, Any]) -> Any:
    """Return the value of ν_ij or C_ij at which its coordinate is 1.

    An axis with no constant of its own is like axis 1.
    """
    if key == "nu":
        return 1.0
    if key[0] == "C":
        first = constants["C11"] if "C11" in constants else 3 * constants["C44"]
        return np.sqrt(constants.get(f"C{key[1] * 2}", first) * constants.get(f"C{key[2] * 2}", first))
    along, across = (constants.get(f"E{axis}", constants["E1"]) for axis in key[2:])
    return np.sqrt(along / across)
