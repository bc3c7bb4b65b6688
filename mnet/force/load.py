"""The load mass: an elastic rod, whose acceleration is largest at its free top."""

from dataclasses import dataclass, replace
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.gum import Component, Quantity


@overload
def distribution_factor(frequency: float, height: float, modulus: float, density: float) -> float: ...
@overload
def distribution_factor(
    frequency: ArrayLike, height: ArrayLike, modulus: ArrayLike, density: ArrayLike
) -> Floats | float: ...
def distribution_factor(
    frequency: ArrayLike, height: ArrayLike, modulus: ArrayLike, density: ArrayLike
) -> Floats | float:
    """K0 = sin(x)/x, x = 2π f l √(ρ/E): a rod's mean acceleration over that of its free top.

    It takes the rod to be uniform, and loaded evenly over its foot. Arrays broadcast.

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
    """A cylinder on top of the transducer, with its material's Young's modulus and density."""

    name: str
    mass: Quantity
    height: Quantity
    modulus: Quantity
    density: Quantity

    def __post_init__(self) -> None:
        for key in ("mass", "height", "modulus", "density"):
            if getattr(self, key).value <= 0:
                raise InputError("it must be positive", place=f"masses[{self.name}].{key}")

    @property
    def area(self) -> float:
        return self.mass.value / (self.density.value * self.height.value)

    @property
    def transit_time(self) -> Quantity:
        """l √(ρ/E), the time that sound takes from foot to top: x = ω times this."""
        time = self.height.value * (self.density.value / self.modulus.value) ** 0.5
        powers = ((self.height, 1.0), (self.density, 0.5), (self.modulus, -0.5))
        return Quantity(time, sum((scaled(q, power * time / q.value) for q, power in powers), ()), "s")

    def distribution_factor(self, frequency: float) -> Quantity:
        """K0, with one component of uncertainty for each that height, modulus and density have."""
        k0 = distribution_factor(frequency, self.height.value, self.modulus.value, self.density.value)
        time = self.transit_time
        return Quantity(k0, scaled(time, (np.cos(2 * np.pi * frequency * time.value) - k0) / time.value))


def scaled(quantity: Quantity, sensitivity: float) -> tuple[Component, ...]:
    """The components of a quantity as they act on another, each keeping its distribution."""
    return tuple(replace(each, u=float(abs(sensitivity * each.u)), shared="") for each in quantity.components)
