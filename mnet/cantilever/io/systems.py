"""The export of each DIC system, in the units that it states: a table, or Istra4D's HDF5 file."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.errors import InputError, importing, located, unknown
from mnet.formatting import listed
from mnet.io.table import Column, Table, parse_table
from mnet.io.table.header import folded
from mnet.notices import Notice
from mnet.units import si_factor

System = Literal["vic-3d", "gom", "dice", "istra4d", "table"]

SYSTEMS: dict[System, str] = {
    "vic-3d": "VIC-3D",
    "gom": "GOM/ZEISS",
    "dice": "DICe",
    "istra4d": "Istra4D",
    "table": "Table",
}
PIXEL = "px"
MAX_POINTS = 20_000_000
_KEYS = "xyzuvw"
_ANY_TABLE = {axis: (axis,) for axis in "xyz"} | {
    key: (key, *(f"{stem}{axis}" for stem in ("displacement_", "disp_", "u_", "d_", "m_")))
    for key, axis in zip("uvw", "xyz", strict=True)
}
_DICE_PIXELS = {"x": "COORDINATE_X", "y": "COORDINATE_Y", "u": "DISPLACEMENT_X", "v": "DISPLACEMENT_Y"}
_DICE_MODEL = dict(
    zip(_KEYS, (f"MODEL_{kind}_{a}" for kind in ("COORDINATES", "DISPLACEMENT") for a in "XYZ"), strict=True)
)
#: VIC and DICe write -1 in these where the correlation failed.
_FLAGS = ("sigma", "match")
_KNOWN = [*(n for names in _ANY_TABLE.values() for n in names), *_DICE_PIXELS.values(), *_DICE_MODEL.values()]
# `# Units: length:mm angle:deg time:s`, in any language.
_GOM_UNITS = re.compile(r"#[^:]*:\s*[^\s:]+\s?:\s?([^\s:;,]+)[\s;,]+[^\s:]+\s?:\s?\S")
_EXPORT_AGAIN = "Export one step from Istra4D as HDF5, with its coordinates and displacements."


@dataclass(frozen=True, eq=False)
class Export:
    """A file's `values` with NaN at invalid points, their `labels` and stated `units`, by key from x to w."""

    system: System
    values: Mapping[str, Floats]
    labels: Mapping[str, str]
    units: Mapping[str, str]
    usual_unit: str = ""
    deformed: bool = False
    warnings: tuple[Notice, ...] = ()


def length_unit(text: str) -> str:
    """Check a unit of length, and return it as typed, or `PIXEL` for any spelling of that."""
    unit = text.strip()
    if unit.casefold() in ("px", "pix", "pixel", "pixels"):
        return PIXEL
    if unit:
        si_factor(unit, "m")
    return unit


def _check_size(points: int) -> None:
    if points > MAX_POINTS:
        cause = f"the field has {points} points, and the limit is {MAX_POINTS}"
        raise InputError(cause, cure="Export it with a larger step.")


@dataclass(frozen=True)
class _Preset:
    """A system's columns by key, and the units that its format fixes, by column."""

    columns: Mapping[str, Column | None]
    units: Mapping[Column | None, str] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()


def read_columns(
    data: bytes,
    file: str,
    system: System | None,
    mapping: Mapping[str, str | int],
    invalid: Mapping[str, float],
    sheet: str | None,
) -> Export:
    """Read a table by its system's columns, or by those that `mapping` names."""
    names = {folded(str(name)) for name in (*_KNOWN, *_FLAGS, *mapping.values())}
    table = parse_table(data, file=file, sheet=sheet, known=lambda column: folded(column.name) in names)
    system = system or _recognise(table)
    preset = {"vic-3d": _vic, "gom": _gom, "dice": _dice, "table": _any_table}[system](table)
    columns = _choose_columns(table, preset, mapping, system)
    flags = {column: -1.0 for name in _FLAGS if (column := table.find(name))}
    flags |= {table.require(name): value for name, value in invalid.items()}
    values, bad = _values(table, columns, flags)
    columns = {key: columns[key] for key in values}
    warnings = table.warnings if "u" in mapping else table.warnings + preset.warnings
    if system == "vic-3d" and not table.find("sigma"):
        at_rest = np.all([values[key] == 0 for key in "uvw" if key in values], axis=0)
        if at_rest.any():
            bad |= at_rest
            text = f"There is no column sigma, so the {at_rest.sum()} points at rest are taken as invalid."
            warnings += (Notice("assumed-invalid-points", text),)
    values["x"][bad] = np.nan
    return Export(
        system,
        values,
        labels={key: column.name or str(column) for key, column in columns.items()},
        units={key: _stated_unit(column) or preset.units.get(column, "") for key, column in columns.items()},
        usual_unit="mm" if system == "vic-3d" else "",
        deformed=system == "gom",
        warnings=warnings,
    )


