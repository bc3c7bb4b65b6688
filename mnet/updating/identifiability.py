"""Whether the frequencies can determine the unknowns, and if not, what further measurement would."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mnet.arrays import Floats
from mnet.errors import MnetError, NoAnswerError
from mnet.fe import materials
from mnet.formatting import number
from mnet.gum import Quantity
from mnet.study import Layer, Specimen, Study
from mnet.study.inputs import stage_of, study_inputs
from mnet.study.model import adjustment_of
from mnet.updating import linear
from mnet.updating.forward import Response, respond
from mnet.updating.problem import Problem
from mnet.updating.region import Region

#: A constant is not determined when its least possible relative standard uncertainty is above these.
#: The start may be far off, so only a hopeless case is refused there.
AT_START, AT_SOLUTION = 100.0, 1.0

_FURTHER_MODES = ("flexural-1", "torsional-1", "edgewise-1", "longitudinal-1", "flexural-2", "plate-0-2")
_SPECIMENS_TRIED = 3
_MOST_ADVICE = 4
_GOOD_ENOUGH = 0.1
_UNMEASURED = Quantity(1.0)
_BASIC = {"flexural-1": _UNMEASURED, "torsional-1": _UNMEASURED}
_BOTH = " and ".join(_BASIC)


class NotDeterminedError(NoAnswerError):
    """The frequencies, however they were named, leave a constant open."""


def require_measurements(problem: Problem, point: Floats) -> None:
    """Refuse a problem with no frequency, and advise what to measure."""
    if not problem.measurements:
        nothing = np.empty((0, len(point)))
        raise _refusal(
            problem, point, nothing, np.empty((0, 0)), list(least_uncertainty(problem, point, nothing))
        )


def require_determined(
    problem: Problem, response: Response, *, limit: float, step: Floats | None = None
) -> None:
    """Refuse constants that the data leave open. One that the data push far below zero is not open, but wrong."""
    covariance = judging_covariance(problem, response)
    point = response.unknowns
    if step is not None:
        scaled = response.by_unknown * Region(problem).scale(point)
        if (np.abs(step) > 4 * np.linalg.norm(linear.resolution(scaled, covariance), axis=1) + 3).any():
            return
    spread = least_uncertainty(problem, point, response.by_unknown, covariance)
    if max(spread.values()) > limit:
        open_constants = [name for name, u in spread.items() if u > min(limit, AT_SOLUTION)]
        raise _refusal(problem, point, response.by_unknown, covariance, open_constants)


def judging_covariance(problem: Problem, response: Response) -> Floats:
    """Return the residuals' covariance, with a typical uncertainty for each frequency that has none."""
    exact = [not problem.inputs.quantities[name].u for name in problem.measurements]
    stand_in = np.diag(np.multiply(exact, linear.TYPICAL_FREQUENCY_U**2))
    return np.asarray(linear.residual_covariance(response.by_input, problem.inputs) + stand_in)


def least_uncertainty(
    problem: Problem, point: Floats, by_unknown: Floats, covariance: Floats | None = None
) -> dict[str, float]:
    """Return the least possible u of each constant asked for: relative, but absolute for a Poisson's ratio."""
    scale = Region(problem).scale(point)
    factor = linear.resolution(
        by_unknown * scale, np.eye(len(by_unknown)) if covariance is None else covariance
    )
    results = problem.results(problem.values(point))
    u = dict(
        zip(results, np.linalg.norm(problem.result_gradients(point)[0] * scale @ factor, axis=1), strict=True)
    )
    return {name: float(u[name] / size) for name, size in constant_sizes(problem, point).items()}


def constant_sizes(problem: Problem, point: Floats) -> dict[str, float]:
    """Return what the uncertainty of each constant asked for is measured against."""
    results = problem.results(problem.values(point))
    sizes = {name: results[name] for name in problem.dimensions}
    for material in problem.materials:
        stiffest = problem.stiffness(material, problem.values(point)).max()
        for key in material.unknown:
            name = f"{material.name}.{key}"
            sizes[name] = results[name] if materials.is_positive(key) else stiffest if key[0] == "C" else 1.0
    return {name: float(size) for name, size in sizes.items()}


