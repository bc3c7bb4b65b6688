"""Pictures of mode shapes."""

import io

import pytest

from mnet import fe
from mnet.errors import InputError
from mnet.report.shapes import plot_shapes
from tests.fe.bars import CUBE, steel


def test_pictures():
    names = ["flexural-1", "flexural-2", "edgewise-1", "torsional-2", "longitudinal-1"]
    modes = fe.solve(steel(0.3, 0.004, 0.002), names, mesh="coarse")
    figure = plot_shapes(modes, [3, 0])
    assert [panel.get_title().split("\n")[0] for panel in figure.axes] == ["torsional-2", "flexural-1"]
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert (
        sum(bool(panel.get_title()) for panel in plot_shapes(fe.solve(CUBE, count=5, mesh="coarse")).axes)
        == 5
    )
    with pytest.raises(InputError, match="each from 0 to 4"):
        plot_shapes(modes, [5])
