"""The tables of a TPA job file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from mnet.errors import InputError
from mnet.io.settings import Settings, at_most, plain
from mnet.tpa.channels import AXES

#: Each virtual point and assembly deepens the chain of steps, which is walked by recursion.
MAX_FRFS, MAX_VIRTUAL_POINTS, MAX_ASSEMBLIES = 200, 100, 50


def _as_list(raw: Any) -> Any:
    """One entry stands for a list of one, and a node's number for its name."""
    return [str(item) if type(item) is int else item for item in (raw if isinstance(raw, list) else [raw])]


def _entries(raw: Any) -> Any:
    return [{"file": item} if isinstance(item, str) else item for item in _as_list(raw)]


Names = Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(min_length=1)]
Vector = tuple[float, float, float]
Hertz = Annotated[float, plain("Hz", positive=False)]


class LayoutTable(Settings):
    responses: Names | None = None
    references: Names | None = None
    variable: str | None = None
    axes: Names | None = None
    rate: Annotated[float, plain("Hz")] | None = None


class FileTable(LayoutTable):
    file: str


class MeasurementTable(LayoutTable):
    files: Annotated[tuple[FileTable, ...], BeforeValidator(_entries), Field(min_length=1)]
    kind: str | None = None
    unit: str | dict[str, str] | None = None
    ignore: Names | None = None
    rename: dict[str, str] = Field(default_factory=dict)
    of: Literal["samples", "mean"] | None = None


class FrfTable(MeasurementTable):
    correlated: StrictBool = False
    reciprocal: StrictBool = False


class OperationTable(MeasurementTable):
    phase_reference: str | None = None
    overlap: Annotated[float, Field(ge=0, le=0.9)] = 0.5


class AssemblyTable(Settings):
    couple: Annotated[Names, at_most(MAX_FRFS, "parts")] | None = None
    decouple: tuple[str, str] | None = None
    interface: Names
    method: Literal["dual", "primal"] = "dual"

    @model_validator(mode="after")
    def _one_operation(self) -> Self:
        if (self.couple is None) == (self.decouple is None):
            raise InputError("an assembly needs either `couple` or `decouple`", cure="Give one of them.")
        return self


class VirtualPointTable(Settings):
    name: str
    apply_to: Names
    unit: str
    position: Vector
    sensors: dict[str, Vector] = Field(default_factory=dict)
    impacts: dict[str, Vector] = Field(default_factory=dict)
    directions: dict[str, Vector] = Field(default_factory=dict)
    dofs: Names = AXES


class ForcesTable(Settings):
    frf: str | None = None
    file: str | None = None
    kind: Literal["blocked", "contact"] = "blocked"
    at: Names | None = None
    indicators: Names | None = None
    relative_tikhonov: Annotated[float, Field(ge=0, le=1)] | None = None
    rank: Annotated[int, Field(ge=1, le=100_000, strict=True)] | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.frf is None) == (self.file is None):
            raise InputError("the forces need either `frf` or `file`", cure="Give one of them.")
        if self.file is not None and (others := sorted(self.model_fields_set - {"file"})):
            raise InputError(f"saved forces take no `{others[0]}`", cure="Remove it.")
        return self


class PredictionTable(Settings):
    frf: str
    targets: Names
    on_board: StrictBool = False
    groups: dict[str, Names] = Field(default_factory=dict)


class CompletenessTable(Settings):
    frf: str
    source: Names
    interface: Names
    receiver: Names


class OptionsTable(Settings):
    of: Literal["samples", "mean"] = "samples"
    band: tuple[Hertz, Hertz] | None = None
    probability: Annotated[float, Field(gt=0, lt=1)] = 0.95
    distribution: Literal["normal", "resample"] = "normal"
    seed: Annotated[int, Field(ge=0, strict=True)] = 0


class JobFile(Settings):
    title: str = ""
    frfs: Annotated[dict[str, FrfTable], at_most(MAX_FRFS, "FRF tables")] = Field(default_factory=dict)
    operation: OperationTable | None = None
    virtual_points: Annotated[
        tuple[VirtualPointTable, ...], at_most(MAX_VIRTUAL_POINTS, "virtual points")
    ] = ()
    assemblies: Annotated[dict[str, AssemblyTable], at_most(MAX_ASSEMBLIES, "assemblies")] = Field(
        default_factory=dict
    )
    forces: ForcesTable
    prediction: PredictionTable | None = None
    validation: OperationTable | None = None
    completeness: CompletenessTable | None = None
    options: OptionsTable = Field(default_factory=OptionsTable)
