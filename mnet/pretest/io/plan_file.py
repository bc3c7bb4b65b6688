"""Writes a design's plan as a study file that is ready to fill in."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import fields
from pathlib import Path

from mnet.errors import InputError
from mnet.fe.materials import constant_names, unit_of
from mnet.gum import Quantity
from mnet.io.output import check_outputs, write_text
from mnet.io.settings import FORMAT
from mnet.pretest.io.toml_values import (
    key_text,
    literal,
    orientation_text,
    pair,
    quantity_text,
    tolerance_fields,
    tolerance_text,
)
from mnet.pretest.result import Design, PlannedMode
from mnet.study import Layer, Material, Options, Specimen, Study
from mnet.study.inputs import study_inputs
from mnet.study.io.design_schema import PLANNED

_HEAD = f"""\
# A plan from `mnet design`. STILL TO BE FILLED IN: every value that begins with {PLANNED}.
# Make the specimens to these sizes. Then put what you measure in place of each such value, and delete its {PLANNED}.
# The masses and frequencies here are predicted from the guessed constants, so `mnet identify` refuses
# this file while a {PLANNED} is left. A value without a ± takes its uncertainty from [tolerances].
format = {FORMAT}"""

_TOLERANCE_UNITS = {"mass": "kg", "frequency": "Hz", "clock": ""}
_PREDICTED_DIGITS = 6


def check_plan_name(path: Path, inputs: Sequence[Path] = ()) -> None:
    """A plan that exists may hold measurements by now, so it is never replaced."""
    check_outputs(path, inputs=inputs)
    if os.path.lexists(path):
        raise InputError(
            "it exists already, and was left as it is", cure="Give another name.", file=str(path)
        )
    if path.suffix.lower() != ".toml":
        raise InputError("a study file is TOML", cure="Give a name that ends in .toml.", file=str(path))


def write_plan(result: Design, path: str | os.PathLike[str]) -> None:
    """Write the plan's study, with every value that is still to be measured marked."""
    check_plan_name(Path(path), result.study.files)
    write_text(path, plan_text(result), inputs=result.study.files)


def plan_text(result: Design) -> str:
    study = result.plan.study
    tables = [
        [_HEAD, pair("title", literal(study.title or "Planned specimens"))],
        *map(_material, study.materials),
        _tolerances(study),
        _options(study.options),
        *(_specimen(study, each, result.plan.specimens[each.name].modes) for each in study.specimens),
        *_sources(study),
        *(
            ["[[correlations]]", pair("inputs", literal(list(names))), pair("r", literal(r))]
            for names, r in study.correlations.items()
        ),
    ]
    return "\n\n".join(filter(None, map("\n".join, tables))) + "\n"


def _material(material: Material) -> Iterator[str]:
    yield f"[materials.{key_text(material.name)}]"
    if material.symmetry != "isotropic":
        yield pair("symmetry", literal(material.symmetry))
    for key, value in material.constants.items():
        yield pair(key, quantity_text(value)) + "  # a starting value" * (key in material.unknown)
    if material.density:
        yield pair("density", quantity_text(material.density))
    if material.identify is not None:
        yield pair("identify", literal(list(material.identify)))
    if material.orientation:
        yield pair("orientation", orientation_text(material.orientation))


def _tolerances(study: Study) -> Iterator[str]:
    yield from ["[tolerances]"] * bool(study.tolerances)
    for kind, tolerance in study.tolerances.items():
        yield pair(kind, tolerance_text(tolerance, _TOLERANCE_UNITS.get(kind, "m")))


def _options(options: Options) -> list[str]:
    usual = Options()
    stated = {
        each.name: getattr(options, each.name)
        for each in fields(Options)
        if each.name not in ("coverage", "modes") and getattr(options, each.name) != getattr(usual, each.name)
    }
    stated |= {key: value for key, value in vars(options.coverage).items() if value is not None}
    return ["[options]"] * bool(stated) + [pair(key, literal(value)) for key, value in stated.items()]


def _sources(study: Study) -> Iterator[list[str]]:
    """Each with those of the things it acts on that the plan has."""
    inputs = study_inputs(study, constrained=False).quantities
    units = {name: each.unit for name, each in inputs.items()} | {"frequency": "Hz"}
    units |= {f"{m.name}.{key}": unit_of(key) for m in study.materials for key in constant_names(m.symmetry)}
    for source in study.sources:
        found = {
            word: unit
            for word in source.on
            for name, unit in units.items()
            if f".{name}".endswith(f".{word}")
        }
        if found:
            size = tolerance_fields(source.size, next(iter(found.values())))
            named = {"name": source.name, "on": list(found), **size}
            yield ["[[sources]]", *(pair(key, literal(value)) for key, value in named.items())]


def _specimen(study: Study, specimen: Specimen, modes: Sequence[PlannedMode]) -> Iterator[str]:
    def planned(quantity: Quantity, kind: str, *, digits: int = 10, spelt: bool = False) -> str:
        default = study.tolerances.get(kind)
        return quantity_text(quantity, default=default, spelt=spelt, mark=f"{PLANNED} ", digits=digits)

    yield from ("[[specimens]]", pair("name", literal(specimen.name)))
    if specimen.same_substrate_as is not None:
        yield (
            pair("same_substrate_as", literal(specimen.same_substrate_as))
            + "  # measure that first, then coat it"
        )
    else:
        yield from (pair(key, planned(getattr(specimen, key), key)) for key in ("length", "width"))
    if specimen.thickness:
        yield pair("thickness", planned(specimen.thickness, "thickness")) + "  # the total"
    if specimen.mass:
        yield pair("mass", planned(specimen.mass, "mass", digits=_PREDICTED_DIGITS))
    if specimen.identify:
        yield pair("identify", literal(list(specimen.identify)))
    yield "layers = ["
    for index, layer in enumerate(specimen.layers):
        stated = not layer.by_difference and not (index == 0 and specimen.same_substrate_as is not None)
        # The reader tells substrate from coating by their thicknesses, so in a stack each ± is spelt out.
        spelt = len(specimen.layers) > 1 and bool(study.tolerances)
        thickness = planned(layer.thickness, "thickness", spelt=spelt) if stated else None
        yield f"  {{ {', '.join(_layer(layer, thickness))} }},"
    yield from ("]", "", "[specimens.frequencies]")
    for mode in modes:
        reading = planned(specimen.frequencies[mode.name], "frequency", digits=_PREDICTED_DIGITS)
        yield f"{pair(mode.name, reading)}  # {_hint(mode)}"


def _layer(layer: Layer, thickness: str | None) -> Iterator[str]:
    yield pair("material", literal(layer.material))
    if thickness:
        yield pair("thickness", thickness)
    if layer.orientation:
        yield pair("orientation", orientation_text(layer.orientation))


def _hint(mode: PlannedMode) -> str:
    nodes = ", ".join(f"{1e3 * x:.1f}" for x in mode.nodes.along)
    lines = [f"nodes at {nodes} mm"] * bool(nodes)
    lines += [f"{len(mode.nodes.across)} lengthwise"] * bool(len(mode.nodes.across))
    return "; ".join([*lines, f"strike along the {mode.nodes.direction}"])
