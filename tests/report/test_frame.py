"""One document in a terminal, a page, a notebook and JSON. Users' text stays text in each."""

import base64
import html
import io
import json
import re

import numpy as np
import pytest
from rich.cells import cell_len

from mnet.report.document import Chart, Document, Paragraph, Section, Table
from mnet.report.figure import new_figure, plain
from mnet.report.html import page
from mnet.report.json import dumps
from mnet.report.statement import plus_minus
from mnet.report.terminal import show
from mnet.signals import analyse_tap
from tests.report import sample
from tests.report.sample import AWKWARD
from tests.signals.tap.simulate import noisy, ringing


def everywhere(text):
    """A document with the text in each of its 13 places."""
    blocks = [Paragraph(text), Table([text], [[text]], caption=text, note=text)]
    sections = [Section(text, [Paragraph(text)])]
    return Document(
        text,
        blocks,
        subtitle=text,
        warnings=[text],
        sections=sections,
        options={text: text},
        inputs={text: "0"},
    )


def shown(document, encoding="utf-8", width=None):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    show(document, stream, width=width)
    return stream.buffer.getvalue().decode(encoding)


def test_text_stays_text_in_a_page():
    text = AWKWARD + '"{{ 7 * 7 }}'
    source = page(everywhere(text))
    assert "<script" not in source
    assert html.unescape(source).count(text) == 13 + 1  # the title is also the window's


def test_text_stays_text_in_a_terminal():
    output = shown(everywhere(f"{AWKWARD} :smile:\x1b[2J"))
    assert output.count(AWKWARD + r" :smile:\x1b[2J") == 10
    assert "\x1b" not in output


def test_text_stays_text_in_a_chart():
    def draw():
        figure, (panel,) = new_figure()
        panel.plot([0, 1], label=plain(AWKWARD))
        panel.legend(title=plain(AWKWARD))
        return figure

    drawing = base64.b64decode(re.search(r'base64,([^"]+)', page(Document("", [Chart(draw)])))[1]).decode()
    assert "<script" not in drawing
    assert html.unescape(drawing).count(AWKWARD) == 2


def test_a_report_is_in_order_and_repeats_exactly():
    source = page(sample.document())
    titles = re.findall("<h2>(.*?)</h2>", source)
    assert (titles[:2], titles[-1]) == (["Results", "Warnings"], "To reproduce this report")
    assert "ab" * 32 in source
    assert source == page(sample.document())


@pytest.mark.parametrize("width", [40, 80])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "cp437", "ascii"])
def test_a_narrow_console_loses_no_number(width, encoding):
    rows = [[f"bar {i}", *(f"{i}.{j}00123" for j in range(12))] for i in range(3)]
    output = shown(Document("ν ± σ", [Table(["Name", *"ABCDEFGHIJKL"], rows)]), encoding, width)
    assert max(map(cell_len, output.splitlines())) <= width
    assert all(cell in output for row in rows for cell in row)
    assert "?" not in output


def test_json_is_strict():
    payload = {
        "a": np.array([1.0, np.nan]),
        "b": np.float32(0.5),
        "c": np.array([1 + 2j]),
        "é": (np.inf, np.True_),
    }
    text = dumps(payload)
    assert text.isascii()
    assert json.loads(text) == {
        "format": 1, "a": [1, None], "b": 0.5, "c": [[1, 2]], "é": [None, True], "warnings": [], "notices": []
    }  # fmt: skip


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((0.10002147, 7e-7, "kg"), "100.02147 ± 0.00070 g"),  # JCGM 100 7.2.4
        ((199.96e9, 9.97e9, "Pa"), "200 ± 10 GPa"),
        ((116716.0, 12.0, "Hz"), "116.716 ± 0.012 kHz"),
    ],
)
def test_a_result_is_rounded_to_its_uncertainty(arguments, text):
    assert plus_minus(*arguments) == text


def test_a_notebook_shows_a_result_without_restyling_itself():
    fragment = analyse_tap(noisy(ringing()), 48_000)._repr_html_()
    assert "781.2" in fragment
    assert "<html" not in fragment
    selectors = re.findall(r"^\s*([^@\s/][^{}\n]*)\{", fragment.partition("</style>")[0], re.MULTILINE)
    assert {each.split()[0] for group in selectors for each in group.split(",")} == {".mnet"}
