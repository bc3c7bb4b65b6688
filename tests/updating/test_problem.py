"""The solid that a specimen stands for, against densities and rotations worked by hand."""

import numpy as np
import pytest
from pytest import approx

from mnet import Layer, Material, Quantity, Specimen, Study
from mnet.fe import materials
from mnet.study import Orientation
from mnet.study.inputs import study_inputs
from mnet.updating.problem import Problem

STEEL = Material("steel", {"E": 200e9, "nu": 0.25}, 8000, identify=())
PAINT = Material("paint", {"E": 5e9, "nu": 0.3}, 2000, identify=())
WOOD = {"E1": 12e9, "E2": 0.9e9, "E3": 0.5e9, "G12": 0.75e9, "G13": 0.7e9, "G23": 0.05e9}
WOOD |= {"nu12": 0.4, "nu13": 0.45, "nu23": 0.4}


def problem_of(used, layers, **fields):
    study = Study(used, [Specimen("a", 0.1, 0.02, layers, **fields)])
    return Problem(study, study_inputs(study), study.specimens)


def solid_of(used, layers, **fields):
    problem = problem_of(used, layers, **fields)
    return problem.solid(problem.specimens[0], problem.values(np.empty(0)))


@pytest.mark.parametrize(
    ("top", "mass", "densities"),
    [("paint", None, [8000, 2000]), ("paint", 0.0396, [8800, 2200]), ("steel", 0.042, [7000, 7000])],
)
def test_a_mass_scales_the_densities_of_the_layers_together(top, mass, densities):
    """4 cm³ of steel and 2 cm³ of paint would weigh 36 g."""
    solid = solid_of([STEEL, PAINT], [Layer("steel", 2e-3), Layer(top, 1e-3)], mass=mass)
    assert solid.density == approx(densities)


def test_the_angles_turn_the_axes_further_than_the_matrix_does():
    """The matrix lays 1, 2 and 3 along the width, the thickness and the length. A quarter turn about 3 follows."""
    angles = (Quantity.from_standard(np.pi / 2, 0.01), Quantity(0), Quantity(0))
    turned = Orientation(angles, ((0, 1, 0), (0, 0, 1), (1, 0, 0)))
    wood = Material("wood", WOOD, 420, (), "orthotropic", turned)
    (stiffness,) = solid_of([wood], [Layer("wood", 2e-3)]).stiffness
    along = materials.constants_of(stiffness, ["E1", "E2", "E3"])
    assert list(along.values()) == approx([WOOD["E3"], WOOD["E2"], WOOD["E1"]])


def test_stiffnesses_that_are_asked_for_are_reported_though_the_start_is_given_as_moduli():
    """Lamé's constants are both 80 GPa for E = 200 GPa and ν = 0.25."""
    steel = Material("steel", {"E": 200e9, "nu": 0.25}, 8000, identify=("C11", "C44"))
    problem = problem_of([steel], [Layer("steel", 2e-3)])
    results = problem.results(problem.values(np.array([200e9, 0.25])))
    assert (results["steel.C11"], results["steel.C44"]) == approx((240e9, 80e9))
