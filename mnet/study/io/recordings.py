"""Adds the peaks of a study's tap recordings to its specimens."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mnet.errors import InputError, located
from mnet.formatting import number
from mnet.io.audio import recording_peaks
from mnet.io.settings import beside
from mnet.io.text import MEGABYTE
from mnet.progress import counted
from mnet.signals.tap.analysis import CLOCK_TOLERANCE
from mnet.study import Study

MOST_OF_A_SPECIMEN, MOST_OF_A_STUDY = 200, 2000
MOST_BYTES = 5000 * MEGABYTE


def with_recorded_peaks(study: Study, recordings: Mapping[str, Sequence[str]], file: Path) -> Study:
    paths = _paths(recordings, file)
    clock, default = study.tolerances.get("clock"), study.tolerances.get("frequency")
    half_width = clock.component.u * 3**0.5 if clock else CLOCK_TOLERANCE
    specimens, files, warnings = [], list(study.files), list(study.warnings)
    for specimen in counted("specimen", study.specimens):
        with located(f"specimens[{specimen.name}].recordings"):
            own = paths.get(specimen.name, [])
            found, notes = recording_peaks(*own, clock_tolerance=half_width)
        peaks = [
            *specimen.peaks,
            *(peak.including(default.of(peak.value)) if default else peak for peak in found),
        ]
        files += own
        warnings += notes
        specimens.append(replace(specimen, peaks=tuple(peaks)))
    return replace(study, specimens=tuple(specimens), files=tuple(files), warnings=tuple(warnings))


def _paths(recordings: Mapping[str, Sequence[str]], file: Path) -> dict[str, list[Path]]:
    """Return each specimen's files, once all are known to be within the limits."""
    split = "Split the study, or run `mnet tap` on each recording and give the peaks."
    if (count := sum(map(len, recordings.values()))) > MOST_OF_A_STUDY:
        raise InputError(f"the study has {count} recordings, and the limit is {MOST_OF_A_STUDY}", cure=split)
    paths, size = {}, 0
    for specimen, names in recordings.items():
        with located(f"specimens[{specimen}].recordings"):
            if len(names) > MOST_OF_A_SPECIMEN:
                cause = (
                    f"there are {len(names)} recordings, and the limit is {MOST_OF_A_SPECIMEN} for a specimen"
                )
                raise InputError(cause, cure="Keep the clearest. Ten hits are usually enough.")
            paths[specimen] = [beside(file, name) for name in names]
        for path in paths[specimen]:
            with suppress(OSError):  # the reader names the cause
                size += path.stat().st_size
    if size > MOST_BYTES:
        cause = (
            f"the recordings have {number(size, 'B', 3)} in all, and the limit is {number(MOST_BYTES, 'B')}"
        )
        raise InputError(cause, cure=split)
    return paths
