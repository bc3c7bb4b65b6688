import numpy as np
import pytest
from scipy import stats

from benchmarks import cantilever_coverage
from mnet import NoAnswerError
from mnet import cantilever as c
from mnet.cantilever.results import calibration_uncertainty
from tests.cantilever.simulated import BLADE, READING, calibrated, seen


def only(result, component="y"):
    return result.cases["case"].components[component]


@pytest.mark.parametrize("fitted", [False, True])
def test_known_faults_come_back_at_the_right_rate(fitted):
    # ±2u covers 95.4 %; three binomial standard deviations of 400 seeds are 3.2 points.
    scores = cantilever_coverage.standard_scores(400, fitted=fitted, rows=8)
    for name, z in scores.items():
        assert np.mean(abs(z) < 2) == pytest.approx(0.954, abs=0.032), name
        assert np.sqrt(np.mean(z**2)) == pytest.approx(1, abs=0.11), name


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


def test_a_rotation_cannot_be_fitted_to_noise():
    with pytest.raises(NoAnswerError, match="rotation"):
        calibrated(seen(gain=0), c.InPlane(READING, root_rotation="fitted"))
