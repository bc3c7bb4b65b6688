"""Adds the peaks of a study's tap recordings to its specimens."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from mnet.errors import located
from mnet.io.audio import recording_peaks
from mnet.io.settings import beside
from mnet.signals.tap.analysis import CLOCK_TOLERANCE
from mnet.study import Study


def with_recorded_peaks(study: Study, recordings: Mapping[str, Sequence[str]], file: Path) -> Study:
    clock, default = study.tolerances.get("clock"), study.tolerances.get("frequency")
    half_width = clock.component.u * 3**0.5 if clock else CLOCK_TOLERANCE
    specimens, files, warnings = [], list(study.files), list(study.warnings)
    for specimen in study.specimens:
        with located(f"specimens[{specimen.name}].recordings"):
            paths = [beside(file, name) for name in recordings.get(specimen.name, ())]
            found, notes = recording_peaks(*paths, clock_tolerance=half_width)
        peaks = [
            *specimen.peaks,
            *(peak.including(default.of(peak.value)) if default else peak for peak in found),
        ]
        files += paths
        warnings += notes
        specimens.append(replace(specimen, peaks=tuple(peaks)))
    return replace(study, specimens=tuple(specimens), files=tuple(files), warnings=tuple(warnings))
