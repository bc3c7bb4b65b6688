"""The tables, charts and JSON of an uncertainty evaluation, the same for every method."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mnet.formatting import percent, significant, with_unit
from mnet.gum import BudgetRow, Estimate, Evaluation, Inputs, MonteCarlo
from mnet.gum.propagation import Sensitivity
from mnet.report.document import Block, Chart, Document, Section, Table
from mnet.report.figure import new_figure, plain
from mnet.report.inputs import degrees_of_freedom, inputs_section
from mnet.report.monte_carlo import monte_carlo_json, monte_carlo_section
from mnet.report.statement import plus_minus
from mnet.units import display_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "budget_table",
    "correlation_table",
    "document",
    "evaluation_json",
    "evaluation_sections",
    "parameters_json",
    "plot_budget",
    "results_table",
    "shares_table",
    "variance_table",
]

_VISIBLE_SHARE = 0.0005
_ROUND_OFF = 1e-10
_MOST_BARS = 8
# Each chart costs a tenth of a second, and a larger square of numbers fits no page.
_MOST_CHARTS = 12
_MOST_COLUMNS = 12


def results_table(estimates: Mapping[str, Estimate], *, caption: str = "") -> Table:
    """Tabulate each result as y ± U, with k, the coverage that k gives, and the standard uncertainty."""
    rows = [
        (
            name,
            plus_minus(each.value, each.U, each.unit),
            f"{each.k:.3g}",
            f"{100 * each.probability:.{0 if each.probability < 0.985 else 1}f} %" if each.u else "–",
            with_unit(each.u, each.unit, 2, like=max(abs(each.value), each.U)),
            percent(each.relative_u),
        )
        for name, each in estimates.items()
    ]
    note = "U is k times the standard uncertainty u. The coverage assumes a normal or t distribution."
    return Table(
        ("Quantity", "Value ± U", "k", "Coverage", "u", "Relative u"), rows, caption=caption, note=note
    )


def shares_table(estimates: Mapping[str, Estimate]) -> Table:
    """Return every result's budget at a glance: the share of its variance that comes from each source."""
    shares = [{row.input: row.share for row in estimate.budget} for estimate in estimates.values()]
    by_source = {source: [each.get(source, 0.0) for each in shares] for own in shares for source in own}
    ranked = dict(sorted(by_source.items(), key=lambda item: -max(item[1])))
    return variance_table(list(estimates), ranked, caption="Share of each result's variance")


def variance_table(results: Sequence[str], shares: Mapping[str, Sequence[float]], *, caption: str) -> Table:
    """Return a table with a column for each result and a row for each source that matters.

    Args:
        results: The results' names.
        shares: For each source, in the order of the rows, the fraction that it has of each result's variance.
        caption: The table's caption.
    """
    rows = [(source, *map(_share, own)) for source, own in shares.items() if max(own) >= _VISIBLE_SHARE]
    minor = sum(any(own) for own in shares.values()) - len(rows)
    note = f"Not listed: {minor} more, each below {100 * _VISIBLE_SHARE:g} %." if minor else ""
    return Table(("Source", *results), rows, caption=caption, note=note)


def budget_table(estimate: Estimate, inputs: Inputs) -> Table:
    """Tabulate one result's budget, largest first. Inputs that do not act on it are left out."""
    ranked = sorted(estimate.budget, key=lambda row: -row.share)
    relevant = [row for row in ranked if any(map(_acts, row.members))]
    rows = [line for row in relevant for line in _budget_lines(row, estimate, inputs)]
    combined = with_unit(estimate.u, estimate.unit, 3, like=estimate.value)
    total = _share(sum(row.share for row in ranked))
    rows.append(("Combined", "", "", "", combined, degrees_of_freedom(estimate.dof), total))
    header = ("Source", "u of input", "Sensitivity", "Relative sensitivity", "Contribution", "dof", "Share")
    statement = (
        f"{estimate.name} = {plus_minus(estimate.value, estimate.U, estimate.unit)} (k = {estimate.k:.3g})"
    )
    return Table(header, rows, caption=statement)


def _acts(member: Sensitivity) -> bool:
    """Tell a real sensitivity from round-off. An input of value zero has no relative one to judge by."""
    return abs(member.relative_sensitivity or 0) > _ROUND_OFF or bool(
        member.sensitivity and not member.relative_sensitivity
    )


def _budget_lines(row: BudgetRow, estimate: Estimate, inputs: Inputs) -> Iterator[tuple[str, ...]]:
    """Yield a source's line. Inputs that vary together have one contribution, and a line each beneath it."""
    contribution = with_unit(row.contribution, estimate.unit, 2, like=estimate.value)
    totals = (contribution, degrees_of_freedom(row.dof), _share(row.share))
    first = inputs.column(row.members[0].input)
    source = next(each for each in inputs.sources if each.name == row.input and each.columns[0] == first)
    size, unit = display_unit(estimate.value, estimate.unit)
    if len(row.members) > 1:
        yield (row.input, "", "", "", *totals)
    spreads = dict(zip(source.columns.tolist(), np.sqrt(source.covariance.diagonal()), strict=True))
    for member in row.members:
        quantity, u = inputs.quantities[member.input], spreads[inputs.column(member.input)]
        input_size, input_unit = display_unit(quantity.value, quantity.unit)
        per = f"/({input_unit})" if "/" in input_unit else f"/{input_unit}" if input_unit else ""
        cells = (
            with_unit(u, quantity.unit, 2, like=quantity.value),
            f"{significant(member.sensitivity * input_size / size)} {unit}{per}".rstrip(),
            "–" if member.relative_sensitivity is None else f"{member.relative_sensitivity:z.3f}",
        )
        if len(row.members) == 1:
            yield (row.input, *cells, *totals)
        elif _acts(member):
            yield (f"– {member.input}", *cells, "", "", "")


