"""The warnings about a study that can be given before anything is solved."""

import math
from collections.abc import Iterator

from mnet.fe.materials import is_positive, unit_of
from mnet.formatting import listed, number
from mnet.gum import Inputs
from mnet.notices import Notice
from mnet.study.inputs import used_materials
from mnet.study.material import Material
from mnet.study.model import Study
from mnet.study.specimen import Rod, Specimen, volumes

# From balsa and rigid foams to osmium; from stiff rubber to diamond.
_DENSITIES = (30.0, 23_000.0)
_MODULI = (5e6, 1.3e12)
# No metal or ceramic is as soft as a plastic.
_DENSE, _LEAST_MODULUS_IF_DENSE = 2400.0, 8e8
_MASS_AGREES = 0.05


def study_notices(study: Study) -> list[Notice]:
    """Collect the readers' warnings, and warn of implausible densities and moduli with the likely slip of unit."""
    return [*study.notices, *_of_materials(study), *_of_masses(study)]


def input_notices(study: Study, inputs: Inputs) -> Iterator[Notice]:
    """Warn of measured inputs that carry no uncertainty, and of layers that were moved to meet their total."""
    weighed = all(each.mass is not None for each in study.specimens) and all(rod.mass for rod in study.rods)
    exact = [
        name
        for name, quantity in inputs.quantities.items()
        if not quantity.u and not (weighed and name.endswith(".density"))
    ]
    exact += [f"{each.name} (total)" for each in inputs.sums if not each.total.u and each.name not in exact]
    if exact:
        yield Notice(
            "exact-input",
            f"No uncertainty is given for {listed(exact)}: taken as exact, so the stated uncertainties are too "
            "small if that is not so. Add ± to a value, or a [tolerances] table.",
        )
    for name, used in zip(inputs.names, inputs.values, strict=True):
        stated = inputs.quantities[name]
        if abs(used - stated.value) > stated.u > 0:
            yield Notice(
                "layer-adjusted",
                f"{name} is taken as {number(used, 'm', 5)}, not {number(stated.value, 'm', 5, like=used)}, "
                "because the layers must sum to the total. Check these readings.",
            )


def implausible_moduli(material: Material) -> Iterator[Notice]:
    """Warn of each stated modulus that no solid of this density has."""
    density = material.density.value if material.density else 0.0
    for name, quantity in material.constants.items():
        if unit_of(name) and is_positive(name):
            yield from filter(None, [implausible_modulus(f"{material.name}.{name}", quantity.value, density)])


def implausible_modulus(name: str, value: float, density: float = 0.0) -> Notice | None:
    """Warn of a modulus, in Pa, if no solid of this density has it."""
    least = _LEAST_MODULUS_IF_DENSE if density > _DENSE else _MODULI[0]
    if least <= value <= _MODULI[1]:
        return None
    slip = "MPa or Pa for GPa" if value < least else "GPa for MPa"
    return Notice(
        "implausible-modulus",
        f"{name} = {number(value, 'Pa', 4)} is implausible for a solid. Likely a unit slip: {slip}, or a "
        "wrong unit on a dimension, a mass or a frequency.",
    )


def _plausible(density: float) -> bool:
    return _DENSITIES[0] <= density <= _DENSITIES[1]


def _of_materials(study: Study) -> Iterator[Notice]:
    used = {material.name for material in used_materials(study)}
    for material in study.materials:
        if material.name not in used:
            yield Notice("unused-material", f"No specimen is made of {material.name}, so it takes no part.")
            continue
        if material.density and not _plausible(density := material.density.value):
            slip = "kg/m³ written for g/cm³" if density < _DENSITIES[0] else "g/cm³ written for kg/m³"
            text = f"{material.name}.density = {number(density, 'kg/m^3', 4)} is implausible: likely {slip}."
            yield Notice("implausible-density", text)
        yield from implausible_moduli(material)


def _of_masses(study: Study) -> Iterator[Notice]:
    bodies: list[Specimen | Rod] = [*study.specimens, *study.rods]
    for specimen in bodies:
        if specimen.mass is None:
            continue
        mass, parts = specimen.mass.value, volumes(specimen)
        density = mass / sum(volume for _, volume in parts)
        stated = [(study.material(name).density, volume) for name, volume in parts]
        expected = sum(each.value * volume if each else math.nan for each, volume in stated)
        if not _plausible(density):
            slip = "kg written for g" if density > _DENSITIES[1] else "g written for kg"
            yield Notice(
                "implausible-density",
                f"{specimen.name}: its mass and size give a density of {number(density, 'kg/m^3', 4)}, which is "
                f"implausible. Likely a unit slip: {slip}, or a wrong unit on a dimension.",
            )
        elif abs(mass / expected - 1) > _MASS_AGREES:
            yield Notice(
                "mass-mismatch",
                f"{specimen.name}: it weighs {number(mass, 'kg', 5)}, but its size and the stated density give "
                f"{number(expected, 'kg', 5, like=mass)}. The mass is used. Check it and the dimensions.",
            )
