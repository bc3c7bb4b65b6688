"""The report of a calibration against the cantilever, its JSON and its exported table."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from mnet.cantilever import Calibration, CaseResult, ComponentResult, InPlane
from mnet.cantilever.field import MM, MRAD, UM, describe_area
from mnet.cantilever.report.plots import plot_bands, plot_contributions, plot_maps
from mnet.formatting import percent, with_unit
from mnet.gum import Evaluation, rounded
from mnet.report.budget import budget_table, evaluation_json, results_table, shares_table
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
_IN_METRES = ("alpha", "u_alpha", "u_d", "u_predicted", "u_cal", "range", "gap")


def document(result: Calibration) -> Document:
    """Lay out a calibration for the terminal, a notebook or an HTML report."""
    results: list[Block] = [Paragraph(_headline(result), strong=True), _uncertainties(result), _fits(result)]
    sections = [_load_cases(result), *_frequencies(result.frequencies)]
    charted = sorted(result.cases, key=lambda name: result.cases[name].passed)[:_MOST_CHARTED]
    for name, case in result.cases.items():
        sections.append(_case_section(name, case, name in charted))
        if case.monte_carlo:
            section = monte_carlo_section(case.monte_carlo)
            sections.append(replace(section, title=f"{section.title}: {name}"))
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


def _measurands(result: Calibration) -> Iterator[tuple[str, ComponentResult]]:
    for name, case in result.cases.items():
        yield from ((f"{name}, m_{each.component}", each) for each in case.components.values())


def _headline(result: Calibration) -> str:
    failed = [name for name, each in _measurands(result) if not each.passed]
    text = (
        f"FAIL: the band of the deviations parts from that of the prediction in {'; '.join(failed)}."
        if failed
        else "PASS: the band of the deviations overlaps that of the prediction over the whole measured range."
    )
    return f"{text} Read the warnings before you rely on this." if result.warnings else text


def _microns(length: float, digits: int = 2) -> str:
    return with_unit(length, "m", digits, like=UM)


def _uncertainties(result: Calibration) -> Table:
    rows = []
    for name, each in _measurands(result):
        u = map(_microns, (each.comparison.u_d, each.peak.u, each.u_cal))
        rows.append((name, *u, _microns(each.range, 3), percent(each.relative_u_cal), _verdict(each.passed)))
    header = ("Measurand", "u(d)", "u(m)", "u_cal", "Range", "Relative", "Verdict")
    return Table(header, rows, caption="Minimum measurement uncertainty", note=_UNCERTAINTY_NOTE)


def _fits(result: Calibration) -> Table:
    rows = []
    for name, each in _measurands(result):
        fit = each.comparison
        # A field without noise would otherwise show its round-off.
        offset = rounded(fit.alpha / UM, max(fit.u_alpha, 1e-9 * each.range) / UM)
        slope = rounded(100 * fit.beta, 100 * max(fit.u_beta, 1e-9))
        rows.append((name, *(f"{n} µm" for n in offset), *(f"{n} %" for n in slope), _microns(each.gap)))
    header = ("Measurand", "α", "u(α)", "β", "u(β)", "Gap")
    return Table(header, rows, caption="Offset and slope error", note=_FIT_NOTE)


def _load(case: CaseResult) -> str:
    load = case.case.load
    if not isinstance(load, InPlane):
        return f"mode {load.mode}"
    return "in-plane, as printed" if load.theory == "printed" else "in-plane"


def _load_cases(result: Calibration) -> Section:
    rows, rotations = [], []
    for name, case in result.cases.items():
        tip = f"{plus_minus(case.tip.value / UM, case.tip.U / UM)} µm"
        rows.append(
            (name, _load(case), tip, str(len(case.x)), str(case.outside), str(case.case.field.masked))
        )
        if getattr(case.case.load, "root_rotation", None) == "fitted" and (turn := case.root_rotation):
            stated = plus_minus(turn.value / MRAD, 2 * turn.u / MRAD)
            rotations.append(f"{name}: the root's rotation, {stated} mrad, is fitted to the field.")
    header = ("Case", "Load", "Tip deflection ± U", "Points compared", "Outside the gauge area", "Invalid")
    table = Table(header, rows, note="The reading is corrected to the tip. U is for k = 2.")
    return Section("Load cases", [table, *map(Paragraph, rotations)])


def _frequencies(frequencies: Evaluation | None) -> Iterator[Section]:
    if frequencies:
        theory = "Beam theory, with a rigid root: a real specimen's differ by a few per cent."
        blocks: list[Block] = [Paragraph(theory), results_table(frequencies)]
        if frequencies["mode-1"].u:
            blocks.append(shares_table({"any mode": frequencies["mode-1"]}))
        yield Section("Natural frequencies", blocks)


def _case_section(name: str, case: CaseResult, charted: bool) -> Section:
    limit = Paragraph(f"Charts are drawn for {_MOST_CHARTED} cases only, those that fail first.")
    blocks: list[Block] = [] if charted else [limit]
    for each in case.components.values() if charted else ():
        m = f"m_{each.component}"
        captions = {
            plot_maps: f"{m} over the gauge area.",
            plot_bands: f"{m}: {_verdict(each.passed)}. The two bands must overlap at every predicted value.",
            plot_contributions: f"The sources of u({m}) along the line through the largest prediction.",
        }
        blocks += [
            Chart(partial(plot, case, each.component), caption=text) for plot, text in captions.items()
        ]
    blocks.append(Paragraph("The budgets of the tip's deflection, and of each largest prediction:"))
    blocks += [budget_table(estimate, case.reference.inputs) for estimate in case.reference.values()]
    return Section(f"Case {name}", blocks, report_only=True)


def _inputs(result: Calibration) -> Section:
    blocks: list[Block] = [replace(inputs_table(result.job.cantilever.quantities), caption="Cantilever")]
    for name, case in result.cases.items():
        quantities = case.reference.inputs.quantities
        own = {key: each for key, each in quantities.items() if key not in result.job.cantilever.quantities}
        blocks.append(replace(inputs_table(own), caption=f"Case {name}", note=""))
        blocks.append(Table(("Setting", "As used"), list(_settings(result, case))))
    return Section("Inputs as understood", blocks, report_only=True)


def _settings(result: Calibration, case: CaseResult) -> Iterator[tuple[str, str]]:
    frame = case.case.frame
    if case.case.field.source:
        yield "File", case.case.field.source
    origin = ", ".join(f"{each / MM:z.6g}" for each in frame.origin)
    yield "Origin", f"({origin}) mm, which is {frame.origin_from_root / MM:g} mm from the root"
    for axis, direction in zip("xyz", frame.axes, strict=True):
        yield f"{axis} axis", f"({', '.join(f'{each:z.5g}' for each in direction.round(9))})"
    yield "Gauge area", describe_area(*case.case.gauge.limits(*result.job.cantilever.size), digits=5)


def to_json(result: Calibration) -> dict[str, object]:
    """Return what `mnet cantilever --json` prints."""
    return {
        "passed": result.passed,
        "cases": {name: _case_json(case) for name, case in result.cases.items()},
        "frequencies": evaluation_json(result.frequencies) if result.frequencies else None,
        "warnings": result.notices,
    }


def to_table(result: Calibration) -> tuple[list[str], list[list[str | float | None]]]:
    """Return the header, and one row in SI units for each case and component."""
    rows: list[list[str | float | None]] = []
    for name, case in result.cases.items():
        for each in case.components.values():
            figures = _figures(each)
            rows.append([name, each.component, _verdict(each.passed), len(case.x), *figures.values()])
    header = (f"{key} (m)" if key in _IN_METRES else key for key in figures)
    return ["case", "component", "verdict", "points", *header], rows


def _verdict(passed: bool) -> str:
    return "pass" if passed else "FAIL"


def _case_json(case: CaseResult) -> dict[str, object]:
    load = case.case.load
    if isinstance(load, InPlane):
        rotation = {"value": turn.value, "u": turn.u} if (turn := case.root_rotation) else None
        kind: dict[str, object] = {"load": "in-plane", "theory": load.theory, "root_rotation": rotation}
    else:
        kind = {"load": "out-of-plane", "mode": load.mode}
    return {
        **kind,
        "passed": case.passed,
        "points": {"compared": len(case.x), "outside": case.outside, "invalid": case.case.field.masked},
        "components": {
            name: {"passed": each.passed, **_figures(each)} for name, each in case.components.items()
        },
        **evaluation_json(case.reference, case.monte_carlo),
    }


def _figures(result: ComponentResult) -> dict[str, float]:
    fit = result.comparison
    return {
        **{key: getattr(fit, key) for key in ("alpha", "u_alpha", "beta", "u_beta", "understated_by", "u_d")},
        "u_predicted": result.peak.u,
        **{key: getattr(result, key) for key in ("u_cal", "range", "relative_u_cal", "gap")},
    }
