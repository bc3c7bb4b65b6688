"""The one table of units, for reading what people type and for showing results.

Pint is the authority. Loading it takes longer than an identification, so the everyday units stand in a
table, which the tests check against Pint, and Pint itself reads the rest. Only a lab's units are taken from
it: it also reads `gr` as grains, and `ct` as carats.
"""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from mnet.errors import InputError, importing

_INCH, _POUND, _GRAVITY = 0.0254, 0.45359237, 9.80665
_PSI = _POUND * _GRAVITY / _INCH**2
FOOT = 0.3048  # not in the table, since a header's `ft` is more often the torsional frequency

#: For each SI unit, the size of each unit that measures the same. The first is the usual one.
UNITS: dict[str, dict[str, float]] = {
    "m": {"mm": 1e-3, "um": 1e-6, "m": 1, "cm": 1e-2, "nm": 1e-9, "in": _INCH, "mil": _INCH / 1000},
    "kg": {"g": 1e-3, "kg": 1, "mg": 1e-6, "lb": _POUND},
    "Hz": {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "mHz": 1e-3, "rad/s": 1 / math.tau, "rpm": 1 / 60},
    "Pa": {"GPa": 1e9, "MPa": 1e6, "kPa": 1e3, "Pa": 1, "N/mm^2": 1e6, "psi": _PSI, "Msi": 1e6 * _PSI},
    "kg/m^3": {"kg/m^3": 1, "g/cm^3": 1e3, "kg/dm^3": 1e3, "Mg/m^3": 1e3, "g/cc": 1e3},
    "s": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "rad": {"deg": math.pi / 180, "rad": 1, "mrad": 1e-3},
    "": {"": 1, "%": 1e-2, "ppm": 1e-6},
    "m/s": {"m/s": 1, "mm/s": 1e-3},
    "m/s^2": {"m/s^2": 1, "g_n": _GRAVITY},
    "N": {"N": 1, "kN": 1e3, "mN": 1e-3, "daN": 10, "kgf": _GRAVITY, "lbf": _POUND * _GRAVITY},
    "N/m": {"N/m": 1, "N/um": 1e6, "N/mm": 1e3},
    "V": {"V": 1, "mV": 1e-3},
    "V/V": {"mV/V": 1e-3, "V/V": 1},
    "C": {"pC": 1e-12},
    "V/N": {"V/N": 1, "mV/N": 1e-3},
    "V/V/N": {"V/V/N": 1, "mV/V/kN": 1e-6},
    "C/N": {"C/N": 1, "pC/N": 1e-12},
    "B": {"B": 1, "MB": 1e6, "GB": 1e9},
}
#: These may be typed in any letter case, and in a clash the first wins. Elsewhere only the SI unit
#: itself may, since MN must not pass for mN.
_ANY_CASE = ("m", "kg", "Hz", "Pa", "kg/m^3", "s", "rad", "")
#: The units in which values are shown, each with the least magnitude, in SI units, that it is used for.
_SHOWN: dict[str, dict[str, float]] = {
    "Pa": {"GPa": 1e8, "MPa": 1e5, "Pa": 0},
    "m": {"m": 10, "mm": 1e-4, "um": 0},
    "kg": {"kg": 1, "g": 1e-4, "mg": 0},
    "Hz": {"kHz": 1e5, "Hz": 0},
    "kg/m^3": {"kg/m^3": 0},
    "rad": {"deg": 0},
    "N/m": {"N/um": 1e6, "N/m": 0},
    "V/N": {"mV/N": 0},
    "V/V/N": {"mV/V/kN": 0},
    "C/N": {"pC/N": 0},
    "B": {"GB": 1e9, "MB": 0},
}
_IN_PRINT = {"um": "µm", "N/um": "N/µm", "kg/m^3": "kg/m³", "deg": "°"}
_SPELLINGS = {"μ": "u", "−": "-", "**": "^", "·": "*", "⋅": "*", "º": "°", "mils": "mil"}
#: What labs write for a symbol, in lower case and without a full stop.
_WORDS = {
    "um": "μ μm micron microns мкм 微米 ミクロン",
    "mm": "мм 毫米 ミリ ミリメートル",
    "cm": "см 厘米",
    "m": "м 米",
    "in": "inch inches ins zoll pouce pouces pulg pulgadas \" '' ′′ ” 英寸 インチ",
    "mil": "mils thou",
    "g": "gm gms grm г 克 公克 グラム",
    "kg": "kgs кг 千克 公斤",
    "lb": "lbs lbm pound pounds",
    "oz": "ounce ounces",
    "Hz": "cps c/s гц 赫 赫兹 赫茲 ヘルツ",
    "kHz": "кгц 千赫 千赫兹",
    "s": "sec secs",
    "ms": "msec",
    "us": "usec μsec",
    "%": "pct percent",
    "kg/m^3": "kg_m3 kg/m3 кг/м3",
    "g/cm^3": "g_cm3 g/cm3 г/см3",
}
_PREFIXES = {"": "", "nano": "n", "micro": "u", "mikro": "u", "milli": "m", "mili": "m", "kilo": "k"}
_PREFIXES |= {"centi": "c", "zenti": "c"}
_STEMS = {
    "m": "meter metre mètre metro metri",
    "g": "gram gramm gramme grammi gramo grama",
    "Hz": "hertz",
    "s": "second sekunde sekunden seconde segundo",
    "V": "volt",
    "N": "newton",
}
_SYMBOLS = {
    **{each.lower(): each for each in ("mm", "cm", "um", "kg", "g", "in", "lb", "Hz", "kHz", "GPa", "MPa")},
    **{each: each for each in ("kg/m^3", "g/cm^3")},
    **{word: symbol for symbol, words in _WORDS.items() for word in words.split()},
    **{
        prefix + stem + plural: letter + symbol
        for prefix, letter in _PREFIXES.items()
        for symbol, stems in _STEMS.items()
        for stem in stems.split()
        for plural in ("", "s")
    },
}
_TWO_MEANINGS = {"gr": "g or grain", "grs": "g or grain", "ton": "tonne or lb", "tons": "tonne or lb"}
#: Pint's names for the units of a lab. Only the first kind takes a prefix.
_METRIC = (
    "meter gram second hertz pascal newton volt coulomb ampere ohm kelvin radian liter bar farad joule watt"
)
_METRIC += " meter_Hg force_gram pound_force_per_square_inch"
_CUSTOMARY = (
    "inch foot yard thou micron angstrom pound ounce grain slug metric_ton minute hour degree arcminute arcsecond "
    "turn revolutions_per_minute revolutions_per_second percent permille ppm force_pound force_ounce kip dyne "
    "force_kilogram kip_per_square_inch standard_atmosphere torr "
    "inch_Hg standard_gravity galileo cubic_centimeter delta_degree_Celsius delta_degree_Fahrenheit"
)
_FACTOR = r"[^\W\d]+(?:\^-?\d)?"
_PLAIN = re.compile(rf"(?:1|\(?{_FACTOR})(?:[*/ ]\(?{_FACTOR}\)?)*")
_LONGEST = 40


