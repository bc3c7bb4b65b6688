"""Elastic constants against closed forms and the fourth-order tensor."""

import numpy as np
import pytest
from pytest import approx

from mnet import InputError, Material
from mnet.fe import materials
from mnet.fe.materials import as_tensor

SAMPLES = {
    "isotropic": {"E": 200.0, "nu": 0.25},
    "cubic": {"C11": 246.68, "C12": 155.3, "C44": 130.94},
    "transversely-isotropic": {"E1": 40.0, "E3": 20.0, "G13": 10.0, "nu12": 0.15, "nu13": 0.2},
    "orthotropic": dict(
        zip(materials.BASES["orthotropic"][0], [12, 0.9, 0.5, 0.75, 0.7, 0.05, 0.4, 0.45, 0.4], strict=True)
    ),
}


def test_lame_constants():
    assert materials.isotropic(200.0, 0.25)[[0, 0, 3], [0, 1, 3]] == approx([240, 80, 80])


def test_orthotropic_stiffness_is_the_inverse_of_the_textbook_compliance():
    c = SAMPLES["orthotropic"]
    compliance = np.diag([1 / c[name] for name in ("E1", "E2", "E3", "G23", "G13", "G12")])
    for i, j in [(0, 1), (0, 2), (1, 2)]:
        compliance[i, j] = compliance[j, i] = -c[f"nu{i + 1}{j + 1}"] / c[f"E{i + 1}"]
    assert materials.stiffness("orthotropic", c) == approx(np.linalg.inv(compliance))


@pytest.mark.parametrize("symmetry", SAMPLES)
def test_every_set_of_constants_gives_the_same_stiffness(symmetry):
    matrix = materials.stiffness(symmetry, SAMPLES[symmetry])
    for basis in materials.BASES[symmetry]:
        assert materials.stiffness(symmetry, materials.constants_of(matrix, basis)) == approx(matrix)


def test_rotation_is_that_of_the_tensor():
    matrix, r = (
        materials.stiffness("orthotropic", SAMPLES["orthotropic"]),
        materials.euler_axes(0.3, 1.1, -0.7),
    )
    expected = np.einsum("ai,bj,ck,dl,abcd->ijkl", r, r, r, r, as_tensor(matrix))
    assert as_tensor(materials.rotated(matrix, r)) == approx(expected, abs=1e-12)


def test_one_angle_turns_axis_1_from_the_length_toward_the_width():
    assert materials.euler_axes(0.3, 0, 0)[0] == approx([np.cos(0.3), np.sin(0.3), 0])


def test_a_transversely_isotropic_material_ignores_turns_about_its_axis():
    matrix = materials.stiffness("transversely-isotropic", SAMPLES["transversely-isotropic"])
    assert materials.rotated(matrix, materials.euler_axes(0.4, 0, 0)) == approx(matrix, abs=1e-12)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"constants": {"E": 200e9, "G": 80e9, "nu": 0.3}}, "imply 0.25"),
        ({"constants": {"E": 200e9}, "identify": ()}, "neither known nor"),
        ({"constants": {"G": 80e9, "nu": 0.25}, "identify": ("E",)}, "cannot both be held"),
        (
            {"constants": {"C11": 1e11, "C12": 2e11, "C44": 1e10}, "symmetry": "cubic"},
            "not positive definite",
        ),
        ({"identify": ("E", "C44"), "symmetry": "cubic"}, "not of one set"),
    ],
)
def test_constants_that_make_no_material(fields, message):
    with pytest.raises(InputError, match=message):
        Material("m", **fields)
