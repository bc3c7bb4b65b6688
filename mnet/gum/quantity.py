"""An input quantity: its estimate and the components of its uncertainty."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.formatting import listed, number
from mnet.gum import distributions
from mnet.gum.distributions import DIVISORS, Distribution


def effective_dof(parts: Iterable[tuple[float, float]]) -> float:
    """Combine independent (contribution, degrees of freedom) pairs by Welch–Satterthwaite (JCGM 100 G.4.1)."""
    parts = list(parts)
    u = math.hypot(*(contribution for contribution, _ in parts))
    reciprocal = sum((contribution / u) ** 4 / dof for contribution, dof in parts) if u else 0.0
    return 1 / reciprocal if reciprocal else math.inf


@dataclass(frozen=True)
class Component:
    """One source of uncertainty in a quantity.

    Attributes:
        u: The standard uncertainty, in the unit of the quantity. Only a shared one may be negative.
        distribution: "normal", "rectangular", "triangular" or "arcsine".
        dof: The degrees of freedom of `u`, 1 or more.
        type: "A" if it comes from the statistics of readings, and otherwise "B".
        shared: A name, if this is one error that acts on several quantities at once, such as a recorder's
            clock or a common micrometer. Components of the same name are fully correlated, with the signs
            of their `u`, and get one budget row of their own.

    Raises:
        InputError: The uncertainty, the distribution or the degrees of freedom are impossible.
    """

    u: float
    distribution: Distribution = "normal"
    dof: float = math.inf
    type: Literal["A", "B"] = "B"
    shared: str = ""

    def __post_init__(self) -> None:
        if not math.isfinite(self.u) or (self.u < 0 and not self.shared):
            raise InputError(f"an uncertainty of {number(self.u)} is impossible", cure="Give zero or more.")
        if self.distribution != "normal" and self.distribution not in DIVISORS:
            raise InputError(
                f"unknown distribution {self.distribution!r}", cure=f"Use normal, {listed(DIVISORS)}."
            )
        if not self.dof >= 1:
            raise InputError(f"{number(self.dof)} degrees of freedom are impossible", cure="Give 1 or more.")

    @classmethod
    def from_tolerance(
        cls,
        half_width: float,
        distribution: Distribution = "rectangular",
        *,
        dof: float = math.inf,
        shared: str = "",
    ) -> Self:
        """Make a Type B component from the limits ±`half_width` (JCGM 100 4.3.7).

        Args:
            half_width: The farthest that the error can reach, in the unit of the quantity.
            distribution: "rectangular", "triangular" or "arcsine".
            dof: The degrees of freedom, which are finite if the limits themselves are in doubt.
            shared: The name of the error, if several quantities share it.
        """
        if distribution not in DIVISORS:
            raise InputError(
                f"a tolerance cannot have the distribution {distribution!r}",
                cure=f"Use {listed(DIVISORS)}; or give a standard or an expanded uncertainty.",
            )
        return cls(half_width / DIVISORS[distribution], distribution, dof, "B", shared)

    @property
    def divisor(self) -> float:
        """The half-width over the standard uncertainty, or 1 for a normal distribution."""
        return DIVISORS.get(self.distribution, 1.0)

    @property
    def half_width(self) -> float:
        """The farthest that the error can reach: infinite for a normal distribution."""
        return math.inf if self.distribution == "normal" and self.u else abs(self.u) * self.divisor

    def draw_standardised(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw errors in units of `u`, of shape (count,).

        A normal component with finite degrees of freedom is drawn from a t distribution (JCGM 101 6.4.9).

        Args:
            rng: The random generator.
            count: The number of draws.
        """
        if self.distribution == "normal" and math.isfinite(self.dof):
            return rng.standard_t(self.dof, count)
        return distributions.draw(self.distribution, rng, count)


@dataclass(frozen=True)
class Quantity:
    """An estimate with the components of its uncertainty.

    Attributes:
        value: The estimate, in SI units.
        components: The independent sources of its uncertainty. With none it is exact.
        unit: The SI unit, such as "m". It is a label, and converts nothing.

    Raises:
        InputError: The value is not finite.

    Examples:
        A thickness of 1.5 mm ± 5 µm has a standard uncertainty of 5/√3 µm.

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
        """Make a quantity that lies within `value` ± `half_width` (JCGM 100 4.3.7).

        Args:
            value: The estimate, in SI units.
            half_width: The farthest that the error can reach, in the same unit.
            distribution: "rectangular", "triangular" or "arcsine".
            unit: The name of the SI unit.
        """
        return cls(value, (Component.from_tolerance(half_width, distribution),), unit)

    @classmethod
    def from_standard(cls, value: float, u: float, *, dof: float = math.inf, unit: str = "") -> Self:
        """Make a normally distributed quantity from its standard uncertainty.

        Args:
            value: The estimate, in SI units.
            u: The standard uncertainty, in the same unit.
            dof: The degrees of freedom of `u`.
            unit: The name of the SI unit.
        """
        return cls(value, (Component(u, dof=dof),), unit)

    @classmethod
    def from_readings(cls, readings: Sequence[float], *, unit: str = "") -> Self:
        """Make the mean of repeated readings, with its Type A uncertainty (JCGM 100 4.2).

        Args:
            readings: The readings, in SI units. A single one gives an exact quantity.
            unit: The name of the SI unit.

        Raises:
            InputError: There is no reading, or one is not finite.
        """
        values = [float(reading) for reading in readings]
        if not values or not all(map(math.isfinite, values)):
            raise InputError("the readings must be finite numbers, one at least", cure="List what was read.")
        if len(values) == 1:
            return cls(values[0], (), unit)
        u = statistics.stdev(values) / math.sqrt(len(values))
        return cls(statistics.fmean(values), (Component(u, dof=len(values) - 1, type="A"),), unit)

    def including(self, *components: Component) -> Self:
        """Return the same estimate with further sources of uncertainty.

        Args:
            *components: The sources to add.
        """
        return replace(self, components=self.components + components)

    @property
    def u(self) -> float:
        """The standard uncertainty from all components, in the unit of `value`."""
        return math.hypot(*(component.u for component in self.components))

    @property
    def dof(self) -> float:
        """The effective degrees of freedom of `u`."""
        return effective_dof((component.u, component.dof) for component in self.components)

    @property
    def own_components(self) -> tuple[Component, ...]:
        """The sources that act on this quantity alone."""
        return tuple(component for component in self.components if component.u and not component.shared)

    @property
    def own_u(self) -> float:
        """The standard uncertainty from the components that are not shared, in the unit of `value`."""
        return math.hypot(*(component.u for component in self.own_components))


def as_quantity(value: Quantity | float, unit: str) -> Quantity:
    """Give a value its SI unit. A plain number is an exact quantity."""
    return replace(value, unit=unit) if isinstance(value, Quantity) else Quantity(float(value), (), unit)
