"""The check that ends each run on a study: whatever it states has reached a result, or is named with the reason.

It compares the study with the budgets themselves, so that a loss which nobody foresaw is reported too.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Literal

import numpy as np

from mnet.errors import InputError, check_limit, located, unknown
from mnet.fe.materials import constant_names, unit_of
from mnet.fe.names import parse_mode_name
from mnet.formatting import listed
from mnet.gum import Evaluation, Quantity
from mnet.notices import Notice
from mnet.study.conditions import VACUUM
from mnet.study.design import Goal
from mnet.study.inputs import (
    bodies_of,
    constant_units,
    correlations_of,
    readings_of,
    used_materials,
    words_read_with,
)
from mnet.study.model import Options, Study, adjustment_of
from mnet.study.readings import Reading
from mnet.study.sources import words_for
from mnet.study.thickness_map import ThicknessMap

Command = Literal["identify", "astm", "design", "modes"]

#: The options that can change what each command gives.
_OPTIONS: dict[Command, set[str]] = {
    "identify": {"weighting", "coverage", "mesh", "torsion", "batch", "model_error"},
    "astm": {"coverage", "torsion", "coefficients", "batch"},
    "design": {"weighting", "coverage", "mesh", "modes", "batch", "model_error"},
    "modes": {"mesh", "modes"},
}
_OF_ALL = {"seed", "thickness_constraint"}
#: The kinds of reading that each tolerance can stand in for.
_GAUGED = {"thickness": ("thickness", "coating", "diameter"), "mass": ("mass", "attachments")}
_NO_RESULT = "no result depends on it"
#: Each pair of a source and a value that it acts on is a line of the budgets.
MAX_EFFECTS = 25_000


def units_meant(study: Study, words: Sequence[str]) -> set[str]:
    """Return the units of what a source's words stand for, and refuse a word that can stand for nothing."""
    return set(_targets(study, words).values())


def _targets(study: Study, words: Sequence[str]) -> dict[str, str]:
    """Return each input or constant that the words stand for, with its unit."""
    readings = _every_reading(study)
    units = {name: each.quantity.unit for each in readings for name in each.names} | {"frequency": "Hz"}
    units |= {f"{each.name}.density": "kg/m^3" for each in study.materials if each.density}
    modes = set(filter(_is_mode, {word.rpartition(".")[2] for word in words}))
    for specimen in study.specimens:
        units |= {f"{specimen.name}.{key}": "m" for key in specimen.layer_keys}
        if specimen.peaks:  # which the pairing is yet to name
            units |= {f"{specimen.name}.{mode}": "Hz" for mode in modes}
        # `design` plans these.
        units |= {f"{specimen.name}.{mode}": "Hz" for mode in study.options.modes}
        units |= {f"{specimen.name}.mass": "kg"} if "mass" in study.tolerances else {}
    constants = {
        f"{m.name}.{key}": unit_of(key) for m in study.materials for key in constant_names(m.symmetry)
    }
    units |= constants
    counts = Counter(words)
    targets = {name: unit for name, unit in units.items() if counts.keys() & words_for(name)}
    meant = set().union(*map(words_for, targets))
    with located("on"):
        for word, count in counts.items():
            if count > 1:
                raise InputError(f"{word} is named twice", cure="Name it once.")
            if word not in meant:
                raise unknown("input or constant", word, [name.rpartition(".")[2] for name in units])
        if len({name in constants for name in targets}) != 1:
            raise InputError("a source acts on inputs or on constants", cure="Name one kind.")
    return targets


def _every_reading(study: Study) -> list[Reading]:
    """List the inputs with the starts of the sizes that are identified, and the readings that are spare."""
    adjustment = adjustment_of(study)
    return [
        *readings_of(study).values(),
        *adjustment.unknown.values(),
        *adjustment.redundant,
        *adjustment.unused,
    ]


def _is_mode(word: str) -> bool:
    with suppress(InputError):
        return bool(parse_mode_name(word))
    return False


