"""Settles an export's sampling rate, from its column of times and from what its preamble states."""

import math

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError, located
from mnet.formatting import number
from mnet.io.audio.columns import Export
from mnet.io.audio.preamble import SLOWEST_SOUND, Preamble, StatedRate, seconds_in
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
_GIVE_THE_RIGHT_ONE = "Give the right one with --rate."
_COUNTERS = np.r_[2.0 ** np.arange(4, 33), 10.0 ** np.arange(2, 10)]  # at which a count starts again
_STAMP_TOLERANCE = 1e-3  # the time of day may come from another clock than the samples


def rate_of(
    export: Export, clocks: list[int], preamble: Preamble, given: float | None, warnings: list[Notice]
) -> float:
    """Return the rate in Hz. `clocks` are the columns that only rise. A rate that is `given` overrules all."""
    if not clocks:
        return _stated(preamble.rates, export, warnings) if given is None else given
    for row, j in np.argwhere(np.isinf(export.values[:, clocks]))[:1]:
        raise InputError(
            "the time is not finite", cure="Correct it.", place=export.place(row, export.columns[clocks[j]])
        )
    best = max(clocks, key=lambda j: (is_time(export.columns[j]), bool((export.values[:, j] % 1).any())))
    column, times = export.columns[best], export.values[:, best]
    is_whole = not (times % 1).any()
    holds_times = is_time(column) or not is_whole
    if is_whole and (restarts := _restarts(times)).any():
        times = times + np.r_[0, restarts.cumsum()]
        if not any((np.diff(export.values[:, j]) == 1).all() for j in clocks):
            text = (
                f"In {export.place(int(restarts.argmax()) + 1, column)}, the count starts again. It was taken "
                "as a counter that overflows, with no sample missing."
            )
            warnings.append(Notice("wrapped-count", text))
    try:
        step = time_step(times, export, column)
    except InputError as uneven:
        if given is None:
            raise
        text = (
            f"In {uneven.place}, {uneven.cause}. The samples were taken as evenly spaced at the rate given."
        )
        warnings.append(Notice("gap-in-recording", text))
    if given is not None:
        return given
    unit = seconds_in(column.unit) or seconds_in(column.name) or (preamble.time_unit if holds_times else None)
    # It counts the samples. Some oscilloscopes head such a count as seconds.
    if math.isclose(step, 1) and (unit in (None, 1) if preamble.rates else not holds_times):
        return _stated(preamble.rates, export, warnings)
    if not unit and column.unit:
        with located(str(column)):
            unit = si_factor(column.unit, "s")
    unit = unit or _unit_from_rate(step, preamble.rates, warnings) or _assumed_seconds(step, column, warnings)
    rate = 1 / (step * unit)
    error = _rounding_error(times, step)
    agreeing = [stated for stated in preamble.rates if _agrees(stated, rate, error)]
    if export.dialect.may_mark_thousands and not agreeing and rate / 1000 > SLOWEST_SOUND:
        _check_no_thousands(times, rate, column)
    if error > CLOCK_TOLERANCE:
        exact = (
            each.hertz for each in agreeing if _is_whole(each.hertz) and abs(each.hertz / rate - 1) < error
        )
        if hertz := next(exact, None):
            return hertz
        warnings.append(_rounded(f"The times in {column} give", rate, error))
    if preamble.rates and not agreeing:
        stated = preamble.rates[0]
        text = (
            f"The times give a sampling rate of {number(rate, 'Hz')}, which was used, but row {stated.line} gives "
            f"{number(stated.hertz, 'Hz')}. An export that leaves samples out shows tones above half its rate "
            "at false frequencies."
        )
        warnings.append(Notice("doubtful-rate", text))
    return rate


def _restarts(counts: Floats) -> Floats:
    """Return what each step lacks because the counter overflowed, as it does at a power of 2 or 10."""
    steps = np.diff(counts)
    usual, largest = np.median(steps), counts.max()
    periods = _COUNTERS[(largest <= _COUNTERS) & (largest + usual + 1 >= _COUNTERS)]
    return (steps < 0) * (periods[0] if len(periods) else 0.0)


def _rounding_error(times: Floats, step: float) -> float:
    """Return three standard errors of the fitted step, as a fraction.

    Rounding errors come in long runs if the step is nearly a round number, so the means of blocks are tried too.
    """
    residuals = times - times[0] - step * np.arange(len(times))
    blocks = np.array([block.mean() for block in np.array_split(residuals, min(8, len(times)))])
    of_the_mean = max(each.std() / math.sqrt(len(each)) for each in (residuals, blocks))
    return float(3 * math.sqrt(12) * of_the_mean / (step * len(times)))


def _check_no_thousands(times: Floats, rate: float, column: Column) -> None:
    if np.abs(times).min() >= 1 and np.abs(times).max() < 1000:
        either = f"{number(rate, 'Hz')} or {number(rate / 1000, 'Hz')}"
        cause = f"the point in the times may mark decimals or thousands, for a sampling rate of {either}"
        raise InputError(cause, cure=_GIVE_THE_RIGHT_ONE, place=str(column))


