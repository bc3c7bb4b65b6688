"""One measured function as a file holds it, whichever format that is."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from mnet.arrays import Complexes, Floats
from mnet.io.text import MEGABYTE

MAX_BYTES = 2000 * MEGABYTE
MAX_FUNCTIONS = 100_000  # in a file
#: Real or complex numbers: in a file, and in all the measurements of a job.
MAX_VALUES = 500_000_000
#: The rows of a stated covariance, whose root takes a time that grows as their cube.
MAX_COVARIANCE_ROWS = 4000

Role = Literal["time", "frf", "spectrum", "other"]


@dataclass(frozen=True, eq=False)
class Function:
    """One measured function as its file holds it. A name or unit that the file leaves blank is "".

    Attributes:
        role: `time`, `frf`, `spectrum` or `other`.
        abscissa: The times, in s, or the frequencies, in Hz.
        values: The values as stored, ([repeat,] point): in their own unit, and along their signed directions.
        place: Where it is in the file, such as `dataset 3`.
        response: The response's signed name.
        reference: The reference's signed name.
        unit: The unit as the file labels it.
        quantities: What the file declares it to measure, by code or by label, apart from the unit.
        system: The file's units of length and of force, in m and in N.
        entities: The components on which the response and the reference lie.
        description: The type of function in words, such as `coherence`.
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
    """What one measurement file holds.

    Attributes:
        functions: The functions, in the file's order.
        covariance: The covariance that the file states for them, if any, in the squared units of the values.
    """

    functions: tuple[Function, ...]
    covariance: Floats | None = None
