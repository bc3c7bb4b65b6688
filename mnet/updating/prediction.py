"""The modes of a study's specimens, with its materials' values taken as true."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.errors import InputError, NoAnswerError, check_limit, located
from mnet.fe.bar.modes import wire_places
from mnet.fe.materials import BASES, bases_within
from mnet.fe.names import MAX_MODES
from mnet.formatting import number
from mnet.notebook import Displayable
from mnet.notices import Notice
from mnet.progress import counted
from mnet.study import Material, Specimen, Study
from mnet.study.accounting import check_sources, unused_notices
from mnet.study.inputs import correlations_of, own_errors, study_inputs, used_materials
from mnet.study.model import adjustment_of
from mnet.study.notices import study_notices
from mnet.updating.corrections import corrected, frequencies_of
from mnet.updating.forward import sensitivities
from mnet.updating.notices import coupled_modes, mixed_shapes
from mnet.updating.problem import Problem, require_bars

#: The modes that are given when none are asked for: those that a lab measures on a bar.
USUAL_MODES = (
    "flexural-1",
    "flexural-2",
    "flexural-3",
    "torsional-1",
    "torsional-2",
    "edgewise-1",
    "longitudinal-1",
)
#: Of all specimens together, since the result keeps each shape.
MAX_ALL_MODES = 10_000
_MODES_OF_A_BLOCK = 12
_PROMISED_ERROR = 1e-4


@dataclass(frozen=True)
class PredictedMode:
    """One natural mode of a specimen.

    Attributes:
        name: The mode, such as `flexural-1`.
        model: Its frequency in Hz.
        discretisation_error: The estimated fraction by which the mesh leaves that too high.
        relative_sensitivities: The dimensionless (x/f)·∂f/∂x of each input x, by name.
    """

    name: str
    model: float
    discretisation_error: float
    relative_sensitivities: Mapping[str, float]


@dataclass(frozen=True)
class PredictedSpecimen:
    """The modes of one specimen.

    Attributes:
        modes: From the lowest up.
        shapes: The solved modes, under the same names. They are those of the brick, before any correction.
        wires: Where two wires across the bar disturb its measured modes least, in m from one end. With none
            measured, the modes are those of `options.modes`.
        warnings: What to know of these modes.
    """

    modes: tuple[PredictedMode, ...]
    shapes: fe.Modes
    wires: tuple[float, float] | None = None
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Prediction(Displayable):
    """The modes of a study's specimens.

    Attributes:
        study: The study as it was solved, with nothing to identify.
        specimens: The modes of each, by its name.
        warnings: What to know before relying on them. `notices` gives them with their codes.
    """

    study: Study
    specimens: Mapping[str, PredictedSpecimen]
    warnings: tuple[str, ...]


def modes(study: Study, *, count: int | None = None, executor: Executor | None = None) -> Prediction:
    """Predict the natural modes of a study's specimens, with its materials' values taken as true.

    Args:
        study: Its materials need all their constants, in SI units. No frequency need be measured.
        count: How many of the lowest elastic modes to give. By default they are the seven that are usual on a
            bar, with the measured ones and those of `options.modes`.
        executor: Solves the specimens side by side. By default they are solved in turn.

    Raises:
        InputError: A material lacks a constant, or the study has a rod.
        NoAnswerError: A specimen has no mode of a name that is asked for.

    Examples:
        An independent Ritz solution gives 781.24 Hz for this bar.

        >>> from mnet import Layer, Material, Specimen, Study
        >>> steel = Material("steel", {"E": 200e9, "G": 80e9}, density=7800)
        >>> bar = Specimen("bar", 0.1, 0.02, (Layer("steel", 1.5e-3),))
        >>> (lowest,) = modes(Study((steel,), (bar,)), count=1).specimens["bar"].modes
        >>> lowest.name, round(lowest.model)
        ('flexural-1', 781)
    """
    with located(file=str(study.files[0]) if study.files else ""):
        require_bars(study)
        check_sources(study)
        each_has = len(study.options.modes) if count is None else min(count, MAX_MODES)
        cure = "Ask for fewer modes, or split the study."
        check_limit(each_has * len(study.specimens), MAX_ALL_MODES, "modes to solve in all", cure)
        correlations_of(study)
        known = replace(as_known(study), sources=(), correlations={})
        problem = Problem(known, study_inputs(known), known.specimens)
        names = [specimen.name for specimen in known.specimens]
        predicted = (executor.map if executor else map)(partial(_predict, problem, count), names)
        specimens = dict(zip(names, counted("specimen", predicted, len(names)), strict=True))
    warnings = study_notices(study)
    for name, each in specimens.items():
        warnings += each.warnings
        if (worst := max(mode.discretisation_error for mode in each.modes)) > _PROMISED_ERROR:
            text = f"{name}: the mesh's error is up to {number(worst, digits=2)} of a frequency. --fine lowers it."
            warnings.append(Notice("mesh-error", text))
    warnings += unused_notices(study, "modes", None)
    return Prediction(known, specimens, tuple(warnings))


def as_known(study: Study) -> Study:
    """Return the same study with nothing to identify."""
    return replace(
        study,
        materials=tuple(map(_known, used_materials(study))),
        specimens=tuple(_as_sized(each, bool(adjustment_of(study).surfaces)) for each in study.specimens),
    )


def _as_sized(specimen: Specimen, mapped: bool) -> Specimen:
    """Take each layer's thickness as given, so that a mode's sensitivities are to layers and not to totals."""
    if mapped:  # a layer's shape may follow from a total's
        return replace(specimen, identify=())
    layers = tuple(replace(each, by_difference=False) for each in specimen.layers)
    spent = any(each.by_difference and not each.inherited for each in specimen.layers)
    return replace(specimen, identify=(), layers=layers, thickness=None if spent else specimen.thickness)


def _known(material: Material) -> Material:
    if not bases_within(material.symmetry, material.constants):
        raise InputError(
            "its elastic constants are needed to predict frequencies",
            cure=f"Give {', '.join(BASES[material.symmetry][0])}.",
            place=f"materials.{material.name}",
        )
    return replace(material, identify=())


def _predict(problem: Problem, count: int | None, name: str) -> PredictedSpecimen:
    specimen, values, mesh = (
        problem.study.specimen(name),
        problem.values(np.empty(0)),
        problem.study.options.mesh,
    )
    with located(f"specimens[{name}]"):
        bar = problem.solid(specimen, values).bar()
        if count is None:
            asked = [mode for mode in problem.study.options.modes if mode not in USUAL_MODES]
            shapes = _usual(bar, list(dict.fromkeys([*specimen.frequencies, *asked])), mesh)
        else:
            shapes = fe.solve(bar, count=count, mesh=mesh)
        errors = fe.discretisation_error(shapes)
    made = corrected(problem, specimen, values, shapes)
    relative: Floats = sensitivities(problem, specimen, values, shapes, made)[1] * problem.inputs.values
    unstated = own_errors(problem.study)
    columns = {x: problem.inputs.column(x) for x in problem.variables(specimen) if x not in unstated}
    frequencies = frequencies_of(problem, specimen, values, shapes.frequencies, made)
    rows = zip(shapes.names, frequencies.tolist(), errors.tolist(), relative, strict=True)
    found = (
        PredictedMode(n, f, e, {x: float(row[c] / f) for x, c in columns.items()}) for n, f, e, row in rows
    )
    measured = [mode for mode in specimen.frequencies or problem.study.options.modes if mode in shapes.names]
    return PredictedSpecimen(
        tuple(sorted(found, key=lambda mode: mode.model)),
        shapes,
        wire_places(shapes, measured or shapes.names),
        (*mixed_shapes(name, shapes), *coupled_modes(name, shapes.names, made)),
    )


def _usual(bar: fe.Bar, named: list[str], mesh: str) -> fe.Modes:
    try:
        return fe.solve(bar, list(dict.fromkeys([*USUAL_MODES, *named])), mesh=mesh)
    except NoAnswerError:  # a block or a crystal, whose modes are not those of a beam
        lowest = fe.solve(bar, count=_MODES_OF_A_BLOCK, mesh=mesh)
    missing = [name for name in named if name not in lowest.names]
    return fe.solve(bar, [*lowest.names, *missing], mesh=mesh) if missing else lowest
