"""The warnings that an identification deserves."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from mnet import fe
from mnet.arrays import Floats
from mnet.fe import materials
from mnet.fe.names import FAMILIES
from mnet.formatting import listed
from mnet.gum import Estimate, Evaluation, Quantity
from mnet.study.checks import modulus_doubt
from mnet.updating.consistency import Consistency, Suspect
from mnet.updating.updater import Fit

#: Above this relative uncertainty the curvature of the model begins to matter.
_NONLINEAR_U = 0.1
_POOR_U, _POOR_U_OF_NU = 0.25, 0.1
_LEAST_PURITY = 0.8
_LEAST_COVERAGE = 0.93
_LARGE_RMS = 0.002
_MOVED_DIMENSION = 3
_BATCH, _UNDERSTATED = 3, 1.2


def of_estimates(parameters: Evaluation, *, sampled: bool) -> Iterator[str]:
    def key(estimate: Estimate) -> str:
        return estimate.name.rpartition(".")[2]

    moduli = [each for each in parameters.values() if each.unit == "Pa" and materials.is_positive(key(each))]
    ratios = [each for each in parameters.values() if not each.unit]
    yield from filter(None, (modulus_doubt(each.name, each.value) for each in moduli))
    poor = [
        f"{each.name} (u = {100 * each.relative_u:.0f} %)" for each in moduli if each.relative_u > _POOR_U
    ]
    poor += [f"{each.name} (u = {each.u:.2g})" for each in ratios if each.u > _POOR_U_OF_NU]
    poor += [
        f"{each.name} (u = {each.u / 1e9:.2g} GPa)"
        for each in parameters.values()
        if _is_loose(each, parameters)
    ]
    if poor:
        yield f"The data hardly determine {listed(poor)}. The budget shows what to improve."
    curved = [each.name for each in moduli if each.relative_u > _NONLINEAR_U]
    curved += [each.name for each in ratios if key(each) == "nu" and each.value + 2 * each.u > 0.5]
    if curved and not sampled:
        yield (
            f"The uncertainty of {listed(curved)} is too large for the linear budget to be trusted unchecked. "
            "Run again with --monte-carlo 10000, and report its interval."
        )
    for each in ratios:
        if key(each) == "nu" and each.value + 2 * each.u < 0:
            yield (
                f"{each.name} = {each.value:.2f} is negative, which is rare in an isotropic solid. Check the "
                "mode names and the dimensions; the material may also be anisotropic."
            )
    if few := [
        each.name for each in parameters.values() if each.dof < 20 and each.probability < _LEAST_COVERAGE
    ]:
        yield (
            f"With few degrees of freedom or a small k, ±U covers less than {100 * _LEAST_COVERAGE:.0f} % for "
            f"{listed(few)}. Set probability = 0.95 under [options], or take more readings."
        )


def _is_loose(estimate: Estimate, parameters: Evaluation) -> bool:
    """An off-diagonal C_ij may be near zero, so its uncertainty is judged against C11."""
    material, _, key = estimate.name.rpartition(".")
    if estimate.unit != "Pa" or materials.is_positive(key):
        return False
    return estimate.u > _POOR_U * abs(parameters.get(f"{material}.C11", estimate).value)


def of_consistency(check: Consistency, fit: Fit, parameters: Evaluation) -> Iterator[str]:
    rms = f"The residuals have an rms of {100 * check.rms:.2g} %"
    if check.contradicted:
        yield (
            f"The data of {listed(list(check.specimens))} contradict the stated uncertainties: χ² = "
            f"{check.chi_squared:.3g} for {check.dof} degrees of freedom. {rms}. An input is wrong, a mode is "
            "misnamed, or the material is not as modelled, so the stated uncertainties are too small. "
            + 'Covariance weighting relies on them: compare weighting = "relative".'
            * (fit.weighting == "covariance")
        ).strip()
    elif check.chi_squared is None and check.rms > _LARGE_RMS:
        yield f"{rms}, which is more than a sound bar gives, and no stated uncertainty accounts for it."
    if check.suspects:
        options = "; or ".join(_suspicion(each, parameters) for each in check.suspects)
        anisotropy = all(material.symmetry == "isotropic" for material in fit.problem.materials)
        yield (
            f"One wrong input would explain the residuals: {options}. Measure again, or let the study identify "
            "that dimension."
            + " An anisotropic material, such as rolled stock, has a like effect."
            * anisotropy
        )


def of_dimensions(fit: Fit, stated: Mapping[str, float], parameters: Evaluation) -> Iterator[str]:
    for name, value in fit.problem.dimensions.items():
        found = parameters[name]
        if abs(found.value - value) > _MOVED_DIMENSION * np.hypot(found.u, stated[name]):
            yield (
                f"{name} is identified as {found.value * 1e3:.4g} mm, {100 * (found.value / value - 1):+.2g} % from "
                f"the stated {value * 1e3:.4g} mm. Either that reading is wrong, or the fit has absorbed something "
                "else, such as anisotropy."
            )


def of_batches(fit: Fit, parameters: Evaluation) -> Iterator[str]:
    """Independent errors average out over like bars, but the offset of the one gauge that measured them does not."""
    inputs = parameters.inputs
    for material in fit.problem.materials:
        bars = [s.name for s in fit.problem.specimens if [x.material for x in s.layers] == [material.name]]
        modulus = parameters.get(f"{material.name}.{material.unknown[0]}") if material.unknown else None
        if len(bars) < _BATCH or modulus is None:
            continue
        gradient, variance = parameters.jacobian[parameters.names.index(modulus.name)], modulus.u**2
        for kind in ("length", "width", "thickness", "mass"):
            names = [name for bar in bars if (name := f"{bar}.{kind}") in inputs.quantities]
            effects = np.array([gradient[inputs.column(x)] * _gauge_u(inputs.quantities[x]) for x in names])
            variance += effects.sum() ** 2 - effects @ effects
        if variance > (_UNDERSTATED * modulus.u) ** 2:
            yield (
                f"The tolerances of the {len(bars)} bars of {material.name} are taken as independent, so they "
                f"average out. If they are the offsets of one set of instruments, u({modulus.name}) is "
                f"{variance**0.5 / modulus.u:.1f} times as large: state each offset under [[sources]]."
            )


def _gauge_u(quantity: Quantity) -> float:
    """The Type B part, unless the study has already said which error is shared."""
    if any(each.shared for each in quantity.components):
        return 0.0
    return math.hypot(*(each.u for each in quantity.components if each.type == "B"))


def of_mesh(fit: Fit, errors: Floats, parameters: Evaluation) -> Iterator[str]:
    """The mesh errs in one direction, but by unlike amounts, so the bound adds the effects' sizes."""
    bounds = dict(zip(fit.results, np.abs(fit.result_gain) @ errors, strict=True))
    coarse = [n for n, bound in bounds.items() if n in parameters and bound > parameters[n].u / 3 > 0]
    if coarse:
        cure = "Use --fine." if fit.problem.study.options.mesh == "default" else "Allow for it."
        yield f"The mesh's error may move {listed(coarse)} by more than a third of its uncertainty. {cure}"


def of_shapes(specimen: str, modes: fe.Modes) -> Iterator[str]:
    pairs = zip(modes.names, modes.purity, strict=True)
    if mixed := [name for name, purity in pairs if purity < _LEAST_PURITY and name.startswith(FAMILIES)]:
        yield f"{specimen}: the shape of {listed(mixed)} is mixed with another. See the report's pictures."


def _suspicion(suspect: Suspect, parameters: Evaluation) -> str:
    size, unit = {"m": (1e-3, "mm"), "kg": (1e-3, "g"), "Pa": (1e9, "GPa")}.get(
        suspect.unit, (1, suspect.unit)
    )
    moduli = [name for name in suspect.results if name in parameters and parameters[name].unit == "Pa"]
    moved = sorted(moduli, key=lambda name: -abs(suspect.results[name] / parameters[name].value - 1))[:2]
    effects = "".join(f", {name} {suspect.results[name] / 1e9:.4g} GPa" for name in sorted(moved))
    return (
        f"{suspect.input}, if it is {suspect.needed / size:.5g} {unit} and not {suspect.stated / size:.5g} "
        f"(then rms {100 * suspect.rms:.2g} %{effects})"
    )
