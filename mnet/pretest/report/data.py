"""The JSON of a design."""

from dataclasses import asdict

from mnet.pretest.result import Design, PlannedMode
from mnet.report.budget import evaluation_json
from mnet.study import Specimen


def to_json(result: Design) -> dict[str, object]:
    plan = result.plan
    return {
        "criterion": result.study.design.criterion,
        "size_limit": result.size_limit,
        "sets": list(map(vars, result.sets)),
        "unidentifiable": list(map(vars, result.unidentifiable)),
        "plan": {
            "optimised": result.optimised,
            "score": plan.score,
            "gain": result.gain,
            "relative_u": plan.relative_u,
            "specimens": {
                each.name: {**_specimen(each), "modes": list(map(_mode, plan.specimens[each.name].modes))}
                for each in plan.study.specimens
            },
            **evaluation_json(plan.parameters),
        },
        "target": result.study.design.target,
        "improvements": list(map(asdict, result.improvements)),
        "one_bar": result.one_bar and asdict(result.one_bar),
        "wrong_guesses": list(map(asdict, result.wrong_guesses)),
        "warnings": result.warnings,
    }


def _specimen(specimen: Specimen) -> dict[str, object]:
    return {
        "length": specimen.length.value,
        "width": specimen.width.value,
        "layers": [
            {"material": each.material, "thickness": each.thickness.value} for each in specimen.layers
        ],
        "mass": specimen.mass and specimen.mass.value,
        "same_substrate_as": specimen.same_substrate_as,
    }


def _mode(mode: PlannedMode) -> dict[str, object]:
    keys = ("direction", "face", "along", "across", "antinode")
    return {
        "name": mode.name,
        "model": mode.model,
        "nearest": {"name": mode.nearest, "model": mode.nearest_frequency},
        "nodes": {key: getattr(mode.nodes, key) for key in keys},
    }
