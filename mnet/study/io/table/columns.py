"""Settles which input each column of a table gives, and which columns are readings of one."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from mnet.errors import InputError
from mnet.io.numbers import is_number
from mnet.study.io.table.blocks import Block, Column, Key
from mnet.study.io.table.cells import holds_number, rough_number
from mnet.study.io.table.grid import Grid, Record
from mnet.study.io.table.headers import (
    AFTER,
    AS_MADE,
    BEFORE,
    FAMILIES,
    OF_A_LAYER,
    SI_UNITS,
    Meaning,
    meaning_of,
)
from mnet.units import UNITS, si_factor

#: Readings of one quantity lie within this fraction of their median; two modes never do.
READINGS_AGREE = 0.15


def settle(grid: Grid, block: Block) -> None:
    """Fill in the `keys` of each column that gives an input."""
    # Before and after an annealing, a bar has one layer and two moduli: those are no stages.
    staged = grid.speaks_of_coating or any(column.chosen for column in block.columns.values())
    for column in block.columns.values():
        if column.meaning and column.meaning.stage and not staged:
            column.meaning = (
                None if (meaning_of(column.label) or Meaning("")).stage else replace(column.meaning, stage=0)
            )
    known = {
        c: c.meaning
        for c in block.columns.values()
        if c.meaning and not _is_remark(block.records, c, c.meaning)
    }
    layered = any(each.key == "material" and each.number for each in known.values())
    repeated = {family for family in FAMILIES if _are_readings(block.records, known, family)}
    for column, each in known.items():
        # `t2` is a layer beside `material2`, else a reading. `ff2` is a reading if it is close to `ff1`.
        if layered and each.key in OF_A_LAYER and not each.layer:
            known[column] = replace(each, layer=each.number, mark=())
        elif each.key in repeated and not column.chosen:
            known[column] = replace(each, number=0)
        elif each.key.startswith("attached") and each.number > 1:
            raise column.fault(
                grid, "a table takes one attachment on each bar", "Describe several in a study file."
            )
    fields: dict[tuple[Key, int], list[Column]] = {}
    for role in ("value", "mean"):  # a mean beside its readings is only derived from them
        taken = set(fields)
        for column, each in known.items():
            if each.role == role and each.key != "frequency" and (each.input, each.stage) not in taken:
                fields.setdefault((each.input, each.stage), []).append(column)
    for (key, stage), columns in fields.items():
        # Beside `mass after coating`, a plain `mass` is the one before.
        other = [its for its in (BEFORE, AFTER) if (key, its) in fields]
        stage = stage or (BEFORE + AFTER - other[0] if len(other) == 1 else 0)
        columns = _usable(grid, block.records, {column: known[column] for column in columns})
        unit = next(filter(None, (known[column].unit for column in columns)), "")
        for column in columns:
            column.meaning = replace(
                known[column], role="value", stage=stage, unit=known[column].unit or unit
            )
            column.keys = [key]
    values = [column for column in block.columns.values() if column.keys and column.si is not None]
    for column, each in known.items():
        before = next((c.meaning for c in known if c.index == column.index - 1), None)
        if each.role in ("tolerance", "standard", "expanded") and (targets := _targets(before, each, values)):
            if each.role == "expanded":
                cure = "Head it as in 'L tol' for a half-width, or 'u(L)' for a standard uncertainty."
                raise column.fault(grid, "it does not say what kind of uncertainty this is", cure)
            its = targets[0].meaning or each
            if not each.unit and any(c.meaning and c.meaning.unit != its.unit for c in targets):
                raise column.fault(
                    grid, "it has no unit, and its values have several", "Put one in its header."
                )
            column.meaning = replace(
                each, key=its.key, unit=each.unit or its.unit, stage=each.stage if each.key else its.stage
            )
            column.keys = list({target.keys[0]: None for target in targets})
    for column in block.columns.values():
        if column.meaning and column.keys and column.si is not None and column.meaning.unit:
            relative = column.meaning.role != "value" and column.meaning.unit in UNITS[""]
            try:
                si_factor(column.meaning.unit, "" if relative else column.si)
            except InputError as error:
                raise column.fault(grid, error.cause, error.cure) from None
    _find_names(block)


def _is_remark(records: Sequence[Record], column: Column, meaning: Meaning) -> bool:
    """Say whether a column such as `edge` or `D`, with no unit anywhere, is one of the lab's own."""
    if (
        meaning.unit
        or column.chosen
        or meaning.key not in ("diameter", "edgewise", "longitudinal", "nu", *AS_MADE)
    ):
        return False
    cells = [record[column.index].text for record in records if column.index in record]
    if len(column.header) == 1 and meaning.key != "nu":
        return all(is_number(cell) or not holds_number(cell) for cell in cells)
    return not any(map(holds_number, cells))


