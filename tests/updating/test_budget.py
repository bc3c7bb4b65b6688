"""An identification's budget, against the matrix formulas of docs/identify.md written out and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mnet
from mnet import Layer, Material, Quantity, Specimen, Study, fe
from mnet.gum import Component, Coverage
from mnet.study import ExtraSource, Tolerance
from tests.studies import changed, paper_set, values

standard = Quantity.from_standard
MODES = ("flexural-1", "flexural-2", "torsional-1", "torsional-2")
MESH_ERROR = 3e-5  # that each frequency carries in the weights, by docs/identify.md


def solved(E=200e9, G=80e9, mesh="default"):
    steel = fe.Layer(2e-3, 7800, fe.materials.isotropic(E, E / (2 * G) - 1))
    return fe.solve(fe.Bar(0.1, 0.02, [steel]), MODES, mesh=mesh)


@pytest.fixture(scope="module")
def model():
    """The bar's frequencies, and ∂ln f/∂ln (E, G) by central differences of the solver."""
    centre, h = solved(), 1e-4
    slopes = [
        np.log(solved(**{key: x * math.exp(h)}, mesh=centre.mesh).frequencies)
        - np.log(solved(**{key: x * math.exp(-h)}, mesh=centre.mesh).frequencies)
        for key, x in (("E", 200e9), ("G", 80e9))
    ]
    return centre.frequencies, np.transpose(slopes) / (2 * h)


def lone_bar(frequencies, relative_u, material=None, name="a", thickness=2e-3, **fields):
    measured = {m: standard(f, f * u) for m, f, u in zip(MODES, frequencies, relative_u, strict=False)}
    specimen = Specimen(name, 0.1, 0.02, [Layer("steel", thickness)], frequencies=measured, **fields)
    return Study([material or Material("steel", {"E": 200e9, "G": 80e9}, 7800)], [specimen])


def with_options(study, **options):
    return replace(study, options=mnet.Options(**options))


def coefficients(estimate):
    return {row.input: row.relative_sensitivity for row in estimate.budget}


@pytest.mark.parametrize("weighting", ["covariance", "relative", "hz"])
def test_each_weighting_gives_the_coefficients_of_weighted_least_squares(model, weighting):
    """(AᵀWA)⁻¹AᵀW, with uncertainties near the mesh's error, so that it counts in the weights."""
    frequencies, A = model
    u = np.array([1e-5, 8e-5, 6e-5, 2e-5])
    W = np.diag(
        {"covariance": 1 / (u**2 + MESH_ERROR**2), "relative": [1] * 4, "hz": frequencies**2}[weighting]
    )
    gain = np.linalg.solve(A.T @ W @ A, A.T @ W)
    result = mnet.identify(with_options(lone_bar(frequencies, u), weighting=weighting))
    assert result.weighting == weighting
    for name, row in zip(("steel.E", "steel.G"), gain, strict=True):
        estimate = result.parameters[name]
        assert [coefficients(estimate)[f"a.{mode}"] for mode in MODES] == approx(row, abs=1e-5)
        assert estimate.relative_u == approx(np.linalg.norm(row * u), rel=1e-5)


@pytest.mark.parametrize("weighting", ["covariance", "relative", "hz"])
def test_an_exact_frequency_replaces_only_the_weighting_that_needs_its_uncertainty(model, weighting):
    result = mnet.identify(with_options(lone_bar(model[0], [0, 1e-3, 1e-3, 1e-3]), weighting=weighting))
    assert result.weighting == weighting.replace("covariance", "relative")


@pytest.mark.parametrize("off", [0, 1.5e-4, -1.5e-4])
def test_the_result_does_not_depend_on_how_near_the_start_was(model, off):
    """A start this near is finished on the linearisation. E ∝ ρ f² holds exactly all the same."""
    frequencies, A = model
    start = Material("steel", {"E": 200e9 * (1 + off), "nu": 0.25}, standard(7800, 8))
    result = mnet.identify(lone_bar(frequencies, [1e-3] * 4, start))
    young = result.parameters["steel.E"]
    assert young.value == approx(200e9, rel=1e-7)
    assert coefficients(young)["steel.density"] == approx(1, abs=1e-6)
    assert [coefficients(young)[f"a.{mode}"] for mode in MODES] == approx(np.linalg.pinv(A)[0], abs=1e-5)
    assert [mode.model for mode in result.specimens["a"].modes] == approx(frequencies, rel=1e-7)


