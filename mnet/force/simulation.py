"""A simulated calibration rig, with the settings of Hassan et al. and a known truth.

The load mass is a chain of small masses and springs, so nothing here uses K0. Each instrument, mass and
material constant gets an error drawn from the distribution that the job states for it.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from mnet.force.instruments import Certificate, Channel, Instrument, Instruments, LowPass, Response
from mnet.force.job import Isolation, Job
from mnet.force.load import LoadMass
from mnet.force.readings import Reading
from mnet.formatting import number
from mnet.gum import Quantity

FREQUENCIES = (25, 40, 63, 100, 160, 250, 315, 400, 500, 630, 800, 1000, 1200, 1400, 1600, 1800, 2000.25)
POINTS = tuple(cmath.rect(r, math.tau * i / 8) for r in (0.015, 0.03, 0.045) for i in range(8))
RATE, SAMPLES = 25_625.0, 4096

_AREA, _MODULUS, _DENSITY = math.pi * 0.05**2, 210e9, 7850.0
_SLICES = 200
_CUTOFFS: dict[Channel, float] = {"output": 30e3, "head": 100e3}
#: Each instrument's channel, and its standard uncertainties of gain and of phase in degrees.
_INSTRUMENTS: dict[str, tuple[Channel, float, float]] = {
    "vibrometer": ("top", 5e-4, 0.15),
    "bridge_amplifier": ("output", 2.7e-4, 0.1),
    "accelerometer": ("head", 2e-3, 0.25),
    "charge_amplifier": ("head", 5e-4, 0.1),
    "shaker_accelerometer": ("shaker", 2e-3, 0.25),
}


@dataclass(frozen=True, kw_only=True)
class Rig:
    """A simulated strain-gauge transducer on a shaker, as a spring and a damper under its internal mass.

    Attributes:
        sensitivity: The true static sensitivity in V/V/N.
        internal_mass: The true internal mass in kg.
        stiffness: The spring's stiffness in N/m.
        damping: The damper's coefficient in N s/m.
        masses: The load masses in kg. Each is a steel cylinder of 0.1 m diameter, named as in "4 kg".
        frequencies: The frequencies of the sweep in Hz, rising.
        rocking: The tilt at the outer points near 1 kHz, roughly, as a fraction of the mean acceleration.
        scatter: The noise of one reading at low frequency, as a fraction of it. It doubles by 1100 Hz.
        errors: Whether instruments, masses and moduli err within their stated uncertainties, or are exact.
    """

    sensitivity: float = 7e-8
    internal_mass: float = 0.25
    stiffness: float = 2.4e8
    damping: float = 1500.0
    masses: tuple[float, ...] = (2.0, 4.0, 6.0)
    frequencies: tuple[float, ...] = FREQUENCIES
    rocking: float = 0.05
    scatter: float = 5e-4
    errors: bool = True

    def true_sensitivity(self, frequency: float) -> complex:
        """Return the true U/F in V/V/N. The gauges see the spring's force only, and not the damper's.

        Args:
            frequency: The frequency in Hz.
        """
        return self.sensitivity / complex(1, math.tau * frequency * self.damping / self.stiffness)

    def job(self, seed: int = 0, *, records: bool = False) -> Job:
        """Simulate one calibration, with 24 points on each load mass at each frequency.

        Args:
            seed: The seed of the errors and the noise.
            records: Whether the readings are fitted to noisy, quantised time records, which is slower.
        """
        rng = np.random.default_rng(seed)
        # Errors are drawn either way, so that a seed gives the same scatter.
        size = 1.0 if self.errors else 0.0
        chain: dict[Channel, complex] = {channel: 1 for channel, _, _ in _INSTRUMENTS.values()}
        for channel, u_gain, u_phase in _INSTRUMENTS.values():
            gain, phase = size * rng.normal(0, [u_gain, math.radians(u_phase)])
            chain[channel] *= cmath.rect(1 + gain, phase)
        leak = size * rng.uniform(-6e-4, 6e-4)
        loads, readings = [_load_mass(mass) for mass in self.masses], []
        for load in loads:
            mass = load.mass.value + size * rng.normal(0, load.mass.u)
            modulus = _MODULUS * (1 + size * rng.uniform(-0.025, 0.025))
            for f in self.frequencies:
                true = self._motion(mass, load.height.value, modulus, f)
                if f > 1000:
                    true["top"] *= 1 + leak
                indicated = {c: x * chain[c] * _amplifier(c, f) * _filter(c, f) for c, x in true.items()}
                readings += self._scan(rng, load.name, f, indicated, records)
        return Job(
            readings,
            loads,
            instruments=Instruments(**{key: self._instrument(key) for key in _INSTRUMENTS}),
            isolation=[Isolation(6e-4, above=1000.0)],
            title="Simulated force transducer",
        )

    def _motion(self, mass: float, height: float, modulus: float, f: float) -> dict[Channel, complex]:
        """Apply Newton's law slice by slice, from a free top that moves with 50 m/s² down to the shaker."""
        omega, spring = math.tau * f, modulus * _AREA * _SLICES / height
        top = acceleration = 50.0
        force = 0.0
        for _ in range(_SLICES):
            force += acceleration * mass / _SLICES / 2
            acceleration -= omega**2 * force / spring
            force += acceleration * mass / _SLICES / 2
        force += acceleration * self.internal_mass
        shaker = acceleration - omega**2 * force / complex(self.stiffness, omega * self.damping)
        output = force * self.true_sensitivity(f)
        return {"output": output, "top": top, "head": acceleration, "shaker": shaker}

    def _scan(
        self, rng: np.random.Generator, name: str, f: float, indicated: dict[Channel, complex], records: bool
    ) -> list[Reading]:
        """Read the points one after another, each with its own drive level and time origin."""
        count, r = len(POINTS), f / 1100
        tilt = self.rocking * (0.1 + 0.3 * r**2 / complex(1 - r**2, 0.3 * r)) / abs(POINTS[-1])
        drive = (1 + self.scatter * rng.normal(size=count)) * np.exp(1j * rng.uniform(0, math.tau, count))
        noise = 1 + self.scatter * (1 + r**2) * (rng.normal(size=(count, len(indicated), 2)) @ [1, 1j])
        values = drive[:, None] * noise * list(indicated.values())
        readings = []
        for spot, row in zip(POINTS, values.tolist(), strict=True):
            phasors, position = dict(zip(indicated, row, strict=True)), (spot.real, spot.imag)
            phasors["top"] *= 1 + tilt * (0.8 * spot.real + 0.6j * spot.imag)
            if records:
                signals = {channel: record(rng, phasor, f) for channel, phasor in phasors.items()}
                readings.append(Reading.from_records(name, f, position, signals, rate=RATE))
            else:
                readings.append(Reading(name, f, position, *phasors.values()))
        return readings

    def _instrument(self, key: str) -> Instrument:
        channel, u_gain, u_phase = _INSTRUMENTS[key]

        def response(factor: complex) -> Response:
            phase = Quantity.from_standard(cmath.phase(factor), math.radians(u_phase), unit="rad")
            return Response(Quantity.from_standard(abs(factor), u_gain), phase)

        if not key.endswith("amplifier"):
            return Instrument(response(1))
        rows = tuple(response(_amplifier(channel, f)) for f in self.frequencies)
        lowpass = LowPass(Quantity(_CUTOFFS[channel], unit="Hz"), 2)
        return Instrument(Certificate(self.frequencies, rows), lowpass)


