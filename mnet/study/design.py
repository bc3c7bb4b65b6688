"""What a pretest design is asked for: the criterion, the instrument's limits, and the bars that can be made."""

import math
from dataclasses import dataclass

from mnet.errors import InputError, located, unknown
from mnet.fe.names import FAMILIES

#: The least and the greatest value, in SI units. They are equal for a size that is fixed.
Range = tuple[float, float]

MAX_BARS, MAX_LAYERS, MAX_MODES = 8, 6, 8


@dataclass(frozen=True)
class Ranges:
    """The bars that can be made. `layers` are (material, thickness) from the substrate up.

    `bars` of them are proposed, each with up to `modes` modes of the `families`. With `before_and_after`,
    a bar may be measured again after each layer is added.
    """

    length: Range
    width: Range
    layers: tuple[tuple[str, Range], ...]
    bars: int = 2
    modes: int = 4
    families: tuple[str, ...] = FAMILIES
    before_and_after: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", tuple(self.layers))
        _check_count("layers", len(self.layers), MAX_LAYERS)
        _check_count("bars", self.bars, MAX_BARS)
        _check_count("modes", self.modes, MAX_MODES)
        _check_count("families", len(self.families), len(FAMILIES) + 1)
        places = ("length", "width", *(f"layers[{n}].thickness" for n in range(1, len(self.layers) + 1)))
        for place, limits in zip(places, self.sizes, strict=True):
            with located(place):
                _check_range(limits)
        for family in self.families:
            if family not in (*FAMILIES, "plate"):
                raise unknown("family", family, (*FAMILIES, "plate")).at("families")

    @property
    def sizes(self) -> tuple[Range, ...]:
        """Of the length, the width and each layer's thickness."""
        return (self.length, self.width, *(limits for _, limits in self.layers))

    @property
    def stages(self) -> tuple[tuple[int, ...], ...]:
        """The layers that a bar has as it is built up. A stack that reads the same both ways grows from its core."""
        count, materials = len(self.layers), [material for material, _ in self.layers]
        if count % 2 and materials == materials[::-1]:
            return tuple(tuple(range(first, count - first)) for first in range(count // 2, -1, -1))
        return tuple(tuple(range(top + 1)) for top in range(count))


@dataclass(frozen=True)
class Goal:
    """The `[design]` table of a study.

    `criterion` is `worst`, `determinant` or a constant such as `coating.E`, and `target` is a relative
    standard uncertainty for it. A set has at most `specimens`. A mode can be measured if it lies within
    `frequencies`, and told apart if no other lies within the fraction `separation` of it.
    """

    criterion: str = "worst"
    specimens: int | None = None
    target: float | None = None
    frequencies: Range | None = None
    separation: float = 0.05
    optimise: Ranges | None = None

    def __post_init__(self) -> None:
        with located("design"):
            if self.specimens is not None and self.specimens < 1:
                raise InputError("a set needs a specimen", cure="Give 1 or more.", place="specimens")
            if self.target is not None and not 0 < self.target < 1:
                raise InputError(
                    f"a relative uncertainty of {100 * self.target:g} % is no target",
                    cure='Write it with its sign, as in "2 %".',
                    place="target",
                )
            if not 0 <= self.separation < 1:
                raise InputError(
                    f"modes cannot be kept {100 * self.separation:g} % apart",
                    cure='Write it with its sign, as in "5 %".',
                    place="separation",
                )
            if self.frequencies is not None:
                with located("frequencies"):
                    _check_range(self.frequencies, from_zero=True)

    def can_measure(self, frequency: float, margin: float = 0.0) -> bool:
        low, high = self.frequencies or (0.0, math.inf)
        return low * (1 + margin) <= frequency <= high * (1 - margin)


def _check_count(place: str, count: int, most: int) -> None:
    if not 1 <= count <= most:
        raise InputError(f"{count} {place} are out of range", cure=f"Give 1 to {most}.", place=place)


def _check_range(limits: Range, *, from_zero: bool = False) -> None:
    low, high = limits
    if not (low >= 0 if from_zero else low > 0) or not math.isfinite(high):
        raise InputError("a limit is not a positive number", cure="Give the least and the greatest value.")
    if low > high or (from_zero and low == high):
        raise InputError("the first limit is not below the second", cure="Give the least value first.")
