"""The report of a force calibration."""

from collections.abc import Iterator
from functools import partial

from mnet.force import Calibration, Point, Sweep
from mnet.force.report.budgets import inputs_section, summary_section, sweep_section
from mnet.force.report.data import to_json, to_table
from mnet.force.report.plots import (
    PARTS,
    half_widths,
    plot_monte_carlo,
    plot_resonance,
    plot_sensitivity,
    plot_shares,
)
from mnet.formatting import number, percent, significant
from mnet.gum import Estimate, MonteCarlo
from mnet.report.budget import results_table
from mnet.report.document import Block, Chart, Document, Paragraph, Section, Table
from mnet.report.monte_carlo import monte_carlo_section
from mnet.report.statement import plus_minus

__all__ = [
    "document",
    "plot_monte_carlo",
    "plot_resonance",
    "plot_sensitivity",
    "plot_shares",
    "to_json",
    "to_table",
]

_MODELS = {"top": "F = a_top (m K0 + m_i)", "top-and-head": "F = a_top m K0 + a_head m_i"}


def document(result: Calibration) -> Document:
    """Build the report of a calibration, for the terminal or a page."""
    job, coverage = result.job, result.job.coverage
    probability = coverage.probability
    expansion = f"{number(probability, '%')} coverage" if probability else f"k = {number(coverage.factor())}"
    static = {name.replace("_", " "): estimate for name, estimate in (result.static or {}).items()}
    runs = [p.monte_carlo for sweep in result.sweeps.values() for p in sweep.points if p.monte_carlo]
    results: list[Block] = [
        *_static_results(result, static),
        Chart(partial(plot_sensitivity, result), caption=f"The sensitivity, with bands of ±U ({expansion})."),
        Paragraph(
            f"The sensitivity is the output over the force {_MODELS[job.force_model]}. Its phase is the "
            f"output's less the force's: a lag is negative. U is the expanded uncertainty, for {expansion}."
        ),
        *(_sweep_table(sweep) for sweep in result.sweeps.values()),
    ]
    sections = [
        *_second_order(result),
        summary_section(result, static),
        *(_monte_carlo(result, runs) if runs else ()),
        *(sweep_section(sweep) for sweep in result.sweeps.values()),
        inputs_section(result),
    ]
    return Document(
        "Sinusoidal calibration of a force transducer",
        results,
        subtitle=job.title,
        warnings=result.warnings,
        sections=sections,
        options={"force model": job.force_model, "coverage": expansion},
        seed=result.seed if runs else None,
    )


def _static_results(result: Calibration, static: dict[str, Estimate]) -> Iterator[Block]:
    if result.static:
        yield results_table(static)
        origin = "was given" if result.job.internal_mass else "is estimated from the load masses"
        yield Paragraph(
            f"The internal mass {origin}. Its correlation with the static sensitivity is "
            f"{result.static.correlation[0, 1]:z.2f}."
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
    fits = {name: s.second_order.parameters for name, s in result.sweeps.items() if s.second_order}
    if fits:
        header = ("Load mass", "Resonance ± U", "Damping ratio ± U", "Stiffness ± U", "Damping ± U")
        table = Table(header, [(name, *map(_stated, fit.values())) for name, fit in fits.items()])
        chart = Chart(partial(plot_resonance, result), caption="The sweeps (points) and their fits (lines).")
        yield Section("Stiffness, damping and resonance", [table, chart])


def _monte_carlo(result: Calibration, runs: list[MonteCarlo]) -> Iterator[Section]:
    blocks: list[Block] = [
        Paragraph(f"{runs[0].draws} draws at each frequency, with seed {runs[0].seed}. {_verdict(runs)}"),
        Chart(partial(plot_monte_carlo, result), caption="Linear (lines) against Monte Carlo (circles)."),
    ]
    header = ("f (Hz)", "Magnitude (%)", "Monte Carlo (%)", "Phase (°)", "Monte Carlo (°)", "Two digits fail")
    for name, sweep in result.sweeps.items():
        paired = zip(sweep.points, *(half_widths(sweep, part) for part in PARTS), strict=True)
        rows = [(f"{p.frequency:.7g}", *map(significant, (*m, *a)), _failures(p)) for p, m, a in paired]
        caption = f"Load mass {name}: half-widths of the {100 * runs[0].probability:g} % intervals"
        blocks.append(Table(header, rows, caption=caption))
    yield Section("Linear against Monte Carlo", blocks)
    if result.static_monte_carlo:
        check = monte_carlo_section(result.static_monte_carlo)
        yield Section("Monte Carlo check of the static results", check.blocks)


def _verdict(runs: list[MonteCarlo]) -> str:
    """Say how many linear intervals pass the test of JCGM 101 clause 8."""
    outputs = [output for run in runs for output in run.outputs.values() if output.linear_u]
    gaps = [max(abs(a - b) for a, b in zip(o.interval, o.linear_interval, strict=True)) for o in outputs]
    apart = max((gap / o.linear_u for gap, o in zip(gaps, outputs, strict=True)), default=0.0)
    one_digit = sum(gap <= 10 * o.tolerance for gap, o in zip(gaps, outputs, strict=True))
    failed = sum(output.decisive and not output.validated for output in outputs)
    undecided = sum(not output.decisive for output in outputs)
    return (
        f"The ends of the linear and the Monte Carlo intervals are at most {significant(apart, 2)} u apart. "
        f"Of {len(outputs)} linear intervals, {one_digit} pass the test of JCGM 101 clause 8 for one digit "
        f"of u. For two digits {len(outputs) - failed - undecided} pass, {failed} fail and {undecided} need "
        "more draws to tell. Where one fails, quote the Monte Carlo interval."
    )


def _failures(point: Point) -> str:
    outputs = point.monte_carlo.outputs.values() if point.monte_carlo else ()
    return ", ".join(output.name for output in outputs if output.decisive and not output.validated)
