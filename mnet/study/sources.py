"""Uncertainties that belong to no one value: the lab's tolerances, and the further sources that it names."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from mnet.gum import Component, Quantity

_DIRECTION = re.compile(r"(\.(?:E|G|nu))[123]{1,2}$")


@dataclass(frozen=True)
class Tolerance:
    """An uncertainty without a value, such as an instrument's.

    Args:
        component: Its size and distribution, in the SI unit of the values that it is for.
        relative: Whether the size is a fraction of each value instead.
    """

    component: Component
    relative: bool = False

    def of(self, value: float) -> Component:
        """Return the component of uncertainty that this gives a value.

        Args:
            value: In its SI unit.
        """
        return replace(self.component, u=self.component.u * abs(value)) if self.relative else self.component

    def as_default(self, quantity: Quantity) -> Quantity:
        """Return the quantity with this tolerance, unless it has a Type B uncertainty of its own.

        Args:
            quantity: In its SI unit.
        """
        stated = any(c.type == "B" and not c.shared for c in quantity.components)
        return quantity if stated else quantity.including(self.of(quantity.value))


@dataclass(frozen=True)
class ExtraSource:
    """A further source of uncertainty that the lab names, such as temperature or the supports.

    It is one error, which acts on several inputs or constants at once.

    Args:
        name: The name of its row in a budget.
        on: It acts on each input or constant whose name ends in one of these words, such as `length`,
            `bar-1.mass`, `E` or `steel.G`. `frequency` stands for every frequency, and `E`, `G` and `nu` for
            those of every direction (`E1`, `G12`).
        size: How large the error may be.
    """

    name: str
    on: tuple[str, ...]
    size: Tolerance

    def acts_on(self, name: str) -> bool:
        """Say whether a word of `on` stands for an input or a constant.

        Args:
            name: Its whole name, such as `bar-1.mass` or `steel.E`.
        """
        return not words_for(name).isdisjoint(self.on)

    def applied(self, error: Any, value: Any) -> Any:
        """Return a value with an error of this source.

        Args:
            error: A fraction if the size is relative, and otherwise in the unit of `value`. It may be an
                array.
            value: In its SI unit. It may be an array.
        """
        return value * (1 + error) if self.size.relative else value + error


def removed(source: ExtraSource, error: Any, value: Any) -> Any:
    """Undo `source.applied`."""
    return value / (1 + error) if source.size.relative else value - error


def is_meant(name: str, word: str) -> bool:
    """Say whether a word of a source's `on` stands for this input or constant."""
    return word in words_for(name)


@lru_cache(maxsize=2**15)
def words_for(name: str) -> frozenset[str]:
    """Return the words that stand for an input or a constant: each ending of its name, with or without direction."""
    spellings = [each.split(".") for each in (name, _DIRECTION.sub(r"\1", name))]
    return frozenset(".".join(parts[start:]) for parts in spellings for start in range(len(parts)))
