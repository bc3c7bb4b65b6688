"""Simulated measurements on the coupled plates of Meggitt et al. (2020), section 8, for the examples.

Sizes, materials and levels of uncertainty are the paper's. It states no positions, so those are our own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mnet.arrays import Complexes, Floats

INTERFACE = ("c1+Z", "c2+Z", "c3+Z", "c4+Z")
_FEET = np.array([(0.07, 0.06), (0.43, 0.08), (0.41, 0.27), (0.10, 0.25)])


@dataclass(frozen=True, eq=False)
class Plate:
    """A thin simply supported plate with structural damping, as a sum of `order`² sine modes."""

    size: tuple[float, float, float]
    modulus: float
    density: float
    loss: float
    points: Mapping[str, Sequence[float]]
    order: int = 12

    @cached_property
    def wavenumbers(self) -> Floats:
        """(mode, direction)."""
        return np.asarray((np.indices((self.order, self.order)).reshape(2, -1).T + 1) * np.pi / self.size[:2])

    def shapes(self, positions: Floats) -> Floats:
        """The modes, of unit modal mass, at (…, 2) positions."""
        mass = self.density * np.prod(self.size) / 4
        return np.asarray(np.sin(positions[..., None, :] * self.wavenumbers).prod(axis=-1) / np.sqrt(mass))

    def at(self, names: Sequence[str]) -> Floats:
        return np.array([self.points[name] for name in names])

    def stiffnesses(self) -> Complexes:
        """Each mode's complex ω², for ν = 0.3."""
        rigidity = self.modulus * (1 + 1j * self.loss) * self.size[2] ** 2 / (12 * (1 - 0.3**2))
        return np.asarray(rigidity / self.density * (self.wavenumbers**2).sum(axis=1) ** 2)

    def mobility(self, frequencies: Floats, responses: Floats, forces: Floats) -> Complexes:
        """(line, response, force) between positions."""
        omega = 2 * np.pi * frequencies[:, None, None]
        modal = 1j * omega / (self.stiffnesses() - omega**2)
        return np.asarray((self.shapes(responses) * modal) @ self.shapes(forces).T)


def _points(corner: tuple[float, float], others: Mapping[str, Sequence[float]]) -> dict[str, Sequence[float]]:
    return {**dict(zip(INTERFACE, (_FEET + corner).tolist(), strict=True)), **others}


SOURCE = Plate((0.51, 0.33, 0.0015), 69e9, 2700, 0.05, _points((0, 0), {"a+Z": (0.22, 0.14)}))
RECEIVER_1 = Plate((1.0, 1.3, 0.005), 3.2e9, 1163, 0.1, _points((0.2, 0.35), {"b+Z": (0.72, 0.97)}), 16)
RECEIVER_2 = Plate((0.8, 0.6, 0.005), 3.2e9, 1163, 0.1, _points((0.11, 0.09), {"b+Z": (0.66, 0.47)}))


def mobility(
    plates: Sequence[Plate], frequencies: Floats, responses: Sequence[str], reference: str, offsets: Floats
) -> Complexes:
    """(offset, line, response) of one plate, or of two joined at the feet, for forces beside `reference`.

    A name that both plates have is taken on the first.
    """
    home = {name: plate for plate in reversed(plates) for name in plate.points}
    struck, forces = home[reference], np.add(home[reference].points[reference], offsets)

    def seen(plate: Plate, positions: Floats) -> Complexes:
        own = np.array(
            [plate.points.get(name, (0, 0)) if home[name] is plate else (0, 0) for name in responses]
        )
        return plate.mobility(frequencies, own, positions)  # the corner (0, 0) does not move

    motion = seen(struck, forces)
    if len(plates) == 2:
        other = plates[struck is plates[0]]
        joint = sum(plate.mobility(frequencies, plate.at(INTERFACE), plate.at(INTERFACE)) for plate in plates)
        contact = np.linalg.solve(joint, struck.mobility(frequencies, struck.at(INTERFACE), forces))
        motion = motion + (seen(other, other.at(INTERFACE)) - seen(struck, struck.at(INTERFACE))) @ contact
    return np.moveaxis(motion, 2, 0)


def hits(
    plates: Sequence[Plate],
    frequencies: Floats,
    responses: Sequence[str],
    references: Sequence[str],
    *,
    scatter: float,
    rng: np.random.Generator,
    count: int = 10,
) -> Complexes:
    """(hit, line, response, reference), each hit missing its mark by a normal `scatter` (m) in x and y."""
    columns = (
        mobility(plates, frequencies, responses, at, rng.normal(0, scatter, (count, 2))) for at in references
    )
    return np.stack(list(columns), axis=-1)


def operation(plates: Sequence[Plate], frequencies: Floats, responses: Sequence[str]) -> Complexes:
    """The true velocities, (line, response), for a unit force inside the source."""
    return np.asarray(mobility(plates, frequencies, responses, "a+Z", np.zeros((1, 2)))[0])


def noisy(spectra: Complexes, *, snr: float, rng: np.random.Generator, count: int = 50) -> Complexes:
    """Repeats with independent noise `snr` dB below each value."""
    noise = rng.standard_normal((count, *spectra.shape, 2)).view(np.complex128)[..., 0] / np.sqrt(2)
    return np.asarray(spectra + np.abs(spectra) * 10 ** (-snr / 20) * noise)
