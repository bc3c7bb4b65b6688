"""Frequencies and derivatives of very many like bars, from a few full solves.

K and M on a small basis, as sums of fixed matrices, and their modes for many bars at once.

Each matrix has a factor that is one C_ij or density of a layer times powers of that layer's sides.
"""

from collections.abc import Sequence
from dataclasses import fields
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Bools, Floats, Ints
from mnet.errors import InputError
from mnet.fe.bar import symmetry
from mnet.fe.bar.axis import transform
from mnet.fe.bar.energy import Frequencies, gradients, inertia
from mnet.fe.bar.mesh import Mesh, check_fit
from mnet.fe.bar.modes import Modes, by_class
from mnet.fe.bar.ritz_basis import (
    COMPONENT_POWERS,
    GRADIENT_POWERS,
    Stacks,
    enlarged,
    principal_changes,
    scaled,
    usual_changes,
)
from mnet.fe.bar.search import SHAPE_INDEX, Spectrum, group_on, matched
from mnet.fe.bar.solid import Bar
from mnet.fe.materials import VOIGT
from mnet.fe.threads import one_blas_thread

_CHUNK_VALUES = 200_000

_MASS_POWERS = 1 + 2 * COMPONENT_POWERS


class ReducedModel:
    """The modes of the first snapshot on bars near any of the snapshots, by Rayleigh–Ritz on its mesh.

    It is exact at each snapshot, with its derivatives, and the error grows as the fourth power of the
    distance from them. `draws` is a sample of the bars to come, in the form that `evaluate` takes, and
    fits the basis to their spread. Without it an isotropic layer is expected to stay so, and no layer
    to lose a mirror plane: a change of that kind is right to first order only.

    >>> from mnet.fe import Layer, solve
    >>> from mnet.fe.materials import isotropic
    >>> steel = isotropic(200e9, 0.25)
    >>> model = ReducedModel([solve(Bar(0.1, 0.02, [Layer(0.0015, 7800, steel)]), ["flexural-1"])])
    >>> model.evaluate([0.1, 0.11], 0.02, [0.0015], [7800], [steel]).frequencies.round(1).tolist()
    [[781.2], [645.6]]
    """

    @one_blas_thread()
    def __init__(self, snapshots: Sequence[Modes], draws: Sequence[ArrayLike] | None = None) -> None:
        if not snapshots:
            raise InputError("a reduced model needs a snapshot", cure="Give the result of a solve.")
        centre, bars = snapshots[0], [snapshot.bar for snapshot in snapshots]
        self.names, self._centre = centre.names, Stacks.of(centre.bar)
        for bar in bars:
            check_fit(centre.mesh, len(bar.layers))
        sample = None if draws is None else self._stacks(*draws)[0]
        group = _common_group(centre, bars, sample)
        changes = [usual_changes(b, group) if sample is None else principal_changes(b, sample) for b in bars]
        self._classes = [
            _Class(centre, sectors, members, bars, changes)
            for sectors, members in by_class(centre, group).items()
        ]

    @one_blas_thread()
    def evaluate(
        self,
        length: ArrayLike,
        width: ArrayLike,
        thickness: ArrayLike,
        density: ArrayLike,
        stiffness: ArrayLike,
        *,
        derivatives: bool = False,
    ) -> Frequencies:
        """Frequencies (..., mode), which are NaN for a bar that cannot exist.

        `thickness` and `density` are (..., layer), `stiffness` is (..., layer, 6, 6), and the leading
        axes broadcast. Without `derivatives`, theirs are empty arrays.
        """
        bars, sound = self._stacks(length, width, thickness, density, stiffness)
        layers = bars.density.shape[1]
        tails = [(), (), (), (layers,), (layers,), (layers, 6, 6)][: 6 if derivatives else 1]
        results = [np.empty((sound.size, len(self.names), *tail)) for tail in tails]
        for each in self._classes:
            step = 1 + _CHUNK_VALUES // (len(each.members) * each.projection.size**2 + 36 * layers)
            for rows in (slice(start, start + step) for start in range(0, sound.size, step)):
                found = each.evaluate(Stacks(*(part[rows] for part in bars)), derivatives)
                for result, values in zip(results, found, strict=True):
                    result[rows, each.members] = values
        for result in results:
            result[~sound.ravel()] = np.nan
        shaped = [result.reshape(*sound.shape, *result.shape[1:]) for result in results]
        return Frequencies(*shaped, *[np.empty(0)] * (6 - len(shaped)))

    def _stacks(self, *solid: ArrayLike) -> tuple[Stacks, Bools]:
        """The bars in a row, with the centre in place of each that cannot exist, and which of them can."""
        length, width, thickness, density, stiffness = (np.asarray(part, dtype=float) for part in solid)
        layers = self._centre.density.shape[1]
        if (thickness.shape[-1:], density.shape[-1:], stiffness.shape[-3:]) != (
            (layers,),
            (layers,),
            (layers, 6, 6),
        ):
            raise InputError(
                f"the reduced model has {layers} layers, and these bars have not",
                cure="Give a thickness, a density and a 6 × 6 stiffness for each.",
            )
        *sizes, _ = np.broadcast_arrays(
            length[..., None], width[..., None], thickness, density, stiffness[..., 0, 0]
        )
        values = np.stack(sizes, axis=-1)
        stiffness = np.broadcast_to(stiffness, (*values.shape[:-1], 6, 6))
        sound = np.asarray(((values > 0) & (values < np.inf)).all(axis=(-2, -1)) & _stable(stiffness))
        parts = (values[..., :3], values[..., 3], stiffness)
        bars = [part.reshape(-1, *own.shape[1:]) for part, own in zip(parts, self._centre, strict=True)]
        if not sound.all():
            bars = [np.where(sound.ravel(), p.T, own.T).T for p, own in zip(bars, self._centre, strict=True)]
        return Stacks(*bars), sound


