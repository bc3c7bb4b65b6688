"""The peaks of a tap recording as tables, plots and JSON."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from mnet.arrays import Floats
from mnet.formatting import significant
from mnet.gum import Coverage
from mnet.report.document import Block, Chart, Document, Paragraph, Section, Table
from mnet.report.figure import COLOURS, GREY, new_figure
from mnet.report.inputs import degrees_of_freedom
from mnet.report.statement import plus_minus
from mnet.signals.tap.peaks import Peak
from mnet.signals.tap.result import Hit, Tap
from mnet.units import display_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["document", "plot_hits", "plot_spectrum", "to_json", "to_rows"]

_COVERAGE = Coverage(probability=0.9545)  # that of k = 2
_MANY_DOF = 50
_PARTS = ("u_scatter", "u_noise", "u_misfit", "u_clock")
_BUDGET_NOTE = (
    "Standard uncertainties in Hz. Scatter: Type A, between hits. Noise: what the fit's noise adds to that. "
    "Misfit: echoes, or a decay that is not quite exponential. Clock: ± {:g} ppm, the half-width of a rectangular "
    "distribution, common to all peaks. Temperature and supports are not included."
)


def document(tap: Tap) -> Document:
    """Return the peaks and the spectrum, then each peak's budget, then the hits."""
    found: Block = _peaks_table(tap) if tap.peaks else Paragraph("No mode was found.", strong=True)
    spectrum = Chart(
        lambda: plot_spectrum(tap), caption="The spectrum of the ringing, with the peaks numbered."
    )
    recording = Chart(lambda: plot_hits(tap), caption="The recording's level. The shaded parts were fitted.")
    sections = [
        Section("Spectrum", [spectrum]),
        Section("Uncertainty budget", [_budget_table(tap)] if tap.peaks else []),
        Section("Hits", [recording, _hits_table(tap)] if tap.hits else [recording], report_only=True),
    ]
    hits = "1 hit" if len(tap.hits) == 1 else f"{len(tap.hits)} hits"
    return Document(
        "Resonances from a tap recording",
        [found],
        subtitle=f"{hits} in {tap.duration:.3g} s, sampled at {tap.rate:.8g} Hz",
        warnings=tap.warnings,
        sections=sections,
        options={"Clock tolerance": f"± {1e6 * tap.clock_tolerance:g} ppm"},
    )


def _k(dof: float) -> float:
    """Return Student's factor, since the scatter of two or three hits is itself poorly known (JCGM 100 G.4)."""
    return 2.0 if dof > _MANY_DOF else _COVERAGE.factor(dof)


def _peaks_table(tap: Tap) -> Table:
    loudest = max(peak.amplitude for peak in tap.peaks)
    rows = [
        (
            str(number),
            plus_minus(peak.frequency, _k(peak.quantity.dof) * peak.u, "Hz"),
            f"{_k(peak.quantity.dof):.3g}",
            plus_minus(
                100 * peak.damping_ratio, 100 * _k(peak.dof_damping_ratio) * peak.u_damping_ratio, "%"
            ),
            f"{20 * np.log10(peak.amplitude / loudest):z.0f} dB",
            f"{len(peak.readings)} of {len(tap.hits)}",
        )
        for number, peak in enumerate(tap.peaks, 1)
    ]
    note = (
        "U covers about 95 %: k is 2, or more where a few hits decide it. Levels are relative to the loudest."
    )
    return Table(("Peak", "Frequency ± U", "k", "Damping ratio ± U", "Level", "Hits"), rows, note=note)


def _budget_table(tap: Tap) -> Table:
    rows = [
        (
            str(number),
            *(significant(getattr(peak, part) or None, 2) for part in (*_PARTS, "u")),
            degrees_of_freedom(peak.quantity.dof),
        )
        for number, peak in enumerate(tap.peaks, 1)
    ]
    header = ("Peak", "Scatter", "Noise", "Misfit", "Clock", "Combined u", "dof")
    return Table(header, rows, note=_BUDGET_NOTE.format(1e6 * tap.clock_tolerance))


def _hits_table(tap: Tap) -> Table:
    rows = [
        (
            str(number),
            f"{hit.time:.4f} s",
            f"{hit.start:.4f} to {hit.stop:.4f} s",
            _remarks(hit),
        )
        for number, hit in enumerate(tap.hits, 1)
    ]
    return Table(("Hit", "Time", "Fitted", "Remarks"), rows)


def _remarks(hit: Hit) -> str:
    flaws = {"clipped": hit.clipped, "double hit": hit.double}
    return ", ".join(flaw for flaw, found in flaws.items() if found) or "–"


