"""Gathers the cells of each specimen, and of each of its stages, from all the tables of a sheet."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from mnet.errors import InputError
from mnet.formatting import listed
from mnet.io.table.decimals import Decimals, mark_in
from mnet.notices import Notice
from mnet.study import Material
from mnet.study.io.table.blocks import Block, Key
from mnet.study.io.table.cells import holds_number, rough_number
from mnet.study.io.table.entry import Entry
from mnet.study.io.table.grid import Cell, Grid
from mnet.study.io.table.headers import AFTER, BEFORE, Meaning
from mnet.study.io.table.readings import Source
from mnet.study.io.table.rows import Row, specimen_rows
from mnet.study.io.table.words import words_of
from mnet.study.model import MAX_SPECIMENS
from mnet.study.specimen import check_count

_DRIFT = 5  # K, of a room between readings


def find_entries(
    grid: Grid, blocks: Sequence[Block], delimiter: str, stated: Mapping[str, Material]
) -> tuple[list[Entry], list[Notice]]:
    """Return an entry for each specimen and stage, and warnings of what had to be assumed."""
    named, twice, nameless = _rows_by_name(grid, blocks)
    check_count("specimens", len(named), 1, MAX_SPECIMENS)
    _share_headings(blocks)
    numbers = {
        c
        for its in named.values()
        for row in its
        for i, c in row.cells.items()
        if row.block.columns[i].si is not None
    }
    decimals = Decimals(((cell.column, cell.content) for cell in sorted(numbers)), delimiter)
    entries: list[Entry] = []
    for name, rows in named.items():
        entry = Entry(name, grid, decimals, stated, named_twice=name in twice)
        for row in rows:
            entry.faults += _slipped(grid, row, delimiter)
            _add_sources(entry, row)
        entry.faults += _changed_conditions(grid, rows)
        entries += _by_stage(entry)
    coated = any(each.earlier or any(key == "thickness" and n for key, n in each.sources) for each in entries)
    has_bare = any(BEFORE in each.stages for each in entries)
    for each in entries:
        each.among_coated = coated
        if has_bare and AFTER in each.stages and each.is_independent:
            cure = "Give its coating's thickness, or its row before coating under the same name."
            each.faults.append(
                InputError("it is called coated, but has no coating", cure=cure, place=each.place)
            )
    repeated = [each.name for each in entries if each.has_repeated_rows]
    pairs = (pair for block in blocks for pair in pairwise(block.columns.values()))
    twins = sorted({a.header for a, b in pairs if a.si and (a.keys, a.header) == (b.keys, b.header)})
    assumed = [each.name for each in entries if each.has_material_from_above]
    odd = [grid.place(cell) for cell in sorted(numbers) if mark_in(cell.content) not in (None, decimals.mark)]
    doubts = [
        (Notice("repeated-rows", "Several rows were taken as repeated readings of one specimen"), repeated),
        (Notice("repeated-columns", "Neighbouring columns with one header were taken as readings"), twins),
        (
            Notice("possible-summary", "Taken as a bar, though it lies at a statistic of the rows above"),
            [row for block in blocks for row in block.doubtful],
        ),
        (Notice("unnamed-row", "Taken as a specimen of its own, for want of a name"), nameless),
        (Notice("material-from-above", "With no material, these were given the last one written"), assumed),
        (Notice("decimal-mark", f"The decimal mark is {decimals.mark!r}, but the other was read in"), odd),
    ]
    return entries, [Notice(each.code, f"{each}: {listed(names)}.") for each, names in doubts if names]


def _rows_by_name(grid: Grid, blocks: Sequence[Block]) -> tuple[dict[str, list[Row]], set[str], list[str]]:
    """Return the rows of each name, the names that are written more than once, and the rows that have none."""
    rows = [row for block in blocks for row in specimen_rows(grid, block)]
    materials = [
        "".join(c.text for i, c in row.cells.items() if row.block.columns[i].keys == [("material", 0)])
        for row in rows
    ]
    batches: dict[str, set[str]] = {}
    for row, material in zip(rows, materials, strict=True):
        batches.setdefault(row.name, set()).add("" if row.stage else material.casefold())
    named: dict[str, list[Row]] = {}
    twice, nameless, last = set(), [], ""
    for row, material in zip(rows, materials, strict=True):
        # Each batch may have its bars 1, 2 and 3.
        name = (
            f"{material} {row.name}".strip() if row.name and len(batches[row.name] - {""}) > 1 else row.name
        )
        if row.continues:
            name = last
        elif not name:
            name = f"specimen-{len(named) + 1}"
            while name in batches:
                name += "'"
            nameless.append(grid.row(row.number))
        elif name in named:
            twice.add(name)
        section = (
            named[name][-1].section if name == last else row.section
        )  # a note may stand between readings
        named.setdefault(last := name, []).append(row._replace(section=section))
    return named, twice, nameless if any(batches) else []


def _share_headings(blocks: Sequence[Block]) -> None:
    """Give a repeated header the row of units or of tolerances that stands under its first copy."""
    first: dict[tuple[int, str], Meaning] = {}
    for column in (column for block in blocks for column in block.columns.values()):
        if column.label and (own := column.meaning):
            its = first.setdefault((column.index, column.label), own)
            if own.unit in ("", its.unit) and own.key == its.key and own.layer == its.layer:
                column.meaning = replace(own, unit=its.unit, tolerance=own.tolerance or its.tolerance)


def _add_sources(entry: Entry, row: Row) -> None:
    for column in row.block.columns.values():
        cell = row.cells.get(column.index, Cell(row.number, column.index))
        for key in column.keys:
            if meaning := column.meaning and replace(column.meaning, stage=column.meaning.stage or row.stage):
                place, table = entry.grid.place(cell, column.header), (row.block, row.section)
                entry.sources.setdefault(key, []).append(
                    Source(cell, column, meaning, place, row.number, table)
                )


def _by_stage(entry: Entry) -> Iterator[Entry]:
    """Part a bar that was measured before and after coating into the two stages of one piece."""
    if not entry.stages >= {BEFORE, AFTER}:
        yield entry
        return
    values = [(key, each) for key in entry.sources for each in entry.values(key) if each.is_filled]
    changing = [
        each for key, each in values if each.column.si == "Hz" or key in (("mass", 0), ("thickness", 0))
    ]
    for each in (each for each in changing if not each.meaning.stage):
        cure = "Head it 'before coating' or 'after coating'."
        raise InputError(
            "it does not say whether this is before or after coating", cure=cure, place=each.header
        )

    def of_stage(stage: int, layers: float) -> dict[Key, list[Source]]:
        own = {key: [s for s in its if s.meaning.stage in (0, stage)] for key, its in entry.sources.items()}
        return {key: its for key, its in own.items() if its and key[1] <= layers}

    yield replace(entry, sources=of_stage(BEFORE, 1), used=[])
    if any(each.meaning.stage == AFTER for each in changing):
        yield replace(
            entry, name=f"{entry.name} coated", sources=of_stage(AFTER, math.inf), earlier=entry.name, used=[]
        )


def _slipped(grid: Grid, row: Row, delimiter: str) -> Iterator[InputError]:
    """Refuse a row whose cells may have slipped into their neighbours' columns, at a comma or a space in a number."""
    cells, columns = row.cells, row.block.columns
    width = max((index for index, column in columns.items() if column.header), default=max(cells))
    last = [cells[i].content for i in (width, width + 1) if i in cells and columns[i].si is None]
    beyond = delimiter == "," and width + 1 in cells and any(map(holds_number, last))
    if not grid.turned and (beyond or (delimiter.startswith(" ") and max(cells) != width)):
        cause = f"the row has {max(cells)} cells, but the table has {width} columns"
        cure = "Give each column a header and one cell a row; quote a cell that holds the separator."
        yield InputError(cause, cure=cure, place=grid.row(row.number))


