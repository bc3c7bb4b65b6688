"""What the header of one column of specimens means.

A header is understood only if every word in it is: `nominal t (mm)` and `L/t` are no measurements.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from mnet.errors import InputError
from mnet.io.table.header import is_unit, parse_header
from mnet.study.io.table.words import words_of
from mnet.units import UNITS, si_factor, spelled

FAMILIES = ("flexural", "torsional", "edgewise", "longitudinal")
OF_A_LAYER = ("material", "thickness", "density", "on_sides")
#: What describes the bar as made. A zero says that there is none of it.
AS_MADE = ("chamfer", "edge_radius", "on_sides", "air", "attached_mass", "attached_x", "attached_y")
#: The SI unit of each measured key. The others hold text.
SI_UNITS = {
    **dict.fromkeys(("length", "width", "thickness", "total", "diameter", *AS_MADE), "m"),
    **{"mass": "kg", "attached_mass": "kg", "density": "kg/m^3", "air": "kg/m^3", "nu": ""},
    **dict.fromkeys((*FAMILIES, "frequency"), "Hz"),
}
BEFORE, AFTER = 1, 2

_NAMES = ("specimen", "name", "probe", "serial")
_ROLES = {"tolerance", "standard", "expanded", "difference", "mean", "nominal"}
_LETTERS = {"l": "length", "b": "width", "w": "width", "t": "thickness", "h": "thickness", "m": "mass"}
_LETTERS |= dict.fromkeys("dø⌀", "diameter")
_SUBSCRIPTS = {"f": "flexural", "b": "flexural", "t": "torsional", "l": "longitudinal", "e": "edgewise"}
#: Letters that may stand beside a quantity's name: its symbol, or the place of a reading.
_BESIDE = {"length": "labc", "width": "wabc", "thickness": "thdeabc", "diameter": "dø⌀abc", "mass": "mw"}
_TOLERANCE = re.compile(r"[,;]? ?(?:±|\+/?-) ?([0-9.,]*[0-9]) ?(%|[^\W\d]+)?")
_AFTER_UNIT = re.compile(r"(.+?)([ _]?[(\[][^()\[\]]+[)\]]|_[^\W\d_]+)[ ._]?(#?\d{1,3}| [^()]+)")


@dataclass(frozen=True)
class Meaning:
    """What a column holds.

    `number` is a reading, a mode or a layer, as only the other columns can tell; for a name it is a rank.
    `mark` is whatever tells it from other readings. `role` is "value" or one of `_ROLES`. An empty `key`
    belongs to a bare "±", which goes with the column before it. `tolerance` is stated for the whole column.
    """

    key: str
    role: str = "value"
    layer: int = 0
    number: int = 0
    unit: str = ""
    tolerance: str = ""
    stage: int = 0
    mark: tuple[str, ...] = ()

    @property
    def input(self) -> tuple[str, int]:
        """A key of the study file or a mode's name, and its layer (0 for the whole specimen)."""
        if self.key in FAMILIES:
            return f"{self.key}-{self.number or 1}", 0
        return ("thickness", 0) if self.key == "total" else (self.key, self.layer)

    @property
    def subject(self) -> object:
        return self.input, self.role, self.stage


def meaning_under(heading: Sequence[str], *, m_is_mass: bool = False) -> tuple[Meaning | None, str]:
    """Return the meaning of a header below the cells that span it, and those of them that add nothing to it."""
    parts = [each for each in heading if not is_unit(each) or (m_is_mass and each in "mM")]
    below = next((parse_header(0, "", each).unit for each in reversed(heading) if each not in parts), "")
    apart = [taken_apart(each) for each in parts]
    for start in range(len(parts)):
        names, units, tolerances = zip(*apart[start:], strict=True)
        unit = units[-1] or below or max(units)
        found = meaning_of(" ".join(names), unit) if len(names) > 1 else meaning_of(parts[start], below)
        if found and all(_fits(replace(found, unit=each)) for each in units[:-1] if each):
            above = [each for _, each, _ in apart if each in UNITS.get(SI_UNITS.get(found.key, "?"), ())]
            stage, unit = found.stage or max(map(stage_of, parts)), found.unit or "".join(above[-1:])
            unknown = " ".join(each for each in parts[:start] if not _is_plain_group(each))
            if any("nominal" in words_of(each) for each in parts[:start]):
                found = replace(found, role="nominal")
            return replace(found, unit=unit, tolerance=max(tolerances), stage=stage), unknown
    return (None, "") if m_is_mass else meaning_under(heading, m_is_mass=True)


