"""From each hit's reading of a mode to the mode's frequency and damping, with their uncertainties."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnet.arrays import Floats
from mnet.gum import Component, Quantity
from mnet.gum.quantity import effective_dof
from mnet.signals.tap.verdicts import Verdict

CLOCK = "clock"
#: How far, as a fraction, warmth and supports may move a mode between hits.
DRIFT = 4e-3


@dataclass(frozen=True)
class Reading:
    """One tone in one hit.

    Attributes:
        hit: The number of the hit, counted from 1.
        frequency: The ringing frequency, in Hz.
        half_width: The decay rate over 2π, in Hz. It has the same uncertainties as the frequency.
        amplitude: The amplitude where the fit starts, in the unit of the samples.
        u_noise: The standard uncertainty from noise, in Hz.
        dof: The degrees of freedom of `u_noise`.
        u_misfit: The standard uncertainty from a decay that is not quite exponential, in Hz.
        snr: The tone's energy over that of the noise and echoes in one spectral line, dimensionless.
        verdict: What the tone was taken for: "mode", "doubtful", or a reason in `Tap.left_out`.
        split: Whether it may be two modes too close to separate.
        shift: How far the frequency lies from `frequency` where the fit starts, in Hz. It is zero unless the
            frequency depends on the amplitude.
        u_gain: What a change of the recorder's gain adds to the uncertainty of `half_width`, in Hz.
    """

    hit: int
    frequency: float
    half_width: float
    amplitude: float
    u_noise: float
    dof: float
    u_misfit: float
    snr: float
    verdict: Verdict = "mode"
    split: bool = False
    shift: float = 0.0
    u_gain: float = 0.0

    @property
    def u(self) -> float:
        """The combined standard uncertainty of the frequency, in Hz."""
        return math.hypot(self.u_noise, self.u_misfit)

    @property
    def rings(self) -> bool:
        """Whether the tone counts as a mode of the specimen."""
        return self.verdict in ("mode", "doubtful")


@dataclass(frozen=True)
class Peak:
    """A mode that rings in a recording, as the mean over the hits.

    Attributes:
        frequency: The ringing (damped) frequency, in Hz.
        damping_ratio: The damping, as a fraction of the critical one.
        u_damping_ratio: Its standard uncertainty, as a fraction.
        dof_damping_ratio: The degrees of freedom of that uncertainty.
        amplitude: The median amplitude of the hits, in the unit of the samples.
        u_scatter: The Type A standard uncertainty of the mean of the hits, in Hz.
        u_noise: What noise adds to that, in Hz: all of it for one hit, and nothing once the hits scatter
            as much as noise predicts.
        u_misfit: The standard uncertainty from a decay that is not quite exponential, in Hz.
        u_clock: The standard uncertainty from the clock, in Hz. All peaks of a recorder share it.
        readings: The mode as each hit gave it.
    """

    frequency: float
    damping_ratio: float
    u_damping_ratio: float
    dof_damping_ratio: float
    amplitude: float
    u_scatter: float
    u_noise: float
    u_misfit: float
    u_clock: float
    readings: tuple[Reading, ...]

    @property
    def u(self) -> float:
        """The combined standard uncertainty of the frequency, in Hz."""
        return self.quantity.u

    @property
    def shift(self) -> float:
        """The frequency at the hits' full amplitude less that at small amplitude, in Hz. Usually zero."""
        return float(np.median([reading.shift for reading in self.readings]))

    @property
    def quantity(self) -> Quantity:
        """The frequency as an input to another calculation."""
        components = (
            Component(self.u_scatter, dof=max(len(self.readings) - 1, 1), type="A"),
            Component(self.u_noise, dof=sum(reading.dof for reading in self.readings), type="A"),
            Component(self.u_misfit),
            Component(self.u_clock, "rectangular", shared=CLOCK),
        )
        return Quantity(self.frequency, tuple(each for each in components if each.u), "Hz")


