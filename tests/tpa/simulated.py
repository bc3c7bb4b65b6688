"""Random inputs, and a structure that can be assembled directly."""

import numpy as np

from mnet import tpa


def normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def scattered(rng, mean, count=10, size=0.01):
    """Repeats whose real and imaginary parts differ in variance and are correlated."""
    noise = normal(rng, count, *mean.shape)
    return mean + size * np.abs(mean).mean() * (noise + 0.6 * noise.conj() * np.exp(0.7j))


def close(actual, expected, tolerance=1e-10):
    """Equal to a fraction of the largest element."""
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


FREQUENCIES = np.array([0.05, 0.2, 0.45])


def dynamic_stiffness(rng, size):
    """K (1 + 0.05i) − ω² M of random masses and springs, (line, size, size)."""
    root = rng.standard_normal((size, size))
    stiffness, mass = root @ root.T + np.eye(size), np.diag(rng.uniform(0.5, 2, size))
    return stiffness * (1 + 0.05j) - (2 * np.pi * FREQUENCIES[:, None, None]) ** 2 * mass


def assembled(parts):
    """The names and the receptance of (names, dynamic stiffness) parts, added as finite elements are."""
    names = list(dict.fromkeys(name for own, _ in parts for name in own))
    whole = np.zeros((len(FREQUENCIES), len(names), len(names)), complex)
    for own, stiffness in parts:
        at = np.array([names.index(name) for name in own])
        whole[:, at[:, None], at] += stiffness
    return names, np.linalg.inv(whole)


def receptance(names, values):
    return tpa.exact(values, frequencies=FREQUENCIES, responses=names, references=names, kind="receptance")


def altered(path, **changes):
    """Rewrite an NPZ file, passing each named variable through a function."""
    with np.load(path) as file:
        variables = dict(file)
    np.savez(path, **variables | {name: change(variables[name]) for name, change in changes.items()})