def test_each_mode_is_reported_with_the_fitted_models_frequency(model):
    measured = model[0] * [1.002, 0.998, 0.999, 1.001]
    result = mnet.identify(lone_bar(measured, [2e-3] * 4))
    again = solved(result.parameters["steel.E"].value, result.parameters["steel.G"].value).frequencies
    modes = result.specimens["a"].modes
    assert [(mode.name, mode.measured) for mode in modes] == list(zip(MODES, measured, strict=True))
    assert [mode.model for mode in modes] == approx(again, rel=1e-7)
    assert [mode.residual for mode in modes] == approx((measured - again) / measured, abs=1e-7)


def test_a_known_shear_modulus_enters_by_the_implicit_function_theorem(model):
    """One frequency fixes a·ln E + b·ln G, so ∂ln E/∂ln G = −b/a. And ν = E/2G − 1."""
    a, b = model[1][0]
    frequencies = fe.solve(solved().bar, MODES[:1]).frequencies  # on the mesh that one mode gets
    steel = Material("steel", {"E": 200e9, "G": standard(80e9, 1e9)}, 7800, identify=("E",))
    found = mnet.identify(lone_bar(frequencies, [1e-3], steel)).parameters
    assert found.names == ("steel.E", "steel.nu")
    assert coefficients(found["steel.E"])["steel.G"] == approx(-b / a, abs=1e-5)
    assert coefficients(found["steel.nu"])["steel.G"] == approx(1.25 * (-b / a - 1) / 0.25, rel=1e-5)


def test_an_isotropic_material_stated_by_its_stiffnesses_gets_them_too(model):
    """Lamé's constants are both 80 GPa for E = 200 GPa and ν = 0.25."""
    steel = Material("steel", {"C11": 250e9, "C44": 78e9}, 7800)
    found = mnet.identify(lone_bar(model[0], [1e-3] * 4, steel)).parameters
    assert {name.removeprefix("steel."): each.value for name, each in found.items()} == approx(
        {"E": 200e9, "G": 80e9, "nu": 0.25, "C11": 240e9, "C12": 80e9, "C44": 80e9}, rel=1e-5
    )


def test_an_identified_dimension_is_in_metres():
    study = paper_set(1)
    edgewise = fe.solve(
        fe.Bar(0.1, 0.02, [fe.Layer(1.5e-3, 7800, fe.materials.isotropic(200e9, 0.25))]), ["edgewise-1"]
    )
    frequencies = study.specimens[0].frequencies | {"edgewise-1": standard(edgewise.frequencies[0], 1)}
    found = mnet.identify(
        changed(study, "sample-1", frequencies=frequencies, identify=("thickness",))
    ).parameters
    assert {name: each.unit for name, each in found.items()} == {
        "steel.E": "Pa",
        "steel.G": "Pa",
        "steel.nu": "",
        "sample-1.thickness": "m",
    }
    assert found["sample-1.thickness"].value == approx(1.5e-3, rel=1e-4)


def test_the_studys_coverage_expands_every_result(model):
    result = mnet.identify(with_options(lone_bar(model[0], [1e-3] * 4), coverage=Coverage(k=3)))
    assert [each.U / each.u for each in result.parameters.values()] == approx([3, 3, 3])
    assert result.u_unconstrained == {}


def batch(frequencies, count, thickness, relative_u=1e-6):
    studies = [
        lone_bar(frequencies, [relative_u] * 4, name=f"bar-{n}", thickness=thickness) for n in range(count)
    ]
    return replace(studies[0], specimens=[each.specimens[0] for each in studies])


def batch_warnings(study):
    steel = Material("steel", {"E": 200e9, "nu": 0.25}, 7800, identify=("E",))
    specimens = [replace(s, frequencies={"flexural-1": s.frequencies["flexural-1"]}) for s in study.specimens]
    result = mnet.identify(replace(study, materials=[steel], specimens=specimens))
    return [text for text in result.warnings if "average out" in text]


