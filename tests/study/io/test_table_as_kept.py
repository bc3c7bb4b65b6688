"""Tables as labs keep them. The bars are simulated, and each expected value is one that the test wrote."""

import io
import random
import re
import tomllib
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font, PatternFill

import mnet
from mnet import InputError
from mnet.study.io.table import words as vocabulary
from tests.cli_runner import run
from tests.study.io.test_table import CLEAN, GERMAN, HEADER, A, B, C, assert_clean, headed, load, with_columns

__all__ = ["load"]

STAGES = "S1,100.0,20.0,1.500,23.400,781.24,2356.6,1.700,25.000,801.55,2414.9"
MEASURED = "t (mm),Mass (g),ff (Hz),ft (Hz)"
BEFORE, AFTER = "S1,100,20,1.5,23.4,781.24,2356.6", "S1,100,20,1.7,25,801.55,2414.9"
PLAIN = f"Specimen,L (mm),b (mm),{MEASURED}"


def names(study):
    return [bar.name for bar in study.specimens]


def said(study, code):
    return " ".join(each for each in study.notices if each.code == code)


def workbook(text, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append([float(c) if re.fullmatch(r"[\d.]+", c) else c or None for c in line.split(",")])
    change(book.active)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        headed(
            "Amostra,Material,Comprimento (mm),Largura (mm),Espessura (mm),Massa (g),"
            "Freq. flexional (Hz),Freq. torcional (Hz)"
        ),
        headed(
            "N° éprouvette,Matière,Long. (mm),Larg. (mm),Épaisseur e (mm),Poids en g,1ère flexion (Hz),f torsion (Hz)"
        ),
        headed("试样,材料,长（毫米）,宽（mm）,厚（mm）,质量（克）,弯曲频率（赫兹）,扭转频率（Hz）").encode(),
        headed("name,material,L,b,t,m,ff,ft\nUnit,,mm,mm,mm,grams,Hertz,[Hz]"),
        headed(",,mm,mm,mm,g,Hz,Hz\nname,material,L,b,t,m,ff,ft"),
        headed(",,Dimensions (mm),,,Mass,Frequencies (Hz),\nname,material,L,b,t,(g),flexural,torsional"),
        headed(HEADER.removeprefix("name")),
        headed(HEADER.replace("name", "Kód")),
        CLEAN.replace("B,steel", "B,"),
        CLEAN.replace("B,steel", "B,〃"),
        f"{CLEAN}\nname,E (GPa),G (GPa),Density (g/cm3)\nA,208,81,7.85\nB,208,81,7.85",
        f"{CLEAN}\nJel,Modulus,Nyírás,Sűrűség\nC,208,81,7.85",
        f"{CLEAN}Room temperature,,21.5\n",
        f"{CLEAN}Mean S1-S2,steel,120,15,3,42,1100,4900",
        f"{CLEAN}\nname,Hardness HV\nA,121",
        f"{HEADER}\n{A}\nOperator,AB,Date,March,Room,North\n{B}",
        f"{CLEAN},,,,,,1099.65,4903.85\nDarab,,2,2,2,2,2,2",
        "name,material,L (mm),b (mm),t (mm),m (g),,Sample,ff (Hz),ft (Hz)\n"
        "A,steel,120.03,15.02,3.002,42.481,,B,1100.1,4907.8\nB,steel,120.06,15.01,3.001,42.46,,A,1099.2,4899.9",
        f"{HEADER}\nKeskiarvo,,120.045,15.015,3.0015,42.4705,1099.65,4903.85\n{A}\n{B}",
        f"{CLEAN}Ø,,120.05 ± 0.02,15.02 ± 0.01,3.002 ± 0.001,42.47 ± 0.01,1099.7 ± 0.6,4904 ± 6",
        f"name,material,L,b,t,m,ff,ft\n,,mm,mm,mm,g,Hz,Hz\n{A}\nname,material,L,b,t,m,ff,ft\n{B}",
        "name,material,L (mm),b (mm),t (mm),m (g)\nA,steel,120.03,15.02,3.002,42.481\nB,steel,120.06,15.01,3.001,42.46"
        "\n\nname,ff (Hz),ft (Hz)\nB,1100.1,4907.8\nA,1099.2,4899.9",
        "Property,Unit,A,B\nMaterial,,steel,steel\nLength,mm,120.03,120.06\nWidth,mm,15.02,15.01\n"
        "Thickness,mm,3.002,3.001\nMass,g,42.481,42.46\nff,Hz,1099.2,1100.1\nft,Hz,4899.9,4907.8",
        ",,Nominal,,,Measured,,,,,\nname,material,L (mm),b (mm),t (mm),L (mm),b (mm),t (mm),m (g),ff (Hz),ft (Hz)\n"
        + "\n".join(row.replace("steel", "steel,120,15,3") for row in (A, B)),
    ],
    ids=range(24),
)
def test_layouts_and_languages(load, content):
    assert_clean(load(content))


