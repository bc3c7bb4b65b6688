"""The statement of a result with its uncertainty."""

import math

from mnet.gum import rounded
from mnet.units import display_unit


def plus_minus(value: float, uncertainty: float, unit: str = "") -> str:
    """Write `y ± U unit`, with two digits of the uncertainty (JCGM 100 7.2.6).

    >>> plus_minus(206.12e9, 8.7e9, "Pa"), plus_minus(1.23456e-12, 2e-15)
    ('206.1 ± 8.7 GPa', '(1.2346 ± 0.0020)e-12')
    """
    magnitude = max(abs(value), uncertainty)
    size, name = display_unit(magnitude, unit)
    if 0 < magnitude < math.inf and not 1e-4 <= magnitude / size < 1e7:
        exponent = math.floor(math.log10(magnitude / size))
        y, u = rounded(value / size / 10.0**exponent, uncertainty / size / 10.0**exponent)
        return f"({y} ± {u})e{exponent} {name}".rstrip()
    y, u = rounded(value / size, uncertainty / size)
    return f"{y} ± {u} {name}".rstrip()
