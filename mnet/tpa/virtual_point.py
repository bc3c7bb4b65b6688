"""The virtual point transformation: translations and rotations of an interface that moves as a rigid body."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError, NoAnswerError
from mnet.notices import Notice
from mnet.tpa import channels
from mnet.tpa.channels import AXES, MOTIONS, Names
from mnet.tpa.steps import Linear
from mnet.tpa.uncertain import Uncertain, derived

Vector = Sequence[float]
#: The fraction of the motion that a rigid body must explain.
RIGID = 0.9


@dataclass(frozen=True)
class VirtualPoint:
    """A point of an interface that moves as a rigid body, with the sensors and impacts around it.

    Attributes:
        name: The node's name in the result, as in `name+RX`.
        position: Its x, y and z, in m.
        sensors: The position of each response, in m, by the channel's name.
        impacts: The position of each reference, in m, by the channel's name.
        directions: A dimensionless vector for each channel that does not point as its name says.
        dofs: The degrees of freedom to keep, of X, Y, Z, RX, RY and RZ.
    """

    name: str
    position: Vector
    _: KW_ONLY
    sensors: Mapping[str, Vector] = field(default_factory=dict)
    impacts: Mapping[str, Vector] = field(default_factory=dict)
    directions: Mapping[str, Vector] = field(default_factory=dict)
    dofs: Sequence[str] = AXES

    def __post_init__(self) -> None:
        if not self.dofs or not set(self.dofs) <= set(AXES) or len(set(self.dofs)) < len(self.dofs):
            raise InputError(f"the dofs of {self.name} are wrong", cure=f"Give some of {', '.join(AXES)}.")
        placed = channels.canonical_names([*self.sensors, *self.impacts])
        channels.positions([*self.directions], placed, "channels")
        named = [(self.name, self.position), *self.sensors.items(), *self.impacts.items()]
        for name, vector in (*named, *self.directions.items()):
            if np.shape(vector) != (3,) or not np.isfinite(vector).all():
                raise InputError(f"a vector of {name} is not three finite numbers", cure="Give x, y and z.")


def to_virtual_point(x: Uncertain, point: VirtualPoint) -> Uncertain:
    """Replace the point's sensors and impacts by its degrees of freedom.

    With R the rigid motion of each channel per degree of freedom, Y becomes Rᵤ⁺ Y (R_f⁺)ᵀ, as in
    van der Seijs et al. (2013). Other channels stay as they are. Positions count as exact.

    Args:
        x: An FRF or operational responses, with named channels.
        point: The virtual point.
    """
    if "force" in x.quantities:
        raise InputError("forces are not transformed", cure="Transform the FRF, then identify the forces.")
    rows, columns = (np.eye(size) for size in x.step.mean.shape[1:])
    responses, references, quantities, notes = x.responses, x.references, x.quantities, list[Notice]()
    if point.sensors:
        used = channels.positions([*point.sensors], x.responses, "responses")
        kind = x.quantities[used[0]]
        x = x.to([kind if i in used else q for i, q in enumerate(x.quantities)])
        if kind and kind not in MOTIONS:
            raise InputError(f"the sensors of {point.name} measure {kind}", cure="Give motions only.")
        rows, responses, rigid = _transformation(point, point.sensors, x.labels, "sensors")
        quantities = (kind,) * len(point.dofs) + tuple(q for i, q in enumerate(x.quantities) if i not in used)
        notes += _rigidity_notices(x, used.tolist(), rigid, point.name)
    if point.impacts and x.is_matrix:
        channels.positions([*point.impacts], x.references, "references")
        columns, references, _ = _transformation(point, point.impacts, x.reference_labels, "impacts")
    step = Linear((rows, x.step, columns.T))
    return derived(x, step, responses=responses, references=references, quantities=quantities, notes=notes)


def _transformation(
    point: VirtualPoint, placed: Mapping[str, Vector], names: Names, role: str
) -> tuple[Floats, Names, Floats]:
    """Return the matrix from `names` to the point's dofs and the other channels, the new names, and R."""
    channels.check_distinct(channels.canonical_names([*placed]), role)
    motions = np.array([_rigid_motion(point, name, position) for name, position in placed.items()])
    rigid = motions[:, [AXES.index(dof) for dof in point.dofs]]
    lengths = np.linalg.norm(rigid, axis=0)
    if np.linalg.matrix_rank(rigid / np.maximum(lengths, 1e-9), tol=1e-6) < len(point.dofs):
        cause = f"the {role} of {point.name} cannot tell {', '.join(point.dofs)} apart"
        cure = f"Add {role} at other places or in other directions, or keep fewer dofs."
        raise NoAnswerError(cause, cure=cure)
    used, unit = channels.positions([*placed], names, role), np.eye(len(names))
    others = [i for i in range(len(names)) if i not in used]
    new = (*(f"{point.name}+{dof}" for dof in point.dofs), *(names[i] for i in others))
    channels.check_distinct(new, "transformed channels")
    return np.vstack([np.linalg.pinv(rigid) @ unit[used], unit[others]]), new, rigid


def _rigid_motion(point: VirtualPoint, name: str, position: Vector) -> Floats:
    """Return what the channel reads, in its positive direction, for each unit motion: e and r × e."""
    positive = channels.canonical(name)[0]
    axis = channels.axis_of(positive)
    given = [(key, e) for key, e in point.directions.items() if channels.canonical(key)[0] == positive]
    if given and (length := np.linalg.norm(given[0][1])):
        direction = channels.canonical(given[0][0])[1] * np.asarray(given[0][1]) / length
    elif axis and not given:
        direction = np.eye(3)[AXES.index(axis) % 3]
    else:
        cure = "Name it as in 12+Z, or give it a direction vector."
        raise InputError(f"{name} has no direction", cure=cure)
    if axis.startswith("R"):
        return np.concatenate([np.zeros(3), direction])
    return np.concatenate([direction, np.cross(np.subtract(position, point.position), direction)])


def _rigidity_notices(x: Uncertain, used: list[int], rigid: Floats, name: str) -> Iterator[Notice]:
    motion = np.nan_to_num(x.step.mean[:, used])
    explained = np.linalg.norm(rigid @ np.linalg.pinv(rigid) @ motion, axis=(1, 2))
    if lines := np.flatnonzero(explained < RIGID * np.linalg.norm(motion, axis=(1, 2))).tolist():
        where = channels.describe_lines(lines, x.frequencies)
        text = f"The sensors of {name} do not move as a rigid body on {where}. Check positions and signs."
        yield Notice("flexible-interface", text)
