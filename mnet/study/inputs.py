"""A study's measured values as named GUM inputs, with the relations between them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from mnet.errors import InputError, located, unknown
from mnet.fe.materials import BASES, Numbers, constant_names, constants_of, stiffness, unit_of
from mnet.gum import Inputs, Quantity, Sum
from mnet.study.material import Material, Orientation
from mnet.study.model import Study
from mnet.study.sources import ExtraSource
from mnet.study.specimen import Rod, Specimen


@dataclass(frozen=True)
class Dimensions:
    """The names of a specimen's dimensions. A bar that was measured again after coating shares some."""

    length: str
    width: str
    layers: tuple[str, ...]


def dimensions_of(study: Study, specimen: Specimen) -> Dimensions:
    first = study.substrate_of(specimen)
    coatings = (f"{specimen.name}.{key}" for key in specimen.layer_keys[1:])
    substrate = f"{first.name}.{first.layer_keys[0]}"
    return Dimensions(f"{first.name}.length", f"{first.name}.width", (substrate, *coatings))


def stated_dimensions(study: Study, specimen: Specimen) -> dict[str, Quantity]:
    names, first = dimensions_of(study, specimen), study.substrate_of(specimen)
    thicknesses = (layer.thickness for layer in (first.layers[0], *specimen.layers[1:]))
    return {
        names.length: first.length,
        names.width: first.width,
        **dict(zip(names.layers, thicknesses, strict=True)),
    }


def unknown_dimensions(study: Study) -> dict[str, Quantity]:
    """Return the dimensions to be identified, with their stated values as starts."""
    found: dict[str, Quantity] = {}
    for specimen in study.specimens:
        keys = ("length", "width", *specimen.layer_keys)
        stated = stated_dimensions(study, specimen).items()
        found |= dict(entry for key, entry in zip(keys, stated, strict=True) if key in specimen.identify)
    return found


def used_materials(study: Study) -> list[Material]:
    names = {layer.material for specimen in study.specimens for layer in specimen.layers}
    return [each for each in study.materials if each.name in names | {rod.material for rod in study.rods}]


def orientation_of(
    study: Study, specimen: Specimen, index: int
) -> tuple[tuple[str, ...], Orientation] | None:
    """Return a layer's orientation, with the names of its three angles."""
    layer = specimen.layers[index]
    material = study.material(layer.material)
    orientation = layer.orientation or material.orientation
    if orientation is None or material.symmetry == "isotropic":
        return None
    owner = f"{specimen.name}.layer-{index + 1}" if layer.orientation else material.name
    return tuple(f"{owner}.angle-{n}" for n in (1, 2, 3)), orientation


def study_inputs(study: Study, *, constrained: bool | None = None) -> Inputs:
    """Return every input of a study. `constrained` overrides the option `thickness_constraint`.

    An extra source on inputs is an error that they share. One on constants is an input of its own,
    with the value zero, which `with_extra_sources` and `constants_with_sources` apply.
    """
    quantities: dict[str, Quantity] = {}
    for name, quantity in _named_quantities(study):
        if quantities.setdefault(name, quantity) != quantity:
            raise InputError(f"two inputs are both called {name!r}", cure="Rename a specimen or a material.")
    identified = unknown_dimensions(study)
    quantities = {name: quantity for name, quantity in quantities.items() if name not in identified}
    for source in study.sources:
        with located(f"sources[{source.name}].on"):
            _add_source(study, source, quantities)
    for name in (name for pair in study.correlations for name in pair if name not in quantities):
        raise unknown("input", name, quantities).at("correlations")
    constrained = study.options.thickness_constraint if constrained is None else constrained
    sums = study_sums(study, constrained=constrained)
    return Inputs(quantities, correlations=study.correlations, sums=sums, seed=study.options.seed)


