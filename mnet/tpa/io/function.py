"""One measured function as a file holds it, whichever format that is."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from mnet.arrays import Complexes, Floats
from mnet.io.text import MEGABYTE

MAX_BYTES = 2000 * MEGABYTE

Role = Literal["time", "frf", "spectrum", "other"]


@dataclass(frozen=True, eq=False)
class Function:
    """`values`, ([repeat,] point), are as stored: in their `unit`, and along their signed directions.

    `abscissa` is in s or Hz. A name or unit that the file leaves blank is "". Apart from the unit, a file
    may declare `quantities` by code or label, and a system of units: `system` takes that to SI.
    """

    role: Role
    abscissa: Floats
    values: Floats | Complexes
    _: KW_ONLY
    place: str
    response: str = ""
    reference: str = ""
    unit: str = ""
    quantities: tuple[str, ...] = ()
    system: tuple[float, float] = (1.0, 1.0)  # metres and newtons in the file's units of length and force
    entities: tuple[str, str] = ("", "")  # the components that the response and the reference lie on
    description: str = ""


@dataclass(frozen=True, eq=False)
class Contents:
    """The functions of one file, and the covariance that it states for them, if any."""

    functions: tuple[Function, ...]
    covariance: Floats | None = None
