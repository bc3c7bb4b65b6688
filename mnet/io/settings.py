"""The one reader of TOML input files, and the field types that their schemas share."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from mnet.errors import InputError, MnetError, check_limit, located, unknown
from mnet.gum import Quantity
from mnet.io.numbers import DecimalMark
from mnet.io.quantities import parse_quantity, proven_decimal_mark
from mnet.io.text import MEGABYTE, decode, read_bytes

FORMAT = 1
MAX_BYTES = 2 * MEGABYTE
MAX_DEPTH = 12
MAX_ENTRIES = 10_000  # of one list or table
MAX_KEY, MAX_TEXT, MAX_DIGITS = 200, 10_000, 100
# A string or a comment. One that is never closed matches too, so that no character is scanned twice.
_QUOTED = "|".join(
    (
        r'"""(?:[^"\\]|\\[\s\S]?|"(?!""))*+"{0,5}',
        r"'''[\s\S]*?(?:'{3,5}|\Z)",
        r'"(?:[^"\\\n]|\\.)*+"?',
        r"'[^'\n]*+'?",
        r"#.*",
    )
)
# What pasting from a page or a word processor brings in place of a space. Quoted text is matched to be kept.
_ODD_SPACE = re.compile(rf"({_QUOTED})|[\u00a0\u2009\u202f\u3000]")
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}")
# Read as Windows-1252, Cyrillic or Greek is a run of accented letters, and an East Asian ± is one of these pairs.
#: In `[23,24, 23,25]` only the spaces tell that there are two numbers, and TOML does not keep them.
_DECIMAL_COMMAS = re.compile(r"(?m)^[^#\n]{0,500}?\breadings *= *\[\s*(?:\d+,\d+,\s+)+\d+,\d+[\s,]*\]")
_OTHER_CODE_PAGE = re.compile(r"^[^#\n]*?(?:[À-ÿ]{4}|¡[À¾]|\x81)", re.MULTILINE)


class Settings(BaseModel):
    """A table of an input file. An unknown key is an error that suggests the nearest known one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key, value in data.items() if isinstance(data, Mapping) else ():
            if key not in fields:
                raise unknown("key", key, fields)
            kind = fields[key].annotation
            if get_origin(kind) is Literal and value not in get_args(kind):
                raise unknown("choice", str(value), map(str, get_args(kind))).at(key)
        return data


Schema = TypeVar("Schema", bound=Settings)


def decimal_of(info: ValidationInfo) -> DecimalMark | None:
    """Return the decimal mark of the file that is being checked."""
    mark: DecimalMark | None = (info.context or {}).get("decimal")
    return mark


def measured(si: str, *, positive: bool = True) -> PlainValidator:
    """Return the reader for `Annotated[Quantity, measured("m")]`, a value with its unit and perhaps an uncertainty."""

    def read(raw: object, info: ValidationInfo) -> Quantity:
        quantity = parse_quantity(raw, si, decimal_of(info))
        if positive and quantity.value <= 0:
            raise InputError("the value is zero or negative", cure="Give a positive one.")
        return quantity

    return PlainValidator(read)


def plain(si: str, *, positive: bool = True) -> PlainValidator:
    """Return the reader for `Annotated[float, plain("Hz")]`, a setting with its unit and no uncertainty."""

    def read(raw: object, info: ValidationInfo) -> float:
        quantity: Quantity = measured(si, positive=positive).func(raw, info)  # type: ignore[call-arg]
        if quantity.components:
            raise InputError("this setting takes no uncertainty", cure="Give the value alone.")
        return quantity.value

    return PlainValidator(read)


def at_most(most: int, what: str, cure: str = "Split the job.") -> BeforeValidator:
    """Return the limit of a list or a table, which is checked before any of its entries is read."""

    def check(raw: object) -> object:
        if isinstance(raw, list | tuple | Mapping):
            check_limit(len(raw), most, what, cure)
        return raw

    return BeforeValidator(check)


Length = Annotated[Quantity, measured("m")]
Mass = Annotated[Quantity, measured("kg")]
Frequency = Annotated[Quantity, measured("Hz")]
Modulus = Annotated[Quantity, measured("Pa")]
Density = Annotated[Quantity, measured("kg/m^3")]
Ratio = Annotated[Quantity, measured("", positive=False)]


def read_settings(path: Path, schema: type[Schema]) -> Schema:
    with located(file=str(path)):
        return validate(read_toml(path), schema)


def read_toml(path: Path) -> dict[str, Any]:
    """Read the file's tables, less the `format` key, which is checked here."""
    with located(file=str(path)):
        data = read_bytes(path, limit=MAX_BYTES)
        text = decode(data)
        is_code_page = len(text.encode()) > len(data) - data.count(b"\r")  # decoding UTF-8 adds no bytes
        if is_code_page and (garbled := _OTHER_CODE_PAGE.search(text)):
            raise InputError(
                "the text is garbled: the file is in an old code page other than Windows-1252",
                cure="Save it again as UTF-8.",
                place=f"line {len(text[: garbled.end()].splitlines())}",
            )
        return parse_toml(text)


