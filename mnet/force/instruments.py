"""What each instrument does to a sine: its certificate, point by point, and its low-pass filter."""

import cmath
import math
from bisect import bisect_left
from dataclasses import dataclass, field, fields
from typing import Literal

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.force.load import scaled
from mnet.gum import Component, Quantity

Channel = Literal["output", "top", "head", "shaker"]

#: Frequencies that differ by less than this fraction are one frequency.
SAME_FREQUENCY = 1e-4


@dataclass(frozen=True)
class Response:
    """Indicated over true: a gain, and a phase in radians that is negative for a delay."""

    gain: Quantity = field(default_factory=lambda: Quantity(1.0))
    phase: Quantity = field(default_factory=lambda: Quantity(0.0, unit="rad"))

    def __post_init__(self) -> None:
        if self.gain.value <= 0:
            raise InputError(
                f"a gain of {self.gain.value:g} is impossible",
                cure="Give indicated over true, near 1. An inverted signal has a phase of 180 deg.",
            )

    @property
    def factor(self) -> complex:
        return cmath.rect(self.gain.value, self.phase.value)

    def at(self, frequency: float) -> "Response":
        return self


@dataclass(frozen=True)
class Certificate:
    """An instrument's response at each of some rising frequencies. It is never extrapolated."""

    frequencies: tuple[float, ...]
    responses: tuple[Response, ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.frequencies) == len(self.responses):
            raise InputError("a certificate needs one response for each frequency, and one at least")
        for low, high in zip(self.frequencies, self.frequencies[1:], strict=False):
            if not low < high:
                raise InputError(f"{high:g} Hz follows {low:g} Hz", cure="List each frequency once, rising.")

    def row_of(self, frequency: float) -> int | None:
        """The row that lists this frequency, if one does."""
        above = bisect_left(self.frequencies, frequency)
        rows = range(max(above - 1, 0), min(above + 1, len(self.frequencies)))
        gap, row = min((abs(self.frequencies[row] - frequency), row) for row in rows)
        return row if gap <= SAME_FREQUENCY * frequency else None

    def at(self, frequency: float) -> Response:
        """The row for this frequency, or else a straight line between its neighbours."""
        if (row := self.row_of(frequency)) is not None:
            return self.responses[row]
        low, high = self.frequencies[0], self.frequencies[-1]
        if not low < frequency < high:
            raise InputError(
                f"{frequency:.7g} Hz is outside the certificate's range, {low:.7g} to {high:.7g} Hz",
                cure="Give a certificate that covers it, or leave that frequency out of the readings.",
            )
        above = bisect_left(self.frequencies, frequency)
        near = slice(max(above - 2, 0), above + 2)
        f, rows = np.array(self.frequencies[near]), self.responses[near]
        gains, phases = [each.gain for each in rows], [each.phase for each in rows]
        return Response(_between(frequency, f, gains), _between(frequency, f, phases, angle=True))


def _between(frequency: float, f: Floats, rows: list[Quantity], *, angle: bool = False) -> Quantity:
    """The less certain neighbour's uncertainty, and the chord's error from the table's curvature."""
    values = np.array([row.value for row in rows])
    values = np.unwrap(values) if angle else values
    above = int(np.searchsorted(f, frequency))
    bend = np.abs(np.diff(np.diff(values) / np.diff(f)) / (f[2:] - f[:-2])).max(initial=0.0)
    chord = Component.from_tolerance(float(bend * (frequency - f[above - 1]) * (f[above] - frequency)))
    worse = max(rows[above - 1 : above + 1], key=lambda row: row.u)
    return Quantity(float(np.interp(frequency, f, values)), (*worse.components, chord), worse.unit)


@dataclass(frozen=True)
class LowPass:
    """A Butterworth filter: |H| = 1/√(1 + (f/fc)²ⁿ), with the phase of its n poles unless `zero_phase`."""

    cutoff: Quantity
    order: int
    zero_phase: bool = False

    def __post_init__(self) -> None:
        if self.cutoff.value <= 0 or not 1 <= self.order <= 20:
            raise InputError(
                "the filter is impossible", cure="Give a positive cut-off, and an order of 1 to 20."
            )

    def at(self, frequency: float) -> Response:
        s = 1j * frequency / self.cutoff.value
        poles = np.exp(1j * np.pi * (2 * np.arange(self.order) + self.order + 1) / (2 * self.order))
        logarithm = -np.log(1 - s / poles).sum()
        slope = (s / (s - poles)).sum() / self.cutoff.value  # of the logarithm, by the cut-off
        gain, turning = math.exp(logarithm.real), not self.zero_phase
        return Response(
            Quantity(gain, scaled(self.cutoff, gain * slope.real)),
            Quantity(float(turning * logarithm.imag), scaled(self.cutoff, turning * slope.imag), "rad"),
        )


@dataclass(frozen=True)
class Instrument:
    """One link of a measuring chain. Give a `lowpass` only if the `calibration` was made without it."""

    calibration: Certificate | Response = field(default_factory=Response)
    lowpass: LowPass | None = None


@dataclass(frozen=True)
class Correction:
    """One response that a channel's readings are divided by, with its two names in the budget."""

    channel: Channel
    name: str
    phase_name: str
    response: Response


@dataclass(frozen=True, kw_only=True)
class Instruments:
    """The measuring chains. The accelerometer on the transducer's head feeds the charge amplifier."""

    vibrometer: Instrument = field(default_factory=Instrument)
    bridge_amplifier: Instrument = field(default_factory=Instrument)
    accelerometer: Instrument = field(default_factory=Instrument)
    charge_amplifier: Instrument = field(default_factory=Instrument)
    shaker_accelerometer: Instrument = field(default_factory=Instrument)

    def on(self, *channels: Channel) -> dict[str, Instrument]:
        return {f.name: getattr(self, f.name) for f in fields(self) if _CHANNELS[f.name] in channels}

    def corrections(self, frequency: float, *channels: Channel) -> list[Correction]:
        found = []
        for key, instrument in self.on(*channels).items():
            name, channel = key.replace("_", " "), _CHANNELS[key]
            try:
                response = instrument.calibration.at(frequency)
            except InputError as error:
                raise error.at(key) from None
            found.append(Correction(channel, f"{name} calibration", f"{name} phase", response))
            if instrument.lowpass:
                response = instrument.lowpass.at(frequency)
                found.append(Correction(channel, f"{name} filter", f"{name} filter phase", response))
        return found

    def factor(self, frequency: float, channel: Channel) -> complex:
        """Indicated over true, for a whole chain."""
        return math.prod(
            (each.response.factor for each in self.corrections(frequency, channel)), start=1 + 0j
        )


_CHANNELS: dict[str, Channel] = {
    "vibrometer": "top",
    "bridge_amplifier": "output",
    "accelerometer": "head",
    "charge_amplifier": "head",
    "shaker_accelerometer": "shaker",
}
