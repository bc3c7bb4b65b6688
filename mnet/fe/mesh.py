"""The reference mesh: three axes, whose product is the solid's basis."""

from dataclasses import dataclass

from mnet.errors import InputError
from mnet.fe.axis import Axis


@dataclass(frozen=True)
class Mesh:
    """Element sizes as shares of the length, the width and each layer, so it fits any like bar."""

    x: Axis
    y: Axis
    z: Axis

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        return self.x, self.y, self.z

    @property
    def unknowns(self) -> int:
        """Of the whole bar, before any symmetry is used."""
        return 3 * self.x.size * self.y.size * self.z.size


def check_fit(mesh: Mesh, layers: int) -> None:
    if mesh.z.elements[-1].stretch + 1 != layers:
        raise InputError("the mesh was made for another number of layers", cure="Solve on a new mesh.")
