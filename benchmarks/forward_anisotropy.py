"""An orthotropic plate and a rotated crystal, against CalculiX extrapolated to elements of no size."""

from collections.abc import Callable

import numpy as np

from benchmarks import calculix
from benchmarks.forward_cases import CARBON, CRYSTAL
from mnet import fe
from mnet.fe.materials import euler_axes, rotated


def _extrapolated(frequencies_with: Callable[[int], np.ndarray], fineness: int) -> np.ndarray:
    """Richardson's limit from two meshes: the error of quadratic bricks goes as h⁴."""
    coarse, fine = frequencies_with(2 * fineness), frequencies_with(3 * fineness)
    return fine + (fine - coarse) / (1.5**4 - 1)


def orthotropic_plate(fineness: int) -> tuple[np.ndarray, np.ndarray]:
    """Ours and CalculiX's: three doubly symmetric and three doubly antisymmetric modes of carbon-epoxy."""
    bar = fe.Bar(0.04, 0.03, [fe.Layer(4e-3, 1600, CARBON)])

    def quarters(n: int) -> np.ndarray:
        x, y, z = calculix.graded_grid(bar, 4 * n, 6 * n, n, (0.6, 0.6))
        grid = x[: 2 * n + 1], y[: 3 * n + 1], z
        return np.array([calculix.solve(bar, grid, 4, held=held).frequencies[1:] for held in ("ss", "aa")])

    modes = fe.solve(bar, count=16)
    mirrors = np.array([sectors[0] & 3 for sectors in modes.classes])
    return np.array([modes.frequencies[mirrors == m][:3] for m in (0, 3)]), _extrapolated(quarters, fineness)


def rotated_crystal(fineness: int) -> tuple[np.ndarray, np.ndarray]:
    """Ours and CalculiX's: the five lowest modes of a cubic crystal with no axis along an edge."""
    bar = fe.Bar(0.012, 0.007, [fe.Layer(0.004, 8700, rotated(CRYSTAL, euler_axes(0.4, 1.0, 0.7)))])

    def whole(n: int) -> np.ndarray:
        return calculix.solve(bar, calculix.graded_grid(bar, 3 * n, 2 * n, n, (0.4, 0.4)), 11).frequencies[6:]

    return fe.solve(bar, count=5).frequencies, _extrapolated(whole, fineness)


def main() -> None:
    if not calculix.is_installed():
        print("CalculiX is not installed (Debian: calculix-ccx), so there is nothing to compare with.")
        return
    for case in (orthotropic_plate, rotated_crystal):
        ours, theirs = case(2)
        print(
            f"{case.__name__.replace('_', ' ')}: differs by {np.abs(ours / theirs - 1).max():.1e} (target 1e-4)"
        )


if __name__ == "__main__":
    main()
