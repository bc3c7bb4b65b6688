"""Reads specimens from the lab's own spreadsheet, a row for each."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from mnet.errors import InputError, located
from mnet.formatting import listed, number
from mnet.io.table import Table, read_table
from mnet.io.text import MEGABYTE
from mnet.notices import Notice
from mnet.study import Material, Rod, Specimen, Study
from mnet.study.io.schema import SpecimenTable
from mnet.study.io.specimens import RowCheck, Tolerances, build_specimen
from mnet.study.io.table.columns import find_fields, unused_columns
from mnet.study.io.table.entries import rows_by_specimen
from mnet.study.io.table.headers import meaning_of
from mnet.study.io.table.heading import read_heading
from mnet.study.io.table.rows import Entry
from mnet.study.model import MAX_SPECIMENS
from mnet.study.specimen import check_count, volumes

LIMIT = 20 * MEGABYTE
MAX_ROWS = 20 * MAX_SPECIMENS
MAX_COLUMNS = 1000
_ONE_MATERIAL = math.log(1.5)  # between densities


@dataclass
class Sheet:
    """What a table adds to a study. `rows` says where each specimen stands, and `rejected` what was left out."""

    materials: dict[str, Material]
    specimens: list[Specimen | Rod] = field(default_factory=list)
    rows: dict[str, str] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    rejected: list[InputError] = field(default_factory=list)


def read_specimens(
    path: Path,
    materials: Sequence[Material],
    tolerances: Tolerances,
    check: RowCheck,
    *,
    sheet: str | None = None,
) -> Sheet:
    """Read a table's specimens.

    A bad row is left out if the specimens are independent; where they are fitted together it is an error.
    """
    with located(file=str(path)):
        table = read_table(
            path, sheet=sheet, known=lambda column: meaning_of(column) is not None, limit=LIMIT
        )
        entries, warnings = _entries(table, {each.name: each for each in materials})
        found = Sheet({each.name: each for each in materials}, warnings=warnings)
        independent = all(entry.is_independent for entry in entries)
        bars: dict[str, SpecimenTable] = {}
        for entry in sorted(entries, key=lambda entry: not entry.is_independent):
            try:
                _add(found, entry, bars, tolerances, check if independent else None)
            except InputError as error:
                if not independent or error.place.startswith("header"):
                    raise
                found.rejected.append(error.at(file=str(path)))
        if not found.specimens:
            raise _all_refused(found.rejected)
        if independent:
            _reject_impossible_densities(found, str(path))
    order = {entry.name: position for position, entry in enumerate(entries)}
    found.specimens.sort(key=lambda specimen: order[specimen.name])
    return found


def _entries(table: Table, stated: dict[str, Material]) -> tuple[list[Entry], list[Notice]]:
    rows = list(islice(table.rows(), MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise InputError(f"the table has more than the limit of {MAX_ROWS} rows", cure="Split it.")
    if table.width > MAX_COLUMNS:
        raise InputError(f"the table has more than the limit of {MAX_COLUMNS} columns", cure="Remove some.")
    columns, meanings, rows = read_heading(table, rows)
    fields = find_fields(table, rows, meanings)
    named, notes = rows_by_specimen(table, rows, fields)
    check_count("specimens", len(named), 1, MAX_SPECIMENS)
    entries = [Entry(name, its_rows, table, fields, stated) for name, its_rows in named.items()]
    return entries, [*table.warnings, *unused_columns(table, rows, columns, meanings, fields), *notes]


def _all_refused(errors: list[InputError]) -> InputError:
    first, *others = errors
    cure = first.cure
    if others:
        cure += f" No other row can be used either: see {listed(each.place.partition(',')[0] for each in others)}."
    return InputError(first.cause, cure=cure, place=first.place)


def _reject_impossible_densities(found: Sheet, file: str) -> None:
    """Leave out a bar whose density is far from its batch's.

    A slipped decimal point in one bar's mass scales E and G alike, and would spoil its batch's mean.
    """
    weighed = {
        each.name: (_material_of(each), density) for each in found.specimens if (density := _density(each))
    }
    for material in {material for material, _ in weighed.values()}:
        densities = {name: density for name, (its, density) in weighed.items() if its == material}
        usual = statistics.median_low(densities.values())
        odd = [name for name, density in densities.items() if abs(math.log(density / usual)) > _ONE_MATERIAL]
        for name in odd if 2 * len(odd) < len(densities) else ():
            cause = (
                f"its mass and size give {number(densities[name], 'kg/m^3', 4)}, and the other bars of {material} "
                f"{number(usual, digits=4)}"
            )
            cure = "Check the mass and the dimensions, or give it a material of its own."
            found.rejected.append(InputError(cause, cure=cure, place=found.rows.pop(name), file=file))
    found.specimens = [each for each in found.specimens if each.name in found.rows]


def _material_of(specimen: Specimen | Rod) -> str:
    return volumes(specimen)[0][0]


def _density(specimen: Specimen | Rod) -> float | None:
    return specimen.mass.value / sum(volume for _, volume in volumes(specimen)) if specimen.mass else None


def _add(
    found: Sheet, entry: Entry, bars: dict[str, SpecimenTable], tolerances: Tolerances, check: RowCheck | None
) -> None:
    materials = dict(found.materials)  # a row that is left out leaves no trace in them
    keys = entry.read(materials)
    try:
        specimen = build_specimen(keys, tolerances, bars | {entry.name: keys})
        if check:
            used = (materials[_material_of(specimen)],)
            study = Study(used, rods=(specimen,)) if isinstance(specimen, Rod) else Study(used, (specimen,))
            check(study, specimen)
    except InputError as error:
        raise InputError(error.cause, cure=error.cure, place=_place(entry, error.place)) from None
    bars[entry.name] = keys
    found.materials = materials
    found.specimens.append(specimen)
    found.rows[entry.name] = entry.place


def _place(entry: Entry, key_path: str) -> str:
    """Return the row, and the column or else the key that a study file's path names."""
    key = key_path.removeprefix(f"specimens[{entry.name}]").removeprefix(".").removeprefix("frequencies.")
    found = entry.fields.get((key, 0))
    return ", ".join(filter(None, (entry.place, str(found.values[0].column) if found else key)))
