"""What a calibration starts from."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from mnet.cantilever.beam import Cantilever
from mnet.cantilever.field import Field, Frame, Gauge
from mnet.cantilever.loads import Load
from mnet.errors import InputError, unknown
from mnet.gum import Component

MAX_CASES = 200


@dataclass(frozen=True)
class Case:
    """One load and the field measured under it. `components` picks among those that the load predicts."""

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
            raise InputError(
                "no component is chosen", cure="Name one, or leave this out.", place="components"
            )


@dataclass(frozen=True)
class Job:
    """A cantilever and its load cases. `positioning` is the standard uncertainty of a point's place."""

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
