"""The plane-stress field of a cantilever under a force at its tip, with shear (Timoshenko)."""

from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import InputError, unknown

Theory = Literal["elastic", "printed"]


def check_theory(theory: str) -> None:
    if theory not in get_args(Theory):
        raise unknown("theory", str(theory), get_args(Theory))


def in_plane_field(
    x: ArrayLike, y: ArrayLike, *, length: float, width: float, nu: float, theory: Theory = "elastic"
) -> tuple[Floats, Floats]:
    """The displacements (m_x, m_y) for a tip deflection of 1, with x from the root and y from the centre line.

        m_x = −5y [12Lx − 6x² + 2(2 + ν)y² − (3 + 4ν)W²/5] / D
        m_y = [30νy²(L − x) + (12 + 11ν)W²x + 30Lx² − 10x³] / D,    D = L [20L² + (12 + 11ν)W²]

    This field is in equilibrium and leaves the long edges free. `theory="printed"` gives m_x as Hack et al.
    (2015) print it, with the other sign and 3(1 + ν)W² as the last term, which does neither.

    >>> [round(float(m), 4) for m in in_plane_field(0.16, 0.02, length=0.16, width=0.04, nu=0.33)]
    [-0.1793, 1.0]
    """
    check_theory(theory)
    if not (0 < length < np.inf and 0 < width < np.inf and -1 < nu < 0.5):
        raise InputError("no cantilever has these values", cure="Give positive sizes, and -1 < nu < 0.5.")
    point = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    return along(*point, length, width, nu, theory), across(*point, length, width, nu)


def along(x: Any, y: Any, L: Any, W: Any, nu: Any, theory: Theory) -> Any:
    """m_x. Like `across` it takes complex numbers, for exact derivatives."""
    sign, constant = (-1, (3 + 4 * nu) / 5) if theory == "elastic" else (1, 3 * (1 + nu))
    bracket = 6 * x * (2 * L - x) + 2 * (2 + nu) * y * y - constant * W * W
    return y * bracket * (5 * sign / _tip(L, W, nu))


def across(x: Any, y: Any, L: Any, W: Any, nu: Any) -> Any:
    """m_y."""
    bending, shear = 10 * x * x * (3 * L - x), (12 + 11 * nu) * W * W * x
    return (bending + shear + 30 * nu * y * y * (L - x)) * (1 / _tip(L, W, nu))


def _tip(L: Any, W: Any, nu: Any) -> Any:
    return L * (20 * L * L + (12 + 11 * nu) * W * W)
