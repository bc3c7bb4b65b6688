import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mnet
from mnet import InputError, MnetError, astm
from mnet.study.io.table.headers import meaning_of

HEADER = "name,material,L (mm),b (mm),t (mm),m (g),ff (Hz),ft (Hz)"
A = "A,steel,120.03,15.02,3.002,42.481,1099.2,4899.9"
B = "B,steel,120.06,15.01,3.001,42.460,1100.1,4907.8"
C = "C,steel,119.95,15.01,3.000,42.403,1101.3,4908.9"
CLEAN = f"{HEADER}\n{A}\n{B}\n"
IN_SI = {
    "A": [0.12003, 0.01502, 0.003002, 0.042481, 1099.2, 4899.9],
    "B": [0.12006, 0.01501, 0.003001, 0.042460, 1100.1, 4907.8],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
LAYERED = "name,L (mm),b (mm),m (g),ff (Hz),ft (Hz),"
BARE, COATED = "bare,100,20,23.4,781.24,2356.6,", "coated,100,20,25,801.55,2414.9,"
MATERIALS = '[materials.steel]\ndensity = "7800 kg/m3"\n[materials.zirconia]\ndensity = "4000 kg/m3"\n'


@pytest.fixture
def load(tmp_path):
    def loaded(content, study=None, name="bars.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        if study is not None:
            (tmp_path / "study.toml").write_text(f'table = "{name}"\n{study}', encoding="utf-8")
        return mnet.load_study(tmp_path / (name if study is None else "study.toml"))

    return loaded


def quantities(bar):
    modes = [bar.frequencies[mode] for mode in ("flexural-1", "torsional-1")]
    return [bar.length, bar.width, bar.layers[0].thickness, bar.mass, *modes]


def assert_clean(study):
    assert not study.rejected
    assert {bar.name: [q.value for q in quantities(bar)] for bar in study.specimens} == {
        name: pytest.approx(values, rel=1e-12) for name, values in IN_SI.items()
    }
    assert [material.name for material in study.materials] == ["steel"]


def headed(header):
    return CLEAN.replace(HEADER, header)


def with_columns(header, cells):
    return f"{HEADER},{header}\n{A},{cells}\n{B},{cells}\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        GERMAN,
        f"Operator,{HEADER}\nMax,{A}\nMax,{B}",
        GERMAN.replace("1099,2", "1.099,2").replace(";", " ; "),
        GERMAN.replace(
            HEADER.replace(",", ";"), "Probe;Werkstoff;Länge/mm;Breite/mm;Dicke/mm;Masse/g;ff/Hz;ft/Hz"
        ).encode("cp1252"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", "  "),
        CLEAN.replace("\n", "\r").encode("utf-8-sig"),
        f"Lab 4, impulse excitation\nDate,2026-03-04\n\n{HEADER}\n\n{A}\n,,,,\n{HEADER}\n{B}\n"
        "Mean,,120,15,3,42,1100,4900\nSigned: JS",
        headed(
            "SAMPLE #, Material ,LENGTH_MM,width_mm,Thickness [MM],Mass [g],f_flex_Hz,Torsional frequency (HZ)"
        ),
        headed(
            "Bar ID,material,Length L (mm),Width b (mm),Thickness t (mm),Mass m (g),flexural-1 (Hz),f_t (Hz)"
        ).replace(",", "\t"),
        headed("name,material,L,b,t,m,ff,ft\n,,mm,mm,mm,g,Hz,Hz"),
        headed("name,material,Size (mm),,,m (g),Frequency (Hz),\n,,L,b,t,,flexural,torsional"),
        f'{HEADER}\n"A","steel","120.03 mm","15.02","3002 µm","\'42.481","1,099.2","4.8999 kHz"\n'
        + B.replace("steel", "STEEL."),
        with_columns(
            "T (°C),T,D,Edge,E (GPa),L/t,nu,density (g/cm3),Probe",
            "21,21,0.001,chamfered,207,40,0.3,7.85,mic",
        ),
        with_columns("f tol (%),Comment", '0.1,"two lines,\nand a comma"'),
    ],
)
def test_ways_of_saving_one_table(load, content):
    assert_clean(load(content))


def test_a_workbook_with_a_title_a_cover_and_numbers_as_text(load):
    book = openpyxl.Workbook()
    book.active.append(["Order", 4711])
    sheet = book.create_sheet("Bars")
    header, first, second = csv.reader(io.StringIO(CLEAN))
    for row in (["Impulse excitation"], [], header, [*first[:2], *map(float, first[2:])], second):
        sheet.append([None, *row])
    book.save(stream := io.BytesIO())
    assert_clean(load(stream.getvalue(), name="bars.xlsx"))
    assert_clean(load(stream.getvalue(), 'sheet = "bars"', name="bars.xlsx"))


@pytest.mark.parametrize(
    "content",
    [
        "name,L (mm),b (mm),m (g),ff (Hz),t1 (mm),t2 (mm),t3 (mm),t mean (mm)\nA,120,15,42,1100,3.00,3.01,3.05,3.02",
        "name,L (mm),b (mm),m (g),ff (Hz),t (mm),t (mm),t (mm)\nA,120,15,42,1100,3.00,3.01,3.05",
        "name,L (mm),b (mm),m (g),ff (Hz),t (mm) 1,t (mm) 2,t (mm) 3,t (mm) 4\nA,120,15,42,1100,3.00,3.01,-,3.05",
        "name,L (mm),b (mm),m (g),ff (Hz),t (mm)\nA,120,15,42,1100,3.00; 3.01; 3.05",
        "name,L (mm),b (mm),t (mm),,,m (g),ff (Hz)\n,,,1,2,3,,\nA,120,15,3.00,3.01,3.05,42,1100",
        "name,L (mm),b (mm),t (mm),m (g),ff (Hz)\nA,120,15,3.00,42,1100\nA,120,15,3.01,42,1100\nA,120,15,3.05,42,1100",
        "name,L (mm),b (mm),t (mm),m (g),ff (Hz)\nA,120,15,3.00,42,1100\n,,,3.01,,\n,,,3.05,,",
        "name,run,L (mm),b (mm),t (mm),m (g),ff (Hz)\nA,1,120,15,3.00,42,1100\nA,2,120,15,3.01,42,1100\n"
        "A,3,120,15,3.05,42,1100\nA,átlag,120,15,3.02,42,1100",
        "name,L (mm),b (mm),m (g),ff (Hz),t (mm)\nA,120,15,42,1100,3.00/3.01/3.05\nA,120,15,42,1101,3.00/3.01/3.05",
    ],
)
def test_ways_of_giving_repeated_readings(load, content):
    (bar,) = load(content).specimens
    thickness = bar.layers[0].thickness
    # The deviations are -20, -10 and 30 µm.
    assert (thickness.value, thickness.u, thickness.dof) == pytest.approx(
        (3.02e-3, (1400 / 6) ** 0.5 * 1e-6, 2)
    )


def test_numbered_frequencies_are_readings_if_close_and_modes_if_not(load):
    header = "name,L (mm),b (mm),t (mm),m (g),ff1 (Hz),ff2 (Hz)\nA,120,15,3,42,"
    for cells, expected in [("1100 ± 1,1102 ± 1", [1101]), ("1100,3030", [1100, 3030])]:
        assert [f.value for f in load(header + cells).specimens[0].frequencies.values()] == expected


@pytest.mark.parametrize(
    ("content", "study"),
    [
        (CLEAN, '[tolerances]\nthickness = "5 um"'),
        (CLEAN.replace("3.002", "3.002 ± 0.005"), '[tolerances]\nthickness = "50 um"'),
        (CLEAN.replace("t (mm)", "t (mm) ±0.005"), None),
        (CLEAN.replace("t (mm)", "t (± 0.005 mm)"), None),
        (CLEAN.replace(A, f"Tolerance,,0.02,0.01,±0.005,0.001,0.1 %,0.1 %\n{A}"), None),
        (with_columns("t tol (µm)", "5"), None),
        (with_columns("u(t)", "0.00288675"), None),
        (
            CLEAN.replace("t (mm)", "t (mm),±")
            .replace("3.002", "3.002,0.005")
            .replace("3.001", "3.001,0.005"),
            None,
        ),
    ],
)
def test_ways_of_giving_a_tolerance(load, content, study):
    loaded = load(content, study)
    assert_clean(loaded)
    assert loaded.specimens[0].layers[0].thickness.u == pytest.approx(5e-6 / 3**0.5, rel=1e-6)


@pytest.mark.parametrize(
    ("header", "bare", "coated"),
    [
        (
            "layer1_material,layer1_thickness_mm,layer2_material,layer2_thickness_mm",
            "steel,1.5,,",
            "steel,1.5,zirconia,0.2",
        ),
        ("substrate,substrate t (mm),coating,coating t (µm)", "steel,1.5,none,0", "steel,1.5,zirconia,200"),
        ("material 1,t1 (mm),material 2,t2 (mm)", "steel,1.5,-,-", "steel,1.5,zirconia,0.2"),
        ("material,total t (mm),coating,coating t (µm)", "steel,1.5,,", "steel,1.7,zirconia,200"),
    ],
)
@pytest.mark.parametrize("delimiter", ",\t")
def test_layers_as_groups_of_columns(load, header, bare, coated, delimiter):
    study = load(f"{LAYERED}{header}\n{BARE}{bare}\n{COATED}{coated}".replace(",", delimiter), MATERIALS)
    assert [
        [(each.material, round(each.thickness.value, 9)) for each in bar.layers] for bar in study.specimens
    ] == [
        [("steel", 0.0015)],
        [("steel", 0.0015), ("zirconia", 0.0002)],
    ]


def test_layers_under_merged_headings_need_no_study_file(load):
    header = f",,,,,,Substrate,,Coating,\n{LAYERED}t (mm),density (g/cm3),t (mm),density (g/cm3)"
    study = load(f"{header}\n{BARE}1.5,7.8,,\n{COATED}1.5,7.8,0.2,4.0")
    # The frequencies are those of an independent 3D solution with 200 and 50 GPa.
    found = mnet.identify(study).parameters
    assert (found["substrate.E"].value, found["coating.E"].value) == pytest.approx((200e9, 50e9), rel=2e-3)


def test_rods_among_bars(load):
    study = load(f"{HEADER},D (mm)\n{A},\nR,steel,150,,,59.19,1617,10680,8")
    assert ([bar.name for bar in study.specimens], study.rods[0].diameter.value) == (["A"], 0.008)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (("3.001", "three"), r"row 3, column 5 \(t \(mm\)\): 'three' is not a number"),
        (("3.001", ""), r"row 3, column 5 .*thickness of B is missing"),
        (("3.001", "-3.001"), "row 3, column 5 .*zero or negative"),
        (("3.001", "3e40"), r"row 3, column 5 .*3e\+40 is not of a usable size"),
        (("3.001", "3.001 kg"), "row 3, column 5 .*'kg' is not a unit"),
        (("3.001", "3,001"), "row 3: the row has 9 cells"),
        (("3.001", "3.001; 30.01"), "row 3, column 5 .*differ by more than"),
        ((",", ";"), "row 3, column 3 .*missing"),
        (("42.460", "#DIV/0!"), "row 3, column 6"),
        (("42.460", "424.60"), "row 3 .*other bars of steel"),
        (("4907.8", "490"), "row 3 .*column 8 .*torsion frequency, 490 Hz, is the suspect"),
        (("1100.1,4907.8", "4907.8,1100.1"), "row 3 .*probably swapped"),
        (("15.01,3.001", "3.001,15.01"), "row 3 .*width and thickness are probably swapped"),
    ],
)
def test_a_bad_row_is_named_and_spoils_no_other(load, cells, words):
    study = load(f"{HEADER}\n{A}\n{B.replace(*cells)}\n{C}\n")
    assert [bar.name for bar in study.specimens] == ["A", "C"]
    with pytest.raises(InputError, match=f"bars.csv: {words}"):
        raise study.rejected[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (headed(HEADER.replace("L (mm)", "L")), "row 2, column 3 .*no unit.*see row 3"),
        (headed(HEADER.replace("L (mm)", "length (kg)")), "header, column 3 .*'kg' is not a unit"),
        (headed(HEADER.replace("b (mm)", "size (mm)")), "no column gives the width"),
        (CLEAN.replace("ff", "f1").replace("ft", "f2"), "column 7 .*which mode"),
        (with_columns("U(t) (mm)", "0.01"), "column 9 .*what kind of uncertainty"),
        (
            GERMAN.replace("1099,2", "1.099").replace("\nB;", "\n#").split("#")[0],
            "row 2, column 7 .*ambiguous",
        ),
        (f"{LAYERED}t (mm),coating t (mm)\n{COATED}1.5,0.2", "row 2, column 7 .*with the coating or without"),
        (f"{LAYERED}substrate t (mm),coating t (mm)\n{BARE}1.5,\n{COATED}1.5,thin", "row 3, column 8"),
        (HEADER + f"\n{A}" * 10_001, "limit of 10000 rows"),
    ],
    ids=range(9),
)
def test_a_table_that_cannot_be_read_says_where(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content)


