"""Jobs from closed forms, with none of the simulated rig's code."""

import numpy as np

from mnet import force
from mnet.gum import Quantity

S0, INTERNAL = 7e-8, 0.25
MODULUS, DENSITY = 210e9, 7850.0
CROSS = ((0.02, 0.0), (-0.02, 0.0), (0.0, 0.02), (0.0, -0.02))


def load(mass, height=0.1):
    return force.LoadMass(f"{mass:g} kg", *map(Quantity, (mass, height, MODULUS, DENSITY)))


def rod(frequency, height=0.1):
    """A rod's mean acceleration, and that of its foot, over that of its free top."""
    x = 2 * np.pi * frequency * height * np.sqrt(DENSITY / MODULUS)
    return np.sin(x) / x, np.cos(x)


def job(
    masses=(2.0, 4.0, 6.0),
    frequencies=(25.0, 100.0, 200.0, 400.0),
    *,
    sensitivity=lambda f, mass: S0,
    spots=CROSS,
    noise=0.0,
    seed=0,
    head=False,
    **settings,
):
    rng, readings = np.random.default_rng(seed), []
    for mass in masses:
        for f in frequencies:
            mean, foot = rod(f)
            output = sensitivity(f, mass) * 50 * (mass * mean + INTERNAL * foot)
            errors = noise * (rng.normal(size=(len(spots), 2)) @ [1, 1j])
            readings += [
                force.Reading(f"{mass:g} kg", f, spot, output * (1 + error), 50, 50 * foot if head else None)
                for spot, error in zip(spots, errors.tolist(), strict=True)
            ]
    settings.setdefault("air_drag", force.AirDrag(limit=0.0))
    return force.Job(readings, [load(mass) for mass in masses], **settings)


def single(frequency=1000.0, **settings):
    """One mass of 4 kg at one frequency, with the internal mass given."""
    settings.setdefault("internal_mass", Quantity(INTERNAL))
    return job((4.0,), (frequency,), **settings)


def point_of(job, **options):
    return next(iter(force.calibrate(job, **options).sweeps.values())).points[0]


def contributions(estimate, relative=True):
    return {row.input: row.contribution / (estimate.value if relative else 1) for row in estimate.budget}


def warned(result, words):
    return any(words in warning for warning in result.warnings)
