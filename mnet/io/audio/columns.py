"""Finds the long run of like rows in an instrument's text export, and reads its columns of numbers.

A lab's table is laid out around its header. An export is known by its body, which is nearly all of the file,
so the body is sampled first, and whatever stands above or beside it is left for `preamble`.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.errors import InputError
from mnet.io.audio.dialect import ABSENT, LONGEST_LINE, OVER_RANGE, WITH_UNIT, Dialect, dialect_of, kind_of
from mnet.io.audio.preamble import seconds_in
from mnet.io.numbers import DecimalMark, is_number, parse_number
from mnet.io.table import Column
from mnet.io.table.header import is_unit, parse_header
from mnet.units import si_factor

MOST_TEXT_LINES = 2000  # above the samples, and again among and below them
MOST_NUMBERS = 40_000_000  # with the times
_BESIDE = 60  # rows beside which an oscilloscope may list its settings
_BLOCK = 2**18
_SPOILT = re.compile(r"|#+[A-Z/0]*[!?]?|[^:=]*\d[.,]\d+")  # a cell that was a number, and is no name
_RULE = re.compile(r"\s*([-*+])\1{7,}\s*")  # longer than any mark for over range
_TIME_OF_DAY = re.compile(r"\d:(\d\d):(\d\d)(?:[.,](\d{1,9}))?")


class Line(NamedTuple):
    number: int
    text: str


class Stamp(NamedTuple):
    """The time of day on a line."""

    line: int
    seconds: float  # past the hour
    resolution: float


@dataclass(frozen=True, eq=False)
class Export:
    """The columns of numbers in a text, and every line that is not in them.

    A sample that is absent is NaN. One that is over range is ±∞.
    """

    dialect: Dialect
    columns: list[Column]
    values: Floats
    lines: Ints  # of each row of values
    preamble: list[Line]  # with the cells beside the first rows
    others: list[Line]  # among and below the rows
    unused: list[Column]  # that hold no series of numbers
    stamps: list[Stamp]  # of the first and last lines

    def place(self, index: int, column: Column | None = None) -> str:
        return f"row {self.lines[index]}" + (f", {column}" if column else "")

    def rows(self, kept: slice) -> "Export":
        return replace(self, values=self.values[kept], lines=self.lines[kept])


def read_columns(text: str) -> Export:
    dialect = dialect_of(text)
    head = list(islice(_lines(text), MOST_TEXT_LINES + _BESIDE))
    top = _first_row(head, dialect)
    above = [line for line in head[:top] if line.text.strip(" \t,;|")]
    columns = [_column(index, above, head[top], dialect) for index in dialect.numeric]
    beside = [Line(line.number, _beside(line.text, dialect)) for line in head[top : top + _BESIDE]]
    last = text[text.rfind("\n") + 1 :]
    is_cut = 0 < len(last) < LONGEST_LINE and dialect.kinds_in(last) != dialect.kinds
    text = text.removesuffix(last) if is_cut else text
    parts, others, length = [(np.empty((0, len(columns))), np.empty(0, np.int32))], list[Line](), 0
    for first, block in _blocks(text, sum(len(line.text) + 1 for line in head[:top]), top + 1):
        part = _at_once(first, block, dialect) or _row_by_row(first, block, dialect, columns, others)
        parts.append((part[0], part[1].astype(np.int32)))
        if (length := length + part[0].size) > MOST_NUMBERS:
            cause = f"the table has more than the limit of {MOST_NUMBERS} numbers"
            raise InputError(cause, cure="Cut it down to the taps that you want, or save it as WAV.")
    if is_cut and any(dialect.split(last)):
        others.append(Line(text.count("\n") + 1, last))
    # What is still filled this far down is a column, and no setting.
    rest = dialect.split(beside[-1].text) if len(beside) == _BESIDE else []
    unused = [_column(index, above, head[top], dialect) for index, cell in enumerate(rest[:10]) if cell]
    values, lines = (np.concatenate(each) for each in zip(*parts, strict=True))
    del parts
    # Instruments that speak SCPI write 9.9E37 for over range, and 9.91E37 for no value.
    values[np.abs(values) == 9.91e37] = np.nan
    values[np.abs(values) > 9e37] *= np.inf
    tail = text[-2 * LONGEST_LINE :].split("\n")[1:][-_BESIDE:]
    ends = chain(head[top : top + _BESIDE], enumerate(tail, text.count("\n") + 2 - len(tail)))
    stamps = [stamp for number, line in ends if (stamp := _stamp(number, line, dialect))]
    return Export(dialect, columns, values, lines, above + beside, others, unused, stamps)


def _stamp(number: int, line: str, dialect: Dialect) -> Stamp | None:
    cells = (cell for cell, kind in zip(dialect.split(line), dialect.kinds, strict=False) if kind in "dt")
    if not (match := next(filter(None, map(_TIME_OF_DAY.search, cells)), None)):
        return None
    minutes, seconds, fraction = match.groups("")
    return Stamp(number, 60 * int(minutes) + float(f"{seconds}.{fraction}"), 10.0 ** -len(fraction))


def _blocks(text: str, start: int, line: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the lines from the character `start` on, a block at a time, with the number of the first."""
    while start < len(text):
        end = text.find("\n", start + _BLOCK, start + _BLOCK + LONGEST_LINE + 1) + 1
        block = text[start : end or start + _BLOCK + LONGEST_LINE + 1]
        lines = block.removesuffix("\n").split("\n")
        if len(longest := max(lines, key=len)) > LONGEST_LINE or (not end and start + len(block) < len(text)):
            cause = f"the line is longer than the limit of {LONGEST_LINE} characters"
            place = f"row {line + lines.index(longest)}"
            raise InputError(cause, cure="Give one row for each sample.", place=place)
        yield line, lines
        start, line = start + len(block), line + len(lines)


