"""Matplotlib figures in one style, made without pyplot, so that no display or global state is involved."""

from typing import TYPE_CHECKING

from mnet.report.text import visible

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["COLOURS", "GREY", "new_figure", "plain"]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#8a949e"


def new_figure(
    rows: int = 1, columns: int = 1, *, height: float = 3.4, width: float = 7.0, share_x: bool = False
) -> tuple["Figure", list["Axes"]]:
    """Return a figure, sized in inches for a report's page, and its axes row by row.

    `new_figure(0)` has no axes.
    """
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=share_x, squeeze=False).flat) if rows else []
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e3e7eb", linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, axes


def plain(text: str) -> str:
    """Escape a user's text for a label, title, tick or legend.

    Matplotlib would take `$` as the start of a formula, and hide a legend entry that begins with `_`.
    """
    escaped = visible(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped
