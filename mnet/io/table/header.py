"""A column's name and unit, from a header as people write it."""

import re
import unicodedata
from dataclasses import dataclass

from mnet.units import is_spelt_unit, spelled

# Only these, and units spelt out, are taken for a unit where no bracket marks one, as in `length_mm`.
_UNIT = (
    r"[mcuμµn]?m|in|mil|px|pixels?|[km]?g|oz|[km]?hz|[muμµn]?s|[km]?n|[kmg]?pa|m?v|pc|deg|rad|db|°c?|degc|%|ppm"
    r"|m/s\^?[2²]?|(?:kg/m|g/cm)\^?[3³]|kg_m3|g_cm3|m?v/[ng]|pc/n"
)
_IS_UNIT = re.compile(_UNIT, re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)\s*(?:[\[【]([^\[\]]*)[\]】]|\(((?:[^()]|\([^()]*\))*)\))")
_SUFFIXED = re.compile(rf"(.+?)(?:\s+(?:in|en|em)\s+|\s*[/,]\s*|[_ ])({_UNIT}|[^\W\d_]+\.?)", re.IGNORECASE)
_LONGEST = 200


@dataclass(frozen=True)
class Column:
    """A column: its position from 0, its header as typed, and the name and unit in that header."""

    index: int
    header: str = ""
    name: str = ""
    unit: str = ""

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" ({self.header})" if self.header else "")


def parse_header(index: int, text: str, unit_below: str = "") -> Column:
    """Split a header into its name and its unit.

    >>> [parse_header(0, text).unit for text in ("L (mm)", "Mass [G]", "length_mm", "f / Hz", "sigma_x")]
    ['mm', 'g', 'mm', 'Hz', '']
    """
    header = " ".join(text.split()).strip("\"' ")[:_LONGEST]
    name, unit = unicodedata.normalize("NFKC", header), ""
    match = _BRACKETED.fullmatch(name)
    if match or ((match := _SUFFIXED.fullmatch(name)) and is_unit(match[2])):
        label, found = match[1], match[match.lastindex or 2].strip()
        if label and not found.isdigit():  # `t (2)` is the second reading
            name, unit = label.strip("\"' "), found
    unit = spelled(unit or unicodedata.normalize("NFKC", unit_below).strip("()[] "))
    return Column(index, header, name, "" if unit == "-" else unit)


def is_unit(text: str) -> bool:
    """Say whether a cell holds only a unit, bare or in brackets."""
    text = unicodedata.normalize("NFKC", text).strip()
    bracketed = text[:1] + text[-1:] in ("()", "[]")
    return text == "-" or bracketed or bool(_IS_UNIT.fullmatch(text)) or is_spelt_unit(text)


def folded(name: str) -> str:
    """Return a name without its letter case, spaces and punctuation."""
    return re.sub(r"[\s_.:\-]+", "", unicodedata.normalize("NFKC", name).casefold())
