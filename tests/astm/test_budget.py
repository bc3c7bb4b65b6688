import math
import statistics
from dataclasses import replace

import GTC
import numpy as np
import pytest

import mnet
from mnet import Material, Quantity, astm
from mnet.astm import formulas
from mnet.astm.report.worksheets import worksheet
from mnet.gum import Component, Coverage
from mnet.study import ExtraSource, Tolerance
from tests.astm.bars import COP13, TOLERANCES, bar, study


def by_input(estimate, key="relative_sensitivity"):
    return {row.input.rpartition(".")[2]: getattr(row, key) for row in estimate.budget}


def by_gtc(m, L, b, t, ff, ft):
    """CoP 13's equations A1 and A3 to A7, typed again and differentiated by GTC."""
    w, s = b / t, (t / L) ** 2
    B = (w + 1 / w) / (4 / w - 2.52 / w**2 + 0.21 / w**6)
    A = (0.5062 - 0.8776 * w + 0.3504 * w**2 - 0.0078 * w**3) / (12.03 * w + 9.892 * w**2)
    G, nu = 4 * L * m * ft**2 / (b * t) * B / (1 + A), 0.3
    for _ in range(30):
        T1 = 1 + 6.585 * (1 + 0.0752 * nu + 0.8109 * nu * nu) * s - 0.868 * s**2
        T1 -= (
            8.34
            * (1 + 0.2023 * nu + 2.173 * nu * nu)
            * s**2
            / (1 + 6.338 * (1 + 0.1408 * nu + 1.536 * nu * nu) * s)
        )
        E = 0.9465 * m * ff**2 / b * (L / t) ** 3 * T1
        nu = E / (2 * G) - 1
    return {"steel.E": E, "steel.G": G, "steel.nu": nu}


def test_the_worked_example_with_exact_derivatives():
    found = astm.evaluate(study()).parameters
    expected = by_gtc(**{key: GTC.ureal(x, TOLERANCES[key] / 3**0.5) for key, x in COP13.items()})
    assert [y.u for y in found.values()] == pytest.approx([y.u for y in expected.values()], rel=1e-10)
    assert [y.u for y in found.values()] == pytest.approx([4.35e9, 0.607e9, 0.0260], rel=2e-3)
    assert found.correlation[0, 1] == pytest.approx(
        GTC.get_correlation(expected["steel.E"], expected["steel.G"])
    )
    coefficients = by_input(found["steel.G"])
    assert (coefficients["width"], coefficients["thickness"]) == pytest.approx((0.769, -2.769), abs=5e-4)


def test_derivatives_converge_where_the_usual_nu_is_already_the_answer():
    x = {"m": 0.005, "L": 0.03, "b": 0.01, "t": 0.006}
    x["ff"] = math.sqrt(260e9 / formulas.bar_flexure(*x.values(), 1.0, 0.3))
    x["ft"] = math.sqrt(100e9 / formulas.bar_torsion(0.005, 0.03, 0.01, 0.006, 1.0))
    expected = by_gtc(**{key: GTC.ureal(value, TOLERANCES[key] / 3**0.5) for key, value in x.items()})
    assert astm.evaluate(study(bar(**x))).parameters["steel.nu"].u == pytest.approx(
        expected["steel.nu"].u, rel=1e-9
    )


def test_the_printed_worksheets(root):
    # CoP 13, appendix B, tables 3a to 3c, which print two decimals.
    E, G, nu = astm.evaluate(
        mnet.load_study(root / "specimens/cop13-printed-worksheets.toml")
    ).parameters.values()
    assert [row.contribution / 1e9 for row in E.budget if row.share] == pytest.approx(
        [0.56, 1.50, 0.08, 1.19, 3.85], abs=0.006
    )
    assert [row.contribution / 1e9 for row in G.budget if row.share] == pytest.approx(
        [0.21, 0.19, 0.03, 0.15, 1.62], abs=0.006
    )
    assert (E.u / 1e9, G.u / 1e9) == pytest.approx((4.34, 1.66), abs=0.005)
    assert (nu.u, nu.U) == pytest.approx((0.0093, 0.0186), abs=5e-5)


