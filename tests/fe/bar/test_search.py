"""Modes are named by what they are, and bad requests are refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.forward_cases import SEVEN
from mnet import fe
from mnet.errors import InputError, NoAnswerError
from tests.fe.bars import CERAMIC, COATED, COATED_CRYSTAL, CUBE, STEEL, steel, with_layer


def test_names_survive_a_crossing():
    """By beam theory flexure hardly feels the width, and torsion falls with it."""
    narrow, wide = (fe.solve(steel(0.1, width, 0.002), count=4, mesh="coarse") for width in (0.018, 0.028))
    assert narrow.names[:3] == ("flexural-1", "flexural-2", "torsional-1")
    assert wide.names[:3] == ("flexural-1", "torsional-1", "flexural-2")


def test_names_survive_a_crossing_within_a_class():
    """A coating puts edgewise-1 and torsional-2 in one class. The first rises with the width, the second falls."""
    names = ["edgewise-1", "torsional-2"]
    stack = [fe.Layer(1.5e-3, 7800, STEEL), fe.Layer(0.4e-3, 4000, CERAMIC)]
    narrow, wide = (fe.solve(fe.Bar(0.1, width, stack), names, mesh="coarse") for width in (0.013, 0.017))
    assert narrow.classes[0] == narrow.classes[1]
    assert narrow.frequencies[0] < narrow.frequencies[1] and wide.frequencies[0] > wide.frequencies[1]
    assert_allclose(fe.follow(narrow, wide.bar).frequencies, wide.frequencies, rtol=1e-3)


@pytest.mark.parametrize(("bar", "count"), [(COATED, 16), (CUBE, 12), (COATED_CRYSTAL, 6)])
def test_each_listed_name_finds_its_mode_again(bar, count):
    listed = fe.solve(bar, count=count, mesh="coarse")
    assert len(set(listed.names)) == count
    assert np.all(np.diff(listed.frequencies) > -1e-5 * listed.frequencies[1:])
    again = fe.solve(bar, listed.names[::-1], mesh=listed.mesh)
    assert_allclose(again.frequencies[::-1], listed.frequencies, rtol=1e-7)


def test_a_shape_is_followed_onto_another_mesh_after_its_name_is_lost():
    """A square plate's bending modes along and across mix in equal parts, so the lower of the two is the answer."""
    oblong = fe.solve(steel(0.1, 0.09, 0.002), ["flexural-1"], mesh="coarse")
    square = steel(0.1, 0.1, 0.002)
    with pytest.raises(NoAnswerError, match="clearly flexural-1"):
        fe.solve(square, ["flexural-1"])
    found = fe.solve(square, ["flexural-1", "torsional-1"], like=oblong)
    assert found.names == ("flexural-1", "torsional-1") and found.mesh != oblong.mesh
    assert_allclose(found.frequencies[::-1], fe.solve(square, count=2).frequencies, rtol=1e-4)


def test_a_failure_of_divide_and_conquer_is_survived(monkeypatch):
    expected, eigh = fe.solve(COATED, count=4, mesh="coarse").frequencies, np.linalg.eigh

    def failing(matrix):
        if len(matrix) > 12:  # the projected operator, and not a block of vectors
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
        return eigh(matrix)

    monkeypatch.setattr(np.linalg, "eigh", failing)
    assert_allclose(fe.solve(COATED, count=4, mesh="coarse").frequencies, expected, rtol=1e-9)


def test_a_name_has_its_number_of_nodes():
    """A free beam in bending has n + 1 nodes, and a rod has n."""
    names = [f"{family}-{n}" for family in fe.names.FAMILIES for n in (1, 2, 3)]
    modes = fe.solve(steel(0.15, 0.012, 0.004), names, mesh="coarse")
    assert [len(fe.nodal_lines(modes, i).along) for i in range(12)] == [2, 3, 4, 1, 2, 3, 2, 3, 4, 1, 2, 3]


def test_a_mode_asked_for_twice():
    modes = fe.solve(COATED, ["flexural-1", "flexural-3", "flexural-1"], mesh="coarse")
    assert_allclose(fe.follow(modes, COATED).frequencies, modes.frequencies[[0, 1, 0]], rtol=1e-9)


def test_a_shape_that_no_mode_has_is_refused():
    with pytest.raises(NoAnswerError, match="no mode of this specimen is clearly flexural-3"):
        fe.solve(CUBE, ["flexural-3"], mesh="coarse")
    with pytest.raises(NoAnswerError, match="lacks the symmetry"):
        fe.solve(COATED_CRYSTAL, ["mixed-xs.ya-1"], mesh="coarse")


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"names": ["bending-2"]}, "Did you mean 'flexural-2'"),
        ({"names": ["flexural-0"]}, "unknown mode"),
        ({"names": ["flexural-41"]}, "above the limit"),
        ({"names": ["plate-2-1"]}, "write 'torsional-2'"),
        ({"names": "flexural-1"}, "Give a list"),
        ({}, "names or a count"),
        ({"names": SEVEN, "count": 3}, "names or a count"),
        ({"count": 0}, "from 1 to 300"),
        ({"count": 301}, "from 1 to 300"),
        ({"count": 2, "mesh": "huge"}, "unknown mesh"),
    ],
)
def test_bad_requests(request_, message):
    with pytest.raises(InputError, match=message):
        fe.solve(COATED, **request_)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: steel(0.1, -0.01, 0.001), "the width is"),
        (lambda: steel(0.1, 0.01, np.nan), "the thickness is"),
        (lambda: steel(100, 0.01, 0.001), "above the limit"),
        (lambda: fe.Bar(0.1, 0.01, []), "from 1 to"),
        (lambda: with_layer(COATED, 1, stiffness=-STEEL), "not positive definite"),
        (lambda: with_layer(COATED, 1, stiffness=np.triu(STEEL)), "not symmetric"),
        (lambda: with_layer(COATED, 1, stiffness=STEEL / 1e9), "greatest stiffness"),
        (lambda: with_layer(COATED, 1, thickness=1e-12), "thinner than the limit"),
    ],
)
def test_bad_bars(make, message):
    with pytest.raises(InputError, match=message):
        fe.solve(make(), count=1)
