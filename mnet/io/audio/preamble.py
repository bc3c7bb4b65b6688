"""What an export says of its own sampling, whether as `name, value`, in a sentence, or with the value below."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from mnet.errors import located
from mnet.io.numbers import DecimalMark, parse_number

# A name that could end another, as `rate` ends `bit rate`, must begin its cell or its phrase.
_FIRST = r"(?:^|(?<=[^\w\s])|(?<=\t)) {0,4}"
_RATE = (
    r"(?:sampl(?:e|ing)|scan|acquisition)[ _-]?(?:rate|freq(?:uency|\.)?)|sampled at|samples per sec(?:ond)?"
    r"|abtast(?:rate|frequenz)|[ée]chantillonnage|de muestreo|di campionamento|de amostragem|próbkowania"
    r"|частота дискретизации|采样(?:频)?率|取樣率|サンプリング(?:周波数|レート)|サンプルレート"
    rf"|{_FIRST}(?:rate|sampling(?=\W{{1,9}}[\d.,]+ ?k?hz)|(?-i:[Ff]_?s)|ascii(?= \d+ ?hz))"
)
_INTERVAL = (
    r"sampl(?:e|ing)[ _-]?(?:interval|period|spacing)|(?:time|horizontal|wf|\b[xt])[ _-]?(?:inc(?:r|rement)?|step)"
    r"|delta[ _-]?[xt]|hresolution|abtast(?:intervall|periode)|采样(?:间隔|周期)|サンプリング(?:間隔|周期)"
    rf"|(?:p[ée]riode|intervalle) d.[ée]chantillonnage"
    rf"|{_FIRST}(?:increment|sampling(?=\W{{1,9}}[\d.,]+ ?[muμ]s)|horizontal interval|(?:time )?interval|[dδ][tx])"
)
_LENGTH = (
    r"(?:record|memory)[ _]?length|length processed|segmentsize|blocksize"
    rf"|{_FIRST}(?:number of |total |data )?(?:samples|points)"
)
_TIME_UNIT = (
    r"(?:horizontal|\btimes?|\b[xh])[ _-]?(?:axis )?(?:units?(?:_label)?|(?:is |are )?in)\W{1,6}(\w+)"
)
_CHANNELS = (
    rf"{_FIRST}(?:number of )?channels\W{{1,4}}(\d\d?)\b|\b(\d\d?) channels|(stereo|left.{{1,25}}right)"
)
# After the name: its unit, what parts it from the value, a channel's name, the value, and again its unit.
_VALUE = (
    r"(?: ?[(\[](?P<before>[^()\[\]]{1,20})[)\]]|(?: in |_| ?/ ?| )(?P<bare>[^\W\d_][\w/]{0,15}))?"
    r"(?P<gap>[\s\"':=,;|]{1,40})(?:[a-z]\w{0,9}: ?)?"
    r"(?P<number>\+?\.?\d+(?:[.,']\d+| \d{3}\b)*\.?(?:e[-+]?\d{1,3})?)(?![-:/]?\d)"
    r"(?: ?[(\[]?(?P<after>(?:samples per )?[^\W\d_][\w/]*)|[\s\",;|]{1,9}[(\[]?(?P<next>[^\W\d_][\w/]*))?"
)
_NUMERAL = re.compile(r"[-+]?\.?\d")
_SECONDS = re.compile(
    r"(?:in )?(|m|milli|u|μ|mi[ck]ro|n|nano)(?:s|secs?\.?|se[ckg][ou]nd(?:s|en?|es|os?|[io])?|sek)",
    re.IGNORECASE,
)
_HERTZ = re.compile(
    r"([kmg]?)(?:hz|hertz|sps|(?:sa?|samples?|pts)(?:/| per )s(?:ec|econd)?)|(k)", re.IGNORECASE
)
_OTHER_SCRIPTS = {
    "秒": "s",
    "毫秒": "ms",
    "ミリ秒": "ms",
    "微秒": "us",
    "с": "s",
    "мс": "ms",
    "мкс": "us",
    "Гц": "Hz",
}


@dataclass(frozen=True)
class StatedRate:
    """A sampling rate in Hz, from a rate or an interval on one line."""

    hertz: float
    rounding: float  # half of the last digit written, as a fraction
    has_unit: bool
    line: int


@dataclass(frozen=True)
class Preamble:
    rates: list[StatedRate]
    time_unit: float | None  # in seconds
    length: int | None  # samples in each channel
    channels: int
    alternating: bool  # the channels take turns in one column
    decibels: bool


def seconds_in(unit: str) -> float | None:
    """Return the size in seconds of a unit of time, or None for any other word."""
    unit = unicodedata.normalize("NFKC", unit).strip("()[] ")
    if not (match := _SECONDS.fullmatch(_OTHER_SCRIPTS.get(unit, unit))):
        return None
    return {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}.get(match[1].lower(), 1e-6)


def _hertz_in(unit: str) -> float | None:
    match = _HERTZ.fullmatch(_OTHER_SCRIPTS.get(unit, unit).strip())
    return {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}[(match[1] or match[2] or "").lower()] if match else None


def read_preamble(
    lines: Sequence[tuple[int, str]], split: Callable[[str], list[str]], decimal: DecimalMark | None
) -> Preamble:
    """Read numbered lines. `split` parts one into its cells, and `decimal` is the samples' decimal mark."""
    texts = [(number, unicodedata.normalize("NFKC", text[:500])) for number, text in lines]
    texts += _with_values_below(texts, split)
    whole = "\n".join(text for _, text in texts)
    time_unit = next(filter(None, map(seconds_in, re.findall(_TIME_UNIT, whole, re.IGNORECASE))), None)
    rates, lengths, decibels = [], [], bool(re.search(r"\bdB scale", whole))
    for line, text in texts:
        with located(f"row {line}"):
            for value, rounding, unit in _values(_RATE, text, _hertz_in, decimal):
                rates.append(StatedRate(value * (unit or 1), rounding, bool(unit), line))
                decibels |= bool(re.search(r"Hz\. .*\bdB\b", text))  # Audacity's sentence, in any language
            for value, rounding, unit in _values(_INTERVAL, text, seconds_in, decimal):
                unit = unit or time_unit
                rates.append(StatedRate(1 / (value * (unit or 1)), rounding, bool(unit), line))
            lengths += [round(value) for value, _, _ in _values(_LENGTH, text, _count_in, ".")]
    found = re.findall(_CHANNELS, whole, re.IGNORECASE | re.MULTILINE)
    channels = max((int(after or before or 2) for after, before, _ in found), default=1)
    alternating = bool(re.search("alternate lines|interleaved", whole, re.IGNORECASE))
    return Preamble(rates, time_unit, min(lengths, default=None), channels, alternating, decibels)


