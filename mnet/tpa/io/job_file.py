"""From a TPA job file to the job: its measurements read, transformed, coupled and inverted."""

import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from mnet import tpa
from mnet.errors import InputError, MnetError, NoAnswerError, check_limit, located, unknown
from mnet.formatting import listed, number
from mnet.io.output import PathLike
from mnet.io.settings import beside, read_settings
from mnet.io.text import MEGABYTE
from mnet.notices import Notice
from mnet.tpa.channels import canonical_names, positions, quantities_of
from mnet.tpa.diagnostics import noise_only_channels
from mnet.tpa.forces import dead_channels
from mnet.tpa.io import schema
from mnet.tpa.io.channels import lines_within
from mnet.tpa.io.files import Files, Layout
from mnet.tpa.io.force_file import load_forces
from mnet.tpa.io.function import MAX_VALUES
from mnet.tpa.io.measurements import load_frf, load_responses
from mnet.tpa.uncertain import common_axis
from mnet.units import si_factor

MAX_FILES = 10_000
MAX_ALL_BYTES = 20_000 * MEGABYTE
_OPERATIONS = ("operation", "validation")


def load_job(path: PathLike) -> tpa.Job:
    """Read a job file and every file that it names, and identify the forces.

    Args:
        path: The TOML file. The paths in it count from its folder.
    """
    path = Path(path)
    with located(file=str(path)):
        return _Reader(read_settings(path, schema.JobFile), path, [path]).job()


@contextmanager
def _table(name: str) -> Iterator[None]:
    """Place a failure in this table of the job file, unless it lies in a data file."""
    try:
        yield
    except MnetError as error:
        raise (error if error.file else error.at(name)) from None


def _values_of(x: tpa.Uncertain) -> int:
    """Count the values of a measurement's repeats."""
    return x.mean.size * max((each.terms for each in x.step.sources if each.of != "covariance"), default=1)


