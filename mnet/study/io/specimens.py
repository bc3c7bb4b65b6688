"""From a study file's specimen tables to specimens: defaults filled in, shared substrates resolved."""

import math
from collections.abc import Callable, Mapping, Sequence

from mnet.errors import InputError, located, unknown
from mnet.gum import Quantity
from mnet.study import Layer, Rod, Specimen, Study, Tolerance
from mnet.study.io.schema import LayerTable, SpecimenTable

Tolerances = Mapping[str, Tolerance]
#: Raises InputError if a specimen's own data contradict each other.
RowCheck = Callable[[Study, Specimen | Rod], object]


def build_specimens(tables: Sequence[SpecimenTable], tolerances: Tolerances) -> list[Specimen | Rod]:
    bars = {table.name: table for table in tables if not table.diameter}
    return [build_specimen(table, tolerances, bars) for table in tables]


def build_specimen(
    table: SpecimenTable, tolerances: Tolerances, bars: Mapping[str, SpecimenTable]
) -> Specimen | Rod:
    def default(quantity: Quantity | None, *kinds: str) -> Quantity:
        if quantity is None:
            raise InputError("this key is missing", cure="Add it, with its unit.", place=kinds[0])
        return _with_default(quantity, tolerances, *kinds)

    mass = table.mass and default(table.mass, "mass")
    frequencies = {name: default(value, "frequency") for name, value in table.frequencies.items()}
    with located(f"specimens[{table.name}]"):
        first = _first_measured(table, bars)
        length = default(table.length or first.length, "length")
        if not table.diameter:
            width = default(table.width or first.width, "width")
            total = table.thickness and default(table.thickness, "thickness")
            layers = _layers(table, first, total, tolerances)
    if table.diameter:
        diameter = default(table.diameter, "diameter", "thickness")
        return Rod(table.name, table.material or "", length, diameter, mass, frequencies)
    # A lone layer with no thickness of its own has taken the total, which is then no second measurement.
    lone = len(layers) == 1 and _layer_tables(table)[0].thickness is None
    return Specimen(
        table.name,
        length,
        width,
        layers,
        None if lone else total,
        mass,
        frequencies,
        tuple(default(peak, "frequency") for peak in table.peaks),
        table.same_substrate_as,
        table.identify,
    )


def _with_default(quantity: Quantity, tolerances: Tolerances, *kinds: str) -> Quantity:
    tolerance = next((tolerances[kind] for kind in kinds if kind in tolerances), None)
    return tolerance.as_default(quantity) if tolerance else quantity


def _first_measured(table: SpecimenTable, bars: Mapping[str, SpecimenTable]) -> SpecimenTable:
    for _ in bars:  # a circle is reported by the study
        if table.same_substrate_as is None:
            break
        if table.same_substrate_as not in bars:
            raise unknown("specimen", table.same_substrate_as, bars).at("same_substrate_as")
        table = bars[table.same_substrate_as]
    return table


def _layer_tables(table: SpecimenTable) -> tuple[LayerTable, ...]:
    if table.layers is not None:
        return table.layers
    return (LayerTable.model_construct(material=table.material or ""),)


def _layers(
    table: SpecimenTable, first: SpecimenTable, total: Quantity | None, tolerances: Tolerances
) -> tuple[Layer, ...]:
    tables, of_first = _layer_tables(table), _layer_tables(first)
    stated = [layer.thickness for layer in tables]
    if len(stated) == 1:
        stated[0] = stated[0] or total
    if stated and of_first and first is not table and stated[0] is None:
        stated[0] = of_first[0].thickness or (first.thickness if len(of_first) == 1 else None)
    thickest = max(filter(None, stated), key=lambda each: each.value, default=None)
    thicknesses = [
        each and _with_default(each, tolerances, *(() if each is thickest else ("coating",)), "thickness")
        for each in stated
    ]
    measured = [each for each in thicknesses if each]
    if len(measured) < len(tables) - (total is not None):
        place = "thickness" if table.layers is None else f"layers[{thicknesses.index(None) + 1}].thickness"
        cure = "Add it, with its unit."
        if len(tables) > 1:
            cure += " One layer may be left to the total thickness."
        raise InputError("this key is missing", cure=cure, place=place)
    return tuple(
        Layer(
            layer.material,
            each or _remainder(total, measured),
            layer.orientation or table.orientation,
            not each,
        )
        for layer, each in zip(tables, thicknesses, strict=True)
    )


def _remainder(total: Quantity | None, others: list[Quantity]) -> Quantity:
    """Return what the total leaves, with a tolerance so wide that the sum constraint alone decides."""
    assert total is not None
    value = total.value - sum(each.value for each in others)
    if value <= 1e-9 * total.value:
        raise InputError(
            "the other layers fill the total thickness, and leave none for this one",
            cure="Check the thicknesses.",
            place="layers",
        )
    reach = 6 * math.hypot(total.u, *(each.u for each in others))
    return Quantity.from_tolerance(value, min(reach, value), unit="m")
