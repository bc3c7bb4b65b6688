"""The 50 lowest modes of a block and of plates within 1e-4, against ruspectroscopy-tools.

That is Visscher's method: all the powers of x, y and z up to a total degree. It gets the lowest degree that
reaches the accuracy, and is asked for no mode shapes. Install it with `pip install --no-deps ruspectroscopy-tools`.
"""

from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.linalg import LinAlgError, eigh

from benchmarks.calculix import Run
from benchmarks.forward import timed
from mnet import fe
from mnet.fe.materials import isotropic

COUNT, ERROR, HIGHEST_DEGREE = 50, 1e-4, 20


def _aluminium(length: float, width: float, thickness: float) -> fe.Bar:
    return fe.Bar(length, width, [fe.Layer(thickness, 2788, isotropic(71.4e9, 0.336))])


# The size of Ogi et al.'s (2002) specimen.
BLOCK = _aluminium(11.92e-3, 10.93e-3, 9.86e-3)
BODIES = {"block": BLOCK, "thick plate": _aluminium(0.02, 0.015, 0.003)}


def is_installed() -> bool:
    return find_spec("rusmodules") is not None


def peer(bar: fe.Bar, degree: int) -> np.ndarray:
    from rusmodules import rus

    sides = np.array([bar.length, bar.width, bar.thickness])
    stiffness = rus.gamma_matrix(degree, np.array(bar.stiffnesses[0]), sides, 0)
    values = eigh(stiffness, rus.E_matrix(degree, 0), eigvals_only=True, subset_by_index=(6, COUNT + 5))
    return np.sqrt(values / bar.mass) / (2 * np.pi)


def peer_solve(bar: fe.Bar = BLOCK) -> tuple[Run, int, float]:
    """One solve of the peer's at the lowest degree that is within `ERROR`, that degree, and its error."""
    true = fe.solve(bar, count=COUNT, mesh="fine").frequencies
    for degree in range(10, HIGHEST_DEGREE + 1):
        try:
            run = timed(partial(peer, bar, degree))
        except LinAlgError:  # the powers have become dependent in floating point
            break
        best = run, degree, float(np.abs(run.frequencies / true - 1).max())
        if best[2] < ERROR:
            break
    return best


def main() -> None:
    if not is_installed():
        print("ruspectroscopy-tools is not installed, so there is nothing to compare with.")
        return
    for name, bar in BODIES.items():
        true = fe.solve(bar, count=COUNT, mesh="fine").frequencies
        ours = timed(lambda bar=bar: fe.solve(bar, count=COUNT).frequencies, 5)
        theirs, degree, error = peer_solve(bar)
        print(
            f"{name}: mnet with derivatives {ours.seconds:.3g} s, "
            f"error {np.abs(ours.frequencies / true - 1).max():.1e}; "
            f"peer at degree {degree} {theirs.seconds:.3g} s, error {error:.1e}: "
            f"{theirs.seconds / ours.seconds:.1f} times mnet's (target above 1)"
        )


if __name__ == "__main__":
    main()
