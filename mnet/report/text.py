"""Keeps users' text harmless, and readable on a console that lacks some of its characters."""

import codecs
import re
import unicodedata

# Controls, lone surrogates, and the marks that reorder what follows them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SPELLINGS = {
    **{"±": "+/-", "µ": "u", "μ": "u", "×": "x", "·": "*", "−": "-", "–": "-", "—": "-", "…": "..."},
    **{"≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "√": "sqrt", "°": "deg", "²": "^2", "³": "^3"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "→": "->", "∂": "d", "ß": "ss", "λ": "lambda"},
}


def visible(text: str) -> str:
    r"""Return the text on one line, with control characters written out instead of obeyed.

    >>> print(visible("bar\t1\x1b[2J"))
    bar 1\x1b[2J
    """
    return _UNPRINTABLE.sub(lambda found: " " if found[0] in "\t\r\n" else ascii(found[0])[1:-1], text)


def _spell(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return unaccented or ascii(character)[1:-1]


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


SPELL_OUT = "mnet.spell-out"
codecs.register_error(SPELL_OUT, _spell_out)


def printable(text: str, encoding: str) -> str:
    """Return the visible text, with what the encoding lacks spelled out.

    >>> printable("ν = 0.3 ± 0.01", "ascii")
    'nu = 0.3 +/- 0.01'
    """
    return visible(text).encode(encoding, SPELL_OUT).decode(encoding)
