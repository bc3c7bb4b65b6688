"""Finds the report that belongs to a result, for a notebook or a script."""

from importlib import import_module

from mnet.report.document import Document
from mnet.report.html import fragment

__all__ = ["document_of", "to_html"]

# A result of `mnet.<package>` is described by `mnet.report.<package>.document`, except for these.
_REPORTS = {
    "mnet.signals": "tap",
    "mnet.updating": "identify",
    "mnet.updating.design": "design",
    "mnet.updating.prediction": "modes",
    "mnet.gum": "budget",
}


def document_of(result: object) -> Document:
    """The report of any method's result."""
    home = next(kind.__module__ for kind in type(result).__mro__ if kind.__module__.startswith("mnet."))
    known = [prefix for prefix in _REPORTS if home.startswith(prefix)]
    name = _REPORTS[max(known, key=len)] if known else home.split(".")[1]
    document: Document = import_module(f"mnet.report.{name}").document(result)
    return document


def to_html(result: object) -> str:
    """The result as a notebook shows it."""
    return fragment(document_of(result))
