"""A design's advice in words: what to improve, and how much rests on the guesses."""

import math
from collections.abc import Iterator, Sequence

from mnet.formatting import percent, significant, with_unit
from mnet.pretest.result import Design, Improvement, WrongGuess
from mnet.report.document import Block, Paragraph, Section, Table

#: A total thickness is sampled, so a score is good to about this fraction.
_NOISE = 0.005


def joined(specimens: Sequence[str]) -> str:
    return " + ".join(specimens)


def improvements_section(result: Design) -> Iterator[Section]:
    score, target = result.plan.score, result.study.design.target
    header = ("Instrument", "Tolerance", "Halved", "Change", "Perfect")
    rows = [_improvement_row(each, score) + (_needed(each),) * bool(target) for each in result.improvements]
    note = "The plan's score with one tolerance halved, and with none."
    if any(max(each.halved, each.perfect) > (1 + _NOISE) * score for each in result.improvements):
        note += (
            " Where it rises, read that as no gain: the design takes the layers and their total to agree exactly, "
            "and rectangular tolerances then narrow each other least."
        )
    blocks: list[Block] = []
    if rows:
        blocks.append(
            Table((*header, f"Needed for {100 * target:g} %") if target else header, rows, note=note)
        )
        blocks.append(Paragraph(_target_verdict(result)))
    if found := result.one_bar:
        blocks.append(
            Paragraph(
                f"Measure {found.bare}, and then coat that very bar to make {found.coated}: the score falls from "
                f"{percent(score, 3)} to {percent(found.score, 3)}. State it with same_substrate_as."
            )
        )
    if blocks:
        yield Section("What to improve", blocks)


def _improvement_row(each: Improvement, score: float) -> tuple[str, ...]:
    change = f"{100 * (each.halved / score - 1):+z.1f} %" if score else "–"
    perfect = each.perfect if each.perfect > _NOISE * score else 0.0
    tolerance = "–" if each.tolerance is None else f"± {_width(each, each.tolerance)}"
    return each.instrument, tolerance, percent(each.halved, 3), change, percent(perfect, 3)


def _width(each: Improvement, width: float) -> str:
    if each.instrument == "frequency":
        return f"{100 * width:.3g} %"
    return with_unit(float(f"{width:.3g}"), each.unit)


def _needed(each: Improvement) -> str:
    if each.factor is None or each.factor == 1:
        return "met already" if each.factor else "none will do"
    value = each.factor * (each.tolerance or 1.0)
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    down = math.floor(value / step) * step  # so that the figure shown does meet the target
    return f"± {_width(each, down)}" if each.tolerance else f"× {significant(down, 2)}"


def _target_verdict(result: Design) -> str:
    target = result.study.design.target
    if target is None:
        return "--target gives the tolerances that would reach an uncertainty."
    if result.plan.score <= target:
        return f"The plan meets the target of {100 * target:g} %."
    if alone := [each.instrument for each in result.improvements if each.factor and each.tolerance]:
        return f"The plan misses the target. A tighter tolerance on {' or '.join(alone)} would reach it."
    cure = "Improve several, or change the specimens."
    if not any(each.factor for each in result.improvements):
        cure = "Nor will all together: change the specimens."
    return f"The plan misses the target, and no one instrument will reach it. {cure}"


def guesses_section(result: Design) -> Iterator[Section]:
    guesses = result.wrong_guesses
    if not guesses:
        return
    header = ("Moduli", "Plan's score", "Best set", "Its score", "First set's rank", "Rank correlation")
    rows = [
        (
            f"{each.material} × {each.factor:g}",
            percent(each.score, 3) if math.isfinite(each.score) else "not identifiable",
            "the same"
            if result.sets and each.best == result.sets[0].specimens
            else joined(each.best) or "none",
            percent(each.best_score, 3),
            str(each.rank),
            significant(each.correlation),
        )
        for each in guesses
    ]
    columns = len(header) if result.sets else 2
    note = "The correlation is Spearman's, with the ranking above: 1 is the same order." * bool(result.sets)
    blocks: list[Block] = [Table(header[:columns], [row[:columns] for row in rows], note=note)]
    if result.sets:
        blocks.append(Paragraph(_guess_verdict(guesses)))
    yield Section("If a guess is off by a factor of two", blocks)


def _guess_verdict(guesses: Sequence[WrongGuess]) -> str:
    if not all(math.isfinite(each.first_score or 0.0) for each in guesses):
        return "The choice does not hold: under one of these, the first set cannot identify the unknowns."
    if all(each.rank == 1 for each in guesses):
        return "The choice holds: the same set comes first."
    loss = max(each.first_score / each.best_score for each in guesses if each.first_score and each.best_score)
    return (
        f"Another set can come first. This one then scores at most {100 * (loss - 1):.1f} % above the best."
    )
