"""A recording saved as a table: a column of times, and a column for each channel."""

from itertools import islice

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.errors import InputError
from mnet.formatting import number
from mnet.io.numbers import is_number
from mnet.io.table import Column, Table
from mnet.notices import Notice
from mnet.units import UNITS, si_factor

_TIME_NAMES = ("time", "t", "times", "timestamp", "zeit", "temps", "tiempo", "tempo", "tijd", "x_value")
_SECONDS = ("second", "seconds", "sec", "secs")
_EXPORT_AGAIN = "Export the recording again with no row missing, or give the sampling rate with --rate."
_GIVE_RATE = "Add a column such as 'time (s)', or give the sampling rate with --rate."


def read_time_table(table: Table, rate: float | None) -> tuple[Floats, float, tuple[Notice, ...]]:
    """Return the samples (sample, channel), their rate, and warnings.

    A `rate` that is given overrules the times.
    """
    first = list(islice(table.rows(), 20))
    numeric = [
        c
        for c in table.columns
        if 2 * sum(_holds_a_number(table.cell(row, c.index), c) for row in first) > len(first)
    ]
    values = table.numbers(*numeric) if numeric else np.empty((0, 0))
    if len(values) < 3:
        raise InputError("the table holds no series of numbers", cure="Give one row for each sample.")
    # A column that only ever rises is a clock or a row count, and not a signal.
    rising = (np.diff(values, axis=0) >= 0).all(axis=0) & (values[-1] > values[0])
    time = _time_column(numeric, rising)
    signals = [j for j, column in enumerate(numeric) if column != time and not rising[j]]
    if not signals:
        raise InputError("the table has no column of samples", cure="Put the signal beside the times.")
    if rate is not None:
        return values[:, signals], rate, table.warnings
    clocks = [c for j, c in enumerate(numeric) if rising[j] and (values[:, j] % 1).any()]
    if time is None and not clocks:
        raise InputError("the table has no column of times in plain numbers", cure=_GIVE_RATE)
    time = time or clocks[0]
    step = time_step(values[:, numeric.index(time)], table, time)
    seconds, warnings = _unit(time, step)
    return values[:, signals], 1 / (step * seconds), table.warnings + warnings


def _holds_a_number(cell: object, column: Column) -> bool:
    return isinstance(cell, float) or is_number(str(cell).removesuffix(column.unit))


def _time_column(columns: list[Column], rising: Bools) -> Column | None:
    """Find the column of times by its name or its unit. Of several, take the first that rises."""
    named = [
        (not rises, column.index, column)
        for column, rises in zip(columns, rising, strict=True)
        if column.name.casefold() in _TIME_NAMES + _SECONDS or column.unit in UNITS["s"]
    ]
    return min(named)[-1] if named else None


def _unit(time: Column, step: float) -> tuple[float, tuple[Notice, ...]]:
    if time.unit.lower() in _SECONDS or time.name.lower() in _SECONDS:
        return 1.0, ()
    if time.unit:
        try:
            return si_factor(time.unit, "s"), ()
        except InputError as error:
            raise error.at(str(time)) from None
    if step > 0.5:
        raise InputError(
            f"the times have no unit, and rise by {number(step)}", cure=_GIVE_RATE, place=str(time)
        )
    text = (
        f"The times in {time} have no unit and were taken as seconds, which makes the sampling rate "
        f"{number(1 / step, 'Hz')}. Head the column 'time (s)' or 'time (ms)'."
    )
    return 1.0, (Notice("assumed-unit", text),)


def time_step(times: Floats, table: Table, column: Column, *, cure: str = _EXPORT_AGAIN) -> float:
    """Return the slope of the line through all the times, which their rounding hardly affects."""
    count = np.arange(len(times)) - (len(times) - 1) / 2
    elapsed = times - times[0]
    step = float(count @ elapsed / (count @ count))
    departure = np.abs(elapsed - elapsed.mean() - step * count).max()
    resolution = _resolution(times)
    # Times that are rounded to exactly one step would hide a missing row.
    allowed = 0.2 * step if abs(resolution - step) < 0.01 * step else max(0.2 * step, 0.6 * resolution)
    if not (step > 0 and departure <= allowed and resolution < step * len(times) / 100):
        row = int(np.abs(np.diff(times) - step).argmax()) + 1
        earlier, later = (number(time, digits=10) for time in times[row - 1 : row + 1])
        cause = f"the times are not evenly spaced: {later} follows {earlier}"
        raise InputError(cause, cure=cure, place=table.place(row, column))
    return step


def _resolution(times: Floats) -> float:
    """Return the last decimal place to which the largest times are written, or zero if it is too fine to matter."""
    largest = np.sort(np.abs(times))[-50:]
    for place in 10.0 ** np.arange(3, -12, -1):
        if largest[-1] >= place and np.abs(largest / place - np.round(largest / place)).max() < 1e-4:
            return float(place)
    return 0.0
