"""Measured values as users write them: "1.5 ± 0.005 mm", or a table that spells the uncertainty out."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from mnet.errors import InputError, located, unknown
from mnet.formatting import number
from mnet.gum import Component, Quantity
from mnet.io.numbers import DecimalMark, decimal_mark, parse_number
from mnet.units import UNITS, si_factor, usual_unit

_PLUS_MINUS = re.compile(r"±|\+\s?/?\s?[-−–]")
_NUMBER = re.compile(r"[-+−–]?(?:\d|[.,]\d)(?:[\d.,]|[ '’\u00a0\u2009\u202f](?=\d))*(?:[eE][-+−]?\d+)?")
_BRACKETED = re.compile(r"\((.*)\)([^()]*)")
_UNCERTAINTY_KEYS = ("tolerance", "distribution", "standard", "expanded", "k", "dof", "unit")
_MARKS: tuple[DecimalMark, ...] = (".", ",")
_DEGREES = re.compile(r"(?<![^\W\d])(?:(?:deg ?|[°º] ?)?([CFK]))(?!\w)", re.IGNORECASE)
#: The size of each scale's degree, and its zero, in K.
_SCALES = {"K": (1.0, 0.0), "C": (1.0, 273.15), "F": (5 / 9, 459.67 * 5 / 9)}
_LONGEST = 200
_LARGEST = 1e30
MAX_READINGS = 10_000


def parse_quantity(raw: object, si: str, decimal: DecimalMark | None = None) -> Quantity:
    """Read a value in any of the study file's forms, into the SI unit `si` ("" for a pure number).

    >>> parse_quantity("801.55 Hz ± 0.1 %", "Hz").components[0].half_width
    0.80155
    """
    if isinstance(raw, Quantity):
        return raw
    if isinstance(raw, Mapping):
        return _from_table(raw, si, decimal or proven_decimal_mark(raw))
    if not isinstance(raw, str):
        return Quantity(_Amount.read(raw, decimal).in_si(si), (), si)
    text, outer_unit = raw.strip(), ""
    if len(text) <= _LONGEST and (bracketed := _BRACKETED.fullmatch(text)):
        text, outer_unit = bracketed[1], bracketed[2].strip()
    decimal = proven_decimal_mark(text) or decimal
    first, *rest = (_Amount.read(part, decimal) for part in _PLUS_MINUS.split(text, maxsplit=1))
    if not rest:
        return Quantity(first.in_si(si, outer_unit), (), si)
    width = rest[0]
    value = first.in_si(si, outer_unit or ("" if width.relative else width.unit))
    return Quantity(
        value, (Component.from_tolerance(width.as_width(si, outer_unit or first.unit, value)),), si
    )


def parse_uncertainty(raw: object, si: str, decimal: DecimalMark | None = None) -> tuple[Component, bool]:
    """Read an uncertainty with no value ("0.02 mm", "± 0.1 %", {standard = …}), and say whether it is relative."""
    table = raw if isinstance(raw, Mapping) else {"tolerance": raw}
    _check_keys(table, _UNCERTAINTY_KEYS)
    decimal = decimal or proven_decimal_mark(table)
    sizes = [table[key] for key in ("tolerance", "standard", "expanded") if key in table]
    if len(sizes) != 1:
        raise InputError("one size of uncertainty is needed", cure="Give tolerance, standard or expanded.")
    (component,) = _components(table, si, _unit_of(table), 1.0, decimal)
    return component, _Amount.read(_unsigned(sizes[0]), decimal).relative


def parse_numbers(raw: object, si: str, unit: str, decimal: DecimalMark | None) -> list[float]:
    """Read a list of plain values into the SI unit `si`. One with no unit of its own has `unit`."""
    if not isinstance(raw, list) or not 0 < len(raw) <= MAX_READINGS:
        raise InputError(f"a list of 1 to {MAX_READINGS} numbers is needed", cure="Write [1.501, 1.499].")
    return [_Amount.read(entry, decimal).in_si(si, unit.strip()) for entry in raw]


def parse_temperature(raw: object, decimal: DecimalMark | None = None) -> Quantity:
    """Read a temperature in any of the study file's forms, into K.

    >>> parse_temperature("20 ± 2 °C").value, round(parse_temperature("68 degF").value, 2)
    (293.15, 293.15)
    """
    scales: list[tuple[float, float]] = []

    def unitless(entry: object) -> Any:
        if isinstance(entry, Mapping):
            return {key: unitless(value) for key, value in entry.items()}
        if isinstance(entry, list):
            return list(map(unitless, entry))
        if not isinstance(entry, str):
            return entry
        scales.extend(_SCALES[match[1].upper()] for match in _DEGREES.finditer(entry))
        return _DEGREES.sub("", entry)

    bare = unitless(raw)
    if not scales or len({size for size, _ in scales}) > 1:
        raise InputError("a temperature needs one unit", cure='Write it as in "20 degC" or "293 K".')
    (size, zero), stated = scales[0], parse_quantity(bare, "", decimal)
    return Quantity(
        zero + size * stated.value, tuple(replace(c, u=size * c.u) for c in stated.components), "K"
    )


def proven_decimal_mark(raw: object) -> DecimalMark | None:
    """Return the decimal mark that the numbers written as text in `raw` prove, if they agree on one."""
    marks = {
        decimal_mark(match[0])
        for text in _texts(raw)
        for part in _PLUS_MINUS.split(text[:_LONGEST])
        if (match := _NUMBER.match(part.strip(" (")))
    } - {None}
    return marks.pop() if len(marks) == 1 else None


@dataclass(frozen=True)
class _Amount:
    number: float
    unit: str

    @classmethod
    def read(cls, raw: object, decimal: DecimalMark | None) -> "_Amount":
        if isinstance(raw, int | float) and not isinstance(raw, bool):
            value, unit = (float(raw) if abs(raw) < _LARGEST else math.inf), ""
        elif isinstance(raw, str) and len(raw) <= _LONGEST and (match := _NUMBER.match(raw.strip())):
            value = _number(match[0], decimal)
            unit = raw.strip()[match.end() :].strip()
        else:
            raise InputError(
                f"{repr(raw)[:60]} is not a finite number", cure='Write a value such as "1.5 ± 0.005 mm".'
            )
        if not abs(value) < _LARGEST or 0 < abs(value) < 1 / _LARGEST:
            raise InputError(
                f"{repr(raw)[:60]} is not a finite number of usable size", cure="Check the value."
            )
        return cls(value, unit)

    @property
    def relative(self) -> bool:
        return bool(self.unit) and self.unit in UNITS[""]

    def in_si(self, si: str, default_unit: str = "") -> float:
        if si and not (self.unit or default_unit):
            raise InputError(
                f"{number(self.number)} has no unit",
                cure=f'Write it with one, as in "{number(self.number)} {usual_unit(si)}".',
            )
        return self.number * si_factor(self.unit or default_unit, si)

    def as_width(self, si: str, default_unit: str, value: float) -> float:
        if self.number < 0:
            raise InputError(
                f"the uncertainty {number(self.number)} is negative", cure="Give its size, with no sign."
            )
        return self.in_si("") * abs(value) if self.relative else self.in_si(si, default_unit)


def _number(text: str, decimal: DecimalMark | None) -> float:
    """Read a typed number, unless it is ambiguous.

    Hand-typed files mix their marks, so the file's mark never turns 1,500 or 1.500 into thousands.
    """
    value = parse_number(text, decimal=decimal)
    least = min((parse_number(text, decimal=mark) for mark in _MARKS), key=abs)
    if value != least:
        raise InputError(
            f"{text!r} may mean {number(least)} or {number(value)}", cure="Write the one that you mean."
        )
    return value


def _from_table(table: Mapping[str, Any], si: str, decimal: DecimalMark | None) -> Quantity:
    _check_keys(table, ("value", "readings", *_UNCERTAINTY_KEYS))
    if ("value" in table) == ("readings" in table):
        raise InputError("either value or readings is needed", cure="Give one of the two.")
    unit = _unit_of(table)
    key = "value" if "value" in table else "readings"
    entries = [table["value"]] if key == "value" else table["readings"]
    with located(key):
        _check_not_split(entries, si)
        mean = Quantity.from_readings(parse_numbers(entries, si, unit, decimal), unit=si)
    unit = unit or _Amount.read(entries[0], decimal).unit
    return mean.including(*_components(table, si, unit, mean.value, decimal))


def _check_not_split(readings: object, si: str) -> None:
    """Refuse `[23,40, 23,41]`, which TOML reads as four integers that scatter as no readings do."""
    whole = (
        [each for each in readings if type(each) is int and each >= 0] if isinstance(readings, list) else []
    )
    if len(whole) > 1:
        paired = len(whole) % 2 == 0 and all(
            abs(each - whole[0]) <= 1 + whole[0] // 50 for each in whole[::2]
        )
        scatter = (
            1.02 if si in ("kg", "Hz") else 1.5 if paired else math.inf
        )  # a coating's thickness may vary much
        if max(whole) - 1 > scatter * min(whole):
            cause = "these readings seem to have decimal commas, each of which parts a number in two"
            raise InputError(cause, cure="Write every one with a decimal point, as in [23.40, 23.0].")


def _components(
    table: Mapping[str, Any], si: str, unit: str, value: float, decimal: DecimalMark | None
) -> list[Component]:
    def width(key: str) -> float:
        with located(key):
            return _Amount.read(_unsigned(table[key]), decimal).as_width(si, unit, value)

    def positive(key: str) -> float:
        with located(key):
            plain = _Amount.read(table[key], decimal).in_si("")
            if plain <= 0:
                raise InputError(f"{number(plain)} is not positive", cure="Give the certificate's figure.")
            return plain

    if ("expanded" in table) != ("k" in table):
        raise InputError("expanded and k go together", cure="Give both, as the certificate does.")
    if "standard" in table and "expanded" in table:
        raise InputError("standard and expanded say the same twice", cure="Keep one of them.")
    distribution = table.get("distribution")
    if distribution is not None and distribution not in ("normal", "rectangular", "triangular", "arcsine"):
        raise unknown("distribution", str(distribution), ["rectangular", "triangular", "arcsine", "normal"])
    components = []
    if "tolerance" in table:
        components.append(Component.from_tolerance(width("tolerance"), distribution or "rectangular"))
    if "standard" in table or "expanded" in table:
        u = width("standard") if "standard" in table else width("expanded") / positive("k")
        components.append(Component(u, "normal" if components else distribution or "normal"))
    if not components and ("dof" in table or distribution):
        raise InputError("there is no uncertainty to describe", cure="Add tolerance, standard or expanded.")
    if "dof" in table:
        components[-1] = replace(components[-1], dof=positive("dof"))
    return components


def _unit_of(table: Mapping[str, Any]) -> str:
    return str(table.get("unit", "")).strip()


def _unsigned(raw: object) -> object:
    return (
        _PLUS_MINUS.sub("", raw, count=1) if isinstance(raw, str) and _PLUS_MINUS.match(raw.strip()) else raw
    )


def _check_keys(table: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for key in table:
        if key not in known:
            raise unknown("key", key, known)


def _texts(raw: object) -> Iterator[str]:
    if isinstance(raw, str):
        yield raw
    elif isinstance(raw, Mapping):
        for key, value in raw.items():
            if key not in ("name", "title", "material", "same_substrate_as", "recordings", "table", "file"):
                yield from _texts(value)
    elif isinstance(raw, list):
        for value in raw:
            yield from _texts(value)
