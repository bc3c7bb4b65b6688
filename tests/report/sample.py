"""A small evaluation with every kind of input, and names that look like markup."""

import numpy as np

from mnet.gum import Component, Inputs, Quantity, Sum, monte_carlo, propagate
from mnet.gum.propagation import complex_step_jacobian
from mnet.report.budget import evaluation_sections, results_table
from mnet.report.document import Document
from mnet.report.inputs import inputs_section

AWKWARD = "_[red]<script>a</script> $\\frac$ 鋼"


def beam(x):
    """Euler–Bernoulli modulus of a free bar, and its density."""
    length, width, mass, frequency, substrate, coating = x.T
    thickness = substrate + coating
    modulus = 0.9465 * mass * frequency**2 / width * (length / thickness) ** 3
    return np.stack([modulus, mass / (length * width * thickness)], axis=-1)


def evaluation():
    clock = Component.from_tolerance(0.08, shared="clock")
    inputs = Inputs(
        {
            "length": Quantity.from_tolerance(0.1, 2e-5, unit="m"),
            "width": Quantity.from_readings([0.02001, 0.01998, 0.02001], unit="m"),
            "mass": Quantity(0.025, unit="kg"),
            AWKWARD: Quantity.from_standard(801.55, 2.0, unit="Hz").including(clock),
            "substrate": Quantity.from_tolerance(1.5e-3, 5e-6, unit="m"),
            "coating": Quantity.from_tolerance(2e-4, 1e-5, unit="m"),
        },
        sums=[Sum("thickness", ("substrate", "coating"), Quantity.from_tolerance(1.7e-3, 5e-6, unit="m"))],
    )
    values = dict(zip(("E", "density"), beam(inputs.values), strict=True))
    jacobian = complex_step_jacobian(beam, inputs.values)
    return propagate(inputs, values, jacobian, units={"E": "Pa", "density": "kg/m^3"})


def document():
    linear = evaluation()
    return Document(
        f"Bar {AWKWARD}",
        [results_table(linear)],
        subtitle="Simulated",
        warnings=["The mass has no uncertainty, and is taken as exact.", "x" * 150],
        sections=[
            inputs_section(linear.inputs),
            *evaluation_sections(linear, monte_carlo(beam, linear, 20000)),
        ],
        options={"Weighting": "covariance"},
        seed=0,
        inputs={"study.toml": "ab" * 32},
    )
