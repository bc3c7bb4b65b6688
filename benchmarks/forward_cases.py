"""Seeded random bars over the whole range that the forward model claims, and the paper's sample-3."""

from typing import NamedTuple

import numpy as np

from mnet.fe import Bar, Layer
from mnet.fe.materials import euler_axes, isotropic, rotated, stiffness

SEVEN = (
    *("flexural-1", "flexural-2", "flexural-3", "torsional-1", "torsional-2"),
    *("edgewise-1", "longitudinal-1"),
)
TWO = ("flexural-1", "torsional-1")

SAMPLE_3 = Bar(
    0.1, 0.02, [Layer(1.5e-3, 7800, isotropic(200e9, 0.25)), Layer(0.4e-3, 4000, isotropic(50e9, 0.25))]
)
# Typical values of a nickel superalloy crystal, a carbon-epoxy ply and spruce.
CRYSTAL = stiffness("cubic", {"C11": 247e9, "C12": 155e9, "C44": 131e9})
_ENGINEERING = ("E1", "E2", "E3", "G12", "G13", "G23", "nu12", "nu13", "nu23")
CARBON, SPRUCE = (
    stiffness("orthotropic", dict(zip(_ENGINEERING, values, strict=True)))
    for values in (
        (140e9, 10e9, 10e9, 5e9, 5e9, 3.4e9, 0.3, 0.3, 0.45),
        (11e9, 0.9e9, 0.5e9, 0.7e9, 0.65e9, 0.04e9, 0.37, 0.47, 0.44),
    )
)


class Case(NamedTuple):
    bar: Bar
    names: tuple[str, ...] = ()
    count: int | None = None


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _stack(rng: np.random.Generator, layers: int) -> list[Layer]:
    """A millimetre thick, with films down to a thousandth of it, contrasts to 100 and ν to 0.49."""

    def layer(thickness: float, contrast: float) -> Layer:
        nu = 0.49 if rng.random() < 0.15 else rng.uniform(0.05, 0.45)
        return Layer(thickness, _between(rng, 1000, 10000), isotropic(100e9 * contrast, nu))

    stack, sign = [layer(1, 1)], rng.choice([-1.0, 1.0])
    for _ in range(layers - 1):
        share = _between(rng, 1e-3, 1) if rng.random() < 0.5 else rng.uniform(0.05, 1)
        contrast = 100 if rng.random() < 0.15 else _between(rng, 1, 100)
        stack.insert(rng.integers(len(stack) + 1), layer(share, contrast**sign))
    if layers == 2 and rng.random() < 0.25:
        stack.append(stack[0])
    total = sum(layer.thickness for layer in stack)
    return [Layer(1e-3 * layer.thickness / total, layer.density, layer.stiffness) for layer in stack]


def beam(rng: np.random.Generator) -> Case:
    """Length/thickness from 1 to 500, with the first two modes or all seven."""
    length = 1e-3 * float(np.clip(_between(rng, 0.8, 650), 1, 500))
    width = max(length / _between(rng, 1.5, 20), 0.4e-3)
    return Case(Bar(length, width, _stack(rng, rng.choice([1, 2, 2, 2, 3]))), (TWO, SEVEN)[rng.integers(2)])


def block(rng: np.random.Generator) -> Case:
    """The 50 lowest modes of a block or a plate, bare or coated."""
    length = 1e-3 * _between(rng, 1, 3 if rng.random() < 0.4 else 200)
    return Case(Bar(length, length * _between(rng, 0.4, 1.5), _stack(rng, rng.choice([1, 1, 2]))), count=50)


def anisotropic(rng: np.random.Generator) -> Case:
    """A crystal at any angle, or wood or carbon plies at angles in the plane."""
    length = 1e-3 * _between(rng, 1.5, 200)
    kind = rng.integers(4)
    if kind == 0:
        matrices = [rotated(CRYSTAL, euler_axes(*rng.uniform(0, np.pi, 3)))]
    else:
        angles = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)], size=1 + (kind == 3))
        matrices = [rotated(SPRUCE if kind == 1 else CARBON, euler_axes(a, 0.0, 0.0)) for a in angles]
    layers = [Layer(1e-3 / len(matrices), 2000, matrix) for matrix in matrices]
    width = max(length / _between(rng, 1, 8), 0.7e-3)
    return Case(Bar(length, width, layers), count=int(rng.choice([6, 20, 50])))


KINDS = {"beams": beam, "blocks and plates": block, "anisotropic bodies": anisotropic}
