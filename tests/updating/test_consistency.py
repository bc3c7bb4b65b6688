"""χ², the scatter and the suspects, against the closed forms of a weighted mean and against scipy.

With ν known and the dimensions exact, every frequency goes as √E. The fit is then a weighted mean of the
frequencies' relative errors, and the test of consistency is that of an interlaboratory comparison.
"""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import mnet
from mnet import Layer, Material, Quantity, Specimen, Study, fe

standard = Quantity.from_standard
MODES = ("flexural-1", "flexural-2", "torsional-1", "torsional-2", "edgewise-1", "longitudinal-1")
MESH_ERROR = 3e-5  # that each frequency carries in χ², by docs/identify.md
STEEL = Material("steel", {"E": 200e9, "nu": 0.25}, 7800, identify=("E",))


def identified(errors, relative_u, *, modes=MODES, thickness=4e-3, mass=None, **options):
    """A bar of 100 × 20 × 4 mm, whose frequencies are read with these relative errors."""
    modes = modes[: len(errors)]
    true = fe.solve(fe.Bar(0.1, 0.02, [fe.Layer(4e-3, 7800, fe.materials.isotropic(200e9, 0.25))]), modes)
    read = true.frequencies / (1 - np.array(errors))
    measured = dict(zip(modes, map(standard, read, read * relative_u), strict=True))
    bar = Specimen("a", 0.1, 0.02, [Layer("steel", thickness)], mass=mass, frequencies=measured)
    return mnet.identify(Study([STEEL], [bar], mnet.Options(**options)))


def chi_squared(errors, variances):
    return ((errors - np.average(errors, weights=1 / variances)) ** 2 / variances).sum()


@pytest.mark.parametrize("weighting", ["covariance", "relative"])
def test_chi_squared_and_the_scatter_are_those_of_a_weighted_mean(weighting):
    errors, u = np.array([3e-4, -4e-4, 1e-4, -2e-4]), np.array([2e-5, 1e-4, 5e-5, 2e-4])
    result = identified(errors, u, weighting=weighting)
    (check,), variances = result.consistency, u**2 + MESH_ERROR**2
    assert (check.specimens, check.dof, check.contradicted) == (("a",), 3, True)
    assert check.chi_squared == approx(chi_squared(errors, variances), rel=1e-3)
    assert check.p_value == approx(stats.chi2(3).sf(check.chi_squared), abs=0)

    # Paule and Mandel (1982): the further deviation that brings χ² down to its degrees of freedom.
    scatter = optimize.brentq(lambda s: chi_squared(errors, variances + s**2) - 3, 0, 1)
    assert check.scatter == approx(scatter, rel=1e-3)

    # The restricted likelihood of a weighted mean with a further variance, maximised by scipy.
    def deviance(s):
        total = variances + s**2
        return np.log(total).sum() + np.log((1 / total).sum()) + chi_squared(errors, total)

    misfit = optimize.minimize_scalar(deviance, bounds=(0, 1e-3), options={"xatol": 1e-10}).x
    assert [(each.pattern, each.deviation) for each in check.model_errors] == [
        ("frequency", approx(misfit, rel=1e-3))
    ]
    weights = 1 / (variances + misfit**2) if weighting == "covariance" else np.ones(4)
    weights /= weights.sum()
    assert check.rms == approx(np.sqrt(np.mean((errors - weights @ errors) ** 2)), rel=1e-3)
    found = result.parameters["steel.E"]
    assert found.relative_u == approx(2 * np.sqrt(weights**2 @ (u**2 + misfit**2)), rel=1e-3)
    assert result.u_stated["steel.E"] / found.value == approx(2 * np.sqrt(weights**2 @ u**2), rel=1e-3)
    assert result.u_scatter["steel.E"] == found.u


@pytest.mark.parametrize(("p", "contradicted"), [(0.5, False), (0.012, False), (0.008, True)])
def test_two_frequencies_contradict_each_other_below_one_per_cent(p, contradicted):
    """Errors of ±e with the variance v give χ² = 2e²/v, and a scatter of √(2e² − v) if that is real."""
    variance = 1e-4**2 + MESH_ERROR**2
    e = np.sqrt(stats.chi2(1).isf(p) * variance / 2)
    (check,) = identified([e, -e], 1e-4).consistency
    assert (check.dof, check.p_value, check.contradicted) == (1, approx(p, rel=1e-3), contradicted)
    assert check.scatter == approx(np.sqrt(max(2 * e**2 - variance, 0)), rel=1e-3)
    assert check.suspects == ()  # either frequency would do


def test_with_no_spare_frequency_there_is_no_test():
    result = identified([0.0], 1e-4)
    assert (result.consistency, result.u_scatter) == ((), {})


