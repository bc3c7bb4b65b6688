"""Sorts the rows of a table: specimens and their readings, tolerances, summaries, notes, and what is struck out."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from mnet.errors import InputError
from mnet.io.numbers import is_number
from mnet.io.table.header import is_unit, parse_header
from mnet.io.table.workbook import UNCALCULATED
from mnet.notices import Notice
from mnet.study.io.table.blocks import Block, Column
from mnet.study.io.table.cells import holds_number
from mnet.study.io.table.grid import Cell, Grid, Record
from mnet.study.io.table.headers import meaning_of, stage_of
from mnet.study.io.table.summaries import is_summary
from mnet.study.io.table.words import words_of
from mnet.units import UNITS, spelled

_DITTO = ('"', "″", "〃", "ditto")
_NEEDED = ("length", "width", "thickness", "mass")
_STRUCK, _NOTES, _SUMMARY = "are struck out", "are notes, or hold too few measurements", "sum up other rows"


class Row(NamedTuple):
    """A row of a specimen. It `continues` the one above if it only adds readings. Notes part the `section`s."""

    block: Block
    number: int
    cells: Record
    name: str
    continues: bool
    section: int
    stage: int


def specimen_rows(grid: Grid, block: Block) -> Iterator[Row]:
    """Yield the rows that are of specimens, and set the others aside."""
    measured = [column for column in block.columns.values() if column.is_value and column.si is not None]
    block.records = [each for each in block.records if not _adds_to_heading(grid, each, measured)]
    kept: list[Record] = []
    above: Record = {}
    names, shapes = {""}, Counter(_shape(_name(block, each)) for each in block.records)
    usual = max(shapes.keys() - {""}, key=lambda shape: (shapes[shape], "0" in shape, shape), default=None)
    since = section = stage = 0  # `since` counts the rows kept before the last note or summary
    is_open = False  # whether the specimen above may be continued
    for at, record in enumerate(block.records):
        row, filled = record[min(record)].row, _filled_down(grid, block, record, above)
        name = _name(block, filled)
        tag = _tag(block, record, above) if name in names else ""
        label = tag or name or _label(record)
        numbers = [each for each in measured if _is_data(record.get(each.index))]
        struck = [cell for cell in filled.values() if cell.struck]
        is_usual = _shape(name) == usual != name  # numbered like most
        may_sum_up = bool(tag) or not (is_usual or (name and name in names))
        reason = ""
        sums_up: bool | None = False
        if 2 * len(struck) > len(filled) or any(cell.text in (name, label) for cell in struck):
            reason = _STRUCK
        elif not numbers or (len(numbers) == 1 < len(measured) - 3 and name not in names):
            # A bar with no readable number, or with the wrong separator, is a bad row and no note.
            failed = is_usual and sum(each.index in record for each in measured) > 2
            reason = "" if failed or sum(map(is_number, re.split(r"[,;\t]", label))) > 3 else _NOTES
        elif sums_up := may_sum_up and is_summary(
            block, at, kept, since, [each.index for each in numbers], label
        ):
            reason = _SUMMARY
        above = dict(filled) if reason in ("", _STRUCK) else {}
        if reason:
            if len(record) == 1 and grid.speaks_of_coating and stage_of(label):
                stage = stage_of(label)
                grid.use(record.values(), "heading")
            where = f"{grid.row(row)} {label[:30]!r}" if label else grid.row(row)
            grid.set_aside(record.values(), Notice("unused-row", reason), where)
            since, section, is_open = len(kept), section + 1, is_open and reason == _NOTES
            continue
        grid.set_aside([filled.pop(cell.column) for cell in struck], Notice("unused-cell", _STRUCK))
        # Under a merged name, further readings leave two quantities or more empty. One is an oversight.
        continues = (
            is_open and not name and "name" in block.keys and len(_needed(measured) - _needed(numbers)) > 1
        )
        states = [cell for i, cell in filled.items() if not block.columns[i].keys and stage_of(cell.text)]
        states = states if grid.speaks_of_coating else []
        grid.use(states, "before or after coating")
        kept.append(record)
        block.doubtful += [grid.row(row)] if sums_up is None else []
        names.add(name)
        is_open = True
        yield Row(block, row, filled, name, continues, section, stage_of(states[0].text) if states else stage)


def _needed(columns: list[Column]) -> set[object]:
    return {
        each.si == "Hz" or each.keys[0] for each in columns if each.si == "Hz" or each.keys[0][0] in _NEEDED
    }


def _name(block: Block, record: Record) -> str:
    texts = (cell.text for index, cell in record.items() if block.columns[index].keys == [("name", 0)])
    return unicodedata.normalize("NFC", next((text for text in texts if text not in _DITTO), ""))


def _tag(block: Block, record: Record, above: Record) -> str:
    """Return a word that sets a bar's further row apart: `mean`, or any that stands where the readings are counted."""
    texts = {
        i: cell.text
        for i, cell in record.items()
        if not (block.columns[i].keys or holds_number(cell.content))
    }
    counted = {index for index, cell in above.items() if re.fullmatch(r"\d\d?", cell.text)}
    return next((text for i, text in texts.items() if i in counted or words_of(text) == ("mean",)), "")


