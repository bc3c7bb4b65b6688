from dataclasses import replace

import numpy as np
import pytest

from mnet import InputError
from mnet import cantilever as c
from tests.cantilever.simulated import BLADE, READING, TIP, L, W, calibrated, grid, seen


def modal(k, noise=1e-6):
    x, y = grid()
    return {"x": x, "y": y, "w": np.random.default_rng(0).normal(TIP * c.mode_shape(k, x / L), noise)}


def spoiled(arrays, every=100):
    return {**arrays, "v": np.where(np.arange(len(arrays["v"])) % every, arrays["v"], 0.0)}


A = seen()


@pytest.mark.parametrize(
    ("arrays", "load", "code", "words"),
    [
        ({**A, "y": -A["y"], "v": -A["v"]}, None, "opposite-sign", "flipped"),
        ({**A, "y": -A["y"]}, None, "opposite-sign", "flipped"),
        ({**A, "v": -A["v"]}, None, "opposite-sign", "flipped"),
        ({**A, "x": L - A["x"], "u": -A["u"]}, None, "shape-mismatch", "x axis looks flipped"),
        ({**A, "u": A["v"], "v": A["u"]}, None, "shape-mismatch", "exchanged"),
        ({**A, "x": A["y"] + 0.03, "y": A["x"] - 0.08}, None, "points-off-specimen", "exchanged"),
        ({**A, "y": A["y"] + 0.02}, None, "points-off-specimen", "centre line"),
        (seen(gain=1e-3, noise=1e-9), None, "scale-mismatch", "µm and mm"),
        (seen(gain=25.4), None, "scale-mismatch", "inches"),
        (seen(gain=0), None, "unrelated-field", "does not follow"),
        (seen(rotation=3e-4), None, "root-rotation", "turn by 0.3 mrad"),
        (seen(noise=1e-4), None, "large-uncertainty", "says little"),
        ({**A, "v": None}, None, "missing-component", "gives no m_y"),
        (spoiled(A), None, "outlying-points", "far from the rest"),
        ({**A, "z": 0.05 * A["x"], "w": 0 * A["x"]}, None, "tilted-surface", "tilted by 2.9°"),
        (A, c.InPlane(TIP), "exact-input", "No uncertainty is given for the reading"),
        (A, c.InPlane(READING, theory="printed"), "printed-theory", "not an elastic one"),
        (modal(2), c.Resonance(2, READING, frequency=796), "unused-frequency", "is not checked"),
        ({key: each[::60] for key, each in A.items()}, None, "few-points", "u(d) is itself uncertain"),
        ({**A, "u": np.where(A["x"] < 0.1, np.nan, A["u"])}, None, "many-invalid-points", "are invalid"),
        ({**A, "v": A["v"] + 3e-6 * np.sin(300 * A["x"])}, None, "correlated-residuals", "lens distortion"),
        (modal(2), c.Resonance(1, READING), "shape-mismatch", "looks like mode 2"),
        (modal(1), c.Resonance(1, 2 * TIP), "scale-mismatch", "peak to peak"),
        (modal(1), c.Resonance(1, -TIP), "opposite-sign", "z axis looks flipped"),
    ],
)
def test_a_mistake_is_named(arrays, load, code, words):
    assert words in " ".join(each for each in calibrated(arrays, load).notices if each.code == code)


def test_a_programs_own_warning_on_a_field_is_kept():
    field = replace(c.Field.from_arrays(**A), warnings=("The lens was refocused.",))
    result = c.calibrate(c.Job(BLADE, [c.Case("case", c.InPlane(READING), field)], positioning=0.14e-3))
    assert [(each.code, each.text) for each in result.notices] == [
        ("user-note", "case: The lens was refocused.")
    ]


def test_the_frequency_checks_the_number_of_the_mode():
    blade = c.Cantilever(BLADE.length, W, thickness=0.004, modulus=73e9, density=2780)
    assert not calibrated(modal(2), c.Resonance(2, READING, frequency=796), blade).warnings
    notice = calibrated(modal(2), c.Resonance(2, READING, frequency=126), blade).notices[0]
    assert notice.code == "unexpected-frequency" and "near 810.6" in notice


def test_a_gauge_area_that_reaches_the_root_is_named():
    near = {**A, "x": np.where(A["x"] == A["x"].min(), 0.005, A["x"])}
    assert "gauge-near-root" in [each.code for each in calibrated(near, gauge=c.Gauge(x=(0, L))).notices]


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
