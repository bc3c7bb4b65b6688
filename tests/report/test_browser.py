"""The report in headless Chromium, on a phone's screen and on paper."""

import html
import json
import re
import shutil
import subprocess

import pytest

from mnet.report.document import Document, Table
from mnet.report.html import page
from tests.report import sample

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")

# The report allows no script, so a page around it takes the measurements.
_PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre id="found"></pre>
<iframe id="frame" style="width: %s" srcdoc="%s"></iframe>
<script>onload = () => {
  const inner = frame.contentDocument, root = inner.documentElement;
  found.textContent = JSON.stringify({
    overflow: root.scrollWidth - root.clientWidth,
    title: inner.querySelector("h1").textContent,
    scripts: inner.scripts.length,
    pictures: [...inner.images].map(image => image.naturalWidth),
    fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
  });
};</script>"""


def browse(folder, source, action):
    (folder / "page.html").write_text(source, encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    command = [
        BROWSER,
        *options,
        f"--user-data-dir={folder / 'profile'}",
        action,
        (folder / "page.html").as_uri(),
    ]
    return subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()


def measurements(dom):
    return json.loads(html.unescape(re.search(r'id="found">(.*?)</pre>', dom)[1]))


def test_a_phone_shows_it_whole_with_nothing_fetched(tmp_path):
    document = sample.document()
    dom = browse(tmp_path, _PROBE % ("360px", html.escape(page(document))), "--dump-dom")
    found = measurements(dom)
    assert (found["overflow"], found["scripts"], found["fetched"]) == (0, 0, 0)
    assert found["title"] == document.title
    assert min(found["pictures"]) > 0


def test_wide_tables_fit_the_paper(tmp_path):
    def table(columns):
        return Table([f"coating.C{j}" for j in range(columns)], [["-123.456 GPa"] * columns])

    source = page(Document("Wide", [table(columns) for columns in (6, 8, 10, 20)]))
    on_paper = source.replace("@media print", "@media all").replace("@media screen", "@media print")
    dom = browse(tmp_path, _PROBE % ("178mm", html.escape(on_paper)), "--dump-dom")
    assert measurements(dom)["overflow"] == 0


def test_it_prints_on_a4(tmp_path):
    browse(tmp_path, page(sample.document()), f"--print-to-pdf={tmp_path / 'page.pdf'}")
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", (tmp_path / "page.pdf").read_bytes())
    assert 1 <= len(sizes) <= 4
    for size in sizes:
        assert [float(points) * 25.4 / 72 for points in size] == pytest.approx([210, 297], abs=0.5)
