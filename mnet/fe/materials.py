"""Elastic constants of each symmetry, to and from the 6 × 6 stiffness (Voigt order 11 22 33 23 13 12).

Every function takes arrays of constants, and complex ones, so that complex-step derivatives are exact.
νij is the contraction along j under a stress along i. A transversely isotropic material's axis is 3.
"""

from collections.abc import Collection, Mapping
from itertools import combinations, product
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Symmetry = Literal["isotropic", "cubic", "transversely-isotropic", "orthotropic"]
Numbers = NDArray[Any]

_ORTHOTROPIC_C = ("C11", "C22", "C33", "C12", "C13", "C23", "C44", "C55", "C66")
_ORTHOTROPIC_E = ("E1", "E2", "E3", "G12", "G13", "G23", "nu12", "nu13", "nu23")

#: The sets of constants that each fix a material of a symmetry, the preferred one first.
BASES: dict[Symmetry, tuple[tuple[str, ...], ...]] = {
    "isotropic": (*combinations(("E", "G", "nu"), 2), *combinations(("C11", "C44", "C12"), 2)),
    "cubic": (("C11", "C12", "C44"), ("E", "G", "nu")),
    "transversely-isotropic": (
        *(("E1", "E3", "G13", a, b) for a, b in product(("G12", "nu12"), ("nu13", "nu31"))),
        *(("C11", "C33", "C44", a, "C13") for a in ("C12", "C66")),
    ),
    "orthotropic": (_ORTHOTROPIC_E, _ORTHOTROPIC_C),
}

#: Before νij, it means the greater of νij and νji, which is below ½ in most solids however they are turned.
MAJOR = "major-"

# VOIGT[i, j] is the place of the strain ij in 11, 22, 33, 23, 13, 12.
VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_FIRST, _SECOND = np.array([0, 1, 2, 1, 0, 0]), np.array([0, 1, 2, 2, 2, 1])
_SHEAR = {"G": 3, "G23": 3, "G13": 4, "G12": 5}


def constant_names(symmetry: Symmetry) -> tuple[str, ...]:
    """List every constant of a symmetry: the engineering ones, then the C_ij."""
    names = dict.fromkeys(name for basis in BASES[symmetry] for name in basis)
    return tuple(sorted(names, key=lambda name: ("EGnC".index(name[0]), name)))


def unit_of(constant: str) -> str:
    """Return the SI unit of a constant."""
    return "" if constant.startswith(("nu", MAJOR)) or "/" in constant else "Pa"


def is_positive(constant: str) -> bool:
    """Tell whether every stable material has this constant above zero."""
    return constant[0] in "EG" or (constant[0] == "C" and constant[1] == constant[2])


def bases_within(symmetry: Symmetry, names: Collection[str]) -> list[tuple[str, ...]]:
    """List the symmetry's bases whose constants are all among `names`."""
    return [basis for basis in BASES[symmetry] if set(basis) <= set(names)]


def resolved(constants: Mapping[str, Any]) -> dict[str, Any]:
    """Return the constants with G13 in place of `sqrt(E1/G13)`, nu12 in place of `major-nu12`, and so on."""
    c = dict(constants)
    # Young's moduli come first, since the others may refer to them.
    for key in sorted((key for key in c if "/" in key), key=lambda key: key.partition("/")[2]):
        reference, name = key.removeprefix("sqrt(").removesuffix(")").split("/")
        c[name] = c[reference] / c.pop(key) ** 2
    for key in [key for key in c if key.startswith(MAJOR)]:
        along, across = (c.get(f"E{axis}", c["E1"]) for axis in key[-2:])
        c[key.removeprefix(MAJOR)] = c.pop(key) * np.where(np.real(along / across) < 1, along / across, 1)
    return c


def stiffness(symmetry: Symmetry, constants: Mapping[str, Any]) -> Numbers:
    """Build the stiffness (..., 6, 6) in the material's axes, from exactly one of the symmetry's bases."""
    c = _as_orthotropic(symmetry, resolved(constants))
    if "C11" in c:
        return _matrix(*(c[name] for name in _ORTHOTROPIC_C))
    s1, s2, s3 = 1 / c["E1"], 1 / c["E2"], 1 / c["E3"]
    s12, s13, s23 = -c["nu12"] * s1, -c["nu13"] * s1, -c["nu23"] * s2
    return _matrix(*_inverse(s1, s2, s3, s12, s13, s23), c["G23"], c["G13"], c["G12"])


def constants_of(matrix: Numbers, names: Collection[str]) -> dict[str, Numbers]:
    """Return the named constants of a stiffness (..., 6, 6) that is given in the material's axes."""
    c = {name: matrix[..., int(name[1]) - 1, int(name[2]) - 1] for name in _ORTHOTROPIC_C}
    s1, s2, s3, s12, s13, s23 = _inverse(*(c[name] for name in _ORTHOTROPIC_C[:6]))
    c |= {name: matrix[..., index, index] for name, index in _SHEAR.items()}
    c |= {"E": 1 / s1, "E1": 1 / s1, "E2": 1 / s2, "E3": 1 / s3}
    c |= {"nu": -s12 / s1, "nu12": -s12 / s1, "nu13": -s13 / s1, "nu23": -s23 / s2, "nu31": -s13 / s3}
    return {name: c[name] for name in names}


def isotropic(E: Any, nu: Any) -> Numbers:
    """Build the stiffness of an isotropic material.

    Args:
        E: Young's modulus in Pa, as a number or an array.
        nu: Poisson's ratio, dimensionless. It broadcasts with `E`.

    Returns:
        The stiffness in Pa, of shape (..., 6, 6), for engineering shear strains in the order 11 22 33 23 13 12.

    Examples:
        C44 is the shear modulus, E / (2 + 2ν).

        >>> float(isotropic(200e9, 0.25)[3, 3] / 1e9)
        80.0
    """
    return stiffness("isotropic", {"E": E, "nu": nu})


