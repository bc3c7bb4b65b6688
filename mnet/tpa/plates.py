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
        """The wavenumbers, (mode, direction), in rad/m."""
        return np.asarray((np.indices((self.order, self.order)).reshape(2, -1).T + 1) * np.pi / self.size[:2])

    def shapes(self, positions: Floats) -> Floats:
        """Return the modes, of unit modal mass, at (…, 2) positions."""
        mass = self.density * np.prod(self.size) / 4
        return np.asarray(np.sin(positions[..., None, :] * self.wavenumbers).prod(axis=-1) / np.sqrt(mass))

    def at(self, names: Sequence[str]) -> Floats:
        return np.array([self.points[name] for name in names])

    def stiffnesses(self) -> Complexes:
        """Return each mode's complex ω², for ν = 0.3."""
        rigidity = self.modulus * (1 + 1j * self.loss) * self.size[2] ** 2 / (12 * (1 - 0.3**2))
        return np.asarray(rigidity / self.density * (self.wavenumbers**2).sum(axis=1) ** 2)

    def mobility(self, frequencies: Floats, responses: Floats, forces: Floats) -> Complexes:
        """Return the mobilities between positions, (line, response, force)."""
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
    """Return (offset, line, response) of one plate, or of two joined at the feet, for forces by `reference`.

    A name that both plates have is taken on the first.
    """
    owner = {name: plate for plate in reversed(plates) for name in plate.points}
    struck, forces = owner[reference], np.add(owner[reference].points[reference], offsets)

    def motion_of(plate: Plate, positions: Floats) -> Complexes:
        own = np.array([plate.points[name] if owner[name] is plate else (0, 0) for name in responses])
        return plate.mobility(frequencies, own, positions)  # the corner (0, 0) does not move

    motion = motion_of(struck, forces)
    if len(plates) == 2:
        other = plates[1] if struck is plates[0] else plates[0]
        joint = sum(plate.mobility(frequencies, plate.at(INTERFACE), plate.at(INTERFACE)) for plate in plates)
        contact = np.linalg.solve(joint, struck.mobility(frequencies, struck.at(INTERFACE), forces))
        per_contact = motion_of(other, other.at(INTERFACE)) - motion_of(struck, struck.at(INTERFACE))
        motion = motion + per_contact @ contact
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
    """Simulate mobilities, (hit, line, response, reference), from hits that miss their marks.

    Args:
        plates: One plate, or two that are joined at the feet.
        frequencies: The lines, in Hz.
        responses: The names of the points whose velocities are taken.
        references: The names of the points that are struck.
        scatter: The standard deviation of a hit's position in x and in y, in m.
        rng: The random generator.
        count: The number of hits at each reference.
    """
    misses = rng.normal(0, scatter, (len(references), count, 2))
    columns = [mobility(plates, frequencies, responses, at, misses[j]) for j, at in enumerate(references)]
    return np.stack(columns, axis=-1)


def operation(plates: Sequence[Plate], frequencies: Floats, responses: Sequence[str]) -> Complexes:
    """Return the true velocities, (line, response), in m/s, for a force of 1 N inside the source.

    Args:
        plates: One plate, or two that are joined at the feet.
        frequencies: The lines, in Hz.
        responses: The names of the points whose velocities are taken.
    """
    return np.asarray(mobility(plates, frequencies, responses, "a+Z", np.zeros((1, 2)))[0])


def noisy(spectra: Complexes, *, snr: float, rng: np.random.Generator, count: int = 50) -> Complexes:
    """Simulate repeats, (repeat, line, response), with independent noise on each value.

    Args:
        spectra: The true values, (line, response), in any unit.
        snr: How far the noise lies below each value, in dB.
        rng: The random generator.
        count: The number of repeats.
    """
    noise = rng.standard_normal((count, *spectra.shape, 2)).view(np.complex128)[..., 0] / np.sqrt(2)
    return np.asarray(spectra + np.abs(spectra) * 10 ** (-snr / 20) * noise)
