"""The study file's `[columns]`, which says what a column holds where its header does not."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

from mnet.errors import InputError, located, unknown
from mnet.io.table.header import folded, parse_header
from mnet.study.io.table.blocks import Block, Column
from mnet.study.io.table.cells import rough_number
from mnet.study.io.table.headers import SI_UNITS, meaning_of, taken_apart
from mnet.units import UNITS, usual_unit

Columns = Mapping[str, Sequence[str | int]]  # a header that mnet knows, and the columns that it stands for

#: In a first guess, the sizes fall and the frequencies rise in this order.
_GUESSED = {"m": ("length", "width", "thickness"), "kg": ("mass",), "Hz": ("flexural-1", "torsional-1")}


def apply_mapping(blocks: Sequence[Block], mapping: Columns) -> None:
    """Give the mapped columns their meanings. Another column that seemed to hold the same is then unused."""
    main = max(blocks, key=lambda block: sum(map(len, block.records)))
    for key, wanted in mapping.items():
        with located(f"columns.{key}"):
            if key != "unused" and not meaning_of(key):
                raise unknown(
                    "header", key, ["name", "material", *_GUESSED["m"], "mass", *_GUESSED["Hz"], "unused"]
                )
            for each in wanted:
                found = [
                    (b, column) for b in blocks for column in b.columns.values() if _is(column, each, main, b)
                ]
                if not found or any(column.chosen for _, column in found):
                    cause = f"{each!r} is given twice" if found else f"the table has no column {each!r}"
                    raise InputError(cause, cure=f"Name each once, by header or number. {headers_of(main)}")
                for block, column in found:
                    _choose(block, column, key)


def _is(column: Column, wanted: str | int, main: Block, block: Block) -> bool:
    if isinstance(wanted, str):
        return folded(wanted) in {folded(column.header), folded(parse_header(0, column.header).name)} - {""}
    alike = column.header and wanted in main.columns and column.header == main.columns[wanted].header
    return column.index == wanted and bool(block is main or alike)


def _choose(block: Block, column: Column, key: str) -> None:
    column.meaning, column.chosen = meaning_of(key), True
    if meaning := column.meaning:
        for other in block.columns.values():
            if not other.chosen and other.meaning and other.meaning.subject == meaning.subject:
                other.meaning, other.chosen = None, False
        unit = meaning.unit or (column.unit if meaning.key in SI_UNITS else "")
        column.meaning = replace(
            meaning, unit=unit, tolerance=meaning.tolerance or taken_apart(column.label)[2]
        )


def headers_of(block: Block) -> str:
    headers = [column.header for column in block.columns.values() if column.header]
    return f"The headers are: {', '.join(headers[:30])}." if headers else "No header was found."


def proposal(block: Block, file: str) -> str:
    """Return a study file that maps the columns which were not understood, where their units and sizes are telling."""
    row = max(block.records, key=len)
    unknown = [
        c
        for c in block.columns.values()
        if c.index in row and (not c.meaning or c.meaning.key == "frequency")
    ]
    lines = []
    for si, keys in _GUESSED.items():
        sizes = {
            c: rough_number(row[c.index].text)[0] * UNITS[si][c.unit] for c in unknown if c.unit in UNITS[si]
        }
        ranked = sorted(sizes, key=sizes.__getitem__, reverse=si != "Hz")
        missing = [key for key in keys if key.removesuffix("-1") not in block.keys]
        if si == "Hz" and not (
            len(ranked) == 2 and not 2.5 < sizes[ranked[1]] / (sizes[ranked[0]] or 1) < 2.8
        ):
            missing = (
                missing[:1] if ranked and len(missing) == 2 else []
            )  # the others may be higher flexural modes
        elif len(ranked) != len(missing):
            ranked = []
        for key, column in zip_longest(missing, ranked):
            line = f"{key or '# its mode'} = {column.index}  # {column.header}" if column else ""
            lines.append(line or f'# "{key} ({usual_unit(si)})" = its number')
    lines += [
        f"# {key} = its number, if there is one" for key in ("name", "material") if key not in block.keys
    ]
    advice = "Or check and complete this guess, save it as study.toml, and run that:"
    return "\n".join(
        [
            f"{headers_of(block)} {advice}",
            f"table = {json.dumps(file, ensure_ascii=False)}",
            "[columns]",
            *lines,
        ]
    )
