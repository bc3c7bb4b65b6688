"""The report of `mnet astm`: the results, then the seven steps of UNCERT CoP 13."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from mnet.astm import Result, SpecimenResult
from mnet.astm.report.steps import MEASURANDS, MOST_CHARTS, method, stated, steps
from mnet.gum import Estimate
from mnet.report.budget import evaluation_json, parameters_json, results_table
from mnet.report.document import Block, Chart, Document, Paragraph, Section, Table
from mnet.report.figure import COLOURS, new_figure, plain
from mnet.report.inputs import batch_warnings
from mnet.report.monte_carlo import monte_carlo_section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["document", "estimates", "plot_batch", "to_json"]


def document(result: Result) -> Document:
    linear, options = result.parameters, result.study.options
    sections = [
        *([Section("Each specimen", list(_each_specimen(result)))] if _batches(result) else []),
        *steps(result),
        *([monte_carlo_section(result.monte_carlo)] if result.monte_carlo else []),
    ]
    return Document(
        "Elastic constants by ASTM E1876",
        [results_table(linear), Paragraph(method(result))],
        subtitle=result.study.title,
        warnings=batch_warnings(result.rejected, result.warnings),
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
        "rejected": [str(error) for error in result.rejected],
        "warnings": batch_warnings(result.rejected, result.warnings),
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


def _batches(result: Result) -> dict[str, list[SpecimenResult]]:
    return {material: batch for material, batch in result.batches.items() if len(batch) > 1}


def _each_specimen(result: Result) -> Iterator[Block]:
    for count, (material, batch) in enumerate(_batches(result).items()):
        symbols = [symbol for symbol in MEASURANDS if f"{material}.{symbol}" in result.parameters]
        rows = [(each.name, *(stated(each.parameters.get(symbol)) for symbol in symbols)) for each in batch]
        note = "Value ± U of one test. The mean takes Type B errors as common to all bars, and adds their scatter."
        yield Table(
            ("Specimen", *symbols), rows, caption=f"The {len(batch)} specimens of {material}", note=note
        )
        if count < MOST_CHARTS:
            mean = result.parameters[f"{material}.{symbols[0]}"]
            yield Chart(
                partial(plot_batch, batch, mean), caption="Each specimen ± U; the band is the mean ± U."
            )
