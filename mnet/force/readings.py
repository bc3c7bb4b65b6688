"""One reading: the sines of all channels, taken together with the vibrometer at one point."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from numpy.typing import ArrayLike

from mnet.errors import InputError, located
from mnet.force.instruments import Channel
from mnet.signals.sine import SineFit, fit_channels

_HARMONICS = 3
_FREQUENCY_WITHIN = 0.02


@dataclass(frozen=True)
class Reading:
    """Phasors A exp(iφ) of A sin(ωt + φ), as indicated, with any time origin that the channels share.

    `position` is the spot's (x, y) from the axis of the load mass. `output` is the transducer's signal.
    The accelerations, in m/s², are those of the load mass's `top`, the transducer's `head` and the
    `shaker` table. `fit_u` holds each sine fit's relative standard uncertainty.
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
        if not 0 < self.frequency < math.inf:
            raise InputError(f"a frequency of {self.frequency:g} Hz is impossible", place=self.place)
        if len(self.position) != 2 or not all(map(math.isfinite, self.position)):
            raise InputError("the position must be two finite numbers", place=self.place)
        for channel, phasor in self.phasors.items():
            if not (cmath.isfinite(phasor) and 1e-30 < abs(phasor) < 1e30):
                raise InputError(
                    f"the {channel} amplitude is {abs(phasor):g}",
                    cure="Correct it, or remove this point and its opposite.",
                    place=self.place,
                )

    @property
    def phasors(self) -> dict[Channel, complex]:
        every: dict[Channel, complex | None] = {
            "output": self.output,
            "top": self.top,
            "head": self.head,
            "shaker": self.shaker,
        }
        return {channel: phasor for channel, phasor in every.items() if phasor is not None}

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
        """Fit simultaneous time records. With `velocity`, the top's record is in m/s.

        The frequency is fitted on the top's record and imposed on the others, so that its error cancels
        in their ratios. Harmonics 2 and 3 are fitted too, and dropped.
        """
        if not {"output", "top"} <= records.keys():
            raise InputError("records of the output and of the top are both needed", place=place)
        fits = _fits(records, rate, frequency, place)
        actual = fits["top"].frequency
        if abs(actual / frequency - 1) > _FREQUENCY_WITHIN:
            raise InputError(
                f"the record's sine is at {actual:.6g} Hz, not {frequency:g} Hz",
                cure="Check the frequency, the sampling rate and the file's name.",
                place=place,
            )
        phasors = {name: fit.phasor for name, fit in fits.items()}
        phasors["top"] *= 2j * math.pi * actual if velocity else 1
        return cls(
            mass,
            frequency,
            position,
            phasors["output"],
            phasors["top"],
            phasors.get("head"),
            phasors.get("shaker"),
            {name: fits[name].u_amplitude / fits[name].amplitude for name in records},
            place,
            (
                *(f"{name}: {warning}" for name, fit in fits.items() for warning in fit.warnings),
                *_off_frequency(fits["top"], frequency),
            ),
        )


def _fits(
    records: Mapping[Channel, ArrayLike], rate: float, frequency: float, place: str
) -> dict[Channel, SineFit]:
    channels = sorted(records, key=lambda channel: channel != "top")
    signals = [records[channel] for channel in channels]
    pending = fit_channels(signals, rate, frequency, fit_frequency=True, harmonics=_HARMONICS)
    fits = {}
    for channel in channels:
        with located(f"{place}, {channel}" if place else channel):
            fits[channel] = next(pending)
    return fits


def _off_frequency(fit: SineFit, stated: float) -> list[str]:
    if abs(fit.frequency - stated) <= max(2e-4 * stated, 5 * fit.u_frequency):
        return []
    return [f"top: Frequency: the record is at {fit.frequency:.6g} Hz, not {stated:g} Hz. Check the rate."]