def _is_plain_group(text: str) -> bool:
    """Say whether a cell is known as a heading of columns, which it may span beyond those that it means."""
    return bool(stage_of(text) or meaning_of(text)) or set(words_of(taken_apart(text)[0])) <= {
        "filler",
        "reading",
    }


@lru_cache(1 << 18)
def meaning_of(header: str, unit_below: str = "") -> Meaning | None:
    """Return what a column holds, or None if it plays no part.

    >>> found = meaning_of("Coating thickness tol [µm]")
    >>> found.key, found.role, found.layer
    ('thickness', 'tolerance', 2)
    """
    name, unit, tolerance = taken_apart(header)
    # The brackets may hold no unit but a word, as in `f (torsion)` or `u(m)`.
    found = (
        _read(words_of(header), unit_below) if unit and (name in ("u", "U") or not is_unit(unit)) else None
    )
    if not (found := found or _read(words_of(name), unit or unit_below)):
        return None
    # A letter may stand for anything: T (°C) is no thickness. Nor is `edge (mm)` a frequency.
    brief = name.isascii() and sum(map(str.isalpha, name)) <= 2
    if found.unit and (brief or found.key in (*FAMILIES, *AS_MADE)) and not _fits(found):
        other = replace(found, key={"w": "mass", "long": "length"}.get(name.casefold().rstrip("."), ""))
        return other if other.key and _fits(other) else None
    return replace(found, tolerance=tolerance)


def stage_of(text: str) -> int:
    """Return BEFORE or AFTER if that is all that a heading or a cell says, and else 0."""
    stage, rest = _stage_in(words_of(text))
    return 0 if set(rest) - {"filler", *_NAMES} else stage


def taken_apart(text: str) -> tuple[str, str, str]:
    """Return the name, unit and tolerance of a header such as `L (mm) ±0.02` or `t (mm) 2`."""
    text, unit, tolerance = " ".join(text[:200].split()), "", ""
    if match := _TOLERANCE.search(text):
        text = re.sub(r" ?(\( ?\)|\[ ?\])", "", text.replace(match[0], "", 1))
        tolerance = f"{match[1]} {match[2] or ''}".strip()
        unit = "" if match[2] in UNITS[""] else spelled(match[2] or "")
    if (
        not parse_header(0, text).unit
        and (match := _AFTER_UNIT.fullmatch(text))
        and is_unit(match[2].strip(" _"))
    ):
        text = f"{match[1]} {match[3]}{match[2]}"
    parsed = parse_header(0, text)
    return parsed.name, parsed.unit or unit, tolerance


