"""What the closed formulas say of a study that the 3D model is fitted to: slips first, and cross-checks after."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from mnet.astm.cross_check import composite_beam, formula_constants
from mnet.astm.diagnosis import diagnose
from mnet.errors import InputError, NoAnswerError
from mnet.gum import Estimate
from mnet.study import Specimen, Study
from mnet.study.material import stated_modulus


@dataclass(frozen=True)
class CrossCheck:
    """A constant by a closed formula from one specimen alone, and its relative difference from the 3D result.

    The difference of a Poisson's ratio is absolute.
    """

    specimen: str
    parameter: str
    formula: Literal["ASTM E1876", "composite beam"]
    value: float
    difference: float


@contextmanager
def diagnosed(study: Study, specimens: Sequence[Specimen], warnings: list[str]) -> Iterator[None]:
    """Around a fit: refuse swapped or misprinted data by the suspect's name, and add doubts to `warnings`.

    The formulas are sure of a bare or a coated bar. A sandwich can mislead them, so there the fit decides.
    """
    suspicions = []
    for specimen in specimens:
        try:
            warnings += diagnose(study, specimen)
        except InputError as error:
            if len(specimen.layers) <= 2 or len({layer.material for layer in specimen.layers}) == 1:
                raise
            suspicions.append(error)
    try:
        yield
    except NoAnswerError:
        if suspicions:
            raise suspicions[0] from None
        raise
    warnings += map(str, suspicions)


def cross_checks(
    study: Study, specimens: Sequence[Specimen], parameters: Mapping[str, Estimate]
) -> tuple[CrossCheck, ...]:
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
