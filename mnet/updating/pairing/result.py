"""What the pairing of unlabelled peaks gives."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class PairedPeak:
    """A peak with its mode, or with the reason that it was left out.

    Attributes:
        frequency: In Hz.
        mode: The mode that it was taken for, if any.
        probability: The probability of this choice among the pairings that were found. None if the peak took
            no part.
        otherwise: The next likeliest choice, if it matters: a mode, or `spurious`.
        reason: Why it has no mode.
    """

    frequency: float
    mode: str | None
    probability: float | None
    otherwise: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class UnseenMode:
    """A mode below the highest paired peak that has no peak.

    Attributes:
        name: The mode.
        model: About its frequency, in Hz.
    """

    name: str
    model: float


@dataclass(frozen=True)
class QuestionedLabel:
    """A named frequency that the other data contradict.

    Attributes:
        label: The name that the user gave.
        frequency: In Hz.
        mode: The mode that it fits, if it fits any.
    """

    label: str
    frequency: float
    mode: str | None


@dataclass(frozen=True)
class SpecimenPairing:
    """What the pairing makes of one specimen's frequencies.

    Attributes:
        peaks: Every peak, from the lowest up.
        unseen: The modes among them that have no peak.
        questioned: The named frequencies that the pairing contradicts.
        log10_odds: The common logarithm of the dimensionless Bayes factor for this pairing, against peaks at
            random.
    """

    peaks: tuple[PairedPeak, ...]
    unseen: tuple[UnseenMode, ...]
    questioned: tuple[QuestionedLabel, ...]
    log10_odds: float


@dataclass(frozen=True)
class Alternative:
    """Another pairing that fits about as well, and gives other constants.

    Attributes:
        odds: Its dimensionless Bayes factor against the pairing that was used.
        rms: The root mean square of its residuals, as a fraction.
        modes: By specimen, the mode of each of its `peaks`.
        parameters: Its results in SI units, good to a few parts in a thousand. Those that it leaves open are
            absent.
    """

    odds: float
    rms: float
    modes: Mapping[str, tuple[str | None, ...]]
    parameters: Mapping[str, float]


@dataclass(frozen=True)
class Pairing:
    """The pairing of one group of specimens that are fitted together.

    Attributes:
        specimens: What it makes of each, by name.
        alternatives: The other pairings that fit about as well.
    """

    specimens: Mapping[str, SpecimenPairing]
    alternatives: tuple[Alternative, ...]