def test_the_simplified_coefficients_say_what_they_understate():
    result = astm.evaluate(study(coefficients="simplified"), monte_carlo=100)
    # Equation A16, by hand.
    relative = [
        TOLERANCES[key] / COP13[key] * c for key, c in {"m": 1, "L": 1, "b": 1, "t": 1, "ft": 2}.items()
    ]
    assert result.parameters["steel.G"].relative_u == pytest.approx(math.hypot(*relative) / 3**0.5)
    assert "steel.G (by a factor of 1.3), steel.nu" in result.warnings[-2]
    assert "not the simplified one" in result.warnings[-1]


def test_repeated_readings_and_their_degrees_of_freedom():
    readings = {"t": [3.001e-3, 3.009e-3, 2.998e-3], "ff": [1114.0, 1113.0, 1112.0, 1112.0, 1111.0]}
    measured = bar(tolerances={}, **{key: Quantity.from_readings(each) for key, each in readings.items()})
    result = astm.evaluate(study(measured, coverage=Coverage(probability=0.95)))
    expected = by_gtc(**COP13 | {key: GTC.type_a.estimate(each) for key, each in readings.items()})["steel.E"]
    found = result.parameters["steel.E"]
    assert (found.u, found.dof, found.k) == pytest.approx(
        (expected.u, expected.df, GTC.rp.k_factor(expected.df))
    )
    assert any("k = 2 covers only" in text for text in astm.evaluate(study(measured)).warnings)


@pytest.mark.parametrize("coefficients", ["exact", "simplified"])
def test_a_batch_adds_its_scatter_to_the_instruments_errors(coefficients):
    bars = [
        bar(f"bar-{i}", ff=ff, ft=ft)
        for i, (ff, ft) in enumerate([(1110.0, 4890.0), (1112.0, 4899.0), (1117.0, 4901.0)])
    ]
    result = astm.evaluate(study(*bars, coefficients=coefficients))
    for symbol in "EG":
        own = [each.parameters[symbol] for each in result.specimens.values()]
        scatter = statistics.stdev(y.value for y in own) / 3**0.5  # equation A19
        mean = result.parameters[f"steel.{symbol}"]
        assert mean.value == pytest.approx(statistics.fmean(y.value for y in own))
        assert by_input(mean, "contribution")["repeatability"] == pytest.approx(scatter)
        # One micrometer measured all the bars, so its error is not divided by √3.
        assert mean.u == pytest.approx(math.hypot(own[1].u, scatter), rel=2e-3)
        assert mean.dof == pytest.approx(2 * (mean.u / scatter) ** 4)


def test_a_bar_far_from_its_batch_is_named():
    result = astm.evaluate(study(bar("a"), bar("b"), bar("c", m=0.05)))
    assert any(text.startswith("E of c is more than 5 %") for text in result.warnings)


def test_further_sources():
    def source(name, *on):
        return ExtraSource(name, on, Tolerance(Component(1e-3), relative=True))

    sources = (source("heat", "E", "G"), source("supports", "frequency"), source("chamfer", "E"))
    found = astm.evaluate(study(bar(tolerances={}), sources=sources)).parameters
    E, _, nu = found.values()
    assert E.relative_u == pytest.approx(1e-3 * math.hypot(1, 2, 1))
    # What E and G share cancels in nu = E/2G - 1.
    assert nu.u == pytest.approx(1e-3 * (1 + nu.value))
    line = next(row for row in worksheet(nu, found.inputs, "", ()).rows if row[0] == "chamfer")
    assert (line[2], line[5]) == ("0.1 %", f"{(1 + nu.value) / nu.value:.3f}")


