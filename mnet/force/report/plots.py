"""Charts of a force calibration."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from mnet.arrays import Floats
from mnet.force import Calibration, Sweep
from mnet.report.figure import COLOURS, GREY, new_figure, plain
from mnet.units import display_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Part = Literal["magnitude", "phase"]
PARTS: tuple[Part, Part] = ("magnitude", "phase")

_SHOWN_SHARE = 0.02
_FILLS = (*COLOURS[:6], "#f0e442", "#332288", "#882255", "#999933", "#44aa99", "#000000")


def plot_sensitivity(result: Calibration) -> "Figure":
    """Plot the magnitude and the phase under each load mass, with bands of ±U.

    Args:
        result: The calibration.
    """
    figure, (upper, lower) = new_figure(2, height=5.4, share_x=True)
    first = next(iter(result.sweeps.values())).points[0]
    size, unit = display_unit(first.magnitude.value, first.magnitude.unit)
    for sweep in result.sweeps.values():
        # Continuous with the first point, so that a curve near ±180° does not jump across the chart.
        phase = np.unwrap([first.phase.value, *(point.phase.value for point in sweep.points)])[1:]
        for panel, y, spread in (
            (upper, np.abs(sweep.sensitivity) / size, _expanded(sweep, "magnitude") / size),
            (lower, np.degrees(phase), np.degrees(_expanded(sweep, "phase"))),
        ):
            (line,) = panel.plot(sweep.frequencies, y, ".-", linewidth=1, label=plain(sweep.load.name))
            colour = line.get_color()
            panel.fill_between(sweep.frequencies, y - spread, y + spread, color=colour, alpha=0.15, lw=0)
    if result.static:
        static = result.static["static_sensitivity"]
        value, expanded = static.value / size, static.U / size
        upper.errorbar(0, value, expanded, fmt="s", color="k", ms=4, capsize=3, label="static")
    upper.set(ylabel=f"Magnitude ({unit})")
    upper.ticklabel_format(axis="y", useOffset=False)
    upper.legend(frameon=False, ncols=5, loc="lower right", bbox_to_anchor=(1, 1))
    lower.set(xlabel="Frequency (Hz)", ylabel="Phase of output less force (°)")
    return figure


def _expanded(sweep: Sweep, part: Part) -> Floats:
    return np.array([point.evaluation[part].U for point in sweep.points])


def shares(sweep: Sweep, part: Part) -> dict[str, Floats]:
    """Return each source's share of the variance at each frequency."""
    found: dict[str, Floats] = {}
    for index, point in enumerate(sweep.points):
        for row in point.evaluation[part].budget:
            found.setdefault(row.input, np.zeros(len(sweep.points)))[index] = row.share
    return found


def plot_shares(result: Calibration, part: Part = "magnitude") -> "Figure":
    """Plot each source's share of the variance against frequency, in one panel for each load mass.

    Args:
        result: The calibration.
        part: Whose budget is shown, "magnitude" or "phase".
    """
    every = [shares(sweep, part) for sweep in result.sweeps.values()]
    names = dict.fromkeys(n for each in every for n, share in each.items() if share.max() >= _SHOWN_SHARE)
    figure, panels = new_figure(len(every), height=max(0.9 + 1.5 * len(every), 3.2))
    for panel, sweep, each in zip(panels, result.sweeps.values(), every, strict=True):
        places, bottom = np.arange(len(sweep.points)), np.zeros(len(sweep.points))
        bars = [(n, each.get(n, 0 * bottom), _FILLS[i % len(_FILLS)]) for i, n in enumerate(names)]
        rest = sum((share for name, share in each.items() if name not in names), 0 * bottom)
        edges = np.arange(len(places) + 1) - 0.5
        for name, share, colour in (*bars, ("all others", rest, GREY)):
            top = bottom + share
            panel.stairs(100 * top, edges, baseline=100 * bottom, fill=True, color=colour, label=name)
            bottom = top
        ticks = places[:: -(-len(places) // 9)]
        panel.set_xticks(ticks, [f"{f:.6g}" for f in sweep.frequencies[ticks]], fontsize=8)
        panel.set(xlim=(-0.5, len(places) - 0.5), ylim=(0, 100), ylabel="Share (%)")
        panel.set_title(plain(sweep.load.name), loc="left", fontsize=10)
    panels[-1].set(xlabel="Frequency (Hz)")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles[::-1], labels[::-1], loc="outside right center", frameon=False, fontsize=8)
    return figure


def half_widths(sweep: Sweep, part: Part) -> Floats:
    """Return the intervals' half-widths, (frequency, [linear, Monte Carlo]), in % of the magnitude or in degrees."""
    outputs = [point.monte_carlo.outputs[part] for point in sweep.points if point.monte_carlo]
    widths = np.array([(np.ptp(each.linear_interval), np.ptp(each.interval)) for each in outputs]) / 2
    if part == "phase":
        return np.asarray(np.degrees(widths))
    return np.asarray(100 * widths / np.abs(sweep.sensitivity)[:, None])


def plot_monte_carlo(result: Calibration) -> "Figure":
    """Plot half the width of the linear interval (lines) and of the Monte Carlo one (circles).

    Args:
        result: The calibration, made with `monte_carlo` draws.
    """
    figure, panels = new_figure(2, height=4.8, share_x=True)
    for panel, part, unit in zip(panels, PARTS, "%°", strict=True):
        for sweep in result.sweeps.values():
            linear, sampled = half_widths(sweep, part).T
            (line,) = panel.plot(sweep.frequencies, linear, linewidth=1, label=plain(sweep.load.name))
            panel.plot(sweep.frequencies, sampled, "o", color=line.get_color(), mfc="none", ms=5)
        panel.set(ylabel=f"Half-width, {part} ({unit})", ylim=(0, 1.15 * panel.dataLim.y1 or 1))
    panels[0].legend(frameon=False, ncols=5, loc="lower right")
    panels[1].set(xlabel="Frequency (Hz)")
    return figure


def plot_resonance(result: Calibration) -> "Figure":
    """Plot the sweeps (points) and their second-order fits (lines), each over its lowest frequency's value.

    Args:
        result: The calibration. A load mass that has no such fit is left out.
    """
    figure, (upper, lower) = new_figure(2, height=4.8, share_x=True)
    for sweep in result.sweeps.values():
        if fit := sweep.second_order:
            f = np.union1d(np.linspace(fit.frequencies[0], fit.frequencies[-1], 600), fit.frequencies)
            curve = fit.model(f)
            size, phase, at = abs(curve[0]), np.unwrap(np.angle(curve)), np.searchsorted(f, fit.frequencies)
            (line,) = upper.plot(f, abs(curve) / size, linewidth=1, label=plain(sweep.load.name))
            colour = line.get_color()
            upper.plot(fit.frequencies, abs(fit.response) / size, ".", color=colour)
            lower.plot(f, np.degrees(phase), linewidth=1, color=colour)
            lower.plot(f[at], np.degrees(phase[at] + np.angle(fit.response / curve[at])), ".", color=colour)
    if upper.dataLim.y1 > 10 * upper.dataLim.y0:
        upper.set_yscale("log")
    upper.set(ylabel="Relative magnitude")
    upper.legend(frameon=False)
    lower.set(xlabel="Frequency (Hz)", ylabel="Phase (°)")
    return figure
