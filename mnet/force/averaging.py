"""The averaging of opposite points as complex values, which cancels rocking, and the scatter that is left.

A scanning vibrometer visits its points one after another, each with its own time origin and drive
level. So each acceleration is first divided by the transducer's output of the same record.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError
from mnet.force.instruments import SAME_FREQUENCY, Channel
from mnet.force.readings import Reading
from mnet.formatting import number

#: How far a point may lie from the mirror image of its partner, as a fraction of its radius.
_OPPOSITE_WITHIN = 0.02
_CENTRE = 1e-6
MAX_FREQUENCIES = 2_000
MAX_POINTS = 10_000


@dataclass(frozen=True)
class Scatter:
    """The Type A standard uncertainties of a mean ratio, relative for its magnitude and in rad for its phase.

    Attributes:
        channels: Each channel's part of the magnitude's scatter.
        phase: The phase's scatter, without `sine`.
        sine: The sine fits' part of the scatter, the same in magnitude and in phase.
        dof: The degrees of freedom that all these parts share.
    """

    channels: Mapping[Channel, float]
    phase: float
    sine: float
    dof: float

    @property
    def magnitude(self) -> float:
        """The whole relative uncertainty of the magnitude."""
        return math.hypot(self.sine, *self.channels.values())


@dataclass(frozen=True, eq=False)
class Average:
    """The readings of one load mass at one frequency, averaged in pairs of opposite points.

    Attributes:
        frequency: The median frequency of the readings, in Hz.
        ratios: Each channel's acceleration/output, (pair,).
        log_outputs: The logarithm of the output's amplitude, (pair,), which follows the drive level.
        fit_u: The relative standard uncertainty that each channel's sine fits give to the mean.
        rocking: The largest tilt that a pair removed, as a fraction of the mean acceleration.
    """

    frequency: float
    ratios: Mapping[Channel, Complexes]
    log_outputs: Floats
    fit_u: Mapping[Channel, float]
    rocking: float

    @property
    def pairs(self) -> int:
        """The number of pairs."""
        return len(self.log_outputs)

    def mean(self, channel: Channel) -> complex:
        """Return a channel's mean acceleration/output, as indicated."""
        return complex(self.ratios[channel].mean())

    def amplitude(self, channel: Channel) -> float:
        """Return the typical amplitude of a channel's acceleration, as indicated."""
        return abs(self.mean(channel)) * math.exp(self.log_outputs.mean())

    def scatter(self, weights: Mapping[Channel, complex]) -> Scatter:
        """Return the Type A uncertainty of Σ weight · acceleration/output, split among the channels.

        Each channel gets its covariance with the ratio, so a drift of the drive adds nothing to the
        total. The fits' noise is part of the scatter: it is taken out of it, not added to it.
        """
        total = sum(weight * self.mean(channel) for channel, weight in weights.items())
        terms = {c: weight * self.ratios[c] / total for c, weight in weights.items()}
        shares = {c: float(term.mean().real) for c, term in terms.items()}
        shares["output"] = -1.0
        sine = math.hypot(*(share * self.fit_u.get(c, 0.0) for c, share in shares.items()))
        if self.pairs == 1:
            return Scatter(dict.fromkeys(shares, 0.0), 0.0, sine, math.inf)
        deviation = np.sum(list(terms.values()), axis=0) - 1
        parts = {}
        for channel, share in shares.items():
            own = share * self.log_outputs + (terms[channel].real if channel in terms else 0.0)
            parts[channel] = max(float((own - own.mean()) @ deviation.real), 0.0)
        magnitude, phase = (
            max(float(each @ each) / (self.pairs * (self.pairs - 1)) - sine**2, 0.0)
            for each in (deviation.real, deviation.imag)
        )
        whole = sum(parts.values()) or 1.0
        channels = {channel: math.sqrt(magnitude * part / whole) for channel, part in parts.items()}
        return Scatter(channels, math.sqrt(phase), sine, self.pairs - 1)


def average_sweep(readings: Sequence[Reading]) -> list[Average]:
    """Average one load mass's readings at each frequency, lowest first."""
    groups: list[list[Reading]] = []
    for reading in sorted(readings, key=lambda reading: reading.frequency):
        if not groups or reading.frequency > groups[-1][0].frequency * (1 + SAME_FREQUENCY):
            groups.append([])
        groups[-1].append(reading)
    if len(groups) > MAX_FREQUENCIES or max(map(len, groups)) > MAX_POINTS:
        raise InputError(
            f"there are more than {MAX_FREQUENCIES} frequencies, or {MAX_POINTS} readings at one of them",
            cure="Give each reading its nominal frequency, or split the job.",
            place=f"masses[{readings[0].mass}]",
        )
    return [_average(group) for group in groups]


def _average(readings: list[Reading]) -> Average:
    first, second = np.array(_opposites(readings)).T
    phasors = [reading.phasors for reading in readings]
    columns = {channel: np.array([each[channel] for each in phasors]) for channel in phasors[0]}
    output = columns.pop("output")
    ratios = {channel: column / output for channel, column in columns.items()}
    log_output = np.log(np.abs(output))
    weight = (np.bincount(first, minlength=len(output)) + np.bincount(second, minlength=len(output))) / 2
    fit_u = {
        channel: float(np.linalg.norm(weight * [r.fit_u.get(channel, 0.0) for r in readings])) / len(first)
        for channel in phasors[0]
    }
    pairs = {channel: (ratio[first] + ratio[second]) / 2 for channel, ratio in ratios.items()}
    if any(abs(pair.mean()) <= 1e-9 * np.abs(pair).max() for pair in pairs.values()):
        frequency = number(readings[0].frequency, "Hz")
        cause = f"the readings of {readings[0].mass!r} at {frequency} cancel one another"
        raise InputError(cause, cure="Check their phases.", place=readings[0].place)
    tilt = np.abs(ratios["top"][first] - ratios["top"][second]).max() / 2
    return Average(
        frequency=readings[len(readings) // 2].frequency,
        ratios=pairs,
        log_outputs=(log_output[first] + log_output[second]) / 2,
        fit_u=fit_u,
        rocking=float(tilt / abs(pairs["top"].mean())),
    )


def _opposites(readings: list[Reading]) -> list[tuple[int, int]]:
    """Pair each reading with the one across the axis from it. A point on the axis is its own opposite."""
    spots = np.array([complex(*reading.position) for reading in readings])
    unpaired = np.ones(len(spots), dtype=bool)
    pairs = []
    for index, spot in enumerate(spots):
        if not unpaired[index]:
            continue
        unpaired[index] = False
        partner = index
        if abs(spot) > _CENTRE:
            gaps = np.where(unpaired, np.abs(spots + spot), np.inf)
            partner = int(gaps.argmin())
            if gaps[partner] > _OPPOSITE_WITHIN * abs(spot):
                raise _no_opposite(readings[index], spot)
        unpaired[partner] = False
        pairs.append((index, partner))
    return pairs


def _no_opposite(reading: Reading, spot: complex) -> InputError:
    angle = round(math.degrees(math.atan2(spot.imag, spot.real)), 6)
    own, opposite = (number(math.radians(each % 360), "rad", 4) for each in (angle, angle + 180))
    return InputError(
        f"the point at radius {number(abs(spot), 'm', 4)}, angle {own} has no opposite for "
        f"{reading.mass!r} at {number(reading.frequency, 'Hz')}, so rocking would not cancel",
        cure=f"Add a reading at the same radius and {opposite}, or remove this one.",
        place=reading.place,
    )
