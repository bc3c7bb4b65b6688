"""Simulated studies of ten times the usual size and at each stated limit, under caps on memory and time."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tomli_w

import mnet
from benchmarks.process import measure
from mnet.study.model import MAX_ALL_FREQUENCIES, MAX_SPECIMENS
from mnet.study.specimen import MAX_FREQUENCIES, MAX_LAYERS

GIGABYTES, CPU_SECONDS = 4, 600
TOLERANCES = {"length": "0.02 mm", "width": "0.01 mm", "thickness": "0.005 mm", "frequency": "0.1 %"}
STEEL = {"E": "200 GPa", "G": "80 GPa", "density": "7800 ± 10 kg/m^3"}
COATING = {"E": "50 GPa", "G": "20 GPa", "density": "4000 ± 50 kg/m^3"}


def bar(name: str, *layers: tuple[str, float], length: float = 100) -> dict:
    stack = [{"material": material, "thickness": f"{size} mm"} for material, size in layers]
    return {"name": name, "length": f"{length} mm", "width": "20 mm", "layers": stack}


def measured(path: Path, kinds: list[dict], copies: int = 1, count: int | None = None) -> dict:
    """A study of these bars with their model's frequencies, each bar `copies` times, and no starting values."""
    materials = {"steel": STEEL, "coating": COATING}
    path.write_text(tomli_w.dumps({"materials": materials, "specimens": kinds}), encoding="utf-8")
    predicted = mnet.modes(mnet.load_study(path), count=count).specimens
    rng, specimens = np.random.default_rng(0), []
    for kind in kinds * copies:
        modes = [m for m in predicted[kind["name"]].modes if count or m.name in ("flexural-1", "torsional-1")]
        frequencies = {m.name: f"{m.model * rng.uniform(0.999, 1.001):.7g} Hz" for m in modes}
        specimens.append(kind | {"name": f"bar-{len(specimens)}", "frequencies": frequencies})
    unknown = {name: {"density": each["density"]} for name, each in materials.items()}
    return {"materials": unknown, "tolerances": TOLERANCES, "specimens": specimens}


def apart(study: dict) -> dict:
    """Each bar of its own material."""
    names = [each["name"] for each in study["specimens"]]
    specimens = [s | {"layers": [s["layers"][0] | {"material": s["name"]}]} for s in study["specimens"]]
    return study | {"materials": dict.fromkeys(names, study["materials"]["steel"]), "specimens": specimens}


def studies(path: Path) -> Iterator[tuple[str, dict]]:
    bare, coated = bar("bare", ("steel", 1.5)), bar("coated", ("steel", 1.5), ("coating", 0.4))
    for copies in (2, 20, MAX_SPECIMENS // 2):
        yield f"{2 * copies} bars fitted together", measured(path, [bare, coated], copies)
    for copies in (4, 40, MAX_SPECIMENS):
        yield f"{copies} independent bars", apart(measured(path, [bare], copies))
    for count in (3, 30, MAX_FREQUENCIES):
        yield f"{count} modes of one bar", measured(path, [bar("thick", ("steel", 5))], count=count)
    for layers in (2, MAX_LAYERS):
        stack = [("steel", 3 / layers), ("coating", 1 / layers)] * (layers // 2)
        yield f"{layers} layers", measured(path, [bare, bar("stack", *stack)])
    for copies in (5, 50, MAX_SPECIMENS):
        count = MAX_ALL_FREQUENCIES // MAX_SPECIMENS
        yield f"{copies * count} frequencies fitted together", measured(path, [bare], copies, count)
    beyond = measured(path, [bare], MAX_SPECIMENS + 1)
    yield "one bar too many", beyond


def main() -> None:
    print(f"Whole processes, capped at {GIGABYTES} GB of address space and {CPU_SECONDS} s of CPU.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.toml"
        measure("init", "identify", Path(folder) / "warm.toml")
        measure("identify", Path(folder) / "warm.toml")
        for title, study in studies(path):
            path.write_text(tomli_w.dumps(study), encoding="utf-8")
            cost = measure("identify", path, "--json", gigabytes=GIGABYTES, cpu_seconds=CPU_SECONDS)
            print(
                f"{title}: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB, status {cost.status} {cost.message[-150:]}"
            )
            if "bars" in title and len(study["specimens"]) in (40, MAX_SPECIMENS):
                alone = measure("identify", path, "--json", one_core=True)
                print(f"  on one core: {alone.seconds / cost.seconds:.2f} times as long")


if __name__ == "__main__":
    main()
