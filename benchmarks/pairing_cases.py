"""Seeded simulated specimens with unlabelled peaks, flawed as a lab's are, and lists that no pairing should fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import mnet
from mnet import Layer, Material, Quantity, Specimen, Study
from mnet.study import Orientation

_TOLERANCE = 1e-5  # of every dimension, in metres, unless that is over 0.3 % of it


class Design(NamedTuple):
    """True materials, and specimens as (length, width, layers, number of modes), in millimetres."""

    materials: list[Material]
    bodies: list[tuple[float, float, list[tuple[str, float]], int]]


class Case(NamedTuple):
    """`named` is `study` with each genuine peak under its true name."""

    study: Study
    named: Study


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _solid(rng, name="solid", speeds=(1800, 10000)):
    density = _between(rng, 1200, 9000)
    return Material(
        name, {"E": density * _between(rng, *speeds) ** 2, "nu": rng.uniform(0.12, 0.42)}, density
    )


def bar(rng):
    length = _between(rng, 50, 250)
    width = length / rng.uniform(3.5, 10)
    layers = [("solid", width / _between(rng, 1.3, 10))]
    return Design([_solid(rng)], [(length, width, layers, rng.integers(7, 15))])


def block(rng):
    length, width, height = 10 * rng.uniform(0.6, 1.4, 3)
    return Design([_solid(rng)], [(length, width, [("solid", height)], rng.integers(15, 36))])


def plate(rng):
    length = _between(rng, 30, 200)
    layers = [("solid", length / _between(rng, 10, 60))]
    return Design([_solid(rng)], [(length, length * rng.uniform(0.45, 1), layers, rng.integers(8, 21))])


def coated_pair(rng):
    """A bare bar and a coated one, with both materials unknown."""
    solid, ((length, width, layers, count),) = _solid(rng, speeds=(4000, 6000)), bar(rng).bodies
    coating = replace(
        solid,
        name="coating",
        constants={"E": solid.constants["E"].value * _between(rng, 0.15, 2), "nu": 0.22},
    )
    coated = [*layers, ("coating", layers[0][1] * rng.uniform(0.15, 0.4))]
    return Design([solid, coating], [(length, width, layers, count), (length, width, coated, count)])


def crystal(rng):
    """A cubic block, with a Zener ratio from 0.6 to 3.2, along its axes or turned."""
    young, nu = _between(rng, 60e9, 300e9), rng.uniform(0.2, 0.4)
    constants = {"E": young, "nu": nu, "G": young / (2 + 2 * nu) * _between(rng, 0.6, 3.2)}
    turn = Orientation(tuple(rng.uniform(0, 1.5, 3))) if rng.random() < 0.3 else None
    return Design([Material("solid", constants, 6000.0, None, "cubic", turn)], block(rng).bodies)


def composite(rng):
    """An orthotropic plate, from fabric to wood, whose four constants in the plane are unknown."""
    along, ratio = _between(rng, 10e9, 130e9), _between(rng, 1.2, 14)
    across, shear = along / ratio, along / ratio**0.5 * rng.uniform(0.1, 0.3)
    constants = {
        "E1": along,
        "E2": across,
        "E3": 0.6 * across,
        "G12": shear,
        "G13": 0.8 * shear,
        "G23": 0.5 * shear,
    }
    constants |= {"nu12": rng.uniform(0.15, 0.35), "nu13": 0.3, "nu23": 0.35}
    material = Material("solid", constants, along / 6000**2, ("E1", "E2", "G12", "nu12"), "orthotropic")
    length = _between(rng, 100, 300)
    return Design(
        [material],
        [(length, length * rng.uniform(0.5, 0.95), [("solid", length / 50)], rng.integers(12, 21))],
    )


KINDS: dict[str, Callable[[np.random.Generator], Design]] = {
    "bars": bar,
    "blocks": block,
    "plates": plate,
    "bare and coated bars": coated_pair,
    "cubic crystals": crystal,
    "orthotropic plates": composite,
}


def flawed(design: Design, rng: np.random.Generator) -> Case:
    """Up to 25 % of the modes missing and 15 % of the peaks spurious, a scatter of 0.02 to 0.3 %, and dimensions
    in error within their tolerances. Half the cases have starts 20 % off and the rest none; half state no
    uncertainty of a frequency."""
    scatter, stated = _between(rng, 2e-4, 3e-3), rng.random() < 0.5
    unlabelled, named = [], []
    for index, (length, width, layers, count) in enumerate(design.bodies):
        true = _specimen(f"specimen-{index + 1}", length, width, layers, lambda size: size)
        modes = _modes(design.materials, true, int(count))
        seen = rng.permutation(len(modes))[round(rng.uniform(0, 0.25) * len(modes)) :]
        genuine = {
            modes[n].name: modes[n].model * (1 + scatter * rng.standard_normal()) for n in sorted(seen)
        }
        false = rng.uniform(0.7 * modes[0].model, modes[-1].model, round(rng.uniform(0, 0.15) * len(modes)))
        peak = {f: Quantity.from_standard(f, scatter * f * stated) for f in (*genuine.values(), *false)}
        read = _specimen(true.name, length, width, layers, lambda size: _read(size, rng))
        unlabelled.append(replace(read, peaks=tuple(peak.values())))
        named.append(replace(read, frequencies={name: peak[f] for name, f in genuine.items()}))
    started = rng.random() < 0.5
    materials = [_start(each, rng if started else None) for each in design.materials]
    return Case(Study(materials, unlabelled), Study(design.materials, named))


#: Spruce after Hearmon, as Badiane et al. quote him, with tolerances for the constants that are not identified.
HANDBOOK_SPRUCE = {
    "E1": Quantity(10.9e9),
    "E2": Quantity(0.64e9),
    "G12": Quantity(0.58e9),
    "E3": Quantity.from_tolerance(0.42e9, 0.15e9),
    "G13": Quantity.from_tolerance(0.59e9, 0.2e9),
    "G23": Quantity.from_tolerance(0.026e9, 0.01e9),
    "nu12": Quantity.from_tolerance(0.39, 0.1),
    "nu13": Quantity.from_tolerance(0.49, 0.1),
    "nu23": Quantity.from_tolerance(0.64, 0.1),
}


def spruce(rng: np.random.Generator) -> Case:
    """Half a guitar top, heard at one point, as Badiane et al. measured them. It starts from the handbook.

    The scatter is 0.5 to 1.5 %. The list has 10 to 23 peaks: no mode in the plane, nine in ten of the flexural and
    torsional ones, fewer of the others the more nodes they have across the width, and up to one false peak.
    """
    true = {key: each.value + 3**0.5 * each.u * rng.uniform(-1, 1) for key, each in HANDBOOK_SPRUCE.items()}
    true |= {"E1": rng.uniform(8e9, 15e9), "E2": _between(rng, 0.5e9, 1.6e9), "G12": rng.uniform(0.5e9, 1e9)}
    true["E3"] = max(true["E3"], true["E2"] / 4)
    wood = Material("spruce", true, rng.uniform(390, 470), ("E1", "E2", "G12"), "orthotropic")
    size = 580, rng.uniform(209, 218), [("spruce", rng.uniform(4.2, 5))]
    scatter, count = _between(rng, 5e-3, 1.5e-2), rng.integers(10, 24)
    chances = {"flexural": 0.9, "torsional": 0.9, "edgewise": 0, "longitudinal": 0}

    def heard(name):
        other = 0 if ".zs" in name else 0.7 if name.startswith("plate") and name.endswith("-2") else 0.3
        return rng.random() < chances.get(name.partition("-")[0], other)

    modes = [mode for mode in _modes([wood], _specimen("top", *size, float), 50) if heard(mode.name)][:count]
    found = {mode.name: mode.model * (1 + scatter * rng.standard_normal()) for mode in modes}
    false = rng.uniform(modes[0].model, modes[-1].model, rng.integers(2))
    peak = {f: Quantity.from_standard(f, scatter * f) for f in (*found.values(), *false)}
    read = _specimen("top", *size, lambda x: Quantity.from_tolerance(x + 5e-5 * rng.uniform(-1, 1), 5e-5))
    asked = {key: true[key] for key in wood.unknown}
    named = replace(read, frequencies={name: peak[f] for name, f in found.items()})
    return Case(
        Study([replace(wood, constants=HANDBOOK_SPRUCE)], [replace(read, peaks=tuple(peak.values()))]),
        Study([replace(wood, constants=HANDBOOK_SPRUCE | asked)], [named]),
    )


def at_random(case: Case, rng: np.random.Generator) -> Study:
    """The peaks are replaced by as many at random, over the same band."""
    study = case.study
    specimens = []
    for each in study.specimens:
        values = [peak.value for peak in each.peaks]
        specimens.append(replace(each, peaks=tuple(rng.uniform(min(values), max(values), len(values)))))
    return replace(study, specimens=specimens)


def _specimen(name, length, width, layers, reading):
    stack = [Layer(material, reading(thickness / 1e3)) for material, thickness in layers]
    return Specimen(name, reading(length / 1e3), reading(width / 1e3), stack)


def _read(size, rng):
    tolerance = min(_TOLERANCE, 3e-3 * size)
    return Quantity.from_tolerance(size + tolerance * rng.uniform(-1, 1), tolerance)


def _modes(materials, specimen, count):
    return mnet.modes(Study(materials, [specimen]), count=count).specimens[specimen.name].modes


def _start(material, rng):
    """Each unknown constant 20 % high or low, or with no generator absent."""
    starts = {
        key: material.constants[key].value
        * (rng.choice([0.8, 1.2]) if key != "nu" or material.constants[key].value < 0.4 else 0.8)
        for key in (material.unknown if rng else ())
    }
    return replace(material, constants=material.known | starts, identify=material.unknown)
