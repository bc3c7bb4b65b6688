"""An experiment that has not been made: a study whose masses and frequencies are predicted."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.fe import materials
from mnet.fe.bar.energy import Frequencies
from mnet.gum import Quantity
from mnet.study import Specimen, Study
from mnet.study.inputs import stated_dimensions, study_inputs, used_materials
from mnet.updating.forward import Response, linearise
from mnet.updating.problem import Problem
from mnet.updating.updater import Fit, weighting_of


@dataclass(frozen=True, eq=False)
class Experiment:
    """`modes` has, for each specimen with a frequency, those frequencies in order with their derivatives."""

    study: Study
    modes: Mapping[str, Frequencies]

    @cached_property
    def loose(self) -> Fit:
        """The fit with no total thickness, which spares the sampling of its constraint."""
        return self._fit(loose_problem(self.study))

    @cached_property
    def fits(self) -> list[Fit]:
        """What `identify` would arrive at, if every measurement came out as predicted."""
        whole = Problem(self.study, study_inputs(self.study), self.study.specimens)
        return [self._fit(part) for part in whole.independent_parts() if part.unknowns and part.measurements]

    def only(self, names: Collection[str]) -> "Experiment":
        return Experiment(subset(self.study, names), self.modes)

    def _fit(self, problem: Problem) -> Fit:
        point = truth(problem)
        modes = [self.modes[each.name] for each in problem.specimens if each.frequencies]
        response = Response(point, (), *linearise(problem, problem.values(point), modes))
        return Fit(problem, response, weighting_of(problem))


def as_made(study: Study, specimen: Specimen) -> Specimen:
    """The specimen with a total that is the sum of its layers. A lab that states a balance will weigh it."""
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
    problem = loose_problem(replace(study, correlations={}))
    values = problem.values(truth(problem))
    return {each.name: problem.solid(each, values).bar() for each in study.specimens}


def loose_problem(study: Study) -> Problem:
    inputs = study_inputs(
        replace(study, specimens=tuple(replace(s, thickness=None) for s in study.specimens))
    )
    return Problem(study, inputs, study.specimens)


def truth(problem: Problem) -> Floats:
    """The unknowns at the values that the study states."""
    constants = []
    for material, key in problem.constants.values():
        assert material.stated_stiffness is not None
        constants.append(materials.constants_of(material.stated_stiffness, [key])[key])
    return np.array([*constants, *problem.dimensions.values()], dtype=float)


def predicted(
    study: Study, wanted: Mapping[str, Sequence[str]], modes: Mapping[str, Frequencies]
) -> Experiment:
    """The experiment in which the `wanted` modes of each specimen, solved in `modes`, are measured."""

    def measured(specimen: Specimen) -> Specimen:
        names = wanted.get(specimen.name, ())
        values = modes[specimen.name].frequencies.tolist() if names else []
        found = {name: _reading(study, specimen, name, f) for name, f in zip(names, values, strict=True)}
        return replace(specimen, frequencies=found)

    return Experiment(_with_specimens(study, list(map(measured, study.specimens))), modes)


def taken(modes: fe.Modes, names: Sequence[str]) -> Frequencies:
    rows = [modes.names.index(name) for name in names]
    return Frequencies(**{each.name: getattr(modes, each.name)[rows] for each in fields(Frequencies)})


def subset(study: Study, names: Collection[str]) -> Study:
    """The study of these specimens alone. One whose bare state is left out takes over its dimensions."""
    kept: list[Specimen] = []
    heirs: dict[str, str] = {}
    renamed: dict[str, str] = {}
    for specimen in (each for each in study.specimens if each.name in names):
        first = study.substrate_of(specimen)
        heir = first.name if first.name in names else heirs.setdefault(first.name, specimen.name)
        if heir == specimen.name != first.name:
            own = (f"{heir}.{key}" for key in ("length", "width", *specimen.layer_keys))
            renamed |= dict(zip(stated_dimensions(study, specimen), own, strict=True))
            layers = (replace(specimen.layers[0], thickness=first.layers[0].thickness), *specimen.layers[1:])
            specimen = replace(specimen, length=first.length, width=first.width, layers=layers)
        kept.append(replace(specimen, same_substrate_as=None if heir == specimen.name else heir))
    sources = tuple(replace(s, on=tuple(renamed.get(word, word) for word in s.on)) for s in study.sources)
    pairs = {(renamed.get(a, a), renamed.get(b, b)): r for (a, b), r in study.correlations.items()}
    smaller = _with_specimens(replace(study, sources=sources, correlations=pairs), kept)
    return replace(smaller, materials=tuple(used_materials(smaller)))


def _with_specimens(study: Study, specimens: Sequence[Specimen]) -> Study:
    """Correlations with an input that is no longer there are dropped."""
    changed = replace(study, specimens=tuple(specimens), correlations={})
    if not study.correlations:
        return changed
    present = set(loose_problem(changed).inputs.names)
    return replace(changed, correlations={p: r for p, r in study.correlations.items() if present >= set(p)})


def _reading(study: Study, specimen: Specimen, mode: str, frequency: float) -> Quantity:
    """With the lab's default tolerance, unless the specimen states this mode with one of its own."""
    default, stated = study.tolerances.get("frequency"), specimen.frequencies.get(mode)
    if stated and stated.components != ((default.of(stated.value),) if default else ()):
        ratio = frequency / stated.value
        own = Quantity(frequency, tuple(replace(each, u=each.u * ratio) for each in stated.components))
    else:
        own = Quantity(frequency)
    return default.as_default(own) if default else own
