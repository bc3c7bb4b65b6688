"""Mode shapes: their values and their nodal lines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mnet import fe
from mnet.errors import InputError
from tests.fe.bars import steel

LENGTH, WIDTH, THICKNESS = 0.3, 0.004, 0.002


@pytest.fixture(scope="module")
def modes():
    names = ["flexural-1", "flexural-2", "edgewise-1", "torsional-2", "longitudinal-1"]
    return fe.solve(steel(LENGTH, WIDTH, THICKNESS), names, mesh="coarse")


@pytest.mark.parametrize(
    ("index", "direction", "face", "along", "across"),
    [
        (0, "thickness", "top", [0.2242, 0.7758], []),
        (1, "thickness", "top", [0.1321, 0.5, 0.8679], []),
        (2, "width", "side", [0.2242, 0.7758], []),
        (3, "thickness", "top", [0.25, 0.75], [0.5]),
        (4, "length", "top", [0.5], []),
    ],
)
def test_nodes_are_those_of_beam_theory(modes, index, direction, face, along, across):
    nodes = fe.nodal_lines(modes, index)
    assert (nodes.name, nodes.direction, nodes.face) == (modes.names[index], direction, face)
    assert_allclose(nodes.along / LENGTH, along, atol=1e-3)
    assert_allclose(nodes.across / WIDTH, across, atol=1e-3)
    assert min(abs(nodes.antinode[0] / LENGTH - place) for place in (0, 0.5, 1)) < 0.01
    x, y, _ = np.concatenate(nodes.lines).T
    off = np.hstack([x[:, None] / LENGTH - along, y[:, None] / WIDTH - across])
    assert np.abs(off).min(axis=1).max() < 2e-3


def test_the_shape_of_a_rod_is_a_cosine(modes):
    x = np.linspace(0, LENGTH, 7)
    axial = modes.displacement(4, x, WIDTH / 2, THICKNESS / 2)[:, 0, 0, 0]
    assert_allclose(axial, np.sqrt(2) * np.cos(np.pi * x / LENGTH), atol=2e-3)
    with pytest.raises(InputError, match="outside the bar"):
        modes.displacement(0, 100, 0, 0)
