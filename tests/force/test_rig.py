"""The simulated rig with the settings of Hassan et al., whose load masses are chains of springs."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.force_coverage import covered, errors, spread
from examples import force_transducer_on_a_simulated_rig
from mnet import InputError, Quantity, force
from mnet.force.report import document
from mnet.force.simulation import Rig

FEW = (25, 100, 250, 500, 1000, 2000.25)


def worst_error(rig, result):
    ratios = [s.sensitivity / list(map(rig.true_sensitivity, s.frequencies)) for s in result.sweeps.values()]
    return np.abs(np.log(ratios)).max()


def test_the_truth_is_recovered_and_rocking_is_removed():
    rig = Rig(errors=False, scatter=0.0, rocking=0.5)
    result = force.calibrate(rig.job())
    assert max(point.rocking for point in result.sweeps["4 kg"].points) > 0.3
    assert worst_error(rig, result) < 0.243**2 / (12 * 200**2)  # the error of a chain of 200 slices
    assert result.static["static_sensitivity"].value / rig.sensitivity == pytest.approx(1, abs=1e-7)
    assert result.static["internal_mass"].value == pytest.approx(rig.internal_mass, abs=1e-6)
    for sweep in result.sweeps.values():
        fit = sweep.second_order.parameters
        assert (fit["stiffness"].value, fit["damping"].value) == pytest.approx((2.4e8, 1500), rel=1e-6)
        rows = [row for point in sweep.points for row in point.magnitude.budget]
        assert max(row.share for row in rows if "repeatability" in row.input) < 1e-12


def test_without_opposites_or_k0_the_same_readings_are_far_off():
    rig = Rig(errors=False, scatter=0.0, frequencies=FEW)
    job = rig.job()
    one_side = [replace(each, position=(0, 0)) for each in job.readings if each.position[0] > 0.04]
    assert worst_error(rig, force.calibrate(replace(job, readings=one_side))) > 0.02
    rigid = [replace(load, height=replace(load.height, value=1e-6)) for load in job.masses]
    assert worst_error(rig, force.calibrate(replace(job, masses=rigid))) > 0.008


def test_the_whole_sweep_from_time_records():
    rig = Rig(errors=False, scatter=0.0, masses=(2.0, 6.0))
    result = force.calibrate(rig.job(records=True))
    assert worst_error(rig, result) < 5e-5  # 0.2 % of noise over 24 records is 1.2e-5
    for name, truth in (("static_sensitivity", rig.sensitivity), ("internal_mass", rig.internal_mass)):
        assert abs(result.static[name].value - truth) < result.static[name].U
    point = result.sweeps["6 kg"].points[-1]
    sine = next(row.contribution for row in point.phase.budget if row.input == "sine approximation phase")
    assert sine == pytest.approx(0.002 * np.sqrt(2 / 4096) * np.sqrt(2 / 24), rel=0.05)
    assert [warning[:15] for warning in result.warnings] == ["Two load masses"]


@pytest.mark.parametrize("only_scatter", [False, True])
def test_intervals_cover_at_their_stated_rate(only_scatter):
    """The bounds are three standard errors of 60 independent results. The benchmark runs more seeds."""
    found = errors(
        Rig(masses=(2.0, 6.0), frequencies=FEW, errors=not only_scatter), range(60), only_scatter=only_scatter
    )
    for name in ("static_sensitivity", "internal_mass", "magnitude", "phase"):
        assert covered(found[name]) > 0.866, name
        assert 0.73 < spread(found[name]) < 1.27, name
    assert min(covered(found["stiffness"]), covered(found["damping"])) > 0.866


def test_monte_carlo_agrees_with_the_linear_budget_and_repeats():
    job = Rig(masses=(2.0, 6.0), frequencies=FEW[::2]).job()
    results = [force.calibrate(job, monte_carlo=20_000, seed=3) for _ in range(2)]
    first, again = (result.sweeps["6 kg"] for result in results)
    section = next(each for each in document(results[0]).sections if each.title.startswith("Linear"))
    assert "Of 12 linear intervals, 12 pass" in section.blocks[0].text
    for point, same in zip(first.points, again.points, strict=True):
        for name, output in point.monte_carlo.outputs.items():
            assert np.ptp(output.interval) / np.ptp(output.linear_interval) == pytest.approx(1, abs=0.04)
            assert output.nonlinearity < 0.01
            assert output.interval == same.monte_carlo.outputs[name].interval


def test_the_example():
    result = force_transducer_on_a_simulated_rig.main()
    for name, truth in (("static_sensitivity", 7e-8), ("internal_mass", 0.25)):
        assert abs(result.static[name].value - truth) < result.static[name].U < 0.004 * truth
    assert result.warnings == ()
    assert "static sensitivity" in str(document(result).results[0].rows)


def test_a_plain_number_is_an_exact_value():
    assert force.LoadMass("a", 2, 0.1, 2e11, 8000).area == pytest.approx(2 / 8000 / 0.1)
    assert force.LowPass(3e4, 2).at(3e4).gain.value == pytest.approx(0.5**0.5)  # -3 dB at the cut-off
    assert force.Response(2, np.pi).factor == pytest.approx(-2)
    assert replace(Rig(frequencies=FEW).job(), internal_mass=0.25).internal_mass == Quantity(0.25, (), "kg")
    f = np.linspace(100, 2000, 20)
    sweep = 1 / (1 - (f / 1100) ** 2 + 0.08j * f / 1100)
    fit = force.fit_second_order(f, sweep, u_magnitude=1e-3, u_phase=1e-3, mass=2)
    assert fit.parameters["stiffness"].value == pytest.approx(2 * (2 * np.pi * 1100) ** 2)  # k = m ω0²


@pytest.mark.parametrize("mounting", [0.01, Quantity(0.01), Quantity.from_standard(0, 0.01)])
def test_a_mounting_that_is_no_component_is_refused_and_not_dropped(mounting):
    with pytest.raises(InputError, match=r"gum\.Component"):
        replace(Rig(frequencies=FEW).job(), mounting=mounting)
