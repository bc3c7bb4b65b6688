"""A study's readings as named GUM inputs, with the errors that they share and the sums that bind them."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from mnet.errors import InputError, located, unknown
from mnet.fe.materials import BASES, Numbers, constant_names, constants_of, stiffness, unit_of
from mnet.gum import Component, Inputs, Quantity, Sum
from mnet.gum.inputs import check_pairs, part_of
from mnet.study.adjustment import Stage
from mnet.study.material import Material, Orientation
from mnet.study.model import Study, adjustment_of
from mnet.study.readings import Reading
from mnet.study.sources import ExtraSource, removed, words_for
from mnet.study.specimen import Rod, Specimen


def stage_of(study: Study, specimen: Specimen) -> Stage:
    return adjustment_of(study).stages[specimen.name]


def unknown_dimensions(study: Study) -> dict[str, Quantity]:
    """Return the dimensions to be identified, with their stated values as starts."""
    return {name: each.quantity for name, each in adjustment_of(study).unknown.items()}


def used_materials(study: Study) -> list[Material]:
    names = {layer.material for specimen in study.specimens for layer in specimen.layers}
    names |= {rod.material for rod in study.rods}
    return [each for each in study.materials if each.name in names]


def orientation_of(
    study: Study, specimen: Specimen, index: int
) -> tuple[tuple[str, ...], Orientation] | None:
    """Return a layer's orientation, with the names of its three angles."""
    layer = specimen.layers[index]
    material = study.material(layer.material)
    orientation = layer.orientation or material.orientation
    if orientation is None or material.symmetry == "isotropic":
        return None
    owner = stage_of(study, specimen).turned_by[index] if layer.orientation else material.name
    return tuple(f"{owner}.angle-{n}" for n in (1, 2, 3)), orientation


def study_inputs(study: Study, *, constrained: bool | None = None) -> Inputs:
    """Return every input of a study. `constrained` overrides the option `thickness_constraint`."""
    quantities, sums = quantities_and_sums(study, constrained=constrained)
    return Inputs(quantities, correlations=correlations_of(study), sums=sums, seed=study.options.seed)


def quantities_and_sums(
    study: Study, *, constrained: bool | None = None, batch: Collection[str] | None = None
) -> tuple[dict[str, Quantity], list[Sum]]:
    """Return the inputs with their shared errors, and the redundant readings that bind them.

    An extra source on readings is an error that they share. One on constants is an input of its own, with the
    value zero, which `stiffness_as_tested`, `with_extra_sources` and `constants_with_sources` apply.
    `batch` overrides the option of that name, with the specimens whose tolerances are shared.
    """
    readings, redundant = readings_of(study), adjustment_of(study).redundant
    if not (study.options.thickness_constraint if constrained is None else constrained):
        redundant = {each: parts for each, parts in redundant.items() if each.kind != "thickness"}
    stated = {each: each.quantity for each in (*readings.values(), *redundant)}
    if batch is None and study.options.batch == "shared":
        batch = [each.name for each in bodies_of(study)]
    gauges = _share_tolerances(study, stated, batch) if batch else set()
    gauges |= {part_of(f"{name} map", 0) for name in adjustment_of(study).surfaces}
    on_constants = {}
    for source in study.sources:
        if source.name in readings:
            cause = "an input has this name already"
            raise InputError(cause, cure="Rename the source.", place=f"sources[{source.name}].on")
        if units := {unit for name, unit in constant_units(study).items() if source.acts_on(name)}:
            unit = "" if source.size.relative else units.pop()
            on_constants[source.name] = Quantity(0.0, (source.size.component,), unit)
            continue
        words = set(source.on)
        for reading, quantity in stated.items():
            if words & words_read_with(source, reading):
                stated[reading] = quantity.including(
                    replace(source.size.of(quantity.value), shared=source.name)
                )
    quantities = {name: stated[reading] for name, reading in readings.items()}
    sums = []
    for reading, parts in redundant.items():
        # A gauge's error is no less one of the reading for being shared, so the total is weighed against it.
        seen = sorted({c.shared for part in parts for c in quantities[part].components} & gauges)
        measured = stated[reading].including(*(Component(0.0, shared=name) for name in seen))
        sums.append(Sum(reading.name, tuple(parts), measured, tuple(parts.values())))
    return quantities | on_constants, sums


