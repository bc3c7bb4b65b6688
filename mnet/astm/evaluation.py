"""From a study to the constants of ASTM E1876, with the uncertainty budgets of UNCERT CoP 13."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mnet import gum
from mnet.arrays import Floats
from mnet.astm.inputs import AvailableInputs, assumed_nu, repeatability
from mnet.astm.model import Submodel, batch_model, coating_model, vectorised
from mnet.astm.notices import result_notices
from mnet.astm.piece import TORSIONAL, USUAL_NU, Piece
from mnet.astm.ranges import formula_errors
from mnet.astm.result import ModeResult, Result, SpecimenResult
from mnet.astm.selection import Selection, not_identified, select
from mnet.errors import located
from mnet.gum import Estimate, Evaluation, Inputs, MonteCarlo, Quantity
from mnet.gum.propagation import complex_step_jacobian
from mnet.gum.sampling import Progress, check_draws
from mnet.progress import counted
from mnet.study import Study
from mnet.study.accounting import check_sources
from mnet.study.model import require_measured

_VALUES_PER_CHUNK = 1_000_000


def evaluate(study: Study, *, monte_carlo: int | None = None, progress: Progress | None = None) -> Result:
    """Compute E, G and ν of each material from the fundamental frequencies of its bars and rods.

    Several specimens of one material are a batch, whose mean is reported. A coated bar gives its coating's E.

    Args:
        study: The measurements. Its `options.torsion` chooses the factor in G, and its
            `options.coefficients` chooses exact derivatives or the simplified ones of CoP 13.
        monte_carlo: The number of draws with which to check the budgets, or None for no such check.
        progress: Called during the Monte Carlo run with the draws done and their total.

    Returns:
        The constants with their budgets, each specimen's own results, and the warnings.

    Raises:
        InputError: The study is wrong, a specimen's data contradict each other, or the formulas take
            no specimen.

    Examples:
        The worked example of CoP 13, which prints E = 206.1 GPa and G = 78.53 GPa:

        >>> import mnet
        >>> result = evaluate(mnet.load_study("specimens/cop13-steel-bar.toml"))
        >>> E, G = result.parameters["steel.E"], result.parameters["steel.G"]
        >>> round(E.value / 1e9, 1), round(E.U / 1e9, 1), round(G.value / 1e9, 2)
        (206.1, 8.7, 78.53)
    """
    with located(file=str(study.files[0]) if study.files else ""):
        if monte_carlo is not None:
            check_draws(monte_carlo)
        require_measured(study)
        check_sources(study)
        of_requests, given = list(not_identified(study)), study
        study = replace(study, specimens=tuple(replace(each, identify=()) for each in study.specimens))
        chosen = select(study)
        chosen.warnings += of_requests
        available = _available_inputs(study, chosen)

        # Each piece is first a single test, since a batch's budget needs the scatter of those results.
        own = {
            piece: _single_test(study, piece, available) for piece in counted("specimen", chosen.homogeneous)
        }
        if study.options.batch != "independent":
            available.share_instruments(chosen.homogeneous)
        for material, batch in chosen.batches.items():
            if len(batch) > 1:
                available.add_scatter(material, [own[piece] for piece in batch])

        models, reported, exact = _budgets(study, chosen, available)
        specimens = {
            p.name: _specimen_result(study, p, own.get(p, {}), exact) for p in (*own, *chosen.coated)
        }
        sampled = None if monte_carlo is None else _monte_carlo(study, models, exact, monte_carlo, progress)
        warnings = dict.fromkeys(result_notices(study, chosen, specimens, reported, exact, sampled))
        return Result(given, reported, exact, specimens, sampled, tuple(warnings), tuple(chosen.rejected))


def _available_inputs(study: Study, chosen: Selection) -> AvailableInputs:
    available = AvailableInputs(study)
    assuming = [piece for piece in chosen.homogeneous if piece.assumes_nu]
    assuming += [piece for piece, bare in chosen.coated.items() if not any(each.gives_nu for each in bare)]
    for piece in assuming:
        available.assume_nu(piece)
    return available


def _single_test(study: Study, piece: Piece, available: AvailableInputs) -> dict[str, Estimate]:
    """Evaluate one piece alone, and return its constants by symbol."""
    _, reported, _ = _budgets(study, Selection({piece.name: [piece]}), available)
    return {name.rpartition(".")[2]: estimate for name, estimate in reported.items()}


def _budgets(
    study: Study, chosen: Selection, available: AvailableInputs
) -> tuple[list[Submodel], Evaluation, Evaluation]:
    """Return the models, their results with the coefficients that the study asks for, and with exact ones."""
    coatings = [coating_model(study, piece, bare) for piece, bare in chosen.coated.items()]
    models = [batch_model(study, label, batch) for label, batch in chosen.batches.items()] + coatings
    inputs = available.take(name for model in models for name in model.inputs)
    exact = _linearise(study, models, inputs)
    if study.options.coefficients == "exact":
        return models, exact, exact
    point = dict(zip(inputs.names, inputs.values, strict=True))
    frozen = [batch_model(study, label, batch, point) for label, batch in chosen.batches.items()]
    # The code of practice has no coefficients for a coating, so that keeps its exact ones.
    simplified = _linearise(study, frozen + coatings, inputs)
    return models, _with_simplified_nu(study, simplified, available), exact


def _linearise(study: Study, models: Sequence[Submodel], inputs: Inputs) -> Evaluation:
    """Propagate the inputs through the models, with derivatives that are exact to round-off."""
    values: dict[str, float] = {}
    rows, present = [], set(inputs.names)
    for model in models:
        names = [name for name in model.inputs if name in present]
        columns = [inputs.column(name) for name in names]
        with np.errstate(all="ignore"):
            found = model.results(dict(zip(names, inputs.values[columns], strict=True)))
            derivatives = complex_step_jacobian(vectorised([model], names), inputs.values[columns])
        values |= {name: float(value) for name, value in found.items()}
        rows.append(np.zeros((len(found), len(inputs.names))))
        rows[-1][:, columns] = derivatives
    return _propagate(study, inputs, values, np.vstack(rows))


def _with_simplified_nu(study: Study, linear: Evaluation, available: AvailableInputs) -> Evaluation:
    """Take u(ν)/ν as the root sum of squares of u(E)/E and u(G)/G, as CoP 13's third worksheet does (A17).

    That is not the derivative of ν = E/2G − 1, which is larger by (1 + ν)/ν, and it takes E and G as
    independent inputs although they come from one bar.
    """
    labels = [name.removesuffix(".nu") for name in linear if name.endswith(".nu")]
    estimates = [linear[f"{label}.{symbol}"] for label in labels for symbol in "EG"]
    moduli = {y.name: Quantity.from_standard(y.value, y.u, dof=y.dof, unit="Pa") for y in estimates}
    inputs = available.take([*linear.inputs.names, *moduli], moduli)
    jacobian = np.zeros((len(linear), len(inputs.names)))
    jacobian[:, [inputs.column(name) for name in linear.inputs.names]] = linear.jacobian
    on_nu = {s.name for s in study.sources if any(word.rpartition(".")[2] == "nu" for word in s.on)}
    for label in labels:
        row, nu = jacobian[linear.names.index(f"{label}.nu")], linear[f"{label}.nu"].value
        row *= [name in on_nu or name == repeatability(label, "nu") for name in inputs.names]
        for symbol, sign in (("E", 1), ("G", -1)):
            row[inputs.column(f"{label}.{symbol}")] = sign * nu / moduli[f"{label}.{symbol}"].value
    return _propagate(study, inputs, {name: y.value for name, y in linear.items()}, jacobian)


def _propagate(study: Study, inputs: Inputs, values: Mapping[str, float], jacobian: Floats) -> Evaluation:
    units, coverage = {name: "" if name.endswith(".nu") else "Pa" for name in values}, study.options.coverage
    return gum.propagate(inputs, values, jacobian, units=units, coverage=coverage, omit_unrelated=True)


def _specimen_result(
    study: Study, piece: Piece, own: Mapping[str, Estimate], exact: Evaluation
) -> SpecimenResult:
    """Describe a piece and its modes. `own` are its constants as a single test, of which a coated bar has none."""
    material, inputs = piece.material.name, exact.inputs
    beam = piece.beam({name: inputs.values[inputs.column(name)] for name in piece.quantities})
    modes = []
    if own:
        nu = own.get("nu") or inputs.quantities.get(assumed_nu(material)) or Quantity(USUAL_NU)
        errors = formula_errors(beam, nu.value, study.options.torsion) if piece.is_isotropic else {}
        for mode, symbol in beam.symbols.items():
            mean = exact[f"{material}.{'G' if mode == TORSIONAL else 'E'}"].value
            measured = float(beam.frequencies[mode])
            model = measured * math.sqrt(mean / own[symbol].value)
            modes.append(ModeResult(mode, symbol, measured, model, errors.get(mode)))
    L_over_t, b_over_t = float(beam.length / beam.thickness), float(beam.width / beam.thickness)
    density = float(beam.density)
    return SpecimenResult(piece.name, material, piece.is_rod, density, L_over_t, b_over_t, own, tuple(modes))


def _monte_carlo(
    study: Study, models: Sequence[Submodel], exact: Evaluation, draws: int, progress: Progress | None
) -> MonteCarlo:
    """Check the exact budgets by sampling. A draw that gives no positive modulus counts as failed."""
    formulas = vectorised(models, exact.inputs.names)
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
