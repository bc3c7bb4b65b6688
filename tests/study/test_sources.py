"""A lab's tolerances and further sources, by the rules of docs/study-file.md and sums in quadrature."""

import pytest
from pytest import approx

from mnet import Quantity
from mnet.gum import Component
from mnet.study import ExtraSource, Tolerance


def test_a_tolerance_is_absolute_unless_it_is_a_fraction_of_the_magnitude():
    assert Tolerance(Component(0.01)).of(-300).u == 0.01
    assert Tolerance(Component(0.01), relative=True).of(-300).u == approx(3)


@pytest.mark.parametrize(
    ("components", "u"),
    [
        ((), 4),
        ((Component(3, type="A"),), 5),
        ((Component(3, shared="clock"),), 5),
        ((Component(3),), 3),
        ((Component(5), Component(12, type="A")), 13),
    ],
)
def test_a_tolerance_joins_all_but_a_value_with_a_type_b_uncertainty_of_its_own(components, u):
    assert Tolerance(Component(4)).as_default(Quantity(100, components)).u == approx(u)


def test_a_word_stands_for_whole_endings_and_for_every_direction():
    names = ["wood.E1", "wood.G12", "wood.nu12", "steel.E", "steel.G", "mild-steel.G", "a.mass"]

    def meant(*on):
        return list(filter(ExtraSource("error", on, Tolerance(Component(1))).acts_on, names))

    assert meant("E") == ["wood.E1", "steel.E"]
    assert meant("steel.G", "nu") == ["wood.nu12", "steel.G"]
