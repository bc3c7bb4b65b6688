"""Mode shapes: their values, nodal lines, pictures and VTU files."""

import io

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mnet import fe
from mnet.errors import InputError
from mnet.io.vtu import write_vtu
from mnet.report.shapes import plot_shapes
from tests.fe.bars import COATED, CUBE, steel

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


def test_pictures(modes):
    figure = plot_shapes(modes, [3, 0])
    assert [panel.get_title().split("\n")[0] for panel in figure.axes] == ["torsional-2", "flexural-1"]
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert (
        sum(bool(panel.get_title()) for panel in plot_shapes(fe.solve(CUBE, count=5, mesh="coarse")).axes)
        == 5
    )
    with pytest.raises(InputError, match="each from 0 to 4"):
        plot_shapes(modes, [5])


def test_vtu_holds_the_solid_and_its_modes(tmp_path):
    write_vtu(tmp_path / "bar.vtu", fe.solve(COATED, ["flexural-1"], mesh="coarse"))
    grid = meshio.read(tmp_path / "bar.vtu")
    corners = grid.points[grid.cells_dict["hexahedron"]]
    volumes = np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1])
    by_layer = np.bincount(grid.cell_data["layer"][0], volumes)[1:]
    assert_allclose(by_layer, COATED.length * COATED.width * COATED.thicknesses)
    ((name, motion),) = grid.point_data.items()
    assert name.startswith("flexural-1 (")
    # A free beam's middle moves 0.608 as far as its ends, the other way.
    assert_allclose(motion[:, 2].min() / motion[:, 2].max(), -0.608, atol=0.03)


def test_vtu_refuses_an_input_and_a_wrong_suffix(tmp_path, modes):
    source = tmp_path / "kept.vtu"
    source.write_text("kept")
    with pytest.raises(InputError, match="it is an input"):
        write_vtu(source, modes, inputs=[source])
    with pytest.raises(InputError, match="End the name in"):
        write_vtu(tmp_path / "bar.txt", modes)
    assert source.read_text() == "kept" and list(tmp_path.iterdir()) == [source]