def _share(share: float) -> str:
    return f"{100 * share:.1f} %" if share else "–"


def plot_budget(estimate: Estimate) -> "Figure":
    """Plot the largest shares of a result's variance as bars.

    Args:
        estimate: One result of an evaluation, with its budget.
    """
    ranked = sorted(estimate.budget, key=lambda row: -row.share)
    bars = [(row.input, row.share) for row in ranked[:_MOST_BARS] if row.share >= _VISIBLE_SHARE]
    if (rest := sum(row.share for row in ranked[len(bars) :])) >= _VISIBLE_SHARE:
        bars.append(("all others", rest))
    figure, (panel,) = new_figure(height=0.7 + 0.24 * max(len(bars), 2))
    drawn = panel.barh(range(len(bars)), [100 * share for _, share in bars], height=0.65)
    panel.bar_label(drawn, fmt="%.1f", padding=3)
    names = (name if len(name) <= 40 else f"{name[:19]}…{name[-20:]}" for name, _ in bars)
    panel.set_yticks(range(len(bars)), [plain(name) for name in names])
    panel.set(xlim=(0, 108), xlabel=f"Share of the variance of {plain(estimate.name)} (%)")
    panel.invert_yaxis()
    panel.grid(axis="y", visible=False)
    return figure


def correlation_table(evaluation: Evaluation) -> Table:
    """Tabulate the results' correlation coefficients: a square, or for many results the pairs that matter."""
    names, matrix = evaluation.names, evaluation.correlation
    if len(names) <= _MOST_COLUMNS:
        rows = [(name, *(f"{r:z.3f}" for r in row)) for name, row in zip(names, matrix, strict=True)]
        return Table(("", *names), rows)
    pairs = [
        (names[i], names[j], f"{matrix[i, j]:.3f}") for i, j in np.argwhere(np.triu(abs(matrix), 1) >= 0.5)
    ]
    return Table(("Result", "Result", "Correlation"), pairs, note="Pairs within ±0.5 are only in the JSON.")


def evaluation_sections(evaluation: Evaluation, monte_carlo: MonteCarlo | None = None) -> list[Section]:
    """Return budgets, correlations and the Monte Carlo check. Of the first two, the terminal shows the shares."""
    sections = []
    if any(estimate.u for estimate in evaluation.values()):
        sections.append(Section("Uncertainty budget", [shares_table(part) for part in _parts(evaluation)]))
    details: list[Block] = []
    for index, estimate in enumerate(evaluation.values()):
        details.append(budget_table(estimate, evaluation.inputs))
        if estimate.u and index < _MOST_CHARTS:
            details.append(Chart(partial(plot_budget, estimate)))
    sections.append(Section("Budget of each result", details, report_only=True))
    if len(evaluation) > 1:
        sections.append(
            Section("Correlation of the results", [correlation_table(evaluation)], report_only=True)
        )
    return [*sections, monte_carlo_section(monte_carlo)] if monte_carlo else sections


def _parts(estimates: Mapping[str, Estimate], size: int = 6) -> Iterable[Mapping[str, Estimate]]:
    items = list(estimates.items())
    return (dict(items[start : start + size]) for start in range(0, len(items), size))


def document(evaluation: Evaluation) -> Document:
    """The report of a bare evaluation."""
    sections = [inputs_section(evaluation.inputs), *evaluation_sections(evaluation)]
    return Document("Evaluation of uncertainty", [results_table(evaluation)], sections=sections)


def parameters_json(estimates: Mapping[str, Estimate]) -> dict[str, object]:
    """The value of the `parameters` key. Infinite degrees of freedom are written as null."""
    return {
        name: {
            **{key: getattr(estimate, key) for key in ("value", "unit", "u", "k", "U", "dof")},
            "budget": [_row_json(row) for row in estimate.budget],
        }
        for name, estimate in estimates.items()
    }


def _row_json(row: BudgetRow) -> dict[str, object]:
    keys = ("input", "sensitivity", "relative_sensitivity")
    entry = {key: getattr(row, key) for key in (*keys, "contribution", "share")}
    if [member.input for member in row.members] != [row.input]:
        entry["members"] = [{key: getattr(member, key) for key in keys} for member in row.members]
    return entry


def evaluation_json(evaluation: Evaluation, monte_carlo: MonteCarlo | None = None) -> dict[str, object]:
    """The keys `parameters` and `correlation`, and `monte_carlo` if there was a run."""
    return {
        "parameters": parameters_json(evaluation),
        "correlation": {"names": evaluation.names, "matrix": evaluation.correlation},
        **({"monte_carlo": monte_carlo_json(monte_carlo)} if monte_carlo else {}),
    }
