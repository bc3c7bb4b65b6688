"""Inputs whose sum was measured too, such as layers under a total thickness (Lauwagie et al. 2004).

The joint distribution is that of the parts, kept only where their sum agrees with the total. To keep
most draws however tight the total is, the least certain quantity of each sum is not drawn but computed
from the others, and the draw is accepted in proportion to that quantity's density.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.formatting import number
from mnet.gum import distributions
from mnet.gum.quantity import Quantity, effective_dof

DRAWS = 50_000  # u is then good to 1/√(2·DRAWS) = 0.3 %
LEAST_ACCEPTANCE = 0.005
_LARGEST_BATCH = 200_000
_DENSITY_BINS = 2001
_ROUND_OFF = 1e-10


@dataclass(frozen=True)
class Sum:
    """States that some inputs add up to a total, which was measured independently of them.

    Attributes:
        name: The name of the budget row that the parts then share.
        parts: The names of the inputs that add up.
        total: The measured total, in the unit of the parts. None of its components may be shared.
    """

    name: str
    parts: tuple[str, ...]
    total: Quantity


class ConstrainedGroup:
    """The joint distribution of the parts of one sum, or of several sums that have parts in common."""

    def __init__(self, sums: Sequence[Sum], quantities: Mapping[str, Quantity], seed: int) -> None:
        self.name = " + ".join(constraint.name for constraint in sums)
        if any(component.shared for each in sums for component in each.total.components):
            raise InputError("a total cannot share an error", cure="Put it on the parts.", place=self.name)
        self.members = tuple(dict.fromkeys(part for constraint in sums for part in constraint.parts))
        self._variables = [quantities[name] for name in self.members] + [each.total for each in sums]
        signs = np.hstack(
            [[[each.parts.count(name) for name in self.members] for each in sums], -np.eye(len(sums))]
        )
        values = np.array([variable.value for variable in self._variables])
        mismatch = signs @ values
        mismatch[np.abs(mismatch) <= _ROUND_OFF * (np.abs(signs) @ np.abs(values))] = 0.0
        self._disagreement = _disagreement(sums, mismatch, self.name)
        self._rules = self._eliminate(np.column_stack([signs, mismatch]))
        self._densities = {index: _density(self._variables[index]) for index in self._rules}

        errors = self.draw_errors(np.random.default_rng(seed), DRAWS)
        # With no mismatch the distribution is symmetric, and its mean is known without sampling noise.
        self.shift: Floats = errors.mean(axis=1) if mismatch.any() else np.zeros(len(self.members))
        self.covariance: Floats = np.atleast_2d(np.cov(errors))
        self.dof = effective_dof((c.u, c.dof) for each in self._variables for c in each.own_components)

    def _eliminate(self, equations: Floats) -> dict[int, Floats]:
        """Return each computed variable's error as a linear form in (the other errors, 1)."""
        scale = max(abs(variable.value) for variable in self._variables)
        widths = np.array([variable.own_u for variable in self._variables])
        pivots = {}
        for row, equation in enumerate(equations):
            candidates = widths * (np.abs(equation[:-1]) > 0.5)
            if candidates.any():
                index = int(candidates.argmax())
                equation /= equation[index]
                others = np.arange(len(equations)) != row
                equations[others] -= np.outer(equations[others, index], equation)
                pivots[index] = row
            elif abs(equation[-1]) > _ROUND_OFF * scale:
                raise self._disagreement
        return {index: -equations[row] for index, row in pivots.items()}

    def draw_errors(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw the members' deviations from their stated values, as (member, draw)."""
        kept: list[Floats] = []
        accepted = tried = 0
        while accepted < count:
            wanted = 1.05 * (count - accepted) * (tried + 1) / (accepted + 1)
            batch = min(max(math.ceil(wanted), 2000), _LARGEST_BATCH)
            kept.append(self._try(rng, batch))
            accepted += kept[-1].shape[1]
            tried += batch
            if tried >= DRAWS and accepted < LEAST_ACCEPTANCE * tried * (1 if count == DRAWS else 0.5):
                raise self._disagreement
        return np.hstack(kept)[:, :count]

    def _try(self, rng: np.random.Generator, batch: int) -> Floats:
        """Draw a batch of candidates, and return those that are accepted."""
        errors = np.zeros((len(self._variables) + 1, batch))
        errors[-1] = 1.0
        for index, variable in enumerate(self._variables):
            if index not in self._rules:
                for component in variable.own_components:
                    errors[index] += component.u * distributions.draw(component.distribution, rng, batch)
        computed = {index: rule @ errors for index, rule in self._rules.items()}
        chance = np.ones(batch)
        for index, error in computed.items():
            errors[index] = error
            chance *= np.interp(error, *self._densities[index], left=0.0, right=0.0)
        return errors[: len(self.members), rng.random(batch) < chance]


def _density(quantity: Quantity) -> tuple[Floats, Floats]:
    """Tabulate the density of a quantity's error on a grid, relative to its peak."""
    components = quantity.own_components
    reach = sum(min(component.half_width, 6 * component.u) for component in components)
    edges = np.linspace(-reach, reach, _DENSITY_BINS + 1)
    first, *rest = (np.diff(distributions.cumulative(c.distribution, edges / c.u)) for c in components)
    for other in rest:
        first = np.convolve(first, other, mode="same")
    return np.linspace(-reach, reach, _DENSITY_BINS), first / first.max()


def _disagreement(sums: Sequence[Sum], mismatch: Floats, place: str) -> InputError:
    """Build the error that names the sum whose parts are farthest from its total."""
    worst = int(np.abs(mismatch).argmax())
    total = sums[worst].total
    summed = number(total.value + mismatch[worst], total.unit, like=total.value)
    return InputError(
        f"the parts sum to {summed} and the total is {number(total.value, total.unit)}, "
        "which their uncertainties cannot reconcile, or only just",
        cure="Correct a value, widen a tolerance that is too narrow, or leave the total out.",
        place=place,
    )
