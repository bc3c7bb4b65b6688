"""Frequencies against closed forms, published values and independent solvers."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import calculix, hexahedra
from benchmarks.forward_anisotropy import orthotropic_plate, rotated_crystal
from mnet import fe
from mnet.fe.bar.axis import Axis, Element
from mnet.fe.materials import isotropic
from tests.fe.bars import COATED, COATED_CRYSTAL, CUBE, steel

needs_calculix = pytest.mark.skipif(not calculix.is_installed(), reason="CalculiX is not installed")

ALUMINA = fe.Bar(0.04, 0.01, [fe.Layer(0.006, 3900, isotropic(380e9, 380 / 310 - 1))])
# Twenty-node bricks conform, so these are upper bounds: CalculiX 2.20 on a quarter of a uniform 56 × 14 × 9.
ALUMINA_BY_CALCULIX = {"torsional-1": 64135.67, "torsional-2": 128209.7}


@pytest.fixture(scope="module")
def table(root):
    """From an independent Ritz solver."""
    return json.loads((root / "tests" / "fixtures" / "ritz-frequencies.json").read_text())


@pytest.mark.parametrize(
    "name", ["sample-1", "sample-2", "sample-3", "stubby-alumina", "thin-film", "coated-both-sides"]
)
def test_default_mesh_gives_the_tabulated_frequencies(table, name):
    entry = table[name]
    layers = [
        fe.Layer(
            each["thickness_mm"] / 1e3,
            each["density_kg_m3"],
            isotropic(each["E_GPa"] * 1e9, each["E_GPa"] / (2 * each["G_GPa"]) - 1),
        )
        for each in entry["layers"]
    ]
    expected = entry["frequencies_Hz"]
    modes = fe.solve(fe.Bar(entry["length_mm"] / 1e3, entry["width_mm"] / 1e3, layers), list(expected))
    assert_allclose(modes.frequencies, list(expected.values()), rtol=5e-5)


def test_stubby_torsion_agrees_with_calculix():
    modes = fe.solve(ALUMINA, list(ALUMINA_BY_CALCULIX))
    assert_allclose(modes.frequencies, list(ALUMINA_BY_CALCULIX.values()), rtol=2e-5)


def test_cube():
    """ωa/(π √(G/ρ)) for ν = 0.3, to four decimals from an independent Ritz solver. √2 is Lamé's exact mode."""
    reduced = 2 * fe.solve(CUBE, count=11).frequencies * 0.01 / np.sqrt(200e9 / 2.6 / 7800)
    assert_allclose(reduced[:8], [0.9091] * 2 + [1.2242] * 3 + [1.2450] * 3, atol=1e-4)
    assert_allclose(reduced[8:], np.sqrt(2), rtol=1e-6)


def test_slender_bar_tends_to_euler_bernoulli_and_saint_venant():
    length, side, speed = 0.5, 0.001, np.sqrt(200e9 / 7800)
    names = ["flexural-1", "flexural-2", "edgewise-1", "longitudinal-1", "torsional-1"]
    bending = np.array([4.730041, 7.853205, 4.730041]) ** 2 / (2 * np.pi) * side / np.sqrt(12) / length**2
    # A square's torsion constant is 0.140577 a⁴.
    rods = np.array([1, np.sqrt(6 * 0.140577 / 2.6)]) / (2 * length)
    found = fe.solve(steel(length, side, side), names).frequencies
    assert_allclose(found, speed * np.append(bending, rods), rtol=8e-5)


def test_thin_square_plate_tends_to_kirchhoff():
    """ωa²√(ρh/D) for ν = 0.3, as tabulated for thin-plate theory. Shear at the edges lowers some by about h/a."""
    found = fe.solve(steel(1.0, 1.0, 1e-3), count=5).frequencies
    reduced = 2 * np.pi * found * np.sqrt(7800 * 12 * 0.91 / 200e9) / 1e-3
    assert_allclose(reduced, [13.468, 19.596, 24.270, 34.801, 34.801], rtol=1e-3)


@pytest.mark.parametrize(("bar", "order", "cells"), [(COATED, 1, (7, 3, 2)), (COATED_CRYSTAL, 2, (2, 1, 1))])
def test_kernel_equals_an_ordinary_hexahedral_assembly(bar, order, cells):
    """On the same elements the two are one discrete problem: one with mirror planes, one without."""
    grid = calculix.graded_grid(bar, *cells, (0.5, 0.8))
    x, y = ([Element(0, size, order) for size in np.diff(edges) / edges[-1]] for edges in grid[:2])
    z = [Element(layer, 1 / cells[2], order) for layer in range(2) for _ in range(cells[2])]
    mesh = fe.Mesh(Axis(tuple(x), hats=True), Axis(tuple(y)), Axis(tuple(z)))
    expected = hexahedra.frequencies(bar, grid, 12, order=order)
    assert_allclose(fe.solve(bar, count=12, mesh=mesh).frequencies, expected, rtol=1e-8)


@needs_calculix
def test_orthotropic_plate_against_calculix():
    assert_allclose(*orthotropic_plate(1), rtol=2e-4)


@needs_calculix
def test_rotated_crystal_against_calculix():
    """The tolerance is that of CalculiX on so few bricks. The benchmark takes eight times as many."""
    assert_allclose(*rotated_crystal(1), rtol=3e-4)
