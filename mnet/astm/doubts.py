"""The warnings that go with the formulas' results."""

import math
from collections.abc import Iterator, Mapping, Sequence

from mnet.astm.body import TORSIONAL, USUAL_NU
from mnet.astm.model import assumed_nu
from mnet.astm.piece import Piece
from mnet.astm.ranges import formula_errors, out_of_range
from mnet.astm.result import SpecimenResult
from mnet.formatting import listed
from mnet.gum import Estimate, Evaluation
from mnet.study import Study
from mnet.study.checks import modulus_doubt

_NOTABLE_ERROR = 0.002  # a smaller error of a formula is below what temperature and supports do
_LARGE_ERROR = 0.02
_SECOND_VALUE_AGREES = 0.02
_ONE_BATCH = 0.05
_LEAST_COVERAGE = 0.935


def specimen_doubts(study: Study, batch: Sequence[Piece], results: Mapping[str, SpecimenResult]) -> list[str]:
    """Each doubt once, after the names of the specimens that raise it."""
    raised_by: dict[str, list[str]] = {}
    for piece in batch:
        for doubt in _doubts_of(study, piece, results[piece.name]):
            raised_by.setdefault(doubt, []).append(piece.name)
    return [f"{listed(names)}: {doubt}" for doubt, names in raised_by.items()]


def _doubts_of(study: Study, piece: Piece, result: SpecimenResult) -> Iterator[str]:
    found = result.parameters
    for fault in out_of_range(piece.body(piece.stated), study.options.torsion):
        yield f"outside a formula's range: {fault}."
    for mode in result.modes:
        error = mode.formula_error or 0.0
        if mode.gives in found and abs(error) > min(
            max(found[mode.gives].relative_u, _NOTABLE_ERROR), _LARGE_ERROR
        ):
            yield (
                f"for this shape the formula gives {mode.gives} {100 * abs(error):.1f} % "
                f"{'higher' if error > 0 else 'lower'} than a 3D model, which U does not include."
                + (_with_R(piece, found, error) if mode.gives == "G" else "")
                + ("" if piece.is_rod else " `mnet identify` is free of this error.")
            )
    if "nu" in found and not 0 <= found["nu"].value <= 0.5:
        yield (
            f"nu = {found['nu'].value:.3f} is {'impossible' if found['nu'].value > 0 else 'rare'} "
            "for an isotropic solid. Check the torsion frequency and the width; the material may be anisotropic."
        )
    for symbol in (symbol for symbol in found if symbol.startswith("E_")):
        first, second = found["E"], found[symbol]
        if abs(second.value - first.value) > _SECOND_VALUE_AGREES * first.value + math.hypot(
            first.U, second.U
        ):
            yield (
                f"{symbol} differs from E by {100 * (second.value / first.value - 1):+.1f} %. Check "
                "the thickness and the modes' names; the material may vary through the section."
            )
    for symbol in (symbol for symbol in "EG" if symbol in found):
        yield from filter(None, [modulus_doubt(symbol, found[symbol].value)])


def _with_R(piece: Piece, found: Mapping[str, Estimate], error: float) -> str:
    nu = found["nu"].value if "nu" in found else USUAL_NU
    other = formula_errors(piece.body(piece.stated), nu, "R").get(TORSIONAL, error)
    return f' With torsion = "R" it is {100 * abs(other):.2f} %.' * (abs(other) < abs(error) / 2)


def batch_doubts(
    batch: Sequence[Piece], results: Mapping[str, SpecimenResult], linear: Evaluation
) -> Iterator[str]:
    material = batch[0].material
    if assuming := [piece.name for piece in batch if piece.assumes_nu]:
        nu = linear.inputs.quantities[assumed_nu(material.name)]
        if material.symmetry != "isotropic":
            yield (
                f"{material.name} is {material.symmetry}, and the formulas are for isotropic solids. E and G are "
                "apparent values along the specimen, with no nu. `mnet identify` gives the true constants."
            )
        elif "nu" not in material.constants or len(assuming) < len(batch):
            yield (
                f"With no torsion frequency for {listed(assuming)}, E is computed with an assumed nu of "
                f"{nu.value:.3g}, and there is no G."
            )
    for symbol in "EG":
        own = {piece.name: y for piece in batch if (y := results[piece.name].parameters.get(symbol))}
        middle = sorted(y.value for y in own.values())[len(own) // 2] if own else 0.0
        if far := [name for name, y in own.items() if abs(y.value - middle) > _ONE_BATCH * middle + y.U]:
            yield (
                f"{symbol} of {listed(far)} is more than {100 * _ONE_BATCH:g} % from the median of {material.name}, "
                "and is part of its mean. Check the readings, and that these bars are of one batch."
            )


def result_doubts(study: Study, linear: Evaluation, exact: Evaluation) -> Iterator[str]:
    coverage = study.options.coverage
    few = [name for name, y in linear.items() if y.u and y.dof < 30 and y.probability < _LEAST_COVERAGE]
    if few and coverage.k is None and coverage.probability is None:
        yield (
            f"With few readings or bars, k = 2 covers only {100 * min(linear[n].probability for n in few):.0f} % for "
            f"{listed(few)}. Set probability = 0.95 in [options] to take k from the degrees of freedom."
        )
    factors = {name: exact[name].u / y.u for name, y in linear.items() if y.u and exact[name].u > 1.05 * y.u}
    if factors:
        each = [f"{name} (by a factor of {factor:.2f})" for name, factor in factors.items()]
        yield f"The simplified coefficients understate the uncertainty of {listed(each)}."