def beside(file: Path, name: str) -> Path:
    """Return the path that an input file means by `name`: from its own folder, with either kind of slash."""
    if not name.strip() or "\0" in name:
        raise InputError("the file's name is missing or impossible", cure="Name the file.")
    return file.parent / name.strip().replace("\\", "/")


def parse_toml(text: str) -> dict[str, Any]:
    text = _ODD_SPACE.sub(lambda match: match[1] or " ", text)
    _check_dotted_keys(text)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise _too_deep("") from None
    except ValueError as error:
        if not isinstance(error, tomllib.TOMLDecodeError):  # Python's own limit on an integer's digits
            raise _too_many_digits() from None
        reason = str(error)[:200]
        raise InputError(f"this is not valid TOML: {reason}", cure=_syntax_cure(text, reason)) from None
    _check_sizes(data, data)
    if split := _DECIMAL_COMMAS.search(text):
        raise InputError(
            "these readings seem to have decimal commas, each of which parts a number in two",
            cure="Write them with decimal points, as in [23.40, 23.41].",
            place=f"line {text.count(chr(10), 0, split.start()) + 1}",
        )
    version = data.pop("format", FORMAT)
    if type(version) is not int or not 1 <= version <= FORMAT:
        raise InputError(
            f"the file has format {version!r}, and this release of mnet reads format {FORMAT}",
            cure="Upgrade mnet."
            if type(version) is int and version > FORMAT
            else f"Write format = {FORMAT}.",
            place="format",
        )
    return data


def _syntax_cure(text: str, reason: str) -> str:
    number = re.search(r"at line (\d+)", reason)
    line = text.split("\n")[int(number[1]) - 1] if number else text
    if "overwrite" in reason or "twice" in reason:
        return "Give each key and each table once; a further specimen begins with [[specimens]]."
    if any(mark in line for mark in "“”„‘’"):
        return "Use straight quotes, not curly ones."
    if "\\" in line:
        return "Write a path with / between its folders."
    if line.startswith("```"):
        return "Remove the lines of backticks."
    return 'Put values in quotes: length = "100,0 mm".'


def validate(data: Mapping[str, Any], schema: type[Schema], decimal: DecimalMark | None = None) -> Schema:
    """Check tables against their schema. The first fault becomes the error, with its key."""
    try:
        return schema.model_validate(data, context={"decimal": decimal or proven_decimal_mark(data)})
    except ValidationError as faults:
        fault = faults.errors()[0]
    place = _place(data, fault["loc"])
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, MnetError):
        raise cause.at(place)
    if fault["type"] == "missing":
        raise InputError("this key is missing", cure="Add it.", place=place)
    wanted = "Input should be a table" if fault["type"] in ("model_type", "dict_type") else fault["msg"]
    wanted = wanted.replace("Input should be", "Give").replace("a valid tuple", "a list")
    raise InputError(f"{repr(fault['input'])[:60]} is not valid here", cure=f"{wanted}.", place=place)


def _place(data: Any, keys: tuple[int | str, ...]) -> str:
    """Return a path such as `specimens[sample-2].layers[1].thickness`: entries by name, or counted from 1."""
    place = ""
    for key in keys:
        try:
            data = data[key]
        except (LookupError, TypeError):
            data = None
        if isinstance(key, int):
            name = data.get("name") if isinstance(data, Mapping) else None
            place += f"[{name[:MAX_KEY] if isinstance(name, str) and name else key + 1}]"
        else:
            place += f".{key}" if place else key
    return place


def _too_deep(place: str) -> InputError:
    cause = f"the tables are nested too deeply: the limit is {MAX_DEPTH} levels"
    return InputError(cause, cure="Check the brackets and the dotted keys.", place=place)


def _too_many_digits() -> InputError:
    return InputError(f"a whole number has more than the limit of {MAX_DIGITS} digits", cure="Check it.")


def _check_dotted_keys(text: str) -> None:
    """Refuse a deep key before tomllib sees it, whose time and memory grow as the square of the depth."""
    bare = re.sub(_QUOTED, lambda match: "q" + "\n" * match[0].count("\n"), text)
    if deep := _DEEP_KEY.search(bare):
        line = bare.count("\n", 0, deep.start()) + 1
        raise _too_deep(f"line {line}")


def _check_sizes(root: Mapping[str, Any], value: object, keys: tuple[int | str, ...] = ()) -> None:
    """Hold every value of a file to the limits that all formats share."""
    if len(keys) > MAX_DEPTH:
        raise _too_deep(_place(root, keys[:1]))
    children: Iterable[tuple[int | str, object]] = ()
    try:
        if isinstance(value, dict | list):
            check_limit(len(value), MAX_ENTRIES, "entries", "Give fewer, or split the job.")
            children = value.items() if isinstance(value, dict) else enumerate(value)
        if isinstance(value, dict):
            check_limit(max(map(len, value), default=0), MAX_KEY, "characters in a key", "Shorten it.")
        elif isinstance(value, str):
            check_limit(len(value), MAX_TEXT, "characters", "Shorten it, and check its closing quote.")
        elif isinstance(value, int) and abs(value) >= 10**MAX_DIGITS:
            raise _too_many_digits()
    except InputError as error:
        raise error.at(_place(root, keys)) from None
    for key, child in children:
        _check_sizes(root, child, (*keys, key))