def si_factor(unit: str, si: str) -> float:
    """What one `unit` is in the SI unit `si` ("" for a pure number).

    >>> si_factor("g/cm³", "kg/m^3"), si_factor("µm", "m")
    (1000.0, 1e-06)
    """
    typed = _normalised(unit)
    if typed not in UNITS.get(si, ()) and is_spelt_unit(unit):
        typed = spelled(unit)
    everyday = UNITS.get(si, {si: 1.0})
    if typed in everyday:
        return float(everyday[typed])
    for known in everyday if si in _ANY_CASE else [si]:
        if known.casefold() == typed.casefold():
            return float(everyday.get(known, 1.0))
    cure = f"Use a unit such as {' or '.join(list(everyday)[:2])}." if si else "Give a plain number."
    if not typed:
        raise InputError("the unit is missing", cure=cure)
    for word in re.findall(r"\w+", typed.lower()):
        if word in _TWO_MEANINGS:
            raise InputError(f"the unit {word!r} has two meanings", cure=f"Write {_TWO_MEANINGS[word]}.")
    factor = _by_pint(typed, si) if len(typed) <= _LONGEST and _PLAIN.fullmatch(typed) else None
    if factor is None:
        measures = f"a unit that labs use and that converts to {si}" if si else "allowed on a pure number"
        raise InputError(f"{unit.strip()[:_LONGEST]!r} is not {measures}", cure=cure)
    return factor


def spelled(unit: str) -> str:
    """The symbol of a unit that is spelt out or in capitals: a header's MM does not mean megametres.

    >>> [spelled(each) for each in ("MM", "grams", "in.", "Volt", "mV")]
    ['mm', 'g', 'in', 'V', 'mV']
    """
    unit = unicodedata.normalize("NFKC", unit).strip()
    return _SYMBOLS.get(unit.lower().removesuffix("."), unit)


def is_spelt_unit(text: str) -> bool:
    """Whether this is a word or an abbreviation for a unit, even one with two meanings."""
    word = unicodedata.normalize("NFKC", text).strip().lower().removesuffix(".")
    return word in _SYMBOLS or word in _TWO_MEANINGS


def usual_unit(si: str) -> str:
    """The unit in which a lab most often gives a value of this SI unit."""
    return next(iter(UNITS.get(si, [si])))


def display_unit(value: float, si: str) -> tuple[float, str]:
    """The size and the printed name of the unit in which to show a value of this SI unit.

    >>> display_unit(2e11, "Pa"), display_unit(5e-6, "m")
    ((1000000000.0, 'GPa'), (1e-06, 'µm'))
    """
    for unit, least in _SHOWN.get(si, {}).items():
        if abs(value) >= least:
            return float(UNITS[si][unit]), _IN_PRINT.get(unit, unit)
    return 1.0, si


def _normalised(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).strip()
    for typed, meant in _SPELLINGS.items():
        text = text.replace(typed, meant)
    text = re.sub(r"\s*([*/^])\s*", r"\1", " ".join(text.split()))
    text = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", text)
    return {"°": "deg", "°C": "delta_degC", "degC": "delta_degC"}.get(text, text)


def _is_of_a_lab(prefix: str, name: str) -> bool:
    return (
        (prefix, name) == ("micro", "inch")
        or name in _METRIC.split()
        or (name in _CUSTOMARY.split() and not prefix)
    )


@cache
def _registry() -> Any:
    with importing("pint"):
        import pint

    return pint.UnitRegistry()


@cache
def _by_pint(unit: str, si: str) -> float | None:
    registry = _registry()
    try:
        names = [registry.parse_unit_name(word)[0][:2] for word in re.findall(r"[^\W\d]+", unit)]
        if not all(_is_of_a_lab(*name) for name in names):
            return None
        given, wanted = (registry.Quantity(1.0, registry.parse_units(text)) for text in (unit, si))
        # Pint holds an angle to be a pure number, which would let revolutions pass for radians.
        if given.to_base_units().units != wanted.to_base_units().units:
            return None
        factor = float(given.to(wanted.units).magnitude - (0 * given).to(wanted.units).magnitude)
    except Exception:  # Pint's parser raises many unrelated kinds
        return None
    return factor if 0 < factor < math.inf else None
