"""The inputs of the worksheets: the study's own, an assumed ν, and what a batch adds."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from mnet.astm.piece import Piece
from mnet.gum import Estimate, Inputs, Quantity
from mnet.gum.inputs import connected, correlation_of
from mnet.study import Study
from mnet.study.inputs import correlations_of, quantities_and_sums

SYMBOLS = ("E", "G", "nu", "E_longitudinal", "E_edgewise")
#: An unstated ν is taken to lie within this of the usual one.
NU_TOLERANCE = 0.1


def assumed_nu(material: str) -> str:
    """Name the input that stands for a Poisson's ratio which was not measured."""
    return f"{material}.assumed-nu"


def repeatability(material: str, symbol: str) -> str:
    """Name the input that stands for the scatter of one constant within a batch."""
    return f"{material}.{symbol}.repeatability"


class AvailableInputs:
    """All input quantities and their correlations, from which each budget takes the ones that it needs."""

    def __init__(self, study: Study) -> None:
        self.study, self.seed = study, study.options.seed
        self.quantities, self.sums = quantities_and_sums(study, batch=())
        self._bound = connected(each.parts for each in self.sums)
        self.correlations = {pair: r for pair, r in correlations_of(study).items() if r}
        # Building them once refuses what is impossible, even among inputs that no budget takes.
        Inputs(self.quantities, correlations=self.correlations, sums=self.sums, seed=self.seed)

    def take(self, wanted: Iterable[str], further: Mapping[str, Quantity] | None = None) -> Inputs:
        """Return those of the `wanted` inputs that exist, with the layers that share a total with them.

        `further` quantities are available for this call alone.
        """
        available = {**self.quantities, **(further or {})}
        names = dict.fromkeys(name for name in wanted if name in available)
        bound = [group for group in self._bound if names.keys() & group]
        sums = [each for each in self.sums if any(each.parts[0] in group for group in bound)]
        names |= dict.fromkeys(part for each in sums for part in each.parts)
        correlations = {pair: r for pair, r in self.correlations.items() if names.keys() >= set(pair)}
        quantities = {name: available[name] for name in names}
        inputs = Inputs(quantities, correlations=correlations, sums=sums, seed=self.seed)
        # The scatters of E, G and ν are one source, which needs no list of its members for a name.
        inputs.sources = tuple(
            replace(source, name=inputs.names[source.columns[0]].rsplit(".", 2)[0] + ".repeatability")
            if source.name.endswith(".repeatability") and len(source.columns) > 1
            else source
            for source in inputs.sources
        )
        return inputs

    def assume_nu(self, piece: Piece) -> None:
        """Add the material's stated ν with its uncertainty. A starting value, or none, gets a wide tolerance."""
        nu = piece.material.constants.get("nu")
        if nu is None or not (nu.u or "nu" in piece.material.known):
            nu = Quantity.from_tolerance(piece.nominal_nu, NU_TOLERANCE)
        self.quantities[assumed_nu(piece.material.name)] = nu

    def share_instruments(self, pieces: Sequence[Piece]) -> None:
        """Make each gauge's Type B error common to a batch's bars, so that it does not average out of the mean."""
        shared, self.sums = quantities_and_sums(self.study, batch={piece.name for piece in pieces})
        self.quantities |= shared

    def add_scatter(self, material: str, results: Collection[Mapping[str, Estimate]]) -> None:
        """Add the standard deviation of each mean (A19), correlated as the bars' own results are."""
        series = {symbol: [each[symbol].value for each in results if symbol in each] for symbol in SYMBOLS}
        for symbol, values in series.items():
            if len(values) > 1:
                scatter = Quantity.from_readings(values, unit="" if symbol == "nu" else "Pa")
                self.quantities[repeatability(material, symbol)] = replace(scatter, value=0.0)
        if complete := [symbol for symbol, values in series.items() if len(values) == len(results)]:
            matrix = correlation_of(np.atleast_2d(np.cov([series[symbol] for symbol in complete])))
            for (i, first), (j, second) in combinations(enumerate(complete), 2):
                pair = repeatability(material, first), repeatability(material, second)
                self.correlations[pair] = matrix[i, j]
