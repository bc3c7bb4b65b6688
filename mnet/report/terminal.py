"""A document as text. A table too wide for the terminal is continued below: no cell is ever cut."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from mnet.report.document import Block, Chart, Document, Paragraph, Table
from mnet.report.text import printable

__all__ = ["show"]

_GAP = 2
_UNLIMITED = 100_000
_RULED = box.Box("    \n    \n ── \n    \n    \n    \n    \n    \n")
_RULED_ASCII = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def show(document: Document, stream: TextIO, *, width: int | None = None) -> None:
    """Write the document. Into a pipe or a file, lines are as long as they need, unless `width` is given."""
    console = Console(file=stream, width=width or (None if stream.isatty() else _UNLIMITED), highlight=False)
    with console.capture() as captured:
        _say(console, document.title, "bold")
        if document.subtitle:
            _say(console, document.subtitle)
        _show_blocks(console, document.results)
        if document.warnings:
            console.print()
        for warning in document.warnings:
            _say(console, f"Warning: {warning}", "yellow")
        for section in document.sections:
            if not section.report_only and not all(isinstance(block, Chart) for block in section.blocks):
                console.print()
                _say(console, section.title, "bold underline")
                _show_blocks(console, section.blocks)
    stream.write("".join(line.rstrip() + "\n" for line in captured.get().splitlines()))


def _say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text, console.encoding), style=style))


def _show_blocks(console: Console, blocks: Sequence[Block]) -> None:
    for block in blocks:
        if isinstance(block, Paragraph):
            console.print()
            _say(console, block.text, "bold" if block.strong else "")
        elif isinstance(block, Table):
            console.print()
            _show_table(console, block)


def _show_table(console: Console, table: Table) -> None:
    numeric = table.numeric_columns()
    header, *rows = (
        [printable(cell, console.encoding) for cell in row] for row in (table.header, *table.rows)
    )
    table = replace(table, header=header, rows=rows)
    if table.caption:
        _say(console, table.caption, "italic")
    least, most = _width_ranges(table, numeric, console.width)
    for part, columns in enumerate(_column_groups(least, console.width)):
        if part:
            console.print()
        widths = _share_width([least[j] for j in columns], [most[j] for j in columns], console.width)
        grid = Grid(
            box=_RULED_ASCII if console.options.ascii_only else _RULED, show_edge=False, pad_edge=False
        )
        grid.padding = (0, _GAP - 1, 0, 0)
        for j, column_width in zip(columns, widths, strict=True):
            grid.add_column(
                Text(header[j]),
                justify="right" if numeric[j] else "left",
                overflow="fold",
                width=column_width,
            )
        for row in rows:
            grid.add_row(*(Text(row[j]) for j in columns))
        console.print(grid)
    if table.note:
        _say(console, table.note, "dim")


def _width_ranges(table: Table, numeric: list[bool], width: int) -> tuple[list[int], list[int]]:
    """Return each column's narrowest width, which holds its longest word or number, and its unbroken width."""
    least, most = [], []
    for j, title in enumerate(table.header):
        cells = [row[j] for row in table.rows]
        pieces = cells if numeric[j] else [word for cell in cells for word in cell.split()]
        most.append(max(map(cell_len, [" ", title, *cells])))
        needed = max(map(cell_len, [" ", *title.split(), *pieces]))
        least.append(needed if numeric[j] else min(max(needed, min(most[-1], 16)), width // 2 - _GAP))
    return least, most


def _column_groups(widths: list[int], available: int) -> Iterator[list[int]]:
    """Group as many columns as fit at a time, each group led by the column that names the rows."""
    group = [0]
    for j in range(1, len(widths)):
        if len(group) > 1 and sum(widths[i] + _GAP for i in group) + widths[j] > available:
            yield group
            group = [0]
        group.append(j)
    yield group


def _share_width(least: list[int], most: list[int], available: int) -> list[int]:
    """Give spare room first to the columns that need the least of it to stay on one line."""
    widths = list(least)
    spare = max(0, available - sum(least) - _GAP * (len(least) - 1))
    order = sorted(range(len(least)), key=lambda j: most[j] - least[j])
    for rank, j in enumerate(order):
        extra = min(most[j] - least[j], spare // (len(order) - rank))
        widths[j] += extra
        spare -= extra
    return widths