@pytest.mark.parametrize(("u", "judged_by"), [(1e-4, 1e-4), (0.0, 5e-4)])
@pytest.mark.parametrize(("p", "named"), [(0.012, False), (0.008, True)])
def test_a_suspect_is_named_below_one_per_cent(u, judged_by, p, named):
    """One error e among three gives χ² = ⅔e²/v. Frequencies with no uncertainty are judged by 0.05 %."""
    e = np.sqrt(1.5 * stats.chi2(2).isf(p) * (judged_by**2 + MESH_ERROR**2))
    (check,) = identified([0, e, 0], u).consistency
    assert ("a.flexural-2" in [each.input for each in check.suspects]) is named
    assert (check.chi_squared is None, check.p_value is None) == (not u, not u)


def test_a_suspect_comes_with_the_fit_that_its_correction_would_give():
    """Corrected to the mean of the others, an outlier leaves their mean and their residuals."""
    errors = np.array([1e-4, 2e-3, -1e-4, 0.5e-4, -0.5e-4])
    result = identified(errors, 1e-4)
    suspect = result.consistency[0].suspects[0]
    read = result.specimens["a"].modes[1].measured
    assert (suspect.input, suspect.stated, suspect.unit) == ("a.flexural-2", read, "Hz")
    assert suspect.needed == approx(read * (1 - 2e-3), rel=1e-5)
    assert suspect.rms == approx(np.sqrt((2 * 1e-4**2 + 2 * 0.5e-4**2) / 5), rel=3e-3)
    assert suspect.results == approx({"steel.E": 200e9, "steel.G": 80e9}, rel=1e-5)
    assert len(result.consistency[0].suspects) == 1


def test_no_input_is_blamed_for_two_wrong_frequencies():
    (check,) = identified([3e-3, -3e-3, 0, 0, 0, 0], 1e-4).consistency
    assert check.contradicted and check.suspects == ()


@pytest.mark.parametrize(("p", "named"), [(0.055, True), (0.045, False)])
def test_a_modest_outlier_is_a_suspect_if_the_rest_then_pass_at_five_per_cent(p, named):
    """The other four have errors of ±e, so χ² = 4e²/v with three degrees of freedom."""
    deviation = np.hypot(1e-4, MESH_ERROR)
    e = deviation * np.sqrt(stats.chi2(3).isf(p) / 4)
    (check,) = identified([e, -e, 4 * deviation, e, -e], 1e-4).consistency
    assert ("a.torsional-1" in [each.input for each in check.suspects]) is named


@pytest.mark.parametrize(("left", "named"), [(0.14, True), (0.16, False)])
def test_a_gross_outlier_is_a_suspect_if_it_leaves_under_15_per_cent_of_the_squares(left, named):
    """An outlier x among errors of ±e leaves 4e² of 4e² + 0.8x²."""
    e = 5e-4
    x = np.sqrt(4 * e**2 * (1 / left - 1) / 0.8)
    (check,) = identified([e, -e, x, e, -e], 2e-5).consistency
    assert ("a.torsional-1" in [each.input for each in check.suspects]) is named


@pytest.mark.parametrize(
    ("u_thickness", "u_frequency", "first"),
    [
        (2e-6, 1e-5, "a.thickness"),
        (1e-7, 3e-4, "a.longitudinal-1"),
        (0, 0, "a.thickness"),
        (4e-6, 0, "a.thickness"),
        (1e-6, 0, "a.longitudinal-1"),
        (0, 4e-4, "a.thickness"),
    ],
)
def test_of_two_explanations_the_one_of_fewer_standard_uncertainties_is_first(
    u_thickness, u_frequency, first
):
    """Thin-beam flexure goes as the thickness, and a longitudinal mode ignores it.

    Either is off by 0.5 %. With no uncertainty of its own, a size is judged by 10 µm and a frequency by 0.05 %.
    """
    modes = ("flexural-1", "flexural-2", "longitudinal-1")
    (check,) = identified(
        [0, 0, 0], u_frequency, modes=modes, thickness=standard(4.02e-3, u_thickness)
    ).consistency
    found = {each.input: each for each in check.suspects}
    assert check.suspects[0].input == first
    assert {"a.thickness", "a.longitudinal-1"} <= found.keys()
    assert found["a.thickness"].needed == approx(4e-3, rel=1e-4)


def test_the_mass_of_a_lone_bar_is_no_suspect_and_hides_none():
    """E takes up any error of the mass."""
    (check,) = identified([0, 2e-3, 0, 0, 0], 1e-4, mass=standard(0.0624, 1e-5)).consistency
    assert [each.input for each in check.suspects] == ["a.flexural-2"]
