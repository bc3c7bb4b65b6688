import math
from decimal import Decimal, localcontext

import GTC
import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss

from examples import cantilever_in_3d
from mnet import InputError, Quantity
from mnet import cantilever as c
from mnet.cantilever.notices import anticlastic
from tests.cantilever.simulated import BLADE, NU, L, W, grid

U = Quantity.from_standard


def stresses(x, y, theory, h=1e-6):
    """Plane stress over E, by central differences."""

    def m(dx, dy):
        return np.array(c.in_plane_field(x + dx, y + dy, length=L, width=W, nu=NU, theory=theory))

    (ux, vx), (uy, vy) = (m(h, 0) - m(-h, 0)) / (2 * h), (m(0, h) - m(0, -h)) / (2 * h)
    return (ux + NU * vy) / (1 - NU**2), (vy + NU * ux) / (1 - NU**2), (uy + vx) / (2 + 2 * NU)


def test_the_default_field_has_the_stresses_of_a_beam_under_a_tip_force():
    # Timoshenko and Goodier: σ_x = −P(L − x)y/I, σ_y = 0 and τ = P(W²/4 − y²)/2I; Cowper's shear factor.
    x, y = grid(5)
    load = 1 / (L**3 / 3 + L * W**2 / 12 * 2 * (1 + NU) * (12 + 11 * NU) / (10 + 10 * NU))
    expected = -load * (L - x) * y, 0 * x, load * (W**2 / 4 - y**2) / 2
    assert np.array(stresses(x, y, "elastic")) == pytest.approx(np.array(expected), abs=1e-7)


def test_the_printed_field_is_equations_1_and_2_and_is_not_elastic():
    x, y = grid(5)
    D = L * (11 * NU * W**2 + 20 * L**2 + 12 * W**2)
    m_x = 5 * y * (-3 * NU * W**2 + 2 * NU * y**2 + 12 * L * x - 3 * W**2 - 6 * x**2 + 4 * y**2) / D
    m_y = (
        30 * NU * L * y**2
        + 11 * NU * W**2 * x
        - 30 * NU * x * y**2
        + 30 * L * x**2
        + 12 * W**2 * x
        - 10 * x**3
    )
    found = c.in_plane_field(x, y, length=L, width=W, nu=NU, theory="printed")
    assert np.array(found) == pytest.approx(np.array([m_x, m_y / D]), abs=1e-14)
    assert abs(stresses(L / 2, W / 2, "printed")[2]) > 1  # on an edge that is free


def test_the_3d_model_supports_the_default_field():
    rigid, stepped, modes = cantilever_in_3d.main()
    # Timoshenko's beam gives 461.5 µm; a rigid root, which cannot contract or warp, is a little stiffer.
    assert 0.99 * 0.4615 < rigid["tip"] < 0.4615
    rms = {key: value[10][0] for key, value in rigid.items() if key != "tip"}
    assert rms["elastic", "x"] < 0.13 < 1.6 < rms["printed, sign reversed", "x"] < 70 < rms["printed", "x"]
    assert rigid["elastic", "y"][10][1] < 1.3 < 3 < rigid["elastic", "y"][0][1]
    # Hack et al. measured 516 µm under this load, and 126 and 796 Hz on a blade 0.5 % thinner.
    assert stepped["tip"] == pytest.approx(0.516, rel=0.02)
    assert [frequency for frequency, _ in modes[:2]] == pytest.approx([126, 796], rel=0.03)
    assert stepped["elastic, root turned", "y"][10][1] < 0.6 < 8 < stepped["elastic", "y"][10][1]
    assert stepped["fitted"].passed and not stepped["plain"].passed
    assert modes[1][1].u_d == pytest.approx(anticlastic(BLADE, 2), rel=0.25)


def equation_5(k, xi):
    """As printed, with enough digits to survive its cancellation."""

    def series(s):
        terms = [Decimal(1)]
        for n in range(1, 900):
            terms.append(terms[-1] * s / n)
        a, b, c_, d = (sum(terms[i::4]) for i in range(4))
        return a + c_, b + d, a - c_, b - d  # cosh, sinh, cos, sin

    with localcontext(prec=200):
        lam = Decimal(c.mode_parameter(k))
        for _ in range(5):
            cosh, sinh, cos, sin = series(lam)
            lam -= (1 + cos * cosh) / (cos * sinh - sin * cosh)
        phi = (sinh - sin) / (cosh + cos)
        values = (series(lam * (1 - Decimal(each))) for each in xi)
        return [float((ch + co - phi * (sh + si)) / 2) for ch, sh, co, si in values]


@pytest.mark.parametrize("k", [1, 2, 3, 4, 13, 20, 40])
def test_mode_shapes_match_equation_5_in_long_arithmetic(k):
    xi = [0, 0.003, 0.05, 0.31, 0.5, 0.77, 0.99, 1]
    assert c.mode_shape(k, xi) == pytest.approx(equation_5(k, xi), abs=1e-12)


def test_mode_shapes_are_orthogonal_up_to_the_limit():
    # Blevins: with 1 at the tip, the mean square of each is 1/4.
    nodes, weights = leggauss(500)
    shapes = np.array([c.mode_shape(k, (nodes + 1) / 2) for k in (*range(1, 31), 199, 200)])
    assert shapes * weights / 2 @ shapes.T == pytest.approx(np.eye(32) / 4, abs=1e-11)


@pytest.mark.parametrize(("k", "xi"), [(0, 0.5), (201, 0.5), (1.5, 0.5), (1, 80.0), (1, -0.1), (1, math.nan)])
def test_an_impossible_mode_or_place_is_refused(k, xi):
    with pytest.raises(InputError):
        c.mode_shape(k, xi)


def test_natural_frequencies_and_their_uncertainty():
    blade = c.Cantilever(
        U(0.16001, 12e-6), W, thickness=U(3.98e-3, 8e-6), modulus=U(73.1e9, 1e9), density=2780
    )
    found = c.natural_frequencies(blade, 2)
    # Equation (3) with the blade's own mass, through GTC.
    length, T, E = GTC.ureal(0.16001, 12e-6), GTC.ureal(3.98e-3, 8e-6), GTC.ureal(73.1e9, 1e9)
    f = (
        1.87510407**2
        / (math.tau * length**2)
        * GTC.sqrt(E * W * T**3 / 12 * length / (2780 * W * T * length))
    )
    assert (found["mode-1"].value, found["mode-1"].u) == pytest.approx((f.x, f.u), rel=1e-8)
    assert [each.value for each in found.values()] == pytest.approx([128.8, 807.0], abs=0.05)
