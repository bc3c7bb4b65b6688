"""Numbers and lists in words, in the units that a lab uses.

A sentence, such as a notice or an error, takes its numbers from `number`. A table's column keeps its
trailing zeros, so its cells come from `significant`, `percent` and `with_unit`.
"""

import math
from collections.abc import Iterable

from mnet.units import UNITS, display_unit

_NAMED_AT_MOST = 8


def number(
    value: float, unit: str = "", digits: int = 6, *, like: float | None = None, sign: bool = False
) -> str:
    """A value of an SI `unit` in the unit that suits it, or suits `like`, to at most so many digits.

    The unit "%" or "ppm" takes a fraction. With `sign`, a positive value has a plus.

    >>> number(0.0015, "m"), number(2.0612e11, "Pa", 3), number(1.534, "%", 2, sign=True), number(-1.2e-9)
    ('1.5 mm', '206 GPa', '+150 %', '-1.2e-09')
    """
    size, name = (UNITS[""][unit], unit) if unit in UNITS[""] else display_unit(like or value, unit)
    shown = float(f"{value / size:.{digits}g}")
    text = f"{shown:{'+' if sign else ''}z.{max(digits, 7)}g}"
    return f"{text} {name}" if name not in ("", "°") else text + name


def listed(names: Iterable[str], most: int = _NAMED_AT_MOST) -> str:
    """The names, or the first of many.

    >>> listed("abcd", 2)
    'a, b and 2 more'
    """
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def plural(count: int, noun: str) -> str:
    """A count with its regular noun, as `1 hit` or `3 hits`."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def significant(value: float | None, digits: int = 3) -> str:
    """So many significant digits, with an exponent only for the very small or large. A dash if there is none.

    >>> [significant(x) for x in (1234.5, 0.5, 1.2e-9, 0, None)]
    ['1230', '0.500', '1.20e-09', '0', '–']
    """
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not -5 <= exponent < 7:
        return scientific
    return f"{float(scientific):.{max(0, digits - 1 - exponent)}f}" if value else "0"


def percent(fraction: float | None, digits: int = 2) -> str:
    """A fraction as a percentage of so many significant digits."""
    return (
        "–" if fraction is None or not math.isfinite(fraction) else f"{significant(100 * fraction, digits)} %"
    )


def with_unit(value: float, unit: str, digits: int | None = None, *, like: float | None = None) -> str:
    """A value as it was typed, or to so many digits, in the unit that suits it or suits `like`.

    >>> with_unit(0.0015, "m"), with_unit(2.887e-6, "m", 2, like=0.0015)
    ('1.5 mm', '0.0029 mm')
    """
    size, name = display_unit(like or value, unit)
    return f"{significant(value / size, digits) if digits else format(value / size, '.10g')} {name}".rstrip()
