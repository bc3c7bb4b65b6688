"""Turns a header, in any language of words.toml, into the meanings of its words."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from importlib.resources import files

_LONGEST = 40


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    text = "".join(each for each in text if not unicodedata.combining(each))
    return re.sub(r"[\s_\-.,:;()\[\]'’・]+", " ", re.sub(r"\+ ?/? ?[-−]|\b[dl]['’]", _sign, text)).strip()


def _sign(match: re.Match[str]) -> str:
    return " ± " if "+" in match[0] else " "  # or a French article


_MEANINGS = {
    _plain(word): meaning
    for meaning, words in tomllib.loads(files(__package__).joinpath("words.toml").read_text("utf-8")).items()
    for word in re.split("[,|]", words)
    if word.strip()
}
_PHRASES = "|".join(sorted((each for each in _MEANINGS if " " in each or "°" in each), key=len, reverse=True))
_WORD = re.compile(rf"(?:{_PHRASES})(?![^\W\d])|[0-9]+|[^\W\d]+|\S")


@lru_cache(1 << 18)
def words_of(name: str) -> tuple[str, ...]:
    """Return the meaning of each word. A letter or a number stays as it is, and an unknown word is "?".

    >>> words_of("Layer2_thicknessTol"), words_of("1. Biegefrequenz x"), words_of("試料 hue")
    (('layer', '2', 'thickness', 'tolerance'), ('1', 'flexural', 'frequency', 'x'), ('specimen', '?'))
    """
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=Δ)", " ", unicodedata.normalize("NFKC", name[:200]))
    text = re.sub("[\u0304\u0305]", " mean ", text)  # a bar over a letter
    # A capital U is an expanded uncertainty, whose k nobody has stated.
    text = _plain(re.sub(r"(?<![^\W_])U(?![^\W_])", "uncertainty", text))
    text = re.sub(r"(?<=\d)(st|nd|rd|th|e|er|re|ere|eme)\b|(?<=\d)[oa°](?= )", "", text)
    text = re.sub(r"^l ?(?=\d+ (mat|t\b|thick|dens))", "layer ", text)
    return tuple(
        part for word in _WORD.findall(text) for part in _parted(word) or (word if _is_symbol(word) else "?",)
    )


def _is_symbol(word: str) -> bool:
    return len(word) == 1 or (word.isdecimal() and len(word) < 4)


@lru_cache(1 << 18)
def _parted(word: str) -> tuple[str, ...]:
    """Part a compound into known words, which may have an s between them. Short ones would match by chance."""
    if word in _MEANINGS:
        return (_MEANINGS[word],)
    for cut in range(len(word) - 1, 0, -1) if len(word) < _LONGEST else ():
        for head, rest in ((word[:cut], word[cut:]), (word[:cut], word[cut:].removeprefix("s"))):
            long_enough = all(len(each) > 2 or each >= "\u3040" for each in (head, rest))
            if head in _MEANINGS and long_enough and _parted(rest):
                return _MEANINGS[head], *_parted(rest)
    return ()
