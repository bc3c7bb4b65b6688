"""Stacks of inverses, in which a singular matrix gives NaN and leaves the others alone."""

import numpy as np

from mnet.arrays import Bools, Complexes, Floats

#: Past this condition number a matrix counts as singular: round-off would reach the fourth digit.
SINGULAR = 1e12


def pseudo_inverse(matrices: Complexes) -> Complexes:
    """Y⁺ of each matrix of full rank. It is R⁻¹Qᴴ, which costs a third of a singular value decomposition."""
    rows, columns = matrices.shape[-2:]
    if rows < columns:
        return pseudo_inverse(matrices.mT).mT
    usable, safe = made_safe(matrices)
    # Forces and moments differ in unit, so the rank is judged on columns of equal length.
    lengths = np.linalg.norm(safe, axis=-2, keepdims=True)
    lengths[lengths == 0] = 1
    if rows == columns:
        inverse = _inverse(safe / lengths)
    else:
        q, r = np.linalg.qr(safe / lengths)
        inverse = _inverse(r) @ q.conj().mT
    usable &= np.linalg.norm(inverse, axis=(-2, -1)) < SINGULAR
    inverse /= lengths.mT
    inverse[~usable] = np.nan
    return inverse


def least_squares(matrices: Complexes, vectors: Complexes) -> Complexes:
    """Y⁺v without Y⁺, for the many draws of a Monte Carlo run."""
    rows, columns = matrices.shape[-2:]
    if rows < columns or matrices.shape[:-2] != vectors.shape[:-2]:
        return pseudo_inverse(matrices) @ vectors
    if rows > columns:
        reduced = np.asarray(np.linalg.qr(np.concatenate([matrices, vectors], axis=-1), mode="r"))
        matrices, vectors = reduced[..., :columns, :columns], reduced[..., :columns, columns:]
    try:
        return np.asarray(np.linalg.solve(matrices, vectors), dtype=complex)
    except np.linalg.LinAlgError:
        return _inverse(matrices) @ vectors


def singular_values(matrices: Complexes) -> Floats:
    """Largest first, and NaN for a matrix that is not finite."""
    usable, safe = made_safe(matrices)
    return np.where(usable[..., None], np.linalg.svd(safe, compute_uv=False), np.nan)


def made_safe(matrices: Complexes) -> tuple[Bools, Complexes]:
    """Which matrices are finite, and the stack with the identity in place of the others."""
    usable = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    if usable.all():
        return usable, matrices
    return usable, np.where(usable[..., None, None], matrices, np.eye(*matrices.shape[-2:]))


def _inverse(matrices: Complexes) -> Complexes:
    try:
        return np.asarray(np.linalg.inv(matrices), dtype=complex)
    except np.linalg.LinAlgError:
        regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
        inverse = np.full(matrices.shape, np.nan, dtype=complex)
        inverse[regular] = np.linalg.inv(matrices[regular])
        return inverse
