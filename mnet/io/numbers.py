"""Numbers as people type them, with either decimal mark."""

import math
import re
import unicodedata
from typing import Literal

from mnet.errors import InputError

DecimalMark = Literal[".", ","]

_SIGNS = str.maketrans(
    {**dict.fromkeys("−–‐‑", "-"), **dict.fromkeys("’ʼ", "'"), **dict.fromkeys("\u200b\u200e\u200f\ufeff")}
)
_POWER = re.compile(r"\s*[×x*·]\s*10(?:\^|(?=[⁺⁻⁰¹²³⁴-⁹]))")
_SUPERSCRIPT = re.compile(r"[⁺⁻⁰¹²³⁴-⁹]")
_NUMBER = re.compile(r"([+-]?) ?([0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:[eEdD]([+-]?[0-9]{1,4}))?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*")
_FRACTION = re.compile(r"(?:[0-9]{3} )*[0-9]*")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def parse_number(text: str, *, decimal: DecimalMark | None = None) -> float:
    """Read one finite number, with a decimal point or comma, and perhaps thousands marks and an exponent.

    Only a number such as `1,234` or `1.234` can be read in two ways. `decimal`, the mark that the rest of
    its file uses, settles it. Without that, `1.234` has a decimal point, and `1,234` is refused.

    >>> parse_number("−1 234,5"), parse_number("0,125"), parse_number("1,234", decimal=",")
    (-1234.5, 0.125, 1.234)
    """
    match = _NUMBER.fullmatch(_plain(text))
    if not match:
        raise _not_a_number(text)
    sign, digits, exponent = match.groups()
    if _EITHER_WAY.fullmatch(digits) and exponent is None:
        if decimal is None and "," in digits:
            either = f"{sign}{digits.replace(',', '.')} or {sign}{digits.replace(',', '')}"
            raise InputError(f"{text.strip()!r} may mean {either}", cure="Write the one that you mean.")
        mark: str = decimal or "."
    else:
        mark = _mark(digits) or "."
    whole, _, fraction = digits.partition(mark)
    if _THOUSANDS.fullmatch(whole):
        whole = re.sub("[^0-9]", "", whole)
    if not (whole.isdigit() or (fraction and not whole)) or not _FRACTION.fullmatch(fraction):
        raise _not_a_number(text)
    value = float(f"{sign}{whole}.{fraction.replace(' ', '')}e{exponent or 0}")
    if not math.isfinite(value):
        raise InputError(f"{text.strip()[:40]!r} is too large a number", cure="Check its exponent.")
    return value


def decimal_mark(text: str) -> DecimalMark | None:
    """Return the decimal mark that a typed number proves, if it is a number and proves one.

    >>> [decimal_mark(text) for text in ("1,5", "1,234.5", "1,234", "12", "a, b")]
    [',', '.', None, None, None]
    """
    match = _NUMBER.fullmatch(_plain(text))
    if not match or (_EITHER_WAY.fullmatch(match[2]) and match[3] is None) or not is_number(text):
        return None
    return _mark(match[2])


def is_number(text: str) -> bool:
    """Say whether `text` is a number with one decimal mark or the other."""
    try:
        parse_number(text, decimal=".")
    except InputError:
        return False
    return True


def _plain(text: str) -> str:
    """Return the same number in ASCII. A spreadsheet's leading apostrophe only says that it was typed as text."""
    if not text.isascii() or "^" in text:
        text = _POWER.sub("e", text, count=1) if len(text) < 100 else text
        before_exponent = text.partition("e")[0]
        if _SUPERSCRIPT.search(before_exponent):  # 10³ must not become 103
            return ""
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return text.strip().removeprefix("'")


def _mark(digits: str) -> DecimalMark | None:
    """Find the decimal mark. It is the last mark, unless that is repeated and so groups thousands."""
    if "." not in digits and "," not in digits:
        return None
    comma_is_last = digits.rfind(",") > digits.rfind(".")
    repeated = digits.count("," if comma_is_last else ".") > 1
    return "," if comma_is_last != repeated else "."


def _not_a_number(text: str) -> InputError:
    return InputError(f"{text.strip()[:40]!r} is not a number", cure="Write a number such as 1.5 or 2e-3.")
