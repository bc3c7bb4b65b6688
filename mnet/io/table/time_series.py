"""The step of a column of evenly spaced times."""

from typing import Protocol

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.formatting import number
from mnet.io.table import Column

_EXPORT_AGAIN = "Export the recording again with no row missing, or give the sampling rate with --rate."


class Rows(Protocol):
    def place(self, index: int, column: Column, /) -> str: ...


def time_step(times: Floats, table: Rows, column: Column, *, cure: str = _EXPORT_AGAIN) -> float:
    """Return the slope of the line through all the times, which their rounding hardly affects."""
    count = np.arange(len(times)) - (len(times) - 1) / 2
    elapsed = times - times[0]
    step = float(count @ elapsed / (count @ count))
    departure = np.abs(elapsed - elapsed.mean() - step * count).max()
    resolution = _resolution(times, step)
    # Times that are rounded to exactly one step would hide a missing row.
    allowed = 0.2 * step if abs(resolution - step) < 0.01 * step else max(0.2 * step, 0.6 * resolution)
    if not (step > 0 and departure <= allowed and resolution < step * len(times) / 100):
        row = int(np.abs(np.diff(times) - step).argmax()) + 1
        earlier, later = (number(time, digits=10) for time in times[row - 1 : row + 1])
        cause = f"the times are not evenly spaced: {later} follows {earlier}"
        raise InputError(cause, cure=cure, place=table.place(row, column))
    return step


def _resolution(times: Floats, step: float) -> float:
    """Return the last decimal place to which the largest times are written, or zero if it is too fine to matter."""
    largest = np.sort(np.abs(times))[-50:]
    for place in 10.0 ** np.arange(3, -12, -1):
        # The last times of a long record all lie near one round number, without being rounded to it.
        off = np.abs(largest - place * np.round(largest / place)).max()
        if largest[-1] >= place and off < min(1e-4 * place, 0.01 * step):
            return float(place)
    return 0.0
