"""The one reader of TOML input files, and the field types that their schemas share."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, ValidationInfo, model_validator

from mnet.errors import InputError, MnetError, located, unknown
from mnet.gum import Quantity
from mnet.io.numbers import DecimalMark
from mnet.io.quantities import parse_quantity, proven_decimal_mark
from mnet.io.text import MEGABYTE, decode, read_bytes

FORMAT = 1
MAX_BYTES = 2 * MEGABYTE
_MAX_DEPTH = 12
# What pasting from a page or a word processor brings in place of a space. Quoted text is matched to be kept.
_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\u00a0\u2009\u202f\u3000]""")
# Read as Windows-1252, Cyrillic or Greek is a run of accented letters, and an East Asian ± is one of these pairs.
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
    try:
        data = tomllib.loads(_ODD_SPACE.sub(lambda match: match[1] or " ", text))
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)[:200]
        raise InputError(f"this is not valid TOML: {reason}", cure=_syntax_cure(text, reason)) from None
    _check_depth(data, _MAX_DEPTH)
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
            place += f"[{name if isinstance(name, str) and name else key + 1}]"
        else:
            place += f".{key}" if place else key
    return place


def _check_depth(data: object, room: int) -> None:
    if room < 0:
        raise InputError("the tables are nested too deeply", cure="Check the brackets and the dotted keys.")
    children = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    for child in children:
        _check_depth(child, room - 1)
