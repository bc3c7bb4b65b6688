"""An input quantity: its estimate and the components of its uncertainty."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.gum import distributions
from mnet.gum.distributions import DIVISORS, Distribution


def effective_dof(parts: Iterable[tuple[float, float]]) -> float:
    """Welch–Satterthwaite (JCGM 100 G.4.1), from independent (contribution, degrees of freedom) pairs."""
    parts = list(parts)
    u = math.hypot(*(contribution for contribution, _ in parts))
    reciprocal = sum((contribution / u) ** 4 / dof for contribution, dof in parts) if u else 0.0
    return 1 / reciprocal if reciprocal else math.inf


@dataclass(frozen=True)
class Component:
    """One source of uncertainty in a quantity, as a standard uncertainty `u`.

    Components with the same `shared` name are one source that acts on several quantities at once (a
    recorder's clock, a common micrometer). They get a budget row of their own, and their `u` may be signed.
    """

    u: float
    distribution: Distribution = "normal"
    dof: float = math.inf
    type: Literal["A", "B"] = "B"
    shared: str = ""

    def __post_init__(self) -> None:
        if not math.isfinite(self.u) or (self.u < 0 and not self.shared):
            raise InputError(f"an uncertainty of {self.u:g} is impossible", cure="Give zero or more.")
        if self.distribution != "normal" and self.distribution not in DIVISORS:
            raise InputError(
                f"unknown distribution {self.distribution!r}", cure=f"Use normal, {', '.join(DIVISORS)}."
            )
        if not self.dof >= 1:
            raise InputError(f"{self.dof:g} degrees of freedom are impossible", cure="Give 1 or more.")

    @classmethod
    def from_tolerance(
        cls,
        half_width: float,
        distribution: Distribution = "rectangular",
        *,
        dof: float = math.inf,
        shared: str = "",
    ) -> Self:
        if distribution not in DIVISORS:
            raise InputError(
                f"a tolerance cannot have the distribution {distribution!r}",
                cure=f"Use {', '.join(DIVISORS)}; or give a standard or an expanded uncertainty.",
            )
        return cls(half_width / DIVISORS[distribution], distribution, dof, "B", shared)

    @property
    def divisor(self) -> float:
        return DIVISORS.get(self.distribution, 1.0)

    @property
    def half_width(self) -> float:
        """The farthest that the error can reach: infinite for a normal distribution."""
        return math.inf if self.distribution == "normal" and self.u else abs(self.u) * self.divisor

    def draw_standardised(self, rng: np.random.Generator, count: int) -> Floats:
        """Errors in units of `u`. A normal one with few degrees of freedom is a t (JCGM 101 6.4.9)."""
        if self.distribution == "normal" and math.isfinite(self.dof):
            return rng.standard_t(self.dof, count)
        return distributions.draw(self.distribution, rng, count)


@dataclass(frozen=True)
class Quantity:
    """An estimate in SI units. With no components it is exact.

    >>> round(Quantity.from_tolerance(1.5e-3, 5e-6, unit="m").u * 1e6, 3)
    2.887
    """

    value: float
    components: tuple[Component, ...] = ()
    unit: str = ""

    def __post_init__(self) -> None:
        if not math.isfinite(self.value):
            raise InputError(f"{self.value} is not a finite number", cure="Give the measured value.")

    @classmethod
    def from_tolerance(
        cls, value: float, half_width: float, distribution: Distribution = "rectangular", *, unit: str = ""
    ) -> Self:
        return cls(value, (Component.from_tolerance(half_width, distribution),), unit)

    @classmethod
    def from_standard(cls, value: float, u: float, *, dof: float = math.inf, unit: str = "") -> Self:
        return cls(value, (Component(u, dof=dof),), unit)

    @classmethod
    def from_readings(cls, readings: Sequence[float], *, unit: str = "") -> Self:
        """The mean of repeated readings, with its Type A uncertainty (JCGM 100 4.2)."""
        values = [float(reading) for reading in readings]
        if not values or not all(map(math.isfinite, values)):
            raise InputError("the readings must be finite numbers, one at least", cure="List what was read.")
        if len(values) == 1:
            return cls(values[0], (), unit)
        u = statistics.stdev(values) / math.sqrt(len(values))
        return cls(statistics.fmean(values), (Component(u, dof=len(values) - 1, type="A"),), unit)

    def including(self, *components: Component) -> Self:
        """The same estimate with further sources of uncertainty."""
        return replace(self, components=self.components + components)

    @property
    def u(self) -> float:
        return math.hypot(*(component.u for component in self.components))

    @property
    def dof(self) -> float:
        return effective_dof((component.u, component.dof) for component in self.components)

    @property
    def own_components(self) -> tuple[Component, ...]:
        """The sources that act on this quantity alone."""
        return tuple(component for component in self.components if component.u and not component.shared)

    @property
    def own_u(self) -> float:
        return math.hypot(*(component.u for component in self.own_components))
