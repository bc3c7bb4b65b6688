"""Finds the slip behind frequencies that no isotropic bar can have.

The evidence is E/2G = 1 + ν. It does not depend on the mass, hardly on a coating, and moves by a large
factor under each of the usual slips.
"""

import math
from dataclasses import replace

from mnet.astm.body import FLEXURAL, TORSIONAL, USUAL_NU, Body
from mnet.astm.piece import Piece
from mnet.errors import InputError, located
from mnet.notices import Notice
from mnet.study import Material, Rod, Specimen, Study
from mnet.study.material import stated_modulus, stated_nu

_ORDINARY = (0.95, 1.55)  # 1 + ν of ordinary solids, with room for the formulas' own error
_POLYMER_DENSITY = 2000.0
_SECOND_FLEXURAL = (2.45, 2.78)  # over the first, from a stubby bar to a slender one


def diagnose(study: Study, specimen: Specimen | Rod) -> tuple[Notice, ...]:
    """Raises InputError, naming the suspect, if the specimen's data contradict each other; else any doubts.

    It says nothing of an anisotropic specimen, or of a block whose length is not its longest side.
    """
    piece = Piece.of(study, specimen)
    body = piece.body(piece.stated)
    mode = body.young_mode
    usable = piece.is_isotropic and mode and (mode == FLEXURAL or not piece.coatings)
    if not usable or body.length < max(body.width, body.thickness):
        return ()
    with located(f"specimens[{piece.name}]"):
        if TORSIONAL in body.frequencies:
            _check_ratio(piece, body)
            return _check_nearly_square(piece, body)
        return _check_flexure_alone(piece, body)


def _ratio(body: Body) -> float:
    assert body.young_mode
    # R, unlike B/(1 + A), stays within a few per cent for any shape of plate.
    return float(body.modulus(body.young_mode, USUAL_NU, "R") / (2 * body.modulus(TORSIONAL, USUAL_NU, "R")))


def _limits(piece: Piece, body: Body) -> tuple[float, float, float, float]:
    """1 + ν is impossible outside the outer two; outside the inner two it is refused if a swap explains it."""
    spread = math.hypot(
        *(2 * each.u / each.value for name, each in piece.quantities.items() if _in_ratio(piece, name))
    )
    margin = 1.06 + 3 * spread + 0.35 * (max(body.width, body.thickness) / body.length) ** 2
    least_nu = min(stated_nu(each) or 0.0 for each in piece.materials)
    low, doubtful = (1 + least_nu) / 2, (1 + least_nu) * 0.95
    high = highest = 1.5
    if piece.coatings:
        high, highest = (15.0, math.inf) if _has_soft_core(piece) else (2.2, 4.0)
    return low / margin, doubtful / margin, high * margin, highest * margin


def _in_ratio(piece: Piece, name: str) -> bool:
    return name in (piece.length, piece.width) or piece.quantities[name].unit == "Hz"


def _has_soft_core(piece: Piece) -> bool:
    """Stiff skins on a soft body resist bending far better than twisting."""

    def is_softer(core: Material, skin: Material) -> bool:
        inner, outer = stated_modulus(core, "E"), stated_modulus(skin, "E")
        light = core.density is not None and core.density.value < _POLYMER_DENSITY
        return core is not skin and (light or bool(inner and outer and outer > 10 * inner))

    cores = (piece.material, *piece.materials[1:-1])
    return any(is_softer(core, skin) for core in cores for skin in piece.materials)


def _check_ratio(piece: Piece, body: Body) -> None:
    ratio, mode, f = _ratio(body), body.young_mode, body.frequencies
    lowest, low, high, highest = _limits(piece, body)
    if low <= ratio <= high:
        return
    assert mode
    finding = f"the data give Poisson's ratio nu = E/2G - 1 = {ratio - 1:.3g}"
    if body.thickness > body.width and _is_ordinary(turned := _ratio(_turned(body)), piece):
        raise _swapped_sides(f"{finding}, and {turned - 1:.2f} if they are exchanged")
    if _is_ordinary(
        exchanged := _ratio(replace(body, frequencies={mode: f[TORSIONAL], TORSIONAL: f[mode]})), piece
    ):
        raise InputError(
            f"{mode} and {TORSIONAL} are probably swapped: {finding}, and {exchanged - 1:.2f} if they are exchanged",
            cure="Check which frequency belongs to which mode.",
            place="frequencies",
        )
    if not lowest <= ratio <= highest:
        raise _wrong_frequency(piece, body, finding)