def _count_in(unit: str) -> float | None:
    return 1.0 if unit.lower() in ("samples", "points", "pts") else None


def _with_values_below(
    texts: list[tuple[int, str]], split: Callable[[str], list[str]]
) -> list[tuple[int, str]]:
    """Write each name that has a number below it, and none beside it, as `name: number`."""
    found = []
    for (_, names), (line, values) in pairwise((line, split(text)) for line, text in texts):
        for name, following, value in zip(names, [*names[1:], ""], values, strict=False):
            if _NUMERAL.match(value) and not (_NUMERAL.match(name) or _NUMERAL.match(following)):
                found.append((line, f"{name}: {value}"))
    return found


def _values(
    names: str, text: str, size_of: Callable[[str], float | None], decimal: DecimalMark | None
) -> Iterator[tuple[float, float, float | None]]:
    """Yield each value that has one of these names, its rounding as a fraction, and its unit's size if it has one."""
    for match in re.finditer(f"(?:{names}){_VALUE}", text, re.IGNORECASE):
        digits = match["number"].rstrip(".")
        if match["gap"].rstrip().endswith(","):  # commas part the cells here
            digits = digits.partition(",")[0]
        # A word in the next cell may be anything, but one in the same cell that is no such unit means another thing.
        units = [size_of(unit) for unit in match.group("after", "before", "bare") if unit]
        if None in units or len(set(units)) > 1:
            continue
        unit = units[0] if units else size_of(match["next"] or "")
        # Thousands are not marked in front of a prefix: `44,100 kHz` is not 44 MHz.
        value = parse_number(digits, decimal=decimal if unit in (None, 1) or decimal == "," else None)
        if 1e-15 < value < 1e15:
            figures = Decimal(re.sub(r"\D", "", digits.lower().partition("e")[0]))
            yield value, 0.5 / float(figures), unit