def own_errors(study: Study) -> set[str]:
    """Name the inputs that are the corrections' own errors, which nobody has stated."""
    return {name for stage in adjustment_of(study).stages.values() for name in stage.errors.values()}


def bodies_of(study: Study) -> list[Specimen | Rod]:
    return [*study.specimens, *study.rods]


def readings_of(study: Study) -> dict[str, Reading]:
    """Return the readings that the models are functions of, and the materials' known values, by name."""
    found: dict[str, Reading] = {}
    for reading in _readings(study):
        if found.setdefault(reading.name, reading).quantity != reading.quantity:
            cause = f"two inputs are both called {reading.name!r}"
            raise InputError(cause, cure="Rename a specimen or a material.")
    return found


def correlations_of(study: Study) -> dict[tuple[str, str], float]:
    """Return the correlations, with each input under the name that it has in a budget."""
    if not study.correlations:
        return {}
    own = {name: each.name for each in readings_of(study).values() for name in each.names}
    own |= {each.name: each.name for each in study.sources if any(map(each.acts_on, constant_units(study)))}
    with located("correlations"):
        for name in (name for pair in study.correlations for name in pair if name not in own):
            if any(name in each.names for each in adjustment_of(study).redundant):
                cause = f"{name} constrains other readings, and cannot be correlated as well"
                raise InputError(cause, cure="State the common error under [[sources]].")
            if any(
                each.peaks and name.startswith(f"{each.name}.") and "-" in name.removeprefix(each.name)
                for each in study.specimens
            ):
                cause = f"there is no input {name}, and a peak has no name until it is paired"
                raise InputError(cause, cure="Check the name, or list that peak under `frequencies`.")
            raise unknown("input", name, own)
        pairs = [(own[first], own[second]) for first, second in study.correlations]
        check_pairs(pairs)
    return dict(zip(pairs, study.correlations.values(), strict=True))


def constant_units(study: Study) -> dict[str, str]:
    """Return the unit of every constant of the materials that are used, by name."""
    return {
        f"{material.name}.{name}": unit_of(name)
        for material in used_materials(study)
        for name in constant_names(material.symmetry)
    }


def words_read_with(source: ExtraSource, reading: Reading) -> set[str]:
    """Return every word that gives a reading the source's error, if its `on` has it."""
    words = set().union(*map(words_for, reading.names)) - {"frequency"}
    if reading.kind == "frequency":
        words.add("frequency")
    if reading.kind != "thickness":
        words.discard("thickness")
    # A gauge's offset cancels in a coating, which is a difference of two readings. Its scale does not.
    if reading.kind == "coating" and source.size.relative:
        words.add("thickness")
    return words


def stiffness_as_tested(
    study: Study, material: Material, constants: dict[str, Any], inputs: Mapping[str, Any]
) -> Numbers:
    """Return the stiffness of these constants, with the extra sources' errors on those that are known.

    A source, such as temperature, parts the constants in the test from those that are stated and reported.
    So it is taken off the known ones here, and put on the results afterwards.
    """
    for source in (each for each in sources_on_known(study, material) if each.name in inputs):
        if not material.unknown:
            bases = (material.basis, *BASES[material.symmetry])
            basis = max(bases, key=lambda keys: sum(source.acts_on(f"{material.name}.{key}") for key in keys))
            constants = constants_of(stiffness(material.symmetry, constants), basis)
        constants = {
            key: removed(source, inputs[source.name], value)
            if source.acts_on(f"{material.name}.{key}") and (key in material.known or not material.unknown)
            else value
            for key, value in constants.items()
        }
    return stiffness(material.symmetry, constants)


def sources_on_known(study: Study, material: Material) -> list[ExtraSource]:
    """Return the extra sources that act on what is known of a material's stiffness."""
    keys = material.known if material.unknown else constant_names(material.symmetry)
    return [each for each in study.sources if any(each.acts_on(f"{material.name}.{key}") for key in keys)]


