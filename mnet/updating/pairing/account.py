"""The account of a pairing: each peak with its mode or the reason that it has none, and the modes not seen."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mnet.formatting import number
from mnet.updating.pairing.detection import OUT
from mnet.updating.pairing.listing import Listing
from mnet.updating.pairing.result import Alternative, PairedPeak, QuestionedLabel, SpecimenPairing, UnseenMode
from mnet.updating.pairing.verdict import RIVAL_BAYES_FACTOR, Candidate, choices

_HARMONIC = 3e-4
#: A named frequency that is nearer than this to its mode is an outlier, which the fit's χ² speaks of.
_OUTLIER = 0.025


def account(found: Sequence[Candidate], index: int) -> SpecimenPairing:
    """Say what the best pairing makes of each frequency of the specimen at `index`."""
    best, listing = found[0], found[0].linearisation.listings[index]
    peaks = [_peak(found, index, column) for column in range(listing.named, len(listing.logs))]
    evidence = best.log_bayes_factor([index]) / math.log(10)
    return SpecimenPairing(
        _with_repeats(listing, peaks), _unseen(best, index), questioned(best, index), evidence
    )


def unpaired(found: Sequence[Candidate], index: int, own: SpecimenPairing) -> SpecimenPairing:
    """Return the account of a specimen whose pairing is too weak to use.

    Each peak keeps its likeliest mode as a guess.
    """
    listing, reason = found[0].linearisation.listings[index], "no pairing is clearly better than chance"
    guesses = next((each.names[index] for each in found if all(each.names[index])), found[0].names[index])
    peaks = [
        PairedPeak(quantity.value, None, None, guess, reason)
        for quantity, guess in list(zip(listing.quantities, guesses, strict=True))[listing.named :]
    ]
    return replace(own, peaks=_with_repeats(listing, peaks), unseen=())


def alternative(rival: Candidate, best: Candidate, accounts: dict[str, SpecimenPairing]) -> Alternative:
    modes = {}
    for listing, names in zip(rival.linearisation.listings, rival.names, strict=True):
        peaks = [each.value for each in listing.quantities[listing.named :]]
        mode_of = dict(zip(peaks, names[listing.named :], strict=True))
        name = listing.specimen.name
        modes[name] = tuple(mode_of.pop(peak.frequency, None) for peak in accounts[name].peaks)
    return Alternative(math.exp(rival.score - best.score), rival.rms, modes, rival.parameters)


def questioned(best: Candidate, index: int) -> tuple[QuestionedLabel, ...]:
    listing, modes, picks = (
        best.linearisation.listings[index],
        best.linearisation.lines[index],
        best.picks[index],
    )
    found = []
    for column, (label, own) in enumerate(zip(listing.labels, modes.labelled, strict=True)):
        miss = abs(listing.logs[column] - best.predicted[index][own]) if own != OUT else math.inf
        outlier = picks[column] == OUT and miss < _OUTLIER and own not in picks
        if not outlier and (picks[column] != own or own == OUT):
            found.append(QuestionedLabel(label, listing.quantities[column].value, best.names[index][column]))
    return tuple(found)


def _with_repeats(listing: Listing, peaks: list[PairedPeak]) -> tuple[PairedPeak, ...]:
    repeats = [PairedPeak(peak.value, None, None, reason=reason) for peak, reason in listing.repeats]
    return tuple(sorted(peaks + repeats, key=lambda peak: peak.frequency))


def _peak(found: Sequence[Candidate], index: int, column: int) -> PairedPeak:
    best, weights = found[0], choices(found, index, column)
    mode = best.names[index][column]
    probability = weights.pop(mode)
    second = max(weights, key=lambda name: weights[name], default=None)
    otherwise = (second or "spurious") if weights.get(second, 0) > RIVAL_BAYES_FACTOR * probability else None
    frequency = best.linearisation.listings[index].quantities[column].value
    return PairedPeak(frequency, mode, probability, otherwise, None if mode else _reason(best, index, column))


def _reason(best: Candidate, index: int, column: int) -> str:
    listing, modes, picks = (
        best.linearisation.listings[index],
        best.linearisation.lines[index],
        best.picks[index],
    )
    gaps = listing.logs[column] - best.predicted[index]
    if gaps[: modes.count].min() > 0:
        return f"it lies above the {modes.count} modes that were searched"
    nearest = int(np.abs(gaps).argmin())
    side = "below" if gaps[nearest] > 0 else "above"
    gap = number(abs(math.expm1(-gaps[nearest])), "%", 2)
    reason = f"the nearest mode, {modes.names[nearest]}, lies {gap} {side} it"
    if nearest in picks:
        reason += " and has a peak already"
    for other, name in zip(listing.logs, best.names[index], strict=True):
        for order in (2, 3):
            if name and abs(listing.logs[column] - other - math.log(order)) < _HARMONIC:
                return f"{reason}; it is {order} times {name}, as distortion would give"
    return reason


def _unseen(best: Candidate, index: int) -> tuple[UnseenMode, ...]:
    listing, modes = best.linearisation.listings[index], best.linearisation.lines[index]
    picks, logs = best.picks[index], best.predicted[index]
    peaks = picks[listing.named :]
    top = logs[peaks[peaks != OUT]].max(initial=-np.inf)
    missing = (n for n in np.argsort(logs) if modes.expected[n] and logs[n] < top and n not in picks)
    return tuple(UnseenMode(modes.names[n], math.exp(logs[n])) for n in missing)
