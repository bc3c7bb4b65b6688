"""Bars that several tests share."""

from dataclasses import replace

import numpy as np

from benchmarks.forward_cases import CARBON, CRYSTAL
from mnet.fe import Bar, Layer
from mnet.fe.materials import euler_axes, isotropic, rotated

STEEL, CERAMIC = isotropic(200e9, 0.3), isotropic(60e9, 0.2)
TURNED_CRYSTAL = rotated(CRYSTAL, euler_axes(0.4, 1.0, 0.7))

COATED = Bar(0.05, 0.012, [Layer(2e-3, 7800, STEEL), Layer(0.6e-3, 4000, CERAMIC)])
CUBE = Bar(0.01, 0.01, [Layer(0.01, 7800, STEEL)])
COATED_CRYSTAL = Bar(0.016, 0.01, [Layer(3e-3, 8700, TURNED_CRYSTAL), Layer(1e-3, 4000, CERAMIC)])
CARBON_PLATE = Bar(0.04, 0.03, [Layer(4e-3, 1600, CARBON)])


def steel(length, width, thickness):
    return Bar(length, width, [Layer(thickness, 7800, STEEL)])


def with_layer(bar, index, **changes):
    layers = list(bar.layers)
    layers[index] = replace(layers[index], **changes)
    return replace(bar, layers=layers)


def as_arrays(bars):
    """Bars in the form that a reduced model takes."""
    parts = ("length", "width", "thicknesses", "densities", "stiffnesses")
    return [np.array([getattr(bar, part) for bar in bars]) for part in parts]
