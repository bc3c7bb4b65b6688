"""The explicit Jacobians of Meggitt et al. (2021), one line at a time: the check on the factored form.

Matrices are vectorised column by column, as in the paper.
"""

from functools import cache

import numpy as np


def mapped(a, b=0):
    """M_H(A, B) of equation (34), element by element. With B = 0 it is M(A) of (24)."""
    plus, minus = a + b, b - a
    result = np.empty((2 * a.shape[0], 2 * a.shape[1]))
    result[::2, ::2], result[::2, 1::2] = plus.real, minus.imag
    result[1::2, ::2], result[1::2, 1::2] = plus.imag, -minus.real
    return result


def centred(repeats):
    """Equations (52) and (55), less the mean, scaled so that XᵀX is (54)."""
    columns = np.ascontiguousarray(repeats.reshape(*repeats.shape[:2], -1).mT).reshape(len(repeats), -1)
    parts = columns.view(float)
    return (parts - parts.mean(axis=0)) / np.sqrt(len(repeats) - 1)


def covariance(first, second, independent_columns=True):
    """Equation (56), with the terms between different references set to zero (section 4.4)."""
    a, b = centred(first), centred(second)
    if not independent_columns or first.ndim == 2:
        return a.T @ b
    result = np.zeros((a.shape[1], b.shape[1]))
    m, n = 2 * first.shape[1], 2 * second.shape[1]
    for j in range(first.shape[2]):
        rows, columns = slice(j * m, (j + 1) * m), slice(j * n, (j + 1) * n)
        result[rows, columns] = a[:, rows].T @ b[:, columns]
    return result


@cache
def commutation(rows, columns):
    """The commutation matrix K, as the order of columns that it produces."""
    return np.arange(rows * columns).reshape(rows, columns).T.ravel()


def inverse_jacobians(y, v):
    """f, J_Y of equation (35) and J_v of (23)."""
    z = np.linalg.pinv(y)
    f, zh = z @ v, z.conj().T
    a = -np.kron(f[None], z)
    b = np.kron((v - y @ f)[None], z @ zh) + np.kron((zh @ f)[None], np.eye(len(f)) - z @ y)
    return f, mapped(a, b[:, commutation(*y.shape)]), mapped(z)


def blocked_force_tpa(y_hits, h_hits, windows, independent_columns=True):
    """f, Σ_f of equation (19), p and Σ_p of (49), for H measured together with Y."""
    h = h_hits.mean(axis=0)
    f, j_y, j_v = inverse_jacobians(y_hits.mean(axis=0), windows.mean(axis=0))
    sigma_f = j_y @ covariance(y_hits, y_hits, independent_columns) @ j_y.T
    sigma_f += j_v @ covariance(windows, windows) @ j_v.T
    j_h, j_f = mapped(np.kron(f[None], np.eye(len(h)))), mapped(h)
    cross = j_h @ covariance(h_hits, y_hits, independent_columns) @ (j_f @ j_y).T
    sigma_p = j_h @ covariance(h_hits, h_hits, independent_columns) @ j_h.T + j_f @ sigma_f @ j_f.T
    return f, sigma_f, h @ f, sigma_p + cross + cross.T


def dual(y, b):
    """Y_C of equation (15) and J_D of (47)."""
    link, unit = b.T @ np.linalg.inv(b @ y @ b.T) @ b, np.eye(len(y))
    right, left = (link @ y).T, y @ link
    jacobian = np.eye(y.size) - np.kron(right, unit) + np.kron(right, left) - np.kron(unit, left)
    return y - y @ link @ y, mapped(jacobian)
