"""The formulas' values, without uncertainty, for showing beside a 3D identification."""

from collections.abc import Mapping

import numpy as np

from mnet.astm.body import FLEXURAL, USUAL_NU
from mnet.astm.composite import coating_modulus
from mnet.astm.formulas import Number
from mnet.astm.piece import Piece, Values, stated_nu
from mnet.astm.ranges import is_beam
from mnet.study import Rod, Specimen, Study


def formula_constants(study: Study, specimen: Specimen | Rod) -> dict[str, float] | None:
    """E, G and nu of one homogeneous, isotropic specimen, as far as its fundamental modes give them.

    None if the formulas do not apply to it.
    """
    piece = Piece.of(study, specimen)
    body, torsion = piece.body(piece.stated), study.options.torsion
    if piece.coatings or not piece.is_isotropic or not piece.modes or not is_beam(body):
        return None
    with np.errstate(all="ignore"):
        nu = body.poisson(torsion) if piece.gives_nu else _nu(piece)
        found = {
            symbol: float(value) for symbol, value in body.moduli(nu, torsion).items() if len(symbol) == 1
        }
    if not all(value > 0 for value in found.values()):
        return None
    return found | ({"nu": float(nu)} if piece.gives_nu else {})


def composite_beam(study: Study, specimen: Specimen, moduli: Mapping[str, float]) -> tuple[str, float] | None:
    """The coating's name and its E by the composite-beam formula, given the substrate's E among `moduli`.

    None unless the bar has two isotropic materials and a flexural-1 that some positive E explains.
    """
    piece = Piece.of(study, specimen)
    if not is_composite_beam(piece) or piece.material.name not in moduli:
        return None
    with np.errstate(all="ignore"):
        E = float(coating_of(piece, piece.stated, moduli[piece.material.name], _nu(piece)))
    return (piece.coatings[0], E) if E > 0 else None


def is_composite_beam(piece: Piece) -> bool:
    two_materials = len(piece.coatings) == 1 and piece.is_isotropic
    return two_materials and FLEXURAL in piece.modes and is_beam(piece.body(piece.stated))


def coating_of(piece: Piece, x: Values, substrate: Number, nu: Number) -> Number:
    apparent = piece.body(x).modulus(FLEXURAL, nu, "R")
    is_coating = [each.name != piece.material.name for each in piece.materials]
    return coating_modulus(apparent, substrate, [x[name] for name in piece.layers], is_coating)


def _nu(piece: Piece) -> float:
    nu = stated_nu(piece.material)
    return USUAL_NU if nu is None else nu
