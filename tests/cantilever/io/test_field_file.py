import contextlib
import io

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mnet import InputError
from mnet.cantilever.io import read_field
from tests.cantilever import simulated

TRUE = simulated.seen(rows=3)
X, Y, U, V = (1e3 * each for each in TRUE.values())


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("fields") / "field"

    def reader(data, **options):
        path.write_bytes(data)
        return read_field(path, **options)

    return reader


def without_sigma():
    return simulated.vic(**TRUE).replace(b"sigma", b"other")


GERMAN = {"units": "# Einheiten: Länge:mm Winkel:deg Zeit:s", "label": "Verschiebung"}


@pytest.mark.parametrize(
    ("data", "options", "system", "masked"),
    [
        (simulated.table(**TRUE), {}, "Table", 0),
        (
            simulated.text("X;Y;dX;dY", X, Y, U, V, delimiter=";").replace(b".", b","),
            {"unit": "mm"},
            "Table",
            0,
        ),
        (
            simulated.text("x,y,ux,uy", X, Y, 1e3 * U, 1e3 * V),
            {"unit": "mm", "displacement_unit": "µm"},
            "Table",
            0,
        ),
        (simulated.text("x,y,u [um],v [um]", X, Y, 1e3 * U, 1e3 * V), {"unit": "mm"}, "Table", 0),
        (
            simulated.text("", V, U, Y, X, delimiter=" "),
            {"unit": "mm", "columns": dict(zip("vuyx", (1, 2, 3, 4), strict=True))},
            "Table",
            0,
        ),
        (
            simulated.text("x,y,a,b", X + U, Y + V, U, V),
            {"unit": "mm", "columns": {"u": "a", "v": "b"}, "deformed": True},
            "Table",
            0,
        ),
        (
            simulated.text("x,y,u,v,ok", X, Y, U, V, 1) + b"1,1,1,1,0\n1,1,nan,,1\n",
            {"unit": "mm", "invalid": {"ok": 0}},
            "Table",
            2,
        ),
        (simulated.text("x,y,u,v,w,sigma", X, Y, U, V, np.nan, np.nan), {"unit": "mm"}, "Table", 0),
        (simulated.vic(**TRUE), {}, "VIC-3D", 2),
        (without_sigma(), {}, "VIC-3D", 2),
        (simulated.gom(**TRUE), {}, "GOM/ZEISS", 2),
        (simulated.gom(**TRUE, **GERMAN), {}, "GOM/ZEISS", 2),
        (simulated.gom(**TRUE, units="# Stage: 1"), {"system": "gom", "unit": "mm"}, "GOM/ZEISS", 2),
        (simulated.istra(**TRUE), {"unit": "mm"}, "Istra4D", 2),
    ],
    ids=lambda value: "" if isinstance(value, bytes | dict) else None,
)
def test_each_layout_gives_back_the_simulated_field(read, data, options, system, masked):
    field = read(data, **options)
    assert field.source.startswith(system) and field.masked == masked
    assert field.points[:, :2] == pytest.approx(np.column_stack([X, Y]) / 1e3, abs=1e-9)
    assert field.displacements[:, :2] == pytest.approx(np.column_stack([U, V]) / 1e3, abs=1e-12)


@pytest.mark.parametrize(
    ("data", "options", "origin"),
    [
        (simulated.dice(**TRUE), {"scale": 1 / 8e3}, (100, -400)),
        (simulated.vic(**TRUE), {"scale": 1 / 7e3, "columns": {key: key for key in "xyuv"}}, (0, -500)),
    ],
    ids=["dice", "vic"],
)
def test_pixels_are_scaled_and_turned_upright(read, data, options, origin):
    field = read(data, **options)
    assert (field.masked, field.components) == (2, "xy")
    points = field.points[:, :2] - options["scale"] * np.array(origin)
    assert points == pytest.approx(np.column_stack([X, Y]) / 1e3, abs=1e-9)
    assert field.displacements[:, :2] == pytest.approx(np.column_stack([U, V]) / 1e3, abs=1e-12)


def istra_with(name, replace):
    stream = io.BytesIO(simulated.istra(**TRUE))
    with h5py.File(stream, "r+") as file:
        del file[name]
        replace(file, name)
    return stream.getvalue()