def test_no_word_has_two_meanings():
    table = tomllib.loads(Path(vocabulary.__file__).with_suffix(".toml").read_text("utf-8"))
    for meaning, listed in table.items():
        for word in filter(str.strip, re.split("[,|]", listed)):
            assert vocabulary.words_of(word.strip()) == (meaning,), word


def test_a_bar_at_the_mean_of_two_others_is_a_bar(load):
    assert names(load(f"{CLEAN}C,steel,120.045,15.015,3.0015,42.4705,1099.65,4903.85")) == ["A", "B", "C"]


@pytest.mark.parametrize(
    "labels", ["I II III IV V", "1a 1b 2a 2b 3a", "1 2 3 4 4b", "Anna Berta Clara Dora Emma"]
)
def test_coarse_readings_make_no_bar_a_summary(load, labels):
    gauss = random.Random(1).gauss
    for _ in range(20):
        rows = [
            f"{name},{gauss(120, 0.05):.1f},15,{gauss(3, 0.005):.2f},42.4,{gauss(1100, 1.5):.0f},"
            for name in labels.split()
        ]
        assert names(load("\n".join([PLAIN, *rows]))) == labels.split()


@pytest.mark.parametrize("header", ["t̄ (mm)", "t (mm)", "Dicke Ø (mm)"])
def test_a_mean_beside_its_readings_is_not_one_more(load, header):
    (bar,) = load(
        f"L (mm),b (mm),m (g),ff (Hz),t1 (mm),t2 (mm),t3 (mm),{header}\n120,15,42,1100,3,3.01,3.05,3.02"
    ).specimens
    assert bar.layers[0].thickness.dof == pytest.approx(2)


@pytest.mark.parametrize("labels", ["fein mittel grob", "Min Mid Max"])
def test_a_name_alone_makes_no_summary_among_words(load, labels):
    rows = [name + row[1:] for name, row in zip(labels.split(), (A, B, C), strict=True)]
    assert names(load("\n".join([HEADER, *rows]))) == labels.split()


def test_a_row_that_may_be_a_summary_is_warned_of(load):
    study = load(f"{HEADER}\nleft{A[1:]}\nright{B[1:]}\nOrtalama,steel,120,15,3,42,1100,4904")
    assert "row 4" in said(study, "possible-summary")


def test_the_unit_of_a_row_of_tolerances(load):
    bar = load(f"{CLEAN}Tolerance (%),,,,,,0.5,0.5").specimens[0]
    assert bar.frequencies["flexural-1"].u == pytest.approx(0.005 * 1099.2 / 3**0.5)


def test_a_coated_bar_does_not_join_the_bare_ones(load):
    (error,) = load(f"{HEADER},State\n{A},uncoated\n{B},coated").rejected
    assert "row 3 (B): it is called coated, but has no coating" in str(error)


def test_no_bar_of_a_large_batch_is_a_summary_by_chance(load):
    rng = random.Random(0)
    rows = [
        f"{a}{b}x,steel,120.0{rng.randrange(9)},15.02,3.00{rng.randrange(9)},42.48,1099.{rng.randrange(9)},4900"
        for a in "abcdefghij"
        for b in "abcdefghij"
    ]
    assert len(load("\n".join([HEADER, *rows])).specimens) == 100


def test_each_batch_may_number_its_own_bars(load):
    assert names(load(CLEAN.replace("B,steel", "A,iron"))) == ["steel A", "iron A"]


