"""The inverse step f = Z(Y) v and its exact derivative, plain or regularised.

All three kinds share Meggitt et al.'s (2020) equation (26):

    df = Z (dv − dY f) + G dYᴴ (v − Y f) + N dYᴴ w

For the pseudo-inverse, G = Z Zᴴ, N = I − Z Y and w = Zᴴ f. The last two terms are not analytic.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Bools, Complexes, Floats, Ints
from mnet.tpa.graph import Deviation, Index, Step, Tangent, line_chunks, total
from mnet.tpa.steps import Product

#: Past this condition number a matrix counts as singular: round-off would reach the fourth digit.
_SINGULAR = 1e12
#: Singular values closer than this, relatively, cannot be told apart by a truncation.
_TIED = 1e-9


def pseudo_inverse(matrices: Complexes) -> Complexes:
    """Return Y⁺ of each matrix of full rank, and NaN for any other. R⁻¹Qᴴ costs a third of an SVD."""
    rows, columns = matrices.shape[-2:]
    if rows < columns:
        return pseudo_inverse(matrices.mT).mT
    usable, safe = _finite_or_identity(matrices)
    # Forces and moments differ in unit, so the rank is judged on columns of equal length.
    lengths = np.linalg.norm(safe, axis=-2, keepdims=True)
    lengths[lengths == 0] = 1
    if rows == columns:
        inverse = _inverse(safe / lengths)
    else:
        q, r = np.linalg.qr(safe / lengths)
        inverse = _inverse(r) @ q.conj().mT
    usable &= np.linalg.norm(inverse, axis=(-2, -1)) < _SINGULAR
    inverse /= lengths.mT
    inverse[~usable] = np.nan
    return inverse


def singular_values(matrices: Complexes) -> Floats:
    """Return the singular values, largest first, and NaN for a matrix that is not finite."""
    usable, safe = _finite_or_identity(matrices)
    return np.where(usable[..., None], np.linalg.svd(safe, compute_uv=False), np.nan)


def _finite_or_identity(matrices: Complexes) -> tuple[Bools, Complexes]:
    """Return which matrices are finite, and the stack with the identity in place of the others."""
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


class Inverse(Step):
    """The inverse Z of a square Y, with dZ = −Z dY Z."""

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        return pseudo_inverse(inputs[0])

    def tangent(self, lines: Index) -> Tangent:
        inverse = self.mean[lines]
        return lambda d: total(*d).postmultiplied(-inverse).premultiplied(inverse)


@dataclass(frozen=True, eq=False)
class _Derivative:
    """The terms of the equation above, on one chunk of lines. One that vanishes is None."""

    inverse: Complexes
    forces: Complexes
    misfit: tuple[Complexes, Complexes] | None  # G and v − Y f
    null: tuple[Complexes, Complexes] | None  # N and w

    def __call__(self, deviations: Sequence[Deviation | None]) -> Deviation:
        frf, responses = deviations
        return total(
            responses and responses.premultiplied(self.inverse),
            frf and frf.premultiplied(self.inverse).postmultiplied(-self.forces),
            *(frf.adjoint(*term) for term in (self.misfit, self.null) if frf and term),
        )

    def premultiplied(self, left: Complexes) -> "_Derivative":
        """The derivative of A f, for an exact A."""
        misfit, null = (term and (left @ term[0], term[1]) for term in (self.misfit, self.null))
        return _Derivative(left @ self.inverse, self.forces, misfit, null)


class LeastSquares(Step):
    """f = Y⁺ v, for Y of full rank and any shape."""

    def at_mean(self) -> Complexes:
        frf, responses = (parent.mean for parent in self.parents)
        self.inverse = np.empty(frf.mT.shape, dtype=complex)
        for lines in line_chunks(len(frf), 64 * frf[0].size):
            self.inverse[lines] = pseudo_inverse(frf[lines])
        return self.inverse @ responses

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        """Solve for Y⁺v without forming Y⁺, which is faster over the many draws of a Monte Carlo run."""
        frf, responses = inputs
        rows, columns = frf.shape[-2:]
        if rows < columns or frf.shape[:-2] != responses.shape[:-2]:
            return pseudo_inverse(frf) @ responses
        if rows > columns:
            reduced = np.asarray(np.linalg.qr(np.concatenate([frf, responses], axis=-1), mode="r"))
            frf, responses = reduced[..., :columns, :columns], reduced[..., :columns, columns:]
        try:
            return np.asarray(np.linalg.solve(frf, responses), dtype=complex)
        except np.linalg.LinAlgError:
            return _inverse(frf) @ responses

    def tangent(self, lines: Index) -> _Derivative:
        frf, responses = (parent.mean[lines] for parent in self.parents)
        z, f = self.inverse[lines], self.mean[lines]
        rows, columns = frf.shape[1:]
        misfit = (z @ z.conj().mT, responses - frf @ f) if rows > columns else None
        null = (np.eye(columns) - z @ frf, z.conj().mT @ f) if rows < columns else None
        return _Derivative(z, f, misfit, null)


class Prediction(Product):
    """p = H Y⁺ v, differentiated in one go as in equation (44): with few targets, H Y⁺ is a small matrix."""

    def __init__(self, frf: Step, forces: LeastSquares) -> None:
        self.frf, self.forces = frf, forces
        super().__init__(frf, forces)

    @property
    def origins(self) -> tuple[Step, ...]:
        return (self.frf, *self.forces.parents)

    def tangent(self, lines: Index) -> Tangent:
        f, through = self.forces.mean[lines], self.forces.tangent(lines).premultiplied(self.frf.mean[lines])
        return lambda d: total(d[0] and d[0].postmultiplied(f), through(d[1:]) if any(d[1:]) else None)


class Regularised(Step):
    """f = Σᵢ vᵢ gᵢ σᵢ uᵢᴴ v, with gᵢ = 1/(σᵢ² + λ²) for the first `rank` singular values and 0 for the rest.

    Each line has its own λ or its own rank, held fixed while Y varies.
    """

    def __init__(self, frf: Step, responses: Step, damping: Floats, rank: Ints) -> None:
        self.damping, self.rank = damping, rank
        super().__init__(frf, responses)

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        u, s, v, gain = self._decomposed(lines, inputs[0])
        return np.asarray(v @ ((gain * s)[..., None] * (u.conj().mT @ inputs[1])))

    def tangent(self, lines: Index) -> Tangent:
        frf, responses = (parent.mean[lines] for parent in self.parents)
        stacks = self._decomposed(lines, frf[:, None])
        u, s, v, gain = stacks[0][:, 0], stacks[1][:, 0], stacks[2][:, 0], stacks[3][:, 0]
        f, c, g = self.mean[lines], u.conj().mT @ responses, gain[:, None]
        inverse = (v * g * s[:, None]) @ u.conj().mT
        null = np.eye(frf.shape[2]) - (v * (g > 0)) @ v.conj().mT
        plain = _Derivative(inverse, f, ((v * g) @ v.conj().mT, responses - frf @ f), (null, (u * g) @ c))
        across = (gain[:, :, None] > 0) & (g == 0)
        if not across.any():
            return plain
        # The kept subspace turns toward the dropped one, the faster the closer their singular values.
        si, sj = s[:, None, :, None], s[:, None, None, :]
        turn = np.where(across[:, None], sj / (si**2 * (si**2 - sj**2)), 0)

        def turning(deviation: Deviation) -> Deviation:
            e = deviation.premultiplied(u.conj().mT).postmultiplied(v).dense().mT  # Uᴴ dY V
            kept = (turn * (si * e + sj * e.conj().mT)) @ c[:, None]
            dropped = (turn * (si * e.mT + sj * e.conj())).mT @ c[:, None]
            return Deviation((kept + dropped).mT).premultiplied(v)

        return lambda d: total(plain(d), d[0] and turning(d[0]))

    def _decomposed(self, lines: Index, frf: Complexes) -> tuple[Complexes, Floats, Complexes, Floats]:
        """Return U, σ, V and g, which is NaN where the solution or its derivative does not exist."""
        usable, safe = _finite_or_identity(frf)
        u, s, vh = np.linalg.svd(safe, full_matrices=False)
        kept = np.arange(s.shape[-1]) < self.rank[lines, None, None]
        power = s**2 + self.damping[lines, None, None] ** 2
        usable &= (s[..., 0] > 0) & ~(kept & (power <= (s[..., :1] / _SINGULAR) ** 2)).any(axis=-1)
        usable &= ~(kept[..., :-1] & ~kept[..., 1:] & (s[..., 1:] > (1 - _TIED) * s[..., :-1])).any(axis=-1)
        gain = np.where(usable[..., None], np.where(kept, 1 / power, 0), np.nan)
        return u, s, vh.conj().mT, gain
