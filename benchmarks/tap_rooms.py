"""How many modes of random simulated bars and plates are found in rooms, and how many peaks are false.

A mode stands clear if, in the expected spectrum of one hit, it rises 10 dB above the troughs that part it from
its neighbours. That spectrum includes the noise, at the level that one line in a hundred exceeds. A peak finds
a mode if its interval ±U reaches the mode's half-power band, taken as at least one spectral line on each side.
Each mode counts for one peak at most, and every other peak is false.
"""

import sys
import time
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import fftconvolve, lfilter

from mnet.signals import analyse_tap
from mnet.tap.report import to_json

KINDS = ("bar", "metal plate", "wooden plate")
RATE = 48_000
#: The estimator was developed on seeds below this.
FIRST_SEED = 10_000


@dataclass(frozen=True)
class Recording:
    """Frequencies and half-widths are in Hz."""

    samples: np.ndarray
    frequencies: np.ndarray
    half_widths: np.ndarray
    is_clear: np.ndarray
    line: float


def between(rng: np.random.Generator, low: float, high: float, size: int | None = None) -> np.ndarray:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def modes_of(kind: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and damping ratios of a free slender bar, or of a thin plate that may be nearly square."""
    if kind == "bar":
        flexure = (2 * np.arange(1, 9) + 1.0) ** 2 / 9
        torsion = rng.uniform(2, 6) * np.arange(1, 6) ** 1.04
        ratios = np.r_[flexure, torsion, rng.uniform(3, 9) * flexure[:2]]
        lowest, damping, most = between(rng, 300, 3000), between(rng, 1e-4, 3e-3), 15
    else:
        along, across = np.mgrid[:16, :16].reshape(2, -1) + 0.5
        aspect = 1 + between(rng, 0.003, 1.5)
        ratios = np.sort(along**2 + aspect * across**2)[1:] * (1 + 0.002 * rng.standard_normal(255))
        if kind == "metal plate":
            lowest, damping, most = between(rng, 200, 2000), between(rng, 1e-4, 2e-3), rng.integers(10, 31)
        else:
            lowest, damping, most = between(rng, 60, 300), between(rng, 4e-3, 1e-2), rng.integers(20, 61)
    frequencies = np.sort(lowest * ratios / ratios.min())[:most]
    frequencies = frequencies[frequencies < 20_000]
    return frequencies, damping * between(rng, 0.6, 1.7, len(frequencies))


def room(rng: np.random.Generator) -> np.ndarray:
    """The direct sound, three reflections, and a diffuse tail 20 to 0 dB below it that lasts 0.2 to 0.8 s."""
    count = round(rng.uniform(0.2, 0.8) * RATE)
    tail = rng.standard_normal(count) * 1e-3 ** (np.arange(count) / count)
    tail[rng.integers(RATE // 1000, RATE // 50, 3)] += rng.uniform(-0.3, 0.3, 3) * np.linalg.norm(tail)
    return np.r_[1.0, between(rng, 0.1, 1) * tail / np.linalg.norm(tail)]


def record(kind: str, seed: int, hits: int | None = None) -> Recording:
    """One to three hits with their clicks, in pinkish noise 40 to 70 dB below the largest sample."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    frequencies, damping = modes_of(kind, rng)
    t = np.arange(round(rng.uniform(1, 2.5) * RATE)) / RATE
    poles = 2 * np.pi * frequencies * (1j - damping)
    amplitudes = between(rng, 0.03, 1, len(poles)) * rng.choice([-1, 1], len(poles))
    hits = hits or int(rng.integers(1, 4))
    long = np.arange(hits * len(t)) / RATE
    ringing = sum(a * np.exp(pole * long).imag for a, pole in zip(amplitudes, poles, strict=True))
    ringing[:12] += rng.uniform(0, 1) * np.abs(ringing).max() * np.sin(np.arange(12) * np.pi / 6)
    dry = np.zeros(len(long))
    for start in range(0, len(long), len(t)):
        dry[start:] += rng.uniform(0.7, 1) * ringing[: len(long) - start]
    response = room(rng)
    wet = np.r_[np.zeros(RATE // 3), fftconvolve(dry, response)[: len(dry)]]
    level, colour = np.abs(wet).max() * between(rng, 10**-3.5, 1e-2), ([1, -0.9], [1, -0.99])
    samples = wet + level * lfilter(*colour, rng.standard_normal(len(wet)))

    size = 4 * len(t)
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(size))
    noise = len(t) * np.abs(level * (1 - 0.9 * delay) / (1 - 0.99 * delay)) ** 2
    power = (
        np.abs(np.fft.rfft(0.85 * ringing[: len(t)], size)) ** 2 * (response @ response) + np.log(100) * noise
    )
    at = np.round(frequencies * size / RATE).astype(int)
    troughs = np.minimum.reduceat(power, np.r_[at[0] // 2, at])
    is_clear = power[at] > 10 * np.maximum(troughs[:-1], troughs[1:])
    return Recording(samples, frequencies, frequencies * damping, is_clear, 1 / t[-1])


def paired(recording: Recording, peaks: list[dict]) -> dict[int, int]:
    """The peak of each mode that has one."""
    gaps = np.abs(recording.frequencies[:, None] - [peak["frequency"] for peak in peaks])
    gaps /= np.maximum(recording.half_widths, recording.line)[:, None] + [peak["U"] for peak in peaks]
    modes, found = linear_sum_assignment(np.minimum(gaps, 1))
    return {mode: peak for mode, peak in zip(modes, found, strict=True) if gaps[mode, peak] < 1}


def score(kind: str, seed: int) -> Counter:
    recording = record(kind, seed)
    peaks = to_json(analyse_tap(recording.samples, RATE, clock_tolerance=0))["peaks"]
    pairs = paired(recording, peaks)
    count = Counter(clear=int(recording.is_clear.sum()), peaks=len(peaks), paired=len(pairs))
    for mode, index in pairs.items():
        peak, frequency = peaks[index], recording.frequencies[mode]
        damping_error = abs(peak["damping_ratio"] - recording.half_widths[mode] / frequency)
        count["found"] += int(recording.is_clear[mode])
        count["covered"] += int(abs(peak["frequency"] - frequency) < peak["U"])
        count["damping covered"] += int(damping_error < peak["U_damping_ratio"])
    return count


def summary(name: str, count: Counter) -> str:
    false = count["peaks"] - count["paired"]
    return (
        f"{name:13} found {count['found']} of {count['clear']} ({count['found'] / count['clear']:.1%}); "
        f"false {false} of {count['peaks']} ({false / count['peaks']:.1%}); "
        f"covered {count['covered'] / count['paired']:.1%}, damping {count['damping covered'] / count['paired']:.1%}"
    )


def pace(kind: str, seed: int) -> float:
    """The time that 10 s of recording takes to analyse, over the time that it takes to play."""
    samples, start = record(kind, seed, hits=10).samples[: 10 * RATE], time.process_time()
    analyse_tap(samples, RATE)
    return (time.process_time() - start) * RATE / len(samples)


def main(trials: int = 40, first: int = FIRST_SEED) -> None:
    print(
        f"{trials} simulated recordings of each kind. Targets: 99 % found, under 1 % false, a pace below 1."
    )
    total = Counter()
    for kind in KINDS:
        count = sum((score(kind, seed) for seed in range(first, first + trials)), Counter())
        print(f"{summary(kind, count)}; slowest pace {max(pace(kind, first + k) for k in range(3)):.2f}")
        total += count
    print(summary("all", total))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
