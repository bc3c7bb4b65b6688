"""The same bar in CalculiX, with twenty-node bricks: an independent check, and the yardstick for speed."""

import os
import shutil
import subprocess
import tempfile
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.forward_cases import SAMPLE_3
from mnet.fe import Bar
from mnet.fe.materials import as_tensor

Grid = tuple[np.ndarray, np.ndarray, np.ndarray]

# A brick's nodes in CalculiX's order, in half elements.
_RING, _BETWEEN = ((0, 0), (2, 0), (2, 2), (0, 2)), ((1, 0), (2, 1), (1, 2), (0, 1))
_NODES = [
    (i, j, k)
    for ring, k in ((_RING, 0), (_RING, 2), (_BETWEEN, 0), (_BETWEEN, 2), (_RING, 1))
    for i, j in ring
]
# *ELASTIC, TYPE=ANISO lists the upper triangle by columns, with the strains in this order.
_STRAINS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


class Run(NamedTuple):
    frequencies: np.ndarray
    seconds: float  # of CPU, on one thread


def is_installed() -> bool:
    return shutil.which("ccx") is not None


def graded_grid(bar: Bar, along: int, across: int, per_layer: int, grading: tuple[float, float]) -> Grid:
    """Elements that shrink toward the ends and the sides: a grading of 0 is uniform, and 1 is Chebyshev's."""

    def spaced(count: int, share: float) -> np.ndarray:
        even = np.linspace(0, 1, count + 1)
        return even + share * ((1 - np.cos(np.pi * even)) / 2 - even)

    borders = np.append(0, np.cumsum(bar.thicknesses))
    z = np.interp(np.arange(per_layer * len(bar.layers) + 1) / per_layer, np.arange(len(borders)), borders)
    return bar.length * spaced(along, grading[0]), bar.width * spaced(across, grading[1]), z


_PLAIN = graded_grid(SAMPLE_3, 40, 16, 2, (0.7, 1.0))
_TUNED = graded_grid(SAMPLE_3, 20, 12, 2, (0.7, 1.0))


def solve(bar: Bar, grid: Grid, count: int, *, held: str = "", element: str = "C3D20") -> Run:
    """The `count` lowest frequencies, rigid ones included.

    For a part of the bar, `held` has "s" or "a" for each of the grid's last planes in x and in y: the
    motion is symmetric or antisymmetric about it.
    """
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "bar.inp").write_text(_deck(bar, grid, count, held, element))
        before = os.times()
        subprocess.run(["ccx", "bar"], cwd=folder, env=environment, check=True, capture_output=True)
        seconds = sum(os.times()[2:4]) - sum(before[2:4])
        table = (Path(folder) / "bar.dat").read_text().split("P A R T I C I P A T I O N")[0]
    rows = [line.split() for line in table.splitlines()]
    return Run(np.array([float(row[3]) for row in rows if len(row) == 5 and row[0].isdigit()]), seconds)


def whole_bar() -> Run:
    """Sample-3's flexural-1 and torsional-1 to about 1e-4: the solve that the speed targets speak of."""
    run = solve(SAMPLE_3, _PLAIN, 9)
    return Run(run.frequencies[[6, 8]], run.seconds)


def quarter_bar(*, tuned: bool = False) -> Run:
    """The same two modes, each from a quarter of the bar. `tuned` has fewer bricks, with reduced integration."""
    (x, y, z), element = (_TUNED, "C3D20R") if tuned else (_PLAIN, "C3D20")
    quarter = x[: len(x) // 2 + 1], y[: len(y) // 2 + 1], z
    runs = [solve(SAMPLE_3, quarter, 2, held=held, element=element) for held in ("ss", "aa")]
    return Run(np.array([run.frequencies[1] for run in runs]), sum(run.seconds for run in runs))


def _deck(bar: Bar, grid: Grid, count: int, held: str, element: str) -> str:
    """In millimetres, tonnes and seconds, which keeps CalculiX's fixed shift of the spectrum in scale."""
    x, y, z = (1e3 * np.interp(np.arange(2 * len(g) - 1) / 2, np.arange(len(g)), g) for g in grid)
    places = [p for p in product(range(len(x)), range(len(y)), range(len(z))) if sum(i % 2 for i in p) < 2]
    number = {place: n for n, place in enumerate(places, 1)}
    lines = ["*NODE", *(f"{n},{x[i]:.12g},{y[j]:.12g},{z[k]:.12g}" for (i, j, k), n in number.items())]
    layer_of = np.searchsorted(1e3 * np.cumsum(bar.thicknesses), z)
    corners = list(product(*(range(0, len(axis) - 1, 2) for axis in (x, y, z))))
    for n, layer in enumerate(bar.layers):
        lines.append(f"*ELEMENT,TYPE={element},ELSET=L{n}")
        for index, (i, j, k) in enumerate(corners, 1):
            if layer_of[k + 1] == n:
                lines += _rows([index, *(number[i + a, j + b, k + c] for a, b, c in _NODES)], 16, ",\n")
        tensor = as_tensor(layer.stiffness) / 1e6
        moduli = [f"{tensor[a + b]:.10g}" for m, b in enumerate(_STRAINS) for a in _STRAINS[: m + 1]]
        lines += [f"*MATERIAL,NAME=M{n}", "*ELASTIC,TYPE=ANISO", *_rows([*moduli, 0], 8, "\n")]
        lines += ["*DENSITY", f"{layer.density * 1e-12:.10g}", f"*SOLID SECTION,ELSET=L{n},MATERIAL=M{n}"]
    lines += ["*BOUNDARY"] * bool(held)
    for axis, kind in enumerate(held):
        fixed = [c + 1 for c in range(3) if (c == axis) == (kind == "s")]
        last = len((x, y)[axis]) - 1
        lines += [f"{n},{c},{c}" for place, n in number.items() if place[axis] == last for c in fixed]
    return "\n".join([*lines, "*STEP", "*FREQUENCY", str(count), "*END STEP", ""])


def _rows(values: list, width: int, joint: str) -> list[str]:
    return [joint.join(",".join(map(str, values[i : i + width])) for i in range(0, len(values), width))]
