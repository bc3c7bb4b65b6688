"""Runs `mnet` as a user does, in a process of its own, and measures that process."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
# An installed package has its bytecode, which a checkout may lack.
_BYTECODE = tempfile.TemporaryDirectory()


class Cost(NamedTuple):
    seconds: float  # on the clock
    megabytes: float  # the peak of the largest process
    status: int
    message: str


def measure(*arguments: object, gigabytes: float = 8, cpu_seconds: int = 900, one_core: bool = False) -> Cost:
    """One run, under caps on its address space and its CPU time."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 1e9),) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds,) * 2)
        if one_core:
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    environment = os.environ | {"PYTHONPYCACHEPREFIX": _BYTECODE.name, "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-m", "mnet", *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(
        command, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, preexec_fn=cap
    ) as process:
        message = process.stderr.read().decode(errors="replace").strip()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    return Cost(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6, process.returncode, message)


def typical(*arguments: object, repeats: int = 5) -> Cost:
    """The run of median time, after one that fills the caches."""
    runs = [measure(*arguments) for _ in range(repeats + 1)][1:]
    if runs[0].status:
        raise RuntimeError(runs[0].message)
    return statistics.median_low(runs)
