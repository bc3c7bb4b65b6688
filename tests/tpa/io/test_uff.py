"""Universal files: other people's, those that pyuff writes, and damaged ones."""

import numpy as np
import pytest
import pyuff

from mnet import InputError
from mnet.tpa.io import Files, Layout, load_frf, read_functions
from mnet.tpa.io.uff import read_uff
from mnet.tpa.io.units import quantity_and_factor
from tests.tpa.io.universal import MILLIMETRES, function
from tests.tpa.simulated import close, normal

VALUES = normal(np.random.default_rng(0), 5)
# The role, the count, the last abscissa, and the first and last values, as the files' text has them.
REAL = {
    "dataset58_FRF.unv": ("frf", 1600, 799.5, -0.769795, -5.35654 + 2.12743j),
    "dataset58_FRF_UTF.unv": ("frf", 1600, 799.5, -0.769795, -5.35654 + 2.12743j),
    "dataset58_nospacing.uff": ("time", 66, 65 * 4.99942e-4, -3.09944e-4, -5.48363e-4),
    "dataset58_spectrum.unv": ("spectrum", 6400, 8000, 1.25483e-7, 1.06653e-12),
    "dataset58_time.unv": ("time", 4096, 4095 * 4.88281e-4, 1.06578e-2, -0.139475),
    "dataset58_case3_ascii.unv": ("frf", 801, 200, 1.73331e-4, 5.12874e-5 - 4.26921e-5j),
    "dataset58_case6_ascii.unv": ("frf", 1602, 1000, 1.733310054988e-4, -4.269209966878e-5),
    "non_ascii_header.uff": ("frf", 6, 5 * 0.195313, 0.407994, 3.75037 + 2.93363j),
    "time-history-not-all-columns-filled.uff": ("time", 13, 6e-4, -3.81956, -5.84096),
}


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "data" / "uff"


@pytest.mark.parametrize("name", REAL)
def test_real_files(folder, name):
    (f,) = read_functions(folder / name).functions
    assert (f.role, len(f.values), len(f.abscissa)) == (*REAL[name][:2], REAL[name][1])
    assert (f.abscissa[-1], f.values[0], f.values[-1]) == pytest.approx(REAL[name][2:], rel=1e-12, abs=0)


@pytest.mark.parametrize("case", range(1, 9))
def test_text_and_binary_twins_agree(folder, case):
    (text,), (binary,) = (
        read_functions(folder / f"dataset58_case{case}_{form}.unv").functions for form in ("ascii", "binary")
    )
    np.testing.assert_allclose(binary.values, text.values, rtol=5e-6)
    np.testing.assert_allclose(binary.abscissa, text.abscissa, rtol=5e-6)


