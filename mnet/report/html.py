"""A document as one HTML file that needs nothing else: styles and pictures are inside it."""

import base64
import io
import platform
import warnings
from importlib import metadata

import jinja2

from mnet.report.document import Chart, Document, Paragraph, Table
from mnet.report.text import visible
from mnet.version import __version__

__all__ = ["fragment", "page"]

# Past this size a drawing has so many points that pixels are the smaller and quicker form.
_LARGEST_SVG = 400_000
_LONGEST_WORD = 26  # characters of a cell that is kept on one line
_PAPER, _USUAL_PRINT, _SMALLEST_PRINT = 504, 8.2, 5.5  # points: A4 within its margins, and a table's type


def page(document: Document) -> str:
    """Return the whole report."""
    return _render("page.html", document, reproduction=_reproduction(document))


def fragment(document: Document) -> str:
    """Return the results, warnings and main sections, to be set inside another page such as a notebook."""
    return _render("fragment.html", document)


def _render(template: str, document: Document, **more: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mnet.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(visible=visible, picture=_picture, print_size=_print_size)
    environment.globals.update(LONGEST_WORD=_LONGEST_WORD, SMALLEST_PRINT=_SMALLEST_PRINT)
    environment.tests.update(
        paragraph=lambda block: isinstance(block, Paragraph), table=lambda block: isinstance(block, Table)
    )
    return environment.get_template(template).render(document=document, version=__version__, **more)


def _reproduction(document: Document) -> list[tuple[str, str]]:
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy"))
    return [
        ("Program", f"mnet {__version__} (Python {platform.python_version()}, {libraries})"),
        *((name[:1].upper() + name[1:], _setting(value)) for name, value in document.options.items()),
        *([("Seed", str(document.seed))] if document.seed is not None else []),
        *((f"SHA-256 of {name}", digest) for name, digest in document.inputs.items()),
    ]


def _setting(value: object) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _print_size(table: Table) -> float:
    """Return the size of type at which the table fits the paper with no number or name broken, in a broad font."""
    ems = 0.0
    for j, is_numeric in enumerate(table.numeric_columns()):
        cells = (row[j] for row in table.rows)
        pieces = (
            p
            for cell in cells
            for p in ([cell] if is_numeric or len(cell) <= _LONGEST_WORD else cell.split())
        )
        heading = max(map(len, table.header[j].replace("-", "- ").split()), default=0)
        ems += 1.2 + max(0.68 * heading, 0.6 * max(map(len, pieces), default=0))
    return round(min(max(_PAPER / (ems or 1), _SMALLEST_PRINT), _USUAL_PRINT), 1)


def _picture(chart: Chart) -> str:
    """Return the chart as a data address. The same chart always gives the same bytes."""
    import matplotlib

    # Text stays text in the drawing, so the browser supplies any glyph that Matplotlib's font lacks.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "mnet"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = chart.draw()
        kind, buffer = "svg+xml", io.BytesIO()
        figure.savefig(buffer, format="svg", dpi=160, metadata=dict.fromkeys(("Date", "Creator", "Type")))
        if buffer.tell() > _LARGEST_SVG:
            kind, buffer = "png", io.BytesIO()
            figure.savefig(buffer, format="png", dpi=160, metadata={"Software": None})
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
