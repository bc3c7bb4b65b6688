"""The tables of Lauwagie et al. (2004), as recomputed with an independent 3D Ritz solver."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mnet
from tests.studies import TRUTH, changed, paper_set, values, within

SENSITIVITIES = {
    "steel.E": [1.949, 0.051, 2.951, -0.956, 1, -2.995],
    "steel.G": [-0.053, 2.053, 0.975, 0.962, 1, -2.937],
}


def test_sensitivities_of_the_bare_bar():
    result = mnet.identify(paper_set(1))
    keys = ["flexural-1", "torsional-1", "length", "width", "mass", "thickness"]
    for name, expected in SENSITIVITIES.items():
        budget = {row.input: row.relative_sensitivity for row in result.parameters[name].budget}
        found = [budget[f"sample-1.{key}"] for key in keys]
        assert found == approx(expected, abs=1.5e-3)
        # Dimensional analysis: E = (m f²/L)·function of the shape and of the frequencies' ratio.
        assert (sum(found[:2]), found[4], sum(found[2:]) - found[4]) == approx((2, 1, -1), abs=1e-6)
    assert result.parameters["steel.nu"].u == approx(0.00218, rel=0.01)


@pytest.mark.parametrize(
    ("samples", "weighting", "per_cent", "unconstrained"),
    [
        ((1,), "covariance", [0.589, 0.578], None),
        ((1, 2), "covariance", [0.589, 0.578, 6.29, 6.28], 8.03),
        ((1, 3), "covariance", [0.589, 0.578, 2.73, 2.74], 3.83),
        ((2, 3), "covariance", [0.907, 0.893, 4.25, 4.27], 7.36),
        ((1, 2, 3), "hz", [0.509, 0.500, 2.74, 2.75], 3.82),
        ((1, 2, 3), "relative", [0.512, 0.502, 2.77, 2.77], 3.81),
        ((1, 2, 3), "covariance", [0.493, 0.485, 2.67, 2.68], 3.79),
    ],
)
def test_uncertainties_of_the_sets(samples, weighting, per_cent, unconstrained):
    result = mnet.identify(paper_set(*samples, weighting=weighting))
    names = list(TRUTH)[: len(per_cent)]
    assert values(result, names) == approx({name: TRUTH[name] for name in names}, rel=1e-3)
    assert [100 * result.parameters[name].relative_u for name in names] == approx(per_cent, rel=0.015)
    if unconstrained:
        assert 100 * result.u_unconstrained["coating.E"] / 50e9 == approx(unconstrained, rel=0.015)
    for estimate in result.parameters.values():
        assert sum(row.share for row in estimate.budget) == approx(1)
    assert np.linalg.eigvalsh(result.parameters.correlation)[0] > -1e-9
    assert [each.code for each in result.notices] == ([] if len(samples) == 3 else ["model-error-unchecked"])


def test_one_bar_before_and_after_coating():
    result = mnet.identify(changed(paper_set(1, 2), "sample-2", same_substrate_as="sample-1"))
    found = [100 * result.parameters[name].relative_u for name in TRUTH]
    assert found == approx([0.589, 0.578, 2.72, 2.77], rel=0.015)


def test_the_papers_printed_frequencies():
    printed = {"flexural-1": within(797.47, 0.8), "torsional-1": within(2367.66, 2.37)}
    result = mnet.identify(changed(paper_set(1), "sample-1", frequencies=printed))
    assert values(result, ["steel.E", "steel.G"]) == approx(
        {"steel.E": 208.2e9, "steel.G": 80.68e9}, rel=3e-4
    )


def test_the_real_steel_bar_gets_its_doubt(root):
    result = mnet.identify(mnet.load_study(root / "specimens" / "steel-bar.toml"))
    assert values(result, ["steel.E", "steel.G"]) == approx({"steel.E": 213.8e9, "steel.G": 86.3e9}, rel=1e-3)
    (check,) = result.consistency
    assert check.contradicted and check.rms == approx(0.0057, abs=1e-4)
    assert (check.suspects[0].input, check.suspects[0].needed) == (
        "bar.thickness",
        approx(3.179e-3, rel=1e-3),
    )
    assert "contradict" in result.warnings[0] and "bar.thickness" in result.warnings[1]
    assert result.u_scatter["steel.nu"] == result.parameters["steel.nu"].u > 3 * result.u_stated["steel.nu"]


def test_the_real_steel_bar_with_its_thickness_identified(root):
    study = mnet.load_study(root / "specimens" / "steel-bar.toml")
    result = mnet.identify(changed(study, "bar", identify=("thickness",)))
    expected = {"steel.E": 203.3e9, "steel.G": 81.9e9, "bar.thickness": 3.179e-3}
    assert values(result, expected) == approx(expected, rel=1e-3)
    assert result.consistency[0].rms == approx(0.0010, abs=1e-4)
    assert any("from the stated 3.12 mm" in warning for warning in result.warnings)


def test_every_sensitivity_against_identifying_again():
    """Central differences of the whole identification, with a known and uncertain substrate."""
    steel = {"E": within(200e9, 2e9), "nu": within(0.25, 0.01)}
    study = changed(paper_set(3), "steel", constants=steel, identify=(), density=within(7800, 50))
    study = changed(study, "sample-3", thickness=None)
    specimen = study.specimens[0]

    def scaled(quantity, factor):
        return replace(quantity, value=quantity.value * factor)

    def coating(factor):
        return specimen.layers[0], replace(
            specimen.layers[1], thickness=scaled(specimen.layers[1].thickness, factor)
        )

    nudges = {
        "sample-3.width": lambda k: changed(study, "sample-3", width=scaled(specimen.width, k)),
        "sample-3.mass": lambda k: changed(study, "sample-3", mass=scaled(specimen.mass, k)),
        "sample-3.layer-2.thickness": lambda k: changed(study, "sample-3", layers=coating(k)),
        "steel.nu": lambda k: changed(study, "steel", constants=steel | {"nu": scaled(steel["nu"], k)}),
        "steel.E": lambda k: changed(study, "steel", constants=steel | {"E": scaled(steel["E"], k)}),
    }
    estimate = mnet.identify(study).parameters["coating.G"]
    budget = {row.input: row.relative_sensitivity for row in estimate.budget}
    for name, nudged in nudges.items():
        up, down = (mnet.identify(nudged(1 + h)).parameters["coating.G"].value for h in (3e-3, -3e-3))
        assert budget[name] == approx((up - down) / (6e-3 * estimate.value), abs=3e-3)
