"""Decides among the pairings that the search found, and gives each peak its mode or the reason that it has none."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from mnet import fe
from mnet.arrays import Floats
from mnet.formatting import number
from mnet.gum import Component, Quantity
from mnet.notices import Notice
from mnet.study import ExtraSource, Material, Specimen, Study, Tolerance
from mnet.study.inputs import study_inputs
from mnet.updating.assumptions import require_what_matters
from mnet.updating.pairing import notices
from mnet.updating.pairing.prior import Coordinates
from mnet.updating.pairing.result import Alternative, PairedPeak, Pairing, SpecimenPairing, UnseenMode
from mnet.updating.pairing.search import Hypothesis, search
from mnet.updating.pairing.spectra import OUT, Measured
from mnet.updating.problem import Problem

#: The least Bayes factor that is accepted. Peaks at random reach a factor of K at most once in K lists (Markov).
LEAST_BAYES_FACTOR = 30.0
#: A 95 % interval cannot ignore a choice that has these odds against the best.
_ABOUT_AS_LIKELY = 1 / 20
_MOST_SHOWN = 3


class Labelled(NamedTuple):
    """A study whose peaks have the names of their modes, and whose starts are the constants that they gave."""

    study: Study
    pairings: tuple[Pairing, ...]
    notices: list[Notice]
    paired: dict[str, fe.Modes]  # by specimen, the shapes that those names stand for


def labelled(study: Study) -> Labelled:
    """Pair the peaks of each group of specimens that is fitted together."""
    pairings: list[Pairing] = []
    paired: dict[str, fe.Modes] = {}
    for part in Problem(study, study_inputs(study), study.specimens).independent_parts():
        if not (part.unknowns and any(specimen.peaks for specimen in part.specimens)):
            continue
        measured, found = pairings_of(part)
        accounts = {each.specimen.name: _account(found, n) for n, each in enumerate(measured) if found}
        used = [name for name, each in accounts.items() if any(peak.mode for peak in each.peaks)]
        if not used and not (found and any(each.named for each in measured)):
            require_what_matters(part)  # a constant that was left out may be the cause
            raise notices.no_pairing(measured, _guess(found))
        best, others = found[0], _alternatives(found) if used else []
        shown = (_alternative(each, best, accounts) for each in others[:_MOST_SHOWN])
        pairings.append(Pairing(accounts, tuple(shown)))
        models = dict(zip(accounts, best.origin.predicted, strict=True))
        paired |= {name: models[name].lowest for name in used}
        study = replace(
            restarted(study, best),
            specimens=tuple(
                _named(s, accounts[s.name]) if s.name in accounts else s for s in study.specimens
            ),
            sources=(*study.sources, *_sources(best, others)),
        )
    return Labelled(
        study, tuple(pairings), [n for each in pairings for n in notices.of_pairing(each)], paired
    )


def pairings_of(problem: Problem) -> tuple[list[Measured], list[Hypothesis]]:
    """Search for the pairings of a problem's frequencies, and return them best first.

    Specimens with names go first, and then those of few layers, since they settle the unknowns most surely.
    """
    specimens = (each for each in problem.specimens if each.peaks or each.frequencies)
    ordered = sorted(specimens, key=lambda each: (not each.frequencies, len(each.layers), -len(each.peaks)))
    measured = [Measured.of(each) for each in ordered]
    return measured, search(Coordinates(problem), measured)


def restarted(study: Study, best: Hypothesis) -> Study:
    """Return the study with a pairing's constants as its starting values."""
    found = best.origin.coordinates.constants(best.fitted)

    def started(material: Material) -> Material:
        starts = {key: Quantity(found[material.name][key]) for key in material.unknown}
        return replace(material, constants=material.held | starts, identify=material.unknown)

    return replace(study, materials=tuple(started(m) if m.name in found else m for m in study.materials))


def _named(specimen: Specimen, pairing: SpecimenPairing) -> Specimen:
    quantity_at = {peak.value: peak for peak in reversed(specimen.peaks)}
    wrong = {each.label for each in pairing.questioned}
    named = {name: each for name, each in specimen.frequencies.items() if name not in wrong}
    named |= {peak.mode: quantity_at[peak.frequency] for peak in pairing.peaks if peak.mode}
    return replace(
        specimen, frequencies=dict(sorted(named.items(), key=lambda item: item[1].value)), peaks=()
    )


def _guess(found: Sequence[Hypothesis]) -> Hypothesis | None:
    """Return the best pairing that leaves nothing out."""
    return next((each for each in found if (each.pairing != OUT).all()), None)


def _log_odds(found: Sequence[Hypothesis], specimens: Sequence[int]) -> float:
    """Return the evidence that these specimens' peaks are modes at all, given the best pairing of the others."""
    best = found[0]
    others = [n for n in range(len(best.modes)) if n not in specimens]
    alike = [each.evidence for each in found if all(each.names[n] == best.names[n] for n in others)]
    without = [modes.copy() for modes in best.modes]
    for n in specimens:
        without[n][best.origin.measured[n].named :] = OUT
    return float(logsumexp(alike) - best.origin.posterior(np.concatenate(without)[None]).evidence[0])


