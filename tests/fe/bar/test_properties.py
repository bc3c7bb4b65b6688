"""What must hold for any bar: each expected value is the same solid described in another way."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.forward_accuracy import much_finer
from benchmarks.forward_cases import SAMPLE_3, TWO
from mnet import fe
from mnet.errors import NoAnswerError
from mnet.fe.bar.accuracy import frequency_drop, refined_mesh
from mnet.fe.materials import euler_axes, isotropic, rotated
from tests.fe.bars import CARBON_PLATE, COATED, STEEL, TURNED_CRYSTAL, steel

few = settings(max_examples=4, derandomize=True, deadline=None, database=None)


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@st.composite
def bars(draw):
    coating = fe.Layer(
        draw(powers(-5, -3.3)), 4000, isotropic(200e9 * draw(powers(-1, 0.5)), draw(st.floats(0.1, 0.4)))
    )
    length = draw(powers(-1.7, -0.7))
    return fe.Bar(length, length / draw(st.floats(4, 10)), [fe.Layer(1e-3, 7800, STEEL), coating])


@few
@given(bars(), powers(-4, 3), powers(-6, 1), powers(-2, 1))
def test_scaling(bar, size, modulus, density):
    modes = fe.solve(bar, TWO, mesh="coarse")
    layers = [fe.Layer(size * x.thickness, density * x.density, modulus * x.stiffness) for x in bar.layers]
    scaled = fe.solve(fe.Bar(size * bar.length, size * bar.width, layers), TWO, mesh="coarse")
    assert_allclose(scaled.frequencies, modes.frequencies * np.sqrt(modulus / density) / size, rtol=1e-8)


@few
@given(bars())
def test_a_stack_turned_upside_down(bar):
    modes, flipped = (fe.solve(b, TWO, mesh="coarse") for b in (bar, replace(bar, layers=bar.layers[::-1])))
    assert_allclose(flipped.frequencies, modes.frequencies, rtol=1e-8)
    assert_allclose(flipped.d_thickness[:, ::-1], modes.d_thickness, rtol=1e-4)


@few
@given(bars(), st.floats(0.02, 0.98))
def test_a_layer_split_in_two(bar, share):
    first, coating = bar.layers
    parts = [replace(first, thickness=first.thickness * part) for part in (share, 1 - share)]
    split = fe.solve(replace(bar, layers=[*parts, coating]), TWO)
    assert_allclose(split.frequencies, fe.solve(bar, TWO).frequencies, rtol=5e-5)


def test_many_equal_layers_are_one():
    stack = fe.Bar(0.05, 0.01, [fe.Layer(2e-3 / 12, 7800, STEEL)] * 12)
    assert_allclose(
        fe.solve(stack, TWO).frequencies, fe.solve(steel(0.05, 0.01, 2e-3), TWO).frequencies, rtol=5e-5
    )


def test_a_bar_on_its_edge_swaps_flexural_and_edgewise():
    flat = fe.solve(steel(0.08, 0.012, 0.003), ["flexural-2", "edgewise-1", "torsional-1"])
    upright = fe.solve(steel(0.08, 0.003, 0.012), ["edgewise-2", "flexural-1", "torsional-1"])
    assert_allclose(upright.frequencies, flat.frequencies, rtol=5e-5)


@pytest.mark.parametrize("bar", [CARBON_PLATE, fe.Bar(0.012, 0.01, [fe.Layer(0.007, 8700, TURNED_CRYSTAL)])])
def test_a_quarter_turn_of_specimen_and_material(bar):
    (layer,) = bar.layers
    turned = replace(layer, stiffness=rotated(layer.stiffness, euler_axes(np.pi / 2, 0.0, 0.0)))
    other = fe.solve(fe.Bar(bar.width, bar.length, [turned]), count=10)
    assert_allclose(other.frequencies, fe.solve(bar, count=10).frequencies, rtol=5e-5)


def test_the_residual_predicts_a_full_solve_on_a_finer_mesh():
    modes = fe.solve(COATED, ["flexural-3", "torsional-1"], mesh="coarse")
    better = fe.solve(COATED, modes.names, mesh=refined_mesh(modes.mesh))
    assert_allclose(frequency_drop(modes, better.mesh), modes.frequencies / better.frequencies - 1, rtol=0.05)


@pytest.mark.parametrize(
    ("bar", "name"),
    [
        (SAMPLE_3, "torsional-1"),
        (steel(0.5, 0.05, 0.001), "torsional-1"),
        (
            fe.Bar(0.02, 0.005, [fe.Layer(1e-3, 1200, isotropic(2e9, 0.49)), fe.Layer(1e-6, 7800, STEEL)]),
            "flexural-1",
        ),
        (steel(0.04, 0.002, 0.006), "torsional-2"),
    ],
    ids=["sample-3", "slender", "stiff film on rubber", "upright"],
)
def test_default_mesh_is_accurate_and_knows_its_error(bar, name):
    modes = fe.solve(bar, [name])
    error = frequency_drop(modes, much_finer(modes))[0]
    assert error < 5e-5
    assert 0.8 * error < fe.discretisation_error(modes)[0] < 2.2 * error


def test_the_settings_are_in_order():
    coarse, default, fine = (fe.solve(COATED, ["torsional-1"], mesh=m) for m in ("coarse", "default", "fine"))
    assert coarse.frequencies > default.frequencies > fine.frequencies
    assert fe.discretisation_error(coarse) < 2e-3
    assert fe.discretisation_error(fine) < 1e-5


def test_fifty_modes_of_a_block():
    modes = fe.solve(steel(0.012, 0.011, 0.009), count=50)
    better = fe.solve(modes.bar, count=50, mesh=much_finer(modes))
    assert_allclose(modes.frequencies, better.frequencies, rtol=1e-4)


def test_a_thick_stack_of_very_unlike_layers_is_refined_until_it_is_accurate():
    layers = [
        fe.Layer(0.44e-3, 4000, isotropic(1.1e9, 0.16)),
        fe.Layer(0.56e-3, 4000, isotropic(100e9, 0.12)),
    ]
    modes = fe.solve(fe.Bar(4.6e-3, 2.4e-3, layers), ["mixed-xs.ys-2"])
    assert frequency_drop(modes, much_finer(modes))[0] < 5e-5


def test_memory_limits_the_mesh_and_the_estimate_shows_it(monkeypatch):
    usual = fe.solve(SAMPLE_3, ["torsional-1"])
    monkeypatch.setattr("mnet.fe.bar.assembly.MAX_FACTOR_BYTES", 1e7)
    cramped = fe.solve(SAMPLE_3, ["torsional-1"])
    assert 0 < cramped.frequencies / usual.frequencies - 1 < fe.discretisation_error(cramped)
    monkeypatch.setattr("mnet.fe.bar.assembly.MAX_FACTOR_BYTES", 1e3)
    # For a length in mm that was meant in m, one section's matrix alone would take 10 GB.
    monkeypatch.setattr(
        "mnet.fe.bar.assembly._kron", lambda *_: pytest.fail("a matrix came before the check")
    )
    with pytest.raises(NoAnswerError, match="above the limit"):
        fe.solve(SAMPLE_3, ["torsional-1"])