def huge_istra():
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        for group in ("coordinate", "displacement"):
            for name in (*(f"{group}_{axis}" for axis in "xyz"), "mask"):
                file.create_dataset(f"{group}s/{name}", (10**5, 10**5), "f4", chunks=(10, 10))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (simulated.dice(**TRUE), {}, "has no scale"),
        (simulated.dice(**TRUE), {"unit": "mm"}, "in px, but unit is mm"),
        (simulated.gom(**TRUE), {"unit": "m"}, "in mm, but unit is m"),
        (simulated.gom(**TRUE, units="# Stage: 1"), {}, "deformed ones"),
        (
            simulated.vic(**TRUE),
            {"columns": {"u": "u", "v": "v"}, "scale": 1e-4},
            "some columns are in pixels",
        ),
        (simulated.text("x (mm),y (mm),u,v", X, Y, U, V), {}, "no unit for u"),
        (simulated.text("x (mm),y (mm),u,v", X, Y, U, V), {"scale": 1e-4}, "some columns are in pixels"),
        (simulated.text("x (kg),y,u", X, Y, U), {"unit": "mm"}, "'kg' is not a unit"),
        (simulated.text("x,y,a", X, Y, U), {}, "no column is found for u, v or w"),
        (simulated.table(**TRUE), {"columns": {"u": 9}}, "no column 9"),
        (simulated.table(**TRUE), {"columns": {"u": 3, "v": "u"}}, "two quantities"),
        (simulated.table(**TRUE), {"columns": {"uv": 3}}, "unknown key"),
        (simulated.table(**TRUE), {"system": "vic3d"}, "vic-3d"),
        (simulated.table(**TRUE), {"system": "istra4d"}, "not HDF5"),
        (simulated.table(**TRUE) + b"1,2,x,4\n", {}, "row 38"),
        (simulated.vic(**TRUE).swapcase(), {}, "letter case"),
        (simulated.vic(**TRUE).lower(), {"unit": "mm"}, "same name"),
        (simulated.text("x,y,u,v", X, Y, U, np.nan), {"unit": "mm"}, "column 4 .v.: there is no number"),
        (simulated.istra(**TRUE), {}, "no unit"),
        (simulated.istra(**TRUE)[:3000], {"unit": "mm"}, "damaged"),
        (istra_with("coordinates/mask", lambda *_: None), {"unit": "mm"}, "no dataset coordinates/mask"),
        (istra_with("coordinates/mask", lambda f, n: f.create_dataset(n, data=[1])), {}, "differ in shape"),
        (
            istra_with("coordinates", lambda f, n: f.__setitem__(n, h5py.ExternalLink("b.h5", n))),
            {},
            "no dataset",
        ),
        (huge_istra(), {"unit": "mm"}, "limit"),
    ],
    ids=lambda value: "" if isinstance(value, bytes | dict) else None,
)
def test_a_file_that_would_be_misread_is_refused(read, data, options, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(data, **options)
    assert refusal.value.file and refusal.value.cure


def test_the_real_vic_export(shared):
    import openpyxl

    path = shared / "data/dic/vic3d-bending.xlsx"
    rows = np.array(list(openpyxl.load_workbook(path).active.values)[1:], dtype=float)
    field, valid = read_field(path), rows[rows[:, 12] != -1]
    assert field.masked == len(rows) - len(valid) > 0
    assert np.hstack([field.points, field.displacements]) == pytest.approx(valid[:, :6] / 1e3, abs=1e-15)


def test_the_real_dice_exports(shared):
    path = shared / "data/dic/full_field_DICe_solution_0.txt"
    rows, field = np.loadtxt(path, delimiter=",", skiprows=21), read_field(path, scale=1e-4)
    found = np.hstack([field.points[:, :2], field.displacements[:, :2]])
    assert found == pytest.approx(1e-4 * rows[:, 1:5] * [1, -1, 1, -1], abs=1e-15)

    path = shared / "data/dic/epipolar_distortion_DICe_solution_1.txt"
    rows, field = np.loadtxt(path, delimiter=",", skiprows=1), read_field(path, unit="mm")
    assert np.hstack([field.points, field.displacements]) == pytest.approx(rows[:, 5:11] / 1e3, abs=1e-15)
    # The model coordinates follow the reference image's straight column of subsets: they are not deformed.
    column = rows[:, 1] == 555
    assert np.ptp(field.points[column, 0]) < 0.2 * np.ptp(field.displacements[column, 0])


SMALL = simulated.seen(rows=1)
SAMPLES = [write(**SMALL) for write in (simulated.table, simulated.vic, simulated.gom, simulated.dice)]
PIECES = st.binary(max_size=6) | st.sampled_from(
    [b",", b";", b"\n", b'"', b"-1", b"1e308", b"x", b"(px)", b"#"]
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 500), st.integers(0, 12), PIECES), max_size=4)
)
def test_any_bytes_give_a_field_or_our_own_error(read, data, edits):
    for start, length, piece in edits:
        data = data[:start] + piece + data[start + length :]
    with contextlib.suppress(InputError):
        field = read(data, scale=1e-4)
        assert np.isfinite(field.points).all() and np.isfinite(field.displacements).all()


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ("x (mm),y (mm),w (mm)\n1,2,3\n4,5,6\n", {"scale": 1e-4}, "unused-scale"),
        ("X,Y,U,V\n1,2,0,0\n4,5,6,7\n", {"system": "vic-3d"}, "assumed-invalid-points"),
        ("x,y,z,Weg_x,Weg_y,Weg_z\n1,2,3,4,5,6\n", {"system": "gom", "unit": "mm"}, "assumed-columns"),
    ],
)
def test_what_the_reader_assumes_or_leaves_unused_has_a_code(tmp_path, text, options, code):
    path = tmp_path / "field.csv"
    path.write_text(text, encoding="utf-8")
    assert [each.code for each in read_field(path, **options).notices] == [code]
