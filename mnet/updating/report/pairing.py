"""How the peaks were paired with modes: the tables, the chart and the JSON."""

import math
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from mnet.formatting import percent, with_unit
from mnet.report.document import Block, Chart, Paragraph, Section, Table
from mnet.report.figure import COLOURS, GREY, new_figure
from mnet.units import UNITS
from mnet.updating.pairing import Alternative, PairedPeak, Pairing, SpecimenPairing
from mnet.updating.report.modes import hertz
from mnet.updating.result import Identification

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["pairing_json", "pairing_sections", "plot_pairing"]

_KILOHERTZ = UNITS["Hz"]["kHz"]
_MOST_CHARTS = 8
_MOST_LABELS = 16


def pairing_sections(result: Identification) -> list[Section]:
    blocks: list[Block] = []
    for pairing in result.pairings:
        for name, each in pairing.specimens.items():
            if each.peaks:
                blocks += _specimen(name, each, pairing)
                if name in result.specimens and sum(isinstance(b, Chart) for b in blocks) < _MOST_CHARTS:
                    caption = f"The peaks of {name} over the model's modes"
                    blocks.append(Chart(partial(plot_pairing, result, name), caption=caption))
        if pairing.alternatives:
            blocks.append(_alternatives(pairing.alternatives, result))
    return [Section("Pairing of peaks with modes", blocks)] if blocks else []


def pairing_json(result: Identification) -> list[dict[str, object]]:
    return [asdict(pairing) for pairing in result.pairings]


def plot_pairing(result: Identification, specimen: str) -> "Figure":
    """Plot the peaks above and the model's modes below, joined where they are paired.

    Args:
        result: What `identify` returned.
        specimen: The name of a specimen that has peaks.
    """
    pairing = next(each.specimens[specimen] for each in result.pairings if specimen in each.specimens)
    fitted = result.specimens[specimen].modes
    figure, (panel,) = new_figure(height=2.6)
    for index, mode in enumerate(fitted):
        ends = [mode.measured / _KILOHERTZ] * 2 + [mode.model / _KILOHERTZ] * 2
        panel.plot(ends, [1, 0.6, 0.4, 0], color=COLOURS[0], linewidth=1, label=None if index else "Paired")
    if len(fitted) <= _MOST_LABELS:
        places = {mode.name: mode.model / _KILOHERTZ for mode in fitted}
        _name_modes(panel, places | {mode.name: mode.model / _KILOHERTZ for mode in pairing.unseen})
    if out := [peak.frequency / _KILOHERTZ for peak in pairing.peaks if not peak.mode]:
        panel.vlines(out, 0.6, 1, color=COLOURS[1], linewidth=1.5, linestyle="--", label="Peak left out")
    if unseen := [mode.model / _KILOHERTZ for mode in pairing.unseen]:
        panel.vlines(unseen, 0, 0.4, color=GREY, linewidth=1.5, linestyle=":", label="Mode not seen")
    panel.set_yticks([0.2, 0.8], ["Model", "Measured"])
    panel.set(xlabel="Frequency (kHz)")
    panel.grid(visible=False)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _name_modes(panel: "Axes", places: dict[str, float]) -> None:
    """Put each name to the left of its line, unless the mode below is in the way."""
    room, below = 0.03 * (max(places.values()) - min(places.values())), -math.inf
    for name, place in sorted(places.items(), key=lambda entry: entry[1]):
        side, shift = ("left", 2) if place - below < room else ("right", -1)
        panel.annotate(
            name,
            (place, 0),
            (shift, 0),
            textcoords="offset points",
            rotation=90,
            ha=side,
            va="bottom",
            size=6,
        )
        below = place


def _specimen(name: str, own: SpecimenPairing, pairing: Pairing) -> list[Block]:
    others = [each.modes[name] for each in pairing.alternatives]
    header = ("Peak", "Mode", "Probability", *(f"Alternative {n + 1}" for n in range(len(others))), "Remark")
    rows = [
        (hertz(peak.frequency), *_choice(peak), *(mode or "left out" for mode in modes), _remark(peak))
        for peak, *modes in zip(own.peaks, *others, strict=True)
    ]
    paired = sum(bool(peak.mode) for peak in own.peaks)
    odds = f"{10**own.log10_odds:.3g}" if own.log10_odds < 3 else f"10^{own.log10_odds:.0f}"
    text = f"{name}: {paired} of {len(own.peaks)} peaks are paired. The odds against chance are {odds} to 1."
    unseen = ", ".join(f"{mode.name} (about {with_unit(mode.model, 'Hz', 4)})" for mode in own.unseen)
    return [Paragraph(text), Table(header, rows, note=f"Modes with no peak: {unseen}." if unseen else "")]


def _choice(peak: PairedPeak) -> tuple[str, str]:
    probability = "–" if peak.probability is None else f"{min(peak.probability, 0.99):.2f}"
    return peak.mode or "left out", probability.replace("0.99", "≥ 0.99")


def _remark(peak: PairedPeak) -> str:
    return "; ".join(filter(None, (peak.reason, peak.otherwise and f"or {peak.otherwise}")))


def _alternatives(alternatives: tuple[Alternative, ...], result: Identification) -> Table:
    names = dict.fromkeys(
        name for each in alternatives for name in each.parameters if name in result.parameters
    )

    def cell(name: str, value: float | None) -> str:
        return "not determined" if value is None else with_unit(value, result.parameters[name].unit, 4)

    rows = [
        ("Odds", "1", *(f"{each.odds:.2g}" for each in alternatives)),
        ("rms residual", "see below", *(percent(each.rms) for each in alternatives)),
        *(
            (
                name,
                cell(name, result.parameters[name].value),
                *(cell(name, e.parameters.get(name)) for e in alternatives),
            )
            for name in names
        ),
    ]
    header = ("Quantity", "Pairing used", *(f"Alternative {n + 1}" for n in range(len(alternatives))))
    note = "An alternative's constants are approximate. For its budget, write its names under `frequencies`."
    return Table(header, rows, caption="Pairings that fit about equally well", note=note)
