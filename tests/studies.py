"""Studies for the tests: the bars of Lauwagie et al. (2004), and frequencies simulated for any study."""

from dataclasses import replace
from pathlib import Path

import mnet
from mnet import Layer, Material, Quantity, Specimen, Study

COATED_STEEL = Path(__file__).resolve().parent.parent / "specimens" / "coated-steel.toml"
TRUTH = {"steel.E": 200e9, "steel.G": 80e9, "coating.E": 50e9, "coating.G": 20e9}
BASIC = ("flexural-1", "torsional-1")
within = Quantity.from_tolerance


def paper_set(*numbers, **options):
    study = mnet.load_study(COATED_STEEL)
    chosen = [study.specimen(f"sample-{number}") for number in numbers or (1, 2, 3)]
    used = {layer.material for specimen in chosen for layer in specimen.layers}
    materials = [material for material in study.materials if material.name in used]
    return replace(study, materials=materials, specimens=chosen, options=replace(study.options, **options))


def changed(study, name, **fields):
    """The study with other fields in the specimen or material of that name."""
    specimens, materials = (
        [replace(each, **fields) if each.name == name else each for each in group]
        for group in (study.specimens, study.materials)
    )
    return replace(study, specimens=specimens, materials=materials)


def bar(name, length, width, *layers, **fields):
    """Millimetres in, with the paper's tolerances. Each layer is (material, thickness) or a Layer."""
    stack = [
        each if isinstance(each, Layer) else Layer(each[0], within(each[1] / 1e3, 5e-6)) for each in layers
    ]
    return Specimen(name, within(length / 1e3, 2e-5), within(width / 1e3, 1e-5), stack, **fields)


def isotropic(name, young, nu, density, **fields):
    return Material(name, {"E": young * 1e9, "nu": nu}, density, **fields)


def simulated(materials, specimens, modes=BASIC, tolerance=1e-3, **options):
    """A study whose frequencies come from the 3D model with the materials' values. `modes` may be a count."""
    study = Study(materials, specimens, mnet.Options(**options))
    if isinstance(modes, int):
        predicted = mnet.modes(study, count=modes)
    else:
        predicted = mnet.modes(replace(study, options=replace(study.options, modes=modes)))
    for name, specimen in predicted.specimens.items():
        wanted = [mode for mode in specimen.modes if isinstance(modes, int) or mode.name in modes]
        study = changed(
            study, name, frequencies={m.name: within(m.model, tolerance * m.model) for m in wanted}
        )
    return study


def without_starts(study):
    return replace(
        study, materials=[replace(m, constants=m.held, identify=m.unknown) for m in study.materials]
    )


def values(result, names=None):
    return {name: result.parameters[name].value for name in names or result.parameters}
