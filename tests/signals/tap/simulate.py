"""Simulated taps, whose frequencies and damping are known by construction."""

import numpy as np

RATE = 48_000
#: Frequency in hertz, damping ratio, amplitude.
BAR = ((781.24, 1e-3, 0.4), (2156.9, 6e-4, 0.25), (2356.6, 8e-4, 0.15))


def ringing(modes=BAR, *, hits=((0.1, 1.0),), duration=1.0, rate=RATE, rng=None, scatter=0.0):
    """Each hit is (time, strength). With `rng` the phases are random, and the frequencies may `scatter`."""
    time = np.arange(round(duration * rate)) / rate
    samples = np.zeros(len(time))
    for onset, strength in hits:
        since = time[time >= onset] - onset
        for frequency, damping, amplitude in modes:
            phase, shift = (rng.uniform(0, 2 * np.pi), scatter * rng.standard_normal()) if rng else (0, 0)
            omega = 2 * np.pi * frequency * (1 + shift)
            decay = damping * omega / np.sqrt(1 - damping**2)
            samples[time >= onset] += (
                strength * amplitude * np.exp(-decay * since) * np.sin(omega * since + phase)
            )
    return samples


def noisy(samples, decibels=40, seed=0):
    """With white noise whose standard deviation lies so far below the largest sample."""
    noise = np.random.default_rng(seed).standard_normal(samples.shape)
    return samples + np.abs(samples).max() * 10 ** (-decibels / 20) * noise


def steady(frequency, amplitude, duration=1.0, rate=RATE):
    return amplitude * np.sin(2 * np.pi * frequency * np.arange(round(duration * rate)) / rate + 1)


def in_a_room(samples, seed=0, reverberation_time=0.3, echo=0.5, rate=RATE):
    """With a diffuse tail of echoes, whose amplitude in all is `echo` times that of the direct sound."""
    time = np.arange(round(reverberation_time * rate)) / rate
    tail = np.random.default_rng(seed).standard_normal(len(time)) * 1e-3 ** (time / reverberation_time)
    response = echo * tail / np.linalg.norm(tail)
    response[0] = 1.0
    n = len(samples) + len(response)
    return np.fft.irfft(np.fft.rfft(samples, n) * np.fft.rfft(response, n), n)[: len(samples)]


def softening(frequency, damping, shift, *, power=1, hits=(0.1,), duration=1.5, rate=RATE):
    """A mode whose frequency is off by the fraction `shift` at first, and then as its amplitude to a `power`."""
    time = np.arange(round(duration * rate)) / rate
    samples = np.zeros(len(time))
    for onset in hits:
        level = np.exp(-2 * np.pi * frequency * damping * (time[time >= onset] - onset))
        samples[time >= onset] += level * np.sin(
            2 * np.pi * np.cumsum(frequency * (1 + shift * level**power)) / rate
        )
    return samples


def with_gain_control(samples, threshold=0.1, ratio=3.0, attack=0.005, release=0.3, rate=RATE):
    """Through a compressor, which acts above `threshold` times the largest sample. Times are in s."""
    block = rate // 1000
    heard = np.abs(samples[: len(samples) // block * block]).reshape(-1, block).max(axis=1)
    levels = [0.0]
    for level in heard / heard.max():
        levels.append(
            level + (levels[-1] - level) * np.exp(-1e-3 / (attack if level > levels[-1] else release))
        )
    gain = np.maximum(np.array(levels) / threshold, 1) ** (1 / ratio - 1)
    return samples * np.interp(np.arange(len(samples)), block * np.arange(len(gain)), gain)


def wooden_plate(count=30, rate=8000):
    """Modes about 45 Hz apart, every third far more damped than the others, and two seconds of their ringing."""
    rng = np.random.default_rng(0)
    frequencies = 100 + 45 * np.arange(count) + rng.uniform(-10, 10, count)
    damping = np.where(np.arange(count) % 3, 0.005, 0.014) * rng.uniform(0.8, 1.2, count)
    modes = list(zip(frequencies, damping, rng.uniform(0.3, 1, count), strict=True))
    return modes, ringing(modes, duration=2, rate=rate, rng=rng)
