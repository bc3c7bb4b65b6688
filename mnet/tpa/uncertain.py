"""A complex spectrum or FRF matrix that knows its uncertainty, and what it is correlated with."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mnet.arrays import Bools, Complexes, Floats
from mnet.errors import InputError
from mnet.notices import Notice, Warned, notices_in
from mnet.tpa import channels, graph
from mnet.tpa.channels import MOTIONS, Names
from mnet.tpa.graph import Index, Lines, Step
from mnet.tpa.steps import Scale, Select, Transpose


@dataclass(frozen=True, eq=False, repr=False)
class Uncertain(Warned):
    """Vectors, (line, response), or matrices, (line, response, reference), with their joint uncertainty.

    `from_hits`, `from_repeats`, `from_covariance` and `exact` give one, and so does every step that follows.
    It remembers how it was computed, so results that share a measurement stay correlated. A line without a
    value is NaN.

    Attributes:
        step: The calculation that gives it from its measurements.
        is_matrix: Whether it has references.
        frequencies: The lines, in Hz, if they are known.
        responses: The responses' names, in their positive directions, if they are known.
        references: The references' names, likewise.
        quantities: What each response measures, such as `velocity`, or "" if that is not known.
        causes: Why a line would have no value, by its index. `faults` has those that apply.
        notes: The warnings that it passes on to every result that is computed from it.
    """

    step: Step
    is_matrix: bool
    frequencies: Floats | None
    responses: Names | None
    references: Names | None
    quantities: Names
    causes: Mapping[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    _TEXTS = ("notes",)

    @property
    def mean(self) -> Complexes:
        """The complex values, in SI units. They cannot be changed."""
        mean = self.step.mean[...] if self.is_matrix else self.step.mean[..., 0]
        mean.flags.writeable = False
        return mean

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of lines and responses, and for a matrix that of references."""
        return self.mean.shape

    @property
    def u(self) -> Floats:
        """√(var Re + var Im) of each element: the root mean square distance from the mean."""
        return np.asarray(np.sqrt(np.trace(self._bivariate, axis1=-2, axis2=-1)))

    def covariance(self, other: "Uncertain | None" = None) -> Floats:
        """Return the covariance, (line, 2n, 2n), ordered re, im, re, im, …, a matrix row by row.

        Args:
            other: Another array, to get the cross-covariance with it instead.
        """
        if other is not None:
            common_axis(("the first", self), ("the second", other))
        return graph.covariance(self.step, (self if other is None else other).step)

    def bivariate(self) -> Floats:
        """Return the 2 × 2 covariance of each element's real and imaginary parts, (line, …, 2, 2)."""
        return self._bivariate.copy()

    @cached_property
    def _bivariate(self) -> Floats:
        return graph.bivariate(self.step).reshape(*self.shape, 2, 2)

    def budget(self, *, by: Literal["source", "measurement"] = "source") -> dict[str, Floats]:
        """Return the part of u² that each source causes, shaped as the mean. Sources of one name count as one.

        Args:
            by: `source` keeps apart the hits at each reference, and `measurement` sums them.
        """
        check_choice("by", by, ("source", "measurement"))
        names = {s: s.name if by == "source" else s.measurement for s in self.step.sources}
        parts = {name: np.where(np.isfinite(self.mean), 0.0, np.nan) for name in names.values()}
        for lines, (deviations,) in graph.chunked_deviations(self.step):
            for source, d in deviations.items():
                parts[names[source]][lines] += np.vecdot(d.mT, d.mT).real.reshape(-1, *self.shape[1:])
        return parts

    @property
    def singular(self) -> Bools:
        """The lines on which an element has no value."""
        return np.asarray(~np.isfinite(self.step.mean).all(axis=(1, 2)))

    @property
    def faults(self) -> dict[int, str]:
        """Why each singular line has no value."""
        lines = map(int, np.flatnonzero(self.singular))
        return {line: self.causes.get(line, "the numbers overflow") for line in lines}

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes, and a warning for each cause that leaves lines without a value."""
        return tuple(map(str, self.notices))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings, each with its `code` and its `text`."""
        lines: dict[str, list[int]] = {}
        for line, cause in self.faults.items():
            lines.setdefault(cause, []).append(line)
        notices = super().notices
        for cause, own in lines.items():
            where = channels.describe_lines(own, self.frequencies)
            notices += (Notice("singular-line", f"No value on {where}: {cause}."),)
        return notices

    def __getitem__(self, key: Any) -> "Uncertain":
        """Index lines, responses and references, each on its own. An integer keeps its axis."""
        lines, rows, columns = _indices(key, self.shape)
        step, causes = self.step, self.causes
        if len(kept := np.arange(len(step.mean))[lines]) < len(step.mean) or not isinstance(lines, slice):
            step = Lines(step, lines)
            causes = {new: causes[old] for new, old in enumerate(kept.tolist()) if old in causes}
        return replace(
            self,
            step=Select(step, rows, columns),
            frequencies=None if self.frequencies is None else self.frequencies[lines],
            responses=self.responses and _picked(self.responses, rows),
            references=self.references and _picked(self.references, columns),
            quantities=_picked(self.quantities, rows),
            causes=causes,
        )

    def select(
        self, responses: Sequence[str] | None = None, references: Sequence[str] | None = None
    ) -> "Uncertain":
        """Return channels by name, in the order given, each in its positive direction.

        Args:
            responses: The responses to keep, or None for all.
            references: The references to keep, or None for all.
        """
        rows: Index = slice(None)
        if responses is not None:
            rows = channels.positions(responses, self.responses, "responses")
        if references is None:
            return self[:, rows]
        return self[:, rows, channels.positions(references, self.references, "references")]

    def to(self, kind: str | Sequence[str]) -> "Uncertain":
        """Convert the motions to another kind, by powers of iω.

        Args:
            kind: `receptance`, `mobility` or `accelerance`, or `displacement`, `velocity` or `acceleration`,
                for all responses or for each. With one for all, a response that is no motion, such as a
                pressure, stays as it is.
        """
        wanted = channels.quantities_of(kind, len(self.quantities))
        if isinstance(kind, str) and wanted[0] in MOTIONS:
            wanted = tuple(wanted[0] if own in MOTIONS or not own else own for own in self.quantities)
        if wanted == self.quantities:
            return self
        orders = [_order(*change) for change in zip(self.labels, self.quantities, wanted, strict=True)]
        if self.frequencies is None:
            raise InputError("a motion cannot be converted without frequencies", cure="Give frequencies=.")
        with np.errstate(all="ignore"):
            factors = (2j * np.pi * self.frequencies[:, None]) ** np.array(orders)
        at_rest = dict.fromkeys(np.flatnonzero(self.frequencies == 0).tolist(), "no motion converts at 0 Hz")
        factors[list(at_rest)] = np.where(orders, np.nan, 1)
        return replace(self, step=Scale(self.step, factors), quantities=wanted, causes=at_rest | self.faults)

    def reciprocal(self) -> "Uncertain":
        """Return the transpose, for an FRF that was measured by exciting at the targets."""
        if not self.is_matrix or len(set(self.quantities)) > 1:
            cause = "only an FRF matrix whose responses are all of one kind has a reciprocal"
            raise InputError(cause, cure="Select such responses first.")
        swapped = replace(self, responses=self.references, references=self.responses)
        return replace(swapped, step=Transpose(self.step), quantities=self.quantities[:1] * self.shape[2])

    @property
    def labels(self) -> Names:
        """The responses' names, or else their indices."""
        return self.responses or tuple(f"[{index}]" for index in range(self.shape[1]))

    @property
    def reference_labels(self) -> Names:
        """The references' names, or else their indices."""
        return self.references or tuple(f"[{index}]" for index in range(self.step.mean.shape[2]))

    def __repr__(self) -> str:
        return f"Uncertain(shape={self.shape}, sources={len(self.step.sources)})"


