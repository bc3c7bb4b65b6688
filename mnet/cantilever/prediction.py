"""The two ways to load the cantilever, and the displacement that each predicts, with its uncertainty.

A load scales a shape to the traceable reading near the tip.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.cantilever import beam
from mnet.cantilever.beam import Cantilever, Theory
from mnet.cantilever.field import WHOLE_BLADE
from mnet.errors import InputError, located, unknown
from mnet.formatting import number
from mnet.gum import Component, Evaluation, Inputs, Quantity, propagate
from mnet.gum.propagation import complex_step_jacobian, contributions
from mnet.gum.quantity import as_quantity

#: The least share of the tip's deflection by which the place of the reading must move.
_LEAST_MOTION = 0.25
_CHUNK = 4096  # points whose complex steps fit the cache

#: A component, and the x and y at which it is wanted.
Point = tuple[str, float, float]


@dataclass(frozen=True)
class InPlane:
    """A static force at the tip, along y. A clamp that yields adds a rigid motion to the bending.

    Attributes:
        reading: The traceable displacement along y, signed, in m.
        short_of_tip: How far from the tip it was read, in m.
        root_shift: The root's displacement along y, in m.
        root_rotation: The root's rotation from x towards y, in rad. With "fitted", `calibrate` takes it
            from the shape of the measured field.
        theory: "elastic", or "printed" for the paper's m_x. See `in_plane_field`.
        components: The displacements that this load predicts.
    """

    reading: Quantity | float
    _: KW_ONLY
    short_of_tip: Quantity | float = 0.0
    root_shift: Quantity | float | None = None
    root_rotation: Quantity | float | Literal["fitted"] | None = None
    theory: Theory = "elastic"

    components: ClassVar[tuple[str, ...]] = ("x", "y")

    def __post_init__(self) -> None:
        beam.check_theory(self.theory)
        if isinstance(self.root_rotation, str) and self.root_rotation != "fitted":
            raise unknown("choice", self.root_rotation, ["fitted"]).at("root_rotation")

    def geometry(self, cantilever: Cantilever) -> dict[str, Quantity]:
        """Check and return the reading, its place, and what the bending shape depends on, by name.

        Args:
            cantilever: The blade, with its Poisson's ratio.
        """
        length, width = cantilever.size
        given = _reading(self, length)
        given |= cantilever.require("length", "width", "nu", purpose="in-plane bending")
        place = length - given["short_of_tip"].value
        _check_moves(beam.in_plane_y(place, width / 2, length, width, given["nu"].value))
        return given

    def quantities(self, cantilever: Cantilever, positioning: Quantity) -> dict[str, Quantity]:
        """Check the load against the blade, and return every input of the prediction by name.

        Args:
            cantilever: The blade.
            positioning: The error of a point's place, in m, with the value zero.
        """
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

    def displacement(self, component: str, x: Any, y: Any, values: Mapping[str, Any]) -> Any:
        """Evaluate the predicted displacement, in m, for real or complex inputs.

        Args:
            component: "x" or "y".
            x: The distances from the root, in m.
            y: The distances from the centre line, in m.
            values: The values of the inputs that `quantities` names, in SI units: numbers, or columns of draws.
        """
        L, W, nu = values["length"], values["width"], values["nu"]
        shift, rotation = values.get("root_shift", 0.0), values.get("root_rotation", 0.0)
        # A transducer that reads along y can only touch an edge.
        place = L - values["short_of_tip"]
        bending = (values["reading"] - shift - rotation * place) / beam.in_plane_y(place, W / 2, L, W, nu)
        x, y = x + values.get("position_x", 0.0), y + values.get("position_y", 0.0)
        if component == "x":
            return bending * beam.in_plane_x(x, y, L, W, nu, self.theory) - rotation * y
        return bending * beam.in_plane_y(x, y, L, W, nu) + rotation * x + shift


@dataclass(frozen=True)
class Resonance:
    """A resonance in out-of-plane bending.

    Attributes:
        mode: The number of the bending mode, from 1 to 200.
        reading: The traceable displacement along z at the instant of the images, signed, in m.
        short_of_tip: How far from the tip it was read, in m. If exact, it takes the positioning's uncertainty.
        frequency: The measured frequency, in Hz. It only checks the mode's number.
        components: The displacement that this load predicts.
    """

    mode: int
    reading: Quantity | float
    _: KW_ONLY
    short_of_tip: Quantity | float = 0.0
    frequency: float | None = None

    components: ClassVar[tuple[str, ...]] = ("z",)

    def __post_init__(self) -> None:
        with located("mode"):
            beam.check_mode(self.mode)
        if self.frequency is not None and not self.frequency > 0:
            raise InputError("the value is zero or negative", cure="Give a positive one.", place="frequency")

    def quantities(self, cantilever: Cantilever, positioning: Quantity) -> dict[str, Quantity]:
        """Check the load against the blade, and return every input of the prediction by name.

        Args:
            cantilever: The blade.
            positioning: The error of a point's place, in m, with the value zero.
        """
        length, _ = cantilever.size
        given = _reading(self, length)
        short = given["short_of_tip"]
        _check_moves(abs(float(beam.modal_deflection(self.mode, 1 - short.value / length))))
        if not short.u:  # the first positioning term of equation (18) in Hack et al. (2015)
            given["short_of_tip"] = replace(positioning, value=short.value)
        return given | {"length": cantilever.quantities["length"], "position_x": positioning}

    def displacement(self, component: str, x: Any, y: Any, values: Mapping[str, Any]) -> Any:
        """Evaluate the predicted displacement, in m, for real or complex inputs.

        Args:
            component: Always "z".
            x: The distances from the root, in m.
            y: The distances from the centre line, in m, on which a beam's mode does not depend.
            values: The values of the inputs that `quantities` names, in SI units: numbers, or columns of draws.
        """
        L = values["length"]
        tip = values["reading"] / beam.modal_deflection(self.mode, 1 - values["short_of_tip"] / L)
        return tip * beam.modal_deflection(self.mode, (x + values.get("position_x", 0.0)) / L)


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


def _check_moves(share: float) -> None:
    if share < _LEAST_MOTION:
        raise InputError(
            f"that place moves by only {number(round(share, 2), '%')} of the tip's deflection",
            cure="Give the distance from the tip, not from the root, and read away from any node.",
            place="short_of_tip",
        )


@dataclass(frozen=True, eq=False)
class Prediction:
    """The predicted displacement at each point, with its uncertainty.

    Attributes:
        value: The displacements, in m.
        u: Their standard uncertainties, in m.
        contributions: What each source gives, in m, by its name. They add in quadrature to `u`.
    """

    value: Floats
    u: Floats
    contributions: Mapping[str, Floats]


def predict(
    cantilever: Cantilever,
    load: Load,
    component: str,
    x: ArrayLike,
    y: ArrayLike = 0.0,
    *,
    positioning: Component | float = 0.0,
) -> Prediction:
    """Predict one component of the displacement at points of the blade, with its uncertainty.

    Args:
        cantilever: The blade.
        load: An `InPlane` force or a `Resonance`, with its traceable reading.
        component: "x" or "y" in the plane, or "z" at a resonance.
        x: The distances from the root, in m.
        y: The distances from the centre line, in m.
        positioning: The standard uncertainty of a point's place along x and along y, in m: about one pixel.

    Examples:
        >>> load = Resonance(1, Quantity.from_standard(300e-6, 1e-6))
        >>> m_z = predict(Cantilever(0.16, 0.04), load, "z", [0.08, 0.16])
        >>> (m_z.value * 1e6).round(1).tolist(), (m_z.u * 1e6).round(2).tolist()
        ([101.9, 300.0], [0.34, 1.0])
    """
    x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    if not WHOLE_BLADE.holds(np.column_stack([x.ravel(), y.ravel()]), *cantilever.size).all():
        cure = "Give x from the root and y from the centre line, in metres."
        raise InputError("some points are not on the cantilever", cure=cure)
    return Model.of(cantilever, load, positioning).predict(component, x, y)


@dataclass(frozen=True, eq=False)
class Model:
    """A load with its uncertain inputs: the measurement model of the reference displacement."""

    load: Load
    inputs: Inputs

    @classmethod
    def of(cls, cantilever: Cantilever, load: Load, positioning: Component | float) -> "Model":
        component = positioning if isinstance(positioning, Component) else Component(positioning)
        return cls(load, Inputs(load.quantities(cantilever, Quantity(0.0, (component,), "m"))))

    def __call__(self, component: str, x: ArrayLike, y: ArrayLike, draws: np.ndarray) -> np.ndarray:
        """Map draws of the inputs, (draw, input), to displacements, (draw, point)."""
        return np.asarray(self.load.displacement(component, x, y, self._named(draws)))

    def value(self, component: str, x: ArrayLike, y: ArrayLike) -> Floats:
        if component not in self.load.components:
            raise unknown("component of this load", component, self.load.components)
        return np.asarray(self(component, x, y, self.inputs.values[None])[0], dtype=float)

    def predict(self, component: str, x: Floats, y: Floats, *, by_source: bool = True) -> Prediction:
        shape, x, y = x.shape, x.ravel(), y.ravel()
        value, u = np.empty((2, x.size))
        kept = {source.name: np.empty(x.size) for source in self.inputs.sources if by_source}
        for start in range(0, x.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            value[part] = self.value(component, x[part], y[part])
            jacobian = complex_step_jacobian(partial(self, component, x[part], y[part]), self.inputs.values)
            parts = contributions(self.inputs, jacobian)
            u[part] = np.sqrt(sum(each**2 for each in parts.values()))
            for name, column in kept.items():
                column[part] = parts[name]
        by_name = {name: column.reshape(shape) for name, column in kept.items()}
        return Prediction(value.reshape(shape), u.reshape(shape), by_name)

    def outputs(self, points: Mapping[str, Point], draws: np.ndarray) -> np.ndarray:
        """Map (draw, input) to (draw, output): the reading corrected to the tip, and then each point."""
        values = {name: each for name, each in self._named(draws).items() if not name.startswith("position")}
        tip = self.load.displacement(self.load.components[-1], values["length"], 0.0, values)
        return np.hstack([tip, *(self(*point, draws) for point in points.values())])

    def at_points(self, points: Mapping[str, Point]) -> Evaluation:
        """Return the full budget of the deflection at the `tip`, and of the displacement at a few points."""
        outputs, inputs = partial(self.outputs, points), self.inputs.values
        values = dict(zip(["tip", *points], outputs(inputs[None])[0].tolist(), strict=True))
        jacobian = complex_step_jacobian(outputs, inputs)
        # A reading at the tip itself depends on no dimension: round-off must not say that it does.
        negligible = np.abs(jacobian * inputs) < 1e-14 * np.abs([*values.values()])[:, None]
        jacobian[negligible & (inputs != 0)] = 0.0
        return propagate(self.inputs, values, jacobian, units=dict.fromkeys(values, "m"))

    def _named(self, draws: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.inputs.names, draws.T[:, :, None], strict=True))
