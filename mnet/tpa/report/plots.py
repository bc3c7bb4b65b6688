"""The plots of a transfer path analysis."""

from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.formatting import number
from mnet.report.figure import COLOURS, GREY, new_figure, plain
from mnet.tpa import Analysis, Spectrum
from mnet.tpa.channels import unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 24
_DECIBELS_SHOWN = 50
_Part = TypeVar("_Part")


def plot_prediction(result: Analysis, target: int = 0) -> "Figure":
    """Plot the magnitude and phase at one target, with their bands and the measurement.

    Args:
        result: The analysis.
        target: The index of the target among the prediction's responses.
    """
    figure, (upper, lower) = new_figure(2, height=5.0, share_x=True)
    p, x = _predicted(result.prediction), result.frequencies
    name = p.value.labels[target]
    _magnitude(upper, x, p, target)
    phase = p.phase.value[:, target]
    low, high = _degrees(p.phase.low[:, target], phase), _degrees(p.phase.high[:, target], phase)
    for shift in (-360, 0, 360):
        lower.fill_between(x, low + shift, high + shift, color=COLOURS[0], alpha=0.25, linewidth=0)
    lower.plot(x, _degrees(phase, phase), linewidth=1)
    if result.validation and name in (labels := result.validation.difference.labels):
        measured = result.validation.measured.mean[:, labels.index(name)]
        upper.plot(x, np.abs(measured), color=COLOURS[1], linewidth=0.8, label="measured")
        lower.plot(x, _degrees(np.angle(measured), np.angle(measured)), color=COLOURS[1], linewidth=0.8)
    lower.set(xlabel="Frequency (Hz)", ylabel="Phase (°)", ylim=(-180, 180), yticks=range(-180, 181, 90))
    figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize="small")
    return figure


