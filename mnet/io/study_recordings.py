"""Adds the peaks of a study's tap recordings to its specimens."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from mnet.errors import located
from mnet.io.audio import recording_peaks
from mnet.study import Study

#: A sound card's crystal, where the study states no tolerance for the recorder's clock.
DEFAULT_CLOCK = 100e-6


def with_recorded_peaks(study: Study, recordings: Mapping[str, Sequence[str]], folder: Path) -> Study:
    clock, default = study.tolerances.get("clock"), study.tolerances.get("frequency")
    half_width = clock.component.u * 3**0.5 if clock else DEFAULT_CLOCK
    specimens, files, warnings = [], list(study.files), list(study.warnings)
    for specimen in study.specimens:
        peaks = list(specimen.peaks)
        for name in recordings.get(specimen.name, ()):
            files.append(folder / name.replace("\\", "/"))
            with located(f"specimens[{specimen.name}].recordings"):
                found, notes = recording_peaks(files[-1], clock_tolerance=half_width)
            peaks += [peak.including(default.of(peak.value)) if default else peak for peak in found]
            warnings += [f"{name}: {note}" for note in notes]
        specimens.append(replace(specimen, peaks=tuple(peaks)))
    return replace(study, specimens=tuple(specimens), files=tuple(files), warnings=tuple(warnings))
