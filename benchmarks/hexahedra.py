"""The bar as an ordinary scikit-fem model of hexahedra: what a user would write. It shares no code with the kernel."""

import numpy as np
import skfem
from scipy.sparse.linalg import eigsh
from skfem.helpers import dot, sym_grad

from mnet.fe import Bar


def _voigt(u: skfem.DiscreteField) -> np.ndarray:
    e = sym_grad(u)
    return np.array([e[0, 0], e[1, 1], e[2, 2], 2 * e[1, 2], 2 * e[0, 2], 2 * e[0, 1]])


def frequencies(bar: Bar, grid: tuple[np.ndarray, ...], count: int, *, order: int = 2) -> np.ndarray:
    """The `count` lowest elastic frequencies, with trilinear or triquadratic elements between the grid's planes."""
    mesh = skfem.MeshHex.init_tensor(*grid)
    element = skfem.ElementVector((skfem.ElementHex1, skfem.ElementHex2)[order - 1]())
    layer_of = np.searchsorted(np.cumsum(bar.thicknesses), mesh.p[2, mesh.t].mean(axis=0))
    stiffness = mass = 0
    for n, layer in enumerate(bar.layers):
        basis = skfem.Basis(mesh, element, intorder=2 * order, elements=np.flatnonzero(layer_of == n))
        energy = skfem.BilinearForm(
            lambda u, v, _, c=layer.stiffness: dot(np.tensordot(c, _voigt(u), 1), _voigt(v))
        )
        stiffness += energy.assemble(basis)
        mass += layer.density * skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(basis)
    # Near the first flexural mode's ω², and negative, since the stiffness is singular.
    shift = -bar.stiffnesses.max() / bar.densities.max() * bar.thickness**2 / bar.length**4
    start = np.random.default_rng(0).standard_normal(basis.N)
    squared = eigsh(stiffness, count + 6, mass, sigma=shift, v0=start, return_eigenvectors=False)
    return np.sqrt(np.sort(squared)[6:]) / (2 * np.pi)