def test_an_assumed_nu_is_in_the_budget():
    stubby = bar(tolerances={}, L=0.03, b=0.006, m=0.004, ff=17000.0, ft=None)
    result = astm.evaluate(study(stubby))
    low, high = (formulas.bar_flexure(0.004, 0.03, 0.006, COP13["t"], 17000.0, nu) for nu in (0.2, 0.4))
    assert list(result.parameters) == ["steel.E"]
    assert result.parameters["steel.E"].u == pytest.approx((high - low) / 12**0.5, rel=1e-3)
    assert any("assumed nu of 0.3" in text for text in result.warnings)
    stated = Material("steel", {"nu": Quantity.from_tolerance(0.2, 0.01)})
    assert astm.evaluate(study(stubby, material=stated)).parameters["steel.E"].value == pytest.approx(low)


def test_a_density_in_place_of_the_mass():
    found = astm.evaluate(study(bar(m=None), material=Material("steel", density=7836.6))).parameters[
        "steel.E"
    ]
    assert found.value == pytest.approx(206.12e9, rel=1e-4)
    # E is proportional to density × f² L⁴/t².
    coefficients = by_input(found)
    assert [coefficients[key] for key in ("length", "width", "thickness")] == pytest.approx(
        [4, 0, -2], abs=0.01
    )


def test_a_coating_has_the_uncertainty_of_the_3d_identification(root):
    # Lauwagie's sets 1 and 2, by an independent 3D solution.
    found = astm.evaluate(mnet.load_study(root / "specimens/coated-steel.toml")).parameters
    coatings = [found[f"sample-{n}.coating.E"] for n in (2, 3)]
    assert [y.value for y in coatings] == pytest.approx([50e9, 50e9], rel=0.006)
    assert [y.relative_u for y in coatings] == pytest.approx([0.0629, 0.0273], rel=0.015)


def test_other_bars_do_not_touch_a_bar_measured_before_and_after_coating(root):
    loaded = mnet.load_study(root / "specimens/coated-steel.toml")
    before, after, _ = loaded.specimens
    after = replace(after, same_substrate_as=before.name)
    other = replace(before, name="other", mass=Quantity.from_tolerance(0.024, 1e-6))
    alone, among = (
        astm.evaluate(replace(loaded, specimens=bars)).parameters["sample-2.coating.E"]
        for bars in [(before, after), (before, after, other)]
    )
    assert alone.relative_u == pytest.approx(0.0272, rel=0.02)  # by an independent 3D solution
    assert among.value == pytest.approx(alone.value)
    assert among.u == pytest.approx(alone.u, rel=0.013)  # three standard errors of two runs of 50,000 draws


def test_monte_carlo_against_draws_of_our_own():
    run = astm.evaluate(study(), monte_carlo=200_000).monte_carlo
    rng = np.random.default_rng(1)
    draws = by_gtc(**{key: x + TOLERANCES[key] * rng.uniform(-1, 1, 200_000) for key, x in COP13.items()})
    for name, output in run.outputs.items():
        assert output.u == pytest.approx(draws[name].std(), rel=0.005)
        assert output.interval == pytest.approx(np.quantile(draws[name], [0.025, 0.975]), abs=0.02 * output.u)
    # One rectangular input makes up 79 % of E's variance, so its interval is narrower than a normal one.
    assert run.outputs["steel.E"].linear
    assert not run.outputs["steel.E"].validated
    assert run.failed == 0


def test_draws_in_which_a_film_has_no_modulus_are_counted(root):
    loaded = mnet.load_study(root / "specimens/coated-steel.toml")
    bare, coated, _ = loaded.specimens
    vague = replace(coated, frequencies={"flexural-1": Quantity.from_standard(801.55, 30.0)})
    result = astm.evaluate(replace(loaded, specimens=(bare, vague)), monte_carlo=2000)
    assert 50 < result.monte_carlo.failed < 400
    assert any(f"{result.monte_carlo.failed} of 2000" in text for text in result.warnings)