def plot_forces(result: Analysis) -> "Figure":
    """Plot the magnitude of each force, with its band.

    Args:
        result: The analysis.
    """
    count = min(result.forces.value.shape[1], MOST_PANELS)
    rows = -(-count // 2)
    figure, axes = new_figure(rows, min(count, 2), height=0.9 + 1.6 * rows, share_x=True)
    for index, panel in enumerate(axes[:count]):
        _magnitude(panel, result.frequencies, result.forces, index)
    for panel in axes[count:]:
        panel.set_visible(False)
    figure.supxlabel("Frequency (Hz)", fontsize="medium")
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure


def plot_contributions(result: Analysis, target: int = 0) -> "Figure":
    """Plot maps of each path's level, and of the probability that it is the largest.

    Args:
        result: The analysis.
        target: The index of the target among the prediction's responses.
    """
    p, paths = _predicted(result.prediction), _predicted(result.contributions)
    ranking, x = _predicted(result.ranking), result.frequencies
    names = [plain(name) for name in ranking.paths]
    figure, (upper, lower) = new_figure(2, height=min(2.4 + 0.45 * len(names), 14), share_x=True)
    sizes = np.abs(np.column_stack([p.value.mean[:, target], paths.mean[:, target]]))
    level = 20 * np.log10(np.maximum(sizes, 1e-300))
    top = float(np.nanmax(level, initial=-6000))
    label = f"dB re 1 {shown_unit(p, target)}".rstrip()
    _map(upper, x, level, ["total", *names], label, cmap="viridis", vmin=top - _DECIBELS_SHOWN, vmax=top)
    _map(lower, x, ranking.probability[:, target, :, 0], names, "P(largest)", cmap="Blues", vmin=0, vmax=1)
    lower.set_xlabel("Frequency (Hz)")
    return figure


def plot_budget(result: Analysis, target: int = 0) -> "Figure":
    """Plot each source's share of the variance at one target. The smallest sources are drawn as one.

    Args:
        result: The analysis.
        target: The index of the target among the prediction's responses.
    """
    figure, (panel,) = new_figure(height=3.2)
    shares = {name: share[:, target] for name, share in budget_shares(_predicted(result.prediction)).items()}
    names = sorted(shares, key=lambda name: -np.nansum(shares[name]))
    shown = {plain(name): shares[name] for name in names[:6]}
    if rest := names[6:]:
        shown["others"] = np.sum([shares[name] for name in rest], axis=0)
    if shown:
        layers = 100 * np.nan_to_num(list(shown.values()))
        colours = [*COLOURS[:6], GREY]
        panel.stackplot(result.frequencies, layers, labels=list(shown), colors=colours, linewidth=0)
        figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    panel.set(xlabel="Frequency (Hz)", ylabel="Share of the variance (%)", ylim=(0, 100))
    panel.margins(x=0)
    return figure


def plot_conditioning(result: Analysis) -> "Figure":
    """Plot the forces' relative uncertainty, with the condition number and the completeness if there are any.

    Args:
        result: The analysis.
    """
    f = result.forces.value
    with np.errstate(all="ignore"):
        relative = np.linalg.norm(f.u, axis=1) / np.linalg.norm(f.mean, axis=1)
    curves = {
        "‖u‖/‖f‖": relative,
        "Condition number": result.condition,
        "Completeness": result.job.completeness,
    }
    shown = {label: values for label, values in curves.items() if values is not None}
    figure, axes = new_figure(len(shown), height=0.8 + 1.6 * len(shown), share_x=True)
    for panel, (label, values) in zip(axes, shown.items(), strict=True):
        panel.plot(result.frequencies, values, linewidth=1)
        panel.set_ylabel(label)
        if label == "Completeness":
            panel.set_ylim(0, 1.05)
        else:
            _logarithmic(panel, values)
    axes[-1].set_xlabel("Frequency (Hz)")
    return figure


def shown_unit(spectrum: Spectrum, index: int) -> str:
    return unit_of(spectrum.value.quantities[index], spectrum.value.labels[index]).replace("^2", "²")


def budget_shares(spectrum: Spectrum) -> dict[str, Floats]:
    with np.errstate(all="ignore"):
        return {name: part / spectrum.value.u**2 for name, part in spectrum.budget.items()}


def _predicted(part: _Part | None) -> _Part:
    """Return a part of the result that only a job with a forward FRF has."""
    if part is None:
        raise InputError("this analysis has no prediction", cure="Give the job a forward FRF.")
    return part


def _magnitude(panel: "Axes", x: Floats, spectrum: Spectrum, index: int) -> None:
    band, name = spectrum.magnitude, spectrum.value.labels[index]
    label = f"{number(band.probability, '%')} interval"
    low, high = band.low[:, index], band.high[:, index]
    panel.fill_between(x, low, high, color=COLOURS[0], alpha=0.25, lw=0, label=label)
    panel.plot(x, band.value[:, index], color=COLOURS[0], linewidth=1, label="result")
    if run := spectrum.monte_carlo:
        for end, label in ((run.magnitude.low, "Monte Carlo"), (run.magnitude.high, "")):
            panel.plot(x, end[:, index], color="black", linewidth=0.6, linestyle="--", label=label)
    if len(marked := x[spectrum.nonlinear]):
        foot, at = np.full(len(marked), 0.02), panel.get_xaxis_transform()
        panel.plot(marked, foot, "|", color=COLOURS[3], markersize=6, transform=at, label="not linear")
    _logarithmic(panel, band.value[:, index])
    unit = shown_unit(spectrum, index)
    panel.set_ylabel(plain(f"{name} ({unit})" if unit else name))


def _logarithmic(panel: "Axes", values: Floats) -> None:
    """Set a log scale with plain numbers as ticks: Matplotlib's own labels are formulas, and slow to set."""
    from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

    if (shown := values[np.isfinite(values) & (values > 0)]).size:
        panel.set_yscale("log")
        decades = np.ptp(np.log10(shown))
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.5 else (1,), numticks=7))
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        panel.yaxis.set_minor_locator(NullLocator())


def _degrees(angles: Floats, phase: Floats) -> Floats:
    """Return `angles` in degrees, with a gap wherever `phase` wraps round."""
    return np.where(np.abs(np.diff(phase, prepend=phase[0])) > np.pi, np.nan, np.degrees(angles))


def _map(panel: "Axes", x: Floats, values: Floats, names: list[str], label: str, **colours: Any) -> None:
    edges, middles = x[0] + np.array([-1, 1]), (x[1:] + x[:-1]) / 2
    if len(middles):
        edges = np.concatenate([[2 * x[0] - middles[0]], middles, [2 * x[-1] - middles[-1]]])
    rows = np.arange(len(names) + 1) - 0.5
    mesh = panel.pcolormesh(edges, rows, values.T, rasterized=True, **colours)
    panel.set(yticks=range(len(names)), yticklabels=names, ylim=(rows[-1], rows[0]), facecolor=GREY)
    panel.grid(False)
    panel.figure.colorbar(mesh, ax=panel, label=label)
