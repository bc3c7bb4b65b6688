"""Signs that a result rests on a mistake in the input, and not on the optical system."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from mnet.arrays import Bools, Floats
from mnet.cantilever.beam import MAX_MODE, Cantilever, modal_deflection, mode_parameter
from mnet.cantilever.field import MM, MRAD, UM, WHOLE_BLADE, Field, describe_area, root_margin
from mnet.cantilever.job import Case, Job
from mnet.cantilever.prediction import InPlane, Load, Model, Resonance
from mnet.cantilever.regression import fit_line
from mnet.cantilever.results import CaseResult, ComponentResult
from mnet.cantilever.root_rotation import SIGNIFICANT, fit_rotation
from mnet.errors import InputError, NoAnswerError
from mnet.formatting import number
from mnet.gum import Evaluation
from mnet.notices import Notice
from mnet.units import si_factor

_FEW_POINTS = 30
_MOST_TILT = np.radians(1.0)  # mixes 1.7 % of one component into another
_SAMPLE = 5000  # points that are enough to tell one shape from another
_LARGE_UNCERTAINTY = 0.1  # a relative uncertainty above which nearly any field passes
_OUTLIER = 8.0  # robust standard deviations
_FREQUENCY_WITHIN = 0.1
_YIELDING = 0.005  # of the tip's deflection
_INCH = si_factor("in", "m")
#: The likely cause of each ratio between measurement and prediction.
_SCALE_ERRORS = {
    1 / UM: "a unit looks wrong (µm and m)",
    _INCH / UM: "a unit looks wrong (µm and inches)",
    1 / MM: "a unit looks wrong (µm and mm, or mm and m)",
    1 / _INCH: "a unit looks wrong (mils and mm, or inches and m)",
    _INCH / MM: "a unit looks wrong (mm and inches, or µm and mils)",
    si_factor("cm", "m") / MM: "a unit looks wrong (mm and cm)",
    2: "one of the two may be peak to peak",
    math.sqrt(2): "one of the two may be a root mean square",
}


def about_inputs(job: Job, cases: Mapping[str, CaseResult]) -> Iterator[Notice]:
    """Warn of inputs that have no uncertainty, and of the paper's printed field."""
    exact = [
        f"the reading of {case}" if name == "reading" else "the positioning" if "position" in name else name
        for case, result in cases.items()
        for name, quantity in result.reference.inputs.quantities.items()
        if not quantity.u and (quantity.value or "position" in name)
    ]
    if exact:
        yield Notice(
            "exact-input",
            f"No uncertainty is given for {', '.join(dict.fromkeys(exact))}: taken as exact, so the stated "
            "uncertainties are too small if that is not so.",
        )
    if any(isinstance(case.load, InPlane) and case.load.theory == "printed" for case in job.cases):
        yield Notice(
            "printed-theory",
            "The printed in-plane field is not an elastic one: its m_x has the opposite sign to a real "
            "cantilever's. Use it only to reproduce published figures.",
        )


def about_frequency(load: Load, frequencies: Evaluation | None) -> Iterator[Notice]:
    """Warn if a resonance's stated frequency cannot be checked, or is far from that of its mode."""
    if not isinstance(load, Resonance) or load.frequency is None:
        return
    if frequencies is None:
        text = "The frequency is not checked: that needs the cantilever's thickness, modulus and density."
        yield Notice("unused-frequency", text)
        return
    expected = frequencies[f"mode-{load.mode}"].value
    if abs(load.frequency / expected - 1) > _FREQUENCY_WITHIN:
        yield Notice(
            "unexpected-frequency",
            f"Mode {load.mode} is expected near {number(expected, 'Hz', 4)}, not at "
            f"{number(load.frequency, 'Hz', 4)}. Check the mode's number, the clamp, and the cantilever's "
            "thickness and constants.",
        )


