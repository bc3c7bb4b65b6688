"""A study: materials, the specimens made of them, and how to evaluate them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args, get_type_hints

from mnet.errors import InputError, check_limit, located, unknown
from mnet.fe.names import parse_mode_name
from mnet.formatting import listed, number
from mnet.gum import Coverage
from mnet.gum.inputs import check_pairs
from mnet.notices import Warned
from mnet.study.adjustment import Adjustment, adjust
from mnet.study.conditions import Conditions
from mnet.study.design import Goal, Ranges, size_at, stages_of
from mnet.study.history import lineage
from mnet.study.material import Material
from mnet.study.sources import ExtraSource, Tolerance
from mnet.study.specimen import MAX_FREQUENCIES, Rod, Specimen, check_count

MAX_SPECIMENS = 500
#: Of a whole study. Their covariances are dense, so memory grows as their square.
MAX_ALL_FREQUENCIES, MAX_ALL_LAYERS, MAX_ALL_ATTACHMENTS = 4000, 2500, 1000
_SPLIT = "Split the work into several studies."

Weighting = Literal["covariance", "relative", "hz"]
Batch = Literal["independent", "shared"]
TOLERANCES = ("length", "width", "thickness", "coating", "diameter", "mass", "frequency", "clock")


@dataclass(frozen=True)
class Options:
    """How to evaluate a study: the `[options]` table of a study file.

    Args:
        weighting: How the fit weights the frequencies: by the `covariance` that all the inputs give them,
            equally in `relative` terms, or equally in `hz`.
        seed: Seeds every random draw, so that a run can be repeated.
        coverage: The coverage factor or the coverage probability of U. By default k = 2.
        mesh: `default` aims at a relative error of 5e-5 in a frequency, and `fine` at 1e-5.
        thickness_constraint: Whether a measured total thickness constrains the layers.
        modes: The modes that `design` takes as measured on each candidate.
        torsion: The factor in the ASTM formula for G: `B/(1+A)` or `R`.
        coefficients: `exact` sensitivity coefficients for `astm`, or the `simplified` ones of UNCERT CoP 13.
        batch: Whether the tolerances of like readings on like specimens are `independent` errors, which average
            out, or one `shared` error of the instrument. By default `astm` shares them, and the others do not.
        model_error: The standard deviation by which the 3D model is expected to miss each frequency, as a
            fraction. `identify` adds whatever more the residuals show.
    """

    weighting: Weighting = "covariance"
    seed: int = 0
    coverage: Coverage = field(default_factory=Coverage)
    mesh: Literal["default", "fine"] = "default"
    thickness_constraint: bool = True
    modes: tuple[str, ...] = ("flexural-1", "torsional-1")
    torsion: Literal["B/(1+A)", "R"] = "B/(1+A)"
    coefficients: Literal["exact", "simplified"] = "exact"
    batch: Batch | None = None
    model_error: float = 0.0

    def __post_init__(self) -> None:
        kinds = get_type_hints(Options)
        for key in ("weighting", "mesh", "torsion", "coefficients"):
            if getattr(self, key) not in get_args(kinds[key]):
                raise unknown("choice", getattr(self, key), get_args(kinds[key])).at(f"options.{key}")
        if self.batch not in (None, *get_args(Batch)):
            raise unknown("choice", str(self.batch), get_args(Batch)).at("options.batch")
        if not 0 <= self.model_error < 0.1:
            raise InputError(
                f"a model error of {number(self.model_error, '%')} is out of range",
                cure='Give less than 10 %, with its sign, as in "0.3 %".',
                place="options.model_error",
            )
        if self.seed < 0:
            raise InputError("the seed is negative", cure="Give zero or more.", place="options.seed")
        with located("options.modes"):
            check_count("modes", len(self.modes), 1, MAX_FREQUENCIES)
            _check_unique("mode", list(self.modes))
            for name in self.modes:
                parse_mode_name(name)


@dataclass(frozen=True)
class Study(Warned):
    """Everything that a calculation starts from, in SI units.

    `load_study` reads one from a file. The arguments `files`, `rejected`, `rows`, `cells` and `planned` are its
    record of that.

    Args:
        materials: The materials that the specimens name.
        specimens: The bars and plates. With none, and ranges in `design`, a bar of the middle sizes stands
            in.
        options: How to evaluate them.
        title: The heading of the report.
        rods: The cylinders, which only `astm` takes.
        sources: Further sources of uncertainty.
        correlations: The dimensionless correlation coefficient of pairs of inputs, such as `("bar-1.mass",
            "bar-2.mass")`.
        tolerances: The lab's instruments, by the keys of `[tolerances]`. `design` gives them to the values
            that it plans. A loaded study's quantities carry them already, and those built in code do not get
            them.
        files: The files that were read. No output replaces one.
        warnings: What the readers warned of. Every result repeats them.
        rejected: The table's rows that were left out, each with its reason.
        rows: The file and the row of each specimen that came from a table.
        design: What `design` is asked for.
        planned: The names of the values that a design proposed and nobody has measured yet.
        conditions: The air and the supports of every specimen that does not state its own.
        cells: The table as it was understood: each filled cell's place, its content, and what became of it.

    Examples:
        >>> from mnet import Layer, Material, Quantity, Specimen
        >>> thickness = Quantity.from_tolerance(1.5e-3, 5e-6)
        >>> bar = Specimen("bar", 0.1, 0.02, (Layer("steel", thickness),), mass=0.0234)
        >>> Study((Material("steel"),), (bar,)).specimen("bar").height
        0.0015
    """

    materials: tuple[Material, ...]
    specimens: tuple[Specimen, ...] = ()
    options: Options = field(default_factory=Options)
    title: str = ""
    rods: tuple[Rod, ...] = ()
    sources: tuple[ExtraSource, ...] = ()
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)
    tolerances: Mapping[str, Tolerance] = field(default_factory=dict)
    files: tuple[Path, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = ()
    rejected: tuple[InputError, ...] = ()
    rows: Mapping[str, tuple[str, str]] = field(default_factory=dict, compare=False)  # name: file, row
    design: Goal = field(default_factory=Goal)
    planned: tuple[str, ...] = ()
    conditions: Conditions = field(default_factory=Conditions)
    cells: tuple[tuple[str, str, str], ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("materials", "specimens", "rods", "sources"):
            object.__setattr__(self, key, tuple(getattr(self, key)))
        if self.design.optimise and not self.specimens and not self.rods:
            object.__setattr__(self, "specimens", mid_range(self, self.design.optimise))
        with located("specimens"):
            check_count("specimens", len(self.specimens) + len(self.rods), 1, MAX_SPECIMENS)
            _check_totals(self)
            _check_unique(
                "specimen", [each.name for each in self.specimens] + [each.name for each in self.rods]
            )
        with located("materials"):
            _check_unique("material", [material.name for material in self.materials])
        with located("sources"):
            _check_unique("source", [source.name for source in self.sources])
        with located("correlations"):
            check_pairs(self.correlations)
        for kind in (kind for kind in self.tolerances if kind not in TOLERANCES):
            raise unknown("key", kind, TOLERANCES).at("tolerances")
        self._check_materials()
        adjustment = adjust(self.specimens, self._materials, self.sources, self.conditions)
        object.__setattr__(self, "_adjustment", adjustment)
        object.__setattr__(self, "specimens", tuple(adjustment.specimens[s.name] for s in self.specimens))

    @cached_property
    def _materials(self) -> dict[str, Material]:
        return {material.name: material for material in self.materials}

    @cached_property
    def _specimens(self) -> dict[str, Specimen]:
        return {specimen.name: specimen for specimen in self.specimens}

    def material(self, name: str) -> Material:
        """Return the material of a name, or raise InputError with the nearest name.

        Args:
            name: The material's name.
        """
        if name not in self._materials:
            raise unknown("material", name, self._materials)
        return self._materials[name]

    def specimen(self, name: str) -> Specimen:
        """Return the specimen of a name, or raise InputError with the nearest name.

        Args:
            name: The specimen's name.
        """
        if name not in self._specimens:
            raise unknown("specimen", name, self._specimens)
        return self._specimens[name]

    def substrate_of(self, specimen: Specimen) -> Specimen:
        """Return the specimen that is the first stage of another's piece.

        Args:
            specimen: One of the study's. Without `same_substrate_as` it is its own substrate.
        """
        return lineage(specimen, self._specimens)[-1]

    def _check_materials(self) -> None:
        named = [(each.name, layer.material) for each in self.specimens for layer in each.layers]
        for specimen, material in (*named, *((rod.name, rod.material) for rod in self.rods)):
            with located(f"specimens[{specimen}].material"):
                self.material(material)
        for rod in self.rods:
            if rod.mass is None and self.material(rod.material).density is None:
                raise InputError(
                    f"the density is missing, and {rod.name} needs it",
                    cure="Give the density, or the specimen's mass.",
                    place=f"materials.{rod.material}.density",
                )


def adjustment_of(study: Study) -> Adjustment:
    """Return the measurement model of the study's pieces."""
    found: Adjustment = vars(study)["_adjustment"]
    return found