def _account(found: Sequence[Hypothesis], index: int) -> SpecimenPairing:
    """Say what the best pairing makes of each frequency of one specimen."""
    best, measured, model = found[0], found[0].origin.measured[index], found[0].origin.predicted[index]
    odds, columns = _log_odds(found, [index]), range(measured.named, len(measured.logs))
    if min(odds, _log_odds(found, range(len(best.modes)))) >= math.log(LEAST_BAYES_FACTOR):
        peaks, modes, logs = [_peak(found, index, n) for n in columns], best.modes[index], best.logs[index]
        top = max((logs[modes[n]] for n in columns if modes[n] != OUT), default=-np.inf)
        missing = (n for n in np.argsort(logs) if model.expected[n] and logs[n] < top and n not in modes)
        unseen = tuple(UnseenMode(model.names[n], math.exp(logs[n])) for n in missing)
    else:
        guesses = next((each.names[index] for each in found if all(each.names[index])), best.names[index])
        reason, unseen = "no pairing is clearly better than chance", ()
        peaks = [PairedPeak(measured.quantities[n].value, None, None, guesses[n], reason) for n in columns]
    peaks += [PairedPeak(peak.value, None, None, reason=why) for peak, why in measured.repeats]
    peaks.sort(key=lambda peak: peak.frequency)
    return SpecimenPairing(tuple(peaks), unseen, notices.questioned(best, index), odds / math.log(10))


def _peak(found: Sequence[Hypothesis], index: int, column: int) -> PairedPeak:
    best, mode = found[0], found[0].names[index][column]
    weights: dict[str | None, float] = defaultdict(float)
    for each in found:
        weights[each.names[index][column]] += math.exp(each.evidence - best.evidence)
    total, own = sum(weights.values()), weights.pop(mode)
    second = max(weights, key=lambda name: weights[name], default=None)
    otherwise = (second or "spurious") if weights.get(second, 0) > _ABOUT_AS_LIKELY * own else None
    frequency = best.origin.measured[index].quantities[column].value
    return PairedPeak(frequency, mode, own / total, otherwise, None if mode else _reason(best, index, column))


def _reason(best: Hypothesis, index: int, column: int) -> str:
    measured, model = best.origin.measured[index], best.origin.predicted[index]
    gaps = measured.logs[column] - best.logs[index]
    if gaps[: model.count].min() > 0:
        return f"it lies above the {model.count} modes that were searched"
    nearest = int(np.abs(gaps).argmin())
    side, gap = "below" if gaps[nearest] > 0 else "above", number(abs(math.expm1(-gaps[nearest])), "%", 2)
    reason = f"the nearest mode, {model.names[nearest]}, lies {gap} {side} it"
    if nearest in best.modes[index]:
        reason += " and has a peak already"
    for other, name in zip(measured.logs, best.names[index], strict=True):
        for order in (2, 3):
            if name and math.isclose(math.exp(measured.logs[column] - other), order, rel_tol=3e-4):
                return f"{reason}; it is {order} times {name}, as distortion would give"
    return reason


def _alternatives(found: Sequence[Hypothesis]) -> list[Hypothesis]:
    """Return the pairings that are about as likely as the best, and that each give constants of their own."""

    def differs(one: Hypothesis, other: Hypothesis) -> bool:
        apart = np.abs(one.fitted - other.fitted) > 2 * other.spread
        return bool((apart | (one.spread > 4 * other.spread)).any())

    # A pairing counts with all its variants, which differ only in a close mode or a peak left out.
    weights: dict[Hypothesis, float] = defaultdict(float)
    for each in found:
        head = next((other for other in weights if not differs(each, other)), each)
        weights[head] += math.exp(each.evidence - found[0].evidence)
    return [each for each in list(weights)[1:] if weights[each] > _ABOUT_AS_LIKELY * weights[found[0]]]


def _alternative(other: Hypothesis, best: Hypothesis, accounts: dict[str, SpecimenPairing]) -> Alternative:
    modes = {}
    for measured, names in zip(other.origin.measured, other.names, strict=True):
        peaks = [each.value for each in measured.quantities[measured.named :]]
        mode_of, name = dict(zip(peaks, names[measured.named :], strict=True)), measured.specimen.name
        modes[name] = tuple(mode_of.pop(peak.frequency, None) for peak in accounts[name].peaks)
    return Alternative(math.exp(other.evidence - best.evidence), other.rms, modes, other.parameters)


def _sources(best: Hypothesis, others: Sequence[Hypothesis]) -> Iterator[ExtraSource]:
    """Give each constant a row in the budget, whose limits reach its value under every alternative."""
    coordinates, ends = best.origin.coordinates, []
    for each in others:
        looser = np.sqrt(np.maximum(each.spread**2 - best.spread**2, 0))
        ends += [coordinates.toward(each.fitted, each.fitted + sign * looser) for sign in (-1, 1)]
    alternatives = list(map(coordinates.constants, ends))
    for name, own in coordinates.constants(best.fitted).items() if others else ():
        values = {key: np.array([each[name][key] for each in alternatives]) for key in own}
        if coordinates.problem.study.material(name).symmetry == "isotropic":
            # E and G mostly move together. Only what G does beyond that reaches ν.
            scale = values["E"] / own["E"]
            yield _source(name, ("E", "G"), scale - 1, relative=True)
            yield _source(name, ("G",), values["G"] / own["G"] - scale, relative=True)
        else:
            yield from (_source(name, (key,), values[key] - own[key], relative=False) for key in own)


def _source(material: str, keys: tuple[str, ...], errors: Floats, *, relative: bool) -> ExtraSource:
    # A tenth wider, so that the middle 95 % of the rectangle still hold the farthest alternative.
    size = Component.from_tolerance(1.1 * np.abs(errors).max())
    names = tuple(f"{material}.{key}" for key in keys)
    return ExtraSource(f"pairing ({', '.join(names)})", names, Tolerance(size, relative))