def check_points(cantilever: Cantilever, case: Case, field: Field, inside: Bools) -> Iterator[Notice]:
    """Warn of where the points lie in the specimen's frame. Refuse if too few are `inside` the gauge area."""
    if not len(field):
        cure = "Check that the correlation succeeded, and that this is the right export."
        raise InputError(f"none of the {field.masked} points is valid", cure=cure)
    points, span = field.points[inside], describe_area(*field.points.T[:2])
    count, mistake = len(points), _frame_error(cantilever, field.points)
    if count < 3:
        fault = f"holds too few points: {count}" if count else "is empty"
        raise InputError(
            f"the gauge area ({describe_area(*case.gauge.limits(*cantilever.size))}) {fault}. In the specimen's frame "
            f"the {len(field)} valid points span {span}",
            cure=mistake or "Check the gauge area, the frame and the unit.",
        )
    if mistake:
        yield Notice("points-off-specimen", f"In the specimen's frame the points span {span}. {mistake}")
    if count < _FEW_POINTS:
        yield Notice("few-points", f"The gauge area holds only {count} points, so u(d) is itself uncertain.")
    if field.masked > len(field):
        text = f"{field.masked} of {field.masked + len(field)} points are invalid, and are left out."
        yield Notice("many-invalid-points", text)
    margin = root_margin(cantilever.size[1])
    if isinstance(case.load, InPlane) and points[:, 0].min() < 0.99 * margin:
        yield Notice(
            "gauge-near-root",
            f"The gauge area comes nearer to the root than {number(margin, 'm', 3, like=MM)}. The clamp "
            "disturbs the field there, which adds to u(d).",
        )
    if (tilt := _tilt(points)) > _MOST_TILT:
        yield Notice(
            "tilted-surface",
            f"The measured surface is tilted by {number(tilt, 'rad', 2)} from the frame's x-y plane, so the "
            "components are mixed. Check x_axis and y_axis.",
        )


def _frame_error(cantilever: Cantilever, points: Floats) -> str:
    """Name the likeliest mistake, if the points do not look like the blade."""
    length, width = cantilever.size
    x = points[:, 0]
    along, across = np.ptp(points[:, :2], axis=0).tolist()
    if not 0.15 < max(along, across) / length < 5:
        size = number(length, "m", 4, like=MM)
        return f"The cantilever is {size} long: the coordinates' unit or scale looks wrong."
    if across > max(along, 1.5 * width):
        return "They are longer across than along: the x and y axes look exchanged."
    if (x < 0).mean() > 0.75:
        return "Most lie behind the root: the x axis looks flipped, or the origin is not at the root."
    # A view of the clamped block, which lies behind the root, is no mistake.
    if (~WHOLE_BLADE.holds(points[x >= 0], length, width)).sum() <= 0.2 * (x >= 0).sum():
        return ""
    return "Many miss the cantilever: the origin must be on its centre line. Check the frame and the unit."


def _tilt(points: Floats) -> float:
    centred = points - points.mean(axis=0)
    plane = centred[:, :2]
    slopes = np.linalg.lstsq(plane.T @ plane, plane.T @ centred[:, 2], rcond=1e-4)[0]
    return float(np.arctan(np.hypot(*slopes)))


def about_case(cantilever: Cantilever, model: Model, case: CaseResult) -> Iterator[Notice]:
    """Warn of what the comparison of each component with its prediction gives away."""
    load, results = case.case.load, case.components
    shapes = {name: _other_shape(cantilever, model, case, each) for name, each in results.items()}
    if not case.case.components and (absent := set(load.components) - set(results)):
        text = f"The field gives no m_{absent.pop()}, so that component is not calibrated."
        yield Notice("missing-component", text)
    if flipped := [name for name, each in results.items() if _gain(each) < 0 and not shapes[name]]:
        yield _opposite_sign(flipped, list(results))
    for name, each in results.items():
        mistake = shapes[name] or _wrong_scale(each) or _yielding_root(cantilever, case, each)
        correlated = [n if mistake else _with_causes(n, cantilever, case) for n in each.comparison.notices]
        found = [mistake, _outliers(each), _wide_bands(each), *correlated]
        yield from (notice.about(f"m_{name}") for notice in found if notice)


def _gain(result: ComponentResult) -> float:
    """Return the measured over the predicted displacement, or zero where noise hides it."""
    fit = result.comparison
    return 1 - fit.beta if abs(1 - fit.beta) > 4 * fit.u_beta * fit.understated_by else 0.0


def _opposite_sign(flipped: list[str], compared: list[str]) -> Notice:
    names = " and ".join(f"m_{name}" for name in flipped)
    if flipped == compared and compared != ["x"]:
        cause = f"the {compared[-1]} axis looks flipped, or the reading has the wrong sign"
    elif flipped == ["x"]:
        cause = "an axis looks flipped between the coordinates and the displacements (y, or else x)"
    else:
        cause = "the y displacements look flipped against the y coordinates"
    return Notice("opposite-sign", f"Measurement and prediction have opposite signs in {names}: {cause}.")


def _wrong_scale(result: ComponentResult) -> Notice | None:
    gain = abs(_gain(result))
    if not gain:
        text = "The measurement does not follow the prediction at all. Check the columns, the frame and the file."
        return Notice("unrelated-field", text)
    factor = max(gain, 1 / gain)
    if factor < 1.25:
        return None
    causes = (cause for ratio, cause in _SCALE_ERRORS.items() if abs(factor / ratio - 1) < 0.08)
    cause = next(causes, "a unit or a scale looks wrong, or the reading belongs to another load")
    text = f"The measurement is {number(gain, digits=3)} times the prediction: {cause}."
    return Notice("scale-mismatch", text)


