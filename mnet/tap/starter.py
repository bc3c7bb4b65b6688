"""A simulated recording to try `mnet tap` on."""

import io

import numpy as np
import soundfile

_RATE = 44_100
#: Frequency in hertz, damping ratio and amplitude of the lowest modes of a steel bar, 100 × 20 × 1.5 mm.
MODES = ((781.24, 2e-3, 0.3), (2156.9, 1e-3, 0.2), (2356.6, 1e-3, 0.15))


def files(stem: str) -> dict[str, bytes]:
    """Simulate three taps, with noise and mains hum. The file's own title says that it is simulated."""
    rng = np.random.default_rng(0)
    time = np.arange(2 * _RATE) / _RATE
    samples = 0.002 * rng.standard_normal(len(time)) + 0.005 * np.sin(2 * np.pi * 50 * time)
    for onset, strength in ((0.2, 1.0), (0.8, 0.7), (1.4, 0.9)):
        since = np.maximum(time - onset, 0)
        for frequency, damping, amplitude in MODES:
            omega = 2 * np.pi * frequency
            samples += strength * amplitude * np.exp(-damping * omega * since) * np.sin(omega * since)
    buffer = io.BytesIO()
    with soundfile.SoundFile(buffer, "w", _RATE, 1, "PCM_16", format="WAV") as sound:
        sound.title = "Simulated taps on a steel bar"
        sound.write(samples)
    return {f"{stem}.wav": buffer.getvalue()}
