"""Sorts a study's specimens into those that the formulas take, leave aside or refuse."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from mnet.astm.body import MODES, TORSIONAL
from mnet.astm.cross_check import bare_bars, composite_beam, formula_constants, is_composite_beam
from mnet.astm.diagnosis import diagnose
from mnet.astm.piece import Piece
from mnet.astm.ranges import LEAST_SLENDERNESS, is_beam
from mnet.errors import InputError
from mnet.formatting import listed
from mnet.notices import Notice
from mnet.study import Rod, Specimen, Study
from mnet.study.material import stated_modulus

_USE_3D = "Use `mnet identify`, whose 3D model has no such limit."


@dataclass
class Selection:
    """Homogeneous pieces by material, and coated bars with the bare ones that give their substrate's E."""

    batches: dict[str, list[Piece]] = field(default_factory=dict)
    coated: list[tuple[Piece, list[Piece]]] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    rejected: list[InputError] = field(default_factory=list)

    @property
    def pieces(self) -> list[Piece]:
        return [piece for batch in self.batches.values() for piece in batch] + [
            each for each, _ in self.coated
        ]


def select(study: Study) -> Selection:
    chosen = Selection(rejected=list(study.rejected))
    specimens: list[Specimen | Rod] = [*study.specimens, *study.rods]
    pieces = [(specimen, Piece.of(study, specimen)) for specimen in specimens]
    left: list[InputError] = []
    for specimen, piece in pieces:
        chosen.warnings += diagnose(study, specimen)
        try:
            if isinstance(specimen, Specimen) and piece.coatings:
                chosen.coated.append((piece, _references(study, specimen, piece)))
            else:
                _check_homogeneous(study, specimen, piece)
                chosen.batches.setdefault(piece.material.name, []).append(piece)
        except InputError as error:
            row = None if piece.coatings else study.rows.get(piece.name)
            left.append(error.at(row[1], file=row[0]) if row else error.at(f"specimens[{piece.name}]"))
            if row:
                chosen.rejected.append(left[-1])
            else:
                chosen.warnings.append(Notice("unused-specimen", f"{piece.name} is left out: {error}"))
            continue
        chosen.warnings += _unused(specimen, piece)
    if not chosen.pieces:
        raise left[0]
    return chosen


def _check_homogeneous(study: Study, specimen: Specimen | Rod, piece: Piece) -> None:
    body = piece.body(piece.stated)
    if not piece.modes:
        cure = (
            f"Name one of {', '.join(MODES)}. `mnet identify` also takes higher modes and unlabelled peaks."
        )
        raise InputError("no fundamental frequency is given", cure=cure)
    if not is_beam(body):
        cause = f"the formulas need a length of at least {LEAST_SLENDERNESS:g} times the larger side"
        raise InputError(cause, cure=f"Check the dimensions. {_USE_3D}")
    turned = isinstance(specimen, Specimen) and len({layer.orientation for layer in specimen.layers}) > 1
    if turned and not piece.is_isotropic:
        raise InputError("its layers are turned against each other, so it is not homogeneous", cure=_USE_3D)
    failed = piece.is_isotropic and formula_constants(study, specimen) is None
    if failed or (TORSIONAL in piece.modes and not body.modulus(TORSIONAL, 0.0, study.options.torsion) > 0):
        raise InputError(
            "the formulas have no solution for this shape", cure=f"Check the dimensions. {_USE_3D}"
        )


def _references(study: Study, specimen: Specimen, piece: Piece) -> list[Piece]:
    if not is_composite_beam(piece):
        cause = "the composite-beam formula needs a slender bar of two isotropic materials, and flexural-1"
        raise InputError(cause, cure=_USE_3D)
    substrate = piece.material
    bare = [each for each, _ in bare_bars(study, piece)]
    if not bare and "E" not in substrate.known:
        cure = f"Add a bare bar of {substrate.name}, give its E with identify = [], or use `mnet identify`."
        raise InputError("the composite-beam formula needs the substrate's E", cure=cure)
    if composite_beam(study, specimen, {substrate.name: stated_modulus(substrate, "E") or 0.0}) is None:
        cure = "Check the thicknesses, the mass and the substrate's E."
        raise InputError(
            "it is less stiff than its substrate alone, so the coating has no positive E", cure=cure
        )
    return bare


def _unused(specimen: Specimen | Rod, piece: Piece) -> Iterator[Notice]:
    frequencies = [mode for mode in specimen.frequencies if mode not in piece.modes]
    requests = []
    if isinstance(specimen, Specimen):
        if specimen.peaks:
            frequencies.append("the unlabelled peaks")
        requests = [f"the request to identify its {key}" for key in specimen.identify]
    text = (
        f"{piece.name}: the formulas make no use of {listed(frequencies + requests)}; `mnet identify` does."
    )
    if frequencies:
        yield Notice("unused-frequency", text)
    elif requests:
        yield Notice("dimension-not-identified", text)
