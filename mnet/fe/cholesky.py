"""Cholesky factorisation of a matrix that is sparse in blocks, each of them dense.

Along the length a bubble meets only the two degrees on either side of its own. Taken from the
highest bubble down to the vertices, the elimination makes almost no fill, and its cost is linear in
the number of functions along the length whatever their order.
"""

import numpy as np
from scipy.linalg.blas import dgemm, dsyrk, dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri

from mnet.arrays import Bools, Floats
from mnet.errors import NoAnswerError


def filled(pattern: Bools) -> list[list[int]]:
    """For each block column, the rows from the diagonal down that its factor occupies."""
    pattern = pattern.copy()
    columns = []
    for k in range(len(pattern)):
        rows = k + np.flatnonzero(pattern[k:, k])
        pattern[rows[:, None], rows] = True
        columns.append(rows.tolist())
    return columns


class BlockCholesky:
    """A = L Lᵀ. `panels[k][n]` is the transpose of block (`columns[k][n]`, k), and is overwritten.

    The transpose of a C array is a Fortran array, on which BLAS works in place.
    """

    def __init__(self, columns: list[list[int]], panels: list[Floats]) -> None:
        self._below = [rows[1:] for rows in columns]
        self._panels = panels
        for rows, panel in zip(self._below, panels, strict=True):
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
                dsyrk(-1.0, blocks[n], 1.0, panels[j][0].T, lower=1, overwrite_c=1)
                for i, block in zip(rows[n + 1 :], blocks[n + 1 :], strict=True):
                    target = panels[j][columns[j].index(i)].T
                    dgemm(-1.0, block, blocks[n], 1.0, target, trans_b=1, overwrite_c=1)

    def solve(self, loads: Floats) -> Floats:
        """A⁻¹ on each of `loads`, which is (vector, block, entry)."""
        x = loads.transpose(1, 0, 2).copy()
        for k, (rows, panel) in enumerate(zip(self._below, self._panels, strict=True)):
            x[k] = here = x[k] @ panel[0]
            for n, i in enumerate(rows, 1):
                x[i] -= here @ panel[n]
        for k in reversed(range(len(x))):
            panel, here = self._panels[k], x[k]
            for n, i in enumerate(self._below[k], 1):
                here -= x[i] @ panel[n].T
            x[k] = here @ panel[0].T
        return x.transpose(1, 0, 2)
