import numpy as np
import pytest
from scipy import stats

from benchmarks import cantilever_coverage
from mnet import InputError, NoAnswerError
from mnet import cantilever as c
from mnet.cantilever.results import calibration_uncertainty
from tests.cantilever.simulated import BLADE, READING, TIP, L, W, calibrated, grid, seen


def only(result, component="y"):
    return result.cases["case"].components[component]


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e150])
def test_the_fit_is_ordinary_least_squares(scale):
    rng = np.random.default_rng(0)
    m = rng.uniform(0, 500, (6, 10))
    measured = 1.03 * m + rng.normal(2, 1, m.shape)
    fit, line = c.compare(scale * m, scale * measured), stats.linregress(m.ravel(), (m - measured).ravel())
    u_d = np.sqrt(((m - measured - line.intercept - line.slope * m) ** 2).sum() / 58)
    assert (fit.beta, fit.u_beta) == pytest.approx((line.slope, line.stderr), rel=1e-9)
    found = np.array([fit.alpha, fit.u_alpha, fit.u_d]) / scale
    assert found == pytest.approx([line.intercept, line.intercept_stderr, u_d], rel=1e-9)


def test_a_large_offset_costs_no_digits():
    m = 1e7 + np.arange(100.0)
    assert c.compare(m, m - 0.25 * (m - 1e7)).beta == pytest.approx(0.25, rel=1e-9)


def test_invalid_points_are_masked_and_counted():
    measured = np.ma.array([0, 1.1, np.nan, 3.3, 99, np.inf, 6.6], mask=[0, 0, 0, 0, 1, 0, 0])
    fit = c.compare(np.arange(7), measured)
    assert (fit.count, fit.masked, fit.beta) == (4, 3, pytest.approx(-0.1))


@pytest.mark.parametrize(
    ("predicted", "measured", "words"),
    [
        ([], [], "too few"),
        ([1, 2], [1, 2], "too few"),
        ([1, 2, 3], [1, 2, np.nan], "too few"),
        ([0.1] * 7, range(7), "constant"),
        ([0] * 7, [0] * 7, "constant"),
        ([1, 2, 3], [1, 2], "shape"),
        ([1, 2, 3], [1j, 2, 3], "real numbers"),
        ([1, 2, 3], [[1], [2, 3]], "real numbers"),
    ],
)
def test_a_fit_that_does_not_exist_is_refused(predicted, measured, words):
    with pytest.raises(InputError, match=words):
        c.compare(predicted, measured)


@pytest.mark.parametrize("fitted", [False, True])
def test_known_faults_come_back_at_the_right_rate(fitted):
    # ±2u covers 95.4 %; three binomial standard deviations of 400 seeds are 3.2 points.
    scores = cantilever_coverage.standard_scores(400, fitted=fitted, rows=8)
    for name, z in scores.items():
        assert np.mean(abs(z) < 2) == pytest.approx(0.954, abs=0.032), name
        assert np.sqrt(np.mean(z**2)) == pytest.approx(1, abs=0.11), name


def test_correlated_residuals_are_noticed_and_independent_ones_are_not():
    alarms, _, _ = cantilever_coverage.correlation(300, window=1)
    assert alarms <= 0.01
    alarms, stated, true = cantilever_coverage.correlation(100, window=5)
    assert alarms == 1 and stated == pytest.approx(true, rel=0.3)


def test_a_sound_system_passes_without_a_warning():
    result = calibrated(seen())
    assert result.passed and not result.warnings
    assert only(result).comparison.u_d == pytest.approx(0.5e-6, rel=0.06)
    assert calibrated(seen(noise=0)).passed


@pytest.mark.parametrize("gain", [1.05, 0.95])
@pytest.mark.parametrize("rotation", [None, "fitted"])
def test_a_scale_error_of_five_per_cent_fails(gain, rotation):
    result = calibrated(seen(gain=gain, noise=0.1e-6), c.InPlane(READING, root_rotation=rotation))
    for component in "xy":
        assert not only(result, component).passed
        assert only(result, component).comparison.beta == pytest.approx(1 - gain, abs=3e-4)
    assert not result.passed


def test_the_verdict_turns_where_the_bands_part_anywhere():
    # With an offset alone they part first at the point whose prediction is most certain.
    least = only(calibrated(seen(noise=0))).u_predicted.min()
    assert only(calibrated(seen(noise=0, offset=1.99 * least))).passed
    failing = only(calibrated(seen(noise=0, offset=2.01 * least)))
    assert not failing.passed and (failing.gaps < 0).mean() > 0.9


@pytest.mark.parametrize(
    ("u_d", "u_m", "u_cal", "largest", "relative", "digits"),
    [
        (3.20, 0.12, 3.20, 239, 1.3, 2),
        (0.064, 0.469, 0.474, 516, 0.1, 3),
        (2.1, 2.0, 2.9, 290, 1.0, 1),
        (1.9, 2.0, 2.8, 290, 1.0, 1),
        (1.6, 2.0, 2.5, 90, 2.8, 1),
        (0.9, 2.0, 2.2, 90, 2.4, 1),
        (1.1, 1.9, 2.2, 42, 5.2, 1),
        (1.6, 1.9, 2.5, 42, 6.0, 1),
    ],
)
def test_table_3_follows_from_its_columns(u_d, u_m, u_cal, largest, relative, digits):
    # Hack et al. round each column, so the last digit may differ by one.
    found = calibration_uncertainty(u_d, u_m)
    assert found == pytest.approx(u_cal, abs=10.0**-digits)
    assert 100 * found / largest == pytest.approx(relative, abs=0.1)


