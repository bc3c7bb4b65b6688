"""The one reader of tables: CSV, TSV, text in columns and workbooks, as people and instruments save them."""

import difflib
import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from os import PathLike

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.errors import InputError
from mnet.formatting import listed
from mnet.io.table.decimals import Decimals
from mnet.io.table.header import Column, folded
from mnet.io.table.layout import (
    MISSING,
    SAMPLE_ROWS,
    Known,
    Layout,
    as_text,
    find_delimiter,
    find_layout,
    is_numeric,
)
from mnet.io.table.rows import ALIGNED, SPACES, Block, Cell, Row, blocks, make_row
from mnet.io.table.workbook import MAX_CELLS, Sheet, is_workbook, read_sheets
from mnet.io.text import MEGABYTE, decode, read_bytes
from mnet.notices import Notice

__all__ = ["Column", "Table", "parse_table", "read_table"]

LIMIT = 1000 * MEGABYTE
_NOT_FINITE = MISSING | {"inf", "+inf", "-inf", "infinity", "-infinity", "-nan(ind)"}
_PERHAPS_NOT_DATA = re.compile(r"\n[ \t,;|]*[^-+0-9 \t,;|]")  # a blank line, a comment, or a name


class Table:
    """Rows of cells below an optional header. Cells become numbers only when they are asked for."""

    def __init__(
        self,
        body: str | list[Row],
        layout: Layout,
        delimiter: str,
        file: str,
        warnings: tuple[Notice, ...] = (),
    ) -> None:
        self.file = file
        self.warnings = warnings
        self.columns = layout.columns
        self.width = len(layout.columns)
        self.headers = tuple(column.header for column in layout.columns) if layout.has_header else ()
        glue = delimiter if delimiter in (",", ";", "\t") else " "
        self.preamble = tuple(glue.join(map(as_text, row.cells)) for row in layout.preamble)
        self._body, self._delimiter, self._first_row = body, delimiter, layout.first_row
        self._decimals = Decimals((each for row in layout.sample for each in enumerate(row.cells)), delimiter)

    def __len__(self) -> int:
        return len(self._row_numbers)

    def find(self, *names: str) -> Column | None:
        """Return the column with one of these names: as spelled if there is one, else in any case and spacing."""
        for spelling in (str, folded):
            for name in map(spelling, names):
                found = [
                    c for c in self.columns if c.header and name in (spelling(c.name), spelling(c.header))
                ]
                if len(found) > 1:
                    cause = f"{found[0]} and {found[1]} have the same name"
                    raise InputError(cause, cure="Rename or remove one.", place="header", file=self.file)
                if found:
                    return found[0]
        return None

    def require(self, *names: str) -> Column:
        if column := self.find(*names):
            return column
        near = difflib.get_close_matches(names[0], [column.name for column in self.columns], 1)
        seen = self.list_headers() or "Add a row of headers."
        cure = f"Is it {near[0]!r}? {seen}" if near else seen
        raise InputError(f"no column is named {' or '.join(map(repr, names))}", cure=cure, file=self.file)

    def list_headers(self) -> str:
        """Return a sentence that names the headers, or nothing if there are none."""
        return f"The headers are: {', '.join(self.headers[:40])}." if self.headers else ""

    def numbers(self, *columns: Column | int, missing: bool = False) -> Floats:
        """Return these columns as an array (row, column). With `missing`, blank and non-finite cells are NaN."""
        indices = [self._column(column).index for column in columns]
        parts = [np.empty((0, len(indices)))]
        for part in self._parts():
            values = self._at_once(part, indices, missing) if isinstance(part, Block) else None
            if values is not None and missing:
                values[np.isinf(values)] = np.nan
            elif values is None or not np.isfinite(values).all():
                values = self._cell_by_cell(part, indices, missing)
            parts.append(values)
        return np.concatenate(parts)

    def texts(self, column: Column | int) -> list[str]:
        index = self._column(column).index
        return [as_text(self.cell(row, index)) for row in self.rows()]

    def rows(self) -> Iterator[Row]:
        for part in self._parts():
            yield from self._data_rows(part)

    def row_number(self, index: int) -> int:
        """Return the number that an editor or a spreadsheet shows for the data row `index`."""
        return int(self._row_numbers[index])

    def place(self, index: int, column: Column | int | None = None) -> str:
        return f"row {self.row_number(index)}" + ("" if column is None else f", {self._column(column)}")

    def cell(self, row: Row, index: int) -> Cell:
        return row.cells[index] if index < len(row.cells) else ""

    def parse(self, text: str, column: Column) -> float:
        """Read a number typed in this column, with the table's decimal mark."""
        return self._decimals.parse(text, column.index)

    def check_width(self, row: Row) -> None:
        """Refuse a row whose cells may have slipped into their neighbours' columns."""
        spaced = self._delimiter in (SPACES, ALIGNED)
        # Only a space or a comma turns up inside a number; beyond other separators a further cell is a note.
        if len(row.cells) != self.width if spaced else self._delimiter == "," and len(row.cells) > self.width:
            cause = f"the row has {len(row.cells)} cells, but the table has {self.width} columns"
            cure = "Give each column a header and one cell a row; quote a cell that holds the separator."
            raise InputError(cause, cure=cure, place=f"row {row.number}", file=self.file)

    def _column(self, column: Column | int) -> Column:
        if isinstance(column, Column):
            return column
        if not -self.width <= column < self.width:
            cause = f"column {column + 1} is needed, but the table has {self.width}"
            raise InputError(cause, cure="Check the file's columns and their separator.", file=self.file)
        return self.columns[column]

    def _parts(self) -> Iterator[Block | list[Row]]:
        if isinstance(self._body, str):
            yield from blocks(self._body, self._first_row, self._delimiter)
        else:
            yield [row for row in self._body if row.number >= self._first_row]

    def _data_rows(self, part: Block | list[Row]) -> Iterator[Row]:
        try:
            yield from (row for row in (part.rows() if isinstance(part, Block) else part) if not row.comment)
        except InputError as error:
            raise error.at(file=self.file) from None

    @cached_property
    def _row_numbers(self) -> Ints:
        found = [np.empty(0, np.intp)]
        for part in self._parts():
            text = f"\n{part.text.removesuffix(chr(10))}\n" if isinstance(part, Block) else '"'
            if isinstance(part, Block) and '"' not in text and not _PERHAPS_NOT_DATA.search(text):
                found.append(part.first + np.arange(text.count("\n") - 1))
            else:
                found.append(np.fromiter((row.number for row in self._data_rows(part)), np.intp))
        return np.concatenate(found)

    def _at_once(self, block: Block, indices: Sequence[int], missing: bool) -> Floats | None:
        """Read a block of regular rows with NumPy's parser. None leaves it to the careful one."""
        text, spaced = block.text.strip("\n"), block.delimiter == SPACES
        if block.delimiter != "," and "," in text:
            if "." in text or any(self._decimals.decimal(i, ",") != "," for i in indices):
                return None
            text = text.replace(",", ".")
        elif any(self._decimals.decimal(i, ".") != "." for i in indices):
            return None
        if block.delimiter == ALIGNED or not text.strip() or any(mark in text for mark in '"#%*`/'):
            return None
        lines = text.split("\n")
        try:
            if spaced:
                values = np.loadtxt(lines, comments=None, ndmin=2)
                return values[:, indices] if values.shape[1] == self.width else None
            trailing = text.endswith(block.delimiter) and text.count(block.delimiter + "\n") == len(lines) - 1
            if max(line.count(block.delimiter) for line in lines) >= self.width + trailing:
                return None
            if missing:
                lines = _with_nan_for_blanks(lines, block.delimiter)
            return np.loadtxt(lines, delimiter=block.delimiter, usecols=indices, comments=None, ndmin=2)
        except ValueError:
            return None

    def _cell_by_cell(self, part: Block | list[Row], indices: Sequence[int], missing: bool) -> Floats:
        values: list[float] = []
        points = [self._decimals.decimal(index, ".") == "." for index in indices]
        for row in self._data_rows(part):
            self.check_width(row)
            for index, point in zip(indices, points, strict=True):
                cell = self.cell(row, index)
                try:
                    value = (
                        float(cell) if isinstance(cell, float) or (point and "_" not in cell) else math.nan
                    )
                except ValueError:
                    value = math.nan
                values.append(value if math.isfinite(value) else self._typed(row, index, missing))
        return np.reshape(values, (-1, len(indices)))

    def _typed(self, row: Row, index: int, missing: bool) -> float:
        text, column = as_text(self.cell(row, index)), self.columns[index]
        if missing and text.casefold() in _NOT_FINITE:
            return math.nan
        try:
            if not text:
                raise InputError("the cell is empty", cure="Fill it in, or remove the row.")
            return self.parse(text.removesuffix(column.unit) or text, column)
        except InputError as error:
            raise error.at(f"row {row.number}, {column}", file=self.file) from None


