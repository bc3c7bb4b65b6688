"""Inputs whose sum was measured too, such as layers under a total thickness (Lauwagie et al. 2004).

The joint distribution is that of the parts, kept only where their sum agrees with the total. To keep
most draws however tight the total is, the least certain quantity of each sum is not drawn but computed
from the others, and the draw is accepted in proportion to that quantity's density.

The draws do not say which reading an error came from. The least-squares adjustment of the same readings does,
so its Jacobian gives the degrees of freedom, and takes out of their covariance the errors that other inputs share.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.formatting import number
from mnet.gum import distributions
from mnet.gum.pooling import is_estimated, pooled
from mnet.gum.quantity import Component, Quantity, effective_dof

DRAWS = 50_000  # u is then good to 1/√(2·DRAWS) = 0.3 %
LEAST_ACCEPTANCE = 0.005
#: The chance of a mismatch that normal errors get refused for at that acceptance: that of 3.3 u.
_BLUNDER = 0.001
#: A mismatch of up to so many standard uncertainties casts no doubt on them.
_USUAL = 2.0
_LARGEST_BATCH = 200_000
_DENSITY_BINS = 2001
_ROUND_OFF = 1e-10

Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Sum:
    """States that some inputs add up to a total, which was measured too.

    Attributes:
        name: The name of the budget row that the parts then share.
        parts: The names of the inputs that add up.
        total: The measured total, in the unit of the parts. A shared error that it lists, even with a u of
            zero, is weighed against it. Any other that the parts share acts in full, as if the total had it too.
        factors: The dimensionless factor on each part, such as −1 for one that is subtracted. By default each
            is 1.
    """

    name: str
    parts: tuple[str, ...]
    total: Quantity
    factors: tuple[float, ...] = ()

    def factor_of(self, name: str) -> float:
        """Return how many times an input counts in the total.

        Args:
            name: The input's name.
        """
        factors = self.factors or (1.0,) * len(self.parts)
        return sum(factor for part, factor in zip(self.parts, factors, strict=True) if part == name)


class ConstrainedGroup:
    """The joint distribution of the parts of one sum, or of several sums that have parts in common.

    Attributes:
        members: The names of the parts.
        shift: How far each one's best estimate lies from its stated value.
        covariance: That of their errors, without those that are shared.
        shared: What each shared error that the totals reveal still does to each member.
    """

    def __init__(self, sums: Sequence[Sum], quantities: Mapping[str, Quantity], seed: int) -> None:
        self.name = " + ".join(constraint.name for constraint in sums)
        self.members = tuple(dict.fromkeys(part for constraint in sums for part in constraint.parts))
        stated = [quantities[name] for name in self.members] + [each.total for each in sums]
        signs = np.hstack(
            [[[each.factor_of(name) for name in self.members] for each in sums], -np.eye(len(sums))]
        )
        values = np.array([each.value for each in stated])
        mismatch = signs @ values
        mismatch[np.abs(mismatch) <= _ROUND_OFF * (np.abs(signs) @ np.abs(values))] = 0.0
        self._disagreement = _disagreement(sums, mismatch, self.name)

        # A variable is a reading's own error, or a shared error that does not cancel in the sums.
        variables, scales = [], []
        for own, weight in zip(stated, _as_weighted(stated, signs, mismatch), strict=True):
            pairs = [(a, b) for a, b in zip(own.components, weight.components, strict=True) if b.u]
            variables.append(tuple(b for a, b in pairs if not a.shared))
            scales += [a.u / b.u for a, b in pairs if not a.shared]
        revealed = _revealed(stated, sums, signs)
        variables += [(component,) for component, _ in revealed.values()]
        effects = np.column_stack([np.eye(len(stated)), *(effect for _, effect in revealed.values())])
        self._sampler = _Sampler(
            tuple(variables),
            _rows(np.column_stack([signs @ effects, mismatch])),
            _rows(effects[: len(self.members)]),
            tuple(scales + [0.0] * len(revealed)),
        )
        try:
            self.shift, self.covariance, self._to_budget = _moments(self._sampler, seed)
        except _IrreconcilableError:
            raise self._disagreement from None
        self.shared = dict(zip(revealed, self._sampler.jacobian.T[len(scales) :], strict=True))
        self.dof = self.dof_along(np.ones(len(self.members)))

    def dof_along(self, gradient: Floats) -> float:
        """Return the degrees of freedom of what the readings give a result with these sensitivities."""
        contributions = gradient @ self._sampler.jacobian * self._sampler.scales
        return effective_dof(zip(contributions, (c.dof for c in self._sampler.components), strict=True))

    def draw_errors(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw the members' deviations from their stated values, as (member, draw)."""
        try:
            errors = self._sampler.draw(rng, count)
        except _IrreconcilableError:
            raise self._disagreement from None
        errors = self._to_budget @ (errors - self.shift[:, None])
        return np.asarray(self.shift[:, None] + self._with_tails(errors, rng))

    def _with_tails(self, errors: Floats, rng: np.random.Generator) -> Floats:
        """Widen the part of each draw that comes from few readings to a t distribution (JCGM 101 6.4.9)."""
        components, count = self._sampler.components, errors.shape[1]
        if not (few := [index for index, each in enumerate(components) if is_estimated(each)]):
            return errors
        jacobian = self._sampler.jacobian * self._sampler.scales
        inverse = np.linalg.pinv(jacobian, rcond=1e-6)
        unseen = rng.standard_normal((len(components), count))
        parts = (inverse @ errors + unseen - inverse @ jacobian @ unseen)[few]
        dof = np.array([[components[index].dof] for index in few])
        return np.asarray(
            errors + jacobian[:, few] @ (parts * (np.sqrt(dof / rng.chisquare(dof, parts.shape)) - 1))
        )


