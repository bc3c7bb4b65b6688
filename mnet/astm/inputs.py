"""The inputs of the worksheets: the study's own, an assumed ν, and what a batch adds."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np

from mnet.astm.body import USUAL_NU
from mnet.astm.model import SYMBOLS, assumed_nu, repeatability
from mnet.astm.piece import Piece
from mnet.gum import Inputs, Quantity, Sum
from mnet.gum.inputs import correlation_of
from mnet.study import Material
from mnet.study.material import stated_nu

#: An unstated ν is taken to lie within this of the usual one.
NU_TOLERANCE = 0.1


@dataclass(frozen=True)
class Pool:
    """Quantities and their relations, from which each evaluation takes the ones that it needs."""

    quantities: dict[str, Quantity]
    correlations: dict[tuple[str, str], float]
    sums: tuple[Sum, ...]
    seed: int

    @classmethod
    def of(cls, inputs: Inputs, seed: int) -> Self:
        return cls(dict(inputs.quantities), dict(inputs.correlations), inputs.sums, seed)

    def copy(self) -> Self:
        return replace(self, quantities=dict(self.quantities), correlations=dict(self.correlations))

    def inputs(self, wanted: Iterable[str]) -> Inputs:
        names = dict.fromkeys(name for name in wanted if name in self.quantities)
        sums = [each for each in self.sums if names.keys() & each.parts]
        names |= dict.fromkeys(part for each in sums for part in each.parts)
        correlations = {pair: r for pair, r in self.correlations.items() if names.keys() >= set(pair)}
        quantities = {name: self.quantities[name] for name in names}
        inputs = Inputs(quantities, correlations=correlations, sums=sums, seed=self.seed)
        # The scatters of E, G and ν are one source, which needs no list of its members for a name.
        inputs.sources = tuple(
            replace(source, name=inputs.names[source.columns[0]].rsplit(".", 2)[0] + ".repeatability")
            if source.name.endswith(".repeatability") and len(source.columns) > 1
            else source
            for source in inputs.sources
        )
        return inputs

    def assume_nu(self, material: Material) -> None:
        """The stated ν with its own uncertainty; a starting value, or none, gets a wide tolerance."""
        nu, stated = stated_nu(material), material.constants.get("nu")
        if stated is None or not (stated.u or "nu" in material.known):
            stated = Quantity.from_tolerance(USUAL_NU if nu is None else nu, NU_TOLERANCE)
        self.quantities[assumed_nu(material.name)] = stated

    def share_instruments(self, batch: Sequence[Piece]) -> None:
        """One gauge measures every bar of a batch, so its Type B error does not average out of the mean."""
        related = {
            name for group in (*self.correlations, *(each.parts for each in self.sums)) for name in group
        }
        labels: dict[tuple[str, int, str, float], str] = {}
        for name in dict.fromkeys(
            name for piece in batch for name in piece.quantities if name not in related
        ):
            kind, quantity = f"{batch[0].material.name}.{name.rpartition('.')[2]}", self.quantities[name]
            own = [each for each in quantity.own_components if each.type == "B" and kind != name]
            shared = []
            for position, component in enumerate(own):
                count = sum(key[0] == kind for key in labels)
                label = f"{kind} ({count + 1})" if count else kind
                label = labels.setdefault((kind, position, component.distribution, component.dof), label)
                shared.append(replace(component, shared=label))
            kept = [each for each in quantity.components if each not in own]
            self.quantities[name] = replace(quantity, components=(*kept, *shared))

    def add_scatter(self, material: str, results: Collection[Mapping[str, float]]) -> None:
        """The standard deviation of each mean (A19), correlated as the bars' own results are."""
        series = {symbol: [each[symbol] for each in results if symbol in each] for symbol in SYMBOLS}
        for symbol, values in series.items():
            if len(values) > 1:
                scatter = Quantity.from_readings(values, unit="" if symbol == "nu" else "Pa")
                self.quantities[repeatability(material, symbol)] = replace(scatter, value=0.0)
        if complete := [symbol for symbol, values in series.items() if len(values) == len(results)]:
            matrix = correlation_of(np.atleast_2d(np.cov([series[symbol] for symbol in complete])))
            for (i, first), (j, second) in combinations(enumerate(complete), 2):
                self.correlations[repeatability(material, first), repeatability(material, second)] = matrix[
                    i, j
                ]
