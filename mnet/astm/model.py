"""The measurement model: from named inputs to the constants of a bar, of a batch, and of a coating."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.astm.body import USUAL_NU
from mnet.astm.cross_check import coating_of
from mnet.astm.formulas import Number
from mnet.astm.piece import Piece, Values
from mnet.gum import Evaluation, Inputs, propagate
from mnet.gum.propagation import complex_step_jacobian
from mnet.study import Study
from mnet.study.inputs import with_extra_sources

SYMBOLS = ("E", "G", "nu", "E_longitudinal", "E_edgewise")


def assumed_nu(material: str) -> str:
    return f"{material}.assumed-nu"


def repeatability(material: str, symbol: str) -> str:
    return f"{material}.{symbol}.repeatability"


@dataclass(frozen=True)
class Part:
    """Some of the results, as a function of the few inputs that they depend on."""

    inputs: tuple[str, ...]
    results: Callable[[Values], dict[str, Number]]


@dataclass(frozen=True)
class Model:
    """With `frozen_at`, the corrections keep their values at that point, as in CoP 13's coefficients."""

    study: Study
    frozen_at: Values | None = None

    def constants(self, piece: Piece, x: Values) -> dict[str, Number]:
        """One homogeneous piece's constants by symbol, with the errors of the lab's extra sources."""
        material, torsion, point = piece.material.name, self.study.options.torsion, self.frozen_at or x
        body = piece.body(point)
        nu = body.poisson(torsion) if piece.gives_nu else point.get(assumed_nu(material), USUAL_NU)
        found = body.moduli(nu, torsion)
        for mode, symbol in body.symbols.items():
            if self.frozen_at:
                found[symbol] = found[symbol] * piece.body(x).power_law(mode) / body.power_law(mode)
            found[symbol] = with_extra_sources(self.study, f"{material}.{symbol[0]}", found[symbol], x)
        if piece.gives_nu:
            found["nu"] = with_extra_sources(
                self.study, f"{material}.nu", found["E"] / (2 * found["G"]) - 1, x
            )
        return {symbol: found[symbol] for symbol in SYMBOLS if symbol in found}

    def mean(self, batch: Sequence[Piece], x: Values) -> dict[str, Number]:
        """Each constant's mean over the bars that give it, with the error of their scatter (CoP 13, A19)."""
        material, each = batch[0].material.name, [self.constants(piece, x) for piece in batch]
        series = {symbol: [found[symbol] for found in each if symbol in found] for symbol in SYMBOLS}
        return {
            symbol: sum(values) / len(values) + x.get(repeatability(material, symbol), 0.0)
            for symbol, values in series.items()
            if values
        }

    def batch_part(self, batch: Sequence[Piece], label: str) -> Part:
        return Part(
            self._inputs(batch), lambda x: {f"{label}.{s}": y for s, y in self.mean(batch, x).items()}
        )

    def coating_part(self, piece: Piece, bare: Sequence[Piece]) -> Part:
        """The substrate's E is the mean of the `bare` bars, or with none of them a known input."""
        substrate, coating = piece.material.name, piece.coatings[0]

        def results(x: Values) -> dict[str, Number]:
            # The lab's sources on E act on the results, and so must not reach the coating a second time.
            plain = {name: value for name, value in x.items() if name not in apart}
            known = self.mean(bare, plain) if bare else {"E": x[f"{substrate}.E"]}
            nu = known["nu"] if "nu" in known else x[assumed_nu(substrate)]
            E = coating_of(piece, x, known["E"], nu)
            return {f"{piece.name}.{coating}.E": with_extra_sources(self.study, f"{coating}.E", E, x)}

        apart = {source.name for source in self.study.sources}
        if bare and bare[0].length == piece.length:  # how other bars scatter says nothing of this one
            apart |= {repeatability(substrate, symbol) for symbol in SYMBOLS}
        return Part((*self._inputs([piece, *bare]), *([] if bare else [f"{substrate}.E"])), results)

    def _inputs(self, pieces: Sequence[Piece]) -> tuple[str, ...]:
        material = pieces[0].material.name
        scatter = [repeatability(material, symbol) for symbol in SYMBOLS]
        measured = dict.fromkeys(name for piece in pieces for name in piece.quantities)
        return (*measured, assumed_nu(material), *(source.name for source in self.study.sources), *scatter)


def linearise(parts: Sequence[Part], inputs: Inputs, study: Study) -> Evaluation:
    """The results with their budgets, from derivatives that are exact to round-off."""
    values: dict[str, float] = {}
    rows, present = [], set(inputs.names)
    for part in parts:
        names = [name for name in part.inputs if name in present]
        columns = [inputs.column(name) for name in names]
        with np.errstate(all="ignore"):
            found = part.results(dict(zip(names, inputs.values[columns], strict=True)))
            derivatives = complex_step_jacobian(as_arrays([part], names), inputs.values[columns])
        values |= {name: float(value) for name, value in found.items()}
        rows.append(np.zeros((len(found), len(inputs.names))))
        rows[-1][:, columns] = derivatives
    units = {name: "" if name.endswith(".nu") else "Pa" for name in values}
    return propagate(
        inputs, values, np.vstack(rows), units=units, coverage=study.options.coverage, omit_unrelated=True
    )


def as_arrays(parts: Sequence[Part], names: Sequence[str]) -> Callable[[Floats], Floats]:
    """The same model, from (draw, input) to (draw, result)."""

    def model(draws: Floats) -> Floats:
        x = dict(zip(names, draws.T, strict=True))
        with np.errstate(all="ignore"):
            found = [
                y for part in parts for y in part.results({n: x[n] for n in part.inputs if n in x}).values()
            ]
        return np.stack(np.broadcast_arrays(*found), axis=1)

    return model