class _Class:
    """The wanted modes of one symmetry class."""

    def __init__(
        self, centre: Modes, sectors: symmetry.Sectors, members: Ints, bars: list[Bar], changes: list[Stacks]
    ) -> None:
        self.members = members
        mesh, top = centre.mesh, (2 * np.pi * centre.frequencies[members].max()) ** 2
        wanted = scaled(centre.bar, centre.fields[members])
        basis = wanted[:0]
        for bar, change in zip(bars, changes, strict=True):
            spectrum = Spectrum(bar, mesh, sectors, top, len(members))
            basis = enlarged(basis, spectrum, wanted, change)
        self.projection = Projection(mesh, sectors, basis, spectrum.shift)
        vectors = self.projection.modes(Stacks.of(centre.bar))[1][0]
        loads = scaled(centre.bar, inertia(centre.bar, mesh, centre.fields[members]), -1)
        ranks = np.abs(np.tensordot(loads, basis, ((1, 2, 3, 4), (1, 2, 3, 4))) @ vectors.T)
        self._ranks, self._back = np.unique(_distinct_matches(ranks), return_inverse=True)
        self._shapes = vectors[self._ranks]
        # As in a full solve, a mixed mode is known by its rank in its class, and any other by its shape.
        self._by_shape = np.full(len(self._ranks), sectors != centre.classes[members[0]])
        self._by_shape[self._back[[centre.names[index] in SHAPE_INDEX for index in members]]] = True

    def evaluate(self, bars: Stacks, derivatives: bool) -> list[Floats]:
        squared, vectors, mass = self.projection.modes(bars)
        chosen = np.arange(len(mass))[:, None], self._choose(vectors, mass)[:, self._back]
        if not derivatives:
            return [np.sqrt(squared[chosen]) / (2 * np.pi)]
        found = self.projection.derivatives(bars, squared[chosen], vectors[chosen])
        return [getattr(found, field.name) for field in fields(found)]

    def _choose(self, vectors: Floats, mass: Floats) -> Ints:
        likeness = np.square(self._shapes[self._by_shape] @ mass @ vectors.mT)
        columns = np.empty((len(mass), len(self._ranks)), dtype=np.intp)
        named = likeness.argmax(axis=2)
        for bar in np.flatnonzero((np.diff(np.sort(named)) == 0).any(axis=1)):
            named[bar] = matched(likeness[bar])
        columns[:, self._by_shape] = named
        if not self._by_shape.all():
            taken = np.zeros(vectors.shape[:2], dtype=bool)
            np.put_along_axis(taken, named, True, axis=1)
            among_the_rest = (self._ranks - np.cumsum(self._by_shape))[~self._by_shape]
            columns[:, ~self._by_shape] = np.argsort(taken, axis=1, kind="stable")[:, among_the_rest]
        return columns


def _distinct_matches(likeness: Floats) -> Ints:
    """`matched`, but for a mode that was asked for twice."""
    distinct, back = np.unique(likeness.round(6), axis=0, return_inverse=True)
    return matched(np.square(distinct))[back]


def _common_group(centre: Modes, bars: list[Bar], sample: Stacks | None) -> symmetry.Group:
    groups = [group_on(bar, centre.mesh) for bar in bars]
    if sample is not None:
        groups.append(symmetry.group_of(sample.sides[..., 2], sample.density, sample.stiffness))
    # Layers that mirror each other may vary apart.
    stacked = len(centre.bar.layers) > 1
    return tuple(g for g in groups[0] if all(g in group for group in groups) and not (stacked and g & 4))


