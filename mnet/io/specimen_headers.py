"""What one header of a table of specimens means."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from mnet.errors import InputError
from mnet.io.table_header import Column, folded
from mnet.io.units import EVERYDAY, si_factor

Role = Literal["value", "mean", "tolerance", "standard", "expanded"]

FAMILIES = ("flexural", "torsional", "edgewise", "longitudinal")
#: The SI unit of each measured key. The others hold text.
SI_UNITS = {
    **dict.fromkeys(("length", "width", "thickness", "total", "diameter"), "m"),
    **{"mass": "kg", "density": "kg/m^3", "nu": ""},
    **dict.fromkeys((*FAMILIES, "frequency"), "Hz"),
}
#: Headers for the specimen's name, the surest first.
NAMES = (
    *("specimenname", "samplename", "specimen", "sample", "name", "specimenid", "sampleid", "specimenno"),
    *("sampleno", "testpiece", "id", "bar", "rod", "label", "probe", "no", "nr", "#"),
)

_FREQUENCY = "(?:fundamental|resonant|resonance|frequency|freq|mode|in|f)*"
_PATTERNS = {
    "name": "|".join(NAMES),
    "material": "material(?:name)?|mat",
    "same_substrate_as": "samesubstrateas",
    "length": "l|len|length",
    "width": "b|w|width|breadth",
    "thickness": "t|h|thk|thick|thickness|height",
    "total": "total(?:t|thickness)|(?:t|thickness)total",
    "diameter": "d|ø|⌀|dia|diam|diameter",
    "mass": "m|mass|weight",
    "density": "density|rho|ρ",
    "nu": "(?:assumed)?(?:nu|ν|poisson(?:['’]?s)?(?:ratio)?)",
    "flexural": f"ff|{_FREQUENCY}(?:flex|flexural|flexure|bend|bending){_FREQUENCY}",
    "torsional": f"ft|{_FREQUENCY}(?:tor|tors|torsion|torsional){_FREQUENCY}",
    "edgewise": f"{_FREQUENCY}(?:edge|edgewise|inplane){_FREQUENCY}",
    "longitudinal": f"fl|{_FREQUENCY}(?:long|longitudinal){_FREQUENCY}",
    "frequency": "f|freq|frequency",
}
_ROLES: dict[Role, str] = {
    "tolerance": r"±|\+/?-|tol\.?|tolerance|δ|delta",
    "standard": r"standard uncertainty|std\.? unc\.?|u",
    "expanded": r"expanded uncertainty|uncertainty|unc\.?|error|err\.?",
    "mean": r"mean|average|avg\.?",
}
_LAYER = r"layer ?(\d+)|(substrate|sub)|(?:coating|coat|film)(?: ?(\d+))?"
_READING = re.compile(r"(.+?) ?(?:\(\d+\)|#\d+|(?:reading|rep|repeat|run) ?\d+)")
_NUMBERED = re.compile(r"(.*?\D)(\d{1,3})(?:frequency|freq)?")


@dataclass(frozen=True)
class Meaning:
    """`number` is what ends the header: a reading, a mode or a layer, as only the other columns can tell.

    A `key` that is empty belongs to a bare "±", which goes with the column before it.
    """

    column: Column
    key: str
    role: Role = "value"
    layer: int = 0
    number: int = 0
    unit: str = ""


def meaning_of(column: Column) -> Meaning | None:
    """None for a column that plays no part.

    >>> from mnet.io.table_header import parse_header
    >>> found = meaning_of(parse_header(0, "Coating thickness tol [µm]"))
    >>> found.key, found.role, found.layer
    ('thickness', 'tolerance', 2)
    """
    found = _read(column, column.name, column.unit) or (
        _read(column, column.header, "") if column.unit else None
    )
    if found and found.key in ("material", "thickness", "density") and not found.layer:
        found = replace(found, layer=_layer_number(re.fullmatch(_LAYER, _words(column.group))))
    # A letter may stand for anything: T (°C) is no thickness.
    if found and found.unit and len(folded(column.name).rstrip("0123456789")) <= 2 and not _fits(found):
        return None
    return found


def _read(column: Column, name: str, unit: str) -> Meaning | None:
    text, role = _without_role(_words(name))
    if role == "standard" and re.search(r"(?<![A-Za-z])U(?![A-Za-z])", name):
        role = "expanded"
    if not text:
        return Meaning(column, "", role, unit=unit) if role != "value" and role != "mean" else None
    layer = re.search(rf"(?:^| )(?:{_LAYER})(?: |$)", text)
    if layer:
        text = text.replace(layer[0], " ", 1).strip() or ("thickness" if unit else "material")
    text = folded(match[1] if (match := _READING.fullmatch(text)) else text)
    text, number = (match[1], int(match[2])) if (match := _NUMBERED.fullmatch(text)) else (text, 0)
    key = next((key for key, pattern in _PATTERNS.items() if re.fullmatch(pattern, text)), None)
    if key is None or (layer and key not in ("material", "thickness", "density")):
        return None
    if (key == "frequency" and role in ("value", "mean")) or (key not in SI_UNITS and role != "value"):
        return None
    return Meaning(column, key, role, _layer_number(layer), number, unit)


def _words(name: str) -> str:
    """In lower case, with a space wherever two words meet."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[±Δ])|(?=±)|(?<=\w)[-.](?=\w)|_", " ", name)
    return " ".join(spaced.casefold().split())


def _without_role(text: str) -> tuple[str, Role]:
    for role, words in _ROLES.items():
        before = re.fullmatch(rf"(?:{words})(?: of)?(?: ?\((.+)\)| (.+)|)", text)
        if match := before or re.fullmatch(rf"(.+?),? (?:{words})()", text):
            return match[1] or match[2] or "", role
    return text, "value"


def _layer_number(match: re.Match[str] | None) -> int:
    if not match:
        return 0
    return int(match[1]) if match[1] else 1 if match[2] else 1 + int(match[3] or 1)


def _fits(found: Meaning) -> bool:
    if found.key not in SI_UNITS or (found.role != "value" and found.unit in EVERYDAY[""]):
        return True
    if found.unit.startswith("°") or found.unit in ("K", "C", "s", "GPa"):  # spares loading Pint
        return False
    try:
        si_factor(found.unit, SI_UNITS[found.key])
    except InputError:
        return False
    return True
