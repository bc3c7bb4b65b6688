"""A whole force calibration with 100,000 draws a frequency, against drawing its random numbers alone."""

import time
import tracemalloc
from dataclasses import replace

import numpy as np

from mnet import force
from mnet.force.simulation import FREQUENCIES, RATE, Rig, record

DRAWS = 100_000
TARGET = 5


def seconds(work, runs: int = 2) -> float:
    """The least CPU time of some runs."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_memory(work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def against_random_numbers() -> None:
    job, rng = Rig().job(), np.random.default_rng(0)
    points = [point for sweep in force.calibrate(job).sweeps.values() for point in sweep.points]
    quantities = [quantity for point in points for quantity in point.evaluation.inputs.quantities.values()]
    components = [component for quantity in quantities for component in quantity.own_components]
    records = [{c: record(rng, x, r.frequency) for c, x in r.phasors.items()} for r in job.readings]

    def draw() -> None:
        for component in components:
            component.draw_standardised(rng, DRAWS)

    def fit() -> None:
        for reading, signals in zip(job.readings, records, strict=True):
            force.Reading.from_records(reading.mass, reading.frequency, reading.position, signals, rate=RATE)

    drawing, fitting = seconds(draw), seconds(fit)
    whole = seconds(lambda: force.calibrate(job, monte_carlo=DRAWS))
    print(f"{len(points)} points, {len(components)} random inputs, {DRAWS} draws of each: {whole:.2f} s")
    print(f"  from fitted sines: {whole / drawing:.2f} times drawing them (target: {TARGET} at most)")
    print(
        f"  from {4 * len(records)} time records: {(whole + fitting) / drawing:.2f} times (the same target)"
    )


def at_ten_times_the_size() -> None:
    usual = Rig().job()
    small = Rig(masses=(2.0, 6.0), frequencies=FREQUENCIES[::6]).job()
    scans = [reading for seed in range(10) for reading in Rig(errors=False).job(seed).readings]
    cases = {
        "frequencies": (usual, Rig(frequencies=tuple(np.geomspace(25, 2000, 170))).job(), None, None),
        "points": (usual, replace(usual, readings=scans), None, None),
        "load masses": (usual, Rig(masses=tuple(np.linspace(2, 6, 30))).job(), None, None),
        "draws": (small, small, DRAWS, 10 * DRAWS),
    }
    print("At ten times the size (target: 10 at most)")
    for name, (job, larger, draws, more) in cases.items():
        runs = [lambda j=j, n=n: force.calibrate(j, monte_carlo=n) for j, n in ((job, draws), (larger, more))]
        (t, t10), (m, m10) = map(seconds, runs), map(peak_memory, runs)
        print(f"  {name}: time × {t10 / t:.1f}, memory × {m10 / m:.1f}")


def main() -> None:
    against_random_numbers()
    at_ten_times_the_size()


if __name__ == "__main__":
    main()
