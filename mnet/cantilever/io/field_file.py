"""Displacement fields as DIC systems export them: VIC-3D, GOM/ZEISS, DICe, Istra4D, or any table."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike

from mnet.cantilever.field import MM, Field
from mnet.cantilever.io.systems import PIXEL, SYSTEMS, Export, System, length_unit, read_columns, read_istra
from mnet.errors import InputError, located, unknown
from mnet.formatting import number
from mnet.io.table import LIMIT
from mnet.io.text import read_bytes
from mnet.notices import Notice
from mnet.units import si_factor


def read_field(
    path: str | PathLike[str],
    *,
    system: System | None = None,
    columns: Mapping[str, str | int] | None = None,
    invalid: Mapping[str, float] | None = None,
    sheet: str | None = None,
    unit: str | None = None,
    displacement_unit: str | None = None,
    scale: float | None = None,
    deformed: bool | None = None,
) -> Field:
    """Read the valid points of a DIC system's export, and their displacements.

    Args:
        path: A table as text or xlsx, or Istra4D's HDF5 file.
        system: "vic-3d", "gom", "dice", "istra4d" or "table". By default it is recognised from the file.
        columns: For any of x, y, z, u, v and w, the column's header or its number from 1.
        invalid: For a header, the value that marks a bad point, in that column's own unit.
        sheet: The name of the sheet, in a workbook.
        unit: The unit of the columns that state none, such as "mm".
        displacement_unit: The same for the displacements alone. By default it is `unit`.
        scale: The size of a pixel on the specimen, in m, for a file in pixels. An image's y runs down, and is
            reversed.
        deformed: Whether the coordinates are those under load. By default the system decides.

    Returns:
        The coordinates before loading and the displacements, in m.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("field.csv").write_text("x (mm),y (mm),w (um)\\n10,0,1.5\\n20,0,6.1\\n30,0,\\n")
        >>> field = read_field("field.csv")
        >>> len(field), field.masked, field.source
        (2, 1, 'Table: x = x (mm), y = y (mm), w = w (um)')
    """
    with located(file=str(path)):
        if system is not None and system not in SYSTEMS:
            raise unknown("system", system, SYSTEMS)
        data = read_bytes(path, limit=LIMIT)
        # HDF5's signature stands at the start, or after a user's block of 512 bytes times a power of two.
        is_hdf5 = any(data.startswith(b"\x89HDF\r\n\x1a\n", start) for start in (0, 512, 1024, 2048))
        if not is_hdf5 and system != "istra4d":
            export = read_columns(data, str(path), system, columns or {}, invalid or {}, sheet)
        elif system in (None, "istra4d") and not columns and not invalid:
            export = read_istra(data)
        else:
            cure = "Leave out system, columns and invalid: an HDF5 file is read as Istra4D's."
            raise InputError("the file is HDF5, and not a table", cure=cure)
        units = {key: _unit(export, key, unit, displacement_unit, scale) for key in export.values}
        return _field(export, units, scale, export.deformed if deformed is None else deformed)


def _unit(
    export: Export, key: str, unit: str | None, displacement_unit: str | None, scale: float | None
) -> str:
    """Choose a column's unit: the file's, else the user's, else the one that is usual for the system."""
    is_displacement = key in "uvw"
    option = "displacement_unit" if is_displacement and displacement_unit else "unit"
    with located(option):
        given = length_unit((displacement_unit if option != "unit" else unit) or "")
    stated = export.units.get(key, "")
    # `unit` is also the displacements' by default, so there it gives way to a header.
    binding = given and (option != "unit" or not is_displacement)
    if stated and binding and _size(stated, -1.0) != _size(given, -1.0):
        cause = f"the file gives {export.labels[key]} in {stated}, but {option} is {given}"
        raise InputError(cause, cure=f"Leave out {option}, or correct it.")
    if found := stated or given or export.usual_unit or (PIXEL if scale else ""):
        return found
    cure = 'Give one such as unit = "mm", or a scale if they are pixels.'
    raise InputError(f"the file states no unit for {export.labels[key]}", cure=cure)


def _size(unit: str, pixel: float) -> float:
    return pixel if unit == PIXEL else si_factor(unit, "m")


def _field(export: Export, units: Mapping[str, str], scale: float | None, deformed: bool) -> Field:
    """Convert an export to metres, and record how it was understood."""
    in_pixels = PIXEL in units.values()
    if in_pixels and (lengths := [export.labels[key] for key in "xyuv" if units.get(key, PIXEL) != PIXEL]):
        cause = f"some columns are in pixels, but {lengths[0]} is not"
        raise InputError(cause, cure="Choose columns that are all in pixels, or all lengths.")
    if in_pixels and (scale is None or not 0 < scale < 1e3):
        fault = "and has no scale" if scale is None else "at an impossible scale"
        cure = 'Give the size of a pixel on the specimen, as in scale = "0.14 mm/px".'
        raise InputError(f"the file is in pixels, {fault}", cure=cure)
    for key, values in export.values.items():
        values *= _size(units[key], scale or 0.0) * (-1 if in_pixels and key in "yv" else 1)
    field = Field.from_arrays(**export.values, deformed=deformed)
    read = ", ".join(f"{key} = {export.labels[key]} ({units[key]})" for key in export.values)
    source, warnings = f"{SYSTEMS[export.system]}: {read}", export.warnings
    if scale and in_pixels:
        source += f"; a pixel is {number(scale, 'm', like=MM)}, and y was reversed"
    elif scale:
        warnings += (Notice("unused-scale", "The scale is not used, as the file is not in pixels."),)
    if deformed:
        source += "; deformed coordinates were moved back"
    return replace(field, source=source, pixel=scale if in_pixels else None, warnings=warnings)
