"""Linear least squares that keeps its map from data to coefficients, and tests its own misfit."""

import math
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats

_ROUND_OFF = 1e-12
_Z_OF_MISFIT = 2.576  # one-sided 0.5 %


@dataclass(frozen=True, eq=False)
class Regression:
    """`coefficients` = `gains` @ data. `excess` is a variance that each datum needs, beyond its own,
    to explain the residuals. It is zero unless the misfit is significant."""

    coefficients: Floats
    gains: Floats
    residuals: Floats
    excess: float
    dof: int


def regress(design: Floats, data: Floats, variances: Floats, weights: Floats | None = None) -> Regression:
    """Fit data of order one. The `weights` need not be the reciprocal variances."""
    root = np.ones(len(data)) if weights is None else np.sqrt(weights / weights.max())
    scale = np.linalg.norm(design * root[:, None], axis=0)
    gains = np.linalg.pinv(design * root[:, None] / scale) * root / scale[:, None]
    coefficients = gains @ data
    residuals = data - design @ coefficients
    dof = len(data) - design.shape[1]
    excess = 0.0
    if dof > 0:
        to_residuals = root[:, None] * (np.eye(len(data)) - design @ gains)
        expected = (to_residuals * (variances + _ROUND_OFF**2)) @ to_residuals.T
        found, mean = float(np.sum((root * residuals) ** 2)), float(np.trace(expected))
        if found > mean * _chi_square_limit(mean**2 / np.sum(expected**2)):
            excess = (found - mean) / float(np.sum(to_residuals**2))
    return Regression(coefficients, gains, residuals, excess, dof)


def _chi_square_limit(dof: float) -> float:
    """The high quantile of χ²/ν, after Wilson and Hilferty."""
    spread = 2 / (9 * dof)
    return (1 - spread + _Z_OF_MISFIT * math.sqrt(spread)) ** 3
