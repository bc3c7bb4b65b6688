"""Least squares for 1/H = μ₀ + iω μ₁ − ω² g μ₂, in log-magnitude and phase. The inertia g is known."""

import math
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.errors import NoAnswerError

_ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False)
class Terms:
    """The data are (ln|H|…, arg H…), and `gains` maps their errors to those of μ.

    `free` is the part of each datum that the fit leaves to its residual: one less its leverage.
    """

    mu: Floats
    gains: Floats
    residuals: Floats
    free: Floats
    u: Floats

    @property
    def misfit(self) -> Floats:
        """The factors by which the residuals of magnitude, and of phase, exceed their uncertainties."""
        return np.asarray(np.sqrt(_halves((self.residuals / self.u) ** 2) / _halves(self.free)))

    @property
    def misfits(self) -> bool:
        return bool((self.misfit > 1 + 3 / np.sqrt(2 * _halves(self.free))).any())

    def covariance(self, u: Floats) -> Floats:
        return np.asarray((self.gains * u**2) @ self.gains.T)

    def scatter(self) -> tuple[Floats, float]:
        """Each datum's uncertainty from its own residual, for the sandwich covariance known as HC3.

        Its degrees of freedom count the data that the least supported term rests on.
        """
        influence = (self.gains * self.u) ** 2 / self.free
        dof = (influence.sum(axis=1) ** 2 / (influence**2).sum(axis=1)).min()
        return np.maximum(np.abs(self.residuals) / self.free, _ROUND_OFF), max(float(dof), 1.0)


def curve(mu: Floats, f: Floats, inertia: Floats | float = 1.0) -> Complexes:
    return np.asarray(1 / (_columns(f, inertia) @ mu))


def solve(f: Floats, h: Complexes, u: Floats, inertia: Floats | float = 1.0) -> Terms:
    """Gauss–Newton on ln(H / model), from the linear fit of H / model = 1."""
    if len(np.unique(f)) < 4:
        raise NoAnswerError("a second-order fit needs four frequencies at least", cure="Extend the sweep.")
    columns = _columns(f, inertia)
    mu = _inverse(_split(columns * h[:, None]), u) @ _split(np.ones_like(h))
    for _ in range(100):
        model = np.asarray(columns @ mu, dtype=np.complex128)
        if not model.all():
            break
        design, residuals = _split(columns / model[:, None]), _split(np.log(model * h))
        inverse = _inverse(design, u)
        step = inverse @ residuals
        reach = np.abs(design @ step).max()
        if reach < 1e-10:
            free = np.maximum(1 - np.einsum("ij,ji->i", design, inverse), _ROUND_OFF)
            return Terms(mu - step, -inverse, residuals - design @ step, free, u)
        mu = mu - step / max(1.0, 2 * reach)
    raise NoAnswerError("the second-order fit does not converge", cure="Check the sweep's phases.")


def _columns(f: Floats, inertia: Floats | float) -> Complexes:
    omega = math.tau * np.asarray(f)
    return np.stack([np.ones_like(omega), 1j * omega, -(omega**2) * inertia], axis=-1)


def _split(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])


def _halves(values: Floats) -> Floats:
    return np.asarray(values.reshape(2, -1).sum(axis=1))


def _inverse(design: Floats, u: Floats) -> Floats:
    weighted = design / u[:, None]
    scale = np.linalg.norm(weighted, axis=0)
    return np.asarray(np.linalg.pinv(weighted / scale) / u / scale[:, None])
