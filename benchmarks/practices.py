"""Ways in which labs measure, each as a function that simulates one lab's study of known pieces.

The pieces are the same in every lab, and each reading gets a fresh error. Nothing here comes from `mnet.gum` or
from the measurement model: a study is written as its file would be.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from mnet import fe
from mnet.fe import materials

Table = dict[str, Any]
#: The material and the true thickness in mm of each layer.
Stack = tuple[tuple[str, float], ...]

#: E in Pa, Poisson's ratio, and the density in kg/m³.
MATERIALS = {"steel": (200e9, 0.25, 7800.0), "bond": (150e9, 0.25, 7300.0), "coating": (50e9, 0.25, 4000.0)}
TRUTH = {
    f"{name}.{key}": value
    for name, (E, nu, _) in MATERIALS.items()
    for key, value in {"E": E, "G": E / (2 + 2 * nu)}.items()
}
LENGTH, WIDTH = 100.0, 20.0
TWO = ("flexural-1", "torsional-1")
FOUR = (*TWO, "flexural-2", "torsional-2")
SEVEN = (*FOUR, "flexural-3", "edgewise-1", "longitudinal-1")
BARE: Stack = (("steel", 1.5),)
COATED: Stack = (*BARE, ("coating", 0.2))


@cache
def frequencies(stack: Stack, modes: tuple[str, ...], rolled: float = 0.0) -> np.ndarray:
    """Solve a true piece. Rolled steel is stiffer across its width by that fraction, and less so in shear."""
    layers = []
    for name, thickness in stack:
        E, nu, density = MATERIALS[name]
        G = E / (2 + 2 * nu)
        constants = {"E1": E, "E2": E * (1 + rolled), "E3": E * (1 + rolled), "G12": G}
        constants |= {"G13": G * (1 - rolled), "G23": G * (1 - rolled), "nu12": nu * (1 + rolled)}
        stiffness = materials.stiffness("orthotropic", constants | {"nu13": nu, "nu23": nu})
        layers.append(fe.Layer(thickness / 1e3, density, stiffness))
    return fe.solve(fe.Bar(LENGTH / 1e3, WIDTH / 1e3, layers), modes).frequencies


class Lab:
    """One lab's instruments. Sizes are in mm, and masses in g."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def within(self, true: float, tolerance: float, unit: str = "mm", offset: float = 0.0) -> str:
        return f"{true + offset + tolerance * self.rng.uniform(-1, 1):.9f} ± {tolerance:.9f} {unit}"

    def thrice(self, true: float, scatter: float = 0.006) -> Table:
        readings = true + scatter * self.rng.standard_normal(3) + 0.0005 * self.rng.uniform(-1, 1)
        return {"readings": readings.tolist(), "unit": "mm", "tolerance": "0.0005 mm"}

    def specimen(
        self,
        name: str,
        stack: Stack,
        *,
        after: str = "",
        layers: Sequence[object] = (),
        modes: tuple[str, ...] = TWO,
        precision: float = 2e-4,
        misfit: np.ndarray | float = 0.0,
        rolled: float = 0.0,
        **keys: object,
    ) -> Table:
        """Weigh and tap a piece. `layers` holds each thickness that is stated, and None for the others."""
        mass = LENGTH * WIDTH * sum(MATERIALS[material][2] * t for material, t in stack) / 1e6
        true = frequencies(stack, modes, rolled) * (1 + misfit)
        sides = {"length": self.within(LENGTH, 0.02), "width": self.within(WIDTH, 0.01)}
        return {
            "name": name,
            **({"same_substrate_as": after} if after else sides),
            "layers": [
                {"material": material} | ({"thickness": stated} if stated else {})
                for (material, _), stated in zip(stack, layers or [None] * len(stack), strict=True)
            ],
            "mass": self.within(mass, 0.001, "g"),
            "frequencies": {m: self.within(f, precision * f, "Hz") for m, f in zip(modes, true, strict=True)},
            **keys,
        }

    def bare(self, name: str = "bare", tolerance: float = 0.002, **keys: Any) -> Table:
        return self.specimen(name, BARE, thickness=self.within(1.5, tolerance), **keys)

    def misfit(self, deviation: float, count: int) -> np.ndarray:
        return deviation * self.rng.standard_normal(count)


def study(*specimens: Table, densities: bool = False, **keys: Any) -> Table:
    used = dict.fromkeys(layer["material"] for each in specimens for layer in each["layers"])
    stated = {name: {"density": f"{MATERIALS[name][2]} kg/m^3"} if densities else {} for name in used}
    return {"materials": stated, "specimens": list(specimens), "options": {"probability": 0.95}} | keys


