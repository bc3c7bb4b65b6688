"""The report of a transfer path analysis. Tables show the peaks, and plots every line."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mnet.arrays import Floats
from mnet.formatting import percent, significant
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
_MEANING = {
    "samples": "the spread of single repeats",
    "mean": "the uncertainty of the repeats' mean",
    "covariance": "a stated covariance",
}
_STAR = "* Linearisation fails on this line."


def document(result: Analysis) -> Document:
    job, p = result.job, result.prediction
    targets = range(min(p.value.shape[1], MOST_TARGETS)) if p else range(0)
    first = f": the first {plots.MOST_PANELS}" * (result.forces.value.shape[1] > plots.MOST_PANELS)
    forces: list[Block] = [
        _forces(result),
        Chart(partial(plot_forces, result), caption=f"The forces' magnitudes{first}."),
    ]
    results: list[Block] = []
    sections = []
    if p and result.ranking:
        for target in targets:
            results += _target(result, p, target)
        if p.value.shape[1] > MOST_TARGETS:
            results.append(
                Paragraph(f"These are the first {MOST_TARGETS} targets. JSON and exports have them all.")
            )
        rankings = [block for target in targets for block in _ranking(result, p, result.ranking, target)]
        sections += [Section("Paths", rankings), Section(f"{job.kind.capitalize()} forces", forces)]
    sections += [Section("Uncertainty budget", _budget(result, targets)), Section("Checks", _checks(result))]
    return Document(
        job.title or "Transfer path analysis",
        [*(results or forces), Paragraph(_meaning(p or result.forces))],
        subtitle=f"TPA with {job.kind} forces: {describe_axis(result.frequencies)}",
        warnings=result.warnings,
        sections=sections,
        options={"coverage probability": job.probability, "draws for each ranking": DRAWS},
        seed=job.seed,
    )


def _meaning(spectrum: Spectrum) -> str:
    names: dict[str, dict[str, None]] = {}
    for source in spectrum.value.step.sources:
        names.setdefault(_MEANING[source.of], {})[source.measurement] = None
    parts = "; ".join(f"{meaning} ({', '.join(own)})" for meaning, own in names.items())
    return (
        f"Intervals cover {100 * spectrum.magnitude.probability:g} % on each line, given {parts or 'no uncertainty'}. "
        "They leave out bias, such as calibration errors and paths that were not measured."
    )


def _peaks(spectrum: Spectrum, index: int, count: int = PEAKS) -> list[int]:
    """The highest lines that also top their neighbourhood, in order of frequency."""
    values = spectrum.magnitude.value[:, index]
    # An inverse makes its highest peaks out of noise, as toward 0 Hz.
    heard = values > spectrum.value.u[:, index]
    height = np.where(heard if heard.any() else np.isfinite(values), values, -1.0)
    reach, found = max(1, len(height) // 50), list[int]()
    for line in np.argsort(-height, kind="stable").tolist():
        if len(found) == count or (found and height[line] <= 0):
            break
        if height[line] >= height[max(0, line - reach) : line + reach + 1].max():
            found.append(line)
    return sorted(found)


def _at(result: Analysis, spectrum: Spectrum, line: int) -> str:
    return f"{result.frequencies[line]:.6g}{' *' * bool(spectrum.nonlinear[line])}"


def _magnitudes(spectrum: Spectrum, line: int, index: int) -> list[str]:
    sampled = _band(spectrum.monte_carlo.magnitude, line, index)[1:] if spectrum.monte_carlo else []
    return [*_band(spectrum.magnitude, line, index), *sampled]


def _magnitude_header(spectrum: Spectrum) -> list[str]:
    return ["Magnitude", "Interval", *["Monte Carlo"] * bool(spectrum.monte_carlo)]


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
    caption = f"Prediction at {name}{f' in {unit}' * bool(unit)}: the highest peaks"
    return [
        Table(header, rows, caption=caption, note=_STAR * bool(p.nonlinear[lines].any())),
        Chart(partial(plot_prediction, result, target), caption=f"The prediction at {name}."),
    ]


def _ranking(result: Analysis, p: Spectrum, ranking: Ranking, target: int) -> list[Block]:
    rows, name = [], p.value.labels[target]
    for line in _peaks(p, target):
        row = [_at(result, p, line)]
        for path in ranking.order[line, target, :2]:
            row += [ranking.paths[path], _chance(ranking.probability[line, target, path, 0])]
        rows.append(row)
    header = ["Frequency (Hz)", "Largest path", "P(largest)", "Second path", "P(largest)"][: len(rows[0])]
    caption = f"Each path's level at {name}, and the probability that it is the largest."
    return [
        Table(header, rows, caption=f"Ranking at {name}"),
        Chart(partial(plot_contributions, result, target), caption=caption),
    ]


def _chance(probability: float) -> str:
    if np.isnan(probability):
        return "–"
    return "> 99 %" if probability > 0.99 else "< 1 %" if probability < 0.01 else f"{100 * probability:.0f} %"


def _forces(result: Analysis) -> Table:
    f, rows = result.forces, []
    lines = [_peaks(f, index, 1)[0] for index in range(f.value.shape[1])]
    for index, (name, line) in enumerate(zip(f.value.labels, lines, strict=True)):
        typical = percent(_median(f.value.u[:, index], f.magnitude.value[:, index]))
        rows.append(
            [name, plots.shown_unit(f, index), _at(result, f, line), *_magnitudes(f, line, index), typical]
        )
    header = ["Force", "Unit", "Peak (Hz)", *_magnitude_header(f), "Median u/|f|"]
    return Table(header, rows, caption="Each force at its peak", note=_STAR * bool(f.nonlinear[lines].any()))


def _budget(result: Analysis, targets: range) -> list[Block]:
    shares = {name: [_mean(share)] for name, share in plots.budget_shares(result.forces).items()}
    header = ["Source", "Forces"]
    if p := result.prediction:
        own = plots.budget_shares(p)
        shares = {
            name: [*shares.get(name, [0.0]), *(_mean(own[name][:, t]) for t in targets[:4])] for name in own
        }
        header += p.value.labels[:4]
    if not shares:
        return [Paragraph("No input has an uncertainty.")]
    ordered = sorted(shares, key=lambda name: -np.nansum(shares[name][1:] or shares[name]))
    rows = [[name, *("–" if np.isnan(s) else f"{100 * s:.1f} %" for s in shares[name])] for name in ordered]
    names = p.value.labels if p else ()
    charts = [Chart(partial(plot_budget, result, t), caption=f"The budget at {names[t]}.") for t in targets]
    return [Table(header, rows, caption="Share of the variance, averaged over the lines"), *charts]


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
            rows.append(
                [f"{name}: lines that agree with the measurement", percent(check.agreement[index], 3)]
            )
            rows.append(
                [f"{name}: median gap in level", f"{significant(_median(abs(check.level[:, index])), 2)} dB"]
            )
    caption = "The forces' uncertainty. A condition number shows how errors can grow, not how large they are."
    return [Table(["Check", "Result"], rows), Chart(partial(plot_conditioning, result), caption=caption)]


def _median(values: Floats, over: Floats | float = 1.0) -> float:
    with np.errstate(all="ignore"):
        ratios = values / over
    known = ratios[~np.isnan(ratios)]
    return float(np.median(known)) if known.size else np.nan


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan
