"""The elementary steps from which every calculation is built, each with its derivative."""

from collections.abc import Sequence

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.tpa.graph import Deviation, Index, Step, Tangent, total


class Select(Step):
    """Some rows and columns."""

    def __init__(self, parent: Step, rows: Index, columns: Index) -> None:
        self.rows, self.columns = rows, columns
        super().__init__(parent)

    def at_mean(self) -> Complexes:
        return self.value(slice(None), [self.parents[0].mean])

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        return inputs[0][..., self.rows, :][..., self.columns]

    def tangent(self, lines: Index) -> Tangent:
        return lambda d: total(*d).select(self.rows, self.columns)


class Transpose(Step):
    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        return inputs[0].mT

    def tangent(self, lines: Index) -> Tangent:
        return lambda d: Deviation(total(*d).dense().mT)


class Scale(Step):
    """Each row times an exact factor, (line, m)."""

    def __init__(self, parent: Step, factors: Complexes) -> None:
        self.factors = factors
        super().__init__(parent)

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        return inputs[0] * self.factors[lines, None, :, None]

    def tangent(self, lines: Index) -> Tangent:
        factors = np.nan_to_num(self.factors[lines, None, None], posinf=0, neginf=0)
        return lambda d: Deviation(total(*d).columns * factors, total(*d).mixing)


class Linear(Step):
    """Σᵢ Aᵢ Xᵢ Bᵢ for exact real A and B. An element of X that has no value spoils only those that use it."""

    def __init__(self, *terms: tuple[Floats, Step, Floats]) -> None:
        self.maps = [(left.astype(complex), right.astype(complex)) for left, _, right in terms]
        super().__init__(*(step for _, step, _ in terms))

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        first, *rest = (_mapped(a, x, b) for (a, b), x in zip(self.maps, inputs, strict=True))
        return sum(rest, first)

    def tangent(self, lines: Index) -> Tangent:
        def through(d: Deviation, left: Complexes, right: Complexes) -> Deviation:
            finite = Deviation(_finite(d.columns), None if d.mixing is None else _finite(d.mixing))
            return finite.postmultiplied(right[None]).premultiplied(left[None])

        return lambda ds: total(*(d and through(d, *ab) for d, ab in zip(ds, self.maps, strict=True)))


def _finite(values: Complexes) -> Complexes:
    finite = np.isfinite(values)
    return values if finite.all() else np.where(finite, values, 0)


def _mapped(left: Complexes, values: Complexes, right: Complexes) -> Complexes:
    finite = _finite(values)
    mapped = left @ finite @ right
    if finite is not values:
        mapped[np.abs(left) @ ~np.isfinite(values) @ np.abs(right) > 0] = np.nan
    return mapped


def difference(first: Step, second: Step) -> Step:
    rows, columns = (np.eye(size) for size in first.mean.shape[1:])
    return Linear((rows, first, columns), (-rows, second, columns))


class Product(Step):
    """A B, with d(A B) = dA B + A dB."""

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        return inputs[0] @ inputs[1]

    def tangent(self, lines: Index) -> Tangent:
        left, right = (parent.mean[lines] for parent in self.parents)
        return lambda d: total(d[0] and d[0].postmultiplied(right), d[1] and d[1].premultiplied(left))


class Paths(Step):
    """The terms Hᵢⱼ fⱼ of the product H f, before they are summed."""

    def value(self, lines: Index, inputs: Sequence[Complexes]) -> Complexes:
        return inputs[0] * inputs[1].mT

    def tangent(self, lines: Index) -> Tangent:
        frf, forces = (parent.mean[lines, None] for parent in self.parents)
        return lambda d: total(
            d[0] and Deviation(d[0].dense() * forces), d[1] and Deviation(d[1].dense().mT * frf.mT)
        )
