"""The modulus of a coating, from the bending stiffness of the coated bar (Euler–Bernoulli beam theory)."""

from collections.abc import Sequence

import numpy as np

from mnet.astm.formulas import Number


def coating_modulus(
    apparent: Number, substrate: Number, thicknesses: Sequence[Number], is_coating: Sequence[bool]
) -> Number:
    """The coating's E, given the substrate's and the `apparent` E of the whole bar taken as homogeneous.

    With A, S and I the sums of E·∫zⁿ dz over the layers (n = 0, 1, 2), the stiffness about the neutral axis
    is I − S²/A = apparent·t³/12: a quadratic in the coating's E, whose larger root is the answer. For one
    coating of relative modulus e, thickness h and density r this is the usual
    (f/f0)² = [1 + e (4h + 6h² + 4h³) + e² h⁴]/[(1 + e h)(1 + r h)].

    It ignores the stress across the width that arises where the layers' Poisson's ratios differ.

    >>> round(float(coating_modulus(200.0, 200.0, [1.5, 0.2], [False, True])), 9)
    200.0
    """
    total = sum(thicknesses)
    moments: dict[bool, list[Number]] = {False: [0, 0, 0], True: [0, 0, 0]}
    low: Number = -0.5
    for thickness, coated in zip(thicknesses, is_coating, strict=True):
        high = low + thickness / total
        moments[coated] = [m + (high**n - low**n) / n for n, m in enumerate(moments[coated], 1)]
        low = high
    (A0, S0, I0), (A1, S1, I1) = moments[False], moments[True]
    D = apparent / (12 * substrate)
    a, b, c = I1 * A1 - S1**2, I0 * A1 + I1 * A0 - 2 * S0 * S1 - D * A1, I0 * A0 - S0**2 - D * A0
    # In this form a thin film, for which a vanishes, loses no digits.
    return substrate * -2 * c / (b + np.sqrt(b**2 - 4 * a * c))
