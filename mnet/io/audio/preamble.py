"""What an export says of its own sampling, whether as `name, value`, in a sentence, or with the value below."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from mnet.errors import InputError
from mnet.formatting import number
from mnet.io.numbers import DecimalMark, parse_number

# Sound at up to 192 kHz, with its times in milliseconds or its rate in kilohertz, would seem slower than this.
SLOWEST_SOUND = 199.0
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
    r"(|[kmg]|kilo|mega)(?:hz|hertz|sps|sa|(?:sa?|samples?|scans?|pts|[ée]ch)(?:/| per )s(?:ec|econd)?)"
    r"(?:/ch(?:an|annel)?)?|(k)",
    re.IGNORECASE,
)
_THOUSANDS_OR_DECIMALS = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")
# A word with no number before it, such as a unit that has a line of its own.
_LONE_WORD = re.compile(r"(?:^|[^\W\d])[^\w\n]*?(?<![\w/])(?=([^\W\d_][\w/]+))", re.MULTILINE)
_AT_MOST = re.compile(r"\b(?:max(?:imum|imal)?|up to)[. _]{1,2}$", re.IGNORECASE)
# The converter's rate is then not that of the rows.
_DIVIDED = re.compile(
    r"(?:de[cz]imat|dezimier|(?:down|sub)[ -]?sampl|prescal)[a-z _]{0,15}[^\w\n]{1,9}(?:1 ?[:/] ?|x)?"
    r"(?:[2-9]|1\d)\d*|\b(?:total|aggregate)[ _](?=(?:sampl\w+ |scan )?rate)"
    r"|(?:hz|/s)\W{1,3}(?:total|aggregate)\b(?=[,)]|$)",
    re.IGNORECASE | re.MULTILINE,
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
    "кГц": "kHz",
    "МГц": "MHz",
}


@dataclass(frozen=True)
class StatedRate:
    """A sampling rate in Hz, from a rate or an interval on one line."""

    hertz: float
    rounding: float  # half of the last digit written, as a fraction
    has_unit: bool
    line: int
    doubt: str = ""  # why it may mean another rate


class _Value(NamedTuple):
    number: float
    rounding: float
    unit: float | None  # its size
    doubt: str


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
    prefix = match and (match[1] or match[2] or "")[:1].lower()
    return None if prefix is None else {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}[prefix]


def read_preamble(
    lines: Sequence[tuple[int, str]], split: Callable[[str], list[str]], decimal: DecimalMark | None
) -> Preamble:
    """Read numbered lines. `split` parts one into its cells, and `decimal` is the samples' decimal mark."""
    texts = [(number, unicodedata.normalize("NFKC", text[:500])) for number, text in lines]
    texts += _with_values_below(texts, split)
    whole = "\n".join(text for _, text in texts)
    time_unit = next(filter(None, map(seconds_in, re.findall(_TIME_UNIT, whole, re.IGNORECASE))), None)
    rates, lengths, decibels = [], [], bool(re.search(r"\bdB scale", whole))
    hertz_apart, seconds_apart = (_unit_apart(whole, size_of) for size_of in (_hertz_in, seconds_in))
    for line, text in texts:
        for value in _values(_RATE, text, _hertz_in, decimal):
            unit = value.unit or (1.0 if re.search("per sec", text, re.IGNORECASE) else None)
            doubt = value.doubt or ("" if unit else hertz_apart)
            rates.append(StatedRate(value.number * (unit or 1), value.rounding, bool(unit), line, doubt))
            decibels |= bool(re.search(r"Hz\. .*\bdB\b", text))  # Audacity's sentence, in any language
        for value in _values(_INTERVAL, text, seconds_in, decimal):
            unit = value.unit or time_unit
            doubt = value.doubt or ("" if unit else seconds_apart)
            rates.append(
                StatedRate(1 / (value.number * (unit or 1)), value.rounding, bool(unit), line, doubt)
            )
        counts = [value.number for value in _values(_LENGTH, text, _count_in, ".")]
        lengths += [round(count) for count in counts if count % 1 == 0]
    if divided := _DIVIDED.search(whole):
        doubt = f"the preamble also says {divided[0].strip()!r}, so the rows may have a lower rate"
        rates = [replace(stated, doubt=doubt) for stated in rates]
    found = re.findall(_CHANNELS, whole, re.IGNORECASE | re.MULTILINE)
    channels = max((int(after or before or 2) for after, before, _ in found), default=1)
    alternating = bool(re.search("alternate lines|interleaved", whole, re.IGNORECASE))
    return Preamble(rates, time_unit, min(lengths, default=None), channels, alternating, decibels)


def _unit_apart(preamble: str, size_of: Callable[[str], float | None]) -> str:
    """Return the doubt that a prefixed unit without a number casts on a number without a unit."""
    units = (word for word in _LONE_WORD.findall(preamble) if size_of(word) not in (None, 1))
    return next((f"the sampling has no unit beside it, and may be in {unit}" for unit in units), "")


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
) -> Iterator[_Value]:
    """Yield each reading of each value that has one of these names."""
    for match in re.finditer(f"(?:{names}){_VALUE}", text, re.IGNORECASE):
        digits = match["number"].rstrip(".")
        if match["gap"].rstrip().endswith(","):  # commas part the cells here
            digits = digits.partition(",")[0]
        # A word in the same cell that is no such unit means another thing.
        units = [size_of(unit) for unit in match.group("after", "before", "bare") if unit]
        if None in units or len(set(units)) > 1 or _AT_MOST.search(text[: match.start()]):
            continue
        unit = units[0] if units else size_of(match["next"] or "")
        numbers, doubt = _readings(digits, unit, decimal, is_rate=size_of is _hertz_in), ""
        if numbers[1:]:
            doubt = f"{digits!r} may mean {number(numbers[0])} or {number(numbers[1])}"
        elif not unit and match["next"] and not re.match(r"[\s\"':=,;|]+[-+.]?\d", text[match.end() :]):
            doubt = f"{match['next']!r} follows {digits}, and is not a known unit"  # nor the next setting
        figures = Decimal(re.sub(r"\D", "", digits.lower().partition("e")[0]))
        yield from (
            _Value(each, 0.5 / float(figures), unit, doubt) for each in numbers if 1e-15 < each < 1e15
        )


def _readings(digits: str, unit: float | None, decimal: DecimalMark | None, *, is_rate: bool) -> list[float]:
    """Return what a number may mean. The samples' decimal mark settles `20.000`, if the outcome is usual."""
    if not (match := _THOUSANDS_OR_DECIMALS.fullmatch(digits)):
        try:
            return [parse_number(digits)]
        except InputError:
            return []
    small, large = (float(digits.replace(match[1], mark)) for mark in (".", ""))
    if decimal == match[1] and not (is_rate and small * (unit or 1) < SLOWEST_SOUND):
        return [small]
    # Thousands are seldom marked in front of a prefix: `44,100 kHz` is hardly 44 MHz.
    return [large] if decimal not in (None, match[1]) and unit in (None, 1) else [small, large]
