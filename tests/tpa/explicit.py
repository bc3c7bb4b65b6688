"""The explicit Jacobians of Meggitt et al. (2020), one line at a time: the check on the factored form.

Matrices are vectorised column by column, as in the paper.
"""

from functools import cache, partial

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


def covariance(first, second, independent_columns=True, shortcuts=False):
    """Equation (56), with the terms between different references set to zero (section 4.4)."""
    a, b = centred(first), centred(second)
    if not independent_columns or first.ndim == 2:
        return a.T @ b
    m, n, count = 2 * first.shape[1], 2 * second.shape[1], first.shape[2]
    if not shortcuts:
        return (a.T @ b) * same_reference(m, n, count)
    result = np.zeros((a.shape[1], b.shape[1]))
    for j in range(count):
        rows, columns = slice(j * m, (j + 1) * m), slice(j * n, (j + 1) * n)
        result[rows, columns] = a[:, rows].T @ b[:, columns]
    return result


@cache
def same_reference(m, n, count):
    return np.kron(np.eye(count), np.ones((m, n)))


@cache
def commutation(rows, columns):
    """The commutation matrix K, and the order of columns that it produces."""
    order = np.arange(rows * columns).reshape(rows, columns).T.ravel()
    return np.eye(rows * columns, dtype=complex)[:, order], order


def through_inverse(h, y, z, v, shortcuts):
    """J_HY of equation (42), which with H = I is J_Y of (35). Its last term has I − Y⁺Y, as in (44)."""
    f, zh, (k, order) = z @ v, z.conj().T, commutation(*y.shape)
    a = -np.kron(f[None], h @ z)
    b = np.kron((v - y @ f)[None], h @ z @ zh) + np.kron((zh @ f)[None], h - h @ z @ y)
    return mapped(a, b[:, order] if shortcuts else b @ k)


def blocked_force_tpa(y_hits, h_hits, windows, independent_columns=True, shortcuts=False):
    """f, Σ_f of equation (19), p and Σ_p of (49), for H measured together with Y.

    `shortcuts` are not the paper's: K as an index, no covariance formed only to be zeroed, J_HY = J_f J_Y.
    """
    y, h, v = (repeats.mean(axis=0) for repeats in (y_hits, h_hits, windows))
    sigma = partial(covariance, independent_columns=independent_columns, shortcuts=shortcuts)
    z = np.linalg.pinv(y)
    f = z @ v
    j_y, j_v = through_inverse(np.eye(len(f)), y, z, v, shortcuts), mapped(z)
    sigma_f = j_y @ sigma(y_hits, y_hits) @ j_y.T + j_v @ sigma(windows, windows) @ j_v.T
    j_h, j_f = mapped(np.kron(f[None], np.eye(len(h)))), mapped(h)
    j_hy = j_f @ j_y if shortcuts else through_inverse(h, y, z, v, shortcuts)
    cross = j_h @ sigma(h_hits, y_hits) @ j_hy.T
    sigma_p = j_h @ sigma(h_hits, h_hits) @ j_h.T + j_f @ sigma_f @ j_f.T
    return f, sigma_f, h @ f, sigma_p + cross + cross.T


def dual(y, b):
    """Y_C of equation (15) and J_D of (47)."""
    link, unit = b.T @ np.linalg.inv(b @ y @ b.T) @ b, np.eye(len(y))
    right, left = (link @ y).T, y @ link
    jacobian = np.eye(y.size) - np.kron(right, unit) + np.kron(right, left) - np.kron(unit, left)
    return y - y @ link @ y, mapped(jacobian)
