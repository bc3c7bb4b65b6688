"""Reads specimens from the lab's own spreadsheet, and accounts for every cell of it."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mnet.errors import InputError, located
from mnet.formatting import listed, number
from mnet.io.text import read_bytes
from mnet.notices import Notice
from mnet.study import Material, Rod, Specimen, Study
from mnet.study.io.schema import SpecimenTable
from mnet.study.io.specimens import RowCheck, Tolerances, build_specimen
from mnet.study.io.table.blocks import Block
from mnet.study.io.table.entries import find_entries
from mnet.study.io.table.entry import Entry
from mnet.study.io.table.grid import Grid
from mnet.study.io.table.mapping import Columns
from mnet.study.io.table.readings import NOT_MEASURED
from mnet.study.io.table.sheet import LIMIT, best_sheet, laid_out, tables_of_specimens
from mnet.study.specimen import volumes

_ONE_MATERIAL = math.log(1.5)  # between densities
_WHY_UNUSED = {
    "": "were not recognised",
    "mean": "are means of the readings beside them",
    "nominal": "hold nominal values",
    "difference": "may hold a change, a bandwidth or a tolerance (which is headed as in 'f tol')",
}


@dataclass
class Specimens:
    """What a table adds to a study. `rows` says where each specimen stands, and `rejected` what was left out."""

    materials: dict[str, Material]
    warnings: list[Notice]
    specimens: list[Specimen | Rod] = field(default_factory=list)
    rows: dict[str, str] = field(default_factory=dict)
    rejected: list[InputError] = field(default_factory=list)
    cells: tuple[tuple[str, str, str], ...] = ()


def read_specimens(
    path: Path,
    materials: Sequence[Material],
    tolerances: Tolerances,
    check: RowCheck,
    sheet: str | None,
    columns: Columns,
) -> Specimens:
    """Read a table's specimens.

    A bad row is left out if the specimens are independent; where they are fitted together it is an error.
    """
    with located(file=str(path)):
        stated = {each.name: each for each in materials}
        page, delimiter, warnings = best_sheet(read_bytes(path, limit=LIMIT), sheet)
        grid, blocks = laid_out(page)
        blocks = tables_of_specimens(grid, blocks, columns, path.name)
        entries, doubts = find_entries(grid, blocks, delimiter, stated)
        found = Specimens(dict(stated), [*warnings, *doubts])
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
    _account(found, grid, blocks, entries, page.hidden_rows)
    return found


def _account(
    found: Specimens, grid: Grid, blocks: Sequence[Block], entries: Sequence[Entry], hidden: set[int]
) -> None:
    """Note what was read from each cell, and give the reason for every other."""
    for entry in entries:
        for cells, use in entry.used if entry.name in found.rows else ():
            grid.use(cells, use)
        if entry.name not in found.rows:  # its error names it
            cells = [each.cell for its in entry.sources.values() for each in its]
            grid.set_aside(cells, "are of a specimen that was left out")
    for block in blocks:
        for column in block.columns.values():
            cells = [record[column.index] for record in block.records if column.index in record]
            grid.set_aside((cell for cell in cells if cell.text.casefold() in NOT_MEASURED), "hold no value")
            role = column.meaning.role if column.meaning else ""
            reason = _WHY_UNUSED.get(role, "are not needed beside the other inputs")
            if column.chosen and not column.meaning:
                grid.set_aside(cells, "are set aside by the study file")
            elif grid.uses.keys().isdisjoint(cells):
                grid.set_aside(
                    cells, Notice("unused-column", reason), column.header or grid.column(column.index)
                )
            grid.set_aside(cells, Notice("unused-cell", reason))
    unused, found.cells = grid.close()
    found.warnings += unused
    groups = listed(
        {repr(c.group[:40]): None for block in blocks for c in block.columns.values() if c.keys and c.group}
    )
    if groups:
        text = (
            f"These headings are not understood, and the columns under them were read as measured: {groups}."
        )
        found.warnings.append(Notice("unused-cell", text))
    if rows := listed(map(str, sorted(hidden & {cell[:2][grid.turned] for cell in grid.uses}))):
        found.warnings.append(
            Notice("hidden-row", f"These rows are hidden, and were read all the same: {rows}.")
        )


def _all_refused(errors: list[InputError]) -> InputError:
    first, *others = errors
    cure = first.cure
    if others:
        cure += f" No other row can be used either: see {listed(each.place.partition(',')[0] for each in others)}."
    return InputError(first.cause, cure=cure, place=first.place)


def _reject_impossible_densities(found: Specimens, file: str) -> None:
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
    found: Specimens,
    entry: Entry,
    bars: dict[str, SpecimenTable],
    tolerances: Tolerances,
    check: RowCheck | None,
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
    found = entry.values((key, 0))
    return ", ".join(filter(None, (entry.place, found[0].place.partition(", ")[2] if found else key)))
