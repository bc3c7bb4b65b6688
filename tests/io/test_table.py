import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mnet.errors import InputError
from mnet.io.export import write_table
from mnet.io.table import parse_table, read_table
from mnet.io.table import rows as table_rows

VALUES = [[0.0, 1.125, -3.0], [0.5, 1234.5, 4.0]]


def parse(text):
    return parse_table(text.encode())


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "t (s),F [N],x_mm\n0,1.125,-3\n0.5,1234.5,4\n",
        "T (s);f / N;X in mm\r\n0;1,125;−3\r\n0,5;1.234,5;4",
        "Run 7, second try\nRate,1000\n\nt (s),F (N),x (mm),\n0,1.125,-3,\n,,,\n0.5,1234.5,4,\n",
        'sep=,\n"t (s)", "F (N)", "x (mm)"\n"0", "1.125", "-3"\n"0.5", "1,234.5", "4"\n',
        "t\tF\tx\ns\tN\tmm\n0\t1,125\t-3\n0,5\t1 234,5\t4\n",
        "# t (s) F (N) x (mm)\n0 1.125 -3\n# paused for 3 s\n  0.5   1234.5 4\n",
        "A title of many words\nt (s)  F (N)  x (mm)\n0  1,125  -3\n0,5  1234,5  4\n",
        "```csv\nClock,Values,\nt (s),F (N),x (mm)\n0 s,1.125 N,-3 mm\n0.5 s,1234.5 N,4 mm\n```\n",
        "# t (s),F (N),x (mm)\n0,1.125,-3\n0.5,1234.5,4\n",
    ],
)
def test_ways_of_saving_one_table(text):
    table = parse(text)
    columns = [table.require(name) for name in "tFx"]
    assert [column.unit for column in columns] == ["s", "N", "mm"]
    assert table.numbers(*columns).tolist() == VALUES
    assert len(table) == 2


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0 1.125 -3\n0.5 1234.5 4\n", VALUES),
        ("Rate,1000\n0,1.125,-3\n0.5,1234.5,4\n", VALUES),
        ("My run\n0;1,125;-3\n0,5;1234,5;4\n", VALUES),
        ("0,05\n-0,5\n", [[0.05], [-0.5]]),
        ("1,5\n2,6\n", [[1, 5], [2, 6]]),
        ("1 234\n2 345\n", [[1, 234], [2, 345]]),
    ],
)
def test_tables_without_a_header(text, values):
    table = parse(text)
    assert table.headers == ()
    assert table.numbers(*range(table.width)).tolist() == values


def test_one_column_with_decimal_commas():
    assert parse("top force\n1,5\n2,5\n").numbers(0).tolist() == [[1.5], [2.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n\n3,oops\n", r"row 4, column 2 \(b\): 'oops' is not a number"),
        ("a,b\nn/a,n/a\n3,4\n", r"row 2, column 1 \(a\)"),
        ("a,b\n1,2\n3,nan\n", r"row 3, column 2"),
        ("a,b\n1,2\n3\n", r"row 3, column 2 \(b\): the cell is empty"),
        ("a,b\n1,2\n1,2\n3,5,4\n", r"row 4: the row has 3 cells"),
        ("a b c\n1 2 3\n1 2 3\n4 5\n", r"row 4: the row has 2 cells"),
        ("a\tb\n1,234\t2\n", r"row 2, column 1 \(a\): '1,234' is ambiguous"),
        ("a;b\n1,5;4.896\n", r"row 2, column 2 \(b\): '4.896' is ambiguous"),
        ('a,b,c,d\n1,2,3,"x\n4,5,6,y\n', r"row 2: a quotation mark"),
        ("1,x,3\n1,2,3\n1,2,3\n", r"row 1, column 2"),
        ("a,b\n", "no rows"),
        ("\n\n", "no table"),
    ],
)
def test_faults_are_placed(text, message):
    with pytest.raises(InputError, match=message):
        parse(text).numbers(0, 1)


def test_missing_values_on_request():
    values = parse("a;b\n1;\n2;NaN\n3;inf\n4;5\n").numbers(1, missing=True)
    np.testing.assert_array_equal(values[:, 0], [np.nan, np.nan, np.nan, 5])


