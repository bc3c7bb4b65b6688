"""The linearised fit: weights, the gain from residuals to unknowns, and their covariance.

With residuals r(p, x) of unknowns p and inputs x, A = ∂r/∂p and B = ∂r/∂x, the fit moves by
Δp = −(AᵀWA)⁻¹AᵀW·B·Δx. With W = I in hertz this is eq. (14) of Lauwagie et al. (2004).
`whitener`, `gain` and `resolution` take stacks of fits too, along leading axes.
"""

import numpy as np

from mnet.arrays import Floats
from mnet.gum import Inputs
from mnet.study.model import Study, Weighting

#: The relative standard error of the default mesh. No weight and no test trusts the model further.
MODEL_ERROR = 3e-5
#: Stands in for the uncertainty of a frequency that has none, when judging what the data can determine.
TYPICAL_FREQUENCY_U = 5e-4
#: An assumed range is too wide to be linear. A plate's frequencies go as the square of a Poisson's ratio, which at
#: the ends of its range departs from the tangent by half of the tangent's own change.
CURVATURE = 0.5


def residual_covariance(by_input: Floats, inputs: Inputs) -> Floats:
    """Return B·V·Bᵀ, the covariance that the measured and the known values give the residuals."""
    acting = np.flatnonzero(by_input.any(axis=0))
    block = by_input[:, acting]
    stated = block @ inputs.covariance[np.ix_(acting, acting)] @ block.T
    return np.asarray(stated + MODEL_ERROR**2 * np.eye(len(block)))


def curvature(study: Study, inputs: Inputs, by_input: Floats) -> Floats:
    """Return the standard uncertainty that each residual has beyond the linear effect of the assumed constants."""
    assumed = {f"{m.name}.{key}": each.u for m in study.materials for key, each in m.assumptions.items()}
    effects = [
        by_input[:, inputs.column(name)] * u for name, u in assumed.items() if name in inputs.quantities
    ]
    return np.asarray(CURVATURE * np.linalg.norm([np.zeros(len(by_input)), *effects], axis=0))


def whitener(weighting: Weighting, measured: Floats, covariance: Floats) -> Floats:
    """Return the matrix S with W = SᵀS, for relative residuals."""
    if weighting == "covariance":
        return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)))
    weights = (
        measured / measured.max(axis=-1, keepdims=True) if weighting == "hz" else np.ones(measured.shape)
    )
    return np.asarray(weights[..., None] * np.eye(measured.shape[-1]))


def gain(by_unknown: Floats, whiten: Floats) -> Floats:
    """Return Δp for a unit change of each residual, as (unknown, residual)."""
    weighted = whiten @ by_unknown
    norms = np.linalg.norm(weighted, axis=-2, keepdims=True)
    norms[norms == 0] = 1.0
    return np.asarray(-(np.linalg.pinv(weighted / norms, rcond=1e-12) / norms.mT) @ whiten)


def resolution(by_unknown: Floats, covariance: Floats) -> Floats:
    """Return a factor F of the least covariance F·Fᵀ that any weighting gives; huge along what is not determined.

    The unknowns must be scaled so that a change of 1 is a large one.
    """
    weighted = np.linalg.solve(np.linalg.cholesky(covariance), by_unknown)
    *stack, _, count = by_unknown.shape
    prior = np.broadcast_to(1e-4 * np.eye(count), (*stack, count, count))
    _, strength, directions = np.linalg.svd(np.concatenate([weighted, prior], axis=-2), full_matrices=False)
    return np.asarray(directions.mT / strength[..., None, :])
