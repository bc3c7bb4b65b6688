"""The tables of a force calibration: its readings, and its instruments' certificates."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError, check_limit, located, unknown
from mnet.force import Certificate, Reading, Response
from mnet.force.instruments import CHANNELS, Channel
from mnet.force.io.columns import Folder, in_si, refuse, signal_in_si
from mnet.force.io.records import RecordSettings, read_record
from mnet.force.job import OutputUnit
from mnet.gum import Quantity
from mnet.io.table import Column, Table
from mnet.notices import Notice
from mnet.progress import counted

MAX_READINGS, MAX_CERTIFICATE_ROWS = 250_000, 100_000
_FREQUENCY = ("frequency", "freq", "f")
_MASS = ("mass", "load mass", "load")
_RADIUS, _ANGLE = ("radius", "r"), ("angle", "theta")
_FITTED = tuple(f"{channel} {part}" for channel in CHANNELS for part in ("amplitude", "phase", "uncertainty"))
_READINGS = (*_MASS, *_FREQUENCY, *_RADIUS, *_ANGLE, "x", "y", "point", "record", *_FITTED)
_CERTIFICATE = (*_FREQUENCY, "gain", "gain uncertainty", "phase", "phase uncertainty")

_Row = tuple[str, float, tuple[float, float], str]  # mass, frequency, position, place


def read_readings(
    folder: Folder, name: str, masses: Sequence[str], records: RecordSettings
) -> tuple[list[Reading], OutputUnit]:
    """Read the readings and their output's unit. A row holds fitted sines, or the name of a time record."""
    table = folder.table("readings", name, _READINGS)
    with located(file=table.file):
        check_limit(len(table), MAX_READINGS, "readings", "Split the job.")
    frequencies, spots = _frequencies(table), _positions(table, folder)
    places = [f"{Path(table.file).name}, {table.place(index)}" for index in range(len(table))]
    positions = [(spot.real, spot.imag) for spot in spots.tolist()]
    rows = list(zip(_masses(table, masses), frequencies.tolist(), positions, places, strict=True))
    if table.require("output amplitude", "record") == table.find("record"):
        readings, unit = _from_records(table, rows, folder, records)
    else:
        readings, unit = _from_fits(table, rows, frequencies)
    return readings, cast(OutputUnit, unit)


def _frequencies(table: Table) -> Floats:
    column = table.require(*_FREQUENCY)
    values = in_si(table, column, "Hz")
    cure = "Correct it, or remove the row."
    refuse(table, column, values < 1e-6, "the frequency is zero or negative", cure)
    return values


def _masses(table: Table, known: Sequence[str]) -> list[str]:
    """Return each row's load mass, whose name may differ from the job's in case, spaces or decimal mark."""
    if len(known) == 1 and not table.find(*_MASS):
        return list(known) * len(table)
    column = table.require(*_MASS)
    spellings = {_spelling(name): name for name in known}
    names = []
    for index, text in enumerate(table.texts(column)):
        guess = spellings.get(_spelling(text)) or spellings.get(_spelling(text + column.unit))
        if text not in known and (guess is None or len(spellings) < len(set(known))):
            raise unknown("load mass", text, known).at(table.place(index, column), file=table.file)
        names.append(text if text in known or guess is None else guess)
    return names


def _spelling(name: str) -> str:
    return "".join(name.casefold().split()).replace(",", ".")


def _positions(table: Table, folder: Folder) -> Complexes:
    """Return each row's point as x + iy, in m."""
    if table.find(*_RADIUS) or table.find(*_ANGLE):
        radius = in_si(table, table.require(*_RADIUS), "m")
        angle = in_si(table, table.require(*_ANGLE), "rad")
        return np.asarray(radius * np.exp(1j * angle))
    if table.find("x") or table.find("y"):
        return np.asarray(in_si(table, table.require("x"), "m") + 1j * in_si(table, table.require("y"), "m"))
    text = (
        "The readings have no radius and angle, so each is taken to lie on the axis: rocking is not removed."
    )
    folder.warnings.append(Notice("no-positions", text))
    return np.zeros(len(table), dtype=complex)


