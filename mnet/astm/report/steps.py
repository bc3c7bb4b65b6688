"""The seven steps of UNCERT CoP 13, as sections of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from mnet.astm import Result
from mnet.astm.report.worksheets import worksheet
from mnet.formatting import percent, with_unit
from mnet.gum import Estimate
from mnet.report.budget import correlation_table, plot_budget
from mnet.report.document import Block, Chart, Paragraph, Section, Table
from mnet.report.inputs import degrees_of_freedom, inputs_section
from mnet.report.statement import plus_minus

MEASURANDS = {
    "E": "Dynamic Young's modulus",
    "G": "Dynamic shear modulus",
    "nu": "Poisson's ratio",
    "E_longitudinal": "Young's modulus from the longitudinal mode",
    "E_edgewise": "Young's modulus from edgewise flexure",
}
_FORMULAS = {
    ("bar", "flexural-1"): "E = 0.9465 (m f²/b) (L/t)³ T1",
    ("bar", "edgewise-1"): "E = 0.9465 (m f²/t) (L/b)³ T1",
    ("bar", "longitudinal-1"): "E = 4 m f² L/(b t K)",
    ("bar", "torsional-1"): "G = 4 m f² L/(b t) × {}",
    ("rod", "flexural-1"): "E = 1.6067 m f² (L³/D⁴) T1′",
    ("rod", "edgewise-1"): "E = 1.6067 m f² (L³/D⁴) T1′",
    ("rod", "longitudinal-1"): "E = 16 m f² L/(π D² K)",
    ("rod", "torsional-1"): "G = 16 m f² L/(π D²)",
}
_TORSION = {"B/(1+A)": "the factor B/(1 + A) of the 1997 edition", "R": "the factor R of the later editions"}
MOST_CHARTS = 9
_MOST_WORKSHEETS_IN_A_TERMINAL = 6


def steps(result: Result) -> list[Section]:
    """A terminal shows the worksheets alone, and where they are simplified, what that costs."""
    linear = result.parameters
    return [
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
        Section("Step 7. Statement of the results", list(_statements(result))),
    ]


def method(result: Result) -> str:
    options = result.study.options
    twisted = any("G" in each.parameters and not each.is_rod for each in result.specimens.values())
    torsion = f" G of a bar uses {_TORSION[options.torsion]}." * twisted
    coefficients = "exact derivatives" if options.coefficients == "exact" else "its simplified coefficients"
    return (
        f"The uncertainty was evaluated by the steps of UNCERT CoP 13 (2000), with {coefficients}.{torsion}"
    )


def _measurands(result: Result) -> Iterator[Block]:
    present = {name.rpartition(".")[2] for name in result.parameters}
    names = [f"{text} ({symbol})" for symbol, text in MEASURANDS.items() if symbol in present]
    iterated = " nu = E/2G − 1 is iterated with the correction to E until it no longer changes." * (
        "nu" in present
    )
    yield Paragraph(f"{'. '.join(names)}.{iterated}")
    yield Table(("Shape", "Mode", "Formula"), _formulas(result))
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


def _formulas(result: Result) -> list[tuple[str, str, str]]:
    used = {
        ("rod" if each.is_rod else "bar", mode.name)
        for each in result.specimens.values()
        for mode in each.modes
    }
    factor = "R" if result.study.options.torsion == "R" else "B/(1 + A)"
    rows = [(*key, formula.format(factor)) for key, formula in _FORMULAS.items() if key in used]
    if not all(each.parameters for each in result.specimens.values()):
        rows.append(("coated bar", "flexural-1", "Bending stiffness of the layers about their neutral axis"))
    return rows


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
    extra = [source.name for source in result.study.sources]
    for count, (name, estimate) in enumerate(result.parameters.items()):
        table = worksheet(estimate, result.parameters.inputs, MEASURANDS[name.rpartition(".")[2]], extra)
        note = (
            "cᵢ is the relative sensitivity (x/y)·∂y/∂x, and uᵢ(y) the source's contribution to the result."
        )
        yield replace(table, note="" if count else note)
        if estimate.u and count < MOST_CHARTS:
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
            s: result.parameters[name] for s in MEASURANDS if (name := f"{material}.{s}") in result.parameters
        }
        what = (
            f"Specimen {batch[0].name}, a single test"
            if len(batch) == 1
            else f"{material}, the mean of {len(batch)} specimens"
        )
        yield Paragraph(
            f"{what}: " + "; ".join(f"{symbol} = {stated(y)}" for symbol, y in own.items()) + ".",
            strong=True,
        )
    for name, y in result.parameters.items():
        if name.rpartition(".")[0] not in result.batches:
            yield Paragraph(f"By the composite-beam formula: {name} = {stated(y)}.")
    k = sorted({f"{y.k:.3g}" for y in result.parameters.values()}, key=float)
    covered = sorted(
        {percent(y.probability, 2 if y.probability < 0.985 else 3) for y in result.parameters.values()}
    )
    yield Paragraph(
        f"Each ± is an expanded uncertainty: the combined standard uncertainty times the coverage factor "
        f"k = {_span(k)}. The interval has a coverage probability of about {_span(covered)}. "
        f"Homogeneous specimens were evaluated with the formulas of ASTM E1876. {method(result)}"
    )


def _span(ordered: Sequence[str]) -> str:
    return ordered[0] if len(ordered) == 1 else f"{ordered[0]} to {ordered[-1]}"


def stated(y: Estimate | None) -> str:
    return plus_minus(y.value, y.U, y.unit) if y else "–"
