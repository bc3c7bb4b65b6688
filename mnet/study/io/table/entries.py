"""Sorts the rows of a table into specimens, and sets aside those that are none."""

import re
import unicodedata
from collections.abc import Mapping

from mnet.formatting import listed
from mnet.io.numbers import is_number
from mnet.io.table import Table
from mnet.io.table.layout import as_text
from mnet.io.table.rows import Row
from mnet.notices import Notice
from mnet.study.io.table.cells import text_in
from mnet.study.io.table.columns import Field, Key
from mnet.study.io.table.heading import label_of

_SUMMARY = re.compile(
    r"((grand )?totals?|sum|(mean|average|nominal)( values?)?|avg|median|min(imum)?|max(imum)?|range|count"
    r"|sd|st(an)?d(ard)?\.? ?(dev[\w.]*)?|mittelwert|summe|gesamt|moyenne)[:. ]*"
)
_DITTO = ("", '"', "″", "〃", "ditto")


def rows_by_specimen(
    table: Table, rows: list[Row], fields: Mapping[Key, Field]
) -> tuple[dict[str, list[Row]], list[Notice]]:
    """Group the rows by specimen, and warn of doubtful ones. Rows of one name are repeated readings."""
    kept = [row for row in rows if not _is_no_specimen(table, row, fields)]
    names = [_name(table, row, fields) for row in kept]
    taken = set(names)
    named: dict[str, list[Row]] = {}
    nameless, last = [], ""
    for row, name in zip(kept, names, strict=True):
        if not name and last and _continues(table, row, fields):
            name = last
        elif not name:
            name = f"specimen-{len(named) + 1}"
            while name in taken:
                name += "'"
            nameless.append(str(row.number))
        named.setdefault(last := name, []).append(row)
    skipped = sorted({row.number for row in rows} - {row.number for row in kept})
    repeated = [name for name, its_rows in named.items() if len(its_rows) > 1]
    notices = []
    if skipped:
        text = f"Skipped as a note, a summary or a repeated header: row {listed(map(str, skipped))}."
        notices.append(Notice("unused-row", text))
    if repeated:
        text = f"Several rows were taken as repeated readings of one specimen: {listed(repeated)}."
        notices.append(Notice("repeated-rows", text))
    if nameless and any(taken):
        text = f"Taken as a specimen of its own, for want of a name: row {listed(nameless)}."
        notices.append(Notice("unnamed-row", text))
    return named, notices


def _name(table: Table, row: Row, fields: Mapping[Key, Field]) -> str:
    name = text_in(table, [row], fields["name", 0]) if ("name", 0) in fields else ""
    return "" if name in _DITTO else unicodedata.normalize("NFC", name)


def _continues(table: Table, row: Row, fields: Mapping[Key, Field]) -> bool:
    """Say whether a row continues the specimen above it.

    Under a merged name, further readings leave two quantities or more empty. One is an oversight.
    """
    needed = [found for (key, _), found in fields.items() if key in ("length", "width", "thickness", "mass")]
    empty = sum(all(table.cell(row, each.column.index) == "" for each in found.values) for found in needed)
    return ("name", 0) in fields and empty > 1


def _is_no_specimen(table: Table, row: Row, fields: Mapping[Key, Field]) -> bool:
    columns = [meaning.column for found in fields.values() if found.si for meaning in found.values]
    cells = [" ".join(as_text(table.cell(row, column.index)).split()) for column in columns]
    header = all(cell == column.header for cell, column in zip(cells, columns, strict=True))
    label = label_of(row)
    if sum(map(is_number, re.split(r"[,;\t]", label))) > 3:
        return False  # a specimen with the wrong separator, to be reported
    note = sum(cell != "" for cell in row.cells) == 1 and not label[0].isdigit()
    # An operator called Max has a specimen's name beside him.
    summary = _SUMMARY.fullmatch(_name(table, row, fields).casefold() or label)
    return bool(summary) or header or note or not any(cells)
