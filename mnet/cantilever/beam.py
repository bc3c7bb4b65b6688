"""The reference material: its blade's dimensions and constants, and its natural frequencies."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mnet.cantilever.modes import check_mode, mode_parameter
from mnet.errors import InputError
from mnet.gum import Evaluation, Inputs, Quantity, propagate

#: f is proportional to each of these to this power.
_POWERS = {"length": -2.0, "thickness": 1.0, "modulus": 0.5, "density": -0.5}


def as_quantity(value: Quantity | float, unit: str) -> Quantity:
    """A plain number is exact."""
    if isinstance(value, Quantity):
        return Quantity(value.value, value.components, unit)
    return Quantity(float(value), (), unit)


@dataclass(frozen=True)
class Cantilever:
    """The blade, from the step at its root to its tip, in SI units.

    In-plane bending needs Poisson's ratio `nu`. Only the frequencies need the other three.
    """

    length: Quantity | float
    width: Quantity | float
    _: KW_ONLY
    nu: Quantity | float | None = None
    thickness: Quantity | float | None = None
    modulus: Quantity | float | None = None
    density: Quantity | float | None = None

    def __post_init__(self) -> None:
        values = {name: quantity.value for name, quantity in self.quantities.items()}
        for name, value in values.items():
            if name == "nu" and not -1 < value < 0.5:
                raise InputError(f"{value:g} is impossible", cure="Give -1 < nu < 0.5.", place=name)
            if name != "nu" and value <= 0:
                raise InputError("the value is zero or negative", cure="Give a positive one.", place=name)
        for small, large in (("width", "length"), ("thickness", "width")):
            if values.get(small, 0.0) > values[large]:
                cure = "Check the units, and that the two are not exchanged."
                raise InputError(f"the {small} exceeds the {large}", cure=cure, place=small)

    @property
    def quantities(self) -> dict[str, Quantity]:
        """Those that were given, by name."""
        units = {
            "length": "m",
            "width": "m",
            "nu": "",
            "thickness": "m",
            "modulus": "Pa",
            "density": "kg/m^3",
        }
        given = {name: getattr(self, name) for name in units}
        return {name: as_quantity(value, units[name]) for name, value in given.items() if value is not None}

    @property
    def size(self) -> tuple[float, float]:
        """The values of the length and the width."""
        return self.quantities["length"].value, self.quantities["width"].value

    @property
    def has_frequencies(self) -> bool:
        return _POWERS.keys() <= self.quantities.keys()

    def require(self, *names: str, purpose: str) -> dict[str, Quantity]:
        given = self.quantities
        if missing := [name for name in names if name not in given]:
            raise InputError(f"{purpose} needs the cantilever's {' and '.join(missing)}", cure="Give it.")
        return {name: given[name] for name in names}


def natural_frequencies(cantilever: Cantilever, count: int = 3) -> Evaluation:
    """The lowest out-of-plane bending frequencies, named `mode-1` and so on, with their budgets.

        f_k = λ_k² / (2πL²) · √(EIL/M) = λ_k² T / (2πL²) · √(E/12ρ)

    M is the mass of the blade alone. The theory has a rigid root, no shear and no plate action.
    """
    inputs = Inputs(cantilever.require(*_POWERS, purpose="a natural frequency"))
    powers = np.array(list(_POWERS.values()))
    scale = np.prod(inputs.values**powers) / (math.tau * math.sqrt(12))
    values = {f"mode-{k}": mode_parameter(k) ** 2 * scale for k in range(1, check_mode(count) + 1)}
    jacobian = np.outer(list(values.values()), powers / inputs.values)
    return propagate(inputs, values, jacobian, units=dict.fromkeys(values, "Hz"))
