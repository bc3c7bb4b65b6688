"""Where each formula holds, and its error for a given bar according to the 3D model."""

import math
from collections.abc import Iterator
from functools import lru_cache

from mnet.astm.body import EDGEWISE, FLEXURAL, LONGITUDINAL, TORSIONAL, Body
from mnet.astm.formulas import Torsion, rod_correction
from mnet.errors import MnetError

#: The least length over the larger side at which any formula is used.
LEAST_SLENDERNESS = 1.5
# Inside these the error is within about 1 % at ν = 0.3, or 2 % with B/(1 + A): see docs/astm-errors.md.
_LEAST_LENGTHS = {FLEXURAL: 5.0, EDGEWISE: 3.0, LONGITUDINAL: 2.0, TORSIONAL: 3.0}
_WIDEST_FOR_A = 10.0
_SHAPE_STEP = 0.01


def is_beam(body: Body) -> bool:
    return bool(body.length >= LEAST_SLENDERNESS * max(body.width, body.thickness))


def out_of_range(body: Body, torsion: Torsion) -> Iterator[str]:
    """What takes this body outside the range of a formula that it needs."""
    wide, thin = max(body.width, body.thickness), min(body.width, body.thickness)
    larger = "diameter" if body.is_rod else "width" if body.width >= body.thickness else "thickness"
    for mode in body.symbols:
        side, size = ("thickness", body.thickness) if mode == FLEXURAL and not body.is_rod else (larger, wide)
        least = _LEAST_LENGTHS[FLEXURAL if body.is_rod and mode == EDGEWISE else mode]
        if body.length < least * size * (1 - 1e-9) and not (body.is_rod and mode == TORSIONAL):
            yield f"length/{side} is {body.length / size:.3g}, and the {mode} formula needs {least:g} or more"
    if TORSIONAL in body.frequencies and torsion != "R" and wide > _WIDEST_FOR_A * thin * (1 + 1e-9):
        yield (
            f"width/thickness is {wide / thin:.3g}, and the torsion factor B/(1 + A) needs {_WIDEST_FOR_A:g} or "
            'less (torsion = "R" has no such limit)'
        )


def formula_errors(body: Body, nu: float, torsion: Torsion) -> dict[str, float]:
    """By what fraction each mode's formula overstates its modulus.

    The shape is rounded to 1 %, so that the bars of a batch share one solution.
    """
    if body.is_rod:
        flexure = _rod_flexure_error(float(body.thickness / body.length), nu)
        known = {FLEXURAL: flexure, EDGEWISE: flexure, TORSIONAL: 0.0}
        return {mode: error for mode, error in known.items() if mode in body.symbols}
    L, b = (
        math.exp(_SHAPE_STEP * round(math.log(side / body.thickness) / _SHAPE_STEP))
        for side in (body.length, body.width)
    )
    try:
        return errors_of_shape(L, b, round(min(nu, 0.49), 2), tuple(body.symbols), torsion)
    except MnetError:  # a foil beyond the model's limits
        return {}


def _rod_flexure_error(D_over_L: float, nu: float) -> float:
    """The 3D model has no rods. This is T1′ less Timoshenko's correction, both to first order in (D/L)².

    The shear coefficient is Hutchinson's, and the last divisor is fitted to 3D solutions of stubby rods.
    """
    shear = 6 * (1 + nu) ** 2 / (7 + 12 * nu + 4 * nu**2)
    timoshenko = (49.48 + 12.30 * 2 * (1 + nu) / shear) / 16
    slope = float(rod_correction(1e-3, nu) - 1) * 1e6
    return (slope - timoshenko) * D_over_L**2 / (1 + 4 * D_over_L**2)


def errors_of_shape(
    L: float, b: float, nu: float, modes: tuple[str, ...], torsion: Torsion
) -> dict[str, float]:
    """Feeds the formulas with the 3D frequencies of a bar whose thickness, density and E are all one."""
    body = _solved(L, b, nu, modes)
    true = {mode: 1 / (2 + 2 * nu) if mode == TORSIONAL else 1.0 for mode in modes}
    return {mode: float(body.modulus(mode, nu, torsion) / true[mode] - 1) for mode in modes}


@lru_cache(maxsize=1024)
def _solved(L: float, b: float, nu: float, modes: tuple[str, ...]) -> Body:
    from mnet import fe
    from mnet.fe.materials import isotropic

    bar = fe.Bar(L, b, [fe.Layer(1.0, 1.0, isotropic(1.0, nu))])
    return Body(bar.mass, L, b, 1.0, dict(zip(modes, fe.solve(bar, modes).frequencies, strict=True)))
