"""What better instruments would do for a plan. The fit's weights are found anew for each."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

from mnet.errors import InputError
from mnet.gum import Quantity
from mnet.pretest.experiment import Experiment
from mnet.pretest.ranking import Candidates
from mnet.pretest.result import Improvement, OneBar
from mnet.study import Specimen, Study

ALL = "all together"
#: This much of a tolerance stands for none: an exact frequency would change the weighting.
_PERFECT = 1e-4
_FACTOR_TO = 0.002

Change = Callable[[str, Quantity], Quantity]


def score_of(experiment: Experiment) -> float:
    return float(Candidates(experiment).scores([tuple(range(len(experiment.study.specimens)))])[0])


def improvements(experiment: Experiment, score: float) -> tuple[Improvement, ...]:
    """One for each instrument or known value that has an uncertainty, the most rewarding first."""
    widest: dict[str, tuple[float | None, str]] = {}

    def note(instrument: str, quantity: Quantity) -> Quantity:
        relative = instrument == "frequency" or quantity.unit == ""
        width = math.sqrt(3) * quantity.u / (quantity.value if instrument == "frequency" else 1.0)
        if width > (widest.get(instrument, (0.0,))[0] or 0.0):
            widest[instrument] = width, "" if relative else quantity.unit
        return quantity

    _changed(experiment.study, note)
    widest |= {source.name: (None, "") for source in experiment.study.sources}
    each = [_improvement(experiment, score, name, *tolerance) for name, tolerance in widest.items()]
    together = [_improvement(experiment, score, ALL, None, "")] * (len(each) > 1)
    return (*sorted(each, key=lambda found: found.halved), *together)


def one_bar(experiment: Experiment, score: float) -> OneBar | None:
    """The best gain from coating a bare specimen of the plan, in place of another bar of its size."""
    study, found = experiment.study, []
    for bare, coated in _like_substrates(study):
        linked = tuple(replace(s, same_substrate_as=bare.name) if s is coated else s for s in study.specimens)
        try:
            changed = score_of(Experiment(replace(study, specimens=linked), experiment.modes))
        except InputError:  # a correlation names a dimension that would no longer be its own
            continue
        found.append(OneBar(bare.name, coated.name, changed))
    return min((each for each in found if each.score < score), key=lambda each: each.score, default=None)


def _like_substrates(study: Study) -> Iterator[tuple[Specimen, Specimen]]:
    def substrate(specimen: Specimen) -> tuple[object, ...]:
        first = specimen.layers[0]
        sizes = (specimen.length, specimen.width, first.thickness)
        return first.material, first.orientation, *(f"{each.value:.9e}" for each in sizes)

    linked = {
        name
        for each in study.specimens
        if each.same_substrate_as
        for name in (each.name, each.same_substrate_as)
    }
    free = [each for each in study.specimens if each.name not in linked]
    for bare, coated in product(free, free):
        if len(bare.layers) == 1 < len(coated.layers) and substrate(bare) == substrate(coated):
            yield bare, coated


def _improvement(
    experiment: Experiment, score: float, instrument: str, tolerance: float | None, unit: str
) -> Improvement:
    def score_at(factor: float) -> float:
        return score_of(Experiment(tightened(experiment.study, instrument, factor), experiment.modes))

    target, perfect = experiment.study.design.target, score_at(_PERFECT)
    factor = None
    if target is not None and min(score, perfect) <= target:
        factor = 1.0 if score <= target else _largest_factor(score_at, target)
    return Improvement(instrument, tolerance, unit, score_at(0.5), perfect, factor)


def _largest_factor(score_at: Callable[[float], float], target: float) -> float:
    """By bisection, and from the side that meets the target."""
    meets, fails = _PERFECT, 1.0
    while fails > (1 + _FACTOR_TO) * meets:
        middle = math.sqrt(meets * fails)
        meets, fails = (middle, fails) if score_at(middle) <= target else (meets, middle)
    return meets


def tightened(study: Study, instrument: str, factor: float) -> Study:
    """The study with every uncertainty of one instrument, or of ALL, multiplied by `factor`."""

    def scaled(name: str, quantity: Quantity) -> Quantity:
        if instrument not in (name, ALL):
            return quantity
        return replace(quantity, components=tuple(replace(c, u=factor * c.u) for c in quantity.components))

    sources = tuple(
        replace(s, size=replace(s.size, component=replace(s.size.component, u=factor * s.size.component.u)))
        if instrument in (s.name, ALL)
        else s
        for s in study.sources
    )
    return replace(_changed(study, scaled), sources=sources)


def _changed(study: Study, change: Change) -> Study:
    """The study with `change(instrument, quantity)` in place of each quantity that is measured or known."""
    materials = tuple(
        replace(
            each,
            constants={**each.constants, **{k: change(f"{each.name}.{k}", q) for k, q in each.known.items()}},
            density=each.density and change(f"{each.name}.density", each.density),
        )
        for each in study.materials
    )
    specimens = tuple(_changed_specimen(study, each, change) for each in study.specimens)
    return replace(study, materials=materials, specimens=specimens)


def _changed_specimen(study: Study, specimen: Specimen, change: Change) -> Specimen:
    """One gauge reads the substrate and the total, and another the coatings."""
    substrate = substrate_of(study, specimen)
    layers = tuple(
        layer
        if layer.by_difference
        else replace(layer, thickness=change("thickness" if n == substrate else "coating", layer.thickness))
        for n, layer in enumerate(specimen.layers)
    )
    return replace(
        specimen,
        length=change("length", specimen.length),
        width=change("width", specimen.width),
        layers=layers,
        thickness=specimen.thickness and change("thickness", specimen.thickness),
        mass=specimen.mass and change("mass", specimen.mass),
        frequencies={name: change("frequency", each) for name, each in specimen.frequencies.items()},
    )


def substrate_of(study: Study, specimen: Specimen) -> int:
    """Which layer is the substrate: that of the design's ranges, or else the thickest."""
    if ranges := study.design.optimise:
        return len(specimen.layers) // 2 if ranges.stages[0] != (0,) else 0
    return max(range(len(specimen.layers)), key=lambda n: specimen.layers[n].thickness.value)
