"""Charts of a calibration against the cantilever. Their size does not grow with the number of points."""

from typing import TYPE_CHECKING

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.cantilever import CaseResult
from mnet.cantilever.field import MM, UM
from mnet.cantilever.results import K
from mnet.report.figure import COLOURS, GREY, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAPPED_POINTS = 40_000
_SCATTERED_POINTS = 3000
_RASTER = 320
_BAND_STEPS = 120


def plot_maps(case: CaseResult, component: str) -> "Figure":
    """Map the measured and predicted displacements, their deviation, and what the fitted line leaves of that.

    Args:
        case: The result of a load case.
        component: "x", "y" or "z".
    """
    result = case.components[component]
    nearest, extent = _raster(case.x, case.y)
    aspect = np.clip(len(nearest) / _RASTER, 0.15, 0.8)
    figure, panels = new_figure(2, 2, height=1.5 + 5.0 * aspect, share_x=True)
    maps = {
        "Measured": result.measured,
        "Predicted": result.predicted,
        "d = predicted − measured": result.deviation,
        "Residual, d − α − βm": result.residual,
    }
    ends = [*np.quantile(result.measured, [0.002, 0.998]), result.predicted.min(), result.predicted.max()]
    for index, (panel, (title, values)) in enumerate(zip(panels, maps.items(), strict=True)):
        image = np.where(nearest >= 0, values[nearest] / UM, np.nan)
        reach = max(float(np.quantile(np.abs(values), 0.998)), 1e-4 * result.range)
        low, high = (-reach, reach) if index > 1 else (min(ends), max(ends))
        colours = "RdBu_r" if index > 1 else "viridis"
        drawn = panel.imshow(
            image, colours, aspect="auto", interpolation="none", origin="lower", extent=extent
        )
        drawn.set_clim(low / UM, high / UM)
        figure.colorbar(drawn, ax=panel, label="µm", aspect=9, pad=0.02)
        panel.set_title(title, loc="left", fontsize=10)
        panel.set(xlabel="x (mm)" if index > 1 else "", ylabel="" if index % 2 else "y (mm)", facecolor=GREY)
        panel.grid(visible=False)
    return figure


def _sample(count: int, most: int) -> Ints:
    return np.arange(count) if count <= most else np.random.default_rng(0).choice(count, most, replace=False)


def _raster(x: Floats, y: Floats) -> tuple[Ints, tuple[float, float, float, float]]:
    """Return for each pixel of a map the nearest point, or -1 in a hole, and the map's edges in mm."""
    from scipy.spatial import KDTree

    chosen = _sample(len(x), _MAPPED_POINTS)
    tree = KDTree(np.column_stack([x[chosen], y[chosen]]) / MM)
    # The fourth neighbour is a pitch away on a grid, also where the two pitches differ up to twofold.
    pitch = float(np.median(tree.query(tree.data[:500], [min(5, tree.n)])[0])) or 1.0
    (left, bottom), (right, top) = tree.mins - pitch / 2, tree.maxes + pitch / 2
    rows = int(np.clip(_RASTER * (top - bottom) / (right - left), 8, _RASTER))
    centres = np.meshgrid(
        np.linspace(left, right, 2 * _RASTER + 1)[1::2], np.linspace(bottom, top, 2 * rows + 1)[1::2]
    )
    distance, nearest = tree.query(np.stack(centres, axis=-1))
    reach = pitch * (0.75 if tree.n == len(x) else 1.5)  # a random sample has gaps of its own
    return np.where(distance <= reach, chosen[nearest], -1), (left, right, bottom, top)


def plot_bands(case: CaseResult, component: str) -> "Figure":
    """Plot the band ±2u(m) of the prediction and the band α + βm ± 2u(d) of the deviations, over the range.

    Args:
        case: The result of a load case.
        component: "x", "y" or "z".
    """
    result = case.components[component]
    fit, (figure, (panel,)) = result.comparison, new_figure(height=3.0)
    shown = _sample(len(case.x), _SCATTERED_POINTS)
    points = result.predicted[shown] / UM, result.deviation[shown] / UM
    panel.plot(*points, ".", color=GREY, ms=2, alpha=0.5, rasterized=True, label="deviations", zorder=1)
    at = _widest_gaps(result.predicted, result.gaps)
    m, half = result.predicted[at] / UM, K * result.u_predicted[at] / UM
    line, spread = fit.alpha / UM + fit.beta * m, K * fit.u_d / UM
    for low, high, colour, style, label in (
        (-half, half, COLOURS[0], "-", "±2u(m)"),
        (line - spread, line + spread, COLOURS[1], "--", "α + βm ± 2u(d)"),
    ):
        panel.fill_between(m, low, high, facecolor=(colour, 0.2), edgecolor=colour, ls=style, label=label)
    if not result.passed:
        parted = result.gaps[at] > 0
        panel.plot(m[parted], line[parted], "x", color="k", ms=3, label="bands apart")
    panel.set(xlabel=f"Predicted m_{component} (µm)", ylabel="Predicted − measured (µm)")
    panel.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), markerscale=2)
    return figure


def _widest_gaps(predicted: Floats, gaps: Floats) -> Ints:
    """Pick in each step of the range the point with the widest gap, so that the chart shows the verdict."""
    step = np.rint((predicted - predicted.min()) / np.ptp(predicted) * _BAND_STEPS).astype(np.intp)
    widest, chosen = np.full(_BAND_STEPS + 1, -np.inf), np.full(_BAND_STEPS + 1, -1)
    np.maximum.at(widest, step, gaps)
    found = np.flatnonzero(gaps == widest[step])
    chosen[step[found]] = found
    return chosen[chosen >= 0]


def plot_contributions(case: CaseResult, component: str) -> "Figure":
    """Plot what each source adds to the prediction's standard uncertainty, along the length.

    Args:
        case: The result of a load case.
        component: "x", "y" or "z".
    """
    result = case.components[component]
    figure, (panel,) = new_figure(height=2.8)
    x = result.profile_x / MM
    panel.plot(x, result.profile.u / UM, color="k", linewidth=2, label="combined")
    acting = {name: each for name, each in result.profile.contributions.items() if each.any()}
    for index, (name, each) in enumerate(acting.items()):
        panel.plot(x, each / UM, "-" if index < 6 else "--", color=COLOURS[index % 6], lw=1.2, label=name)
    panel.set(xlabel="x (mm)", ylabel=f"Contribution to u(m_{component}) (µm)", ylim=(0, None))
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    return figure
