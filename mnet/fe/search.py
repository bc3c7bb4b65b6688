"""Finds the modes that are asked for on a given mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError, NoAnswerError
from mnet.fe import naming, symmetry
from mnet.fe.bar import Bar
from mnet.fe.energy import frequencies_of
from mnet.fe.mesh import Mesh
from mnet.fe.modes import Modes
from mnet.fe.names import MAX_MODES, parse_mode_name
from mnet.fe.spectrum import Mode, Spectrum, group_on, lowest


@dataclass(frozen=True)
class Request:
    """Modes by name, or the `count` lowest."""

    names: Sequence[str]
    count: int | None

    def __post_init__(self) -> None:
        if isinstance(self.names, str):
            raise InputError("the modes' names are one string", cure=f"Give a list: [{self.names!r}].")
        if (self.count is None) == (len(self.names) == 0):
            raise InputError(
                "it is not clear which modes are wanted", cure="Give their names or a count, not both."
            )
        wanted = len(self.names) if self.count is None else self.count
        if not isinstance(wanted, int | np.integer) or not 1 <= wanted <= MAX_MODES:
            raise InputError(
                f"{wanted} modes are asked for", cure=f"Ask for a whole number from 1 to {MAX_MODES}."
            )

    @property
    def targets(self) -> Sequence[str]:
        """The modes for which the mesh is made: the named ones, or the highest by its rank among all."""
        return [f"mixed-{self.count}"] if self.count else self.names

    def squared(self, modes: Modes) -> Floats:
        """ω² of the targets."""
        return np.square(2 * np.pi * modes.frequencies[-len(self.targets) :])

    def on(self, bar: Bar, mesh: Mesh, expected: Floats) -> Modes:
        """`expected` is about the ω² of each target."""
        if not self.count:
            return gathered(bar, mesh, _named(bar, mesh, self.names, expected))
        classes = symmetry.classes_of(group_on(bar, mesh))
        spectra = [Spectrum(bar, mesh, each, expected[0], self.count // len(classes)) for each in classes]
        return gathered(bar, mesh, lowest(spectra, self.count))


def gathered(bar: Bar, mesh: Mesh, found: Sequence[Mode]) -> Modes:
    fields = np.array([mode.field for mode in found])
    return Modes(
        **vars(frequencies_of(bar, mesh, fields)),
        bar=bar,
        mesh=mesh,
        names=tuple(mode.name for mode in found),
        purity=np.array([mode.purity for mode in found]),
        fields=fields,
        classes=tuple(mode.sectors for mode in found),
    )


def _named(bar: Bar, mesh: Mesh, names: Sequence[str], expected: Floats) -> list[Mode]:
    group = group_on(bar, mesh)
    homes = {name: _classes_for(name, group) for name in names}
    tops: dict[symmetry.Sectors, float] = {}
    for name, squared in zip(names, expected, strict=True):
        tops |= {sectors: max(squared, tops.get(sectors, 0.0)) for sectors in homes[name]}
    spectra = {s: Spectrum(bar, mesh, s, top, len(names) // len(tops)) for s, top in tops.items()}

    def find(name: str) -> Mode:
        if name in naming.SHAPE_INDEX:
            return spectra[homes[name][0]].find(name)
        return replace(lowest([spectra[s] for s in homes[name]], parse_mode_name(name)[1])[-1], name=name)

    return [find(name) for name in names]


def _classes_for(name: str, group: symmetry.Group) -> list[symmetry.Sectors]:
    if name in naming.SHAPE_INDEX:
        return [symmetry.class_of(naming.sector_of(name), group)]
    classes = symmetry.classes_in(parse_mode_name(name)[0], group)
    if not classes:
        raise NoAnswerError(
            f"this specimen lacks the symmetry that {name} speaks of",
            cure="List its lowest modes to see their names.",
        )
    return classes
