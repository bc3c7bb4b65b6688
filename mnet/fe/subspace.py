"""A small Ritz basis for the modes of one class, on bars near some that were solved.

For each of those bars it holds the class's low modes and the changes φ' that the inputs make in the
wanted ones, from (K - ω² M) φ' = -(K' - ω² M') φ. A mode that is right to first order has a
frequency that is right to third.

The basis holds u times the length and v times the width. The slopes of a thin bar then cancel in its
transverse shear strains whatever the length and width, so that it does not lock when they change.
"""

import numpy as np

from mnet.arrays import Floats
from mnet.fe.bar import VOIGT, Bar
from mnet.fe.energy import divergence, energy_products, gradients, inertia
from mnet.fe.mesh import Mesh
from mnet.fe.rigid import rigid_fields
from mnet.fe.spectrum import Mode, Spectrum
from mnet.fe.tracking import most_alike, unit_loads
from mnet.fe.variations import Stacks

# The powers of length, width and thickness: in each component of displacement, and in each ∂_j u_i.
COMPONENT_POWERS = -np.diag([1.0, 1.0, 0.0])
GRADIENT_POWERS = (COMPONENT_POWERS[:, None] - np.eye(3)).reshape(9, 3)

# A direction that would change ω² by less than this, relatively, is left out.
_NEGLIGIBLE = 1e-7
_MOST_RESPONSES = 100
# Modes up to this multiple of the highest ω² are held whole. The rest of φ' converges by its inverse.
_REACH = 1.7
_ITERATIONS = 3
# A mode this near in ω² may mix with a wanted one, so its own changes are needed too.
_CLOSE = 0.15
# Length over thickness, below which a bar does not lock.
_SLENDER = 10


def scaled(bar: Bar, fields: Floats, power: int = 1) -> Floats:
    """Displacements on this bar in the basis's form, or back again with a power of -1."""
    return np.asarray(fields * (np.array([bar.length, bar.width, 1.0]) ** power)[:, None, None, None])


