"""How far a tone's departure from a decaying exponential may have moved its fitted pole.

Envelopes and residuals are those of a band, in time. Where echoes are heard, less evidence is asked for.
"""

import math

import numpy as np

from mnet.arrays import Bools, Complexes

_TERMS = 3
_BENT = 11.2  # the 99.9 % point of a sum of three exponentials
_CROWDED, _CROWDED_IN_A_ROOM = 2.5, 1.5  # power near the peak, over that far from it
_WITHIN_THE_PEAK = 3**-0.5  # u of a pole that may lie anywhere within a half-width
_ABSORBED = 2.0  # the ripple that a fit absorbs, over what it leaves: set on simulated rooms


def bend(envelope: Complexes, basis: Complexes, residual: Complexes, reverberant: bool) -> float:
    """Return the shift, in units of u, that would leave as large a residual as a drift or a bent decay does.

    Both show along t², t³ and t⁴ times the tone. `basis` spans the fit, and the `residual` has unit noise.
    """
    time = np.linspace(0, 1, len(residual), endpoint=False)[:, None]
    bends = envelope[:, None] * time ** np.arange(2, 2 + _TERMS)
    bends = np.linalg.qr(bends - basis @ (basis.conj().T @ bends))[0]
    excess = np.linalg.norm(bends.conj().T @ residual) ** 2
    return math.sqrt(2 * (excess - _TERMS)) if excess > (_TERMS if reverberant else _BENT) else 0.0


def ripple(envelope: Complexes, residual: Complexes, near: Bools, reverberant: bool) -> float:
    """Return the fraction ε by which echoes ripple a peak, which moves its pole by about ε half-widths.

    A fit absorbs that move, but the rest of the ripple crowds on the lines that are `near` the peak.
    """
    if not 0 < near.mean() <= 0.5:
        return 0.0
    power = np.abs(np.fft.fft(residual)) ** 2
    inside, outside = power[near].mean(), power[~near].mean()
    if inside <= (_CROWDED_IN_A_ROOM if reverberant else _CROWDED) * outside:
        return 0.0
    shift = _ABSORBED * math.sqrt(
        (inside - outside) * near.mean() / (np.vdot(envelope, envelope).real + 1e-300)
    )
    return min(shift, _WITHIN_THE_PEAK)
