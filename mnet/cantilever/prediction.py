"""The predicted displacement at any point, and its uncertainty by source."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Bools, Floats
from mnet.cantilever.beam import Cantilever
from mnet.cantilever.loads import Load
from mnet.errors import InputError, unknown
from mnet.gum import Component, Evaluation, Inputs, Quantity, propagate
from mnet.gum.propagation import complex_step_jacobian, contributions

_CHUNK = 4096  # points whose complex steps fit the cache

#: A component, and the x and y at which it is wanted.
Point = tuple[str, float, float]


@dataclass(frozen=True, eq=False)
class Prediction:
    """Displacements and their standard uncertainties. The `contributions` add in quadrature to `u`."""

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
    """The displacement along `component` ("x", "y" or "z") at points of the blade.

    `positioning` is the standard uncertainty of where a point lies, in each direction: about one pixel.
    """
    x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    if not on_blade(cantilever, x, y).all():
        cure = "Give x from the root and y from the centre line, in metres."
        raise InputError("some points are not on the cantilever", cure=cure)
    return Model.of(cantilever, load, positioning).predict(component, x, y)


def on_blade(cantilever: Cantilever, x: Floats, y: Floats) -> Bools:
    length, width = cantilever.size
    slack = 1e-9 * length
    inside: Bools = (x >= -slack) & (x <= length + slack) & (np.abs(y) <= width / 2 + slack)
    return inside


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
        """(draw, input) → (draw, point)."""
        return np.asarray(self.load.displacement(component, x, y, self._named(draws)))

    def value(self, component: str, x: ArrayLike, y: ArrayLike) -> Floats:
        if component not in self.load.components:
            raise unknown("component of this load", component, self.load.components)
        return np.asarray(self(component, x, y, self.inputs.values[None])[0], dtype=float)

    def change(self, component: str, x: ArrayLike, y: ArrayLike, name: str, step: float) -> Floats:
        """What a step in one input adds to the prediction."""
        moved = self.inputs.values.copy()
        moved[self.inputs.column(name)] += step
        return np.asarray(self(component, x, y, moved[None])[0] - self.value(component, x, y), dtype=float)

    def jacobian(self, component: str, x: ArrayLike, y: ArrayLike) -> Floats:
        return complex_step_jacobian(partial(self, component, x, y), self.inputs.values)

    def predict(self, component: str, x: Floats, y: Floats, *, by_source: bool = True) -> Prediction:
        shape, x, y = x.shape, x.ravel(), y.ravel()
        value, u = np.empty((2, x.size))
        kept = {source.name: np.empty(x.size) for source in self.inputs.sources if by_source}
        for part in _chunks(x.size):
            value[part] = self.value(component, x[part], y[part])
            parts = contributions(self.inputs, self.jacobian(component, x[part], y[part]))
            u[part] = np.sqrt(sum(each**2 for each in parts.values()))
            for name, column in kept.items():
                column[part] = parts[name]
        return Prediction(
            value.reshape(shape), u.reshape(shape), {n: c.reshape(shape) for n, c in kept.items()}
        )

    def tip(self, draws: np.ndarray) -> np.ndarray:
        """(draw, input) → (draw, 1): the reading, corrected to the tip itself."""
        values = {name: each for name, each in self._named(draws).items() if not name.startswith("position")}
        return np.asarray(self.load.displacement(self.load.components[-1], values["length"], 0.0, values))

    def at_points(self, points: Mapping[str, Point], *, tip: bool = False) -> Evaluation:
        """The full budget of the displacement at a few named (component, x, y), and first at the `tip`."""
        outputs: dict[str, Callable[[np.ndarray], np.ndarray]] = {"tip": self.tip} if tip else {}
        outputs |= {name: partial(self, *point) for name, point in points.items()}
        values = {name: output(self.inputs.values[None]).item() for name, output in outputs.items()}
        jacobian = np.vstack([complex_step_jacobian(each, self.inputs.values) for each in outputs.values()])
        # A reading at the tip itself depends on no dimension: round-off must not say that it does.
        negligible = np.abs(jacobian * self.inputs.values) < 1e-14 * np.abs([*values.values()])[:, None]
        jacobian[negligible & (self.inputs.values != 0)] = 0.0
        return propagate(self.inputs, values, jacobian, units=dict.fromkeys(values, "m"))

    def _named(self, draws: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.inputs.names, draws.T[:, :, None], strict=True))


def _chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))
