"""The checks on an array that a user gives, and its description by names, kinds and frequencies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError
from mnet.tpa import channels
from mnet.tpa.graph import Measured
from mnet.tpa.uncertain import Uncertain

Kind = str | Sequence[str] | None
PLAIN = {2: "(line, response)", 3: "(line, response, reference)"}


def as_complex(given: ArrayLike, role: str, shapes: dict[int, str]) -> Complexes:
    cure = f"Give complex numbers of shape {' or '.join(shapes.values())}."
    try:
        values = given.filled(np.nan) if isinstance(given, np.ma.MaskedArray) else np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"the {role} are not one array of numbers", cure=cure) from None
    if values.dtype.kind not in "cfiu" or values.ndim not in shapes or not values.size:
        raise InputError(f"the {role} are {values.dtype} of shape {values.shape}", cure=cure)
    return values


def described(
    values: Complexes,
    frequencies: ArrayLike | None,
    responses: Sequence[str] | None,
    references: Sequence[str] | None,
    kind: Kind,
) -> tuple[Uncertain, Floats]:
    """`values` as an exact array with checked labels, and the signs that made its directions positive."""
    matrix = values.reshape(*values.shape[:2], -1)
    if references is not None and values.ndim == 2:
        raise InputError("spectra have no references", cure=f"Give an FRF as {PLAIN[3]}.")
    rows, row_signs = channels.named(responses, matrix.shape[1], "responses")
    columns, column_signs = channels.named(references, matrix.shape[2], "references")
    axis = None if frequencies is None else np.array(frequencies, dtype=float)
    if axis is not None and (axis.shape != values.shape[:1] or not (np.isfinite(axis) & (axis >= 0)).all()):
        cause = f"the frequencies, of shape {axis.shape}, do not describe {len(values)} lines"
        raise InputError(cause, cure="Give one finite frequency for each line, in Hz, none negative.")
    signs = np.outer(row_signs, column_signs)
    with np.errstate(all="ignore"):
        step = Measured(matrix.astype(complex) * signs, {})
    quantities = channels.quantities_of(kind, matrix.shape[1])
    return Uncertain(step, values.ndim == 3, axis, rows, columns, quantities), signs


def finished(like: Uncertain, step: Measured, name: str) -> Uncertain:
    """The finished input, with the channel named on each line that is not finite."""
    lost = ~np.isfinite(step.mean)
    step.mean[lost] = complex(np.nan, np.nan)
    causes = {}
    for line in np.flatnonzero(lost.any(axis=(1, 2))).tolist():
        rows, columns = lost[line].any(axis=1), lost[line].any(axis=0)
        where = ""
        if not rows.all():
            where = " at response " + channels.in_words([like.labels[i] for i in np.flatnonzero(rows)])
        elif not columns.all():
            names = [like.reference_labels[j] for j in np.flatnonzero(columns)]
            where = " at reference " + channels.in_words(names)
        causes[line] = f"a value in {name} is not finite{where}"
    return replace(like, step=step, causes=causes)