def study_sums(study: Study, *, constrained: bool) -> list[Sum]:
    """Return the total thicknesses that bind the layers. One that gives a layer by difference always does."""
    identified = unknown_dimensions(study)
    return [
        Sum(f"{specimen.name}.thickness", layers, specimen.thickness)
        for specimen in study.specimens
        if specimen.thickness is not None
        and not identified.keys() & (layers := dimensions_of(study, specimen).layers)
        and (constrained or any(layer.by_difference for layer in specimen.layers))
    ]


def with_extra_sources(study: Study, name: str, value: Any, inputs: Mapping[str, Any]) -> Any:
    """Return the constant `name` (such as `steel.E`) with the errors of the extra sources that act on it."""
    for source in study.sources:
        if source.acts_on(name) and source.name in inputs:
            value = source.applied(inputs[source.name], value)
    return value


def constants_with_sources(
    study: Study, material: Material, matrix: Numbers, inputs: Mapping[str, Any]
) -> dict[str, Any]:
    """Return every constant of a stiffness with the extra sources' errors.

    Those that follow from a modulus share its.
    """
    plain = constants_of(matrix, constant_names(material.symmetry))
    total = plain
    for source in (each for each in study.sources if each.name in inputs):
        named = {
            key: source.applied(inputs[source.name], value)
            for key, value in plain.items()
            if source.acts_on(f"{material.name}.{key}")
        }
        moved = plain
        if moduli := {key: value for key, value in named.items() if unit_of(key)}:
            basis = max(BASES[material.symmetry], key=lambda keys: len(moduli.keys() & keys))
            changed = {key: moduli.get(key, plain[key]) for key in basis}
            moved = constants_of(stiffness(material.symmetry, changed), plain)
        total = {key: total[key] + (named.get(key, moved[key]) - plain[key]) for key in plain}
    return total


def _named_quantities(study: Study) -> Iterator[tuple[str, Quantity]]:
    for specimen in study.specimens:
        yield from stated_dimensions(study, specimen).items()
        yield from _mass_and_frequencies(study, specimen, {layer.material for layer in specimen.layers})
        for index in range(len(specimen.layers)):
            if oriented := orientation_of(study, specimen, index):
                angles = zip(oriented[0], oriented[1].euler, strict=True)
                yield from ((name, angle) for name, angle in angles if angle.u)
    for rod in study.rods:
        yield f"{rod.name}.length", rod.length
        yield f"{rod.name}.diameter", rod.diameter
        yield from _mass_and_frequencies(study, rod, {rod.material})
    for material in used_materials(study):
        yield from ((f"{material.name}.{name}", value) for name, value in material.known.items())


def _mass_and_frequencies(
    study: Study, specimen: Specimen | Rod, materials: set[str]
) -> Iterator[tuple[str, Quantity]]:
    if specimen.mass is not None:
        yield f"{specimen.name}.mass", specimen.mass
    yield from ((f"{specimen.name}.{mode}", value) for mode, value in specimen.frequencies.items())
    if specimen.mass is None or len(materials) > 1:
        for name in sorted(materials):
            if (density := study.material(name).density) is not None:
                yield f"{name}.density", density


def _add_source(study: Study, source: ExtraSource, quantities: dict[str, Quantity]) -> None:
    if source.name in quantities:
        raise InputError("an input has this name already", cure="Rename the source.")
    constants = {
        f"{material.name}.{name}": unit_of(name)
        for material in used_materials(study)
        for name in constant_names(material.symmetry)
    }
    if units := {unit for name, unit in constants.items() if source.acts_on(name)}:
        quantities[source.name] = Quantity(
            0.0, (source.size.component,), "" if source.size.relative else units.pop()
        )
        return
    for name, quantity in quantities.items():
        # An offset of the thickness gauge cancels in a coating, which is a difference of two readings.
        cancels = (
            not source.size.relative
            and ".layer-" in name
            and ".layer-1." not in name
            and name not in source.on
        )
        if (source.acts_on(name) and not cancels) or ("frequency" in source.on and quantity.unit == "Hz"):
            quantities[name] = quantity.including(replace(source.size.of(quantity.value), shared=source.name))
