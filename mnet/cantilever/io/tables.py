"""The columns of a DIC export that is a table: those of each system, or those that the user names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.cantilever.io.export import PIXEL, SYSTEMS, Export, System, check_size, length_unit
from mnet.errors import InputError, located, unknown
from mnet.io.table import Column, Table, parse_table
from mnet.io.table.header import folded

_KEYS = "xyzuvw"
_DISPLACEMENTS = {
    key: (key, *(f"{stem}{axis}" for stem in ("displacement_", "disp_", "u_", "d_", "m_")))
    for key, axis in zip("uvw", "xyz", strict=True)
}
_ANY_TABLE = {axis: (axis,) for axis in "xyz"} | _DISPLACEMENTS
_DICE_PIXELS = {"x": "COORDINATE_X", "y": "COORDINATE_Y", "u": "DISPLACEMENT_X", "v": "DISPLACEMENT_Y"}
_DICE_MODEL = dict(
    zip(_KEYS, (f"MODEL_{kind}_{a}" for kind in ("COORDINATES", "DISPLACEMENT") for a in "XYZ"), strict=True)
)
#: VIC and DICe write -1 in these where the correlation failed.
_FLAGS = ("sigma", "match")
_KNOWN = [*(n for names in _ANY_TABLE.values() for n in names), *_DICE_PIXELS.values(), *_DICE_MODEL.values()]
# `# Units: length:mm angle:deg time:s`, in any language.
_GOM_UNITS = re.compile(r"#[^:]*:\s*[^\s:]+\s?:\s?([^\s:;,]+)[\s;,]+[^\s:]+\s?:\s?\S")


@dataclass(frozen=True)
class _Preset:
    """A system's columns by key, and the units that its format fixes, by column."""

    columns: Mapping[str, Column | None]
    units: Mapping[Column | None, str] = field(default_factory=dict)
    warning: str = ""


def read_columns(
    data: bytes,
    file: str,
    system: System | None,
    mapping: Mapping[str, str | int],
    invalid: Mapping[str, float],
    sheet: str | None,
) -> Export:
    names = {folded(str(name)) for name in (*_KNOWN, *_FLAGS, *mapping.values())}
    table = parse_table(data, file=file, sheet=sheet, known=lambda column: folded(column.name) in names)
    system = system or _recognise(table)
    preset = {"vic-3d": _vic, "gom": _gom, "dice": _dice, "table": _any_table}[system](table)
    columns = _chosen(table, preset, mapping, system)
    flags = {column: -1.0 for name in _FLAGS if (column := table.find(name))}
    flags |= {table.require(name): value for name, value in invalid.items()}
    values, bad = _values(table, columns, flags)
    columns = {key: columns[key] for key in values}
    warnings = [*table.warnings, preset.warning if "u" not in mapping else ""]
    if system == "vic-3d" and not table.find("sigma") and (still := _at_rest(values)).any():
        bad |= still
        warnings.append(
            f"There is no column sigma, so the {still.sum()} points at rest are taken as invalid."
        )
    values["x"][bad] = np.nan
    return Export(
        system,
        values,
        labels={key: column.name or str(column) for key, column in columns.items()},
        units={key: _stated_unit(column) or preset.units.get(column, "") for key, column in columns.items()},
        usual_unit="mm" if system == "vic-3d" else "",
        deformed=system == "gom",
        warnings=tuple(filter(None, warnings)),
    )


def _values(
    table: Table, columns: Mapping[str, Column], flags: Mapping[Column, float]
) -> tuple[dict[str, Floats], Bools]:
    """The columns' numbers, and which rows are flagged. A 2D export may leave z, w or a flag wholly blank."""
    numbers = table.numbers(*columns.values(), *flags, missing=True)
    check_size(len(numbers))
    numbers[np.abs(numbers) > 1e30] = np.nan
    values = {key: each for key, each in zip(columns, numbers.T, strict=False) if not np.isnan(each).all()}
    if blank := [str(columns[key]) for key in columns if key not in values and key not in "zw"]:
        cure = "Check that the correlation succeeded, and that this is the right export."
        raise InputError("there is no number in it", cure=cure, place=blank[0])
    marks = numbers[:, len(columns) :]
    unset = np.isnan(marks) & ~np.isnan(marks).all(axis=0)
    return values, np.asarray(((marks == list(flags.values())) | unset).any(axis=1))


