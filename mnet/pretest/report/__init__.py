"""The report of a design."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from mnet.formatting import percent, significant, with_unit
from mnet.pretest.report.advice import guesses_section, improvements_section, joined
from mnet.pretest.report.data import to_json
from mnet.pretest.report.plots import MOST_SETS, plot_sets
from mnet.pretest.result import Design, Plan, PlannedMode, RankedSet
from mnet.report.budget import shares_table
from mnet.report.document import Block, Chart, Document, Paragraph, Section, Table
from mnet.report.inputs import inputs_section
from mnet.report.shapes import CAPTION, MOST_SHAPES, plot_shapes

__all__ = ["document", "plot_sets", "to_json"]

_MOST_COLUMNS = 6
_MEANINGS = {
    "worst": "the largest relative standard uncertainty of a constant",
    "determinant": "the geometric mean of the constants' relative standard uncertainties along their principal axes",
}


def document(result: Design) -> Document:
    study, plan = result.study, result.plan
    sections = [
        *_ranking(result),
        *_unidentifiable(result),
        Section("Predicted budget of the plan", _budget(plan)),
        *improvements_section(result),
        *guesses_section(result),
        _bench(plan),
        inputs_section(plan.parameters.inputs),
    ]
    return Document(
        study.title or "Design of the specimens",
        [Paragraph(_verdict(result), strong=True), _specimens(plan), Paragraph(_method(result))],
        subtitle="Predicted uncertainties, before any specimen is made",
        warnings=result.warnings,
        sections=sections,
        options={
            "criterion": study.design.criterion,
            "most specimens in a set": result.size_limit,
            "weighting": study.options.weighting,
            "mesh": study.options.mesh,
            "thickness constraint": study.options.thickness_constraint,
        },
        seed=study.options.seed,
    )


def _verdict(result: Design) -> str:
    score = percent(result.plan.score, 3)
    if not result.optimised:
        return f"The best set is {joined(result.sets[0].specimens)}, with a score of {score}."
    bars = sum(each.same_substrate_as is None for each in result.plan.study.specimens)
    text = f"The proposal of {bars} {'bar' if bars == 1 else 'bars'} has a score of {score}."
    if result.gain is None:
        return text
    best = result.sets[0]
    ratio = f"{significant(result.gain, 2)} times as much"
    return f"{text} The best set of the candidates, {joined(best.specimens)}, has {percent(best.score, 3)}: {ratio}."


def _method(result: Design) -> str:
    name = result.study.design.criterion
    meaning = _MEANINGS.get(name, f"the relative standard uncertainty of {name}")
    judged = result.plan.relative_u if name in _MEANINGS else [name]
    ratios = " That of a Poisson's ratio is absolute." * any(".nu" in each for each in judged)
    spare = sum(len(each.frequencies) > 2 for each in result.plan.study.specimens)
    return (
        f"The score is {meaning}, as `mnet identify` would report it if the materials are as guessed and every "
        f"reading is as planned.{ratios} A ± is the half-width of a rectangular distribution."
    ) + bool(spare) * (
        " With more than two modes, their ratios help to fix a specimen's dimensions. That gain is real only if "
        "the layers are as even, and the materials as symmetric, as the model has them."
    )


def _specimens(plan: Plan) -> Table:
    rows = [
        (
            each.name,
            with_unit(each.length.value, "m"),
            with_unit(each.width.value, "m"),
            " + ".join(f"{layer.material} {with_unit(layer.thickness.value, 'm')}" for layer in each.layers),
            with_unit(each.mass.value, "kg", 4) if each.mass else "not weighed",
        )
        for each in plan.study.specimens
    ]
    again = [
        f"{each.name} is the bar {each.same_substrate_as}, measured again."
        for each in plan.study.specimens
        if each.same_substrate_as
    ]
    note = " ".join([*again, *["The coating process must leave the substrate as it was."] * bool(again)])
    return Table(("Specimen", "Length", "Width", "Layers", "Mass"), rows, caption="The plan", note=note)


def _ranking(result: Design) -> Iterator[Section]:
    if not result.sets:
        return
    shown = result.sets[:MOST_SETS]
    blocks: list[Block] = [_sets_table(shown, loose=False)]
    if len(shown) < len(result.sets):
        blocks.append(
            Paragraph(f"These are the best {len(shown)} of {len(result.sets)} sets. --json lists all.")
        )
    if result.size_limit < len(result.study.specimens):
        blocks.append(
            Paragraph(f"A set has at most {result.size_limit} of the candidates. --specimens changes that.")
        )
    if shown[0].relative_u_unconstrained:
        blocks.append(_sets_table(shown, loose=True))
    blocks.append(Chart(partial(plot_sets, result), caption="Relative standard uncertainty of each constant"))
    yield Section("Sets of the candidates, best first", blocks)


def _sets_table(sets: Sequence[RankedSet], *, loose: bool) -> Table:
    names = sorted(sets[0].relative_u, key=lambda name: -sets[0].relative_u[name])[:_MOST_COLUMNS]
    names = [name for name in sets[0].relative_u if name in names]
    rows = [
        (
            joined(each.specimens),
            *[percent(each.score, 3)] * (not loose),
            *(
                percent((each.relative_u_unconstrained if loose else each.relative_u)[name], 3)
                for name in names
            ),
        )
        for each in sets
    ]
    caption = "Had no total thickness been measured" if loose else "Relative standard uncertainty"
    note = "The least certain constants are shown." * (len(names) < len(sets[0].relative_u))
    return Table(("Set", *["Score"] * (not loose), *names), rows, caption=caption, note=note)


def _unidentifiable(result: Design) -> Iterator[Section]:
    failed = result.unidentifiable
    if len(failed) > MOST_SETS:
        counts = Counter(each.reason for each in failed).most_common(MOST_SETS)
        examples = {each.reason: joined(each.specimens) for each in reversed(failed)}
        rows = [(reason, str(count), examples[reason]) for reason, count in counts]
        table = Table(("Reason", "Sets", "For example"), rows, note=f"--json lists all {len(failed)}.")
    else:
        table = Table(("Set", "Reason"), [(joined(each.specimens), each.reason) for each in failed])
    if failed:
        yield Section("Sets that cannot identify the unknowns", [table])


def _budget(plan: Plan) -> list[Block]:
    rows = [
        (
            name,
            with_unit(each.value, each.unit, 4),
            with_unit(each.u, each.unit, 2, like=each.value),
            percent(each.relative_u, 3),
        )
        for name, each in plan.parameters.items()
    ]
    blocks: list[Block] = [Table(("Quantity", "Guess", "u", "Relative u"), rows)]
    worst = sorted(plan.relative_u, key=lambda name: -plan.relative_u[name])[:_MOST_COLUMNS]
    if plan.score:
        blocks.append(shares_table({name: each for name, each in plan.parameters.items() if name in worst}))
    return blocks


def _bench(plan: Plan) -> Section:
    blocks: list[Block] = []
    for name, specimen in plan.specimens.items():
        header = ("Mode", "Expect", "Nearest other", "Nodes at x", "Lengthwise nodes", "Strike and listen")
        blocks.append(Table(header, list(map(_mode_row, specimen.modes)), caption=name))
        indices = [specimen.shapes.names.index(mode.name) for mode in specimen.modes][:MOST_SHAPES]
        blocks.append(Chart(partial(plot_shapes, specimen.shapes, indices), caption=f"{name}. {CAPTION}"))
    text = (
        "Support the specimen on the nodes. Places are in mm from a corner: x along the length, y across the "
        "width and z through the thickness. Any place that mirrors the one given serves as well."
    )
    return Section("Modes to measure", [Paragraph(text), *blocks])


def _mode_row(mode: PlannedMode) -> tuple[str, ...]:
    nodes, (x, y, _) = mode.nodes, 1e3 * mode.nodes.antinode
    along, across = (", ".join(f"{1e3 * each:.1f}" for each in row) for row in (nodes.along, nodes.across))
    places = {
        "length": "an end face",
        "width": f"side, x = {x:.1f}",
        "thickness": f"top, x = {x:.1f}, y = {y:.1f}",
    }
    return (
        mode.name,
        with_unit(mode.model, "Hz", 4),
        f"{mode.nearest} ({100 * (mode.nearest_frequency / mode.model - 1):+.0f} %)",
        along or "–",
        f"{'y' if nodes.face == 'top' else 'z'} = {across}" if across else "–",
        places[nodes.direction],
    )
