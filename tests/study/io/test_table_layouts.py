"""One simulated set of bars, written in random layouts by code that shares nothing with the reader."""

import csv
import io
import random
import re
import statistics

import openpyxl
import pytest

import mnet
from mnet import InputError

KEYS = ["name", "material", "L", "b", "t", "m", "ff", "ft"]
BARS = [
    dict(zip(KEYS, row, strict=True))
    for row in [
        ("A1", "steel", 120.03, 15.02, 3.002, 42.481, 1099.2, 4899.9),
        ("A2", "steel", 120.06, 15.01, 3.001, 42.46, 1100.1, 4907.8),
        ("#3", "steel", 119.95, 15.01, 3.0, 42.403, 1101.3, 4908.9),
        ("A4", "steel", 119.97, 15.03, 3.004, 42.535, 1100.0, 4897.4),
        ("B1", "alloy", 100.02, 20.01, 1.502, 23.44, 781.9, 2358.1),
        ("B2", "alloy", 100.04, 19.98, 1.499, 23.37, 780.3, 2355.2),
    ]
]
SI = {"L": 1e-3, "b": 1e-3, "t": 1e-3, "m": 1e-3, "ff": 1, "ft": 1}
HEADERS = [
    "Specimen|Material|L|b|t|Mass|ff|ft",
    "Sample ID|material|Length|Width|Thickness|Weight|Flexural frequency|Torsional frequency",
    "Probe Nr.|Werkstoff|Probenlänge|Breite|Dicke|Masse|Biegeeigenfrequenz|Torsionsfrequenz",
    "Éprouvette|Matériau|Longueur|Largeur|Épaisseur|Masse|Fréquence de flexion|Fréquence de torsion",
    "Probeta|Material|Longitud|Ancho|Espesor|Masa|Frecuencia de flexión|Frecuencia de torsión",
    "Provino|Materiale|Lunghezza|Larghezza|Spessore|Massa|Frequenza flessionale|Frequenza torsionale",
    "Próbka|Materiał|Długość|Szerokość|Grubość|Masa|Częstotliwość giętna|Częstotliwość skrętna",
    "Образец|Материал|Длина|Ширина|Толщина|Масса|Частота изгиба|Частота кручения",
    "试样编号|材料|长度|宽度|厚度|质量|一阶弯曲频率|扭转共振频率",
    "試験片番号|材質|長さ|幅|厚さ|質量|曲げ共振周波数|ねじり共振周波数",
]
SIZES = [("mm", 1), ("mm", 1), ("millimetres", 1), ("cm", 0.1), ("µm", 1000)]
PITCHES = [("Hz", 1), ("Hertz", 1), ("kHz", 1e-3)]
UNITS = {"L": SIZES[:4], "b": SIZES, "t": SIZES, "m": [("g", 1), ("grams", 1), ("kg", 1e-3)]}
UNITS |= {"ff": PITCHES, "ft": PITCHES}
EXTRAS = [("Operator", "JS"), ("T (°C)", 21.5), ("E (GPa)", 207.9), ("Δf (Hz)", 12.5), ("Date", "2026-03-04")]


class Struck(list):
    pass


def one_table(rng, bars, style):
    """Return the rows of one table. A number is a pair of its value and the unit that is typed with it."""
    keys = KEYS[:1] + rng.sample(KEYS[1:], 7) if rng.random() < 0.5 else KEYS
    units = {key: rng.choice(choices) for key, choices in UNITS.items()}
    names = dict(zip(KEYS, rng.choice(HEADERS).split("|"), strict=True))
    where, extras = (
        rng.choice(["{} ({})", "{} [{}]", "{} / {}", "row", "cell"]),
        rng.sample(EXTRAS, rng.randrange(3)),
    )

    def line(bar, extra=True):
        typed = {
            key: (float(f"{bar[key] * size:.9g}"), unit * (where == "cell"))
            for key, (unit, size) in units.items()
        }
        return [(bar | typed)[key] for key in keys] + [
            (v, "") if type(v) is float else v for _, v in extras if extra
        ]

    rows = [[where.format(names[k], units[k][0]) if k in units and "{" in where else names[k] for k in keys]]
    rows[0] += [header for header, _ in extras]
    if where == "row":
        rows.append([units.get(key, [""])[0] for key in keys])
    once = rng.random() < 0.3
    for before, bar in zip([{}, *bars], bars, strict=False):
        rows.append(
            line(bar | ({"material": ""} if once and before.get("material") == bar["material"] else {}))
        )
    if style["workbook"] and rng.random() < 0.3:
        rows.append(Struck(line(bars[-1] | {"name": "A9", "ff": 1000.0})))
    for label, statistic in rng.sample(
        [("átlag", statistics.mean), ("szórás", statistics.stdev), ("", max)], rng.randrange(3)
    ):
        summary = {key: round(statistic([bar[key] for bar in bars]), 4) for key in SI}
        if not any(all(bar[key] == summary[key] for key in SI) for bar in bars):
            rows.append(line(summary | {"name": label, "material": ""}, extra=False))
    if style["turned"]:
        struck = [isinstance(row, Struck) for row in rows]
        return [
            [(c, s) for c, s in zip(column, struck, strict=True)]
            for column in zip(*(r + [""] * (len(rows[0]) - len(r)) for r in rows), strict=True)
        ]
    return [[(cell, isinstance(row, Struck)) for cell in row] for row in rows]


