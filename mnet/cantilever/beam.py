"""The reference material and its theory: the blade, its bending modes, and its field under a force at the tip."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cache
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mnet.arrays import Floats
from mnet.errors import InputError, unknown
from mnet.formatting import number
from mnet.gum import Evaluation, Inputs, Quantity, propagate
from mnet.gum.quantity import as_quantity

_SI_UNITS = {"length": "m", "width": "m", "nu": "", "thickness": "m", "modulus": "Pa", "density": "kg/m^3"}
#: f is proportional to each of these to this power.
_POWERS = {"length": -2.0, "thickness": 1.0, "modulus": 0.5, "density": -0.5}
MAX_MODE = 200
Theory = Literal["elastic", "printed"]


@dataclass(frozen=True)
class Cantilever:
    """The thin blade of the reference material, from the step at its root to its tip.

    A plain number is taken as exact. Only the natural frequencies need the thickness, modulus and density.

    Attributes:
        length: The length L from the root to the tip, in m.
        width: The width W, in m.
        nu: Poisson's ratio, dimensionless. In-plane bending needs it.
        thickness: The thickness T, in m.
        modulus: Young's modulus, in Pa.
        density: The density, in kg/m³.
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
                raise InputError(f"{number(value)} is impossible", cure="Give -1 < nu < 0.5.", place=name)
            if name != "nu" and value <= 0:
                raise InputError("the value is zero or negative", cure="Give a positive one.", place=name)
        for small, large in (("width", "length"), ("thickness", "width")):
            if values.get(small, 0.0) > values[large]:
                cure = "Check the units, and that the two are not exchanged."
                raise InputError(f"the {small} exceeds the {large}", cure=cure, place=small)

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The dimensions and constants that were given, by name and in SI units."""
        given = {name: getattr(self, name) for name in _SI_UNITS}
        return {
            name: as_quantity(value, _SI_UNITS[name]) for name, value in given.items() if value is not None
        }

    @property
    def size(self) -> tuple[float, float]:
        """The values of the length and the width, in m."""
        return self.quantities["length"].value, self.quantities["width"].value

    @property
    def has_frequencies(self) -> bool:
        """Whether all is given that the natural frequencies need."""
        return _POWERS.keys() <= self.quantities.keys()

    def require(self, *names: str, purpose: str) -> dict[str, Quantity]:
        """Return the named quantities, and refuse if one was not given.

        Args:
            *names: The names of the attributes.
            purpose: What needs them, for the error's message.
        """
        given = self.quantities
        if missing := [name for name in names if name not in given]:
            raise InputError(f"{purpose} needs the cantilever's {' and '.join(missing)}", cure="Give it.")
        return {name: given[name] for name in names}


def natural_frequencies(cantilever: Cantilever, count: int = 3) -> Evaluation:
    """Compute the lowest out-of-plane bending frequencies, with their budgets.

        f_k = λ_k² / (2πL²) · √(EIL/M) = λ_k² T / (2πL²) · √(E/12ρ)

    M is the mass of the blade alone. The theory has a rigid root, no shear and no plate action.

    Args:
        cantilever: The blade, with its thickness, modulus and density.
        count: The number of modes, at most 200.

    Returns:
        The frequencies in Hz, named `mode-1` and so on.

    Examples:
        >>> blade = Cantilever(0.16, 0.04, thickness=0.004, modulus=73.1e9, density=2780)
        >>> round(natural_frequencies(blade)["mode-1"].value, 1)
        129.4
    """
    inputs = Inputs(cantilever.require(*_POWERS, purpose="a natural frequency"))
    powers = np.array(list(_POWERS.values()))
    scale = np.prod(inputs.values**powers) / (math.tau * math.sqrt(12))
    values = {f"mode-{k}": mode_parameter(k) ** 2 * scale for k in range(1, check_mode(count) + 1)}
    jacobian = np.outer(list(values.values()), powers / inputs.values)
    return propagate(inputs, values, jacobian, units=dict.fromkeys(values, "Hz"))


def check_mode(k: int) -> int:
    if isinstance(k, bool) or not isinstance(k, Integral) or not 1 <= k <= MAX_MODE:
        raise InputError(f"there is no mode {k!r}", cure=f"Give a whole number from 1 to {MAX_MODE}.")
    return int(k)


@cache
def mode_parameter(k: int) -> float:
    """Return λ_k, the k-th root of cos λ = −1/cosh λ.

    Args:
        k: The number of the bending mode, from 1 to 200.

    Examples:
        >>> [round(mode_parameter(k), 4) for k in (1, 2, 3)]
        [1.8751, 4.6941, 7.8548]
    """
    root = (check_mode(k) - 0.5) * math.pi
    for _ in range(8):  # Newton's method has doubled the digits five times by then
        sech = 1 / math.cosh(root)
        root += (math.cos(root) + sech) / (math.sin(root) + sech * math.tanh(root))
    return root


def mode_shape(k: int, xi: ArrayLike) -> Floats:
    """Return the shape of a bending mode, which is 0 at the root and 1 at the tip.

    Args:
        k: The number of the mode, from 1 to 200.
        xi: The distances from the root, as fractions of the length.

    Examples:
        >>> mode_shape(2, [0.5, 1.0]).round(4).tolist()
        [-0.7137, 1.0]
    """
    position = np.asarray(xi, dtype=float)
    if not (np.abs(position - 0.5) <= 0.5 + 1e-9).all():
        raise InputError("xi is not between 0 and 1", cure="Give the distance from the root over the length.")
    return modal_deflection(check_mode(k), position)


def modal_deflection(k: int, xi: Any) -> NDArray[Any]:
    """Evaluate ½[cosh s + cos s − φ (sinh s + sin s)], s = λ(1 − ξ), for real or complex ξ.

    Written so, it subtracts numbers of size e^λ and has no digit left by mode 13. Here the hyperbolic
    terms are one exponential that decays from the tip and one that decays from the root.
    """
    lam = mode_parameter(k)
    small = math.exp(-lam)
    # (1 − φ) e^λ / 2, with φ = (sinh λ − sin λ)/(cosh λ + cos λ)
    at_root = (small + math.cos(lam) + math.sin(lam)) / (1 + small**2 + 2 * small * math.cos(lam))
    phi = 1 - 2 * small * at_root
    s = lam * (1 - xi)
    hyperbolic = (1 + phi) / 2 * np.exp(-s) + at_root * np.exp(-lam * xi)
    values: NDArray[Any] = (hyperbolic + np.cos(s) - phi * np.sin(s)) / 2
    return values


def check_theory(theory: str) -> None:
    if theory not in get_args(Theory):
        raise unknown("theory", str(theory), get_args(Theory))


def in_plane_field(
    x: ArrayLike, y: ArrayLike, *, length: float, width: float, nu: float, theory: Theory = "elastic"
) -> tuple[Floats, Floats]:
    """Return the displacements (m_x, m_y) under a force at the tip, as fractions of the tip's deflection.

        m_x = −5y [12Lx − 6x² + 2(2 + ν)y² − (3 + 4ν)W²/5] / D
        m_y = [30νy²(L − x) + (12 + 11ν)W²x + 30Lx² − 10x³] / D,    D = L [20L² + (12 + 11ν)W²]

    Args:
        x: The distances from the root, in m.
        y: The distances from the centre line, in m.
        length: The blade's length L, in m.
        width: The blade's width W, in m.
        nu: Poisson's ratio ν, dimensionless.
        theory: "elastic" is the field above, which is in equilibrium and leaves the long edges free.
            "printed" gives m_x as Hack et al. (2015) print it, with the other sign and 3(1 + ν)W² as the
            last term, which does neither.

    Examples:
        >>> [round(float(m), 4) for m in in_plane_field(0.16, 0.02, length=0.16, width=0.04, nu=0.33)]
        [-0.1793, 1.0]
    """
    check_theory(theory)
    if not (0 < length < np.inf and 0 < width < np.inf and -1 < nu < 0.5):
        raise InputError("no cantilever has these values", cure="Give positive sizes, and -1 < nu < 0.5.")
    point = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    return in_plane_x(*point, length, width, nu, theory), in_plane_y(*point, length, width, nu)


def in_plane_x(x: Any, y: Any, L: Any, W: Any, nu: Any, theory: Theory) -> Any:
    """Evaluate the m_x of `in_plane_field` without checks. It takes complex numbers, for exact derivatives."""
    sign, constant = (-1, (3 + 4 * nu) / 5) if theory == "elastic" else (1, 3 * (1 + nu))
    bracket = 6 * x * (2 * L - x) + 2 * (2 + nu) * y * y - constant * W * W
    return y * bracket * (5 * sign / _denominator(L, W, nu))


def in_plane_y(x: Any, y: Any, L: Any, W: Any, nu: Any) -> Any:
    """Evaluate the m_y of `in_plane_field` without checks. It takes complex numbers, for exact derivatives."""
    bending, shear = 10 * x * x * (3 * L - x), (12 + 11 * nu) * W * W * x
    return (bending + shear + 30 * nu * y * y * (L - x)) * (1 / _denominator(L, W, nu))


def _denominator(L: Any, W: Any, nu: Any) -> Any:
    return L * (20 * L * L + (12 + 11 * nu) * W * W)
