"""Rounding of a result and its uncertainty (JCGM 100 7.2.6)."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

_ANY_FLOAT = Context(prec=700, rounding=ROUND_HALF_UP)


def last_place(uncertainty: float, digits: int = 2) -> int:
    """Return the power of ten of the last significant digit of a positive uncertainty."""
    return int(f"{uncertainty:.{digits - 1}e}".partition("e")[2]) - digits + 1


def rounded(value: float, uncertainty: float, digits: int = 2) -> tuple[str, str]:
    """Round an uncertainty to a few significant digits, and its value to the same decimal place.

    Args:
        value: The estimate, in any unit.
        uncertainty: Its uncertainty, in the same unit. If that is zero or not finite, the value keeps up to
            seven digits.
        digits: The number of significant digits of the uncertainty.

    Returns:
        The value and the uncertainty, as texts.

    Examples:
        >>> rounded(206.1234, 8.696)
        ('206.1', '8.7')
        >>> rounded(50000838.4, 996.0)
        ('50000800', '1000')
    """
    if not (uncertainty > 0 and math.isfinite(uncertainty) and math.isfinite(value)):
        return f"{value:.7g}", f"{uncertainty:g}"
    step = Decimal(1).scaleb(last_place(uncertainty, digits))
    y, u = (_ANY_FLOAT.quantize(Decimal(repr(float(x))), step) for x in (value, uncertainty))
    return f"{y if y else abs(y):f}", f"{u:f}"
