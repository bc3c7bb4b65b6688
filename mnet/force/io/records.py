"""One time record of a force calibration: a table with a column for each channel, or a NumPy array."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from mnet.arrays import Floats
from mnet.errors import InputError, located
from mnet.force.instruments import CHANNELS, Channel
from mnet.force.io.columns import Folder, channel_unit, in_si, signal_in_si
from mnet.formatting import number
from mnet.io.settings import Settings, plain
from mnet.io.table import Table
from mnet.io.table.time_series import time_step
from mnet.io.text import MEGABYTE, read_bytes

_TIME = ("time", "t")
_RATE_WITHIN = 2e-4
_LIMIT = 200 * MEGABYTE


class RecordSettings(Settings):
    """A job's `[records]`: the sampling rate, and each channel's unit in the order of unnamed columns."""

    rate: Annotated[float, plain("Hz")] | None = None
    channels: dict[Channel, str] = Field(default_factory=dict)


@dataclass(frozen=True)
class Record:
    """The samples of each channel, the SI unit that each is in, and the sampling rate in Hz."""

    signals: dict[Channel, Floats]
    units: dict[Channel, str]
    rate: float


def read_record(folder: Folder, name: str, settings: RecordSettings) -> Record:
    """Read the time record in the file `name`."""
    if name.strip().lower().endswith(".npy"):
        path = folder.locate(name)
        with located(file=str(path)):
            return _headerless(_array(path), settings)
    table = folder.table("records", name, (*_TIME, *CHANNELS))
    with located(file=table.file):
        if not table.headers:
            return _headerless(table.numbers(*range(table.width)), settings)
        signals, units = {}, {}
        for channel in CHANNELS:
            if column := table.require(channel) if channel in CHANNELS[:2] else table.find(channel):
                unit = settings.channels.get(channel, "")
                signals[channel], units[channel] = signal_in_si(table, column, channel, unit)
        return Record(signals, units, _rate(table, settings.rate))


def _array(path: Path) -> Floats:
    data = read_bytes(path, limit=_LIMIT)
    try:
        array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception:  # NumPy's parser of the header raises many unrelated kinds
        raise InputError("this is not a whole NumPy array", cure="Save it again with numpy.save.") from None
    if array.ndim != 2 or array.dtype.kind not in "fiu" or not (np.abs(array) < 1e20).all():
        raise InputError("the array is not a table of finite numbers", cure="Save it as (sample, channel).")
    return array.astype(float)


def _headerless(values: Floats, settings: RecordSettings) -> Record:
    if settings.rate is None or values.shape[1] != len(settings.channels):
        raise InputError(
            f"the record has {values.shape[1]} unnamed columns, and [records] names {len(settings.channels)}"
            + ("" if settings.rate else " and no rate"),
            cure='Give rate, and each column in order: channels = { top = "m/s", output = "mV/V" }.',
        )
    signals, units = {}, {}
    for (channel, unit), column in zip(settings.channels.items(), values.T, strict=True):
        with located(f"records.channels.{channel}"):
            factor, units[channel] = channel_unit(channel, unit)
        signals[channel] = column * factor
    return Record(signals, units, settings.rate)


def _rate(table: Table, stated: float | None) -> float:
    column = table.find(*_TIME)
    if column is None:
        if stated is None:
            raise InputError("the sampling rate is unknown", cure="Add a time column, or rate to [records].")
        return stated
    times = in_si(table, column, "s")
    if len(times) < 3:
        raise InputError("the record has fewer than three samples", cure="Export all of it.")
    rate = 1 / time_step(times, table, column)
    if stated and abs(rate / stated - 1) > _RATE_WITHIN:
        cause = f"the times give a rate of {number(rate, 'Hz')}, but [records] says {number(stated, 'Hz')}"
        raise InputError(cause, cure="Correct the rate, or remove it.")
    return stated or rate
