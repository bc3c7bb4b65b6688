"""A planned experiment: a study whose masses and frequencies are predicted."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.errors import located
from mnet.fe import materials
from mnet.fe.bar.energy import Frequencies
from mnet.gum import Component, Quantity
from mnet.study import Specimen, Study
from mnet.study.inputs import stated_dimensions, study_inputs, used_materials
from mnet.updating.forward import Response, linearise
from mnet.updating.problem import Problem
from mnet.updating.updater import Fit, weighting_of


@dataclass(frozen=True, eq=False)
class Experiment:
    """A study with predicted frequencies, and for each specimen the solved modes that they come from."""

    study: Study
    shapes: Mapping[str, fe.Modes]

    @cached_property
    def unconstrained_fit(self) -> Fit:
        """The fit with no total thickness, which spares the sampling of its constraint."""
        return self._fit(unconstrained_problem(self.study))

    @cached_property
    def fits(self) -> list[Fit]:
        """The fits that `identify` would arrive at, if every measurement came out as predicted."""
        whole = Problem(self.study, study_inputs(self.study), self.study.specimens)
        return [self._fit(part) for part in whole.independent_parts() if part.unknowns and part.measurements]

    def only(self, names: Collection[str]) -> "Experiment":
        """Return the experiment on these specimens alone."""
        return Experiment(subset(self.study, names), self.shapes)

    def _fit(self, problem: Problem) -> Fit:
        point = _stated_unknowns(problem)
        modes = [self._frequencies(each) for each in problem.specimens if each.frequencies]
        response = Response(point, (), *linearise(problem, problem.values(point), modes))
        return Fit(problem, response, weighting_of(problem))

    def _frequencies(self, specimen: Specimen) -> Frequencies:
        modes = self.shapes[specimen.name]
        rows = [modes.names.index(name) for name in specimen.frequencies]
        return Frequencies(**{each.name: getattr(modes, each.name)[rows] for each in fields(Frequencies)})


def as_planned(study: Study, specimen: Specimen) -> Specimen:
    """Give a specimen the sum of its layers as its total, and a mass if the study has a tolerance for one."""
    total = specimen.thickness and replace(specimen.thickness, value=specimen.height)
    mass, balance = specimen.mass, study.tolerances.get("mass")
    if mass is None and balance:
        densities = (study.material(layer.material).density for layer in specimen.layers)
        per_area = math.fsum(
            density.value * layer.thickness.value
            for density, layer in zip(densities, specimen.layers, strict=True)
            if density
        )
        mass = balance.as_default(Quantity(specimen.length.value * specimen.width.value * per_area))
    return replace(specimen, thickness=total, mass=mass, peaks=())


def bars_of(study: Study) -> dict[str, fe.Bar]:
    """Return each specimen's solid, at the values that the study states."""
    problem = unconstrained_problem(replace(study, correlations={}))
    values = problem.values(_stated_unknowns(problem))
    return {each.name: problem.solid(each, values).bar() for each in study.specimens}


def unconstrained_problem(study: Study) -> Problem:
    """Pose the study's problem without its total thicknesses."""
    specimens = tuple(replace(each, thickness=None) for each in study.specimens)
    return Problem(study, study_inputs(replace(study, specimens=specimens)), study.specimens)


def _stated_unknowns(problem: Problem) -> Floats:
    """Return the unknowns at the values that the study states."""
    constants = []
    for material, key in problem.constants.values():
        assert material.stated_stiffness is not None
        constants.append(materials.constants_of(material.stated_stiffness, [key])[key])
    return np.array([*constants, *problem.dimensions.values()], dtype=float)


def predicted(
    study: Study, wanted: Mapping[str, Sequence[str]], shapes: Mapping[str, fe.Modes]
) -> Experiment:
    """Return the experiment that measures each specimen's `wanted` modes, which are among its `shapes`."""
    specimens = []
    for each in study.specimens:
        readings = {
            mode: _reading(study, each, mode, shapes[each.name]) for mode in wanted.get(each.name, ())
        }
        specimens.append(replace(each, frequencies=readings))
    return Experiment(_with_specimens(study, specimens), shapes)


def solve_specimen(study: Study, name: str, bar: fe.Bar, modes: Sequence[str]) -> fe.Modes:
    """Solve a specimen's modes on the study's mesh, and name the specimen in any failure."""
    with located(f"specimens[{name}]"):
        return fe.solve(bar, list(modes), mesh=study.options.mesh)


def scaled_components(quantity: Quantity, factor: float) -> tuple[Component, ...]:
    """Return a quantity's components of uncertainty, each multiplied by `factor`."""
    return tuple(replace(each, u=factor * each.u) for each in quantity.components)


def subset(study: Study, names: Collection[str]) -> Study:
    """Return the study of these specimens alone. One whose bare state is left out takes over its dimensions."""
    kept: list[Specimen] = []
    owners: dict[str, str] = {}
    renamed: dict[str, str] = {}
    for specimen in (each for each in study.specimens if each.name in names):
        first = study.substrate_of(specimen)
        owner = first.name if first.name in names else owners.setdefault(first.name, specimen.name)
        if owner == specimen.name != first.name:
            own = (f"{owner}.{key}" for key in ("length", "width", *specimen.layer_keys))
            renamed |= dict(zip(stated_dimensions(study, specimen), own, strict=True))
            layers = (replace(specimen.layers[0], thickness=first.layers[0].thickness), *specimen.layers[1:])
            specimen = replace(specimen, length=first.length, width=first.width, layers=layers)
        kept.append(replace(specimen, same_substrate_as=None if owner == specimen.name else owner))
    sources = tuple(replace(s, on=tuple(renamed.get(word, word) for word in s.on)) for s in study.sources)
    pairs = {(renamed.get(a, a), renamed.get(b, b)): r for (a, b), r in study.correlations.items()}
    smaller = _with_specimens(replace(study, sources=sources, correlations=pairs), kept)
    return replace(smaller, materials=tuple(used_materials(smaller)))


def _with_specimens(study: Study, specimens: Sequence[Specimen]) -> Study:
    """Replace the specimens, and drop the correlations of any input that goes with them."""
    changed = replace(study, specimens=tuple(specimens), correlations={})
    if not study.correlations:
        return changed
    present = set(unconstrained_problem(changed).inputs.names)
    return replace(changed, correlations={p: r for p, r in study.correlations.items() if present >= set(p)})


def _reading(study: Study, specimen: Specimen, mode: str, shapes: fe.Modes) -> Quantity:
    """Predict a frequency, with the default tolerance unless the specimen states this mode with its own."""
    own = Quantity(float(shapes.frequencies[shapes.names.index(mode)]))
    default, stated = study.tolerances.get("frequency"), specimen.frequencies.get(mode)
    if stated and stated.components != ((default.of(stated.value),) if default else ()):
        own = Quantity(own.value, scaled_components(stated, own.value / stated.value))
    return default.as_default(own) if default else own
