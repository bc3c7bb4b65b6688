"""Uncertain arrays from repeated measurements, from a stated covariance, or known exactly."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Bools, Complexes, Floats
from mnet.errors import InputError
from mnet.formatting import number
from mnet.gum import Coverage
from mnet.notices import Notice
from mnet.tpa.described import PLAIN, Kind, as_complex, described, finished
from mnet.tpa.deviation import Source
from mnet.tpa.graph import Measured, line_chunks
from mnet.tpa.moments import square_root
from mnet.tpa.uncertain import Uncertain, check_choice

Of = Literal["samples", "mean"]
FEW_REPEATS = 10
#: How far a stated correlation matrix may be from symmetric and positive: single precision must pass.
_ROUND_OFF = 1e-5


def from_hits(
    hits: ArrayLike,
    *,
    of: Of = "samples",
    correlated: bool = False,
    frequencies: ArrayLike | None = None,
    responses: Sequence[str] | None = None,
    references: Sequence[str] | None = None,
    kind: Kind = None,
    name: str = "FRF",
) -> Uncertain:
    """An FRF matrix from its repeats, (hit, line, response, reference).

    The responses to one hit are correlated. References are struck one at a time, so they are independent,
    unless `correlated` says that hit k of every reference was one event. The covariance is that of the
    samples, Σ (x − x̄)(x − x̄)ᵀ/(R − 1), or `of` their mean, which is R times smaller.
    """
    values = as_complex(hits, "hits", {4: "(hit, line, response, reference)"})
    like, signs = described(values[0], frequencies, responses, references, kind)
    return _repeated(values, like, signs, name, of, len(values), by_column=not correlated)


def from_repeats(
    repeats: ArrayLike,
    *,
    of: Of = "samples",
    effective_repeats: float | None = None,
    frequencies: ArrayLike | None = None,
    responses: Sequence[str] | None = None,
    kind: Kind = None,
    name: str = "operation",
) -> Uncertain:
    """Spectra from their repeats, (repeat, line, response), which must share a phase reference.

    Windows that overlap count for fewer `effective_repeats` in the covariance of their mean.
    """
    values = as_complex(repeats, "repeats", {3: "(repeat, line, response)"})
    count = len(values) if effective_repeats is None else effective_repeats
    if not 1 <= count <= len(values):
        raise InputError(f"{count} effective repeats are impossible", cure=f"Give 1 to {len(values)}.")
    like, signs = described(values[0], frequencies, responses, None, kind)
    return _repeated(values[..., None], like, signs, name, of, count, by_column=False)


def from_covariance(
    mean: ArrayLike,
    covariance: ArrayLike | Mapping[str, ArrayLike],
    *,
    frequencies: ArrayLike | None = None,
    responses: Sequence[str] | None = None,
    references: Sequence[str] | None = None,
    kind: Kind = None,
    name: str = "stated covariance",
) -> Uncertain:
    """Vectors or matrices with a covariance in the order of `Uncertain.covariance`, for each line or all.

    Several named covariances are independent parts, which the budget keeps apart.
    """
    like, signs = described(as_complex(mean, "mean", PLAIN), frequencies, responses, references, kind)
    values, scatter = like.step.mean, {}
    for part, stated in covariance.items() if isinstance(covariance, Mapping) else [(name, covariance)]:
        roots, known = _roots(np.asarray(stated), len(values), 2 * values[0].size)
        deviations = (roots.view(np.complex128).reshape(*roots.shape[:2], *signs.shape) * signs).mT
        everywhere = np.broadcast_to(deviations, (len(values), *deviations.shape[1:]))
        scatter[Source(part, "", roots.shape[1], "covariance")] = (None, everywhere)
        values = np.where(known[:, None, None], values, np.nan)
    return finished(like, Measured(values, scatter), name)


def exact(
    values: ArrayLike,
    *,
    frequencies: ArrayLike | None = None,
    responses: Sequence[str] | None = None,
    references: Sequence[str] | None = None,
    kind: Kind = None,
    name: str = "the exact values",
) -> Uncertain:
    """Vectors or matrices without uncertainty, such as a model's."""
    like, _ = described(as_complex(values, "values", PLAIN), frequencies, responses, references, kind)
    return finished(like, Measured(like.step.mean, {}), name)


