"""The comparison of a design's sets, drawn."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mnet.pretest.result import Design
from mnet.report.figure import COLOURS, GREY, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SETS = 10
_MOST_PANELS = 4
_LABEL_WIDTH = 36


def set_name(specimens: Sequence[str]) -> str:
    """Name a set by its specimens."""
    return " + ".join(specimens)


def least_certain(relative_u: Mapping[str, float], most: int) -> list[str]:
    """Name the constants with the largest uncertainties, in the order in which they are given."""
    largest = sorted(relative_u, key=lambda name: -relative_u[name])[:most]
    return [name for name in relative_u if name in largest]


def plot_sets(result: Design) -> "Figure":
    """Draw a panel for each constant and a bar for each of the best sets, with any proposal above them.

    A mark shows the same set had no total thickness been measured, as in figure 2 of Lauwagie et al. (2004).

    Args:
        result: The result of `design`.

    Returns:
        A Matplotlib figure.
    """
    rows = [
        (set_name(each.specimens), each.relative_u, each.relative_u_unconstrained)
        for each in result.sets[:MOST_SETS]
    ]
    colours = [COLOURS[0]] * len(rows)
    if result.optimised:
        rows.insert(0, ("proposal", result.plan.relative_u, {}))
        colours.insert(0, COLOURS[2])
    names = least_certain(rows[0][1], _MOST_PANELS)
    labels = [textwrap.fill(label, _LABEL_WIDTH, max_lines=3, break_on_hyphens=False) for label, *_ in rows]
    lines = max(label.count("\n") + 1 for label in labels)
    figure, panels = new_figure(1, len(names), height=1.2 + (0.18 + 0.13 * lines) * len(rows))
    places = np.arange(len(rows))
    for panel, name in zip(panels, names, strict=True):
        values = 100 * np.array([[a.get(name, np.nan), b.get(name, np.nan)] for _, a, b in rows])
        constrained, unconstrained = np.where(np.isfinite(values), values, np.nan).T
        panel.barh(places, constrained, height=0.6, color=colours)
        panel.hlines(places, constrained, unconstrained, color=GREY, linewidth=0.8, linestyle="--")
        (marks,) = panel.plot(unconstrained, places, "o", color=COLOURS[1], markersize=4, fillstyle="none")
        panel.set_yticks(
            places, [_plain_lines(each) if panel is panels[0] else "" for each in labels], fontsize=8
        )
        panel.set_title(plain(name), fontsize=10)
        panel.set(xlabel="u (%)", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
        panel.grid(axis="y", visible=False)
    if any(unconstrained for *_, unconstrained in rows):
        figure.legend(
            [marks], ["had no total thickness been measured"], loc="outside lower right", frameon=False
        )
    return figure


def _plain_lines(text: str) -> str:
    return "\n".join(map(plain, text.split("\n")))
