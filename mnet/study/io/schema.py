"""The tables and keys of a study file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainValidator,
    StrictBool,
    StrictInt,
    ValidationInfo,
    model_validator,
)

from mnet.errors import InputError, check_limit, located, unknown
from mnet.fe.materials import BASES, Symmetry, constant_names, unit_of
from mnet.gum import Quantity
from mnet.io.quantities import parse_numbers, parse_quantity, parse_temperature, parse_uncertainty
from mnet.io.settings import (
    MAX_KEY,
    Density,
    Frequency,
    Length,
    Mass,
    Settings,
    at_most,
    decimal_of,
    measured,
    plain,
)
from mnet.study import Orientation, ThicknessMap, Tolerance
from mnet.study.conditions import air_density
from mnet.study.io.design_schema import DesignTable
from mnet.study.model import Batch, Weighting

MAX_MATERIALS, MAX_SOURCES, MAX_WORDS = 2000, 100, 2000
_FEWER_SOURCES = (
    "Combine those that act on the same inputs. Give an error of one value alone with that value."
)
_CONSTANTS = tuple(dict.fromkeys(name for symmetry in BASES for name in constant_names(symmetry)))
_BARS_ONLY = (
    "width",
    "thickness",
    "layers",
    "orientation",
    "same_substrate_as",
    "identify",
    "peaks",
    "recordings",
    "chamfer",
    "edge_radius",
    "attachments",
    "air",
    "supports",
)


def _tolerance(si: str) -> PlainValidator:
    return PlainValidator(lambda raw, info: Tolerance(*parse_uncertainty(raw, si, decimal_of(info))))


def _orientation(raw: object, info: ValidationInfo) -> Orientation:
    """Read one angle about the thickness direction, three Euler angles, or a rotation matrix."""
    if isinstance(raw, list) and raw and all(isinstance(row, list) for row in raw):
        return Orientation(matrix=tuple(tuple(parse_quantity(x, "").value for x in row) for row in raw))
    angles = raw if isinstance(raw, list) else [raw, "0 deg", "0 deg"]
    return Orientation(tuple(parse_quantity(angle, "rad", decimal_of(info)) for angle in angles))


def _thickness(raw: object, info: ValidationInfo) -> Quantity:
    """Read a thickness, whose readings may have places."""
    if not isinstance(raw, Mapping) or not raw.keys() & {"x", "y"}:
        found: Quantity = measured("m").func(raw, info)  # type: ignore[call-arg]
        return found
    if not raw.keys() >= {"readings", "x"}:
        raise InputError("a map needs its readings and their x", cure="Give both as lists. y is optional.")
    gauge = parse_quantity({key: raw[key] for key in raw.keys() - {"x", "y"}}, "m", decimal_of(info))
    lists = []
    for key in (key for key in ("readings", "x", "y") if key in raw):
        with located(key):
            lists.append(parse_numbers(raw[key], "m", str(raw.get("unit", "")), decimal_of(info)))
    return ThicknessMap.at(*lists).including(*(each for each in gauge.components if each.type == "B"))


def _air(raw: object, info: ValidationInfo) -> Quantity | None:
    if isinstance(raw, str) and not any(map(str.isdigit, raw)):
        return air_density(raw)
    return air_density(parse_quantity(raw, "kg/m^3", decimal_of(info)))


def _listed(raw: object) -> object:
    return raw if isinstance(raw, list | tuple) else [raw]


def _short(name: str) -> str:
    check_limit(len(name), MAX_KEY, "characters in a name", "Shorten it.")
    return name


Thickness = Annotated[Quantity, PlainValidator(_thickness)]
Air = Annotated[Quantity, PlainValidator(_air)]
#: A place, or a size that may be zero.
Distance = Annotated[Quantity, measured("m", positive=False)]
Name = Annotated[str, BeforeValidator(lambda raw: str(raw).strip() if type(raw) in (str, int) else raw)]
#: The name of a specimen or a source, which begins that of each of its inputs.
OwnName = Annotated[Name, AfterValidator(_short)]
Names = Annotated[tuple[Name, ...], BeforeValidator(lambda raw: [raw] if isinstance(raw, str) else raw)]
Oriented = Annotated[Orientation, PlainValidator(_orientation)]
Number = Annotated[float, plain("")]


class MaterialTable(Settings):
    symmetry: Symmetry = "isotropic"
    density: Density | None = None
    identify: Names | None = None
    orientation: Oriented | None = None
    constants: dict[str, Annotated[Quantity, PlainValidator(lambda quantity: quantity)]]

    @model_validator(mode="before")
    @classmethod
    def _gather_constants(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, Mapping):
            return data
        keys = [key for key in cls.model_fields if key != "constants"]
        constants = {}
        for key in (key for key in data if key not in keys):
            if key not in _CONSTANTS:
                raise unknown("key", key, (*keys, *_CONSTANTS))
            with located(key):
                constants[key] = parse_quantity(data[key], unit_of(key), decimal_of(info))
        return {key: data[key] for key in keys if key in data} | {"constants": constants}


class LayerTable(Settings):
    material: Name
    thickness: Thickness | None = None
    orientation: Oriented | None = None
    on_sides: Distance | None = None


class AttachmentTable(Settings):
    mass: Mass
    x: Distance
    y: Distance
    size: Distance | None = None
    height: Distance | None = None


class SupportsTable(Settings):
    stiffness: Annotated[Quantity, measured("N/m")]
    x: Annotated[tuple[Distance, ...], BeforeValidator(_listed)] = ()
    misplacement: Annotated[Tolerance, _tolerance("m")] | None = None


class ConditionsTable(Settings):
    air: Air | None = None
    supports: SupportsTable | None = None
    temperature: (
        Annotated[Quantity, PlainValidator(lambda raw, info: parse_temperature(raw, decimal_of(info)))] | None
    ) = None


class SpecimenTable(Settings):
    name: OwnName
    length: Length | None = None
    width: Length | None = None
    thickness: Thickness | None = None
    diameter: Length | None = None
    mass: Mass | None = None
    material: Name | None = None
    orientation: Oriented | None = None
    layers: tuple[LayerTable, ...] | None = None
    same_substrate_as: Name | None = None
    identify: Names = ()
    frequencies: dict[str, Frequency] = {}  # noqa: RUF012  (pydantic copies it)
    peaks: tuple[Frequency, ...] = ()
    recordings: Names = ()
    chamfer: Distance | None = None
    edge_radius: Distance | None = None
    attachments: Annotated[tuple[AttachmentTable, ...], BeforeValidator(_listed)] = ()
    air: Air | None = None
    supports: SupportsTable | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> "SpecimenTable":
        if (self.material is None) == (self.layers is None):
            raise InputError("either material or layers is needed", cure="Give one of the two.")
        stated = {
            key: value for key, value in self if getattr(value, "value", value)
        }  # a chamfer of 0 is none
        for key in (key for key in _BARS_ONLY if self.diameter and key in stated):
            raise InputError(f"a rod, which has a diameter, takes no {key}", cure="Leave one of the two out.")
        return self


class TolerancesTable(Settings):
    length: Annotated[Tolerance, _tolerance("m")] | None = None
    width: Annotated[Tolerance, _tolerance("m")] | None = None
    thickness: Annotated[Tolerance, _tolerance("m")] | None = None
    coating: Annotated[Tolerance, _tolerance("m")] | None = None
    diameter: Annotated[Tolerance, _tolerance("m")] | None = None
    mass: Annotated[Tolerance, _tolerance("kg")] | None = None
    frequency: Annotated[Tolerance, _tolerance("Hz")] | None = None
    clock: Annotated[Tolerance, _tolerance("")] | None = None


class OptionsTable(Settings):
    weighting: Weighting = "covariance"
    seed: StrictInt = 0
    k: Number | None = None
    probability: Number | None = None
    mesh: Literal["default", "fine"] = "default"
    thickness_constraint: StrictBool = True
    modes: Names = ("flexural-1", "torsional-1")
    torsion: Literal["B/(1+A)", "R"] = "B/(1+A)"
    coefficients: Literal["exact", "simplified"] = "exact"
    batch: Batch | None = None
    model_error: Annotated[float, plain("", positive=False)] = 0.0


class SourceTable(Settings):
    name: OwnName
    on: Annotated[
        Names, at_most(MAX_WORDS, "words", "A word such as mass stands for that of every specimen.")
    ]
    tolerance: Any = None
    distribution: Any = None
    standard: Any = None
    expanded: Any = None
    k: Any = None
    dof: Any = None


class CorrelationTable(Settings):
    inputs: tuple[Name, Name]
    r: Annotated[float, plain("", positive=False)]


def _columns(raw: object) -> tuple[str | int, ...]:
    entries: list[Any] = raw if isinstance(raw, list) else [raw]
    if not 0 < len(entries) <= 1000 or any(type(each) not in (str, int) for each in entries):
        raise InputError("a column's header or number is needed", cure='Write "Länge", 3 or a list of such.')
    return tuple(entries)


class StudyFile(Settings):
    title: str = ""
    materials: Annotated[dict[str, MaterialTable], at_most(MAX_MATERIALS, "materials")] = {}  # noqa: RUF012
    specimens: tuple[SpecimenTable, ...] = ()
    table: str | None = None
    sheet: Name | None = None
    columns: dict[str, Annotated[tuple[str | int, ...], PlainValidator(_columns)]] = {}  # noqa: RUF012
    tolerances: TolerancesTable = TolerancesTable.model_construct()
    conditions: ConditionsTable = ConditionsTable.model_construct()
    options: OptionsTable = OptionsTable.model_construct()
    sources: Annotated[tuple[SourceTable, ...], at_most(MAX_SOURCES, "sources", _FEWER_SOURCES)] = ()
    correlations: tuple[CorrelationTable, ...] = ()
    design: DesignTable = DesignTable.model_construct()
