"""A material: which of its constants are known, and which are to be identified."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mnet.arrays import Floats
from mnet.errors import InputError, located, unknown
from mnet.fe import materials
from mnet.fe.materials import BASES, Symmetry
from mnet.formatting import number
from mnet.gum import Quantity
from mnet.gum.quantity import as_quantity
from mnet.study.assumed import assumptions, open_basis

Matrix = tuple[tuple[float, ...], ...]

#: The least `materials.stability` that the solver is trusted with; an isotropic ν of 0.4995 has it.
LEAST_STABILITY = 0.002
#: Constants given beyond those needed must agree with them to within their rounding.
_AGREE = 0.015


def checked_quantity(value: Quantity | float, unit: str, *, positive: bool = True) -> Quantity:
    """Give a value its SI unit, and check its sign. A plain number is an exact quantity."""
    quantity = as_quantity(value, unit)
    if positive and quantity.value <= 0:
        raise InputError("the value is zero or negative", cure="Give a positive one.")
    if positive and quantity.u > quantity.value / 3**0.5 * (1 + 1e-9):
        raise InputError("the uncertainty reaches below zero", cure="Check its size and its unit.")
    return quantity


@dataclass(frozen=True)
class Orientation:
    """How the material's axes lie in the specimen.

    Args:
        euler: Bunge's three Euler angles, in rad. They turn the axes further than `matrix` does, and may have
            uncertainties.
        matrix: A dimensionless rotation matrix. Its rows are the material's axes in the specimen's (length,
            width, thickness).
    """

    euler: tuple[Quantity, ...] = (Quantity(0.0), Quantity(0.0), Quantity(0.0))
    matrix: Matrix = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

    def __post_init__(self) -> None:
        if len(self.euler) != 3 or [len(row) for row in self.matrix] != [3, 3, 3]:
            raise InputError("three angles or a 3 × 3 matrix are needed", cure="Give one of the two.")
        object.__setattr__(
            self, "euler", tuple(checked_quantity(a, "rad", positive=False) for a in self.euler)
        )
        given = np.array(self.matrix, dtype=float)
        if not (np.abs(given) < 2).all() or np.abs(given @ given.T - np.eye(3)).max() > 2e-3:
            raise InputError(
                "the matrix is no rotation",
                cure="Give three perpendicular unit rows, to three decimals or more.",
            )

    @property
    def base(self) -> Floats:
        """The exact rotation nearest to `matrix`, whose entries are rounded."""
        left, _, right = np.linalg.svd(np.array(self.matrix, dtype=float))
        return np.asarray(left @ right)


@dataclass(frozen=True)
class Material:
    """A material, with the constants that are known and those that are to be identified.

    A plain number is exact, and a `Quantity` has an uncertainty.

    Args:
        name: What specimens call it. Its results are named `name.E` and so on.
        constants: By name, such as `E`, `nu`, `G12` or `C11`: moduli in Pa, and dimensionless Poisson's
            ratios. Those in `identify` are only starting values. An anisotropic material may leave out
            engineering constants that hardly matter, which `identify` then assumes.
        density: In kg/m³. It is needed unless each specimen of the material is weighed and has no other
            material.
        identify: The names of the constants to identify. By default all are, and `()` makes the material
            known.
        symmetry: One of `isotropic`, `cubic`, `transversely-isotropic`, `orthotropic`.
        orientation: How an anisotropic material lies in every layer that has no orientation of its own.
    """

    name: str
    constants: Mapping[str, Quantity] = field(default_factory=dict)
    density: Quantity | None = None
    identify: tuple[str, ...] | None = None
    symmetry: Symmetry = "isotropic"
    orientation: Orientation | None = None

    def __post_init__(self) -> None:
        with located(f"materials.{self.name}"):
            if self.symmetry not in BASES:
                raise unknown("symmetry", self.symmetry, BASES)
            names = materials.constant_names(self.symmetry)
            for constant in (*self.constants, *(self.identify or ())):
                if constant not in names:
                    raise unknown(f"{self.symmetry} constant", constant, names)
            constants = {}
            for name, value in self.constants.items():
                with located(name):
                    constants[name] = checked_quantity(
                        value, materials.unit_of(name), positive=materials.is_positive(name)
                    )
            object.__setattr__(self, "constants", constants)
            if self.density is not None:
                with located("density"):
                    object.__setattr__(self, "density", checked_quantity(self.density, "kg/m^3"))
            self._check_values()
            self._choose_basis()

    @cached_property
    def basis(self) -> tuple[str, ...]:
        """The independent constants that describe the material: the unknown ones and the known ones."""
        return self._choose_basis()

    @cached_property
    def unknown(self) -> tuple[str, ...]:
        """The names of the constants to identify."""
        return tuple(name for name in self.basis if self.identify is None or name in self.identify)

    @cached_property
    def assumed(self) -> tuple[str, ...]:
        """The names of the constants that are neither stated nor to be identified."""
        return tuple(name for name in self.basis if name not in (*self.unknown, *self.constants))

    @cached_property
    def assumptions(self) -> dict[str, Quantity]:
        """The dimensionless input that stands for each assumed constant, such as `sqrt(E1/G13)`, with its range."""
        return assumptions(self.basis, self.assumed)

    @property
    def held(self) -> dict[str, Quantity]:
        """The constants that are held at their stated values, with moduli in Pa."""
        return {
            name: self.constants[name] for name in self.basis if name not in (*self.unknown, *self.assumed)
        }

    @property
    def known(self) -> dict[str, Quantity]:
        """The material's inputs to a fit: the constants that are `held`, with moduli in Pa, and the `assumptions`."""
        return self.held | self.assumptions

    @property
    def stated_stiffness(self) -> Floats | None:
        """The 6 × 6 stiffness in Pa, in the material's axes, if the values that are given or assumed fix it."""
        if complete := materials.bases_within(self.symmetry, self.constants):
            given = {name: self.constants[name] for name in complete[0]}
        elif self.symmetry != "isotropic" and set(self.unknown) <= set(self.constants):
            given = {**self.constants, **self.assumptions}
        else:
            return None
        with np.errstate(all="ignore"):
            values = {name: np.float64(quantity.value) for name, quantity in given.items()}
            return materials.stiffness(self.symmetry, values)

    def _choose_basis(self) -> tuple[str, ...]:
        bases = BASES[self.symmetry]
        if self.identify is None:
            return max(bases, key=lambda basis: len(set(basis) & set(self.constants)))
        wanted = set(self.identify)
        if whole := materials.bases_within(self.symmetry, wanted):
            return whole[0]
        fitting = [
            b for b in materials.bases_within(self.symmetry, wanted | set(self.constants)) if wanted <= set(b)
        ]
        if len(fitting) == 1 or (fitting and not wanted):
            return max(fitting, key=lambda b: sum(bool(self.constants[n].u) for n in b if n not in wanted))
        if fitting:
            spare = sorted(set(fitting[0]) ^ set(fitting[1]))
            raise InputError(
                f"{' and '.join(spare)} cannot both be held fixed", cure="Leave one of them out."
            )
        if basis := open_basis(self.symmetry, wanted | set(self.constants)):
            return basis
        closest = max(
            bases, key=lambda basis: (len(wanted & set(basis)), len(set(self.constants) & set(basis)))
        )
        if not wanted <= set(closest):
            raise InputError(
                f"{', '.join(self.identify)} are not of one set of constants",
                cure=f"Choose among {', '.join(closest)}. The others are derived from them.",
                place="identify",
            )
        missing = [name for name in closest if name not in wanted and name not in self.constants]
        instead = " (or nu)" if self.symmetry == "isotropic" and "G" in missing and "nu" not in wanted else ""
        raise InputError(
            f"{', '.join(missing)}{instead}: neither known nor to be identified",
            cure="Give a value, or add the name to `identify`.",
        )

    def _check_values(self) -> None:
        matrix = self.stated_stiffness
        values = {name: quantity.value for name, quantity in self.constants.items()}
        if self.symmetry == "isotropic":
            nu = stated_nu(self) or 0.0
            if not -0.999 <= nu < 0.4995:
                symbol = "nu" if "nu" in values else "nu = E/2G - 1"
                raise InputError(
                    f"Poisson's ratio {symbol} = {number(nu, digits=4)} is impossible",
                    cure="It lies above -1 and below 0.4995, so E is under 3 G. Check values and units.",
                    place="nu" if "nu" in values else "",
                )
        if matrix is None:
            return
        if not materials.stability(matrix) > 0.99 * LEAST_STABILITY:
            raise InputError(
                "no stable material has these constants: the stiffness is not positive definite",
                cure="Check the C_ij, or the Poisson's ratios: nu12 is the contraction along 2 under E1.",
            )
        for name, implied in materials.constants_of(matrix, values).items():
            if abs(values[name] - implied) > _AGREE * max(abs(float(implied)), 1 / 3):
                raise InputError(
                    f"the other constants imply {number(float(implied), materials.unit_of(name), 4)}",
                    cure=f"Only {len(BASES[self.symmetry][0])} constants are independent: leave one out.",
                    place=name,
                )


def stated_nu(material: Material) -> float | None:
    """Poisson's ratio, where it is given or follows from what is."""
    values = {name: quantity.value for name, quantity in material.constants.items()}
    return values.get("nu", values["E"] / (2 * values["G"]) - 1 if {"E", "G"} <= set(values) else None)


def stated_modulus(material: Material, symbol: str) -> float | None:
    """E or G, where it is given or follows from what is."""
    values = {name: quantity.value for name, quantity in material.constants.items()}
    if symbol in values or not {"E", "G"} & set(values) or "nu" not in values:
        return values.get(symbol)
    ratio = 2 * (1 + values["nu"])
    return values["G"] * ratio if symbol == "E" else values["E"] / ratio
