"""Sorts a study's specimens into those that the formulas take, leave aside or refuse."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from mnet.astm.cross_check import bare_bars, composite_beam, formula_constants, is_composite_beam
from mnet.astm.diagnosis import check_specimen
from mnet.astm.piece import FLEXURAL, MODES, TORSIONAL, Piece
from mnet.astm.ranges import LEAST_SLENDERNESS, is_slender
from mnet.errors import InputError
from mnet.formatting import listed, number
from mnet.notices import Notice
from mnet.study import Rod, Specimen, Study
from mnet.study.inputs import bodies_of
from mnet.study.material import stated_modulus

_USE_3D = "Use `mnet identify`, whose 3D model has no such limit."
_CHECK_SIZE = f"Check the dimensions. {_USE_3D}"


@dataclass
class Selection:
    """The specimens that the formulas take.

    Attributes:
        batches: The homogeneous pieces of each material.
        coated: Each coated bar, with the bare ones that give its substrate's E.
        warnings: What was left out or not used.
        rejected: The rows of a table that were left out.
    """

    batches: dict[str, list[Piece]] = field(default_factory=dict)
    coated: dict[Piece, list[Piece]] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    rejected: list[InputError] = field(default_factory=list)

    @property
    def homogeneous(self) -> list[Piece]:
        return [piece for batch in self.batches.values() for piece in batch]


def select(study: Study) -> Selection:
    """Sort the specimens. If the formulas take none, raise the first one's reason."""
    chosen = Selection(rejected=list(study.rejected))
    reasons: list[InputError] = []
    earlier = {each.same_substrate_as for each in study.specimens} - {
        x.name for x in study.specimens if x.peaks
    }
    for specimen in bodies_of(study):
        piece = Piece(study, specimen)
        chosen.warnings += check_specimen(study, specimen)
        try:
            if isinstance(specimen, Specimen) and piece.coatings:
                chosen.coated[piece] = _references(study, specimen, piece)
            else:
                _check_homogeneous(study, specimen, piece)
                chosen.batches.setdefault(piece.material.name, []).append(piece)
        except InputError as error:
            if not piece.coatings and (row := study.rows.get(piece.name)):
                reasons.append(error.at(row[1], file=row[0]))
                chosen.rejected.append(reasons[-1])
            else:
                reasons.append(error.at(f"specimens[{piece.name}]"))
                is_only_gauged = piece.name in earlier and not specimen.frequencies
                if not is_only_gauged:
                    chosen.warnings.append(Notice("unused-specimen", f"{piece.name} is left out: {error}"))
        else:
            chosen.warnings += _unused(specimen, piece)
    if not chosen.batches and not chosen.coated:
        raise reasons[0]
    return chosen


def _check_homogeneous(study: Study, specimen: Specimen | Rod, piece: Piece) -> None:
    if not piece.modes:
        raise InputError(
            "no fundamental frequency is given",
            cure=f"Name one of {listed(MODES)}. `mnet identify` also takes higher modes and unlabelled peaks.",
        )
    if not is_slender(piece.nominal):
        cause = f"the formulas need a length of at least {number(LEAST_SLENDERNESS)} times the larger side"
        raise InputError(cause, cure=_CHECK_SIZE)
    turned = isinstance(specimen, Specimen) and len({layer.orientation for layer in specimen.layers}) > 1
    if turned and not piece.is_isotropic:
        raise InputError("its layers are turned against each other, so it is not homogeneous", cure=_USE_3D)
    failed = piece.is_isotropic and formula_constants(study, specimen) is None
    torsion = study.options.torsion
    if failed or (TORSIONAL in piece.modes and not piece.nominal.modulus(TORSIONAL, 0.0, torsion) > 0):
        raise InputError("the formulas have no solution for this shape", cure=_CHECK_SIZE)


def _references(study: Study, specimen: Specimen, piece: Piece) -> list[Piece]:
    """Return the bare bars that a coated one is compared with, or refuse it."""
    if not is_composite_beam(piece):
        cause = "the composite-beam formula needs a slender bar of two isotropic materials, and flexural-1"
        raise InputError(cause, cure=_USE_3D)
    substrate = piece.material
    bare = [each for each, _ in bare_bars(study, piece)]
    if not bare and "E" not in substrate.known:
        cure = f"Add a bare bar of {substrate.name}, give its E with identify = [], or use `mnet identify`."
        raise InputError("the composite-beam formula needs the substrate's E", cure=cure)
    if composite_beam(study, specimen, {substrate.name: stated_modulus(substrate, "E") or 0.0}) is None:
        cause = "it is less stiff than its substrate alone, so the coating has no positive E"
        raise InputError(cause, cure="Check the thicknesses, the mass and the substrate's E.")
    return bare


def not_identified(study: Study) -> Iterator[Notice]:
    """Say that the formulas take a dimension as it is stated, whatever the study asks."""
    for each in (each for each in study.specimens if each.identify):
        requests = [f"the request to identify its {key}" for key in each.identify]
        yield Notice("dimension-not-identified", _no_use_of(each.name, requests))


def _unused(specimen: Specimen | Rod, piece: Piece) -> Iterator[Notice]:
    used = (FLEXURAL,) if piece.coatings else piece.modes
    frequencies = [mode for mode in specimen.frequencies if mode not in used]
    if isinstance(specimen, Specimen) and specimen.peaks:
        frequencies.append("the unlabelled peaks")
    if frequencies:
        yield Notice("unused-frequency", _no_use_of(piece.name, frequencies))


def _no_use_of(specimen: str, things: list[str]) -> str:
    return f"{specimen}: the formulas make no use of {listed(things)}; `mnet identify` does."