def _are_readings(records: Sequence[Record], known: dict[Column, Meaning], family: str) -> bool:
    numbered = {
        each.number or 1: c.index for c, each in known.items() if (each.key, each.role) == (family, "value")
    }
    spreads = []
    for record in records if len(numbered) > 1 else ():
        values = [rough_number(record[index].text)[0] for index in numbered.values() if index in record]
        if len(values := [value for value in values if value > 0]) > 1:
            spreads.append(max(values) / min(values) - 1)
    return bool(spreads) and statistics.median_low(spreads) < READINGS_AGREE


def _usable(grid: Grid, records: Sequence[Record], rivals: dict[Column, Meaning]) -> list[Column]:
    """Return the columns of one input. Several are readings only if their heading says so, or they are twins."""
    (first, meaning), *_ = rivals.items()
    if meaning.key == "name":
        best = min(rivals, key=lambda column: rivals[column].number)
        names = {
            column: [row[column.index].text for row in records if column.index in row] for column in rivals
        }
        for other in (
            c for c in rivals if names[c] != names[best] and sorted(names[c]) == sorted(names[best])
        ):
            raise other.fault(
                grid, "it names the bars in another order", "Leave an empty column between two tables."
            )
        return [best]
    # Beside `t (mm)`, a bare `T` is something else.
    with_unit = any(each.unit for each in rivals.values())
    columns = [c for c, each in rivals.items() if each.unit or not with_unit or len(c.header) > 1 or c.chosen]
    plain = [column for column in columns if not rivals[column].mark]
    if len(plain) == 1 < len(columns) - 1 and _is_mean(records, plain[0], columns):
        columns.remove(plain[0])
        plain[0].meaning = replace(rivals[plain[0]], role="mean")
    marks = {c.header if "place" in rivals[c].mark else rivals[c].mark for c in columns}
    # Readings are counted 1, 2, 3. Other numbers, such as 0, 50, 100, are cycles or days.
    counts = {
        int(word) for mark in marks if isinstance(mark, tuple) for word in mark[-1:] if word.isdecimal()
    }
    marks = marks if len(counts) < 2 or counts <= set(range(1, len(columns) + 2)) else set()
    twins = len({c.header for c in columns}) == 1 and columns[-1].index - columns[0].index < len(columns)
    headed = len({c.group for c in columns}) == 1 and (len(marks) == len(columns) or twins)
    if len(columns) > 1 and (meaning.key not in SI_UNITS or not (headed or first.chosen)):
        name, numbers = meaning.input[0], [column.index for column in columns]
        cure = (
            "Number them if they are readings, or head them as in 'before coating' and 'after coating'. "
            f"Or say under [columns] in a study file which to use: {name} = {numbers[0]}, or {name} = {numbers}."
        )
        raise columns[1].fault(
            grid, f"{grid.column(columns[0].index, columns[0].header)} is the {name} too", cure
        )
    return columns


def _is_mean(records: Sequence[Record], column: Column, among: list[Column]) -> bool:
    for record in (each for each in records if column.index in each):
        others = [rough_number(record[c.index].text) for c in among if c is not column and c.index in record]
        own, step = rough_number(record[column.index].text)
        if (
            not others
            or abs(own - sum(value for value, _ in others) / len(others)) > max(step, 1e-9 * own) / 1.9
        ):
            return False
    return True


def _targets(before: Meaning | None, meaning: Meaning, values: list[Column]) -> list[Column]:
    if not meaning.key:
        return [
            c
            for c in values
            if before and c.keys == [before.input] and c.meaning and before.stage in (0, c.meaning.stage)
        ]
    if meaning.key == "frequency":
        return [each for each in values if each.si == "Hz"]
    exact = [each for each in values if each.keys == [meaning.input]]
    return exact or [each for each in values if meaning.input == (each.keys[0][0], 0) == ("thickness", 0)]


def _find_names(block: Block) -> None:
    """Take the names from the first column, if nothing else gives them and it holds a different text for each row."""
    first = block.columns[min(min(record) for record in block.records)]
    texts = [record[first.index].content for record in block.records if first.index in record]
    distinct = len(set(texts)) == len(texts) > len(block.records) / 2 and not any(map(holds_number, texts))
    if distinct and not ("name" in block.keys or first.meaning or first.chosen):
        first.meaning, first.keys = Meaning("name"), [("name", 0)]
