"""How often the 95 % interval of `identify` holds the truth, in each of the `practices` of simulated labs.

The aim is that at least 93 % of the labs hold each modulus, with a median U of under 4 times its rms error. A
coverage below the aim is marked, and fails the run if it is so by more than two binomial standard errors. The
orthotropic bar is only reported: no interval from residuals can hold a bias that leaves none.
"""

import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w

import mnet
from benchmarks.practices import MATERIALS, PRACTICES, TRUTH, Lab, Table, orthotropic

LEAST_COVERAGE, WIDEST = 0.93, 4.0


def one_lab(practice: Callable[[Lab], Table], seed: int) -> dict[str, tuple[float, float, float]]:
    """Each modulus's error, its U, and its u over that from the stated inputs. A refusal gives none."""
    content = practice(Lab(seed))
    for name, material in content["materials"].items():  # a start near the answer saves solves
        material |= {"E": f"{MATERIALS[name][0]} Pa", "nu": MATERIALS[name][1]}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "lab.toml").write_text(tomli_w.dumps(content), encoding="utf-8")
        try:
            result = mnet.identify(mnet.load_study(path))
        except mnet.MnetError:
            return {}
    found = ((name, result.parameters[name]) for name in TRUTH if name in result.parameters)
    return {name: (y.value - TRUTH[name], y.U, y.u / result.u_stated[name]) for name, y in found}


def main(labs: int = 1000, *names: str) -> int:
    print(f"{labs} simulated labs for each practice. A lab that is refused counts as a miss.")
    failed, chance = False, 2 * np.sqrt(LEAST_COVERAGE * (1 - LEAST_COVERAGE) / labs)
    for practice in (each for each in PRACTICES if not names or each.__name__ in names):
        with ProcessPoolExecutor() as pool:
            results = list(filter(None, pool.map(partial(one_lab, practice), range(labs), chunksize=10)))
        print(f"\n{practice.__doc__}: {labs - len(results)} refused")
        for name in results[0]:
            errors, expanded, widening = np.array([each[name] for each in results]).T
            held = np.sum(np.abs(errors) <= expanded) / labs
            width = np.median(expanded) / np.sqrt(np.mean(errors**2))
            print(
                f"  {name:10} held by {100 * held:5.1f} %; median U / rms error {width:.2f}; "
                f"mean error {100 * errors.mean() / TRUTH[name]:+.2f} %; median u / stated u {np.median(widening):.2f}"
                + ("; BELOW THE AIM" if held < LEAST_COVERAGE else ""),
                flush=True,
            )
            failed |= practice is not orthotropic and (held < LEAST_COVERAGE - chance or width > WIDEST)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*(int(word) if word.isdigit() else word for word in sys.argv[1:])))  # type: ignore[arg-type]
