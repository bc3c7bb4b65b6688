"""What a calibration finds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mnet.arrays import Floats
from mnet.cantilever.job import Case, Job
from mnet.cantilever.prediction import Prediction
from mnet.cantilever.regression import Comparison
from mnet.gum import Estimate, Evaluation, MonteCarlo, Quantity
from mnet.notebook import Displayable

#: Each band reaches this many standard uncertainties to either side.
K = 2


def calibration_uncertainty(u_d: float, u_predicted: float) -> float:
    """u_cal = √(u²(d) + u²(m^T)): the least uncertainty that a measurement with this set-up can claim."""
    return math.hypot(u_d, u_predicted)


@dataclass(frozen=True, eq=False)
class ComponentResult:
    """One component of one case, with an entry of each array for each point of the gauge area.

    `peak` is the budget of the prediction where it is largest, and `profile` the prediction along the
    line of constant y through that point, at `profile_x`.
    """

    component: str
    predicted: Floats
    u_predicted: Floats
    measured: Floats
    comparison: Comparison
    peak: Estimate
    profile_x: Floats
    profile: Prediction

    @property
    def deviation(self) -> Floats:
        return self.predicted - self.measured

    @property
    def residual(self) -> Floats:
        return self.deviation - self.comparison.alpha - self.comparison.beta * self.predicted

    @property
    def u_cal(self) -> float:
        return calibration_uncertainty(self.comparison.u_d, self.peak.u)

    @property
    def range(self) -> float:
        """The largest predicted displacement; for x, which is odd in y, the span from edge to edge."""
        return max(float(np.ptp(self.predicted)) if self.component == "x" else 0.0, abs(self.peak.value))

    @property
    def relative_u_cal(self) -> float:
        return self.u_cal / self.range

    @property
    def gaps(self) -> Floats:
        """The distance at each point between the bands α + βm ± 2u(d) and ±2u(m): negative in overlap."""
        fit = self.comparison
        return np.abs(fit.alpha + fit.beta * self.predicted) - K * (fit.u_d + self.u_predicted)

    @cached_property
    def gap(self) -> float:
        """The widest of the gaps."""
        return float(self.gaps.max())

    @property
    def passed(self) -> bool:
        return self.gap <= 1e-12 * self.range  # round-off alone parts no bands


@dataclass(frozen=True, eq=False)
class CaseResult:
    """A load case: the points (`x`, `y`) of the gauge area, and the count of valid ones `outside` it.

    `reference` holds the deflection at the tip, and each component's largest prediction, as `m_x` and so on.
    """

    case: Case
    x: Floats
    y: Floats
    outside: int
    components: Mapping[str, ComponentResult]
    reference: Evaluation
    monte_carlo: MonteCarlo | None

    @property
    def tip(self) -> Estimate:
        return self.reference["tip"]

    @property
    def root_rotation(self) -> Quantity | None:
        """As it was given or fitted."""
        return self.reference.inputs.quantities.get("root_rotation")

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.components.values())


@dataclass(frozen=True, eq=False)
class Calibration(Displayable):
    """The cases by name. It has `passed` if the bands overlap everywhere, for every component of each."""

    job: Job
    cases: Mapping[str, CaseResult]
    frequencies: Evaluation | None
    warnings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.cases.values())
