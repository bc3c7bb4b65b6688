"""Numbers as a report prints them: in the units that a lab uses, and rounded as the GUM asks."""

import math

from mnet.gum import rounded

__all__ = ["display_unit", "percent", "plus_minus", "significant", "with_unit"]

# For each SI unit, from the largest down: the least magnitude to show in a unit, that unit's size, its name.
_DISPLAY = {
    "Pa": ((1e8, 1e9, "GPa"), (1e5, 1e6, "MPa"), (0.0, 1.0, "Pa")),
    "m": ((10.0, 1.0, "m"), (1e-4, 1e-3, "mm"), (0.0, 1e-6, "µm")),
    "kg": ((1.0, 1.0, "kg"), (1e-4, 1e-3, "g"), (0.0, 1e-6, "mg")),
    "Hz": ((1e5, 1e3, "kHz"), (0.0, 1.0, "Hz")),
    "kg/m^3": ((0.0, 1.0, "kg/m³"),),
    "V/V/N": ((0.0, 1e-6, "mV/V/kN"),),
    "V/N": ((0.0, 1e-3, "mV/N"),),
    "C/N": ((0.0, 1e-12, "pC/N"),),
    "N/m": ((1e6, 1e6, "N/µm"), (0.0, 1.0, "N/m")),
    "rad": ((0.0, math.pi / 180, "°"),),
}


def display_unit(value: float, unit: str) -> tuple[float, str]:
    """The size, in the SI `unit`, and the name of the unit in which to show `value`."""
    choices = _DISPLAY.get(unit, ())
    return next(((size, name) for least, size, name in choices if abs(value) >= least), (1.0, unit))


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


def plus_minus(value: float, uncertainty: float, unit: str = "") -> str:
    """`y ± U unit`, with two digits of the uncertainty (JCGM 100 7.2.6).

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
