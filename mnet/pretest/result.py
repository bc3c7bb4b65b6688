"""What a design gives. A `score` is the criterion's value: a relative standard uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mnet import fe
from mnet.gum import Evaluation
from mnet.notebook import Displayable
from mnet.study import Study


@dataclass(frozen=True)
class RankedSet:
    """`relative_u_unconstrained` ignores the total thicknesses. It is empty if none is measured."""

    specimens: tuple[str, ...]
    score: float
    relative_u: Mapping[str, float]
    relative_u_unconstrained: Mapping[str, float]


@dataclass(frozen=True)
class FailedSet:
    specimens: tuple[str, ...]
    reason: str


@dataclass(frozen=True)
class PlannedMode:
    """A mode to measure, the mode nearest to it, and where it stands still. Frequencies are in Hz."""

    name: str
    model: float
    nearest: str
    nearest_frequency: float
    nodes: fe.NodalLines = field(repr=False)

    @property
    def gap(self) -> float:
        return abs(self.nearest_frequency / self.model - 1)


@dataclass(frozen=True)
class PlannedSpecimen:
    modes: tuple[PlannedMode, ...]
    shapes: fe.Modes = field(repr=False)


@dataclass(frozen=True, eq=False)
class Plan:
    """What to make and measure. `study` holds the predicted masses and frequencies, and `parameters`
    is what `identify` gives for them."""

    study: Study
    score: float
    relative_u: Mapping[str, float]
    parameters: Evaluation
    specimens: Mapping[str, PlannedSpecimen]


@dataclass(frozen=True)
class Improvement:
    """What a better instrument would do for the plan.

    `tolerance` is its widest now, as a rectangle's half-width in `unit` ("" for a fraction). `halved`
    and `perfect` are the scores with half of it and with none. `factor` on it reaches the target: it
    is None if there is no target or no tolerance will do, and 1 if the target is met already.
    """

    instrument: str
    tolerance: float | None
    unit: str
    halved: float
    perfect: float
    factor: float | None


@dataclass(frozen=True)
class OneBar:
    """The score if `bare` were the very bar that is then coated to make `coated`."""

    bare: str
    coated: str
    score: float


@dataclass(frozen=True)
class WrongGuess:
    """The ranking if the moduli of `material` are `factor` times the guess.

    `score` is then the plan's. `best` is the best set of the candidates, `rank` is where the set that
    was first now stands, and `correlation` is Spearman's between the two rankings.
    """

    material: str
    factor: float
    score: float
    best: tuple[str, ...] = ()
    best_score: float | None = None
    first_score: float | None = None
    rank: int | None = None
    correlation: float | None = None


@dataclass(frozen=True, eq=False)
class Design(Displayable):
    """The candidates' `sets`, best first, and the `plan`: the optimiser's if `optimised`, or else the best set."""

    study: Study
    size_limit: int
    sets: tuple[RankedSet, ...]
    unidentifiable: tuple[FailedSet, ...]
    plan: Plan
    improvements: tuple[Improvement, ...]
    one_bar: OneBar | None
    wrong_guesses: tuple[WrongGuess, ...]
    warnings: tuple[str, ...]

    @property
    def optimised(self) -> bool:
        return self.study.design.optimise is not None

    @property
    def gain(self) -> float | None:
        """How many times the optimiser's plan is more certain than the best set, if their unknowns are the same."""
        comparable = (
            self.optimised and self.sets and self.sets[0].relative_u.keys() == self.plan.relative_u.keys()
        )
        return self.sets[0].score / self.plan.score if comparable and self.plan.score else None