def test_exact_case_comes_first():
    table = parse('"X", "Y", "x"\n1,2,3\n')
    assert [table.require(name).index for name in "Xxy"] == [0, 2, 1]
    with pytest.raises(InputError, match="same name"):
        parse("a,a\n1,2\n").find("a")


def test_rows_keep_their_numbers_across_blocks(monkeypatch):
    monkeypatch.setattr(table_rows, "_BLOCK", 40)
    lines = [f"{i},{i / 2},ok" for i in range(100)]
    lines[50] = '\n50,25,"two\nlines"'
    table = parse("i,half,note\n" + "\n".join(lines))
    np.testing.assert_array_equal(table.numbers(1)[:, 0], np.arange(100) / 2)
    assert (len(table), table.row_number(49), table.row_number(50), table.row_number(99)) == (
        100,
        51,
        53,
        103,
    )


def test_workbook_with_notes_an_offset_and_numbers_as_text():
    rows = [
        [],
        [None, "Run 7"],
        [None, "t", "F", "x"],
        [None, 0, "1,125", -3],
        [],
        [None, "0,5", 1234.5, " 4 "],
    ]
    data = workbook(Notes=[["Read me"], ["Room", 12]], Data=rows)
    table = parse_table(data)
    assert table.numbers(*map(table.require, "tFx")).tolist() == VALUES
    assert table.place(1, 2) == "row 6, column 3 (F)"
    with pytest.raises(InputError, match="Notes, Data"):
        parse_table(data, sheet="other")
    with pytest.raises(InputError, match="damaged"):
        parse_table(data[:500])
    with pytest.raises(InputError, match="unpacks"):
        parse_table(data, limit=1000)


def test_a_second_table_in_a_workbook_is_mentioned():
    rows = [["a", "b"], [1, 2]]
    assert "'Two'" in parse_table(workbook(One=rows, Two=rows)).warnings[0]


def test_real_exports_agree_with_numpy(shared):
    for name, skipped, delimiter in [
        ("dic/full_field_DICe_solution_0.txt", 21, ","),
        ("calibration/sinusoidal_calibration_values.txt", 0, None),
        ("resonances/ogi2002_aluminium.csv", 3, ","),
    ]:
        table = read_table(shared / "data" / name)
        expected = np.loadtxt(shared / "data" / name, skiprows=skipped, delimiter=delimiter)
        np.testing.assert_array_equal(table.numbers(*table.columns), expected)


@settings(max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 3), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", ".")]),
)
def test_any_numbers_come_back(rows, style):
    delimiter, mark = style
    lines = [
        delimiter.join("abc"),
        *(delimiter.join(repr(x).replace(".", mark) for x in row) for row in rows),
    ]
    assert parse("\n".join(lines)).numbers(0, 1, 2).tolist() == [list(row) for row in rows]


@settings(max_examples=300, deadline=None)
@given(st.text('ab12.,;\t \n"#()-', max_size=40))
def test_any_text_is_read_or_refused(text):
    try:
        table = parse(text)
        assert table.numbers(0, missing=True).shape == (len(table), 1)
    except InputError as error:
        assert error.cure


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_export_keeps_numbers_exact_and_text_as_text(tmp_path, suffix):
    names = ["=1+1", "+bar", "-bar", "@bar", "Stäb\x07"]
    path = tmp_path / f"out{suffix}"
    write_table(path, ["name", "E (GPa)", "u"], [[name, np.float64(-0.1), np.nan] for name in names])
    table = read_table(path)
    guard = "" if suffix == ".xlsx" else "'"
    assert table.texts(0) == [guard + name for name in names[:4]] + ["Stäb\ufffd"]
    assert table.numbers(1).tolist() == [[-0.1]] * 5
    assert table.texts(2) == [""] * 5
    if suffix == ".xlsx":
        assert openpyxl.load_workbook(path).active["A2"].data_type == "s"


def test_export_refuses_an_input_and_an_unknown_format(tmp_path):
    (path := tmp_path / "in.csv").write_bytes(b"kept")
    with pytest.raises(InputError, match="input"):
        write_table(path, ["a"], [], inputs=[path])
    with pytest.raises(InputError, match="xlsx"):
        write_table(tmp_path / "out.ods", ["a"], [])
    assert path.read_bytes() == b"kept"
