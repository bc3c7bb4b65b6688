"""Names of channels, what they measure, and the frequency axis: all that two arrays must agree on."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mnet.arrays import Floats, Ints
from mnet.errors import InputError
from mnet.formatting import listed, number, plural

Names = tuple[str, ...]

AXES = ("X", "Y", "Z", "RX", "RY", "RZ")
#: How many times each motion is differentiated.
MOTIONS = {"displacement": 0, "velocity": 1, "acceleration": 2}
FRF_KINDS = {"receptance": "displacement", "mobility": "velocity", "accelerance": "acceleration"}
_UNITS = {  # along an axis, and about it
    "displacement": ("m", "rad"),
    "velocity": ("m/s", "rad/s"),
    "acceleration": ("m/s^2", "rad/s^2"),
    "force": ("N", "N m"),
    "pressure": ("Pa", "Pa"),
    "strain": ("m/m", "m/m"),
    "": ("", ""),
}
KINDS = (*FRF_KINDS, *filter(None, _UNITS))
#: Universal files print six digits of the line spacing.
SAME_FREQUENCY = 1e-5

# A node and its direction. They need a sign or a separator between them, unless the node ends in a digit.
_NODE_AND_DIRECTION = re.compile(
    r"\.?(?P<node>.*?[^ :._+-])(?:[ :._]{1,3}|(?=[+-])|(?<=\d))(?P<a>[+-]?)(?P<axis>R?[XYZ])(?P<b>[+-]?)",
    re.IGNORECASE,
)


def canonical(name: str) -> tuple[str, int]:
    """Return the name of the positive direction, and the sign that turns the channel into it.

    >>> canonical("12:-z"), canonical("mount 3 RX+"), canonical("gearbox")
    (('12+Z', -1), ('mount 3+RX', 1), ('gearbox', 1))
    """
    text = str(name).strip().replace("\N{MINUS SIGN}", "-")
    match = _NODE_AND_DIRECTION.fullmatch(text)
    if not match or (match["a"] and match["b"]):
        return text, 1
    return f"{match['node']}+{match['axis'].upper()}", -1 if "-" in (match["a"], match["b"]) else 1


def axis_of(name: str) -> str:
    """Return the one of `AXES` that a canonical name ends in, or ""."""
    _, sign, axis = name.rpartition("+")
    return axis if sign and axis in AXES else ""


def is_rotation(name: str) -> bool:
    return axis_of(name).startswith("R")


def unit_of(quantity: str, name: str) -> str:
    along, about = _UNITS[quantity]
    return about if is_rotation(name) else along


def canonical_names(names: Sequence[str] | str) -> Names:
    """Return the canonical names of one channel or several."""
    return tuple(canonical(name)[0] for name in ([names] if isinstance(names, str) else names))


def names_and_signs(names: Sequence[str] | None, count: int, role: str) -> tuple[Names | None, Floats]:
    """Return the canonical names of `count` distinct channels, and their signs."""
    if names is None:
        return None, np.ones(count)
    names = [names] if isinstance(names, str) else names
    if len(names) != count:
        raise InputError(f"{len(names)} names are given for {count} {role}", cure="Give one name for each.")
    check_distinct(canonical_names(names), role)
    return canonical_names(names), np.array([canonical(name)[1] for name in names], dtype=float)


def check_distinct(names: Sequence[str], role: str) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"the {role} name {listed(twice)} more than once", cure="Name each channel once.")


def positions(wanted: Sequence[str] | str, among: Names | None, role: str) -> Ints:
    """Return the index of each wanted channel, and refuse one that is missing."""
    if among is None:
        raise InputError(f"the {role} have no names", cure="Name them where the measurement is built.")
    index = {name: position for position, name in enumerate(among)}
    if missing := [name for name in canonical_names(wanted) if name not in index]:
        guess = "".join(f"Did you mean {n}? " for n in difflib.get_close_matches(missing[0], among, 1, 0.8))
        raise InputError(f"the {role} lack {listed(missing)}", cure=f"{guess}They are {listed(among, 30)}.")
    return np.array([index[name] for name in canonical_names(wanted)], dtype=np.intp)


def quantities_of(kind: str | Sequence[str] | None, count: int) -> Names:
    """Return what each of `count` responses measures, from one kind for all or one for each."""
    kinds = [kind or ""] * count if kind is None or isinstance(kind, str) else list(kind)
    if len(kinds) != count:
        raise InputError(f"{len(kinds)} kinds are given for {count} responses", cure="Give one, or one each.")
    if unknown := [k for k in kinds if k and k not in KINDS]:
        raise InputError(f"the kind {unknown[0]!r} is unknown", cure=f"Give one of {', '.join(KINDS)}.")
    return tuple(FRF_KINDS.get(k, k) for k in kinds)


def describe_axis(frequencies: Floats) -> str:
    steps = np.diff(frequencies)
    even = len(steps) and np.allclose(steps, steps.mean(), rtol=1e-2, atol=0)
    low, high = (number(end, digits=7) for end in frequencies[[0, -1]])
    spacing = f" in steps of {number(steps.mean(), 'Hz', 7)}" if even else ""
    return f"{len(frequencies)} lines from {low} to {high} Hz{spacing}"


def check_same_axis(first: tuple[str, Floats], second: tuple[str, Floats]) -> None:
    """Refuse two named frequency axes that differ, and show both."""
    (a_name, a), (b_name, b) = first, second
    if a.shape == b.shape and np.allclose(a, b, rtol=SAME_FREQUENCY, atol=1e-12):
        return
    cause = f"the frequency axes differ: {describe_axis(a)} in {a_name}, but {describe_axis(b)} in {b_name}"
    if describe_axis(a) == describe_axis(b):
        line = int(np.argmax(np.abs(a - b)))
        cause += f" (line {line} is at {number(a[line], digits=7)} and at {number(b[line], digits=7)} Hz)"
    raise InputError(cause, cure="Use one line spacing, and a band that both cover. Nothing is interpolated.")


def describe_lines(lines: Sequence[int], frequencies: Floats | None) -> str:
    """Describe runs of neighbouring lines in words.

    >>> describe_lines([0, 4, 5, 6], np.arange(9) * 2.0)
    '4 lines (0 Hz, 8 to 12 Hz)'
    """
    runs = np.split(np.asarray(lines), np.flatnonzero(np.diff(lines) > 1) + 1)
    ends = [dict.fromkeys((run[0], run[-1])) for run in runs]
    if frequencies is None:
        words = ["index " + " to ".join(map(str, end)) for end in ends]
    else:
        words = [" to ".join(number(frequencies[line]) for line in end) + " Hz" for end in ends]
    return f"{plural(len(lines), 'line')} ({listed(words, 6)})"
