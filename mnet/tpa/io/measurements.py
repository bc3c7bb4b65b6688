"""Uncertain FRFs and operational spectra from files, aligned by node and signed direction."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mnet import tpa
from mnet.arrays import Complexes, Floats
from mnet.errors import InputError, located
from mnet.formatting import number
from mnet.notices import Notice
from mnet.signals.spectra import coherent_share, phase_referenced
from mnet.tpa.channels import Names, in_words, positions
from mnet.tpa.io.channels import frfs_from_records, spectra_from_records
from mnet.tpa.io.gathering import Files, Gathered, read_channels
from mnet.tpa.measurements import Of

__all__ = ["Files", "load_frf", "load_responses"]

_COHERENT = 0.8  # about 1 dB


def load_frf(
    files: Files, *, of: Of = "samples", correlated: bool = False, name: str = "FRF"
) -> tpa.Uncertain:
    """An FRF matrix from FRFs or from time records of hits. A pair's k-th occurrence is its k-th hit."""
    gathered = Gathered()
    for role, channels in read_channels(files, "frf", gathered):
        if role == "time":
            channels, warnings = frfs_from_records(channels)
            gathered.warnings += warnings
        for channel in channels:
            gathered.add(channel.within(files.band))
    alike: dict[int, list[str]] = {}
    for reference in gathered.references:
        alike.setdefault(gathered.count(reference), []).append(reference)
    if correlated and len(alike) > 1:
        raise InputError(
            "correlated references differ in their numbers of hits", cure="Give each the same hits."
        )
    parts = []
    for references in alike.values():
        hits, signed = gathered.stacked(references), [gathered.references[r] for r in references]
        if len(hits) == 1 or gathered.covariance is not None:
            parts.append(_unrepeated(hits, gathered, name, signed))
        else:
            labels = _labels(gathered, name)
            parts.append(tpa.from_hits(hits, of=of, correlated=correlated, references=signed, **labels))
    frf = (
        parts[0]
        if len(parts) == 1
        else tpa.join(*parts, along="references").select(None, [*gathered.references])
    )
    return replace(frf, notes=(*frf.notes, *gathered.warnings))


def load_responses(
    files: Files,
    *,
    of: Of = "samples",
    frequencies: Floats | None = None,
    phase_reference: str | None = None,
    overlap: float = 0.5,
    name: str = "operation",
) -> tpa.Uncertain:
    """Operational spectra from repeated spectra, or from time records.

    Time records are cut into windows that give the lines `frequencies`, and need a `phase_reference`.
    """
    gathered, overlapping = Gathered(), 0.0
    for role, channels in read_channels(files, "spectrum", gathered):
        channels = [replace(channel, reference="") for channel in channels if channel.quantity != "force"]
        if role == "time" and channels:
            if phase_reference is None or frequencies is None:
                cure = "Give `phase_reference`: a channel close to the source, well above its noise."
                raise InputError("time records need a phase reference, and the FRFs' lines", cure=cure)
            channels, effective = spectra_from_records(channels, frequencies, overlap)
            overlapping += (
                sum(len(c.values) for c in channels if c.response == channels[0].response) - effective
            )
        for channel in channels:
            gathered.add(channel.within(files.band))
    if not gathered.responses:
        raise InputError("the files hold forces only", cure="Give the responses in operation.")
    repeats, reference = gathered.stacked([""])[..., 0], None
    if phase_reference is not None and gathered.covariance is None:
        with located("phase_reference"):
            reference = int(positions(phase_reference, (*gathered.responses,), "responses")[0])
        repeats = phase_referenced(repeats, reference)
    if len(repeats) == 1 or gathered.covariance is not None:
        return _unrepeated(repeats, gathered, name, None)
    effective = min(max(len(repeats) - overlapping, 1), len(repeats))
    v = tpa.from_repeats(repeats, of=of, effective_repeats=effective, **_labels(gathered, name))
    return replace(v, notes=(*v.notes, *_incoherence(repeats, reference, v.labels, name)))


def _incoherence(repeats: Complexes, reference: int | None, labels: Names, name: str) -> Iterator[Notice]:
    """Only what keeps its phase from repeat to repeat survives the averaging."""
    if reference is None:
        if (coherent_share(repeats, np.ones(repeats.shape[:2])) < min(0.7, 3 / len(repeats))).all():
            text = f"The repeats of {name} cancel in their mean, as if their phases were random."
            yield Notice("random-phase", f"{text} Give a phase_reference.")
        return
    shares = coherent_share(repeats, repeats[:, :, reference])
    if low := [label for label, share in zip(labels, shares, strict=True) if share < _COHERENT]:
        yield Notice(
            "low-coherence",
            f"In {name}, as little as {number(np.nanmin(shares), '%', 2)} of the power at {in_words(low)} is coherent "
            f"with {labels[reference]}. The rest, from noise or a second source, is missing from the results.",
        )


def _labels(gathered: Gathered, name: str) -> dict[str, Any]:
    rows = gathered.responses.values()
    names, kinds = [row.response for row in rows], [row.quantity for row in rows]
    return {"frequencies": gathered.frequencies, "responses": names, "kind": kinds, "name": name}


def _unrepeated(
    values: Complexes, gathered: Gathered, name: str, references: list[str] | None
) -> tpa.Uncertain:
    if gathered.covariance is None:
        x = tpa.exact(values[0], references=references, **_labels(gathered, name))
        at = f" at {in_words(references)}" if references else ""
        text = f"{name} has no repeats{at}, so it counts as exact: the uncertainty leaves it out."
        return replace(x, notes=(Notice("exact-input", text),))
    if len(values) > 1:
        raise InputError(f"{name} has both repeats and a stated covariance", cure="Keep one of them.")
    factors = np.repeat([row.factor for row in gathered.responses.values()], 2 * len(references or [""]))
    covariance = gathered.covariance
    if covariance.dtype.kind in "fiu" and covariance.shape[-2:] == (len(factors),) * 2:
        covariance = covariance * np.outer(factors, factors)
    return tpa.from_covariance(values[0], covariance, references=references, **_labels(gathered, name))