def common_axis(*named: tuple[str, Uncertain]) -> Floats | None:
    """Check that these arrays share their lines, and return the frequencies if any of them states some."""
    axes = [(name, x.frequencies) for name, x in named if x.frequencies is not None]
    for other in axes[1:]:
        channels.check_same_axis(axes[0], other)
    if len({x.shape[0] for _, x in named}) > 1:
        counts = ", but ".join(f"{x.shape[0]} lines in {name}" for name, x in named)
        raise InputError(f"the frequency axes differ: {counts}", cure="Give the same lines to each.")
    return axes[0][1] if axes else None


def derived(
    like: Uncertain, step: Step, *others: Uncertain, notes: Iterable[Notice] = (), **changes: Any
) -> Uncertain:
    """Return the result of a step, labelled as `like`, with the faults and notes of all that went into it."""
    inputs = (like, *others)
    causes = dict(changes.pop("causes", {}))
    for x in reversed(inputs):
        causes |= x.faults
    notes = dict.fromkeys((*(note for x in inputs for note in notices_in(x, "notes")), *notes))
    frequencies = next((x.frequencies for x in inputs if x.frequencies is not None), None)
    return replace(like, step=step, frequencies=frequencies, causes=causes, notes=tuple(notes), **changes)


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name}={value!r} is unknown", cure=f"Give {' or '.join(map(repr, choices))}.")


def _order(label: str, old: str, new: str) -> int:
    if old == new:
        return 0
    if old in MOTIONS and new in MOTIONS:
        return MOTIONS[new] - MOTIONS[old]
    cause = f"{label} measures {old or 'an unstated quantity'}, which cannot be converted to {new}"
    raise InputError(cause, cure="State the right kind for each measurement.")


def _indices(key: Any, shape: tuple[int, ...]) -> list[Index]:
    keys = list(key) if isinstance(key, tuple) else [key]
    if dots := [position for position, part in enumerate(keys) if part is Ellipsis]:
        keys[dots[0] : dots[0] + 1] = [slice(None)] * (len(shape) - len(keys) + 1)
    if len(keys) > len(shape):
        raise IndexError(f"{len(keys)} indices for an array of shape {shape}")
    indices: list[Index] = [slice(None)] * 3
    for axis, part in enumerate(keys):
        kept = np.atleast_1d(np.arange(shape[axis])[part])
        if kept.ndim != 1 or not len(kept):
            cause = f"the index {part!r} selects no list of channels or lines"
            raise InputError(cause, cure=f"The shape is {shape}.")
        # A run of neighbours is taken as a view.
        indices[axis] = slice(kept[0], kept[-1] + 1) if (np.diff(kept) == 1).all() else kept
    return indices


def _picked(names: Names, index: Index) -> Names:
    return names[index] if isinstance(index, slice) else tuple(names[i] for i in index)
