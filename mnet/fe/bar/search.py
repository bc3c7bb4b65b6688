"""What a mode is: its overlap with the ideal shapes of beams and plates.

The ideal shapes are orthonormal in the mass, and so are the modes. The squared overlaps of one mode
therefore sum to at most 1, and those of one shape to 1. A mode takes the name of a shape that holds
more than half of its kinetic energy, so no two modes can take one name, and a name does not depend
on which other modes were solved.

The modes of one symmetry class, found from the lowest up and named as they come.

Finds the modes that are asked for on a given mesh.

The same modes on a changed bar, recognised by their shapes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.errors import InputError, NoAnswerError
from mnet.fe.bar import symmetry
from mnet.fe.bar.assembly import System
from mnet.fe.bar.axis import Axis, fine_rule
from mnet.fe.bar.energy import frequencies_of, inertia
from mnet.fe.bar.mesh import Mesh, check_fit
from mnet.fe.bar.modes import Modes, by_class
from mnet.fe.bar.solid import Bar, check_limits
from mnet.fe.eigensolver import REPEATED, Lanczos
from mnet.fe.names import FAMILIES, MAX_MODES, MAX_ORDER, parse_mode_name
from mnet.fe.threads import one_blas_thread

CLEAR = 0.5

_ORDERS = range(1, MAX_ORDER + 1)
SHAPES = (
    *(f"{family}-{order}" for family in FAMILIES for order in _ORDERS),
    *(f"plate-{along}-{across}" for along in range(MAX_ORDER + 1) for across in _ORDERS[1:]),
)
SHAPE_INDEX = {name: index for index, name in enumerate(SHAPES)}

# K is singular, and K + shift M is not. This share of the highest ω² hardly slows the iteration.
_SHIFT = 0.05


def sector_of(name: str) -> int:
    """The mirrors under which an ideal shape is antisymmetric."""
    family, order = parse_mode_name(name)
    if family.startswith("plate"):
        return int(family.removeprefix("plate-")) % 2 | order % 2 << 1 | 4
    across = {"flexural": 4, "torsional": 6, "edgewise": 2, "longitudinal": 0}[family]
    return across | (order + (family != "torsional")) % 2


def beam_functions(points: Floats) -> Floats:
    """(nodes, point): the orthonormal modes of a free Euler–Bernoulli beam on [0, 1], rigid ones first."""
    order = np.arange(1, MAX_ORDER + 1)[:, None]
    sign, k = (-1.0) ** order, (order + 0.5) * np.pi
    for _ in range(8):  # cos k cosh k = 1
        k = (order + 0.5) * np.pi - sign * np.arcsin(1 / np.cosh(k))
    phase = k * (points - 0.5)
    ends = (np.exp(-k * (1 - points)) - sign * np.exp(-k * points)) / (1 - sign * np.exp(-k))
    waves = np.where(order % 2, np.cos(phase) / np.cos(k / 2), np.sin(phase) / np.sin(k / 2))
    return np.vstack([np.ones_like(points), np.sqrt(12) * (points - 0.5), waves + ends])


@lru_cache(maxsize=64)
def _projections(axis: Axis) -> tuple[Floats, Floats]:
    """Integrals of the axis's functions against the beam functions, and against a rod's cosines."""
    points, weights = fine_rule(axis, extra=2 * MAX_ORDER)
    values = weights[:, None] * axis.values(points)
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(_ORDERS, points))
    return beam_functions(points) @ values, cosines @ values


@lru_cache(maxsize=64)
def _layer_moments(axis: Axis) -> Floats:
    """(power, layer, function): ∫ φ and ∫ φ (ζ - ½) over each reference layer."""
    points, weights = fine_rule(axis)
    inside = weights * (points.astype(int) == np.arange(len(axis.samples))[:, None])
    return np.asarray(np.array([inside, inside * (points % 1 - 0.5)]) @ axis.values(points))


def overlaps(bar: Bar, mesh: Mesh, fields: Floats) -> Floats:
    """(field, shape): the mass product of fields of unit modal mass with each of `SHAPES`."""
    shares = bar.densities * bar.thicknesses / (bar.densities @ bar.thicknesses)
    heights = bar.heights - shares @ bar.heights
    mean, tilt = _layer_moments(mesh.z)
    u, v, w = np.moveaxis(fields @ (shares @ mean), 1, 0)
    v_moment = fields[:, 1] @ ((shares * heights) @ mean + (shares * bar.thicknesses) @ tilt)
    (beams, rods), (across, _) = _projections(mesh.x), _projections(mesh.y)
    gyration_y, gyration_z = bar.width**2 / 12, shares @ (heights**2 + bar.thicknesses**2 / 12)
    twist = (np.sqrt(gyration_y) * w @ across[1] - v_moment @ across[0]) / np.sqrt(gyration_y + gyration_z)
    parts = [
        w @ across[0] @ beams[2:].T,
        twist @ rods.T,
        v @ across[0] @ beams[2:].T,
        u @ across[0] @ rods.T,
        (beams[:-1] @ w @ across[2:-1].T).reshape(len(fields), -1),
    ]
    return np.asarray(np.sqrt(bar.mass) * np.hstack(parts))


def aligned(overlap: Floats) -> Floats:
    """The rotation of a repeated eigenvalue's modes that brings each nearest to one ideal shape."""
    remaining, rows = np.eye(len(overlap)), []
    while len(remaining):
        projected = remaining @ overlap
        # Rounded, so that a tie goes to the first shape and not to round-off.
        best = np.round(np.square(projected).sum(axis=0), 4).argmax()
        turned = np.linalg.svd(projected[:, [best]])[0].T @ remaining
        rows.append(turned[0])
        remaining = turned[1:]
    return np.array(rows)


