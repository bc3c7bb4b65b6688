"""Displacement fields as DIC systems export them: VIC-3D, GOM/ZEISS, DICe, Istra4D, or any table."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike

from mnet.cantilever import Field
from mnet.cantilever.io.export import PIXEL, SYSTEMS, Export, System, length_unit
from mnet.cantilever.io.istra import is_hdf5, read_istra
from mnet.cantilever.io.tables import read_columns
from mnet.errors import InputError, located, unknown
from mnet.io.table import LIMIT
from mnet.io.text import read_bytes
from mnet.units import si_factor

__all__ = ["read_field"]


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
    """The valid points of an export before loading, and their displacements, in metres.

    `system` is recognised from the file unless it is given. `columns` maps any of x, y, z, u, v and w to a
    header, or to a column's number from 1. `invalid` maps a header to the value that marks a bad point.
    The units serve where the file states none. Pixels need `scale`, in metres a pixel, and their y, which
    runs down the image, is reversed. `deformed` overrides what the system's coordinates are taken to be.
    """
    with located(file=str(path)):
        if system is not None and system not in SYSTEMS:
            raise unknown("system", system, SYSTEMS)
        export = _read(str(path), system, columns or {}, invalid or {}, sheet)
        units = {key: _unit(export, key, unit, displacement_unit, scale) for key in export.values}
        return _field(export, units, scale, export.deformed if deformed is None else deformed)


def _read(
    file: str,
    system: System | None,
    columns: Mapping[str, str | int],
    invalid: Mapping[str, float],
    sheet: str | None,
) -> Export:
    data = read_bytes(file, limit=LIMIT)
    if not is_hdf5(data) and system != "istra4d":
        return read_columns(data, file, system, columns, invalid, sheet)
    if system not in (None, "istra4d") or columns or invalid:
        cure = "Leave out system, columns and invalid: an HDF5 file is read as Istra4D's."
        raise InputError("the file is HDF5, and not a table", cure=cure)
    return read_istra(data)


def _unit(
    export: Export, key: str, unit: str | None, displacement_unit: str | None, scale: float | None
) -> str:
    """What the file states, else what the user does, else the system's habit."""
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
    in_pixels = PIXEL in units.values()
    if in_pixels:
        _check_pixels(export, units, scale)
    for key, values in export.values.items():
        values *= _size(units[key], scale or 0.0) * (-1 if in_pixels and key in "yv" else 1)
    field = Field.from_arrays(**export.values, deformed=deformed)
    read = ", ".join(f"{key} = {export.labels[key]} ({units[key]})" for key in export.values)
    notes = [f"{SYSTEMS[export.system]}: {read}"]
    notes += [f"a pixel is {1e3 * (scale or 0):.6g} mm, and y was reversed"] * in_pixels
    notes += ["deformed coordinates were moved back"] * deformed
    unused = ("The scale is not used, as the file is not in pixels.",) * bool(scale and not in_pixels)
    return replace(
        field, source="; ".join(notes), pixel=scale if in_pixels else None, warnings=export.warnings + unused
    )


def _check_pixels(export: Export, units: Mapping[str, str], scale: float | None) -> None:
    if lengths := [export.labels[key] for key in "xyuv" if units.get(key, PIXEL) != PIXEL]:
        cause = f"some columns are in pixels, but {lengths[0]} is not"
        raise InputError(cause, cure="Choose columns that are all in pixels, or all lengths.")
    if scale is None or not 0 < scale < 1e3:
        cause = "the file is in pixels, " + (
            "and has no scale" if scale is None else "at an impossible scale"
        )
        raise InputError(cause, cure='Give the size of a pixel on the specimen, as in scale = "0.14 mm/px".')
