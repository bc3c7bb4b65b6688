"""Cholesky factorisation of a matrix that is sparse in blocks, each of them dense.

Along the length a bubble meets only the two degrees on either side of its own. Taken from the
highest bubble down to the vertices, the elimination makes almost no fill, and its cost is linear in
the number of functions along the length whatever their order.

A panel is a block column from the diagonal down, with each block transposed: the transpose of a C
array is a Fortran array, on which BLAS works in place.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg.blas import dgemm, dsyrk, dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri

from mnet.arrays import Bools, Floats
from mnet.errors import NoAnswerError

Columns = list[list[int]]


def filled(pattern: Bools) -> Columns:
    """For each block column, the rows from the diagonal down that its factor occupies."""
    pattern = pattern.copy()
    columns = []
    for k in range(len(pattern)):
        rows = k + np.flatnonzero(pattern[k:, k])
        pattern[rows[:, None], rows] = True
        columns.append(rows.tolist())
    return columns


def eliminated(columns: Columns, assemble: Callable[[int], Floats]) -> Iterator[Floats]:
    """The panels of L, with the diagonal blocks inverted. Those of A = L Lᵀ are assembled as they are needed."""
    front: dict[int, Floats] = {}
    for k, (_, *rows) in enumerate(columns):
        front |= {j: assemble(j) for j in (k, *rows) if j not in front}
        panel = front.pop(k)
        pivot, *blocks = (block.T for block in panel)
        if dpotrf(pivot, lower=1, overwrite_a=1)[1]:
            raise NoAnswerError(
                "round-off swamps the stiffness of this bar",
                cure="Check the dimensions and the constants: it is too slender for its contrast.",
            )
        dtrtri(pivot, lower=1, overwrite_c=1)
        for block in blocks:
            dtrmm(1.0, pivot, block, side=1, lower=1, trans_a=1, overwrite_b=1)
        for n, j in enumerate(rows):
            dsyrk(-1.0, blocks[n], 1.0, front[j][0].T, lower=1, overwrite_c=1)
            for i, block in zip(rows[n + 1 :], blocks[n + 1 :], strict=True):
                dgemm(-1.0, block, blocks[n], 1.0, front[j][columns[j].index(i)].T, trans_b=1, overwrite_c=1)
        yield panel


def forward(columns: Columns, panels: Iterator[Floats] | list[Floats], loads: Floats) -> Floats:
    """L⁻¹ on `loads` (vector, block, entry), as (block, vector, entry). Each panel is needed only once."""
    x = loads.transpose(1, 0, 2).copy()
    for (k, *rows), panel in zip(columns, panels, strict=True):
        x[k] = here = x[k] @ panel[0]
        for n, i in enumerate(rows, 1):
            x[i] -= here @ panel[n]
    return x


def backward(columns: Columns, panels: list[Floats], x: Floats) -> Floats:
    """L⁻ᵀ on the result of `forward`, in place, as (vector, block, entry)."""
    for (k, *rows), panel in zip(reversed(columns), reversed(panels), strict=True):
        here = x[k]
        for n, i in enumerate(rows, 1):
            here -= x[i] @ panel[n].T
        x[k] = here @ panel[0].T
    return x.transpose(1, 0, 2)
