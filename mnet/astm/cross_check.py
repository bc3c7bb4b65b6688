"""The formulas' values, without uncertainty, for showing beside a 3D identification."""

import math
from collections.abc import Mapping
from statistics import fmean

import numpy as np

from mnet.astm.body import FLEXURAL, USUAL_NU
from mnet.astm.composite import coating_modulus
from mnet.astm.formulas import Number
from mnet.astm.piece import Piece, Values
from mnet.astm.ranges import is_beam
from mnet.study import Rod, Specimen, Study
from mnet.study.inputs import dimensions_of
from mnet.study.material import stated_nu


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
    """The coating's name and its E by the composite-beam formula.

    The substrate's E is that of the study's bare bars by the same beam theory, so that the theory's error
    largely cancels, or with no bare bar that among `moduli`. None unless the bar has two isotropic
    materials and a flexural-1 that some positive E explains.
    """
    piece = Piece.of(study, specimen)
    if not is_composite_beam(piece):
        return None
    bare = [found for _, found in bare_bars(study, piece)]
    substrate = fmean(found["E"] for found in bare) if bare else moduli.get(piece.material.name, math.nan)
    ratios = [found["nu"] for found in bare if "nu" in found]
    with np.errstate(all="ignore"):
        E = float(coating_of(piece, piece.stated, substrate, fmean(ratios) if ratios else _nu(piece)))
    return (piece.coatings[0], E) if E > 0 else None


def bare_bars(study: Study, coated: Piece) -> list[tuple[Piece, dict[str, float]]]:
    """The homogeneous specimens that give the substrate's E, with their constants."""
    material = coated.material.name
    bars = [each for each in study.specimens if {layer.material for layer in each.layers} == {material}]
    # The same bar before coating is the best reference: its errors of size cancel.
    same = [each for each in bars if dimensions_of(study, each).length == coated.length]
    every: list[Specimen | Rod] = [*bars, *(rod for rod in study.rods if rod.material == material)]
    for candidates in (same, every):
        results = [(each, formula_constants(study, each) or {}) for each in candidates]
        if bare := [(Piece.of(study, each), found) for each, found in results if "E" in found]:
            return bare
    return []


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
