"""How far the unknowns may move: the size of a step, and the region in which materials can exist."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.fe import materials
from mnet.study.material import LEAST_STABILITY
from mnet.updating.problem import Problem

MAX_CHANGE = 0.25
NU_LIMITS = (-0.99, 0.499)
_NU_SCALE = 0.4


@dataclass(frozen=True, eq=False)
class Region:
    """The limits on points (..., unknown). A step is measured in `scale`s, so that of a modulus is a fraction."""

    problem: Problem

    @cached_property
    def keys(self) -> list[str]:
        return [key for _, key in self.problem.constants.values()] + [""] * len(self.problem.dimensions)

    @cached_property
    def positive(self) -> Bools:
        return np.array([not key or materials.is_positive(key) for key in self.keys])

    def scale(self, point: Floats) -> Floats:
        """Return each unknown's scale: its own value if it is positive. ν and C12 can be zero, so they borrow one."""
        scale = np.array(point, dtype=float)
        values = self.problem.values(point)
        for column, (material, key) in enumerate(self.problem.constants.values()):
            if key.startswith("nu"):
                scale[..., column] = np.maximum(np.abs(point[..., column]), _NU_SCALE)
            elif not materials.is_positive(key):
                diagonal = np.diagonal(self.problem.stiffness(material, values), axis1=-2, axis2=-1)
                scale[..., column] = (
                    np.sqrt(diagonal[..., int(key[1]) - 1] * diagonal[..., int(key[2]) - 1]) / 2
                )
        return scale

    def box(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest step of each unknown."""
        low, high = np.full(point.shape, -MAX_CHANGE), np.full(point.shape, MAX_CHANGE)
        scale = self.scale(point)
        for column in (index for index, key in enumerate(self.keys) if key == "nu"):
            room = ((limit - point[..., column]) / scale[..., column] for limit in NU_LIMITS)
            low[..., column], high[..., column] = (np.clip(each, -MAX_CHANGE, MAX_CHANGE) for each in room)
        return low, high

    def stability(self, point: Floats, inputs: Floats | None = None) -> dict[str, Floats]:
        """Return how far each material is from one that cannot exist."""
        values = self.problem.values(point, inputs)
        with np.errstate(all="ignore"):
            return {
                m.name: materials.stability(self.problem.stiffness(m, values)) for m in self.problem.materials
            }

    def contains(self, point: Floats, inputs: Floats | None = None) -> Bools:
        """Say whether the materials and the dimensions can exist at each point."""
        inside = np.asarray((point[..., self.positive] > 0).all(axis=-1))
        for stability in self.stability(point, inputs).values():
            inside = inside & (stability >= 0.98 * LEAST_STABILITY)
        return inside

    def allows(self, point: Floats, trial: Floats) -> bool:
        """Say whether `trial` can exist, and no modulus that the user asked for moves by more than MAX_CHANGE."""
        if not self.contains(trial):
            return False
        before, after = (self.problem.results(self.problem.values(each)) for each in (point, trial))
        asked = (
            f"{m.name}.{key}"
            for m in self.problem.materials
            for key in m.unknown
            if materials.is_positive(key)
        )
        return all(abs(after[name] / before[name] - 1) <= MAX_CHANGE + 1e-9 for name in asked)
