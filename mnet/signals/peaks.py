"""From each hit's reading of a mode to the mode's frequency and damping, with their uncertainties."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mnet.arrays import Floats
from mnet.gum import Component, Quantity
from mnet.signals.hum import Verdict

CLOCK = "clock"
#: How far, as a fraction, warmth and supports may move a mode between hits.
DRIFT = 4e-3


@dataclass(frozen=True)
class Reading:
    """One tone in one hit, in hertz. The decay rate is 2π·`half_width`, and shares both uncertainties."""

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

    @property
    def u(self) -> float:
        return math.hypot(self.u_noise, self.u_misfit)


@dataclass(frozen=True)
class Peak:
    """A mode's ringing (damped) frequency in hertz, and the standard uncertainties that make up its `u`.

    `u_scatter` is the Type A uncertainty of the mean of the hits. `u_noise` is what noise adds to that: all
    of it for one hit, and nothing once the hits scatter as much as noise predicts. `u_misfit` is for a
    decay that is not quite exponential, and `u_clock` is common to all the peaks of a recorder.
    """

    frequency: float
    damping_ratio: float
    u_damping_ratio: float
    amplitude: float
    u_scatter: float
    u_noise: float
    u_misfit: float
    u_clock: float
    readings: tuple[Reading, ...]

    @property
    def u(self) -> float:
        return self.quantity.u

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
    """The readings of each mode, at most one from a hit, in order of frequency."""
    groups: list[list[Reading]] = []
    ordered = sorted(readings, key=lambda reading: -reading.snr)
    for hit in dict.fromkeys(reading.hit for reading in ordered):
        waiting = [reading for reading in ordered if reading.hit == hit]
        pairs = [
            (abs(reading.frequency - group[0].frequency), index, reading)
            for index, group in enumerate(groups)
            for reading in waiting
            if _same_mode(reading, group[0], drift)
        ]
        for _, index, reading in sorted(pairs, key=lambda pair: pair[0]):
            if reading in waiting and groups[index][-1].hit != hit:
                groups[index].append(reading)
                waiting.remove(reading)
        groups += [[reading] for reading in waiting]
    return sorted(groups, key=lambda group: group[0].frequency)


def _same_mode(first: Reading, second: Reading, drift: float) -> bool:
    reach = max(drift * first.frequency, min(first.half_width, second.half_width))
    return abs(first.frequency - second.frequency) < reach + 3 * math.hypot(first.u_noise, second.u_noise)


def combine(readings: Sequence[Reading], clock_tolerance: float) -> Peak:
    """The weighted mean of a mode's readings. The misfit recurs in each hit, so it is not averaged down."""
    frequencies, widths, noise, misfit = np.array(
        [(each.frequency, each.half_width, each.u_noise, each.u_misfit) for each in readings]
    ).T
    weights = _weights(frequencies, np.hypot(noise, misfit))
    frequency, u_scatter = _mean(frequencies, weights)
    half_width, width_scatter = _mean(widths, _weights(widths, np.hypot(noise, misfit)))
    predicted, u_misfit = float(np.linalg.norm(weights * noise)), float(weights @ misfit)
    natural = math.hypot(frequency, half_width)
    return Peak(
        frequency=frequency,
        damping_ratio=max(half_width, 0.0) / natural,
        u_damping_ratio=math.hypot(max(width_scatter, predicted), u_misfit) / natural,
        amplitude=float(np.median([reading.amplitude for reading in readings])),
        u_scatter=u_scatter,
        u_noise=math.sqrt(max(predicted**2 - u_scatter**2, 0.0)),
        u_misfit=u_misfit,
        u_clock=Component.from_tolerance(clock_tolerance * frequency).u,
        readings=tuple(sorted(readings, key=lambda reading: reading.hit)),
    )


def pooled(recordings: Sequence[Sequence[Peak]], clock_tolerance: float) -> tuple[Peak, ...]:
    """The peaks of several recordings of one specimen, as if all their hits were in one."""
    readings: list[Reading] = []
    for peaks in recordings:
        earlier = max((reading.hit for reading in readings), default=0)
        readings += [replace(each, hit=earlier + each.hit) for peak in peaks for each in peak.readings]
    return tuple(combine(group, clock_tolerance) for group in match(readings))


def _weights(values: Floats, u: Floats) -> Floats:
    """By each fit's variance plus that between hits (DerSimonian and Laird 1986): equal, if scatter rules."""
    variances = np.maximum(u, 1e-6 * u.max() + 1e-30) ** 2
    weights = 1 / variances
    if len(values) > 1:
        excess = weights @ (values - np.average(values, weights=weights)) ** 2 - (len(values) - 1)
        weights = 1 / (variances + max(excess, 0.0) / (weights.sum() - weights @ weights / weights.sum()))
    return np.asarray(weights / weights.sum())


def _mean(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean, and its Type A uncertainty: s/√n for equal weights (JCGM 100 4.2.3)."""
    mean = float(weights @ values)
    return mean, math.sqrt(weights @ (values - mean) ** 2 / max(len(values) - 1, 1))
