"""Decides from the rest of a table what `1,234` and `1.234` mean in it."""

import re
from collections import Counter
from collections.abc import Iterable

from mnet.errors import InputError
from mnet.io.numbers import DecimalMark, decimal_mark, parse_number
from mnet.io.table.rows import Formatted

_EITHER_WAY = re.compile(r"\W?[1-9]\d{0,2}([.,])\d{3}")
_LEADING_NUMBER = re.compile(r"[\d.,]+(?= ?[^\W\d]| ?[±%;])")
_HABIT = 3  # cells that show a column to have a mark of its own, as an instrument's clock may


def mark_in(cell: object) -> DecimalMark | None:
    """Return the decimal mark that a cell proves, even if a unit or a tolerance follows its number."""
    if not isinstance(cell, str) or isinstance(cell, Formatted):
        return None
    return decimal_mark(cell) or (decimal_mark(match[0]) if (match := _LEADING_NUMBER.match(cell)) else None)


class Decimals:
    """The decimal marks that a table's cells prove, each given with its column. `mark` is the commonest."""

    def __init__(self, cells: Iterable[tuple[int, object]], delimiter: str) -> None:
        self._delimiter, self._grouping = delimiter, {","} & {delimiter}
        self._proofs: Counter[tuple[int, DecimalMark]] = Counter()
        for column, cell in cells:
            if mark := mark_in(cell):
                self._proofs[column, mark] += 1
                self._grouping |= {".", ","}.intersection(re.split(r"[^\d.,]", str(cell))[0]) - {mark}
        self._marks = Counter(mark for _, mark in self._proofs.elements())
        self.mark = max(self._marks, key=self._marks.__getitem__, default=None)

    def decimal(self, column: int, mark: DecimalMark) -> DecimalMark | None:
        """Return the decimal mark with which to read a number that has three digits after its only `mark`."""
        other: DecimalMark = "," if mark == "." else "."
        if not self._marks:
            return mark if mark == "." or self._delimiter == ";" else None
        if not self._marks[mark]:
            return other if mark in self._grouping else None
        habit = self._proofs[column, mark] >= _HABIT and not self._proofs[column, other]
        return mark if habit or self._marks[mark] > self._marks[other] else None

    def parse(self, text: str, column: int) -> float:
        match = _EITHER_WAY.fullmatch(text.strip())
        if not match:
            return parse_number(text)
        decimal = self.decimal(column, "." if match[1] == "." else ",")
        if decimal is None:
            cause = f"{text!r} is ambiguous: its {match[1]!r} may mark decimals or thousands"
            raise InputError(cause, cure="Use one decimal mark in the whole table, and no thousands marks.")
        return parse_number(text, decimal=decimal)
