"""The report of a force calibration."""

import math
from collections.abc import Iterator
from functools import partial

from mnet.force import Calibration, Point, Sweep
from mnet.gum import Estimate
from mnet.report.budget import results_table, shares_table
from mnet.report.document import Block, Chart, Document, Paragraph, Section, Table
from mnet.report.force_data import to_json, to_table
from mnet.report.force_plots import (
    Part,
    half_widths,
    plot_monte_carlo,
    plot_resonance,
    plot_sensitivity,
    plot_shares,
    shares,
)
from mnet.report.inputs import inputs_table
from mnet.report.monte_carlo import monte_carlo_section
from mnet.report.numbers import percent, plus_minus, significant

__all__ = [
    "document",
    "plot_monte_carlo",
    "plot_resonance",
    "plot_sensitivity",
    "plot_shares",
    "to_json",
    "to_table",
]

_PARTS: tuple[Part, Part] = ("magnitude", "phase")
_MODELS = {"top": "F = a_top (m K0 + m_i)", "top-and-head": "F = a_top m K0 + a_head m_i"}
_FREQUENCIES_ACROSS = 6


def document(result: Calibration) -> Document:
    job, coverage = result.job, result.job.coverage
    expansion = (
        f"{100 * coverage.probability:g} % coverage" if coverage.probability else f"k = {coverage.factor():g}"
    )
    results: list[Block] = [
        *_static_results(result),
        Chart(partial(plot_sensitivity, result), caption=f"The sensitivity, with bands of ±U ({expansion})."),
        Paragraph(
            f"The sensitivity is the output over the force {_MODELS[job.force_model]}. Its phase is the "
            f"output's less the force's: a lag is negative. U is the expanded uncertainty, for {expansion}."
        ),
        *(_sweep_table(sweep) for sweep in result.sweeps.values()),
    ]
    sampled = _points(result)[0].monte_carlo is not None
    sections = [
        *_second_order(result),
        _budget_summary(result),
        *(_monte_carlo(result) if sampled else ()),
        *(_budgets(sweep) for sweep in result.sweeps.values()),
        _inputs(result),
    ]
    return Document(
        "Sinusoidal calibration of a force transducer",
        results,
        subtitle=job.title,
        warnings=result.warnings,
        sections=sections,
        options={"force model": job.force_model, "coverage": expansion},
        seed=result.seed if sampled else None,
    )


def _points(result: Calibration) -> list[Point]:
    return [point for sweep in result.sweeps.values() for point in sweep.points]


def _static(result: Calibration) -> dict[str, Estimate]:
    return {name.replace("_", " "): estimate for name, estimate in (result.static or {}).items()}


def _static_results(result: Calibration) -> Iterator[Block]:
    if result.static:
        yield results_table(_static(result))
        origin = "was given" if result.job.internal_mass else "is estimated from the load masses"
        yield Paragraph(
            f"The internal mass {origin}. The two correlate by {result.static.correlation[0, 1]:z.2f}."
        )


def _stated(estimate: Estimate) -> str:
    return plus_minus(estimate.value, estimate.U, estimate.unit)


def _sweep_table(sweep: Sweep) -> Table:
    rows = [
        (
            f"{point.frequency:.7g}",
            _stated(point.magnitude),
            percent(point.magnitude.U / point.magnitude.value),
            _stated(point.phase),
            f"{point.distribution_factor.value:.5f}",
            f"{100 * point.rocking:.1f} %",
        )
        for point in sweep.points
    ]
    header = ("f (Hz)", "Magnitude ± U", "Relative U", "Phase ± U", "K0", "Rocking")
    note = "Rocking is the largest tilt that the averaging of opposite points removed."
    return Table(header, rows, caption=f"Load mass {sweep.load.name}", note=note)


def _second_order(result: Calibration) -> Iterator[Section]:
    fits = {
        name: sweep.second_order.parameters for name, sweep in result.sweeps.items() if sweep.second_order
    }
    if fits:
        header = ("Load mass", "Resonance ± U", "Damping ratio ± U", "Stiffness ± U", "Damping ± U")
        table = Table(header, [(name, *map(_stated, fit.values())) for name, fit in fits.items()])
        chart = Chart(partial(plot_resonance, result), caption="The sweeps (points) and their fits (lines).")
        yield Section("Stiffness, damping and resonance", [table, chart])


