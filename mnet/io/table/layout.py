"""Finds a table among a file's first rows: its delimiter, its header, and where its data begin."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from mnet.errors import InputError
from mnet.io.numbers import is_number
from mnet.io.table.header import Column, is_unit, parse_header
from mnet.io.table.rows import ALIGNED, ONE_COLUMN, SPACES, Block, Cell, Row

Known = Callable[[Column], bool]

SAMPLE_ROWS = 300
DELIMITERS = ("\t", ";", ",", "|")
MISSING = frozenset(
    ["", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "null", "none", "nan", "-nan"]
)
_SAMPLE_CHARACTERS = 500_000
_WITH_UNIT = re.compile(r"([-+−\d.,'’\s]+(?:e[-+]\d+(?= ))?)(?:(?:±|\+/?-).*|((?:[^\W\d]|[%\"″])\S*))")


@dataclass(frozen=True)
class Layout:
    """How a file's first rows divide into preamble, header and data."""

    columns: tuple[Column, ...]
    has_header: bool
    first_row: int  # of the data
    preamble: tuple[Row, ...]
    sample: tuple[Row, ...]  # the first rows of data
    recognised: int  # headers that the caller knows


def find_layout(rows: Sequence[Row], known: Known | None, *, spaced: bool = False) -> Layout:
    """Find the header and the data.

    The data are the rows with the commonest pattern of numbers; the header best labels their columns.
    """
    typical = _typical_row(rows)
    filled = {i for i, cell in enumerate(rows[typical].cells) if cell != ""} if typical < len(rows) else set()
    # A caller that knows its headers finds them even above rows that hold no usable number.
    candidates = range(len(rows) if known else typical)
    scores = {i: _header_score(rows, i, filled, known, spaced) for i in candidates}
    scores = {i: score for i, score in scores.items() if score[0] > 1 or (i < typical and score[1])}
    if not scores:
        return _without_header(rows, typical)
    best = max(scores, key=lambda i: (scores[i], i))
    top = next(i for i in scores if rows[i].cells == rows[best].cells)  # it may be repeated below
    units = rows[top + 1].cells if _is_units_row(rows, top + 1) else []
    columns = _columns(rows[top], units)
    below = top + 1 + bool(units)
    first_row = rows[below].number if below < len(rows) else rows[-1].number + 1
    sample = tuple(row for row in rows[below:] if not row.comment)
    return Layout(columns, True, first_row, tuple(rows[:top]), sample, scores[top][0])


def find_delimiter(text: str, known: Known | None) -> tuple[str, Layout]:
    """Return the delimiter under which the text reads best as numbers below a header. The first wins a tie."""
    head = text[: text.find("\n", _SAMPLE_CHARACTERS) + 1 or len(text)]
    trials: list[tuple[str, Layout]] = []
    for delimiter in (*DELIMITERS, SPACES, ALIGNED, ONE_COLUMN):
        if delimiter in head or delimiter == ONE_COLUMN:
            rows = first_rows(Block(head, 1, delimiter))
            layout = find_layout(rows, known, spaced=delimiter in (SPACES, ALIGNED))
            if delimiter != "," or layout.has_header or not _splits_decimals(layout.sample):
                trials.append((delimiter, layout))
    # Split at its spaces, a header such as `Length L (mm)` would be recognised twice.
    for wider, narrower in ((DELIMITERS, (SPACES, ALIGNED)), ((ALIGNED,), (SPACES,))):
        if any(delimiter in wider and _is_convincing(layout) for delimiter, layout in trials):
            trials = [trial for trial in trials if trial[0] not in narrower]
    return max(trials, key=lambda trial: _merit(trial[1]))


def is_numeric(cell: Cell) -> bool:
    """Say whether a cell is a number, perhaps with its unit or tolerance."""
    if isinstance(cell, float) or is_number(cell):
        return True
    match = _WITH_UNIT.fullmatch(cell[:200])
    return bool(match and is_number(match[1]) and (not match[2] or is_unit(match[2])))


def first_rows(block: Block) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in islice(block.rows(), SAMPLE_ROWS):
            rows.append(row)
    except InputError:
        pass  # it is raised again when the data are read, if this is the file's delimiter
    return rows