@pytest.mark.parametrize(
    "content",
    [
        f",,,Before coating,,,,After coating,,,\n{PLAIN},{MEASURED}\n{STAGES}",
        f",,,unbeschichtet,,,,beschichtet,,,\n{PLAIN},{MEASURED}\n{STAGES}",
        f"{PLAIN},t coated (mm),m coated (g),ff coated (Hz),ft after coating (Hz)\n{STAGES}",
        f"Before coating\n{PLAIN}\n{BEFORE}\n\nAfter coating\n{PLAIN}\n{AFTER}",
        f"Before coating,,,,,,,,After coating\n{PLAIN},,{PLAIN}\n{BEFORE},,{AFTER}",
        f"{PLAIN}\nBefore coating\n{BEFORE}\nAfter coating\n{AFTER}",
        f"{PLAIN},State\n{BEFORE},uncoated\n{AFTER},coated",
    ],
    ids=range(7),
)
def test_before_and_after_coating_are_two_stages(load, content):
    study = load(content)
    assert [(bar.name, bar.same_substrate_as) for bar in study.specimens] == [
        ("S1", None),
        ("S1 coated", "S1"),
    ]
    # The frequencies are those of an independent 3D solution with 200 and 50 GPa.
    found = mnet.identify(study).parameters
    assert (found["substrate.E"].value, found["coating.E"].value) == pytest.approx((200e9, 50e9), rel=2e-3)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            f"{PLAIN},{MEASURED}\n{STAGES}",
            r"column 8 .*column 4 \(t \(mm\)\) is the thickness too.*\[columns\]",
        ),
        (f",,,Before,,,,After,,,\n{PLAIN},{MEASURED}\n{STAGES}", "column 8 .*is the thickness too"),
        (f"{PLAIN}\n{BEFORE}\n{AFTER}", "row 3, column 4 .*differ by more than 5 %"),
        (
            f"{PLAIN}\n{BEFORE}\n\n{PLAIN}\n{BEFORE.replace('781.24', '781.3')}",
            "row 5, column 6 .*another table",
        ),
        (
            f"{PLAIN},T (°C)\n{BEFORE},20\n{BEFORE.replace('781', '779')},60",
            "row 3, column 8 .*may not be readings",
        ),
        (
            f"{PLAIN},State\n{BEFORE},cast\n{BEFORE.replace('781', '779')},aged",
            "row 3, column 8 .*may not be readings",
        ),
        (f"{PLAIN}\n{BEFORE}\n,in,in,in\nS2,4,0.8,0.06,23,780,2350", "row 3, column 2 .*contradicts"),
        (f"{PLAIN}\n{BEFORE.replace('23.4', '23.4 ± 0.5 mg')}", "column 5 .*may be in g or in mg"),
        (
            f"{PLAIN.replace('ft (Hz)', 'ft (kHz)')},f tol\nS1,100,20,1.5,23.4,781,2.356,1",
            "column 8 .*no unit",
        ),
        (f"{PLAIN.replace('ff', 'ff 0')},ff 50 (Hz)\n{BEFORE},779", "column 8 .*is the flexural-1 too"),
        (f",Sollmaße,,,Messung\n{PLAIN}\n{BEFORE}", "no column gives the length"),
        (f"{PLAIN},t (in)\n{BEFORE},0.059", "column 8 .*is the thickness too"),
        (f",,,,,20 °C,40 °C\n{PLAIN.replace('ft', 'ff')}\nS1,100,20,1.5,23.4,781,779", "column 7 .*too"),
        (f"{PLAIN}\n{BEFORE.replace(',20,', ',15/16,')}", "row 2, column 3 .*fraction or two readings"),
        (
            f"Bar 1,,,,,Bar 2\n{'L (mm),b (mm),t (mm),m (g),ff (Hz),' * 2}\n{'100,20,1.5,23.4,781,' * 2}",
            "too",
        ),
        (CLEAN.replace("m (g)", "m (gr)"), "column 6 .*'gr' has two meanings"),
        (CLEAN.replace("m (g)", "mass (ct)"), "column 6 .*'ct' is not a unit that labs use"),
    ],
    ids=range(17),
)
def test_what_has_two_meanings_is_refused(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content)


