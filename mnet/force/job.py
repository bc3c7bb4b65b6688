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
from mnet.gum import Component, Coverage, Quantity

ForceModel = Literal["top", "top-and-head"]
OutputUnit = Literal["V/V", "V", "C"]

MAX_MASSES = 50


@dataclass(frozen=True)
class Isolation:
    """Above this frequency, at most this fraction of the motion reaches the vibrometer's frame."""

    transmission: float
    above: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.transmission < 0.5:
            raise InputError(
                f"a transmission of {100 * self.transmission:g} % is no isolation",
                cure="Give a small fraction, such as 0.06 %.",
            )


@dataclass(frozen=True, kw_only=True)
class AirDrag:
    """The largest drag, D = ½ Cd ρ v² A at the peak velocity, or a stated `limit` in newtons."""

    coefficient: float = 1.17
    air_density: float = 1.2
    limit: float | None = None

    def __post_init__(self) -> None:
        if not all(0 <= x < math.inf for x in (self.coefficient, self.air_density, self.limit or 0)):
            raise InputError("the drag's coefficient, air density and limit must be zero or more")

    def force(self, velocity: float, area: float) -> float:
        computed = 0.5 * self.coefficient * self.air_density * velocity**2 * area
        return computed if self.limit is None else self.limit


@dataclass(frozen=True)
class Job:
    """The readings of one transducer under one or more load masses, and what is known of the rig.

    The force `model` is "top", F = a_t (m K0 + m_i), or "top-and-head", F = a_t m K0 + a_b m_i, which is
    the default where the head's acceleration was read. With no `internal_mass` it is estimated.
    `mounting` is the relative change of the sensitivity from one mounting of a mass to the next.
    `static_limit` is the highest frequency used to extrapolate to zero. `files` and `warnings` come
    from reading a job file.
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
                raise InputError(
                    f"there is no load mass named {reading.mass!r}",
                    cure=f"Describe it, or use one of: {', '.join(names)}.",
                    place=reading.place,
                )
            if reading.phasors.keys() != channels:
                raise InputError(
                    "this reading has other channels than the first",
                    cure="Give the same channels throughout.",
                    place=reading.place,
                )
        self._check_model()
        if self.mounting and self.mounting.u > 0.1:
            raise InputError("it is above 10 %", cure='Give a fraction, such as "0.05 %".', place="mounting")
        if len({step.above for step in self.isolation}) < len(self.isolation):
            raise InputError(
                "two steps begin at the same frequency", cure="Give each its own 'above'.", place="isolation"
            )

    def _check_model(self) -> None:
        if self.model not in (None, "top", "top-and-head"):
            raise InputError(
                f"unknown model {self.model!r}", cure='Use "top" or "top-and-head".', place="model"
            )
        if self.model == "top-and-head" and self.readings[0].head is None:
            raise InputError(
                "this model needs the acceleration of the transducer's head, which the readings lack",
                cure='Add it, or use "top".',
                place="model",
            )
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
        return self.model or ("top" if self.readings[0].head is None else "top-and-head")

    @property
    def channels(self) -> tuple[Channel, ...]:
        """Those that the sensitivity depends on."""
        return ("top", "output") if self.force_model == "top" else ("top", "head", "output")

    def transmission(self, frequency: float) -> float:
        passed = [step for step in self.isolation if frequency > step.above * (1 + SAME_FREQUENCY)]
        return max(passed, key=lambda step: step.above).transmission if passed else 0.0

    def drag(self, load: LoadMass, frequency: float, acceleration: float) -> float:
        return self.air_drag.force(acceleration / (2 * math.pi * frequency), load.area)
