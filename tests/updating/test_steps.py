"""The steps of the fit and of the Monte Carlo, where the plain Gauss–Newton step will not do.

The bar is simulated with E = 200 GPa and ν = 0.25. At a fixed ν, every frequency goes as √(E/m).
"""

import numpy as np
import pytest
from pytest import approx

from mnet import Layer, Material, NoAnswerError, Quantity, Specimen, Study, fe
from mnet.study.inputs import study_inputs
from mnet.updating import updater
from mnet.updating.forward import respond
from mnet.updating.problem import Problem
from mnet.updating.region import MAX_CHANGE, Region
from mnet.updating.sampling import Refit

MODES = ("flexural-1", "torsional-1")
TRUE = np.array([200e9, 0.25])


@pytest.fixture(scope="module")
def problem():
    solved = fe.solve(fe.Bar(0.1, 0.02, [fe.Layer(2e-3, 7800, fe.materials.isotropic(*TRUE))]), MODES)
    measured = {
        mode: Quantity.from_standard(f, 1e-3 * f) for mode, f in zip(MODES, solved.frequencies, strict=True)
    }
    mass = Quantity.from_standard(0.0312, 1e-5)
    study = Study(
        [Material("steel")],
        [Specimen("a", 0.1, 0.02, [Layer("steel", 2e-3)], mass=mass, frequencies=measured)],
    )
    problem = Problem(study, study_inputs(study), study.specimens)
    assert list(problem.unknowns) == ["steel.E", "steel.nu"]
    return problem


@pytest.fixture(scope="module")
def refit(problem):
    return Refit(updater.fit(problem), problem.inputs.draw(np.random.default_rng(0), 50))


def state_at(problem, young, nu=0.25):
    return updater.Fit(problem, respond(problem, np.array([young, nu]), None, None), "relative")


@pytest.mark.parametrize(("young", "change"), [(100e9, MAX_CHANGE), (400e9, -MAX_CHANGE)])
def test_a_step_from_far_away_stops_at_the_box(problem, young, change):
    """With f ∝ √E, the free step is 2(√(E_true/E) − 1) of E."""
    step, free = updater._bounded_step(Region(problem), state_at(problem, young))
    assert free[0] == approx(2 * (np.sqrt(TRUE[0] / young) - 1), abs=1e-4)
    assert step[0] == approx(change)


def test_a_step_that_overshoots_is_shortened_until_the_fit_is_better(problem):
    start = 0.98 * TRUE[0]
    found = updater._descend(Region(problem), state_at(problem, start), np.array([0.24, 0.0]), None)
    assert start < found.unknowns[0] < 1.02 * TRUE[0]


def test_a_step_uphill_is_not_taken(problem):
    state = state_at(problem, 0.98 * TRUE[0])
    assert updater._descend(Region(problem), state, np.array([-0.01, 0.0]), None) is None


@pytest.mark.parametrize("start", [(0.99, 1), (1.01, 1), (1, 0.9)])
def test_a_fit_that_stalls_short_of_the_solution_gives_no_answer(problem, start, monkeypatch):
    """Each start is several u from the solution in one unknown, and at it in the other."""
    monkeypatch.setattr(updater, "_descend", lambda *_: None)
    with pytest.raises(NoAnswerError):
        updater.fit(problem, TRUE * start)


@pytest.mark.parametrize("name", ["a.mass", "a.flexural-1"])
def test_a_draw_with_one_negative_input_has_no_solution(problem, refit, name):
    drawn = np.tile(problem.inputs.values, (2, 1))
    drawn[0, problem.inputs.column("a.mass")] *= 1.1
    drawn[1, problem.inputs.column(name)] *= -1
    heavier, negative = refit.unknowns(drawn)
    assert heavier == approx(TRUE * [1.1, 1], rel=1e-4)
    assert np.isnan(negative).all()


@pytest.mark.parametrize("room", [0.9, 0.4, 0.2, 0.05, 0.005])
def test_a_draws_step_is_cut_short_where_the_material_would_cease_to_exist(problem, refit, room, monkeypatch):
    """Here the region ends at this share of the first draw's step. The second draw steps away from that edge."""
    edge = TRUE[0] * (1 + 0.2 * room)
    monkeypatch.setattr(Region, "contains", lambda _, point, inputs: point[:, 0] <= edge)
    drawn = np.tile(problem.inputs.values, (2, 1))
    cut, whole = refit._advance(np.tile(TRUE, (2, 1)), np.array([[0.2, 0], [-0.2, 0]]), drawn)[:, 0]
    taken = (cut / TRUE[0] - 1) / 0.2
    assert room / 4 <= taken <= room if room > 1 / 64 else taken == 0
    assert whole == approx(0.8 * TRUE[0])


def test_the_reduced_model_is_checked_at_both_ends_of_each_unknown(refit):
    factors = np.array([[1, 1], [0.9, 1], [1.1, 1], [1, 0.9], [1, 1.1], [np.nan, 2], [1.01, 1.01]])
    assert refit._extremes(TRUE * factors).tolist() == [1, 2, 3, 4]
