"""Whether the measured points, carried into the specimen's frame, lie where the blade is."""

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.cantilever.beam import Cantilever
from mnet.cantilever.field import Field, root_margin
from mnet.cantilever.job import Case
from mnet.cantilever.loads import InPlane
from mnet.cantilever.prediction import on_blade
from mnet.errors import InputError

_FEW_POINTS = 30
_MOST_TILT = np.radians(1.0)  # mixes 1.7 % of one component into another


def check(cantilever: Cantilever, case: Case, field: Field, inside: Bools) -> list[str]:
    """Warnings about where the points lie, or an error if too few of them are `inside` the gauge area."""
    if not len(field):
        cure = "Check that the correlation succeeded, and that this is the right export."
        raise InputError(f"none of the {field.masked} points is valid", cure=cure)
    count, slip = int(inside.sum()), _slip(cantilever, field.points)
    if count < 3:
        (x0, x1), (y0, y1) = case.gauge.limits(*cantilever.size)
        fault = f"holds too few points: {count}" if count else "is empty"
        raise InputError(
            f"the gauge area ({_area([x0, x1], [y0, y1])}) {fault}. In the specimen's frame the "
            f"{len(field)} valid points span {_area(*field.points.T[:2])}",
            cure=slip or "Check the gauge area, the frame and the unit.",
        )
    span = f"In the specimen's frame the points span {_area(*field.points.T[:2])}."
    warnings = [f"{span} {slip}"] if slip else []
    points = field.points[inside]
    if count < _FEW_POINTS:
        warnings.append(f"The gauge area holds only {count} points, so u(d) is itself uncertain.")
    if field.masked > len(field):
        warnings.append(
            f"{field.masked} of {field.masked + len(field)} points are invalid, and are left out."
        )
    margin = root_margin(cantilever.size[1])
    if isinstance(case.load, InPlane) and points[:, 0].min() < 0.99 * margin:
        warnings.append(
            f"The gauge area comes nearer to the root than {1e3 * margin:.3g} mm. The clamp disturbs the "
            "field there, which adds to u(d)."
        )
    if (tilt := _tilt(points)) > _MOST_TILT:
        warnings.append(
            f"The measured surface is tilted by {np.degrees(tilt):.1f}° from the frame's x-y plane, so the "
            "components are mixed. Check x_axis and y_axis."
        )
    return warnings


def _slip(cantilever: Cantilever, points: Floats) -> str:
    """The likeliest mistake, if the points do not look like the blade."""
    length, width = cantilever.size
    x, y = points[:, 0], points[:, 1]
    along, across = float(np.ptp(x)), float(np.ptp(y))
    if not 0.15 < max(along, across) / length < 5:
        return f"The cantilever is {1e3 * length:.4g} mm long: the coordinates' unit or scale looks wrong."
    if across > max(along, 1.5 * width):
        return "They are longer across than along: the x and y axes look exchanged."
    if (x < 0).mean() > 0.75:
        return "Most lie behind the root: the x axis looks flipped, or the origin is not at the root."
    # A view of the clamped block, which lies behind the root, is no mistake.
    if (~on_blade(cantilever, x, y) & (x >= 0)).sum() > 0.2 * (x >= 0).sum():
        return (
            "Many miss the cantilever: the origin must be on its centre line. Check the frame and the unit."
        )
    return ""


def _tilt(points: Floats) -> float:
    centred = points - points.mean(axis=0)
    plane = centred[:, :2]
    slopes = np.linalg.lstsq(plane.T @ plane, plane.T @ centred[:, 2], rcond=1e-4)[0]
    return float(np.arctan(np.hypot(*slopes)))


def _area(x: Floats | list[float], y: Floats | list[float]) -> str:
    ends = (f"{1e3 * np.min(each):z.4g} to {1e3 * np.max(each):z.4g} mm" for each in (x, y))
    return "x from {}, y from {}".format(*ends)