def _changed_conditions(grid: Grid, rows: list[Row]) -> Iterator[InputError]:
    """Refuse rows of one bar that differ in a temperature, a batch or a text of the lab's own: they are no readings."""
    first: dict[tuple[Block, int], Row] = {}
    for row in rows if len(rows) > 1 else ():
        for column, cell in ((row.block.columns[index], cell) for index, cell in row.cells.items()):
            earlier = first.setdefault((row.block, row.stage), row)
            words, before = (
                set(words_of(column.header)),
                earlier.cells.get(cell.column, Cell(earlier.number, 0)),
            )
            if column.unit in ("°C", "degC", "C", "K", "°F") or "temperature" in words:
                differs = abs(rough_number(cell.text)[0] - rough_number(before.text)[0]) > _DRIFT
            else:
                tells = "batch" in words or not (words & {"remark", "reading"} or re.search(r"\d", cell.text))
                differs = bool(words) and tells and cell.text.casefold() != before.text.casefold()
            if differs and not (column.keys or column.chosen or cell in grid.uses):
                cause = (
                    f"it differs from {grid.row(before.row)} of the same name, so the two may not be readings"
                )
                cure = f"Give each its own name, or write unused = {column.index} under [columns] in a study file."
                yield InputError(cause, cure=cure, place=grid.place(cell, column.header))
