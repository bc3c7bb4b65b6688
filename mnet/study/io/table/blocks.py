"""Finds the tables of a sheet, one under another or side by side, and the heading of each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

from mnet.errors import InputError
from mnet.io.table.header import is_unit
from mnet.io.table.layout import MISSING
from mnet.study.io.table.cells import holds_number
from mnet.study.io.table.grid import Cell, Grid, Record
from mnet.study.io.table.headers import (
    FAMILIES,
    SI_UNITS,
    Meaning,
    meaning_of,
    meaning_under,
    stage_of,
    taken_apart,
)
from mnet.study.io.table.words import words_of

Key = tuple[str, int]  # an input, as `Meaning.input` gives it


@dataclass(eq=False)
class Column:
    """A column of a block, and the inputs (`keys`) that it gives.

    `label` is its cell in the row of headers, and `group` a heading above that is not understood. `chosen` says
    that the study file maps it.
    """

    index: int
    header: str = ""
    meaning: Meaning | None = None
    group: str = ""
    label: str = ""
    chosen: bool = False
    keys: list[Key] = field(default_factory=list)

    @property
    def unit(self) -> str:
        return taken_apart(self.header)[1]

    @property
    def si(self) -> str | None:
        return SI_UNITS.get(self.meaning.key) if self.meaning and self.keys else None

    @property
    def is_value(self) -> bool:
        return bool(self.keys and self.meaning and self.meaning.role == "value")

    def fault(self, grid: Grid, cause: str, cure: str) -> InputError:
        return InputError(cause, cure=cure, place=f"header, {grid.column(self.index, self.header)}")


@dataclass(eq=False)
class Block:
    """One table: its columns, and the rows under them. Those that are `doubtful` may be summaries."""

    span: range
    columns: dict[int, Column]
    records: list[Record] = field(default_factory=list)
    doubtful: list[str] = field(default_factory=list)

    @property
    def keys(self) -> set[str]:
        return {
            c.meaning.key for c in self.columns.values() if c.meaning and c.meaning.role in ("value", "mean")
        }


def find_blocks(grid: Grid) -> list[Block]:
    """Give each cell to the nearest heading above it in its lane. Those under none form a block with no headers."""
    blocks: list[Block] = []
    for lane in _lanes(grid):
        blocks += (current := [Block(lane, {})])
        for number in grid.rows:
            row = {index: cell for index, cell in grid.within(number, lane).items() if cell not in grid.uses}
            if _is_header(grid, row, is_first=not current[0].columns):
                blocks += (current := [_headed(grid, number, span) for span in _side_by_side(row, lane)])
            for block in current:
                block.records.append(grid.within(number, block.span))
    for block in blocks:
        records = ({i: cell for i, cell in each.items() if cell not in grid.uses} for each in block.records)
        block.records = list(filter(None, records))
        filled = {index for record in block.records for index in record}
        block.columns = {i: block.columns.get(i) or Column(i) for i in sorted({*filled, *block.columns})}
    return [block for block in blocks if block.records]


def _keys(cells: Iterable[Cell]) -> set[str]:
    texts = (
        cell.content for cell in cells if isinstance(cell.content, str) and not holds_number(cell.content)
    )
    return {meaning.key for meaning in map(meaning_of, texts) if meaning and meaning.key in SI_UNITS}


def _is_whole(keys: set[str]) -> bool:
    """Say whether headers of these keys could be a table of their own."""
    return "length" in keys and not keys.isdisjoint(FAMILIES)


def _lanes(grid: Grid) -> list[range]:
    """Part the sheet at each empty column that has a whole table on either side."""
    filled = {index for row in grid.rows.values() for index in row}
    starts = sorted(index for index in filled if index - 1 not in filled)
    strips = [range(*ends) for ends in pairwise([*starts, max(filled, default=0) + 1])]
    whole = [
        strip.start
        for strip in strips
        if any(_is_whole(_keys(grid.within(n, strip).values())) for n in grid.rows)
    ]
    return [range(*ends) for ends in pairwise([1, *whole[1:], max(filled, default=0) + 1])]


def _is_header(grid: Grid, row: Record, *, is_first: bool) -> bool:
    """Say whether a row names measurements, or has a word of its own, in any language, above each number below it."""
    if len(row) < 2 or any(holds_number(cell.content) for cell in row.values()):
        return len(_keys(row.values())) > 2
    first, span = row[min(row)], range(min(row), max(row) + 9)
    numbers: list[int] = []
    for step in (1, 2):  # a row of units may lie between
        numbers = numbers or [
            i for i, c in grid.within(first.row + step, span).items() if holds_number(c.content)
        ]
    texts = (row[index].text.casefold() for index in numbers if index in row)
    labels = {text for text in texts if not is_unit(text) and text[0] not in "#="} - MISSING
    # Within a table, a few words in a row are a note, unless the first of them heads names.
    enough = 1 if _heads_names(first) else min(3, max(2, len(numbers))) if is_first else max(2, len(numbers))
    return len(labels) >= enough or len(_keys(row.values())) > 1


def _heads_names(cell: Cell) -> bool:
    return bool((meaning := meaning_of(cell.text)) and meaning.key == "name")


def _side_by_side(row: Record, lane: range) -> list[range]:
    """Cut a row of headers where the first comes again, or at a gap or a name between two whole tables."""
    cells, cuts, left = list(row.values()), [0], set[str]()
    right = list(accumulate((_keys([cell]) for cell in reversed(cells)), lambda a, b: a | b))[::-1]
    for i, (before, cell) in enumerate(pairwise(cells), 1):
        left |= _keys([before])
        again = cell.text == cells[cuts[-1]].text != before.text and not _keys([cell])
        gap, named = cell.column > before.column + 1, _heads_names(cell)
        both = (left and right[i]) if gap and named else _is_whole(left) and _is_whole(right[i])
        if again or ((gap or named) and both):
            cuts, left = [*cuts, i], set()
    return [range(*ends) for ends in pairwise([lane.start, *(cells[i].column for i in cuts[1:]), lane.stop])]


def _headed(grid: Grid, top: int, span: range) -> Block:
    """Read the heading: this row, the cells that span it from above, and the rows that divide it below."""
    labels = {index: cell for index, cell in grid.within(top, span).items() if not holds_number(cell.content)}
    stack, titles = [labels], []
    for number in (top - 1, top - 2):
        above = {index: cell for index, cell in grid.within(number, span).items() if cell not in grid.uses}
        numbers = sum(holds_number(cell.content) and "°" not in cell.text for cell in above.values())
        if len(above) == 1 and min(above) <= min(labels, default=0):
            titles += [cell for cell in above.values() if stage_of(cell.text)]
        elif above and not numbers and number + len(stack) == top:
            stack.insert(0, above)
    own = len(stack)
    for below in (grid.within(top + step, span) for step in (1, 2)):
        if not _divides(below, stack[-1]):
            break
        stack.append(below)
    grid.use([*titles, *(cell for row in stack[own - 1 :] for cell in row.values())], "heading")
    columns = {}
    for index, cells in _headings(grid, stack, own):
        cells = [cell for cell in cells if words_of(cell.text) != ("unit",)]
        meaning, group = meaning_under([cell.text for cell in cells])
        grid.use(cells if meaning else [], "heading")
        cells = [cell for cell in cells if cell.row >= top or (meaning and cell.text not in group)]
        if meaning and titles and not meaning.stage:
            meaning = replace(meaning, stage=stage_of(titles[0].text))
        label = labels.get(index, Cell(top, index))
        header = " ".join(cell.text for cell in cells)[:200]
        columns[index] = Column(index, header, None if label.struck else meaning, group, label.text)
    return Block(span, columns)


def _divides(row: Record, above: Record) -> bool:
    """Say whether a row belongs to the heading: it holds units, headers, or the 1, 2, 3 of readings."""
    if counts := {index: cell.text for index, cell in row.items() if holds_number(cell.content)}:
        starts = [index for index, text in counts.items() if text == "1" and counts.get(index + 1) == "2"]
        follow = (
            text.isdecimal() and counts.get(i - 1) == str(int(text) - 1)
            for i, text in counts.items()
            if i not in starts
        )
        return all(follow) and all((index in above) == (index in starts) for index in counts)
    known = [is_unit(cell.text) or bool(meaning_of(cell.text)) or i not in above for i, cell in row.items()]
    return 2 * sum(known) > len(known) > 1 and any(
        cell.text.casefold() not in MISSING for cell in row.values()
    )


def _headings(grid: Grid, stack: list[Record], own: int) -> Iterator[tuple[int, list[Cell]]]:
    """Yield each column's cells from the top down. A cell spans the empty ones to its right that head something."""
    spanning: list[Cell | None] = [None] * len(stack)
    reach = {index: grid.merged.get(cell[:2], cell)[1] for row in stack for index, cell in row.items()}
    for index in sorted(
        {i for first, last in reach.items() for i in range(first, min(last, first + 20) + 1)}
    ):
        heading = []
        for level, row in enumerate(stack):
            if index in row:
                spanning[level:] = [row[index], *[None] * (len(stack) - level - 1)]
            below = (lower[index].text for lower in stack[level + 1 :] if index in lower)
            heads = index in row or any(level < own - 1 or not is_unit(text) or text == "m" for text in below)
            if (cell := spanning[level]) and (
                index <= grid.merged[cell[:2]][1] if cell[:2] in grid.merged else heads
            ):
                heading.append(cell)
        yield index, heading
