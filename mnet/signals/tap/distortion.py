"""What an overloaded microphone or recorder adds: flat tops, and tones that are not the specimen's.

A non-linear chain turns poles s_i into products with the frequency |Σ n_i·f_i|, which decay at Σ |n_i|·σ_i.
Products give away a clipping whose flat tops a later filter has rounded. A few whole multiples of one
frequency prove nothing, because a rod's modes are such multiples too.
"""

from collections.abc import Sequence
from functools import cache
from itertools import permutations, product

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.signals.tap.damped import Tone

_PARENTS = 3
_EXAMINED = 12  # of the other tones, the strongest
_CONVINCING = 3
_STRONGEST_PRODUCT = 0.7  # in amplitude, beside the strongest tone


def flat_tops(samples: Floats) -> Ints:
    """Return the samples on a flat top: more of them share the extreme value than lie just inside it."""
    found, centre = [np.empty(0, np.intp)], samples.mean(dtype=float)
    # A few levels of dither are not a flat top.
    if len(np.unique(samples[:: 1 + len(samples) // 100_000])) <= 16:
        return found[0]
    for extreme in (samples.max(), samples.min()):
        height = abs(extreme - centre)
        outer = np.flatnonzero(
            samples > (centre + extreme) / 2 if extreme > centre else samples < (centre + extreme) / 2
        )
        depth = np.abs(samples[outer] - extreme)
        at_top = depth <= 1e-6 * height
        reach = max(0.005 * height, 4.5 * depth[~at_top].min(initial=height))
        if at_top.sum() > max(2, (~at_top & (depth <= reach)).sum()):
            found.append(outer[at_top])
    return np.sort(np.concatenate(found))


def products(tones: Sequence[Tone], *, is_clipped: bool) -> list[Tone]:
    """Return the tones that distortion made, or could have made.

    Only faint sums and differences of two tones, unless the samples or the tones prove an overload.
    """
    parents: list[Tone] = []
    others: list[Tone] = []
    for tone in sorted(tones, key=lambda tone: -abs(tone.amplitude)):
        is_parent = len(parents) < _PARENTS and not (parents and _is_product(tone, parents, 7))
        (parents if is_parent else others).append(tone)
    if not others or not (is_clipped or _are_mixed(others, parents) or _is_square(tones, parents[0])):
        return [tone for tone in others if _is_faint_sum(tone, tones)]
    known = [tone for tone in others if _is_product(tone, parents, 7)]
    # Higher orders are too many to tell from a mode by their frequency, but they are weaker.
    floor = max((abs(tone.amplitude) for tone in known), default=0.0) / 2
    return [tone for tone in tones if tone in known or abs(tone.amplitude) < floor]


def _is_faint_sum(tone: Tone, tones: Sequence[Tone]) -> bool:
    """Any microphone makes these. The frequencies and the decays must both add up within their u."""
    louder = [each for each in tones if abs(each.amplitude) > 10 * abs(tone.amplitude)]
    return abs(tone.amplitude) < 0.01 * max(abs(each.amplitude) for each in tones) and any(
        abs(tone.pole - a.pole - pole) < min(3 * (tone.total_u + a.total_u + b.total_u), 1e-4 * tone.omega)
        for a, b in permutations(louder, 2)
        for pole in (b.pole, b.pole.conjugate())
    )


def _are_mixed(others: list[Tone], parents: list[Tone]) -> bool:
    mixed = (
        _is_product(tone, parents, 3) and not any(_multiple(tone, parent) for parent in parents)
        for tone in others[:_EXAMINED]
        if abs(tone.amplitude) < _STRONGEST_PRODUCT / 2 * abs(parents[0].amplitude)
    )
    return sum(mixed) >= _CONVINCING


def _is_square(tones: Sequence[Tone], parent: Tone) -> bool:
    """Say whether a tone has a square wave's harmonics, the odd ones only.

    They end with the clipping, not exponentially.
    """
    harmonics = {_multiple(tone, parent): tone for tone in tones}
    return {3, 5, 7} <= harmonics.keys() and not {2, 4} & harmonics.keys() and harmonics[3].misfit > 0


def _is_product(tone: Tone, parents: list[Tone], order: int) -> bool:
    counts = _combinations(len(parents), order)
    omegas, decays, u = np.array([(each.omega, each.decay, each.total_u) for each in parents]).T
    # What lies above half the sampling rate folds back.
    folded = np.abs((counts @ omegas + np.pi) % (2 * np.pi) - np.pi)
    reach = np.minimum(
        tone.decay / 2 + 3 * tone.total_u + np.abs(counts) @ u, 1e-3 * max(*omegas, tone.omega)
    )
    fits = (np.abs(folded - tone.omega) < reach) & (tone.decay + 3 * tone.u > np.abs(counts) @ decays / 2)
    return bool(fits.any()) and abs(tone.amplitude) < _STRONGEST_PRODUCT * abs(parents[0].amplitude)


def _multiple(tone: Tone, of: Tone) -> int:
    """Return which harmonic the tone is, or zero."""
    order = round(tone.omega / of.omega)
    reach = min(tone.decay + 3 * (tone.total_u + order * of.total_u), 3e-3 * tone.omega)
    return order if abs(tone.omega - order * of.omega) < max(reach, 1e-4 * tone.omega) else 0


@cache
def _combinations(parents: int, order: int) -> Ints:
    every = product(range(-order, order + 1), repeat=parents)
    return np.array([counts for counts in every if 2 <= sum(map(abs, counts)) <= order])