def _label(record: Record) -> str:
    first = record[min(record)]
    return "" if holds_number(first.content) else first.text


def _shape(label: str) -> str:
    return re.sub(r"[^\W\d]?\d+|\b[A-Za-z]\b", "0", label)


def _is_data(cell: Cell | None) -> bool:
    return cell is not None and (holds_number(cell.content) or cell.content == UNCALCULATED)


def _adds_to_heading(grid: Grid, record: Record, measured: list[Column]) -> bool:
    """Give the columns a row of tolerances or of units, wherever it stands. One that changes them is refused."""
    label = parse_header(0, _label(record))
    of_tolerances = set(words_of(label.name)) - {"filler"} == {"tolerance"}
    if any(cell.struck or (_is_data(cell) and not of_tolerances) for cell in record.values()):
        return False
    for column in measured:
        if (old := column.meaning) and (cell := record.get(column.index)):
            unit = spelled(cell.text.strip("()[]"))
            if of_tolerances and _is_data(cell):
                text = f"{cell.text} {label.unit * (is_unit(label.unit) and cell.text[-1].isdigit())}".strip()
                new, changes = replace(old, tolerance=text), old.tolerance not in ("", text)
            elif unit in UNITS[column.si or ""]:
                new, changes = replace(old, unit=unit), old.unit not in ("", unit)
            elif (other := meaning_of(cell.text)) and other.unit:
                new, changes = old, (other.input, other.unit) != (old.input, old.unit)
            else:
                continue
            if changes:
                cause = f"{cell.text!r} contradicts the heading of its column"
                cure = "Repeat the whole row of headers where units, modes or tolerances change."
                raise InputError(cause, cure=cure, place=grid.place(cell, column.header))
            column.meaning = new
            grid.use([record[min(record)], cell], "heading")
    if adds := of_tolerances or record[min(record)] in grid.uses:
        grid.set_aside(record.values(), Notice("unused-cell", "belong to no input"))
    return adds


def _filled_down(grid: Grid, block: Block, record: Record, above: Record) -> Record:
    """Add the cells that reach down from the row above: merged ones, dittos, and a material written once."""
    filled, row = dict(record), record[min(record)].row
    thick = {block.columns[index].keys[0] for index in record if block.columns[index].is_value}
    for index, cell in above.items():
        key, layer = (block.columns[index].keys or [("", 0)])[0]
        if index in record and record[index].text in _DITTO:
            grid.use([record[index]], "the same as above")
        elif index in record or not (
            grid.merged.get(cell[:2], cell)[0] >= row
            or (key == "material" and (layer < 2 or ("thickness", layer) in thick))
        ):
            continue
        filled[index] = cell
    return filled
