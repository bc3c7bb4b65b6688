from dataclasses import replace

import numpy as np
import pytest

from mnet import InputError, Quantity
from mnet import cantilever as c
from mnet.gum import Inputs, propagate
from mnet.gum.propagation import contributions
from tests.cantilever.simulated import BLADE, READING, TIP, L, W, grid

U = Quantity.from_standard
LOADS = {
    "x": c.InPlane(
        READING, short_of_tip=U(3e-3, 2e-4), root_shift=U(2e-6, 5e-7), root_rotation=U(3e-4, 1e-5)
    ),
    "y": c.InPlane(
        READING, short_of_tip=U(3e-3, 2e-4), root_shift=U(2e-6, 5e-7), root_rotation=U(3e-4, 1e-5)
    ),
    "z": c.Resonance(20, READING, short_of_tip=U(3e-4, 2e-5)),
}


@pytest.mark.parametrize("component", "xyz")
def test_contributions_match_finite_differences(component):
    load, (x, y), positioning = LOADS[component], grid(4), 1.4e-4

    def moved(name, step):
        blade, case = (
            replace(each, **{name: getattr(each, name).value + step * getattr(each, name).u})
            if hasattr(each, name)
            else each
            for each in (BLADE, load)
        )
        dx, dy = (step * positioning * (name == f"position_{axis}") for axis in "xy")
        return c.predict(blade, case, component, x + dx, y + dy).value

    found = c.predict(BLADE, load, component, x, y, positioning=positioning)
    assert {"reading", "short_of_tip", "length", "position_x"} <= found.contributions.keys()
    for name, contribution in found.contributions.items():
        expected = abs(moved(name, 1e-3) - moved(name, -1e-3)) / 2e-3
        assert contribution == pytest.approx(expected, abs=1e-6 * expected.max()), name
    assert found.u == pytest.approx(np.linalg.norm([*found.contributions.values()], axis=0), rel=1e-12, abs=0)


def test_the_modal_uncertainty_is_equation_18():
    x, lam, u_xi = np.linspace(0, L, 9), c.mode_parameter(2), 1e-3
    phi, s = (np.sinh(lam) - np.sin(lam)) / (np.cosh(lam) + np.cos(lam)), lam * (1 - x / L)
    found = c.predict(c.Cantilever(L, W), c.Resonance(2, READING), "z", x, positioning=u_xi * L)
    slope = np.sinh(s) - np.sin(s) - phi * (np.cosh(s) + np.cos(s))
    variance = ((READING.u / TIP) ** 2 + (lam * phi * u_xi) ** 2) * found.value**2
    assert found.u == pytest.approx(np.sqrt(variance + (u_xi * TIP / 2 * lam * slope) ** 2), abs=1e-15)


@pytest.mark.parametrize("component", "yz")
def test_the_prediction_passes_through_a_reading_taken_short_of_the_tip(component):
    load = LOADS[component]
    found = c.predict(BLADE, load, component, L - load.short_of_tip.value, W / 2)
    assert found.value == pytest.approx(TIP, rel=1e-12)


def test_many_outputs_have_the_contributions_of_the_one_budget():
    inputs = Inputs({"a": U(1, 0.1), "b": U(2, 0.3), "c": U(3, 0.2)}, correlations={("a", "b"): -0.6})
    jacobian = np.random.default_rng(0).normal(size=(2, 3))
    found = contributions(inputs, jacobian)
    for i, estimate in enumerate(propagate(inputs, {"p": 1, "q": 1}, jacobian).values()):
        assert [found[row.input][i] for row in estimate.budget] == pytest.approx(
            [row.contribution for row in estimate.budget]
        )
        assert estimate.u**2 == pytest.approx(jacobian[i] @ inputs.covariance @ jacobian[i])


@pytest.mark.parametrize(
    ("load", "words"),
    [
        (c.InPlane(0.0), "constant"),
        (c.InPlane(0.516), "longer than"),
        (c.InPlane(TIP, short_of_tip=0.157), "not from the root"),
        (c.InPlane(TIP, root_rotation=0.3), "more than the reading"),
        (c.InPlane(TIP, root_rotation="fitted"), "no measured field"),
        (c.Resonance(2, TIP, short_of_tip=0.035), "node"),
    ],
)
def test_a_load_that_cannot_be_is_refused(load, words):
    with pytest.raises(InputError, match=words):
        c.predict(BLADE, load, load.components[0], 0.1)
