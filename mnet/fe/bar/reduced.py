"""Frequencies and derivatives of very many similar bars, from a few full solves.

K and M are projected on the small basis of `ritz_basis`, as sums of fixed matrices. Each matrix has a factor
that is one C_ij or density of a layer, times powers of that layer's sides.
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
from mnet.fe.bar.ritz_basis import COMPONENT_POWERS, GRADIENT_POWERS, Bars, changes_of, enrich, scaled
from mnet.fe.bar.search import SHAPE_INDEX, Spectrum, assign_columns, group_on
from mnet.fe.bar.solid import Bar
from mnet.fe.materials import VOIGT
from mnet.fe.threads import one_blas_thread
from mnet.formatting import plural

_CHUNK_VALUES = 200_000

_MASS_POWERS = 1 + 2 * COMPONENT_POWERS


class ReducedModel:
    """Gives the modes of the first snapshot on bars near any of the snapshots, by Rayleigh–Ritz on its mesh.

    It is exact at each snapshot, with its derivatives, and the error grows as the fourth power of the
    distance from them. Its `names` are those of the first snapshot's modes, in the order of the results.

    Args:
        snapshots: Results of `solve`, for bars with the same number of layers.
        draws: A sample of the bars to come, as the five arrays that `evaluate` takes, in SI units. It fits the
            basis to their spread. Without it an isotropic layer is expected to stay so, and no layer to lose
            a mirror plane: a change of that kind is right to first order only.

    Raises:
        InputError: There is no snapshot, or the bars differ in their number of layers.

    Examples:
        The flexural frequency of a thin bar falls with the square of its length: 781.2 / 1.1² = 645.6.

        >>> from mnet.fe import Bar, Layer, solve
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
        self.names, self._centre = centre.names, Bars.of(centre.bar)
        for bar in bars:
            check_fit(centre.mesh, len(bar.layers))
        sample = None if draws is None else self._as_bars(*draws)[0]
        group = _common_group(centre, bars, sample)
        changes = [changes_of(bar, group, sample) for bar in bars]
        self._classes = [
            _ReducedClass(centre, sectors, members, bars, changes)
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
        """Compute the frequencies of many bars at once. The arguments' leading axes broadcast.

        Args:
            length: The lengths in m, of shape (...).
            width: The widths in m, of shape (...).
            thickness: The layers' thicknesses in m, of shape (..., layer).
            density: The layers' densities in kg/m³, of shape (..., layer).
            stiffness: The layers' stiffnesses in Pa, of shape (..., layer, 6, 6).
            derivatives: Whether to compute the derivatives too. Otherwise they are empty arrays.

        Returns:
            The frequencies, of shape (..., mode), and their derivatives. They are NaN for a bar that cannot exist.

        Raises:
            InputError: The number of layers is not the model's.
        """
        bars, valid = self._as_bars(length, width, thickness, density, stiffness)
        layers = bars.density.shape[1]
        tails = [(), (), (), (layers,), (layers,), (layers, 6, 6)][: 6 if derivatives else 1]
        results = [np.empty((valid.size, len(self.names), *tail)) for tail in tails]
        for each in self._classes:
            step = 1 + _CHUNK_VALUES // (len(each.members) * each.projection.size**2 + 36 * layers)
            for rows in (slice(start, start + step) for start in range(0, valid.size, step)):
                found = each.evaluate(Bars(*(part[rows] for part in bars)), derivatives)
                for result, values in zip(results, found, strict=True):
                    result[rows, each.members] = values
        for result in results:
            result[~valid.ravel()] = np.nan
        shaped = [result.reshape(*valid.shape, *result.shape[1:]) for result in results]
        return Frequencies(*shaped, *[np.empty(0)] * (6 - len(shaped)))

    def _as_bars(self, *solid: ArrayLike) -> tuple[Bars, Bools]:
        """Flatten the bars, put the centre in place of each that cannot exist, and mark those that can."""
        length, width, thickness, density, stiffness = (np.asarray(part, dtype=float) for part in solid)
        layers = self._centre.density.shape[1]
        shapes = thickness.shape[-1:], density.shape[-1:], stiffness.shape[-3:]
        if shapes != ((layers,), (layers,), (layers, 6, 6)):
            raise InputError(
                f"the reduced model has {plural(layers, 'layer')}, and these bars have not",
                cure="Give a thickness, a density and a 6 × 6 stiffness for each.",
            )
        scalars = length[..., None], width[..., None], thickness, density
        values = np.stack(np.broadcast_arrays(*scalars, stiffness[..., 0, 0])[:-1], axis=-1)
        stiffness = np.broadcast_to(stiffness, (*values.shape[:-1], 6, 6))
        valid = np.asarray(((values > 0) & (values < np.inf)).all(axis=(-2, -1)) & _stable(stiffness))
        parts = (values[..., :3], values[..., 3], stiffness)
        bars = [part.reshape(-1, *own.shape[1:]) for part, own in zip(parts, self._centre, strict=True)]
        if not valid.all():
            bars = [np.where(valid.ravel(), p.T, own.T).T for p, own in zip(bars, self._centre, strict=True)]
        return Bars(*bars), valid


class _ReducedClass:
    """The reduced model of the wanted modes within one symmetry class."""

    def __init__(
        self, centre: Modes, sectors: symmetry.Sectors, members: Ints, bars: list[Bar], changes: list[Bars]
    ) -> None:
        self.members = members
        mesh, omega2_max = centre.mesh, (2 * np.pi * centre.frequencies[members].max()) ** 2
        wanted = scaled(centre.bar, centre.fields[members])
        basis = wanted[:0]
        for bar, change in zip(bars, changes, strict=True):
            spectrum = Spectrum(bar, mesh, sectors, omega2_max, len(members))
            basis = enrich(basis, spectrum, wanted, change)
        self.projection = Projection(mesh, sectors, basis, spectrum.shift)
        vectors = self.projection.modes(Bars.of(centre.bar))[1][0]
        loads = scaled(centre.bar, inertia(centre.bar, mesh, centre.fields[members]), -1)
        ranks = np.abs(np.tensordot(loads, basis, ((1, 2, 3, 4), (1, 2, 3, 4))) @ vectors.T)
        self._ranks, self._back = np.unique(_distinct_matches(ranks), return_inverse=True)
        self._shapes = vectors[self._ranks]
        # As in a full solve, a mixed mode is known by its rank in its class, and any other by its shape.
        self._by_shape = np.full(len(self._ranks), sectors != centre.classes[members[0]])
        self._by_shape[self._back[[centre.names[index] in SHAPE_INDEX for index in members]]] = True

    def evaluate(self, bars: Bars, derivatives: bool) -> list[Floats]:
        omega2, vectors, mass = self.projection.modes(bars)
        chosen = np.arange(len(mass))[:, None], self._choose(vectors, mass)[:, self._back]
        if not derivatives:
            return [np.sqrt(omega2[chosen]) / (2 * np.pi)]
        found = self.projection.derivatives(bars, omega2[chosen], vectors[chosen])
        return [getattr(found, field.name) for field in fields(found)]

    def _choose(self, vectors: Floats, mass: Floats) -> Ints:
        """Return, for each bar, the positions of the wanted modes among its eigenvectors."""
        mac = np.square(self._shapes[self._by_shape] @ mass @ vectors.mT)
        columns = np.empty((len(mass), len(self._ranks)), dtype=np.intp)
        named = mac.argmax(axis=2)
        for bar in np.flatnonzero((np.diff(np.sort(named)) == 0).any(axis=1)):
            named[bar] = assign_columns(mac[bar])
        columns[:, self._by_shape] = named
        if not self._by_shape.all():
            taken = np.zeros(vectors.shape[:2], dtype=bool)
            np.put_along_axis(taken, named, True, axis=1)
            among_the_rest = (self._ranks - np.cumsum(self._by_shape))[~self._by_shape]
            columns[:, ~self._by_shape] = np.argsort(taken, axis=1, kind="stable")[:, among_the_rest]
        return columns


def _distinct_matches(mac: Floats) -> Ints:
    """Do as `assign_columns`, but give one column to a mode that was asked for twice."""
    distinct, back = np.unique(mac.round(6), axis=0, return_inverse=True)
    return assign_columns(np.square(distinct))[back]


def _common_group(centre: Modes, bars: list[Bar], sample: Bars | None) -> symmetry.Group:
    """Return the symmetry that the mesh, every snapshot and every draw have in common."""
    groups = [group_on(bar, centre.mesh) for bar in bars]
    if sample is not None:
        groups.append(symmetry.group_of(sample.sides[..., 2], sample.density, sample.stiffness))
    # Layers that mirror each other may vary apart.
    stacked = len(centre.bar.layers) > 1
    return tuple(g for g in groups[0] if all(g in group for group in groups) and not (stacked and g & 4))


def _stable(stiffness: Floats) -> Bools:
    """Tell, for each bar, whether all its layers' stiffnesses are finite and positive definite."""
    finite = np.asarray(np.isfinite(stiffness).all(axis=(-3, -2, -1)))
    matrices = stiffness if finite.all() else np.where(finite[..., None, None, None], stiffness, np.eye(6))
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return np.asarray(finite & (np.linalg.eigvalsh(matrices)[..., 0] > 0).all(axis=-1))
    return np.asarray(finite)


class Projection:
    """K and M of one class on a `basis` from `ritz_basis`, which spans the class's rigid motions exactly."""

    def __init__(self, mesh: Mesh, sectors: symmetry.Sectors, basis: Floats, shift: float) -> None:
        self.size, self._shift, self._rigid = len(basis), shift, symmetry.rigid_modes(sectors)
        group, strain = symmetry.group_keeping(sectors), VOIGT.ravel()
        candidates = combinations_with_replacement(range(9), 2)
        pairs = [(a, b) for a, b in candidates if symmetry.strains_couple(strain[a], strain[b], group)]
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

    def modes(self, bars: Bars) -> tuple[Floats, Floats, Floats]:
        """Return each bar's elastic ω², rising; their vectors as rows, of unit modal mass; and its M."""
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

    def derivatives(self, bars: Bars, omega2: Floats, vectors: Floats) -> Frequencies:
        """Differentiate these modes of each bar, by dω² = φᵀ(dK - ω² dM)φ."""
        elastic, inertial = (factor[:, None] for factor in self._factors(bars))
        outer = (vectors[..., None] * vectors[..., None, :]).reshape(-1, self.size**2)
        shape = (*omega2.shape, bars.sides.shape[1], -1)
        frequencies = np.sqrt(omega2) / (2 * np.pi)
        scale = (frequencies / (2 * omega2))[..., None, None]
        strains = scale * elastic * (outer @ self._stiffness.T).reshape(shape)
        motion = scale * omega2[..., None, None] * inertial * (outer @ self._mass.T).reshape(shape)
        by_side = _matmul(strains * bars.stiffness[:, None][..., *self._places], self._powers)
        by_side -= _matmul(motion * bars.density[:, None, :, None], _MASS_POWERS)
        by_side /= bars.sides[:, None]
        return Frequencies(
            frequencies=frequencies,
            d_length=by_side[..., 0].sum(axis=-1),
            d_width=by_side[..., 1].sum(axis=-1),
            d_thickness=by_side[..., 2],
            d_density=-motion.sum(axis=-1),
            d_stiffness=_matmul(strains, self._entries).reshape(*shape[:-1], 6, 6),
        )

    def _factors(self, bars: Bars) -> tuple[Floats, Floats]:
        """Return the products of powers of the sides that multiply each matrix of K and of M."""
        logs = np.log(bars.sides)
        return np.exp(_matmul(logs, self._powers.T)), np.exp(_matmul(logs, _MASS_POWERS.T))


def _matmul(rows: Floats, matrix: Floats | Ints) -> Floats:
    """Compute rows @ matrix in one call to BLAS, and not one for each bar."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(*rows.shape[:-1], -1)
