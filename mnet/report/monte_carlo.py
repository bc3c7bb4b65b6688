"""A Monte Carlo run beside the linear budget that it checks."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mnet.formatting import number, significant
from mnet.gum import MonteCarlo, Sampled, rounded
from mnet.report.document import Block, Chart, Paragraph, Section, Table
from mnet.report.figure import COLOURS, new_figure, plain
from mnet.units import display_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["monte_carlo_json", "monte_carlo_section", "plot_histograms"]

_PANELS_PER_CHART = 6
_VERDICT_NOTE = (
    "The test is that of JCGM 101 clause 8: the ends of the two intervals agree to half a unit in the second "
    "digit of u. A dominant rectangular input fails it even in a linear model. Where it fails, quote the "
    "Monte Carlo interval. The mean of three readings or fewer is drawn from a t distribution with no variance: "
    "the interval then converges, but the draws' u does not."
)


def monte_carlo_section(run: MonteCarlo) -> Section:
    """Report the two intervals of each result, the verdict on the linear one, and the histograms."""
    outputs = list(run.outputs.values())
    level = number(run.probability, "%")
    header = ("Quantity", "Mean", "u", "Linear u", f"{level} interval", "Linear interval", "Linear budget")
    failed = f", of which {run.failed} had no solution" if run.failed else ""
    blocks: list[Block] = [
        Paragraph(f"{run.draws} draws with seed {run.seed}{failed}."),
        Table(header, [_row(output) for output in outputs], note=_VERDICT_NOTE),
    ]
    caption = f"Monte Carlo draws with their {level} interval (dashed), and the linear budget's normal curve."
    for start in range(0, len(outputs), _PANELS_PER_CHART):
        plot = partial(plot_histograms, *outputs[start : start + _PANELS_PER_CHART])
        blocks.append(Chart(plot, caption=caption))
    return Section("Monte Carlo check", blocks)


def _row(output: Sampled) -> tuple[str, ...]:
    size = display_unit(output.linear_value, output.unit)[0]

    def shown(*values: float) -> str:
        return " to ".join(rounded(value / size, (output.linear_u or output.u) / size)[0] for value in values)

    spreads = (significant(u / size, 2) for u in (output.u, output.linear_u))
    intervals = shown(*output.interval), shown(*output.linear_interval)
    return (_label(output), shown(output.mean), *spreads, *intervals, _verdict(output))


def _label(output: Sampled) -> str:
    unit = display_unit(output.linear_value, output.unit)[1]
    return output.name + (f" ({unit})" if unit else "")


def _verdict(output: Sampled) -> str:
    if not output.decisive:
        return "needs more draws"
    if output.validated:
        return "validated"
    return "not validated: " + ("not normal" if output.linear else "not linear")


def plot_histograms(*outputs: Sampled) -> "Figure":
    """Draw each output's distribution, under the normal density that the linear budget implies.

    Args:
        *outputs: One or more values of `MonteCarlo.outputs`.

    Returns:
        A Matplotlib figure with a panel for each output. Dashed lines mark the coverage interval.
    """
    columns = min(len(outputs), 2 if len(outputs) == 4 else 3)
    rows = -(-len(outputs) // columns)
    figure, axes = new_figure(rows, columns, height=0.4 + 2.0 * rows)
    for panel, output in zip(axes, outputs, strict=False):
        size = display_unit(output.linear_value, output.unit)[0]
        density, edges = output.histogram
        panel.stairs(density * size, edges / size, fill=True, color=COLOURS[5])
        if output.linear_u:
            z = np.linspace(-3.5, 3.5, 141)
            normal = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * size / output.linear_u
            panel.plot((output.linear_value + z * output.linear_u) / size, normal, color=COLOURS[1])
        for end in output.interval:
            panel.axvline(end / size, color=COLOURS[0], linestyle="--", linewidth=1)
        panel.set(xlabel=plain(_label(output)), yticks=[])
        panel.locator_params(axis="x", nbins=4)
        panel.spines["left"].set_visible(False)
    for unused in axes[len(outputs) :]:
        unused.set_visible(False)
    return figure


def monte_carlo_json(run: MonteCarlo) -> dict[str, object]:
    """Return the value of the `monte_carlo` key in a command's JSON."""
    keys = ("unit", "mean", "u", "median", "interval", "shortest_interval", "linear_interval", "tolerance")
    verdicts = ("validated", "decisive", "nonlinearity")
    return {
        "draws": run.draws,
        "failed": run.failed,
        "seed": run.seed,
        "probability": run.probability,
        "parameters": {
            name: {key: getattr(output, key) for key in keys + verdicts}
            for name, output in run.outputs.items()
        },
    }
