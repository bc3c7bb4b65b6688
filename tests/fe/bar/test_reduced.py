"""The reduced model against full solves on the same mesh."""

from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.forward_cases import CARBON, SEVEN, TWO
from mnet import fe
from mnet.errors import InputError
from mnet.fe.bar.energy import Frequencies
from mnet.fe.materials import euler_axes, isotropic, rotated
from tests.fe.bars import CERAMIC, COATED, COATED_CRYSTAL, STEEL, as_arrays, steel, with_layer

FILM = fe.Bar(0.2, 0.02, [fe.Layer(1e-3, 7800, STEEL), fe.Layer(5e-6, 5200, isotropic(450e9, 0.25))])


def error_at(model, modes, bars):
    full = [fe.follow(modes, bar).frequencies for bar in bars]
    return np.abs(model.evaluate(*as_arrays(bars)).frequencies / full - 1).max()


def scattered(bar, spread, count):
    rng = np.random.default_rng(0)

    def near(value):
        return value * (1 + spread * rng.uniform(-1, 1))

    def layers():
        return [fe.Layer(near(x.thickness), near(x.density), near(x.stiffness)) for x in bar.layers]

    return [fe.Bar(near(bar.length), near(bar.width), layers()) for _ in range(count)]


@pytest.fixture(scope="module")
def coated():
    modes = fe.solve(COATED, [*SEVEN, "flexural-1"], mesh="coarse")
    return modes, fe.ReducedModel([modes])


def test_it_is_exact_at_the_snapshot(coated):
    modes, model = coated
    found = model.evaluate(*(part[0] for part in as_arrays([COATED])), derivatives=True)
    for field in fields(Frequencies):
        expected = getattr(modes, field.name)
        assert_allclose(getattr(found, field.name), expected, rtol=1e-5, atol=1e-6 * np.abs(expected).max())


def test_derivatives_away_from_it(coated):
    modes, model = coated
    (bar,) = scattered(COATED, 0.05, 1)
    found, full = model.evaluate(*as_arrays([bar]), derivatives=True), fe.follow(modes, bar)
    assert_allclose(found.frequencies[0], full.frequencies, rtol=2e-6)
    for field in fields(Frequencies):
        expected = getattr(full, field.name)
        assert_allclose(getattr(found, field.name)[0], expected, atol=1e-4 * np.abs(expected).max())


def test_a_slender_bar_does_not_lock():
    modes = fe.solve(with_layer(FILM, 1, thickness=3e-4), TWO, mesh="coarse")
    assert error_at(fe.ReducedModel([modes]), modes, scattered(modes.bar, 0.25, 3)) < 1e-4


def test_a_film_of_very_uncertain_thickness():
    """The fit answers half the thickness with twice the modulus. The film moves f by 1 % in all."""
    modes = fe.solve(FILM, TWO, mesh="coarse")
    draws = np.random.default_rng(0).uniform([0.4, 0.2], [1.6, 0.3], (30, 2))
    bars = [with_layer(FILM, 1, thickness=5e-6 * k, stiffness=isotropic(450e9 / k, nu)) for k, nu in draws]
    extremes = [bars[draws[:, 0].argmin()], bars[draws[:, 0].argmax()]]
    assert error_at(fe.ReducedModel([modes], as_arrays(bars)), modes, extremes) < 1e-6


def test_more_snapshots_widen_it():
    modes = fe.solve(COATED, TWO, mesh="coarse")
    far = with_layer(replace(COATED, length=0.12), 1, thickness=3e-3, stiffness=isotropic(10e9, 0.4))
    assert error_at(fe.ReducedModel([modes]), modes, [far]) > 1e-4
    assert error_at(fe.ReducedModel([modes, fe.solve(far, TWO, mesh="coarse")]), modes, [COATED, far]) < 2e-7


def test_mirrored_coatings_may_vary_apart():
    coating = fe.Layer(0.4e-3, 4000, CERAMIC)
    modes = fe.solve(fe.Bar(0.05, 0.01, [coating, fe.Layer(1e-3, 7800, STEEL), coating]), TWO, mesh="coarse")
    assert error_at(fe.ReducedModel([modes]), modes, [with_layer(modes.bar, 0, thickness=0.5e-3)]) < 1e-5


def test_draws_may_break_the_mirror_planes():
    modes = fe.solve(fe.Bar(0.04, 0.01, [fe.Layer(2e-3, 1600, CARBON)]), TWO, mesh="coarse")
    bars = [
        with_layer(modes.bar, 0, stiffness=rotated(CARBON, euler_axes(a, 0.0, 0.0))) for a in (0.01, -0.02)
    ]
    assert error_at(fe.ReducedModel([modes], as_arrays(bars)), modes, bars) < 2e-5


@pytest.mark.parametrize(("bar", "count"), [(steel(0.012, 0.011, 0.009), 20), (COATED_CRYSTAL, 5)])
def test_the_lowest_modes_of_a_block_and_a_crystal(bar, count):
    modes, bars = fe.solve(bar, count=count, mesh="coarse"), scattered(bar, 0.02, 2)
    assert error_at(fe.ReducedModel([modes], as_arrays(bars)), modes, bars) < 2e-6


def test_an_impossible_bar_gives_nan_and_spares_the_others(coated):
    modes, model = coated
    length, width, thickness, density, stiffness = as_arrays([COATED] * 5)
    length[1], thickness[2, 1], stiffness[3, 1], stiffness[4, 0, 0, 0] = np.nan, -1e-4, -STEEL, np.inf
    found = model.evaluate(length, width, thickness, density, stiffness, derivatives=True)
    assert_allclose(found.frequencies[0], modes.frequencies, rtol=1e-8)
    assert np.isnan(found.frequencies[1:]).all() and np.isnan(found.d_stiffness[1:]).all()


def test_leading_axes_broadcast(coated):
    """Frequencies go as one over the root of the density."""
    modes, model = coated
    factors = np.linspace(0.5, 2, 200).reshape(2, 100, 1)
    found = model.evaluate(0.05, 0.012, COATED.thicknesses, factors * COATED.densities, COATED.stiffnesses)
    assert_allclose(found.frequencies, modes.frequencies / np.sqrt(factors), rtol=1e-8)
    with pytest.raises(InputError, match="has 2 layers"):
        model.evaluate(0.05, 0.012, [1e-3], [7800], [STEEL])
