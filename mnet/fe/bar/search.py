"""Finds modes on a given mesh: by name, by rank, or by likeness to the modes of another bar.

The modes of each symmetry class are found from the lowest up, and named as they come by their overlap with
the ideal shapes of beams and plates.

The ideal shapes are orthonormal in the mass, and so are the modes. The squared overlaps of one mode
therefore sum to at most 1, and those of one shape to 1. A mode takes the name of a shape that holds
more than half of its kinetic energy, so no two modes can take one name, and a name does not depend
on which other modes were solved.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.errors import InputError, NoAnswerError
from mnet.fe.bar import symmetry
from mnet.fe.bar.assembly import System
from mnet.fe.bar.axis import Axis, fine_rule, transfer, transform
from mnet.fe.bar.energy import frequencies_of, inertia
from mnet.fe.bar.mesh import Mesh, check_fit
from mnet.fe.bar.modes import Modes, by_class
from mnet.fe.bar.solid import Bar, check_limits
from mnet.fe.eigensolver import REPEATED, SHIFT, Lanczos
from mnet.fe.names import FAMILIES, MAX_MODES, MAX_ORDER, parse_mode_name
from mnet.fe.threads import one_blas_thread
from mnet.formatting import number
from mnet.progress import counted, task

# A mode takes the name of a shape that holds more than this share of its kinetic energy.
MIN_PURITY = 0.5

_ORDERS = range(1, MAX_ORDER + 1)
SHAPES = (
    *(f"{family}-{order}" for family in FAMILIES for order in _ORDERS),
    *(f"plate-{along}-{across}" for along in range(MAX_ORDER + 1) for across in _ORDERS[1:]),
)
SHAPE_INDEX = {name: index for index, name in enumerate(SHAPES)}


def sector_of(name: str) -> int:
    """Return the mirrors under which an ideal shape is antisymmetric."""
    family, order = parse_mode_name(name)
    if family.startswith("plate"):
        return int(family.removeprefix("plate-")) % 2 | order % 2 << 1 | 4
    across = {"flexural": 4, "torsional": 6, "edgewise": 2, "longitudinal": 0}[family]
    return across | (order + (family != "torsional")) % 2


def beam_functions(points: Floats) -> Floats:
    """Evaluate the orthonormal modes of a free Euler–Bernoulli beam on [0, 1], as (number of nodes, point)."""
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
    """Integrate the axis's functions against the beam functions, and against a rod's cosines."""
    points, weights = fine_rule(axis, extra=2 * MAX_ORDER)
    values = weights[:, None] * axis.values(points)
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(_ORDERS, points))
    return beam_functions(points) @ values, cosines @ values


@lru_cache(maxsize=64)
def _layer_moments(axis: Axis) -> Floats:
    """Integrate φ and φ (ζ - ½) over each reference layer, as (power, layer, function)."""
    points, weights = fine_rule(axis)
    inside = weights * (points.astype(int) == np.arange(len(axis.samples))[:, None])
    return np.asarray(np.array([inside, inside * (points % 1 - 0.5)]) @ axis.values(points))


def overlaps(bar: Bar, mesh: Mesh, fields: Floats) -> Floats:
    """Return the mass products of fields of unit modal mass with each of `SHAPES`, as (field, shape)."""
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


def alignment(overlap: Floats) -> Floats:
    """Return the rotation of a repeated eigenvalue's modes that brings each nearest to one ideal shape."""
    remaining, rows = np.eye(len(overlap)), []
    while len(remaining):
        projected = remaining @ overlap
        # Rounded, so that a tie goes to the first shape and not to round-off.
        best = np.round(np.square(projected).sum(axis=0), 4).argmax()
        turned = np.linalg.svd(projected[:, [best]])[0].T @ remaining
        rows.append(turned[0])
        remaining = turned[1:]
    return np.array(rows)


class BorderlineNameError(NoAnswerError):
    """No mode has the name, but one only just misses it."""


@dataclass(frozen=True, eq=False)
class Mode:
    name: str
    omega2: float  # ω²
    field: Floats  # of unit modal mass
    shares: Floats  # of its kinetic energy, in each ideal shape
    sectors: symmetry.Sectors

    @property
    def purity(self) -> float:
        shape = SHAPE_INDEX.get(self.name)
        return min(1.0, float(self.shares.max() if shape is None else self.shares[shape]))


def group_on(bar: Bar, mesh: Mesh) -> symmetry.Group:
    """Return the symmetry that the bar and the mesh have in common."""
    check_fit(mesh, len(bar.layers))
    group = symmetry.group_of(bar.thicknesses, bar.densities, bar.stiffnesses)
    return tuple(reversal for reversal in group if mesh.z.symmetric or not reversal & 4)


