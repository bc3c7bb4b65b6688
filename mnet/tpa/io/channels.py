"""Functions from several files as channels: named, in SI units, and turned into spectra if need be."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnet.arrays import Floats
from mnet.errors import InputError, located
from mnet.formatting import listed, number
from mnet.notices import Notice
from mnet.signals.spectra import hit_frfs, windowed_spectra
from mnet.tpa.channels import SAME_FREQUENCY, canonical, canonical_names, check_same_axis
from mnet.tpa.io.files import Files
from mnet.tpa.io.function import Function
from mnet.tpa.io.units import is_load, quantity_and_factor

#: A time record of this name is the force at its reference, which a response may then be named after too.
HAMMER = "force"


@dataclass(frozen=True, eq=False)
class Channel:
    """`values`, (repeat, point), are as stored, and `factor` takes them to SI. Names keep their signs."""

    response: str
    reference: str
    quantity: str
    abscissa: Floats
    values: NDArray[Any]
    factor: float
    file: str
    place: str

    @property
    def origin(self) -> str:
        return f"{self.file} ({self.place})"

    def within(self, band: tuple[float, float] | None) -> "Channel":
        with located(self.place, file=self.file):
            lines = lines_within(self.abscissa, band)
        values = self.values[:, lines]
        if values.size < self.values.size:  # a view would keep the whole file in memory
            values = values.copy()
        return replace(self, abscissa=self.abscissa[lines], values=values)


def lines_within(frequencies: Floats, band: tuple[float, float] | None) -> slice:
    if not (np.isfinite(frequencies).all() and frequencies[0] >= 0 and (np.diff(frequencies) > 0).all()):
        cause = "the frequencies do not rise from zero or above"
        raise InputError(cause, cure="Export a one-sided spectrum.")
    low, high = band or (0, np.inf)
    start = np.searchsorted(frequencies, low * (1 - SAME_FREQUENCY))
    stop = np.searchsorted(frequencies, high * (1 + SAME_FREQUENCY), side="right")
    if start >= stop:
        span = f"{number(frequencies[0])} to {number(frequencies[-1])} Hz"
        raise InputError(f"no line lies in the band: they run from {span}", cure="Change the band.")
    return slice(int(start), int(stop))


def channels_of(functions: Sequence[Function], file: str, files: Files) -> Iterator[Channel]:
    unit = files.unit
    units = {canonical(name)[0]: text for name, text in unit.items()} if isinstance(unit, Mapping) else {}
    ignored = set(canonical_names(files.ignore))
    for function in functions:
        response, reference = canonical_names((function.response, function.reference))
        if response in ignored or (function.role == "frf" and reference in ignored):
            continue
        with located(function.place, file=file):
            if function.role == "time" and response == HAMMER:
                function = replace(function, response=function.reference or HAMMER, quantities=("force",))
            if not response or (function.role == "frf" and not reference):
                side = "references" if response else "responses"
                raise InputError(f"the file leaves its {side} blank", cure=f'Name them: {side} = ["1+Z", …].')
            if (function.values.dtype.kind == "c") == (function.role == "time"):
                fault = "is complex" if function.role == "time" else "is real, so it has no phase"
                raise InputError(f"this {function.description} {fault}", cure="Export it again in full.")
            is_force = function.role == "time" and is_load(function)
            own = unit if isinstance(unit, str) and not is_force else units.get(response)
            quantity, factor = quantity_and_factor(function, kind=files.kind, unit=own)
        values = np.atleast_2d(function.values)
        names = function.response, function.reference
        yield Channel(*names, quantity, function.abscissa, values, factor, file, function.place)


def frfs_from_records(channels: Sequence[Channel]) -> tuple[list[Channel], list[Notice]]:
    """Return an FRF for each hit in one file's time records, and the warnings about those hits."""
    frfs, warnings = [], []
    for record in _records(channels):
        forces = [channel for channel in record if channel.quantity == "force"]
        motions = [channel for channel in record if channel.quantity != "force"]
        with located(record[0].place, file=record[0].file):
            if len(forces) != 1 or not motions:
                found = f"{len(forces)} and {len(motions)}"
                cure = f'Name the hammer "{HAMMER}" in `responses`, and `ignore` other forces.'
                raise InputError(f"a hit needs one force and its responses, but this has {found}", cure=cure)
            hammer, rate = forces[0], _rate(record)
            spectra = hit_frfs(hammer.values, np.stack([motion.values for motion in motions], axis=-1), rate)
        warnings += [notice.about(hammer.origin) for notice in spectra.notices]
        for motion, values in zip(motions, np.moveaxis(spectra.values, -1, 0), strict=True):
            in_time = replace(motion, reference=hammer.response, factor=motion.factor / hammer.factor)
            frfs.append(replace(in_time, abscissa=spectra.frequencies, values=values))
    return frfs, warnings


def spectra_from_records(
    channels: Sequence[Channel], axis: Floats, overlap: float
) -> tuple[list[Channel], float]:
    """Return the spectra of one file's time records on the lines of `axis`, and their effective number."""
    spectra, effective = [], 0.0
    for record in _records(channels):
        with located(record[0].place, file=record[0].file):
            rate = _rate(record)
            spacing = float(np.ptp(axis) / (len(axis) - 1)) if len(axis) > 1 else float(axis[0])
            length = round(min(rate / spacing, 1e12)) if spacing else 0
            for samples in np.stack([channel.values for channel in record], axis=-1):
                windows = windowed_spectra(samples, rate, length, phase_reference=None, overlap=overlap)
                lines = lines_within(windows.frequencies, (axis[0], axis[-1]))
                own = windows.frequencies[lines]
                check_same_axis(("the FRFs", axis), ("the windows of this record", own))
                effective += windows.effective_repeats
                kept = np.moveaxis(windows.values[:, lines], -1, 0).copy()
                spectra += [replace(c, abscissa=axis, values=v) for c, v in zip(record, kept, strict=True)]
    return spectra, effective


def _records(channels: Sequence[Channel]) -> list[list[Channel]]:
    """Group the channels that were recorded together. The next record begins where a channel comes again."""
    records: list[dict[object, Channel]] = [{}]
    for channel in channels:
        key = "force" if channel.quantity == "force" else (canonical(channel.response)[0],)
        if key in records[-1]:
            records.append({})
        records[-1][key] = channel
    return [list(record.values()) for record in records if record]


def _rate(record: Sequence[Channel]) -> float:
    time = record[0].abscissa
    with np.errstate(all="ignore"):
        step = (time[-1] - time[0]) / max(len(time) - 1, 1)
        even = np.abs(time - time[0] - step * np.arange(len(time))).max() <= 0.5 * step
    if not (even and 1e-12 < step < np.inf):
        raise InputError("the samples are not evenly spaced in time", cure="Check the time axis or the rate.")
    others = [c.response for c in record if c.values.shape != record[0].values.shape]
    if others := others or [c.response for c in record if np.abs(c.abscissa - time).max() > 0.01 * step]:
        cause = f"{listed(others)} and {record[0].response} differ in their time axes"
        raise InputError(cause, cure="Give channels that were sampled together, or `ignore` the others.")
    return float(1 / step)
