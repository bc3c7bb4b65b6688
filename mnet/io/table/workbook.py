"""Reads the filled cells of .xlsx, .xls and .ods workbooks, as their owner sees them."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any

from mnet.errors import InputError, importing
from mnet.formatting import number
from mnet.io.table.header import is_unit
from mnet.io.table.layout import as_text
from mnet.io.table.rows import Cell, Formatted
from mnet.units import spelled

Address = tuple[int, int]  # row and column, from 1

MAX_CELLS = 5_000_000
UNCALCULATED = "=(no stored value)"
_AS_TYPED = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')  # in a number format: text, padding, colours


@dataclass
class Sheet:
    """The filled cells, and how they look. `merged` gives the last cell of each range by its first."""

    name: str = ""
    visible: bool = True
    cells: dict[Address, Cell] = field(default_factory=dict)
    struck: set[Address] = field(default_factory=set)
    merged: dict[Address, Address] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)

    def put(self, address: Address, value: object, style: str = "", struck: bool = False) -> None:
        """Keep a cell. A number has the per cent sign or the unit that its format `style` shows."""
        if isinstance(value, int | float) and not isinstance(value, bool):
            style = style.split(";")[0]
            code, last = _AS_TYPED.sub("", style), re.split(r"[0#?]|General", style)[-1]
            unit = "%" if "%" in code else _AS_TYPED.sub(lambda m: m[1] or m[2] or "", last).strip(" ,()[]-")
            scale = 100 if "%" in code else 1000.0 ** -(len(code.rstrip()) - len(code.rstrip(", ")))
            self.cells[address] = (
                Formatted(f"{as_text(scale * value)} {spelled(unit)}") if is_unit(unit) else float(value)
            )
        elif value is not None and str(value).strip():
            self.cells[address] = str(value).strip()
        if struck and address in self.cells:
            self.struck.add(address)


def is_workbook(data: bytes) -> bool:
    """Recognise a workbook by its first bytes, those of a zip archive or of an old or encrypted Excel file."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, name: str | None, limit: int) -> tuple[list[Sheet], list[str]]:
    """Return the named sheet or else the visible ones, and the names of all that hold something."""
    try:
        reader = _xls
        if data.startswith(b"PK"):
            members = (
                zipfile.ZipFile(io.BytesIO(data)).infolist() if zipfile.is_zipfile(io.BytesIO(data)) else []
            )
            if sum(member.file_size for member in members) > limit:
                cause = f"the workbook unpacks to more than the limit of {number(limit, 'B')}"
                raise InputError(cause, cure="Save the table alone, as CSV.")
            reader = _ods if any(member.filename == "content.xml" for member in members) else _xlsx
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            sheets = list(reader(data))
    except (InputError, ImportError):
        raise
    except Exception:  # the libraries let any error of their parsers through
        cure = "Save it as .xlsx, without a password, or as CSV."
        raise InputError(
            "the file is not an .xlsx, .xls or .ods workbook, or is damaged", cure=cure
        ) from None
    if name is None:
        return [each for each in sheets if each.visible] or [Sheet()], [s.name for s in sheets if s.cells]
    if named := [each for each in sheets if each.name.strip().casefold() == name.strip().casefold()]:
        return named, []
    cure = f"Its sheets are: {', '.join(each.name for each in sheets)}."
    raise InputError(f"there is no sheet {name!r}", cure=cure)


def _left_of(runs: Iterable[tuple[str, object]]) -> tuple[str, bool]:
    """Return the part of a text that is not struck out, or else all of it, and whether it is."""
    runs = list(runs)
    left = "".join(text for text, struck in runs if not struck).strip()
    return left or "".join(text for text, _ in runs), not left


def _xlsx(data: bytes) -> Iterator[Sheet]:
    with importing("openpyxl"):
        import openpyxl

        # The public readers make a cell for every gap in a row, and hide formulas or their values.
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, rich_text=True)
    # A program that cannot calculate stores nothing, or a zero and this request.
    stale = any(
        b'fullCalcOnLoad="1"' in book._archive.read(n) for n in book._archive.namelist() if "workbook" in n
    )

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> Any:
            cell = super().parse_cell(element)
            unset = (cell["value"] is None and cell["data_type"] != "str") or (stale and cell["value"] == 0)
            return cell | {"value": UNCALCULATED} if unset and element.find(FORMULA_TAG) is not None else cell

    for page in book.worksheets:
        sheet = Sheet(page.title, page.sheet_state == "visible")
        parser = Parser(
            page._get_source(), page._shared_strings, True, book.epoch, book._date_formats, rich_text=True
        )
        for cell in (cell for _, row in parser.parse() for cell in row if cell["value"] is not None):
            seen = openpyxl.cell.read_only.ReadOnlyCell(page, **cell)
            value, struck = seen.value, bool(seen.font.strike)
            if isinstance(value, list):  # text in several fonts
                value, struck = _left_of(
                    (str(run), run.font.strike if hasattr(run, "font") else struck) for run in value
                )
            sheet.put((seen.row, seen.column), value, seen.number_format, struck)
        for each in parser.merged_cells.mergeCell if parser.merged_cells else ():
            sheet.merged[each.min_row, each.min_col] = each.max_row, each.max_col
        sheet.hidden_rows = {
            int(n) for n, row in parser.row_dimensions.items() if row.get("hidden") in ("1", "true")
        }
        yield sheet


