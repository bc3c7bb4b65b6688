"""Quantities that follow from readings, such as a coating's thickness from two totals."""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any


@dataclass(frozen=True, eq=False)
class Term:
    """A function of named variables. It takes numbers or arrays of draws, real or complex.

    >>> coating = variable("after") - variable("before")
    >>> coating.variables, evaluate([coating], {"before": 1.5, "after": 2.0})
    (('after', 'before'), [0.5])
    """

    function: Callable[..., Any]
    arguments: tuple["Term | str | float", ...]

    @cached_property
    def variables(self) -> tuple[str, ...]:
        names: list[str] = []
        for each in self.arguments:
            names += each.variables if isinstance(each, Term) else [each] if isinstance(each, str) else []
        return tuple(dict.fromkeys(names))

    def __sub__(self, other: "Term") -> "Term":
        return Term(operator.sub, (self, other))

    def __mul__(self, other: "Term | float") -> "Term":
        return Term(operator.mul, (self, other))

    def __truediv__(self, other: "Term") -> "Term":
        return Term(operator.truediv, (self, other))


def variable(name: str) -> Term:
    return Term(operator.pos, (name,))


def total(terms: Iterable[Term | float]) -> Term:
    return Term(_add, tuple(terms))


def evaluate(terms: Iterable[Term], values: Mapping[str, Any]) -> list[Any]:
    """Return the value of each term. What they have in common is computed once."""
    known: dict[Term, Any] = {}

    def value(of: Term | str | float) -> Any:
        if not isinstance(of, Term):
            return values[of] if isinstance(of, str) else of
        if of not in known:
            known[of] = of.function(*map(value, of.arguments))
        return known[of]

    return list(map(value, terms))


def _add(*values: Any) -> Any:
    return sum(values, 0.0)
