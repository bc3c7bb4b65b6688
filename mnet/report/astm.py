"""The report of `mnet astm`: the results, then the seven steps of UNCERT CoP 13."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING

from mnet.astm import Result, SpecimenResult
from mnet.gum import Estimate
from mnet.report.astm_worksheets import worksheet
from mnet.report.budget import correlation_table, evaluation_json, parameters_json, plot_budget, results_table
from mnet.report.document import Block, Chart, Document, Paragraph, Section, Table
from mnet.report.figure import COLOURS, new_figure, plain
from mnet.report.inputs import degrees_of_freedom, inputs_section
from mnet.report.monte_carlo import monte_carlo_section
from mnet.report.numbers import percent, plus_minus, with_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["document", "estimates", "plot_batch", "to_json"]

_MEASURANDS = {
    "E": "Dynamic Young's modulus",
    "G": "Dynamic shear modulus",
    "nu": "Poisson's ratio",
    "E_longitudinal": "Young's modulus from the longitudinal mode",
    "E_edgewise": "Young's modulus from edgewise flexure",
}
_TORSION = {"B/(1+A)": "the factor B/(1 + A) of the 1997 edition", "R": "the factor R of the later editions"}
_MOST_CHARTS = 9
_MOST_WORKSHEETS_IN_A_TERMINAL = 6


def document(result: Result) -> Document:
    linear, options = result.parameters, result.study.options
    sections = [
        *([Section("Each specimen", list(_each_specimen(result)))] if _batches(result) else []),
        Section("Step 1. Measurands and formulas", list(_measurands(result)), report_only=True),
        Section(
            "Steps 2 and 3. Sources of uncertainty, and their types", list(_sources(result)), report_only=True
        ),
        Section(
            "Step 4. Standard uncertainties and sensitivity coefficients",
            list(_worksheets(result)),
            report_only=len(linear) > _MOST_WORKSHEETS_IN_A_TERMINAL,
        ),
        Section(
            "Steps 5 and 6. Combined and expanded uncertainty",
            list(_combined(result)),
            report_only=linear is result.exact,
        ),
        Section("Step 7. Statement of the results", list(_statements(result)), report_only=True),
        *([monte_carlo_section(result.monte_carlo)] if result.monte_carlo else []),
    ]
    return Document(
        "Elastic constants by ASTM E1876",
        [results_table(linear), Paragraph(_method(result))],
        subtitle=result.study.title,
        warnings=_warnings(result),
        sections=sections,
        options={"torsion": options.torsion, "coefficients": options.coefficients},
        seed=result.monte_carlo.seed if result.monte_carlo else None,
    )


def to_json(result: Result) -> dict[str, object]:
    options = result.study.options
    specimens = {
        name: {
            "material": each.material,
            "density": each.density,
            "parameters": parameters_json(each.parameters),
            "modes": [asdict(mode) for mode in each.modes],
        }
        for name, each in result.specimens.items()
    }
    return {
        **evaluation_json(result.parameters, result.monte_carlo),
        "specimens": specimens,
        "options": {"torsion": options.torsion, "coefficients": options.coefficients},
        **(
            {}
            if result.exact is result.parameters
            else {"exact_u": {n: y.u for n, y in result.exact.items()}}
        ),
        "rejected": [
            {"place": each.place, "cause": each.cause, "cure": each.cure} for each in result.rejected
        ],
        "warnings": _warnings(result),
    }


def estimates(result: Result) -> Iterator[tuple[str, Estimate]]:
    """What is exported: each specimen's own constants, each batch's mean, and the coatings."""
    for specimen in result.specimens.values():
        yield from ((f"{specimen.name}.{symbol}", y) for symbol, y in specimen.parameters.items())
    batches = result.batches
    for name, y in result.parameters.items():
        owner, _, symbol = name.rpartition(".")
        if owner not in batches:
            yield name, y
        elif len(batches[owner]) > 1:
            yield f"{owner} (mean of {len(batches[owner])}).{symbol}", y


def plot_batch(batch: Sequence[SpecimenResult], mean: Estimate) -> "Figure":
    """Each bar's value ± U, against the batch's mean ± U."""
    symbol = mean.name.rpartition(".")[2]
    own = {each.name: each.parameters[symbol] for each in batch if symbol in each.parameters}
    size, unit = (1e9, " (GPa)") if mean.unit else (1.0, "")
    figure, (panel,) = new_figure(height=2.6)
    panel.axhspan(
        (mean.value - mean.U) / size, (mean.value + mean.U) / size, color=COLOURS[5], alpha=0.25, linewidth=0
    )
    panel.axhline(mean.value / size, color=COLOURS[0], linewidth=1)
    places = range(1, len(own) + 1)
    values, widths = [y.value / size for y in own.values()], [y.U / size for y in own.values()]
    panel.errorbar(places, values, widths, fmt="o", color=COLOURS[6], markersize=4, capsize=2, linewidth=1)
    if len(own) <= 20:
        panel.set_xticks(places, [plain(name[:16]) for name in own], rotation=45 * (len(own) > 6))
    panel.set(xlim=(0.5, len(own) + 0.5), xlabel="Specimen", ylabel=plain(mean.name[-30:]) + unit)
    return figure


def _warnings(result: Result) -> list[str]:
    return [
        *(f"Left out: {each.place}: {each.cause}. {each.cure}" for each in result.rejected),
        *result.warnings,
    ]


def _batches(result: Result) -> dict[str, list[SpecimenResult]]:
    return {material: batch for material, batch in result.batches.items() if len(batch) > 1}


def _method(result: Result) -> str:
    options = result.study.options
    twisted = any("G" in each.parameters and not each.is_rod for each in result.specimens.values())
    torsion = f" G of a bar uses {_TORSION[options.torsion]}." * twisted
    coefficients = "exact derivatives" if options.coefficients == "exact" else "its simplified coefficients"
    return (
        f"The uncertainty was evaluated by the steps of UNCERT CoP 13 (2000), with {coefficients}.{torsion}"
    )


def _each_specimen(result: Result) -> Iterator[Block]:
    for count, (material, batch) in enumerate(_batches(result).items()):
        symbols = [symbol for symbol in _MEASURANDS if f"{material}.{symbol}" in result.parameters]
        rows = [(each.name, *(_stated(each.parameters.get(symbol)) for symbol in symbols)) for each in batch]
        note = "Value ± U of one test. The mean takes Type B errors as common to all bars, and adds their scatter."
        yield Table(
            ("Specimen", *symbols), rows, caption=f"The {len(batch)} specimens of {material}", note=note
        )
        if count < _MOST_CHARTS:
            mean = result.parameters[f"{material}.{symbols[0]}"]
            yield Chart(
                partial(plot_batch, batch, mean), caption="Each specimen ± U; the band is the mean ± U."
            )


def _measurands(result: Result) -> Iterator[Block]:
    present = {name.rpartition(".")[2] for name in result.parameters}
    names = [f"{text} ({symbol})" for symbol, text in _MEASURANDS.items() if symbol in present]
    iterated = " nu = E/2G − 1 is iterated with the correction to E until it no longer changes." * (
        "nu" in present
    )
    yield Paragraph(f"{'. '.join(names)}.{iterated}")
    shapes = [
        (
            each.name,
            each.material if each.parameters else f"{each.material}, coated",
            "rod" if each.is_rod else "bar",
            f"{each.length_over_thickness:.4g}",
            "–" if each.is_rod else f"{each.width_over_thickness:.4g}",
            with_unit(each.density, "kg/m^3", 5),
        )
        for each in result.specimens.values()
    ]
    yield Table(("Specimen", "Material", "Shape", "L/t or L/D", "b/t", "Density"), shapes)
    modes = [
        (
            each.name,
            mode.name,
            mode.gives,
            with_unit(mode.measured, "Hz", 6),
            with_unit(mode.model, "Hz", 6),
            "–" if mode.formula_error is None else f"{100 * mode.formula_error:+z.2f} %",
        )
        for each in result.specimens.values()
        for mode in each.modes
    ]
    note = (
        "The model frequency is the formula's, with the material's reported constants. The formula's error is that "
        "of the modulus, against a 3D model of the same shape. It is neither corrected for nor part of U."
    )
    if modes:
        yield Table(("Specimen", "Mode", "Gives", "Measured", "Model", "Formula's error"), modes, note=note)


def _sources(result: Result) -> Iterator[Block]:
    extra = ", ".join(source.name for source in result.study.sources)
    yield Paragraph(
        "Type A is the scatter of repeated readings or of several bars; Type B is everything else. "
        + (
            f"The laboratory's further sources are: {extra}."
            if extra
            else "No allowance is made for temperature, supports, shape or anisotropy."
        )
    )
    yield from inputs_section(result.exact.inputs).blocks


def _worksheets(result: Result) -> Iterator[Block]:
    for count, (name, estimate) in enumerate(result.parameters.items()):
        table = worksheet(estimate, result.parameters.inputs, _MEASURANDS[name.rpartition(".")[2]])
        note = (
            "cᵢ is the relative sensitivity (x/y)·∂y/∂x, and uᵢ(y) the source's contribution to the result."
        )
        yield replace(table, note="" if count else note)
        if estimate.u and count < _MOST_CHARTS:
            yield Chart(partial(plot_budget, estimate))


def _combined(result: Result) -> Iterator[Block]:
    simplified = result.exact is not result.parameters
    rows = []
    for name, y in result.parameters.items():
        u, U, exact = (with_unit(each, y.unit, 3, like=y.value) for each in (y.u, y.U, result.exact[name].u))
        ratio = f"{y.u / result.exact[name].u:.2f}" if result.exact[name].u else "–"
        rows.append(
            (name, u, degrees_of_freedom(y.dof), f"{y.k:.3g}", U, *((exact, ratio) if simplified else ()))
        )
    header = ("Quantity", "u", "Effective dof", "k", "U", *(("Exact u", "u / exact u") if simplified else ()))
    note = "The effective degrees of freedom are by Welch–Satterthwaite." + simplified * (
        " The simplified coefficients leave out how the corrections depend on the dimensions, and take nu's relative "
        "uncertainty for that of E/G. A ratio below 1 is an understatement."
    )
    yield Table(header, rows, note=note)
    if len(result.parameters) > 1 and not simplified:
        yield replace(correlation_table(result.parameters), caption="Correlation of the results")


def _statements(result: Result) -> Iterator[Block]:
    for material, batch in result.batches.items():
        own = {
            s: result.parameters[name]
            for s in _MEASURANDS
            if (name := f"{material}.{s}") in result.parameters
        }
        what = (
            f"Specimen {batch[0].name}, a single test"
            if len(batch) == 1
            else f"{material}, the mean of {len(batch)} specimens"
        )
        yield Paragraph(
            f"{what}: " + "; ".join(f"{symbol} = {_stated(y)}" for symbol, y in own.items()) + ".",
            strong=True,
        )
    k = sorted({f"{y.k:.3g}" for y in result.parameters.values()}, key=float)
    covered = sorted(
        {percent(y.probability, 2 if y.probability < 0.985 else 3) for y in result.parameters.values()}
    )
    yield Paragraph(
        f"Each ± is an expanded uncertainty: the combined standard uncertainty times the coverage factor k = {_span(k)}. "
        f"The interval has a coverage probability of about {_span(covered)}. "
        f"Homogeneous specimens were evaluated with the formulas of ASTM E1876. {_method(result)}"
    )


def _span(ordered: Sequence[str]) -> str:
    return ordered[0] if len(ordered) == 1 else f"{ordered[0]} to {ordered[-1]}"


def _stated(y: Estimate | None) -> str:
    return plus_minus(y.value, y.U, y.unit) if y else "–"
