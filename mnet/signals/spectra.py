"""Spectra that keep their repeats: an FRF for each hammer hit, and a spectrum for each time window."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from mnet.arrays import Complexes, Floats
from mnet.errors import InputError
from mnet.formatting import number
from mnet.notices import Notice, Warned

_SECOND_HIT = 0.2  # of the largest force
_TAIL_LEVEL = 0.05  # the last tenth of a response, over its strongest tenth


@dataclass(frozen=True, eq=False)
class Spectra(Warned):
    """Complex spectra, one for each repeat of a measurement.

    Attributes:
        frequencies: The frequency of each line in Hz, (line,), from zero to half the sampling rate.
        values: The spectra, (repeat, line, channel). Amplitudes are in the unit of the samples, and FRFs in
            the unit of the response per that of the force.
        effective_repeats: How many independent repeats they are worth (dimensionless). Windows that overlap
            count for less than their number.
        warnings: The hits that struck twice, or whose response was cut off.
    """

    frequencies: Floats
    values: Complexes
    effective_repeats: float
    warnings: tuple[str, ...] = ()


def hit_frfs(force: ArrayLike, responses: ArrayLike, rate: float) -> Spectra:
    """Compute the frequency response X(ω)/F(ω) of each hammer hit.

    No window is applied: an exponential one would add damping that the running structure does not have.
    So each record must hold the whole decay.

    Args:
        force: The hammer's records, (hit, sample), in N or any unit.
        responses: The simultaneous responses, (hit, sample) or (hit, sample, channel), in any unit.
        rate: The sampling rate in Hz.

    Returns:
        One repeat for each hit. A line on which the force is zero is NaN.

    Raises:
        InputError: The shapes differ, a sample is not finite, or the force of a hit is constant.

    Examples:
        A response that is three times the force, one sample later, lags by 90° at a quarter of the rate:

        >>> force = np.zeros((2, 64))
        >>> force[:, 4] = 10.0, 20.0
        >>> frfs = hit_frfs(force, 3 * np.roll(force, 1, axis=1), rate=1000)
        >>> frfs.values.shape, float(frfs.frequencies[16])
        ((2, 33, 1), 250.0)
        >>> value = frfs.values[0, 16, 0]
        >>> print(f"{abs(value):.3f} at {np.angle(value, deg=True):.1f}°")
        3.000 at -90.0°
    """
    forces = _checked(force, "force", "(hit, sample)", (2,), rate)
    motions = np.atleast_3d(_checked(responses, "responses", "(hit, sample, channel)", (2, 3), rate))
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
    """Cut a record into Hann windows, and compute the spectrum of peak amplitudes in each.

    Args:
        samples: The record, (sample, channel), in any unit.
        rate: The sampling rate in Hz.
        length: The number of samples in a window, 4 at least. The lines are `rate / length` apart.
        phase_reference: The index of the channel that is given zero phase in each window (Meggitt et al.
            2020, section 9). That suits one coherent source, and needs a reference that is well above its
            noise. None leaves the phases as they are.
        overlap: The fraction of a window that the next one shares, from 0 to 0.9.

    Returns:
        One repeat for each window.

    Raises:
        InputError: A sample is not finite, the window does not fit, or an argument is out of range.

    Examples:
        >>> angle = 2 * np.pi * 50 * np.arange(1000) / 1000
        >>> record = np.column_stack([np.sin(angle), 2 * np.sin(angle - 0.5)])
        >>> spectra = windowed_spectra(record, rate=1000, length=200, phase_reference=0)
        >>> spectra.values.shape, float(spectra.frequencies[10])
        ((9, 101, 2), 50.0)
        >>> value = spectra.values[:, 10, 1].mean()
        >>> print(f"{abs(value):.3f} at {np.angle(value):.3f} rad")
        2.000 at -0.500 rad
    """
    record = _checked(samples, "samples", "(sample, channel)", (2,), rate)
    if not 4 <= length <= len(record):
        cause = f"a window of {length} samples does not fit a record of {len(record)}"
        raise InputError(cause, cure="Give a longer record, or wider lines.")
    if not 0 <= overlap <= 0.9:
        raise InputError(f"an overlap of {number(overlap)} is out of range", cure="Give 0 to 0.9.")
    hop = max(1, round(length * (1 - overlap)))
    taper = np.hanning(length + 1)[:-1]
    windows = sliding_window_view(record, length, axis=0)[::hop]
    values = np.empty((len(windows), length // 2 + 1, record.shape[1]), dtype=complex)
    for spectrum, window in zip(values, windows, strict=True):
        spectrum[:] = np.fft.rfft(window * taper).T * (2 / taper.sum())
    values[:, [0, -1] if length % 2 == 0 else [0]] /= 2  # these lines have no negative twin
    if phase_reference is not None:
        values = phase_referenced(values, phase_reference)
    return Spectra(_frequencies(length, rate), values, _effective_count(taper, hop, len(windows)))


def phase_referenced(spectra: Complexes, channel: int) -> Complexes:
    """Rotate spectra, (repeat, line, channel), so that `channel` is real and positive. Its zeros give NaN."""
    if not 0 <= channel < spectra.shape[2]:
        raise InputError(f"there is no channel {channel}", cure=f"Give 0 to {spectra.shape[2] - 1}.")
    reference = spectra[:, :, channel, None]
    with np.errstate(all="ignore"):
        return np.asarray(spectra * (reference.conj() / np.abs(reference)))


def coherent_share(spectra: Complexes, reference: Complexes | Floats) -> Floats:
    """Return the share of each channel's power, over all lines, that follows `reference`, (repeat, line)."""
    with np.errstate(all="ignore"):
        cross = np.abs(np.einsum("rl,rlc->lc", reference.conj(), spectra)) ** 2
        coherent = cross / (np.abs(reference) ** 2).sum(axis=0)[:, None]
        whole = sum(np.abs(repeat) ** 2 for repeat in spectra)
        known = np.isfinite(coherent)
        return np.asarray(np.sum(coherent, axis=0, where=known) / np.sum(whole, axis=0, where=known))


def _effective_count(taper: Floats, hop: int, count: int) -> float:
    """Return Welch's (1967) count of independent windows in an average of overlapping ones."""
    lags = np.arange(1, min(count, -(-len(taper) // hop)))
    overlaps = np.array([taper[: -lag * hop] @ taper[lag * hop :] for lag in lags]) / (taper @ taper)
    return float(count / (1 + 2 * np.sum((1 - lags / count) * overlaps**2)))


def _frequencies(length: int, rate: float) -> Floats:
    return np.arange(length // 2 + 1, dtype=float) * (rate / length)


def _checked(given: ArrayLike, name: str, layout: str, dimensions: tuple[int, ...], rate: float) -> Floats:
    """Return a record as floats, or refuse it. `name` and `layout` describe it in the message."""
    if not 0 < rate < np.inf:
        raise InputError(f"a sample rate of {number(rate, 'Hz')} is impossible", cure="Give a positive one.")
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
    return bool(np.any(levels[-1] > _TAIL_LEVEL * levels.max(axis=0)))
