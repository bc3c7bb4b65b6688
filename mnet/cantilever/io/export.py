"""What a DIC export holds, before its units are settled."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from mnet.arrays import Floats
from mnet.errors import InputError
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


@dataclass(frozen=True, eq=False)
class Export:
    """By key, x to w: the `values` with NaN at invalid points, their `labels`, and the `units` stated."""

    system: System
    values: Mapping[str, Floats]
    labels: Mapping[str, str]
    units: Mapping[str, str]
    usual_unit: str = ""
    deformed: bool = False
    warnings: tuple[str, ...] = ()


def length_unit(text: str) -> str:
    """A unit of length as typed, `PIXEL` for any spelling of that, or nothing."""
    unit = text.strip()
    if unit.casefold() in ("px", "pix", "pixel", "pixels"):
        return PIXEL
    if unit:
        si_factor(unit, "m")
    return unit


def check_size(points: int) -> None:
    if points > MAX_POINTS:
        cause = f"the field has {points} points, and the limit is {MAX_POINTS}"
        raise InputError(cause, cure="Export it with a larger step.")