def read_table(
    path: str | PathLike[str], *, sheet: str | None = None, known: Known | None = None, limit: int = LIMIT
) -> Table:
    """Read the table in a file. `known` tells the expected headers, and so which row and sheet hold them."""
    return parse_table(read_bytes(path, limit=limit), file=str(path), sheet=sheet, known=known, limit=limit)


def parse_table(
    data: bytes, *, file: str = "", sheet: str | None = None, known: Known | None = None, limit: int = LIMIT
) -> Table:
    r"""Read the table in a file's content.

    >>> table = parse_table(b"Run 7\n\nt (s);F [N]\n0,0;1,5\n0,1;2,5\n")
    >>> table.require("f").unit, table.numbers(0, 1).tolist()
    ('N', [[0.0, 1.5], [0.1, 2.5]])
    """
    try:
        if is_workbook(data):
            rows, layout, warnings = rows_of_best_sheet(*read_sheets(data, sheet, limit), known)
            table = Table(rows, layout, "", file, warnings)
        else:
            text = decode(data)
            delimiter, layout = find_delimiter(text, known)
            table = Table(text, layout, delimiter, file, code_page_warning(data))
        if not layout.sample and next(table.rows(), None) is None:
            cause = "the table has no rows of data" if layout.has_header else "the file holds no table"
            raise InputError(cause, cure="Check that the export finished, and that it is the right file.")
    except InputError as error:
        raise error.at(file=file) from None
    return table


