"""A recording saved as text or as a workbook: which columns are channels, and at what rate they were sampled."""

import math
import re
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError, located
from mnet.formatting import number
from mnet.io.audio.columns import Export, in_decibels, not_a_row, read_columns
from mnet.io.audio.preamble import Preamble, read_preamble
from mnet.io.audio.recording import Recording, check_size, truncated
from mnet.io.audio.timing import rate_of
from mnet.io.table import LIMIT, best_sheet
from mnet.io.table.workbook import read_sheets
from mnet.io.text import decode
from mnet.notices import Notice

_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|#)|%|//)")  # and not a spreadsheet's #REF! or ####
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_export(data: bytes, rate: float | None) -> Recording:
    """Read the samples. A `rate` in Hz overrules the times and the preamble."""
    text, warnings = _sheet_as_text(data) if data.startswith(_WORKBOOK) else (decode(data), [])
    export = _whole_rows(read_columns(text), text.endswith("\n"), warnings)
    preamble = read_preamble(export.preamble, export.dialect.split, export.dialect.decimal)
    # A signal falls about as often as it rises. A clock or a row count does not, even with a few rows out of order.
    rises, falls = (
        compare(export.values[1:], export.values[:-1]).sum(axis=0) for compare in (np.greater, np.less)
    )
    is_clock = (rises > 10 * falls) | (falls > 10 * rises)
    signals = [j for j in np.flatnonzero(~is_clock) if export.columns[j].unit.lower()[:2] != "db"]
    if preamble.decibels or (not signals and not is_clock.all()):
        raise in_decibels()
    if not signals:
        raise InputError("the table has no column of samples", cure="Put the signal beside the times.")
    clocks = np.flatnonzero(is_clock).tolist()
    channels: list[slice] | None = [slice(None)]
    if len(signals) == 1:
        channels = _channels_in_one_column(export, preamble, clocks)
    if channels is None:
        doubt = f"the preamble speaks of {preamble.channels} channels, which may take turns in the one column"
        if rate is None:
            raise InputError(doubt, cure="Export a column for each. If this is one channel, give --rate.")
        warnings.append(Notice("doubtful-rate", f"The samples were taken as one channel, though {doubt}."))
        channels = [slice(None)]
    _account_for_lines(export, channels, warnings)
    samples = np.hstack([export.values[rows, signals] for rows in channels])
    check_size(*samples.shape)
    if preamble.length and len(samples) < preamble.length:
        warnings.append(
            truncated(f"The file has {len(samples)} of the {preamble.length} samples that it states")
        )
    rate = rate_of(export.rows(channels[0]), clocks, preamble, rate, warnings)
    _clip(samples, rate, warnings)
    for j in sorted({*range(len(export.columns))} - {*signals, *clocks}):
        warnings.append(Notice("unused-column", f"Left out: {export.columns[j]}, which is in decibels."))
    return Recording(samples, rate, tuple(warnings))


def _sheet_as_text(data: bytes) -> tuple[str, list[Notice]]:
    """Write a workbook's table with tabs, and each row on the line of its own number."""
    rows, _, warnings = best_sheet(*read_sheets(data, None, LIMIT), None)
    lines: list[str] = []
    for row in rows:
        lines += [""] * (row.number - len(lines) - 1)
        lines.append("\t".join(" ".join(str(cell).split()) for cell in row.cells))
    return "\n".join(lines) + "\n", list(warnings)