def test_the_calibration_uncertainty_uses_the_largest_prediction():
    arrays = seen()
    for component, span in (("x", 2), ("y", 1)):
        result = only(calibrated(arrays), component)
        corner = c.predict(BLADE, c.InPlane(READING), component, 0.158, 0.019, positioning=0.14e-3)
        assert result.u_cal == pytest.approx(np.hypot(result.comparison.u_d, corner.u), rel=1e-9)
        assert result.relative_u_cal == pytest.approx(result.u_cal / abs(span * corner.value), rel=1e-9)


def test_the_camera_frame_and_the_order_of_the_points_change_nothing():
    arrays = seen(gain=1.01, offset=1e-6)
    axes = stats.special_ortho_group.rvs(3, random_state=1)
    origin, order = np.array([0.3, -0.1, 0.8]), np.random.default_rng(0).permutation(len(arrays["x"]))
    points = (np.outer(arrays["x"] - 0.02, axes[0]) + np.outer(arrays["y"], axes[1]) + origin)[order]
    moves = (np.outer(arrays["u"], axes[0]) + np.outer(arrays["v"], axes[1]))[order]
    frame = c.Frame(origin=origin, x_axis=7 * axes[0], y_axis=axes[1] + 0.1 * axes[0], origin_from_root=0.02)
    turned = dict(zip("xyzuvw", [*(points + moves).T, *moves.T], strict=True))
    result = calibrated({**turned, "deformed": True}, frame=frame)
    for component in "xy":
        ours, plain = only(result, component), only(calibrated(arrays), component)
        for figure in (lambda r: r.comparison.alpha, lambda r: r.comparison.beta, lambda r: r.u_cal):
            assert figure(ours) == pytest.approx(figure(plain), rel=1e-7)
    assert not result.warnings


def modal(k, noise=1e-6):
    x, y = grid()
    return {"x": x, "y": y, "w": np.random.default_rng(0).normal(TIP * c.mode_shape(k, x / L), noise)}


def spoiled(arrays, every=100):
    return {**arrays, "v": np.where(np.arange(len(arrays["v"])) % every, arrays["v"], 0.0)}


A = seen()


@pytest.mark.parametrize(
    ("arrays", "load", "words"),
    [
        ({**A, "y": -A["y"], "v": -A["v"]}, None, "flipped"),
        ({**A, "y": -A["y"]}, None, "flipped"),
        ({**A, "v": -A["v"]}, None, "flipped"),
        ({**A, "x": L - A["x"], "u": -A["u"]}, None, "x axis looks flipped"),
        ({**A, "u": A["v"], "v": A["u"]}, None, "exchanged"),
        ({**A, "x": A["y"] + 0.03, "y": A["x"] - 0.08}, None, "exchanged"),
        ({**A, "y": A["y"] + 0.02}, None, "centre line"),
        (seen(gain=1e-3, noise=1e-9), None, "µm and mm"),
        (seen(gain=25.4), None, "inches"),
        (seen(gain=0), None, "does not follow"),
        (seen(rotation=3e-4), None, "turn by 0.3 mrad"),
        (seen(noise=1e-4), None, "says little"),
        ({**A, "v": None}, None, "gives no m_y"),
        (spoiled(A), None, "far from the rest"),
        ({**A, "z": 0.05 * A["x"], "w": 0 * A["x"]}, None, "tilted by 2.9°"),
        (A, c.InPlane(TIP), "No uncertainty is given for the reading"),
        (A, c.InPlane(READING, theory="printed"), "not an elastic one"),
        (modal(2), c.Resonance(1, READING), "looks like mode 2"),
        (modal(1), c.Resonance(1, 2 * TIP), "peak to peak"),
        (modal(1), c.Resonance(1, -TIP), "z axis looks flipped"),
    ],
)
def test_a_slip_is_named(arrays, load, words):
    assert words in " ".join(calibrated(arrays, load).warnings)


def test_the_frequency_checks_the_number_of_the_mode():
    blade = c.Cantilever(BLADE.length, W, thickness=0.004, modulus=73e9, density=2780)
    assert not calibrated(modal(2), c.Resonance(2, READING, frequency=796), blade).warnings
    assert "near 810.6" in calibrated(modal(2), c.Resonance(2, READING, frequency=126), blade).warnings[0]


@pytest.mark.parametrize(
    ("arrays", "options", "words"),
    [
        (A, {"gauge": c.Gauge(x=(0.001, 0.002))}, "is empty"),
        (A, {"gauge": c.Gauge(x=(0.2, 0.3))}, "is empty"),
        (A, {"gauge": c.Gauge(x=(0.157, 0.16), y=(0.018, 0.02))}, "too few points: 1"),
        (A, {"gauge": c.Gauge(y=(-1e-4, 1e-4))}, "constant"),
        ({**A, "x": 1e3 * A["x"], "y": 1e3 * A["y"]}, {}, "unit or scale looks wrong"),
        ({**A, "x": -A["x"]}, {}, "x axis looks flipped"),
        ({**A, "u": np.nan * A["u"]}, {}, "none of the 1444 points"),
        (modal(1), {}, "no displacement along"),
    ],
)
def test_nothing_to_compare_is_a_clear_error(arrays, options, words):
    with pytest.raises(InputError, match=words):
        calibrated(arrays, **options)


def test_a_rotation_cannot_be_fitted_to_noise():
    with pytest.raises(NoAnswerError, match="rotation"):
        calibrated(seen(gain=0), c.InPlane(READING, root_rotation="fitted"))