@pytest.mark.parametrize(
    ("count", "gauge", "repeatability", "factor"),
    [(2, 4, 0, None), (3, 4, 0, "1.7"), (5, 4, 0, "2.2"), (3, 4, 6, "1.3"), (3, 4, 9, None)],
)
def test_one_gauges_offset_would_not_average_out(model, count, gauge, repeatability, factor):
    """For n like bars, u grows by √((n·gauge² + repeatability²)/(gauge² + repeatability²)), told above 1.2."""
    thickness = Quantity(2e-3, (Component(gauge * 1e-6), Component(repeatability * 1e-6, type="A")))
    found = batch_warnings(batch(model[0], count, thickness))
    assert [f"u(steel.E) is {factor} times" in text for text in found] == [True] * bool(factor)


def test_a_batch_whose_offset_is_stated_is_not_told_again(model):
    offset = ExtraSource("gauge", ("thickness",), Tolerance(Component(1e-6)))
    assert not batch_warnings(replace(batch(model[0], 3, standard(2e-3, 4e-6)), sources=[offset]))


@pytest.mark.parametrize(("times", "warned"), [(2.8, True), (3.2, False)])
def test_the_mesh_is_warned_of_above_a_third_of_u(model, times, warned):
    """With one frequency and a known ν, E ∝ f², so the mesh's error and u are both doubled."""
    error = fe.discretisation_error(fe.solve(solved().bar, ["flexural-1"]))[0]
    steel = Material("steel", {"E": 200e9, "nu": 0.25}, 7800, identify=("E",))
    result = mnet.identify(lone_bar(model[0], [times * error], steel))
    assert result.specimens["a"].modes[0].discretisation_error == approx(error, rel=1e-2)
    assert any("The mesh's error may move steel.E" in text for text in result.warnings) is warned


KNOWN_NU = Material("steel", {"E": 200e9, "nu": 0.25}, 7800, identify=("E",))


def test_a_shear_modulus_that_falls_as_poissons_ratio_rises_is_reported(model):
    steel = Material("steel", {"E": 200e9}, 7800, identify=("G",))
    found = mnet.identify(lone_bar(model[0], [1e-3] * 4, steel)).parameters
    assert (found["steel.G"].value, found["steel.nu"].value) == approx((80e9, 0.25), rel=1e-4)


def test_the_coefficients_and_the_history_hold_where_residuals_are_left(model):
    """With q = model/measured, A = −q/2 for ln E, so the coefficients are 2q/Σq² and the residuals 1 − q."""
    q = 1 / np.array([1.003, 0.997, 1.002, 0.999])
    result = mnet.identify(with_options(lone_bar(model[0] / q, [3e-3] * 4, KNOWN_NU), weighting="relative"))
    start, *_, end = result.history[0]
    assert (start.values["steel.E"], start.rms) == approx((200e9, math.sqrt(np.mean((1 - q) ** 2))), rel=1e-4)
    q *= q.sum() / (q @ q)
    assert end.rms == approx(math.sqrt(np.mean((1 - q) ** 2)), rel=1e-4)
    found = coefficients(result.parameters["steel.E"])
    assert [found[f"a.{mode}"] for mode in MODES] == approx(2 * q / (q @ q), rel=1e-5)


def test_bars_that_share_nothing_have_their_own_unknowns_or_none(model):
    """Three like bars: one gives E, one of a known material gives its thickness, and one gives nothing."""
    (bar,) = lone_bar(model[0], [1e-3] * 4).specimens
    known = [replace(KNOWN_NU, name=name, identify=()) for name in "bc"]
    gauged = replace(bar, name="b", layers=[Layer("b", 2e-3)], identify=("thickness",))
    idle = replace(bar, name="c", layers=[Layer("c", 2e-3)])
    result = mnet.identify(Study([KNOWN_NU, *known], [bar, gauged, idle]))
    assert values(result) == approx({"steel.E": 200e9, "steel.G": 80e9, "b.thickness": 2e-3}, rel=1e-5)
    assert [list(steps[-1].values) for steps in result.history] == [["steel.E", "steel.G"], ["b.thickness"]]
