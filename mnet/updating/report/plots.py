"""Plots of an identification."""

from typing import TYPE_CHECKING

import numpy as np

from mnet.report.figure import GREY, new_figure, plain
from mnet.units import UNITS
from mnet.updating.result import Identification

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 8


def plot_residuals(result: Identification) -> "Figure":
    """Plot each measured frequency against the model's, with the measurement's own ±2u.

    Args:
        result: What `identify` returned.
    """
    figure, (panel,) = new_figure(height=2.8)
    quantities = result.parameters.inputs.quantities
    panel.axhline(0, color=GREY, linewidth=0.8)
    for name, specimen in result.specimens.items():
        panel.errorbar(
            [mode.measured / UNITS["Hz"]["kHz"] for mode in specimen.modes],
            [100 * mode.residual for mode in specimen.modes],
            [200 * quantities[f"{name}.{mode.name}"].u / mode.measured for mode in specimen.modes],
            fmt="o",
            markersize=4,
            capsize=2,
            label=plain(name),
        )
    if 1 < len(result.specimens) <= _MOST_LABELS:
        figure.legend(loc="outside right upper")
    panel.set(xlabel="Measured frequency (kHz)", ylabel="Measured − model (%), ±2u")
    return figure


def plot_convergence(result: Identification) -> "Figure":
    """Plot each modulus and dimension against its final value, and the rms residual, step by step.

    Args:
        result: What `identify` returned.
    """
    figure, (left, right) = new_figure(1, 2, height=2.6)
    for history in result.history:
        final = history[-1].values
        for name in (name for name in final if name in result.parameters and result.parameters[name].unit):
            left.plot(
                [100 * (step.values[name] / final[name] - 1) for step in history],
                "o-",
                markersize=3,
                label=plain(name),
            )
        right.semilogy(np.maximum([100 * step.rms for step in history], 1e-6), "o-", markersize=3, color=GREY)
    if len(left.lines) <= _MOST_LABELS:
        left.legend()
    left.set(xlabel="Step", ylabel="From the final value (%)")
    right.set(xlabel="Step", ylabel="rms residual (%)")
    for panel in (left, right):
        panel.locator_params(axis="x", integer=True)
    return figure
