"""The measurement model: from named inputs to the constants of a bar, of a batch, and of a coating.

Where `frozen_at` is given, the formulas' corrections keep the values that they have at those inputs. The
derivatives are then CoP 13's simplified coefficients.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.astm.cross_check import coating_E
from mnet.astm.formulas import Number
from mnet.astm.inputs import SYMBOLS, assumed_nu, repeatability
from mnet.astm.piece import USUAL_NU, Piece, Values
from mnet.study import Study
from mnet.study.inputs import as_tested, with_extra_sources


@dataclass(frozen=True)
class Submodel:
    """Some of the results, as a function of the few inputs that they can depend on."""

    inputs: tuple[str, ...]
    results: Callable[[Values], dict[str, Number]]


def batch_model(
    study: Study, label: str, batch: Sequence[Piece], frozen_at: Values | None = None
) -> Submodel:
    """Model the mean constants of a batch, or of a single piece. They are named `label.E` and so on."""

    def results(x: Values) -> dict[str, Number]:
        return {f"{label}.{symbol}": y for symbol, y in _mean(study, batch, x, frozen_at).items()}

    return Submodel(_input_names(study, batch), results)


def coating_model(study: Study, piece: Piece, bare: Sequence[Piece]) -> Submodel:
    """Model a coating's E. The substrate's E is the mean of the `bare` bars, or with none a known input."""
    substrate, coating = piece.material.name, piece.coatings[0]
    # The lab's sources on E act on the results, and so must not reach the coating a second time.
    ignored = {source.name for source in study.sources}
    if bare and bare[0].length == piece.length:  # how other bars scatter says nothing of this one
        ignored |= {repeatability(substrate, symbol) for symbol in SYMBOLS}

    def results(x: Values) -> dict[str, Number]:
        plain = {name: value for name, value in x.items() if name not in ignored}
        known = (
            _mean(study, bare, plain, None)
            if bare
            else {"E": as_tested(study, f"{substrate}.E", x, x[f"{substrate}.E"])}
        )
        nu = (
            known["nu"] if "nu" in known else as_tested(study, f"{substrate}.nu", x, x[assumed_nu(substrate)])
        )
        E = coating_E(piece, x, known["E"], nu)
        return {f"{piece.name}.{coating}.E": with_extra_sources(study, f"{coating}.E", E, x)}

    names = _input_names(study, [piece, *bare])
    return Submodel(names if bare else (*names, f"{substrate}.E"), results)


def _mean(study: Study, batch: Sequence[Piece], x: Values, frozen_at: Values | None) -> dict[str, Number]:
    """Average each constant over the bars that give it, and add the error of their scatter (CoP 13, A19)."""
    material, each = batch[0].material.name, [_constants(study, piece, x, frozen_at) for piece in batch]
    series = {symbol: [found[symbol] for found in each if symbol in found] for symbol in SYMBOLS}
    return {
        symbol: sum(values) / len(values) + x.get(repeatability(material, symbol), 0.0)
        for symbol, values in series.items()
        if values
    }


def _constants(study: Study, piece: Piece, x: Values, frozen_at: Values | None) -> dict[str, Number]:
    """Return one homogeneous piece's constants by symbol, with the errors of the lab's extra sources."""
    material, torsion, point = piece.material.name, study.options.torsion, frozen_at or x
    beam = piece.beam(point)
    assumed = as_tested(study, f"{material}.nu", point, point.get(assumed_nu(material), USUAL_NU))
    nu = beam.poisson(torsion) if piece.gives_nu else assumed
    found = beam.moduli(nu, torsion)
    for mode, symbol in beam.symbols.items():
        if frozen_at:
            found[symbol] = found[symbol] * piece.beam(x).power_law(mode) / beam.power_law(mode)
        found[symbol] = with_extra_sources(study, f"{material}.{symbol[0]}", found[symbol], x)
    if piece.gives_nu:
        found["nu"] = with_extra_sources(study, f"{material}.nu", found["E"] / (2 * found["G"]) - 1, x)
    return found


def _input_names(study: Study, pieces: Sequence[Piece]) -> tuple[str, ...]:
    material = pieces[0].material.name
    scatter = [repeatability(material, symbol) for symbol in SYMBOLS]
    measured = dict.fromkeys(name for piece in pieces for name in piece.quantities)
    return (*measured, assumed_nu(material), *(source.name for source in study.sources), *scatter)


def vectorised(models: Sequence[Submodel], names: Sequence[str]) -> Callable[[Floats], Floats]:
    """Join the models into one function of arrays, from (draw, input) to (draw, result)."""

    def function(draws: Floats) -> Floats:
        x = dict(zip(names, draws.T, strict=True))
        found: list[Number] = []
        with np.errstate(all="ignore"):
            for model in models:
                found += model.results({name: x[name] for name in model.inputs if name in x}).values()
        return np.stack(np.broadcast_arrays(*found), axis=1)

    return function