@dataclass
class _Reader:
    tables: schema.JobFile
    path: Path
    files: list[Path]
    arrays: dict[str, tpa.Uncertain] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    seen: set[Path] = field(default_factory=set)
    values: int = 0

    def job(self) -> tpa.Job:
        tables = self.tables
        self._measurements()
        for point in tables.virtual_points:
            with _table(f"virtual_points[{point.name}]"):
                self._virtual_point(point)
        for name, assembly in tables.assemblies.items():
            with _table(f"assemblies.{name}"):
                parts = [self._frf(part) for part in assembly.couple or assembly.decouple or ()]
                rows = {channel for part in parts for channel in part.labels}
                columns = {channel for part in parts for channel in part.reference_labels}
                self._hold(parts[0].shape[0] * len(rows) * len(columns))
                operation = tpa.couple if assembly.couple else tpa.decouple
                self._keep(name, operation(*parts, interface=assembly.interface, method=assembly.method))
        with _table("forces"):
            job = self._identified() if tables.forces.file is None else self._saved(tables.forces.file)
        if tables.prediction:
            with _table("prediction"):
                job = self._with_prediction(job, tables.prediction)
        elif tables.validation:
            cause = "there is no prediction to validate"
            raise InputError(cause, cure="Add [prediction].", place="validation")
        if sides := tables.completeness:
            with _table("completeness"):
                frf = self._frf(sides.frf)
                common_axis(("the forces", job.forces), (sides.frf, frf))
                values = tpa.completeness(frf, **sides.model_dump(exclude={"frf"}))
            job = replace(job, completeness=values)
        job = replace(job, **tables.options.model_dump(include={"probability", "distribution", "seed"}))
        return replace(job, title=tables.title, files=tuple(self.files), warnings=tuple(self.warnings))

    def _measurements(self) -> None:
        default, files = self.tables.options.of, self._all_files()
        for name, frf in self.tables.frfs.items():
            with _table(place := f"frfs.{name}"):
                x = load_frf(files[place], of=frf.of or default, correlated=frf.correlated, name=name)
                self._hold(_values_of(x))
                self._keep(name, x.reciprocal() if frf.reciprocal else x)
        for name in _OPERATIONS:
            if table := getattr(self.tables, name):
                frf_of_forces = self.arrays.get(self.tables.forces.frf or "")
                first = frf_of_forces or next(iter(self.arrays.values()), None)
                with _table(name):
                    self.arrays[name] = load_responses(
                        files[name],
                        of=table.of or default,
                        frequencies=first.frequencies if first else None,
                        phase_reference=table.phase_reference,
                        overlap=table.overlap,
                        name=name,
                    )
                    self._hold(_values_of(self.arrays[name]))

    def _all_files(self) -> dict[str, Files]:
        """Find each table's files before any is read, so that too many or too much is refused at once."""
        tables = {f"frfs.{name}": table for name, table in self.tables.frfs.items()}
        tables |= {name: table for name in _OPERATIONS if (table := getattr(self.tables, name))}
        found, size = {}, 0
        for place, table in tables.items():
            with _table(place):
                found[place] = self._files(table)
        for path in self.files:
            with suppress(OSError, ValueError):  # its reader says what is wrong with it
                size += path.stat().st_size
        if size > MAX_ALL_BYTES:
            cause = f"the files hold {number(size, 'B', 3)}, and the limit is {number(MAX_ALL_BYTES, 'B')}"
            raise InputError(cause, cure="Export a narrower band, or split the job.")
        return found

    def _hold(self, values: int) -> None:
        self.values += values
        check_limit(
            self.values, MAX_VALUES, "values in the job so far", "Narrow the `band`, or split the job."
        )

    def _keep(self, name: str, frf: tpa.Uncertain) -> None:
        if name in self.arrays or name in _OPERATIONS:
            raise InputError(f"the name {name} is taken", cure="Choose another.")
        self.arrays[name] = frf

    def _frf(self, name: str) -> tpa.Uncertain:
        if name not in self.arrays or name in _OPERATIONS:
            raise unknown("FRF", name, [known for known in self.arrays if known not in _OPERATIONS])
        return self.arrays[name]

    def _files(self, table: schema.MeasurementTable) -> Files:
        quantities_of(table.kind, 1)
        paths = []
        for entry in table.files:
            keys = schema.LayoutTable.model_fields
            layout = Layout(**{key: getattr(entry, key) or getattr(table, key) for key in keys})
            for path in self._matching(entry.file):
                if path in self.seen and not layout.variable:
                    text = f"{path.name} is read twice, and counts as two independent measurements."
                    self.warnings.append(Notice("duplicate-file", text))
                self.files.append(path)
                self.seen.add(path)
                paths.append((path, layout))
        band, ignore = self.tables.options.band, table.ignore or ()
        return Files(paths, kind=table.kind, unit=table.unit, ignore=ignore, rename=table.rename, band=band)

    def _matching(self, name: str) -> list[Path]:
        """Return the file, or those that a pattern with * or ? matches, with hit 2 before hit 10."""
        path, pattern = beside(self.path, name), str(beside(Path(), name)).replace("[", "[[]")
        is_pattern, room = {"*", "?"} & set(name), MAX_FILES - (len(self.files) - 1)
        matches = glob.iglob(pattern, root_dir=self.path.parent)  # noqa: PTH207 (it may be absolute)
        found = list(islice(matches, room + 1)) if is_pattern else [name]
        if len(found) > room:
            cure = "Check the patterns. One file may hold many hits."
            raise InputError(f"the job names more than the limit of {MAX_FILES:,} files", cure=cure)
        if not is_pattern:
            return [path]
        if not found:
            raise InputError(f"no file matches {name}", cure="Paths count from the job file's folder.")
        found.sort(key=lambda text: re.sub(r"\d+", lambda digits: digits[0].zfill(20), text))
        return [self.path.parent / match for match in found]

    def _virtual_point(self, table: schema.VirtualPointTable) -> None:
        metre = si_factor(table.unit, "m")
        sensors = {name: [metre * x for x in at] for name, at in table.sensors.items()}
        impacts = {name: [metre * x for x in at] for name, at in table.impacts.items()}
        origin = [metre * x for x in table.position]
        point = tpa.VirtualPoint(
            table.name, origin, sensors=sensors, impacts=impacts, directions=table.directions, dofs=table.dofs
        )
        for name in dict.fromkeys(table.apply_to):
            if name not in self.arrays:
                raise unknown("measurement", name, self.arrays)
            self.arrays[name] = tpa.to_virtual_point(self.arrays[name], point)

    def _saved(self, name: str) -> tpa.Job:
        self.files.append(beside(self.path, name))
        saved = load_forces(self.files[-1])
        lines = lines_within(np.asarray(saved.forces.frequencies), self.tables.options.band)
        if saved.kind == "contact":
            text = "These are contact forces: they hold only for the receiver that they were found on."
            self.warnings.append(Notice("contact-forces", text))
        return tpa.Job(saved.forces[lines], kind=saved.kind, nonlinear=np.asarray(saved.nonlinear)[lines])

    def _identified(self) -> tpa.Job:
        table, prediction = self.tables.forces, self.tables.prediction
        if "operation" not in self.arrays:
            raise InputError("forces cannot be identified without responses", cure="Add [operation].")
        frf, v = self._frf(table.frf or ""), self.arrays["operation"]
        targets = canonical_names(prediction.targets) if prediction else ()
        indicators = canonical_names(table.indicators or [name for name in frf.labels if name not in targets])
        if not indicators:
            raise InputError("every response of the FRF is a target", cure="List the `indicators`.")
        with located("indicators"):
            positions(indicators, v.responses, "operational responses")
            dead = {*dead_channels(frf.select(indicators)), *dead_channels(v.select(indicators))}
        if dead:
            working = tuple(name for name in indicators if name not in dead)
            cause = f"{listed(sorted(dead))} is dead: it is zero or has no value on every line"
            if len(working) < len(table.at or frf.reference_labels):
                raise NoAnswerError(f"{cause}, and too few indicators are left", cure="Measure it again.")
            indicators = working
            self.warnings.append(Notice("unused-indicator", f"The indicator {cause}. It is left out."))
        if prediction and prediction.on_board and (both := [name for name in targets if name in indicators]):
            text = f"{listed(both)} is an indicator too, so its validation proves little."
            self.warnings.append(Notice("target-is-indicator", text))
        if noise := noise_only_channels(v.select(indicators)):
            text = f"In operation, nothing stands out from the noise at {listed(noise)}."
            cure = "If the sensor was not working, the forces are wrong: leave it out."
            self.warnings.append(Notice("noise-only-channel", f"{text} {cure}"))
        frf = frf.select(indicators, table.at)
        forces = tpa.identify_forces(frf, v, relative_tikhonov=table.relative_tikhonov, rank=table.rank)
        return tpa.Job(forces, kind=table.kind, inverted=frf)

    def _with_prediction(self, job: tpa.Job, table: schema.PredictionTable) -> tpa.Job:
        assembly = self.tables.assemblies.get(table.frf)
        if job.kind == "contact" and assembly and assembly.couple and table.frf != self.tables.forces.frf:
            cause = "contact forces belong to one assembly, and cannot be moved to another"
            raise InputError(cause, cure="Identify blocked forces, with the FRFs of the whole assembly.")
        if table.on_board and ("operation" not in self.arrays or "validation" in self.arrays):
            cause = "on_board needs [operation], and no [validation]"
            raise InputError(cause, cure="Keep one way to validate.")
        frf = self._frf(table.frf).select(table.targets)
        common_axis(("the forces", job.forces), (table.frf, frf))
        # One line now, so that a fault in the names shows with its place.
        tpa.contributions(frf[:1], job.forces[:1], groups=table.groups)
        measured = self.arrays.get("operation" if table.on_board else "validation")
        if measured and not set(measured.labels) & set(frf.labels):
            raise InputError("no target was measured", cure=f"The responses are {listed(measured.labels)}.")
        return replace(job, frf=frf, measured=measured, groups=table.groups)
