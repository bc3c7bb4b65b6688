"""The two ways to load the cantilever. Each scales a shape to the traceable reading near the tip."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal

from mnet.cantilever import in_plane, modes
from mnet.cantilever.beam import Cantilever, as_quantity
from mnet.cantilever.in_plane import Theory
from mnet.errors import InputError, located, unknown
from mnet.gum import Quantity

#: The least share of the tip's deflection that the place of the reading must see.
_LEAST_SEEN = 0.25

#: Input values by name: real or complex, numbers or columns of draws.
Values = Mapping[str, Any]


@dataclass(frozen=True)
class InPlane:
    """A static force at the tip, along y. `reading` is the y displacement `short_of_tip` from the tip.

    A clamp that yields adds a rigid motion: `root_shift` along y, and `root_rotation` from x towards y.
    A "fitted" rotation is taken from the shape of the measured field.
    """

    reading: Quantity | float
    _: KW_ONLY
    short_of_tip: Quantity | float = 0.0
    root_shift: Quantity | float | None = None
    root_rotation: Quantity | float | Literal["fitted"] | None = None
    theory: Theory = "elastic"

    components: ClassVar[tuple[str, ...]] = ("x", "y")

    def __post_init__(self) -> None:
        in_plane.check_theory(self.theory)
        if isinstance(self.root_rotation, str) and self.root_rotation != "fitted":
            raise unknown("choice", self.root_rotation, ["fitted"]).at("root_rotation")

    def geometry(self, cantilever: Cantilever) -> dict[str, Quantity]:
        """The reading, its place, and what the shape depends on."""
        length, width = cantilever.size
        given = _reading(self, length)
        given |= cantilever.require("length", "width", "nu", purpose="in-plane bending")
        place = length - given["short_of_tip"].value
        _check_seen(in_plane.across(place, width / 2, length, width, given["nu"].value))
        return given

    def quantities(self, cantilever: Cantilever, positioning: Quantity) -> dict[str, Quantity]:
        if isinstance(self.root_rotation, str):
            cure = "Give its value, or calibrate."
            raise InputError("there is no measured field to fit it to", cure=cure, place="root_rotation")
        given = self.geometry(cantilever)
        for name, unit, lever in (("root_shift", "m", 1.0), ("root_rotation", "rad", cantilever.size[0])):
            if getattr(self, name) is not None:
                given[name] = as_quantity(getattr(self, name), unit)
                if abs(given[name].value * lever) >= abs(given["reading"].value):
                    cause = "this alone moves the tip by more than the reading"
                    raise InputError(cause, cure="Check its value and its unit.", place=name)
        return given | {"position_x": positioning, "position_y": positioning}

    def displacement(self, component: str, x: Any, y: Any, values: Values) -> Any:
        L, W, nu = values["length"], values["width"], values["nu"]
        shift, rotation = values.get("root_shift", 0.0), values.get("root_rotation", 0.0)
        # A transducer that reads along y can only touch an edge.
        place = L - values["short_of_tip"]
        bending = (values["reading"] - shift - rotation * place) / in_plane.across(place, W / 2, L, W, nu)
        x, y = x + values.get("position_x", 0.0), y + values.get("position_y", 0.0)
        if component == "x":
            return bending * in_plane.along(x, y, L, W, nu, self.theory) - rotation * y
        return bending * in_plane.across(x, y, L, W, nu) + rotation * x + shift


@dataclass(frozen=True)
class Resonance:
    """Out-of-plane bending `mode`. `reading` is the z displacement `short_of_tip` from the tip.

    The reading is signed, and belongs to the instant of the images. `frequency` checks the mode's number.
    """

    mode: int
    reading: Quantity | float
    _: KW_ONLY
    short_of_tip: Quantity | float = 0.0
    frequency: float | None = None

    components: ClassVar[tuple[str, ...]] = ("z",)

    def __post_init__(self) -> None:
        with located("mode"):
            modes.check_mode(self.mode)
        if self.frequency is not None and not self.frequency > 0:
            raise InputError("the value is zero or negative", cure="Give a positive one.", place="frequency")

    def quantities(self, cantilever: Cantilever, positioning: Quantity) -> dict[str, Quantity]:
        length, _ = cantilever.size
        given = _reading(self, length)
        short = given["short_of_tip"]
        _check_seen(abs(float(modes.shape(self.mode, 1 - short.value / length))))
        if not short.u:  # the first positioning term of equation (18) in Hack et al. (2015)
            given["short_of_tip"] = replace(positioning, value=short.value)
        return given | {"length": cantilever.quantities["length"], "position_x": positioning}

    def displacement(self, component: str, x: Any, y: Any, values: Values) -> Any:
        L = values["length"]
        tip = values["reading"] / modes.shape(self.mode, 1 - values["short_of_tip"] / L)
        return tip * modes.shape(self.mode, (x + values.get("position_x", 0.0)) / L)


Load = InPlane | Resonance


def _reading(load: Load, length: float) -> dict[str, Quantity]:
    reading, short = as_quantity(load.reading, "m"), as_quantity(load.short_of_tip, "m")
    if not 0 < abs(reading.value) < length:
        fault = "zero, so the prediction is constant" if not reading.value else "longer than the cantilever"
        raise InputError(f"the reading is {fault}", cure="Check its value and its unit.", place="reading")
    if not 0 <= short.value < length:
        cure = "Give its distance from the tip, towards the root."
        raise InputError("the reading was not taken on the cantilever", cure=cure, place="short_of_tip")
    return {"reading": reading, "short_of_tip": short}


def _check_seen(share: float) -> None:
    if share < _LEAST_SEEN:
        raise InputError(
            f"that place moves by only {100 * share:.0f} % of the tip's deflection",
            cure="Give the distance from the tip, not from the root, and read away from any node.",
            place="short_of_tip",
        )
