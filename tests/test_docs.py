"""The manual's commands and code run, and its links lead somewhere, and its lists are whole."""

import contextlib
import re
import shlex
import shutil
from pathlib import Path

import pytest

import mnet
from tests.cli_runner import run
from tests.release import surface
from tests.release.public import public_names

ROOT = Path(__file__).resolve().parent.parent
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *DOCS]
REFERENCE = [page for page in DOCS if page.name.startswith("reference-")]
BLOCK = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SAVED_AS = re.compile(r"# (\S+\.toml)\n")


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    found = BLOCK.findall(read(page))
    return [(kind, text) for kind, text in found if kind != "toml" or is_study(text) or SAVED_AS.match(text)]


def is_study(text):
    return text.startswith("format") and "[[specimens]]" in text and "recordings" not in text


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_commands_and_code_run(page, tmp_path):
    for folder in ("specimens", "models", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    namespace = {}
    with contextlib.chdir(tmp_path):
        for kind, text in blocks(page):
            if kind == "python":
                exec(compile(text, page.name, "exec"), namespace)
            elif named := SAVED_AS.match(text):
                Path(named[1]).write_text(text, encoding="utf-8")
            elif kind == "toml":
                Path("on-the-page.toml").write_text(text, encoding="utf-8")
                assert mnet.load_study("on-the-page.toml").materials
            else:
                for line in re.findall(r"^\$ mnet (.*)", text, re.MULTILINE):
                    done = run(*shlex.split(line, comments=True))
                    assert done.status == 0, f"mnet {line}: {done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", read(page), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    readme, overview = read(ROOT / "README.md"), read(ROOT / "docs" / "reference.md")
    unlisted = {page.name for page in DOCS if f"docs/{page.name}" not in readme}
    assert unlisted - {page.name for page in REFERENCE if f"({page.name})" in overview} == {"index.md"}


def test_the_reference_holds_exactly_the_public_names_and_their_results():
    listed = [name for page in REFERENCE for name in re.findall(r"^::: (\S+)$", read(page), re.MULTILINE)]
    offered = [surface.resolve(name) for name in public_names()]
    classes = surface.python_surface(public_names())["classes"]
    results = [name for name in classes if not any(surface.resolve(name) is each for each in offered)]
    assert sorted(listed) == sorted(public_names() + results)


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.name)
def test_equations_survive_markdown(page):
    """Each is a paragraph of its own, with no mark that Markdown may take for an escape, emphasis or a tag."""
    text = read(page)
    equations = re.findall(r"(?<=\n\n)\$\$\n(.+)\n\$\$\n(?=\n|\Z)", text)
    assert text.count("$$") == 2 * len(equations)
    assert [each for each in equations if re.search(r"\\[^a-zA-Z ]|[*<]|\W_", each)] == []


def test_the_bibliography_holds_every_work_that_is_cited_with_a_year():
    entries = re.findall(r"^- \*\*(.+?) \((\d{4})\)", read(ROOT / "docs" / "bibliography.md"), re.MULTILINE)
    known = {(name, year) for authors, year in entries for name in authors.split()}
    citation = re.compile(
        r"\b([A-Z][A-Za-z]+)(?: et al\.)?(?:'s)?(?:\s\(|,?\s)((?:19|20)\d\d)(?:\)|, (?:sec|eq))"
    )
    files = [*PAGES, *Path(mnet.__file__).parent.rglob("*.py")]
    cited = {found for file in files for found in citation.findall(read(file))}
    assert ("Lauwagie", "2004") in cited
    assert cited - known == set()


def test_the_citation_has_the_version_of_the_package():
    """pyproject.toml takes its own from the package."""
    assert re.findall(r"^version: (.*)", read(ROOT / "CITATION.cff"), re.MULTILINE) == [mnet.__version__]
