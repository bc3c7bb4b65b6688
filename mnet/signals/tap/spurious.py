"""Tells two close modes from one mode whose decay a room's echoes have bent.

Echoes make a fit add spurious poles beside the true one. Each explains a little more, whereas a real
second mode explains nearly all that was left. Spurious poles stay in the fit, but are not reported.
"""

import math
from dataclasses import replace

from mnet.signals.tap.damped import Ringing, Tone

_REACH = 8.0  # in the two peaks' half-widths, added
_CONVINCING = 8.0  # the factor by which a real mode lowers the unexplained power
_STRONG = 0.25  # in energy, beside the mode


def without_spurious_poles(ringing: Ringing, tones: list[Tone]) -> list[Tone]:
    """Keep the tones that are modes. The pull of spurious poles on a mode's pole joins its misfit."""
    n = len(ringing.samples)
    waiting, modes = sorted(tones, key=lambda tone: tone.total_u), []
    while waiting:
        mode = waiting.pop(0)
        family = [mode, *(tone for tone in tones if tone is not mode and _is_close(tone, mode, n))]
        others = [tone for tone in tones if tone not in family]
        spurious = [
            tone for tone in family if tone in waiting and not _is_distinct(ringing, tone, family, others)
        ]
        if spurious:
            waiting = [tone for tone in waiting if tone not in spurious]
            plain = ringing.band(family, others).fit([tone for tone in family if tone not in spurious])
            alone = min(plain, key=lambda tone: abs(tone.pole - mode.pole)) if plain else mode
            pull = abs(alone.pole - mode.pole) if plain else mode.width(n)
            split = any(tone.snr > _STRONG * mode.snr for tone in spurious)
            # Poles that partly cancel have amplitudes far above that of their sum.
            mode = replace(
                mode,
                amplitude=alone.amplitude,
                misfit=math.hypot(max(mode.misfit, alone.misfit), pull),
                split=split,
            )
        modes.append(mode)
    return modes


def _is_close(tone: Tone, mode: Tone, n: int) -> bool:
    return abs(tone.omega - mode.omega) < _REACH * (min(tone.width(n), 3 * mode.width(n)) + mode.width(n))


def _is_distinct(ringing: Ringing, tone: Tone, family: list[Tone], others: list[Tone]) -> bool:
    if not any(member.reverberant or member.misfit for member in family):
        return True
    band = ringing.band(family, others)
    rest = [member for member in family if member is not tone]
    return band.unexplained(band.fit(rest) or rest) > _CONVINCING * band.unexplained(family)
