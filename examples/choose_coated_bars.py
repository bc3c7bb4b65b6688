"""Which two of three bars to make, to measure a coating: the case of Lauwagie et al. (2004), built in code."""

import mnet
from mnet import Layer, Material, Quantity, Specimen, Study
from mnet.gum import Component
from mnet.study import Goal, Tolerance

within = Quantity.from_tolerance


def bar(name, coating):
    layers = [Layer("steel", within(1.5e-3, 5e-6))]
    if coating:
        layers.append(Layer("coating", within(coating, 10e-6)))
    total = within(1.5e-3 + coating, 5e-6) if coating else None
    return Specimen(name, within(0.1, 2e-5), within(0.02, 1e-5), layers, thickness=total)


def main():
    study = Study(
        materials=[
            Material("steel", {"E": 200e9, "G": 80e9}, density=7800),
            Material("coating", {"E": 50e9, "G": 20e9}, density=4000),
        ],
        specimens=[bar("bare", 0), bar("0.2 mm", 0.2e-3), bar("0.4 mm", 0.4e-3)],
        tolerances={
            "mass": Tolerance(Component.from_tolerance(1e-6)),
            "frequency": Tolerance(Component.from_tolerance(1e-3), relative=True),
        },
        design=Goal(criterion="coating.E", specimens=2),
    )
    result = mnet.design(study)
    for each in result.sets:
        print(f"{' + '.join(each.specimens):16} {100 * each.score:.2f} %")
    return result


if __name__ == "__main__":
    main()