def unused_sheets(read: str, names: list[str]) -> tuple[Notice, ...]:
    others = listed(repr(name) for name in names if name != read)
    return (Notice("unused-sheet", f"Only the sheet {read!r} was read, and not {others}."),) if others else ()


def rows_of_best_sheet(
    sheets: list[Sheet], names: list[str], known: Known | None
) -> tuple[list[Row], Layout, tuple[Notice, ...]]:
    """Return the sheet most like a table, without its rows that are struck out."""
    trials = []
    for sheet in sheets:
        lines: dict[int, list[Cell]] = {}
        struck, count = {row for row, _ in sheet.struck}, 0
        for (row, column), cell in sorted(sheet.cells.items()):
            line = lines.setdefault(row, [])
            if (count := count + column - len(line)) > MAX_CELLS:
                raise InputError(f"a sheet spans more than the limit of {MAX_CELLS} cells", cure="Split it.")
            line += [*[""] * (column - 1 - len(line)), cell]
        rows = [made for n, line in lines.items() if n not in struck and (made := make_row(n, line))]
        layout = find_layout(rows[:SAMPLE_ROWS], known)
        notes = unused_sheets(sheet.name, names)
        if struck:
            notes += (
                Notice("unused-row", f"Struck out, and so not used: row {listed(map(str, sorted(struck)))}."),
            )
        numbers = sum(is_numeric(cell) for row in layout.sample for cell in row.cells)
        trials.append(
            ((numbers > 0, layout.recognised, 0 if layout.recognised else numbers), (rows, layout, notes))
        )
    return max(trials, key=lambda trial: trial[0])[1]


def _with_nan_for_blanks(lines: list[str], delimiter: str) -> list[str]:
    gap = 2 * delimiter
    return [
        delimiter.join(cell or "nan" for cell in line.split(delimiter))
        if gap in line or delimiter in (line[0], line[-1])
        else line
        for line in lines
        if line.strip(delimiter + " ")
    ]


def code_page_warning(data: bytes) -> tuple[Notice, ...]:
    """Warn of an unknown encoding.

    Western text has lone accents; a run of bytes that are not UTF-8 is another script.
    """
    head = data[:MEGABYTE]
    if b"\x00" in head or not re.search(
        "[\udc80-\udcff][^\x00-\x7f]{2}", head.decode("utf-8", "surrogateescape")
    ):
        return ()
    text = "The encoding is neither Unicode nor Windows-1252, so names may be garbled. Save as UTF-8."
    return (Notice("unknown-encoding", text),)
