"""A bar or rod as the formulas see it, and the constants that its frequencies give."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mnet.astm import formulas
from mnet.astm.formulas import Number, Torsion

FLEXURAL, TORSIONAL, EDGEWISE, LONGITUDINAL = "flexural-1", "torsional-1", "edgewise-1", "longitudinal-1"
#: The first of these that was measured gives E. A further one gives a second value, under its own symbol.
YOUNG_MODES = {FLEXURAL: "E", LONGITUDINAL: "E_longitudinal", EDGEWISE: "E_edgewise"}
MODES = (*YOUNG_MODES, TORSIONAL)
USUAL_NU = 0.3

_MOST_STEPS = 200
# No solid has this ν, so the iteration never stops at once, with its derivatives not yet converged.
_START = 0.6


@dataclass(frozen=True)
class Body:
    """Mass, size and fundamental frequencies. A rod has its diameter as both width and thickness."""

    mass: Number
    length: Number
    width: Number
    thickness: Number
    frequencies: Mapping[str, Number]
    is_rod: bool = False

    @property
    def symbols(self) -> dict[str, str]:
        """The modulus that each measured mode gives."""
        young = [mode for mode in YOUNG_MODES if mode in self.frequencies]
        found = {mode: YOUNG_MODES[mode] if i else "E" for i, mode in enumerate(young)}
        return found | ({TORSIONAL: "G"} if TORSIONAL in self.frequencies else {})

    @property
    def young_mode(self) -> str | None:
        return next((mode for mode in YOUNG_MODES if mode in self.frequencies), None)

    @property
    def density(self) -> Number:
        return self.mass / (self.length * self.width * self.thickness * (np.pi / 4 if self.is_rod else 1))

    def modulus(self, mode: str, nu: Number, torsion: Torsion) -> Number:
        """G from the torsional mode, or E from another."""
        m, L, b, t, f = self.mass, self.length, self.width, self.thickness, self.frequencies[mode]
        if self.is_rod:
            if mode == TORSIONAL:
                return formulas.rod_torsion(m, L, t, f)
            return (formulas.rod_longitudinal if mode == LONGITUDINAL else formulas.rod_flexure)(
                m, L, t, f, nu
            )
        if mode == TORSIONAL:
            flat = np.real(b) >= np.real(t)
            return formulas.bar_torsion(m, L, np.where(flat, b, t), np.where(flat, t, b), f, torsion)
        if mode == LONGITUDINAL:
            return formulas.bar_longitudinal(m, L, b, t, f, nu)
        return formulas.bar_flexure(m, L, *((t, b) if mode == EDGEWISE else (b, t)), f, nu)

    def moduli(self, nu: Number, torsion: Torsion) -> dict[str, Number]:
        return {symbol: self.modulus(mode, nu, torsion) for mode, symbol in self.symbols.items()}

    def poisson(self, torsion: Torsion) -> Number:
        """The fixed point of ν = E(ν)/2G − 1, to round-off; NaN where there is none."""
        assert self.young_mode
        G, nu = self.modulus(TORSIONAL, 0.0, torsion), _START
        for _ in range(_MOST_STEPS):
            nu, before = self.modulus(self.young_mode, nu, torsion) / (2 * G) - 1, nu
            if not np.any(moving := np.abs(nu - before) > 1e-14):
                break
        return np.where(moving, np.nan, nu)

    def power_law(self, mode: str) -> Number:
        """A modulus up to a factor, without its corrections: all that CoP 13 differentiates (A13 to A16)."""
        m, L, b, t, f = self.mass, self.length, self.width, self.thickness, self.frequencies[mode]
        slenderness = {FLEXURAL: L / t, EDGEWISE: L / b}.get(mode, 1.0)
        return m * f**2 * L / (b * t) * slenderness**2