def _budget_summary(result: Calibration) -> Section:
    blocks: list[Block] = []
    for part in _PARTS:
        ranges: dict[str, list[float]] = {}
        for sweep in result.sweeps.values():
            for name, share in shares(sweep, part).items():
                ranges.setdefault(name, []).extend(share)
        ranked = sorted(ranges.items(), key=lambda item: -max(item[1]))
        rows = [
            (name, f"{100 * min(s):.1f} %", f"{100 * max(s):.1f} %")
            for name, s in ranked
            if _listed(part, name)
        ]
        caption = f"Share of the variance of the {part}"
        blocks.append(Table(("Source", "Least", "Most"), rows, caption=f"{caption}, over all points"))
        blocks.append(Chart(partial(plot_shares, result, part), caption=f"{caption}, against frequency."))
    if result.static:
        blocks.append(shares_table(_static(result)))
    return Section("Uncertainty budget", blocks)


def _listed(part: Part, source: str) -> bool:
    """The head's small term lets gains reach the phase, and phases the magnitude: only JSON lists those."""
    return ("phase" in source) == (part == "phase")


def _monte_carlo(result: Calibration) -> Iterator[Section]:
    runs = [point.monte_carlo for point in _points(result) if point.monte_carlo]
    outputs = [output for run in runs for output in run.outputs.values()]
    failed = sum(output.decisive and not output.validated for output in outputs)
    undecided = sum(not output.decisive for output in outputs)
    blocks: list[Block] = [
        Paragraph(
            f"{runs[0].draws} draws at each frequency, with seed {runs[0].seed}. Of {len(outputs)} linear "
            f"intervals, {len(outputs) - failed - undecided} pass the test of JCGM 101 clause 8, "
            f"{failed} fail it and {undecided} need more draws to tell. Where one fails, quote the Monte "
            "Carlo interval."
        ),
        Chart(partial(plot_monte_carlo, result), caption="Linear (lines) against Monte Carlo (circles)."),
    ]
    header = ("f (Hz)", "Magnitude (%)", "Monte Carlo (%)", "Phase (°)", "Monte Carlo (°)", "Fails")
    for name, sweep in result.sweeps.items():
        widths = zip(sweep.points, *(half_widths(sweep, part) for part in _PARTS), strict=True)
        rows = [(f"{p.frequency:.7g}", *map(significant, (*m, *a)), _failures(p)) for p, m, a in widths]
        caption = f"Load mass {name}: half-widths of the {100 * runs[0].probability:g} % intervals"
        blocks.append(Table(header, rows, caption=caption))
    yield Section("Linear against Monte Carlo", blocks)
    if result.static_monte_carlo:
        yield Section(
            "Monte Carlo check of the static results", monte_carlo_section(result.static_monte_carlo).blocks
        )


def _failures(point: Point) -> str:
    outputs = point.monte_carlo.outputs.values() if point.monte_carlo else ()
    return ", ".join(output.name for output in outputs if output.decisive and not output.validated)


def _budgets(sweep: Sweep) -> Section:
    """Every source at every frequency: its contribution, and its share of the variance."""
    tables = []
    for part in _PARTS:
        for start in range(0, len(sweep.points), _FREQUENCIES_ACROSS):
            points = sweep.points[start : start + _FREQUENCIES_ACROSS]
            columns = [_budget_column(point.evaluation[part], part) for point in points]
            names = dict.fromkeys(name for column in columns for name in column)
            unit = "ppm of the magnitude" if part == "magnitude" else "thousandths of a degree"
            tables.append(
                Table(
                    ("Source", *(f"{point.frequency:.7g} Hz" for point in points)),
                    [(name, *(column.get(name, "–") for column in columns)) for name in names],
                    caption=f"{part.title()}: standard uncertainty in {unit}, and share of the variance",
                )
            )
    return Section(f"Budgets under load mass {sweep.load.name}", tables, report_only=True)


def _budget_column(estimate: Estimate, part: Part) -> dict[str, str]:
    scale = 1e6 / estimate.value if part == "magnitude" else 1e3 * math.degrees(1)
    cells = {
        row.input: f"{scale * row.contribution:.0f} ({100 * row.share:.1f} %)"
        for row in estimate.budget
        if _listed(part, row.input)
    }
    return cells | {"Combined": f"{scale * estimate.u:.0f}", "k": f"{estimate.k:.3g}"}


def _inputs(result: Calibration) -> Section:
    quantities = {
        f"{name}.{key}": getattr(sweep.load, key)
        for name, sweep in result.sweeps.items()
        for key in ("mass", "height", "modulus", "density")
    }
    if result.job.internal_mass:
        quantities["internal_mass"] = result.job.internal_mass
    return Section("Load masses", [inputs_table(quantities)], report_only=True)
