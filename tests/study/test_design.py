"""The bars that a design may propose, against sizes and stacks worked by hand."""

import pytest
from pytest import approx

from mnet import Material, Study
from mnet.gum import Component
from mnet.study import Goal, Ranges, Tolerance
from mnet.study.design import size_at, stages_of


def ranges(*materials):
    return Ranges((0.05, 0.2), (0.01, 0.04), [(name, (1e-3, 4e-3)) for name in materials])


@pytest.mark.parametrize(
    ("materials", "stages"),
    [
        ("a", [(0,)]),
        ("aa", [(0,), (0, 1)]),
        ("abc", [(0,), (0, 1), (0, 1, 2)]),
        ("aba", [(1,), (0, 1, 2)]),
        ("abcba", [(2,), (1, 2, 3), (0, 1, 2, 3, 4)]),
    ],
)
def test_a_stack_grows_from_the_bottom_and_a_sandwich_from_its_core(materials, stages):
    assert list(ranges(*materials).stages) == stages


@pytest.mark.parametrize(
    ("limits", "fraction", "size"),
    [
        ((10, 1000), 0.25, 32),  # 31.62, whose twentieth is 1.58: steps of 1
        ((10, 1000), 0.36, 52),  # 52.48, whose twentieth is 2.62: steps of 2
        ((10, 1000), 0.55, 125),  # 125.9, whose twentieth is 6.29: steps of 5
        ((10, 1000), 0.505, 100),  # 102.3, whose twentieth is 5.12: steps of 5
        ((100, 116.5), 0.2, 103),  # 103.1, and a sixteenth of the range is 1.03: steps of 1
        ((100, 116.5), 0.17, 103),  # 102.6, likewise
        ((100, 115), 0.25, 103.5),  # 103.56, and a sixteenth of the range is 0.94: steps of 0.5
        ((10.1, 1000), 0.001, 10.1),  # 10.15 would round to 10, below the range
        ((10, 999), 0.999, 999),  # 994.4 would round to 1000, above it
        ((10.3, 997), 0, 10.3),
        ((10.3, 985), 1, 985),
        ((10.3, 10.3), 0.5, 10.3),
    ],
)
def test_a_size_lies_by_ratio_in_its_range_and_is_rounded_to_a_step_of_1_2_or_5(limits, fraction, size):
    assert size_at(limits, fraction) == approx(size)


def test_with_no_specimen_the_bar_of_the_geometric_mean_sizes_stands_in():
    (bar,) = Study([Material("a", density=7800)], design=Goal(optimise=ranges("a"))).specimens
    assert (bar.length.value, bar.width.value, bar.height) == approx((0.1, 0.02, 2e-3))


@pytest.mark.parametrize(("coating", "u"), [({"coating": 9e-6}, 9e-6), ({}, 3e-6)])
def test_each_planned_size_gets_the_tolerance_of_its_instrument(coating, u):
    sizes = {"length": 2e-5, "width": 1e-5, "thickness": 3e-6} | coating
    tolerances = {kind: Tolerance(Component(size)) for kind, size in sizes.items()}
    bare, coated = stages_of("bar", [0.1, 0.02, 2e-3, 1e-3], ranges("a", "b"), tolerances)
    assert (bare.length.u, bare.width.u, bare.thickness) == (2e-5, 1e-5, None)
    assert [layer.thickness.u for layer in coated.layers] == [3e-6, u]
    assert (coated.thickness.value, coated.thickness.u) == approx((3e-3, 3e-6))


@pytest.mark.parametrize(("margin", "least", "greatest"), [({}, 200, 20_000), ({"margin": 0.1}, 220, 18_000)])
def test_a_frequency_must_clear_both_limits_by_the_margin(margin, least, greatest):
    goal = Goal(frequencies=(200, 20_000))
    tried = [0.999 * least, 1.001 * least, 0.999 * greatest, 1.001 * greatest]
    assert [goal.can_measure(frequency, **margin) for frequency in tried] == [False, True, True, False]
    assert Goal().can_measure(0.5, **margin)


def test_the_defaults_are_those_of_the_manual():
    """The tables of docs/design.md."""
    assert (ranges("a").bars, ranges("a").modes, ranges("a").before_and_after) == (2, 4, True)
    assert Goal().separation == 0.05
