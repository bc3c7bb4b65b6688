"""The warnings that go with a design's plan."""

from collections.abc import Iterator, Sequence

from mnet.formatting import listed, number
from mnet.notices import Notice
from mnet.pretest.result import Plan, RankedSet, WrongGuess
from mnet.study import Study
from mnet.study.notices import input_notices
from mnet.updating.notices import mixed_shapes

#: Above this the linear budget needs checking, as in `identify`.
_NONLINEAR = 0.1


def plan_notices(plan: Plan, ranked: Sequence[RankedSet]) -> Iterator[Notice]:
    """Warn of the plan's inputs, of modes that are hard to tell apart, and of a score that may mislead."""
    study = plan.study
    yield from input_notices(study, plan.parameters.inputs)
    for name, specimen in plan.specimens.items():
        yield from mixed_shapes(name, specimen.shapes)
        for mode in specimen.modes:
            if mode.gap < study.design.separation:
                yield Notice(
                    "close-modes",
                    f"{name}: {mode.name} at {number(mode.model, 'Hz', 4)} lies within {number(mode.gap, '%', 2)} "
                    f"of {mode.nearest}, and may be taken for it. Change the length or the width a little.",
                )
    if not any(each.u for each in plan.parameters.values()):
        text = "No input has an uncertainty, so every set is as good as another and the order means nothing."
        yield Notice("arbitrary-ranking", text)
    frequencies = [each for specimen in study.specimens for each in specimen.frequencies.values()]
    if study.options.weighting == "covariance" and not all(each.u for each in frequencies):
        yield Notice(
            "relative-weighting",
            "A frequency has no uncertainty, so the weighting is relative and not covariance. "
            'Add frequency = "0.1 %", or what your instrument gives, under [tolerances].',
        )
    if plan.score > _NONLINEAR:
        yield Notice(
            "linearity-unchecked",
            f"At {number(plan.score, '%', 2)} the predicted uncertainty is large, and being linear it is only a "
            "guide. Check the measured result with `mnet identify --monte-carlo 10000`.",
        )
    if study.design.optimise and ranked and ranked[0].score < 0.999 * plan.score:
        text = "The best set of the candidates beats the proposal: it has more bars, or other sizes or modes."
        yield Notice("proposal-not-best", text)


def margin_notices(case: WrongGuess, study: Study) -> Iterator[Notice]:
    """Warn of modes that cannot be measured in `study`, which is the plan at the moduli of `case`."""
    if outside := [
        f"{specimen.name}.{mode}"
        for specimen in study.specimens
        for mode, frequency in specimen.frequencies.items()
        if not study.design.can_measure(frequency.value)
    ]:
        yield Notice(
            "near-frequency-limit",
            f"If {case.material} is {number(case.factor)} times as stiff as guessed, {listed(outside)} will lie "
            "outside the frequency range. Narrow the range in the design, to leave a margin.",
        )