def _values(
    table: Table, columns: Mapping[str, Column], flags: Mapping[Column, float]
) -> tuple[dict[str, Floats], Bools]:
    """Read the columns, and which rows are flagged. A 2D export may leave z, w or a flag wholly blank."""
    numbers = table.numbers(*columns.values(), *flags, missing=True)
    _check_size(len(numbers))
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
    """Find VIC-3D's columns, in which letter case matters: X is a length, and x is in pixels."""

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
    """Find GOM's columns. Under labels in another language, the displacements are the three after z."""
    columns = _any_table(table).columns
    units: dict[Column | None, str] = dict.fromkeys(table.columns, _gom_unit(table))
    following = table.columns[z.index + 1 : z.index + 4] if (z := columns["z"]) else ()
    names = [folded(column.name) for column in following]
    is_vector = bool(names) and names == [names[0][:-1] + axis for axis in "xyz"]
    if any(columns[key] for key in "uvw") or not is_vector:
        return _Preset(columns, units)
    text = f"The displacements are taken to be {listed(column.name for column in following)}."
    assumed = dict(zip("uvw", following, strict=True))
    return _Preset({**columns, **assumed}, units, (Notice("assumed-columns", text),))


def _any_table(table: Table) -> _Preset:
    return _Preset({key: table.find(*names) for key, names in _ANY_TABLE.items()})


def _gom_unit(table: Table) -> str:
    for line in table.preamble:
        if match := _GOM_UNITS.match(line[:200]):
            with suppress(InputError):  # a date or a time has such colons too
                return length_unit(match[1])
    return ""


def _choose_columns(
    table: Table, preset: _Preset, mapping: Mapping[str, str | int], system: System
) -> dict[str, Column]:
    """Take the user's columns, and for the other keys the system's."""
    named = {}
    with located("columns"):
        for key, name in mapping.items():
            if key not in list(_KEYS):
                raise unknown("key", key, _KEYS)
            if not isinstance(name, str) and not 1 <= name <= table.width:
                cure = f"Count from 1 to {table.width}."
                raise InputError(f"there is no column {name}", cure=cure, place=key)
            named[key] = table.require(name) if isinstance(name, str) else table.columns[name - 1]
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
    missing = " and ".join(key for key in "xy" if key not in columns)
    if missing or columns.keys().isdisjoint("uvw"):
        among = f" among those of {SYSTEMS[system]}" if system != "table" else ""
        seen = table.list_headers() or "There is no header."
        cure = f'{seen} Name or number them, as in columns = {{ x = "X0", y = "Y0", u = 3, v = 4 }}.'
        raise InputError(f"no column is found for {missing or 'u, v or w'}{among}", cure=cure)
    return columns


def _stated_unit(column: Column) -> str:
    with located(str(column)):
        return length_unit(column.unit)


def read_istra(data: bytes) -> Export:
    """Read one step of an Istra4D evaluation. Its coordinates are the deformed ones, and it has no unit."""
    with importing("h5py"):
        import h5py

    names = [f"{group}s/{group}_{axis}" for group in ("coordinate", "displacement") for axis in "xyz"]
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            datasets = [_dataset(file, name) for name in (*names, "coordinates/mask", "displacements/mask")]
            if len({dataset.shape for dataset in datasets}) > 1:
                raise InputError("the datasets differ in shape", cure=_EXPORT_AGAIN)
            _check_size(datasets[0].size)
            with np.errstate(all="ignore"):  # masked points may hold any bits
                stored = (np.array(dataset[()], dtype=float).ravel() for dataset in datasets)
                *arrays, first_mask, second_mask = (np.where(abs(a) < 1e30, a, np.nan) for a in stored)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception:  # h5py turns the library's failures into many unrelated kinds
        raise InputError("the file is not HDF5, or is damaged", cure=_EXPORT_AGAIN) from None
    arrays[0][(first_mask != 1) | (second_mask != 1)] = np.nan
    labels = {key: name.partition("/")[2] for key, name in zip(_KEYS, names, strict=True)}
    return Export("istra4d", dict(zip(_KEYS, arrays, strict=True)), labels, {}, deformed=True)


def _dataset(file: Any, name: str) -> Any:
    """Find numbers stored in this file itself: a link could bring in a file that the report does not list."""
    import h5py

    node = file
    for part in name.split("/"):
        if not isinstance(node, h5py.Group) or not isinstance(node.get(part, getlink=True), h5py.HardLink):
            raise InputError(f"the file holds no dataset {name}", cure=_EXPORT_AGAIN)
        node = node[part]
    is_numeric = isinstance(node, h5py.Dataset) and node.dtype.kind in "fiub"
    if not is_numeric or node.is_virtual or node.external:
        raise InputError(f"{name} is not an array of numbers stored in this file", cure=_EXPORT_AGAIN)
    return node