def _stable(stiffness: Floats) -> Bools:
    finite = np.asarray(np.isfinite(stiffness).all(axis=(-3, -2, -1)))
    matrices = stiffness if finite.all() else np.where(finite[..., None, None, None], stiffness, np.eye(6))
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return np.asarray(finite & (np.linalg.eigvalsh(matrices)[..., 0] > 0).all(axis=-1))
    return np.asarray(finite)


class Projection:
    """`basis` is scaled as in `subspace`, and spans the class's rigid motions exactly."""

    def __init__(self, mesh: Mesh, sectors: symmetry.Sectors, basis: Floats, shift: float) -> None:
        self.size, self._shift, self._rigid = len(basis), shift, symmetry.rigid_modes(sectors)
        group, strain = symmetry.group_keeping(sectors), VOIGT.ravel()
        pairs = [
            (a, b)
            for a, b in combinations_with_replacement(range(9), 2)
            if symmetry.strains_couple(strain[a], strain[b], group)
        ]
        first, second = np.array(pairs).T
        self._powers = 1 + GRADIENT_POWERS[first] + GRADIENT_POWERS[second]
        self._places = strain[first], strain[second]
        entries = np.eye(6)[strain[first], :, None] * np.eye(6)[strain[second], None]
        self._entries = ((entries + entries.mT) / 2).reshape(-1, 36)
        stiffness, mass = [], []
        for n, through in enumerate(mesh.z.integrals[:, 0, 0]):
            slopes = gradients(mesh, basis, n)
            blocks = [slopes[:, a] @ slopes[:, b].T for a, b in pairs]
            stiffness += [k if a == b else k + k.T for k, (a, b) in zip(blocks, pairs, strict=True)]
            weighted = transform(basis, mesh.x.integrals[0, 0, 0], mesh.y.integrals[0, 0, 0], through)
            mass += [np.tensordot(basis[:, c], weighted[:, c], ((1, 2, 3), (1, 2, 3))) for c in range(3)]
        self._stiffness, self._mass = (np.reshape(terms, (len(terms), -1)) for terms in (stiffness, mass))

    def modes(self, bars: Stacks) -> tuple[Floats, Floats, Floats]:
        """For each bar: the elastic modes' ω², rising; their vectors as rows, of unit modal mass; and M."""
        elastic, inertial = self._factors(bars)
        count, shape = len(elastic), (len(elastic), self.size, self.size)
        moduli = bars.stiffness[..., *self._places]
        mass = ((inertial * bars.density[..., None]).reshape(count, -1) @ self._mass).reshape(shape)
        stiffness = ((elastic * moduli).reshape(count, -1) @ self._stiffness).reshape(shape)
        # Inverted, so that the lowest modes are the largest eigenvalues and keep their digits.
        root = np.linalg.inv(np.linalg.cholesky(stiffness + self._shift * mass))
        inverse, axes = np.linalg.eigh(root @ mass @ root.mT)
        inverse = np.maximum(inverse[:, ::-1][:, self._rigid :], 1e-14 / self._shift)
        vectors = np.ascontiguousarray(axes.mT[:, ::-1][:, self._rigid :]) @ root
        return 1 / inverse - self._shift, vectors / np.sqrt(inverse)[..., None], mass

    def derivatives(self, bars: Stacks, squared: Floats, vectors: Floats) -> Frequencies:
        """From dω² = φᵀ(dK - ω² dM)φ, for these modes of each bar."""
        elastic, inertial = (factor[:, None] for factor in self._factors(bars))
        outer = (vectors[..., None] * vectors[..., None, :]).reshape(-1, self.size**2)
        shape = (*squared.shape, bars.sides.shape[1], -1)
        frequencies = np.sqrt(squared) / (2 * np.pi)
        scale = (frequencies / (2 * squared))[..., None, None]
        strains = scale * elastic * (outer @ self._stiffness.T).reshape(shape)
        motion = scale * squared[..., None, None] * inertial * (outer @ self._mass.T).reshape(shape)
        by_side = _times(strains * bars.stiffness[:, None][..., *self._places], self._powers)
        by_side -= _times(motion * bars.density[:, None, :, None], _MASS_POWERS)
        by_side /= bars.sides[:, None]
        return Frequencies(
            frequencies=frequencies,
            d_length=by_side[..., 0].sum(axis=-1),
            d_width=by_side[..., 1].sum(axis=-1),
            d_thickness=by_side[..., 2],
            d_density=-motion.sum(axis=-1),
            d_stiffness=_times(strains, self._entries).reshape(*shape[:-1], 6, 6),
        )

    def _factors(self, bars: Stacks) -> tuple[Floats, Floats]:
        logs = np.log(bars.sides)
        return np.exp(_times(logs, self._powers.T)), np.exp(_times(logs, _MASS_POWERS.T))


def _times(rows: Floats, matrix: Floats | Ints) -> Floats:
    """rows @ matrix in one call to BLAS, and not one for each bar."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(*rows.shape[:-1], -1)
