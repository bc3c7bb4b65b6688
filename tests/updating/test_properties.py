"""Laws that any right identification obeys. The expected values follow from dimensional analysis or symmetry."""

import re
from dataclasses import replace

import numpy as np
import pytest

import mnet
from mnet import Layer, Quantity, Study
from tests.studies import COATED_STEEL, bar, changed, isotropic, paper_set, simulated, values, without_starts


@pytest.fixture(scope="module")
def plain():
    return mnet.identify(paper_set(1, 3))


def scaled(quantity, factor):
    components = tuple(replace(each, u=each.u * factor) for each in quantity.components)
    return Quantity(quantity.value * factor, components, quantity.unit)


def relative_u(result):
    return {name: each.relative_u for name, each in result.parameters.items()}


def test_scaling_size_mass_and_time_scales_the_moduli(plain):
    size, mass, rate = 0.1, 0.004, 7.0
    specimens = [
        replace(
            each,
            length=scaled(each.length, size),
            width=scaled(each.width, size),
            thickness=each.thickness and scaled(each.thickness, size),
            layers=[replace(layer, thickness=scaled(layer.thickness, size)) for layer in each.layers],
            mass=scaled(each.mass, mass),
            frequencies={name: scaled(f, rate) for name, f in each.frequencies.items()},
        )
        for each in plain.study.specimens
    ]
    result = mnet.identify(replace(plain.study, specimens=specimens))
    factors = {name: 1 if name.endswith("nu") else mass * rate**2 / size for name in plain.parameters}
    assert values(result) == pytest.approx({n: x * factors[n] for n, x in values(plain).items()}, rel=1e-5)
    assert relative_u(result) == pytest.approx(relative_u(plain), rel=1e-3)


def test_a_stack_turned_upside_down(plain):
    flipped = changed(plain.study, "sample-3", layers=plain.study.specimen("sample-3").layers[::-1])
    result = mnet.identify(flipped)
    assert values(result) == pytest.approx(values(plain), rel=1e-5)
    assert relative_u(result) == pytest.approx(relative_u(plain), rel=0.01)  # the constraint's sampling


def test_a_layer_split_in_two(plain):
    substrate, coating = plain.study.specimen("sample-3").layers
    rest = replace(substrate.thickness, value=substrate.thickness.value - 5e-4)
    layers = [Layer("steel", Quantity(5e-4)), Layer("steel", rest), coating]
    result = mnet.identify(changed(plain.study, "sample-3", layers=layers))
    # Another mesh: each is good to 5e-5 in frequency, and the coating amplifies that tenfold.
    assert values(result, ["coating.E", "coating.G"]) == pytest.approx(
        values(plain, ["coating.E", "coating.G"]), rel=5e-4
    )
    assert relative_u(result) == pytest.approx(relative_u(plain), rel=0.01)


def test_specimens_materials_and_modes_reordered(plain):
    specimens = [
        replace(each, frequencies=dict(reversed(each.frequencies.items())))
        for each in reversed(plain.study.specimens)
    ]
    result = mnet.identify(Study(plain.study.materials[::-1], specimens))
    assert values(result) == pytest.approx(values(plain), rel=1e-7)
    assert relative_u(result) == pytest.approx(relative_u(plain), rel=1e-6)


def test_units_changed(tmp_path):
    def converted(text, old, new, size):
        def both(match):
            return " ± ".join(f"{float(x) / size:.12e}" for x in match[1].split(" ± ")) + f" {new}"

        return re.sub(rf"([\d.]+(?: ± [\d.]+)?) {re.escape(old)}", both, text)

    text = COATED_STEEL.read_text(encoding="utf-8")
    for units in [("mm", "in", 25.4), ("g", "lb", 453.59237), ("Hz", "kHz", 1e3), ("kg/m^3", "g/cm^3", 1e3)]:
        text = converted(text, *units)
    assert " mm" not in text
    (tmp_path / "imperial.toml").write_text(text, encoding="utf-8")
    metric, imperial = (mnet.identify(mnet.load_study(p)) for p in (COATED_STEEL, tmp_path / "imperial.toml"))
    assert values(imperial) == pytest.approx(values(metric), rel=1e-7)
    assert relative_u(imperial) == pytest.approx(relative_u(metric), rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_identify_after_simulate(seed):
    rng = np.random.default_rng(seed)
    young, nu = 10 ** rng.uniform(1.3, 2.6, 2), rng.uniform(0.05, 0.42, 2)
    materials = [isotropic(name, young[i], nu[i], rng.uniform(2000, 9000)) for i, name in enumerate("ab")]
    length = rng.uniform(50, 150)
    width, thickness = length / rng.uniform(3, 8), length / rng.uniform(25, 60)
    specimens = [
        bar("bare", length, width, ("a", thickness)),
        bar("coated", length, width, ("a", thickness), ("b", thickness * rng.uniform(0.15, 0.5))),
    ]
    modes = ("flexural-1", "flexural-2", "torsional-1")
    result = mnet.identify(without_starts(simulated(materials, specimens, modes)))
    assert list(values(result, ["a.E", "b.E"]).values()) == pytest.approx(young * 1e9, rel=1e-3)
    assert list(values(result, ["a.nu", "b.nu"]).values()) == pytest.approx(nu, abs=2e-3)
    assert np.linalg.eigvalsh(result.parameters.correlation).min() > -1e-10
    for estimate in result.parameters.values():
        assert sum(row.share for row in estimate.budget) == pytest.approx(1)
