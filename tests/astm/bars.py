"""Studies for the tests of the formulas."""

from mnet import Layer, Material, Options, Quantity, Specimen, Study

# The means of CoP 13's table B1, with the torsion frequency that its reported G needs, and its tolerances.
COP13 = {"L": 0.11916, "b": 0.015036, "t": 0.00300324, "m": 0.042168, "ff": 1112.4, "ft": 4896.0}
TOLERANCES = {"L": 0.5e-3, "b": 1e-5, "t": 1e-5, "m": 2e-4, "ff": 18.0, "ft": 18.0}
MODES = {"ff": "flexural-1", "ft": "torsional-1", "fe": "edgewise-1", "fl": "longitudinal-1"}


def bar(name="bar", tolerances=TOLERANCES, **changes):
    x = {
        key: Quantity.from_tolerance(value, tolerances.get(key, 0.0)) if isinstance(value, float) else value
        for key, value in (COP13 | changes).items()
        if value is not None
    }
    frequencies = {mode: x[key] for key, mode in MODES.items() if key in x}
    return Specimen(name, x["L"], x["b"], (Layer("steel", x["t"]),), mass=x.get("m"), frequencies=frequencies)


def study(*bars, material=None, sources=(), **options):
    return Study((material or Material("steel"),), bars or (bar(),), Options(**options), sources=sources)
