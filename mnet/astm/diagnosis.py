"""Finds the slip behind frequencies that no isotropic bar can have.

The evidence is E/2G = 1 + ν. It does not depend on the mass, hardly on a coating, and moves by a large
factor under each of the usual slips.
"""

import math
from dataclasses import replace

from mnet.astm.piece import FLEXURAL, TORSIONAL, USUAL_NU, Beam, Piece
from mnet.errors import InputError, located
from mnet.formatting import number
from mnet.notices import Notice
from mnet.study import Material, Rod, Specimen, Study
from mnet.study.material import stated_modulus, stated_nu

_ORDINARY = (0.95, 1.55)  # 1 + ν of ordinary solids, with room for the formulas' own error
_POLYMER_DENSITY = 2000.0
_SECOND_FLEXURAL = (2.45, 2.78)  # over the first, from a stubby bar to a slender one


def diagnose(study: Study, specimen: Specimen | Rod) -> tuple[str, ...]:
    """Check a specimen's frequencies and dimensions for the usual slips.

    Nothing is said of an anisotropic specimen, or of a block whose length is not its longest side.

    Args:
        study: The study that holds the specimen and its materials.
        specimen: One of the study's bars or rods.

    Returns:
        A warning if its width and thickness may have been swapped, and otherwise none.

    Raises:
        InputError: Its data contradict each other. The message names the likeliest slip.
    """
    return tuple(map(str, check_specimen(study, specimen)))


def check_specimen(study: Study, specimen: Specimen | Rod) -> tuple[Notice, ...]:
    """Do what `diagnose` does, and keep the warning's code."""
    piece = Piece(study, specimen)
    beam = piece.nominal
    mode = beam.young_mode
    usable = piece.is_isotropic and mode and (mode == FLEXURAL or not piece.coatings)
    if not usable or beam.length < max(beam.width, beam.thickness):
        return ()
    with located(f"specimens[{piece.name}]"):
        if TORSIONAL in beam.frequencies:
            _check_ratio(piece, beam)
            evidence = _check_nearly_square(beam)
        else:
            evidence = _check_flexure_alone(piece, beam)
    if not evidence:
        return ()
    text = f"are width and thickness swapped? It is thicker than it is wide: {evidence}."
    return (Notice("swapped-dimensions", text).about(piece.name),)


def _ratio(beam: Beam) -> float:
    """Return E/2G, which is 1 + ν."""
    assert beam.young_mode
    # R, unlike B/(1 + A), stays within a few per cent for any shape of plate.
    return float(beam.modulus(beam.young_mode, USUAL_NU, "R") / (2 * beam.modulus(TORSIONAL, USUAL_NU, "R")))


def _limits(piece: Piece, beam: Beam) -> tuple[float, float, float, float]:
    """Return four limits on 1 + ν. It is impossible outside the outer two, and unlikely outside the inner two."""
    in_ratio = [
        q for name, q in piece.quantities.items() if name in (piece.length, piece.width) or q.unit == "Hz"
    ]
    spread = math.hypot(*(2 * each.u / each.value for each in in_ratio))
    margin = 1.06 + 3 * spread + 0.35 * (max(beam.width, beam.thickness) / beam.length) ** 2
    least_nu = min(stated_nu(each) or 0.0 for each in piece.materials)
    low, unlikely = (1 + least_nu) / 2, (1 + least_nu) * 0.95
    high = highest = 1.5
    if piece.coatings:
        high, highest = (15.0, math.inf) if _has_soft_core(piece) else (2.2, 4.0)
    return low / margin, unlikely / margin, high * margin, highest * margin


def _has_soft_core(piece: Piece) -> bool:
    """Tell whether stiff skins lie on a soft core, and so resist bending far better than twisting."""

    def is_softer(core: Material, skin: Material) -> bool:
        inner, outer = stated_modulus(core, "E"), stated_modulus(skin, "E")
        light = core.density is not None and core.density.value < _POLYMER_DENSITY
        return core is not skin and (light or bool(inner and outer and outer > 10 * inner))

    cores = (piece.material, *piece.materials[1:-1])
    return any(is_softer(core, skin) for core in cores for skin in piece.materials)


