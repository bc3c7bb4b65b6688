"""Uncertain FRFs and operational spectra from files, aligned by node and signed direction."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np

from mnet import tpa
from mnet.arrays import Complexes, Floats
from mnet.errors import InputError, located
from mnet.io.tpa_channels import Channel, channels_of, frfs_from_records, lines_within, spectra_from_records
from mnet.io.tpa_files import Layout, read_functions
from mnet.io.tpa_function import Function, Role
from mnet.signals.spectra import phase_referenced
from mnet.tpa.channels import canonical, check_same_axis, in_words, listed, positions
from mnet.tpa.measurements import Of

__all__ = ["Files", "load_frf", "load_responses"]

PathName = str | PathLike[str]


@dataclass(frozen=True)
class Files:
    """The files of one measurement, and how to read them. See `Layout` and the manual."""

    paths: Sequence[PathName | tuple[PathName, Layout]]
    kind: str | None = None
    unit: str | Mapping[str, str] | None = None
    ignore: Sequence[str] = ()
    band: tuple[float, float] | None = None


@dataclass
class _Gathered:
    """The repeats of each (response, reference), in order, under the signed names that came first."""

    repeats: dict[tuple[str, str], list[Channel]] = field(default_factory=dict)
    responses: dict[str, Channel] = field(default_factory=dict)
    references: dict[str, str] = field(default_factory=dict)
    covariance: Floats | None = None
    warnings: list[str] = field(default_factory=list)

    def add(self, channel: Channel) -> None:
        response, reference = listed((channel.response, channel.reference))
        first = next(iter(self.responses.values()), channel)
        if channel.abscissa is not first.abscissa:
            check_same_axis((first.origin, first.abscissa), (channel.origin, channel.abscissa))
        like = self.responses.setdefault(response, channel)
        if like.quantity != channel.quantity:
            cause = (
                f"{response} is {like.quantity} in {like.origin}, but {channel.quantity} in {channel.origin}"
            )
            raise InputError(cause, cure="Export them alike, or give them different names.")
        self.references.setdefault(reference, channel.reference)
        self.repeats.setdefault((response, reference), []).append(channel)

    def count(self, reference: str) -> int:
        counts = {r: sum(len(c.values) for c in self.repeats.get((r, reference), ())) for r in self.responses}
        fewest, most = min(counts, key=counts.__getitem__), max(counts, key=counts.__getitem__)
        if counts[fewest] != counts[most]:
            at = f" for the reference {reference}" if reference else ""
            cause = f"{most} has {counts[most]} repeats{at}, but {fewest} has {counts[fewest]}"
            raise InputError(
                cause, cure="Every repeat needs every response: add it, or `ignore` the channel."
            )
        return counts[most]

    @property
    def frequencies(self) -> Floats:
        return next(iter(self.responses.values())).abscissa

    def stacked(self, references: Sequence[str]) -> Complexes:
        """(repeat, line, response, reference), in SI units."""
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


def load_frf(
    files: Files, *, of: Of = "samples", correlated: bool = False, name: str = "FRF"
) -> tpa.Uncertain:
    """An FRF matrix from FRFs or from time records of hits. A pair's k-th occurrence is its k-th hit."""
    gathered = _Gathered()
    for role, channels in _read(files, "frf", gathered):
        if role == "time":
            channels, warnings = frfs_from_records(channels)
            gathered.warnings += warnings
        for channel in channels:
            gathered.add(channel.within(files.band))
    alike: dict[int, list[str]] = {}
    for reference in gathered.references:
        alike.setdefault(gathered.count(reference), []).append(reference)
    if correlated and len(alike) > 1:
        raise InputError(
            "correlated references differ in their numbers of hits", cure="Give each the same hits."
        )
    parts = []
    for references in alike.values():
        hits, signed = gathered.stacked(references), [gathered.references[r] for r in references]
        if len(hits) == 1 or gathered.covariance is not None:
            parts.append(_unrepeated(hits, gathered, name, signed))
        else:
            labels = _labels(gathered, name)
            parts.append(tpa.from_hits(hits, of=of, correlated=correlated, references=signed, **labels))
    frf = (
        parts[0]
        if len(parts) == 1
        else tpa.join(*parts, along="references").select(None, [*gathered.references])
    )
    return replace(frf, notes=(*frf.notes, *gathered.warnings))


