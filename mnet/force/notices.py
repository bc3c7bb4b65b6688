"""The warnings about a calibration's inputs and results, and the refusal of sweeps that no model here fits."""

import cmath
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from mnet.errors import InputError
from mnet.force.averaging import Average
from mnet.force.instruments import Certificate
from mnet.force.job import Job
from mnet.force.load import LoadMass
from mnet.force.static import StaticFit
from mnet.formatting import listed, number, plural
from mnet.gum import Estimate
from mnet.notices import Notice

_LARGE_X = 0.5  # where K0 = sin(x)/x corrects by 4 %
_HEAD_WITHIN = 0.1
_LARGE_SCATTER = 0.02
_LOW_COVERAGE = 0.9


def job_notices(job: Job, sweeps: Mapping[str, Sequence[Average]]) -> Iterator[Notice]:
    """Warn of the instruments, load masses and readings that a job states or leaves out."""
    frequencies = sorted({average.frequency for sweep in sweeps.values() for average in sweep})
    exact = []
    for key, instrument in job.instruments.on(*job.channels).items():
        calibration = instrument.calibration
        rows = calibration.responses if isinstance(calibration, Certificate) else (calibration,)
        exact += [f"{key} {part}" for part in ("gain", "phase") if not all(getattr(r, part).u for r in rows)]
        if any(not 0.5 < row.gain.value < 2 for row in rows):
            text = f"The gain of {key} is far from 1. Check that the readings are not yet divided by it."
            yield Notice("implausible-gain", text)
        if not isinstance(calibration, Certificate):
            continue
        if between := [f for f in frequencies if calibration.row_of(f) is None]:
            text = f"The certificate of {key} has no row for {_in_words(between)}: it is interpolated there."
            yield Notice("interpolated-certificate", text)
    for load in job.masses:
        if load.name not in sweeps:
            yield Notice("unused-load-mass", f"The load mass {load.name!r} has no readings.")
        else:
            exact += [f"{load.name} {key}" for key in ("mass", "modulus") if not getattr(load, key).u]
    if job.internal_mass and not job.internal_mass.u:
        exact.append("internal_mass")
    if exact:
        yield Notice("exact-input", f"These have no uncertainty, and are taken as exact: {', '.join(exact)}.")
    if not job.isolation:
        text = "No vibration isolation is given, so the vibrometer's frame is taken to stand still."
        yield Notice("no-isolation", text)
    yield from _reading_notices(job)


def _reading_notices(job: Job) -> Iterator[Notice]:
    """Warn of rows that were pasted twice, and pass on each kind of a channel's own warnings once."""
    seen = Counter((r.mass, r.frequency, tuple(r.position), r.output, r.top) for r in job.readings)
    if copies := len(job.readings) - len(seen):
        mass, frequency, *_ = seen.most_common(1)[0][0]
        yield Notice(
            "duplicate-readings",
            f"{copies} readings are exact copies of others, as for {mass!r} at {number(frequency, 'Hz')}. "
            "They make the repeatability look better than it is: remove them.",
        )
    kinds: dict[tuple[str, ...], list[tuple[str, Notice]]] = {}
    for reading in job.readings:
        for notice in reading.notices:
            where = reading.place or f"{reading.mass} at {number(reading.frequency, 'Hz')}"
            kinds.setdefault(tuple(notice.split(":")[:2]), []).append((where, notice))
    for (where, first), *rest in kinds.values():
        likewise = f" Likewise in {plural(len(rest), 'more record')}." if rest else ""
        yield Notice(first.code, f"{where}, {first}{likewise}")


