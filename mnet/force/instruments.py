"""What each instrument does to a sine: its certificate, point by point, and its low-pass filter."""

import cmath
import math
from bisect import bisect_left
from dataclasses import dataclass, field, fields
from itertools import pairwise
from typing import Literal, get_args

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.force.load import scaled_components
from mnet.formatting import number
from mnet.gum import Component, Quantity
from mnet.gum.quantity import as_quantity

Channel = Literal["output", "top", "head", "shaker"]
CHANNELS: tuple[Channel, ...] = get_args(Channel)

#: Frequencies that differ by less than this fraction are one frequency.
SAME_FREQUENCY = 1e-4


@dataclass(frozen=True)
class Response:
    """What an instrument does to a sine, as indicated over true. Readings are divided by it.

    Each value is a `Quantity`, or a plain number that is exact.

    Attributes:
        gain: The ratio of the amplitudes, dimensionless and near 1. The default is exactly 1.
        phase: The shift in rad, which is negative for a delay and π for an inverted signal. The default is 0.
    """

    gain: Quantity = field(default_factory=lambda: Quantity(1.0))
    phase: Quantity = field(default_factory=lambda: Quantity(0.0, unit="rad"))

    def __post_init__(self) -> None:
        object.__setattr__(self, "gain", as_quantity(self.gain, ""))
        object.__setattr__(self, "phase", as_quantity(self.phase, "rad"))
        if self.gain.value <= 0:
            cure = "Give indicated over true, near 1. An inverted signal has a phase of 180 deg."
            raise InputError(f"a gain of {number(self.gain.value)} is impossible", cure=cure)

    @property
    def factor(self) -> complex:
        """The gain and the phase as one complex number."""
        return cmath.rect(self.gain.value, self.phase.value)

    def at(self, frequency: float) -> "Response":
        """Return this response, which holds at every frequency.

        Args:
            frequency: The frequency in Hz.
        """
        return self


@dataclass(frozen=True)
class Certificate:
    """An instrument's response at each of several frequencies. It is never extrapolated.

    Attributes:
        frequencies: The frequencies in Hz, rising.
        responses: The response at each of them.
    """

    frequencies: tuple[float, ...]
    responses: tuple[Response, ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.frequencies) == len(self.responses):
            raise InputError("a certificate needs one response for each frequency, and one at least")
        for low, high in pairwise(self.frequencies):
            if not low < high:
                cause = f"{number(high, 'Hz')} follows {number(low, 'Hz')}"
                raise InputError(cause, cure="List each frequency once, rising.")

    def row_of(self, frequency: float) -> int | None:
        """Return the index of the row that lists a frequency, to within 0.01 %, or None.

        Args:
            frequency: The frequency in Hz.
        """
        above = bisect_left(self.frequencies, frequency)
        rows = range(max(above - 1, 0), min(above + 1, len(self.frequencies)))
        gap, row = min((abs(self.frequencies[row] - frequency), row) for row in rows)
        return row if gap <= SAME_FREQUENCY * frequency else None

    def at(self, frequency: float) -> Response:
        """Return the row for a frequency, or else interpolate linearly between its neighbours.

        Args:
            frequency: The frequency in Hz.

        Raises:
            InputError: The frequency lies outside the certificate's range.
        """
        if (row := self.row_of(frequency)) is not None:
            return self.responses[row]
        low, high = self.frequencies[0], self.frequencies[-1]
        if not low < frequency < high:
            raise InputError(
                f"{number(frequency, 'Hz', 7)} is outside the certificate's range, "
                f"{number(low, digits=7)} to {number(high, digits=7)} Hz",
                cure="Give a certificate that covers it, or leave that frequency out of the readings.",
            )
        above = bisect_left(self.frequencies, frequency)
        near = slice(max(above - 2, 0), above + 2)
        f, rows = np.array(self.frequencies[near]), self.responses[near]
        gains, phases = [each.gain for each in rows], [each.phase for each in rows]
        return Response(_interpolated(frequency, f, gains), _interpolated(frequency, f, phases, angle=True))


def _interpolated(frequency: float, f: Floats, rows: list[Quantity], *, angle: bool = False) -> Quantity:
    """Interpolate with the less certain neighbour's uncertainty, and the chord's error from the curvature."""
    values = np.array([row.value for row in rows])
    values = np.unwrap(values) if angle else values
    above = int(np.searchsorted(f, frequency))
    curvature = np.abs(np.diff(np.diff(values) / np.diff(f)) / (f[2:] - f[:-2])).max(initial=0.0)
    chord = Component.from_tolerance(float(curvature * (frequency - f[above - 1]) * (f[above] - frequency)))
    worse = max(rows[above - 1 : above + 1], key=lambda row: row.u)
    return Quantity(float(np.interp(frequency, f, values)), (*worse.components, chord), worse.unit)


