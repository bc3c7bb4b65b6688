"""Rigid coupling and decoupling of FRF matrices, by the names of their degrees of freedom."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.tpa import channels
from mnet.tpa.channels import MOTIONS, Names
from mnet.tpa.graph import Step
from mnet.tpa.steps import Inverse, Linear, Product, difference
from mnet.tpa.uncertain import Uncertain, check_choice, common_axis, derived

Method = Literal["dual", "primal"]


def couple(*parts: Uncertain, interface: Sequence[str] | None = None, method: Method = "dual") -> Uncertain:
    """The FRFs of the parts when they are joined at each degree of freedom that they name alike.

    Dual: Y − Y Bᵀ (B Y Bᵀ)⁻¹ B Y, which needs only the interface among both responses and references.
    Primal: (Lᵀ Y⁻¹ L)⁻¹, which needs every degree of freedom among both. Each name appears once in the
    result. `interface` guards against a name that two parts share by accident, or that one lacks.
    """
    check_choice("method", method, ("dual", "primal"))
    parts = _comparable(parts)
    joints = _joints(parts, interface)
    kinds = {name: q for part in parts for name, q in zip(part.labels, part.quantities, strict=True)}
    rows = tuple(kinds)
    columns = tuple({name: 0 for part in parts for name in part.reference_labels})
    step = _dual(parts, joints, rows, columns) if method == "dual" else _primal(parts, rows, columns)
    singular = "the interface matrix is singular" if method == "dual" else "a part's FRF matrix is singular"
    return derived(
        parts[0],
        step,
        *parts[1:],
        responses=rows,
        references=columns,
        quantities=tuple(kinds.values()),
        causes=dict.fromkeys(range(len(step.mean)), singular),
    )


def decouple(
    assembly: Uncertain, part: Uncertain, *, interface: Sequence[str], method: Method = "dual"
) -> Uncertain:
    """What is left of `assembly` when `part` is taken off at `interface`: coupling with the negative part.

    Any other degree of freedom that `part` names lies on it, and is left out of the result. The caller must
    leave out any that lies on the part but is named only by the assembly: its result has no meaning.
    """
    assembly, part = _comparable((assembly, part))
    joints = channels.listed(interface)
    inside = {*part.labels, *part.reference_labels} - {*joints}
    rest = assembly.select(
        *([n for n in ns if n not in inside] for ns in (assembly.labels, assembly.reference_labels))
    )
    removed, unit = part.select(joints, joints), np.eye(len(joints))
    return couple(
        rest, derived(removed, Linear((-unit, removed.step, unit))), interface=joints, method=method
    )


def join(*parts: Uncertain, along: Literal["responses", "references"]) -> Uncertain:
    """One array from several that hold different responses, or different references, of one structure."""
    check_choice("along", along, ("responses", "references"))
    common_axis(*((f"part {number}", part) for number, part in enumerate(parts, 1)))
    stacked = along == "responses"
    if not parts or any(p.responses is None or (p.references is None) == p.is_matrix for p in parts):
        raise InputError("the parts to be joined have no names", cure="Name their responses and references.")
    first = parts[0]
    if any(part.is_matrix != first.is_matrix for part in parts) or not (stacked or first.is_matrix):
        raise InputError(f"these arrays cannot be joined along {along}", cure="Give FRF matrices only.")
    if stacked:
        parts = tuple(part.select(None, first.references) for part in parts)
    else:
        parts = tuple(part.select(first.responses).to(first.quantities) for part in parts)
    names = tuple(name for part in parts for name in (part.labels if stacked else part.reference_labels))
    channels.check_distinct(names, along)
    rows, columns = (names, first.reference_labels) if stacked else (first.labels, names)
    step = Linear(*((_same(rows, p.labels), p.step, _same(p.reference_labels, columns)) for p in parts))
    quantities = tuple(q for part in parts for q in part.quantities) if stacked else first.quantities
    references = columns if first.is_matrix else None
    return derived(first, step, *parts[1:], responses=rows, references=references, quantities=quantities)


def _comparable(parts: Sequence[Uncertain]) -> tuple[Uncertain, ...]:
    """Named parts on one frequency axis, with their motions of one kind."""
    if len(parts) < 2:
        raise InputError("coupling needs two parts or more", cure="Give each part as an argument.")
    for number, part in enumerate(parts, 1):
        if not isinstance(part, Uncertain) or not (part.responses and part.references):
            raise InputError(
                f"part {number} has no names", cure="Give an FRF with responses= and references=."
            )
    common_axis(*((f"part {number}", part) for number, part in enumerate(parts, 1)))
    motion = next((q for part in parts for q in part.quantities if q in MOTIONS), None)
    return tuple(part.to(motion) if motion else part for part in parts)


def _joints(parts: Sequence[Uncertain], interface: Sequence[str] | None) -> Names:
    names = [dict.fromkeys((*part.labels, *part.reference_labels)) for part in parts]
    joints = tuple(name for name, count in Counter(n for own in names for n in own).items() if count > 1)
    if interface is not None:
        if extra := [name for name in joints if name not in channels.listed(interface)]:
            cause = f"{channels.in_words(extra)} is in two parts, but not in the interface"
            raise InputError(cause, cure="Add it to the interface, or rename it in one part.")
        if missing := [name for name in channels.listed(interface) if name not in joints]:
            cause = f"the interface has {channels.in_words(missing)}, which no two parts share"
            raise InputError(cause, cure="Give it the same name in the parts that it joins.")
    for number, (part, own) in enumerate(zip(parts, names, strict=True), 1):
        if not (touching := [name for name in joints if name in own]):
            cause = f"part {number} shares no degree of freedom with another"
            raise InputError(cause, cure="Give the interface the same names in each part.")
        channels.positions(touching, part.responses, f"responses of part {number}")
        channels.positions(touching, part.references, f"references of part {number}")
    return joints


def _dual(parts: Sequence[Uncertain], joints: Names, rows: Names, columns: Names) -> Step:
    owners = {name: [i for i, part in enumerate(parts) if name in part.labels] for name in joints}
    # One condition for each further part at a joint: it moves as the first does.
    links = [(name, first, other) for name, (first, *others) in owners.items() for other in others]

    def signed(i: int, names: Names) -> Floats:
        signs = np.array([(i == first) - (i == other) for _, first, other in links])
        return np.asarray(signs[:, None] * _same([name for name, _, _ in links], names))

    def once(wanted: Names, i: int, names: Names) -> Floats:
        return np.where([owners.get(name, [i])[0] == i for name in names], _same(wanted, names), 0.0)

    def block(*, gap: bool, load: bool) -> Step:
        """The uncoupled Y, with B before it if `gap`, and Bᵀ after it if `load`."""
        return Linear(
            *(
                (
                    signed(i, p.labels) if gap else once(rows, i, p.labels),
                    p.step,
                    (signed(i, p.reference_labels) if load else once(columns, i, p.reference_labels)).T,
                )
                for i, p in enumerate(parts)
            )
        )

    interface_forces = Product(Inverse(block(gap=True, load=True)), block(gap=True, load=False))
    return difference(block(gap=False, load=False), Product(block(gap=False, load=True), interface_forces))


def _primal(parts: Sequence[Uncertain], rows: Names, columns: Names) -> Step:
    for number, part in enumerate(parts, 1):
        if set(part.labels) != set(part.reference_labels):
            cause = f"the primal method needs the same responses as references, and part {number} differs"
            raise InputError(cause, cure="Use the dual method.")
    impedances = ((_same(columns, p.reference_labels), Inverse(p.step), _same(p.labels, rows)) for p in parts)
    return Inverse(Linear(*impedances))


def _same(first: Sequence[str], second: Sequence[str]) -> Floats:
    """The Boolean matrix that links equal names."""
    return np.array([[a == b for b in second] for a in first], dtype=float)