def _whole_rows(export: Export, is_closed: bool, warnings: list[Notice]) -> Export:
    """Leave out the channels that are off, the blank rows at either end, and a last row that was cut."""
    live = [bool(np.isfinite(column).any()) for column in export.values.T]
    off = [column for column, on in zip(export.columns, live, strict=True) if not on]
    for column in off + export.unused:
        warnings.append(Notice("unused-column", f"Left out: {column}, which holds no series of numbers."))
    if not all(live):
        columns = [column for column, on in zip(export.columns, live, strict=True) if on]
        export = replace(export, columns=columns, values=export.values[:, live])
    absent = np.isnan(export.values)
    # Oscilloscopes write the times of a whole screen, even where they acquired nothing.
    filled = np.flatnonzero(~absent[:, absent.shape[1] > 1 :].all(axis=1))
    if len(filled) < 3:
        raise InputError("the table holds no series of numbers", cure="Give one row for each sample.")
    first, stop = filled[0], filled[-1] + 1
    if blank := len(absent) - (stop - first):
        ends = f"{export.lines[first]} to {export.lines[stop - 1]}"
        text = f"Left out: {blank} rows without samples, outside rows {ends}."
        warnings.append(Notice("unused-row", text))
    # 1.5e-04 that is cut to 1.5 would be the loudest hit.
    last, before = export.values[-1, -1], export.values[first : stop - 1, -1]
    if not is_closed and stop == len(absent) and not _is_in_range(last, before):
        warnings.append(truncated(f"The file breaks off within row {export.lines[-1]}"))
        stop -= 1
    if absent[first:stop].any():
        row, column = np.argwhere(absent[first:stop])[0]
        with located(export.place(first + row, export.columns[column])):
            raise InputError("the sample is missing", cure="Export the recording again, or cut it off here.")
    return export.rows(slice(first, stop))


def _is_in_range(last: float, before: Floats) -> bool:
    """Allow one more step beyond the values so far, as a column of times takes."""
    finite = before[np.isfinite(before)]
    step = 2 * np.abs(np.diff(finite)).max(initial=0)
    return bool(finite.min(initial=math.inf) - step <= last <= finite.max(initial=-math.inf) + step)


def _channels_in_one_column(export: Export, preamble: Preamble, clocks: list[int]) -> list[slice] | None:
    """Return the rows of each channel, or None if in doubt. Stereo may be on alternate lines, or left above right."""
    count, length = preamble.channels, len(export.values)
    each = length // max(count, 1)
    if count < 2 or each < 2:
        return [slice(None)]
    if count * each == length and any(
        export.lines[each - 1] < o.number < export.lines[each] for o in export.others
    ):
        return [slice(start, start + each) for start in range(0, length, each)]
    if clocks and (np.diff(export.values[:, clocks[0]]) != 0).all():
        return [slice(None)]
    if preamble.alternating or preamble.length == each:
        return [slice(start, count * each, count) for start in range(count)]
    return [slice(None)] if clocks else None


def _account_for_lines(export: Export, channels: list[slice], warnings: list[Notice]) -> None:
    """Refuse a line of text within a channel, unless it is a comment or a repeated header. Name those below."""
    header = {line.text for line in export.preamble}
    spans = [export.lines[rows][[0, -1]] for rows in channels]
    for line in export.others:
        is_remark = line.text in header or _COMMENT.match(line.text)
        if not is_remark and any(first < line.number < last for first, last in spans):
            raise not_a_row(line)
    if outside := [line for line in export.others if not export.lines[0] < line.number < export.lines[-1]]:
        text = f"Left out: row {outside[0].number} ({outside[0].text.strip()[:40]!r}), which is no whole row of samples"
        more = f", and {len(outside) - 1} more." if outside[1:] else "."
        warnings.append(Notice("unused-row", text + more))


def _clip(samples: Floats, rate: float, warnings: list[Notice]) -> None:
    """Put each sample that is over range at its channel's extreme, where the analysis sees it as clipped."""
    over = np.isinf(samples)
    if not over.any():
        return
    for channel, marked in zip(samples.T, over.T, strict=True):
        known = channel[~marked]
        np.clip(channel, known.min(initial=np.inf), known.max(initial=-np.inf), out=channel)
    start = number(over.any(axis=1).argmax() / rate, "s", digits=3)
    text = f"{over.sum()} samples are marked as over range, the first at {start}. They were taken as clipped."
    warnings.append(Notice("over-range", text))
