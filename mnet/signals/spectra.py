"""Spectra that keep their repeats: an FRF for each hammer hit, and a spectrum for each time window."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError
from mnet.notices import Notice, Warned

_SECOND_HIT = 0.2  # of the largest force
_STILL_RINGING = 0.05  # the last tenth of a response, over its strongest tenth


@dataclass(frozen=True, eq=False)
class Spectra(Warned):
    """`values` is (repeat, line, channel). Repeats that overlap count as fewer `effective_repeats`."""

    frequencies: Floats
    values: Complexes
    effective_repeats: float
    warnings: tuple[Notice, ...] = ()


def hit_frfs(force: ArrayLike, responses: ArrayLike, rate: float) -> Spectra:
    """X(ω)/F(ω) of each hit, from `force`, (hit, sample), and `responses`, (hit, sample[, channel]).

    No window is applied: an exponential one would add damping that the running structure does not have.
    So each record must hold the whole decay. A line on which the force is zero is NaN.
    """
    forces = _samples(force, "force", "(hit, sample)", (2,), rate)
    motions = np.atleast_3d(_samples(responses, "responses", "(hit, sample, channel)", (2, 3), rate))
    if motions.shape[:2] != forces.shape:
        cause = f"the force has shape {forces.shape}, but the responses {motions.shape}"
        raise InputError(cause, cure="Give both the same hits and samples.")
    if len(silent := np.flatnonzero(np.ptp(forces, axis=1) == 0)):
        raise InputError(f"the force of hit {silent[0] + 1} is constant", cure="Leave that hit out.")
    excitation = np.fft.rfft(forces)[..., None]
    with np.errstate(all="ignore"):
        values = np.where(excitation == 0, np.nan, np.fft.rfft(motions, axis=1) / excitation)
    warnings = []
    if hits := [str(n) for n, hit in enumerate(forces, 1) if _is_double_hit(hit)]:
        warnings.append(Notice("double-hit", f"The force strikes more than once in hit {', '.join(hits)}."))
    if hits := [str(n) for n, hit in enumerate(motions, 1) if _is_truncated(hit)]:
        text = f"The response has not died away by the end of the record in hit {', '.join(hits)}."
        warnings.append(Notice("truncated-response", text))
    return Spectra(_frequencies(forces.shape[1], rate), values, len(forces), tuple(warnings))


def windowed_spectra(
    samples: ArrayLike, rate: float, length: int, *, phase_reference: int | None, overlap: float = 0.5
) -> Spectra:
    """Peak amplitude spectra of Hann windows, `length` samples long, of a (sample, channel) record.

    Each window is turned so that the channel `phase_reference` has zero phase (Meggitt et al. 2020,
    section 9). That suits one coherent source, and needs a reference that is well above its noise.
    None leaves the phases as they are.
    """
    record = _samples(samples, "samples", "(sample, channel)", (2,), rate)
    if not 4 <= length <= len(record):
        cause = f"a window of {length} samples does not fit a record of {len(record)}"
        raise InputError(cause, cure="Give a longer record, or wider lines.")
    if not 0 <= overlap <= 0.9:
        raise InputError(f"an overlap of {overlap:g} is out of range", cure="Give 0 to 0.9.")
    hop = max(1, round(length * (1 - overlap)))
    taper = np.hanning(length + 1)[:-1]
    windows = sliding_window_view(record, length, axis=0)[::hop]
    values = np.empty((len(windows), length // 2 + 1, record.shape[1]), dtype=complex)
    for spectrum, window in zip(values, windows, strict=True):
        spectrum[:] = np.fft.rfft(window * taper).T * (2 / taper.sum())
    values[:, [0, -1] if length % 2 == 0 else [0]] /= 2  # these lines have no negative twin
    if phase_reference is not None:
        values = phase_referenced(values, phase_reference)
    return Spectra(_frequencies(length, rate), values, _effective(taper, hop, len(windows)))


def phase_referenced(spectra: Complexes, channel: int) -> Complexes:
    """(repeat, line, channel), turned so that `channel` is real and positive. NaN where it is zero."""
    if not 0 <= channel < spectra.shape[2]:
        raise InputError(f"there is no channel {channel}", cure=f"Give 0 to {spectra.shape[2] - 1}.")
    reference = spectra[:, :, channel, None]
    with np.errstate(all="ignore"):
        return np.asarray(spectra * (reference.conj() / np.abs(reference)))


def coherent_share(spectra: Complexes, reference: Complexes | Floats) -> Floats:
    """The share of each channel's power, over all lines, that follows `reference`, (repeat, line)."""
    with np.errstate(all="ignore"):
        cross = np.abs(np.einsum("rl,rlc->lc", reference.conj(), spectra)) ** 2
        coherent = cross / (np.abs(reference) ** 2).sum(axis=0)[:, None]
        whole = sum(np.abs(repeat) ** 2 for repeat in spectra)
        known = np.isfinite(coherent)
        return np.asarray(np.sum(coherent, axis=0, where=known) / np.sum(whole, axis=0, where=known))


def _effective(taper: Floats, hop: int, count: int) -> float:
    """Welch's (1967) count of independent windows in an average of overlapping ones."""
    lags = np.arange(1, min(count, -(-len(taper) // hop)))
    overlaps = np.array([taper[: -lag * hop] @ taper[lag * hop :] for lag in lags]) / (taper @ taper)
    return float(count / (1 + 2 * np.sum((1 - lags / count) * overlaps**2)))


def _frequencies(length: int, rate: float) -> Floats:
    return np.arange(length // 2 + 1, dtype=float) * (rate / length)


def _samples(given: ArrayLike, name: str, layout: str, dimensions: tuple[int, ...], rate: float) -> Floats:
    if not 0 < rate < np.inf:
        raise InputError(f"a sample rate of {rate:g} Hz is impossible", cure="Give a positive one.")
    values = np.asarray(given)
    if values.dtype.kind not in "fiu" or values.ndim not in dimensions or not values.size:
        cause = f"the {name}: {values.dtype} of shape {values.shape} is not a record"
        raise InputError(cause, cure=f"Give real numbers of shape {layout}.")
    if not np.isfinite(values).all():
        raise InputError(f"a sample of the {name} is not finite", cure="Leave out the damaged record.")
    return np.asarray(values, dtype=float)


def _is_double_hit(force: Floats) -> bool:
    pulse = force - np.median(force)
    pulse = pulse / pulse[np.argmax(np.abs(pulse))]
    above = np.flatnonzero(pulse > _SECOND_HIT)
    return bool(np.any(np.diff(above) > 3))


def _is_truncated(motion: Floats) -> bool:
    levels = np.array([part.std(axis=0) for part in np.array_split(motion, min(10, len(motion)))])
    return bool(np.any(levels[-1] > _STILL_RINGING * levels.max(axis=0)))
