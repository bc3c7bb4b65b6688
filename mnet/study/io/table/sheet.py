"""Chooses how to read a file: which sheet or separator, which way round, and which tables hold specimens."""

import re
from collections.abc import Sequence
from itertools import islice

from mnet.errors import InputError
from mnet.io.table import code_page_warning, unused_sheets
from mnet.io.table import rows as delimited
from mnet.io.table.header import is_unit
from mnet.io.table.layout import DELIMITERS, first_rows
from mnet.io.table.workbook import Sheet, is_workbook, read_sheets
from mnet.io.text import MEGABYTE, decode
from mnet.notices import Notice
from mnet.study.io.table.blocks import Block, find_blocks
from mnet.study.io.table.cells import holds_number
from mnet.study.io.table.columns import settle
from mnet.study.io.table.grid import Grid
from mnet.study.io.table.headers import FAMILIES, SI_UNITS
from mnet.study.io.table.mapping import Columns, apply_mapping, proposal

LIMIT = 20 * MEGABYTE
MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 10_000, 1000, 200_000
_SAMPLE = 2000  # cells
_SIZES = {"length", "width", "thickness", "total", "diameter", "mass"}


def best_sheet(data: bytes, name: str | None) -> tuple[Sheet, str, tuple[Notice, ...]]:
    """Return the sheet, or the way of splitting a text, whose start has the most headers. The first wins a tie."""
    if is_workbook(data):
        sheets, names = read_sheets(data, name, LIMIT)
        sheet, delimiter = sheets[0] if len(sheets) == 1 else max(sheets, key=_merit_of), ""
        warnings = unused_sheets(sheet.name, names)
    else:
        text, warnings = decode(data), code_page_warning(data)
        delimiter = _delimiter_of(text)
        sheet = _as_sheet(list(islice(delimited.Block(text, 1, delimiter).rows(), MAX_ROWS + 1)))
    counts = (
        len({row for row, _ in sheet.cells}),
        len({column for _, column in sheet.cells}),
        len(sheet.cells),
    )
    for kind, count, limit in zip(
        ("rows", "columns", "cells"), counts, (MAX_ROWS, MAX_COLUMNS, MAX_CELLS), strict=True
    ):
        if count > limit:
            raise InputError(f"the table has more than the limit of {limit} {kind}", cure="Split it.")
    return sheet, delimiter, warnings


def laid_out(sheet: Sheet) -> tuple[Grid, list[Block]]:
    """Find the tables, with a row or a column for each specimen, whichever gives more of them headers."""
    may_turn = len({row for row, _ in sheet.cells}) <= MAX_COLUMNS
    grids = [Grid.of(sheet, turned) for turned in (False, True)[: 1 + may_turn]]
    return max(((grid, find_blocks(grid)) for grid in grids), key=lambda trial: _merit(trial[1])[:2])


def tables_of_specimens(grid: Grid, blocks: list[Block], mapping: Columns, file: str) -> list[Block]:
    """Return the tables that have sizes and frequencies, or one of these and names to join them by."""
    if not blocks:
        cure = "Check that the export finished, and that it is the right file."
        raise InputError("the table has no rows of data", cure=cure)
    apply_mapping(blocks, mapping)
    usable = [
        b for b in blocks if sum(not b.keys.isdisjoint(keys) for keys in (_SIZES, FAMILIES, ["name"])) > 1
    ]
    usable = usable or [max(blocks, key=lambda each: (len(each.keys), sum(map(len, each.records))))]
    keys = {"thickness" if key == "total" else key for block in usable for key in block.keys}
    for key in ("length",) if "diameter" in keys else ("length", "width", "thickness"):
        if key not in keys:
            cure = f"Head a column '{key} (mm)'. {proposal(usable[0], file)}"
            raise InputError(f"no column gives the {key}", cure=cure, place="header")
    for column in usable[0].columns.values() if keys.isdisjoint(FAMILIES) else ():
        if column.unit in ("Hz", "kHz") or (column.meaning and column.meaning.key == "frequency"):
            cure = f"Head it as in 'flexural-1 (Hz)' or 'torsional-1 (Hz)'. {proposal(usable[0], file)}"
            raise column.fault(grid, "it does not say which mode has this frequency", cure)
    for block in blocks:
        cells = [cell for record in block.records for cell in record.values()]
        if block in usable:
            settle(grid, block)
        elif any(column.header for column in block.columns.values()):
            reason = "have no headers of a table of specimens"
            grid.set_aside(cells, Notice("unused-cell", reason), f"the table from {grid.place(cells[0])}")
        else:
            grid.set_aside((cell for cell in cells if len(cells) < 4 and _is_title(cell.text)), "are titles")
    return usable


def _delimiter_of(text: str) -> str:
    merits = {}
    for each in (each for each in (*DELIMITERS, delimited.ALIGNED, delimited.SPACES) if each in text):
        merits[each] = _merit_of(_as_sheet(first_rows(delimited.Block(text[:100_000], 1, each))))
        # Spaces are tried last: split at them, a header such as `Length L (mm)` would be recognised twice.
        if merits[each][0] > 3:
            return each
    return max(merits, key=merits.__getitem__, default=",")


def _is_title(text: str) -> bool:
    """Say whether a text above the table is too plain to be worth a warning: it has no number, unit or colon."""
    words = text.replace(" in ", " ").split()
    return len(words) > 1 and not re.search(r"[\d:=]", text) and not any(map(is_unit, words))


def _as_sheet(rows: Sequence[delimited.Row]) -> Sheet:
    cells = (((row.number, index), cell) for row in rows for index, cell in enumerate(row.cells, 1) if cell)
    return Sheet(cells=dict(islice(cells, MAX_CELLS + 1)))


def _merit_of(sheet: Sheet) -> tuple[int, int, int]:
    return _merit(laid_out(Sheet(cells=dict(islice(sheet.cells.items(), _SAMPLE))))[1])


def _merit(blocks: Sequence[Block]) -> tuple[int, int, int]:
    """Count the measurements that are headed above numbers, the headers with a unit, and the numbers."""
    numeric = [b.columns[i] for b in blocks for row in b.records for i in row if holds_number(row[i].content)]
    keys = {column.meaning.key for column in numeric if column.meaning} & set(SI_UNITS)
    # Bars called B and D are no width and diameter.
    return (
        len(keys) * (len(keys) > 2),
        len({column.header for column in set(numeric) if column.unit}),
        len(numeric),
    )
