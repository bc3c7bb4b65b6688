"""The heading of a table of specimens: one row or two, and perhaps a row of tolerances."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mnet.io.table import Table
from mnet.io.table.header import Column, parse_header
from mnet.io.table.layout import as_text, is_numeric
from mnet.io.table.rows import Row
from mnet.study.io.table.headers import SI_UNITS, Meaning, meaning_of

_TOLERANCES = re.compile(r"(tol\.?|tolerances?|±|\+/?-)[ :(±)]*")


def read_heading(table: Table, rows: list[Row]) -> tuple[list[Column], list[Meaning], list[Row]]:
    """Return the columns, what those mean that mean something, and the rows that are no part of the heading."""
    columns = list(table.columns)
    if rows and (lower := _under_merged_cells(table, rows[0])):
        columns, rows = lower, rows[1:]
    columns = [_with_group(column, before) for before, column in zip([None, *columns], columns, strict=False)]
    meanings = list(filter(None, map(meaning_of, columns)))
    stating = [row for row in rows if _TOLERANCES.fullmatch(label_of(row))]
    if len(stating) == 1:
        meanings = [
            _with_tolerance(each, as_text(table.cell(stating[0], each.column.index))) for each in meanings
        ]
        rows = [row for row in rows if row is not stating[0]]
    return columns, meanings, rows


def label_of(row: Row) -> str:
    """Return the first thing in a row, in lower case."""
    return next((as_text(cell) for cell in row.cells if cell != ""), "").casefold()


def _under_merged_cells(table: Table, row: Row) -> list[Column] | None:
    """Return the columns as this row heads them, if all that it does is to divide the merged cells above it."""
    above: Sequence[Column] = table.columns
    cells = [as_text(cell) for cell in row.cells]
    columns, start = [], 0
    for index in range(max(len(above), len(cells))):
        start = index if index < len(above) and above[index].header else start
        merged = index > start or index + 1 >= len(above) or not above[index + 1].header
        text = cells[index] if index < len(cells) else ""
        if text and (not merged or (is_numeric(text) and text != str(index - start + 1))):
            return None
        own = above[index] if index < len(above) else Column(index)
        columns.append(replace(parse_header(index, text), group=above[start].header) if text else own)
    return columns if sum(map(bool, cells)) > 1 else None


def _with_group(column: Column, before: Column | None) -> Column:
    """Complete a header with the merged cell above it.

    `2` under `t (mm)` is `t 2 (mm)`, and an empty header is the one above it, if that begins there.
    """
    meaning = meaning_of(column)
    if not column.group or (meaning and meaning.key != "frequency"):
        return column
    if not column.header and before and before.group == column.group:
        return column
    group = parse_header(column.index, column.group)
    unit = column.unit or group.unit
    joined = parse_header(column.index, f"{group.name} {column.name}" + (f" ({unit})" if unit else ""))
    return joined if meaning_of(joined) else column


def _with_tolerance(meaning: Meaning, text: str) -> Meaning:
    stated = meaning.key in SI_UNITS and any(map(str.isdigit, text))
    return replace(meaning, tolerance=text) if stated else meaning