def _other_shape(blade: Cantilever, model: Model, case: CaseResult, result: ComponentResult) -> Notice | None:
    """Look for a shape that fits far better than the stated one, as a mistaken frame or mode gives."""
    chosen = np.random.default_rng(0).permutation(len(case.x))[:_SAMPLE]
    x, y, measured = case.x[chosen], case.y[chosen], result.measured[chosen]
    length, load = blade.size[0], case.case.load
    if len(x) < 20 or result.comparison.u_d < 0.01 * measured.std():
        return None
    mirrored = model.value(result.component, length - x, y)
    shapes = {"the x axis looks flipped: it runs from the root to the tip": mirrored}
    if isinstance(load, Resonance):
        for k in range(1, min(max(load.mode + 3, 8), MAX_MODE) + 1):
            shapes[f"it looks like mode {k}"] = modal_deflection(k, x / length)
    else:
        other = "y" if result.component == "x" else "x"
        exchanged = model.value(other, x, y)
        shapes[f"it looks like m_{other}, so the displacements' columns look exchanged"] = exchanged
    misfits = {name: fit_line(shape, measured)[2].std() for name, shape in shapes.items()}
    best = min(misfits, key=misfits.__getitem__)
    if misfits[best] < 0.5 * fit_line(result.predicted[chosen], measured)[2].std():
        return Notice("shape-mismatch", f"The measured shape is not the predicted one: {best}.")
    return None


def _yielding_root(cantilever: Cantilever, case: CaseResult, result: ComponentResult) -> Notice | None:
    load = case.case.load
    if not isinstance(load, InPlane) or load.root_rotation is not None or result.component != "y":
        return None
    try:
        rotation = fit_rotation(cantilever, load, case.x, case.y, result.measured)
    except NoAnswerError:
        return None
    share = rotation.value * cantilever.size[0] / case.tip.value
    if share < _YIELDING or abs(rotation.value) <= SIGNIFICANT * rotation.u:
        return None
    return Notice(
        "root-rotation",
        f"The root seems to turn by {number(rotation.value / MRAD, digits=2)} mrad, which "
        f"makes {number(share, '%', 2)} of the tip's deflection. That would be no fault of the optical system, "
        'but enters α, β and the verdict. Give a measured root_rotation, or root_rotation = "fitted".',
    )


def _outliers(result: ComponentResult) -> Notice | None:
    distance = np.abs(result.residual - np.median(result.residual))
    scatter = max(1.4826 * float(np.median(distance)), 1e-6 * result.range)
    far = distance > _OUTLIER * scatter
    rest = float(result.residual[~far].std())
    if not far.any() or result.comparison.u_d < 1.1 * rest:
        return None
    return Notice(
        "outlying-points",
        f"{far.sum()} of the points lie far from the rest. Without them u(d) would be about "
        f"{number(rest, 'm', 2, like=UM)}, and the verdict stricter. Mask them in the export if they are invalid.",
    )


def _wide_bands(result: ComponentResult) -> Notice | None:
    if not result.passed or result.relative_u_cal <= _LARGE_UNCERTAINTY:
        return None
    return Notice(
        "large-uncertainty",
        f"The uncertainty is {number(result.relative_u_cal, '%', 2)} of the range. Bands so wide overlap "
        "whatever the system's error, so this pass says little.",
    )


def _with_causes(correlated: Notice, cantilever: Cantilever, case: CaseResult) -> Notice:
    """Add the likely causes to the notice of correlated residuals."""
    if isinstance(load := case.case.load, InPlane):
        causes = "a clamp that yields, or an error in the frame"
    else:
        rms = number(anticlastic(cantilever, load.mode) * abs(case.tip.value), "m", 2, like=UM)
        causes = f"an error in the frame, or the blade's curvature across its width (about {rms} rms)"
    text = f"{correlated} Overlapping subsets do this; so do lens distortion, {causes}."
    return Notice("correlated-residuals", text)


def anticlastic(cantilever: Cantilever, mode: int) -> float:
    """Return the rms of −ν w''(x) (y² − W²/12)/2, which beam theory leaves out, over the tip's deflection."""
    length, width = cantilever.size
    nu = abs(cantilever.quantities["nu"].value) if cantilever.nu is not None else 0.3
    return nu * (mode_parameter(mode) * width / length) ** 2 / (4 * math.sqrt(180))