def test_real_files_of_several_functions(folder):
    row = load_frf(Files([folder / "measurement.uff"]))
    assert (row.shape, row.references, row.quantities) == (
        (1001, 1, 3),
        ("1+X", "2+X", "3+X"),
        ("acceleration",),
    )
    assert (row.mean[1, 0, 0], row.mean[-1, 0, 2]) == (
        -0.175151154918 - 0.120423720701j,
        0.720702044732 - 8.8708487101e-3j,
    )
    assert "counts as exact" in row.warnings[0]
    column = load_frf(Files([folder / "dataset58_ufb.ufb"]))
    assert column.responses == ("1+X", "1+Y")
    close(
        column.mean[..., 0].T,
        [own["data"] for own in pyuff.UFF(str(folder / "dataset58_ufb.ufb")).read_sets()],
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("TestLab_geometry.uff", "holds no function"),
        ("dataset_milestone_in_header.uff", "cut short: the function declares 2,508,876 points and holds 42"),
        ("dataset58_FRF.unv", "declares displacement and velocity"),
        ("dataset58_coh.unv", "it has: coherence"),
        ("dataset58_case1_ascii.unv", "no phase"),
        ("non_ascii_header.uff", "leaves its responses blank"),
    ],
)
def test_real_files_that_give_no_frf_say_why(folder, name, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        load_frf(Files([folder / name]))


def test_overrides_fill_in_real_files(folder):
    for name in ("dataset58_FRF.unv", "dataset58_FRF_UTF.unv"):
        frf = load_frf(Files([folder / name], unit="(m/s²)/N"))
        assert (frf.responses, frf.references, frf.mean[0, 0, 0]) == (("1+Z",), ("56+Z",), 0.769795)
    frf = load_frf(Files([(folder / "non_ascii_header.uff", Layout(responses=["2+X"], references=["1-X"]))]))
    assert (frf.quantities, frf.mean[0, 0, 0]) == (("acceleration",), -0.407994)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("even", [0, 1])
@pytest.mark.parametrize("values", [VALUES, VALUES.real])
def test_what_pyuff_writes(tmp_path, binary, even, values):
    x = np.arange(5.0) ** (2 - even)
    places = {"rsp_node": 1, "rsp_dir": -3, "ref_node": 2, "ref_dir": 4, "orddenom_spec_data_type": 13}
    own = pyuff.prepare_58(binary=binary, func_type=4, data=values, x=x, abscissa_spacing=even, **places)
    pyuff.UFF(str(tmp_path / "a.uff")).write_sets([own, dict(own)], mode="add")
    _, f = read_functions(tmp_path / "a.uff").functions
    assert (f.response, f.reference, f.abscissa.tolist()) == ("1-Z", "2+RX", x.tolist())
    close(f.values, values)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("e+", "D+").replace("e-", "D-").rstrip().encode(),
        lambda text: "".join(f"{line:<80}\n" for line in ["", *text.splitlines(), ""]).encode(),
    ],
)
def test_text_as_other_programs_save_it(saved):
    (f,) = read_uff(saved(function(VALUES, "1+Z", "2+Z", unit="m/s²", per="N").decode()))
    close(f.values, VALUES)
    assert quantity_and_factor(f) == ("acceleration", 1)


@pytest.mark.parametrize("order", "<>")
def test_binary_values_that_look_like_the_end(order):
    values = np.frombuffer(b"\n    -1\n" * 2, f"{order}f8")
    assert read_uff(function(values, binary=order))[0].values.tolist() == values.tolist()


@pytest.mark.parametrize("binary", [None, "<"])
def test_a_file_cut_anywhere_is_refused(binary):
    one = function(VALUES, binary=binary)
    for end in range(len(one) + 5, 2 * len(one) - 1, 7):
        with pytest.raises(InputError, match=r"dataset 2: .*cut short"):
            read_uff((one * 2)[:end])


@pytest.mark.parametrize(
    ("before", "labels", "expected"),
    [
        (b"", {"unit": "g", "per": "lbf"}, ("acceleration", 9.80665 / 4.4482216152605)),
        (b"", {"unit": "g/N", "per": "N"}, ("acceleration", 9.80665)),
        (b"", {"unit": "(mm/s)/kN", "quantity": None}, ("velocity", 1e-6)),
        (b"", {"unit": "m/(N*s^2)"}, ("acceleration", 1)),
        (b"", {"unit": "Pa/N", "quantity": "pressure"}, ("pressure", 1)),
        (b"", {"per": "N"}, ("acceleration", 1)),
        (MILLIMETRES, {"kind": 12}, ("acceleration", 1e-3)),
        (MILLIMETRES, {"quantity": "pressure"}, ("pressure", 1e6)),
    ],
)
def test_units(before, labels, expected):
    quantity, factor = quantity_and_factor(read_uff(before + function(VALUES, "1+Z", "2+Z", **labels))[0])
    assert (quantity, factor) == (expected[0], pytest.approx(expected[1]))


@pytest.mark.parametrize(
    ("labels", "kind", "words"),
    [
        ({"unit": "V/V"}, "accelerance", "not known"),
        ({"unit": "N/m", "quantity": None}, None, "not known"),
        ({"quantity": None}, None, "does not say"),
        ({}, "mobility", "holds acceleration"),
    ],
)
def test_units_are_never_guessed(labels, kind, words):
    with pytest.raises(InputError, match=words):
        quantity_and_factor(read_uff(function(VALUES, "1+Z", "2+Z", **labels))[0], kind=kind)