def match(readings: Iterable[Reading], drift: float = DRIFT) -> list[list[Reading]]:
    """Return the readings of each mode, at most one from a hit, in order of frequency."""
    groups: list[list[Reading]] = []
    by_hit: dict[int, list[Reading]] = {}
    for reading in sorted(readings, key=lambda reading: -reading.snr):
        by_hit.setdefault(reading.hit, []).append(reading)
    for hit, of_hit in by_hit.items():
        waiting = dict(enumerate(of_hit))
        for i, j in _alike(of_hit, [group[0] for group in groups], drift):
            if i in waiting and groups[j][-1].hit != hit:
                groups[j].append(waiting.pop(i))
        groups += [[reading] for reading in waiting.values()]
    return sorted(groups, key=lambda group: group[0].frequency)


def _alike(first: list[Reading], second: list[Reading], drift: float) -> list[tuple[int, int]]:
    """Return the pairs that may be one mode, the closest first."""
    (f, width, u), (g, other_width, other_u) = (
        np.reshape([(r.frequency, r.half_width, r.u_noise) for r in side], (-1, 3)).T
        for side in (first, second)
    )
    gaps = np.abs(np.subtract.outer(f, g))
    reach = np.maximum(drift * g, np.minimum.outer(width, other_width)) + 3 * np.hypot.outer(u, other_u)
    return sorted(((int(i), int(j)) for i, j in np.argwhere(gaps < reach)), key=lambda pair: gaps[pair])


def combine(readings: Sequence[Reading], clock_tolerance: float) -> Peak:
    """Return the weighted mean of a mode's readings. The misfit recurs in each hit, so it is not averaged down."""
    frequencies, widths, noise, misfit = np.array(
        [(each.frequency, each.half_width, each.u_noise, each.u_misfit) for each in readings]
    ).T
    weights = _weights(frequencies, np.hypot(noise, misfit))
    frequency, u_scatter = _mean(frequencies, weights)
    half_width, width_scatter = _mean(widths, _weights(widths, np.hypot(noise, misfit)))
    predicted, u_misfit = float(np.linalg.norm(weights * noise)), float(weights @ misfit)
    natural = math.hypot(frequency, half_width)
    width_noise = math.sqrt(max(predicted**2 - width_scatter**2, 0.0))
    u_width = math.hypot(width_noise, u_misfit, max(each.u_gain for each in readings))
    width_parts = ((width_scatter, max(len(readings) - 1, 1)), (u_width, math.inf))
    return Peak(
        frequency=frequency,
        damping_ratio=max(half_width, 0.0) / natural,
        u_damping_ratio=math.hypot(width_scatter, u_width) / natural,
        dof_damping_ratio=effective_dof(width_parts),
        amplitude=float(np.median([reading.amplitude for reading in readings])),
        u_scatter=u_scatter,
        u_noise=math.sqrt(max(predicted**2 - u_scatter**2, 0.0)),
        u_misfit=u_misfit,
        u_clock=Component.from_tolerance(clock_tolerance * frequency).u,
        readings=tuple(sorted(readings, key=lambda reading: reading.hit)),
    )


def pooled(recordings: Sequence[Sequence[Peak]], clock_tolerance: float) -> tuple[Peak, ...]:
    """Return the peaks of several recordings of one specimen, as if all their hits were in one."""
    readings: list[Reading] = []
    for peaks in recordings:
        earlier = max((reading.hit for reading in readings), default=0)
        readings += [replace(each, hit=earlier + each.hit) for peak in peaks for each in peak.readings]
    return tuple(combine(group, clock_tolerance) for group in match(readings))


def _weights(values: Floats, u: Floats) -> Floats:
    """Weigh by each fit's variance plus that between hits (DerSimonian and Laird 1986), so equally if scatter
    rules.
    """
    variances = np.maximum(u, 1e-6 * u.max() + 1e-30) ** 2
    weights = 1 / variances
    if len(values) > 1:
        excess = weights @ (values - np.average(values, weights=weights)) ** 2 - (len(values) - 1)
        weights = 1 / (variances + max(excess, 0.0) / (weights.sum() - weights @ weights / weights.sum()))
    return np.asarray(weights / weights.sum())


def _mean(values: Floats, weights: Floats) -> tuple[float, float]:
    """Return the mean, and its Type A uncertainty: s/√n for equal weights (JCGM 100 4.2.3)."""
    mean = float(weights @ values)
    return mean, math.sqrt(weights @ (values - mean) ** 2 / max(len(values) - 1, 1))
