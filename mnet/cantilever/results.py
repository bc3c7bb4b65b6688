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
    """Return u_cal = √(u²(d) + u²(m)), the least that a measurement with this set-up can claim."""
    return math.hypot(u_d, u_predicted)


@dataclass(frozen=True, eq=False)
class ComponentResult:
    """One component of one case. Its arrays have an entry for each point of the gauge area.

    Attributes:
        component: "x", "y" or "z".
        predicted: The predicted displacements m, in m.
        u_predicted: Their standard uncertainties u(m), in m.
        measured: The measured displacements, in m.
        comparison: The line that was fitted to the deviations.
        peak: The prediction where it is largest, with its budget.
        profile_x: Distances from the root, in m, along the line of constant y through that point.
        profile: The prediction at those places, with each source's contribution.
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
        """The deviations d = predicted − measured, in m."""
        return self.predicted - self.measured

    @property
    def residual(self) -> Floats:
        """What the fitted line leaves of the deviations, d − α − βm, in m."""
        return self.deviation - self.comparison.alpha - self.comparison.beta * self.predicted

    @property
    def u_cal(self) -> float:
        """The calibration uncertainty √(u²(d) + u²(m)), in m, with u(m) at the largest prediction."""
        return calibration_uncertainty(self.comparison.u_d, self.peak.u)

    @property
    def range(self) -> float:
        """The largest predicted displacement in m; for x, which is odd in y, the span from edge to edge."""
        return max(float(np.ptp(self.predicted)) if self.component == "x" else 0.0, abs(self.peak.value))

    @property
    def relative_u_cal(self) -> float:
        """The calibration uncertainty as a fraction of the range."""
        return self.u_cal / self.range

    @property
    def gaps(self) -> Floats:
        """The distance in m at each point between the bands α + βm ± 2u(d) and ±2u(m): negative in overlap."""
        fit = self.comparison
        return np.abs(fit.alpha + fit.beta * self.predicted) - K * (fit.u_d + self.u_predicted)

    @cached_property
    def gap(self) -> float:
        """The widest of the gaps, in m."""
        return float(self.gaps.max())

    @property
    def passed(self) -> bool:
        """Whether the two bands overlap at every point."""
        return self.gap <= 1e-12 * self.range  # round-off alone parts no bands


@dataclass(frozen=True, eq=False)
class CaseResult:
    """The result of one load case.

    Attributes:
        case: The case as it was given.
        x: The distances from the root of the points that were compared, in m.
        y: Their distances from the centre line, in m.
        outside: The number of valid points outside the gauge area.
        components: The result for each component, under "x", "y" or "z".
        reference: The deflection at the `tip`, and each component's largest prediction as `m_x` and so on.
        monte_carlo: The check of `reference` by sampling, if one was asked for.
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
        """The reading corrected to the tip, in m, with its budget."""
        return self.reference["tip"]

    @property
    def root_rotation(self) -> Quantity | None:
        """The root's rotation in rad, as it was given or fitted, if the load has one."""
        return self.reference.inputs.quantities.get("root_rotation")

    @property
    def passed(self) -> bool:
        """Whether every component has passed."""
        return all(each.passed for each in self.components.values())


@dataclass(frozen=True, eq=False)
class Calibration(Displayable):
    """The result of a calibration against the cantilever.

    Attributes:
        job: The job as it was given.
        cases: The result of each load case, by its name.
        frequencies: The blade's natural frequencies, if its thickness, modulus and density were given.
        warnings: Signs that the result rests on a mistake in the input. Each has a `code`.
    """

    job: Job
    cases: Mapping[str, CaseResult]
    frequencies: Evaluation | None
    warnings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether the bands overlap everywhere, for every component of every case."""
        return all(each.passed for each in self.cases.values())