def sweep_notices(job: Job, load: LoadMass, sweep: Sequence[Average]) -> Iterator[Notice]:
    """Warn of one load mass's readings, or refuse them if they cannot be those of a rod on the transducer."""
    x = {average.frequency: math.tau * average.frequency * load.transit_time.value for average in sweep}
    if max(x.values()) >= math.pi / 2:
        resonance = 1 / (4 * load.transit_time.value)
        raise InputError(
            f"the load mass itself resonates in the sweep, at {number(resonance, 'Hz', 4)}",
            cure="Check its height, modulus and density, or leave out the higher frequencies.",
            place=f"masses[{load.name}]",
        )
    if high := [f for f, angle in x.items() if angle > _LARGE_X]:
        yield Notice(
            "large-rod-correction",
            f"K0 corrects by more than 4 % at {_in_words(high)}: it takes the mass as a slender, uniform rod.",
        )
    if single := [average.frequency for average in sweep if average.pairs == 1]:
        text = f"There is one pair of points at {_in_words(single)}, so the repeatability is unknown there."
        yield Notice("unknown-repeatability", text)
    if rough := [a.frequency for a in sweep if np.std(a.ratios["top"]) > _LARGE_SCATTER * abs(a.mean("top"))]:
        text = f"Pairs of points scatter by more than 2 % at {_in_words(rough)}. Look for a faulty reading."
        yield Notice("large-scatter", text)
    lowest = sweep[0].frequency
    chain = job.instruments.factor(lowest, "top") / job.instruments.factor(lowest, "output")
    lead = abs(cmath.phase(chain / sweep[0].mean("top")))
    if 45 < math.degrees(lead) < 135:
        yield Notice(
            "implausible-phase",
            f"At {number(lowest, 'Hz')} the output is {number(lead, 'rad', 3)} from the top's acceleration, where "
            "0 or 180 is usual. Check that velocity is not given as acceleration, and that no phase is of a cosine.",
        )
    if "head" not in job.channels:
        return
    # The head is the rod's foot, so it should move as cos x times the top.
    ratios = {}
    for average in sweep:
        f = average.frequency
        head, top = (average.mean(c) / job.instruments.factor(f, c) for c in ("head", "top"))
        ratios[f] = head / top / math.cos(x[f])
    if (gap := abs(cmath.phase(ratios[lowest]))) > math.pi / 4:
        raise InputError(
            f"at {number(lowest, 'Hz')} the head and the top are {number(gap, 'rad', 3)} apart, though they "
            "move as one",
            cure="If a channel is inverted, give its instrument a phase of 180 deg. Check that velocity "
            "is not given as acceleration.",
            place=f"masses[{load.name}]",
        )
    if apart := [f for f, ratio in ratios.items() if abs(ratio - 1) > _HEAD_WITHIN]:
        yield Notice(
            "head-mismatch",
            f"The head's acceleration is more than 10 % from that of the mass's foot at {_in_words(apart)}. "
            "Check its unit and the coupling, and that it is not the shaker's.",
        )


def static_notices(job: Job, static: StaticFit) -> Iterator[Notice]:
    """Warn of a line through the load masses that is implausible, misfits or cannot be checked."""
    if static.evaluation["internal_mass"].value < 0:
        text = "The internal mass comes out negative. Check the load masses, and include their adapters."
        yield Notice("negative-internal-mass", text)
    if static.misfit > 1e-6:
        suspects = "the masses and internal_mass" if job.internal_mass else "the masses"
        yield Notice(
            "inconsistent-load-masses",
            f"The load masses disagree on the static sensitivity by {number(static.misfit, '%', 2)} more "
            f"than their uncertainties explain. That is in the budgets as 'mounting'. Check {suspects}.",
        )
    if len(static.extrapolations) == 2 and not job.internal_mass:
        text = "Two load masses fix the internal mass with nothing to check it. A third would."
        yield Notice("unchecked-internal-mass", text)


def coverage_notices(estimates: Iterable[Estimate]) -> Iterator[Notice]:
    """Warn if k = 2 covers too little for the estimate with the fewest degrees of freedom."""
    worst = min(estimates, key=lambda estimate: estimate.dof)
    if worst.k == 2 and worst.dof < 10 and worst.probability < _LOW_COVERAGE:
        dof = number(worst.dof, digits=2)
        yield Notice(
            "low-coverage",
            f"With as few as {dof} {'degree' if dof == '1' else 'degrees'} of freedom, k = 2 covers only "
            f"{number(worst.probability, '%', 2)}. Measure more points, or ask for a coverage probability.",
        )


def _in_words(frequencies: Sequence[float]) -> str:
    """List a few rising frequencies, or give the count and the range of many."""
    if len(frequencies) > 4:
        return f"{len(frequencies)} frequencies from {number(frequencies[0])} to {number(frequencies[-1])} Hz"
    return f"{listed(map(number, frequencies))} Hz"