def as_uncertain(given: Uncertain | ArrayLike, role: str, *, matrix: bool | None = None) -> Uncertain:
    """A plain array counts as exact."""
    x = given if isinstance(given, Uncertain) else exact(given, name=role)
    if matrix is not None and x.is_matrix != matrix:
        raise InputError(f"the shape of {role} is {x.shape}", cure=f"Give {PLAIN[2 + matrix]}.")
    return x


def _repeated(
    values: Complexes, like: Uncertain, signs: Floats, name: str, of: Of, effective: float, *, by_column: bool
) -> Uncertain:
    check_choice("of", of, ("samples", "mean"))
    count, lines, rows, columns = values.shape
    if count < 2:
        cause = "one repeat says nothing about the scatter"
        raise InputError(cause, cure="Give two or more, or use from_covariance or exact.")
    scale = 1 / math.sqrt((count - 1) * (effective if of == "mean" else 1))
    mean = np.empty((lines, rows, columns), dtype=complex)
    scatter = np.empty((columns, lines, count, rows), dtype=complex)
    with np.errstate(all="ignore"):
        for part in line_chunks(lines, 64 * values[:, 0].size):
            block = values[:, part] * signs if (signs < 0).any() else values[:, part]
            mean[part], deviations = _centred(np.asarray(block, dtype=complex), scale)
            scatter[:, part] = deviations.transpose(3, 1, 0, 2)
    blocks: dict[Source, tuple[int | None, Complexes]]
    if by_column:
        labels = enumerate(like.reference_labels)
        blocks = {Source(name, f"hits at {at}", count, of): (j, scatter[j, :, :, None]) for j, at in labels}
    else:
        blocks = {Source(name, "", count, of): (None, scatter.transpose(1, 2, 0, 3))}
    notes = (_too_few(name, count),) if count < FEW_REPEATS else ()
    return finished(replace(like, notes=notes), Measured(mean, blocks), name)


def _too_few(name: str, count: int) -> Notice:
    coverage = Coverage(probability=0.95)
    widening = number(coverage.factor(count - 1) / coverage.factor(), digits=3)
    return Notice(
        "low-coverage",
        f"{name} has only {count} repeats, and intervals take their covariance as known. Where one source of "
        f"it dominates, Student's t would make a 95 % interval {widening} times as wide.",
    )


def _centred(values: Complexes, scale: float) -> tuple[Complexes, Complexes]:
    """The mean over the first axis and the scaled deviations from it, which are zero where it has no value."""
    count, flat = len(values), values.reshape(len(values), -1)
    parts = (flat if flat.strides[1] == flat.itemsize else flat.copy()).view(np.float64)
    mean = np.full(count, 1 / count) @ parts
    deviations = parts - mean
    deviations *= scale
    centre, scatter = mean.view(np.complex128), deviations.view(np.complex128)
    if not (finite := np.isfinite(centre)).all():
        scatter[:, ~finite] = 0
    return centre.reshape(values.shape[1:]), scatter.reshape(values.shape)


def _roots(stated: Floats, lines: int, size: int) -> tuple[Floats, Bools]:
    """A square root of each covariance, and which of them are finite."""
    if stated.dtype.kind not in "fiu" or stated.shape not in ((lines, size, size), (size, size)):
        cure = f"Give real numbers of shape ({lines}, {size}, {size}), ordered re, im, re, im, …"
        raise InputError(f"the covariance is {stated.dtype} of shape {stated.shape}", cure=cure)
    stated = stated.reshape(-1, size, size)
    roots, known = np.empty(stated.shape), np.asarray(np.isfinite(stated).all(axis=(1, 2)))
    for part in line_chunks(len(stated), 4 * stated[0].size):
        block = np.where(known[part, None, None], stated[part], 0.0).astype(float)
        roots[part], least = square_root(block)
        u = np.sqrt(np.abs(np.diagonal(block, axis1=1, axis2=2)))
        skew = (np.abs(block - block.mT) > _ROUND_OFF * u[:, :, None] * u[:, None]).any(axis=(1, 2))
        for bad, fault in ((skew, "symmetric"), (~(least >= -_ROUND_OFF), "positive semi-definite")):
            if bad.any():
                cause = f"the covariance of line {part.start + np.argmax(bad)} is not {fault}"
                raise InputError(cause, cure="Check it, and its order: re, im, re, im, …")
    return roots, known
