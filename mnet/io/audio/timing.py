"""Settles an export's sampling rate, from its column of times and from what its preamble states."""

import math

import numpy as np

from mnet.errors import InputError, located
from mnet.formatting import number
from mnet.io.audio.columns import Export
from mnet.io.audio.preamble import Preamble, StatedRate, seconds_in
from mnet.io.table import Column
from mnet.io.table.time_series import time_step
from mnet.notices import Notice
from mnet.signals.tap.analysis import CLOCK_TOLERANCE
from mnet.units import si_factor

_TIMES = (
    *(
        "time",
        "t",
        "times",
        "timestamp",
        "x_value",
        "zeit",
        "temps",
        "tiempo",
        "tempo",
        "tijd",
        "tid",
        "czas",
    ),
    *("время", "时间", "時間"),
)
_GIVE_RATE = "Head a column of times 'time (s)' or 'time (ms)', or give the sampling rate with --rate."
# Sound at up to 192 kHz, with its times in milliseconds or its rate in kilohertz, would seem slower than this.
_LEAST_WITHOUT_UNIT = 199.0


def rate_of(
    export: Export, clocks: list[int], preamble: Preamble, given: float | None, warnings: list[Notice]
) -> float:
    """Return the rate in Hz. `clocks` are the columns that only rise. A rate that is `given` overrules all."""
    if not clocks:
        return _stated(preamble.rates, warnings) if given is None else given
    for row, j in np.argwhere(np.isinf(export.values[:, clocks]))[:1]:
        raise InputError(
            "the time is not finite", cure="Correct it.", place=export.place(row, export.columns[clocks[j]])
        )
    best = max(clocks, key=lambda j: (_is_time(export.columns[j]), bool((export.values[:, j] % 1).any())))
    column, times = export.columns[best], export.values[:, best]
    is_time = _is_time(column) or bool((times % 1).any())
    try:
        step = time_step(times, export, column)
    except InputError as error:
        if given is None:
            raise
        text = f"In {error.place}, {error.cause}. The samples were taken as evenly spaced at the rate given."
        warnings.append(Notice("gap-in-recording", text))
    if given is not None:
        return given
    unit = seconds_in(column.unit) or seconds_in(column.name) or (preamble.time_unit if is_time else None)
    # It counts the samples. Some oscilloscopes head such a count as seconds.
    if math.isclose(step, 1) and (unit in (None, 1) if preamble.rates else not is_time):
        return _stated(preamble.rates, warnings)
    if not unit and column.unit:
        with located(str(column)):
            unit = si_factor(column.unit, "s")
    unit = unit or _unit_from_rate(step, preamble.rates) or _assumed_seconds(step, column, warnings)
    rate = 1 / (step * unit)
    if preamble.rates and not any(_agrees(stated, rate) for stated in preamble.rates):
        stated = preamble.rates[0]
        text = (
            f"The times give a sampling rate of {number(rate, 'Hz')}, which was used, but row {stated.line} gives "
            f"{number(stated.hertz, 'Hz')}. An export that leaves samples out shows tones above half its rate "
            "at false frequencies."
        )
        warnings.append(Notice("doubtful-rate", text))
    return rate


def _is_time(column: Column) -> bool:
    return column.name.casefold() in _TIMES or bool(seconds_in(column.unit) or seconds_in(column.name))


def _agrees(stated: StatedRate, rate: float) -> bool:
    # Of `1e6`, one digit is written but more are meant.
    return abs(rate / stated.hertz - 1) <= min(stated.rounding, 0.05) + CLOCK_TOLERANCE


def _unit_from_rate(step: float, rates: list[StatedRate]) -> float | None:
    """Return the unit of time in which the column agrees with the preamble."""
    sure = [stated for stated in rates if _is_sure(stated)]
    units = (unit for unit in (1, 1e-3, 1e-6, 1e-9) for stated in sure if _agrees(stated, 1 / (step * unit)))
    return next(units, None)


def _is_sure(stated: StatedRate) -> bool:
    return stated.has_unit or stated.hertz > _LEAST_WITHOUT_UNIT


def _assumed_seconds(step: float, column: Column, warnings: list[Notice]) -> float:
    if 1 / step < _LEAST_WITHOUT_UNIT:
        cause = f"the times have no unit, and rise by {number(step)}, which may be seconds or milliseconds"
        raise InputError(cause, cure=_GIVE_RATE, place=str(column))
    text = (
        f"The times in {column} have no unit and were taken as seconds, which makes the sampling rate "
        f"{number(1 / step, 'Hz')}. Head the column 'time (s)' or 'time (ms)'."
    )
    warnings.append(Notice("assumed-unit", text))
    return 1.0


def _stated(rates: list[StatedRate], warnings: list[Notice]) -> float:
    """Return the preamble's rate: of several that agree, one that is a whole number, or has the most digits."""
    if not rates:
        raise InputError(
            "the table has no column of times in plain numbers, and states no rate", cure=_GIVE_RATE
        )
    best = min(rates, key=lambda stated: (not _is_whole(stated.hertz), stated.rounding))
    shown = number(best.hertz, "Hz")
    with located(f"row {best.line}"):
        for other in (other for other in rates if not _agrees(other, best.hertz)):
            cause = f"the sampling rate is {shown} here, but {number(other.hertz, 'Hz')} in row {other.line}"
            raise InputError(cause, cure="Give the right one with --rate.")
        if not any(map(_is_sure, rates)):
            cause = f"the sampling is given without a unit, and may be at {shown} or a thousand times that"
            raise InputError(cause, cure="Add the unit, or give the sampling rate with --rate.")
    if best.rounding > CLOCK_TOLERANCE and not _is_whole(best.hertz):
        text = (
            f"Row {best.line} gives the sampling rate as {shown}, with so few digits that it and every frequency "
            f"may be off by {number(best.rounding, '%', digits=2)}, which is not in u. Give the exact rate with --rate."
        )
        warnings.append(Notice("doubtful-rate", text))
    return best.hertz


def _is_whole(hertz: float) -> bool:
    return math.isclose(hertz, round(hertz), rel_tol=1e-12)