def mid_range(study: Study, ranges: Ranges) -> tuple[Specimen, ...]:
    """Return the stages of the bar that a lab might make without a design, with each size mid-range."""
    for position, (name, _) in enumerate(ranges.layers, 1):
        with located(f"design.optimise.layers[{position}].material"):
            material = study.material(name)
        if material.density is None:
            cure = "Give it, or a guess with its ±."
            raise InputError(
                "the density is needed to propose bars", cure=cure, place=f"materials.{name}.density"
            )
    # This refuses a least size that is too small to measure.
    stages_of("least", [low for low, _ in ranges.sizes], ranges, study.tolerances)
    return stages_of("mid", [size_at(limits, 0.5) for limits in ranges.sizes], ranges, study.tolerances)


def require_measured(study: Study) -> None:
    """Refuse a plan's predicted values, which would only give back the guesses that it was made from."""
    if count := len(study.planned):
        raise InputError(
            f"{count} {'value is' if count == 1 else 'values are'} still to be measured: "
            f"{listed(study.planned)}",
            cure="Put the measured value in place of each one that is marked with ?, and delete the mark.",
        )


def _check_totals(study: Study) -> None:
    frequencies = sum(len(each.frequencies) + len(each.peaks) for each in study.specimens)
    frequencies += sum(len(each.frequencies) for each in study.rods)
    check_limit(frequencies, MAX_ALL_FREQUENCIES, "frequencies and peaks in all", _SPLIT)
    for key, most in (("layers", MAX_ALL_LAYERS), ("attachments", MAX_ALL_ATTACHMENTS)):
        check_limit(sum(len(getattr(each, key)) for each in study.specimens), most, f"{key} in all", _SPLIT)


def _check_unique(kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if not name.strip():
            raise InputError(f"a {kind} has an empty name", cure="Give it one.")
        if count > 1:
            raise InputError(f"the {kind} name {name!r} is a duplicate", cure="Give each its own name.")
