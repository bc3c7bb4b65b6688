"""Doubts about a calibration's inputs, as warnings; and the inputs that no model here can serve."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mnet.errors import InputError
from mnet.force.averaging import Average
from mnet.force.instruments import Certificate
from mnet.force.job import Job
from mnet.force.load import LoadMass
from mnet.force.static import Static

Sweeps = Mapping[str, Sequence[Average]]

_ROD_IS_SOUND = 0.5
_HEAD_WITHIN = 0.1
_LARGE_SCATTER = 0.02


def about_job(job: Job, sweeps: Sweeps) -> Iterator[str]:
    frequencies = sorted({average.frequency for sweep in sweeps.values() for average in sweep})
    exact = []
    for key, instrument in job.instruments.on(*job.channels).items():
        calibration = instrument.calibration
        rows = calibration.responses if isinstance(calibration, Certificate) else (calibration,)
        exact += [f"{key} {part}" for part in ("gain", "phase") if not all(getattr(r, part).u for r in rows)]
        if any(not 0.5 < row.gain.value < 2 for row in rows):
            yield f"The gain of {key} is far from 1. Check that the readings are not yet divided by it."
        if isinstance(calibration, Certificate):
            between = [f for f in frequencies if calibration.row_of(f) is None]
            if between:
                yield f"The certificate of {key} has no row for {_listed(between)}: it is interpolated there."
    for load in job.masses:
        if load.name not in sweeps:
            yield f"The load mass {load.name!r} has no readings."
        else:
            exact += [f"{load.name} {key}" for key in ("mass", "modulus") if not getattr(load, key).u]
    if job.internal_mass and not job.internal_mass.u:
        exact.append("internal_mass")
    if exact:
        yield f"These have no uncertainty, and are taken as exact: {', '.join(exact)}."
    if not job.isolation:
        yield "No vibration isolation is given, so the vibrometer's frame is taken to stand still."
    yield from _about_repeats(job)
    yield from _about_records(job)


def _about_repeats(job: Job) -> Iterator[str]:
    """Rows that were pasted twice would pass for independent readings."""
    seen = Counter((r.mass, r.frequency, tuple(r.position), r.output, r.top) for r in job.readings)
    if copies := len(job.readings) - len(seen):
        mass, frequency, *_ = seen.most_common(1)[0][0]
        yield (
            f"{copies} readings are exact copies of others, as for {mass!r} at {frequency:g} Hz. They make "
            "the repeatability look better than it is: remove them."
        )


def _about_records(job: Job) -> Iterator[str]:
    """One warning for each channel and kind, however many records raise it."""
    kinds: dict[tuple[str, ...], list[str]] = {}
    for reading in job.readings:
        for warning in reading.warnings:
            where = reading.place or f"{reading.mass} at {reading.frequency:g} Hz"
            kinds.setdefault(tuple(warning.split(":")[:2]), []).append(f"{where}, {warning}")
    for first, *rest in kinds.values():
        yield first + (f" Likewise in {len(rest)} more records." if rest else "")


def about_sweep(job: Job, load: LoadMass, sweep: Sequence[Average]) -> Iterator[str]:
    x = {average.frequency: math.tau * average.frequency * load.transit_time.value for average in sweep}
    if max(x.values()) >= math.pi / 2:
        raise InputError(
            f"the load mass itself resonates in the sweep, at {1 / (4 * load.transit_time.value):.4g} Hz",
            cure="Check its height, modulus and density, or leave out the higher frequencies.",
            place=f"masses[{load.name}]",
        )
    if high := [f for f, angle in x.items() if angle > _ROD_IS_SOUND]:
        yield f"K0 corrects by more than 4 % at {_listed(high)}: it takes the mass as a slender, uniform rod."
    if single := [average.frequency for average in sweep if len(average.levels) == 1]:
        yield f"There is one pair of points at {_listed(single)}, so the repeatability is unknown there."
    if rough := [a.frequency for a in sweep if np.std(a.ratios["top"]) > _LARGE_SCATTER * abs(a.mean("top"))]:
        yield f"Pairs of points scatter by more than 2 % at {_listed(rough)}. Look for a faulty reading."
    lowest = sweep[0].frequency
    chain = job.instruments.factor(lowest, "top") / job.instruments.factor(lowest, "output")
    lead = math.degrees(cmath.phase(chain / sweep[0].mean("top")))
    if 45 < abs(lead) < 135:
        yield (
            f"At {lowest:g} Hz the output is {abs(lead):.0f} deg from the top's acceleration, where 0 or 180 "
            "is usual. Check that velocity is not given as acceleration, and that no phase is of a cosine."
        )
    if "head" in job.channels:
        yield from _about_head(job, load, sweep, x)


def _about_head(
    job: Job, load: LoadMass, sweep: Sequence[Average], x: Mapping[float, float]
) -> Iterator[str]:
    """The head is the rod's foot, so it should move as cos x times the top."""
    ratios = {}
    for average in sweep:
        f = average.frequency
        head, top = (average.mean(c) / job.instruments.factor(f, c) for c in ("head", "top"))
        ratios[f] = head / top / math.cos(x[f])
    lowest = cmath.phase(ratios[sweep[0].frequency])
    if abs(lowest) > math.pi / 4:
        raise InputError(
            f"at {sweep[0].frequency:g} Hz the head and the top are {abs(math.degrees(lowest)):.0f} deg "
            "apart, though they move as one",
            cure="If a channel is inverted, give its instrument a phase of 180 deg. Check that velocity "
            "is not given as acceleration.",
            place=f"masses[{load.name}]",
        )
    if apart := [f for f, ratio in ratios.items() if abs(ratio - 1) > _HEAD_WITHIN]:
        yield (
            f"The head's acceleration is more than 10 % from that of the mass's foot at {_listed(apart)}. "
            "Check its unit and the coupling, and that it is not the shaker's."
        )


def about_static(job: Job, static: Static) -> Iterator[str]:
    internal = static.evaluation["internal_mass"]
    if internal.value < 0:
        yield "The internal mass comes out negative. Check the load masses, and include their adapters."
    if static.misfit > 1e-6:
        suspects = "the masses and internal_mass" if job.internal_mass else "the masses"
        yield (
            f"The load masses disagree on the static sensitivity by {100 * static.misfit:.2g} % more "
            f"than their uncertainties explain. That is in the budgets as 'mounting'. Check {suspects}."
        )
    if len(static.zeros) == 2 and not job.internal_mass:
        yield "Two load masses fix the internal mass with nothing to check it. A third would."


def _listed(frequencies: Sequence[float]) -> str:
    if len(frequencies) > 4:
        return f"{len(frequencies)} frequencies from {frequencies[0]:g} to {frequencies[-1]:g} Hz"
    return ", ".join(f"{f:g}" for f in frequencies) + " Hz"
