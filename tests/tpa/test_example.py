"""What section 8 of Meggitt et al. (2020) finds, on the simulated plates."""

import numpy as np
import pytest

from benchmarks.tpa_coverage import coverage
from examples import tpa_of_coupled_plates
from mnet.tpa import plates
from tests.tpa.simulated import close


def test_the_study():
    figures = tpa_of_coupled_plates.main(lines=40, draws=1000)
    for own in figures.values():
        assert own["median Monte Carlo variance over linear"] == pytest.approx(1, abs=0.05)
        assert own["lines flagged as not linear"] <= 0.05
    assert figures["H with Y"]["median relative u due to the hits"] < 1e-12
    assert figures["H reciprocal"]["median relative u due to the hits"] > 0.01
    assert figures["component-based"]["lines whose interval holds the truth"] == 1


def test_intervals_of_the_mean_hold_the_truth_about_as_often_as_they_say():
    assert np.mean([*coverage(studies=6, lines=30).values()]) == pytest.approx(0.95, abs=0.03)


def test_the_true_response_equals_that_of_the_modes_assembled_under_constraints():
    a, b, hz = plates.SOURCE, plates.RECEIVER_2, 137.0
    gaps = np.hstack([a.shapes(a.at(plates.INTERFACE)), -b.shapes(b.at(plates.INTERFACE))])
    stiffness = np.diag(np.r_[a.stiffnesses(), b.stiffnesses()] - (2 * np.pi * hz) ** 2)
    system = np.block([[stiffness, gaps.T], [gaps, np.zeros((4, 4))]])
    load = np.r_[a.shapes(a.at(["a+Z"]))[0], np.zeros(b.order**2 + 4)]
    velocity = 2j * np.pi * hz * b.shapes(b.at(["b+Z"])) @ np.linalg.solve(system, load)[a.order**2 : -4]
    close(plates.operation((a, b), np.array([hz]), ["b+Z"])[0], velocity, 1e-8)
