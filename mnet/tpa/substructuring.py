"""Rigid coupling and decoupling of FRF matrices, by the names of their degrees of freedom."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.formatting import listed
from mnet.tpa import channels
from mnet.tpa.channels import MOTIONS, Names
from mnet.tpa.graph import Step
from mnet.tpa.solvers import Inverse
from mnet.tpa.steps import Linear, Product, difference
from mnet.tpa.uncertain import Uncertain, check_choice, common_axis, derived

Method = Literal["dual", "primal"]


def couple(*parts: Uncertain, interface: Sequence[str] | None = None, method: Method = "dual") -> Uncertain:
    """Return the FRFs of the parts when they are joined at each degree of freedom that they name alike.

    Args:
        *parts: Two FRF matrices or more, with named channels. Each name appears once in the result.
        interface: The joined degrees of freedom. It guards against a name that two parts share by accident,
            or that one lacks.
        method: `dual` is Y − Y Bᵀ (B Y Bᵀ)⁻¹ B Y, which needs only the interface among both responses and
            references. `primal` is (Lᵀ Y⁻¹ L)⁻¹, which needs every degree of freedom among both.

    Examples:
        Masses of 1 kg and 3 kg move as one of 4 kg.

        >>> from mnet import tpa
        >>> light, heavy = (tpa.exact([[[1 / m]]], responses=["1+Z"], references=["1+Z"]) for m in (1, 3))
        >>> couple(light, heavy).mean.real.round(6).item()
        0.25
    """
    check_choice("method", method, ("dual", "primal"))
    parts = _compatible(parts)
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
    """Return the FRFs of what is left when a part is taken off an assembly, by coupling with the negative part.

    Args:
        assembly: The assembly's FRFs. Leave out any degree of freedom that lies on the part but that only the
            assembly names: its result has no meaning.
        part: The part's FRFs. Whatever it names besides the interface lies on it, and is left out of the
            result.
        interface: The degrees of freedom at which the part is joined.
        method: `dual` or `primal`, as in `couple`.
    """
    assembly, part = _compatible((assembly, part))
    joints = channels.canonical_names(interface)
    inside = {*part.labels, *part.reference_labels} - {*joints}
    rows = [name for name in assembly.labels if name not in inside]
    rest = assembly.select(rows, [name for name in assembly.reference_labels if name not in inside])
    removed, unit = part.select(joints, joints), np.eye(len(joints))
    negative = derived(removed, Linear((-unit, removed.step, unit)))
    return couple(rest, negative, interface=joints, method=method)


def join(*parts: Uncertain, along: Literal["responses", "references"]) -> Uncertain:
    """Return one array from several that hold different responses, or different references, of one structure.

    Args:
        *parts: The arrays, with named channels.
        along: `responses` or `references`: the channels in which the parts differ.
    """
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
    placed = ((_selection(rows, p.labels), p.step, _selection(p.reference_labels, columns)) for p in parts)
    step = Linear(*placed)
    quantities = tuple(q for part in parts for q in part.quantities) if stacked else first.quantities
    references = columns if first.is_matrix else None
    return derived(first, step, *parts[1:], responses=rows, references=references, quantities=quantities)


def _compatible(parts: Sequence[Uncertain]) -> tuple[Uncertain, ...]:
    """Check that the parts are named and share their lines, and convert their motions to one kind."""
    if len(parts) < 2:
        raise InputError("coupling needs two parts or more", cure="Give each part as an argument.")
    for number, part in enumerate(parts, 1):
        if not isinstance(part, Uncertain) or not (part.responses and part.references):
            cure = "Give an FRF with responses= and references=."
            raise InputError(f"part {number} has no names", cure=cure)
    common_axis(*((f"part {number}", part) for number, part in enumerate(parts, 1)))
    motion = next((q for part in parts for q in part.quantities if q in MOTIONS), None)
    return tuple(part.to(motion) if motion else part for part in parts)


def _joints(parts: Sequence[Uncertain], interface: Sequence[str] | None) -> Names:
    names = [dict.fromkeys((*part.labels, *part.reference_labels)) for part in parts]
    joints = tuple(name for name, count in Counter(n for own in names for n in own).items() if count > 1)
    if interface is not None:
        if extra := [name for name in joints if name not in channels.canonical_names(interface)]:
            cause = f"{listed(extra)} is in two parts, but not in the interface"
            raise InputError(cause, cure="Add it to the interface, or rename it in one part.")
        if missing := [name for name in channels.canonical_names(interface) if name not in joints]:
            cause = f"the interface has {listed(missing)}, which no two parts share"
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
        """Return part i's columns of B."""
        signs = np.array([(i == first) - (i == other) for _, first, other in links])
        return np.asarray(signs[:, None] * _selection([name for name, _, _ in links], names))

    def kept(wanted: Names, i: int, names: Names) -> Floats:
        """Return the matrix that places part i's channels in the result, a joint's from its first part only."""
        return np.where([owners.get(name, [i])[0] == i for name in names], _selection(wanted, names), 0.0)

    def block(left: Callable[[int, Names], Floats], right: Callable[[int, Names], Floats]) -> Step:
        """Return the uncoupled Y between two matrices that are given part by part."""
        terms = ((left(i, p.labels), p.step, right(i, p.reference_labels).T) for i, p in enumerate(parts))
        return Linear(*terms)

    responses, references = partial(kept, rows), partial(kept, columns)
    interface_forces = Product(Inverse(block(signed, signed)), block(signed, references))
    return difference(block(responses, references), Product(block(responses, signed), interface_forces))


def _primal(parts: Sequence[Uncertain], rows: Names, columns: Names) -> Step:
    for number, part in enumerate(parts, 1):
        if set(part.labels) != set(part.reference_labels):
            cause = f"the primal method needs the same responses as references, and part {number} differs"
            raise InputError(cause, cure="Use the dual method.")
    impedances = (
        (_selection(columns, p.reference_labels), Inverse(p.step), _selection(p.labels, rows)) for p in parts
    )
    return Inverse(Linear(*impedances))


def _selection(first: Sequence[str], second: Sequence[str]) -> Floats:
    """Return the Boolean matrix that links equal names."""
    return np.array([[a == b for b in second] for a in first], dtype=float)
