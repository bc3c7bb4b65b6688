"""Ranking 20 candidates in sets of up to 4, against solving each candidate once."""

import time
from dataclasses import replace
from itertools import product
from pathlib import Path
from unittest import mock

import mnet
from mnet import fe
from mnet.pretest.experiment import bars_of
from mnet.study import Goal, Ranges
from mnet.study.design import stages_of

MODEL = Path(__file__).resolve().parent.parent / "models" / "coated-steel-candidates.toml"
TARGET = 5


def twenty_candidates():
    """Four bare bars, and each of them with four thicknesses of coating."""
    study = mnet.load_study(MODEL)
    ranges = Ranges((1, 1), (1, 1), (("steel", (1, 1)), ("coating", (1, 1))))
    specimens = {}
    for number, (length, substrate) in enumerate(product((0.08, 0.12), (1e-3, 2e-3)), 1):
        for coating in (1, 2, 3, 4):
            bare, coated = stages_of(
                f"bar-{number}", (length, 0.02, substrate, coating * 1e-4), ranges, study.tolerances
            )
            specimens |= {
                bare.name: bare,
                (number, coating): replace(coated, name=f"{coated.name}-{coating}"),
            }
    return replace(study, specimens=tuple(specimens.values()), design=Goal(specimens=4))


def timed(work):
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def main() -> None:
    study = twenty_candidates()
    bars = list(bars_of(study).values())
    mnet.design(mnet.load_study(MODEL))  # loads the libraries
    with mock.patch.object(fe, "solve", wraps=fe.solve) as solve:
        result, whole = timed(lambda: mnet.design(study))
    _, solving = timed(lambda: [fe.solve(bar, study.options.modes) for bar in bars])
    meshes = [call.kwargs["mesh"] for call in solve.call_args_list]
    print(f"{len(result.sets) + len(result.unidentifiable)} sets of {len(bars)} candidates: {whole:.2f} s")
    print(
        f"  {meshes.count('default') / len(bars):.2f} forward solves a candidate for the ranking (target: 1)"
    )
    print(
        f"  and {meshes.count('coarse')} coarse ones, for the wrong guesses and the plan's neighbouring modes"
    )
    print(f"  {whole / solving:.2f} times solving each candidate once (target: {TARGET} at most)")


if __name__ == "__main__":
    main()
