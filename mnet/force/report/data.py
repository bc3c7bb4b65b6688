"""A force calibration as JSON, and as one flat table."""

import math

from mnet.force import Calibration, Point, Sweep
from mnet.force.report.plots import PARTS, shares
from mnet.gum import Quantity
from mnet.report.budget import evaluation_json


def to_json(result: Calibration) -> dict[str, object]:
    """Return what `mnet force --json` prints."""
    no_static: dict[str, object] = {"parameters": {}, "correlation": {"names": [], "matrix": []}}
    return {
        "title": result.job.title,
        "model": result.job.force_model,
        **(evaluation_json(result.static, result.static_monte_carlo) if result.static else no_static),
        "masses": {name: _sweep_json(sweep) for name, sweep in result.sweeps.items()},
        "warnings": result.notices,
    }


def _sweep_json(sweep: Sweep) -> dict[str, object]:
    ratio, fit = sweep.zero_frequency_ratio, sweep.second_order
    return {
        "mass": sweep.load.mass.value,
        "zero_frequency_ratio": _value_json(ratio) if ratio else None,
        "second_order": evaluation_json(fit.parameters) if fit else None,
        "points": [
            {
                "frequency": point.frequency,
                **evaluation_json(point.evaluation, point.monte_carlo),
                "phase_lag": point.phase_lag,
                "distribution_factor": _value_json(point.distribution_factor),
                "pairs": point.pairs,
                "rocking": point.rocking,
            }
            for point in sweep.points
        ],
    }


def _value_json(quantity: Quantity) -> dict[str, float]:
    return {"value": quantity.value, "u": quantity.u}


def to_table(result: Calibration) -> tuple[list[str], list[list[str | float | None]]]:
    """Return the headers, and a row for each load mass and frequency, with each source's share at its end."""
    rows: list[dict[str, str | float]] = []
    for name, sweep in result.sweeps.items():
        budget = {f"{part} share: {n} (%)": s for part in PARTS for n, s in shares(sweep, part).items()}
        for index, point in enumerate(sweep.points):
            rows.append({"mass": name, **_cells(point), **{key: 100 * s[index] for key, s in budget.items()}})
    headers = list(dict.fromkeys(key for row in rows for key in row))
    return headers, [[row.get(key) for key in headers] for row in rows]


def _cells(point: Point) -> dict[str, float]:
    cells = {"frequency (Hz)": point.frequency}
    for part, estimate in point.evaluation.items():
        scale, unit = (math.degrees(1), "deg") if part == "phase" else (1.0, estimate.unit)
        cells[f"{part} ({unit})"] = scale * estimate.value
        cells[f"{part} standard uncertainty ({unit})"] = scale * estimate.u
        cells[f"{part} expanded uncertainty ({unit})"] = scale * estimate.U
        cells[f"{part} k"] = estimate.k
        if point.monte_carlo:
            for end, value in zip(("low", "high"), point.monte_carlo.outputs[part].interval, strict=True):
                cells[f"{part} Monte Carlo {end} ({unit})"] = scale * value
    k0 = point.distribution_factor
    return cells | {
        "phase lag (deg)": math.degrees(point.phase_lag),
        "K0": k0.value,
        "K0 standard uncertainty": k0.u,
    }
