"""Lets the constants that a material leaves out be assumed only while they hardly matter, and says so."""

from collections.abc import Iterator, Mapping

import numpy as np

from mnet import fe
from mnet.errors import InputError, NoAnswerError, located
from mnet.fe import materials
from mnet.formatting import listed, number
from mnet.gum import Evaluation
from mnet.notices import Notice
from mnet.study import Material, Study
from mnet.study.assumed import POISSON, RATIO
from mnet.study.inputs import study_inputs, used_materials
from mnet.updating.forward import sensitivities
from mnet.updating.problem import Problem
from mnet.updating.starts import starting_values

#: A constant matters if its range moves a frequency or a result by more than this fraction, either way. Up to
#: here the linear budget covers materials from both ends of the range, as the tests show.
_MATTERS = 0.05


def require_what_matters(study: Study) -> None:
    """Ask for a constant on which a measured frequency depends, before it can mislead the pairing or the fit."""
    if not any(material.assumed for material in used_materials(study)):
        return
    for problem in Problem(study, study_inputs(study), study.specimens).independent_parts():
        assuming = [each for each in problem.materials if each.assumed]
        if not (assuming and problem.unknowns):
            continue
        values = problem.values(starting_values(problem))
        for specimen in (each for each in problem.specimens if each.frequencies or each.peaks):
            with located(f"specimens[{specimen.name}]"):
                bar = problem.solid(specimen, values).bar()
                modes = _measured_modes(bar, list(specimen.frequencies), len(specimen.peaks))
            slopes = np.abs(sensitivities(problem, specimen, values, modes)[1].T / modes.frequencies)
            for material in assuming:
                greatest = {x: slopes[problem.inputs.column(x)].max() for x in _inputs(material).values()}
                _require(material, _effects(material, greatest), f"a frequency of {specimen.name}")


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


def _measured_modes(bar: fe.Bar, names: list[str], peaks: int) -> fe.Modes:
    """Solve for the named modes. The lowest stand in for peaks, and for names that are unclear at the start."""
    try:
        if not peaks:
            return fe.solve(bar, names, mesh="coarse")
    except NoAnswerError:
        pass
    return fe.solve(bar, count=len(names) + peaks, mesh="coarse")


def _inputs(material: Material) -> dict[str, str]:
    """Return the name of the input that stands for each assumed constant."""
    return {
        key: f"{material.name}.{x}" for key, x in zip(material.assumed, material.assumptions, strict=True)
    }


def _effects(material: Material, slopes: Mapping[str, float]) -> dict[str, float]:
    """Return the change that half of each assumed constant's range makes, from slopes by the inputs' names."""
    inputs = _inputs(material).items()
    return {key: abs(slopes[x]) * (POISSON if key.startswith("nu") else RATIO)[1] for key, x in inputs}


def _require(material: Material, effects: Mapping[str, float], what: str) -> None:
    if needed := [key for key, effect in effects.items() if effect > _MATTERS]:
        raise InputError(
            f"{', '.join(needed)}: neither known nor to be identified, and {what} depends on "
            f"{'it' if len(needed) == 1 else 'them'} too much for an assumption",
            cure="Give a value with its tolerance, or add the name to `identify`.",
            place=f"materials.{material.name}",
        )


def _ranges(material: Material) -> str:
    ratios = [name for name in material.assumptions if "/" in name]
    couplings = [name for name in material.assumed if name.startswith("nu")]
    groups = ((ratios, RATIO), (couplings, POISSON))
    return "; ".join(
        f"{listed(names)} from {number(middle - half, digits=2)} to {number(middle + half, digits=2)}"
        for names, (middle, half) in groups
        if names
    )
