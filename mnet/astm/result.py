"""What the ASTM formulas give for a study."""

from collections.abc import Mapping
from dataclasses import dataclass

from mnet.errors import InputError
from mnet.gum import Estimate, Evaluation, MonteCarlo
from mnet.notebook import Displayable
from mnet.notices import Notice
from mnet.study import Study


@dataclass(frozen=True)
class ModeResult:
    """A measured frequency, and the one that its formula gives with the material's reported constants.

    `formula_error` is the fraction by which the formula overstates the modulus `gives` of a bar of this
    shape, according to 3D elasticity. It is not corrected for, and is None where it is not known.
    """

    name: str
    gives: str
    measured: float
    model: float
    formula_error: float | None


@dataclass(frozen=True)
class SpecimenResult:
    """One specimen's own constants, by symbol. A coated bar has none: its result is the coating's."""

    name: str
    material: str
    is_rod: bool
    density: float
    length_over_thickness: float
    width_over_thickness: float
    parameters: Mapping[str, Estimate]
    modes: tuple[ModeResult, ...]


@dataclass(frozen=True, eq=False)
class Result(Displayable):
    """`parameters` are named `material.E`, and `specimen.coating.E` for the composite-beam formula.

    `exact` is the same evaluation with exact derivatives: it differs only under the option
    `coefficients = "simplified"`. `rejected` are the rows of a table that were left out.
    """

    study: Study
    parameters: Evaluation
    exact: Evaluation
    specimens: Mapping[str, SpecimenResult]
    monte_carlo: MonteCarlo | None
    warnings: tuple[Notice, ...]
    rejected: tuple[InputError, ...]

    @property
    def batches(self) -> dict[str, list[SpecimenResult]]:
        """The homogeneous specimens of each material."""
        found: dict[str, list[SpecimenResult]] = {}
        for specimen in self.specimens.values():
            if specimen.parameters:
                found.setdefault(specimen.material, []).append(specimen)
        return found
