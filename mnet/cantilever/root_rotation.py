"""The rotation of a root that yields, from the shape of the measured field."""

import math
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.cantilever.beam import Cantilever, in_plane_y
from mnet.cantilever.prediction import InPlane
from mnet.cantilever.regression import Comparison, fit_line, understatement
from mnet.errors import NoAnswerError
from mnet.gum import Component, Quantity
from mnet.gum.quantity import as_quantity

_LEAST_POINTS = 10
SIGNIFICANT = 4.0  # standard uncertainties


def fit_rotation(cantilever: Cantilever, load: InPlane, x: Floats, y: Floats, m_y: Floats) -> Quantity:
    """Fit m_y = a + b·x + c·(the bending shape), and share the reading between the last two as b is to c.

    The ratio b/c depends on neither the system's offset nor its scale, so both are still tested.
    The first component of the uncertainty is that of independent residuals, and the second what they lack.
    """
    given = load.geometry(cantilever)
    L, W, nu = given["length"].value, given["width"].value, given["nu"].value
    place = L - given["short_of_tip"].value
    reading = given["reading"].value - as_quantity(load.root_shift or 0.0, "m").value
    shapes = np.array([x / place, in_plane_y(x, y, L, W, nu) / in_plane_y(place, W / 2, L, W, nu)])
    no_answer = NoAnswerError(
        "the measured m_y does not tell bending from a rotation of the root",
        cure="Run without the fit to check the frame, and compare most of the blade's length.",
        place="root_rotation",
    )

    shapes, m_y = shapes - shapes.mean(axis=1, keepdims=True), m_y - m_y.mean()
    normal = shapes @ shapes.T
    least, most = np.linalg.eigvalsh(normal)
    if len(x) < _LEAST_POINTS or least <= 1e-9 * most:
        raise no_answer
    inverse = np.linalg.inv(normal)
    b, c = coefficients = inverse @ (shapes @ m_y)
    residuals = m_y - coefficients @ shapes
    scatter = math.sqrt(residuals @ residuals / (len(x) - 3))
    covariance = scatter**2 * inverse
    understated_by = understatement(residuals / scatter, x, y) if scatter > 1e-12 * np.ptp(m_y) else 1.0
    if abs(c) <= SIGNIFICANT * understated_by * math.sqrt(covariance[1, 1]) or b / c < -0.5:
        raise no_answer

    gradient = reading / place * np.array([c, -b]) / (b + c) ** 2
    u = math.sqrt(max(gradient @ covariance @ gradient, 0.0))
    parts = Component(u, dof=len(x) - 3, type="A"), Component(u * math.sqrt(understated_by**2 - 1), type="A")
    return Quantity(float(reading / place * b / (b + c)), parts, "rad")


def with_fitted_rotation(fit: Comparison, predicted: Floats, change: Floats) -> Comparison:
    """Add to u(α) and u(β) the share of a fitted rotation, one u of which moves the prediction by `change`."""
    alpha, beta, _ = fit_line(predicted, (1 - fit.beta) * change)
    u_alpha, u_beta = math.hypot(fit.u_alpha, alpha), math.hypot(fit.u_beta, beta)
    covariance = fit.correlation * fit.u_alpha * fit.u_beta + alpha * beta
    correlation = covariance / (u_alpha * u_beta) if u_alpha * u_beta else fit.correlation
    return replace(fit, u_alpha=u_alpha, u_beta=u_beta, correlation=correlation)