def _typical_row(rows: Sequence[Row]) -> int:
    patterns = [
        () if row.comment else tuple(i for i, c in enumerate(row.cells) if is_numeric(c)) for row in rows
    ]
    counts = Counter(pattern for pattern in patterns if pattern)
    return patterns.index(max(counts, key=lambda p: counts[p] * len(p))) if counts else len(rows)


def _header_score(
    rows: Sequence[Row], index: int, filled: set[int], known: Known | None, spaced: bool
) -> tuple[int, int, bool]:
    """Score a row by the headers recognised, the data columns labelled (0 if too few), and its being no comment."""
    row = rows[index]
    columns = _columns(row, [])
    labels = {c.index for c in columns if _is_label(c.header)}
    covered = len(labels & filled) if filled else len(labels)
    width = max(filled, default=len(columns) - 1) + 1
    if (spaced or row.comment) and len(columns) != width:
        covered = 0
    if 2 * covered < len(filled) + (len(columns) < width or any(map(is_numeric, row.cells))):
        covered = 0
    if _is_units_row(rows, index) and len(rows[index - 1].cells) >= len(row.cells):
        return 0, 0, False
    return sum(known(columns[i]) for i in labels) if known else 0, covered, not row.comment


def _is_label(text: str) -> bool:
    return any(map(str.isalpha, text)) and text.casefold() not in MISSING and not is_numeric(text)


def _is_units_row(rows: Sequence[Row], index: int) -> bool:
    if not 0 < index < len(rows):
        return False
    cells = [
        str(cell) for cell in rows[index].cells if str(cell).casefold().rstrip("s:") not in ("unit", "#")
    ]
    return all(is_unit(cell) for cell in cells if cell) and any(cell.strip("-") for cell in cells)


def _columns(header: Row, units: Sequence[Cell]) -> tuple[Column, ...]:
    cells = [as_text(cell) for cell in header.cells]
    if header.comment and (first := cells[0].lstrip("#%/ ")):
        cells[0] = first
    elif header.comment and len(cells) > 1 and cells[0] == "#" and header.spaced:
        del cells[0]
    below = [str(unit) if is_unit(str(unit)) else "" for unit in units[: len(cells)]]
    return tuple(parse_header(i, *pair) for i, pair in enumerate(zip_longest(cells, below, fillvalue="")))


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _without_header(rows: Sequence[Row], typical: int) -> Layout:
    start = typical
    # A damaged first row is data, to be reported, and not a title.
    while (
        0 < start < len(rows)
        and not rows[start - 1].comment
        and _looks_like_data(rows[start - 1], rows[typical])
    ):
        start -= 1
    sample = tuple(row for row in rows[start:] if not row.comment)
    width = len(rows[typical].cells) if sample else 0
    first_row = sample[0].number if sample else 1 + (rows[-1].number if rows else 0)
    return Layout(tuple(map(Column, range(width))), False, first_row, tuple(rows[:start]), sample, 0)


def _looks_like_data(row: Row, typical: Row) -> bool:
    numbers = sum(map(is_numeric, row.cells))
    return (
        is_numeric(row.cells[0])
        or 2 * numbers > len(typical.cells)
        or as_text(row.cells[0]).lower() in MISSING
    )


def _splits_decimals(rows: Sequence[Row]) -> bool:
    """Say whether the commas are decimal marks.

    No program writes the two integers `-0,5` or `1,05`: they are one number.
    """
    lines = [",".join(map(str, row.cells)) for row in rows]
    pairs = all(re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", line) for line in lines)
    return pairs and any(re.search(r"^-0,|,0\d", line) for line in lines)


def _is_convincing(layout: Layout) -> bool:
    recognised, numeric, fitting, _ = _merit(layout)
    return recognised > 2 and numeric and fitting


def _merit(layout: Layout) -> tuple[int, bool, bool, float]:
    cells = [str(cell) for row in layout.sample[:50] for cell in row.cells]
    digits = [sum(map(str.isdigit, cell)) for cell in cells]
    in_numbers = sum(n for n, cell in zip(digits, cells, strict=True) if is_numeric(cell)) / max(
        sum(digits), 1
    )
    fitting = sum(len(row.cells) <= len(layout.columns) for row in layout.sample)
    return (
        layout.recognised,
        in_numbers > 0.5,
        layout.has_header and 2 * fitting >= len(layout.sample),
        in_numbers,
    )