def check_sources(study: Study) -> None:
    """Refuse a source that a program has misspelt, as the reader does in a file, and too many effects."""
    effects = 0
    frequencies = sum(len(each.frequencies) for each in bodies_of(study))
    frequencies += sum(len(each.peaks) for each in study.specimens)
    for source in study.sources:
        with located(f"sources[{source.name}]"):
            targets = _targets(study, source.on)
            effects += len(targets) + (frequencies - 1 if "frequency" in targets else 0)
            cure = "Combine the sources that act on the same inputs."
            check_limit(effects, MAX_EFFECTS, "effects of a source on a value so far", cure)
            if len(set(targets.values())) > 1 and not source.size.relative:
                cause = "one amount cannot be the error of quantities with different units"
                raise InputError(cause, cure="Give a relative size, or a source for each.", place="on")


def unused_notices(
    study: Study, command: Command, budgets: Evaluation | None, named: Collection[str] = ()
) -> Iterator[Notice]:
    """Name what the study states and the run did not use.

    Args:
        study: As it was evaluated.
        command: What was run.
        budgets: Its results, or None if it gives no uncertainties.
        named: The specimens, inputs and sources that the caller has accounted for.
    """
    reasons: dict[str, list[str]] = {}
    for what, reason in _of_budgets(study, budgets, named) if budgets else _without_budgets(study, command):
        reasons.setdefault(reason, []).append(what)
    for reason, things in reasons.items():
        yield Notice("unused-input", f"Not used: {listed(list(dict.fromkeys(things)))}, since {reason}.")
    if keys := list(dict.fromkeys(_idle_keys(study, command))):
        yield Notice("unused-key", f"`mnet {command}` makes no use of {listed(keys)}.")


def idle_specimens(study: Study, budgets: Evaluation) -> list[str]:
    """Name the specimens that no result depends on. A stage that was only gauged or weighed may still count."""
    acting, readings = _acting(budgets), (*readings_of(study).values(), *adjustment_of(study).redundant)
    used = {each.owner for each in readings if each.name in acting}
    return [each.name for each in study.specimens if each.name not in used]


def _acting(budgets: Evaluation) -> set[str]:
    """Name the inputs that a result depends on, and the readings that a sum binds to those."""
    inputs = budgets.inputs
    acting = {inputs.names[column] for column in np.flatnonzero(budgets.jacobian.any(axis=0))}
    binding = [each for each in inputs.sums if acting.intersection(each.parts)]
    return acting | {name for each in binding for name in (each.name, *each.parts)}


def _without_budgets(study: Study, command: Command) -> Iterator[tuple[str, str]]:
    reason = f"`mnet {command}` gives no uncertainties"
    yield from ((f"the source {each.name}", reason) for each in study.sources)
    yield from ((f"the correlation of {a} and {b}", reason) for a, b in study.correlations)


