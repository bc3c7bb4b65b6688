"""The inverse step, the forward step, and the forward step path by path."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mnet.arrays import Floats
from mnet.errors import InputError
from mnet.formatting import listed
from mnet.notices import Notice
from mnet.tpa import channels
from mnet.tpa.graph import Step
from mnet.tpa.measurements import as_uncertain
from mnet.tpa.solvers import LeastSquares, Prediction, Regularised, singular_values
from mnet.tpa.steps import Linear, Paths, Product
from mnet.tpa.uncertain import Uncertain, common_axis, derived


def identify_forces(
    frf: Uncertain | ArrayLike,
    responses: Uncertain | ArrayLike,
    *,
    tikhonov: ArrayLike | None = None,
    relative_tikhonov: ArrayLike | None = None,
    rank: ArrayLike | None = None,
) -> Uncertain:
    """Return the forces f = Y⁺ v that explain operational responses, (line, reference), in N and N m.

    Named channels are matched by name, and motions are converted to the FRF's kind. A line on which Y lacks
    the rank that is needed has no value. Give one regularisation at most: one number, or one for each line.
    It counts as exact.

    Args:
        frf: Y, (line, response, reference), in SI units. The assembly's gives blocked forces, and the
            receiver's alone gives contact forces. A plain array counts as exact.
        responses: v, (line, response), in SI units.
        tikhonov: The λ that minimises ‖Y f − v‖² + λ²‖f‖², in the unit of the FRF.
        relative_tikhonov: λ as a fraction of the largest singular value of the mean FRF.
        rank: How many singular values to keep, dimensionless.

    Examples:
        >>> from mnet import tpa
        >>> v = tpa.from_covariance([[2, 8j]], 0.02 * np.eye(4))  # one line, two responses
        >>> f = identify_forces([[[2, 0], [0, 4]]], v)
        >>> abs(f.mean).round(3).tolist(), f.u.round(3).tolist()
        ([[1.0, 2.0]], [[0.1, 0.05]])
    """
    y = as_uncertain(frf, "the FRF", matrix=True)
    v = as_uncertain(responses, "the responses", matrix=False)
    common_axis(("the FRF", y), ("the responses", v))
    v = aligned(v, y, "operational responses")
    step = _solver(y, v, tikhonov, relative_tikhonov, rank)
    lost = np.flatnonzero(~np.isfinite(step.mean).all(axis=(1, 2))).tolist()
    return derived(
        v,
        step,
        y,
        responses=y.references,
        quantities=("force",) * y.shape[2],
        causes={line: _singularity_cause(y, line, truncated=rank is not None) for line in lost},
        notes=_inversion_notices(y, v, step),
    )


def predict(frf: Uncertain | ArrayLike, forces: Uncertain | ArrayLike) -> Uncertain:
    """Return the responses p = H f, (line, response), allowing for whatever H shares with the forces' FRF.

    Args:
        frf: H, (line, response, reference), in SI units. A plain array counts as exact.
        forces: f, (line, reference), in N and N m.

    Examples:
        >>> from mnet import tpa
        >>> f = tpa.from_covariance([[1, 2]], 0.005 * np.eye(4))  # one line, two forces
        >>> p = predict([[[3, 4]]], f)
        >>> p.mean.round(3).item(), p.u.round(3).item()
        ((11+0j), 0.5)
    """
    h, f = _forward(frf, forces)
    step = Prediction(h.step, f.step) if isinstance(f.step, LeastSquares) else Product(h.step, f.step)
    return derived(h, step, f, is_matrix=False, references=None)


def contributions(
    frf: Uncertain | ArrayLike,
    forces: Uncertain | ArrayLike,
    *,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> Uncertain:
    """Return each path's term Hᵢⱼ fⱼ of the prediction, (line, response, path).

    Args:
        frf: H, (line, response, reference), in SI units. A plain array counts as exact.
        forces: f, (line, reference), in N and N m.
        groups: For each path's name, the forces that it sums, such as those of one mount. Others stay single.
    """
    h, f = _forward(frf, forces)
    paths = derived(h, Paths(h.step, f.step), f, references=h.references or f.responses)
    if not groups:
        return paths
    members = {name: channels.canonical_names(group) for name, group in groups.items()}
    grouped = [force for group in members.values() for force in group]
    channels.check_distinct(grouped, "groups")
    single = [force for force in paths.references or () if force not in grouped]
    channels.check_distinct([*members, *single], "paths")
    members |= {force: (force,) for force in single}
    sums = np.zeros((paths.shape[2], len(members)))
    for column, group in enumerate(members.values()):
        sums[channels.positions(group, paths.references, "forces"), column] = 1
    return derived(paths, Linear((np.eye(h.shape[1]), paths.step, sums)), references=tuple(members))


def aligned(measured: Uncertain, like: Uncertain, role: str) -> Uncertain:
    """Return `measured` at the responses of `like`, in their order and of their kind."""
    if measured.responses and like.responses:
        measured = measured[:, channels.positions(like.responses, measured.responses, role)]
    if measured.shape[1] != like.shape[1]:
        cause = f"there are {measured.shape[1]} {role}, but {like.shape[1]} are needed"
        raise InputError(cause, cure="Give the same channels to both, in one order, or name them.")
    if measured.frequencies is None:
        measured = derived(measured, measured.step, like)
    pairs = zip(measured.quantities, like.quantities, strict=True)
    return measured.to([own and (wanted or own) for own, wanted in pairs])


def dead_channels(x: Uncertain) -> list[str]:
    """Name the responses that are zero, or have no value, on every line."""
    has_signal = (np.abs(x.step.mean) > 0).any(axis=(0, 2))
    return [x.labels[i] for i in np.flatnonzero(~has_signal)]


def _forward(frf: Uncertain | ArrayLike, forces: Uncertain | ArrayLike) -> tuple[Uncertain, Uncertain]:
    h = as_uncertain(frf, "the FRF", matrix=True)
    f = as_uncertain(forces, "the forces", matrix=False)
    common_axis(("the FRF", h), ("the forces", f))
    if other := set(f.quantities) - {"", "force"}:
        raise InputError(f"the forces are {other.pop()}, not force", cure="Identify the forces first.")
    if h.references and f.responses:
        h = h[:, :, channels.positions(f.responses, h.references, "FRF's references")]
    if h.shape[2] != f.shape[1]:
        cause = f"the FRF has {h.shape[2]} references, but there are {f.shape[1]} forces"
        raise InputError(cause, cure="Give one reference for each force, in one order, or name them.")
    return h, f


def _solver(
    y: Uncertain, v: Uncertain, tikhonov: ArrayLike | None, relative: ArrayLike | None, rank: ArrayLike | None
) -> Step:
    lines, full = y.shape[0], min(y.shape[1:])
    if sum(option is not None for option in (tikhonov, relative, rank)) > 1:
        raise InputError("more than one regularisation is given", cure="Keep one of them.")
    damping, kept = np.zeros(lines), np.full(lines, float(full))
    if tikhonov is not None:
        damping = _per_line(tikhonov, lines, "tikhonov")
    if relative is not None:
        largest = np.nan_to_num(singular_values(y.mean)[:, 0])
        damping = _per_line(relative, lines, "relative_tikhonov") * largest
    if rank is not None:
        kept = _per_line(rank, lines, "rank")
        if not np.isin(kept, np.arange(1, full + 1)).all():
            raise InputError("the rank is out of range", cure=f"Give a whole number from 1 to {full}.")
    if not damping.any() and (kept == full).all():
        return LeastSquares(y.step, v.step)
    return Regularised(y.step, v.step, damping, kept.astype(np.intp))


def _inversion_notices(y: Uncertain, v: Uncertain, solver: Step) -> Iterator[Notice]:
    if isinstance(solver, Regularised):
        text = "The forces are regularised. That biases them toward zero, and the uncertainty leaves the bias out."
        yield Notice("regularised-forces", text)
    if y.shape[1] < y.shape[2]:
        yield Notice(
            "underdetermined-forces",
            f"{y.shape[1]} responses cannot determine {y.shape[2]} forces. These are the smallest forces that "
            "explain the responses, and the uncertainty leaves out the part that no response sees.",
        )
    for x, role in ((y, "FRF"), (v, "operational response")):
        if dead := dead_channels(x):
            text = f"The {role} is zero throughout at {listed(dead)}: leave out a dead channel."
            yield Notice("dead-channel", text)


def _per_line(given: ArrayLike, lines: int, name: str) -> Floats:
    values = np.asarray(given)
    fits = values.dtype.kind in "fiu" and values.shape in ((), (lines,))
    if not fits or not (np.isfinite(values) & (values >= 0)).all():
        cure = f"Give one number, or one for each of the {lines} lines, finite and not negative."
        raise InputError(f"{name} is out of range", cure=cure)
    return np.full(lines, values, dtype=float)


def _singularity_cause(y: Uncertain, line: int, *, truncated: bool) -> str:
    zero = y.mean[line] == 0
    if zero.all():
        return "the FRF is zero"
    for role, labels, axis in (("reference", y.reference_labels, 0), ("response", y.labels, 1)):
        if dead := [labels[i] for i in np.flatnonzero(zero.all(axis=axis))]:
            return f"the FRF is zero at {role} {listed(dead)}"
    if truncated:
        return "the FRF has a lower rank, or the truncation falls between equal singular values"
    return "the FRF is singular, so the forces cannot be told apart"
