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
from mnet.notices import Notice
from mnet.units import UNITS, si_factor, usual_unit

#: The SI units that each channel may be in.
_SI_UNITS: dict[Channel, tuple[str, ...]] = {
    "output": ("V/V", "V", "C"),
    "top": ("m/s^2", "m/s"),
    "head": ("m/s^2",),
    "shaker": ("m/s^2",),
}
#: On a channel, g is the acceleration of gravity and never a gram.
_SPELLINGS = {"g": "g_n", "gn": "g_n", "m/s2": "m/s^2"}


@dataclass
class Folder:
    """Finds the files that `origin` names, and collects their paths and their readers' warnings."""

    origin: Path
    files: list[Path]
    warnings: list[Notice] = field(default_factory=list)

    def locate(self, name: str) -> Path:
        """Return the path of a named file, and note it as an input."""
        path = beside(self.origin, name)
        self.files.append(path)
        return path

    def table(self, kind: str, name: str, columns: Iterable[str]) -> Table:
        """Read a table, and warn of its other columns, since a mistyped header would drop a channel unseen."""
        path, names = self.locate(name), set(map(folded, columns))
        table = read_table(path, known=lambda column: folded(column.name) in names)
        self.warnings += table.warnings
        if unused := [repr(c.header) for c in table.columns if c.header and folded(c.name) not in names]:
            text = f"These columns of the {kind} are not used: {', '.join(unused[:20])}."
            self.warnings.append(Notice("unused-column", text))
        return table


def in_si(table: Table, column: Column, si: str) -> Floats:
    """Return a column's values in the SI unit `si`."""
    with located(str(column), file=table.file):
        if si and not column.unit:
            raise InputError("the header has no unit", cure=f"Write '{column.name} ({usual_unit(si)})'.")
        factor = si_factor(column.unit, si)
    return _bounded(table, column) * factor


def signal_in_si(table: Table, column: Column, channel: Channel, unit: str = "") -> tuple[Floats, str]:
    """Return a channel's values and the SI unit that they are now in. `unit` serves a header that has none."""
    with located(str(column), file=table.file):
        factor, si = channel_unit(channel, column.unit or unit)
    return _bounded(table, column) * factor, si


def channel_unit(channel: Channel, unit: str) -> tuple[float, str]:
    """Return the size of a channel's unit, and the SI unit that it measures."""
    typed = unit.casefold().replace(" ", "")
    for si in _SI_UNITS[channel]:
        for known, size in UNITS[si].items():
            if known.casefold() == _SPELLINGS.get(typed, typed):
                return size, si
    for si in _SI_UNITS[channel]:
        try:
            if unit and (si != "V/V" or "/" in unit):
                return si_factor(unit, si), si
        except InputError:
            continue
    usual = " or ".join(map(usual_unit, _SI_UNITS[channel]))
    cause = f"{unit[:40]!r} is not a unit for the {channel} channel" if unit else "the unit is missing"
    raise InputError(cause, cure=f"Give one such as {usual}, in brackets after the name.")


def refuse(table: Table, column: Column, faulty: Iterable[bool], cause: str, cure: str) -> None:
    """Raise an InputError at the first faulty row of a column, if there is one."""
    for row, fault in enumerate(faulty):
        if fault:
            raise InputError(cause, cure=cure, place=table.place(row, column), file=table.file)


def _bounded(table: Table, column: Column) -> Floats:
    values = table.numbers(column)[:, 0]
    if abs(values).max(initial=0.0) > 1e20:  # spares a long record the loop over its rows
        refuse(table, column, abs(values) > 1e20, "the number is too large to be a reading", "Correct it.")
    return values
