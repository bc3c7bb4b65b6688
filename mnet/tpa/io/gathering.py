"""The channels of one measurement's files, gathered into repeats by node and signed direction."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from os import PathLike

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError, located, unknown
from mnet.notices import Notice
from mnet.tpa.channels import axis_of, canonical, check_same_axis, in_words, listed
from mnet.tpa.io.channels import Channel, channels_of, lines_within
from mnet.tpa.io.files import Layout, read_functions
from mnet.tpa.io.function import Function, Role

PathName = str | PathLike[str]


@dataclass(frozen=True)
class Files:
    """The files of one measurement, and how to read them.

    `rename` maps channels or whole nodes to new names, which `unit` and `ignore` then use.
    `unit` overrules the files, `kind` fills in what they leave open, and `band` is in Hz.
    """

    paths: Sequence[PathName | tuple[PathName, Layout]]
    _: KW_ONLY
    kind: str | None = None
    unit: str | Mapping[str, str] | None = None
    ignore: Sequence[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    band: tuple[float, float] | None = None


@dataclass
class Gathered:
    """The repeats of each (response, reference), in order, under the signed names that came first."""

    repeats: dict[tuple[str, str], list[Channel]] = field(default_factory=dict)
    responses: dict[str, Channel] = field(default_factory=dict)
    references: dict[str, str] = field(default_factory=dict)
    covariance: Floats | None = None
    warnings: list[Notice] = field(default_factory=list)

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


def read_channels(files: Files, wanted: Role, gathered: Gathered) -> Iterator[tuple[Role, list[Channel]]]:
    """Each file's channels of the wanted role, or else its time records."""
    entities: dict[str, str] = {}
    old: dict[str, None] = {}
    new: dict[str, None] = {}
    if not files.paths or isinstance(files.paths, str):
        raise InputError("no list of files is given", cure="Name one file or more, in a list.")
    for entry in files.paths:
        path, layout = entry if isinstance(entry, tuple) else (entry, Layout())
        contents = read_functions(path, layout)
        role = wanted if any(function.role == wanted for function in contents.functions) else "time"
        with located(file=str(path)):
            stored = [function for function in contents.functions if function.role == role]
            functions = _renamed(stored, files.rename)
            old, new = old | _names(contents.functions), new | _names(functions)
            channels = [
                *channels_of(functions, str(path), kind=files.kind, unit=files.unit, ignore=files.ignore)
            ]
            if not channels:
                held = in_words([*dict.fromkeys(function.description for function in contents.functions)])
                what = "FRF" if wanted == "frf" else "spectrum"
                cause = f"the file holds no {what} or time record to use (it has: {held})"
                raise InputError(cause, cure="Export those, or ignore fewer channels.")
            _check_entities(functions, entities)
            if contents.covariance is not None:
                if len(files.paths) > 1 or role == "time" or len(channels) < len(functions):
                    cause = "a stated covariance describes one whole file of spectra"
                    raise InputError(cause, cure="Give that file alone, and ignore no channel.")
                gathered.covariance = _within(contents.covariance, channels[0].abscissa, files.band)
        yield role, channels
    _check_used("rename", [*files.rename], [*old, *map(_node, old)])
    _check_used("ignore", files.ignore, [*new, *old])
    _check_used("unit", [*files.unit] if isinstance(files.unit, Mapping) else [], [*new])


def _within(covariance: Floats, frequencies: Floats, band: tuple[float, float] | None) -> Floats:
    for_each_line = covariance.ndim == 3 and len(covariance) == len(frequencies)
    return covariance[lines_within(frequencies, band)] if for_each_line else covariance


def _names(functions: Sequence[Function]) -> dict[str, None]:
    signed = dict.fromkeys(name for function in functions for name in (function.response, function.reference))
    return dict.fromkeys(listed([*filter(None, signed)]))


def _node(name: str) -> str:
    return name.rpartition("+")[0] if axis_of(name) else name


def _check_used(key: str, given: Sequence[str], known: Sequence[str]) -> None:
    """A misspelt channel would otherwise stay as it is, unnoticed."""
    for name in given:
        if canonical(name)[0] not in known:
            raise unknown("channel", name, known).at(key)


def _renamed(functions: list[Function], rename: Mapping[str, str]) -> list[Function]:
    table = {canonical(old)[0]: (canonical(old)[1], new) for old, new in rename.items()}

    def name(signed: str) -> str:
        positive, sign = canonical(signed)
        if positive not in table and _node(positive) not in table:
            return signed
        turn, new = table.get(positive) or (1, f"{table[_node(positive)][1]}+{axis_of(positive)}")
        positive, own = canonical(new)
        if sign * turn * own < 0 and not axis_of(positive):
            raise InputError(f"{signed} is reversed, but {new} has no direction", cure=f"Name it as {new}+Z.")
        return (
            new
            if not axis_of(positive)
            else f"{_node(positive)}{'+-'[sign * turn * own < 0]}{axis_of(positive)}"
        )

    if not table:
        return functions
    result = [replace(f, response=name(f.response), reference=name(f.reference)) for f in functions]
    if len(_names(result)) < len(_names(functions)):
        raise InputError("`rename` gives two channels one name", cure="Keep their names apart.")
    return result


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


def _sign(response: str, reference: str) -> int:
    return canonical(response)[1] * canonical(reference)[1]
