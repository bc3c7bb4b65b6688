"""Which of a study's inputs make up each test piece."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from mnet.astm.body import MODES, TORSIONAL, Body
from mnet.astm.formulas import Number
from mnet.gum import Quantity
from mnet.study import Material, Rod, Specimen, Study
from mnet.study.inputs import dimensions_of, stated_dimensions

Values = Mapping[str, Number]


@dataclass(frozen=True)
class Piece:
    """A specimen by the names of its inputs. A rod's `width` and its one layer are both its diameter."""

    name: str
    length: str
    width: str
    layers: tuple[str, ...]
    materials: tuple[Material, ...]  # of each layer
    modes: tuple[str, ...]
    quantities: Mapping[str, Quantity]
    is_rod: bool

    @classmethod
    def of(cls, study: Study, specimen: Specimen | Rod) -> Self:
        name = specimen.name
        if isinstance(specimen, Rod):
            length, width = f"{name}.length", f"{name}.diameter"
            layers: tuple[str, ...] = (width,)
            sizes = {length: specimen.length, width: specimen.diameter}
            materials: tuple[Material, ...] = (study.material(specimen.material),)
        else:
            names = dimensions_of(study, specimen)
            length, width, layers = names.length, names.width, names.layers
            sizes = stated_dimensions(study, specimen)
            materials = tuple(study.material(layer.material) for layer in specimen.layers)
        modes = tuple(mode for mode in MODES if mode in specimen.frequencies)
        densities = {f"{each.name}.density": each.density for each in materials if each.density}
        quantities = {
            **({f"{name}.mass": specimen.mass} if specimen.mass else densities),
            **sizes,
            **{f"{name}.{mode}": specimen.frequencies[mode] for mode in modes},
        }
        return cls(name, length, width, layers, materials, modes, quantities, isinstance(specimen, Rod))

    @property
    def stated(self) -> dict[str, float]:
        return {name: quantity.value for name, quantity in self.quantities.items()}

    @property
    def material(self) -> Material:
        """That of the thickest layer: the substrate, if there is a coating."""
        sizes = [self.quantities[layer].value for layer in self.layers]
        return self.materials[sizes.index(max(sizes))]

    @property
    def coatings(self) -> list[str]:
        substrate = self.material.name
        return list(dict.fromkeys(each.name for each in self.materials if each.name != substrate))

    @property
    def is_isotropic(self) -> bool:
        return all(each.symmetry == "isotropic" for each in self.materials)

    @property
    def gives_nu(self) -> bool:
        return self.is_isotropic and not self.coatings and TORSIONAL in self.modes and len(self.modes) > 1

    @property
    def assumes_nu(self) -> bool:
        return not self.gives_nu and self.modes != (TORSIONAL,)

    def body(self, x: Values) -> Body:
        length, width, layers = x[self.length], x[self.width], [x[name] for name in self.layers]
        if f"{self.name}.mass" in self.quantities:
            mass = x[f"{self.name}.mass"]
        else:
            per_area = sum(
                x[f"{each.name}.density"] * t for each, t in zip(self.materials, layers, strict=True)
            )
            mass = length * width * per_area * (math.pi / 4 if self.is_rod else 1)
        frequencies = {mode: x[f"{self.name}.{mode}"] for mode in self.modes}
        return Body(mass, length, width, sum(layers), frequencies, self.is_rod)
