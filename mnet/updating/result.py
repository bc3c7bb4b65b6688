"""What an identification gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mnet import fe
from mnet.errors import MnetError
from mnet.gum import Evaluation, MonteCarlo
from mnet.notebook import Displayable
from mnet.notices import Notice
from mnet.study import Study
from mnet.study.model import Weighting
from mnet.updating.consistency import Consistency
from mnet.updating.cross_checks import CrossCheck
from mnet.updating.pairing import Pairing
from mnet.updating.updater import Step


@dataclass(frozen=True)
class ModeFit:
    """One frequency in Hz, as measured and in the fitted model, with the mesh's estimated relative error."""

    name: str
    measured: float
    model: float
    discretisation_error: float

    @property
    def residual(self) -> float:
        return 1 - self.model / self.measured


@dataclass(frozen=True)
class SpecimenFit:
    modes: tuple[ModeFit, ...]
    shapes: fe.Modes = field(repr=False)


@dataclass(frozen=True, eq=False)
class Identification(Displayable):
    """The identified constants by name (`steel.E`), each with its budget, and the evidence for them.

    `u_unconstrained` ignores the measured total thicknesses. `u_scatter` adds the scatter that the
    residuals show. Both are for comparison: the result's uncertainty is that in `parameters`.
    `rejected` are the independent table rows that gave no result. `pairings` say which mode each
    unlabelled peak was taken for; `study` then has it under that name.
    """

    study: Study
    parameters: Evaluation
    specimens: Mapping[str, SpecimenFit]
    weighting: Weighting
    consistency: tuple[Consistency, ...]
    u_unconstrained: Mapping[str, float]
    u_scatter: Mapping[str, float]
    history: tuple[tuple[Step, ...], ...]
    warnings: tuple[Notice, ...]
    cross_checks: tuple[CrossCheck, ...] = ()
    rejected: tuple[MnetError, ...] = ()
    pairings: tuple[Pairing, ...] = ()
    monte_carlo: MonteCarlo | None = None
    reduced_model_error: float | None = None
