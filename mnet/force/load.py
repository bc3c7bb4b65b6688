"""The load mass: an elastic rod, whose acceleration is largest at its free top."""

from dataclasses import dataclass, replace
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.gum import Component, Quantity
from mnet.gum.quantity import as_quantity


@overload
def distribution_factor(frequency: float, height: float, modulus: float, density: float) -> float: ...
@overload
def distribution_factor(
    frequency: ArrayLike, height: ArrayLike, modulus: ArrayLike, density: ArrayLike
) -> Floats | float: ...
def distribution_factor(
    frequency: ArrayLike, height: ArrayLike, modulus: ArrayLike, density: ArrayLike
) -> Floats | float:
    """Compute K0 = sin(x)/x, x = 2π f l √(ρ/E), which is a rod's mean acceleration over that of its free top.

    The rod is taken to be uniform, and loaded evenly over its foot. Arrays broadcast.

    Args:
        frequency: The frequency f in Hz.
        height: The rod's length l in m.
        modulus: Its Young's modulus E in Pa.
        density: Its density ρ in kg/m³.

    Raises:
        InputError: A value is negative or not finite, or the modulus or the density is zero.

    Examples:
        >>> round(distribution_factor(2000, 0.1, 210e9, 7850), 6)
        0.990191
    """
    f, length, e, rho = (np.asarray(x, dtype=float) for x in (frequency, height, modulus, density))
    for name, value in {"frequency": f, "height": length}.items():
        if not (np.isfinite(value) & (value >= 0)).all():
            raise InputError(f"the {name} must be finite, and zero or more")
    for name, value in {"modulus": e, "density": rho}.items():
        if not (np.isfinite(value) & (value > 0)).all():
            raise InputError(f"the {name} must be finite and positive")
    factor = np.sinc(2 * f * length * np.sqrt(rho / e))
    return factor if factor.ndim else float(factor)


@dataclass(frozen=True)
class LoadMass:
    """A cylinder on top of the transducer. Each value is a `Quantity`, or a plain number that is exact.

    Attributes:
        name: The name by which the readings refer to it.
        mass: Its mass in kg, with that of its adapter.
        height: Its height in m.
        modulus: Its material's Young's modulus in Pa.
        density: Its material's density in kg/m³.
    """

    name: str
    mass: Quantity
    height: Quantity
    modulus: Quantity
    density: Quantity

    def __post_init__(self) -> None:
        for key, unit in (("mass", "kg"), ("height", "m"), ("modulus", "Pa"), ("density", "kg/m^3")):
            object.__setattr__(self, key, as_quantity(getattr(self, key), unit))
            if getattr(self, key).value <= 0:
                raise InputError("it must be positive", place=f"masses[{self.name}].{key}")

    @property
    def area(self) -> float:
        """The cross-section in m², from the mass, the density and the height."""
        return self.mass.value / (self.density.value * self.height.value)

    @property
    def transit_time(self) -> Quantity:
        """The time l √(ρ/E) that sound takes from foot to top, in s. The x of K0 is ω times this."""
        time = self.height.value * (self.density.value / self.modulus.value) ** 0.5
        powers = ((self.height, 1.0), (self.density, 0.5), (self.modulus, -0.5))
        parts = (scaled_components(q, power * time / q.value) for q, power in powers)
        return Quantity(time, sum(parts, ()), "s")

    def distribution_factor(self, frequency: float) -> Quantity:
        """Return K0, with one component of uncertainty for each that height, modulus and density have.

        Args:
            frequency: The frequency in Hz.
        """
        k0 = distribution_factor(frequency, self.height.value, self.modulus.value, self.density.value)
        time = self.transit_time
        slope = (np.cos(2 * np.pi * frequency * time.value) - k0) / time.value
        return Quantity(k0, scaled_components(time, slope))


def scaled_components(quantity: Quantity, sensitivity: float) -> tuple[Component, ...]:
    """Return the components of a quantity as they act on another, each with its own distribution."""
    return tuple(replace(each, u=float(abs(sensitivity * each.u)), shared="") for each in quantity.components)
