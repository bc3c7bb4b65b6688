"""Simulated specimens for the tests: the true constants and names are those that the frequencies were made from."""

from dataclasses import replace

import numpy as np

import mnet
from mnet import Quantity, Study
from tests.studies import isotropic, without_starts

STEEL = isotropic("steel", 205, 0.29, 7850.0)


def spectrum(materials, specimen, count):
    """By name, from the lowest up."""
    modes = mnet.modes(Study(materials, [specimen]), count=count).specimens[specimen.name].modes
    return {mode.name: mode.model for mode in modes}


def scattered(frequencies, scatter=3e-4):
    rng = np.random.default_rng(1)
    return {name: f * (1 + scatter * rng.standard_normal()) for name, f in frequencies.items()}


def measured(frequency):
    return Quantity.from_standard(frequency, 5e-4 * frequency)


def study_of(specimen, peaks=(), named=None, materials=(STEEL,), starts=False):
    frequencies = {name: measured(f) for name, f in (named or {}).items()}
    study = Study(materials, [replace(specimen, peaks=tuple(map(measured, peaks)), frequencies=frequencies)])
    return study if starts else without_starts(study)


def names_of(study, specimen=0):
    return {name: each.value for name, each in study.specimens[specimen].frequencies.items()}
