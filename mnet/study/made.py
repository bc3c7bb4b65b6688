"""The specimens of a bar that is still to be made, with the lab's tolerances."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mnet.gum import Quantity
from mnet.study.design import Range, Ranges
from mnet.study.specimen import Layer, Specimen

if TYPE_CHECKING:
    from mnet.study.model import Tolerance


def size_at(limits: Range, fraction: float) -> float:
    """The size at a fraction of the way through a range, by ratio, and to digits that a workshop can follow."""
    low, high = limits
    if not 0 < fraction < 1:
        return high if fraction > 0 else low
    digits = 2 if high > 1.5 * low else 3
    return min(max(float(f"{low * (high / low) ** fraction:.{digits}g}"), low), high)


def stage_names(bar: str, ranges: Ranges) -> list[str]:
    if (count := len(ranges.stages)) == 1:
        return [bar]
    return [f"{bar}-bare", *(f"{bar}-coated" + f"-{n}" * (count > 2) for n in range(1, count))]


def stages_of(
    bar: str, sizes: Sequence[float], ranges: Ranges, tolerances: Mapping[str, "Tolerance"]
) -> tuple[Specimen, ...]:
    """A separate specimen for each stage of coating. `sizes` are the length, the width and each thickness."""

    def measured(value: float, *kinds: str) -> Quantity:
        tolerance = next((tolerances[kind] for kind in kinds if kind in tolerances), None)
        return Quantity(value, (tolerance.of(value),) if tolerance else (), "m")

    length, width, *thicknesses = sizes
    layers = [
        Layer(material, measured(value, *["coating"] * (index not in ranges.stages[0]), "thickness"))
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


def mid_range(ranges: Ranges, tolerances: Mapping[str, "Tolerance"]) -> tuple[Specimen, ...]:
    """What a lab might make without a design: the candidates of a study that lists none."""
    return stages_of("mid", [size_at(limits, 0.5) for limits in ranges.sizes], ranges, tolerances)