def random_sheet(rng, style):
    """Return each cell by its row and column, with whether it is struck out."""
    cells, top, left = {}, rng.randrange(1, 4), rng.randrange(1, 3)
    beside = rng.random() < 0.5
    for bars in rng.choice([[BARS], [BARS[:4], BARS[4:]], [BARS[:2], BARS[2:4], BARS[4:]]]):
        start = top + (rng.randrange(3) if beside else 0)
        if rng.random() < 0.5:
            cells[start, left] = (rng.choice(["Impulse excitation", "Tested in March", "Batch 7"]), False)
            start += rng.randrange(1, 3)
        rows = one_table(rng, bars, style)
        cells |= {(start + r, left + c): cell for r, row in enumerate(rows) for c, cell in enumerate(row)}
        if beside:
            left += max(map(len, rows)) + rng.randrange(1, 3)
        else:
            top = start + len(rows) + rng.randrange(style["turned"], 3)
    if rng.random() < 0.3:
        cells[max(row for row, _ in cells) + 2, min(column for _, column in cells)] = ("Signed: JS", False)
    return cells


def as_csv(rng, cells):
    delimiter, mark = rng.choice([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (";", ".")])
    rows = [[""] * max(column for _, column in cells) for _ in range(max(row for row, _ in cells))]
    for (row, column), (cell, _) in cells.items():
        typed = f"{cell[0]:.10g} {cell[1]}".strip().replace(".", mark) if isinstance(cell, tuple) else cell
        rows[row - 1][column - 1] = typed
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def as_xlsx(cells):
    book = openpyxl.Workbook()
    for (row, column), (cell, struck) in cells.items():
        written = book.active.cell(row, column, cell[0] if isinstance(cell, tuple) else cell or None)
        if isinstance(cell, tuple) and cell[1]:
            written.number_format = f'0.0000 "{cell[1]}"'
        written.font = openpyxl.styles.Font(strike=struck)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def written(folder, seed):
    rng = random.Random(seed)
    style = {"workbook": rng.random() < 0.3, "turned": rng.random() < 0.25}
    cells = random_sheet(rng, style)
    path = folder / f"{seed}.{'xlsx' if style['workbook'] else 'csv'}"
    path.write_bytes(as_xlsx(cells) if style["workbook"] else as_csv(rng, cells))
    return path


def is_read_whole(path):
    """Require the clean values, or a refusal that names the cell, and say which it was."""
    try:
        study = mnet.load_study(path)
    except InputError as error:
        assert re.search(r"(row|column) \d", error.place), (path.name, error)
        return False
    clean = {bar["name"]: bar for bar in BARS}
    for bar in study.specimens:
        found = [bar.length, bar.width, bar.layers[0].thickness, bar.mass]
        found += [bar.frequencies.get(mode) for mode in ("flexural-1", "torsional-1")]
        expected = clean.pop(bar.name, None)
        assert expected and all(found), (path.name, bar)
        assert [each.value for each in found] == pytest.approx([expected[key] * SI[key] for key in SI]), (
            path.name
        )
        assert (bar.layers[0].material, sum(each.u for each in found)) == (expected["material"], 0), path.name
    assert len(clean) == len(study.rejected), (path.name, clean, study.rejected)
    assert all(re.search(r"(row|column) \d", error.place) for error in study.rejected)
    return not clean


def test_any_layout_gives_the_clean_table_or_names_the_cell(tmp_path):
    whole = [is_read_whole(written(tmp_path, seed)) for seed in range(200)]
    assert sum(whole) >= 0.97 * len(whole)  # refusing everything would be safe, and useless


@pytest.mark.parametrize("seed", range(4))
def test_damaged_files_give_a_study_or_our_own_error(tmp_path, seed):
    rng = random.Random(seed)
    for each in range(40):
        path = written(tmp_path, 1000 * seed + each)
        data = bytearray(path.read_bytes())
        for _ in range(rng.randrange(1, 6)):
            at, source = rng.randrange(len(data)), rng.randrange(len(data))
            data[at : at + rng.randrange(12)] = rng.choice(
                [data[source : source + rng.randrange(30)], rng.randbytes(1), b"\n", b""]
            )
        path.write_bytes(data)
        try:
            assert mnet.load_study(path).cells
        except InputError as error:
            assert error.file and error.cure