def load_responses(
    files: Files,
    *,
    of: Of = "samples",
    frequencies: Floats | None = None,
    phase_reference: str | None = None,
    overlap: float = 0.5,
    name: str = "operation",
) -> tpa.Uncertain:
    """Operational spectra from repeated spectra, or from time records.

    Time records are cut into windows that give the lines `frequencies`, and need a `phase_reference`.
    """
    gathered, overlapping = _Gathered(), 0.0
    for role, channels in _read(files, "spectrum", gathered):
        channels = [replace(channel, reference="") for channel in channels if channel.quantity != "force"]
        if role == "time" and channels:
            if phase_reference is None or frequencies is None:
                cure = "Give `phase_reference`: a channel close to the source, well above its noise."
                raise InputError("time records need a phase reference, and the FRFs' lines", cure=cure)
            channels, effective = spectra_from_records(channels, frequencies, overlap)
            overlapping += (
                sum(len(c.values) for c in channels if c.response == channels[0].response) - effective
            )
        for channel in channels:
            gathered.add(channel.within(files.band))
    if not gathered.responses:
        raise InputError("the files hold forces only", cure="Give the responses in operation.")
    repeats = gathered.stacked([""])[..., 0]
    if phase_reference is not None and gathered.covariance is None:
        repeats = phase_referenced(
            repeats, positions(phase_reference, (*gathered.responses,), "responses")[0]
        )
    if len(repeats) == 1 or gathered.covariance is not None:
        return _unrepeated(repeats, gathered, name, None)
    effective = min(max(len(repeats) - overlapping, 1), len(repeats))
    v = tpa.from_repeats(repeats, of=of, effective_repeats=effective, **_labels(gathered, name))
    steady, whole = np.nansum(np.abs(v.mean) ** 2), np.nansum(np.abs(repeats) ** 2) / len(repeats)
    if steady < min(0.7, 3 / len(repeats)) * whole:
        doubt = f"The repeats of {name} cancel in their mean, as if their phases were random. Give a phase_reference."
        return replace(v, notes=(*v.notes, doubt))
    return v


def _read(files: Files, wanted: Role, gathered: _Gathered) -> Iterator[tuple[Role, list[Channel]]]:
    """Each file's channels of the wanted role, or else its time records."""
    entities: dict[str, str] = {}
    if not files.paths or isinstance(files.paths, str):
        raise InputError("no list of files is given", cure="Name one file or more, in a list.")
    for entry in files.paths:
        path, layout = entry if isinstance(entry, tuple) else (entry, Layout())
        contents = read_functions(path, layout)
        role = wanted if any(function.role == wanted for function in contents.functions) else "time"
        functions = [function for function in contents.functions if function.role == role]
        with located(file=str(path)):
            channels = list(
                channels_of(functions, str(path), kind=files.kind, unit=files.unit, ignore=files.ignore)
            )
            if not channels:
                held = in_words([*dict.fromkeys(function.description for function in contents.functions)])
                what = "FRF" if wanted == "frf" else "spectrum"
                raise InputError(
                    f"the file holds no {what} or time record to use (it has: {held})", cure="Check it."
                )
            _check_entities(functions, entities)
            if contents.covariance is not None:
                if len(files.paths) > 1 or role == "time" or len(channels) < len(functions):
                    cause = "a stated covariance describes one whole file of spectra"
                    raise InputError(cause, cure="Give that file alone, and ignore no channel.")
                whole = np.ndim(contents.covariance) == 3 and len(contents.covariance) == len(
                    channels[0].abscissa
                )
                gathered.covariance = contents.covariance[
                    lines_within(channels[0].abscissa, files.band) if whole else ...
                ]
        yield role, channels


def _check_entities(functions: Sequence[Function], seen: dict[str, str]) -> None:
    """Node 1 of the engine and node 1 of the body must not pass for repeats of one channel."""
    for function in functions:
        names = (function.response, function.reference)[: 1 + (function.role == "frf")]
        for side, (name, entity) in enumerate(zip(listed(names), function.entities, strict=False)):
            key = f"{name} {side or 'force' in function.quantities}"
            if entity and canonical(entity)[0] != name and seen.setdefault(key, entity) != entity:
                cause = f"{name} is the name of two channels, on {seen[key]} and on {entity}"
                raise InputError(
                    cause, cure="Name the channels by `responses` and `references`.", place=function.place
                )


def _labels(gathered: _Gathered, name: str) -> dict[str, Any]:
    rows = gathered.responses.values()
    names, kinds = [row.response for row in rows], [row.quantity for row in rows]
    return {"frequencies": gathered.frequencies, "responses": names, "kind": kinds, "name": name}


def _unrepeated(
    values: Complexes, gathered: _Gathered, name: str, references: list[str] | None
) -> tpa.Uncertain:
    if gathered.covariance is None:
        x = tpa.exact(values[0], references=references, **_labels(gathered, name))
        at = f" at {in_words(references)}" if references else ""
        return replace(
            x, notes=(f"{name} has no repeats{at}, so it counts as exact: the uncertainty leaves it out.",)
        )
    if len(values) > 1:
        raise InputError(f"{name} has both repeats and a stated covariance", cure="Keep one of them.")
    factors = np.repeat([row.factor for row in gathered.responses.values()], 2 * len(references or [""]))
    covariance = gathered.covariance
    if covariance.dtype.kind in "fiu" and covariance.shape[-2:] == (len(factors),) * 2:
        covariance = covariance * np.outer(factors, factors)
    return tpa.from_covariance(values[0], covariance, references=references, **_labels(gathered, name))


def _sign(response: str, reference: str) -> int:
    return canonical(response)[1] * canonical(reference)[1]