class Spectrum:
    """The modes of one symmetry class, solved as far up as they are needed.

    `omega2_max` is about the highest ω² that will be wanted, and `wanted` about how many modes.
    """

    def __init__(
        self, bar: Bar, mesh: Mesh, sectors: symmetry.Sectors, omega2_max: float, wanted: int = 1
    ) -> None:
        self.bar, self.mesh, self.sectors, self.shift = bar, mesh, sectors, SHIFT * omega2_max
        self._mixed = symmetry.mixed_family(sectors)
        self.system = System(bar, mesh, sectors, self.shift)
        self.system.check_size()
        self._lanczos = Lanczos(self.system, self.shift, symmetry.rigid_modes(sectors), wanted)
        self.modes: list[Mode] = []

    def extend(self, count: int) -> None:
        """Make `modes` hold at least the `count` lowest."""
        known = len(self.modes)
        if count <= known:
            return
        omega2, vectors = (found[known:] for found in self._lanczos.lowest(count))
        vectors /= np.sqrt(np.sum(vectors * self.system.mass(vectors), axis=1))[:, None]
        fields = self.system.unfold(vectors)
        overlap = overlaps(self.bar, self.mesh, fields)
        gaps = np.flatnonzero(np.diff(np.log(omega2)) > REPEATED)
        for cluster in np.split(np.arange(len(omega2)), 1 + gaps):
            if len(cluster) > 1:
                turn = alignment(overlap[cluster])
                fields[cluster] = np.tensordot(turn, fields[cluster], 1)
                overlap[cluster] = turn @ overlap[cluster]
        for value, field, row in zip(omega2, fields, overlap, strict=True):
            best = int(np.abs(row).argmax())
            clear = row[best] ** 2 > MIN_PURITY
            name = SHAPES[best] if clear else f"{self._mixed}-{len(self.modes) + 1}"
            self.modes.append(Mode(name, value, np.copysign(1, row[best]) * field, row**2, self.sectors))

    def find(self, name: str) -> Mode:
        """Find the mode with the name of an ideal shape. The search ends when too little of the shape is left."""
        shape = SHAPE_INDEX[name]
        while not (found := [mode for mode in self.modes if mode.name == name]):
            if sum(mode.shares[shape] for mode in self.modes) > 1 - MIN_PURITY:
                raise self._name_error(name)
            if len(self.modes) >= MAX_MODES:
                raise NoAnswerError(
                    f"{name} is not among the {MAX_MODES} lowest modes of its symmetry",
                    cure="Use lower modes.",
                )
            with task(f"{len(self.modes)} searched for {name}"):
                self.extend(len(self.modes) + 1 + len(self.modes) // 4)
        return found[0]

    def _name_error(self, name: str) -> NoAnswerError:
        shape = SHAPE_INDEX[name]
        self.extend(len(self.modes) + 2)
        nearest = sorted(self.modes, key=lambda mode: -mode.shares[shape])[:2]
        described = " and ".join(
            f"{mode.name} ({number(round(mode.shares[shape], 2), '%')} of it, "
            f"at {number(np.sqrt(mode.omega2) / (2 * np.pi), 'Hz', 5)})"
            for mode in nearest
        )
        error = BorderlineNameError if nearest[0].shares[shape] > 0.9 * MIN_PURITY else NoAnswerError
        return error(
            f"no mode of this specimen is clearly {name}: the nearest are {described}",
            cure="Use one of those names, or give the frequency as an unlabelled peak.",
        )


def lowest(spectra: list[Spectrum], count: int) -> list[Mode]:
    """Find the `count` lowest modes of several classes together."""
    for spectrum in spectra:
        spectrum.extend(-(-count // len(spectra)))
    while True:
        modes = sorted((mode for spectrum in spectra for mode in spectrum.modes), key=lambda m: m.omega2)
        behind = min(spectra, key=lambda spectrum: spectrum.modes[-1].omega2)
        if behind.modes[-1].omega2 >= modes[count - 1].omega2:
            return modes[:count]
        behind.extend(len(behind.modes) + 1)


@dataclass(frozen=True)
class Request:
    """The modes that are asked for: by name, or the `count` lowest. A name that `like` has means its shape there."""

    names: Sequence[str]
    count: int | None
    like: Modes | None = None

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

    def omega2(self, modes: Modes) -> Floats:
        """Return ω² of the targets among the solved modes."""
        return np.square(2 * np.pi * modes.frequencies[-len(self.targets) :])

    def on(self, bar: Bar, mesh: Mesh, expected: Floats) -> Modes:
        """Solve for the modes on a mesh. `expected` is about the ω² of each target."""
        if not self.count:
            return as_modes(bar, mesh, _find_named(bar, mesh, self.names, expected, self.like))
        classes = symmetry.classes_of(group_on(bar, mesh))
        spectra = [Spectrum(bar, mesh, each, expected[0], self.count // len(classes)) for each in classes]
        return as_modes(bar, mesh, lowest(spectra, self.count))


def as_modes(bar: Bar, mesh: Mesh, found: Sequence[Mode]) -> Modes:
    """Gather single modes into a result, with their frequencies and derivatives."""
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


def _find_named(
    bar: Bar, mesh: Mesh, names: Sequence[str], expected: Floats, like: Modes | None
) -> list[Mode]:
    group = group_on(bar, mesh)
    shapes = _shapes_on(mesh, group, like, names) if like else {}
    classes = {name: [shapes[name][0]] if name in shapes else _classes_for(name, group) for name in names}
    highest: dict[symmetry.Sectors, float] = {}
    for name, omega2 in zip(names, expected, strict=True):
        highest |= {sectors: max(omega2, highest.get(sectors, 0.0)) for sectors in classes[name]}
    spectra = {
        s: Spectrum(bar, mesh, s, omega2_max, len(names) // len(highest)) for s, omega2_max in highest.items()
    }

    followed: dict[str, Mode] = {}
    for sectors, spectrum in spectra.items():
        if own := {name: field for name, (home, field) in shapes.items() if home == sectors}:
            loads = unit_loads(bar, mesh, np.array(list(own.values())))
            followed |= zip(own, best_matches(spectrum, loads), strict=True)

    def find(name: str) -> Mode:
        if name in followed:
            return replace(followed[name], name=name)
        if name in SHAPE_INDEX:
            return spectra[classes[name][0]].find(name)
        return replace(lowest([spectra[s] for s in classes[name]], parse_mode_name(name)[1])[-1], name=name)

    return [find(name) for name in counted("mode", names)]


def _shapes_on(
    mesh: Mesh, group: symmetry.Group, modes: Modes, names: Sequence[str]
) -> dict[str, tuple[symmetry.Sectors, Floats]]:
    """Return the class and the field, on another mesh, of each of these names that the modes have."""
    check_fit(mesh, len(modes.bar.layers))
    moved = transform(modes.fields, *map(transfer, modes.mesh.axes, mesh.axes))
    return {
        modes.names[index]: (sectors, moved[index])
        for sectors, members in by_class(modes, group).items()
        for index in members
        if modes.names[index] in names
    }


def _classes_for(name: str, group: symmetry.Group) -> list[symmetry.Sectors]:
    """List the symmetry classes in which a name is to be looked for."""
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
    """Find the same modes on a changed bar, by their shapes.

    Where `solve` refuses a name that has become unclear, this keeps it and lets `purity` fall.

    Args:
        modes: The result of `solve` or `follow`.
        bar: The changed bar, with the same number of layers.

    Returns:
        The modes of `bar` that are most like `modes` in shape, under the same names and on the same mesh.

    Raises:
        InputError: The bar has another number of layers, or is beyond the model's limits.
    """
    check_limits(bar)
    return Request(modes.names, None, modes).on(bar, modes.mesh, (2 * np.pi * modes.frequencies) ** 2)


def unit_loads(bar: Bar, mesh: Mesh, shapes: Floats) -> Floats:
    """Apply M to each shape, scaled to unit modal mass on this bar."""
    loads = inertia(bar, mesh, shapes)
    return np.asarray(loads / np.sqrt(np.sum(loads * shapes, axis=(1, 2, 3, 4), keepdims=True)))


def assign_columns(mac: Floats) -> Ints:
    """Give each row a column of its own, so that the sum of the modal assurance criteria (MAC) is greatest."""
    best = mac.argmax(axis=1)
    if len(set(best.tolist())) == len(best):
        return np.asarray(best)
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(mac, maximize=True)[1]


def best_matches(spectrum: Spectrum, loads: Floats) -> list[Mode]:
    """Match each shape to a mode, solving upward until no mode still unfound could be more like any of them."""
    # One mode may have been asked for twice, or under two names.
    rows = loads.reshape(len(loads), -1)
    gram = np.abs(rows @ rows.T)
    first = np.isclose(gram, np.diag(gram)[:, None], rtol=1e-9, atol=0).argmax(axis=1)
    distinct, back = np.unique(first, return_inverse=True)
    spectrum.extend(len(distinct))
    while True:
        mac = np.square(rows[distinct] @ np.array([mode.field.ravel() for mode in spectrum.modes]).T)
        if np.all(mac.max(axis=1) > 1 - mac.sum(axis=1)) or len(spectrum.modes) > MAX_MODES:
            return [spectrum.modes[index] for index in assign_columns(mac)[back]]
        spectrum.extend(len(spectrum.modes) + 1)
