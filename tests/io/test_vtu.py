"""Mode shapes in VTU files."""

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mnet import fe
from mnet.errors import InputError
from mnet.io.vtu import write_vtu
from tests.fe.bars import COATED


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


def test_vtu_refuses_an_input_and_a_wrong_suffix(tmp_path):
    modes = fe.solve(COATED, ["flexural-1"], mesh="coarse")
    source = tmp_path / "kept.vtu"
    source.write_text("kept")
    with pytest.raises(InputError, match="it is an input"):
        write_vtu(source, modes, inputs=[source])
    with pytest.raises(InputError, match="End the name in"):
        write_vtu(tmp_path / "bar.txt", modes)
    assert source.read_text() == "kept" and list(tmp_path.iterdir()) == [source]