def enlarged(basis: Floats, spectrum: Spectrum, wanted: Floats, changes: Stacks) -> Floats:
    """The basis, with what it lacks to follow the `wanted` shapes near the spectrum's bar."""
    bar, mesh = spectrum.bar, spectrum.mesh
    followed = most_alike(spectrum, unit_loads(bar, mesh, scaled(bar, wanted, -1)))
    reach = _REACH * max(mode.squared for mode in followed)
    while spectrum.modes[-1].squared < reach:
        spectrum.extend(len(spectrum.modes) + 1)
    low = [mode for mode in spectrum.modes if mode.squared < reach]
    rigid = rigid_fields(bar, mesh, spectrum.sectors)
    known = np.array([*rigid, *(mode.field for mode in low)])
    norms = np.sqrt(spectrum.shift + np.array([0.0] * len(rigid) + [mode.squared for mode in low]))
    close = [mode for mode in low if any(abs(mode.squared / f.squared - 1) < _CLOSE for f in followed)]
    responses = _responses(spectrum, close, known, changes)
    # A rotation is linear in the layers' thicknesses, so with its tilts it is exact on every bar.
    stages = [
        known / norms[:, None, None, None, None],
        _tilts(mesh, rigid, np.full(len(bar.layers), 1 / norms[0])),
    ]
    stages.append(responses)
    if max(bar.length, bar.width) > _SLENDER * bar.thickness:
        weights = np.abs(changes.sides[..., 2]).max(axis=0) / 3
        stages.append(_tilts(mesh, responses[-_MOST_RESPONSES // len(bar.layers) :], weights))
    for fields in stages:
        news = _lacking(bar, mesh, spectrum.shift, scaled(bar, basis, -1), fields)
        basis = np.concatenate([basis, scaled(bar, news)])
    return basis


def _tilts(mesh: Mesh, fields: Floats, weights: Floats) -> Floats:
    """The part of each field's u and v that varies through each layer, times the layer's weight.

    Where normals stay normal this part grows with the layer's thickness. Without it a slender bar locks.
    """
    own = np.diagonal(mesh.z.integrals[:, 1, 1], axis1=1, axis2=2) > 0
    masks = np.array([1.0, 1.0, 0.0])[:, None, None, None] * (weights[:, None] * own)[:, None, None, None]
    return np.asarray(fields[:, None] * masks).reshape(-1, *fields.shape[1:])


def _responses(spectrum: Spectrum, modes: list[Mode], known: Floats, changes: Stacks) -> Floats:
    """The principal parts of φ' beyond the `known` modes, scaled so that energies are shares of ω²."""
    system, shift = spectrum.system, spectrum.shift
    weighted = system.fold(inertia(spectrum.bar, spectrum.mesh, known))
    vectors = system.coordinates(known)
    kept_loads = kept = np.empty((0, weighted.shape[1]))
    # Where most of the responses will be left out, the rest are not worth refining.
    iterations = _ITERATIONS if len(modes) * len(changes.sides) < 2 * _MOST_RESPONSES else 1
    for mode in modes:
        loads = system.fold(_change_loads(spectrum.bar, spectrum.mesh, mode, changes)) / np.sqrt(mode.squared)
        response = np.zeros_like(loads)
        for _ in range(iterations):
            total = loads + (mode.squared + shift) * system.mass(response)
            total -= (total @ vectors.T) @ weighted
            response = system.solve(total)
        kept, kept_loads = np.vstack([kept, response]), np.vstack([kept_loads, total])
        energies, axes = np.linalg.eigh(kept @ kept_loads.T)
        mixing = axes[:, energies > _NEGLIGIBLE / 10][:, -_MOST_RESPONSES:].T
        kept, kept_loads = mixing @ kept, mixing @ kept_loads
    return system.unfold(kept)


def _change_loads(bar: Bar, mesh: Mesh, mode: Mode, changes: Stacks) -> Floats:
    """(K' - ω² M') φ for each change, with the basis's scaling of u and v."""
    loads = np.zeros((len(changes.sides), *mode.field.shape))
    places = VOIGT.ravel()[:, None], VOIGT.ravel()
    for n, (layer, sides) in enumerate(zip(bar.layers, bar.sides, strict=True)):
        stretch, root = changes.sides[:, n], np.tile(np.sqrt(sides.prod()) / sides, 3)
        growth = stretch @ (GRADIENT_POWERS + 0.5).T
        moduli = changes.stiffness[:, n][:, *places] + layer.stiffness[places] * (
            growth[..., None] + growth[:, None]
        )
        stress = (moduli * np.outer(root, root)) @ gradients(mesh, mode.field[None], n)
        loads += divergence(mesh, stress, n)
        heavier = changes.density[:, n, None] + stretch @ (2 * COMPONENT_POWERS + 1).T
        own = inertia(bar, mesh, mode.field[None], bar.densities * (np.arange(len(bar.layers)) == n))
        loads -= mode.squared * heavier[..., None, None, None] * own
    return loads


def _lacking(bar: Bar, mesh: Mesh, shift: float, basis: Floats, fields: Floats) -> Floats:
    """What the basis cannot represent of the fields, orthonormal in K + shift M."""
    if not len(fields):
        return fields
    both, old = np.concatenate([basis, fields]), len(basis)
    products = energy_products(bar, mesh, both) + shift * _dot(both, inertia(bar, mesh, both))
    within = np.linalg.solve(products[:old, :old], products[:old, old:])
    energies, axes = np.linalg.eigh(products[old:, old:] - products[old:, :old] @ within)
    keep = energies > max(_NEGLIGIBLE, 1e-13 * np.diag(products)[old:].max())
    mixing = (axes[:, keep] / np.sqrt(energies[keep])).T
    return np.tensordot(np.hstack([-mixing @ within.T, mixing]), both, 1)


def _dot(a: Floats, b: Floats) -> Floats:
    return a.reshape(len(a), -1) @ b.reshape(len(b), -1).T