def is_time(column: Column) -> bool:
    return column.name.casefold() in _TIMES or bool(seconds_in(column.unit) or seconds_in(column.name))


def _agrees(stated: StatedRate, rate: float, error: float = 0.0) -> bool:
    # Of `1e6`, one digit is written but more are meant.
    return abs(rate / stated.hertz - 1) <= min(stated.rounding, 0.05) + CLOCK_TOLERANCE + error


def _unit_from_rate(step: float, rates: list[StatedRate], warnings: list[Notice]) -> float | None:
    """Return the unit of time in which the column agrees with the preamble."""
    for stated in sorted(filter(_is_usable, rates), key=lambda stated: not stated.has_unit):
        for unit in (unit for unit in (1, 1e-3, 1e-6, 1e-9) if _agrees(stated, 1 / (step * unit))):
            warnings += [] if stated.has_unit else [_without_unit(stated)]
            return unit
    return None


def _is_usable(stated: StatedRate) -> bool:
    return not stated.doubt and (stated.has_unit or stated.hertz > SLOWEST_SOUND)


def _without_unit(stated: StatedRate) -> Notice:
    text = (
        f"Row {stated.line} gives the sampling without a unit. It was taken in hertz or seconds, which makes "
        f"the rate {number(stated.hertz, 'Hz')}. If that is wrong, give the rate with --rate."
    )
    return Notice("assumed-unit", text)


def _rounded(source_gives: str, hertz: float, error: float) -> Notice:
    text = (
        f"{source_gives} the sampling rate as {number(hertz, 'Hz')}, with so few digits that it and every frequency "
        f"may be off by {number(error, '%', digits=2)}, which is not in u. Give the exact rate with --rate."
    )
    return Notice("doubtful-rate", text)


def _assumed_seconds(step: float, column: Column, warnings: list[Notice]) -> float:
    if 1 / step < SLOWEST_SOUND:
        cause = f"the times have no unit, and rise by {number(step)}, which may be seconds or milliseconds"
        raise InputError(cause, cure=_GIVE_RATE, place=str(column))
    text = (
        f"The times in {column} have no unit and were taken as seconds, which makes the sampling rate "
        f"{number(1 / step, 'Hz')}. Head the column 'time (s)' or 'time (ms)'."
    )
    warnings.append(Notice("assumed-unit", text))
    return 1.0


def _stated(rates: list[StatedRate], export: Export, warnings: list[Notice]) -> float:
    """Return the preamble's rate: of several that agree, one that is a whole number, or has the most digits."""
    if not rates:
        raise InputError(
            "the table has no column of times in plain numbers, and states no rate", cure=_GIVE_RATE
        )
    for stated in (stated for stated in rates if stated.doubt):
        raise InputError(stated.doubt, cure="Give the sampling rate with --rate.", place=f"row {stated.line}")
    best = min(rates, key=lambda stated: (not _is_whole(stated.hertz), stated.rounding))
    shown = number(best.hertz, "Hz")
    with located(f"row {best.line}"):
        for other in (other for other in rates if not _agrees(other, best.hertz)):
            cause = f"the sampling rate is {shown} here, but {number(other.hertz, 'Hz')} in row {other.line}"
            raise InputError(cause, cure=_GIVE_THE_RIGHT_ONE)
        if not any(map(_is_usable, rates)):
            cause = f"the sampling is given without a unit, and may be at {shown} or a thousand times that"
            raise InputError(cause, cure="Add the unit, or give the sampling rate with --rate.")
        _check_against_stamps(best, export)
    if not any(stated.has_unit for stated in rates):
        warnings.append(_without_unit(best))
    if best.rounding > CLOCK_TOLERANCE and not _is_whole(best.hertz):
        warnings.append(_rounded(f"Row {best.line} gives", best.hertz, best.rounding))
    return best.hertz


def _check_against_stamps(stated: StatedRate, export: Export) -> None:
    """Refuse a rate at which the rows would not take the time between their first and last times of day."""
    rows = np.searchsorted(export.lines[:-1], np.array([stamp.line for stamp in export.stamps], np.int32))
    stamped = [
        (row, each) for row, each in zip(rows, export.stamps, strict=True) if export.lines[row] == each.line
    ]
    if len({stamp.seconds for _, stamp in stamped}) < 2:  # one time on all rows is that of the start
        return
    (start, first), (stop, last) = stamped[0], stamped[-1]
    expected = (stop - start) / stated.hertz
    excess = math.remainder(last.seconds - first.seconds - expected, 3600)
    tolerance = _STAMP_TOLERANCE + (0 if _is_whole(stated.hertz) else stated.rounding)
    if abs(excess) > max(first.resolution, last.resolution) + tolerance * expected:
        cause = (
            f"at {number(stated.hertz, 'Hz')}, rows {first.line} to {last.line} would take {number(expected, 's')}, "
            f"but their times of day are {number(expected + excess, 's')} apart"
        )
        raise InputError(cause, cure="Export every sample, or give the rate of the rows with --rate.")


def _is_whole(hertz: float) -> bool:
    return math.isclose(hertz, round(hertz), rel_tol=1e-12)
