"""Finds how an export writes its rows of samples: the delimiter, the decimal mark, and what each cell holds."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from mnet.errors import InputError
from mnet.io.audio.preamble import seconds_in
from mnet.io.numbers import DecimalMark, decimal_mark, is_number
from mnet.io.table.header import is_unit

LONGEST_LINE = 10_000
MOST_COLUMNS = 200
_PROBES = 200
OVER_RANGE = re.compile(
    r"([-+−<>]?) ?(?:∞|inf(?:inity)?|1[.,]#inf0*|o\.?l\.?|ov(?:er|f|l|ld|r)?(?:[ _-]?(?:range|load|flow))?"
    r"|out of range|clip(?:ped)?)|(-)-{3,}|(\+)\+{2,}|\*{3,}|([<>])=? ?[-+]?[\d.,]+|(u)nder(?:[ _-]?range)?",
    re.IGNORECASE,
)
ABSENT = ("", "nan", "-nan", "+nan", "n/a", "#n/a")
WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d_]{1,12})")


@dataclass(frozen=True)
class Dialect:
    """How the rows of samples are written. A delimiter of None is any run of spaces."""

    delimiter: str | None
    decimal: DecimalMark | None
    kinds: str  # of the cells of a usual row: see `kind_of`
    may_mark_thousands: bool = False  # it has numbers such as 1.050, and none that proves a decimal point

    @property
    def numeric(self) -> list[int]:
        return [index for index, kind in enumerate(self.kinds) if kind == "n"]

    def split(self, line: str) -> list[str]:
        if self.delimiter is None:
            return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[]\S*[)\]])?', line)]
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [cell.strip() for cell in cells]

    def kinds_in(self, line: str) -> str:
        return "".join(map(kind_of, self.split(line)[: MOST_COLUMNS + 1])).rstrip()


def kind_of(cell: str) -> str:
    """Return `n` for a sample, `d` for a date or the like, `t` for text, and a space for nothing."""
    if not cell:
        return " "
    typed = WITH_UNIT.fullmatch(cell[:60])
    number = typed[1] if typed and (is_unit(typed[2]) or seconds_in(typed[2])) else cell
    if (" " not in number and is_number(number)) or re.fullmatch(r"-?\d{1,3}( \d{3})+([.,]\d+)?", number):
        return "n"
    if cell.strip("[]").casefold() in ABSENT or OVER_RANGE.fullmatch(cell.strip("[]")):
        return "n"
    return "d" if cell[0].isdigit() else "t"


def dialect_of(text: str) -> Dialect:
    """Take the delimiter that makes most of the text numbers, in lines from all through the file."""
    starts = sorted({text.rfind("\n", max(at - LONGEST_LINE, 0), at) + 1 for at in _spread(text)})
    probes = [line for at in starts if (line := text[at : at + LONGEST_LINE].partition("\n")[0]).strip()]
    # No program writes the two integers `-0,5` or `1,05`.
    pairs = [line for line in probes if re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line)]
    one_column = 2 * len(pairs) > len(probes) and any(re.search(r"-0,|,0\d", line) for line in pairs)
    trials = []
    for delimiter in ("\t", ";", "|", ",", None):
        if delimiter is None or (
            2 * sum(delimiter in line for line in probes) > len(probes)
            and not (one_column and delimiter == ",")
        ):
            trial = Dialect(delimiter, None, "")
            cells = [cell for line in probes for cell in trial.split(line)[:20] if kind_of(cell) == "n"]
            trials.append((sum(char.isdigit() for cell in cells for char in cell), trial, cells))
    # A few lines of the preamble must not decide between delimiters that read the samples alike.
    most = max(digits for digits, _, _ in trials)
    _, dialect, cells = next(trial for trial in trials if trial[0] >= 0.9 * most)
    if 2 * sum(any(dialect.split(line)[MOST_COLUMNS:]) for line in probes) > len(probes):
        cause = f"the table has more than the limit of {MOST_COLUMNS} columns"
        raise InputError(cause, cure="Give one row for each sample, and one column for each channel.")
    patterns = Counter(kinds for line in probes if "n" in (kinds := dialect.kinds_in(line)))
    if not patterns:
        raise _no_series()
    marks = Counter(filter(None, (decimal_mark(cell.rstrip("munµμsVA ")) for cell in cells)))
    if (
        dialect.delimiter == ","
        and not marks
        and "-0" in cells
        and any(re.match(r"0\d", each) for each in cells)
    ):
        cure = "Export it with semicolons or tabs between the columns."
        raise InputError("commas both part the columns and mark the decimals", cure=cure)
    # A channel that is blank in some rows is still a channel.
    common = [kinds for kinds, count in patterns.most_common() if 4 * count > patterns.total()]
    usual = max(common or [patterns.most_common(1)[0][0]], key=lambda kinds: kinds.count("n"))
    unproven = not marks and dialect.delimiter != "," and any("." in cell for cell in cells)
    return Dialect(dialect.delimiter, max(marks, key=marks.__getitem__, default=None), usual, unproven)


def _spread(text: str) -> list[int]:
    length = len(text.rstrip(" \t\n,;"))
    return [length * step // _PROBES for step in range(1, _PROBES)]


def _no_series() -> InputError:
    return InputError("the table holds no series of numbers", cure="Give one row for each sample.")
