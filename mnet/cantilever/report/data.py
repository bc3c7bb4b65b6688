"""A calibration against the cantilever as JSON, and as a table for a spreadsheet."""

from mnet.cantilever import Calibration, CaseResult, ComponentResult, InPlane
from mnet.report.budget import evaluation_json

_IN_METRES = ("alpha", "u_alpha", "u_d", "u_predicted", "u_cal", "range", "gap")


def to_json(result: Calibration) -> dict[str, object]:
    return {
        "passed": result.passed,
        "cases": {name: _case(case) for name, case in result.cases.items()},
        "frequencies": evaluation_json(result.frequencies) if result.frequencies else None,
        "warnings": result.warnings,
    }


def to_table(result: Calibration) -> tuple[list[str], list[list[str | float | None]]]:
    """One row for each case and component, in SI units."""
    rows: list[list[str | float | None]] = []
    for name, case in result.cases.items():
        for each in case.components.values():
            figures = _figures(each)
            rows.append([name, each.component, verdict(each.passed), len(case.x), *figures.values()])
    header = (f"{key} (m)" if key in _IN_METRES else key for key in figures)
    return ["case", "component", "verdict", "points", *header], rows


def verdict(passed: bool) -> str:
    return "pass" if passed else "FAIL"


def _case(case: CaseResult) -> dict[str, object]:
    load = case.case.load
    kind: dict[str, object] = (
        {"load": "in-plane", "theory": load.theory, "root_rotation": case.root_rotation}
        if isinstance(load, InPlane)
        else {"load": "out-of-plane", "mode": load.mode}
    )
    if case.root_rotation:
        kind["root_rotation"] = {"value": case.root_rotation.value, "u": case.root_rotation.u}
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
