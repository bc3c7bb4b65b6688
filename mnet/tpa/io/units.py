"""What a function measures and its factor to SI, from the labels that analysers write.

These labels are no ordinary units: g is an acceleration here, and lb a force.
"""

import re
import unicodedata

from mnet.errors import InputError
from mnet.tpa.channels import MOTIONS, axis_of, canonical, quantities_of
from mnet.tpa.io.function import Function
from mnet.units import UNITS

_GRAVITY = 9.80665
_LENGTHS = UNITS["m"] | {"ft": 0.3048}
_FORCES = {"N": 1.0, "kN": 1e3, "mN": 1e-3, "daN": 10.0, "kgf": _GRAVITY}
_FORCES |= dict.fromkeys(("lbf", "lb"), UNITS["kg"]["lb"] * _GRAVITY)
_LOADS = {
    f + arm: size * _LENGTHS.get(arm, 1.0) for f, size in _FORCES.items() for arm in ("", "m", "mm", "in")
}
_PER_TIME = {"": "displacement", "/s": "velocity", "/s2": "acceleration", "/s/s": "acceleration"}
_PER_TIME |= {"s-1": "velocity", "s-2": "acceleration"}
_RESPONSES = {
    **{x + t: (q, size) for x, size in (_LENGTHS | UNITS["rad"]).items() for t, q in _PER_TIME.items()},
    **{unit: ("pressure", UNITS["Pa"][unit]) for unit in ("Pa", "kPa", "MPa", "psi")},
    **{unit: ("force", size) for unit, size in _LOADS.items()},
    **dict.fromkeys(("g", "G", "gn"), ("acceleration", _GRAVITY)),
    "m/m": ("strain", 1.0),
    "um/m": ("strain", 1e-6),
}
_LOAD = "|".join(sorted(_LOADS, key=len, reverse=True))
_RATIOS = (  # m/s2/N, 1/N·m/s2 and m/(N·s2), once the brackets and the signs of multiplication are gone
    re.compile(rf"(?P<x>.+)(?P<t>)/(?P<load>{_LOAD})"),
    re.compile(rf"1/(?P<load>{'|'.join(_FORCES)})(?P<x>.+)(?P<t>)"),
    re.compile(rf"(?P<x>[^/]+)/(?P<load>{_LOAD})(?P<t>s2?)"),
)


def meaning(function: Function, *, kind: str | None = None, unit: str | None = None) -> tuple[str, float]:
    """The quantity and the factor to SI. `unit` overrules the file; `kind` fills in what it leaves open."""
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
            cause = (
                f"the file contradicts itself: it declares {' and '.join(claims)}, in the unit {label or '?'}"
            )
            raise InputError(cause, cure=cure)
        if not claims and not stated:
            raise InputError(
                "the file does not say what this measures", cure=f"{cure} For SI values, its `kind` will do."
            )
        measured = claims[0] if claims else stated
        if stated in MOTIONS and measured in MOTIONS and stated != measured:
            raise InputError(f"the file holds {measured}, but the kind is given as {kind}", cure=cure)
    return measured, factor or _by_system(function, measured)


def is_load(function: Function) -> bool:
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


def _by_system(function: Function, quantity: str) -> float:
    length, force = function.system
    turns, twists = (
        axis_of(canonical(name)[0]).startswith("R") for name in (function.response, function.reference)
    )
    others = {"force": force * length**turns, "pressure": force / length**2, "strain": 1.0}
    response = others.get(quantity, 1.0 if turns else length)
    return response / (force * length**twists) if function.role == "frf" else response
