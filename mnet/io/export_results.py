"""Elastic constants as a spreadsheet: a row for each material or specimen, a group of columns for each constant."""

from collections.abc import Iterable, Mapping, Sequence

from mnet.errors import MnetError
from mnet.gum import Estimate
from mnet.io.export import Value, write_table
from mnet.io.output import PathLike
from mnet.units import si_factor, usual_unit

__all__ = ["export_estimates"]


def export_estimates(
    path: PathLike,
    estimates: Iterable[tuple[str, Estimate]] | Mapping[str, Estimate],
    *,
    rejected: Sequence[MnetError] = (),
    warnings: Sequence[str] = (),
    inputs: Iterable[PathLike] = (),
) -> None:
    """Write estimates named `owner.symbol`, unrounded. Rows left out and warnings follow as notes."""
    owners: dict[str, dict[str, Value]] = {}
    for name, estimate in estimates.items() if isinstance(estimates, Mapping) else estimates:
        owner, _, symbol = name.rpartition(".")
        owners.setdefault(owner, {}).update(_cells(symbol, estimate))
    headers = list(dict.fromkeys(header for cells in owners.values() for header in cells))
    rows = [[owner, *map(cells.get, headers), None] for owner, cells in owners.items()]
    notes = [("left out", str(error)) for error in rejected] + [("warning", text) for text in warnings]
    rows += [[kind, *[None] * len(headers), text] for kind, text in notes]
    write_table(path, ["name", *headers, "note"], rows, inputs=inputs)


def _cells(symbol: str, y: Estimate) -> dict[str, Value]:
    unit = usual_unit(y.unit) if y.unit in ("Pa", "m") else y.unit
    size = si_factor(unit, y.unit)
    suffix = f" [{unit}]" if unit else ""
    return {
        f"{symbol}{suffix}": y.value / size,
        f"{symbol} expanded U{suffix}": y.U / size,
        f"{symbol} k": y.k,
        f"{symbol} standard u{suffix}": y.u / size,
        f"{symbol} dof": y.dof,
    }
