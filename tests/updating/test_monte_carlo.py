"""The Monte Carlo of `identify`, against full identifications of single draws and against closed forms."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom

import mnet
from mnet import Layer, Quantity
from mnet.study.inputs import study_inputs
from mnet.updating.problem import Problem
from mnet.updating.sampling import Refit
from mnet.updating.updater import fit
from tests.cli_runner import run
from tests.studies import COATED_STEEL, changed, paper_set, within


@pytest.fixture(scope="module")
def film(root):
    return mnet.load_study(root / "specimens" / "thin-film.toml")


def with_film(study, thickness):
    substrate, _ = study.specimen("coated").layers
    return changed(study, "coated", layers=[substrate, Layer("film", thickness)])


def test_a_thin_film_shows_where_linearisation_ends(film):
    assert any("--monte-carlo" in warning for warning in mnet.identify(film).warnings)
    ticks = []
    result = mnet.identify(film, monte_carlo=6000, progress=lambda *tick: ticks.append(tick))
    sampled = result.monte_carlo.outputs["film.E"]
    # The thickness is 99.9 % of the variance, so E's quantiles are full identifications at its quantiles.
    ends = [mnet.identify(with_film(film, within(4e-6 * (1 + x * 0.3), 1e-6))) for x in (0.95, -0.95)]
    assert sampled.interval == approx([each.parameters["film.E"].value for each in ends], rel=0.006)
    assert not sampled.validated
    assert not sampled.linear
    assert result.monte_carlo.outputs["steel.E"].linear
    assert any("Linearisation does not hold for film.E, film.G:" in warning for warning in result.warnings)
    assert result.reduced_model_error < 1e-5
    assert len(ticks) > 1
    assert ticks[-1] == (6000, 6000)


def test_draws_with_no_solution_are_counted(film):
    result = mnet.identify(with_film(film, Quantity.from_standard(4e-6, 2e-6)), monte_carlo=2000)
    # A film of negative thickness has no solution, and one just above zero may have none.
    least, most = (NormalDist().cdf(z) for z in (-2, -1.9))
    assert binom.ppf(0.001, 2000, least) <= result.monte_carlo.failed <= binom.ppf(0.999, 2000, most)
    assert any(f"{result.monte_carlo.failed} of 2000" in warning for warning in result.warnings)


def test_a_draw_gives_what_the_full_model_gives():
    study = paper_set(weighting="relative", thickness_constraint=False)
    inputs = study_inputs(study)
    drawn = inputs.draw(np.random.default_rng(5), 100)
    reduced = Refit(fit(Problem(study, inputs, study.specimens)), drawn).results(drawn)
    index = reduced["coating.E"].argmax()
    quantities = zip(inputs.quantities.items(), drawn[index], strict=True)
    moved = mnet.gum.Inputs({name: replace(each, value=x) for (name, each), x in quantities})
    full = fit(Problem(study, moved, study.specimens)).results
    assert abs(full["coating.E"] / 50e9 - 1) > 0.05
    assert {name: values[index] for name, values in reduced.items()} == approx(full, rel=5e-4)


def test_the_three_bars_are_linear():
    content = run("identify", COATED_STEEL, "--json", "--monte-carlo", 4000).json()
    assert (content["monte_carlo"]["draws"], content["monte_carlo"]["failed"]) == (4000, 0)
    for name, linear in content["parameters"].items():
        sampled = content["monte_carlo"]["parameters"][name]
        assert sampled["u"] == approx(linear["u"], rel=3 / np.sqrt(2 * 4000))
        assert sampled["mean"] == approx(linear["value"], abs=0.1 * linear["u"])


@pytest.mark.parametrize("draws", [0, -5, 10**9])
def test_draws_out_of_range(draws):
    outcome = run("identify", COATED_STEEL, "--monte-carlo", draws)
    assert outcome.status == 2
    assert "100 to 10000000" in outcome.stderr
