"""The modes of one symmetry class, found from the lowest up and named as they come."""

from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.errors import NoAnswerError
from mnet.fe import naming, symmetry
from mnet.fe.assembly import System
from mnet.fe.bar import Bar
from mnet.fe.lanczos import REPEATED, Lanczos
from mnet.fe.mesh import Mesh, check_fit
from mnet.fe.names import MAX_MODES

# K is singular, and K + shift M is not. This share of the highest ω² hardly slows the iteration.
_SHIFT = 0.05


class NearlyClearError(NoAnswerError):
    """No mode has the name, but one only just misses it."""


@dataclass(frozen=True, eq=False)
class Mode:
    name: str
    squared: float  # ω²
    field: Floats  # of unit modal mass
    shares: Floats  # of its kinetic energy, in each ideal shape
    sectors: symmetry.Sectors

    @property
    def purity(self) -> float:
        shape = naming.SHAPE_INDEX.get(self.name)
        return min(1.0, float(self.shares.max() if shape is None else self.shares[shape]))


def group_on(bar: Bar, mesh: Mesh) -> symmetry.Group:
    """The symmetry that the bar and the mesh have in common."""
    check_fit(mesh, len(bar.layers))
    group = symmetry.group_of(bar.thicknesses, bar.densities, bar.stiffnesses)
    return tuple(reversal for reversal in group if mesh.z.symmetric or not reversal & 4)


class Spectrum:
    """`top` is about the highest ω² that will be wanted, and `wanted` about how many modes."""

    def __init__(
        self,
        bar: Bar,
        mesh: Mesh,
        sectors: symmetry.Sectors,
        top: float,
        wanted: int = 1,
    ) -> None:
        self.bar, self.mesh, self.sectors, self.shift = bar, mesh, sectors, _SHIFT * top
        self._mixed = symmetry.mixed_family(sectors)
        self.system = System(bar, mesh, sectors, self.shift)
        self._lanczos = Lanczos(self.system, self.shift, symmetry.rigid_modes(sectors), wanted)
        self.modes: list[Mode] = []

    def extend(self, count: int) -> None:
        """Make `modes` hold at least the `count` lowest."""
        known = len(self.modes)
        if count <= known:
            return
        squared, vectors = (found[known:] for found in self._lanczos.lowest(count))
        vectors /= np.sqrt(np.sum(vectors * self.system.mass(vectors), axis=1))[:, None]
        fields = self.system.unfold(vectors)
        overlap = naming.overlaps(self.bar, self.mesh, fields)
        for cluster in np.split(
            np.arange(len(squared)), 1 + np.flatnonzero(np.diff(np.log(squared)) > REPEATED)
        ):
            if len(cluster) > 1:
                turn = naming.aligned(overlap[cluster])
                fields[cluster], overlap[cluster] = (
                    np.tensordot(turn, fields[cluster], 1),
                    turn @ overlap[cluster],
                )
        for value, field, row in zip(squared, fields, overlap, strict=True):
            best = int(np.abs(row).argmax())
            clear = row[best] ** 2 > naming.CLEAR
            name = naming.SHAPES[best] if clear else f"{self._mixed}-{len(self.modes) + 1}"
            self.modes.append(Mode(name, value, np.copysign(1, row[best]) * field, row**2, self.sectors))

    def find(self, name: str) -> Mode:
        """The mode with the name of an ideal shape. The search ends when too little of the shape is left."""
        shape = naming.SHAPE_INDEX[name]
        while not (found := [mode for mode in self.modes if mode.name == name]):
            if sum(mode.shares[shape] for mode in self.modes) > 1 - naming.CLEAR:
                raise self._unclear(name)
            if len(self.modes) >= MAX_MODES:
                raise NoAnswerError(
                    f"{name} is not among the {MAX_MODES} lowest modes of its symmetry",
                    cure="Use lower modes.",
                )
            self.extend(len(self.modes) + 1 + len(self.modes) // 4)
        return found[0]

    def _unclear(self, name: str) -> NoAnswerError:
        shape = naming.SHAPE_INDEX[name]
        self.extend(len(self.modes) + 2)
        nearest = sorted(self.modes, key=lambda mode: -mode.shares[shape])[:2]
        listed = " and ".join(
            f"{mode.name} ({mode.shares[shape]:.0%} of it, at {np.sqrt(mode.squared) / (2 * np.pi):.5g} Hz)"
            for mode in nearest
        ).replace("%", " %")
        return (NearlyClearError if nearest[0].shares[shape] > 0.9 * naming.CLEAR else NoAnswerError)(
            f"no mode of this specimen is clearly {name}: the nearest are {listed}",
            cure="Use one of those names, or give the frequency as an unlabelled peak.",
        )


def lowest(spectra: list[Spectrum], count: int) -> list[Mode]:
    """The `count` lowest modes of several classes together."""
    for spectrum in spectra:
        spectrum.extend(-(-count // len(spectra)))
    while True:
        modes = sorted((mode for spectrum in spectra for mode in spectrum.modes), key=lambda m: m.squared)
        behind = min(spectra, key=lambda spectrum: spectrum.modes[-1].squared)
        if behind.modes[-1].squared >= modes[count - 1].squared:
            return modes[:count]
        behind.extend(len(behind.modes) + 1)