def _lines(text: str) -> Iterator[Line]:
    for first, block in _blocks(text, 0, 1):
        yield from (Line(number, each) for number, each in enumerate(block, first))


def _first_row(head: list[Line], dialect: Dialect) -> int:
    """Find the first usual row, then take in those just above it that are damaged or have settings beside them."""
    kinds = (dialect.kinds_in(line.text) for line in head)
    # A lone row of numbers between two rows of names holds settings.
    rows = (
        index
        for index, (this, below) in enumerate(pairwise(chain(kinds, [""])))
        if this == dialect.kinds and not (index and set(below) - {" "} == {"t"})
    )
    top = next(rows, None)
    lead = dialect.numeric[0]

    def is_row(line: Line) -> bool:
        kinds = dialect.kinds_in(line.text)
        if lead == 0 and kinds[1:] == dialect.kinds[1:] != "" and re.search(r"\d[.,]\d", line.text):
            return kinds[0] == "n" or bool(_SPOILT.fullmatch(dialect.split(line.text)[0]))
        # With a name in the first column and a number in the second, it is a setting.
        return kinds[lead : lead + 1] == "n" and (lead != 1 or kinds[0] == dialect.kinds[0])

    if top is None and not (head and is_row(head[-1])):
        cause = f"no series of numbers begins within the limit of {MOST_TEXT_LINES} lines"
        raise InputError(cause, cure="Give one row for each sample, below a shorter preamble.")
    top = len(head) if top is None else top
    return top - len(list(takewhile(is_row, reversed(head[:top]))))


def _beside(line: str, dialect: Dialect) -> str:
    cells = ("" if index in dialect.numeric else cell for index, cell in enumerate(dialect.split(line)))
    return (dialect.delimiter or " ").join(cells)


def _column(index: int, above: list[Line], first: Line, dialect: Dialect) -> Column:
    """Name a column from the rows just above it, in which its name and its unit may come in either order."""
    rows = [
        dialect.split(line.text.lstrip("#%/ ") if line.text[0] in "#%/" else line.text)
        for line in above[:-9:-1]
    ]
    if dialect.delimiter is None:  # the words of a sentence are no headers
        rows = [row for row in rows if len(row) == len(dialect.kinds)]
    cells = [row[index] for row in rows[:3] if index < len(row) and kind_of(row[index]) == "t"]
    units = [cell for cell in cells if is_unit(cell) or seconds_in(cell)]
    names = [parse_header(index, cell) for cell in cells if cell not in units]
    for name in names[:1]:
        last_word = re.split(r"[\s_/]", name.name)[-1]
        units.append(name.unit or (last_word if seconds_in(last_word) else ""))
    typed = WITH_UNIT.fullmatch("".join(dialect.split(first.text)[index : index + 1]))
    units += [typed[2]] if typed and is_number(typed[1]) else []
    # Further up, the other columns hold the values of settings, such as the unit of the first.
    units += [row[0] for row in rows[3:] if index == 0 and row and seconds_in(row[0])]
    unit = next((each.strip("()[] ").removeprefix("in ") for each in units if each.strip("()[]- ")), "")
    return replace(names[0] if names else Column(index, cells[0] if cells else ""), unit=unit)


