"""The job file of a calibration against the cantilever."""

import re
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, StrictBool, StrictFloat, StrictInt, StrictStr, ValidationInfo

from mnet.cantilever import Cantilever, Case, Field, Frame, Gauge, InPlane, Job, Resonance
from mnet.cantilever.beam import Theory
from mnet.cantilever.io.field_file import read_field
from mnet.cantilever.io.systems import System
from mnet.cantilever.job import check_count
from mnet.cantilever.prediction import Load
from mnet.errors import InputError, check_limit, located
from mnet.gum import Component, Quantity
from mnet.io import settings
from mnet.io.quantities import parse_quantity, parse_uncertainty
from mnet.io.settings import Length, Settings, beside, decimal_of, measured, plain, read_settings
from mnet.progress import counted

#: Of all cases together, since the result keeps every field.
MAX_ALL_POINTS = 50_000_000
_PIXELS = r"(?i:px|pixels?)"


def _scale(raw: object, info: ValidationInfo) -> float:
    """Read a pixel's size from "0.14 mm/px", "0.14 mm" or "7.1 px/mm"."""
    text = raw.strip()[:200] if isinstance(raw, str) else ""
    inverse = re.fullmatch(rf"(.*?){_PIXELS}\s*/(.+)", text)
    size = inverse[1] + inverse[2] if inverse else re.sub(rf"/\s*{_PIXELS}$", "", text) or raw
    value = _exact(size, "m", info)
    if value <= 0:
        raise InputError("the value is zero or negative", cure="Give a positive one.")
    return _exact(f"1 {inverse[2]}", "m", info) ** 2 / value if inverse else value


def _coordinate(raw: object, info: ValidationInfo) -> tuple[float, bool]:
    """Read a length or a number of pixels, and tell whether it is the second."""
    pixels = re.fullmatch(rf"(.*?){_PIXELS}", raw.strip()[:200]) if isinstance(raw, str) else None
    return (_exact(pixels[1], "", info), True) if pixels else (_exact(raw, "m", info), False)


def _exact(raw: object, si: str, info: ValidationInfo) -> float:
    return float(plain(si, positive=False).func(raw, info))  # type: ignore[call-arg]


def _positioning(raw: object, info: ValidationInfo) -> Component:
    component, relative = parse_uncertainty(raw, "m", decimal_of(info))
    if relative:
        raise InputError("a percentage has no meaning here", cure='Give a length: { standard = "0.14 mm" }.')
    return component


def _rotation(raw: object, info: ValidationInfo) -> Quantity | str:
    is_word = isinstance(raw, str) and raw.strip().isalpha()
    return str(raw).strip().lower() if is_word else parse_quantity(raw, "rad", decimal_of(info))


_Signed = Annotated[Quantity, measured("m", positive=False)]
_Place = Annotated[float, plain("m", positive=False)]


class _CantileverTable(Settings):
    length: Length
    width: Length
    nu: settings.Ratio | None = None
    thickness: Length | None = None
    modulus: settings.Modulus | None = None
    density: settings.Density | None = None


class _FilesTable(Settings):
    system: System | None = None
    columns: dict[str, StrictStr | StrictInt] | None = None
    invalid: dict[str, StrictFloat] | None = None
    sheet: str | None = None
    unit: str | None = None
    displacement_unit: str | None = None
    scale: Annotated[float, PlainValidator(_scale)] | None = None
    deformed: StrictBool | None = None


class _FrameTable(Settings):
    origin: tuple[Annotated[tuple[float, bool], PlainValidator(_coordinate)], ...] | None = None
    origin_from_root: _Place | None = None
    x_axis: tuple[StrictFloat, ...] | None = None
    y_axis: tuple[StrictFloat, ...] | None = None


class _GaugeTable(Settings):
    x: tuple[_Place, ...] | None = None
    y: tuple[_Place, ...] | None = None