def _xls(data: bytes) -> Iterator[Sheet]:
    with importing("xlrd"):
        import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )
    for page in map(book.sheet_by_index, range(book.nsheets)):
        sheet = Sheet(page.name, not page.visibility)
        for row, (column, cell) in ((r, each) for r in range(page.nrows) for each in enumerate(page.row(r))):
            if cell.value != "":
                look, is_plain = book.xf_list[cell.xf_index], cell.ctype <= xlrd.XL_CELL_NUMBER  # or text
                value = cell.value if is_plain else "(a date)" if cell.ctype == xlrd.XL_CELL_DATE else "#N/A"
                struck = book.font_list[look.font_index].struck_out
                if fonts := page.rich_text_runlist_map.get((row, column)):
                    ends = pairwise([(0, look.font_index), *fonts, (len(value), 0)])
                    value, struck = _left_of(
                        (value[a:b], book.font_list[font].struck_out) for (a, font), (b, _) in ends
                    )
                sheet.put(
                    (row + 1, column + 1), value, book.format_map[look.format_key].format_str or "", struck
                )
        sheet.merged = {
            (top + 1, left + 1): (bottom, right) for top, bottom, left, right in page.merged_cells
        }
        sheet.hidden_rows = {row + 1 for row, each in page.rowinfo_map.items() if each.hidden}
        book.unload_sheet(page.number)
        yield sheet


def _ods(data: bytes) -> Iterator[Sheet]:
    with importing("odfdo"):
        import odfdo

    def runs(parent: Any, path: str, axis: str) -> Iterator[tuple[range, Any]]:
        """Return each row or cell with the places that repeat it, which may be a million empty ones."""
        start = 1
        for each in parent.get_elements(path):
            stop = start + int(each.get_attribute(f"table:number-{axis}-repeated") or 1)
            yield range(start, stop), each
            start = stop

    book: Any = odfdo.Document(io.BytesIO(data))
    lined = (
        "//style:style[*/@style:text-line-through-style!='none' or */@style:text-line-through-type!='none']"
    )
    struck, count = set(book.content.xpath(f"{lined}/@style:name")), 0
    parts = [book.content, *([book.styles] if "styles.xml" in book.parts else [])]
    scaled = [name for part in parts for name in part.xpath("//*[*/@number:display-factor=1000]/@style:name")]
    thousands = {
        each
        for name in scaled
        for each in book.content.xpath(f"//*[@style:data-style-name={name!r}]/@style:name")
    }
    for page in book.body.get_elements("table:table"):
        sheet = Sheet(page.name, not page.xpath(f"//*[@style:name={page.style!r}]/*[@table:display='false']"))
        defaults = [
            (span, each.default_cell_style) for span, each in runs(page, ".//table:table-column", "columns")
        ]
        for rows, row in runs(page, ".//table:table-row", "rows"):
            for columns, cell in runs(row, "table:table-cell|table:covered-table-cell", "columns"):
                value, style, crossed = _ods_content(cell, struck)
                if (count := count + len(rows) * len(columns) * math.ceil(len(str(value)) / 20)) > MAX_CELLS:
                    raise InputError(
                        f"the workbook has more than the limit of {MAX_CELLS} cells", cure="Split it."
                    )
                get = cell.get_attribute
                down, across = (int(get(f"table:number-{n}-spanned") or 1) - 1 for n in ("rows", "columns"))
                for at in product(rows, columns) if value != "" else ():
                    look = get("table:style-name") or next((s for span, s in defaults if at[1] in span), None)
                    sheet.put(
                        at, value, style.replace("0", "0,", look in thousands), crossed or look in struck
                    )
                    sheet.merged |= {at: (at[0] + down, at[1] + across)} if down or across else {}
                    sheet.hidden_rows |= {at[0]} if row.get_attribute("table:visibility") else set()
        yield sheet


def _ods_content(cell: Any, struck: set[str]) -> tuple[Cell, str, bool]:
    """Return a cell's value, a number format that shows it as its text does, and whether that text is struck out."""
    get, lines = cell.get_attribute, cell.get_elements("text:p")
    shown = "\n".join(line.inner_text for line in lines)
    if cell.tag == "table:covered-table-cell":
        return "", "", False
    if get("office:value") and not shown.startswith(("#", "Err:")):
        value, unit = float(get("office:value")), re.split("[0-9]", shown)[-1]
        return value, "%" if get("office:value-type") == "percentage" else f'0"{unit}"', False
    left = shown
    for span in (each for each in cell.get_elements("text:p/text:span") if each.style in struck):
        left = left.replace(span.inner_text, "", 1).strip()
    return (
        UNCALCULATED if get("table:formula") and not lines else left or shown,
        "",
        left != shown and not left,
    )
