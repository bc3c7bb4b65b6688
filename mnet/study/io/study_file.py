"""Reads a study from its TOML file, or from a table of specimens."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mnet.errors import InputError, located
from mnet.gum import Coverage
from mnet.gum.inputs import check_pairs
from mnet.io.quantities import parse_uncertainty
from mnet.io.settings import beside, read_toml, validate
from mnet.study import Conditions, ExtraSource, Material, Options, Rod, Specimen, Study, Tolerance
from mnet.study.accounting import units_meant
from mnet.study.io.design_schema import goal_of, without_marks
from mnet.study.io.schema import SourceTable, SpecimenTable, StudyFile
from mnet.study.io.specimens import RowCheck, build_specimens, supports_of, with_layer_tolerances
from mnet.study.model import MAX_SPECIMENS
from mnet.study.specimen import check_count

_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods"}


def read_study(file: Path, check_row: RowCheck) -> Study:
    """Read a study file, or a table of specimens. A table's row is left out if `check_row` refuses it."""
    with located(file=str(file)):
        if file.suffix.lower() in _TABLE_SUFFIXES and not file.stem.lower().endswith(".toml"):
            return _with_table(validate({}, StudyFile), [], (file,), check_row)
        return study_from(read_toml(file), file, check_row)


def study_from(data: Mapping[str, Any], file: Path, check_row: RowCheck) -> Study:
    """Return the study that the tables of `file` describe."""
    if isinstance(entries := data.get("specimens"), list):
        with located("specimens"):
            check_count("specimens", len(entries), 1, MAX_SPECIMENS)
    data, planned = without_marks(data)
    tables = validate(data, StudyFile)
    specimens = build_specimens(tables.specimens, tolerances_of(tables))
    if tables.table is not None:
        study = _with_table(tables, specimens, (file, beside(file, tables.table)), check_row)
    elif key := next((key for key in ("sheet", "columns") if getattr(tables, key)), None):
        raise InputError(
            "this belongs to a table, but none is named", cure='Add table = "bars.xlsx".', place=key
        )
    else:
        study = assemble(tables, _materials(tables), specimens, (file,))
    return _with_recordings(replace(study, planned=planned), tables.specimens, file)


def tolerances_of(tables: StudyFile) -> dict[str, Tolerance]:
    return {kind: tolerance for kind, tolerance in tables.tolerances if tolerance}


def _materials(tables: StudyFile) -> list[Material]:
    return [Material(name.strip(), **dict(table)) for name, table in tables.materials.items()]


def _with_table(
    tables: StudyFile, specimens: Sequence[Specimen | Rod], files: tuple[Path, ...], check_row: RowCheck
) -> Study:
    from mnet.study.io.table.reader import read_specimens

    sheet = read_specimens(
        files[-1], _materials(tables), tolerances_of(tables), check_row, tables.sheet, tables.columns
    )
    try:
        study = assemble(tables, list(sheet.materials.values()), [*specimens, *sheet.specimens], files)
    except InputError as error:
        for name, row in sheet.rows.items():
            if (key := error.place.removeprefix(f"specimens[{name}].")) != error.place:
                raise InputError(
                    error.cause, cure=error.cure, place=f"{row}, {key}", file=str(files[-1])
                ) from None
        raise
    return replace(
        study,
        warnings=tuple(sheet.warnings),
        rejected=tuple(sheet.rejected),
        rows={name: (str(files[-1]), place) for name, place in sheet.rows.items()},
        cells=sheet.cells,
    )


def assemble(
    tables: StudyFile,
    materials: Sequence[Material],
    specimens: Sequence[Specimen | Rod],
    files: tuple[Path, ...],
) -> Study:
    options = dict(tables.options)
    with located("options"):
        coverage = Coverage(options.pop("k"), options.pop("probability"))
    with located("correlations"):
        check_pairs(table.inputs for table in tables.correlations)
    with located("conditions"):
        supports = supports_of(tables.conditions.supports)
    study = Study(
        materials=tuple(materials),
        specimens=tuple(each for each in specimens if isinstance(each, Specimen)),
        options=Options(coverage=coverage, **options),
        title=tables.title,
        rods=tuple(each for each in specimens if isinstance(each, Rod)),
        correlations={table.inputs: table.r for table in tables.correlations},
        tolerances=tolerances_of(tables),
        files=files,
        design=goal_of(tables.design),
        conditions=Conditions(tables.conditions.air, supports, tables.conditions.temperature),
    )
    study = with_layer_tolerances(study)
    return replace(study, sources=tuple(_source(table, study) for table in tables.sources))


def _source(table: SourceTable, study: Study) -> ExtraSource:
    with located(f"sources[{table.name}]"):
        units = units_meant(study, table.on)
        size = {key: value for key, value in table if key not in ("name", "on") and value is not None}
        kinds = [Tolerance(*parse_uncertainty(size, unit)) for unit in units]
    return ExtraSource(table.name, table.on, kinds[0])


def _with_recordings(study: Study, tables: Sequence[SpecimenTable], file: Path) -> Study:
    recorded = {table.name: table.recordings for table in tables if table.recordings}
    if not recorded:
        return study
    from mnet.study.io.recordings import with_recorded_peaks

    return with_recorded_peaks(study, recorded, file)
