"""The cells of a lab's sheet, and the account of what became of each."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

from mnet.formatting import listed
from mnet.io.table.layout import as_text
from mnet.io.table.workbook import Address, Sheet
from mnet.notices import Notice
from mnet.study.io.table.words import words_of


class Cell(NamedTuple):
    """A cell as its specimen sees it: `row` and `column` are exchanged where the bars stand in columns."""

    row: int
    column: int
    content: str | float = ""
    struck: bool = False

    @property
    def text(self) -> str:
        return " ".join(as_text(self.content).split())


Record = dict[int, Cell]  # the filled cells of a row, by column


@dataclass
class Grid:
    """A sheet, turned if need be so that each specimen is a row. `uses` and `unused` are the account."""

    rows: dict[int, Record]
    merged: dict[Address, Address]
    turned: bool
    uses: dict[Cell, str] = field(default_factory=dict)
    unused: dict[Cell, tuple[str, str]] = field(default_factory=dict)  # a reason and a name

    @classmethod
    def of(cls, sheet: Sheet, turned: bool) -> Self:
        def seen(at: Address) -> Address:
            return (at[1], at[0]) if turned else at

        rows: dict[int, Record] = {}
        for at in sorted(sheet.cells, key=seen):
            cell = Cell(*seen(at), sheet.cells[at], at in sheet.struck)
            rows.setdefault(cell.row, {})[cell.column] = cell
        return cls(rows, {seen(first): seen(last) for first, last in sheet.merged.items()}, turned)

    @cached_property
    def speaks_of_coating(self) -> bool:
        words = (words_of(cell.text) for row in self.rows.values() for cell in row.values())
        return any(word in ("coating", "coated", "uncoated") for each in words for word in each)

    def within(self, row: int, columns: range) -> Record:
        cells = self.rows.get(row, {})
        return {
            i: cells[i]
            for i in (columns if len(columns) < len(cells) else cells)
            if i in cells and i in columns
        }

    def row(self, number: int) -> str:
        return f"{'column' if self.turned else 'row'} {number}"

    def column(self, number: int, header: str = "") -> str:
        return f"{'row' if self.turned else 'column'} {number}" + (f" ({header})" if header else "")

    def place(self, cell: Cell, header: str = "") -> str:
        return f"{self.row(cell.row)}, {self.column(cell.column, header)}"

    def use(self, cells: Iterable[Cell], use: str) -> None:
        for cell in cells:
            before = self.uses.get(cell, use)
            self.uses[cell] = before if use in before or len(before) > 200 else f"{before}; {use}"

    def set_aside(self, cells: Iterable[Cell], reason: str, name: str = "") -> None:
        """Give the reason why these cells play no part, should nothing use them. The first reason stands.

        A reason that is a notice is warned of, and lists them together by `name`, or else each by its place.
        """
        for cell in cells:
            self.unused.setdefault(cell, (reason, name or f"{self.place(cell)} {cell.text[:30]!r}"))

    def close(self) -> tuple[list[Notice], tuple[tuple[str, str, str], ...]]:
        """Return notices of all that was not used, and each cell's place, content and fate."""
        cells = [cell for row in self.rows.values() for cell in row.values()]
        unused = [cell for cell in cells if cell not in self.uses]
        self.set_aside(unused, Notice("unused-cell", "stand outside the table"))
        names: dict[tuple[str, Notice], dict[str, None]] = {}
        for reason, name in map(self.unused.__getitem__, unused):
            if isinstance(reason, Notice):
                kind = {"unused-row": self.row(0), "unused-column": self.column(0)}.get(reason.code, "cell")
                names.setdefault((kind.split()[0], reason), {})[name] = None
        fates = self.uses | {cell: f"unused, as cells that {self.unused[cell][0]}" for cell in unused}
        return [
            Notice(reason.code, f"These {kind}s {reason}, and play no part: {listed(found, 30)}.")
            for (kind, reason), found in names.items()
        ], tuple((self.place(cell), cell.text, fates[cell]) for cell in cells)