class _CaseTable(Settings):
    name: str = ""
    file: str
    load: Literal["in-plane", "out-of-plane"]
    reading: _Signed
    short_of_tip: _Signed | None = None
    root_shift: _Signed | None = None
    root_rotation: Annotated[Quantity | str, PlainValidator(_rotation)] | None = None
    theory: Theory | None = None
    mode: StrictInt | None = None
    frequency: Annotated[float, plain("Hz")] | None = None
    components: tuple[str, ...] | None = None
    files: _FilesTable | None = None
    frame: _FrameTable | None = None
    gauge: _GaugeTable | None = None


class _JobFile(Settings):
    title: str = ""
    positioning: Annotated[Component, PlainValidator(_positioning)] | None = None
    cantilever: _CantileverTable
    files: _FilesTable | None = None
    frame: _FrameTable | None = None
    gauge: _GaugeTable | None = None
    cases: tuple[_CaseTable, ...]


def load_job(path: str | PathLike[str]) -> Job:
    """Read a job file, and the displacement fields that it names.

    Args:
        path: The TOML file, such as `mnet init cantilever` writes.

    Returns:
        The job for `mnet.cantilever.calibrate`.
    """
    path = Path(path)
    with located(file=str(path)):
        if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".hdf5", ".h5"):
            cure = "Name it in a job file: 'mnet init cantilever' writes one."
            raise InputError("this is an export, not a job file", cure=cure)
        given = read_settings(path, _JobFile)
        check_count(len(given.cases))
        with located("cantilever"):
            cantilever = Cantilever(**dict(given.cantilever))
        cases = []
        for table in counted("file", given.cases):
            cases.append(_case(table, given, path))
            with located(f"cases[{cases[-1].name}]"):
                points = sum(len(case.field) for case in cases)
                check_limit(points, MAX_ALL_POINTS, "points in the cases so far", "Split the job.")
        files = tuple(dict.fromkeys([path, *(beside(path, table.file) for table in given.cases)]))
        return Job(cantilever, cases, positioning=given.positioning or 0.0, title=given.title, files=files)


def _case(table: _CaseTable, job: _JobFile, job_file: Path) -> Case:
    name = table.name.strip() or PureWindowsPath(table.file).stem
    with located(f"cases[{name}]"):
        load, path = _load(table), beside(job_file, table.file)
        with located("gauge"):
            gauge = Gauge(**_merged(job.gauge, table.gauge))
    field = read_field(path, **_merged(job.files, table.files))
    with located(f"cases[{name}]"):
        with located("frame"):
            frame = _frame(_merged(job.frame, table.frame), field)
        return Case(name, load, field, frame=frame, gauge=gauge, components=table.components)


def _merged(*tables: Settings | None) -> dict[str, Any]:
    """Collect the keys that are given. A case's own take the place of the job's."""
    return {key: value for table in tables for key, value in table or () if value is not None}


def _load(table: _CaseTable) -> Load:
    given = _merged(table)
    in_plane, resonance = ("root_shift", "root_rotation", "theory"), ("mode", "frequency")
    own, foreign = (in_plane, resonance) if table.load == "in-plane" else (resonance, in_plane)
    for key in foreign:
        if key in given:
            cure = "Remove the key, or change the load."
            raise InputError(f"an {table.load} load has no {key}", cure=cure, place=key)
    options = {key: given[key] for key in ("reading", "short_of_tip", *own) if key in given}
    if table.load == "in-plane":
        return InPlane(**options)
    if table.mode is None:
        raise InputError("this key is missing", cure="Give the bending mode's number, from 1.", place="mode")
    return Resonance(**options)


def _frame(given: dict[str, Any], field: Field) -> Frame:
    """Make the frame, which is given in the file's own coordinates, though the reader reversed an image's y."""
    if "origin" in given:
        if field.pixel is None and any(in_pixels for _, in_pixels in given["origin"]):
            cure = 'Give it as lengths, such as ["12.5 mm", "0 mm"].'
            raise InputError("the origin is in pixels, but the file is not", cure=cure, place="origin")
        given["origin"] = [value * (field.pixel if in_pixels else 1) for value, in_pixels in given["origin"]]
    for key in ("origin", "x_axis", "y_axis"):
        if field.pixel and key in given:
            given[key] = [-value if index == 1 else value for index, value in enumerate(given[key])]
    return Frame(**given)