def _of_budgets(study: Study, budgets: Evaluation, named: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield each stated uncertainty that reached no budget, with the reason."""
    inputs, adjustment, readings = budgets.inputs, adjustment_of(study), readings_of(study)
    acting = _acting(budgets)
    # An assumed Poisson's ratio carries the uncertainty that the material states for it.
    acting |= {name.removesuffix("assumed-nu") + "nu" for name in acting if name.endswith(".assumed-nu")}

    yield from ((each.name, reason) for each, reason in adjustment.unused.items())
    for each in adjustment.redundant:
        if each.kind == "thickness" and not study.options.thickness_constraint:
            yield (
                f"the mean of {each.name}" if each.name in adjustment.surfaces else each.name,
                "thickness_constraint is false",
            )
    assumed = {f"{each.name}.{key}" for each in study.materials for key in each.assumptions}
    stated = {
        name: each.quantity
        for name, each in readings.items()
        if each.owner not in named and name not in assumed and each.kind not in ("shape", "correction")
    }
    for material in used_materials(study):
        values = {**material.constants, "density": material.density}
        stated |= {f"{material.name}.{key}": each for key, each in values.items() if each}
    for name, quantity in stated.items():
        if quantity.u and name not in acting and name not in named:
            yield f"the uncertainty of {name}", _why_idle(study, name)
    yield from _of_sources(
        study,
        budgets,
        [each for each in (*readings.values(), *adjustment.redundant) if each.name in acting],
        named,
    )
    for pair, r in correlations_of(study).items():
        if r and (idle := [name for name in pair if name not in acting or not inputs.quantities[name].own_u]):
            why = (
                f"{idle[0]} has no uncertainty of its own"
                if idle[0] in acting
                else f"no result depends on {idle[0]}"
            )
            yield f"the correlation of {pair[0]} and {pair[1]}", why
    yield from _of_tolerances(study, _every_reading(study))


def _why_idle(study: Study, name: str) -> str:
    for material in study.materials:
        key = name.removeprefix(f"{material.name}.")
        if key == "density":
            return "the weighings give the mass"
        if key in material.constants and key not in material.known:
            return "it is only a starting value" if material.unknown else "the other constants fix it"
    return _NO_RESULT


def _of_sources(
    study: Study, budgets: Evaluation, acting: Sequence[Reading], named: Collection[str]
) -> Iterator[tuple[str, str]]:
    rows = {row.input for each in budgets.values() for row in each.budget if row.contribution}
    of_constants = set().union(*map(words_for, constant_units(study)))
    for source in (each for each in study.sources if each.size.component.u and each.name not in named):
        if source.name not in rows:
            yield f"the source {source.name}", "no result depends on what it names"
            continue
        used = of_constants.union(*(words_read_with(source, each) for each in acting))
        for word in source.on:
            if word not in used:
                yield f"{word} in the source {source.name}", _NO_RESULT


def _of_tolerances(study: Study, readings: Sequence[Reading]) -> Iterator[tuple[str, str]]:
    for kind, tolerance in study.tolerances.items():
        values: list[Quantity] = [
            each.quantity for each in readings if each.kind in _GAUGED.get(kind, (kind,))
        ]
        # A relative tolerance is of the readings' mean, not the face's.
        if values and kind in ("thickness", "coating"):
            stated = (
                x for s in study.specimens for x in (s.thickness, *(each.thickness for each in s.layers))
            )
            values += [each for each in stated if isinstance(each, ThicknessMap)]
        if kind in ("frequency", "clock"):
            values += [peak for each in study.specimens for peak in each.peaks]
            values += [each.quantity for each in readings if each.kind == "frequency"]
        if kind == "clock":
            if not any(c.shared == "clock" for each in values for c in each.components):
                yield "tolerances.clock", "no frequency comes from a recording"
        elif not values:
            yield f"tolerances.{kind}", "no such value was read"
        elif not any(
            np.isclose(c.u, tolerance.of(each.value).u, rtol=1e-6, atol=0)
            for each in values
            for c in each.components
        ):
            yield f"tolerances.{kind}", "each such value has its own uncertainty"


def _idle_keys(study: Study, command: Command) -> Iterator[str]:
    usual = Options()
    for key in (each.name for each in fields(Options) if each.name not in _OPTIONS[command] | _OF_ALL):
        if getattr(study.options, key) != getattr(usual, key):
            yield "options.k or options.probability" if key == "coverage" else f"options.{key}"
    if command != "design" and study.design != Goal():
        yield "[design]"
    if study.conditions.temperature:
        yield "conditions.temperature"
    for key in ("air", "supports"):
        if getattr(study.conditions, key) not in (None, VACUUM) and all(
            getattr(each, key) for each in study.specimens
        ):
            yield f"conditions.{key}, since no bar takes it"
    for supports in filter(None, (study.conditions.supports, *(each.supports for each in study.specimens))):
        if (
            supports.misplacement
            and supports.x
            and all(any(c.type == "B" for c in x.components) for x in supports.x)
        ):
            yield "supports.misplacement, since each place has its own uncertainty"
    isotropic = {each.name for each in used_materials(study) if each.symmetry == "isotropic"}
    turned = [each.name for each in study.materials if each.name in isotropic and each.orientation]
    turned += [
        each.name
        for each in study.specimens
        if (oriented := {layer.material for layer in each.layers if layer.orientation})
        and oriented <= isotropic
    ]
    yield from (f"the orientation of {name}, which is isotropic" for name in turned)
