"""A study of format 1 opens in every release, and a program that read its result can still read it."""

import json

import pytest
from pytest import approx

from tests.cli_runner import run


@pytest.fixture(scope="module")
def results(root):
    folder = root / "tests" / "fixtures" / "format1"
    stored = json.loads((folder / "study-result.json").read_text(encoding="ascii"))
    return stored, run("identify", folder / "study.toml", "--monte-carlo", 2000, "--json").json()


def shape(value, path=""):
    """Every path through the JSON, with the kind of value at its end."""
    if isinstance(value, dict):
        return {each for key, part in value.items() for each in shape(part, f"{path}/{key}")}
    if isinstance(value, list):
        return {each for part in value for each in shape(part, f"{path}[]")}
    return {(path, "number" if type(value) in (int, float) else type(value).__name__)}


def test_every_stored_key_is_still_given(results):
    stored, today = results
    assert shape(stored) - shape(today) == set()


def test_the_stored_study_means_what_it_meant(results):
    """The moduli are those of Lauwagie et al. (2004), from which its frequencies were simulated."""
    stored, today = (each["parameters"] for each in results)
    truth = {"steel.E": 200e9, "steel.G": 80e9, "coating.E1": 50e9, "coating.G12": 20e9}
    assert {name: today[name]["value"] for name in truth} == approx(truth, rel=1e-3)
    for name, estimate in stored.items():
        assert today[name]["u"] == approx(estimate["u"], rel=0.01)
        assert {row["input"] for row in today[name]["budget"]} >= {row["input"] for row in estimate["budget"]}


def test_three_readings_keep_their_degrees_of_freedom_under_a_total(results):
    """The stored k of 1.96 lost them. The readings give 1/3 µm² to the substrate's 5/3, and are weighed against
    25/3 of the total and 100/3 of the coating. So Welch–Satterthwaite gives their row 2·(5·(1 + 5/125))² dof."""
    stored, today = (each["parameters"]["steel.E"] for each in results)
    (share,) = (row["share"] for row in stored["budget"] if row["input"] == "after.thickness")
    assert today["dof"] == approx(2 * (5 * (1 + 5 / 125) / share) ** 2, rel=0.03)
