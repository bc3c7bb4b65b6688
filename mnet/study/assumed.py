"""What is assumed of the constants that an anisotropic material leaves out.

A modulus is assumed by a ratio, such as E1/G13, so it scales with the moduli that are identified. Shear lowers a
plate's bending modes in proportion to that ratio, and its twisting modes to the root. With the root as the input, a
linear budget covers both.
"""

from collections.abc import Collection, Sequence

from mnet.fe.materials import BASES, MAJOR, Symmetry
from mnet.gum import Quantity

#: The middle and half-width of a ratio's root, and of a Poisson's ratio. The ratios run from 1 to 36: an isotropic
#: solid has 1 and 2.6, and spruce has up to 26.
ROOT, POISSON = (3.5, 2.5), (0.25, 0.24)


def open_basis(symmetry: Symmetry, given: Collection[str]) -> tuple[str, ...] | None:
    """Return engineering constants that hold the given ones, if the rest of them can be assumed."""
    if symmetry == "isotropic" or not any(name[0] == "E" for name in given):
        return None
    bases = [basis for basis in BASES[symmetry] if set(given) <= set(basis)]
    # Of G12 and nu12, only the Poisson's ratio is stable over its whole range.
    return min(bases, key=lambda basis: "G12" in basis, default=None)


def assumptions(basis: Sequence[str], missing: Sequence[str]) -> dict[str, Quantity]:
    """Return the input that stands for each missing constant, by the name that `materials.resolved` reads."""
    given = [name for name in basis if name[0] == "E" and name not in missing]
    inputs = {}
    for name in missing:
        if name.startswith("nu"):
            inputs[name if name == "nu" else MAJOR + name] = Quantity.from_tolerance(*POISSON)
            continue
        # A shear modulus goes by a Young's modulus in its own plane.
        plane = [f"E{axis}" for axis in name[1:]] if name[0] == "G" else []
        reference = next((each for each in plane if each in given), (plane or given)[0])
        inputs[f"sqrt({reference}/{name})"] = Quantity.from_tolerance(*ROOT)
    return inputs
