"""Checks on what the uncertainty cannot see: on-board validation, completeness and conditioning."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Bools, Floats
from mnet.errors import InputError
from mnet.gum import Coverage
from mnet.tpa import channels
from mnet.tpa.forces import aligned
from mnet.tpa.measurements import FEW_REPEATS, as_uncertain
from mnet.tpa.solvers import pseudo_inverse, singular_values
from mnet.tpa.steps import difference
from mnet.tpa.uncertain import Uncertain, common_axis, derived


@dataclass(frozen=True, eq=False)
class Validation:
    """A prediction compared with a measurement. The arrays are (line, response).

    Attributes:
        measured: The measurement, in the prediction's order and of its kind.
        difference: The prediction minus the measurement.
        level: 20 log₁₀(|predicted|/|measured|), in dB.
        distance: The Mahalanobis distance of the complex difference from zero, dimensionless.
        limit: The distance of the coverage ellipse's edge, dimensionless.
    """

    measured: Uncertain
    difference: Uncertain
    level: Floats
    distance: Floats
    limit: float

    @property
    def consistent(self) -> Bools:
        """Whether each distance is within the limit."""
        return self.distance <= self.limit

    @property
    def agreement(self) -> Floats:
        """For each response, the fraction of the lines with a value that are consistent."""
        with np.errstate(all="ignore"):
            return np.asarray(self.consistent.sum(axis=0) / (~np.isnan(self.distance)).sum(axis=0))


def validate(
    predicted: Uncertain, measured: Uncertain | ArrayLike, *, probability: float = 0.95
) -> Validation:
    """Test on each line whether the coverage ellipse of prediction minus measurement holds zero.

    A measurement that is a slice of the same repeats as the indicators shares the source's fluctuation
    with the prediction. That part cancels, so it cannot hide a wrong model.

    Args:
        predicted: The prediction, (line, response).
        measured: The measurement, (line, response), in SI units. A plain array counts as exact.
        probability: The coverage probability of the ellipse.
    """
    Coverage(probability=probability)
    p = as_uncertain(predicted, "the prediction", matrix=False)
    m = as_uncertain(measured, "the measurement", matrix=False)
    common_axis(("the prediction", p), ("the measurement", m))
    m = aligned(m, p, "measured responses")
    gap = derived(p, difference(p.step, m.step), m)
    variances, axes = np.linalg.eigh(np.nan_to_num(gap.bivariate()))
    along = np.einsum("...ij,...i->...j", axes, np.stack([gap.mean.real, gap.mean.imag], axis=-1))
    round_off = (1e-9 * np.abs(m.mean)[..., None]) ** 2 + np.finfo(float).tiny
    with np.errstate(all="ignore"):
        distance = np.sqrt((along**2 / np.maximum(variances, round_off)).sum(axis=-1))
        level = 20 * np.log10(np.abs(p.mean) / np.abs(m.mean))
    return Validation(m, gap, level, distance, float(np.sqrt(-2 * np.log1p(-probability))))


def condition_number(frf: Uncertain | ArrayLike) -> Floats:
    """Return σ_max/σ_min of the mean on each line. It bounds how errors grow, and says nothing of their size.

    Args:
        frf: The FRF, (line, response, reference), in any unit.
    """
    values = singular_values(as_uncertain(frf, "the FRF", matrix=True).mean)
    with np.errstate(all="ignore"):
        return np.where(values[:, -1] == 0, np.inf, values[:, 0] / values[:, -1])


def noise_only_channels(spectra: Uncertain) -> list[str]:
    """Name the channels of repeated spectra whose mean stands out from their scatter on no line at all.

    For noise alone, |mean|² over its variance follows F(2, 2(R − 1)). Fewer than ten repeats cannot tell.
    """
    source, *others = spectra.step.sources or (None,)
    if source is None or others or source.of == "covariance" or source.terms < FEW_REPEATS:
        return []
    dof = source.terms - 1
    limit = dof * ((100 * spectra.shape[0]) ** (1 / dof) - 1)  # noise passes it in one spectrum of 100
    variance = spectra.u**2 / (source.terms if source.of == "samples" else 1)
    above_noise = (np.abs(spectra.mean) ** 2 > limit * variance).any(axis=0)
    return [spectra.labels[i] for i in np.flatnonzero(~above_noise)]


def completeness(
    frf: Uncertain, *, source: Sequence[str], interface: Sequence[str], receiver: Sequence[str]
) -> Floats:
    """Return the interface completeness criterion on each line (Meggitt et al. 2020, equations 73 and 74).

    It correlates the assembly's Y_ba, from references a on the source to responses b on the receiver, with
    Y_bc Y_cc⁻¹ Y_ca, which is what passes through the interface c. It is 1 if nothing else transmits.

    Args:
        frf: The assembly's FRF, with named channels.
        source: The references a on the source.
        interface: The degrees of freedom c, each among both responses and references.
        receiver: The responses b on the receiver.
    """
    a, b, c = (channels.canonical_names(names) for names in (source, receiver, interface))
    channels.check_distinct([*a, *b, *c], "source, interface and receiver")
    if len(a) * len(b) < 2:
        cause = "with one source and one receiver channel, the completeness criterion is 1 for any interface"
        raise InputError(cause, cure="Give more channels on either side.")
    direct = frf.select(b, a).mean.reshape(frf.shape[0], -1)
    with np.errstate(all="ignore"):
        through = frf.select(b, c).mean @ pseudo_inverse(frf.select(c, c).mean) @ frf.select(c, a).mean
        through = through.reshape(direct.shape)
        norms = np.linalg.norm(direct, axis=1) * np.linalg.norm(through, axis=1)
        return np.asarray((np.abs(np.vecdot(direct, through)) / norms) ** 2)