@pytest.mark.parametrize(
    ("typed", "inches"),
    [("7/8", 0.875), ("1 1/16", 1.0625), ("1-1/4 in.", 1.25), ("1⅛", 1.125), ("¾″", 0.75)],
)
def test_fractions_of_an_inch(load, typed, inches):
    (bar,) = load(f"L (in),b (in),t (in),m (g),ff (Hz)\n12,{typed},0.25,337.7,362").specimens
    assert (bar.width.value, bar.width.u) == (pytest.approx(0.0254 * inches), 0)


def test_a_cell_with_the_other_decimal_mark_is_questioned(load):
    assert "row 3, column 3" in said(load(GERMAN.replace("120,06", "120.06")), "decimal-mark")
    (error,) = load(GERMAN.replace("3,001", "3.001")).rejected
    assert "row 3, column 5 (t (mm)): '3.001' is ambiguous" in str(error)


def test_every_cell_is_used_or_named(load):
    study = load(
        f"Lab 4\n\n{with_columns('Δf (Hz),Note,density (g/cm3)', '12.5,ok,7.85')}Mean,,120,15,3,42,1100,4900"
    )
    assert len(study.cells) == 1 + 3 * 11 + 7
    assert study.specimens[0].frequencies["flexural-1"].u == 0
    fates = {place: fate for place, _, fate in study.cells}
    assert fates["row 4, column 3"] == "A.length: 120.03 mm"
    assert sum(fate.startswith("unused") for fate in fates.values()) == 1 + 2 * 3 + 7
    assert "Lab 4" in said(study, "unused-cell") and "row 6 'Mean'" in said(study, "unused-row")
    assert "Δf (Hz)" in next(each for each in study.warnings if "may hold a change" in each)
    assert "not needed beside the other inputs, and play no part: density" in said(study, "unused-column")
    assert all(header in said(study, "unused-column") for header in ("Δf (Hz)", "Note", "density (g/cm3)"))


HUNGARIAN = headed("Jel,Anyag,Hossz (mm),Szélesség (mm),Vastagság (mm),Tömeg (g),Hajlítás (Hz),Csavarás (Hz)")


def test_a_refusal_prints_a_mapping_that_works(load):
    with pytest.raises(InputError) as refusal:
        load(HUNGARIAN)
    pasted = refusal.value.cure.partition('table = "bars.csv"\n')[2]
    assert_clean(load(HUNGARIAN, f'{pasted}\nmaterial = "anyag"'))


def test_columns_by_number_without_any_header(load):
    keys = ["name", "material", "L (mm)", "b (mm)", "t (mm)", "m (g)", "ff (Hz)", "ft (Hz)"]
    assert_clean(
        load(f"{A}\n{B}", "[columns]\n" + "\n".join(f'"{key}" = {n}' for n, key in enumerate(keys, 1)))
    )


def test_a_mapping_settles_doubts(load):
    doubtful = with_columns("t (mm),Δf (Hz)", "3.1,2").replace("m (g)", "m (gr)")
    study = load(doubtful, '[columns]\nthickness = 5\n"mass (g)" = 6\n"f tol" = "Δf"')
    assert_clean(study)
    assert study.specimens[0].frequencies["flexural-1"].u == pytest.approx(2 / 3**0.5)
    assert load(doubtful, '[columns]\nt = [5, 9]\n"m (g)" = 6').specimens[0].height == pytest.approx(3.051e-3)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("lenght = 3", "Did you mean 'length'"),
        ("length = 30", "no column 30"),
        ("length = 1.5", "header or number"),
        ("L = 3\nb = 3", "twice"),
    ],
)
def test_a_wrong_mapping(load, line, words):
    with pytest.raises(InputError, match=words):
        load(CLEAN, f"[columns]\n{line}")


def test_how_a_workbook_shows_its_cells(load):
    def change(sheet):
        sheet.merge_cells("I2:I4")
        sheet["I2"].number_format = "0.00%_)"
        sheet["E2"], sheet["E2"].number_format = 3002, '0" µm"'
        sheet["A4"].font = Font(strike=True)
        sheet["G2"] = CellRichText(TextBlock(InlineFont(strike=True), "1089.2"), " 1099.2")
        sheet["H2"].number_format, sheet["F2"].number_format = '0.000,"kHz"', '0.00" (avg)"'
        sheet.row_dimensions[3].hidden = True
        for row in range(1, 3001):
            sheet.cell(row, 16384).fill = PatternFill("solid", "FFFF00")

    study = load(workbook(f"{HEADER},f tol (%)\n{A},0.005\n{B}\n{C}", change), name="bars.xlsx")
    assert_clean(study)
    assert study.specimens[1].frequencies["flexural-1"].u == pytest.approx(0.005 * 1100.1 / 3**0.5)
    assert "struck out" in said(study, "unused-row") and said(study, "hidden-row").endswith(": 3.")


