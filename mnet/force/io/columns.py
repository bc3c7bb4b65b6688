"""The files of a force calibration, and the names and units of their columns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from mnet.arrays import Floats
from mnet.errors import InputError, located
from mnet.force.instruments import Channel
from mnet.io.settings import beside
from mnet.io.table import Column, Table, read_table
from mnet.io.table.header import folded
from mnet.units import si_factor, usual_unit

CHANNELS: tuple[Channel, ...] = ("output", "top", "head", "shaker")

_GRAVITY = 9.80665
_ACCELERATION = {"m/s^2": 1.0, "m/s2": 1.0, "g": _GRAVITY, "gn": _GRAVITY, "g_n": _GRAVITY}
#: For each channel, the SI units that it may be in, each with its everyday forms.
_KINDS: dict[Channel, dict[str, dict[str, float]]] = {
    "output": {"V/V": {"mV/V": 1e-3, "V/V": 1.0}, "V": {"V": 1.0, "mV": 1e-3}, "C": {"pC": 1e-12}},
    "top": {"m/s^2": _ACCELERATION, "m/s": {"m/s": 1.0, "mm/s": 1e-3}},
    "head": {"m/s^2": _ACCELERATION},
    "shaker": {"m/s^2": _ACCELERATION},
}


@dataclass
class Folder:
    """The file that names others, which of them were read, and what their readers warned of."""

    origin: Path
    files: list[Path]
    warnings: list[str] = field(default_factory=list)

    def locate(self, name: str) -> Path:
        path = beside(self.origin, name)
        self.files.append(path)
        return path

    def table(self, kind: str, name: str, columns: Iterable[str]) -> Table:
        """A mistyped header would drop a channel unseen, so each column that is not used is warned of."""
        path, names = self.locate(name), set(map(folded, columns))
        table = read_table(path, known=lambda column: folded(column.name) in names)
        self.warnings += table.warnings
        if unused := [repr(c.header) for c in table.columns if c.header and folded(c.name) not in names]:
            self.warnings.append(f"These columns of the {kind} are not used: {', '.join(unused[:20])}.")
        return table


def in_si(table: Table, column: Column, si: str) -> Floats:
    with located(str(column), file=table.file):
        if si and not column.unit:
            raise InputError("the header has no unit", cure=f"Write '{column.name} ({usual_unit(si)})'.")
        factor = si_factor(column.unit, si)
    return _bounded(table, column) * factor


def signal_in_si(table: Table, column: Column, channel: Channel, unit: str = "") -> tuple[Floats, str]:
    """A channel's values, and the SI unit that they are now in. `unit` serves a header that has none."""
    with located(str(column), file=table.file):
        factor, si = channel_unit(channel, column.unit or unit)
    return _bounded(table, column) * factor, si


def channel_unit(channel: Channel, unit: str) -> tuple[float, str]:
    kinds = _KINDS[channel]
    for si, everyday in kinds.items():
        for spelling, factor in everyday.items():
            if spelling.casefold() == unit.casefold().replace(" ", ""):
                return factor, si
    for si in kinds:
        try:
            if unit and (si != "V/V" or "/" in unit):
                return si_factor(unit, si), si
        except InputError:
            continue
    usual = " or ".join(next(iter(everyday)) for everyday in kinds.values())
    cause = f"{unit[:40]!r} is not a unit for the {channel} channel" if unit else "the unit is missing"
    raise InputError(cause, cure=f"Give one such as {usual}, in brackets after the name.")


def refuse(table: Table, column: Column, faulty: Iterable[bool], cause: str, cure: str) -> None:
    for row, fault in enumerate(faulty):
        if fault:
            raise InputError(cause, cure=cure, place=table.place(row, column), file=table.file)


def _bounded(table: Table, column: Column) -> Floats:
    values = table.numbers(column)[:, 0]
    if abs(values).max(initial=0.0) > 1e20:
        refuse(table, column, abs(values) > 1e20, "the number is too large to be a reading", "Correct it.")
    return values
