"""Signs that a result rests on a slip of the input, and not on the optical system."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from mnet.arrays import Floats
from mnet.cantilever import root
from mnet.cantilever.beam import Cantilever
from mnet.cantilever.job import Job
from mnet.cantilever.loads import InPlane, Load, Resonance
from mnet.cantilever.modes import MAX_MODE, mode_parameter, shape
from mnet.cantilever.prediction import Model
from mnet.cantilever.regression import fit_line
from mnet.cantilever.results import CaseResult, ComponentResult
from mnet.errors import NoAnswerError
from mnet.gum import Evaluation

_SAMPLE = 5000  # points that are enough to tell one shape from another
_WEAK = 0.1  # a relative uncertainty above which nearly any field passes
_OUTLIER = 8.0  # robust standard deviations
_FREQUENCY_WITHIN = 0.1
_YIELDING = 0.005  # of the tip's deflection
_SLIPS = {
    1e6: "a unit looks wrong (µm and m)",
    25400: "a unit looks wrong (µm and inches)",
    1e3: "a unit looks wrong (µm and mm, or mm and m)",
    39.37: "a unit looks wrong (mils and mm, or inches and m)",
    25.4: "a unit looks wrong (mm and inches, or µm and mils)",
    10: "a unit looks wrong (mm and cm)",
    2: "one of the two may be peak to peak",
    math.sqrt(2): "one of the two may be a root mean square",
}


def about_inputs(job: Job, cases: Mapping[str, CaseResult]) -> list[str]:
    exact = [
        f"the reading of {case}" if name == "reading" else "the positioning" if "position" in name else name
        for case, result in cases.items()
        for name, quantity in result.reference.inputs.quantities.items()
        if not quantity.u and (quantity.value or "position" in name)
    ]
    warnings = [
        f"No uncertainty is given for {', '.join(dict.fromkeys(exact))}: taken as exact, so the stated "
        "uncertainties are too small if that is not so."
    ] * bool(exact)
    if any(isinstance(case.load, InPlane) and case.load.theory == "printed" for case in job.cases):
        warnings.append(
            "The printed in-plane field is not an elastic one: its m_x has the opposite sign to a real "
            "cantilever's. Use it only to reproduce published figures."
        )
    return warnings


def about_frequency(load: Load, frequencies: Evaluation | None) -> list[str]:
    if not isinstance(load, Resonance) or load.frequency is None:
        return []
    if frequencies is None:
        return ["The frequency is not checked: that needs the cantilever's thickness, modulus and density."]
    expected = frequencies[f"mode-{load.mode}"].value
    if abs(load.frequency / expected - 1) <= _FREQUENCY_WITHIN:
        return []
    return [
        f"Mode {load.mode} is expected near {expected:.4g} Hz, not at {load.frequency:.4g} Hz. Check the "
        "mode's number, the clamp, and the cantilever's thickness and constants."
    ]


def about_case(cantilever: Cantilever, model: Model, case: CaseResult) -> Iterator[str]:
    load, results = case.case.load, case.components.values()
    shapes = {each.component: _other_shape(cantilever, model, case, each) for each in results}
    reversed_ = [each.component for each in results if _gain(each) < 0 and not shapes[each.component]]
    if not case.case.components and (absent := set(load.components) - set(case.components)):
        yield f"The field gives no m_{absent.pop()}, so that component is not calibrated."
    if reversed_:
        yield _flipped(reversed_, list(case.components))
    for each in results:
        slip = shapes[each.component] or _wrong_scale(each) or _yielding_root(cantilever, case, each)
        found = [slip, _outliers(each), _weak(each), _correlated(cantilever, load, case, each, slip)]
        yield from (f"m_{each.component}: {text}" for text in found if text)


def _gain(result: ComponentResult) -> float:
    """Measured over predicted; zero where noise hides it."""
    fit = result.comparison
    return 1 - fit.beta if abs(1 - fit.beta) > 4 * fit.u_beta * fit.understated_by else 0.0


def _flipped(reversed_: list[str], compared: list[str]) -> str:
    names = " and ".join(f"m_{name}" for name in reversed_)
    if reversed_ == compared and compared != ["x"]:
        cause = f"the {compared[-1]} axis looks flipped, or the reading has the wrong sign"
    elif reversed_ == ["x"]:
        cause = "an axis looks flipped between the coordinates and the displacements (y, or else x)"
    else:
        cause = "the y displacements look flipped against the y coordinates"
    return f"Measurement and prediction have opposite signs in {names}: {cause}."


def _wrong_scale(result: ComponentResult) -> str:
    gain = abs(_gain(result))
    if not gain:
        return "The measurement does not follow the prediction at all. Check the columns, the frame and the file."
    factor = max(gain, 1 / gain)
    if factor < 1.25:
        return ""
    causes = (cause for slip, cause in _SLIPS.items() if abs(factor / slip - 1) < 0.08)
    cause = next(causes, "a unit or a scale looks wrong, or the reading belongs to another load")
    return f"The measurement is {gain:.3g} times the prediction: {cause}."


def _other_shape(cantilever: Cantilever, model: Model, case: CaseResult, result: ComponentResult) -> str:
    """A mistaken frame or mode shows as a shape that fits far better than the stated one."""
    chosen = np.random.default_rng(0).permutation(len(case.x))[:_SAMPLE]
    x, y, measured = case.x[chosen], case.y[chosen], result.measured[chosen]
    length, load = cantilever.size[0], case.case.load
    if len(x) < 20 or result.comparison.u_d < 0.01 * measured.std():
        return ""

    def misfit(predicted: Floats) -> float:
        return float(fit_line(predicted, measured)[2].std())

    shapes = {
        "the x axis looks flipped: it runs from the root to the tip": model.value(
            result.component, length - x, y
        )
    }
    if isinstance(load, Resonance):
        for k in range(1, min(max(load.mode + 3, 8), MAX_MODE) + 1):
            shapes[f"it looks like mode {k}"] = shape(k, x / length)
    else:
        other = "y" if result.component == "x" else "x"
        shapes[f"it looks like m_{other}, so the displacements' columns look exchanged"] = model.value(
            other, x, y
        )
    best = min(shapes, key=lambda name: misfit(shapes[name]))
    fits_better = misfit(shapes[best]) < 0.5 * misfit(result.predicted[chosen])
    return f"The measured shape is not the predicted one: {best}." if fits_better else ""


def _yielding_root(cantilever: Cantilever, case: CaseResult, result: ComponentResult) -> str:
    load = case.case.load
    if not isinstance(load, InPlane) or load.root_rotation is not None or result.component != "y":
        return ""
    try:
        rotation = root.fit_rotation(cantilever, load, case.x, case.y, result.measured)
    except NoAnswerError:
        return ""
    share = rotation.value * cantilever.size[0] / case.tip.value
    if share < _YIELDING or not root.is_significant(rotation):
        return ""
    return (
        f"The root seems to turn by {1e3 * rotation.value:.2g} mrad, which makes {100 * share:.2g} % of the "
        "tip's deflection. That would be no fault of the optical system, but enters α, β and the verdict. "
        'Give a measured root_rotation, or root_rotation = "fitted".'
    )


def _outliers(result: ComponentResult) -> str:
    distance = np.abs(result.residual - np.median(result.residual))
    scatter = max(1.4826 * float(np.median(distance)), 1e-6 * result.range)
    far = distance > _OUTLIER * scatter
    rest = float(result.residual[~far].std())
    if not far.any() or result.comparison.u_d < 1.1 * rest:
        return ""
    return (
        f"{far.sum()} of the points lie far from the rest. Without them u(d) would be about {_microns(rest)}, "
        "and the verdict stricter. Mask them in the export if they are invalid."
    )


def _weak(result: ComponentResult) -> str:
    if not result.passed or result.relative_u_cal <= _WEAK:
        return ""
    return (
        f"The uncertainty is {100 * result.relative_u_cal:.0f} % of the range. Bands so wide overlap whatever "
        "the system's error, so this pass says little."
    )


def _correlated(
    cantilever: Cantilever, load: Load, case: CaseResult, result: ComponentResult, slip: str
) -> str:
    if slip or not result.comparison.warnings:
        return "".join(result.comparison.warnings)
    if isinstance(load, InPlane):
        causes = "a clamp that yields, or an error in the frame"
    else:
        causes = "an error in the frame, or the blade's curvature across its width"
        causes += f" (about {_microns(anticlastic(cantilever, load.mode) * abs(case.tip.value))} rms)"
    return f"{result.comparison.warnings[0]} Overlapping subsets do this; so do lens distortion, {causes}."


def anticlastic(cantilever: Cantilever, mode: int) -> float:
    """The rms of −ν w''(x) (y² − W²/12)/2, which beam theory leaves out, over the tip's deflection."""
    length, width = cantilever.size
    nu = abs(cantilever.quantities["nu"].value) if cantilever.nu is not None else 0.3
    return nu * (mode_parameter(mode) * width / length) ** 2 / (4 * math.sqrt(180))


def _microns(length: float) -> str:
    return f"{float(f'{1e6 * length:.2g}'):g} µm"
