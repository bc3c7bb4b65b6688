"""Which of the model's modes each unlabelled peak is, and whether the user's own names can be right."""

from mnet.updating.pairing.result import (
    Alternative,
    PairedPeak,
    Pairing,
    QuestionedLabel,
    SpecimenPairing,
    UnseenMode,
)

__all__ = ["Alternative", "PairedPeak", "Pairing", "QuestionedLabel", "SpecimenPairing", "UnseenMode"]
