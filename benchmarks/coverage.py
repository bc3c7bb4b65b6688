"""How often the 95 % interval of `identify` holds the truth, over many simulated labs.

Every lab reads the stated dimensions and masses off its instruments, while the true ones lie anywhere within
the tolerances. Its frequencies are the full model's for those true bars, read within their own tolerance.
The labs are drawn here by plain rejection, with nothing from `mnet.gum`.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import mnet
from mnet import Quantity, Specimen, Study, fe
from mnet.fe.materials import isotropic
from mnet.gum import Coverage

STUDY = Path(__file__).resolve().parent.parent / "specimens" / "coated-steel.toml"
MATERIALS = {"steel": (200e9, 0.25), "coating": (50e9, 0.25)}
TRUTH = {
    f"{name}.{key}": value
    for name, (E, nu) in MATERIALS.items()
    for key, value in {"E": E, "G": E / (2 + 2 * nu), "nu": nu}.items()
}
SETS = {"three bars": ("sample-1", "sample-2", "sample-3"), "the bare bar alone": ("sample-1",)}


def planned(names: tuple[str, ...]) -> Study:
    study = mnet.load_study(STUDY)
    specimens = tuple(map(study.specimen, names))
    used = {layer.material for specimen in specimens for layer in specimen.layers}
    return Study(
        tuple(each for each in study.materials if each.name in used),
        specimens,
        replace(study.options, coverage=Coverage(probability=0.95)),
    )


def lab(study: Study, seed: int) -> tuple[dict[str, float], bool]:
    """Each constant's error in units of its U, and whether the χ² test raised an alarm."""
    rng = np.random.default_rng(seed)
    result = mnet.identify(replace(study, specimens=tuple(measured(study, s, rng) for s in study.specimens)))
    errors = {name: (each.value - TRUTH[name]) / each.U for name, each in result.parameters.items()}
    return errors, any(check.contradicted for check in result.consistency)


def measured(study: Study, specimen: Specimen, rng: np.random.Generator) -> Specimen:
    def true(reading: Quantity) -> float:
        return reading.value + rng.uniform(-1, 1) * half_width(reading)

    total = specimen.thickness
    while True:
        layers = np.array([true(layer.thickness) for layer in specimen.layers])
        if total is None or abs(layers.sum() - total.value) <= half_width(total):
            break
    length, width = true(specimen.length), true(specimen.width)
    densities = np.array([study.material(layer.material).density.value for layer in specimen.layers])
    densities *= true(specimen.mass) / (length * width * layers @ densities)
    stiffness = [isotropic(*MATERIALS[layer.material]) for layer in specimen.layers]
    bar = fe.Bar(length, width, [fe.Layer(*each) for each in zip(layers, densities, stiffness, strict=True)])
    readings = {}
    for (name, planned), exact in zip(
        specimen.frequencies.items(), fe.solve(bar, list(specimen.frequencies)).frequencies, strict=True
    ):
        tolerance = half_width(planned) / planned.value
        reading = exact * (1 + rng.uniform(-1, 1) * tolerance)
        readings[name] = Quantity.from_tolerance(reading, tolerance * reading)
    return replace(specimen, frequencies=readings)


def half_width(reading: Quantity) -> float:
    return reading.components[0].half_width


def main(labs: int = 1000) -> None:
    margin = 200 * math.sqrt(0.95 * 0.05 / labs)
    print(f"{labs} simulated labs. A true 95 % gives 95 ± {margin:.1f} % (two binomial standard errors).")
    for title, names in SETS.items():
        with ProcessPoolExecutor() as pool:
            results = list(pool.map(partial(lab, planned(names)), range(labs), chunksize=10))
        print(f"\n{title}: the χ² test raised {sum(alarm for _, alarm in results)} false alarms")
        for name in results[0][0]:
            errors = np.array([each[name] for each, _ in results])
            held, spread = 100 * np.mean(np.abs(errors) <= 1), 1.96 * math.sqrt(np.mean(errors**2))
            print(f"  {name:12} held by {held:5.1f} %; rms error / stated u = {spread:.3f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
