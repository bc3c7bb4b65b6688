"""One measured quantity, from the cells that hold its readings and its uncertainty."""

import math
import statistics
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from mnet.errors import InputError, located
from mnet.formatting import number
from mnet.gum import Component, Quantity
from mnet.io.numbers import parse_number
from mnet.io.table.decimals import Decimals
from mnet.io.table.layout import MISSING, as_text
from mnet.study.io.table.blocks import Block, Column
from mnet.study.io.table.cells import readings_in, width_in
from mnet.study.io.table.columns import READINGS_AGREE
from mnet.study.io.table.grid import Cell
from mnet.study.io.table.headers import AS_MADE, Meaning
from mnet.study.material import checked_quantity

NOT_MEASURED = MISSING - {"nan", "-nan", "#n/a"}  # those are a calculation's failure, not a choice
#: How closely separate cells must agree to be readings: if they are numbered, and if they only look alike.
#: Weighing and tapping repeat far better than a coating or a heat treatment changes them.
_AGREE = {"kg": (0.02, 0.005), "Hz": (0.02, 0.005), "m": (READINGS_AGREE, 0.05)}


class Source(NamedTuple):
    """A cell, perhaps an empty one, that belongs to an input. A merged one may stand above its `row`."""

    cell: Cell
    column: Column
    meaning: Meaning
    place: str
    row: int
    table: tuple[Block, int]  # and its section

    @property
    def header(self) -> str:
        return f"header, {self.place.partition(', ')[2]}"

    @property
    def is_filled(self) -> bool:
        return self.cell.text.casefold() not in NOT_MEASURED


def quantity_in(sources: Sequence[Source], decimals: Decimals, *, named_twice: bool) -> Quantity | None:
    """Return the mean of every reading, with its Type A and its stated uncertainty. None if there is no reading."""
    readings: list[tuple[float, Source]] = []
    stated: dict[tuple[str, float, bool], None] = {}  # an ordered set: a tolerance copied down counts once
    values = _unless_copied([each for each in sources if each.meaning.role == "value" and each.is_filled])
    if not values:
        return None
    si = values[0].column.si or ""
    for each in (*values, *(each for each in sources if each.meaning.role != "value" and each.is_filled)):
        text, typed = as_text(each.cell.content), type(each.cell.content) is str
        how = each.meaning.unit, si, partial(decimals.parse, column=each.cell.column) if typed else _untyped
        with located(each.place):
            found, width = (
                readings_in(text, *how) if each.meaning.role == "value" else ([], width_in(text, *how))
            )
            if si and any(value < 0 if each.meaning.key in AS_MADE else value <= 0 for value in found):
                raise InputError(
                    "the value is zero or negative", cure="Give a positive one, or leave the cell empty."
                )
        with located(each.header):
            width = width or (width_in(each.meaning.tolerance, *how) if each.meaning.tolerance else None)
        readings += [(value, each) for value in found]
        stated |= (
            {("standard" if each.meaning.role == "standard" else "tolerance", *width): None} if width else {}
        )
    _check_agreement(readings, si, named_twice)
    numbers = [value for value, _ in readings]
    mean = Quantity.from_readings(numbers if len(set(numbers)) > 1 else numbers[:1], unit=si)
    with located(values[0].place):
        return checked_quantity(
            mean.including(*_components(list(stated), mean.value)), si, positive=bool(si and mean.value)
        )


def _untyped(text: str) -> float:
    return parse_number(text, decimal=".")


def _unless_copied(values: list[Source]) -> list[Source]:
    """Keep one row if the readings were copied to each, since they were taken only once."""
    rows: dict[tuple[object, int], dict[Cell, Source]] = {}
    for each in values:
        rows.setdefault((each.table, each.cell.row), {})[each.cell] = each
    if len({tuple(cell.content for cell in row) for row in rows.values()}) == 1:
        return list(next(iter(rows.values())).values())
    for each in (each for each in values if each.table != values[0].table):
        cause = f"{values[0].place} of another table or section gives the same specimen another value"
        raise InputError(
            cause,
            cure="Give each specimen its own name, or head the tables 'before coating' and 'after coating'.",
            place=each.place,
        )
    return [each for row in rows.values() for each in row.values()]


def _components(stated: list[tuple[str, float, bool]], value: float) -> Iterator[Component]:
    for role in ("tolerance", "standard"):
        sizes = [size * (abs(value) if relative else 1) for kind, size, relative in stated if kind == role]
        if sizes and not math.isclose(min(sizes), max(sizes)):
            raise InputError(f"two different values are given for its {role}", cure="Keep one of them.")
        if sizes:
            yield Component.from_tolerance(sizes[0]) if role == "tolerance" else Component(sizes[0])


def _check_agreement(readings: list[tuple[float, Source]], si: str, named_twice: bool) -> None:
    cells, limit = {each.cell: each for _, each in readings}.values(), READINGS_AGREE
    if (
        len(cells) > 1
        and si in _AGREE
        and not any(each.column.chosen or each.meaning.layer > 1 for each in cells)
    ):
        twins = len({each.column for each in cells}) > len(
            {(each.meaning.mark, each.column.header) for each in cells}
        )
        limit = _AGREE[si][twins or (named_twice and len({each.cell.row for each in cells}) > 1)]
    middle = statistics.median_low(value for value, _ in readings)
    for value, each in readings:
        if abs(value - middle) > limit * abs(middle):
            cure = "Check it for a slip. A layer needs a header such as 'coating t (mm)', and a bar its own name."
            cause = f"the readings of one quantity differ by more than {number(limit, '%')}"
            raise InputError(cause, cure=cure, place=each.place)
