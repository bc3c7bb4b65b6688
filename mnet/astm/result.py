"""What the ASTM formulas give for a study."""

from collections.abc import Mapping
from dataclasses import dataclass

from mnet.errors import InputError
from mnet.gum import Estimate, Evaluation, MonteCarlo
from mnet.notebook import Displayable
from mnet.notices import Notice, rows_left_out
from mnet.study import Study


@dataclass(frozen=True)
class ModeResult:
    """A measured frequency, and the one that its formula gives with the material's reported constants.

    Attributes:
        name: The mode, such as `flexural-1`.
        gives: The symbol of the modulus that it gives: `E`, `G`, `E_longitudinal` or `E_edgewise`.
        measured: The measured frequency, in Hz.
        model: The formula's frequency with the material's reported E or G, in Hz.
        formula_error: The fraction by which the formula overstates that modulus for a specimen of this
            shape, according to 3D elasticity. It is not corrected for, and is None where it is not known.
    """

    name: str
    gives: str
    measured: float
    model: float
    formula_error: float | None


@dataclass(frozen=True)
class SpecimenResult:
    """One specimen, evaluated as a single test.

    Attributes:
        name: The specimen's name.
        material: The name of its material, or of a coated bar's substrate.
        is_rod: Whether its section is round.
        density: Its mass over its volume, in kg/m³.
        length_over_thickness: L/t, or L/D of a rod; dimensionless.
        width_over_thickness: b/t, which is 1 for a rod; dimensionless.
        parameters: Its own constants by symbol: `E`, `G`, `E_longitudinal` and `E_edgewise` in Pa, and `nu`,
            as far as its modes give them. A coated bar has none, since its result is the coating's.
        modes: The fundamental modes that gave them.
    """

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
    """The elastic constants of a study's materials by ASTM E1876, with their uncertainty budgets.

    Attributes:
        study: The study that was evaluated.
        parameters: The results, with moduli in Pa. A material's are named `steel.E`, `steel.G` and
            `steel.nu`, and are means if it has several specimens. A coating's is `specimen.coating.E`.
        exact: The same evaluation with exact derivatives. It differs from `parameters` only under the
            option `coefficients = "simplified"`.
        specimens: Each specimen's own results, by name.
        monte_carlo: The Monte Carlo check of `exact`, if one was asked for.
        warnings: What to check before the results are reported.
        rejected: The rows of a table that were left out, each as the error that gives the reason.
    """

    study: Study
    parameters: Evaluation
    exact: Evaluation
    specimens: Mapping[str, SpecimenResult]
    monte_carlo: MonteCarlo | None
    warnings: tuple[str, ...]
    rejected: tuple[InputError, ...]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The `rejected` rows and then the warnings, each with its `code` and its `text`, as in JSON."""
        return (*rows_left_out(self.rejected), *super().notices)

    @property
    def batches(self) -> dict[str, list[SpecimenResult]]:
        """The homogeneous specimens of each material."""
        found: dict[str, list[SpecimenResult]] = {}
        for specimen in self.specimens.values():
            if specimen.parameters:
                found.setdefault(specimen.material, []).append(specimen)
        return found
