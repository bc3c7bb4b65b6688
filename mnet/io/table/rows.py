"""Splits delimited text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mnet.errors import InputError
from mnet.io.numbers import is_number

Cell = str | float

SPACES = " "
ALIGNED = "  "  # two spaces or more, so that a name may hold one
ONE_COLUMN = "\x1f"
COMMENT_MARKS = ("#", "%", "```", "***", "//")

_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^ \t]*[)\]])?)')  # `L (mm)` is one cell
_BLOCK = 1 << 21


class Formatted(str):
    """A workbook's number with the unit that its format shows. Its point says nothing of how its owner types."""


class Row(NamedTuple):
    """A row that is not blank, with the number that an editor or a spreadsheet shows for it."""

    number: int
    cells: list[Cell]  # trimmed, and without the empty ones at the end
    comment: bool = False
    spaced: bool = False  # split at spaces, so that a comment mark is a cell of its own


def make_row(number: int, cells: list[Cell], *, spaced: bool = False) -> Row | None:
    while cells and cells[-1] == "":
        cells.pop()
    if not cells:
        return None
    # `#1, 100.0, 20.0` is a specimen, and `#N/A` a spreadsheet's failure.
    marked = isinstance(cells[0], str) and cells[0].startswith(COMMENT_MARKS)
    if not marked or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", str(cells[0])):
        return Row(number, cells)
    return Row(number, cells, spaced or not any(is_number(str(c).split(" ")[0]) for c in cells[1:]), spaced)


@dataclass(frozen=True)
class Block:
    """Whole lines of a text, from line number `first`."""

    text: str
    first: int
    delimiter: str

    def rows(self) -> Iterator[Row]:
        spaced = self.delimiter in (SPACES, ALIGNED)
        for number, cells in self._spaced() if spaced else self._delimited():
            if row := make_row(number, [cell.strip() for cell in cells], spaced=spaced):
                yield row

    def _spaced(self) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(self.text.split("\n"), self.first):
            if self.delimiter == ALIGNED:
                yield number, re.split(r"\t|  +", line.strip())
            else:
                yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]

    def _delimited(self) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(self.text), delimiter=self.delimiter, skipinitialspace=True)
        number = self.first
        try:
            for cells in reader:
                following = self.first + reader.line_num
                if following > number + 1 and any(self._holds_rows(cell) for cell in cells):
                    raise csv.Error
                yield number, cells
                number = following
        except csv.Error:
            cause = "a quotation mark is not closed, or a cell is far too long"
            raise InputError(
                cause, cure="Close or remove the quotation mark.", place=f"row {number}"
            ) from None

    def _holds_rows(self, cell: str) -> bool:
        """Say whether a stray quotation mark has swallowed the rows below it into this cell."""
        lines = cell.split("\n")[1:]
        return any(sum(map(is_number, line.split(self.delimiter)[1:])) > 1 for line in lines)


def blocks(text: str, first_line: int, delimiter: str) -> Iterator[Block]:
    """Return the text from `first_line` on, in pieces small enough to convert without doubling the memory."""
    start, line = 0, first_line
    for _ in range(first_line - 1):
        start = text.find("\n", start) + 1 or len(text)
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if text.count('"', start, end) % 2:  # the cut fell inside a quoted cell
            end = text.find("\n", max(text.find('"', end), end)) + 1 or len(text)
        yield Block(text[start:end], line, delimiter)
        start, line = end, line + text.count("\n", start, end)
