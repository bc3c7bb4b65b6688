"""Turns a study's peaks into named frequencies, so that the fit and the budget treat both alike."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mnet.fe.threads import one_blas_thread
from mnet.gum import Quantity
from mnet.notices import Notice
from mnet.study import Material, Specimen, Study
from mnet.study.inputs import study_inputs
from mnet.updating.pairing import account, notices
from mnet.updating.pairing.listing import Listing
from mnet.updating.pairing.result import Pairing, SpecimenPairing
from mnet.updating.pairing.search import search
from mnet.updating.pairing.space import Space
from mnet.updating.pairing.verdict import Candidate, candidates, rivals
from mnet.updating.problem import Problem

#: The least Bayes factor that is accepted. Peaks at random reach a factor of K at most once in K lists (Markov).
LEAST_BAYES_FACTOR = 30.0
_MOST_RIVALS = 3


def labelled(study: Study) -> tuple[Study, tuple[Pairing, ...], list[Notice]]:
    """Name the study's peaks.

    Return the study with the constants that they gave as starts, the pairings, and the notices.
    """
    pairings: list[Pairing] = []
    warnings: list[Notice] = []
    for part in Problem(study, study_inputs(study), study.specimens).independent_parts():
        if part.unknowns and any(specimen.peaks for specimen in part.specimens):
            pairing, best = _decide(*pairings_of(part))
            pairings.append(pairing)
            warnings += notices.of_pairing(pairing)
            study = _rewritten(study, pairing, best)
    return study, tuple(pairings), warnings


@one_blas_thread()
def pairings_of(problem: Problem) -> tuple[list[Listing], list[Candidate]]:
    """Search for the pairings of a problem's frequencies, and return them best first.

    Specimens with names go first, and then those of few layers, since they settle the unknowns most surely.
    """
    measured = (each for each in problem.specimens if each.peaks or each.frequencies)
    ordered = sorted(measured, key=lambda each: (not each.frequencies, len(each.layers), -len(each.peaks)))
    listings = [Listing.of(each) for each in ordered]
    return listings, candidates(search(Space(problem), listings))


def _decide(listings: Sequence[Listing], found: Sequence[Candidate]) -> tuple[Pairing, Candidate]:
    if not found:
        raise notices.no_pairing(listings, None)
    best, least = found[0], math.log10(LEAST_BAYES_FACTOR)
    together = best.log_bayes_factor(range(len(listings))) / math.log(10)
    accounts = {}
    for index, listing in enumerate(listings):
        own = account.account(found, index)
        sure = min(own.log10_odds, together) >= least
        accounts[listing.specimen.name] = own if sure else account.unpaired(found, index, own)
    if not any(peak.mode for each in accounts.values() for peak in each.peaks):
        if not any(listing.named for listing in listings):
            raise notices.no_pairing(listings, next((c for c in found if all(map(all, c.names))), None))
        return Pairing(accounts, ()), best
    if len(others := rivals(found)) > _MOST_RIVALS:
        raise notices.too_many_pairings(listings, [best, *others])
    return Pairing(accounts, tuple(account.alternative(each, best, accounts) for each in others)), best


def _rewritten(study: Study, pairing: Pairing, best: Candidate) -> Study:
    return replace(
        restarted(study, best),
        specimens=tuple(
            _named(each, pairing.specimens[each.name]) if each.name in pairing.specimens else each
            for each in study.specimens
        ),
    )


def restarted(study: Study, best: Candidate) -> Study:
    """Return the study with a pairing's constants as its starting values."""
    starts = best.linearisation.space.constants(best.point)
    materials = (_started(m, starts[m.name]) if starts.get(m.name) else m for m in study.materials)
    return replace(study, materials=tuple(materials))


def _started(material: Material, starts: dict[str, float]) -> Material:
    constants = material.known | {key: Quantity(value) for key, value in starts.items()}
    return replace(material, constants=constants, identify=material.unknown)


def _named(specimen: Specimen, pairing: SpecimenPairing) -> Specimen:
    quantity_at = {peak.value: peak for peak in reversed(specimen.peaks)}
    wrong = {each.label for each in pairing.questioned}
    frequencies = {name: each for name, each in specimen.frequencies.items() if name not in wrong}
    frequencies |= {peak.mode: quantity_at[peak.frequency] for peak in pairing.peaks if peak.mode}
    return replace(
        specimen, frequencies=dict(sorted(frequencies.items(), key=lambda entry: entry[1].value)), peaks=()
    )