def _check_nearly_square(piece: Piece, body: Body) -> tuple[Notice, ...]:
    """Swapping sides that differ little leaves a ν that is possible, but low."""
    nu, turned = _ratio(body) - 1, _ratio(_turned(body)) - 1
    if body.thickness <= body.width or not nu < 0.15 < 0.2 < turned < 0.45:
        return ()
    evidence = f"the data give nu = {nu:.2f}, and {turned:.2f} if they are exchanged"
    return (_thicker_than_wide(piece, evidence),)


def _thicker_than_wide(piece: Piece, evidence: str) -> Notice:
    text = f"are width and thickness swapped? It is thicker than it is wide: {evidence}."
    return Notice("swapped-dimensions", text).about(piece.name)


def _is_ordinary(ratio: float, piece: Piece) -> bool:
    return _ORDINARY[0] <= ratio <= _ORDINARY[1] * (1.3 if piece.coatings else 1)


def _turned(body: Body) -> Body:
    return replace(body, width=body.thickness, thickness=body.width)


def _swapped_sides(evidence: str) -> InputError:
    cure = "The thickness is the side along which the bar moves in flexural-1, normally the smaller one."
    return InputError(f"width and thickness are probably swapped: {evidence}", cure=cure)


def _wrong_frequency(piece: Piece, body: Body, finding: str) -> InputError:
    """Blames the frequency whose modulus is further from the stated one, or else from a usual one."""
    mode, f, ratio = body.young_mode, body.frequencies, _ratio(body)
    assert mode
    E, G = (float(body.modulus(each, USUAL_NU, "R")) for each in (mode, TORSIONAL))
    # Sound runs along most metals and glasses at about 5 km/s, and along polymers at about 1.7.
    usual = body.density * (5000 if body.density > _POLYMER_DENSITY else 1700) ** 2
    expected = stated_modulus(piece.material, "E") or usual
    twisted = abs(math.log(2.6 * G / expected)) >= abs(math.log(E / expected))
    suspect, other = (TORSIONAL, mode) if twisted else (mode, TORSIONAL)
    low, high = sorted(f[suspect] * (ratio / sound) ** (0.5 if twisted else -0.5) for sound in (1.0, 1.5))
    second = (
        twisted and mode == FLEXURAL and _SECOND_FLEXURAL[0] < f[TORSIONAL] / f[mode] < _SECOND_FLEXURAL[1]
    )
    return InputError(
        f"the {'torsion' if twisted else mode.removesuffix('-1')} frequency, {f[suspect]:.6g} Hz, is the "
        f"suspect: {finding} (E = {E / 1e9:.3g} GPa, G = {G / 1e9:.3g} GPa), which no ordinary solid has",
        cure=f"If {other} and the dimensions are right, it lies between about {low:.0f} and {high:.0f} Hz. "
        + ("This peak may be flexural-2. " if second else "Check it for a misprint or a wrong peak. ")
        + (
            "If the material is anisotropic, state its symmetry."
            if ratio > 1
            else "If the material is auxetic, state its nu."
        ),
        place=f"frequencies.{suspect}",
    )


def _check_flexure_alone(piece: Piece, body: Body) -> tuple[Notice, ...]:
    """With no torsion, only a stated E can tell a bar that stood on its edge from swapped sides."""
    if body.young_mode != FLEXURAL or body.thickness <= 1.05 * body.width:
        return ()
    E, turned = (float(each.modulus(FLEXURAL, USUAL_NU, "R")) for each in (body, _turned(body)))
    evidence = f"the data give E = {E / 1e9:.4g} GPa, and {turned / 1e9:.4g} GPa if they are exchanged"
    stated = stated_modulus(piece.material, "E")
    if stated and not piece.coatings and stated / 2 > E and 2 / 3 < turned / stated < 3 / 2:
        raise _swapped_sides(f"{evidence}, against the stated {stated / 1e9:.4g} GPa")
    return (_thicker_than_wide(piece, evidence),)
