"""Uncertain FRFs and operational spectra from files, aligned by node and signed direction."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mnet import tpa
from mnet.arrays import Complexes, Floats
from mnet.errors import InputError, check_limit, located, unknown
from mnet.formatting import listed, number
from mnet.notices import Notice
from mnet.progress import counted
from mnet.signals.spectra import coherent_share, phase_referenced
from mnet.tpa.channels import Names, axis_of, canonical, canonical_names, check_same_axis, positions
from mnet.tpa.io.channels import Channel, channels_of, frfs_from_records, lines_within, spectra_from_records
from mnet.tpa.io.files import Files, Layout, read_functions
from mnet.tpa.io.function import MAX_FUNCTIONS, MAX_VALUES, Function, Role
from mnet.tpa.measurements import Of

MAX_RESPONSES, MAX_REFERENCES = 10_000, 1000
MAX_HITS, MAX_REPEATS = 1000, 20_000
MAX_ALL_FUNCTIONS = 1_000_000
_LEAST_COHERENCE = 0.8  # about 1 dB


@dataclass
class _Measurement:
    """The repeats of each (response, reference), in order, under the signed names that came first."""

    name: str
    repeats: dict[tuple[str, str], list[Channel]] = field(default_factory=dict)
    responses: dict[str, Channel] = field(default_factory=dict)
    references: dict[str, str] = field(default_factory=dict)
    covariance: Floats | None = None
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    functions: int = 0
    values: int = 0

    def add(self, channel: Channel) -> None:
        response, reference = canonical_names((channel.response, channel.reference))
        first = next(iter(self.responses.values()), channel)
        if channel.abscissa is not first.abscissa:
            check_same_axis((first.origin, first.abscissa), (channel.origin, channel.abscissa))
        like = self.responses.setdefault(response, channel)
        if like.quantity != channel.quantity:
            both = f"{like.quantity} in {like.origin}, but {channel.quantity} in {channel.origin}"
            raise InputError(f"{response} is {both}", cure="Export them alike, or give them different names.")
        self.references.setdefault(reference, channel.reference)
        self.repeats.setdefault((response, reference), []).append(channel)
        self.counts[response, reference] += len(channel.values)
        self.functions += 1
        self.values += channel.values.size
        self._check_limits(response, reference)

    def _check_limits(self, response: str, reference: str) -> None:
        """Refuse as soon as a limit is passed, and not once every file is in memory."""
        count, fewer = self.counts[response, reference], "Give fewer files, or `ignore` some channels."
        if reference:
            check_limit(count, MAX_HITS, f"hits so far at {reference}", "Give fewer, and each file once.")
        else:
            cure = "Give fewer or shorter files, or less overlap."
            check_limit(count, MAX_REPEATS, f"repeats so far of {response}", cure)
        check_limit(len(self.responses), MAX_RESPONSES, "responses so far", fewer)
        check_limit(len(self.references), MAX_REFERENCES, "references so far", fewer)
        pairs = len(self.responses) * len(self.references)
        check_limit(pairs, MAX_FUNCTIONS, "pairs of a response and a reference so far", fewer)
        check_limit(self.functions, MAX_ALL_FUNCTIONS, "functions so far", fewer)
        check_limit(self.values, MAX_VALUES, "values so far", "Give fewer files, or a narrower `band`.")

    def count(self, reference: str) -> int:
        counts = {response: self.counts[response, reference] for response in self.responses}
        fewest, most = min(counts, key=counts.__getitem__), max(counts, key=counts.__getitem__)
        if counts[fewest] != counts[most]:
            at = f" for the reference {reference}" if reference else ""
            cause = f"{most} has {counts[most]} repeats{at}, but {fewest} has {counts[fewest]}"
            cure = "Every repeat needs every response: add it, or `ignore` the channel."
            raise InputError(cause, cure=cure)
        return counts[most]

    @property
    def frequencies(self) -> Floats:
        return next(iter(self.responses.values())).abscissa

    @property
    def labels(self) -> dict[str, Any]:
        """The keywords that describe it to `tpa.from_hits` and its like."""
        rows = self.responses.values()
        names, kinds = [row.response for row in rows], [row.quantity for row in rows]
        return {"frequencies": self.frequencies, "responses": names, "kind": kinds, "name": self.name}

    def stacked(self, references: Sequence[str]) -> Complexes:
        """Return the values as (repeat, line, response, reference), in SI units."""
        shape = (len(self.responses), len(references), self.count(references[0]), len(self.frequencies))
        values = np.empty(shape, dtype=complex)
        for i, (response, like) in enumerate(self.responses.items()):
            for j, reference in enumerate(references):
                sign, done = _sign(like.response, self.references[reference]), 0
                for c in self.repeats[response, reference]:
                    with np.errstate(all="ignore"):
                        part = c.values * np.float64(c.factor * sign * _sign(c.response, c.reference))
                    values[i, j, done : done + len(part)] = part
                    done += len(part)
        return values.transpose(2, 3, 0, 1)


def _read_channels(
    files: Files, wanted: Role, measurement: _Measurement
) -> Iterator[tuple[Role, list[Channel]]]:
    """Yield each file's channels of the wanted role, or else its time records."""
    entities: dict[str, str] = {}
    old: dict[str, None] = {}
    new: dict[str, None] = {}
    if not files.paths or isinstance(files.paths, str):
        raise InputError("no list of files is given", cure="Name one file or more, in a list.")
    for entry in counted(f"{measurement.name}: file", files.paths):
        path, layout = entry if isinstance(entry, tuple) else (entry, Layout())
        contents = read_functions(path, layout)
        role = wanted if any(function.role == wanted for function in contents.functions) else "time"
        with located(file=str(path)):
            stored = [function for function in contents.functions if function.role == role]
            functions = _renamed(stored, files.rename)
            old |= _names(contents.functions)
            new |= _names(functions)
            channels = list(channels_of(functions, str(path), files))
            if not channels:
                held = listed([*dict.fromkeys(function.description for function in contents.functions)])
                what = "FRF" if wanted == "frf" else "spectrum"
                cause = f"the file holds no {what} or time record to use (it has: {held})"
                raise InputError(cause, cure="Export those, or ignore fewer channels.")
            _check_entities(functions, entities)
            if contents.covariance is not None:
                if len(files.paths) > 1 or role == "time" or len(channels) < len(functions):
                    cause = "a stated covariance describes one whole file of spectra"
                    raise InputError(cause, cure="Give that file alone, and ignore no channel.")
                measurement.covariance, axis = contents.covariance, channels[0].abscissa
                if contents.covariance.shape[:-2] == axis.shape:  # one for each line
                    measurement.covariance = contents.covariance[lines_within(axis, files.band)]
        yield role, channels
    _check_used("rename", [*files.rename], [*old, *map(_node, old)])
    _check_used("ignore", files.ignore, [*new, *old])
    _check_used("unit", [*files.unit] if isinstance(files.unit, Mapping) else [], [*new])


