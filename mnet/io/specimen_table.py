"""Reads specimens from the lab's own spreadsheet, a row for each."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mnet.astm.diagnosis import diagnose
from mnet.errors import InputError, located
from mnet.io.specimen_cells import text_in
from mnet.io.specimen_columns import Field, Key, find_fields
from mnet.io.specimen_headers import meaning_of
from mnet.io.specimen_rows import Entry
from mnet.io.study_schema import SpecimenTable
from mnet.io.study_specimens import Tolerances, build_specimen
from mnet.io.table import Table, read_table
from mnet.io.table_rows import Row
from mnet.io.text import MEGABYTE
from mnet.study import Material, Rod, Specimen, Study
from mnet.study.checks import listed
from mnet.study.model import MAX_SPECIMENS
from mnet.study.specimen import check_count

LIMIT = 20 * MEGABYTE
MAX_ROWS = 20 * MAX_SPECIMENS
_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|avg|median|min|max|sd|st(an)?d(ard)?\.? ?(dev\w*)?")


@dataclass
class Sheet:
    """What a table adds to a study. `rows` says where each specimen stands, and `rejected` what was left out."""

    materials: dict[str, Material]
    specimens: list[Specimen | Rod] = field(default_factory=list)
    rows: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    rejected: list[InputError] = field(default_factory=list)


def read_specimens(
    path: Path, materials: Sequence[Material], tolerances: Tolerances, *, sheet: str | None = None
) -> Sheet:
    """A bad row is left out if the specimens are independent; where they are fitted together it is an error."""
    with located(file=str(path)):
        table = read_table(
            path, sheet=sheet, known=lambda column: meaning_of(column) is not None, limit=LIMIT
        )
        rows = list(table.rows())
        check_count("rows", len(rows), 1, MAX_ROWS)
        fields, notes = find_fields(table, rows)
        found = Sheet({each.name: each for each in materials}, warnings=[*table.warnings, *notes])
        entries = _entries(table, rows, fields, dict(found.materials), found.warnings)
        check_count("specimens", len(entries), 1, MAX_SPECIMENS)
        independent = all(entry.is_independent for entry in entries)
        bars: dict[str, SpecimenTable] = {}
        for entry in sorted(entries, key=lambda entry: not entry.is_independent):
            try:
                _add(found, entry, bars, tolerances, alone=independent)
            except InputError as error:
                if not independent or error.place == "header":
                    raise
                found.rejected.append(error.at(file=str(path)))
        if not found.specimens:
            raise found.rejected[0]
    order = {entry.name: position for position, entry in enumerate(entries)}
    found.specimens.sort(key=lambda specimen: order[specimen.name])
    return found


def _add(
    found: Sheet, entry: Entry, bars: dict[str, SpecimenTable], tolerances: Tolerances, *, alone: bool
) -> None:
    materials = dict(found.materials)  # a row that is left out leaves no trace in them
    keys = entry.read(materials)
    try:
        specimen = build_specimen(keys, tolerances, bars | {entry.name: keys})
        if alone:
            used = (
                materials[specimen.material if isinstance(specimen, Rod) else specimen.layers[0].material],
            )
            study = Study(used, rods=(specimen,)) if isinstance(specimen, Rod) else Study(used, (specimen,))
            diagnose(study, specimen)
    except InputError as error:
        raise InputError(error.cause, cure=error.cure, place=_place(entry, error.place)) from None
    bars[entry.name] = keys
    found.materials = materials
    found.specimens.append(specimen)
    found.rows[entry.name] = entry.place


def _place(entry: Entry, key_path: str) -> str:
    """The row, and the column or else the key that a study file's path names."""
    key = key_path.removeprefix(f"specimens[{entry.name}]").removeprefix(".").removeprefix("frequencies.")
    found = entry.fields.get((key, 0))
    return ", ".join(filter(None, (entry.place, str(found.values[0].column) if found else key)))


def _entries(
    table: Table,
    rows: list[Row],
    fields: Mapping[Key, Field],
    stated: Mapping[str, Material],
    warnings: list[str],
) -> list[Entry]:
    """Rows of one name are repeated readings of one specimen."""
    named: dict[str, list[Row]] = {}
    skipped = []
    for row in rows:
        name = text_in(table, [row], fields["name", 0]) if ("name", 0) in fields else ""
        if _is_no_specimen(table, row, fields):
            skipped.append(str(row.number))
        else:
            name = unicodedata.normalize("NFC", name) or f"specimen-{len(named) + 1}"
            named.setdefault(name, []).append(row)
    if skipped:
        warnings.append(f"Skipped as a note, a summary or a repeated header: row {listed(skipped)}.")
    if repeated := [name for name, its_rows in named.items() if len(its_rows) > 1]:
        warnings.append(
            f"Rows with the same name were taken as repeated readings of one specimen: {listed(repeated)}."
        )
    return [Entry(name, its_rows, table, fields, stated) for name, its_rows in named.items()]


def _is_no_specimen(table: Table, row: Row, fields: Mapping[Key, Field]) -> bool:
    columns = [meaning.column for found in fields.values() if found.si for meaning in found.values]
    cells = [str(table.cell(row, column.index)) for column in columns]
    texts = [cell for cell in row.cells if isinstance(cell, str) and cell]
    summary = bool(texts) and _SUMMARY.fullmatch(texts[0].casefold().rstrip(":. "))
    header = all(" ".join(cell.split()) == column.header for cell, column in zip(cells, columns, strict=True))
    note = sum(cell != "" for cell in row.cells) == len(texts) == 1 and not texts[0][0].isdigit()
    return bool(summary) or header or note or not any(cells)
