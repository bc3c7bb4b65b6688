"""Beam and plate theory, good enough to choose a mesh and a shift. No result rests on it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mnet.arrays import Floats
from mnet.fe.bar.solid import Bar
from mnet.fe.names import parse_mode_name


@dataclass(frozen=True)
class Plate:
    """A stack's rigidities per unit mass. Those in pairs are along x and along y."""

    bar: Bar
    young: Floats  # (layer, 3) along x, y, z
    shear: Floats  # (layer, 3) in yz, xz, xy
    stretching: Floats
    bending: Floats
    transverse: Floats
    shearing: float
    twisting: float

    @classmethod
    def of(cls, bar: Bar) -> Self:
        moduli = 1 / np.diagonal(np.linalg.inv(bar.stiffnesses), axis1=1, axis2=2)
        t, z = bar.thicknesses[:, None], bar.heights[:, None]
        mass = bar.densities @ bar.thicknesses
        membrane = (moduli * t).sum(axis=0)
        neutral = (moduli * t * z).sum(axis=0) / membrane
        flexure = (moduli * t * ((z - neutral) ** 2 + t**2 / 12)).sum(axis=0) / mass
        # Shear flexibility from the parabola-like flow of shear that bending sets up in the stack.
        load = moduli[:, :2] * t * (z - neutral[:2])
        flow = np.cumsum(load, axis=0) - load / 2
        flow_squared = flow**2 + load**2 / 12 + (moduli[:, :2] * t**2) ** 2 / 120
        flow_squared -= flow * moduli[:, :2] * t**2 / 6
        transverse = flexure[:2] ** 2 * mass / (flow_squared * t / moduli[:, [4, 3]]).sum(axis=0)
        return cls(
            bar,
            young=moduli[:, :3],
            shear=moduli[:, 3:],
            stretching=membrane[:2] / mass,
            bending=flexure[:2],
            transverse=transverse,
            shearing=membrane[5] / mass,
            twisting=flexure[5],
        )

    @property
    def slip(self) -> float:
        """How many times more the stack twists, through transverse shear, than a solid one of its size would."""
        span = min(self.bar.length, self.bar.width)
        own = span**2 + 12 * self.twisting / self.transverse.min()
        return float(own / (span**2 + 1.2 * self.bar.thickness**2))

    def flexural_wavenumbers(self, omega2: float) -> Floats:
        """Return the wavenumbers of flexure along x and y, from 1/ω² = 1/(D k⁴) + 1/(S k²)."""
        half = omega2 / (2 * self.transverse)
        return np.sqrt(half + np.sqrt(half**2 + omega2 / self.bending))

    def in_plane_wavenumbers(self, omega2: float) -> Floats:
        """Return the wavenumbers of bending in the plane, along x and y."""
        half = omega2 / (2 * self.shearing)
        depths = np.array([self.bar.width, self.bar.length])
        return np.asarray(np.sqrt(half + np.sqrt(half**2 + 12 * omega2 / (self.stretching * depths**2))))

    def out_of_plane(self, along: Floats, across: Floats) -> Floats:
        """Estimate ω² of the modes with these numbers of nodes along the length and across the width."""
        axes = (along, self.bar.length), (across, self.bar.width)
        kx, ky = (np.where(n > 1, (n - 0.5) * np.pi, 0) / side for n, side in axes)
        sx, sy = ((n * np.pi / side) ** 2 for n, side in axes)
        bending = self.bending[0] * kx**4 + self.bending[1] * ky**4 + 5.5 * self.twisting * sx * sy
        return np.asarray(_in_series(bending, self.transverse[0] * sx + self.transverse[1] * sy))

    def in_plane(self, order: Floats, axis: int) -> tuple[Floats, Floats]:
        """Estimate ω² of the edgewise and the longitudinal modes along x or y."""
        span, depth = (self.bar.length, self.bar.width)[:: 1 - 2 * axis]
        k = (order + 0.5) * np.pi / span
        edgewise = _in_series(self.stretching[axis] * depth**2 / 12 * k**4, self.shearing * k**2)
        return edgewise, self.stretching[axis] * (order * np.pi / span) ** 2

    def omega2(self, name: str) -> float:
        """Estimate ω² of a named mode."""
        family, order = parse_mode_name(name)
        if family.startswith("mixed"):
            return self.omega2_of_rank(order * 2 ** (family.count(".") + family.count("-")) + 4)
        n = np.array(float(order))
        if family.startswith("plate"):
            return float(self.out_of_plane(np.array(float(family.removeprefix("plate-"))), n))
        if family == "flexural":
            return float(self.out_of_plane(n + 1, np.array(0.0)))
        if family == "torsional":
            return float(self._torsional(n))
        return float(self.in_plane(n, 0)[family == "longitudinal"])

    def _torsional(self, order: Floats) -> Floats:
        b, t = self.bar.width, self.bar.thickness
        as_blade = 4 * self.shearing * (b / t * order * np.pi / self.bar.length) ** 2
        as_blade += self.stretching[0] * b**2 / 12 * ((order - 0.5) * np.pi / self.bar.length) ** 4
        as_rod = self.shearing * (order * np.pi / self.bar.length) ** 2
        return np.asarray(np.minimum(self.out_of_plane(order, np.array(1.0)), np.minimum(as_blade, as_rod)))

    def omega2_of_rank(self, rank: int) -> float:
        """Estimate ω² of the `rank`-th lowest mode."""
        n = np.arange(min(rank, 80) + 2.0)
        plate = self.out_of_plane(n[:, None], n)
        plate[1:, 1] = self._torsional(n[1:])
        few = n[1:13] * np.pi
        kx, ky, kz = np.ix_(few / self.bar.length, few / self.bar.width, (few - np.pi) / self.bar.thickness)
        solid = (self.shearing * (kx**2 + ky**2) + self.transverse.min() * kz**2).ravel()
        beams = [omega2 for axis in (0, 1) for omega2 in self.in_plane(n[1:], axis)]
        every = np.concatenate([plate[plate > 0], *beams, solid, solid, solid])
        return float(np.sort(every)[rank - 1])


def _in_series(bending: Floats, shear: Floats) -> Floats:
    return bending * shear / np.maximum(bending + shear, 1e-300)
