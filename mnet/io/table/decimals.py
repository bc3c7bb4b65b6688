"""Decides from the rest of a table what `1,234` and `1.234` mean in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from mnet.errors import InputError
from mnet.io.numbers import DecimalMark, decimal_mark, parse_number
from mnet.io.table.rows import Row

_EITHER_WAY = re.compile(r"\W?[1-9]\d{0,2}([.,])\d{3}")
_LEADING_NUMBER = re.compile(r"[\d.,]+(?= ?[a-zA-Zµμ±%;])")


@dataclass(frozen=True)
class Decimals:
    """The decimal marks that each column's numbers prove, and the marks seen to group thousands."""

    by_column: dict[int, set[str]]
    grouping: set[str]
    delimiter: str

    @classmethod
    def seen_in(cls, rows: Sequence[Row], delimiter: str) -> Self:
        found = cls({}, {","} if delimiter == "," else set(), delimiter)
        for row in rows:
            for index, cell in enumerate(row.cells):
                if isinstance(cell, str):
                    text = match[0] if (match := _LEADING_NUMBER.match(cell)) else cell
                    if mark := decimal_mark(cell) or decimal_mark(text):
                        found.by_column.setdefault(index, set()).add(mark)
                        found.grouping.update({".", ","}.intersection(text) - {mark})
        return found

    def decimal(self, column: int, mark: DecimalMark) -> DecimalMark | None:
        """Return the decimal mark with which to read a number that has three digits after its only `mark`."""
        proven = self.by_column.get(column) or set().union(*self.by_column.values())
        other: DecimalMark = "," if mark == "." else "."
        if proven == {other}:
            return other if mark in self.grouping else None
        return mark if proven == {mark} or mark == "." or self.delimiter == ";" else None

    def parse(self, text: str, column: int) -> float:
        match = _EITHER_WAY.fullmatch(text.strip())
        if not match:
            return parse_number(text)
        decimal = self.decimal(column, "." if match[1] == "." else ",")
        if decimal is None:
            cause = f"{text!r} is ambiguous: its {match[1]!r} may mark decimals or thousands"
            raise InputError(cause, cure="Use one decimal mark in the whole table, and no thousands marks.")
        return parse_number(text, decimal=decimal)