def _refusal(
    problem: Problem, point: Floats, by_unknown: Floats, covariance: Floats, names: list[str]
) -> NoAnswerError:
    count = len(by_unknown)
    cause = (
        f"{count} {'frequency' if count == 1 else 'frequencies'} cannot determine {', '.join(names)}"
        if count
        else f"no frequency was measured that could determine {', '.join(names)}"
    )
    known = "state what is known of them, and take it out of `identify`"
    advice, enough = _advice(problem, point, by_unknown, covariance)
    if not advice:
        return NotDeterminedError(cause, cure=f"No further mode or like specimen would do it: {known}.")
    effect = "That would do it" if enough else "That would help, but not settle them all"
    return NotDeterminedError(cause, cure=f"Measure {'; and '.join(advice)}. {effect}. Or {known}.")


def _advice(
    problem: Problem, point: Floats, by_unknown: Floats, covariance: Floats
) -> tuple[list[str], bool]:
    """Add the most informative measurement in turn, until every constant is well determined."""
    scale = Region(problem).scale(point)
    rows = np.linalg.solve(np.linalg.cholesky(covariance), by_unknown)

    def shortfall(weighted: Floats) -> float:
        spread = np.linalg.norm(linear.resolution(weighted * scale, np.eye(len(weighted))), axis=0)
        return float(np.log(np.maximum(spread / _GOOD_ENOUGH, 1)).sum())

    options = {text: each / (3 * linear.TYPICAL_FREQUENCY_U) for text, each in _candidates(problem, point)}
    advice: list[str] = []
    while options and len(advice) < _MOST_ADVICE:
        after = {text: shortfall(np.vstack([rows, each])) for text, each in options.items()}
        # Of options that are about as good, the first is the cheapest: a mode of a bar that exists.
        best = next(text for text in after if after[text] <= min(after.values()) + 1)
        if after[best] > shortfall(rows) - 0.7:
            break
        rows = np.vstack([rows, options.pop(best)])
        advice.append(best)
    return advice, max(least_uncertainty(problem, point, rows).values()) < AT_SOLUTION / 2


def _candidates(problem: Problem, point: Floats) -> Iterator[tuple[str, Floats]]:
    """List further measurements, each with the relative sensitivities of its frequencies to the unknowns."""
    tried = sorted(problem.specimens, key=lambda each: len(each.frequencies))[:_SPECIMENS_TRIED]
    plans = [(f"{_BOTH} of {s.name}", replace(s, frequencies=_BASIC)) for s in tried if not s.frequencies]
    plans += [
        (f"{mode} of {each.name}", replace(each, frequencies={mode: _UNMEASURED}))
        for each in tried
        for mode in _FURTHER_MODES
        if mode not in each.frequencies
    ]
    stacked = max(problem.specimens, key=lambda each: len(each.layers))
    # A specimen that is yet to be made has the densities that the weighings gave.
    densities = stage_of(problem.study, stacked).layers_at(adjustment_of(problem.study).values)[1]
    weighed = {
        layer.material: Quantity(float(each)) for layer, each in zip(stacked.layers, densities, strict=True)
    }
    materials = tuple(replace(m, density=m.density or weighed.get(m.name)) for m in problem.study.materials)
    for text, plan in [*plans, *_further_specimens(problem.study, stacked)]:
        others = tuple(
            replace(each, frequencies={}) for each in problem.study.specimens if each.name != plan.name
        )
        study = replace(
            problem.study, materials=materials, specimens=(*others, plan), sources=(), correlations={}
        )
        members = {each.name for each in problem.specimens} | {plan.name}
        inputs = study_inputs(study, constrained=False)
        try:
            response = respond(
                Problem(study, inputs, tuple(s for s in study.specimens if s.name in members)), point
            )
        except MnetError:  # the specimen has no such mode
            continue
        yield text, response.by_unknown / (1 - response.residual)[:, None]


def _further_specimens(study: Study, model: Specimen) -> Iterator[tuple[str, Specimen]]:
    if len(model.layers) == 1:
        return
    stage = stage_of(study, model)

    def like(thicknesses: dict[int, float]) -> Specimen:
        layers = (
            Layer(model.layers[n].material, Quantity(t), model.layers[n].orientation)
            for n, t in thicknesses.items()
        )
        return Specimen(
            f"{model.name} (further)", model.length, model.width, tuple(layers), frequencies=_BASIC
        )

    stated = {index: layer.thickness.value for index, layer in enumerate(model.layers)}
    base = stated[stage.substrate]
    yield (
        f"{_BOTH} of a bare specimen of {model.layers[stage.substrate].material}",
        like({stage.substrate: base}),
    )
    for index, layer in enumerate(model.layers):
        if index != stage.substrate:
            thicker = max(2 * stated[index], base / 4)
            what = f"a specimen like {model.name} with {number(thicker, 'm', 2)} of {layer.material}"
            yield f"{_BOTH} of {what}", like(stated | {index: thicker})
