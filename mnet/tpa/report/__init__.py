"""The report of a transfer path analysis. Tables show the peaks, and plots every line."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mnet.arrays import Floats
from mnet.formatting import number, percent, significant
from mnet.report.budget import variance_table
from mnet.report.document import Block, Chart, Document, Paragraph, Section, Table
from mnet.tpa import Analysis, Interval, Ranking, Spectrum
from mnet.tpa.channels import describe_axis
from mnet.tpa.ranking import DRAWS
from mnet.tpa.report import plots
from mnet.tpa.report.data import to_json, to_table
from mnet.tpa.report.plots import (
    plot_budget,
    plot_conditioning,
    plot_contributions,
    plot_forces,
    plot_prediction,
)

__all__ = [
    "document",
    "plot_budget",
    "plot_conditioning",
    "plot_contributions",
    "plot_forces",
    "plot_prediction",
    "to_json",
    "to_table",
]

PEAKS = 5
MOST_TARGETS = 12
_TARGETS_IN_BUDGET = 4
_SCATTER_KINDS = {
    "samples": "the spread of single repeats",
    "mean": "the uncertainty of the repeats' mean",
    "covariance": "a stated covariance",
}


def document(result: Analysis) -> Document:
    job, p = result.job, result.prediction
    targets = range(min(p.value.shape[1], MOST_TARGETS)) if p else range(0)
    first = f": the first {plots.MOST_PANELS}" if result.forces.value.shape[1] > plots.MOST_PANELS else ""
    chart = Chart(partial(plot_forces, result), caption=f"The forces' magnitudes{first}.")
    forces: list[Block] = [_forces(result), chart]
    results: list[Block] = []
    sections = []
    if p and result.ranking:
        results = [block for target in targets for block in _target(result, p, target)]
        if p.value.shape[1] > MOST_TARGETS:
            text = f"These are the first {MOST_TARGETS} targets. JSON and exports have them all."
            results.append(Paragraph(text))
        rankings = [block for target in targets for block in _ranking(result, p, result.ranking, target)]
        sections += [Section("Paths", rankings), Section(f"{job.kind.capitalize()} forces", forces)]
    sections += [Section("Uncertainty budget", _budget(result, targets)), Section("Checks", _checks(result))]
    return Document(
        job.title or "Transfer path analysis",
        [*(results or forces), Paragraph(_coverage_statement(p or result.forces))],
        subtitle=f"TPA with {job.kind} forces: {describe_axis(result.frequencies)}",
        warnings=result.warnings,
        sections=sections,
        options={"coverage probability": job.probability, "draws for each ranking": DRAWS},
        seed=job.seed,
    )


def _coverage_statement(spectrum: Spectrum) -> str:
    names: dict[str, dict[str, None]] = {}
    for source in spectrum.value.step.sources:
        names.setdefault(_SCATTER_KINDS[source.of], {})[source.measurement] = None
    parts = "; ".join(f"{meaning} ({', '.join(own)})" for meaning, own in names.items())
    coverage = number(spectrum.magnitude.probability, "%")
    return (
        f"Intervals cover {coverage} on each line, given {parts or 'no uncertainty'}. "
        "They leave out bias, such as calibration errors and paths that were not measured."
    )


def _peaks(spectrum: Spectrum, index: int, count: int = PEAKS) -> list[int]:
    """Return the highest lines that also top their neighbourhood, in order of frequency."""
    values = spectrum.magnitude.value[:, index]
    # An inverse makes its highest peaks out of noise, as toward 0 Hz.
    above_noise = values > spectrum.value.u[:, index]
    height = np.where(above_noise if above_noise.any() else np.isfinite(values), values, -1.0)
    reach, found = max(1, len(height) // 50), list[int]()
    for line in np.argsort(-height, kind="stable").tolist():
        if len(found) == count or (found and height[line] <= 0):
            break
        if height[line] >= height[max(0, line - reach) : line + reach + 1].max():
            found.append(line)
    return sorted(found)


def _at(result: Analysis, spectrum: Spectrum, line: int) -> str:
    return f"{result.frequencies[line]:.6g}{' *' if spectrum.nonlinear[line] else ''}"


def _nonlinear_note(spectrum: Spectrum, lines: list[int]) -> str:
    return "* Linearisation fails on this line." if spectrum.nonlinear[lines].any() else ""


def _magnitudes(spectrum: Spectrum, line: int, index: int) -> list[str]:
    sampled = _band(spectrum.monte_carlo.magnitude, line, index)[1:] if spectrum.monte_carlo else []
    return [*_band(spectrum.magnitude, line, index), *sampled]


def _magnitude_header(spectrum: Spectrum) -> list[str]:
    return ["Magnitude", "Interval", "Monte Carlo"] if spectrum.monte_carlo else ["Magnitude", "Interval"]


def _band(interval: Interval, line: int, index: int, show: Callable[[float], str] = significant) -> list[str]:
    value, low, high = (show(float(x[line, index])) for x in (interval.value, interval.low, interval.high))
    return [value, f"{low} to {high}"]


def _degrees(angle: float) -> str:
    return "–" if np.isnan(angle) else f"{np.degrees(angle):.1f}"


def _target(result: Analysis, p: Spectrum, target: int) -> list[Block]:
    name, lines = p.value.labels[target], _peaks(p, target)
    header = ["Frequency (Hz)", *_magnitude_header(p), "Phase (°)", "Interval (°)"]
    rows = [
        [_at(result, p, i), *_magnitudes(p, i, target), *_band(p.phase, i, target, _degrees)] for i in lines
    ]
    unit = plots.shown_unit(p, target)
    caption = f"Prediction at {name}{f' in {unit}' if unit else ''}: the highest peaks"
    return [
        Table(header, rows, caption=caption, note=_nonlinear_note(p, lines)),
        Chart(partial(plot_prediction, result, target), caption=f"The prediction at {name}."),
    ]


def _ranking(result: Analysis, p: Spectrum, ranking: Ranking, target: int) -> list[Block]:
    rows, name = [], p.value.labels[target]
    for line in _peaks(p, target):
        row = [_at(result, p, line)]
        for path in ranking.order[line, target, :2]:
            row += [ranking.paths[path], _probability(ranking.probability[line, target, path, 0])]
        rows.append(row)
    header = ["Frequency (Hz)", "Largest path", "P(largest)", "Second path", "P(largest)"][: len(rows[0])]
    caption = f"Each path's level at {name}, and the probability that it is the largest."
    return [
        Table(header, rows, caption=f"Ranking at {name}"),
        Chart(partial(plot_contributions, result, target), caption=caption),
    ]


def _probability(probability: float) -> str:
    if np.isnan(probability):
        return "–"
    return "> 99 %" if probability > 0.99 else "< 1 %" if probability < 0.01 else f"{100 * probability:.0f} %"


def _forces(result: Analysis) -> Table:
    f, rows = result.forces, []
    lines = [_peaks(f, index, 1)[0] for index in range(f.value.shape[1])]
    for index, (name, line) in enumerate(zip(f.value.labels, lines, strict=True)):
        typical = percent(_median(f.value.u[:, index], f.magnitude.value[:, index]))
        unit = plots.shown_unit(f, index)
        rows.append([name, unit, _at(result, f, line), *_magnitudes(f, line, index), typical])
    header = ["Force", "Unit", "Peak (Hz)", *_magnitude_header(f), "Median u/|f|"]
    return Table(header, rows, caption="Each force at its peak", note=_nonlinear_note(f, lines))


def _budget(result: Analysis, targets: range) -> list[Block]:
    """Return the table of shares, led by the sources that matter most at the targets, and a chart for each."""
    p = result.prediction
    names = p.value.labels if p else ()
    columns = [_mean_shares(result.forces, slice(None))]
    columns += [_mean_shares(p, target) for target in targets[:_TARGETS_IN_BUDGET] if p]
    if not (shares := {source: [each.get(source, 0.0) for each in columns] for source in columns[-1]}):
        return [Paragraph("No input has an uncertainty.")]
    ranked = dict(sorted(shares.items(), key=lambda item: -sum(item[1][1:] or item[1])))
    caption = "Share of the variance, averaged over the lines"
    charts = [Chart(partial(plot_budget, result, t), caption=f"The budget at {names[t]}.") for t in targets]
    return [variance_table(["Forces", *names[:_TARGETS_IN_BUDGET]], ranked, caption=caption), *charts]


def _mean_shares(spectrum: Spectrum, channels: int | slice) -> dict[str, float]:
    """Average each source's share of the variance over the lines on which these channels have one."""
    shares = {source: share[:, channels] for source, share in plots.budget_shares(spectrum).items()}
    known = {source: share[np.isfinite(share)] for source, share in shares.items()}
    return {source: float(share.mean()) if share.size else 0.0 for source, share in known.items()}


