"""The manual's commands and code run, and its links lead somewhere."""

import contextlib
import re
import shlex
import shutil
from pathlib import Path

import pytest

import mnet
from tests.cli_runner import run

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SAVED_AS = re.compile(r"# (\S+\.toml)\n")


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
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
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
