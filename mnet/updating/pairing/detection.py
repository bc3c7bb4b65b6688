"""How likely a pairing is before its residuals are seen: what labs miss, add and misname.

The share of the modes that is seen, and the share of the peaks that is spurious, are not known. Each has a
beta distribution and is integrated out, so that the first omission costs much and the tenth little.
"""

import math

import numpy as np
from scipy.special import betaln

from mnet.arrays import Floats, Ints

#: In place of a mode: the frequency is left out.
OUT = -1

_SEEN, _SEEN_OF_A_FAMILY, _GENUINE = (2.0, 1.0), (0.7, 0.4), (6.0, 1.0)
#: A name is right, or belongs to one given other mode, or its frequency is that of no mode.
_RIGHT, _MISNAMED, _MISTYPED = math.log(0.95), math.log(0.003), math.log(0.005)


def of_missing(paired: Ints, missed: Ints) -> Floats:
    return _beta(paired, missed, _SEEN)


def of_missing_by_family(paired: Ints, missed: Ints) -> Floats:
    """Return the log prior of counts (..., family), whether the families are seen alike or each to its own degree."""
    apart = _beta(paired, missed, _SEEN_OF_A_FAMILY).sum(axis=-1)
    return np.asarray(np.logaddexp(of_missing(paired.sum(axis=-1), missed.sum(axis=-1)), apart) - math.log(2))


def of_spurious(paired: Ints, spurious: Ints) -> Floats:
    return _beta(paired, spurious, _GENUINE)


def of_label(picks: Ints, labelled: Ints) -> Floats:
    return np.where(picks == OUT, _MISTYPED, np.where(picks == labelled, _RIGHT, _MISNAMED))


def _beta(yes: Ints, no: Ints, shape: tuple[float, float]) -> Floats:
    return np.asarray(betaln(yes + shape[0], no + shape[1]) - betaln(*shape))