def _checks(result: Analysis) -> list[Block]:
    count, rows = len(result.frequencies), []
    for name, s in (("Forces", result.forces), ("Prediction", result.prediction)):
        if s:
            rows.append([f"{name}: lines without a value", f"{s.value.singular.sum()} of {count}"])
            rows.append([f"{name}: lines that are not linear", f"{s.nonlinear.sum()} of {count}"])
        if s and s.monte_carlo:
            ratio = significant(_median(s.monte_carlo.u, s.value.u))
            rows.append([f"{name}: median u by {s.monte_carlo.draws} draws, over linear u", ratio])
    for name, values in (("condition number", result.condition), ("completeness", result.job.completeness)):
        if values is not None:
            rows.append([f"Median {name}", significant(_median(values))])
    if check := result.validation:
        for index, name in enumerate(check.difference.labels):
            agreement, gap = percent(check.agreement[index], 3), _median(abs(check.level[:, index]))
            rows.append([f"{name}: lines that agree with the measurement", agreement])
            rows.append([f"{name}: median gap in level", f"{significant(gap, 2)} dB"])
    caption = "The forces' uncertainty. A condition number shows how errors can grow, not how large they are."
    return [Table(["Check", "Result"], rows), Chart(partial(plot_conditioning, result), caption=caption)]


def _median(values: Floats, over: Floats | float = 1.0) -> float:
    with np.errstate(all="ignore"):
        ratios = values / over
    known = ratios[~np.isnan(ratios)]
    return float(np.median(known)) if known.size else np.nan