def as_tensor(matrix: Numbers) -> Numbers:
    """Expand the 6 × 6 matrices in the last two axes to tensors C_ijkl."""
    return matrix[..., VOIGT[:, :, None, None], VOIGT]


def stability(matrix: Numbers) -> Numbers:
    """Return the least eigenvalue of the stiffness scaled to a unit diagonal.

    It is positive if the material can exist, and is (1 − 2ν)/(1 − ν) for an isotropic material with ν ≥ 0.
    """
    diagonal = np.diagonal(matrix, axis1=-2, axis2=-1)
    valid = np.asarray(np.isfinite(matrix).all(axis=(-2, -1)) & (diagonal > 0).all(axis=-1))
    scale = np.sqrt(np.where(valid[..., None], diagonal, 1.0))[..., :3]
    block = np.where(valid[..., None, None], matrix[..., :3, :3], -np.eye(3))
    return np.asarray(np.linalg.eigvalsh(block / (scale[..., :, None] * scale[..., None, :]))[..., 0])


def euler_axes(first: Any, tilt: Any, second: Any) -> Numbers:
    """Build Bunge's z-x-z rotation (..., 3, 3), whose rows are the material's axes in the specimen's."""

    def turn(angle: Any, a: int, b: int) -> Numbers:
        angle = np.asarray(angle)
        matrix = np.zeros((*angle.shape, 3, 3), dtype=np.result_type(angle, float))
        matrix[..., 3 - a - b, 3 - a - b] = 1
        matrix[..., a, a] = matrix[..., b, b] = np.cos(angle)
        matrix[..., a, b], matrix[..., b, a] = np.sin(angle), -np.sin(angle)
        return matrix

    return np.asarray(turn(second, 0, 1) @ turn(tilt, 1, 2) @ turn(first, 0, 1))


def rotated(matrix: Numbers, axes: Numbers) -> Numbers:
    """Rotate a stiffness: C_ijkl = R_ai R_bj R_ck R_dl C_abcd, where R is `axes`, as from `euler_axes`."""
    a, b, i, j = _FIRST[:, None], _SECOND[:, None], _FIRST[None], _SECOND[None]
    bond = axes[..., a, i] * axes[..., b, j] + (a != b) * axes[..., b, i] * axes[..., a, j]
    return np.asarray(np.swapaxes(bond, -1, -2) @ matrix @ bond)


def _as_orthotropic(symmetry: Symmetry, c: dict[str, Any]) -> dict[str, Any]:
    """Complete a symmetry's basis to the nine orthotropic C_ij, or the nine engineering constants."""
    if symmetry == "isotropic":
        c = _complete_isotropic(c)
    if symmetry in ("isotropic", "cubic"):
        if "C11" in c:
            return dict(zip(_ORTHOTROPIC_C, 3 * [c["C11"]] + 3 * [c["C12"]] + 3 * [c["C44"]], strict=True))
        return dict(zip(_ORTHOTROPIC_E, 3 * [c["E"]] + 3 * [c["G"]] + 3 * [c["nu"]], strict=True))
    if symmetry == "orthotropic":
        return c
    if "C11" in c:
        c12 = c["C12"] if "C12" in c else c["C11"] - 2 * c["C66"]
        shear = {"C55": c["C44"], "C66": (c["C11"] - c12) / 2}
        return c | shear | {"C22": c["C11"], "C12": c12, "C23": c["C13"]}
    nu12 = c["nu12"] if "nu12" in c else c["E1"] / (2 * c["G12"]) - 1
    nu13 = c["nu13"] if "nu13" in c else c["nu31"] * c["E1"] / c["E3"]
    shear = {"G23": c["G13"], "G12": c["E1"] / (2 + 2 * nu12)}
    return c | shear | {"E2": c["E1"], "nu12": nu12, "nu13": nu13, "nu23": nu13}


def _complete_isotropic(c: dict[str, Any]) -> dict[str, Any]:
    if "C11" in c or "C12" in c:
        shear = c["C44"] if "C44" in c else (c["C11"] - c["C12"]) / 2
        lame = c["C12"] if "C12" in c else c["C11"] - 2 * shear
    else:
        nu = c["nu"] if "nu" in c else c["E"] / (2 * c["G"]) - 1
        shear = c["G"] if "G" in c else c["E"] / (2 + 2 * nu)
        lame = 2 * shear * nu / (1 - 2 * nu)
    return {"C11": lame + 2 * shear, "C12": lame, "C44": shear}


def _inverse(a1: Any, a2: Any, a3: Any, a12: Any, a13: Any, a23: Any) -> tuple[Any, ...]:
    """Invert a symmetric 3 × 3 matrix, and return the entries in the same order."""
    minors = (
        *(a2 * a3 - a23**2, a1 * a3 - a13**2, a1 * a2 - a12**2),
        *(a13 * a23 - a12 * a3, a12 * a23 - a13 * a2, a12 * a13 - a1 * a23),
    )
    determinant = a1 * minors[0] + a12 * minors[3] + a13 * minors[4]
    return tuple(minor / determinant for minor in minors)


def _matrix(*entries: Any) -> Numbers:
    values = np.broadcast_arrays(*entries)
    matrix = np.zeros((*values[0].shape, 6, 6), dtype=np.result_type(*values, float))
    for name, value in zip(_ORTHOTROPIC_C, values, strict=True):
        row, column = int(name[1]) - 1, int(name[2]) - 1
        matrix[..., row, column] = matrix[..., column, row] = value
    return matrix
