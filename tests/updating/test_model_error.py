"""The model's own error in the weights and in U, against the closed forms of the analysis of variance.

With ν known and the sizes exact, every frequency goes as √E, so the fit is a mean of their relative errors.
"""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mnet
from mnet import Layer, Material, Options, Quantity, Specimen, Study, fe
from mnet.gum import Coverage
from tests.studies import paper_set
from tests.updating.test_consistency import MESH_ERROR, MODES, STEEL, identified

TRUE = fe.Bar(0.1, 0.02, [fe.Layer(4e-3, 7800, fe.materials.isotropic(200e9, 0.25))])
PATTERN = np.array([1.0, -1.3, 0.4, -0.6, 0.5])
NINETY_FIVE = Coverage(probability=0.95)


def batch(errors, u=1e-5, thicknesses=None, **options):
    """A bar for each row of relative errors."""
    modes = MODES[: len(errors[0])]
    true = fe.solve(TRUE, modes).frequencies
    bars = []
    for n, row in enumerate(errors):
        read = {m: Quantity.from_standard(f, u * f) for m, f in zip(modes, true / (1 - row), strict=True)}
        layer = Layer("steel", thicknesses[n] if thicknesses else 4e-3)
        bars.append(Specimen(f"bar-{n}", 0.1, 0.02, [layer], frequencies=read))
    return mnet.identify(Study([STEEL], bars, Options(**options)))


def codes(result):
    return {each.code: each for each in result.notices}


def test_a_misfit_far_above_the_readings_gives_students_interval():
    errors = 0.003 * PATTERN
    found = identified(errors, 1e-6, coverage=NINETY_FIVE).parameters["steel.E"]
    assert found.relative_u == approx(2 * stats.sem(errors), rel=0.005)
    assert (found.dof, found.k) == approx((4, stats.t(4).ppf(0.975)), rel=0.001)
    assert max(found.budget, key=lambda row: row.share).input == "model error"


def test_u_and_k_rise_from_the_stated_ones_without_a_jump():
    """With equal variances v, the estimate is max(0, s² − v), which starts where χ² passes its degrees of freedom."""
    scale = np.hypot(1e-3, MESH_ERROR) / PATTERN.std(ddof=1)
    below, at, above, far = (
        identified(k * scale * PATTERN, 1e-3, coverage=NINETY_FIVE).parameters["steel.E"]
        for k in (0.2, 0.995, 1.005, 2)
    )
    assert [below.relative_u, at.relative_u] == approx([2e-3 / 5**0.5] * 2, rel=1e-3)
    assert at.U < above.U < 1.01 * at.U
    assert far.relative_u == approx(2 * below.relative_u, rel=0.005)


def test_errors_of_whole_bars_and_of_whole_modes_do_not_average_out():
    """A two-way layout without replication, whose REML estimates are those of its mean squares."""
    rng = np.random.default_rng(3)
    errors = 1e-3 * (
        2 * rng.standard_normal((5, 1)) + rng.standard_normal(4) + 0.2 * rng.standard_normal((5, 4))
    )
    centred = errors - errors.mean(axis=0) - errors.mean(axis=1, keepdims=True) + errors.mean()
    each = (centred**2).sum() / 12
    by_bar, by_mode = errors.mean(axis=1).var(ddof=1) - each / 4, errors.mean(axis=0).var(ddof=1) - each / 5
    result = batch(errors)
    found = {part.pattern: (part.deviation**2, part.dof) for part in result.consistency[0].model_errors}
    assert found["frequency"] == approx((each - 1e-5**2 - MESH_ERROR**2, 12), rel=0.03)
    assert found["piece"] == approx((by_bar, 4), rel=0.02)
    assert found["mode"] == approx((by_mode, 3), rel=0.02)
    expected = 2 * np.sqrt(by_bar / 5 + by_mode / 4 + each / 20)
    assert result.parameters["steel.E"].relative_u == approx(expected, rel=0.01)


def test_a_stated_error_is_in_u_and_the_residuals_add_only_what_is_beyond_it():
    errors = 0.003 * PATTERN
    enough, short = (identified(errors, 1e-6, model_error=each) for each in (0.005, 0.001))
    assert enough.parameters["steel.E"].relative_u == approx(2 * 0.005 / 5**0.5, rel=0.005)
    assert not enough.consistency[0].contradicted and not enough.consistency[0].model_errors
    found = short.parameters["steel.E"]
    assert found.relative_u == approx(2 * stats.sem(errors), rel=0.005)
    assert short.u_stated["steel.E"] / found.value == approx(2 * 0.001 / 5**0.5, rel=0.005)


def test_the_monte_carlo_draws_the_models_error():
    result = identified(0.003 * PATTERN, 1e-6, coverage=NINETY_FIVE)
    found, run = result.parameters["steel.E"], mnet.identify(result.study, monte_carlo=20_000).monte_carlo
    assert np.ptp(run.outputs["steel.E"].interval) / 2 == approx(found.U, rel=0.04)


