"""What a report says, apart from how a terminal, a browser or a notebook shows it.

Every string here is plain text: no renderer takes any of it as markup.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Block", "Chart", "Document", "Paragraph", "Section", "Table"]

# A number, perhaps with a sign before it and a unit or an uncertainty after it; or a dash, or nothing.
_NUMBER = re.compile(r"[\[(<>≤≥≈±+−\- ]*(\d|∞)(?!.*[^\W\d]{6}).{0,47}|[-–—]?")


@dataclass(frozen=True)
class Paragraph:
    """Running text. A `strong` one is a verdict or a statement of the result."""

    text: str
    _: KW_ONLY
    strong: bool = False


@dataclass(frozen=True)
class Table:
    """Cells that are already formatted. The first column names the row; `note` goes underneath."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    _: KW_ONLY
    caption: str = ""
    note: str = ""

    def __post_init__(self) -> None:
        if any(len(row) != len(self.header) for row in self.rows):
            raise ValueError(f"every row needs one cell for each of {list(self.header)}")

    def numeric_columns(self) -> list[bool]:
        """Return which columns hold numbers: those are set flush right and never broken across lines."""
        columns = ([row[j] for row in self.rows] for j in range(len(self.header)))
        return [any(cells) and all(map(_NUMBER.fullmatch, cells)) for cells in columns]


@dataclass(frozen=True)
class Chart:
    """A plot that is drawn only if it is shown, so that a terminal run never loads Matplotlib."""

    draw: Callable[[], "Figure"]
    _: KW_ONLY
    caption: str = ""


Block = Paragraph | Table | Chart


@dataclass(frozen=True)
class Section:
    """Blocks under a heading. The terminal leaves out one that is `report_only`, and every chart."""

    title: str
    blocks: Sequence[Block]
    _: KW_ONLY
    report_only: bool = False


@dataclass(frozen=True)
class Document:
    """Results first, then warnings, then the evidence, and last what is needed to reproduce it.

    `inputs` maps each input file's name to its SHA-256; the command line fills it in.
    """

    title: str
    results: Sequence[Block]
    _: KW_ONLY
    subtitle: str = ""
    warnings: Sequence[str] = ()
    sections: Sequence[Section] = ()
    options: Mapping[str, object] = field(default_factory=dict)
    seed: int | None = None
    inputs: Mapping[str, str] = field(default_factory=dict)
