"""A column's name and unit, from a header as people write it."""

import re
import unicodedata
from dataclasses import dataclass

# Only these are taken for a unit where no bracket marks one, as in `length_mm`.
_UNIT = (
    r"[mcuμµn]?m|in|inch|mils?|microns?|px|pixels?|[km]?g|lb|oz|[km]?hz|[muμµn]?s|sec|[km]?n|[kmg]?pa|m?v|pc"
    r"|deg|rad|db|°c?|degc|%|percent|pct|ppm|m/s\^?[2²]?|(?:kg/m|g/cm)\^?[3³]|kg_m3|g_cm3|m?v/[ng]|pc/n"
)
_IS_UNIT = re.compile(_UNIT, re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_SUFFIXED = re.compile(rf"(.+?)(?:\s+in\s+|\s*[/,]\s*|[_ ])({_UNIT})", re.IGNORECASE)
_SPELLINGS = {
    **{unit.lower(): unit for unit in ("mm", "cm", "um", "μm", "kg", "g", "in", "Hz", "kHz", "GPa", "MPa")},
    **{
        "kg_m3": "kg/m^3",
        "g_cm3": "g/cm^3",
        "kg/m3": "kg/m^3",
        "g/cm3": "g/cm^3",
        "pct": "%",
        "percent": "%",
    },
    **{"kg/m^3": "kg/m^3", "g/cm^3": "g/cm^3", "-": ""},
}
_LONGEST = 200


@dataclass(frozen=True)
class Column:
    """A column: its position from 0, its header as typed, and the name and unit in that header."""

    index: int
    header: str = ""
    name: str = ""
    unit: str = ""
    group: str = ""  # the heading that spans it in the row above

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" ({self.header})" if self.header else "")


def parse_header(index: int, text: str, unit_below: str = "") -> Column:
    """Split a header into its name and its unit.

    >>> [parse_header(0, text).unit for text in ("L (mm)", "Mass [G]", "length_mm", "f / Hz", "sigma_x")]
    ['mm', 'g', 'mm', 'Hz', '']
    """
    header = " ".join(text.split()).strip("\"' ")[:_LONGEST]
    name, unit = unicodedata.normalize("NFKC", header), ""
    if match := _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name):
        label, found = match[1], match[match.lastindex or 2].strip()
        if label and not found.isdigit():  # `t (2)` is the second reading
            name, unit = label.strip("\"' "), found
    return Column(index, header, name, spelled(unit or unit_below.strip("()[] ")))


def spelled(unit: str) -> str:
    """Return a unit in its proper letter case: a header in capitals does not mean megametres."""
    unit = unicodedata.normalize("NFKC", unit)
    return _SPELLINGS.get(unit.lower(), unit)


def is_unit(text: str) -> bool:
    """Say whether a cell holds only a unit, bare or in brackets."""
    text = text.strip()
    return text == "-" or text[:1] + text[-1:] in ("()", "[]") or bool(_IS_UNIT.fullmatch(text))


def folded(name: str) -> str:
    """Return a name without its letter case, spaces and punctuation."""
    return re.sub(r"[\s_.:\-]+", "", unicodedata.normalize("NFKC", name).casefold())