def test_a_formula_with_no_stored_value_is_no_empty_cell(load):
    text = with_columns("density (g/cm3)", "7.7").replace("42.481", "=52.481-10")
    (error,) = load(workbook(text), name="bars.xlsx").rejected
    assert "row 2, column 6 (m (g)): the formula has no stored value" in str(error)


def test_an_old_excel_workbook(load):
    sheet = (book := xlwt.Workbook()).add_sheet("Bars")
    for row, line in enumerate([f"{HEADER},f tol", A, B, C]):
        for column, cell in enumerate(line.split(",")):
            look = xlwt.easyxf("font: struck_out on" if row == 3 else "")
            sheet.write(row, column, float(cell) if cell[0].isdigit() else cell, look)
    sheet.write_merge(1, 2, 8, 8, 0.005, xlwt.easyxf(num_format_str="0.0%"))
    book.save(stream := io.BytesIO())
    assert_clean(study := load(stream.getvalue(), name="bars.xls"))
    assert study.specimens[1].frequencies["flexural-1"].u == pytest.approx(0.005 * 1100.1 / 3**0.5)


def test_an_open_document_workbook(load):
    """The XML follows OASIS OpenDocument 1.3, with the million empty rows that LibreOffice writes."""

    def row(line, style="", last=""):
        kinds = (
            f'office:value-type="float" office:value="{c}"' if c[0].isdigit() else "" for c in line.split(",")
        )
        cells = (
            f"<table:table-cell {k} {style}><text:p>{c[:4] if k else c}</text:p></table:table-cell>"
            for k, c in zip(kinds, line.split(","), strict=True)
        )
        return f"<table:table-row>{''.join(cells)}{last}{empty}</table:table-row>"

    empty = '<table:table-cell table:number-columns-repeated="16000"/>'
    percent = '<table:table-cell office:value-type="percentage" office:value="0.005" '
    percent += 'table:number-rows-spanned="2"><text:p>0,5%</text:p></table:table-cell>'
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text", "style")
    )
    content = (
        f'<office:document-content {spaces}><office:automatic-styles><style:style style:name="x">'
        '<style:text-properties style:text-line-through-style="solid"/></style:style></office:automatic-styles>'
        f'<office:body><office:spreadsheet><table:table table:name="Bars">'
        f"{row(HEADER + ',f tol')}{row(A, last=percent)}"
        + row(B)
        + row(C, 'table:style-name="x"')
        + '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)
    assert_clean(study := load(stream.getvalue(), name="bars.ods"))
    assert study.specimens[1].frequencies["flexural-1"].u == pytest.approx(0.005 * 1100.1 / 3**0.5)


@pytest.mark.parametrize(
    "readings", ["[23,40, 23,41]", "[23,24, 23,25]", "[23,40]", "[42,48,42,47]", "[42,48, 42.47]"]
)
def test_readings_with_decimal_commas_in_a_study_file(load, readings):
    bar = 'name="a"\nmaterial="s"\nlength="100 mm"\nwidth="20 mm"\nthickness="1.5 mm"\n'
    bar += f'mass={{readings={readings},unit="g"}}'
    with pytest.raises(InputError, match=r"(line 8|mass\.readings): these readings .*decimal commas"):
        load(f"[materials.s]\n[[specimens]]\n{bar}", name="study.toml")


def test_the_table_is_shown_beside_clean_json(tmp_path):
    (tmp_path / "bars.csv").write_text(CLEAN.replace("A,", "[red]A,"), "utf-8")
    done = run("astm", tmp_path / "bars.csv", "--show-table", "--json")
    assert len(done.json()["specimens"]) == 2
    assert re.search(r"row 2, column 5 +3.002 +\[red\]A.thickness: 3.002 mm", done.stderr)
