"""The worksheets of UNCERT CoP 13: a line for each source of uncertainty in one result."""

from collections.abc import Iterator

from mnet.gum import BudgetRow, Component, Estimate, Inputs
from mnet.report.document import Table
from mnet.report.inputs import degrees_of_freedom
from mnet.report.numbers import percent, with_unit

_HEADER = ("Source", "Type", "Value", "Distribution", "Divisor", "cᵢ", "uᵢ(y)", "dof")
_DIVISORS = {"rectangular": "√3", "triangular": "√6", "arcsine": "√2", "normal": "1"}


def worksheet(estimate: Estimate, inputs: Inputs, title: str) -> Table:
    """In the order of the inputs, as the code of practice has it. cᵢ is relative: (x/y)·∂y/∂x."""
    rows = [line for row in estimate.budget for line in _lines(row, estimate, inputs)]
    dof = degrees_of_freedom(estimate.dof)
    rows.append(("Combined standard uncertainty", "", "", "", "", "", _size(estimate.u, estimate), dof))
    rows.append(
        (f"Expanded uncertainty, k = {estimate.k:.3g}", "", "", "", "", "", _size(estimate.U, estimate), dof)
    )
    return Table(
        _HEADER, rows, caption=f"{title}: {estimate.name} = {with_unit(estimate.value, estimate.unit, 5)}"
    )


def _lines(row: BudgetRow, estimate: Estimate, inputs: Inputs) -> Iterator[tuple[str, ...]]:
    acting = [member for member in row.members if member.sensitivity]
    if not acting:
        return
    first = inputs.quantities[acting[0].input]
    # An error with the estimate zero, such as an extra source, enters one for one.
    coefficient = f"{row.relative_sensitivity or 0.0:z.3f}" if first.value else "1"
    shared = [
        (each, inputs.quantities[member.input].value)
        for member in acting
        for each in inputs.quantities[member.input].components
        if each.shared == row.input
    ]
    if shared:
        described = _describe(shared[0][0], first.unit, first.value)
        if len({_describe(each, first.unit, value) for each, value in shared}) > 1:
            fractions = {
                f"± {percent(abs(each.u) * each.divisor / value)}" for each, value in shared if value
            }
            described = (described[0], fractions.pop() if len(fractions) == 1 else "various", *described[2:])
        yield (
            row.input,
            *described,
            coefficient,
            _size(row.contribution, estimate),
            degrees_of_freedom(row.dof),
        )
    elif len(acting) == 1 and (len(row.members) == 1 or not first.value):
        for each in first.own_components:
            contribution = _size(abs(acting[0].sensitivity) * each.u, estimate)
            # Only a relative source on a modulus has no unit and no value.
            unit = first.unit or ("%" if estimate.unit and not first.value else "")
            described = _describe(each, unit, first.value or estimate.value)
            yield (row.input, *described, coefficient, contribution, degrees_of_freedom(each.dof))
    else:
        yield (
            row.input,
            "",
            "–",
            "joint",
            "–",
            coefficient,
            _size(row.contribution, estimate),
            degrees_of_freedom(row.dof),
        )


def _describe(component: Component, unit: str, like: float) -> tuple[str, ...]:
    scale = 100 if unit == "%" else 1
    size = with_unit(float(f"{abs(component.u) * component.divisor * scale:.3g}"), unit, like=like)
    bounded = component.distribution != "normal"
    return (
        component.type,
        f"± {size}" if bounded else size,
        component.distribution,
        _DIVISORS[component.distribution],
    )


def _size(u: float, estimate: Estimate) -> str:
    """What is left of an effect that cancels is round-off."""
    return with_unit(u if u > 1e-8 * estimate.u else 0.0, estimate.unit, 3, like=estimate.value)
