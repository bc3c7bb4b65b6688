"""The report of a calibration against the cantilever."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from mnet.cantilever import Calibration, CaseResult, ComponentResult, InPlane
from mnet.cantilever.report.data import to_json, to_table, verdict
from mnet.cantilever.report.plots import plot_bands, plot_contributions, plot_maps
from mnet.formatting import percent, significant
from mnet.gum import Evaluation, rounded
from mnet.report.budget import budget_table, results_table, shares_table
from mnet.report.document import Block, Chart, Document, Paragraph, Section, Table
from mnet.report.inputs import inputs_table
from mnet.report.monte_carlo import monte_carlo_section
from mnet.report.statement import plus_minus

__all__ = ["document", "plot_bands", "plot_contributions", "plot_maps", "to_json", "to_table"]

_MOST_CHARTED = 20  # cases: each costs a second or two
_UNCERTAINTY_NOTE = (
    "All are standard uncertainties. u_cal = √(u²(d) + u²(m)) is the least that a measurement with this "
    "set-up can claim. u(d) is the scatter about the fitted line, and u(m) belongs to the largest prediction."
)
_FIT_NOTE = (
    "The line α + βm is fitted to the deviations d = predicted − measured, so a system that reads high has "
    "β < 0. u(α) and u(β) come from the scatter alone, and leave out the uncertainty of the prediction. "
    "The gap is the widest between the two bands, and negative where they overlap."
)


def document(result: Calibration) -> Document:
    results: list[Block] = [
        Paragraph(_headline(result), strong=True),
        _uncertainties(result),
        _fits(result),
    ]
    sections = [_load_cases(result), *_frequencies(result.frequencies)]
    charted = sorted(result.cases, key=lambda name: result.cases[name].passed)[:_MOST_CHARTED]
    for name, case in result.cases.items():
        sections += [_evidence(name, case, name in charted), *_monte_carlo(name, case)]
    sections.append(_inputs(result))
    seeds = [case.monte_carlo.seed for case in result.cases.values() if case.monte_carlo]
    return Document(
        "Calibration against the cantilever reference material",
        results,
        subtitle=result.job.title,
        warnings=result.warnings,
        sections=sections,
        seed=seeds[0] if seeds else None,
    )


def _each(result: Calibration) -> Iterator[tuple[str, ComponentResult]]:
    for name, case in result.cases.items():
        yield from ((f"{name}, m_{each.component}", each) for each in case.components.values())


def _headline(result: Calibration) -> str:
    failed = [name for name, each in _each(result) if not each.passed]
    text = (
        f"FAIL: the band of the deviations parts from that of the prediction in {'; '.join(failed)}."
        if failed
        else "PASS: the band of the deviations overlaps that of the prediction over the whole measured range."
    )
    return text + " Read the warnings before you rely on this." * bool(result.warnings)


def _microns(length: float, digits: int = 2) -> str:
    return f"{significant(1e6 * length, digits)} µm"


def _uncertainties(result: Calibration) -> Table:
    rows = [
        (
            name,
            *map(_microns, (each.comparison.u_d, each.peak.u, each.u_cal)),
            _microns(each.range, 3),
            percent(each.relative_u_cal),
            verdict(each.passed),
        )
        for name, each in _each(result)
    ]
    header = ("Measurand", "u(d)", "u(m)", "u_cal", "Range", "Relative", "Verdict")
    return Table(header, rows, caption="Minimum measurement uncertainty", note=_UNCERTAINTY_NOTE)


def _fits(result: Calibration) -> Table:
    rows = []
    for name, each in _each(result):
        fit = each.comparison
        # A field without noise would otherwise show its round-off.
        offset = rounded(1e6 * fit.alpha, 1e6 * max(fit.u_alpha, 1e-9 * each.range))
        slope = rounded(100 * fit.beta, 100 * max(fit.u_beta, 1e-9))
        rows.append((name, *(f"{n} µm" for n in offset), *(f"{n} %" for n in slope), _microns(each.gap)))
    header = ("Measurand", "α", "u(α)", "β", "u(β)", "Gap")
    return Table(header, rows, caption="Offset and slope error", note=_FIT_NOTE)


def _load(case: CaseResult) -> str:
    load = case.case.load
    if not isinstance(load, InPlane):
        return f"mode {load.mode}"
    return "in-plane" + ", as printed" * (load.theory == "printed")


def _load_cases(result: Calibration) -> Section:
    rows = [
        (
            name,
            _load(case),
            f"{plus_minus(1e6 * case.tip.value, 1e6 * case.tip.U)} µm",
            *map(str, (len(case.x), case.outside, case.case.field.masked)),
        )
        for name, case in result.cases.items()
    ]
    header = ("Case", "Load", "Tip deflection ± U", "Points compared", "Outside the gauge area", "Invalid")
    blocks: list[Block] = [Table(header, rows, note="The reading is corrected to the tip. U is for k = 2.")]
    for name, case in result.cases.items():
        if getattr(case.case.load, "root_rotation", None) == "fitted" and (turn := case.root_rotation):
            stated = plus_minus(1e3 * turn.value, 2e3 * turn.u)
            blocks.append(Paragraph(f"{name}: the root's rotation, {stated} mrad, is fitted to the field."))
    return Section("Load cases", blocks)


def _frequencies(frequencies: Evaluation | None) -> Iterator[Section]:
    if frequencies:
        lowest = {"any mode": frequencies["mode-1"]}
        theory = "Beam theory, with a rigid root: a real specimen's differ by a few per cent."
        blocks: list[Block] = [Paragraph(theory), results_table(frequencies), shares_table(lowest)]
        yield Section("Natural frequencies", blocks[: 3 if lowest["any mode"].u else 2])


def _evidence(name: str, case: CaseResult, charted: bool) -> Section:
    limit = Paragraph(f"Charts are drawn for {_MOST_CHARTED} cases only, those that fail first.")
    blocks: list[Block] = [] if charted else [limit]
    for each in case.components.values() if charted else ():
        m = f"m_{each.component}"
        blocks += [
            Chart(partial(plot_maps, case, each.component), caption=f"{m} over the gauge area."),
            Chart(
                partial(plot_bands, case, each.component),
                caption=f"{m}: {verdict(each.passed)}. The two bands must overlap at every predicted value.",
            ),
            Chart(
                partial(plot_contributions, case, each.component),
                caption=f"The sources of u({m}) along the line through the largest prediction.",
            ),
        ]
    blocks.append(Paragraph("The budgets of the tip's deflection, and of each largest prediction:"))
    blocks += [budget_table(estimate, case.reference.inputs) for estimate in case.reference.values()]
    return Section(f"Case {name}", blocks, report_only=True)


def _monte_carlo(name: str, case: CaseResult) -> Iterator[Section]:
    if case.monte_carlo:
        section = monte_carlo_section(case.monte_carlo)
        yield replace(section, title=f"{section.title}: {name}")


def _inputs(result: Calibration) -> Section:
    blocks: list[Block] = [replace(inputs_table(result.job.cantilever.quantities), caption="Cantilever")]
    for name, case in result.cases.items():
        quantities = case.reference.inputs.quantities
        own = {key: each for key, each in quantities.items() if key not in result.job.cantilever.quantities}
        blocks.append(replace(inputs_table(own), caption=f"Case {name}", note=""))
        blocks.append(Table(("Setting", "As used"), list(_placing(result, case))))
    return Section("Inputs as understood", blocks, report_only=True)


def _placing(result: Calibration, case: CaseResult) -> Iterator[tuple[str, str]]:
    frame = case.case.frame
    if case.case.field.source:
        yield "File", case.case.field.source
    origin = ", ".join(f"{1e3 * each:z.6g}" for each in frame.origin)
    yield "Origin", f"({origin}) mm, which is {1e3 * frame.origin_from_root:g} mm from the root"
    for axis, direction in zip("xyz", frame.axes, strict=True):
        yield f"{axis} axis", f"({', '.join(f'{each:z.5g}' for each in direction.round(9))})"
    limits = case.case.gauge.limits(*result.job.cantilever.size)
    spans = (f"{1e3 * low:z.5g} to {1e3 * high:z.5g} mm" for low, high in limits)
    yield "Gauge area", "x from {}, y from {}".format(*spans)
