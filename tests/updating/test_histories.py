"""Random histories of one piece, against a plain Monte Carlo over its readings that uses nothing of mnet's.

The strip is slender and has no Poisson effect, so Euler's composite beam gives its frequency to 2e-4. Each stage
adds one material, whose E its flexural-1 gives.
"""

from dataclasses import dataclass

import numpy as np
import pytest
import tomli_w

import mnet

DRAWS = 200_000
LENGTH, WIDTH = 0.3, 0.01
MICROMETER, GAUGE, BALANCE, OFFSET = 3e-6, 6e-6, 2e-6, 8e-6


@dataclass
class Stage:
    order: list  # the materials from bottom to top; the last number is the new one, and 0 the substrate
    route: str
    weighed: bool
    blasted: bool


def beam_frequency(layers, length):
    """Each layer is (thickness, density, E)."""
    top = np.cumsum([0 * layers[0][0], *(t for t, _, _ in layers)], axis=0)
    moments = [
        sum(E * (top[i + 1] ** n - top[i] ** n) / n for i, (_, _, E) in enumerate(layers)) for n in (1, 2, 3)
    ]
    rigidity = moments[2] - moments[1] ** 2 / moments[0]
    return 4.730041**2 / (2 * np.pi * length**2) * np.sqrt(rigidity / sum(t * rho for t, rho, _ in layers))


def random_stages(rng):
    stages, gained = [Stage([0], "read", True, False)], False
    for new in range(1, rng.integers(2, 5)):
        order = [*stages[-1].order, new] if rng.random() < 0.5 else [new, *stages[-1].order]
        route = rng.choice(["read", "total", "gain"] + ([] if gained else ["read and total"]))
        gained |= route == "gain"
        flipped = order[::-1] if rng.random() < 0.3 else order
        stages.append(
            Stage(flipped, route, route == "gain" or rng.random() < 0.7, new == 1 and rng.random() < 0.4)
        )
    return stages


class Lab:
    """Writes down each reading, and draws the values that it allows."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.allowed = np.ones(DRAWS, dtype=bool)

    def read(self, true, tolerance, unit):
        value = true + 0.5 * tolerance * self.rng.uniform(-1, 1)
        return (
            f"{value:.12f} ± {tolerance:.12f} {unit}",
            value + tolerance * self.rng.uniform(-1, 1, DRAWS),
            value,
        )


def simulate(seed):
    """Return a study file's tables, and the draws of each material's E."""
    lab = Lab(seed)
    rng, stages = lab.rng, random_stages(lab.rng)
    count = len(stages)
    true_t = [1.5e-3, *rng.uniform(0.15e-3, 0.4e-3, count - 1)]
    true_rho, true_E = (
        [7800, *rng.uniform(3000, 7000, count - 1)],
        [200e9, *rng.uniform(60e9, 150e9, count - 1)],
    )
    has_offset = rng.random() < 0.5
    offset = OFFSET * rng.uniform(-1, 1, DRAWS) * has_offset
    materials = {f"m{n}": {"nu": 0.0, "identify": ["E"]} for n in range(count)}
    stated = {}
    for n, stage in enumerate(stages):
        # A density is stated only where the weighings cannot give it.
        if stage.route == "gain" or not stage.weighed or (n and not stages[n - 1].weighed):
            materials[f"m{n}"]["density"], stated[n], _ = lab.read(true_rho[n], 0.01 * true_rho[n], "kg/m^3")
    length_text, length, _ = lab.read(LENGTH, 5e-5, "m")
    width_text, width, _ = lab.read(WIDTH, 1e-5, "m")
    specimens, t, weighed_rho, E = [], {}, {}, {}
    for n, stage in enumerate(stages):
        entry = {"name": f"s{n}"} | (
            {"same_substrate_as": f"s{n - 1}"} if n else {"length": length_text, "width": width_text}
        )
        layers = {m: {"material": f"m{m}"} for m in stage.order}
        if stage.blasted:
            true_t[0] -= 2e-5
        if stage.blasted or not n:
            layers[0]["thickness"], drawn, _ = lab.read(true_t[0], MICROMETER, "m")
            t[0] = drawn + offset
        if n and "read" in stage.route:
            layers[n]["thickness"], t[n], _ = lab.read(true_t[n], GAUGE, "m")
        if "total" in stage.route:
            entry["thickness"], total, value = lab.read(sum(true_t[: n + 1]), MICROMETER, "m")
            if n in t:
                lab.allowed &= np.abs(sum(t.values()) - offset - value) <= MICROMETER
            else:
                t[n] = total + offset - sum(t.values())
        rho = stated | weighed_rho
        if stage.weighed:
            entry["mass"], mass, _ = lab.read(
                LENGTH * WIDTH * np.dot(true_t[: n + 1], true_rho[: n + 1]), BALANCE, "kg"
            )
            if stage.route == "gain":
                t[n] = (mass / (length * width) - sum(t[m] * rho[m] for m in range(n))) / rho[n]
            else:
                left = mass / (length * width) - sum(t[m] * each for m, each in weighed_rho.items())
                ratios = {m: stated.get(m, 1.0) for m in range(n + 1) if m not in weighed_rho}
                rho |= {
                    m: each * left / sum(t[k] * r for k, r in ratios.items()) for m, each in ratios.items()
                }
            weighed_rho = {m: rho[m] for m in range(n + 1)}
        true_f = beam_frequency([(true_t[m], true_rho[m], true_E[m]) for m in stage.order], LENGTH)
        text, frequency, _ = lab.read(true_f, 2e-4 * true_f, "Hz")
        E[n] = np.full(DRAWS, true_E[n])
        for _ in range(6):  # Newton's method
            now, nudged = (
                beam_frequency([(t[m], rho[m], E[m] * (k if m == n else 1)) for m in stage.order], length)
                ** 2
                for k in (1, 1.001)
            )
            E[n] = E[n] * (1 + 0.001 * (frequency**2 - now) / (nudged - now))
        specimens.append(entry | {"layers": list(layers.values()), "frequencies": {"flexural-1": text}})
    tables = {"materials": materials, "specimens": [specimens[n] for n in rng.permutation(count)]}
    if has_offset:
        tables["sources"] = [{"name": "zero", "on": ["thickness"], "tolerance": f"{OFFSET:.9f} m"}]
    return tables, {f"m{n}.E": each[lab.allowed] for n, each in E.items()}


@pytest.mark.parametrize("seed", range(24))
def test_value_and_u_are_those_of_the_readings(seed, tmp_path):
    tables, draws = simulate(seed)
    (path := tmp_path / "piece.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    found = mnet.identify(mnet.load_study(path)).parameters
    for name, each in draws.items():
        # The beam lacks shear and rotary inertia, which moves a thin layer's E by up to 0.2 %.
        assert found[name].value == pytest.approx(each.mean(), abs=0.05 * each.std() + 0.002 * each.mean()), (
            name
        )
        assert found[name].u == pytest.approx(each.std(), rel=0.025), name
