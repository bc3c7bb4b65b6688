"""How often the pairing is right, refuses or is wrong, on simulated specimens. An argument scales the counts.

An answer is right if every genuine peak has its true name and no other has any, or else if its constants lie
within twice their uncertainty (with the scatter) of those that the true names give. It is ambiguous if it offers
an alternative, and its own wider uncertainty reaches them. Any other answer is wrong.
Lists of peaks at random should all be refused.
"""

import sys
from collections import Counter

import numpy as np

import mnet
from benchmarks.pairing_cases import KINDS, Case, at_random, flawed, spruce
from mnet.updating.result import Identification

CASES = {"bars": 40, "blocks": 40, "plates": 40, "spruce plates": 20}
CASES_OF_OTHERS = 20
OUTCOMES = ("right", "ambiguous", "refused", "wrong")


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

    def agrees(u):
        return all(
            abs(result.parameters[name].value - true) <= 2 * u[name] for name, true in expected.items()
        )

    if agrees(u):
        return "right"
    offered = any(pairing.alternatives for pairing in result.pairings)
    return "ambiguous" if offered and agrees(result.u_scatter) else "wrong"


def is_refused(study: mnet.Study) -> bool:
    try:
        mnet.identify(study)
    except mnet.NoAnswerError:
        return True
    return False


def main(scale: float = 1.0) -> None:
    makers = {kind: lambda rng, design=design: flawed(design(rng), rng) for kind, design in KINDS.items()}
    for index, (kind, make) in enumerate((makers | {"spruce plates": spruce}).items()):
        count = max(1, round(scale * CASES.get(kind, CASES_OF_OTHERS)))
        generators = [np.random.default_rng([index, seed, 2]) for seed in range(count)]
        outcomes = [outcome(make(rng)) for rng in generators]
        tally = ", ".join(f"{Counter(outcomes)[name]} {name}" for name in OUTCOMES)
        rest = {seed: name for seed, name in enumerate(outcomes) if name != "right"}
        print(f"{kind}: of {count}, {tally} (target: none wrong). By seed: {rest}", flush=True)
        if kind in CASES:
            refused = [is_refused(at_random(make(rng), rng)) for rng in generators[:: 1 + count // 40]]
            print(f"{kind} with peaks at random: {sum(refused)} of {len(refused)} refused", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:2]))
