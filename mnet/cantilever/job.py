"""What a calibration starts from."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from mnet.cantilever.beam import Cantilever
from mnet.cantilever.field import Field, Frame, Gauge
from mnet.cantilever.prediction import Load
from mnet.errors import InputError, unknown
from mnet.gum import Component

MAX_CASES = 200


@dataclass(frozen=True)
class Case:
    """One load, and the field that was measured under it.

    Attributes:
        name: The key of the case in the result, and its name in the report.
        load: An `InPlane` force or a `Resonance`, with its traceable reading.
        field: The measured field, in the optical system's coordinates.
        frame: Where the specimen lies in those coordinates.
        gauge: The part of the blade that is compared.
        components: Those to calibrate, of "x" and "y" in the plane or "z" out of it. By default they are
            all that the load predicts and the field gives.
    """

    name: str
    load: Load
    field: Field
    _: KW_ONLY
    frame: Frame = Frame()  # noqa: RUF009 (it is frozen)
    gauge: Gauge = Gauge()  # noqa: RUF009
    components: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for component in self.components or ():
            if component not in self.load.components:
                raise unknown("component of this load", component, self.load.components).at("components")
        if self.components is not None and not self.components:
            cure = "Name one, or leave this out."
            raise InputError("no component is chosen", cure=cure, place="components")


@dataclass(frozen=True)
class Job:
    """A cantilever and its load cases.

    Attributes:
        cantilever: The blade.
        cases: From 1 to 200 load cases, each with a name of its own.
        positioning: The standard uncertainty of a point's place along x and along y, in m: about one pixel.
        title: The subtitle of the report.
        files: The files that the job was read from. The report lists them, and no output may replace one.
    """

    cantilever: Cantilever
    cases: Sequence[Case]
    _: KW_ONLY
    positioning: Component | float = 0.0
    title: str = ""
    files: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        check_count(len(self.cases))
        names = [case.name for case in self.cases]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two cases are named {twice[0]!r}", cure="Rename one.", place="cases")


def check_count(cases: int) -> None:
    if not 1 <= cases <= MAX_CASES:
        raise InputError(f"there are {cases} load cases", cure=f"Give 1 to {MAX_CASES}.", place="cases")