def _names(functions: Sequence[Function]) -> dict[str, None]:
    signed = dict.fromkeys(name for function in functions for name in (function.response, function.reference))
    return dict.fromkeys(canonical_names([*filter(None, signed)]))


def _node(name: str) -> str:
    return name.rpartition("+")[0] if axis_of(name) else name


def _check_used(key: str, given: Sequence[str], known: Sequence[str]) -> None:
    """Refuse a name that matches no channel, since a misspelt one would otherwise have no effect."""
    among = set(known)
    for name in given:
        if canonical(name)[0] not in among:
            raise unknown("channel", name, known).at(key)


def _renamed(functions: list[Function], rename: Mapping[str, str]) -> list[Function]:
    table = {canonical(old)[0]: (canonical(old)[1], new) for old, new in rename.items()}

    def name(signed: str) -> str:
        positive, sign = canonical(signed)
        if positive not in table and _node(positive) not in table:
            return signed
        turn, new = table.get(positive) or (1, f"{table[_node(positive)][1]}+{axis_of(positive)}")
        positive, own = canonical(new)
        flipped = sign * turn * own < 0
        if flipped and not axis_of(positive):
            raise InputError(f"{signed} is reversed, but {new} has no direction", cure=f"Name it as {new}+Z.")
        return f"{_node(positive)}{'-' if flipped else '+'}{axis_of(positive)}" if axis_of(positive) else new

    if not table:
        return functions
    result = [replace(f, response=name(f.response), reference=name(f.reference)) for f in functions]
    if len(_names(result)) < len(_names(functions)):
        raise InputError("`rename` gives two channels one name", cure="Keep their names apart.")
    return result


def _check_entities(functions: Sequence[Function], seen: dict[str, str]) -> None:
    """Refuse one name on two components, such as node 1 of the engine and of the body: they are no repeats."""
    for function in functions:
        names = (function.response, function.reference) if function.role == "frf" else (function.response,)
        for side, (name, entity) in enumerate(zip(canonical_names(names), function.entities, strict=False)):
            key = f"{name} {side or 'force' in function.quantities}"
            if entity and canonical(entity)[0] != name and seen.setdefault(key, entity) != entity:
                cause = f"{name} is the name of two channels, on {seen[key]} and on {entity}"
                cure = "Name the channels by `responses` and `references`."
                raise InputError(cause, cure=cure, place=function.place)


def _sign(response: str, reference: str) -> int:
    return canonical(response)[1] * canonical(reference)[1]


