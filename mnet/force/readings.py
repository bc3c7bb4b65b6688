"""One reading: the sines of all channels, taken together with the vibrometer at one point."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from numpy.typing import ArrayLike

from mnet.errors import InputError, located
from mnet.force.instruments import CHANNELS, Channel
from mnet.formatting import number
from mnet.notices import Notice, Warned
from mnet.signals.sine.fit import fit_channels

_HARMONICS = 3
_FREQUENCY_WITHIN = 0.02


@dataclass(frozen=True)
class Reading(Warned):
    """The sines of all channels at one point, as indicated: no instrument is corrected for yet.

    Each is the phasor A exp(iφ) of A sin(ωt + φ), with any time origin that the channels share.

    Attributes:
        mass: The name of the load mass.
        frequency: The nominal frequency in Hz.
        position: The (x, y) of the vibrometer's spot from the axis of the load mass, in m.
        output: The transducer's signal, in the unit of the job's `output_unit`.
        top: The acceleration of the load mass's top at that spot, in m/s².
        head: The acceleration of the transducer's head in m/s², if it was read.
        shaker: The acceleration of the shaker's table in m/s², if it was read.
        fit_u: The standard uncertainty of each channel's sine fit, as a fraction of its amplitude.
        place: Where the reading came from, such as a file and a row, for messages.
        warnings: What its sine fits warned of. Plain strings are accepted too.
    """

    mass: str
    frequency: float
    position: tuple[float, float]
    output: complex
    top: complex
    head: complex | None = None
    shaker: complex | None = None
    fit_u: Mapping[Channel, float] = field(default_factory=dict)
    place: str = ""
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.frequency < math.inf:
            raise InputError(f"a frequency of {number(self.frequency, 'Hz')} is impossible", place=self.place)
        if len(self.position) != 2 or not all(map(math.isfinite, self.position)):
            raise InputError("the position must be two finite numbers", place=self.place)
        for channel, phasor in self.phasors.items():
            if not (cmath.isfinite(phasor) and 1e-30 < abs(phasor) < 1e30):
                cause = f"the {channel} amplitude is {number(abs(phasor))}"
                cure = "Correct it, or remove this point and its opposite."
                raise InputError(cause, cure=cure, place=self.place)

    @property
    def phasors(self) -> dict[Channel, complex]:
        """The phasor of each channel that was read, by the name of the channel."""
        return {channel: phasor for channel in CHANNELS if (phasor := getattr(self, channel)) is not None}

    @classmethod
    def from_records(
        cls,
        mass: str,
        frequency: float,
        position: tuple[float, float],
        records: Mapping[Channel, ArrayLike],
        *,
        rate: float,
        velocity: bool = False,
        place: str = "",
    ) -> Self:
        """Make a reading by fitting sines to simultaneous time records.

        The frequency is fitted on the top's record and imposed on the others, so that its error cancels
        in their ratios. Harmonics 2 and 3 are fitted too, and dropped.

        Args:
            mass: The name of the load mass.
            frequency: The nominal frequency in Hz.
            position: The (x, y) of the vibrometer's spot from the axis of the load mass, in m.
            records: The samples of "output", "top" and optionally "head" and "shaker", each (sample,), in SI units.
            rate: The sampling rate in Hz.
            velocity: Whether the top's record is a velocity in m/s, and not an acceleration.
            place: Where the records came from, for messages.

        Raises:
            InputError: A record is missing or damaged, or the sine is more than 2 % from `frequency`.
            NoAnswerError: A record holds no sine that can be fitted.
        """
        if not {"output", "top"} <= records.keys():
            raise InputError("records of the output and of the top are both needed", place=place)
        channels = sorted(records, key=lambda channel: channel != "top")
        signals = [records[channel] for channel in channels]
        pending = fit_channels(signals, rate, frequency, fit_frequency=True, harmonics=_HARMONICS)
        fits = {}
        for channel in channels:
            with located(f"{place}, {channel}" if place else channel):
                fits[channel] = next(pending)
        warnings = [notice.about(channel) for channel, fit in fits.items() for notice in fit.notices]
        actual = fits["top"].frequency
        mismatch = f"at {number(actual, 'Hz')}, not {number(frequency, 'Hz')}"
        if abs(actual / frequency - 1) > _FREQUENCY_WITHIN:
            cure = "Check the frequency, the sampling rate and the file's name."
            raise InputError(f"the record's sine is {mismatch}", cure=cure, place=place)
        if abs(actual - frequency) > max(2e-4 * frequency, 5 * fits["top"].u_frequency):
            text = f"Frequency: the record is {mismatch}. Check the rate."
            warnings.append(Notice("frequency-mismatch", text).about("top"))
        phasors = {channel: fit.phasor for channel, fit in fits.items()}
        if velocity:
            phasors["top"] *= 2j * math.pi * actual
        output, top = phasors["output"], phasors["top"]
        head, shaker = phasors.get("head"), phasors.get("shaker")
        fit_u = {channel: fits[channel].u_amplitude / fits[channel].amplitude for channel in records}
        return cls(mass, frequency, position, output, top, head, shaker, fit_u, place, tuple(warnings))