def record(rng: np.random.Generator, phasor: complex, frequency: float) -> np.ndarray:
    """Simulate a sine with an offset, 0.3 % of third harmonic and 0.2 % of noise, on a 16-bit converter."""
    angle = math.tau * frequency / RATE * np.arange(SAMPLES) + cmath.phase(phasor)
    wave = 0.05 + np.sin(angle) + 0.003 * np.sin(3 * angle) + rng.normal(0, 0.002, SAMPLES)
    return np.asarray(abs(phasor) * np.round(wave * 2**14) / 2**14)


def _load_mass(mass: float) -> LoadMass:
    return LoadMass(
        f"{number(mass)} kg",
        Quantity.from_standard(mass, 5e-5 * mass, unit="kg"),
        Quantity(mass / (_DENSITY * _AREA), unit="m"),
        Quantity.from_tolerance(_MODULUS, 0.025 * _MODULUS, unit="Pa"),
        Quantity(_DENSITY, unit="kg/m^3"),
    )


def _amplifier(channel: Channel, f: float) -> complex:
    return 1.002 / complex(1, f / 20e3) if channel in _CUTOFFS else 1


def _filter(channel: Channel, f: float) -> complex:
    r = f / _CUTOFFS.get(channel, math.inf)
    return 1 / complex(1 - r**2, math.sqrt(2) * r)
