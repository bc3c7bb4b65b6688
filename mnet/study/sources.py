"""Uncertainties that belong to no one value: the lab's tolerances, and the further sources that it names."""

import re
from dataclasses import dataclass, replace
from typing import Any

from mnet.gum import Component, Quantity

_DIRECTION = re.compile(r"(\.(?:E|G|nu))[123]{1,2}$")


@dataclass(frozen=True)
class Tolerance:
    """An uncertainty without a value: in SI units, or as a fraction of the value if `relative`."""

    component: Component
    relative: bool = False

    def of(self, value: float) -> Component:
        return replace(self.component, u=self.component.u * abs(value)) if self.relative else self.component

    def as_default(self, quantity: Quantity) -> Quantity:
        """The quantity with this tolerance, unless it has a Type B uncertainty of its own."""
        stated = any(c.type == "B" and not c.shared for c in quantity.components)
        return quantity if stated else quantity.including(self.of(quantity.value))


@dataclass(frozen=True)
class ExtraSource:
    """A further source of uncertainty that the lab names, such as temperature or the supports.

    It is one error that acts `on` every input or constant whose name ends in one of the given words
    (`length`, `bar-1.mass`, `E`, `steel.G`). `frequency` stands for every frequency, and `E`, `G` and `nu`
    for those of every direction (`E1`, `G12`).
    """

    name: str
    on: tuple[str, ...]
    size: Tolerance

    def acts_on(self, name: str) -> bool:
        return any(is_meant(name, word) for word in self.on)

    def applied(self, error: Any, value: Any) -> Any:
        return value * (1 + error) if self.size.relative else value + error


def is_meant(name: str, word: str) -> bool:
    """Whether a word of a source's `on` stands for this input or constant."""
    undirected = _DIRECTION.sub(r"\1", name)
    return any(each == word or each.endswith(f".{word}") for each in (name, undirected))
