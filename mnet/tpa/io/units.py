"""What a function measures and its factor to SI, from the labels that analysers write.

These labels are no ordinary units: g is an acceleration here, and lb a force.
"""

import re
import unicodedata

from mnet.errors import InputError
from mnet.tpa.channels import MOTIONS, canonical, is_rotation, quantities_of
from mnet.tpa.io.function import Function
from mnet.units import FOOT, UNITS

_LENGTHS = UNITS["m"] | {"ft": FOOT}
_FORCES = {unit: UNITS["N"][unit] for unit in ("N", "kN", "mN", "daN", "kgf", "lbf")}
_FORCES["lb"] = _FORCES["lbf"]
_LOADS = {
    f + arm: size * _LENGTHS.get(arm, 1.0) for f, size in _FORCES.items() for arm in ("", "m", "mm", "in")
}
_PER_TIME = {"": "displacement", "/s": "velocity", "/s2": "acceleration", "/s/s": "acceleration"}
_PER_TIME |= {"s-1": "velocity", "s-2": "acceleration"}
_RESPONSES = {
    **{x + t: (q, size) for x, size in (_LENGTHS | UNITS["rad"]).items() for t, q in _PER_TIME.items()},
    **{unit: ("pressure", UNITS["Pa"][unit]) for unit in ("Pa", "kPa", "MPa", "psi")},
    **{unit: ("force", size) for unit, size in _LOADS.items()},
    **dict.fromkeys(("g", "G", "gn"), ("acceleration", UNITS["m/s^2"]["g_n"])),
    **{f"{unit}/m": ("strain", _LENGTHS[unit]) for unit in ("m", "um")},
}
_LOAD = "|".join(sorted(_LOADS, key=len, reverse=True))
_RATIOS = (  # m/s2/N, 1/N·m/s2 and m/(N·s2), once the brackets and the signs of multiplication are gone
    re.compile(rf"(?P<x>.+)(?P<t>)/(?P<load>{_LOAD})"),
    re.compile(rf"1/(?P<load>{'|'.join(_FORCES)})(?P<x>.+)(?P<t>)"),
    re.compile(rf"(?P<x>[^/]+)/(?P<load>{_LOAD})(?P<t>s2?)"),
)


def quantity_and_factor(
    function: Function, *, kind: str | None = None, unit: str | None = None
) -> tuple[str, float]:
    """Return the quantity and its factor to SI. `unit` overrules the file; `kind` fills in what it leaves open."""
    label = unit or function.unit
    example = "(m/s^2)/N" if function.role == "frf" else "m/s^2"
    cure = f'Say what it holds, as in unit = "{example}", or `ignore` the channel.'
    measured, factor = _parsed(label, function.role == "frf", cure) if label else ("", None)
    if unit and factor:
        return measured, factor
    stated = quantities_of(kind, 1)[0]
    if stated != measured or not measured:
        claims = list(dict.fromkeys(filter(None, (*function.quantities, measured))))
        if len(claims) > 1:
            declared = f"{' and '.join(claims)}, in the unit {label or '?'}"
            raise InputError(f"the file contradicts itself: it declares {declared}", cure=cure)
        if not claims and not stated:
            cure += " For SI values, its `kind` will do."
            raise InputError("the file does not say what this measures", cure=cure)
        measured = claims[0] if claims else stated
        if stated in MOTIONS and measured in MOTIONS and stated != measured:
            raise InputError(f"the file holds {measured}, but the kind is given as {kind}", cure=cure)
    return measured, factor or _system_factor(function, measured)


def is_load(function: Function) -> bool:
    """Tell whether the file declares a force or a moment, by its code or by its unit."""
    return "force" in function.quantities or function.unit.strip("()[] ") in _LOADS


def _parsed(label: str, ratio: bool, cure: str) -> tuple[str, float]:
    text = unicodedata.normalize("NFKC", label).replace("μ", "u").replace("−", "-").replace("sec", "s")
    text = re.sub(r"[\s()\[\]*^·⋅.]", "", text)
    if ratio and text == "1/kg":
        return "acceleration", 1.0
    if not ratio and text in _RESPONSES:
        return _RESPONSES[text]
    for match in filter(None, (pattern.fullmatch(text) for pattern in _RATIOS if ratio)):
        quantity, size = _RESPONSES.get(match["x"] + (match["t"] and "/" + match["t"]), ("force", 0.0))
        if quantity != "force":
            return quantity, size / _LOADS[match["load"]]
    what = "a response per force" if ratio else "a motion, force, pressure or strain"
    raise InputError(f"the unit {label[:40]!r} is not known as {what}", cure=cure)


def _system_factor(function: Function, quantity: str) -> float:
    length, force = function.system
    rotational, moment = (is_rotation(canonical(name)[0]) for name in (function.response, function.reference))
    others = {"force": force * length if rotational else force, "pressure": force / length**2, "strain": 1.0}
    response = others.get(quantity, 1.0 if rotational else length)
    return response / (force * length if moment else force) if function.role == "frf" else response
