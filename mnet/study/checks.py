"""Doubts about a study that can be raised before anything is solved."""

import math
from collections.abc import Iterator

from mnet.errors import InputError
from mnet.fe.materials import is_positive, unit_of
from mnet.formatting import listed
from mnet.gum import Inputs
from mnet.study.inputs import used_materials
from mnet.study.material import Material
from mnet.study.model import Study
from mnet.study.specimen import Rod, Specimen

# From balsa and rigid foams to osmium; from stiff rubber to diamond.
_DENSITIES = (30.0, 23_000.0)
_MODULI = (5e6, 1.3e12)
# No metal or ceramic is as soft as a plastic.
_DENSE, _LEAST_MODULUS_IF_DENSE = 2400.0, 8e8
_MASS_AGREES = 0.05


def study_warnings(study: Study) -> list[str]:
    """Implausible densities and moduli, with the likely slip of unit."""
    return [*study.warnings, *_material_doubts(study), *_mass_doubts(study)]


def require_measured(study: Study) -> None:
    """A plan's predicted values would only give back the guesses that it was made from."""
    if count := len(study.planned):
        raise InputError(
            f"{count} {'value is' if count == 1 else 'values are'} still to be measured: "
            f"{listed(list(study.planned))}",
            cure="Put the measured value in place of each one that is marked with ?, and delete the mark.",
        )


def input_warnings(study: Study, inputs: Inputs) -> list[str]:
    """Measured inputs that carry no uncertainty, and layers that were moved to meet their total."""
    weighed = all(each.mass is not None for each in study.specimens) and all(rod.mass for rod in study.rods)
    exact = [
        name
        for name, quantity in inputs.quantities.items()
        if not quantity.u and not (weighed and name.endswith(".density"))
    ]
    exact += [f"{each.name} (total)" for each in inputs.sums if not each.total.u and each.name not in exact]
    warnings = [
        f"No uncertainty is given for {listed(exact)}: taken as exact, so the stated uncertainties are too "
        "small if that is not so. Add ± to a value, or a [tolerances] table."
    ] * bool(exact)
    for name, used in zip(inputs.names, inputs.values, strict=True):
        stated = inputs.quantities[name]
        if abs(used - stated.value) > stated.u > 0:
            warnings.append(
                f"{name} is taken as {used * 1e3:.5g} mm, not {stated.value * 1e3:.5g} mm, because "
                "the layers must sum to the total. Check these readings."
            )
    return warnings


def modulus_doubts(material: Material) -> Iterator[str]:
    density = material.density.value if material.density else 0.0
    for name, quantity in material.constants.items():
        if unit_of(name) and is_positive(name):
            yield from filter(None, [modulus_doubt(f"{material.name}.{name}", quantity.value, density)])


def modulus_doubt(name: str, value: float, density: float = 0.0) -> str | None:
    least = _LEAST_MODULUS_IF_DENSE if density > _DENSE else _MODULI[0]
    if least <= value <= _MODULI[1]:
        return None
    slip = "MPa or Pa for GPa" if value < least else "GPa for MPa"
    return (
        f"{name} = {value / 1e9:.4g} GPa is implausible for a solid. Likely a unit slip: {slip}, or a "
        "wrong unit on a dimension, a mass or a frequency."
    )


def _plausible(density: float) -> bool:
    return _DENSITIES[0] <= density <= _DENSITIES[1]


def _material_doubts(study: Study) -> Iterator[str]:
    used = {material.name for material in used_materials(study)}
    for material in study.materials:
        if material.name not in used:
            yield f"No specimen is made of {material.name}, so it takes no part."
            continue
        if material.density and not _plausible(density := material.density.value):
            slip = "kg/m^3 written for g/cm^3" if density < _DENSITIES[0] else "g/cm^3 written for kg/m^3"
            yield f"{material.name}.density = {density:.4g} kg/m^3 is implausible: likely {slip}."
        yield from modulus_doubts(material)


def _mass_doubts(study: Study) -> Iterator[str]:
    bars = [
        (
            bar,
            [
                (layer.material, bar.length.value * bar.width.value * layer.thickness.value)
                for layer in bar.layers
            ],
        )
        for bar in study.specimens
    ]
    rods = [
        (rod, [(rod.material, rod.length.value * math.pi * rod.diameter.value**2 / 4)]) for rod in study.rods
    ]
    bodies: list[tuple[Specimen | Rod, list[tuple[str, float]]]] = [*bars, *rods]
    for specimen, parts in bodies:
        if specimen.mass is None:
            continue
        density = specimen.mass.value / sum(volume for _, volume in parts)
        stated = [(study.material(name).density, volume) for name, volume in parts]
        expected = sum(each.value * volume if each else math.nan for each, volume in stated)
        if not _plausible(density):
            slip = "kg written for g" if density > _DENSITIES[1] else "g written for kg"
            yield (
                f"{specimen.name}: its mass and size give a density of {density:.4g} kg/m^3, which is "
                f"implausible. Likely a unit slip: {slip}, or a wrong unit on a dimension."
            )
        elif abs(specimen.mass.value / expected - 1) > _MASS_AGREES:
            yield (
                f"{specimen.name}: it weighs {specimen.mass.value * 1e3:.5g} g, but its size and the stated "
                f"density give {expected * 1e3:.5g} g. The mass is used. Check it and the dimensions."
            )
