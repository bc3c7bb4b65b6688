"""Lets the constants that a material leaves out be assumed only while they hardly matter, and says so."""

import copy
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mnet import fe
from mnet.errors import InputError, NoAnswerError, located
from mnet.fe import materials
from mnet.formatting import listed, number
from mnet.gum import Evaluation
from mnet.notices import Notice
from mnet.study import Material, Specimen, Study
from mnet.study.assumed import POISSON, ROOT
from mnet.study.inputs import used_materials
from mnet.updating.forward import sensitivities
from mnet.updating.linear import CURVATURE
from mnet.updating.problem import Problem
from mnet.updating.starts import starting_values
from mnet.updating.updater import Fit, fit

#: A constant matters if its range moves a frequency or a result by more than this fraction, either way.
_MATTERS = 0.05
#: A constant that moves a result by less than this fraction is of no account, even well beyond its range.
_SLIGHT = 0.005
_STATE_IT = "Give a value with its tolerance, or add the name to `identify`."


def require_what_matters(problem: Problem) -> None:
    """Ask for a constant on which a measured frequency depends, before it can mislead the fit."""
    if not any(material.assumed for material in problem.materials):
        return
    for part in (each for each in problem.independent_parts() if each.unknowns):
        values = part.values(starting_values(part))
        for specimen in (each for each in part.specimens if each.frequencies or each.peaks):
            with located(f"specimens[{specimen.name}]"):
                bar = part.solid(specimen, values).bar()
                modes = _measured_modes(bar, specimen, part.paired.get(specimen.name))
            slopes = np.abs(sensitivities(part, specimen, values, modes)[1] / modes.frequencies[:, None])
            greatest = dict(zip(part.inputs.names, slopes.max(axis=0), strict=True))
            for material in part.materials:
                _require(material, _effects(material, greatest), f"a frequency of {specimen.name}")


def require_ranges_hold(fitted: Fit) -> None:
    """Ask for a constant that matters at an end of its range, or that the results show to lie beyond the range."""
    problem = fitted.problem
    if not any(each.assumed for each in problem.materials):
        return
    moduli = {
        name: (value, dict(zip(problem.inputs.names, row / value, strict=True)))
        for (name, value), row in zip(fitted.results.items(), fitted.jacobian, strict=True)
        if name in problem.constants and materials.is_positive(name.rpartition(".")[2])
    }
    for material in (each for each in problem.materials if each.assumed):
        constants = materials.constants_of(
            problem.stiffness(material, problem.values(fitted.response.unknowns)), ("E1", "E2", "G12")
        )
        for key, stand_in in zip(material.assumed, material.assumptions, strict=True):
            if max((_effects(material, slopes)[key] for _, slopes in moduli.values()), default=0) < _SLIGHT:
                continue
            if _is_beyond_range(key, *map(float, constants.values())):
                raise InputError(
                    f"{key}: neither known nor to be identified, and with the moduli that the frequencies give it "
                    "may lie far outside the range that would be assumed",
                    cure=_STATE_IT,
                    place=f"materials.{material.name}",
                )
            # Spare frequencies may rule an end out. With none, the data hold at both.
            if len(problem.measurements) == len(problem.unknowns):
                for results in _at_the_ends(fitted, f"{material.name}.{stand_in}"):
                    for name, (value, slopes) in moduli.items():
                        moved = abs(results.get(name, math.inf) / value - 1)
                        in_budget = (1 + CURVATURE) * _effects(material, slopes)[key]
                        if moved > in_budget:
                            _require(material, {key: moved}, name)


def _is_beyond_range(key: str, along: float, across: float, shear: float) -> bool:
    """Say whether the moduli in the plane belie the range of an assumed constant."""
    if key == "nu12":  # no isotropic solid is so stiff in shear, but an angle-ply laminate is, with ν near 1
        return 2 * shear > math.sqrt(along * across)
    return key in ("G13", "G23") and {"G13": along, "G23": across}[key] > sum(ROOT) ** 2 * shear


def _at_the_ends(fitted: Fit, name: str) -> Iterator[dict[str, float]]:
    """Fit again with an input at each end of its range. There are no results where no material fits."""
    stated = fitted.problem.inputs
    for sign in (-1, 1):
        moved = copy.copy(stated)
        moved.values = stated.values.copy()
        moved.values[stated.column(name)] += sign * stated.quantities[name].components[0].half_width
        try:
            yield fit(replace(fitted.problem, inputs=moved), fitted.response.unknowns).results
        except NoAnswerError:
            yield {}


def assumption_notices(study: Study, parameters: Evaluation) -> Iterator[Notice]:
    """Say what was assumed and how far it moves the results. Ask for a constant that moves one too far."""
    for material in (each for each in used_materials(study) if each.assumed):
        totals = {}
        for row, (name, result) in zip(parameters.jacobian, parameters.items(), strict=True):
            # A Poisson's ratio or an off-diagonal C_ij may be nought, so it is judged on the scale of the others.
            if result.unit == "Pa" and not materials.is_positive(name.rpartition(".")[2]):
                continue
            slopes = dict(
                zip(parameters.inputs.names, row / (result.value if result.unit else 1), strict=True)
            )
            effects = _effects(material, slopes)
            _require(material, effects, name)
            totals[name] = float(np.linalg.norm(list(effects.values())))
        if worst := max((name for name in totals if totals[name]), key=totals.__getitem__, default=None):
            moved = number(totals[worst], "%" if parameters[worst].unit else "", 2)
            yield Notice(
                "assumed-constants",
                f"{material.name}: not stated, so assumed: {_ranges(material)}. These ranges are in the budget, "
                f"and move {worst} most, by ±{moved}. State the constants to narrow that.",
            )


def _measured_modes(bar: fe.Bar, specimen: Specimen, paired: fe.Modes | None) -> fe.Modes:
    """Solve for the named modes. The lowest stand in for peaks, and for names that are unclear at the start."""
    if not specimen.peaks:
        with suppress(NoAnswerError):
            return fe.solve(bar, list(specimen.frequencies), mesh="coarse", like=paired)
    return fe.solve(bar, count=len(specimen.frequencies) + len(specimen.peaks), mesh="coarse")


def _effects(material: Material, slopes: Mapping[str, float]) -> dict[str, float]:
    """Return the change that half of each assumed constant's range makes, from slopes by the inputs' names."""
    return {
        key: abs(slopes[f"{material.name}.{stand_in}"]) * (POISSON if key.startswith("nu") else ROOT)[1]
        for key, stand_in in zip(material.assumed, material.assumptions, strict=True)
    }


def _require(material: Material, effects: Mapping[str, float], what: str) -> None:
    if needed := [key for key, effect in effects.items() if effect > _MATTERS]:
        raise InputError(
            f"{', '.join(needed)}: neither known nor to be identified, and {what} depends on "
            f"{'it' if len(needed) == 1 else 'them'} too much for an assumption",
            cure=_STATE_IT,
            place=f"materials.{material.name}",
        )


def _ranges(material: Material) -> str:
    ratios = [name for name in material.assumptions if "/" in name]
    couplings = [name for name in material.assumed if name.startswith("nu")]
    groups = ((ratios, ROOT), (couplings, POISSON))
    return "; ".join(
        f"{listed(names)} from {number(middle - half, digits=2)} to {number(middle + half, digits=2)}"
        for names, (middle, half) in groups
        if names
    )