class _IrreconcilableError(Exception):
    """Hardly any errors within the uncertainties make the parts meet the totals."""


@dataclass(frozen=True)
class _Sampler:
    """The sums without their names and values, so that like pieces are sampled once.

    Attributes:
        variables: The components of each independent error, at the sizes with which they are weighted.
        equations: Each sum as a linear form in (the variables, 1), which is zero.
        effects: Each member's error as a linear form in the variables.
        scales: Each component's size in the budget, over its size here.
    """

    variables: tuple[tuple[Component, ...], ...]
    equations: Rows
    effects: Rows
    scales: tuple[float, ...]

    @cached_property
    def components(self) -> list[Component]:
        return [component for variable in self.variables for component in variable]

    @cached_property
    def jacobian(self) -> Floats:
        """What one standard deviation of each component does to the adjusted members, as (member, component)."""
        owners = np.repeat(np.arange(len(self.variables)), list(map(len, self.variables)))
        sizes = np.eye(len(self.variables))[:, owners] * [component.u for component in self.components]
        misclosure = np.array(self.equations)[:, :-1] @ sizes
        kept = np.eye(len(owners)) - np.linalg.pinv(misclosure, rcond=_ROUND_OFF) @ misclosure
        return np.asarray(np.array(self.effects) @ sizes @ kept)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw the members' errors by rejection, as (member, draw)."""
        kept: list[Floats] = []
        accepted = tried = 0
        while accepted < count:
            wanted = 1.05 * (count - accepted) * (tried + 1) / (accepted + 1)
            batch = min(max(math.ceil(wanted), 2000), _LARGEST_BATCH)
            kept.append(self._try(rng, batch))
            accepted += kept[-1].shape[1]
            tried += batch
            if tried >= DRAWS and accepted < LEAST_ACCEPTANCE * tried * (1 if count == DRAWS else 0.5):
                raise _IrreconcilableError
        return np.asarray(np.array(self.effects) @ np.hstack(kept)[:, :count])

    @cached_property
    def _rules(self) -> dict[int, tuple[Floats, tuple[Floats, Floats]]]:
        """Each computed variable's error as a linear form in (the other errors, 1), and its density."""
        equations = np.array(self.equations)
        largest = np.abs(equations[:, -1]).max()
        widths = np.array([math.hypot(*(c.u for c in variable)) for variable in self.variables])
        pivots = {}
        for row, equation in enumerate(equations):
            candidates = widths * np.abs(equation[:-1]) * (np.abs(equation[:-1]) > _ROUND_OFF)
            if candidates.any():
                index = int(candidates.argmax())
                equation /= equation[index]
                others = np.arange(len(equations)) != row
                equations[others] -= np.outer(equations[others, index], equation)
                pivots[index] = row
            elif abs(equation[-1]) > 1e-6 * largest:
                raise _IrreconcilableError
        return {index: (-equations[row], _density(self.variables[index])) for index, row in pivots.items()}

    def _try(self, rng: np.random.Generator, batch: int) -> Floats:
        """Draw a batch of candidates, and return those that are accepted."""
        errors = np.zeros((len(self.variables) + 1, batch))
        errors[-1] = 1.0
        for index, variable in enumerate(self.variables):
            if index not in self._rules:
                for component in variable:
                    errors[index] += component.u * distributions.draw(component.distribution, rng, batch)
        computed = {index: rule @ errors for index, (rule, _) in self._rules.items()}
        chance = np.ones(batch)
        for index, error in computed.items():
            errors[index] = error
            chance *= np.interp(error, *self._rules[index][1], left=0.0, right=0.0)
        return errors[:-1, rng.random(batch) < chance]


