"""Coverage factors and coverage probabilities (JCGM 100 annex G)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from mnet.errors import InputError
from mnet.formatting import number


@dataclass(frozen=True)
class Coverage:
    """Says how to expand a standard uncertainty: by a fixed `k`, or to a `probability`. With neither, k is 2.

    Attributes:
        k: The coverage factor, dimensionless, above 0 and at most 10.
        probability: The coverage probability, between 0 and 1. The factor then comes from the t distribution.

    Raises:
        InputError: Both are given, or one is out of range.

    Examples:
        >>> round(Coverage(probability=0.99).factor(dof=16), 2)  # JCGM 100 table G.2
        2.92
    """

    k: float | None = None
    probability: float | None = None

    def __post_init__(self) -> None:
        if self.k is not None and self.probability is not None:
            raise InputError("both k and a coverage probability are given", cure="Keep one of them.")
        if self.k is not None and not 0 < self.k <= 10:
            raise InputError(f"k = {number(self.k)} is out of range", cure="Give more than 0 and at most 10.")
        if self.probability is not None and not 0 < self.probability < 1:
            raise InputError(
                f"a coverage probability of {number(self.probability)} is impossible",
                cure="Give a fraction, such as 0.95.",
            )

    def factor(self, dof: float = math.inf) -> float:
        """Return the coverage factor k.

        Args:
            dof: The result's effective degrees of freedom. They matter only with a `probability`.
        """
        if self.probability is None:
            return 2.0 if self.k is None else self.k
        if math.isinf(dof):
            return NormalDist().inv_cdf((1 + self.probability) / 2)
        from scipy.special import stdtrit

        return float(stdtrit(dof, (1 + self.probability) / 2))


def coverage_probability(k: float, dof: float = math.inf) -> float:
    """Return the probability that ±k·u covers, for a t distribution."""
    if math.isinf(dof):
        return math.erf(k / math.sqrt(2))
    from scipy.special import stdtr

    return 2 * float(stdtr(dof, k)) - 1


def reduced_chi_squared_quantile(z: float, dof: float) -> float:
    """Return the quantile of χ²/ν that matches the normal quantile `z`, after Wilson and Hilferty (1931)."""
    spread = 2 / (9 * dof)
    return (1 - spread + z * math.sqrt(spread)) ** 3
