"""Variances from few readings, steadied by those of like readings so that they can serve as weights.

Three readings give a variance that is a tenth of the true one once in ten times. As a weight it would let that
reading decide, and then vouch for the result with the same small variance.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from mnet.gum.quantity import Component, Quantity

#: The pooled variance counts for so many degrees of freedom beside a reading's own (Smyth 2004). A variance
#: with 20 is good to a third, and three readings then have a tenth of a say in their own weight.
POOLED_DOF = 20.0
#: Readings whose scatter is less likely than this beside that of the others are unlike them, and pooling fades.
_UNLIKE = 0.001


def is_estimated(component: Component) -> bool:
    """Say whether a component's size is itself a statistic of one quantity's readings."""
    return component.distribution == "normal" and math.isfinite(component.dof) and not component.shared


def pooled(quantities: Sequence[Quantity], *, relative: bool = False) -> list[Quantity]:
    """Return like quantities, with the scatter of each one's readings drawn towards that of all.

    It is the scatter of a single reading that they have in common: as an amount, or if `relative` as a fraction.
    """

    def per_reading(quantity: Quantity, component: Component) -> float:
        return (component.dof + 1) / (quantity.value**2 if relative else 1.0)

    found = [(c.dof, c.u**2 * per_reading(q, c)) for q in quantities for c in q.components if is_estimated(c)]
    if len(found) < 2:
        return list(quantities)
    from scipy.special import fdtr

    all_dof, all_squares = sum(dof for dof, _ in found), sum(dof * variance for dof, variance in found)

    def steadied(quantity: Quantity, c: Component) -> Component:
        if not is_estimated(c):
            return c
        own = c.u**2 * per_reading(quantity, c)
        others, weight = (all_squares - c.dof * own) / (all_dof - c.dof), POOLED_DOF
        if own and others > 0:  # readings that are all the same show only the gauge's resolution
            below = float(fdtr(c.dof, all_dof - c.dof, own / others))
            weight *= min(1.0, min(below, 1 - below) / _UNLIKE)
        variance = (c.dof * own + weight * all_squares / all_dof) / (c.dof + weight)
        return replace(c, u=math.sqrt(variance / per_reading(quantity, c)))

    return [replace(q, components=tuple(steadied(q, c) for c in q.components)) for q in quantities]