def five_bars(lab: Lab) -> Table:
    """Five bars, three readings of each thickness"""
    return study(*(lab.specimen(f"bar-{n}", BARE, thickness=lab.thrice(1.5)) for n in range(5)))


def by_difference(lab: Lab) -> Table:
    """A coating by difference, three readings of each total"""
    before = lab.specimen("bare", BARE, thickness=lab.thrice(1.5))
    return study(before, lab.specimen("coated", COATED, after="bare", thickness=lab.thrice(1.7)))


def spare_total(lab: Lab) -> Table:
    """Both layers and their total, three readings of each"""
    before = lab.specimen("bare", BARE, thickness=lab.thrice(1.5))
    after = lab.specimen(
        "coated", COATED, after="bare", layers=(None, lab.thrice(0.2)), thickness=lab.thrice(1.7)
    )
    return study(before, after)


def three_stages(lab: Lab) -> Table:
    """Three stages, with a total and a mass of each"""
    bonded: Stack = (*BARE, ("bond", 0.1))
    second = lab.specimen("bonded", bonded, after="bare", thickness=lab.within(1.6, 0.002))
    third = lab.specimen(
        "coated", (*bonded, ("coating", 0.2)), after="bonded", thickness=lab.within(1.8, 0.002)
    )
    return study(lab.bare(), second, third)


def by_gain(lab: Lab) -> Table:
    """A coating from its gain in mass"""
    found = study(lab.bare(), lab.specimen("coated", COATED, after="bare"))
    found["materials"]["coating"]["density"] = lab.within(4000, 80, "kg/m^3")
    return found


def blasted(lab: Lab) -> Table:
    """Blasted, measured anew, and coated on both faces"""
    stack: Stack = (("coating", 0.2), ("steel", 1.49), ("coating", 0.15))
    layers = [lab.within(thickness, 0.002) for _, thickness in stack]
    return study(lab.bare(), lab.specimen("coated", stack, after="bare", layers=layers))


def offset(lab: Lab) -> Table:
    """A micrometer with an offset, before and after coating"""
    zero = 0.01 * lab.rng.uniform(-1, 1)
    before = lab.specimen("bare", BARE, thickness=lab.within(1.5, 0.002, offset=zero))
    after = lab.specimen("coated", COATED, after="bare", thickness=lab.within(1.7, 0.002, offset=zero))
    return study(before, after, sources=[{"name": "zero", "on": ["thickness"], "tolerance": "0.01 mm"}])


def consistent(lab: Lab) -> Table:
    """Seven modes read to 0.1 %, and no misfit"""
    return study(lab.bare(modes=SEVEN, precision=1e-3))


def seven_modes(lab: Lab) -> Table:
    """Seven modes read to 0.005 %, and a misfit of 0.3 %"""
    return study(lab.bare(modes=SEVEN, precision=5e-5, misfit=lab.misfit(0.003, 7)))


def coated_misfit(lab: Lab) -> Table:
    """Four such modes before and after coating"""
    before = lab.bare(modes=FOUR, precision=5e-5, misfit=lab.misfit(0.003, 4))
    keys: Table = {"modes": FOUR, "precision": 5e-5, "misfit": lab.misfit(0.003, 4)}
    return study(
        before, lab.specimen("coated", COATED, after="bare", thickness=lab.within(1.7, 0.002), **keys)
    )


def uneven_batch(lab: Lab) -> Table:
    """Four bars of four modes that miss by 0.3 % per bar, 0.2 % per mode and 0.05 % each"""
    by_mode = lab.misfit(0.002, 4)
    misfits = (by_mode + lab.misfit(0.003, 1) + lab.misfit(0.0005, 4) for _ in range(4))
    return study(*(lab.bare(f"bar-{n}", modes=FOUR, precision=5e-5, misfit=m) for n, m in enumerate(misfits)))


def orthotropic(lab: Lab) -> Table:
    """Seven modes of a bar that is orthotropic by 5 %, fitted as isotropic"""
    return study(lab.bare(modes=SEVEN, precision=5e-5, rolled=0.05))


PRACTICES: tuple[Callable[[Lab], Table], ...] = (
    five_bars,
    by_difference,
    spare_total,
    three_stages,
    by_gain,
    blasted,
    offset,
    consistent,
    seven_modes,
    coated_misfit,
    uneven_batch,
    orthotropic,
)
