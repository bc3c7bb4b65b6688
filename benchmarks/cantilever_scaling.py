"""Time and memory of `mnet cantilever --report` on simulated VIC-3D exports of up to a million points."""

import itertools
import math
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from mnet.cantilever import calibrate
from mnet.cantilever.io import load_job
from mnet.cantilever.report import document
from mnet.report.html import page
from tests.cantilever import simulated


def write(job: Path, rows: int) -> None:
    job.write_text(simulated.JOB, encoding="utf-8")
    job.with_name("field.csv").write_bytes(simulated.vic(**simulated.seen(rows=rows)))


def measure(job: Path) -> tuple[list[float], float]:
    """The CPU seconds to read, to calibrate and to report, and the process's peak memory in MB."""
    times = [time.process_time()]
    result = job
    for step in (load_job, calibrate, lambda calibration: page(document(calibration))):
        result = step(result)
        times.append(time.process_time())
    return [b - a for a, b in itertools.pairwise(times)], peak_megabytes()


def peak_megabytes() -> float:
    try:
        import resource
    except ImportError:  # Windows
        return math.nan
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    found = []
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder) / "job.toml"
        for rows in (158, 500):
            in_new_process(write, job, rows)
            seconds, memory = in_new_process(measure, job)
            found.append(seconds[0] + seconds[1])
            steps = "read {:.2f} s, calibrate {:.2f} s, report {:.2f} s".format(*seconds)
            print(f"{4 * rows**2} points: {steps}; {memory:.0f} MB (target: under 1000)")
    print(
        f"Ten times the points take {found[1] / found[0]:.1f} times as long to read and calibrate (target: at most 10)"
    )


if __name__ == "__main__":
    main()
