"""Uncertain arrays from repeated measurements, from a stated covariance, or known exactly."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Bools, Complexes, Floats
from mnet.errors import InputError
from mnet.formatting import listed, number
from mnet.gum import Coverage
from mnet.notices import Notice
from mnet.tpa import channels
from mnet.tpa.graph import Measured, Source, line_chunks, square_root
from mnet.tpa.uncertain import Uncertain, check_choice

Of = Literal["samples", "mean"]
Kind = str | Sequence[str] | None
FEW_REPEATS = 10
#: How far a stated correlation matrix may be from symmetric and positive: single precision must pass.
_ROUND_OFF = 1e-5
_SHAPES = {2: "(line, response)", 3: "(line, response, reference)"}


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
    """Return an uncertain FRF matrix from its repeated hits.

    The responses to one hit are correlated. The covariance is that of the samples, Σ (x − x̄)(x − x̄)ᵀ/(R − 1),
    or that of their mean, which is R times smaller.

    Args:
        hits: Complex FRFs, (hit, line, response, reference), in SI units.
        of: `samples` for the spread of single repeats, or `mean` for the uncertainty of their mean.
        correlated: Whether hit k of every reference was one event. Otherwise the references were struck one
            at a time, and are independent.
        frequencies: The frequency of each line, in Hz.
        responses: The name of each response, such as `12-Z`. A negative direction is turned into the positive
            one.
        references: The name of each reference, which is where a force acts, likewise.
        kind: What the responses measure, for all or for each: `receptance`, `mobility` or `accelerance`, or
            `displacement`, `velocity`, `acceleration`, `force`, `pressure` or `strain`.
        name: What the budget and the warnings call this measurement.

    Examples:
        >>> hits = np.reshape([2 + 1j, 4 + 1j] * 5, (10, 1, 1, 1))
        >>> frf = from_hits(hits, of="mean", frequencies=[100], responses=["1-Z"], references=["2+Z"])
        >>> frf.responses, frf.mean.round(3).item(), frf.u.round(3).item()
        (('1+Z',), (-3-1j), 0.333)
    """
    values = _as_complex(hits, "hits", {4: "(hit, line, response, reference)"})
    like, signs = _labelled(values[0], frequencies, responses, references, kind)
    return _from_scatter(values, like, signs, name, of, len(values), by_column=not correlated)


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
    """Return uncertain spectra from their repeats, which must share a phase reference.

    Args:
        repeats: Complex spectra, (repeat, line, response), in SI units.
        of: `samples` for the spread of single repeats, or `mean` for the uncertainty of their mean.
        effective_repeats: How many independent repeats they are worth in the covariance of their mean,
            dimensionless. It is below their number if windows overlap.
        frequencies: The frequency of each line, in Hz.
        responses: The name of each response, such as `12-Z`. A negative direction is turned into the positive
            one.
        kind: What the responses measure, for all or for each: `receptance`, `mobility` or `accelerance`, or
            `displacement`, `velocity`, `acceleration`, `force`, `pressure` or `strain`.
        name: What the budget and the warnings call this measurement.
    """
    values = _as_complex(repeats, "repeats", {3: "(repeat, line, response)"})
    count = len(values) if effective_repeats is None else effective_repeats
    if not 1 <= count <= len(values):
        raise InputError(f"{count} effective repeats are impossible", cure=f"Give 1 to {len(values)}.")
    like, signs = _labelled(values[0], frequencies, responses, None, kind)
    return _from_scatter(values[..., None], like, signs, name, of, count, by_column=False)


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
    """Return uncertain spectra or FRFs with a stated covariance.

    Args:
        mean: Complex values, (line, response) or (line, response, reference), in SI units.
        covariance: (line, 2n, 2n), or (2n, 2n) for all lines, in the squared units of the mean. The order is
            re, im, re, im, …, a matrix row by row. Several by name are independent parts, which the budget
            keeps apart.
        frequencies: The frequency of each line, in Hz.
        responses: The name of each response, such as `12-Z`. A negative direction is turned into the positive
            one.
        references: The name of each reference, which is where a force acts, likewise.
        kind: What the responses measure, for all or for each: `receptance`, `mobility` or `accelerance`, or
            `displacement`, `velocity`, `acceleration`, `force`, `pressure` or `strain`.
        name: What the budget and the warnings call this measurement.
    """
    like, signs = _labelled(_as_complex(mean, "mean", _SHAPES), frequencies, responses, references, kind)
    values, scatter = like.step.mean, {}
    for part, stated in covariance.items() if isinstance(covariance, Mapping) else [(name, covariance)]:
        roots, known = _covariance_roots(np.asarray(stated), len(values), 2 * values[0].size)
        deviations = (roots.view(np.complex128).reshape(*roots.shape[:2], *signs.shape) * signs).mT
        everywhere = np.broadcast_to(deviations, (len(values), *deviations.shape[1:]))
        scatter[Source(part, "", roots.shape[1], "covariance")] = (None, everywhere)
        values = np.where(known[:, None, None], values, np.nan)
    return _with_faults(like, Measured(values, scatter), name)


def exact(
    values: ArrayLike,
    *,
    frequencies: ArrayLike | None = None,
    responses: Sequence[str] | None = None,
    references: Sequence[str] | None = None,
    kind: Kind = None,
    name: str = "the exact values",
) -> Uncertain:
    """Return spectra or FRFs without uncertainty, such as a model's.

    Args:
        values: Complex values, (line, response) or (line, response, reference), in SI units.
        frequencies: The frequency of each line, in Hz.
        responses: The name of each response, such as `12-Z`. A negative direction is turned into the positive
            one.
        references: The name of each reference, which is where a force acts, likewise.
        kind: What the responses measure, for all or for each: `receptance`, `mobility` or `accelerance`, or
            `displacement`, `velocity`, `acceleration`, `force`, `pressure` or `strain`.
        name: What the budget and the warnings call this measurement.
    """
    like, _ = _labelled(_as_complex(values, "values", _SHAPES), frequencies, responses, references, kind)
    return _with_faults(like, Measured(like.step.mean, {}), name)


def as_uncertain(given: Uncertain | ArrayLike, role: str, *, matrix: bool | None = None) -> Uncertain:
    """Take a plain array as exact, and refuse a vector where a matrix is needed or the reverse."""
    x = given if isinstance(given, Uncertain) else exact(given, name=role)
    if matrix is not None and x.is_matrix != matrix:
        raise InputError(f"the shape of {role} is {x.shape}", cure=f"Give {_SHAPES[3 if matrix else 2]}.")
    return x


def _from_scatter(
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
    if count < FEW_REPEATS:
        coverage = Coverage(probability=0.95)
        widening = number(coverage.factor(count - 1) / coverage.factor(), digits=3)
        text = (
            f"{name} has only {count} repeats, and intervals take their covariance as known. Where one source "
            f"of it dominates, Student's t would make a 95 % interval {widening} times as wide."
        )
        like = replace(like, notes=(Notice("low-coverage", text),))
    return _with_faults(like, Measured(mean, blocks), name)


def _centred(values: Complexes, scale: float) -> tuple[Complexes, Complexes]:
    """Return the mean over the first axis and the scaled deviations, which are zero where it has no value."""
    count, flat = len(values), values.reshape(len(values), -1)
    parts = (flat if flat.strides[1] == flat.itemsize else flat.copy()).view(np.float64)
    mean = np.full(count, 1 / count) @ parts
    deviations = parts - mean
    deviations *= scale
    centre, scatter = mean.view(np.complex128), deviations.view(np.complex128)
    if not (finite := np.isfinite(centre)).all():
        scatter[:, ~finite] = 0
    return centre.reshape(values.shape[1:]), scatter.reshape(values.shape)


def _covariance_roots(stated: Floats, lines: int, size: int) -> tuple[Floats, Bools]:
    """Return a square root of each covariance, and which of them are finite."""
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


def _as_complex(given: ArrayLike, role: str, shapes: dict[int, str]) -> Complexes:
    cure = f"Give complex numbers of shape {' or '.join(shapes.values())}."
    try:
        values = given.filled(np.nan) if isinstance(given, np.ma.MaskedArray) else np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"the {role} are not one array of numbers", cure=cure) from None
    if values.dtype.kind not in "cfiu" or values.ndim not in shapes or not values.size:
        raise InputError(f"the {role} are {values.dtype} of shape {values.shape}", cure=cure)
    return values


def _labelled(
    values: Complexes,
    frequencies: ArrayLike | None,
    responses: Sequence[str] | None,
    references: Sequence[str] | None,
    kind: Kind,
) -> tuple[Uncertain, Floats]:
    """Return `values` as an exact array with checked labels, and the signs that make its directions positive."""
    matrix = values.reshape(*values.shape[:2], -1)
    if references is not None and values.ndim == 2:
        raise InputError("spectra have no references", cure=f"Give an FRF as {_SHAPES[3]}.")
    rows, row_signs = channels.names_and_signs(responses, matrix.shape[1], "responses")
    columns, column_signs = channels.names_and_signs(references, matrix.shape[2], "references")
    axis = None if frequencies is None else np.array(frequencies, dtype=float)
    if axis is not None and (axis.shape != values.shape[:1] or not (np.isfinite(axis) & (axis >= 0)).all()):
        cause = f"the frequencies, of shape {axis.shape}, do not describe {len(values)} lines"
        raise InputError(cause, cure="Give one finite frequency for each line, in Hz, none negative.")
    signs = np.outer(row_signs, column_signs)
    with np.errstate(all="ignore"):
        step = Measured(matrix.astype(complex) * signs, {})
    quantities = channels.quantities_of(kind, matrix.shape[1])
    return Uncertain(step, values.ndim == 3, axis, rows, columns, quantities), signs


def _with_faults(like: Uncertain, step: Measured, name: str) -> Uncertain:
    """Return the input, with the channel named on each line that is not finite."""
    lost = ~np.isfinite(step.mean)
    step.mean[lost] = complex(np.nan, np.nan)
    causes = {}
    for line in np.flatnonzero(lost.any(axis=(1, 2))).tolist():
        rows, columns = lost[line].any(axis=1), lost[line].any(axis=0)
        where = ""
        if not rows.all():
            where = " at response " + listed(compress(like.labels, rows))
        elif not columns.all():
            where = " at reference " + listed(compress(like.reference_labels, columns))
        causes[line] = f"a value in {name} is not finite{where}"
    return replace(like, step=step, causes=causes)