def _recognise(table: Table) -> System:
    names = [column.name for column in table.columns]
    if set("XYUV") <= set(names) and ("x" in names or table.find("sigma")):
        return "vic-3d"
    if table.find(_DICE_MODEL["x"]) or (table.find("SUBSET_ID") and table.find(_DICE_PIXELS["x"])):
        return "dice"
    if _gom_unit(table):
        return "gom"
    if [*map(folded, names[:5])] == ["id", "x", "y", "z", "displacementx"]:
        raise InputError(
            "the columns are those of GOM/ZEISS, whose coordinates are the deformed ones, but its first "
            "line, with the units, is missing",
            cure='Give system = "gom" or system = "table".',
        )
    return "table"


def _vic(table: Table) -> _Preset:
    """Letter case matters: X is a length, and x is in pixels."""

    def exactly(name: str) -> Column | None:
        return table.find(name) if any(column.name == name for column in table.columns) else None

    if exactly("z") and not exactly("Z"):
        cure = 'Export it again, or give system = "table" with the columns by number.'
        raise InputError("the headers have lost their letter case, which tells mm from pixels", cure=cure)
    return _Preset({key: exactly(key.upper()) for key in _KEYS}, {exactly(key): PIXEL for key in "xyuv"})


def _dice(table: Table) -> _Preset:
    names = _DICE_MODEL if table.find(_DICE_MODEL["x"]) else _DICE_PIXELS
    pixels = {table.find(name): PIXEL for name in _DICE_PIXELS.values()}
    return _Preset({key: table.find(name) for key, name in names.items()}, pixels)


def _gom(table: Table) -> _Preset:
    """Where the labels are in another language, the displacements are the three columns after z."""
    columns, warning = dict(_any_table(table).columns), ""
    following = table.columns[z.index + 1 : z.index + 4] if (z := columns["z"]) else ()
    if not any(columns[key] for key in "uvw") and _is_vector(following):
        columns |= zip("uvw", following, strict=True)
        warning = f"The displacements are taken to be {', '.join(column.name for column in following)}."
    return _Preset(columns, dict.fromkeys(table.columns, _gom_unit(table)), warning)


def _any_table(table: Table) -> _Preset:
    return _Preset({key: table.find(*names) for key, names in _ANY_TABLE.items()})


def _gom_unit(table: Table) -> str:
    matches = (_GOM_UNITS.match(line[:200]) for line in table.preamble)
    for match in filter(None, matches):
        try:
            return length_unit(match[1])
        except InputError:
            continue  # a date or a time has such colons too
    return ""


def _is_vector(columns: tuple[Column, ...]) -> bool:
    names = [folded(column.name) for column in columns]
    stems = {name[:-1] for name in names}
    return len(stems) == 1 and [name[-1:] for name in names] == list("xyz")


def _chosen(
    table: Table, preset: _Preset, mapping: Mapping[str, str | int], system: System
) -> dict[str, Column]:
    """The user's columns, and for the other keys the system's."""
    with located("columns"):
        named = {key: _named(table, key, name) for key, name in mapping.items()}
        if len(set(named.values())) < len(named):
            raise InputError("one column is named for two quantities", cure="Give each its own.")
    # Pixels lie in the image's plane: a z of the system's own does not belong with them.
    in_pixels = any(PIXEL in (preset.units.get(c), _stated_unit(c)) for c in named.values())
    usual = {
        key: column
        for key, column in preset.columns.items()
        if column and column not in named.values() and not (in_pixels and key in "zw")
    }
    columns = {key: (usual | named)[key] for key in _KEYS if key in usual | named}
    missing = [key for key in "xy" if key not in columns] or ["u, v or w"] * columns.keys().isdisjoint("uvw")
    if missing:
        seen = (
            f"The headers are: {', '.join(table.headers[:40])}." if table.headers else "There is no header."
        )
        raise InputError(
            f"no column is found for {' and '.join(missing)}"
            + (f" among those of {SYSTEMS[system]}" if system != "table" else ""),
            cure=f'{seen} Name or number them, as in columns = {{ x = "X0", y = "Y0", u = 3, v = 4 }}.',
        )
    return columns


def _named(table: Table, key: str, name: str | int) -> Column:
    if key not in list(_KEYS):
        raise unknown("key", key, _KEYS)
    if isinstance(name, str):
        return table.require(name)
    if not 1 <= name <= table.width:
        raise InputError(f"there is no column {name}", cure=f"Count from 1 to {table.width}.", place=key)
    return table.columns[name - 1]


def _stated_unit(column: Column) -> str:
    with located(str(column)):
        return length_unit(column.unit)


def _at_rest(values: Mapping[str, Floats]) -> Bools:
    return np.asarray(np.all([values[key] == 0 for key in "uvw" if key in values], axis=0))
