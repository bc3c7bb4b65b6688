"""Reads the rows of the sheet that holds a workbook's table."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from mnet.errors import InputError, importing
from mnet.formatting import number
from mnet.io.table.layout import SAMPLE_ROWS, Known, Layout, find_layout, is_numeric
from mnet.io.table.rows import Cell, Row, make_row
from mnet.notices import Notice

_SAVE_AS = "Save it as .xlsx, without a password, or as CSV."


def is_workbook(data: bytes) -> bool:
    """Recognise a workbook by its first bytes, those of a zip archive or of an old or encrypted Excel file."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(
    data: bytes, sheet: str | None, known: Known | None, limit: int
) -> tuple[list[Row], Layout, tuple[Notice, ...]]:
    """Return the rows of the named sheet, or of the one most like a table, with their layout and any warning."""
    with importing("openpyxl"):
        import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > limit:
                cause = f"the workbook unpacks to more than the limit of {number(limit, 'B')}"
                raise InputError(cause, cure="Save the table alone, as CSV.")
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _choose(_sheets(book, sheet), known)
    except (InputError, ImportError):
        raise
    except Exception:  # openpyxl lets any error of its parsers through
        raise InputError("the file is not an .xlsx workbook, or is damaged", cure=_SAVE_AS) from None


def _sheets(book: Any, name: str | None) -> list[Any]:
    if name is None:
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in book.worksheets if sheet.title.strip().casefold() == name.strip().casefold()]
    if not named:
        raise InputError(f"there is no sheet {name!r}", cure=f"Its sheets are: {', '.join(book.sheetnames)}.")
    return named


def _choose(sheets: list[Any], known: Known | None) -> tuple[list[Row], Layout, tuple[Notice, ...]]:
    layouts = [find_layout(list(islice(_rows(sheet), SAMPLE_ROWS)), known) for sheet in sheets]
    numbers = [sum(is_numeric(cell) for row in layout.sample for cell in row.cells) for layout in layouts]
    merits = [
        (n > 0, layout.recognised, 0 if layout.recognised else n)
        for layout, n in zip(layouts, numbers, strict=True)
    ]
    best = merits.index(max(merits))
    rivals = [
        sheet.title
        for i, sheet in enumerate(sheets)
        if i != best
        and numbers[i]
        and (layouts[i].recognised > 1 if known else 2 * numbers[i] > numbers[best])
    ]
    note = f"Only the sheet {sheets[best].title!r} was read, and not {', '.join(map(repr, rivals))}."
    return list(_rows(sheets[best])), layouts[best], (Notice("unused-sheet", note),) if rivals else ()


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    for line, cells in enumerate(sheet.iter_rows(min_row=1, min_col=1), 1):
        if row := make_row(line, [_content(cell) for cell in cells]):
            yield row


def _content(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    if cell.has_style and cell.number_format.endswith("%") and not cell.number_format.endswith("\\%"):
        return format(100 * value, ".14e") + " %"  # as the user sees it; the cell stores a hundredth of that
    return float(value)