def _at_once(first: int, lines: list[str], dialect: Dialect) -> tuple[Floats, Ints] | None:
    """Read a block of regular rows with NumPy's parser. None leaves it to the careful one."""
    numbers = first + np.flatnonzero(list(map(bool, lines)))
    text, mark = "\n".join(filter(None, lines)), dialect.delimiter
    if not text:
        return np.empty((0, len(dialect.numeric))), numbers
    if mark and text.count(mark) not in (len(numbers) * (len(dialect.kinds) - less) for less in (0, 1)):
        return None
    if dialect.decimal == ",":
        if mark == "," or "." in text:
            return None
        text = text.replace(",", ".")
    if not text.strip():
        return None
    try:
        used = dialect.numeric if mark else None
        values = np.loadtxt(text.split("\n"), delimiter=mark, usecols=used, comments=None, ndmin=2)
    except ValueError:
        return None
    return (values, numbers) if values.shape == (len(numbers), len(dialect.numeric)) else None


def _row_by_row(
    first: int, lines: list[str], dialect: Dialect, columns: list[Column], others: list[Line]
) -> tuple[Floats, Ints]:
    """Read a block cell by cell. Lines that are no rows of samples are added to `others`."""
    values, numbers, width = [], [], len(dialect.kinds)
    for number, line in enumerate(lines, first):
        cells = dialect.split(line)
        if not any(cells):
            continue
        cells += [""] * (width - len(cells))
        row: list[float] = []
        try:
            for column in columns:
                row.append(_value(cells[column.index], column.unit, dialect.decimal))
        except InputError as error:
            if row and not math.isnan(row[0]):
                raise error.at(f"row {number}, {columns[len(row)]}") from None
        if len(row) < len(columns) or all(map(math.isnan, row)) or _RULE.fullmatch(line):
            others.append(Line(number, line))
            if len(others) > MOST_TEXT_LINES:
                raise not_a_row(others[0])
            continue
        # A stray comma or space inside a number shifts its neighbours, and leaves a number past the last column.
        if dialect.delimiter in (",", None) and cells[width:] and kind_of(cells[width]) == "n":
            cause = f"the row has more than the {width} cells of the others"
            raise InputError(cause, cure="Export the recording again.", place=f"row {number}")
        values += row
        numbers.append(number)
    return np.reshape(values, (-1, len(columns))), np.array(numbers, np.intp)


def not_a_row(line: Line) -> InputError:
    cause = f"{line.text.strip()[:40]!r} interrupts the samples"
    cure = "Correct it. If another recording or segment begins here, save that as a file of its own."
    return InputError(cause, cure=cure, place=f"row {line.number}")


def _value(cell: str, unit: str, decimal: DecimalMark | None) -> float:
    if "_" not in cell and not (decimal == "," and "." in cell):
        try:
            return float(cell.replace(",", ".") if decimal == "," else cell)
        except ValueError:
            pass
    if cell.casefold() in ABSENT:
        return math.nan
    if mark := OVER_RANGE.fullmatch(cell):
        return -math.inf if set(mark.groups()) & {"-", "−", "<", "u", "U"} else math.inf
    if cell == "[-inf]":
        raise in_decibels()
    if unit and (typed := WITH_UNIT.fullmatch(cell)):
        base = "s" if seconds_in(unit) else "V"
        scale = 1.0 if typed[2] == unit else si_factor(typed[2], base) / si_factor(unit, base)
        return parse_number(typed[1], decimal=decimal) * scale
    return parse_number(cell, decimal=decimal)


def in_decibels() -> InputError:
    cause = "the samples are in decibels, which have lost their signs"
    return InputError(cause, cure="Export them again on a linear scale.")
