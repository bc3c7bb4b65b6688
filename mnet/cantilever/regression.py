"""The straight line through the deviations, and whether what is left about it is independent noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats, Ints
from mnet.errors import InputError
from mnet.formatting import number
from mnet.gum.coverage import reduced_chi_squared_quantile
from mnet.notices import Notice, Warned

_FALSE_ALARM_Z = 3.5  # for each size of cell: together about 1 field in 1000
_LEAST_VARIANCE_RATIO = 1.5  # a smaller one may be significant, but changes no decision


@dataclass(frozen=True)
class Comparison(Warned):
    """The line d = α + β·predicted, fitted to the deviations d = predicted − measured.

    Attributes:
        alpha: The offset α, in the unit of the displacements: m in a calibration.
        beta: The slope error β, as a fraction. A system that reads high has β < 0.
        u_alpha: The standard uncertainty of α for independent residuals, in the same unit as α.
        u_beta: The standard uncertainty of β for independent residuals, as a fraction.
        u_d: The standard deviation of the deviations about the line, in the same unit as α.
        correlation: The correlation coefficient of α and β, dimensionless.
        count: The number of points that were fitted.
        masked: The number of invalid points that were left out.
        understated_by: Roughly the dimensionless factor that `u_alpha` and `u_beta` lack because the
            residuals are spatially correlated. It is 1 if they are not.
        warnings: The notice of such a correlation, if there is one.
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

    Points that are NaN or masked are left out and counted.

    Args:
        predicted: The predicted displacements m, in any unit.
        measured: The measured ones, in the same unit and of the same shape.
        x: The points' places along one axis, in any unit, for the test of spatial correlation. Without `x`
            and `y`, neighbours in the arrays are taken for neighbours in space.
        y: Their places along the other axis, in the same unit as `x`.

    Examples:
        >>> fit = compare([0, 1, 2, 3], [0.1, 1.15, 2.2, 3.25])
        >>> round(fit.alpha, 9), round(fit.beta, 9)
        (-0.1, -0.05)
    """
    m = real_array(predicted, "predicted")
    observed, x, y = _same_shape(m, measured, x, y)
    valid = np.isfinite(m) & np.isfinite(observed) & np.isfinite(x) & np.isfinite(y)
    m, observed, x, y = m[valid], observed[valid], x[valid], y[valid]
    if len(m) < 3:
        cause = f"there are too few valid points: {len(m)}"
        raise InputError(cause, cure="A line and its scatter need 3 at least, and a calibration hundreds.")
    if m.max() / 2 - m.min() / 2 <= 1e-12 * np.abs(m).max():
        cause = "the prediction is constant, so an offset and a slope error cannot be told apart"
        raise InputError(cause, cure="Use points over which the predicted displacement varies.")
    size = float(max(np.abs(m).max(), np.abs(observed).max()))  # so that no square overflows
    m, observed, count = m / size, observed / size, len(m)
    mean, spread = float(m.mean()), float(m.std())
    if not spread:
        raise InputError("the prediction is negligible beside the measurement", cure="Check their units.")
    alpha, beta, residuals = fit_line(m, m - observed)
    u_d = math.sqrt(residuals @ residuals / (count - 2))
    u_beta = u_d / (spread * math.sqrt(count))
    rms = math.hypot(mean, spread)
    factor = understatement(residuals / u_d, x, y) if u_d > 1e-12 else 1.0
    warning = Notice(
        "correlated-residuals",
        "The residuals are spatially correlated, so u(α) and u(β) are too small, by a factor of roughly "
        f"{number(factor, digits=2)}.",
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
    """Return the intercept, the slope and the residuals. Centred sums keep their digits under a large offset."""
    centred_m, centred_d = m - m.mean(), d - d.mean()
    slope = float(centred_m @ centred_d / (centred_m @ centred_m or 1.0))
    return float(d.mean() - slope * m.mean()), slope, centred_d - slope * centred_m


def _same_shape(m: Floats, measured: ArrayLike, x: ArrayLike | None, y: ArrayLike | None) -> list[Floats]:
    """Return the other arrays, which must have the prediction's shape. Indices stand in for missing places."""
    if x is None and y is None:
        index = np.arange(m.size, dtype=float).reshape(m.shape)
        x, y = np.divmod(index, max(m.shape[-1], 1)) if m.ndim > 1 else (index, None)
    arrays = {"measured": measured, "x": x, "y": y}
    others = [np.zeros_like(m) if each is None else real_array(each, name) for name, each in arrays.items()]
    for name, array in zip(arrays, others, strict=True):
        if array.shape != m.shape:
            cause = f"{name} has the shape {array.shape}, but predicted has {m.shape}"
            raise InputError(cause, cure="Give one value of each for every point.")
    return others


def real_array(values: ArrayLike, name: str) -> Floats:
    """Convert to floats, with NaN for what is masked."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        return np.asarray(np.ma.asarray(values, dtype=float).filled(np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of real numbers", cure="Give one number a point.") from None


def understatement(standardised: Floats, x: Floats, y: Floats) -> float:
    """Return the root of the largest ratio by which cell means scatter more than independent points allow.

    This is a one-way analysis of variance for each of several sizes of cell. Small cells detect overlapping
    subsets, and large ones a misfit of shape. It takes linear time, and needs no grid.
    """
    count, ratio = len(x), 1.0
    span_x, span_y = float(np.ptp(x)), float(np.ptp(y))
    for wanted in {16, 64, 256, count // 16, count // 4}:
        if not 4 <= wanted <= count // 4:
            continue
        # A grid of about that many square cells.
        columns = round(min(max(math.sqrt(wanted * span_x / span_y), 1), wanted)) if span_y else wanted
        rows = wanted // columns
        cell = _bins(x, columns) * rows + _bins(y, rows)
        members, sums = np.bincount(cell), np.bincount(cell, standardised)
        filled = members > 0
        if (dof := int(filled.sum()) - 1) > 0:
            found = float((sums[filled] ** 2 / members[filled]).sum() / dof)
            critical = reduced_chi_squared_quantile(_FALSE_ALARM_Z, dof)
            if found > max(critical, _LEAST_VARIANCE_RATIO):
                ratio = max(ratio, found)
    return math.sqrt(ratio)


def _bins(values: Floats, count: int) -> Ints:
    """Tell for each value which of `count` equal parts of their range holds it."""
    shares = (values - values.min()) / (np.ptp(values) or 1.0)
    return np.asarray(shares * count, dtype=np.intp).clip(max=count - 1)
