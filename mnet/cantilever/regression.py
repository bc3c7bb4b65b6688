"""The straight line through the deviations, and whether what is left about it is independent noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats, Ints
from mnet.errors import InputError

_FALSE_ALARM_Z = 3.5  # for each size of cell: together about 1 field in 1000
_LEAST_VARIANCE_RATIO = 1.5  # a smaller one may be significant, but changes no decision


@dataclass(frozen=True)
class Comparison:
    """The fit d = α + β·predicted to the deviations d = predicted − measured, over `count` points.

    `u_d` is the standard deviation about the line, and `correlation` that of α and β. `u_alpha` and `u_beta`
    hold for independent residuals; `understated_by` is 1 then, and else roughly the factor that they lack.
    """

    alpha: float
    beta: float
    u_alpha: float
    u_beta: float
    u_d: float
    correlation: float
    count: int
    masked: int
    understated_by: float
    warnings: tuple[str, ...]


def compare(
    predicted: ArrayLike, measured: ArrayLike, *, x: ArrayLike | None = None, y: ArrayLike | None = None
) -> Comparison:
    """Fit the offset α and the slope error β by least squares. A system that reads high has β < 0.

        u²(d) = Σ(d − α − βm)² / (N − 2),   u²(β) = u²(d) / Σ(m − m̄)²,   u²(α) = u²(d)/N + m̄² u²(β)

    Points that are NaN or masked are left out and counted. `x` and `y` place the points, for the test of
    spatial correlation; without them, neighbours in the arrays are taken for neighbours in space.

    >>> fit = compare([0, 1, 2, 3], [0.1, 1.15, 2.2, 3.25])
    >>> round(fit.alpha, 9), round(fit.beta, 9)
    (-0.1, -0.05)
    """
    m, seen, x, y = _same_shape(predicted, measured, x, y)
    valid = np.isfinite(m) & np.isfinite(seen) & np.isfinite(x) & np.isfinite(y)
    m, seen, x, y = m[valid], seen[valid], x[valid], y[valid]
    _check_fit_exists(m)
    size = float(max(np.abs(m).max(), np.abs(seen).max()))  # so that no square overflows
    m, seen, count = m / size, seen / size, len(m)
    mean, spread = float(m.mean()), float(m.std())
    if not spread:
        raise InputError("the prediction is negligible beside the measurement", cure="Check their units.")
    alpha, beta, residuals = fit_line(m, m - seen)
    u_d = math.sqrt(residuals @ residuals / (count - 2))
    u_beta = u_d / (spread * math.sqrt(count))
    rms = math.hypot(mean, spread)
    factor = understatement(residuals / u_d, x, y) if u_d > 1e-12 else 1.0
    warning = (
        f"The residuals are spatially correlated, so u(α) and u(β) are too small, by a factor of roughly "
        f"{factor:.{1 if factor < 10 else 0}f}."
    )
    return Comparison(
        alpha=alpha * size,
        beta=beta,
        u_alpha=u_beta * rms * size,
        u_beta=u_beta,
        u_d=u_d * size,
        correlation=-mean / rms,
        count=count,
        masked=valid.size - count,
        understated_by=factor,
        warnings=(warning,) if factor > 1 else (),
    )


def fit_line(m: Floats, d: Floats) -> tuple[float, float, Floats]:
    """The intercept, the slope and the residuals. Centred sums keep their digits under a large offset."""
    centred_m, centred_d = m - m.mean(), d - d.mean()
    slope = float(centred_m @ centred_d / (centred_m @ centred_m or 1.0))
    return float(d.mean() - slope * m.mean()), slope, centred_d - slope * centred_m


def _same_shape(
    predicted: ArrayLike, measured: ArrayLike, x: ArrayLike | None, y: ArrayLike | None
) -> tuple[Floats, Floats, Floats, Floats]:
    m = real_array(predicted, "predicted")
    if x is None and y is None:
        index = np.arange(m.size, dtype=float).reshape(m.shape)
        x, y = np.divmod(index, max(m.shape[-1], 1)) if m.ndim > 1 else (index, None)
    arrays = {"measured": measured, "x": x, "y": y}
    others = [np.zeros_like(m) if each is None else real_array(each, name) for name, each in arrays.items()]
    for name, array in zip(arrays, others, strict=True):
        if array.shape != m.shape:
            cause = f"{name} has the shape {array.shape}, but predicted has {m.shape}"
            raise InputError(cause, cure="Give one value of each for every point.")
    return m, others[0], others[1], others[2]


def real_array(values: ArrayLike, name: str) -> Floats:
    """Floats, with NaN for what is masked."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        return np.asarray(np.ma.asarray(values, dtype=float).filled(np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of real numbers", cure="Give one number a point.") from None


def _check_fit_exists(m: Floats) -> None:
    if len(m) < 3:
        cause = f"there are too few valid points: {len(m)}"
        raise InputError(cause, cure="A line and its scatter need 3 at least, and a calibration hundreds.")
    if m.max() / 2 - m.min() / 2 <= 1e-12 * np.abs(m).max():
        cause = "the prediction is constant, so an offset and a slope error cannot be told apart"
        raise InputError(cause, cure="Use points over which the predicted displacement varies.")


def understatement(standardised: Floats, x: Floats, y: Floats) -> float:
    """The root of the largest ratio by which cell means scatter more than independent points would let them.

    This is a one-way analysis of variance for each of several sizes of cell. Small cells detect overlapping
    subsets, and large ones a misfit of shape. It takes linear time, and needs no grid.
    """
    count, ratio = len(x), 1.0
    for wanted in {16, 64, 256, count // 16, count // 4}:
        if not 4 <= wanted <= count // 4:
            continue
        cell = _cells(x, y, wanted)
        members, sums = np.bincount(cell), np.bincount(cell, standardised)
        filled = members > 0
        if (dof := int(filled.sum()) - 1) > 0:
            found = float((sums[filled] ** 2 / members[filled]).sum() / dof)
            chance = (1 - 2 / (9 * dof) + _FALSE_ALARM_Z * math.sqrt(2 / (9 * dof))) ** 3  # Wilson–Hilferty
            if found > max(chance, _LEAST_VARIANCE_RATIO):
                ratio = max(ratio, found)
    return math.sqrt(ratio)


def _cells(x: Floats, y: Floats, wanted: int) -> Ints:
    """For each point, the number of its cell in a grid of about `wanted` square ones."""
    span_x, span_y = float(np.ptp(x)), float(np.ptp(y))
    columns = round(min(max(math.sqrt(wanted * span_x / span_y), 1), wanted)) if span_y else wanted
    rows = wanted // columns
    return _bins(x, columns) * rows + _bins(y, rows)


def _bins(values: Floats, count: int) -> Ints:
    """For each value, which of `count` equal parts of their range holds it."""
    shares = (values - values.min()) / (np.ptp(values) or 1.0)
    return np.asarray(shares * count, dtype=np.intp).clip(max=count - 1)
