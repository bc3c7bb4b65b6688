"""Any bytes give a result or one of our own errors."""

import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from mnet import MnetError, tpa
from mnet.tpa.io import Files, load_forces, load_frf, load_job, load_responses
from mnet.tpa.io.arrays import read_arrays
from tests.tpa.io.universal import MILLIMETRES, function
from tests.tpa.simulated import normal

QUICK = settings(max_examples=40, deadline=None, derandomize=True, database=None)
HITS = normal(np.random.default_rng(0), 2, 3, 2, 1)
VARIABLES = {"hits": HITS, "f": [0, 1, 2], "responses": ["1+Z", "2+Z"], "references": ["1+Z"], "unit": "m/N"}
RECORD = {"kind": 1, "step": 0.125, "values": [0, 1, 0.5, 0, 0, 0, 0, 0] * 2}


def saved(save, variables):
    save(stream := io.BytesIO(), variables)
    return stream.getvalue()


SAMPLES = [
    MILLIMETRES + function(HITS[0, :, 0, 0], "1+Z", "2-Z", unit="g", per="N") * 2,
    function(HITS[0, :, 0, 0], "1+Z", "2-Z", binary="<") * 2,
    function(quantity="force", **RECORD) + function(**RECORD),
    saved(lambda stream, variables: np.savez(stream, **variables), VARIABLES),
    saved(savemat, VARIABLES),
]
PIECES = st.binary(max_size=4) | st.sampled_from(
    [b"-1", b"\n", b"0", b"9", b"nan", b"9e307", b"99999999", b"\n    -1\n"]
)
ODD = st.sampled_from(
    [0, -1, np.nan, 1e308, "", "time", "force", b"\xff", True, [], [[]], ["a", "a"], ["time", "force"], [2, 1, 0], 1j,
     np.zeros((2, 2)), np.eye(4), HITS.real, HITS[0], HITS * 1e300, HITS * np.nan, np.zeros(2, "f4,f4"),
     np.datetime64("2020-01-01")]
)  # fmt: skip


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def read_every_way(path):
    with suppress(MnetError):
        assert load_frf(Files([path])).mean.ndim == 3
    with suppress(MnetError):
        assert load_responses(Files([path]), frequencies=np.arange(3.0), phase_reference="1+Z").mean.ndim == 2
    with suppress(MnetError):
        assert load_forces(path).forces.mean.ndim == 2


@QUICK
@given(st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 2500), PIECES, st.booleans()), max_size=3))
def test_damaged_bytes(folder, sample, edits):
    data = bytearray(sample)
    for at, piece, overwrite in edits:
        at %= len(data)
        data[at : at + (len(piece) if overwrite else 1)] = piece
    (folder / "file").write_bytes(data)
    read_every_way(folder / "file")


@pytest.mark.parametrize("byte", [0, 14])
def test_each_byte_of_a_mat_file(byte):
    """Several of these end the process if SciPy reads them unchecked."""
    sample, refused = saved(savemat, {"c": np.array(["a", 1j], object), "x": 1j}), 0
    for at in range(124, len(sample)):
        try:
            read_arrays(sample[:at] + bytes([byte]) + sample[at + 1 :])
        except MnetError:
            refused += 1
    assert refused > 20


@QUICK
@given(st.data())
def test_odd_variables(folder, root, data):
    with np.load(root / "tests" / "fixtures" / "format1" / "forces.npz") as file:
        records = {"samples": np.eye(16, 2), "rate": 8, "responses": ["1+Z", "force"], "kind": "velocity"}
        variables = data.draw(st.sampled_from([VARIABLES, records, dict(file)]))
    names = st.sampled_from([*variables, "covariance", "time", "kind"])
    np.savez(
        folder / "file.npz", **variables | data.draw(st.dictionaries(names, ODD, min_size=1, max_size=2))
    )
    read_every_way(folder / "file.npz")


JOB = {
    "frfs.y": {"files": '"y.npz"', "kind": None, "unit": None, "ignore": None, "rename": None, "axes": None,
               "responses": None, "references": None, "variable": None, "reciprocal": None},
    "operation": {"files": '"v.npz"', "phase_reference": None, "rate": None, "responses": None},
    "forces": {"frf": '"y"', "at": None, "indicators": None, "rank": None, "relative_tikhonov": None},
    "prediction": {"frf": '"y"', "targets": '"2+Z"', "on_board": "true", "groups": None},
    "options": {"band": None, "probability": None, "of": None, "seed": None},
}  # fmt: skip
ENTRIES = st.sampled_from(
    ['""', '"*"', '"."', '"\\u0000"', '"1-Z"', '"operation"', '"g"', '"hits"', "[]", "[1, 2]", '["", ""]',
     '["1 Hz", "1 Hz"]', '["line"]', "{}", '{ "1+Z" = "" }', '{ "1+Z" = "1+Z" }', '{ "" = ["1+Z"] }',
     "1", "0.999999999", "1e-300", "true"]
)  # fmt: skip


@QUICK
@given(
    st.dictionaries(
        st.sampled_from([(table, key) for table in JOB for key in JOB[table]]), ENTRIES, max_size=2
    )
)
def test_odd_jobs(folder, changes):
    np.savez(folder / "y.npz", **VARIABLES)
    np.savez(folder / "v.npz", repeats=HITS[..., 0], f=[0, 1, 2], responses=["1+Z", "2+Z"], unit="m")
    entries = {(table, key): value for table in JOB for key, value in JOB[table].items() if value} | changes
    (folder / "job.toml").write_text("".join(f"{t}.{key} = {value}\n" for (t, key), value in entries.items()))
    with suppress(MnetError):
        assert tpa.analyse(load_job(folder / "job.toml")).prediction