def _check_ratio(piece: Piece, beam: Beam) -> None:
    """Refuse a ν that no solid has, or an unlikely one that a swap explains."""
    ratio, mode, f = _ratio(beam), beam.young_mode, beam.frequencies
    lowest, low, high, highest = _limits(piece, beam)
    if low <= ratio <= high:
        return
    assert mode
    finding = f"the data give Poisson's ratio nu = E/2G - 1 = {number(ratio - 1, digits=3)}"
    if beam.thickness > beam.width and _is_ordinary(turned := _ratio(_turned(beam)), piece):
        raise _swapped_sides(f"{finding}, and {number(turned - 1, digits=2)} if they are exchanged")
    exchanged = _ratio(replace(beam, frequencies={mode: f[TORSIONAL], TORSIONAL: f[mode]}))
    if _is_ordinary(exchanged, piece):
        raise InputError(
            f"{mode} and {TORSIONAL} are probably swapped: {finding}, and {number(exchanged - 1, digits=2)} "
            "if they are exchanged",
            cure="Check which frequency belongs to which mode.",
            place="frequencies",
        )
    if not lowest <= ratio <= highest:
        raise _wrong_frequency(piece, mode, finding)


def _check_nearly_square(beam: Beam) -> str | None:
    """Return any evidence of swapped sides that differ little, which leave a ν that is possible but low."""
    nu, turned = _ratio(beam) - 1, _ratio(_turned(beam)) - 1
    if beam.thickness <= beam.width or not nu < 0.15 < 0.2 < turned < 0.45:
        return None
    return f"the data give nu = {number(nu, digits=2)}, and {number(turned, digits=2)} if they are exchanged"


def _check_flexure_alone(piece: Piece, beam: Beam) -> str | None:
    """Return any evidence of swapped sides. Only a stated E can tell them from a bar that stood on its edge."""
    if beam.young_mode != FLEXURAL or beam.thickness <= 1.05 * beam.width:
        return None
    E, turned = (float(each.modulus(FLEXURAL, USUAL_NU, "R")) for each in (beam, _turned(beam)))
    evidence = f"the data give E = {number(E, 'Pa', 4)}, and {number(turned, 'Pa', 4)} if they are exchanged"
    stated = stated_modulus(piece.material, "E")
    if stated and not piece.coatings and stated / 2 > E and 2 / 3 < turned / stated < 3 / 2:
        raise _swapped_sides(f"{evidence}, against the stated {number(stated, 'Pa', 4)}")
    return evidence


def _is_ordinary(ratio: float, piece: Piece) -> bool:
    return _ORDINARY[0] <= ratio <= _ORDINARY[1] * (1.3 if piece.coatings else 1)


def _turned(beam: Beam) -> Beam:
    """Exchange the width and the thickness."""
    return replace(beam, width=beam.thickness, thickness=beam.width)


def _swapped_sides(evidence: str) -> InputError:
    cure = "The thickness is the side along which the bar moves in flexural-1, normally the smaller one."
    return InputError(f"width and thickness are probably swapped: {evidence}", cure=cure)


def _wrong_frequency(piece: Piece, mode: str, finding: str) -> InputError:
    """Blame the frequency whose modulus is further from the stated one, or else from a usual one."""
    beam = piece.nominal
    f, ratio = beam.frequencies, _ratio(beam)
    E, G = (float(beam.modulus(each, USUAL_NU, "R")) for each in (mode, TORSIONAL))
    # Sound runs along most metals and glasses at about 5 km/s, and along polymers at about 1.7.
    usual = beam.density * (5000 if beam.density > _POLYMER_DENSITY else 1700) ** 2
    expected = stated_modulus(piece.material, "E") or usual
    in_torsion = abs(math.log(2.6 * G / expected)) >= abs(math.log(E / expected))
    suspect, other, power = (TORSIONAL, mode, 0.5) if in_torsion else (mode, TORSIONAL, -0.5)
    low, high = sorted(f[suspect] * (ratio / (1 + nu)) ** power for nu in (0.0, 0.5))
    check = "Check it for a misprint or a wrong peak."
    if in_torsion and mode == FLEXURAL and _SECOND_FLEXURAL[0] < f[TORSIONAL] / f[mode] < _SECOND_FLEXURAL[1]:
        check = "This peak may be flexural-2."
    otherwise = "anisotropic, state its symmetry" if ratio > 1 else "auxetic, state its nu"
    return InputError(
        f"the {'torsion' if in_torsion else mode.removesuffix('-1')} frequency, {number(f[suspect], 'Hz')}, is the "
        f"suspect: {finding} (E = {number(E, 'Pa', 3)}, G = {number(G, 'Pa', 3)}), which no ordinary solid has",
        cure=f"If {other} and the dimensions are right, it lies between about {number(low, 'Hz', 4)} and "
        f"{number(high, 'Hz', 4)}. {check} If the material is {otherwise}.",
        place=f"frequencies.{suspect}",
    )
