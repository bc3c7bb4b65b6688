"""The warnings and the refusals of a pairing."""

import math
from collections.abc import Iterator, Mapping, Sequence

from mnet.errors import NoAnswerError
from mnet.fe import materials
from mnet.formatting import listed, number
from mnet.notices import Notice
from mnet.updating.pairing.result import Alternative, Pairing, QuestionedLabel, SpecimenPairing
from mnet.updating.pairing.search import Hypothesis
from mnet.updating.pairing.spectra import OUT, Measured

_UNSURE = 0.75
_MANY_LEFT_OUT = 1 / 3
_FEW_PEAKS = 4
#: A named frequency that is nearer than this to its mode is an outlier, which the fit's χ² speaks of.
_OUTLIER = 0.025


def hertz(frequency: float) -> str:
    return number(frequency, "Hz", 7)


def of_pairing(pairing: Pairing) -> Iterator[Notice]:
    for other in pairing.alternatives:
        yield _of_alternative(other, pairing)
    for name, each in pairing.specimens.items():
        for label in each.questioned:
            cure = "It is left out of the fit: correct it, or list it under `peaks`."
            yield Notice("misnamed-mode", f"{of_label(name, label)} {cure}")
        yield from _of_peaks(name, each, harmless=not pairing.alternatives)


def questioned(best: Hypothesis, index: int) -> tuple[QuestionedLabel, ...]:
    """Return the user's names, of one specimen, that a pairing contradicts."""
    measured, modes = best.origin.measured[index], best.modes[index]
    found = []
    for column, own in enumerate(best.origin.predicted[index].labelled):
        miss = abs(measured.logs[column] - best.logs[index][own]) if own != OUT else math.inf
        outlier = modes[column] == OUT and miss < _OUTLIER and own not in modes
        if not outlier and (modes[column] != own or own == OUT):
            frequency = measured.quantities[column].value
            found.append(QuestionedLabel(measured.labels[column], frequency, best.names[index][column]))
    return tuple(found)


def objection_to_names(best: Hypothesis) -> str:
    """Say which mode names the best pairing contradicts, in a study with no peaks. It is empty if none."""
    texts = [
        of_label(measured.specimen.name, label)
        for index, measured in enumerate(best.origin.measured)
        for label in questioned(best, index)
    ]
    if not texts:
        return ""
    outcome = f"Corrected, the data give about {constants(best.parameters)}, at an rms of {number(best.rms, '%', 2)}."
    return " ".join([*texts, outcome, "Check the names, or list the frequencies under `peaks`."])


def of_label(specimen: str, label: QuestionedLabel) -> str:
    fits = f"it fits {label.mode}" if label.mode else "it fits no mode, and may be mistyped"
    return f"The model contradicts the label {specimen}.{label.label} on {hertz(label.frequency)}: {fits}."


def constants(parameters: Mapping[str, float]) -> str:
    def shown(name: str, value: float) -> str:
        key = name.rpartition(".")[2]
        unit = "m" if key in ("length", "width", "thickness") else materials.unit_of(key)
        return f"{name} {number(value, unit, 4 if unit else 3)}"

    return ", ".join(shown(*entry) for entry in parameters.items()) or "no constant"


def no_pairing(spectra: Sequence[Measured], best: Hypothesis | None) -> NoAnswerError:
    """Refuse the peaks. If they are so few that any constants would fit, offer the likeliest names to confirm."""
    count = sum(each.peaks for each in spectra)
    peaks = "one peak" if count == 1 else f"{count} peaks"
    cause = f"no pairing of the {peaks} with the model's modes is clearly better than chance"
    cure = (
        "Check the dimensions, their units and the material's symmetry, and that the peaks are this specimen's "
        "lowest. Or name a mode or two under `frequencies`, or give starting values."
    )
    if count <= _FEW_PEAKS * len(spectra):
        cure = "Measure more peaks, or name the modes under `frequencies`."
        guesses = [
            f"{name} at {hertz(quantity.value)}"
            for measured, names in (zip(spectra, best.names, strict=True) if best else ())
            for quantity, name in zip(measured.quantities, names, strict=True)
            if name
        ]
        if guesses:
            cure += f" The likeliest guess is {listed(guesses)}: confirm it by moving the supports."
    names = [each.specimen.name for each in spectra if each.peaks]
    return NoAnswerError(cause, cure=cure, place=f"specimens[{listed(names)}].peaks")


def _of_alternative(other: Alternative, pairing: Pairing) -> Notice:
    changes = [
        f"{hertz(peak.frequency)} as {mode or 'spurious'} (not {peak.mode or 'spurious'})"
        for name, each in pairing.specimens.items()
        for peak, mode in zip(each.peaks, other.modes[name], strict=True)
        if mode != peak.mode
    ]
    return Notice(
        "ambiguous-pairing",
        "The pairing is ambiguous: another fits about as well. The results are those of the likelier. "
        f"The alternative, {number(other.odds, digits=2)} times as likely, takes "
        f"{listed(changes) or 'a named mode as another'} and gives about {constants(other.parameters)}. "
        "The constants' budgets have a row that reaches it. Name one of these modes to settle it.",
    )


def _of_peaks(name: str, pairing: SpecimenPairing, *, harmless: bool) -> Iterator[Notice]:
    out = [peak for peak in pairing.peaks if not peak.mode]
    if len(out) == 1:
        text = f"{name}: the peak at {hertz(out[0].frequency)} is left out: {out[0].reason}."
        if out[0].otherwise:
            text += f" If you know it to be {out[0].otherwise}, name it so."
        yield Notice("unpaired-peak", text)
    elif out:
        reasons = {peak.reason for peak in out}
        why = f": {reasons.pop()}" if len(reasons) == 1 else ". The table of the pairing says why"
        frequencies = listed([hertz(peak.frequency) for peak in out])
        text = f"{name}: {len(out)} of {len(pairing.peaks)} peaks are left out ({frequencies}){why}."
        yield Notice("unpaired-peak", text)
    tried = [peak for peak in pairing.peaks if peak.probability is not None]
    if sum(not peak.mode for peak in tried) > max(1, _MANY_LEFT_OUT * len(tried)):
        yield Notice(
            "few-peaks-paired",
            f"{name}: the model explains few of the peaks. If the rest are the specimen's own, then a dimension or "
            "the material's symmetry is wrong, and so are the constants.",
        )
    unsure = [
        f"{hertz(peak.frequency)} ({peak.mode}, or {peak.otherwise})"
        for peak in tried
        if peak.mode and peak.otherwise and (peak.probability or 0) < _UNSURE
    ]
    if unsure:
        text = f"{name}: another pairing of {listed(unsure)} fits about equally well."
        yield Notice("ambiguous-peak", f"{text} The choice hardly moves the constants." if harmless else text)