def _from_fits(table: Table, rows: Sequence[_Row], frequencies: Floats) -> tuple[list[Reading], str]:
    phasors: dict[Channel, list[complex]] = {}
    fit_u: dict[Channel, Floats] = {}
    units = {}
    for channel in CHANNELS:
        if channel in CHANNELS[:2] or table.find(f"{channel} amplitude") or table.find(f"{channel} phase"):
            column = table.require(f"{channel} amplitude")
            amplitude, units[channel] = signal_in_si(table, column, channel)
            cure = "Correct it, or remove this point and its opposite."
            refuse(table, column, amplitude <= 0, "the amplitude is zero or negative", cure)
            phasor = amplitude * np.exp(1j * in_si(table, table.require(f"{channel} phase"), "rad"))
            if units[channel] == "m/s":
                phasor *= 1j * math.tau * frequencies
            phasors[channel] = phasor.tolist()
            if spread := table.find(f"{channel} uncertainty"):
                fit_u[channel] = _relative(table, spread, channel, amplitude, units[channel])
    readings = []
    for i, (mass, frequency, position, place) in enumerate(rows):
        head, shaker = (phasors[c][i] if c in phasors else None for c in CHANNELS[2:])
        output, top, u = phasors["output"][i], phasors["top"][i], {c: float(u[i]) for c, u in fit_u.items()}
        readings.append(Reading(mass, frequency, position, output, top, head, shaker, u, place))
    return readings, units["output"]


def _relative(table: Table, column: Column, channel: Channel, amplitude: Floats, unit: str) -> Floats:
    """Return an amplitude's relative uncertainty. A bare number could be relative or not, so it needs a unit."""
    if column.unit in ("%", "ppm"):
        values = in_si(table, column, "")
    else:
        values, own_unit = signal_in_si(table, column, channel) if column.unit else (amplitude, "")
        if own_unit != unit:
            cure = "Give it in % or in the amplitude's unit, in brackets after the name."
            raise InputError("the unit is missing or unfit", cure=cure, place=str(column), file=table.file)
        values = values / amplitude
    refuse(table, column, (values < 0) | (values > 1), "the uncertainty is impossible", "Give 0 to 100 %.")
    return values


def _from_records(
    table: Table, rows: Sequence[_Row], folder: Folder, settings: RecordSettings
) -> tuple[list[Reading], str]:
    column = table.require("record")
    names = table.texts(column)
    refuse(table, column, (not name for name in names), "the cell is empty", "Name the record's file.")
    first: dict[str, int] = {}
    again = (first.setdefault(name, index) != index for index, name in enumerate(names))
    refuse(table, column, again, "an earlier row names this record too", "Give each point its own record.")
    beside = Folder(Path(table.file), folder.files, folder.warnings)
    readings, unit = [], ""
    for name, (mass, frequency, position, _) in zip(counted("record", names), rows, strict=True):
        record = read_record(beside, name, settings)
        velocity = record.units.get("top") == "m/s"
        readings.append(
            Reading.from_records(
                mass, frequency, position, record.signals, rate=record.rate, velocity=velocity, place=name
            )
        )
        if record.units["output"] != (unit := unit or record.units["output"]):
            raise InputError(f"the output is in {record.units['output']}, but in {unit} before", place=name)
    return readings, unit


def read_certificate(folder: Folder, name: str, k: float) -> Certificate:
    """Read a certificate whose uncertainties are expanded by `k`. One in %, ppm or dB is relative to the gain."""
    table = folder.table(f"certificate {name}", name, _CERTIFICATE)
    with located(file=table.file):
        check_limit(len(table), MAX_CERTIFICATE_ROWS, "rows", "Check that this is the certificate.")
    frequencies = _frequencies(table)
    gain_column, spread_column = table.require("gain"), table.require("gain uncertainty")
    gain = _ratio(table, gain_column)
    refuse(table, gain_column, gain <= 0, "the gain is zero or negative", "Give indicated over true, near 1.")
    u_gain = (_ratio(table, spread_column) - _in_decibels(spread_column)) / k
    u_gain *= gain if spread_column.unit else 1
    refuse(table, spread_column, u_gain < 0, "the uncertainty is negative", "Give its size, with no sign.")
    phase = u_phase = np.zeros_like(gain)
    if table.find("phase") or table.find("phase uncertainty"):
        phase, column = in_si(table, table.require("phase"), "rad"), table.require("phase uncertainty")
        u_phase = in_si(table, column, "rad") / k
        refuse(table, column, u_phase < 0, "the uncertainty is negative", "Give its size, with no sign.")
    order = np.argsort(frequencies)
    responses = tuple(
        Response(Quantity.from_standard(g, u_g), Quantity.from_standard(p, u_p, unit="rad"))
        for g, u_g, p, u_p in np.column_stack([gain, u_gain, phase, u_phase])[order].tolist()
    )
    with located(file=table.file):
        return Certificate(tuple(frequencies[order].tolist()), responses)


def _in_decibels(column: Column) -> bool:
    return column.unit.casefold() == "db"


def _ratio(table: Table, column: Column) -> Floats:
    if not _in_decibels(column):
        return in_si(table, column, "")
    levels = table.numbers(column)[:, 0]
    refuse(table, column, np.abs(levels) > 200, "the level is beyond 200 dB", "Correct it.")
    return 10 ** (levels / 20)
