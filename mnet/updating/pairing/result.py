"""What the pairing of unlabelled peaks gives."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class PairedPeak:
    """A peak in Hz with its mode, or with the `reason` that it was left out.

    `probability` is that of this choice among the pairings that were found, and `otherwise` is the next
    likeliest choice, if it matters: a mode, or "spurious". A peak that took no part has no probability.
    """

    frequency: float
    mode: str | None
    probability: float | None
    otherwise: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class UnseenMode:
    """A mode below the highest paired peak that has no peak, with about its frequency in Hz."""

    name: str
    model: float


@dataclass(frozen=True)
class QuestionedLabel:
    """A named frequency that the other data contradict. `mode` is the one that it fits, if it fits any."""

    label: str
    frequency: float
    mode: str | None


@dataclass(frozen=True)
class SpecimenPairing:
    """`log10_odds` is the evidence for the pairing of this specimen's peaks, against peaks at random."""

    peaks: tuple[PairedPeak, ...]
    unseen: tuple[UnseenMode, ...]
    questioned: tuple[QuestionedLabel, ...]
    log10_odds: float


@dataclass(frozen=True)
class Alternative:
    """Another pairing that fits about as well, and gives other constants.

    `odds` are against the pairing that was used. `modes` has, by specimen, the mode of each of its `peaks`.
    `parameters` are good to a few parts in a thousand, and lack those that this pairing leaves open.
    """

    odds: float
    rms: float
    modes: Mapping[str, tuple[str | None, ...]]
    parameters: Mapping[str, float]


@dataclass(frozen=True)
class Pairing:
    """Of one group of specimens that are fitted together."""

    specimens: Mapping[str, SpecimenPairing]
    alternatives: tuple[Alternative, ...]
