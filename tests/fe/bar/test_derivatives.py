"""Exact derivatives against central differences on the same mesh, and against dimensional analysis."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.forward_cases import SEVEN, TWO
from mnet import fe
from mnet.fe.materials import stiffness
from tests.fe.bars import COATED, COATED_CRYSTAL, CUBE, STEEL, steel, with_layer

STEP = 1e-4


@pytest.fixture(scope="module", params=["coated bar", "coated crystal"])
def modes(request):
    if request.param == "coated bar":
        return fe.solve(COATED, SEVEN, mesh="coarse")
    return fe.solve(COATED_CRYSTAL, count=4, mesh="coarse")


def by_differences(modes, changed):
    above, below = (fe.follow(modes, changed(step)).frequencies for step in (STEP, -STEP))
    return (above - below) / (2 * STEP * modes.frequencies)


@pytest.mark.parametrize("side", ["length", "width"])
def test_sides(modes, side):
    value = getattr(modes.bar, side)
    expected = by_differences(modes, lambda step: replace(modes.bar, **{side: value * (1 + step)}))
    assert_allclose(getattr(modes, f"d_{side}") * value / modes.frequencies, expected, atol=2e-6)


@pytest.mark.parametrize(("what", "layer"), [("thickness", 0), ("thickness", 1), ("density", 1)])
def test_layers(modes, what, layer):
    value = getattr(modes.bar.layers[layer], what)
    expected = by_differences(modes, lambda step: with_layer(modes.bar, layer, **{what: value * (1 + step)}))
    assert_allclose(getattr(modes, f"d_{what}")[:, layer] * value / modes.frequencies, expected, atol=2e-6)


def test_a_general_change_of_stiffness(modes):
    change = np.random.default_rng(0).normal(0, 1e10, (6, 6))
    change += change.T
    start = modes.bar.stiffnesses[0]
    expected = by_differences(modes, lambda step: with_layer(modes.bar, 0, stiffness=start + step * change))
    assert_allclose(
        np.sum(modes.d_stiffness[:, 0] * change, axis=(1, 2)) / modes.frequencies, expected, atol=2e-6
    )


def test_dimensional_identities(modes):
    """f is proportional to √(C/ρ) over a length."""
    bar, f = modes.bar, modes.frequencies
    sizes = modes.d_length * bar.length + modes.d_width * bar.width + modes.d_thickness @ bar.thicknesses
    assert_allclose(sizes, -f, rtol=1e-10)
    assert_allclose(modes.d_density @ bar.densities, -f / 2, rtol=1e-10)
    assert_allclose(np.tensordot(modes.d_stiffness, bar.stiffnesses, 3), f / 2, rtol=1e-10)


def test_sensitivities_of_the_bare_steel_bar():
    """Lauwagie's sample-1, at fixed mass. The coefficients are from an independent Ritz solver."""
    moduli = {"E": 200e9, "G": 80e9}
    modes = fe.solve(fe.Bar(0.1, 0.02, [fe.Layer(1.5e-3, 7800, stiffness("isotropic", moduli))]), TWO)
    slopes = [stiffness("isotropic", moduli | {k: v * (1 + 1e-20j)}).imag / 1e-20 for k, v in moduli.items()]
    by_moduli = np.einsum("mab,kab->mk", modes.d_stiffness[:, 0], slopes) / modes.frequencies[:, None]
    sides = np.array([modes.d_length * 0.1, modes.d_width * 0.02, modes.d_thickness[:, 0] * 1.5e-3])
    inverse = np.linalg.inv(by_moduli)
    assert_allclose(inverse, [[1.949, 0.051], [-0.053, 2.053]], atol=1e-3)
    expected = [[2.951, -0.956, -2.995], [0.975, 0.962, -2.937]]
    assert_allclose(-inverse @ (sides / modes.frequencies + 0.5).T, expected, atol=1e-3)


def test_a_repeated_frequency_splits_as_its_derivatives_say():
    """The cube's lowest pair shares one class, and the next three lie in one each."""
    modes = fe.solve(CUBE, count=5, mesh="coarse")
    for changed, slopes in (
        (steel(0.01 * (1 + 1e-4), 0.01, 0.01), modes.d_length * 0.01),
        (steel(0.01, 0.01 * (1 + 1e-4), 0.01), modes.d_width * 0.01),
        (steel(0.01, 0.01, 0.01 * (1 + 1e-4)), modes.d_thickness[:, 0] * 0.01),
    ):
        split = fe.solve(changed, count=5, mesh=modes.mesh).frequencies
        predicted = modes.frequencies + 1e-4 * slopes
        assert_allclose(split[:2].sum(), predicted[:2].sum(), rtol=1e-7)
        assert_allclose(split[2:], np.sort(predicted[2:]), rtol=1e-7)


def test_a_square_section_keeps_flexure_and_edgewise_bending_apart():
    """They share a frequency, and by beam theory each grows with its own depth alone."""
    modes = fe.solve(fe.Bar(0.2, 0.002, [fe.Layer(0.002, 7800, STEEL)]), ["flexural-1", "edgewise-1"])
    relative = np.array([modes.d_thickness[:, 0], modes.d_width]) * 0.002 / modes.frequencies
    assert_allclose(relative, np.eye(2), atol=2e-3)
