"""How accurate the peaks of simulated taps are, and how often their stated U holds the truth.

The clock is taken as exact: its tolerance would otherwise cover nearly every error by itself.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mnet.signals import analyse_tap
from mnet.tap.report import to_json
from tests.signals.tap.simulate import BAR, RATE, in_a_room, noisy, ringing, steady

CLOSE = ((1000.0, 1e-3, 0.5), (1010.0, 1e-3, 0.35))


def repeated(count: int, rng: np.random.Generator, scatter: float = 0.0) -> np.ndarray:
    hits = [(0.1 + 0.9 * i, rng.uniform(0.5, 1)) for i in range(count)]
    return ringing(hits=hits, duration=0.9 * count + 0.1, rng=rng, scatter=scatter)


#: The modes, and the noiseless recording as a function of a random generator.
CASES: dict[str, tuple[tuple, Callable[[np.random.Generator], np.ndarray]]] = {
    "one hit": (BAR, lambda rng: ringing(rng=rng)),
    "two tones 1 % apart": (CLOSE, lambda rng: ringing(CLOSE, rng=rng)),
    "mains hum": (BAR, lambda rng: ringing(rng=rng) + steady(50, 0.1) + steady(150, 0.05)),
    "three hits that scatter by 1e-4": (BAR, lambda rng: repeated(3, rng, 1e-4)),
    "a room with echoes": (BAR, lambda rng: in_a_room(ringing(rng=rng), rng.integers(2**31))),
}


@dataclass(frozen=True)
class Score:
    """Errors of frequency are relative. `covered` and `damping_covered` are fractions of the peaks found."""

    rms_error: float
    worst_error: float
    covered: float
    damping_covered: float
    missed: int
    false: int


def score(case: str, trials: int) -> Score:
    modes, record = CASES[case]
    rows, false = [], 0
    for seed in range(trials):
        samples = noisy(record(np.random.default_rng([seed, 1])), 40, seed)
        peaks = to_json(analyse_tap(samples, RATE, clock_tolerance=0))["peaks"]
        for frequency, damping, _ in modes:
            near = [peak for peak in peaks if abs(peak["frequency"] / frequency - 1) < 3e-3]
            for peak in near[:1]:
                peaks.remove(peak)
                error = abs(peak["frequency"] - frequency)
                damping_error = abs(peak["damping_ratio"] - damping)
                rows.append((error / frequency, error < peak["U"], damping_error < peak["U_damping_ratio"]))
        false += len(peaks)
    errors, covered, damping_covered = np.array(rows).T
    rms, missed = float(np.sqrt(np.mean(errors**2))), trials * len(modes) - len(rows)
    return Score(rms, errors.max(), covered.mean(), damping_covered.mean(), missed, false)


def main(trials: int = 200) -> None:
    print(f"{trials} simulated recordings a case, at 40 dB. Targets: 1e-5 for a clean hit, 95 % covered.")
    for case in CASES:
        s = score(case, trials)
        print(
            f"{case:32} error rms {s.rms_error:.1e}, worst {s.worst_error:.1e}; covered {s.covered:.1%}, "
            f"damping {s.damping_covered:.1%}; missed {s.missed}, false {s.false}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