def _read(words: Sequence[str], unit: str) -> Meaning | None:
    if (named := set(words) - {"filler"}) and named <= set(_NAMES):
        return Meaning("name", number=min(map(_NAMES.index, named)) + len(_NAMES) * ("serial" in named))
    if len(words) > 1 and words[-1] == "ø" and "diameter" not in words:  # beside readings, their mean
        words = [*words[:-1], "mean"]
    roles = _ROLES.intersection(words)
    role = roles.pop() if roles else "value"
    stage, words = _stage_in([word for word in words if word not in _ROLES])
    layer, words = _layer_in(words)
    if layer and not words:  # a bare `coating`, or `coating (µm)`
        words = ["thickness" if unit else "material"]
    if not words and not roles and role not in ("value", "mean", "nominal"):
        return Meaning("", role, unit=unit)
    # The first number may be a mode's, unless a word calls it a reading.
    counted = [(before, word) for before, word in zip(["", *words], words, strict=False) if word.isdecimal()]
    numbers = [int(word) for before, word in counted if before not in ("reading", "serial")]
    if any(before in _NAMES[:3] for before, _ in counted):  # `bar 2` is no second reading
        return None
    idle = ("filler", "reading", "place", *_NAMES)
    key = _key_of([word for word in words if not word.isdecimal() and word not in idle])
    if roles or not key or (layer and key not in OF_A_LAYER) or (key not in SI_UNITS and role != "value"):
        return None
    mark = tuple(word for word in words if word.isdecimal() or word in ("a", "b", "c", "place"))
    return Meaning(key, role, layer or 2 * (key == "on_sides"), sum(numbers[:1]), unit, "", stage, mark)


def _stage_in(words: Sequence[str]) -> tuple[int, list[str]]:
    """Return the stage that the words name, or 0, and the other words."""
    kept = [word for word in words if word != "filler"]
    for at, word in enumerate(kept):
        if word in ("before", "after", "uncoated", "coated"):
            rest = kept[:at] + kept[at + 1 :]
            # `after coating` says when, and so does the Chinese `coating after`.
            for near in (at, at - 1) if word in ("before", "after") else ():
                if near >= 0 and rest[near : near + 1] == ["coating"]:
                    del rest[near]
                    break
            return BEFORE if word in ("before", "uncoated") else AFTER, rest
    return 0, list(words)


def _layer_in(words: list[str]) -> tuple[int, list[str]]:
    """Return the layer that the words name, or 0, and the other words."""
    at = next((i for i, word in enumerate(words) if word in ("layer", "substrate", "coating")), None)
    if at is None:
        return 0, words
    kind, following = words[at], "".join(words[at + 1 : at + 2])
    numbered = kind != "substrate" and following.isdecimal() and len(following) < 3
    if kind == "layer" and not numbered:
        return 0, words
    layer = 1 if kind == "substrate" else (int(following) if numbered else 1) + (kind == "coating")
    return layer, [word for word in words[:at] + words[at + 1 + numbered :] if word != kind]


def _key_of(words: list[str]) -> str | None:
    if "total" in words:
        key = _key_of([word for word in words if word != "total"])
        return {"thickness": "total", "mass": "mass", "length": "length"}.get(key or "")
    keys = {word for word in words if word in (*SI_UNITS, "material", "same_substrate_as")} - {"frequency"}
    rest = [word for word in words if word not in keys and word != "frequency"]
    if is_frequency := "frequency" in words or "f" in rest:
        if "f" in rest:
            rest.remove("f")
        keys |= {_SUBSCRIPTS.get(word, "") for word in rest}
    if "edgewise" in keys:
        keys.discard("flexural")
    if not keys:
        return "frequency" if is_frequency else _LETTERS.get(" ".join(rest))
    key = keys.pop()
    agrees = key in FAMILIES if is_frequency else set(rest) <= set(_BESIDE.get(key, ""))
    return key if agrees and not keys else None


def _fits(found: Meaning) -> bool:
    if found.key not in SI_UNITS or (found.role != "value" and found.unit in UNITS[""]):
        return True
    if found.unit in UNITS[SI_UNITS[found.key]] or (
        found.key == "mass" and found.unit.lower().startswith("gr")
    ):
        return True
    if found.unit.startswith("°") or found.unit in (
        "K",
        "C",
        "s",
        "%",
        "g",
        "mm",
        "Hz",
        "GPa",
    ):  # spares loading Pint
        return False
    try:
        return bool(si_factor(found.unit, SI_UNITS[found.key]))
    except InputError:
        return False
