"""Units as people type them, to SI factors.

Loading Pint takes longer than an identification, so the everyday units stand in a table (which the
tests check against Pint) and Pint reads the rest.
"""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from mnet.errors import InputError

_INCH, _POUND = 0.0254, 0.45359237
_PSI = _POUND * 9.80665 / _INCH**2

#: For each SI unit, the units that measure the same. In a clash of letter case the first one wins.
EVERYDAY: dict[str, dict[str, float]] = {
    "m": {"mm": 1e-3, "um": 1e-6, "m": 1, "cm": 1e-2, "nm": 1e-9, "in": _INCH, "mil": _INCH / 1000},
    "kg": {"g": 1e-3, "kg": 1, "mg": 1e-6, "lb": _POUND},
    "Hz": {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "mHz": 1e-3, "rad/s": 1 / math.tau, "rpm": 1 / 60},
    "Pa": {"GPa": 1e9, "MPa": 1e6, "kPa": 1e3, "Pa": 1, "N/mm^2": 1e6, "psi": _PSI, "Msi": 1e6 * _PSI},
    "kg/m^3": {"kg/m^3": 1, "g/cm^3": 1e3, "kg/dm^3": 1e3, "Mg/m^3": 1e3, "g/cc": 1e3},
    "s": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "rad": {"deg": math.pi / 180, "rad": 1, "mrad": 1e-3},
    "": {"": 1, "%": 1e-2, "ppm": 1e-6},
}
_SPELLINGS = {"μ": "u", "−": "-", "**": "^", "·": "*", "⋅": "*", "º": "°", "mils": "mil"}
_FACTOR = r"[^\W\d]+(?:\^-?\d)?"
_PLAIN = re.compile(rf"(?:1|\(?{_FACTOR})(?:[*/ ]\(?{_FACTOR}\)?)*")
_LONGEST = 40


def si_factor(unit: str, si: str) -> float:
    """What one `unit` is in the SI unit `si` ("" for a pure number).

    >>> si_factor("g/cm³", "kg/m^3"), si_factor("µm", "m")
    (1000.0, 1e-06)
    """
    typed = _normalised(unit)
    everyday = EVERYDAY.get(si, {si: 1.0})
    for spelling in (typed, *(known for known in everyday if known.casefold() == typed.casefold())):
        if spelling in everyday:
            return float(everyday[spelling])
    cure = f"Use a unit such as {' or '.join(list(everyday)[:2])}." if si else "Give a plain number."
    if not typed:
        raise InputError("the unit is missing", cure=cure)
    factor = _by_pint(typed, si) if len(typed) <= _LONGEST and _PLAIN.fullmatch(typed) else None
    if factor is None:
        measures = f"a unit that converts to {si}" if si else "allowed on a pure number"
        raise InputError(f"{unit.strip()[:_LONGEST]!r} is not {measures}", cure=cure)
    return factor


def usual_unit(si: str) -> str:
    return next(iter(EVERYDAY.get(si, [si])))


def _normalised(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).strip()
    for typed, meant in _SPELLINGS.items():
        text = text.replace(typed, meant)
    text = re.sub(r"\s*([*/^])\s*", r"\1", " ".join(text.split()))
    text = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", text)
    return {"°": "deg", "°C": "delta_degC", "degC": "delta_degC"}.get(text, text)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _by_pint(unit: str, si: str) -> float | None:
    try:
        given, wanted = (_registry().Quantity(1.0, _registry().parse_units(text)) for text in (unit, si))
        # Pint holds an angle to be a pure number, which would let revolutions pass for radians.
        if given.to_base_units().units != wanted.to_base_units().units:
            return None
        factor = float(given.to(wanted.units).magnitude - (0 * given).to(wanted.units).magnitude)
    except Exception:  # Pint's parser raises many unrelated kinds
        return None
    return factor if 0 < factor < math.inf else None