def load_frf(
    files: Files, *, of: Of = "samples", correlated: bool = False, name: str = "FRF"
) -> tpa.Uncertain:
    """Read an uncertain FRF matrix from FRFs or from time records of hits.

    Args:
        files: The files. The k-th occurrence of a pair of response and reference is its k-th hit.
        of: `samples` for the spread of single repeats, or `mean` for the uncertainty of their mean.
        correlated: Whether hit k of every reference was one event.
        name: What the budget and the warnings call this measurement.
    """
    measurement, warnings = _Measurement(name), []
    for role, channels in _read_channels(files, "frf", measurement):
        if role == "time":
            channels, of_hits = frfs_from_records(channels)
            warnings += of_hits
        for channel in channels:
            measurement.add(channel.within(files.band))
    alike: dict[int, list[str]] = {}
    for reference in measurement.references:
        alike.setdefault(measurement.count(reference), []).append(reference)
    if correlated and len(alike) > 1:
        cause = "correlated references differ in their numbers of hits"
        raise InputError(cause, cure="Give each the same hits.")
    parts = []
    for references in alike.values():
        hits, signed = measurement.stacked(references), [measurement.references[r] for r in references]
        if len(hits) == 1 or measurement.covariance is not None:
            parts.append(_unrepeated(hits, measurement, signed))
        else:
            labels = measurement.labels
            parts.append(tpa.from_hits(hits, of=of, correlated=correlated, references=signed, **labels))
    frf = parts[0]
    if len(parts) > 1:
        frf = tpa.join(*parts, along="references").select(None, [*measurement.references])
    return replace(frf, notes=(*frf.notes, *warnings))


def load_responses(
    files: Files,
    *,
    of: Of = "samples",
    frequencies: Floats | None = None,
    phase_reference: str | None = None,
    overlap: float = 0.5,
    name: str = "operation",
) -> tpa.Uncertain:
    """Read uncertain operational spectra from repeated spectra, or from time records.

    Args:
        files: The files.
        of: `samples` for the spread of single repeats, or `mean` for the uncertainty of their mean.
        frequencies: The FRFs' lines, in Hz. Time records need them, and are cut into windows that give them.
        phase_reference: The response to whose phase each repeat is referred. Time records need one.
        overlap: The fraction by which neighbouring windows overlap.
        name: What the budget and the warnings call this measurement.
    """
    measurement, overlapping = _Measurement(name), 0.0
    for role, channels in _read_channels(files, "spectrum", measurement):
        channels = [replace(channel, reference="") for channel in channels if channel.quantity != "force"]
        if role == "time" and channels:
            if phase_reference is None or frequencies is None:
                cure = "Give `phase_reference`: a channel close to the source, well above its noise."
                raise InputError("time records need a phase reference, and the FRFs' lines", cure=cure)
            channels, effective = spectra_from_records(channels, frequencies, overlap)
            windows = sum(len(c.values) for c in channels if c.response == channels[0].response)
            overlapping += windows - effective
        for channel in channels:
            measurement.add(channel.within(files.band))
    if not measurement.responses:
        raise InputError("the files hold forces only", cure="Give the responses in operation.")
    repeats, reference = measurement.stacked([""])[..., 0], None
    if phase_reference is not None and measurement.covariance is None:
        with located("phase_reference"):
            reference = int(positions(phase_reference, (*measurement.responses,), "responses")[0])
        repeats = phase_referenced(repeats, reference)
    if len(repeats) == 1 or measurement.covariance is not None:
        return _unrepeated(repeats, measurement, None)
    effective = min(max(len(repeats) - overlapping, 1), len(repeats))
    v = tpa.from_repeats(repeats, of=of, effective_repeats=effective, **measurement.labels)
    return replace(v, notes=(*v.notes, *_coherence_notices(repeats, reference, v.labels, name)))


def _coherence_notices(
    repeats: Complexes, reference: int | None, labels: Names, name: str
) -> Iterator[Notice]:
    """Warn of what changes its phase from repeat to repeat, and so is lost in the average."""
    if reference is None:
        if (coherent_share(repeats, np.ones(repeats.shape[:2])) < min(0.7, 3 / len(repeats))).all():
            text = f"The repeats of {name} cancel in their mean, as if their phases were random."
            yield Notice("random-phase", f"{text} Give a phase_reference.")
        return
    shares = coherent_share(repeats, repeats[:, :, reference])
    if low := [label for label, share in zip(labels, shares, strict=True) if share < _LEAST_COHERENCE]:
        yield Notice(
            "low-coherence",
            f"In {name}, as little as {number(np.nanmin(shares), '%', 2)} of the power at {listed(low)} is coherent "
            f"with {labels[reference]}. The rest, from noise or a second source, is missing from the results.",
        )


def _unrepeated(values: Complexes, measurement: _Measurement, references: list[str] | None) -> tpa.Uncertain:
    name, covariance = measurement.name, measurement.covariance
    if covariance is None:
        x = tpa.exact(values[0], references=references, **measurement.labels)
        at = f" at {listed(references)}" if references else ""
        text = f"{name} has no repeats{at}, so it counts as exact: the uncertainty leaves it out."
        return replace(x, notes=(Notice("exact-input", text),))
    if len(values) > 1:
        raise InputError(f"{name} has both repeats and a stated covariance", cure="Keep one of them.")
    factors = np.repeat([row.factor for row in measurement.responses.values()], 2 * len(references or [""]))
    if covariance.dtype.kind in "fiu" and covariance.shape[-2:] == (len(factors),) * 2:
        covariance = covariance * np.outer(factors, factors)
    return tpa.from_covariance(values[0], covariance, references=references, **measurement.labels)