@dataclass(frozen=True)
class LowPass:
    """A Butterworth filter, |H| = 1/√(1 + (f/fc)²ⁿ), with the phase of its n poles.

    Attributes:
        cutoff: The cut-off frequency fc in Hz: a `Quantity`, or a plain number that is exact.
        order: The number of poles n, from 1 to 20.
        zero_phase: Whether the filter shifts no phase.
    """

    cutoff: Quantity
    order: int
    zero_phase: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "cutoff", as_quantity(self.cutoff, "Hz"))
        if self.cutoff.value <= 0 or not 1 <= self.order <= 20:
            cure = "Give a positive cut-off, and an order of 1 to 20."
            raise InputError("the filter is impossible", cure=cure)

    def at(self, frequency: float) -> Response:
        """Return the filter's response, with the uncertainty that the cut-off gives it.

        Args:
            frequency: The frequency in Hz.
        """
        s = 1j * frequency / self.cutoff.value
        poles = np.exp(1j * np.pi * (2 * np.arange(self.order) + self.order + 1) / (2 * self.order))
        logarithm = -np.log(1 - s / poles).sum()
        slope = (s / (s - poles)).sum() / self.cutoff.value  # of the logarithm, by the cut-off
        gain = math.exp(logarithm.real)
        phase, phase_slope = (0.0, 0.0) if self.zero_phase else (float(logarithm.imag), slope.imag)
        return Response(
            Quantity(gain, scaled_components(self.cutoff, gain * slope.real)),
            Quantity(phase, scaled_components(self.cutoff, phase_slope), "rad"),
        )


@dataclass(frozen=True)
class Instrument:
    """One link of a measuring chain.

    Attributes:
        calibration: Its certificate, or one response for all frequencies. The default is exact and ideal.
        lowpass: Its filter. Give one only if the calibration was made without it.
    """

    calibration: Certificate | Response = field(default_factory=Response)
    lowpass: LowPass | None = None


@dataclass(frozen=True)
class Correction:
    """One response that a channel's readings are divided by.

    Attributes:
        channel: The channel that it acts on.
        name: The name of its gain in a budget.
        phase_name: The name of its phase in a budget.
        response: Its gain and its phase.
    """

    channel: Channel
    name: str
    phase_name: str
    response: Response


@dataclass(frozen=True, kw_only=True)
class Instruments:
    """The measuring chains of the four channels. An instrument that is left out is exact and ideal.

    Attributes:
        vibrometer: The instrument of the "top" channel, which scans the top of the load mass.
        bridge_amplifier: The amplifier, of whatever kind, of the transducer's "output" channel.
        accelerometer: The sensor of the "head" channel, on the transducer's head.
        charge_amplifier: The amplifier that this accelerometer feeds.
        shaker_accelerometer: The instrument of the "shaker" channel, on the shaker's table.
    """

    vibrometer: Instrument = field(default_factory=Instrument)
    bridge_amplifier: Instrument = field(default_factory=Instrument)
    accelerometer: Instrument = field(default_factory=Instrument)
    charge_amplifier: Instrument = field(default_factory=Instrument)
    shaker_accelerometer: Instrument = field(default_factory=Instrument)

    def on(self, *channels: Channel) -> dict[str, Instrument]:
        """Return the instruments of some channels, by the names of their fields.

        Args:
            *channels: Any of "output", "top", "head" and "shaker".
        """
        return {f.name: getattr(self, f.name) for f in fields(self) if _CHANNEL_OF[f.name] in channels}

    def corrections(self, frequency: float, *channels: Channel) -> list[Correction]:
        """Return the response of each instrument and each filter on some channels.

        Args:
            frequency: The frequency in Hz.
            *channels: Any of "output", "top", "head" and "shaker".

        Raises:
            InputError: The frequency lies outside the range of a certificate.
        """
        found = []
        for key, instrument in self.on(*channels).items():
            name, channel = key.replace("_", " "), _CHANNEL_OF[key]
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
        """Return indicated over true for a channel's whole chain, as a complex number.

        Args:
            frequency: The frequency in Hz.
            channel: One of "output", "top", "head" and "shaker".
        """
        factors = (each.response.factor for each in self.corrections(frequency, channel))
        return math.prod(factors, start=1 + 0j)


_CHANNEL_OF: dict[str, Channel] = {
    "vibrometer": "top",
    "bridge_amplifier": "output",
    "accelerometer": "head",
    "charge_amplifier": "head",
    "shaker_accelerometer": "shaker",
}