def test_a_material_that_the_study_lacks(load):
    (error,) = load(CLEAN.replace("B,steel", "B,stell"), "[materials.steel]").rejected
    assert "row 3, column 2 (material): unknown material 'stell'. Did you mean 'steel'?" in str(error)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (with_columns("nominal t (mm)", "3"), "play no part: nominal t (mm)"),
        (CLEAN.replace("t (mm)", "t (mm),").replace("3.00", "3,3.00"), "play no part: column 6"),
        (CLEAN.replace("B,", "A,"), "repeated readings of one specimen: A"),
        (CLEAN.replace("B,", ","), "for want of a name: row 3"),
        (CLEAN + "C,steel\n", "row 4"),
    ],
)
def test_nothing_is_dropped_or_assumed_in_silence(load, content, words):
    assert any(words in text for text in load(content).warnings)


@pytest.mark.parametrize(
    "header",
    ["L/t", "T (°C)", "t (min)", "drawn L (mm)", "Length ratio", "flexural (GPa)", "Flexural Q", "Mode"],
)
def test_headers_that_are_no_measurement(header):
    assert meaning_of(header) is None


PIECES = [
    *f"{HEADER},{A}".split(","),
    "",
    "±",
    "0",
    "1e30",
    "1e-29",
    "1,5",
    "-",
    '"',
    "²",
    "٣",
    "tol",
    "mean",
    "coating",
]
PIECES += [
    "coating t (mm)",
    "D (mm)",
    "density (kg/m3)",
    "nu",
    "same substrate as",
    "ff 0 (Hz)",
    "layer 0",
    "3 ± 9",
    "\n",
]
EDITS = st.lists(st.tuples(st.integers(0, 35), st.sampled_from(PIECES) | st.text(max_size=6)), max_size=5)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(EDITS)
def test_any_edit_gives_a_result_or_our_own_error(tmp_path_factory, edits):
    cells = f"{HEADER},,{A},,{B},,{C},".split(",")
    for index, text in edits:
        cells[index] = text
    path = tmp_path_factory.getbasetemp() / "edited.csv"
    path.write_text("\n".join(",".join(cells[i : i + 9]) for i in range(0, 36, 9)), encoding="utf-8")
    try:
        result = astm.evaluate(mnet.load_study(path))
    except MnetError as error:
        assert error.file and error.cure
    else:
        assert all(y.value > 0 for y in result.parameters.values() if y.unit)
