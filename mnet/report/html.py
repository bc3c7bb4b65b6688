"""A document as one HTML file that needs nothing else: styles and pictures are inside it."""

import base64
import io
import platform
import warnings
from importlib import metadata

import jinja2

from mnet import __version__
from mnet.report.document import Chart, Document, Paragraph, Table
from mnet.report.text import visible

__all__ = ["fragment", "page"]

# Past this size a drawing has so many points that pixels are the smaller and quicker form.
_LARGEST_SVG = 400_000


def page(document: Document) -> str:
    """The whole report."""
    return _render("page.html", document, reproduction=_reproduction(document))


def fragment(document: Document) -> str:
    """The results, warnings and main sections, to be set inside another page such as a notebook."""
    return _render("fragment.html", document)


def _render(template: str, document: Document, **more: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mnet.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(visible=visible, picture=_picture)
    environment.tests.update(
        paragraph=lambda block: isinstance(block, Paragraph), table=lambda block: isinstance(block, Table)
    )
    return environment.get_template(template).render(document=document, version=__version__, **more)


def _reproduction(document: Document) -> list[tuple[str, str]]:
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy"))
    return [
        ("Program", f"mnet {__version__} (Python {platform.python_version()}, {libraries})"),
        *((name, str(value)) for name, value in document.options.items()),
        *([("Seed", str(document.seed))] if document.seed is not None else []),
        *((f"SHA-256 of {name}", digest) for name, digest in document.inputs.items()),
    ]


def _picture(chart: Chart) -> str:
    """The chart as a data address. The same chart always gives the same bytes."""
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
