"""Gathers the cells of each specimen, and of each of its stages, from all the tables of a sheet."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from mnet.errors import InputError
from mnet.formatting import listed
from mnet.io.table.decimals import Decimals, mark_in
from mnet.notices import Notice
from mnet.study import Material
from mnet.study.io.table.blocks import Block
from mnet.study.io.table.cells import holds_number, rough_number
from mnet.study.io.table.grid import Cell, Grid, Record
from mnet.study.io.table.headers import AFTER, BEFORE, Meaning, stage_of
from mnet.study.io.table.readings import Source
from mnet.study.io.table.records import specimen_rows
from mnet.study.io.table.rows import Entry
from mnet.study.io.table.words import words_of
from mnet.study.model import MAX_SPECIMENS
from mnet.study.specimen import check_count

Rows = list[tuple[Block, Record]]

_DRIFT = 5  # K, of a room between readings


def find_entries(
    grid: Grid, blocks: Sequence[Block], delimiter: str, stated: Mapping[str, Material]
) -> tuple[list[Entry], list[Notice]]:
    """Return an entry for each specimen and stage, and warnings of what had to be assumed."""
    named, twice, nameless = _rows_by_name(grid, blocks)
    check_count("specimens", len(named), 1, MAX_SPECIMENS)
    _share_headings(blocks)
    rows = [row for its in named.values() for row in its]
    numbers = {cell for block, row in rows for i, cell in row.items() if block.columns[i].si is not None}
    decimals = Decimals(((cell.column, cell.content) for cell in sorted(numbers)), delimiter)
    entries: list[Entry] = []
    for name, its in named.items():
        entry = Entry(name, grid, decimals, stated, named_twice=name in twice)
        for block, record in its:
            entry.faults += _slipped(grid, block, record, delimiter)
            _add_sources(entry, block, record)
        entry.faults += _changed_temperature(grid, its)
        entries += _by_stage(entry, blocks)
    coated = any(each.earlier or any(key == "thickness" and n for key, n in each.sources) for each in entries)
    for each in entries:
        each.among_coated = coated
    repeated = [each.name for each in entries if each.has_repeated_rows]
    pairs = (pair for block in blocks for pair in pairwise(block.columns.values()))
    twins = sorted({a.header for a, b in pairs if a.si and (a.keys, a.header) == (b.keys, b.header)})
    assumed = [each.name for each in entries if each.has_material_from_above]
    odd = [grid.place(cell) for cell in sorted(numbers) if mark_in(cell.content) not in (None, decimals.mark)]
    doubts = [
        (Notice("repeated-rows", "Several rows were taken as repeated readings of one specimen"), repeated),
        (Notice("repeated-columns", "Neighbouring columns with one header were taken as readings"), twins),
        (Notice("unnamed-row", "Taken as a specimen of its own, for want of a name"), nameless),
        (Notice("material-from-above", "With no material, these were given the last one written"), assumed),
        (Notice("decimal-mark", f"The decimal mark is {decimals.mark!r}, but the other was read in"), odd),
    ]
    return entries, [Notice(each.code, f"{each}: {listed(names)}.") for each, names in doubts if names]


def _rows_by_name(grid: Grid, blocks: Sequence[Block]) -> tuple[dict[str, Rows], set[str], list[str]]:
    """Return the rows of each name, the names that are written more than once, and the rows that have none."""
    found, batches = [], dict[str, set[str]]()
    for block in blocks:
        for name, record, continues in specimen_rows(grid, block):
            material = "".join(
                c.text for i, c in record.items() if block.columns[i].keys == [("material", 0)]
            )
            batches.setdefault(name, set()).add("" if _stage_of(block, record) else material.casefold())
            found.append((name, material, continues, (block, record)))
    named: dict[str, Rows] = {}
    twice, nameless, last = set(), [], ""
    for name, material, continues, row in found:
        if name and len(batches[name] - {""}) > 1:  # each batch has its bars 1, 2 and 3
            name = f"{material} {name}".strip()
        if continues:
            name = last
        elif not name:
            name = f"specimen-{len(named) + 1}"
            while name in batches:
                name += "'"
            nameless.append(grid.row(max(row[1].values()).row))
        elif name in named:
            twice.add(name)
        named.setdefault(last := name, []).append(row)
    return named, twice, nameless if any(batches) else []


def _share_headings(blocks: Sequence[Block]) -> None:
    """Give a repeated header the row of units or of tolerances that stands under its first copy."""
    first: dict[tuple[int, str], Meaning] = {}
    for column in (column for block in blocks for column in block.columns.values()):
        if column.label and (own := column.meaning):
            its = first.setdefault((column.index, column.label), own)
            if own.unit in ("", its.unit) and own.key == its.key and own.layer == its.layer:
                column.meaning = replace(own, unit=its.unit, tolerance=own.tolerance or its.tolerance)


def _stage_of(block: Block, record: Record) -> int:
    return max((stage_of(cell.text) for i, cell in record.items() if not block.columns[i].keys), default=0)


def _add_sources(entry: Entry, block: Block, record: Record) -> None:
    stage, row = _stage_of(block, record), max(record.values()).row
    for column in block.columns.values():
        cell = record.get(column.index, Cell(row, column.index))
        for key in column.keys:
            if meaning := column.meaning and replace(column.meaning, stage=column.meaning.stage or stage):
                source = Source(cell, column, meaning, entry.grid.place(cell, column.header), row, block)
                entry.sources.setdefault(key, []).append(source)


def _by_stage(entry: Entry, blocks: Sequence[Block]) -> Iterator[Entry]:
    """Part a bar that was measured before and after coating into the two stages of one piece."""
    keys = [
        key
        for key, its in entry.sources.items()
        if key in (("mass", 0), ("thickness", 0)) or its[0].column.si == "Hz"
    ]
    changing = [each for key in keys for each in entry.values(key)]
    if not {BEFORE, AFTER} <= {each.meaning.stage for each in changing}:
        yield entry
        return
    # Before and after an annealing, the bar has one layer and two moduli.
    is_coating = entry.grid.speaks_of_coating or any(c.chosen for b in blocks for c in b.columns.values())
    for each in (each for each in changing if not is_coating or (each.is_filled and not each.meaning.stage)):
        cure = (
            "Head it 'before coating' or 'after coating'. After another treatment, give the bar another name."
        )
        raise InputError(
            "it does not say whether this is before or after coating", cure=cure, place=each.header
        )
    for stage in (BEFORE, AFTER):
        sources = {
            key: own
            for key, its in entry.sources.items()
            if (
                own := [
                    each
                    for each in its
                    if each.meaning.stage in (0, stage) and (stage == AFTER or key[1] < 2)
                ]
            )
        }
        if stage == BEFORE:
            yield replace(entry, sources=sources, used=[])
        elif any(each.is_filled for each in changing if each.meaning.stage == AFTER):
            yield replace(entry, name=f"{entry.name} coated", sources=sources, earlier=entry.name, used=[])


def _slipped(grid: Grid, block: Block, record: Record, delimiter: str) -> list[InputError]:
    """Refuse a row whose cells may have slipped into their neighbours' columns, at a comma or a space in a number."""
    width = max((index for index, column in block.columns.items() if column.header), default=max(record))
    last = [record[i].content for i in (width, width + 1) if i in record and block.columns[i].si is None]
    beyond = delimiter == "," and width + 1 in record and any(map(holds_number, last))
    if grid.turned or not (beyond or (delimiter.startswith(" ") and max(record) != width)):
        return []
    cause = f"the row has {max(record)} cells, but the table has {width} columns"
    cure = "Give each column a header and one cell a row; quote a cell that holds the separator."
    return [InputError(cause, cure=cure, place=grid.row(record[max(record)].row))]


def _changed_temperature(grid: Grid, rows: Rows) -> Iterator[InputError]:
    """Refuse rows of one bar at different temperatures, which are no repeated readings."""
    first: dict[str, float] = {}
    for block, record in rows if len(rows) > 1 else ():
        for column, cell in ((block.columns[index], cell) for index, cell in record.items()):
            value = rough_number(cell.text)[0]
            of_heat = column.unit in ("°C", "degC", "C", "K", "°F") or "temperature" in words_of(
                column.header
            )
            if (
                of_heat
                and not math.isnan(value)
                and abs(value - first.setdefault(column.header, value)) > _DRIFT
            ):
                cause = "the rows of this specimen are at different temperatures, and so are not readings"
                cure = "Give it another name and material at each temperature."
                yield InputError(cause, cure=cure, place=grid.place(cell, column.header))
