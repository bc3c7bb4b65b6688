"""The aluminium block's whole identification from 30 unlabelled peaks, against one solve of ruspectroscopy-tools.

The peer solves for 50 modes, at the lowest degree that is within 1e-4. Both are timed in CPU time on one thread.
"""

from pathlib import Path

import numpy as np

import mnet
from benchmarks import forward_rus
from benchmarks.forward import timed

STUDY = Path(__file__).resolve().parent.parent / "specimens" / "aluminium-block.toml"


def identify() -> np.ndarray:
    """From the file to the budget, with no starting values."""
    parameters = mnet.identify(mnet.load_study(STUDY)).parameters
    return np.array([parameters[f"aluminium.{key}"].value for key in ("E", "G")])


def main() -> None:
    if not forward_rus.is_installed():
        print("ruspectroscopy-tools is not installed, so there is nothing to compare with.")
        return
    ours = timed(identify)  # the first run, which also pays for the imports
    theirs, degree, error = forward_rus.peer_solve()
    young, shear = ours.frequencies / 1e9
    print(
        f"mnet: E {young:.2f} GPa and G {shear:.2f} GPa in {ours.seconds:.3g} s; one solve of the peer at degree "
        f"{degree} (error {error:.1e}): {theirs.seconds:.3g} s. The identification costs "
        f"{ours.seconds / theirs.seconds:.2g} solves (target: at most 10)"
    )


if __name__ == "__main__":
    main()
