"""One forward solve of sample-3 with all its derivatives, against other ways to get the two frequencies alone."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks import calculix, hexahedra
from benchmarks.forward_cases import SAMPLE_3, TWO
from mnet import fe
from mnet.fe.threads import one_blas_thread


def timed(action: Callable[[], np.ndarray], repeats: int = 1) -> calculix.Run:
    """The result, and the median CPU time on one thread."""
    seconds = []
    with one_blas_thread():
        for _ in range(repeats):
            start = time.process_time()
            result = action()
            seconds.append(time.process_time() - start)
    return calculix.Run(result, float(np.median(seconds)))


def ordinary_model() -> calculix.Run:
    grid = calculix.graded_grid(SAMPLE_3, 32, 14, 2, (0.5, 1.0))
    return timed(lambda: hexahedra.frequencies(SAMPLE_3, grid, 3)[[0, 2]])


def main() -> None:
    modes = fe.solve(SAMPLE_3, TWO, mesh="fine")
    true = modes.frequencies * (1 - fe.discretisation_error(modes) / 2)
    ours = timed(lambda: fe.solve(SAMPLE_3, TWO).frequencies, 15)

    def show(name: str, run: calculix.Run, target: str = "") -> None:
        error = np.abs(run.frequencies / true - 1).max()
        print(
            f"{name}: {run.seconds:.3g} s, error {error:.1e}, {run.seconds / ours.seconds:.0f} times mnet's{target}"
        )

    print(
        f"mnet, with derivatives: {ours.seconds:.3g} s, error {np.abs(ours.frequencies / true - 1).max():.1e}"
    )
    if calculix.is_installed():
        show("CalculiX, whole bar", calculix.whole_bar(), " (target 300)")
        show("CalculiX, two quarters", calculix.quarter_bar())
        show("CalculiX, two quarters, tuned", calculix.quarter_bar(tuned=True))
    else:
        print("CalculiX is not installed (Debian: calculix-ccx), so it is left out.")
    show("scikit-fem, triquadratic hexahedra", ordinary_model())


if __name__ == "__main__":
    main()
