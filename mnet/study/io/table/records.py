"""Sorts the rows of a table: specimens and their readings, tolerances, summaries, notes, and what is struck out."""

import math
import re
import statistics
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mnet.io.numbers import is_number
from mnet.io.table.workbook import UNCALCULATED
from mnet.notices import Notice
from mnet.study.io.table.blocks import Block, Column
from mnet.study.io.table.cells import holds_number, rough_number
from mnet.study.io.table.grid import Cell, Grid, Record
from mnet.study.io.table.words import words_of
from mnet.study.model import MAX_SPECIMENS

_DITTO = ('"', "″", "〃", "ditto")
_NEEDED = ("length", "width", "thickness", "mass")
_STRUCK = "are struck out"
_BY_CHANCE = 0.01


def specimen_rows(grid: Grid, block: Block) -> Iterator[tuple[str, Record, bool]]:
    """Yield each row of a specimen with its name, or "", and whether it only continues the row above."""
    measured = [column for column in block.columns.values() if column.is_value and column.si is not None]
    records = [each for each in block.records if not _states_tolerances(grid, each, measured)]
    labels = [_name(block, each) or _label(each) for each in records]
    # The more rows stand out by their names, the likelier one is to lie at a mean by chance. Two are expected.
    odd = max(len(set(map(_shape, labels))) + labels.count("") - 3, _BY_CHANCE / 2)
    kept: list[Record] = []
    above: Record = {}
    names, shapes, since = {""}, set[str](), 0  # `since` counts the rows kept before the last note or summary
    for at, (label, record) in enumerate(zip(labels, records, strict=True)):
        name, row = _name(block, record), record[min(record)].row
        numbers = [each for each in measured if _is_data(record.get(each.index))]
        struck = [cell for cell in record.values() if cell.struck]
        # A row that is named like the others is one of them, even if it lies at their mean.
        stands_out = not label or _shape(label) not in {*shapes, *map(_shape, labels[at + 1 : at + 2])}
        groups = _groups(block, record, kept, since, records[at + 1 : at + MAX_SPECIMENS])
        reason = ""
        if 2 * len(struck) > len(record) or any(cell.text == label for cell in struck):
            reason = _STRUCK
        elif not numbers or (len(numbers) == 1 < len(measured) - 3 and name not in names):
            wrong_separator = sum(map(is_number, re.split(r"[,;\t]", label))) > 3  # its error will say so
            reason = "" if wrong_separator else "are notes, or hold too few measurements"
        elif _says(label, "mean", "statistic", "total", "nominal") or (
            stands_out
            and any(_chance(record, rows, numbers, 1 if label else 3) * odd < _BY_CHANCE for rows in groups)
        ):
            reason = "sum up other rows"
        filled = _filled_down(grid, block, record, above)
        above = dict(filled) if reason in ("", _STRUCK) else {}
        if reason:
            grid.set_aside(
                record.values(),
                Notice("unused-row", reason),
                f"{grid.row(row)} {label[:30]!r}".removesuffix(" ''"),
            )
            since = len(kept)
            continue
        grid.set_aside([filled.pop(cell.column) for cell in struck], Notice("unused-cell", _STRUCK))
        # Under a merged name, further readings leave two quantities or more empty. One is an oversight.
        empty = {each.keys[0] for each in measured} - {each.keys[0] for each in numbers}
        continues = not name and len(kept) > since and sum(key in _NEEDED for key, _ in empty) > 1
        kept.append(record)
        names.add(name)
        shapes.add(_shape(label))
        yield _name(block, filled), filled, continues and "name" in block.keys


def _name(block: Block, record: Record) -> str:
    texts = (cell.text for index, cell in record.items() if block.columns[index].keys == [("name", 0)])
    return unicodedata.normalize("NFC", next((text for text in texts if text not in _DITTO), ""))


def _label(record: Record) -> str:
    first = record[min(record)]
    return "" if holds_number(first.content) else first.text


def _says(label: str, *meanings: str) -> bool:
    return set() < set(words_of(re.sub(r"[(\[].*", "", label))) - {"filler"} <= set(meanings)


def _shape(label: str) -> str:
    return re.sub(r"[^\W\d]?\d+|\b[A-Za-z]\b", "0", label)


def _is_data(cell: Cell | None) -> bool:
    return cell is not None and (holds_number(cell.content) or cell.content == UNCALCULATED)


def _states_tolerances(grid: Grid, record: Record, measured: list[Column]) -> bool:
    """Say whether this is a row of tolerances, and if so give them to their columns."""
    if not (_says(_label(record), "tolerance") and not any(cell.struck for cell in record.values())):
        return False
    for column in measured:
        if (
            column.meaning
            and not column.meaning.tolerance
            and _is_data(cell := record.get(column.index))
            and cell
        ):
            column.meaning = replace(column.meaning, tolerance=cell.text)
            grid.use([record[min(record)], cell], "tolerance")
    grid.set_aside(
        record.values(), Notice("unused-cell", "are tolerances of no input, or of one that has one")
    )
    return True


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


def _groups(
    block: Block, record: Record, kept: list[Record], since: int, below: list[Record]
) -> Iterator[Sequence[Record]]:
    """Yield the rows that one may sum up: those since the last break, all so far, one batch's or bar's, those below."""
    if len(kept) > 2 * MAX_SPECIMENS:
        kept, since = kept[-20:], 0  # so many are readings, and time must not grow as their square
    yield from (kept[since:], kept)
    for index in (each.index for each in block.columns.values() if kept and each.keys and each.si is None):
        for text in {row[index].text for row in (record, kept[-1]) if index in row}:
            yield [row for row in kept if index in row and row[index].text == text]
    for count in () if kept[since:] else range(2, min(len(below), 30) + 1):
        yield below[:count]


def _chance(record: Record, rows: Sequence[Record], columns: list[Column], least: int) -> float:
    """Return how likely a bar is to match one statistic of `rows` as well as `record` does in all its numbers.

    It is infinite if there is no such statistic, as far as both are rounded, or fewer than `least` columns vary.
    """
    possible, chances = set(range(10)), []
    for index in (column.index for column in columns):
        own, step = rough_number(record[index].text)
        numbers = [rough_number(row[index].text) for row in rows if index in row]
        if (n := len(values := [value for value, _ in numbers if not math.isnan(value)])) < 2:
            return math.inf
        mean, lowest, most = sum(values) / n, min(values), max(values)
        s = math.dist(values, [mean] * n) / math.sqrt(n - 1)
        found = [mean, statistics.median(values), lowest, most, n * mean, most - lowest]
        found += [s, s * math.sqrt(1 - 1 / n), s / math.sqrt(n), 100 * s / (mean or 1)]
        slack = 0.51 * step + 0.5 * min(step for _, step in numbers)
        if not (possible := {i for i in possible if abs(found[i] - own) <= slack}):
            return math.inf
        chances += [min(1, 2 * slack / max(most - lowest, abs(own - mean)))] if most > lowest else []
    # A bar that is just like another one is no summary of two.
    alike = (
        all(c.index in row and row[c.index].text == record[c.index].text for c in columns) for row in rows
    )
    return math.prod(chances) if len(chances) >= least and not any(alike) else math.inf
