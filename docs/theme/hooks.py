"""MkDocs hooks that build the site from Markdown written for the checkout."""

import logging
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
#: The files beside docs/ that the site shows, and their pages.
ROOT_PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CITATION.cff": "citation.md",
    "LICENSE": "licence.md",
}
LINK = re.compile(r"(?<=\]\()(?:docs/|\.\./)?([\w.-]+)(?=[#)])")
EQUATION = re.compile(r"^\$\$\n(.+?)\n\$\$$", re.MULTILINE | re.DOTALL)

log = logging.getLogger("mkdocs.hooks")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the files beside docs/ as pages. The README takes the place of index.md."""
    for name, page in ROOT_PAGES.items():
        text = (ROOT / name).read_text(encoding="utf-8")
        if not name.endswith(".md"):
            text = f"```text\n{text}```\n"
        if placeholder := files.get_file_from_path(page):
            files.remove(placeholder)
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Point the links at the site's pages, and turn the equations into MathML, which needs no script."""
    markdown = LINK.sub(lambda link: ROOT_PAGES.get(link[1], link[1]), markdown)
    return EQUATION.sub(lambda equation: _mathml(equation[1], page), markdown)


def _mathml(latex: str, page: Page) -> str:
    mathml = convert(latex, display="block")
    if "\\" in mathml:  # the converter passes a command that it does not know through as text
        log.warning("%s: unknown LaTeX command in %s", page.file.src_uri, latex)
    return f'<div class="equation" data-search-exclude>{mathml}</div>'