class NearlyClearError(NoAnswerError):
    """No mode has the name, but one only just misses it."""


@dataclass(frozen=True, eq=False)
class Mode:
    name: str
    squared: float  # ω²
    field: Floats  # of unit modal mass
    shares: Floats  # of its kinetic energy, in each ideal shape
    sectors: symmetry.Sectors

    @property
    def purity(self) -> float:
        shape = SHAPE_INDEX.get(self.name)
        return min(1.0, float(self.shares.max() if shape is None else self.shares[shape]))


def group_on(bar: Bar, mesh: Mesh) -> symmetry.Group:
    """The symmetry that the bar and the mesh have in common."""
    check_fit(mesh, len(bar.layers))
    group = symmetry.group_of(bar.thicknesses, bar.densities, bar.stiffnesses)
    return tuple(reversal for reversal in group if mesh.z.symmetric or not reversal & 4)


class Spectrum:
    """`top` is about the highest ω² that will be wanted, and `wanted` about how many modes."""

    def __init__(
        self,
        bar: Bar,
        mesh: Mesh,
        sectors: symmetry.Sectors,
        top: float,
        wanted: int = 1,
    ) -> None:
        self.bar, self.mesh, self.sectors, self.shift = bar, mesh, sectors, _SHIFT * top
        self._mixed = symmetry.mixed_family(sectors)
        self.system = System(bar, mesh, sectors, self.shift)
        self._lanczos = Lanczos(self.system, self.shift, symmetry.rigid_modes(sectors), wanted)
        self.modes: list[Mode] = []

    def extend(self, count: int) -> None:
        """Make `modes` hold at least the `count` lowest."""
        known = len(self.modes)
        if count <= known:
            return
        squared, vectors = (found[known:] for found in self._lanczos.lowest(count))
        vectors /= np.sqrt(np.sum(vectors * self.system.mass(vectors), axis=1))[:, None]
        fields = self.system.unfold(vectors)
        overlap = overlaps(self.bar, self.mesh, fields)
        for cluster in np.split(
            np.arange(len(squared)), 1 + np.flatnonzero(np.diff(np.log(squared)) > REPEATED)
        ):
            if len(cluster) > 1:
                turn = aligned(overlap[cluster])
                fields[cluster], overlap[cluster] = (
                    np.tensordot(turn, fields[cluster], 1),
                    turn @ overlap[cluster],
                )
        for value, field, row in zip(squared, fields, overlap, strict=True):
            best = int(np.abs(row).argmax())
            clear = row[best] ** 2 > CLEAR
            name = SHAPES[best] if clear else f"{self._mixed}-{len(self.modes) + 1}"
            self.modes.append(Mode(name, value, np.copysign(1, row[best]) * field, row**2, self.sectors))

    def find(self, name: str) -> Mode:
        """The mode with the name of an ideal shape. The search ends when too little of the shape is left."""
        shape = SHAPE_INDEX[name]
        while not (found := [mode for mode in self.modes if mode.name == name]):
            if sum(mode.shares[shape] for mode in self.modes) > 1 - CLEAR:
                raise self._unclear(name)
            if len(self.modes) >= MAX_MODES:
                raise NoAnswerError(
                    f"{name} is not among the {MAX_MODES} lowest modes of its symmetry",
                    cure="Use lower modes.",
                )
            self.extend(len(self.modes) + 1 + len(self.modes) // 4)
        return found[0]

    def _unclear(self, name: str) -> NoAnswerError:
        shape = SHAPE_INDEX[name]
        self.extend(len(self.modes) + 2)
        nearest = sorted(self.modes, key=lambda mode: -mode.shares[shape])[:2]
        listed = " and ".join(
            f"{mode.name} ({mode.shares[shape]:.0%} of it, at {np.sqrt(mode.squared) / (2 * np.pi):.5g} Hz)"
            for mode in nearest
        ).replace("%", " %")
        return (NearlyClearError if nearest[0].shares[shape] > 0.9 * CLEAR else NoAnswerError)(
            f"no mode of this specimen is clearly {name}: the nearest are {listed}",
            cure="Use one of those names, or give the frequency as an unlabelled peak.",
        )


def lowest(spectra: list[Spectrum], count: int) -> list[Mode]:
    """The `count` lowest modes of several classes together."""
    for spectrum in spectra:
        spectrum.extend(-(-count // len(spectra)))
    while True:
        modes = sorted((mode for spectrum in spectra for mode in spectrum.modes), key=lambda m: m.squared)
        behind = min(spectra, key=lambda spectrum: spectrum.modes[-1].squared)
        if behind.modes[-1].squared >= modes[count - 1].squared:
            return modes[:count]
        behind.extend(len(behind.modes) + 1)


@dataclass(frozen=True)
class Request:
    """Modes by name, or the `count` lowest."""

    names: Sequence[str]
    count: int | None

    def __post_init__(self) -> None:
        if isinstance(self.names, str):
            raise InputError("the modes' names are one string", cure=f"Give a list: [{self.names!r}].")
        if (self.count is None) == (len(self.names) == 0):
            raise InputError(
                "it is not clear which modes are wanted", cure="Give their names or a count, not both."
            )
        wanted = len(self.names) if self.count is None else self.count
        if not isinstance(wanted, int | np.integer) or not 1 <= wanted <= MAX_MODES:
            raise InputError(
                f"{wanted} modes are asked for", cure=f"Ask for a whole number from 1 to {MAX_MODES}."
            )

    @property
    def targets(self) -> Sequence[str]:
        """The modes for which the mesh is made: the named ones, or the highest by its rank among all."""
        return [f"mixed-{self.count}"] if self.count else self.names

    def squared(self, modes: Modes) -> Floats:
        """ω² of the targets."""
        return np.square(2 * np.pi * modes.frequencies[-len(self.targets) :])

    def on(self, bar: Bar, mesh: Mesh, expected: Floats) -> Modes:
        """`expected` is about the ω² of each target."""
        if not self.count:
            return gathered(bar, mesh, _named(bar, mesh, self.names, expected))
        classes = symmetry.classes_of(group_on(bar, mesh))
        spectra = [Spectrum(bar, mesh, each, expected[0], self.count // len(classes)) for each in classes]
        return gathered(bar, mesh, lowest(spectra, self.count))


def gathered(bar: Bar, mesh: Mesh, found: Sequence[Mode]) -> Modes:
    fields = np.array([mode.field for mode in found])
    return Modes(
        **vars(frequencies_of(bar, mesh, fields)),
        bar=bar,
        mesh=mesh,
        names=tuple(mode.name for mode in found),
        purity=np.array([mode.purity for mode in found]),
        fields=fields,
        classes=tuple(mode.sectors for mode in found),
    )


def _named(bar: Bar, mesh: Mesh, names: Sequence[str], expected: Floats) -> list[Mode]:
    group = group_on(bar, mesh)
    homes = {name: _classes_for(name, group) for name in names}
    tops: dict[symmetry.Sectors, float] = {}
    for name, squared in zip(names, expected, strict=True):
        tops |= {sectors: max(squared, tops.get(sectors, 0.0)) for sectors in homes[name]}
    spectra = {s: Spectrum(bar, mesh, s, top, len(names) // len(tops)) for s, top in tops.items()}

    def find(name: str) -> Mode:
        if name in SHAPE_INDEX:
            return spectra[homes[name][0]].find(name)
        return replace(lowest([spectra[s] for s in homes[name]], parse_mode_name(name)[1])[-1], name=name)

    return [find(name) for name in names]


def _classes_for(name: str, group: symmetry.Group) -> list[symmetry.Sectors]:
    if name in SHAPE_INDEX:
        return [symmetry.class_of(sector_of(name), group)]
    classes = symmetry.classes_in(parse_mode_name(name)[0], group)
    if not classes:
        raise NoAnswerError(
            f"this specimen lacks the symmetry that {name} speaks of",
            cure="List its lowest modes to see their names.",
        )
    return classes


@one_blas_thread()
def follow(modes: Modes, bar: Bar) -> Modes:
    """The modes of `bar` that are most like `modes` in shape, under the same names and on the same mesh.

    Where `solve` refuses a name that has become unclear, this keeps it and lets `purity` fall.
    """
    check_limits(bar)
    mesh = modes.mesh
    group = group_on(bar, mesh)
    loads = unit_loads(bar, mesh, modes.fields)
    found: dict[int, Mode] = {}
    for sectors, members in by_class(modes, group).items():
        top = (2 * np.pi * modes.frequencies[members].max()) ** 2
        spectrum = Spectrum(bar, mesh, sectors, top, len(members))
        for index, mode in zip(members.tolist(), most_alike(spectrum, loads[members]), strict=True):
            found[index] = replace(mode, name=modes.names[index])
    return gathered(bar, mesh, [found[index] for index in range(len(loads))])


def unit_loads(bar: Bar, mesh: Mesh, shapes: Floats) -> Floats:
    """M times each shape, at unit modal mass on this bar."""
    loads = inertia(bar, mesh, shapes)
    return np.asarray(loads / np.sqrt(np.sum(loads * shapes, axis=(1, 2, 3, 4), keepdims=True)))


def matched(likeness: Floats) -> Ints:
    """For each row a column of its own, such that the sum of the likenesses is greatest."""
    best = likeness.argmax(axis=1)
    if len(set(best.tolist())) == len(best):
        return np.asarray(best)
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(likeness, maximize=True)[1]


def most_alike(spectrum: Spectrum, loads: Floats) -> list[Mode]:
    """Solves upward until no mode still unfound could be more like any of the shapes."""
    # One mode may have been asked for twice, or under two names.
    rows = loads.reshape(len(loads), -1)
    gram = np.abs(rows @ rows.T)
    first = np.isclose(gram, np.diag(gram)[:, None], rtol=1e-9, atol=0).argmax(axis=1)
    distinct, back = np.unique(first, return_inverse=True)
    spectrum.extend(len(distinct))
    while True:
        likeness = np.square(rows[distinct] @ np.array([mode.field.ravel() for mode in spectrum.modes]).T)
        if np.all(likeness.max(axis=1) > 1 - likeness.sum(axis=1)) or len(spectrum.modes) > MAX_MODES:
            return [spectrum.modes[index] for index in matched(likeness)[back]]
        spectrum.extend(len(spectrum.modes) + 1)
