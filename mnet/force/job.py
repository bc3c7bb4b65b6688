"""Everything that a calibration starts from."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Literal

from mnet.errors import InputError
from mnet.force.instruments import SAME_FREQUENCY, Channel, Instruments
from mnet.force.load import LoadMass
from mnet.force.readings import Reading
from mnet.formatting import listed, number
from mnet.gum import Component, Coverage, Quantity
from mnet.gum.quantity import as_quantity
from mnet.notices import Warned

ForceModel = Literal["top", "top-and-head"]
OutputUnit = Literal["V/V", "V", "C"]

MAX_MASSES = 50


@dataclass(frozen=True)
class Isolation:
    """One step of the vibrometer's isolation from the shaker.

    Attributes:
        transmission: The largest fraction of the motion that reaches the vibrometer's frame, below 0.5.
        above: The frequency in Hz above which that holds, up to the next step.
    """

    transmission: float
    above: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.transmission < 0.5:
            cause = f"a transmission of {number(self.transmission, '%')} is no isolation"
            raise InputError(cause, cure="Give a small fraction, such as 0.06 %.")


@dataclass(frozen=True, kw_only=True)
class AirDrag:
    """The bound on the air's drag on a load mass: D = ½ Cd ρ v² A at the peak velocity, or a stated one.

    Attributes:
        coefficient: The drag coefficient Cd, dimensionless. The default is that of a flat disc.
        air_density: The density ρ in kg/m³.
        limit: A bound in N, which is used instead of the formula.
    """

    coefficient: float = 1.17
    air_density: float = 1.2
    limit: float | None = None

    def __post_init__(self) -> None:
        if not all(0 <= x < math.inf for x in (self.coefficient, self.air_density, self.limit or 0)):
            raise InputError("the drag's coefficient, air density and limit must be zero or more")

    def force(self, velocity: float, area: float) -> float:
        """Return the largest drag, in N.

        Args:
            velocity: The peak velocity v in m/s.
            area: The cross-section A in m^2.
        """
        computed = 0.5 * self.coefficient * self.air_density * velocity**2 * area
        return computed if self.limit is None else self.limit


@dataclass(frozen=True)
class Job(Warned):
    """The readings of one transducer under one or more load masses, and what is known of the rig.

    Attributes:
        readings: One reading for each load mass, frequency and point, all with the same channels.
        masses: The load masses that the readings name, 50 at most.
        instruments: The measuring chains.
        model: The model of the force: "top", F = a_top (m K0 + m_i), or "top-and-head",
            F = a_top m K0 + a_head m_i. None chooses the second where the head's acceleration was read.
        internal_mass: The transducer's own moving mass m_i in kg. None estimates it, from two load masses or more.
        mounting: A `gum.Component` for how far the sensitivity moves when a mass is mounted again, as a
            fraction of it.
        isolation: The steps of the vibrometer's isolation. With none, its frame is taken to stand still.
        air_drag: The bound on the air's drag.
        static_limit: The highest frequency that is used to extrapolate to zero, in Hz. None takes the lower half of
            each sweep (six frequencies, if that is more), less any at the top that misfit.
        output_unit: The SI unit of the readings' `output`: "V/V", "V" or "C".
        coverage: How the expanded uncertainties are formed. The default is k = 2.
        title: The subtitle of the report.
        seed: The seed of Monte Carlo draws.
        files: The files that the job was read from, which no output may overwrite.
        warnings: What the readers of those files warned of. Plain strings are accepted too.
    """

    readings: Sequence[Reading]
    masses: Sequence[LoadMass]
    _: KW_ONLY
    instruments: Instruments = field(default_factory=Instruments)
    model: ForceModel | None = None
    internal_mass: Quantity | None = None
    mounting: Component | None = None
    isolation: Sequence[Isolation] = ()
    air_drag: AirDrag = field(default_factory=AirDrag)
    static_limit: float | None = None
    output_unit: OutputUnit = "V/V"
    coverage: Coverage = field(default_factory=Coverage)
    title: str = ""
    seed: int = 0
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.readings:
            raise InputError("there are no readings", cure="Give one for each mass, frequency and point.")
        names = [load.name for load in self.masses]
        if len(names) > MAX_MASSES:
            raise InputError(f"there are more than {MAX_MASSES}", cure="Split the job.", place="masses")
        if len(set(names)) < len(names):
            raise InputError("two load masses have the same name", cure="Rename one.", place="masses")
        channels = self.readings[0].phasors.keys()
        for reading in self.readings:
            if reading.mass not in names:
                cause = f"there is no load mass named {reading.mass!r}"
                cure = f"Describe it, or use one of: {listed(names, MAX_MASSES)}."
                raise InputError(cause, cure=cure, place=reading.place)
            if reading.phasors.keys() != channels:
                cause = "this reading has other channels than the first"
                raise InputError(cause, cure="Give the same channels throughout.", place=reading.place)
        if self.internal_mass is not None:
            object.__setattr__(self, "internal_mass", as_quantity(self.internal_mass, "kg"))
        self._check_model()
        if not isinstance(self.mounting, Component | None):
            cure = "Give a gum.Component, such as Component(0.0005) for a standard uncertainty of 0.05 %."
            raise InputError("it is not a component of uncertainty", cure=cure, place="mounting")
        if self.mounting and self.mounting.u > 0.1:
            raise InputError("it is above 10 %", cure='Give a fraction, such as "0.05 %".', place="mounting")
        if len({step.above for step in self.isolation}) < len(self.isolation):
            cause = "two steps begin at the same frequency"
            raise InputError(cause, cure="Give each its own 'above'.", place="isolation")

    def _check_model(self) -> None:
        if self.model not in (None, "top", "top-and-head"):
            cause = f"unknown model {self.model!r}"
            raise InputError(cause, cure='Use "top" or "top-and-head".', place="model")
        if self.model == "top-and-head" and self.readings[0].head is None:
            cause = "this model needs the acceleration of the transducer's head, which the readings lack"
            raise InputError(cause, cure='Add it, or use "top".', place="model")
        if self.internal_mass and self.internal_mass.value < 0:
            raise InputError("it is negative", cure="Give zero or more.", place="internal_mass")
        if self.internal_mass is None and len({reading.mass for reading in self.readings}) < 2:
            raise InputError(
                "a single load mass cannot separate the sensitivity from the transducer's internal mass",
                cure="Give internal_mass, or add readings with a second load mass.",
                place="masses",
            )

    @property
    def force_model(self) -> ForceModel:
        """The model of the force that is used, whether it was given or not."""
        return self.model or ("top" if self.readings[0].head is None else "top-and-head")

    @property
    def channels(self) -> tuple[Channel, ...]:
        """The channels that the sensitivity depends on."""
        return ("top", "output") if self.force_model == "top" else ("top", "head", "output")

    def transmission(self, frequency: float) -> float:
        """Return the largest fraction of the motion that reaches the vibrometer's frame, or 0 below every step.

        Args:
            frequency: The frequency in Hz.
        """
        passed = [step for step in self.isolation if frequency > step.above * (1 + SAME_FREQUENCY)]
        return max(passed, key=lambda step: step.above).transmission if passed else 0.0

    def drag(self, load: LoadMass, frequency: float, acceleration: float) -> float:
        """Return the largest air drag on a load mass, in N.

        Args:
            load: The load mass.
            frequency: The frequency in Hz.
            acceleration: The peak acceleration in m/s².
        """
        return self.air_drag.force(acceleration / (2 * math.pi * frequency), load.area)
