"""What a material's stated constants imply, by E = 2G(1 + ν) and by the geometry of rotations."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

from mnet import InputError, Material, Quantity
from mnet.study import Orientation
from mnet.study.material import stated_modulus, stated_nu

STEEL = {"E": 208e9, "G": 80e9, "nu": 0.3}


def stating(*names):
    return Material("steel", {name: STEEL[name] for name in names})


def implied(material):
    return {"E": stated_modulus(material, "E"), "G": stated_modulus(material, "G"), "nu": stated_nu(material)}


@pytest.mark.parametrize("names", [("E", "G"), ("E", "nu"), ("G", "nu")])
def test_any_two_isotropic_constants_give_the_third(names):
    assert implied(stating(*names)) == approx(STEEL)


@pytest.mark.parametrize("name", STEEL)
def test_one_constant_alone_gives_no_other(name):
    assert implied(stating(name)) == dict.fromkeys(STEEL) | {name: STEEL[name]}


@pytest.mark.parametrize("exact", STEEL)
def test_of_three_known_constants_the_two_with_uncertainties_enter_the_budget(exact):
    constants = {name: Quantity.from_standard(x, 0.01 * x * (name != exact)) for name, x in STEEL.items()}
    assert set(Material("steel", constants, identify=()).known) == set(STEEL) - {exact}


def test_a_rounded_rotation_is_replaced_by_the_orthogonal_factor_of_scipys_polar_decomposition():
    rounded = ((0.866, 0.5, 0.0), (-0.354, 0.612, 0.707), (0.354, -0.612, 0.707))
    assert Orientation(matrix=rounded).base == approx(linalg.polar(rounded)[0], abs=1e-12)


def test_the_default_orientation_turns_nothing():
    assert [angle.value for angle in Orientation().euler] == [0, 0, 0]
    assert Orientation().base == approx(np.eye(3))


@pytest.mark.parametrize(
    "matrix", [np.diag([1, 1, 0.998]), np.diag([1, 1.0015, 1]), np.eye(3) + 0.01, np.eye(2)]
)
def test_a_matrix_whose_rows_are_not_perpendicular_units_to_three_decimals_is_refused(matrix):
    with pytest.raises(InputError, match="matrix"):
        Orientation(matrix=matrix.tolist())


def test_a_tolerance_may_reach_zero_but_not_below():
    assert Material("m", density=Quantity.from_tolerance(100, 100)).density.u == approx(100 / 3**0.5)
    with pytest.raises(InputError, match="below zero"):
        Material("m", density=Quantity.from_tolerance(100, 101))


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_spare_poissons_ratio_must_agree_to_its_second_decimal(sign):
    Material("m", STEEL | {"nu": 0.3 + sign * 0.0045})
    with pytest.raises(InputError, match=r"imply 0\.3"):
        Material("m", STEEL | {"nu": 0.3 + sign * 0.0055})


def test_the_basis_holds_what_is_to_be_identified_though_the_known_constants_fix_it():
    """Both E and G are known, and ν is asked for: one of the two would have to give way."""
    with pytest.raises(InputError, match="E and G cannot both be held"):
        Material("m", {"E": 208e9, "G": 80e9}, identify=("nu",))
