"""Runs the benchmarks: all, a group (`speed`, `accuracy`), or those that are named."""

import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version

GROUPS = {
    "speed": (
        "forward",
        "forward_rus",
        "identify",
        "as_made",
        "pairing_speed",
        "design_ranking",
        "tables",
        "tpa",
        "cantilever_scaling",
        "force_sweep",
        "identify_limits",
    ),
    "accuracy": (
        "forward_accuracy",
        "forward_anisotropy",
        "as_made_accuracy",
        "coverage",
        "practice_coverage",
        "design_optimiser",
        "pairing_robustness",
        "tap_coverage",
        "tap_rooms",
        "tpa_coverage",
        "cantilever_coverage",
        "force_coverage",
    ),
}


def main(words: list[str]) -> int:
    names = [name for word in words or GROUPS for name in GROUPS.get(word, [word])]
    known = [name for group in GROUPS.values() for name in group]
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"There is no benchmark {unknown[0]}. Choose from {', '.join([*GROUPS, *known])}.")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-fem"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")
    failed = [name for name in names if not passes(name)]
    if failed:
        print(f"\nFailed: {', '.join(failed)}")
    return bool(failed)


def passes(name: str) -> bool:
    """Each has a process of its own, so that none inherits another's caches or memory."""
    print(f"\n== {name}", flush=True)
    start, one_thread = time.perf_counter(), {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=os.environ | one_thread)
    print(f"({time.perf_counter() - start:.0f} s)", flush=True)
    return not done.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