def plot_spectrum(tap: Tap) -> "Figure":
    """Plot the spectrum of the hits' ringing, with the modes numbered and the other tones crossed.

    Args:
        tap: The analysed recording.
    """
    figure, (panel,) = new_figure()
    size, unit = display_unit(tap.spectrum[0][-1], "Hz")
    lines, levels = tap.spectrum[0] / size, _decibels(tap.spectrum[1])
    panel.plot(lines, levels, linewidth=0.7)

    def summit(frequency: float) -> tuple[float, float]:
        nearest = int(np.abs(lines - frequency / size).argmin())
        return frequency / size, float(levels[max(nearest - 1, 0) : nearest + 2].max())

    others = [f for f, reason in tap.left_out if reason != "steady" and f < tap.spectrum[0][-1]]
    modes = [summit(peak.frequency) for peak in tap.peaks]
    for marks, style, colour, label in (
        (modes, "o", COLOURS[1], "mode"),
        ([summit(frequency) for frequency in tap.steady], "x", GREY, "steady tone"),
        ([summit(f) for f in others], "+", GREY, "left out"),
    ):
        if marks:
            panel.plot(
                *np.transpose(marks), style, color=colour, ms=4, label=label, zorder=2 + (style == "o")
            )
    for number, point in enumerate(modes, 1):
        crowded = number < len(modes) and modes[number][0] - point[0] < 0.02 * lines[-1]
        side = "right" if crowded else "center"
        panel.annotate(str(number), point, (0, 4), textcoords="offset points", ha=side, fontsize=8)
    panel.set(xlabel=f"Frequency ({unit})", ylabel="Level (dB)", xlim=(0, lines[-1]))
    panel.set_ylim(max(levels.min(), -120) - 3, 8)
    if tap.steady or others:
        figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure


def plot_hits(tap: Tap) -> "Figure":
    """Plot the recording's level over time, with the stretches that were fitted.

    Args:
        tap: The analysed recording.
    """
    figure, (panel,) = new_figure(height=2.4)
    panel.plot(tap.envelope[0], _decibels(tap.envelope[1]), linewidth=0.7)
    for hit in tap.hits:
        flawed = hit.clipped or hit.double
        panel.axvspan(
            hit.start, hit.stop, facecolor=COLOURS[4 if flawed else 5], edgecolor="white", alpha=0.25
        )
    panel.set(xlabel="Time (s)", ylabel="Level (dB)", xlim=(0, tap.duration))
    return figure


def _decibels(amplitudes: Floats) -> Floats:
    return 20 * np.log10(np.maximum(amplitudes / (amplitudes.max() or 1.0), 1e-7))


def to_json(tap: Tap) -> dict[str, object]:
    return {
        "peaks": [_peak_json(peak) for peak in tap.peaks],
        "hits": [asdict(hit) for hit in tap.hits],
        "steady": tap.steady,
        "left_out": [{"frequency": frequency, "reason": reason} for frequency, reason in tap.left_out],
        "rate": tap.rate,
        "duration": tap.duration,
        "clock_tolerance": tap.clock_tolerance,
        "warnings": tap.notices,
    }


def _peak_json(peak: Peak) -> dict[str, object]:
    return {
        "frequency": peak.frequency,
        "u": peak.u,
        "k": _k(peak.quantity.dof),
        "U": _k(peak.quantity.dof) * peak.u,
        "dof": peak.quantity.dof,
        "damping_ratio": peak.damping_ratio,
        "u_damping_ratio": peak.u_damping_ratio,
        "U_damping_ratio": _k(peak.dof_damping_ratio) * peak.u_damping_ratio,
        **{key: getattr(peak, key) for key in ("amplitude", "shift", *_PARTS)},
        "readings": [{"hit": each.hit, "frequency": each.frequency, "u": each.u} for each in peak.readings],
    }


def to_rows(tap: Tap) -> tuple[tuple[str, ...], list[tuple[float, ...]]]:
    """Return the headers and rows of the exported table."""
    headers = (
        "peak",
        "frequency (Hz)",
        "u (Hz)",
        "k",
        "U (Hz)",
        "damping ratio",
        "u of damping ratio",
        "hits",
    )
    rows: list[tuple[float, ...]] = []
    for number, p in enumerate(tap.peaks, 1):
        k = _k(p.quantity.dof)
        rows.append(
            (number, p.frequency, p.u, k, k * p.u, p.damping_ratio, p.u_damping_ratio, len(p.readings))
        )
    return headers, rows
