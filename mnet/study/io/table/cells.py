"""The numbers in one cell: readings, fractions of an inch, units and a tolerance."""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from mnet.errors import InputError
from mnet.formatting import number
from mnet.io.numbers import is_number
from mnet.io.table.layout import is_numeric
from mnet.io.table.workbook import UNCALCULATED
from mnet.units import si_factor, spelled, usual_unit

Parse = Callable[[str], float]

PLUS_MINUS = re.compile(r"±|\+ ?/? ?[-−]")
_BETWEEN_READINGS = re.compile(r"\s*[;|\n]\s*|,\s+")
_AMOUNT = re.compile(r"""(.*?[\d.,])\s*([^\W\d][^\s\d]*[23²³]?|%|["″”])?""", re.DOTALL)
_FRACTION = re.compile(r"(?:(\d{1,3})[ -])?(\d{1,3}) ?[/⁄] ?([1-9]\d{0,2})")
_LONGEST = 2000


@lru_cache(1 << 18)
def holds_number(content: str | float) -> bool:
    """Say whether a cell holds a number, or begins a list of them."""
    return isinstance(content, float) or is_numeric(
        re.split(r"[;|/⁄\n]|, ", _unfolded(content[:200]).lstrip("± "))[0].strip()
    )


@lru_cache(1 << 18)
def rough_number(text: str) -> tuple[float, float]:
    """Return a cell's first number and the step of its last digit, to compare cells by. NaN if it has none."""
    # Of two marks, the first groups thousands.
    match = re.match(
        r"-?\d+\.?(\d{0,30})(?:[eE]([-+]?\d\d?))?",
        re.sub(r"(?<=\d)[.,' ](?=\d{3}[.,])", "", text[:50]).replace(",", "."),
    )
    return (float(match[0]), 10.0 ** (int(match[2] or 0) - len(match[1]))) if match else (math.nan, math.inf)


def readings_in(text: str, unit: str, si: str, parse: Parse) -> tuple[list[float], tuple[float, bool] | None]:
    """Read a cell such as `1.501; 1.499 ± 0.005 mm` into its readings in SI units and its half-width."""
    if len(text) > _LONGEST:
        raise InputError(
            f"the cell is longer than {_LONGEST} characters", cure="Put the readings in columns."
        )
    listed, *width = PLUS_MINUS.split(_unfolded(text), maxsplit=1)
    parts = [part for part in _BETWEEN_READINGS.split(listed.strip()) if part]
    if len(parts) == 1 and not is_number(listed) and all(map(is_number, listed.split())):
        parts = listed.split()
    elif len(parts) == 1 and not _fraction(*_split(parts[0]), unit):
        parts = re.split(r"(?<=\d)\s*/\s*(?=\d)", parts[0])
    own, of_width = ("".join(_split(each)[1] for each in its) for its in (parts[-1:], width))
    of_width = "" if of_width in ("%", "ppm") else of_width
    if unit and not own and of_width not in ("", unit):
        raise InputError(
            f"the value may be in {unit} or in {of_width}", cure="Write a unit after each number."
        )
    unit = own or of_width or unit
    values = [_in_si(part, unit, si, parse) for part in parts or [text]]
    return values, width_in(width[0], unit, si, parse) if width else None


def width_in(text: str, unit: str, si: str, parse: Parse) -> tuple[float, bool]:
    """Return an uncertainty's size, and whether it is a fraction of the value."""
    text = PLUS_MINUS.sub("", _unfolded(text), count=1)
    relative = (_split(text)[1] or unit) in ("%", "ppm")
    if (size := _in_si(text, unit, "" if relative else si, parse)) < 0:
        raise InputError("the uncertainty is negative", cure="Give its size, with no sign.")
    return size, relative


def _fraction(digits: str, own: str, unit: str) -> re.Match[str] | None:
    """Match what could be a fraction: any in inches, and else halves, quarters and so on."""
    match = _FRACTION.fullmatch(digits)
    return match if match and ((own or unit) == "in" or int(match[3]).bit_count() == 1) else None


def _unfolded(text: str) -> str:
    return re.sub(
        "[¼-¾⅛-⅞]", lambda match: " " + unicodedata.normalize("NFKC", match[0]), text.replace("  ", " ")
    ).replace("  ", " ")


def _split(text: str) -> tuple[str, str]:
    match = None if is_number(text) else _AMOUNT.fullmatch(text.strip())
    return (match[1].strip(), spelled(match[2] or "")) if match else (text.strip(), "")


def _in_si(text: str, unit: str, si: str, parse: Parse) -> float:
    if text == UNCALCULATED:
        cure = "Open the workbook in a spreadsheet program, let it calculate, and save it."
        raise InputError("the formula has no stored value", cure=cure)
    digits, own = _split(text)
    if fraction := _fraction(digits, own, unit):
        if (own or unit) != "in" or int(fraction[2]) >= int(fraction[3]):
            cure = "Write a decimal number, or part the readings with a semicolon."
            raise InputError(f"{digits!r} may be a fraction or two readings", cure=cure)
        value = int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3])
    else:
        value = parse(digits if is_number(digits) else text)
    if value and not 1e-30 < abs(value) < 1e30:
        raise InputError(f"{number(value)} is not of a usable size", cure="Check the value.")
    if si and not (own or unit):
        raise InputError("the number has no unit", cure=f"Put one in the header, as in '({usual_unit(si)})'.")
    return value * si_factor(own or unit, si)
