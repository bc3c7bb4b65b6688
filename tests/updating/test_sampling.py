"""The Monte Carlo's fits, against the closed form that a known ν gives: every frequency goes as √(E/ρ)."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mnet
from mnet import Layer, Material, Quantity, Specimen, Study, fe
from mnet.gum import Component, Coverage
from mnet.study import ExtraSource, Tolerance
from mnet.study.inputs import study_inputs

standard, within = Quantity.from_standard, Quantity.from_tolerance
MODES = ("flexural-1", "torsional-1")
DRAWS = 200


@pytest.fixture(scope="module")
def true():
    steel = fe.Layer(2e-3, 7800, fe.materials.isotropic(200e9, 0.25))
    return fe.solve(fe.Bar(0.1, 0.02, [steel]), MODES).frequencies


def study_of(frequencies, density=7800, **options):
    steel = Material("steel", {"E": 200e9, "nu": 0.25}, density, identify=("E",))
    bar = Specimen(
        "a", 0.1, 0.02, [Layer("steel", 2e-3)], frequencies=dict(zip(MODES, frequencies, strict=True))
    )
    return Study([steel], [bar], mnet.Options(**options))


def drawn(study, *names):
    """The inputs that the run draws, since they depend on the seed alone."""
    inputs = study_inputs(study)
    draws = inputs.draw(np.random.default_rng(study.options.seed), DRAWS)
    return draws[:, [inputs.column(name) for name in names]]


@pytest.mark.parametrize(
    ("options", "probability"),
    [({}, 0.95), ({"weighting": "hz", "seed": 7, "coverage": Coverage(probability=0.8)}, 0.8)],
)
def test_each_draw_is_the_weighted_mean_of_its_frequencies_squared(true, options, probability):
    """Limits of 30 % take a draw several steps beyond the linearisation."""
    relative = np.array([0.3, 0.2])
    study = study_of(map(within, true, relative * true), within(7800, 1500), **options)
    draws = drawn(study, "a.flexural-1", "a.torsional-1", "steel.density")
    weights = true**2 if options else 1 / relative**2
    young = 200e9 * np.average(draws[:, :2] / true, weights=weights, axis=1) ** 2 * draws[:, 2] / 7800
    result = mnet.identify(study, monte_carlo=DRAWS)
    run = result.monte_carlo
    found = run.outputs["steel.E"]
    assert (run.failed, run.probability) == (0, probability)
    assert (found.mean, found.u) == approx((young.mean(), young.std(ddof=1)), rel=1e-5)
    ends = np.quantile(young, [(1 - probability) / 2, (1 + probability) / 2], method="hazen")
    assert found.interval == approx(ends, rel=1e-5)
    # Neither E nor ρ changes a mode's shape, so the reduced model is exact.
    assert 0 <= result.reduced_model_error < 1e-7
    assert "reduced-model-error" not in [notice.code for notice in result.notices]


def test_just_the_draws_of_a_negative_density_fail(true):
    study = study_of(map(standard, true, 1e-6 * true), standard(7800, 4400))
    density = drawn(study, "steel.density")
    run = mnet.identify(study, monte_carlo=DRAWS).monte_carlo
    assert run.failed == (density <= 0).sum() > 0
    assert run.outputs["steel.E"].mean == approx(200e9 * density[density > 0].mean() / 7800, rel=1e-5)


def test_an_error_about_zero_and_a_bar_with_no_frequency_cost_no_draw(true):
    heat = ExtraSource("heat", ("E",), Tolerance(Component(0.01), relative=True))
    study = study_of(map(standard, true, 1e-9 * true))
    (bar,) = study.specimens
    study = replace(study, specimens=[replace(bar, name="spare", frequencies={}), bar], sources=[heat])
    run = mnet.identify(study, monte_carlo=DRAWS).monte_carlo
    assert run.failed == 0
    assert run.outputs["steel.E"].u == approx(200e9 * drawn(study, "heat").std(ddof=1), rel=1e-5)


def spoil_reduced_model(monkeypatch, error):
    """Give the reduced model the relative errors `error(frequencies, number of full solves in it)`."""

    class Spoilt(fe.ReducedModel):
        def __init__(self, snapshots, *rest):
            super().__init__(snapshots, *rest)
            self.solves = len(snapshots)

        def evaluate(self, *solid, **options):
            modes = super().evaluate(*solid, **options)
            return replace(modes, frequencies=modes.frequencies * (1 + error(modes.frequencies, self.solves)))

    monkeypatch.setattr("mnet.fe.bar.reduced.ReducedModel", Spoilt)


def with_like_frequencies(true):
    """The fit is the mean of two frequencies that each have a relative u of 1 %."""
    return mnet.identify(study_of(map(standard, true, 0.01 * true)), monte_carlo=DRAWS)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("effect", "warned"), [(0.045, False), (0.07, True)])
def test_an_error_of_the_reduced_model_at_either_extreme_is_reported(true, monkeypatch, side, effect, warned):
    """An error e of one frequency moves the mean by e/2, and the mean's u is 1 %/√2."""
    e = effect * 0.01 * np.sqrt(2)
    spoil_reduced_model(monkeypatch, lambda f, _: np.array([-e, 0]) * (side * (f / true - 1) > 0.01))
    result = with_like_frequencies(true)
    assert result.reduced_model_error == approx(e, rel=1e-3)
    assert any(f"errs by up to {effect} u" in text for text in result.warnings) is warned
    assert ("reduced-model-error" in [notice.code for notice in result.notices]) is warned


@pytest.mark.parametrize(("effect", "left"), [(0.009, 1), (0.011, 1 / 3), (0.04, 1 / 5)])
def test_the_reduced_model_is_enlarged_until_it_errs_by_under_a_hundredth_of_u(
    true, monkeypatch, effect, left
):
    """Here its error falls as one over the number of full solves, of which each round adds two."""
    e = effect * 0.01 / np.sqrt(2)
    spoil_reduced_model(monkeypatch, lambda _, solves: e / solves)
    assert with_like_frequencies(true).reduced_model_error == approx(e * left, rel=1e-3)


def test_the_worst_of_the_independent_fits_reduced_models_is_reported(true, monkeypatch):
    """The second bar rings twice as high, and only its model errs: by 0.1 %, where its mean's u is 1 %/√2."""
    study = study_of(map(standard, true, 0.01 * true))
    light = replace(study.materials[0], name="light", density=7800 / 4)
    frequencies = dict(zip(MODES, map(standard, 2 * true, 0.02 * true), strict=True))
    other = Specimen("b", 0.1, 0.02, [Layer("light", 2e-3)], frequencies=frequencies)
    spoil_reduced_model(monkeypatch, lambda f, _: 1e-3 * (f > 1.5 * true))
    result = mnet.identify(Study([*study.materials, light], [*study.specimens, other]), monte_carlo=DRAWS)
    assert result.reduced_model_error == approx(1e-3, rel=1e-3)
    assert any("errs by up to 0.14 u" in text for text in result.warnings)


def test_one_unknown_that_has_settled_does_not_end_the_fit_of_another(true):
    """E follows a wide density, while ν stays where the all but exact frequencies put it. Only E then moves."""
    study = study_of(map(standard, true, 1e-9 * true), within(7800, 5000))
    study = replace(study, materials=[replace(study.materials[0], identify=None)])
    found = mnet.identify(study, monte_carlo=DRAWS).monte_carlo.outputs["steel.E"]
    young = 200e9 * drawn(study, "steel.density") / 7800
    assert (found.mean, found.u) == approx((young.mean(), young.std(ddof=1)), rel=1e-5)
