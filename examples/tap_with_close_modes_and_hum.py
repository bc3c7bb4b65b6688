"""Three simulated taps on a plate with two modes 1 % apart, recorded with noise and mains hum."""

import numpy as np

from mnet import signals

RATE = 48_000
MODES = {1200.0: 1e-3, 1212.0: 1e-3, 3300.0: 6e-4}  # frequency in hertz: damping ratio


def record() -> np.ndarray:
    time = np.arange(3 * RATE) / RATE
    samples = 0.05 * np.sin(2 * np.pi * 50 * time) + np.random.default_rng(0).normal(0, 0.005, len(time))
    for onset in (0.2, 1.1, 2.0):
        since = np.maximum(time - onset, 0)
        for frequency, damping in MODES.items():
            omega = 2 * np.pi * frequency
            samples += 0.2 * np.exp(-damping * omega * since) * np.sin(omega * since)
    return samples


def main() -> signals.Tap:
    tap = signals.analyse_tap(record(), RATE, clock_tolerance=20e-6)
    for peak in tap.peaks:
        print(f"{peak.frequency:9.3f} Hz, u {peak.u:.3f} Hz, damping ratio {peak.damping_ratio:.5f}")
    print(*tap.warnings, sep="\n")
    return tap


if __name__ == "__main__":
    main()
