"""What a pretest design is asked for: the criterion, the instrument's limits, and the bars that can be made."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mnet.errors import InputError, located, unknown
from mnet.fe.names import FAMILIES
from mnet.formatting import number
from mnet.gum import Quantity
from mnet.study.sources import Tolerance
from mnet.study.specimen import Layer, Specimen

#: The least and the greatest value, in SI units. They are equal for a size that is fixed.
Range = tuple[float, float]

MAX_BARS, MAX_LAYERS, MAX_MODES = 8, 6, 8


@dataclass(frozen=True)
class Ranges:
    """The bars that can be made, among which `design` searches.

    A range is (least, greatest). The two are equal for a size that is fixed.

    Args:
        length: The range in m.
        width: The range in m.
        layers: From the substrate up, each layer's material and the range of its thickness in m.
        bars: How many bars to propose.
        modes: How many modes to measure on each bar, at each stage.
        families: The families that can be measured: `flexural`, `torsional`, `edgewise`, `longitudinal` or
            `plate`.
        before_and_after: Whether a bar may be measured again after each layer is added.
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
        """The ranges of the length, the width and each layer's thickness, in m."""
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
    """What `design` is asked for: the `[design]` table of a study file.

    Args:
        criterion: What ranks the sets: `worst`, `determinant`, or a constant such as `coating.E`.
        specimens: The most candidates in a set.
        target: A relative standard uncertainty for the criterion, as a fraction. The design then says what
            instruments would reach it.
        frequencies: The least and the greatest frequency that can be measured, in Hz.
        separation: A mode can be told apart if no other lies within this fraction of its frequency.
        optimise: The ranges of sizes within which to search for better bars.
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
                    f"a relative uncertainty of {number(self.target, '%')} is no target",
                    cure='Write it with its sign, as in "2 %".',
                    place="target",
                )
            if not 0 <= self.separation < 1:
                raise InputError(
                    f"modes cannot be kept {number(self.separation, '%')} apart",
                    cure='Write it with its sign, as in "5 %".',
                    place="separation",
                )
            if self.frequencies is not None:
                with located("frequencies"):
                    _check_range(self.frequencies, from_zero=True)

    def can_measure(self, frequency: float, margin: float = 0.0) -> bool:
        """Say whether a frequency lies within `frequencies`.

        Args:
            frequency: In Hz.
            margin: The fraction by which it must clear both limits.
        """
        low, high = self.frequencies or (0.0, math.inf)
        return low * (1 + margin) <= frequency <= high * (1 - margin)


def size_at(limits: Range, fraction: float) -> float:
    """Return the size at a fraction of the way through a range, by ratio, rounded to a size that can be machined.

    >>> size_at((0.06, 0.15), 0.7), size_at((0.001, 0.003), 0.5)
    (0.115, 0.00175)
    """
    low, high = limits
    if low == high or not 0 < fraction < 1:
        return high if fraction > 0 else low
    size = low * (high / low) ** fraction
    finest = min(size / 20, (high - low) / 16)
    decade = 10.0 ** math.floor(math.log10(finest))
    step = max(decade * digit for digit in (1, 2, 5) if digit == 1 or decade * digit <= finest)
    return min(max(float(f"{step * round(size / step):.10g}"), low), high)


def stage_names(bar: str, ranges: Ranges) -> list[str]:
    """Name the stages of a bar, from the bare one on."""
    if (count := len(ranges.stages)) == 1:
        return [bar]
    if count == 2:
        return [f"{bar}-bare", f"{bar}-coated"]
    return [f"{bar}-bare", *(f"{bar}-coated-{n}" for n in range(1, count))]


def stages_of(
    bar: str, sizes: Sequence[float], ranges: Ranges, tolerances: Mapping[str, Tolerance]
) -> tuple[Specimen, ...]:
    """Return a separate specimen for each stage of coating.

    `sizes` are the length, the width and each thickness.
    """

    def measured(value: float, *kinds: str) -> Quantity:
        tolerance = next((tolerances[kind] for kind in kinds if kind in tolerances), None)
        quantity = Quantity(value, (tolerance.of(value),) if tolerance else (), "m")
        if quantity.u * math.sqrt(3) > value * (1 + 1e-9):
            raise InputError(
                f"a size of {number(value, 'm')} is below the tolerance with which it would be measured",
                cure="Raise the least size, or give the tolerance in per cent.",
                place="design.optimise",
            )
        return quantity

    length, width, *thicknesses = sizes
    layers = [
        Layer(
            material,
            measured(value, "thickness")
            if index in ranges.stages[0]
            else measured(value, "coating", "thickness"),
        )
        for index, ((material, _), value) in enumerate(zip(ranges.layers, thicknesses, strict=True))
    ]
    return tuple(
        Specimen(
            name,
            measured(length, "length"),
            measured(width, "width"),
            tuple(layers[index] for index in stage),
            measured(math.fsum(thicknesses[i] for i in stage), "thickness") if len(stage) > 1 else None,
        )
        for name, stage in zip(stage_names(bar, ranges), ranges.stages, strict=True)
    )


def _check_count(place: str, count: int, most: int) -> None:
    if not 1 <= count <= most:
        raise InputError(f"{count} {place} are out of range", cure=f"Give 1 to {most}.", place=place)


def _check_range(limits: Range, *, from_zero: bool = False) -> None:
    low, high = limits
    if not (low >= 0 if from_zero else low > 0) or not math.isfinite(high):
        raise InputError("a limit is not a positive number", cure="Give the least and the greatest value.")
    if low > high or (from_zero and low == high):
        raise InputError("the first limit is not below the second", cure="Give the least value first.")
