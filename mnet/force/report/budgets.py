"""The budgets of a force calibration, and the inputs that they came from."""

import math
from collections.abc import Mapping
from functools import partial

from mnet.force import Calibration, Certificate, Sweep
from mnet.force.report.plots import PARTS, Part, plot_shares, shares
from mnet.formatting import significant, with_unit
from mnet.gum import Estimate, Quantity
from mnet.report.budget import shares_table
from mnet.report.document import Block, Chart, Section, Table
from mnet.report.inputs import inputs_table

_FREQUENCIES_ACROSS = 5


def summary_section(result: Calibration, static: Mapping[str, Estimate]) -> Section:
    """Show each source's least and largest share over all points, and the shares of the static results."""
    blocks: list[Block] = []
    for part in PARTS:
        ranges: dict[str, list[float]] = {}
        for sweep in result.sweeps.values():
            for name, share in shares(sweep, part).items():
                ranges.setdefault(name, []).extend(share)
        ranked = sorted(ranges.items(), key=lambda item: -max(item[1]))
        rows = [(name, _share(min(s)), _share(max(s))) for name, s in ranked if _listed(part, name)]
        caption = f"Share of the variance of the {part}"
        blocks.append(Table(("Source", "Least", "Most"), rows, caption=f"{caption}, over all points"))
        blocks.append(Chart(partial(plot_shares, result, part), caption=f"{caption}, against frequency."))
    if static:
        blocks.append(shares_table(static))
    return Section("Uncertainty budget", blocks)


def _listed(part: Part, source: str) -> bool:
    """Say whether a table lists a source. Only JSON has the slight effect of gains on the phase, and the reverse."""
    return ("phase" in source) == (part == "phase")


def sweep_section(sweep: Sweep) -> Section:
    """Tabulate every source's contribution, and its share of the variance, at every frequency."""
    tables = []
    for part in PARTS:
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
        row.input: f"{_digits(scale * row.contribution)} ({_share(row.share)})"
        for row in estimate.budget
        if _listed(part, row.input)
    }
    return cells | {"Combined": _digits(scale * estimate.u), "k": f"{estimate.k:.3g}"}


def _share(share: float) -> str:
    return "< 0.1 %" if 0 < share < 0.0005 else f"{100 * share:.1f} %"


def _digits(contribution: float) -> str:
    return f"{contribution:.{2 if 0 < contribution < 10 else 0}f}"


def inputs_section(result: Calibration) -> Section:
    """Tabulate the load masses, the instruments and the certificates as they were read."""
    job = result.job
    quantities = {
        f"{name}.{key}": getattr(sweep.load, key)
        for name, sweep in result.sweeps.items()
        for key in ("mass", "height", "modulus", "density")
    }
    if job.internal_mass:
        quantities["internal_mass"] = job.internal_mass
    if job.mounting:
        quantities["mounting"] = Quantity(0.0, (job.mounting,))
    for step in job.isolation:
        quantities[f"isolation above {step.above:g} Hz"] = Quantity.from_tolerance(0.0, step.transmission)
    if job.air_drag.limit is not None:
        quantities["air_drag"] = Quantity.from_tolerance(0.0, job.air_drag.limit, unit="N")
    certificates = []
    for key, instrument in job.instruments.on(*job.readings[0].phasors).items():
        if isinstance(instrument.calibration, Certificate):
            certificates.append(_certificate_table(key, instrument.calibration))
        else:
            quantities[f"{key}.gain"] = instrument.calibration.gain
            quantities[f"{key}.phase"] = instrument.calibration.phase
        if instrument.lowpass:
            quantities[f"{key}.lowpass (order {instrument.lowpass.order})"] = instrument.lowpass.cutoff
    return Section("Inputs as understood", [inputs_table(quantities), *certificates], report_only=True)


def _certificate_table(key: str, certificate: Certificate) -> Table:
    rows = [
        (
            f"{frequency:.7g}",
            f"{row.gain.value:.7g}",
            significant(row.gain.u, 2),
            with_unit(row.phase.value, "rad", 5),
            with_unit(row.phase.u, "rad", 2),
        )
        for frequency, row in zip(certificate.frequencies, certificate.responses, strict=True)
    ]
    return Table(("f (Hz)", "Gain", "u", "Phase", "u"), rows, caption=f"Certificate of {key}")
