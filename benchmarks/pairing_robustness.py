"""How often the pairing is right, refuses or is wrong, on simulated specimens. An argument scales the counts.

An answer is right if every genuine peak has its true name and no other has any, or else if its constants lie
within twice their uncertainty (with the scatter) of those that the true names give. It is ambiguous if only an
alternative that it offers does. Any other answer is wrong. Lists of peaks at random should all be refused.
"""

import sys
from collections import Counter

import numpy as np

import mnet
from benchmarks.pairing_cases import KINDS, Case, at_random, flawed
from mnet.updating.result import Identification

CASES = {"bars": 40, "blocks": 40, "plates": 40}
CASES_OF_OTHERS = 20
OUTCOMES = ("right", "ambiguous", "refused", "wrong")
_ALTERNATIVES_ERROR = 3e-3


def yardstick(case: Case, result: Identification) -> tuple[dict[str, float], dict[str, float]]:
    """What the true names give, and its uncertainty. If a true name is too mixed to fit, the true constants."""
    asked = {
        f"{each.name}.{key}": each.constants[key].value
        for each in case.named.materials
        for key in each.unknown
    }
    try:
        best = mnet.identify(case.named)
    except mnet.NoAnswerError:
        return asked, result.u_scatter
    return {name: best.parameters[name].value for name in asked}, best.u_scatter


def outcome(case: Case) -> str:
    try:
        result = mnet.identify(case.study)
    except mnet.MnetError:
        return "refused"
    pairs = zip(result.study.specimens, case.named.specimens, strict=True)
    if all(found.frequencies == true.frequencies for found, true in pairs):
        return "right"
    expected, u = yardstick(case, result)

    def agrees(values, slack=0.0):
        return all(
            abs(values.get(name, np.inf) - true) <= 2 * u[name] + slack * abs(true)
            for name, true in expected.items()
        )

    if agrees({name: each.value for name, each in result.parameters.items()}):
        return "right"
    others = (each for pairing in result.pairings for each in pairing.alternatives)
    return "ambiguous" if any(agrees(each.parameters, _ALTERNATIVES_ERROR) for each in others) else "wrong"


def is_refused(study: mnet.Study) -> bool:
    try:
        mnet.identify(study)
    except mnet.NoAnswerError:
        return True
    return False


def main(scale: float = 1.0) -> None:
    for index, (kind, design) in enumerate(KINDS.items()):
        count = max(1, round(scale * CASES.get(kind, CASES_OF_OTHERS)))
        generators = [np.random.default_rng([index, seed, 2]) for seed in range(count)]
        outcomes = [outcome(flawed(design(rng), rng)) for rng in generators]
        tally = ", ".join(f"{Counter(outcomes)[name]} {name}" for name in OUTCOMES)
        rest = {seed: name for seed, name in enumerate(outcomes) if name != "right"}
        print(f"{kind}: of {count}, {tally} (target: none wrong). By seed: {rest}", flush=True)
        if kind in CASES:
            refused = [is_refused(at_random(design(rng), rng)) for rng in generators[::2]]
            print(f"{kind} with peaks at random: {sum(refused)} of {len(refused)} refused", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:2]))
