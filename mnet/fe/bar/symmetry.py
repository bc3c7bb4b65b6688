"""The reversals of axes that leave a bar as it is, and the classes into which they split its modes.

A reversal is three bits, one for each axis that it turns round: a mirror, a half turn or the
inversion. A sector is three bits too, one for each mirror under which a field is antisymmetric.
A class is a set of sectors that no reversal of the bar tells apart.
"""

import numpy as np

from mnet.arrays import Floats

Group = tuple[int, ...]
Sectors = tuple[int, ...]

# Mirrors come first, so that they are the ones to appear in names.
REVERSALS = (1, 2, 4, 3, 5, 6, 7)
_STRAIN_SECTORS = (0, 0, 0, 6, 5, 3)
_TOLERANCE = 1e-11


def is_odd(sector: int, reversal: int) -> bool:
    """Tell whether the fields of a sector change sign under a reversal."""
    return (sector & reversal).bit_count() % 2 == 1


def group_of(thickness: Floats, density: Floats, stiffness: Floats) -> Group:
    """Return the reversals that hold for all of these stacks. The layer is the last axis before the 6 × 6."""
    allowed = _TOLERANCE * stiffness[..., :1, :1]
    mirrored = all(np.all(np.abs(v - v[..., ::-1]) <= _TOLERANCE * v) for v in (thickness, density))

    def holds(reversal: int) -> bool:
        signs = np.array([-1.0 if is_odd(sector, reversal) else 1.0 for sector in _STRAIN_SECTORS])
        if reversal & 4 and not mirrored:
            return False
        image = stiffness[..., ::-1, :, :] if reversal & 4 else stiffness
        return bool(np.all(np.abs(image * np.outer(signs, signs) - stiffness) <= allowed))

    return tuple(filter(holds, REVERSALS))


def strains_couple(first: int, second: int, group: Group) -> bool:
    """Tell whether a material with this symmetry may have a C_ij between two strains, in Voigt's order."""
    return not any(is_odd(_STRAIN_SECTORS[first] ^ _STRAIN_SECTORS[second], g) for g in group)


def class_of(sector: int, group: Group) -> Sectors:
    return tuple(other for other in range(8) if not any(is_odd(other ^ sector, g) for g in group))


def classes_of(group: Group) -> list[Sectors]:
    return sorted({class_of(sector, group) for sector in range(8)})


def rigid_modes(sectors: Sectors) -> int:
    """Count a class's rigid modes. A translation is antisymmetric under one mirror, and a rotation under two."""
    return sum(sector.bit_count() in (1, 2) for sector in sectors)


def group_keeping(sectors: Sectors) -> Group:
    """Return the reversals under which the fields of a class are all symmetric, or all antisymmetric."""
    return tuple(g for g in REVERSALS if len({is_odd(sector, g) for sector in sectors}) == 1)


def mixed_family(sectors: Sectors) -> str:
    """Name the family of the modes of this class that have no one shape, such as `mixed-xs.ya`."""
    words, spanned = [], {0}
    for reversal in group_keeping(sectors):
        if reversal not in spanned:
            spanned |= {reversal ^ other for other in spanned}
            axes = "".join(letter for bit, letter in enumerate("xyz") if reversal >> bit & 1)
            words.append(axes + "sa"[is_odd(sectors[0], reversal)])
    return "mixed-" + ".".join(words) if words else "mixed"


def classes_in(family: str, group: Group) -> list[Sectors]:
    """List the classes that make up a mixed family: none, if the bar lacks the symmetry that it names."""
    words = filter(None, family.removeprefix("mixed").removeprefix("-").split("."))
    wanted = [(sum(1 << "xyz".index(letter) for letter in word[:-1]), word[-1] == "a") for word in words]
    return [
        sectors
        for sectors in classes_of(group)
        if all(reversal in group and is_odd(sectors[0], reversal) == odd for reversal, odd in wanted)
    ]