def test_design_predicts_what_identify_reports_with_a_stated_error(root):
    study = mnet.load_study(root / "models" / "coated-steel-candidates.toml")
    plain, stated = (mnet.design(replace(study, options=Options(model_error=each))) for each in (0, 0.003))
    reported = mnet.identify(paper_set(model_error=0.003)).parameters["coating.E"].relative_u
    assert stated.sets[0].relative_u["coating.E"] == approx(reported, rel=0.005)
    assert stated.plan.parameters["coating.E"].relative_u == approx(reported, rel=0.005)
    assert reported > 1.3 * plain.sets[0].relative_u["coating.E"]


def test_three_readings_that_agree_by_chance_do_not_decide_a_batch():
    """Weighted by their own variances, the first bar would take over 99 % of the mean."""
    spreads = [0.2e-6, 6e-6, 5e-6, 7e-6]
    thicknesses = [Quantity.from_readings([4e-3 - each, 4e-3, 4e-3 + each]) for each in spreads]
    found = batch(np.zeros((4, 1)), thicknesses=thicknesses).parameters["steel.E"]
    # At a stated density E goes as 1/t², and the plain mean has this uncertainty.
    assert found.relative_u == approx(2 * np.linalg.norm(spreads) / 3**0.5 / 4 / 4e-3, rel=0.07)
    assert {row.dof for row in found.budget if row.input.endswith("thickness")} == {2}


def test_shared_tolerances_do_not_average_out():
    thicknesses = [Quantity.from_standard(4e-3, 4e-6)] * 4
    apart, shared = (
        batch(np.zeros((4, 1)), thicknesses=thicknesses, batch=each).parameters["steel.E"]
        for each in (None, "shared")
    )
    assert shared.u == approx(4**0.5 * apart.u)
    assert shared.relative_u == approx(
        2e-3, rel=0.015
    )  # E goes as 1/t², less 1 % for shear in so thick a bar


def test_with_no_spare_frequency_the_mode_that_would_check_is_named():
    assert "measure flexural-2 of a" in codes(identified([0.0], 1e-4))["model-error-unchecked"]
    assert "model-error-unchecked" not in codes(identified([0.0, 0.0], 1e-4))


@pytest.mark.parametrize(
    ("errors", "seen"),
    [
        ([[0.02, 0.021, -0.02, -0.021]], "the flexural frequencies lie +2"),
        ([[0.02, 0.021], [-0.02, -0.021], [0.0, 0.001]], "the bar-0 frequencies lie +2"),
        ([[0.0, 0.001, 0.05, -0.001]], "the worst is bar-0.torsional-1"),
    ],
)
def test_a_gross_misfit_is_named_with_its_pattern(errors, seen):
    assert seen in codes(batch(np.array(errors)))["gross-misfit"]


def test_a_strip_that_was_not_free_gets_no_value():
    """Driven at its centre. The figures are from IsmaSesma/Finite-Element-Method, Set_test1.xlsx, E99001ZZa."""
    within = Quantity.from_tolerance
    read = {"flexural-1": within(191, 1), "flexural-3": within(1126, 1), "flexural-5": within(3019, 1)}
    strip = Specimen(
        "strip", 0.17, 0.0204, [Layer("pla", within(4.2e-3, 1e-4))], mass=0.016, frequencies=read
    )
    with pytest.raises(mnet.NoAnswerError, match=r"residuals run from -.*flexural-1 to \+.*not free"):
        mnet.identify(Study([Material("pla", {"nu": 0.35}, identify=("E",))], [strip]))


def test_a_real_plate_gives_one_modulus_however_well_its_peaks_are_read(root):
    """Equal weights, which cannot fall for Peelle's puzzle, give 23.7 GPa."""
    named = mnet.identify(mnet.load_study(root / "specimens" / "coated-plate.toml"))
    equal = mnet.identify(replace(named.study, options=Options(weighting="relative"))).parameters["coating.E"]
    assert named.parameters["coating.E"].value == approx(equal.value, rel=0.01)
    assert named.parameters["coating.E"].u == approx(equal.u, rel=0.1)


def test_replicates_neither_check_the_models_error_nor_average_a_stated_one():
    one, four = (batch(np.zeros((count, 1)), model_error=0.003) for count in (1, 4))
    assert "model-error-unchecked" in codes(four)
    assert [each.parameters["steel.E"].relative_u for each in (one, four)] == approx([0.006] * 2, rel=1e-3)


def test_substrates_that_differ_do_not_spoil_a_coating_measured_before_and_after():
    """Each piece's frequencies are off by one factor at both stages, so its coating is as the bare bar's mean."""
    study = paper_set(1, 2)

    def piece(name, factor):
        for each in study.specimens:
            read = {mode: replace(f, value=f.value * factor) for mode, f in each.frequencies.items()}
            link = f"{name}-sample-1" if each.name == "sample-2" else None
            yield replace(each, name=f"{name}-{each.name}", frequencies=read, same_substrate_as=link)

    specimens = [*piece("a", 0.99), *piece("b", 1.0), *piece("c", 1.01)]
    result = mnet.identify(replace(study, specimens=specimens))
    assert [each.pattern for each in result.consistency[0].model_errors] == ["piece"]
    # One piece alone gives 2.72 % (by an independent Ritz solution), and the three scatter by 2 % in E.
    assert result.parameters["coating.E"].relative_u < np.hypot(0.0272, 0.02) / 3**0.5 * 1.02
