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
from mnet.io.audio.timing import is_time, rate_of
from mnet.io.table import LIMIT, rows_of_best_sheet
from mnet.io.table.workbook import read_sheets
from mnet.io.text import MEGABYTE, decode
from mnet.notices import Notice

_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|#)|%|//)")  # and not a spreadsheet's #REF! or ####
LARGEST_TEXT = 300 * MEGABYTE
_END = 5  # rows at either end that may hold a count or a setting
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_export(data: bytes, rate: float | None) -> Recording:
    """Read the samples. A `rate` in Hz overrules the times and the preamble."""
    if len(data) > LARGEST_TEXT:
        cause = f"the table is larger than the limit of {number(LARGEST_TEXT, 'B')}"
        raise InputError(cause, cure="Cut it down to the taps that you want, or save it as WAV.")
    text, warnings = _sheet_as_text(data) if data.startswith(_WORKBOOK) else (decode(data), [])
    export = _whole_rows(read_columns(text), text.endswith("\n"), warnings)
    del text
    preamble = read_preamble(export.preamble, export.dialect.split, export.dialect.decimal)
    # A signal falls about as often as it rises. A clock or a row count does not, even with a few rows out of order.
    rises, falls = (
        compare(export.values[1:], export.values[:-1]).sum(axis=0) for compare in (np.greater, np.less)
    )
    is_clock = (rises > 10 * falls) | (falls > 10 * rises)
    signals = [j for j in np.flatnonzero(~is_clock).tolist() if export.columns[j].unit.lower()[:2] != "db"]
    if preamble.decibels or (not signals and not is_clock.all()):
        raise in_decibels()
    if not signals:
        raise InputError("the table has no column of samples", cure="Put the signal beside the times.")
    clocks = np.flatnonzero(is_clock).tolist()
    # A trigger or a temperature may only rise too, but in few of the rows.
    slow = [
        j for j in clocks if 3 * (rises + falls)[j] < len(export.values) and not is_time(export.columns[j])
    ]
    if preamble.rates or rate or slow != clocks:
        clocks = [j for j in clocks if j not in slow]
    if not clocks and preamble.length != len(export.values):
        export = _without_counts(export, signals, warnings)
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
    if not clocks:
        _check_no_empty_row(export, channels)
    samples = np.hstack([export.values[rows, signals] for rows in channels])
    check_size(*samples.shape)
    if preamble.length and len(samples) < preamble.length:
        warnings.append(
            truncated(f"The file has {len(samples)} of the {preamble.length} samples that it states")
        )
    rate = rate_of(export.rows(channels[0]), clocks, preamble, rate, warnings)
    _clip(samples, rate, warnings)
    for j in sorted({*range(len(export.columns))} - {*signals, *clocks}):
        reason = "seldom changes, and is neither sound nor time" if is_clock[j] else "is in decibels"
        warnings.append(Notice("unused-column", f"Left out: {export.columns[j]}, which {reason}."))
    return Recording(samples, rate, tuple(warnings))


def _sheet_as_text(data: bytes) -> tuple[str, list[Notice]]:
    """Write a workbook's table with tabs, and each row on the line of its own number."""
    rows, _, warnings = rows_of_best_sheet(*read_sheets(data, None, LIMIT), None)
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
    if not is_closed and stop == len(absent):
        low, high = _reach(export.values[first : stop - 1, -1])
        if not low <= export.values[-1, -1] <= high:
            warnings.append(truncated(f"The file breaks off within row {export.lines[-1]}"))
            stop -= 1
    if absent[first:stop].any():
        row, column = np.argwhere(absent[first:stop])[0]
        with located(export.place(first + row, export.columns[column])):
            raise InputError("the sample is missing", cure="Export the recording again, or cut it off here.")
    return export.rows(slice(first, stop))


def _reach(values: Floats) -> tuple[float, float]:
    """Return the range of the values, with one more step beyond them, as a column of times takes."""
    finite = values if np.isfinite(values).all() else values[np.isfinite(values)]
    steps = np.diff(finite)
    step = 2 * max(steps.max(initial=0), -steps.min(initial=0))
    return finite.min(initial=math.inf) - step, finite.max(initial=-math.inf) + step


def _without_counts(export: Export, signals: list[int], warnings: list[Notice]) -> Export:
    """Leave out numbers at either end that stand apart, count the rows, or lie far outside the signal."""
    length = len(export.values)
    if length < 20 * _END:
        return export
    ends = np.r_[:_END, length - _END : length]
    is_odd = np.zeros(len(ends), bool)
    for j in signals:
        values, (low, high) = export.values[ends, j], _reach(export.values[_END:-_END, j])
        is_count = np.isin(values, length - np.arange(_END + 1))
        is_odd |= np.isfinite(values) & ((values < low) | (values > high) | is_count)
    usual = np.diff(export.lines[_END : 4 * _END]).max()
    inner = ends + np.repeat([1, -1], _END)
    is_odd |= np.abs(export.lines[inner] - export.lines[ends]) > usual
    first = max(ends[:_END][is_odd[:_END]] + 1, default=0)
    stop = min(ends[_END:][is_odd[_END:]], default=length)
    for row in (*range(first), *range(stop, length)):
        value = export.values[row, signals[0]]
        text = f"Left out: row {export.lines[row]} ({number(value)}), which stands apart from the samples."
        warnings.append(Notice("unused-row", text))
    return export.rows(slice(first, stop))


def _check_no_empty_row(export: Export, channels: list[slice]) -> None:
    """With no times to prove otherwise, an empty row is a missing sample, unless all rows are spaced so."""
    remarks = [line.number for line in export.others]
    for lines in (export.lines[rows] for rows in channels):
        steps = np.diff(lines)
        wide = np.flatnonzero(steps > steps.min(initial=lines[-1]))
        for row in wide[np.searchsorted(remarks, lines[wide]) == np.searchsorted(remarks, lines[wide + 1])][
            :1
        ]:
            cure = "Export the recording again. If no sample is missing, delete the empty rows."
            raise InputError(
                "the row is empty, so a sample may be missing", cure=cure, place=f"row {lines[row] + 1}"
            )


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