def as_tested(study: Study, name: str, inputs: Mapping[str, Any], value: Any) -> Any:
    """Return the known constant `name` (such as `steel.E`), as `stiffness_as_tested` would take it."""
    for source in study.sources:
        if source.acts_on(name) and source.name in inputs:
            value = removed(source, inputs[source.name], value)
    return value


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


def _readings(study: Study) -> Iterator[Reading]:
    adjustment = adjustment_of(study)
    densities = {f"{each.name}.density": each for each in study.materials}

    def of_material(name: str, quantity: Quantity | None, owner: str) -> Iterator[Reading]:
        if quantity:
            yield Reading((name,), quantity, "material", owner)

    for specimen in study.specimens:
        variables = adjustment.stages[specimen.name].variables
        yield from (adjustment.readings[name] for name in variables if name in adjustment.readings)
        yield from _frequencies(specimen)
        for name in sorted(densities.keys() & variables):
            yield from of_material(name, densities[name].density, densities[name].name)
        for index in range(len(specimen.layers)):
            if oriented := orientation_of(study, specimen, index):
                for name, angle in zip(oriented[0], oriented[1].euler, strict=True):
                    yield from of_material(name, angle if angle.u else None, specimen.name)
    for rod in study.rods:
        yield Reading((f"{rod.name}.length",), rod.length, "length", rod.name)
        yield Reading((f"{rod.name}.diameter",), rod.diameter, "diameter", rod.name)
        if rod.mass:
            yield Reading((f"{rod.name}.mass",), rod.mass, "mass", rod.name)
        yield from _frequencies(rod)
        if not rod.mass:
            yield from of_material(
                f"{rod.material}.density", study.material(rod.material).density, rod.material
            )
    for material in used_materials(study):
        for name, value in material.known.items():
            yield from of_material(f"{material.name}.{name}", value, material.name)


def _frequencies(specimen: Specimen | Rod) -> Iterator[Reading]:
    for mode, value in specimen.frequencies.items():
        yield Reading((f"{specimen.name}.{mode}",), value, "frequency", specimen.name)


def _share_tolerances(study: Study, stated: dict[Reading, Quantity], batch: Collection[str]) -> set[str]:
    """Make each Type B error common to the like readings of like specimens, and return the errors' names.

    A bare bar and a coated one are not alike: to share their error would make their difference exact.
    """
    stacks = {rod.name: [rod.material] for rod in study.rods}
    stacks |= {each.name: [layer.material for layer in each.layers] for each in study.specimens}
    like: dict[str, str] = {}
    alike: dict[str, str] = {}
    first_listed: dict[tuple[str, ...], tuple[str, ...]] = {}
    for name, stack in ((name, tuple(each)) for name, each in stacks.items() if name in batch):
        usual = first_listed.setdefault(min(stack, stack[::-1]), stack)  # which may be from the other face
        like[name] = "/".join(usual if len(set(usual)) > 1 else usual[:1])
        order = range(1, len(stack) + 1) if stack == usual else range(len(stack), 0, -1)
        alike |= {f"{name}.layer-{n}.thickness": f".layer-{k}.thickness" for n, k in enumerate(order, 1)}
    counts = Counter(like.values())
    correlated = {name for pair, r in study.correlations.items() for name in pair if r}
    labels: dict[str, dict[tuple[int, str, float], str]] = {}
    for reading, quantity in stated.items():
        if (
            reading.kind == "material"
            or counts[like.get(reading.owner, "")] < 2
            or correlated & set(reading.names)
        ):
            continue
        kind = like[reading.owner] + alike.get(reading.name, reading.name.removeprefix(reading.owner))
        own = [each for each in quantity.own_components if each.type == "B"]
        gauges = labels.setdefault(kind, {})
        shared = []
        for position, each in enumerate(own):
            label = f"{kind} ({len(gauges) + 1})" if gauges else kind
            shared.append(
                replace(each, shared=gauges.setdefault((position, each.distribution, each.dof), label))
            )
        kept = [each for each in quantity.components if each not in own]
        stated[reading] = replace(quantity, components=(*kept, *shared))
    return {label for gauges in labels.values() for label in gauges.values()}
