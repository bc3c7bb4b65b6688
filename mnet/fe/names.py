"""Names of modes. This module imports nothing heavy, so that a file can be checked at once.

- `flexural-n`, `torsional-n`, `edgewise-n`, `longitudinal-n`: the beam modes along the length.
- `plate-i-j`: bending out of the plane, with i nodes along the length and j ≥ 2 across the width.
- `mixed-xs.ya-r`: a mode with no one shape. It is the r-th lowest that is symmetric (s) under
  x → -x and antisymmetric (a) under y → -y. A bar with no symmetry has plain `mixed-r`.
"""

import re
from difflib import get_close_matches

from mnet.errors import InputError
from mnet.formatting import listed

FAMILIES = ("flexural", "torsional", "edgewise", "longitudinal")
MAX_ORDER = 40
MAX_MODES = 300

_REVERSAL = r"(?:x|y|z|xy|xz|yz|xyz)[sa]"
_NAME = re.compile(
    rf"({'|'.join(FAMILIES)}|plate-(?:0|[1-9][0-9]?)|mixed(?:-{_REVERSAL}(?:\.{_REVERSAL}){{0,2}})?)"
    r"-([1-9][0-9]{0,5})"
)
_SYNONYMS = {"bending": "flexural", "twisting": "torsional", "lateral": "edgewise", "axial": "longitudinal"}


def parse_mode_name(name: str) -> tuple[str, int]:
    """Split a mode's name into its family and its order.

    Args:
        name: A name such as `flexural-1`, `plate-0-2` or `mixed-xs.ya-3`.

    Returns:
        All that stands before the last hyphen, and the number after it.

    Raises:
        InputError: No mode can have this name, or its order is above the limit.

    Examples:
        >>> parse_mode_name("torsional-2")
        ('torsional', 2)
    """
    match = _NAME.fullmatch(name)
    if match is None:
        raise InputError(
            f"unknown mode {name[:60]!r}",
            cure=f"Did you mean {_nearest(name[:60])!r}? The beam modes are "
            f"{listed(f'{family}-n' for family in FAMILIES)}, with n from 1.",
        )
    family, order = match[1], int(match[2])
    along = int(family.removeprefix("plate-")) if family.startswith("plate") else 0
    limit = MAX_MODES if family.startswith("mixed") else MAX_ORDER
    if max(order, along) > limit:
        raise InputError(f"the order of {name!r} is above the limit of {limit}", cure="Use lower modes.")
    if family.startswith("plate") and order < 2:
        raise InputError(
            f"unknown mode {name!r}",
            cure=f"With one node across the width it is torsional: write 'torsional-{max(along, 1)}'.",
        )
    return family, order


def _nearest(name: str) -> str:
    """Return the name of the beam mode that an unknown name most resembles."""
    word = re.sub("[^a-z]", "", name.lower())
    known = [*FAMILIES, *_SYNONYMS]
    starting = [family for family in known if family.startswith(word)]
    family = (starting or get_close_matches(word, known, n=1, cutoff=0))[0]
    number = re.search("[1-9][0-9]?", name)
    return f"{_SYNONYMS.get(family, family)}-{number[0] if number else 1}"
