"""A universal file cut into its datasets, each of which must be whole."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mnet.errors import InputError, located
from mnet.io.text import decode

_END = rb"(?:\r*\n|\r|\Z)"
_OPENING = re.compile(rb"\s*-1[ \t]*" + _END + rb"[ \t]*(\d{1,6})([bB]?)([^\r\n]*)" + _END)
_CLOSING = re.compile(rb"[\r\n] {0,4}-1[ \t]*(?=[\r\n\x1a]|\Z)")
_BINARY_HEADER = re.compile(rb"(?:[^\r\n]{0,400}(?:\r\n|\n)){11}")
_BINARY_CLOSING = re.compile(rb"\s{0,90}-1[ \t]*" + _END)
EXPORT_AGAIN = "Copy or export the file again."
_ORDINATES = {2: "f4", 4: "f8", 5: "c8", 6: "c16"}


@dataclass(frozen=True)
class Dataset:
    number: int
    kind: int
    text: str
    binary: memoryview | None = None
    order: str = "<"


def split_datasets(data: bytes) -> Iterator[Dataset]:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or 0 in data[:4]
    data = decode(data).encode() if wide else data.removeprefix(codecs.BOM_UTF8)
    end, position, number = len(data.rstrip(b" \t\r\n\x1a\0")), 0, 0
    while position < end:
        number += 1
        with located(f"dataset {number}"):
            if not (opening := _OPENING.match(data, position)):
                fault = "this is not a universal file" if number == 1 else "the file is damaged or cut short"
                raise InputError(f"{fault}: no dataset begins at byte {position + 1}", cure=EXPORT_AGAIN)
            dataset, position = (_binary if opening[2] else _text)(data, opening, number)
        yield dataset


def _text(data: bytes, opening: re.Match[bytes], number: int) -> tuple[Dataset, int]:
    if not (closing := _CLOSING.search(data, opening.end() - 1)):
        raise InputError("the file is cut short: this dataset has no end", cure=EXPORT_AGAIN)
    kind = int(opening[1])
    text = decode(data[opening.end() : closing.start()]) if kind in (58, 164) else ""
    return Dataset(number, kind, text), closing.end()


def _binary(data: bytes, opening: re.Match[bytes], number: int) -> tuple[Dataset, int]:
    fields, header = opening[3].split()[:4], _BINARY_HEADER.match(data, opening.end())
    if not header or len(fields) < 4 or not all(f.isdigit() and len(f) < 13 for f in fields):
        raise InputError("the file is cut short, or this binary header is damaged", cure=EXPORT_AGAIN)
    order, floats, lines, size = map(int, fields)
    if order not in (1, 2) or (floats, lines) != (2, 11):
        raise InputError("the binary values are not IEEE 754 after 11 lines", cure="Export it as text.")
    # pyuff's own writer counts neither imaginary parts nor abscissae among the bytes.
    stops = [header.end() + own for own in (size, *_implied_sizes(header[0])) if own >= size]
    if not (closing := next(filter(None, (_BINARY_CLOSING.match(data, stop) for stop in stops)), None)):
        fault = (
            "the file is cut short"
            if stops[min(1, len(stops) - 1)] + 6 > len(data)
            else "the dataset is damaged"
        )
        raise InputError(f"{fault}: it does not end where its header says", cure=EXPORT_AGAIN)
    body = memoryview(data)[header.end() : closing.start()]
    return Dataset(number, int(opening[1]), decode(header[0]), body, "<>"[order - 1]), closing.end()


def _implied_sizes(header: bytes) -> list[int]:
    fields = header.split(b"\n")[6][:30].split()
    if len(fields) != 3 or not all(field.isdigit() for field in fields):
        return []
    ordinate, count, even = map(int, fields)
    return [count * record.itemsize for record in binary_records("<", ordinate, even=even == 1)]


def binary_records(order: str, ordinate: int, *, even: bool) -> list[np.dtype[Any]]:
    """How a point can be laid out. The standard's abscissa is single, but some programs write a double one."""
    abscissae = [[]] if even else [[("x", order + width)] for width in ("f4", "f8")]
    return [np.dtype([*x, ("y", order + _ORDINATES[ordinate])]) for x in abscissae if ordinate in _ORDINATES]
