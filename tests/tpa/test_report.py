"""The budget in the report of a transfer path analysis."""

import numpy as np

from mnet import tpa
from mnet.tpa.report import document


def budget(variances):
    """Two forces with these variances by source, of which only the first reaches the target."""
    parts = {name: np.diag(np.repeat(own, 2)) for name, own in variances.items()}
    forces = tpa.from_covariance([[100, 100]], parts, frequencies=[10])
    result = tpa.analyse(tpa.Job(forces, frf=tpa.exact([[[1, 0]]], responses=["t"])))
    return next(each for each in document(result).sections if each.title == "Uncertainty budget").blocks[0]


def test_sources_are_ranked_at_the_targets_and_negligible_ones_are_counted():
    table = budget({"far": [0, 1], "minor": [0.2, 0], "faint": [1e-5, 0], "major": [0.8, 0]})
    assert [*table.header] == ["Source", "Forces", "t"]
    assert [[*row] for row in table.rows] == [
        ["major", "40.0 %", "80.0 %"],
        ["minor", "10.0 %", "20.0 %"],
        ["far", "50.0 %", "–"],
    ]
    assert table.note == "Not listed: 1 more, each below 0.05 %."


def test_exact_inputs_have_no_budget():
    assert budget({}).text == "No input has an uncertainty."


def test_a_source_without_variance_has_no_row():
    assert not budget({"steady": [0.0, 0.0]}).rows
