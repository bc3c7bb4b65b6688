"""The specimens of a bar that is still to be made, with the lab's tolerances."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mnet.errors import InputError, located
from mnet.gum import Quantity
from mnet.study.design import Range, Ranges
from mnet.study.specimen import Layer, Specimen

if TYPE_CHECKING:
    from mnet.study.model import Study, Tolerance


def size_at(limits: Range, fraction: float) -> float:
    """The size at a fraction of the way through a range, by ratio, rounded as a workshop would have it.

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
    if (count := len(ranges.stages)) == 1:
        return [bar]
    return [f"{bar}-bare", *(f"{bar}-coated" + f"-{n}" * (count > 2) for n in range(1, count))]


def stages_of(
    bar: str, sizes: Sequence[float], ranges: Ranges, tolerances: Mapping[str, "Tolerance"]
) -> tuple[Specimen, ...]:
    """A separate specimen for each stage of coating. `sizes` are the length, the width and each thickness."""

    def measured(value: float, *kinds: str) -> Quantity:
        tolerance = next((tolerances[kind] for kind in kinds if kind in tolerances), None)
        quantity = Quantity(value, (tolerance.of(value),) if tolerance else (), "m")
        if quantity.u * math.sqrt(3) > value * (1 + 1e-9):
            raise InputError(
                f"a size of {value * 1e3:g} mm is below the tolerance with which it would be measured",
                cure="Raise the least size, or give the tolerance in per cent.",
                place="design.optimise",
            )
        return quantity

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


def mid_range(study: "Study", ranges: Ranges) -> tuple[Specimen, ...]:
    """What a lab might make without a design: the candidates of a study that lists none."""
    for number, (name, _) in enumerate(ranges.layers, 1):
        with located(f"design.optimise.layers[{number}].material"):
            material = study.material(name)
        if material.density is None:
            cure = "Give it, or a guess with its ±."
            raise InputError(
                "the density is needed to propose bars", cure=cure, place=f"materials.{name}.density"
            )
    stages_of(
        "least", [low for low, _ in ranges.sizes], ranges, study.tolerances
    )  # refuses what is too small
    return stages_of("mid", [size_at(limits, 0.5) for limits in ranges.sizes], ranges, study.tolerances)
