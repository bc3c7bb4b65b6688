"""Values as a study file spells them: the reverse of `quantities`."""

import math
from collections.abc import Mapping, Sequence

import tomli_w

from mnet.gum import Component, Quantity
from mnet.gum.quantity import effective_dof
from mnet.study import Orientation, Tolerance
from mnet.units import si_factor, usual_unit


def literal(value: object) -> str:
    """A TOML value on one line."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(pair(key, literal(each)) for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")


def key_text(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def pair(key: str, text: str) -> str:
    return f"{key_text(key)} = {text}"


def quantity_text(
    quantity: Quantity,
    *,
    default: Tolerance | None = None,
    spelt: bool = False,
    mark: str = "",
    digits: int = 10,
) -> str:
    """Without its uncertainty, if that is the `default` which the reader will give it, unless `spelt`.

    >>> quantity_text(Quantity.from_tolerance(1.5e-3, 5e-6, unit="m"))
    '"1.5 mm ± 0.005 mm"'
    """
    value = mark + _amount(quantity.value, quantity.unit, digits)
    if not spelt and _alike(quantity.components, [default.of(quantity.value)] if default else []):
        return literal(value)
    stated = _uncertainty(quantity.components, quantity.unit)
    return literal(
        f"{value} ± {stated['tolerance']}" if set(stated) == {"tolerance"} else {"value": value, **stated}
    )


def tolerance_fields(tolerance: Tolerance, si: str) -> dict[str, object]:
    return _uncertainty([tolerance.component], "%" if tolerance.relative else si)


def tolerance_text(tolerance: Tolerance, si: str) -> str:
    stated = tolerance_fields(tolerance, si)
    return literal(stated["tolerance"] if set(stated) == {"tolerance"} else stated)


def orientation_text(orientation: Orientation) -> str:
    if orientation.matrix != Orientation().matrix:
        return literal(orientation.matrix)
    return f"[{', '.join(map(quantity_text, orientation.euler))}]"


def _alike(first: Sequence[Component], second: Sequence[Component]) -> bool:
    return len(first) == len(second) and all(
        math.isclose(a.u, b.u) and (a.distribution, a.dof) == (b.distribution, b.dof)
        for a, b in zip(first, second, strict=True)
    )


def _uncertainty(components: Sequence[Component], si: str) -> dict[str, object]:
    """A file holds one tolerance and one standard uncertainty, so all further components join the latter."""
    bounded = [
        c for c in components if c.distribution != "normal" and (math.isinf(c.dof) or len(components) == 1)
    ]
    rest = [each for each in components if each is not next(iter(bounded), None)]
    stated: dict[str, object] = {}
    if bounded or not rest:
        stated["tolerance"] = _amount(bounded[0].half_width if bounded else 0.0, si)
    if bounded and bounded[0].distribution != "rectangular":
        stated["distribution"] = bounded[0].distribution
    if rest:
        stated["standard"] = _amount(math.hypot(*(each.u for each in rest)), si)
    if math.isfinite(dof := effective_dof((each.u, each.dof) for each in rest or bounded)):
        stated["dof"] = round(dof, 6)
    return stated


def _amount(value: float, si: str, digits: int = 10) -> str:
    unit, size = ("%", 0.01) if si == "%" else (usual_unit(si), si_factor(usual_unit(si), si))
    return f"{value / size:.{digits}g} {unit}".rstrip()
