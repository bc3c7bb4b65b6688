"""Writes a table of results as CSV, TSV or xlsx. Users' text never becomes a formula."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from mnet.errors import InputError
from mnet.io.output import PathLike, replacing

__all__ = ["check_suffix", "write_table"]

Value = str | float | None

_FORMULA = ("=", "+", "-", "@")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS = 1_048_576


def check_suffix(path: PathLike) -> None:
    """Refuse, before any computation, a kind of file that cannot be exported."""
    if Path(path).suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        raise InputError(
            "a table cannot be written in this format",
            cure="End its name in .csv, .tsv or .xlsx.",
            file=str(path),
        )


def write_table(
    path: PathLike,
    headers: Sequence[str],
    rows: Iterable[Sequence[Value]],
    *,
    inputs: Iterable[PathLike] = (),
) -> None:
    """Write all or nothing, and never over one of `inputs`. None, NaN and infinity are left blank."""
    check_suffix(path)
    suffix = Path(path).suffix.lower()
    cleaned = ([_clean(value) for value in row] for part in ([headers], rows) for row in part)
    with replacing(path, inputs=inputs) as scratch:
        if suffix == ".xlsx":
            _write_workbook(scratch, cleaned, [len(header) for header in headers])
        else:
            _write_text(scratch, cleaned, "," if suffix == ".csv" else "\t")


def _clean(value: Value) -> Value:
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, str):
        return _NOT_IN_XML.sub("\ufffd", value)
    return float(value) if math.isfinite(value) else None


def _is_formula(value: Value) -> bool:
    return isinstance(value, str) and value.lstrip().startswith(_FORMULA)


def _write_text(path: Path, rows: Iterable[list[Value]], delimiter: str) -> None:
    # Excel needs the byte-order mark to see UTF-8, and an apostrophe to see text.
    with path.open("w", encoding="utf-8-sig", newline="") as stream:
        writer = csv.writer(stream, delimiter=delimiter)
        writer.writerows([f"'{value}" if _is_formula(value) else value for value in row] for row in rows)


def _write_workbook(path: Path, rows: Iterable[list[Value]], widths: Sequence[int]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Results")
    sheet.freeze_panes = "A2"
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = min(max(width + 2, 12), 40)

    def text(value: str) -> object:
        cell = WriteOnlyCell(sheet, value)
        cell.data_type, cell.quotePrefix = "s", _is_formula(value)
        return cell

    for number, row in enumerate(rows, 1):
        if number > _SHEET_ROWS:
            sheet.close()
            raise InputError(f"a sheet holds at most {_SHEET_ROWS} rows", cure="Export to .csv instead.")
        sheet.append([text(value) if isinstance(value, str) else value for value in row])
    book.save(path)
