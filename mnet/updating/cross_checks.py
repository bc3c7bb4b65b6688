"""The closed formulas' values, beside those of the 3D model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from mnet.astm.cross_check import composite_beam, formula_constants
from mnet.gum import Estimate
from mnet.study import Specimen, Study
from mnet.study.material import stated_modulus


@dataclass(frozen=True)
class CrossCheck:
    """A constant by a closed formula, from one specimen alone.

    Attributes:
        specimen: The specimen's name.
        parameter: The constant's name, such as `steel.E`.
        formula: Which formula gave it.
        value: In Pa, or dimensionless for a Poisson's ratio.
        difference: From the 3D result, as a fraction of it. That of a Poisson's ratio is absolute.
    """

    specimen: str
    parameter: str
    formula: Literal["ASTM E1876", "composite beam"]
    value: float
    difference: float


def cross_checks(
    study: Study, specimens: Sequence[Specimen], parameters: Mapping[str, Estimate]
) -> tuple[CrossCheck, ...]:
    """Compare each constant with what ASTM E1876, or a composite beam, gives for one specimen alone."""
    known = {each.name: stated_modulus(each, "E") for each in study.materials}
    moduli = {
        name: value
        for name, stated in known.items()
        if (value := parameters[f"{name}.E"].value if f"{name}.E" in parameters else stated)
    }
    checks = []
    for specimen in specimens:
        material = specimen.layers[0].material
        for key, value in (formula_constants(study, specimen) or {}).items():
            if found := parameters.get(f"{material}.{key}"):
                checks.append(CrossCheck(specimen.name, found.name, "ASTM E1876", value, _gap(value, found)))
        coating, value = composite_beam(study, specimen, moduli) or ("", 0.0)
        if found := parameters.get(f"{coating}.E"):
            checks.append(CrossCheck(specimen.name, found.name, "composite beam", value, _gap(value, found)))
    return tuple(checks)


def _gap(value: float, found: Estimate) -> float:
    return value / found.value - 1 if found.unit else value - found.value
