"""A whole force calibration with 100,000 draws a frequency, against drawing its random numbers alone."""

import time

import numpy as np

from mnet import force
from mnet.force.simulation import Rig

DRAWS = 100_000
TARGET = 5


def seconds(work) -> float:
    """The least CPU time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    job = Rig().job()
    points = [point for sweep in force.calibrate(job).sweeps.values() for point in sweep.points]
    quantities = [quantity for point in points for quantity in point.evaluation.inputs.quantities.values()]
    components = [component for quantity in quantities for component in quantity.own_components]
    rng = np.random.default_rng(0)

    def own_distributions() -> None:
        for component in components:
            component.draw_standardised(rng, DRAWS)

    def all_normal() -> None:
        for _ in components:
            rng.standard_normal(DRAWS)

    whole = seconds(lambda: force.calibrate(job, monte_carlo=DRAWS))
    print(f"{len(points)} points, {len(components)} random inputs, {DRAWS} draws each: {whole:.2f} s")
    print(
        f"  {whole / seconds(own_distributions):.2f} times drawing those numbers (target: {TARGET} at most)"
    )
    print(f"  {whole / seconds(all_normal):.2f} times drawing as many normal ones")


if __name__ == "__main__":
    main()
