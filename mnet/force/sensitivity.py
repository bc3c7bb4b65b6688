"""The sensitivity S = U/F at one frequency under one load mass, with its budget (Hassan et al.)."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mnet.arrays import Floats
from mnet.force.averaging import Average, Scatter
from mnet.force.instruments import Channel, Correction
from mnet.force.job import Job
from mnet.force.load import LoadMass
from mnet.force.static import InternalMass, StaticFit
from mnet.gum import Component, Coverage, Estimate, Evaluation, Inputs, Quantity, propagate
from mnet.gum.propagation import complex_step_jacobian
from mnet.gum.quantity import effective_dof

_REPEATABILITY: dict[Channel, str] = {
    "top": "vibrometer repeatability",
    "head": "accelerometer repeatability",
    "output": "transducer repeatability",
}
_SCATTER = (*_REPEATABILITY.values(), "sine approximation")
_PHASE_SCATTER = ("phase repeatability", "sine approximation phase")


@dataclass(frozen=True, eq=False)
class _Model:
    """The map from (draw, input) to (draw, [|S|, arg S]), in real arithmetic so that a complex step serves.

    The phase stays continuous about its estimate: `phase_offset` brings that, and no single draw, within ±π.
    """

    names: tuple[str, ...]
    average: Average
    corrections: list[Correction]
    internal: InternalMass
    mass: float
    with_head: bool
    phase_offset: float = 0.0

    def __call__(self, draws: Floats) -> Floats:
        x = dict(zip(self.names, draws.T, strict=True))
        scatter = sum(x[name] for name in _SCATTER if name in x)
        mounting = x.get("mounting", 0.0)
        internal = (
            x["internal mass"]
            + self.internal.per_mass * (x["top mass"] - self.mass)
            + self.internal.per_scatter * scatter
            + self.internal.per_mounting * mounting
        )
        top, top_phase = self._acceleration(x, "top")
        top = top * (1 + x["vibration isolation"])
        force = top * x["top mass"] * x["acceleration distribution"]
        if self.with_head:
            head, head_phase = self._acceleration(x, "head")
            along = force + head * internal * np.cos(head_phase - top_phase)
            across = head * internal * np.sin(head_phase - top_phase)
            force, force_phase = np.sqrt(along**2 + across**2), top_phase + np.arctan(across / along)
        else:
            force, force_phase = force + top * internal * (1 + x["internal mass motion"]), top_phase
        gain, delay = self._chain(x, "output")
        drag = x["air drag"] / math.exp(self.average.log_outputs.mean())
        magnitude = (1 + scatter + mounting) / (gain * (force + drag))
        phase = sum(x[name] for name in _PHASE_SCATTER) - delay - force_phase + self.phase_offset
        return np.array([magnitude, phase]).T

    def _chain(self, x: dict[str, Floats], channel: Channel) -> tuple[Floats, Floats]:
        """Return the gain and the phase of a channel's whole chain."""
        first, *rest = (each for each in self.corrections if each.channel == channel)
        gain, phase = x[first.name], x[first.phase_name]
        for each in rest:
            gain, phase = gain * x[each.name], phase + x[each.phase_name]
        return gain, phase

    def _acceleration(self, x: dict[str, Floats], channel: Channel) -> tuple[Floats, Floats]:
        """Return the magnitude and the phase of the true acceleration per indicated output."""
        gain, phase = self._chain(x, channel)
        ratio = self.average.mean(channel)
        return abs(ratio) / gain, cmath.phase(ratio) - phase


def evaluate(
    job: Job, load: LoadMass, average: Average, index: int, static: StaticFit | None
) -> tuple[Evaluation, Callable[[Floats], Floats]]:
    """Return the linear budgets of "magnitude" and "phase", and the model that they linearise.

    `index` is the place of `average` in its load mass's sweep.
    """
    if job.internal_mass:
        internal = InternalMass(job.internal_mass)
    else:
        assert static  # without either, the calibration has been refused
        internal = static.internal_mass(load, index, average.scatter({"top": 1.0}).magnitude)
    f = average.frequency
    masses: dict[Channel, float] = {"top": load.mass.value * load.distribution_factor(f).value}
    if "head" in job.channels:
        masses["head"] = internal.independent.value
    scatter = average.scatter({c: mass / job.instruments.factor(f, c) for c, mass in masses.items()})
    corrections = job.instruments.corrections(f, *job.channels)
    quantities = _inputs(job, load, average, corrections, scatter, internal)
    if mounting := static.mounting.components if static else job.mounting and (job.mounting,):
        quantities["mounting"] = Quantity(0.0, mounting)
    inputs = Inputs(quantities)
    model = _Model(inputs.names, average, corrections, internal, load.mass.value, "head" in job.channels)
    magnitude, phase = model(inputs.values[None])[0]
    model = replace(model, phase_offset=wrapped(phase) - phase)
    linear = propagate(
        inputs,
        {"magnitude": magnitude, "phase": wrapped(phase)},
        complex_step_jacobian(model, inputs.values),
        units={"magnitude": f"{job.output_unit}/N", "phase": "rad"},
        omit_unrelated=True,
    )
    estimates = {name: _pooled(estimate, scatter.dof, job.coverage) for name, estimate in linear.items()}
    return replace(linear, estimates=estimates), model


def wrapped(phase: float) -> float:
    """Return the same angle, above −π and up to π."""
    return math.pi - (math.pi - phase) % math.tau


def _inputs(
    job: Job,
    load: LoadMass,
    average: Average,
    corrections: list[Correction],
    scatter: Scatter,
    internal: InternalMass,
) -> dict[str, Quantity]:
    """Return the inputs by name. Uncorrected errors are zero, and those of scatter are relative to S."""

    def type_a(u: float, unit: str = "") -> Quantity:
        return Quantity(0.0, (Component(u, dof=scatter.dof, type="A"),), unit)

    f = average.frequency
    quantities = {each.name: each.response.gain for each in corrections}
    quantities |= {_REPEATABILITY[channel]: type_a(u) for channel, u in scatter.channels.items()}
    quantities |= {
        "sine approximation": type_a(scatter.sine),
        "vibration isolation": Quantity.from_tolerance(0.0, job.transmission(f)),
        "top mass": load.mass,
        "internal mass": internal.independent,
        "acceleration distribution": load.distribution_factor(f),
        "air drag": Quantity.from_tolerance(0.0, job.drag(load, f, average.amplitude("top")), unit="N"),
    }
    if "head" not in job.channels:
        # This model moves the internal mass with the top of the rod, whose foot moves less by cos x.
        shortfall = 1 - math.cos(2 * math.pi * f * load.transit_time.value)
        quantities["internal mass motion"] = Quantity.from_standard(0.0, shortfall)
    quantities |= {each.phase_name: each.response.phase for each in corrections}
    quantities["phase repeatability"] = type_a(scatter.phase, "rad")
    quantities["sine approximation phase"] = type_a(scatter.sine, "rad")
    return quantities


def _pooled(estimate: Estimate, dof: float, coverage: Coverage) -> Estimate:
    """Recount the degrees of freedom: the rows of scatter are parts of one variance, and share its `dof`."""
    names = _SCATTER + _PHASE_SCATTER
    pooled = [row.contribution for row in estimate.budget if row.input in names]
    others = [(row.contribution, row.dof) for row in estimate.budget if row.input not in names]
    total = effective_dof([*others, (math.hypot(*pooled), dof)])
    return replace(estimate, dof=total, k=coverage.factor(total))
