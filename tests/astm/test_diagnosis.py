from dataclasses import replace

import pytest

import mnet
from mnet import InputError, Material, astm, fe
from mnet.fe.materials import isotropic
from tests.astm.bars import COP13, bar, study

BOTH = pytest.mark.parametrize("method", [astm.evaluate, mnet.identify])


@BOTH
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"ft": 1005.4},
            r"the torsion frequency, 1005.4 Hz, is the suspect.* between about 4\d\d\d Hz and 5\d\d\d Hz",
        ),
        ({"ft": 3066.0}, "torsion frequency.*may be flexural-2"),
        ({"ft": 48960.0}, "torsion frequency, 48960 Hz, is the suspect"),
        ({"ff": 111.24}, "flexural frequency, 111.24 Hz, is the suspect"),
        ({"ff": COP13["ft"], "ft": COP13["ff"]}, "flexural-1 and torsional-1 are probably swapped"),
        ({"b": COP13["t"], "t": COP13["b"]}, "width and thickness are probably swapped"),
    ],
)
def test_a_slip_is_refused_by_name(method, changes, words):
    with pytest.raises(InputError, match=words):
        method(study(bar(**changes)))


@pytest.mark.parametrize("nu", [0.0, 0.3, 0.48])
@pytest.mark.parametrize(("L", "b"), [(3, 2), (5, 1), (8, 0.5), (10, 5), (20, 3), (40, 25), (300, 20)])
def test_no_true_bar_is_refused(L, b, nu):
    simulated = fe.Bar(L * 1e-3, b * 1e-3, [fe.Layer(1e-3, 7800.0, isotropic(200e9, nu))])
    ff, ft = map(float, fe.solve(simulated, ["flexural-1", "torsional-1"]).frequencies)
    true = bar(tolerances={}, L=L * 1e-3, b=b * 1e-3, t=1e-3, m=float(simulated.mass), ff=ff, ft=ft)
    assert astm.diagnose(study(true), true) == ()


@BOTH
def test_swapped_sides_that_are_nearly_equal_are_warned_of(method):
    simulated = fe.Bar(0.1, 0.0056, [fe.Layer(0.005, 7800.0, isotropic(200e9, 0.3))])
    ff, ft = map(float, fe.solve(simulated, ["flexural-1", "torsional-1"]).frequencies)
    result = method(study(bar(L=0.1, b=0.005, t=0.0056, m=float(simulated.mass), ff=ff, ft=ft)))
    assert any("are width and thickness swapped?" in text for text in result.warnings)


def test_swapped_sides_with_no_torsion_frequency():
    swapped = bar(b=COP13["t"], t=COP13["b"], ft=None)
    assert any("are width and thickness swapped?" in text for text in astm.evaluate(study(swapped)).warnings)
    with pytest.raises(InputError, match=r"probably swapped.*against the stated 200 GPa"):
        astm.evaluate(study(swapped, material=Material("steel", {"E": 200e9})))


def test_swapped_frequencies_of_a_coated_bar(root):
    loaded = mnet.load_study(root / "specimens/coated-steel.toml")
    bare, coated, _ = loaded.specimens
    swapped = dict(zip(coated.frequencies, reversed(coated.frequencies.values()), strict=True))
    with pytest.raises(InputError, match=r"sample-2.*probably swapped"):
        astm.evaluate(replace(loaded, specimens=(bare, replace(coated, frequencies=swapped))))


def test_an_anisotropic_bar_gets_apparent_moduli_and_no_nu():
    result = astm.evaluate(study(bar(ft=1500.0), material=Material("steel", symmetry="orthotropic")))
    assert list(result.parameters) == ["steel.E", "steel.G"]
    assert any("apparent values" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"ff": None, "ft": None}, "no fundamental frequency"), ({"L": 0.02, "ft": None}, "at least 1.5 times")],
)
def test_what_the_formulas_cannot_take(changes, words):
    with pytest.raises(InputError, match=words):
        astm.evaluate(study(bar(**changes)))
    result = astm.evaluate(study(bar("odd", **changes), bar()))
    assert list(result.specimens) == ["bar"]
    assert any(text.startswith("odd is left out") and words in text for text in result.warnings)


def test_identify_shows_the_formulas_beside_its_own_result():
    # An independent 3D solution gives 205.8 and 79.04 GPa.
    checks = {each.parameter: each for each in mnet.identify(study()).cross_checks}
    assert checks["steel.E"].difference == pytest.approx(206.12 / 205.8 - 1, abs=3e-4)
    assert checks["steel.G"].difference == pytest.approx(78.53 / 79.04 - 1, abs=3e-4)
