"""A TPA job to start from, with simulated measurements on two coupled plates."""

import io
import json
from typing import Any

import numpy as np

from mnet.tpa import plates

_JOB = """\
# Transfer path analysis. The measurements are SIMULATED: a source plate on a receiver plate, joined at
# four points. Put your own UFF, NPZ or MAT files in their place. `mnet tpa FILE` lists what one holds.
format = 1
title = "Coupled plates (simulated)"

[frfs.assembly]                 # one table for each FRF measurement, under a name of your choice
files = [{frf}]   # every hit on its own, not averaged; patterns such as "hits/*.uff" work
# unit = "g/N"                  # if the files do not say, or say it wrongly
# responses = ["1+Z", "2-Z"]    # if the files leave their channels blank; references likewise

[operation]                     # the responses while the source runs: repeated spectra, or time records
files = [{operation}]
# phase_reference = "c1+Z"      # time records need one

[forces]
frf = "assembly"
kind = "blocked"                # or "contact", with the FRFs of the receiver alone
indicators = ["c1+Z", "c2+Z", "c3+Z", "c4+Z"]
# relative_tikhonov = 0.01      # or rank = 3, to regularise

[prediction]
frf = "assembly"                # the same hits as the indicators', so their scatter cancels
targets = ["b+Z"]
on_board = true                 # compare with what [operation] measured at the targets
# groups = {{ front = ["c1+Z", "c2+Z"], rear = ["c3+Z", "c4+Z"] }}

[options]
of = "samples"                  # the spread of single repeats; "mean" for the uncertainty of their mean
# band = ["20 Hz", "200 Hz"]
"""


def files(stem: str) -> dict[str, bytes]:
    rng, frequencies = np.random.default_rng(0), np.arange(10.0, 250.5, 1.0)
    assembly, responses = (plates.SOURCE, plates.RECEIVER_1), [*plates.INTERFACE, "b+Z"]
    hits = plates.hits(assembly, frequencies, responses, plates.INTERFACE, scatter=0.0013, rng=rng)
    repeats = plates.noisy(plates.operation(assembly, frequencies, responses), snr=25, rng=rng, count=20)
    shared = {"frequencies": frequencies, "responses": responses, "origin": "simulated"}
    frf, operation = f"{stem}-simulated-hits.npz", f"{stem}-simulated-operation.npz"
    job = _JOB.format(
        frf=json.dumps(frf, ensure_ascii=False), operation=json.dumps(operation, ensure_ascii=False)
    )
    return {
        f"{stem}.toml": job.encode(),
        frf: _npz(hits=hits.astype(np.complex64), references=plates.INTERFACE, kind="mobility", **shared),
        operation: _npz(repeats=repeats.astype(np.complex64), kind="velocity", **shared),
    }


def _npz(**variables: Any) -> bytes:
    stream = io.BytesIO()
    np.savez(stream, **variables)
    return stream.getvalue()
