"""Damped sinusoids, x[m] = Re(c·exp(s·m)), and their exact Fourier transforms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mnet.arrays import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Tone:
    """A pole s = −decay + iω, per sample, and its complex amplitude at the first sample.

    `u` is what steady noise gives to ω, with `dof` degrees of freedom, and `misfit` is what echoes and a poor
    fit add. `snr` is the tone's energy over the noise's in one line. A bent tone starts at the pole s + `bend`,
    and settles on s at the rate `settling`. `noise` holds the fit's parameters of echoes, if it heard any.
    """

    pole: complex
    amplitude: complex = 0j
    u: float = math.inf
    dof: int = 1
    misfit: float = 0.0
    snr: float = 0.0
    bend: complex = 0j
    settling: float = 0.0
    u_bend: float = math.inf
    hidden: bool = False
    split: bool = False
    noise: tuple[float, ...] = ()

    @property
    def omega(self) -> float:
        return self.pole.imag

    @property
    def decay(self) -> float:
        return -self.pole.real

    @property
    def total_u(self) -> float:
        return math.hypot(self.u, self.misfit)

    def width(self, n: int) -> float:
        """Return the half-width of the peak, which a record of only `n` samples also limits."""
        return max(self.decay, math.pi / n)

    def energy(self, n: int) -> float:
        return abs(self.amplitude) ** 2 / self.width(n)


def transform(poles: Complexes, omega: Floats, n: int) -> tuple[Complexes, Complexes]:
    """Return half the DFT of exp(s·m), and its derivative by n·s, as (line, pole)."""
    d = poles - 1j * omega[0]
    d.real[np.abs(d.real) * n < 1e-5] = -1e-5 / n  # a steady tone on a line gives 0/0
    # exp(d·n) is the same on every line, and exp(d) differs by a turn.
    last, turn = np.expm1(d * n), np.expm1(1j * (omega[0] - omega))[:, None]
    step = np.expm1(d) * (turn + 1) + turn
    shape = last / step
    return shape / 2, (last + 1 - shape * (step + 1) / n) / step / 2


def bent_transform(pole: complex, bend: complex, settling: float, omega: Floats, n: int) -> Complexes:
    """Return the same for a bent tone, then its derivatives by n·s, −n·Re bend, n·Im bend and log(settling).

    The coarse sum errs by a straight line across the band, which the fit's baseline absorbs.
    """
    t = np.linspace(0, n, 1024, endpoint=False)
    lag = -np.expm1(-settling * t) / settling
    tone = np.exp((pole - 1j * omega[0]) * t + bend * lag)
    factors = np.array([t**0, t / n, -lag / n, 1j * lag / n, bend * (t * np.exp(-settling * t) - lag)])
    return np.fft.fft(factors * tone)[:, : len(omega)].T * n / 2048


def without(samples: Floats, tones: Sequence[Tone]) -> Floats:
    rest = samples.copy()
    for tone in tones:
        count = min(len(rest), int(25 / max(tone.decay, 1e-12)) + 1)
        # exp(s·(256a + b)) as an outer product needs few exponentials.
        coarse = tone.amplitude * np.exp(tone.pole * np.arange(0, count, 256))
        rest[:count] -= np.outer(coarse, np.exp(tone.pole * np.arange(256))).real.ravel()[:count]
    return rest
