"""The job file of a force calibration."""

from os import PathLike
from pathlib import Path
from typing import Annotated

from pydantic import Field, PlainValidator, StrictBool, StrictInt, ValidationInfo

from mnet.errors import InputError, located
from mnet.force import AirDrag, Instrument, Instruments, Isolation, Job, LoadMass, LowPass, Response
from mnet.force.io.columns import Folder
from mnet.force.io.records import RecordSettings
from mnet.force.io.tables import read_certificate, read_readings
from mnet.force.job import MAX_MASSES, ForceModel
from mnet.gum import Component, Coverage, Quantity
from mnet.io.quantities import parse_uncertainty
from mnet.io.settings import (
    Density,
    Frequency,
    Length,
    Mass,
    Modulus,
    Settings,
    at_most,
    decimal_of,
    measured,
    plain,
    read_settings,
)

MAX_STEPS = 1000
_Number = Annotated[float, plain("")]


def _relative_uncertainty(raw: object, info: ValidationInfo) -> Component:
    return parse_uncertainty(raw, "", decimal_of(info))[0]


class _MassTable(Settings):
    name: str
    mass: Mass
    height: Length
    modulus: Modulus
    density: Density


class _FilterTable(Settings):
    cutoff: Frequency
    order: StrictInt
    zero_phase: StrictBool = False


class _InstrumentTable(Settings):
    gain: Annotated[Quantity, measured("")] | None = None
    phase: Annotated[Quantity, measured("rad", positive=False)] | None = None
    certificate: str | None = None
    k: _Number | None = None
    lowpass: _FilterTable | None = None


class _IsolationTable(Settings):
    transmission: Annotated[float, plain("", positive=False)]
    above: Annotated[float, plain("Hz", positive=False)] = 0.0


class _DragTable(Settings):
    coefficient: _Number = AirDrag.coefficient
    air_density: Annotated[float, plain("kg/m^3")] = AirDrag.air_density
    limit: Annotated[float, plain("N", positive=False)] | None = None


class _OptionsTable(Settings):
    model: ForceModel | None = None
    static_limit: Annotated[float, plain("Hz")] | None = None
    k: _Number | None = None
    probability: _Number | None = None
    seed: Annotated[StrictInt, Field(ge=0)] = 0


class _JobFile(Settings):
    title: str = ""
    readings: str
    internal_mass: Annotated[Quantity, measured("kg", positive=False)] | None = None
    mounting: Annotated[Component, PlainValidator(_relative_uncertainty)] | None = None
    masses: Annotated[tuple[_MassTable, ...], at_most(MAX_MASSES, "load masses")]
    vibrometer: _InstrumentTable | None = None
    bridge_amplifier: _InstrumentTable | None = None
    accelerometer: _InstrumentTable | None = None
    charge_amplifier: _InstrumentTable | None = None
    shaker_accelerometer: _InstrumentTable | None = None
    isolation: Annotated[tuple[_IsolationTable, ...], at_most(MAX_STEPS, "steps", "Give fewer.")] = ()
    air_drag: _DragTable | None = None
    records: RecordSettings | None = None
    options: _OptionsTable | None = None


def load_job(path: str | PathLike[str]) -> Job:
    """Read a job file and the tables that it names, and fit any time records.

    Args:
        path: The TOML file. The names in it are relative to its folder.

    Returns:
        The job, for `mnet.force.calibrate`.

    Raises:
        InputError: A file is missing or damaged, or holds an impossible value.
        NoAnswerError: A time record holds no sine that can be fitted.
    """
    path = Path(path)
    with located(file=str(path)):
        if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
            raise InputError(
                "this is a table, not a job file", cure="Name it in a job file: 'mnet init force' writes one."
            )
        given = read_settings(path, _JobFile)
        folder = Folder(path, [path])
        tables = {key: table for key, table in given if isinstance(table, _InstrumentTable)}
        instruments = {key: _instrument(key, table, folder) for key, table in tables.items()}
        masses = [LoadMass(m.name.strip(), m.mass, m.height, m.modulus, m.density) for m in given.masses]
        records = given.records or RecordSettings()
        readings, unit = read_readings(folder, given.readings, [load.name for load in masses], records)
        options = given.options or _OptionsTable()
        with located("isolation"):
            isolation = [Isolation(step.transmission, step.above) for step in given.isolation]
        with located("air_drag"):
            drag = AirDrag(**dict(given.air_drag or ()))
        with located("options"):
            coverage = Coverage(options.k, options.probability)
        return Job(
            readings,
            masses,
            instruments=Instruments(**instruments),
            model=options.model,
            internal_mass=given.internal_mass,
            mounting=given.mounting,
            isolation=isolation,
            air_drag=drag,
            static_limit=options.static_limit,
            output_unit=unit,
            coverage=coverage,
            title=given.title,
            seed=options.seed,
            files=tuple(folder.files),
            warnings=tuple(dict.fromkeys(folder.warnings)),
        )


def _instrument(key: str, table: _InstrumentTable, folder: Folder) -> Instrument:
    with located(f"{key}.lowpass"):
        lowpass = LowPass(**dict(table.lowpass)) if table.lowpass else None
    if (table.certificate is None) != (table.k is None):
        cure = "Give the coverage factor of the certificate's uncertainties, such as k = 2."
        raise InputError("certificate and k go together", cure=cure, place=key)
    if table.certificate is None or table.k is None:
        return Instrument(Response(table.gain or Response().gain, table.phase or Response().phase), lowpass)
    if table.gain or table.phase:
        cure = "Keep one of the two."
        raise InputError("a certificate is given as well as gain or phase", cure=cure, place=key)
    return Instrument(read_certificate(folder, table.certificate, table.k), lowpass)