@lru_cache(maxsize=1024)
def _moments(sampler: _Sampler, seed: int) -> tuple[Floats, Floats, Floats]:
    """Return the mean and the covariance of the members' errors, and the map that gives the draws that one."""
    errors = sampler.draw(np.random.default_rng(seed), DRAWS)
    # With no mismatch the distribution is symmetric, and its mean is known without sampling noise.
    shift = errors.mean(axis=1) * any(equation[-1] for equation in sampler.equations)
    drawn = np.atleast_2d(np.cov(errors))
    if set(sampler.scales) <= {1.0}:
        return shift, drawn, np.eye(len(drawn))
    root = _root(drawn + sampler.jacobian * (np.square(sampler.scales) - 1) @ sampler.jacobian.T)
    return shift, root @ root, root @ np.linalg.pinv(_root(drawn), rcond=1e-6)


def _root(covariance: Floats) -> Floats:
    spread, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(spread.clip(0)) @ axes.T)


def _as_weighted(stated: Sequence[Quantity], signs: Floats, mismatch: Floats) -> list[Quantity]:
    """Pool the variances of few readings, and widen them where the sums' mismatch shows that they are too small.

    A mismatch that Student's t allows would otherwise be refused as one that a normal distribution does not.
    """
    weighted = pooled(stated)
    if not (mismatch.any() and any(is_estimated(c) for each in weighted for c in each.own_components)):
        return weighted
    from scipy.special import fdtrc

    (ratio, dof), as_stated = (_misclosure(each, signs, mismatch) for each in (weighted, stated))
    chance = max(fdtrc(len(mismatch), min(n, 1e9), x) for x, n in ((ratio, dof), as_stated))
    if ratio <= _USUAL**2 or chance < _BLUNDER:
        return weighted
    factor = math.sqrt(ratio) / _USUAL
    return [
        replace(
            each,
            components=tuple(replace(c, u=c.u * factor) if is_estimated(c) else c for c in each.components),
        )
        for each in weighted
    ]


def _misclosure(quantities: Sequence[Quantity], signs: Floats, mismatch: Floats) -> tuple[float, float]:
    """Return the mean square of the mismatch in units of its uncertainty, and the degrees of freedom of that."""
    parts = [
        (row * c.u, c.dof if is_estimated(c) else math.inf)
        for row, q in zip(signs.T, quantities, strict=True)
        for c in q.own_components
    ]
    covariance = sum((np.outer(effect, effect) for effect, _ in parts), np.zeros((len(signs),) * 2))
    dof = min(effective_dof((effect[n], dof) for effect, dof in parts) for n in range(len(signs)))
    return float(mismatch @ np.linalg.pinv(covariance) @ mismatch) / len(mismatch), dof


def _revealed(
    stated: Sequence[Quantity], sums: Sequence[Sum], signs: Floats
) -> dict[str, tuple[Component, Floats]]:
    """Return each shared error that parts a sum from its total, and each reading's error per unit of it."""
    listed = {c.shared for each in sums for c in each.total.components if c.shared}
    shapes = {c.shared: c for each in stated for c in each.components if c.shared in listed and c.u}
    found = {}
    for name, shape in shapes.items():
        effect = shared_effect(stated, name)
        if np.abs(signs @ effect).max() > 1e-6 * (size := float(np.abs(effect).max())):
            found[name] = replace(shape, u=size), effect / size
    return found


def shared_effect(quantities: Iterable[Quantity], name: str) -> Floats:
    """Return what one standard deviation of a shared error does to each quantity, as it was read."""
    return np.array([sum(c.u for c in each.components if c.shared == name) for each in quantities])


def _rows(matrix: Floats) -> Rows:
    return tuple(map(tuple, matrix.tolist()))


def _density(components: Sequence[Component]) -> tuple[Floats, Floats]:
    """Tabulate the density of a sum of errors on a grid, relative to its peak."""
    reach = sum(min(component.half_width, 6 * component.u) for component in components)
    edges = np.linspace(-reach, reach, _DENSITY_BINS + 1)
    first, *rest = (np.diff(distributions.cumulative(c.distribution, edges / c.u)) for c in components)
    for other in rest:
        first = np.convolve(first, other, mode="same")
    return np.linspace(-reach, reach, _DENSITY_BINS), first / first.max()


def _disagreement(sums: Sequence[Sum], mismatch: Floats, place: str) -> InputError:
    """Build the error that names the sum whose parts are farthest from its total."""
    worst = int(np.abs(mismatch).argmax())
    parts, total = sums[worst].parts, sums[worst].total
    summed = number(total.value + mismatch[worst], total.unit, like=total.value)
    found = f"the parts sum to {summed} and the total is"
    if len(parts) == 1:
        found = f"{parts[0]} is {summed} and {sums[worst].name} is"
    return InputError(
        f"{found} {number(total.value, total.unit)}, which their uncertainties cannot reconcile, or only just",
        cure=f"Correct a value, widen a tolerance that is too narrow, or leave {sums[worst].name} out.",
        place=place,
    )
