"""Reads a million rows of seven columns, against NumPy's own parser on the same clean file."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from mnet.io.table import read_table


def cpu_time(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


def read(path: Path) -> None:
    table = read_table(path)
    table.numbers(*table.columns, missing=True)


def main(rows: int = 1_000_000) -> None:
    values = np.random.default_rng(0).normal(size=(1000, 7))
    lines = "".join(",".join(f"{x:.6f}" for x in row) + "\n" for row in values)
    clean = "a,b,c,d,e,f,g\n" + lines * (rows // 1000)
    texts = {
        "commas": clean,
        "semicolons and decimal commas": clean.replace(",", ";").replace(".", ","),
        "spaces": clean.replace(",", " "),
        "a blank cell in every thousandth row": clean.replace(f",{values[0, 3]:.6f},", ",,"),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        path.write_bytes(clean.encode())
        baseline = cpu_time(lambda: np.loadtxt(path, delimiter=",", skiprows=1))
        for name, text in texts.items():
            path.write_bytes(text.encode())
            seconds = cpu_time(partial(read, path))
            print(f"{name}: {seconds:.2f} s of CPU, {seconds / baseline:.1f} times numpy.loadtxt")


if __name__ == "__main__":
    main()
