"""From a study to the constants of ASTM E1876, with the uncertainty budgets of UNCERT CoP 13."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mnet import gum
from mnet.arrays import Floats
from mnet.astm import notices
from mnet.astm.body import TORSIONAL, USUAL_NU
from mnet.astm.inputs import Pool
from mnet.astm.model import Model, Part, as_arrays, assumed_nu, linearise
from mnet.astm.piece import Piece
from mnet.astm.ranges import formula_errors
from mnet.astm.result import ModeResult, Result, SpecimenResult
from mnet.astm.selection import Selection, select
from mnet.astm.simplified import with_simplified_nu
from mnet.errors import located
from mnet.gum import Estimate, Evaluation, MonteCarlo
from mnet.gum.sampling import Progress, check_draws
from mnet.notices import Notice
from mnet.study import Study
from mnet.study.inputs import study_inputs
from mnet.study.model import require_measured
from mnet.study.notices import input_notices, study_notices

_VALUES_PER_CHUNK = 1_000_000


def evaluate(study: Study, *, monte_carlo: int | None = None, progress: Progress | None = None) -> Result:
    """E, G and ν of each material, from the fundamental frequencies of its bars and rods.

    Several specimens of one material are a batch, whose mean is reported. `monte_carlo` is a number of
    draws with which to check the budgets; `progress` is called with the draws done and their total.
    Raises InputError for a wrong study, or one in which the formulas take no specimen.
    """
    with located(file=str(study.files[0]) if study.files else ""):
        if monte_carlo is not None:
            check_draws(monte_carlo)
        require_measured(study)
        return _evaluate(study, select(study), monte_carlo, progress)


def _evaluate(study: Study, chosen: Selection, monte_carlo: int | None, progress: Progress | None) -> Result:
    single = _pool(study, chosen)
    own = {piece.name: _alone(study, piece, single) for batch in chosen.batches.values() for piece in batch}
    pool = single.copy()
    for material, batch in chosen.batches.items():
        if len(batch) > 1:
            pool.share_instruments(batch)
            pool.add_scatter(material, [{s: y.value for s, y in own[piece.name].items()} for piece in batch])
    parts = _parts(Model(study), chosen)
    exact = linearise(parts, pool.inputs(name for part in parts for name in part.inputs), study)
    linear = exact
    if study.options.coefficients == "simplified":
        linear = _simplified(study, _parts(_frozen(study, exact), chosen, Model(study)), exact, pool)
    specimens = {
        piece.name: _describe(study, piece, own.get(piece.name, {}), exact) for piece in chosen.pieces
    }
    sampled = None if monte_carlo is None else _sample(study, parts, exact, monte_carlo, progress)
    warnings = [*_warnings(study, chosen, specimens, linear, exact), *(sampled.warnings if sampled else ())]
    if sampled and linear is not exact:
        warnings.append(
            Notice(
                "simplified-budget-unchecked",
                "The Monte Carlo run checks the budget with exact derivatives, not the simplified one.",
            )
        )
    return Result(
        study, linear, exact, specimens, sampled, tuple(dict.fromkeys(warnings)), tuple(chosen.rejected)
    )


def _pool(study: Study, chosen: Selection) -> Pool:
    as_measured = replace(study, specimens=tuple(replace(each, identify=()) for each in study.specimens))
    pool = Pool.of(study_inputs(as_measured), study.options.seed)
    assuming = [piece for batch in chosen.batches.values() for piece in batch if piece.assumes_nu]
    assuming += [piece for piece, bare in chosen.coated if not any(each.gives_nu for each in bare)]
    for piece in assuming:
        pool.assume_nu(piece.material)
    return pool


def _parts(model: Model, chosen: Selection, for_coatings: Model | None = None) -> list[Part]:
    """The code of practice has no coefficients for a coating, so that keeps its exact ones."""
    batches = [model.batch_part(batch, material) for material, batch in chosen.batches.items()]
    return batches + [(for_coatings or model).coating_part(piece, bare) for piece, bare in chosen.coated]


def _alone(study: Study, piece: Piece, pool: Pool) -> dict[str, Estimate]:
    part = Model(study).batch_part([piece], piece.name)
    linear = linearise([part], pool.inputs(part.inputs), study)
    if study.options.coefficients == "simplified":
        linear = _simplified(study, [_frozen(study, linear).batch_part([piece], piece.name)], linear, pool)
    return {name.rpartition(".")[2]: estimate for name, estimate in linear.items()}


def _point(linear: Evaluation) -> dict[str, float]:
    return dict(zip(linear.inputs.names, linear.inputs.values, strict=True))


def _frozen(study: Study, exact: Evaluation) -> Model:
    return Model(study, frozen_at=_point(exact))


def _simplified(study: Study, parts: Sequence[Part], exact: Evaluation, pool: Pool) -> Evaluation:
    return with_simplified_nu(linearise(parts, exact.inputs, study), pool, study)


def _describe(study: Study, piece: Piece, own: Mapping[str, Estimate], exact: Evaluation) -> SpecimenResult:
    material, torsion, inputs = piece.material.name, study.options.torsion, exact.inputs
    body = piece.body({name: inputs.values[inputs.column(name)] for name in piece.quantities})
    assumed = inputs.quantities.get(assumed_nu(material))
    nu = own["nu"].value if "nu" in own else assumed.value if assumed else USUAL_NU
    errors = formula_errors(body, nu, torsion) if own and piece.is_isotropic else {}
    modes = []
    for mode, symbol in body.symbols.items() if own else ():
        reported = exact[f"{material}.{'G' if mode == TORSIONAL else 'E'}"].value
        measured = float(body.frequencies[mode])
        model = measured * math.sqrt(reported / own[symbol].value)
        modes.append(ModeResult(mode, symbol, measured, model, errors.get(mode)))
    ratios = (float(side / body.thickness) for side in (body.length, body.width))
    return SpecimenResult(
        piece.name, material, piece.is_rod, float(body.density), next(ratios), next(ratios), own, tuple(modes)
    )


def _sample(
    study: Study, parts: Sequence[Part], exact: Evaluation, draws: int, progress: Progress | None
) -> MonteCarlo:
    formulas = as_arrays(parts, exact.inputs.names)
    is_modulus = np.array([bool(y.unit) for y in exact.values()])

    def model(inputs: Floats) -> Floats:
        results = formulas(inputs)
        return np.where(is_modulus & (results <= 0), np.nan, results)

    return gum.monte_carlo(
        model,
        exact,
        draws,
        seed=study.options.seed,
        probability=study.options.coverage.probability or 0.95,
        chunk=min(50_000, max(1000, _VALUES_PER_CHUNK // len(exact.inputs.names))),
        progress=progress,
    )


def _warnings(
    study: Study,
    chosen: Selection,
    specimens: Mapping[str, SpecimenResult],
    linear: Evaluation,
    exact: Evaluation,
) -> list[Notice]:
    warnings = [*study_notices(study), *chosen.warnings, *input_notices(study, exact.inputs)]
    for batch in chosen.batches.values():
        warnings += notices.specimen_notices(study, batch, specimens)
        warnings += notices.batch_notices(batch, specimens, exact)
    if chosen.coated:
        warnings.append(
            Notice(
                "composite-beam-formula",
                "A coating's E is from the composite-beam formula, which is no part of ASTM E1876 and whose own error "
                "U does not include. Take it as a cross-check on `mnet identify`.",
            )
        )
    return [*warnings, *notices.budget_notices(study, linear, exact)]
